"""One tolerant reader for every table, and the checks on its values."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from jaxwake.core import limits
from jaxwake.core.errors import InputError, Messages, some_of
from jaxwake.readers.parsing import numbers
from jaxwake.readers.parsing.input_file import InputFile
from jaxwake.readers.tables import cells as text_cells
from jaxwake.readers.tables import header as headers
from jaxwake.readers.tables import ranking, units
from jaxwake.readers.tables.header import Form, Header, cells_of, is_comment, rows_of
from jaxwake.readers.tables.headings import words
from jaxwake.readers.tables.ranking import Column, Fit

_SUMMARIES = words("total totals sum summe gesamt mean average all allsectors omni")  # label a total
_GAPS = ("", "nan", "na", "null", "none", "nodata")
_POSITIONS = ("x", "y", "longitude", "latitude")
_HEMISPHERES = {"longitude": "ew", "latitude": "ns"}

Rows = list[headers.Row]


@dataclass
class Table:
    """Columns by key, in jaxwake's units. It can tell where in the file each value came from."""

    file: str
    values: dict[str, np.ndarray]
    where: Callable[[int, str], str]
    """Names the place of a row's value in a column."""
    units: dict[str, str] = field(default_factory=dict)
    headers: Sequence[str] = ()
    chosen: dict[str, Fit] = field(default_factory=dict)
    rows: Rows = field(default_factory=list)
    after_blank: Sequence[int] = ()
    """The rows that follow a blank line."""
    form: Form | None = None

    def __contains__(self, column: Column) -> bool:
        return column.key in self.values

    def __getitem__(self, column: Column) -> np.ndarray:
        return self.values[column.key]

    def refusal(self, text: str) -> InputError:
        error = InputError(text)
        return headers.with_columns(error, self.headers, self.form.example) if self.form else error

    def require(self, columns: Sequence[Column], cure: str) -> None:
        if missing := [column.key for column in columns if column not in self]:
            raise self.refusal(f"{self.file}: no column for '{missing[0]}'. {cure}")

    def within(self, column: Column, low: float, high: float, cure: str = "Correct the value.") -> np.ndarray:
        """The column, refused if a value lies outside the range."""
        values = self[column]
        if len(rows := np.flatnonzero(~((values >= low) & (values <= high)))):
            place = self.where(rows[0], column.key)
            raise self.refusal(f"{place}: {values[rows[0]]:g} is not between {low:g} and {high:g}. {cure}")
        return values

    def take(self, kept: np.ndarray) -> "Table":
        rows, where = np.flatnonzero(kept), self.where
        values = {key: column[rows] for key, column in self.values.items()}
        return replace(self, values=values, where=lambda row, key: where(rows[row], key))

    def header_of(self, column: Column) -> str:
        return self.chosen[column.key].name if column.key in self.chosen else column.key

    def cells(self, place: int) -> list[str]:
        return [cells[place] if place < len(cells) else "" for _, cells in self.rows]

    @property
    def unused(self) -> dict[int, str]:
        """The other columns' names, by place."""
        used = {one.place for key, one in self.chosen.items() if key in self.values}
        return {place: name for place, name in enumerate(self.headers) if place not in used}

    def note_columns(self, messages: Messages, unused: bool = True) -> None:
        """Note which column was taken for which role, unless they all have jaxwake's own names."""
        names = {key: one.name for key, one in self.chosen.items() if key in self.values}
        taken = [f"{key} is '{name[:60]}'" for key, name in names.items() if name not in (key, f"{key}_kw")]
        if unused and (others := [name for name in self.unused.values() if name]):
            taken.append(f"not used: {some_of(others)}")
        if taken:
            messages.note(f"{self.file}: {'; '.join(taken)}.")


def inline_table(file: str, columns: Mapping[str, object], units: dict[str, str] | None = None) -> Table:
    """A table from lists in a case file or from arrays. A single number fills its column."""
    given = {key: np.array(value, float) for key, value in columns.items() if value is not None}
    sizes = {key: len(np.atleast_1d(values)) for key, values in given.items()}
    if not (rows := max(sizes.values(), default=0)) or any(v.ndim and len(v) != rows for v in given.values()):
        lengths = ", ".join(f"{key} has {size}" for key, size in sizes.items())
        raise InputError(f"{file}: the lists must have one length, above 0, but {lengths}.")
    values = {key: np.resize(value, rows) for key, value in given.items()}
    return Table(file, values, lambda row, key: f"{file}, {key}, item {row + 1}", {**(units or {})}, [*given])


def read_table(file: InputFile, form: Form, messages: Messages, height_m: float | None = None) -> Table:
    """The form's columns of delimited text, in the rows that `#FIELD=VALUE` picks.

    An optional column that cannot be read is left out with a warning, unless it was picked.
    """
    text = file.text()
    limits.check(text.count("\n"), limits.TABLE_ROWS, f"{file}: rows", "Give a shorter table.")
    lines, header = text.split("\n"), headers.header_of(file, form)
    table = Table(str(file), {}, lambda row, key: f"{file}, line {table.rows[row][0]}, {key}", form=form)
    table.headers = header.names
    columns = _choose(table, header, form, height_m, messages)
    if form.usual:
        headers.require_names_used(file, header.headings)
    if not table.chosen:
        return table
    rows = table.rows = _data_rows(file, lines, header, messages)
    if placed := [table.chosen[key].place for key in _POSITIONS if key in table.chosen]:
        rows = table.rows = _with_positions(rows, placed, file, messages)
    table.after_blank = [i for i, (line, _) in enumerate(rows) if i and not lines[line - 2].strip(" \t,;")]
    texts = {key: table.cells(one.place) for key, one in table.chosen.items()}
    measured = {c.key: texts[c.key] for c in columns if c.units is not None and c not in form.optional}
    mark = _decimal_mark(table, measured, header.delimiter)
    for column in columns:
        try:
            table.values[column.key] = _convert(table, column, texts[column.key], mark)
        except InputError as error:
            if column not in form.optional or table.chosen[column.key].is_picked:
                raise
            messages.warn(f"a column is not used: {error}")
    for key in [key.removesuffix("_to") for key in table.values if key.endswith("_to")]:
        start, span = table.values[key], table.values[f"{key}_to"] - table.values[key]
        table.values[key] = (start + span % 360 / 2) % 360 if key == "direction" else start + span / 2
    return table


def _data_rows(file: InputFile, lines: list[str], header: Header, messages: Messages) -> Rows:
    names, delimiter = header.names, header.delimiter
    rows = [row for row in rows_of(lines, header.start, delimiter, file) if row[1][: len(names)] != names]
    while len(rows) > 1 and _is_remark(rows[-1][1], delimiter):
        messages.note(f"{file}: line {rows.pop()[0]} is taken as a remark below the table.")
    if len(rows) > 1 and any(units.squeeze(cell) in _SUMMARIES for cell in rows[-1][1][:2]):
        messages.note(f"{file}: line {rows.pop()[0]} is a row of totals, and is left out.")
    while len(rows) > 1 and not any(headers.is_value(cell) or cell[:1] == "#" for cell in rows[0][1]):
        messages.warn(f"{file}: line {rows.pop(0)[0]} has no numbers, and is taken as part of the header.")
    if not rows:
        raise InputError(f"{file}: there are no rows below the header. Add the data.")
    for line, cells in rows:
        is_short = delimiter == " " and len(cells) < len(names)
        if is_short or any(cells[len(names) if delimiter == " " else max(len(names), header.width) :]):
            raise headers.too_many_cells(file, line, len(cells), len(names))
    with_hash = {n: line for n, line in enumerate(lines[header.start :], header.start + 1) if "#" in line}
    comments = {n: one.lstrip("# \t") for n, one in with_hash.items() if is_comment(one, delimiter)}
    like_rows = [n for n in comments if sum(map(numbers.is_number, cells_of(comments[n], delimiter))) >= 2]
    if like_rows:
        said = f"rows that begin with # are left out as comments (line {some_of(like_rows)})"
        messages.warn(f"{file}: {said}. To use them, remove the #.")
    if not file.fields:
        return rows
    properties = [dict(zip(names, cells, strict=False)) for _, cells in rows]
    return [rows[index] for index in file.picked(properties, messages)]


def _with_positions(rows: Rows, places: Sequence[int], file: InputFile, messages: Messages) -> Rows:
    """The rows that have coordinates. A register lists some turbines without them."""
    lacking = {line for line, cells in rows if not any(cells[p] for p in places if p < len(cells))}
    if 0 < len(lacking) < len(rows):
        messages.warn(f"{file}: rows with no position are left out (line {some_of(sorted(lacking))}).")
    return [row for row in rows if row[0] not in lacking] or rows


def _is_remark(cells: list[str], delimiter: str) -> bool:
    """Whether the row is just a few words in its first cell."""
    is_alone = delimiter != " " and not any(cells[1:])
    return is_alone and " " in cells[0] and len(re.findall(r"[^\W\d]{2,}", cells[0])) > 1


def _choose(
    table: Table, header: Header, form: Form, hub_m: float | None, messages: Messages
) -> list[Column]:
    """Fill in the table's `chosen` and `units`, and return the columns that were found."""
    found = []
    for column in form.columns + form.optional:
        taken = {one.place for one in table.chosen.values()}
        tied = ranking.best([f for f in ranking.fits(column, header.headings) if f.place not in taken], hub_m)
        if not tied:
            continue
        if [{"from", "to"} & {*one.heading.words} for one in tied] == [{"from"}, {"to"}]:  # a bin's two ends
            found.append(replace(column, key=f"{column.key}_to"))
            table.chosen[found[-1].key], table.units[found[-1].key] = tied[1], tied[1].unit or tied[0].unit
        elif len(tied) > 1 and column.units is not None:  # a tie between text columns changes no number
            raise ranking.tie(table.file, column, tied)
        unit = ranking.unit_of(tied[0], column, table.file, messages)
        if not unit and column.units in (units.LENGTH, units.SPEED, units.POWER) and column.key != "height":
            unit = headers.unit_in_preamble(header, column.units or {}, table.file)
        table.chosen[column.key], table.units[column.key] = tied[0], unit
        found.append(column)
    return found


def _decimal_mark(table: Table, texts: Mapping[str, list[str]], delimiter: str) -> str:
    mark, doubtful = numbers.decimal_mark(texts.values(), delimiter)
    if doubtful is not None:
        others = [cell for _, cells in table.rows[:1000] for cell in cells]
        key = next(key for key, cells in texts.items() if doubtful in cells)
        mark, unsettled = numbers.decimal_mark([texts[key], others], delimiter)
        if unsettled and key in _HEMISPHERES:  # degrees have no thousands separator
            return "," if "," in doubtful else "."
        if unsettled:
            place = table.where(texts[key].index(doubtful), key)
            cause = f"the mark in '{doubtful}' could be a decimal mark or a thousands separator"
            raise InputError(f"{place}: {cause}. Save it with decimal points, and commas between cells.")
    return mark


def _convert(table: Table, column: Column, cells: list[str], mark: str) -> np.ndarray:
    if column.units is None:
        return np.array(cells, object)
    unit = table.units[column.key]
    if unit and unit not in column.units:
        raise units.unknown_unit(table.file, unit, table.header_of(column), column.units)
    values = numbers.parse_all(cells, mark) * column.units.get(unit, 1.0)
    if column.units is units.SPEED and column.units.get(unit, 1) != 1:  # 55.923 mph stands for 25 m/s
        values = np.where(np.isclose(values, np.round(values), 0, 1e-3), np.round(values), values)
    if "percent" in column.units and unit != "percent":
        values *= np.where([cell.endswith("%") for cell in cells], 0.01, 1)
    if column.key in _HEMISPHERES:
        values = _in_degrees(values, cells, table.header_of(column), _HEMISPHERES[column.key])
    elif column.key == "direction" and np.isnan(values).any():
        values = np.where(np.isnan(values), text_cells.directions(cells), values)
    faulty = np.flatnonzero(~np.isfinite(values)).tolist()
    if faulty := [row for row in faulty if not (column.gaps and units.squeeze(cells[row]) in _GAPS)]:
        fault = f"'{cells[faulty[0]][:40]}' is not a number" if cells[faulty[0]] else "the cell is empty"
        raise InputError(f"{table.where(faulty[0], column.key)}: {fault}. Enter a number, or remove the row.")
    return values


def _in_degrees(values: np.ndarray, cells: list[str], name: str, hemispheres: str) -> np.ndarray:
    """A heading such as `Longitude (°W)` gives the sign of plain numbers."""
    said = set(re.findall(r"(?i)(?<![a-z])(?:deg\w*?)?([nsew])(?:orth|outh|ast|est)?(?![a-z])", name.lower()))
    if said == {hemispheres[1]}:
        values = -np.abs(values)
    odd = np.flatnonzero(np.isnan(values))
    values[odd] = [text_cells.degrees(cells[row], hemispheres) for row in odd]
    return values
