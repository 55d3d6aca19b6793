"""Power and thrust curves as a table."""

import re
from dataclasses import replace
from pathlib import Path

from jaxwake.core.errors import Messages
from jaxwake.readers.interface import Curves, Options, reader_of_tables
from jaxwake.readers.parsing.input_file import InputFile
from jaxwake.readers.parsing.picks import Roles
from jaxwake.readers.tables.columns import CT, CURVE_SPEED, POWER_KW
from jaxwake.readers.tables.header import Form, Header, header_of
from jaxwake.readers.tables.ranking import fits
from jaxwake.readers.tables.table import read_table

_DENSITY = re.compile(r"(?<![\d.,])(?:0[.,][7-9]|1[.,][0-4])\d{0,3}(?![\d.,]| ?MW)")
_STATED_DENSITY = re.compile(rf"(?i)(?:density|dichte|rho)\b[^\d\n]{{0,20}}(?:m3\W+)?({_DENSITY.pattern})")
FORM = Form("speed:COLUMN,power:COLUMN,ct:COLUMN", (CURVE_SPEED, POWER_KW, CT), usual=(POWER_KW,))


def _matches(file: InputFile) -> bool:
    return sum(map(header_of(file, FORM).has, FORM.columns)) >= 2


def _read(file: InputFile, options: Options, messages: Messages) -> list[Curves]:
    header, keys = header_of(file, FORM), {"name": Path(file.path.name.removesuffix(".gz")).stem}
    file = replace(file, roles=file.roles + _nearest_in_density(header, options.air_density or 1.225))
    table = read_table(file, FORM, messages)
    table.note_columns(messages)
    stated = _DENSITY.findall(table.header_of(POWER_KW)) or _STATED_DENSITY.findall(header.preamble)
    if len(densities := {float(one.replace(",", ".")) for one in stated}) == 1:
        messages.note(f"{file}: its curves are for air of {max(densities):g} kg/m³.")
        return [Curves(keys | {"air_density": max(densities)}, table)]
    return [Curves(keys, table)]


def _nearest_in_density(header: Header, density: float) -> Roles:
    """The columns of power and Ct, where a data sheet has one for each air density."""
    found = []
    for column in (POWER_KW, CT):
        named = fits(column, header.headings)
        stated = {one.name: _DENSITY.search(one.name) for one in named if not one.is_picked}
        off = {name: abs(float(m[0].replace(",", ".")) - density) for name, m in stated.items() if m}
        if len(off) == len(named) > 1 and [*off.values()].count(min(off.values())) == 1:
            found.append((column.key, min(off, key=off.__getitem__)))
    return tuple(found)


READER = reader_of_tables("turbine", FORM, _matches, _read)
