"""A column's name taken apart: its whole words, the units that it states, and its height."""

import re
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

from jaxwake.readers.tables import units
from jaxwake.readers.tables.units import plain, squeeze


def words(text: str) -> frozenset[str]:
    return frozenset(text.split())


HARMLESS = words("""
    wind mean avg ave average averaged av smp sample wvc wvt vc vector scalar horizontal hor horiz at in of
    the and per above ground level agl hub height true from clockwise cw meteorological to towards toward
    going value values val bin bins sector sectors centre center mid uid ch channel sensor boom primary
    secondary measured corrected ambient amb free stream air absolute abs decimal dec dms coord coords
    coordinate coordinates position pos point utm wgs etrs nad ed epsg zone n e s w ne se sw nw nne ene ese
    sse ssw wsw wnw nnw north east south west lidar sodar mast met cup sonic era merra turbine wtg viento
    vent vento del de du do der blowing coming euref sweref tm koordinat koordinate windenergieanlage
    ø øst nord wert standard st
""")
"""Words that change nothing about what a column holds."""
STATISTICS = words("""
    std stdev stddev sd dev deviation sigma variance var max maximum min minimum gust gusts peak extreme
    flag flags status quality qc valid validity availability count counts samples error uncertainty ti turb
    turbulence shear veer ratio diff difference delta offset sum cube cubed racha rafale boe boen wpd unit
    units
""")
"""Words for a statistic of a quantity, which show that the column is not the quantity itself."""
OTHER_THINGS = words("""
    wave waves swell sea ocean current currents tide tidal water drift ice sun solar sound cloud storm rain
    rotor nacelle nac yaw generator gen gearbox gear shaft blade pitch tip motor fan pump bearing oil brake
    ship vessel buoy heading rel relative misalignment vertical vert upflow inflow friction setpoint battery
""")
_QUANTITIES = words("speed spd velocity vel ws wd dir direction temp temperature pressure density power")
_QUANTITIES |= words("velocidade velocidad direcao direccion")
_VOCABULARY = HARMLESS | STATISTICS | OTHER_THINGS | _QUANTITIES
_PIECES = {word for word in _VOCABULARY | units.KNOWN if len(word) > 2} | {"ws", "wd", "sd", "ms", "kw", "mw"}
_MOST_WORDS_OF_A_UNIT = 5
_BRACKETS = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
_DURATION = re.compile(
    r"(?<![\d.])(?:(?:[125]|10|15|30)[ _-]?|[26]0)min(?:ute)?s?(?![a-z])|(?<![\d.])\d\d?hr?(?![a-z])", re.I
)
_HEIGHT = re.compile(
    r"(\d+(?:[.,]\d+)?)[ _-]?(met(?:er|re)s?|ft|feet|m(?:a[gs]l)?)"
    r"(?!ax|in|ean|ph|ps|ed|ast|et|bar|\s*/|[ .]s\b)",
    re.I,
)
_BARE_HEIGHT = re.compile(r"(?<![\d.])(?:[1-9]\d\d?|0[1-9]\d)(?:\.\d+)?(?![\d.])")
_NUMBERED = re.compile(  # a number after these words is not a height
    r"(?<![a-z])(?:ch|channel|sensor|no|nr|id|wtg|wt|turbine|mast|utm|wgs|etrs|nad|ed|epsg|zone)[ _#.:]*\d+",
    re.I,
)
_RANGE = re.compile(r"(?<![\d.])(?:0 ?(?:-|to|\.\.+) ?(?:360|359)|-180 ?(?:-|to|\.\.+) ?\+?180)(?!\d)")
_CAMEL = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])")


class Heading(NamedTuple):
    text: str
    words: tuple[str, ...]
    stated: tuple[str, ...]
    """The units that are stated in brackets or in a row below. `-` means dimensionless."""
    height_m: float | None
    role: str | None = None
    """The key of the column that the user says it is."""


@lru_cache(4096)
def heading(text: str, *below: str) -> Heading:
    """A column's name, parsed. `below` is any other text about the column, such as a row of units."""
    # windPRO follows a name with a translation and the limits of its values.
    name = plain(re.sub(r"(?<=\w)\|.*", "", text[:200]) if re.search(r"(?i)uid[ _]\d", text) else text[:200])
    name = _RANGE.sub(" ", name)
    asides = [part for aside in _BRACKETS.findall(name) for part in re.split(r"[,;](?!\d)", aside)]
    asides += [part for cell in below for part in re.split(r"[()\[\]]", plain(cell[:200]))]
    found, height = _words_and_height(_BRACKETS.sub(" ", name))
    stated = []
    for aside in filter(str.strip, asides):
        # Beside other words, a bare number is more likely a factor than a height.
        own, own_height = _words_and_height(aside, aside.strip().isdigit())
        whole = squeeze(re.sub(r"(?i)^\s*in ", "", aside))
        if aside.strip() in ("-", "–", "−") or whole in units.KNOWN:
            stated.append(whole or "-")
            continue
        if not _is_known(own):
            among_words = [unit for unit, rest in runs(own) if unit in units.KNOWN and _is_known(rest)]
            if len(own) > _MOST_WORDS_OF_A_UNIT:  # a tag or a description
                found += [word for word in own if word in STATISTICS]
                continue
            stated += among_words[:1] or [whole]
        found += [word for word in own if word in _VOCABULARY and (_is_known(own) or word not in units.KNOWN)]
        height = height or own_height
    if "hub" in found and (height or 0) <= 10:  # in a tag, `10M` is ten minutes
        height = None
    return Heading(text, tuple(found), tuple(stated), height)


def runs(listed: Sequence[str], longest: int = 4) -> Iterator[tuple[str, list[str]]]:
    """Each run of neighbouring words joined into one, longest first, together with the remaining words."""
    for length in range(min(longest, len(listed)), 0, -1):
        for start in range(len(listed) - length + 1):
            yield "".join(listed[start : start + length]), [*listed[:start], *listed[start + length :]]


def _is_known(listed: Sequence[str]) -> bool:
    return all(word in _VOCABULARY for word in listed)


def _words_and_height(text: str, may_be_bare: bool = True) -> tuple[list[str], float | None]:
    text, height = _DURATION.sub(" ", text), None
    if not _HEIGHT.search(text) or re.search(r"(?i)ch\d", text):
        text = _NUMBERED.sub(" ", text)
    if match := _HEIGHT.search(text):
        height = float(match[1].replace(",", ".")) * (units.FOOT if match[2][0] in "fF" else 1)
    elif may_be_bare and (bare := list(_BARE_HEIGHT.finditer(text))):
        match = bare[-1]
        height = float(match[0])
    if match:
        text = f"{text[: match.start()]} {text[match.end() :]}"
        text = re.sub(r"(?i)(?<![\d.])\d{1,3} ?deg(?![a-z])", " ", text)  # a boom's bearing
    found = re.findall(r"[^\W\d_]+|\d+", _CAMEL.sub(" ", text).lower())[:30]
    pieces = [piece for word in found for piece in _split_compound(word) or [word]]
    return pieces, height if height and height <= 1000 else None


@lru_cache(4096)
def _split_compound(word: str) -> tuple[str, ...] | None:
    """`meanwindspeed` as three words, if it is made of known ones."""
    if word in _PIECES or word in _VOCABULARY:
        return (word,)
    if word[0] in "nsewab" and word[1:] in STATISTICS | {"avg"}:  # after a boom's letter
        return word[0], word[1:]
    for cut in range(min(len(word) - 2, 15), 1, -1):
        if word[:cut] in _PIECES and (rest := _split_compound(word[cut:])):
            return word[:cut], *rest
    return None
