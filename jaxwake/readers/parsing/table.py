"""One tolerant reader for every table, and the checks on its values."""

import csv
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from jaxwake.core import limits
from jaxwake.core.errors import InputError
from jaxwake.readers.parsing import numbers
from jaxwake.readers.parsing.columns import Column, identify, squeeze

_DELIMITERS = (",", ";", "\t", "|", " ")
_HEADER_WITHIN = 200  # lines
_SUMMARIES = ("total", "totals", "sum", "mean", "average")  # the label of a last row that is no data
_BELOW_A_THOUSAND = ("longitude", "latitude")


class Header(NamedTuple):
    delimiter: str
    start: int  # the index of the first line below it
    names: list[str]


@dataclass
class Table:
    """Columns by key, in our own units, that can say where each value came from."""

    file: str
    values: dict[str, np.ndarray]
    where: Callable[[int, str], str]
    """Names the place of a row's value in a column."""
    units: dict[str, str] = field(default_factory=dict)
    headers: Sequence[str] = ()

    def __contains__(self, column: Column) -> bool:
        return column.key in self.values

    def __getitem__(self, column: Column) -> np.ndarray:
        return self.values[column.key]

    def require(self, columns: Sequence[Column], cure: str) -> None:
        missing = [column.key for column in columns if column not in self]
        if missing:
            found = ", ".join(header[:30] for header in self.headers[:12] if header) or "none"
            raise InputError(f"{self.file}: no column for '{missing[0]}' (found: {found}). {cure}")

    def within(self, column: Column, low: float, high: float, cure: str = "Correct the value.") -> np.ndarray:
        """The column, refused if a value lies outside the range."""
        values = self[column]
        for row in np.flatnonzero(~((values >= low) & (values <= high)))[:1]:
            place = self.where(row, column.key)
            raise InputError(f"{place}: {values[row]:g} is not between {low:g} and {high:g}. {cure}")
        return values


def inline_table(file: str, columns: Mapping[str, Any], units: Mapping[str, str] | None = None) -> Table:
    """A table from lists in a case file or from arrays. A single number fills its column."""
    given = {
        key: np.atleast_1d(np.array(value, float)) for key, value in columns.items() if value is not None
    }
    rows = max(map(len, given.values()), default=0)
    if not rows or any(len(values) != rows and np.ndim(columns[key]) for key, values in given.items()):
        lengths = ", ".join(f"{key} has {len(values)}" for key, values in given.items())
        raise InputError(f"{file}: the lists must have one length, above 0, but {lengths}.")
    values = {key: np.resize(value, rows) for key, value in given.items()}
    return Table(
        file, values, lambda row, key: f"{file}, {key}, item {row + 1}", dict(units or {}), list(given)
    )


def parse_table(text: str, file: str, wanted: Sequence[Column], unnamed: Sequence[Column] = ()) -> Table:
    """The wanted columns of delimited text. `unnamed` are the columns of a file without a header."""
    limits.check(text.count("\n"), limits.TABLE_ROWS, f"{file}: rows", "Give a shorter table.")
    lines = text.split("\n")

    def key_of(cell: str) -> str | None:
        match = identify(cell, wanted)
        return match[0].key if match and match[0].units is not None else None  # labels are common words

    delimiter, start, headers = find_header(lines, key_of) or _without_header(lines, unnamed)
    places, units = _place_columns(headers, wanted, file)
    rows = list(rows_of(lines, start, delimiter, file))
    if rows and _is_unit_row(rows[0][1], places):
        cells = rows.pop(0)[1]
        units = {c.key: units[c.key] or squeeze("".join(cells[i : i + 1])) for i, c in places.items()}
    rows = [(line, cells) for line, cells in rows if cells[: len(headers)] != headers]
    if len(rows) > 1 and any(squeeze(cell) in _SUMMARIES for cell in rows[-1][1][:2]):
        rows.pop()
    table = Table(file, {}, lambda row, key: f"{file}, line {rows[row][0]}, {key}", units, headers)
    if not places:
        return table
    if not rows:
        raise InputError(f"{file}: there are no rows below the header. Add the data.")
    for line, cells in rows:
        if any(cells[len(headers) :]) or (delimiter == " " and len(cells) < len(headers)):
            raise InputError(
                f"{file}, line {line}: {len(cells)} cells under {len(headers)} column names. "
                "With decimal commas, separate the columns by semicolons."
            )
    texts = {
        column.key: [cells[i] if i < len(cells) else "" for _, cells in rows] for i, column in places.items()
    }
    mark = _decimal_mark(table, texts, delimiter, [cell for _, cells in rows[:1000] for cell in cells])
    for column in places.values():
        table.values[column.key] = _convert(table, column, texts[column.key], mark)
    return table


def _split(lines: Sequence[str], delimiter: str) -> Any:
    if delimiter == " ":  # a unit in brackets belongs to the name before it
        lines = [re.sub(r"\s+(?=[(\[])", "", " ".join(line.split())) for line in lines]
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _cells(line: str, delimiter: str) -> list[str]:
    cells = [cell.strip() for cell in next(_split([line[:100_000]], delimiter), [])]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def find_header(lines: list[str], key_of: Callable[[str], str | None]) -> Header | None:
    """The line that names most of the wanted columns, if any does."""
    best, found = (0, 0.0), None
    for index, line in enumerate(lines[:_HEADER_WITHIN]):
        for delimiter in _DELIMITERS:
            cells = _cells(line.lstrip("#"), delimiter)
            keys = [key for cell in cells[:500] if (key := key_of(cell))]
            # A title may mention the columns too, among other words.
            merit = (len(set(keys)), len(keys) / max(sum(map(bool, cells)), 1))
            if merit > best:
                best, found = merit, Header(delimiter, index + 1, cells)
    return found


def _without_header(lines: list[str], unnamed: Sequence[Column]) -> Header:
    """Names for a table that has none, if its numbers are just the `unnamed` columns and a running number."""
    used = [i for i, line in enumerate(lines[:_HEADER_WITHIN]) if line.strip(" \t,;") and line[0] != "#"]
    for delimiter in (";", "\t", "|", ",", " ") if unnamed else ():
        rows = {i: _cells(lines[i], delimiter) for i in used}
        first = next((i for i in used if len(rows[i]) > 1), None)  # a title is one cell
        if first is None:
            continue
        places = [i for i, cell in enumerate(rows[first]) if numbers.is_number(cell)]
        leading = [numbers.parse("".join(rows[i][:1]), ".") for i in used if i >= first]
        counts_up = len(leading) > 1 and np.isfinite(leading).all() and (np.diff(leading) == 1).all()
        if len(places) == len(unnamed) + 1 and counts_up:
            places = places[1:]
        if len(places) == len(unnamed) and places[-1] - places[0] < len(places):
            headers = [""] * (len(rows[first]))
            headers[places[0] : places[-1] + 1] = [column.key for column in unnamed]
            return Header(delimiter, first, headers)
    return Header(",", len(lines), _cells(lines[used[0] if used else 0], ","))


def _place_columns(headers: list[str], wanted: Sequence[Column], file: str) -> tuple[dict[int, Column], dict]:
    places: dict[int, Column] = {}
    units = {}
    for index, header in enumerate(headers):
        if match := identify(header, wanted):
            column, unit = match
            if column.units is None and column in places.values():  # a second label changes no number
                continue
            for earlier in (i for i, other in places.items() if other is column):
                raise InputError(
                    f"{file}: both '{headers[earlier]}' and '{header}' could be '{column.key}'. "
                    "Remove or rename one."
                )
            places[index], units[column.key] = column, unit
    return places, units


def rows_of(lines: list[str], start: int, delimiter: str, file: str) -> Iterator[tuple[int, list[str]]]:
    """Each row that is neither blank nor a comment, with its line number."""
    reader = _split(
        ["" if _is_comment(line, delimiter) else line for line in islice(lines, start, None)], delimiter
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


def _is_comment(line: str, delimiter: str) -> bool:
    """Not every row that starts with # is one: a cell may be `#N/A`, or a label `#7`."""
    if not line.lstrip().startswith("#"):
        return False
    return line.lstrip()[1:2] in "# \t" or not (
        re.search(r"#[A-Z/0]+[!?A]", line) or any(map(numbers.is_number, _cells(line, delimiter)))
    )


def _is_unit_row(cells: list[str], places: Mapping[int, Column]) -> bool:
    numeric = [(cells[i], column.units) for i, column in places.items() if column.units and i < len(cells)]
    return any(cell for cell, _ in numeric) and all(
        squeeze(cell) in ("", *units) and not numbers.is_number(cell) for cell, units in numeric
    )


def _decimal_mark(table: Table, texts: Mapping[str, list[str]], delimiter: str, others: list[str]) -> str:
    mark, doubtful = numbers.decimal_mark((cell for cells in texts.values() for cell in cells), delimiter)
    if doubtful is not None:
        mark, unsettled = numbers.decimal_mark([doubtful, *others], delimiter)
        key = next(key for key, cells in texts.items() if doubtful in cells)
        if unsettled and key in _BELOW_A_THOUSAND:
            return "," if "," in doubtful else "."
        if unsettled:
            raise InputError(
                f"{table.where(texts[key].index(doubtful), key)}: the mark in '{doubtful}' could be a "
                "decimal mark or a thousands separator. Save the file with decimal points, and with "
                "commas between cells."
            )
    return mark


def _convert(table: Table, column: Column, cells: list[str], mark: str) -> np.ndarray:
    if column.units is None:
        return np.array(cells, object)
    unit = table.units[column.key]
    if unit and unit not in column.units:
        raise InputError(
            f"{table.file}: the unit '{unit}' of {column.key} is unknown. "
            f"Use one of {', '.join(column.units)}."
        )
    values = np.array([numbers.parse(cell, mark) for cell in cells])
    for row in np.flatnonzero(~np.isfinite(values))[:1]:
        fault = f"'{cells[row][:40]}' is not a number" if cells[row] else "the cell is empty"
        raise InputError(f"{table.where(row, column.key)}: {fault}. Enter a number, or remove the row.")
    per_cent = np.array([cell.endswith("%") and column.units.get("percent") is not None for cell in cells])
    return values * np.where(per_cent, 0.01, column.units.get(unit, 1.0))
