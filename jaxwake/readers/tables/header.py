"""Finding a table's header in delimited text, and the rows below it."""

import csv
import re
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from jaxwake.core.errors import InputError
from jaxwake.readers.parsing import numbers
from jaxwake.readers.tables import units
from jaxwake.readers.tables.headings import HARMLESS, STATISTICS, Heading, heading
from jaxwake.readers.tables.ranking import Column, fit

_DELIMITERS = (",", ";", "\t", "|", " ")
_HEADER_WITHIN = 3000  # lines; a logger describes each of its channels first
_DATA_LINES = 30  # in a row, after which no header follows
_ROWS_OF_UNITS = 3
# A number, a date, an angle or WKT.
_VALUE = re.compile(
    r"""(?:[-+−'"]|[NSEW] ?(?=\d+[°.]))?[.,]?\d[^A-Za-z]*([eETZNSW][^A-Za-z]*){0,2}$""" r"|[A-Z]+ ?\(+[-\d]"
)


class Header(NamedTuple):
    delimiter: str
    start: int  # the index of the first line below it and its rows of units
    headings: list[Heading]
    preamble: str = ""

    @property
    def names(self) -> list[str]:
        return [one.text for one in self.headings]

    def has(self, column: Column) -> bool:
        return any(fit(column, one) for one in self.headings)


def _split(lines: Sequence[str], delimiter: str) -> Any:
    if delimiter == " ":  # a unit in brackets belongs to the name before it
        lines = [re.sub(r"\s+(?=[(\[])", "", " ".join(line.split())) for line in lines]
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def cells_of(line: str, delimiter: str) -> list[str]:
    cells = [cell.strip() for cell in next(_split([line[:100_000]], delimiter), [])]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _is_value(cell: str) -> bool:
    return bool(_VALUE.match(cell))


def find_header(lines: Sequence[str], wanted: Sequence[Column]) -> Header | None:
    """The line above rows of numbers that names most of the wanted columns, if any does."""
    best, found, data = (0.0, False, 0.0), None, 0
    for index, line in enumerate(lines[:_HEADER_WITHIN]):
        letters = len(re.findall(r"[^\W\d]", line[:2000]))
        is_data = len(re.findall(r"\d", line[:2000])) > letters
        data = data + 1 if is_data or (best[0] > 1.5 and best[1]) else 0
        if data > _DATA_LINES and found:
            break
        for delimiter in _DELIMITERS if letters else ():
            if delimiter not in line and (delimiter != "," or re.search("[;\t|]", line)):
                continue
            if delimiter == " " and line.count(",") > 2:
                continue
            cells = cells_of(line.lstrip("#"), delimiter)
            named = [[c.key for c in wanted if fit(c, heading(cell))] for cell in cells[:500] if cell]
            keys = {key for own in named for key in own}
            # A logger's settings may name a sensor, but only the header names the time.
            count = min(len(keys), sum(map(bool, named))) + 0.5 * ("time" in keys)
            if not count or count < best[0] - 1 or 2 * sum(map(_is_value, cells)) >= len(named) > 1:
                continue
            below = (cells_of(one, delimiter) for one in lines[index + 1 : index + 12])
            has_rows = any(
                len(cells) / 2 < len(row) <= 2 * len(cells) and any(map(_is_value, row)) for row in below
            )
            has_rows &= len(cells) > 1 and not any(re.search("[;\t]", cell) for cell in cells)
            # A title may mention the columns too, among other words.
            merit = count - (not has_rows), has_rows, min(len(keys), sum(map(bool, named))) / len(named)
            if found is None or merit > best:
                best, found = merit, (delimiter, index, cells)
    return found and _with_units(lines, *found)


def _with_units(lines: Sequence[str], delimiter: str, index: int, names: list[str]) -> Header:
    """Rows without a number, right below the names, give units, heights or statistics."""
    start, below = index + 1, list[list[str]]()
    for at, line in enumerate(lines[start : start + 2 * _ROWS_OF_UNITS], start):
        cells = cells_of(line if delimiter != " " else re.sub(r"[()\[\]]", " ", line), delimiter)
        if not cells or cells == names:
            continue
        said = [heading("", cell) for cell in cells if len(cell) > 1 or cell in "%°-m"]
        telling = any(
            (units.KNOWN | {"-"}).intersection(one.stated)
            or one.height_m
            or (HARMLESS | STATISTICS) & {*one.words}
            for one in said
        )
        aligned = delimiter != " " or len(cells) == len(names)
        if any(map(_is_value, cells)) or not telling or not aligned or len(below) == _ROWS_OF_UNITS:
            break
        start, below = at + 1, [*below, [cells[0].lstrip("#"), *cells[1:]]]
    names = [
        name or "".join(below[0][place : place + 1] if below else ()) for place, name in enumerate(names)
    ]
    headings = [
        heading(name, *(row[place] for row in below if place < len(row) and row[place]))
        for place, name in enumerate(names)
    ]
    return Header(delimiter, start, headings, "\n".join(lines[:index]))


def without_header(lines: Sequence[str], unnamed: Sequence[Column]) -> Header | None:
    """Names for a table that has none, if its numbers are just the `unnamed` columns and a running number."""
    used = [i for i, line in enumerate(lines[:200]) if line.strip(" \t,;") and line[0] != "#"]
    for delimiter in (";", "\t", "|", ",", " ") if unnamed else ():
        rows = {i: cells_of(lines[i], delimiter) for i in used}
        first = next((i for i in used if len(rows[i]) > 1), None)  # a title is one cell
        if first is None:
            continue
        places = [i for i, cell in enumerate(rows[first]) if numbers.is_number(cell)]
        leading = [numbers.parse("".join(rows[i][:1]), ".") for i in used if i >= first]
        counts_up = len(leading) > 1 and np.isfinite(leading).all() and (np.diff(leading) == 1).all()
        if len(places) == len(unnamed) + 1 and counts_up:
            places = places[1:]
        if len(places) == len(unnamed) and places[-1] - places[0] < len(places):
            names = ["name", *(f"column {place + 1}" for place in range(1, len(rows[first])))]
            names[places[0] : places[-1] + 1] = [column.key for column in unnamed]
            return Header(delimiter, first, [*map(heading, names)])
    return None


def rows_of(
    lines: Sequence[str], start: int, delimiter: str, file: object
) -> Iterator[tuple[int, list[str]]]:
    """Each row that is neither blank nor a comment, with its line number."""
    reader = _split(
        ["" if is_comment(line, delimiter) else line + " " for line in islice(lines, start, None)], delimiter
    )
    try:
        for cells in reader:
            cells = [cell.strip() for cell in cells]
            if any(cells):
                yield start + reader.line_num, cells
    except csv.Error:
        raise InputError(
            f"{file}, line {start + reader.line_num}: a cell does not end. Check the quotes."
        ) from None


def is_comment(line: str, delimiter: str) -> bool:
    """Not every row that starts with # is one: a cell may be `#N/A`, or a label `#7`."""
    if not line.lstrip().startswith("#"):
        return False
    return line.lstrip()[1:2] in "# \t" or not (
        re.search(r"#[A-Z/0]+[!?A]", line) or any(map(numbers.is_number, cells_of(line, delimiter)))
    )


def too_many_cells(file: object, line: int, cells: int, names: int) -> InputError:
    return InputError(
        f"{file}, line {line}: {cells} cells under {names} column names. "
        "With decimal commas, separate the columns by semicolons."
    )


def unit_in_preamble(header: Header, known: units.Units, file: object) -> str:
    """The unit of this kind that the text above the header states: `Speeds in knots` or `Units: mph`."""
    opening = r"\bunits?\b\W{0,4}" + (
        r"|\bin\b|[(\[]" if known is not units.LENGTH else r"|(?:coordinates|positions)[\w ]{0,9} in"
    )
    phrases = re.findall(rf"(?i)(?:{opening})(?=\s*(\w[\w/ .*-]{{0,24}}))", header.preamble)
    for line in re.findall(r"(?im)^.*speed.*$", header.preamble) if known is units.SPEED else ():
        phrases += re.findall(r"(?i)\b(?:km/h|kph|mph|knots|kts?|m/s)\b", line) if not phrases else []
    said = [re.split(r"[ ]+", phrase) for phrase in phrases]
    spelt = (
        next((unit for count in (3, 2, 1) if (unit := units.squeeze("".join(one[:count]))) in known), "")
        for one in said
    )
    found = {known[unit]: unit for unit in spelt if unit}
    if len(found) > 1:
        raise InputError(
            f"{file}: the text above the table speaks of {' and '.join(found.values())}. "
            "Put the unit in the column's name, in brackets."
        )
    other = re.search(r"(?im)^\W*(?:wind )?(?:speed )?units?\W+([a-z/]{3,20})\W*$", header.preamble)
    unknown = units.squeeze(other[1]) if other and known is units.SPEED else ""
    unknown = "" if unknown in {"metric", "english"} | units.KNOWN - units.UNUSABLE else unknown
    return next(iter(found.values()), unknown)
