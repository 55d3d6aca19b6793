"""What loggers and data portals state about their columns outside the header: NRG, windPRO and others."""

import re
from collections.abc import Sequence
from itertools import pairwise

from jaxwake.readers.parsing.numbers import is_number
from jaxwake.readers.tables import units
from jaxwake.readers.tables.columns import HEIGHT
from jaxwake.readers.tables.header import Header
from jaxwake.readers.tables.headings import Heading, heading
from jaxwake.readers.tables.ranking import fit

_NRG_CHANNEL = re.compile(r"(?im)^\W*channel\W*(\d+)\W*$")
_HEIGHT_SETTING = re.compile(
    r"(?im)(?:^\W*(?:measurement |sensor |anemometer )?|hub-)height\W+(\d+(?:\.\d+)?) ?(f)?"
)
_HEIGHT_IN_TITLE = re.compile(  # but not an elevation above sea level
    r"(?i)(?:wind|speed|frequency)\b[^\n\d]{0,60}?(?:\bat|speed) (\d+(?:\.\d+)?) ?(?:m|(ft))\b"
    r"(?!/| *(?:a\.?m?\.?s|el|alt|above s))"
)
_QUALITY_WORDS = {"flag", "flags", "quality", "qc", "status", "validity", "invalid", "icing", "iced"}
_IMPLIED = {"sknt": "knots"}
_NRG_COLUMN = re.compile(r"(?i)ch(\d+)[_ ]?(.*)")


def described(header: Header) -> Header:
    """The header, with what the text above it says of each column."""
    parts = _NRG_CHANNEL.split(header.preamble)
    blocks = {int(number[:9]): block for number, block in zip(parts[1::2], parts[2::2], strict=True)}
    lines = [re.split(r"\s*[;,:=\t]\s*", line.strip("# \t;,")) for line in header.preamble.split("\n")]
    listed = {name: cells[-1] for cells in lines for name in cells[:-1][:2]}

    def more(one: Heading) -> Heading:
        if (match := _NRG_COLUMN.fullmatch(one.text)) and int(match[1][:9]) in blocks:
            return _nrg_channel(one, match[2], blocks[int(match[1][:9])])
        # A list of the columns, with a unit at the end of each line or in brackets.
        about = listed.get(one.text) or _IMPLIED.get(one.text, "")
        said = (*heading("", about).stated[-1:], *heading(about).stated)
        return one._replace(stated=one.stated + tuple(unit for unit in said if unit in units.KNOWN)[:1])

    return header._replace(headings=[*map(more, header.headings)])


def _setting(block: str, key: str) -> str:
    match = re.search(rf"(?im)^{key}\b[:,\t ]*(.*)", block)
    return match[1].strip(" \t,") if match else ""


def _nrg_channel(column: Heading, statistic: str, block: str) -> Heading:
    """A column such as `Ch401_Avg_m/s` has its sensor and its height in the channel's own block."""
    about = f"{_setting(block, 'type')} {_setting(block, 'description')} {statistic}".lower()
    unit = units.squeeze(_setting(block, "units"))
    measures = {
        "speed": unit in units.SPEED and not re.search(r"vert|\bw\b", about),
        "direction": unit in units.ANGLE and re.search("vane|dir", about),
        "temperature": unit in units.TEMPERATURE and not re.search("pv|panel|soil|internal", about),
        "pressure": unit in units.PRESSURE,
    }
    quantity = next(filter(measures.get, measures), None)
    if quantity is None or (column.height_m and {"anem", "vane"} & {*column.words}):
        return column
    kept = re.findall(r"(?i)avg|sd|min|max|gust|notused|sum|total", statistic) or ["avg"]
    stated = _setting(block, "height")
    height = heading(f"{stated} m" if stated[-1:].isdigit() else stated).height_m
    described = re.findall(r"[\d.]+ ?m\b", _setting(block, "description"))  # 200M is a make of vane
    height = column.height_m or height or heading("".join(described[-1:])).height_m
    words = ("status" if word.lower() == "notused" else word.lower() for word in kept)
    return Heading(column.text, (quantity, *words), (unit,), height)


def stated_height(preamble: str) -> float | None:
    """The wind's height from the text above a table: from a setting, a title, or a small table there."""
    for names, values in pairwise(re.split("[;,\t]", line) for line in preamble.split("\n")[:20]):
        if len(names) == len(values) > 2:
            heights = (v for name, v in zip(names, values, strict=True) if fit(HEIGHT, heading(name)))
            preamble += "".join(f"\nheight: {value}" for value in heights if is_number(value))
    match = _HEIGHT_SETTING.search(preamble) or _HEIGHT_IN_TITLE.search(preamble)
    feet = re.search(r"(?im)^\W*units\W+english", preamble)
    height = float(match[1]) * (units.FOOT if feet or match[2] else 1) if match else 0
    return height if 0 < height <= 1000 else None


def status_columns(names: Sequence[str], place: int) -> list[int]:
    """windPRO's columns in which anything but 0 means that this one's value is disabled or faulty."""
    own = names[place].partition("|")[0]
    flags = {"Disabled", "TimeStampStatus", f"DataStatus_{own}", f"SampleStatus_{own.partition('_')[2]}"}
    return [index for index, name in enumerate(names) if "UID" in own and name.partition("|")[0] in flags]


def quality_columns(headings: Sequence[Heading], used: set[int]) -> list[int]:
    """The quality flags of the whole record, or of a column in use, whose codes jaxwake does not know."""
    about = {word for place in used for word in headings[place].words} | {"data", "code", "record"}
    heights = {None, *(headings[place].height_m for place in used)}
    flags = {p: h for p, h in enumerate(headings) if _QUALITY_WORDS & {*h.words} and h.height_m in heights}
    unknown = {p: one for p, one in flags.items() if not re.search("UID|^SampleStatus|NotUsed", one.text)}
    return [place for place, one in unknown.items() if {*one.words} - _QUALITY_WORDS <= about]
