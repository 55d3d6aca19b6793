"""Power and thrust curves as a table."""

import re
from dataclasses import replace
from pathlib import Path

from jaxwake.core.errors import Messages
from jaxwake.readers.interface import Curves, Options, Reader
from jaxwake.readers.parsing.input_file import InputFile
from jaxwake.readers.tables.columns import CT, CURVE_SPEED, POWER_KW
from jaxwake.readers.tables.header import Header, find_header
from jaxwake.readers.tables.ranking import fits
from jaxwake.readers.tables.table import read_table, require_pattern_used

_DENSITY = re.compile(r"(?<![\d.,])(?:0[.,][7-9]|1[.,][0-4])\d{0,3}(?![\d.,]| ?MW)")
_STATED_DENSITY = re.compile(rf"(?i)(?:density|dichte|rho)\b[^\d\n]{{0,20}}(?:m3\W+)?({_DENSITY.pattern})")
COLUMNS = (CURVE_SPEED, POWER_KW, CT)


def _matches(file: InputFile) -> bool:
    header = find_header(file.first_lines, COLUMNS)
    return header is not None and sum(map(header.has, COLUMNS)) >= 2


def _read(file: InputFile, options: Options, messages: Messages) -> list[Curves]:
    header, keys = (
        find_header(file.first_lines, COLUMNS),
        {"name": Path(file.path.name.removesuffix(".gz")).stem},
    )
    if (
        header is not None
        and file.names is None
        and (nearest := _nearest_in_density(header, options.air_density or 1.225))
    ):
        file = replace(file, pattern=",".join([*nearest, *filter(None, [file.pattern])]))
    table = read_table(file, COLUMNS, messages)
    require_pattern_used(table, file)
    table.note_columns(messages)
    stated = _DENSITY.findall(table.header_of(POWER_KW)) or _STATED_DENSITY.findall(
        header.preamble if header else ""
    )
    if len(densities := {float(one.replace(",", ".")) for one in stated}) == 1:
        messages.note(f"{file}: its curves are for air of {max(densities):g} kg/m³.")
        return [Curves(keys | {"air_density": max(densities)}, table)]
    return [Curves(keys, table)]


def _nearest_in_density(header: Header, density: float) -> list[str]:
    """Patterns for the columns of power and Ct, where a data sheet has one for each air density."""
    found = []
    for column in (POWER_KW, CT):
        names = [header.names[one.place] for one in fits(column, header.headings)]
        off = {
            name: abs(float(match[0].replace(",", ".")) - density)
            for name in names
            if (match := _DENSITY.search(name))
        }
        if len(off) == len(names) > 1 and [*off.values()].count(min(off.values())) == 1:
            found.append(re.sub(r"[,=\[\]*]", "?", min(off, key=off.__getitem__)))
    return found


READER = Reader("table", "turbine", ("text",), _matches, _read, last_resort=True)
