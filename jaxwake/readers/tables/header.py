"""Finding a table's header in delimited text, and the rows below it."""

import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice, pairwise, zip_longest
from typing import Any, NamedTuple

from jaxwake.core.errors import InputError, some_of
from jaxwake.readers.parsing import numbers
from jaxwake.readers.parsing.input_file import InMemory, InputFile
from jaxwake.readers.parsing.picks import is_named
from jaxwake.readers.tables import units
from jaxwake.readers.tables.headings import HARMLESS, STATISTICS, Heading, heading
from jaxwake.readers.tables.ranking import Column, fit, roles_of_names, with_roles

Row = tuple[int, list[str]]  # with its line number
SEPARATORS = {"semicolon": ";", "tab": "\t", "bar": "|", "comma": ",", "blank": " "}
_HEADER_WITHIN = 3000  # lines; a logger describes each of its channels first
_DATA_LINES = 30  # after this many lines of data in a row, no header is looked for
_ROWS_OF_UNITS = 3
_NOT_BLANK = re.compile(";|(,[^,]*){3}")  # shows that the separator is not a blank
# A number, a date, an angle or WKT.
_VALUE = re.compile(
    r"""(?:[-+−'"]|[NSEW] ?(?=\d+[°.]))?[.,]?\d[^A-Za-z]*([eETZNSW][^A-Za-z]*){0,2}$""" r"|[A-Z]+ ?\(+[-\d]"
)


@dataclass(frozen=True)
class Form:
    """A kind of table."""

    example: str
    """How a user names its main columns after `#`."""
    columns: tuple[Column, ...]
    """The columns by which its header is found."""
    optional: tuple[Column, ...] = ()
    unnamed: tuple[Column, ...] = ()
    """What the numeric columns are, in a table without a header."""
    usual: tuple[Column, ...] = ()
    """What a bare `#COLUMN` stands for, if its name does not tell."""

    @property
    def roles(self) -> tuple[str, ...]:
        return tuple(column.key for column in self.columns + self.optional)


class Header(NamedTuple):
    delimiter: str
    start: int  # the index of the first line below the header and its rows of units
    headings: list[Heading]
    preamble: str = ""
    width: int = 0  # the number of cells in the header's line, including empty ones at the end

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


def is_value(cell: str) -> bool:
    return bool(_VALUE.match(cell))


def header_of(file: InputFile, form: Form) -> Header:
    header = find_header(file, form)
    return header._replace(headings=with_picks(file, header.headings, form))


def with_picks(file: InputFile, headings: Sequence[Heading], form: Form) -> list[Heading]:
    """The headings with the roles that the user has given them."""
    names = file.column_patterns([one.text for one in headings])
    bare = roles_of_names(names, headings, form.columns, form.usual)
    return with_roles(headings, bare + file.roles, form.columns + form.optional, file)


def require_names_used(file: InputFile, headings: Sequence[Heading]) -> None:
    """Refuse a bare `#NAME` that picked no column, in tables where it can mean nothing else."""
    for name in file.column_patterns([one.text for one in headings]):
        if not is_named(name, [one.text for one in headings if one.role]):
            raise InputError(f"{file} has no column '{name}' that it could use. Leave out '#{name}'.")


def find_header(file: InputFile, form: Form) -> Header:
    """The table's header. Without one, the columns are called `column 1` and so on."""
    lines, row, separator = file.first_lines, file.said("header"), file.said("separator")
    delimiters = [SEPARATORS.get(separator.lower(), separator)] if separator else [*SEPARATORS.values()]
    if len(delimiters[0]) != 1 or delimiters[0] in '"\r\n':
        raise InputError(f"{file}: a separator is one character, or one of {', '.join(SEPARATORS)}.")
    if row not in (None, "none", "0", *map(str, range(1, len(lines) + 1))):
        raise InputError(f"{file}: it has no line '{row}'. Write '#header:3', or '#header:none'.")
    if row and row.isdigit() and (index := int(row) - 1) >= 0:
        split = {one: cells_of(lines[index].lstrip("#"), one) for one in delimiters}
        delimiter = max(split, key=lambda one: min(len(split[one]), 1.5) if one == " " else len(split[one]))
        return _with_units(lines, delimiter, index, split[delimiter])
    header, bare = None if row else _named(file, form, delimiters), _numbered(lines, delimiters, form.unnamed)
    if header is None:
        return bare
    is_title = bare.start >= header.start and any(map(bare.has, form.unnamed))
    return bare if is_title and sum(map(header.has, form.columns)) < 2 else header


def _named(file: InputFile, form: Form, delimiters: Sequence[str]) -> Header | None:
    """The line above rows of numbers that names most of the wanted columns, or of the picked ones."""
    lines, picked = file.first_lines, [column for _, column in file.roles if not column.isdigit()]
    best, found, data = (0.0, False, 0.0), None, 0
    for index, line in enumerate(lines[:_HEADER_WITHIN]):
        letters = len(re.findall(r"[^\W\d]", line[:2000]))
        is_data = len(re.findall(r"\d", line[:2000])) > letters
        data = data + 1 if is_data or (best[0] > 1.5 and best[1]) else 0
        if data > _DATA_LINES and found:
            break
        for delimiter in delimiters if letters else ():
            is_absent = delimiter not in line or (delimiter == " " and _NOT_BLANK.search(line))
            if is_absent and len(delimiters) > 1:
                continue
            cells = cells_of(line.lstrip("#"), delimiter)
            named = [_keys_of(cell, form, picked) for cell in cells[:500] if cell]
            keys, values = {key for own in named for key in own}, sum(map(is_value, cells))
            # A logger's settings may name a sensor, but only the header names the time.
            count = min(len(keys), sum(map(bool, named))) + 0.5 * ("time" in keys)
            if not named or count < best[0] - 1 or (2 * values >= len(named) > 1 if count else values):
                continue
            below = (cells_of(one, delimiter) for one in lines[index + 1 : index + 12])
            widths = {len(row) for row in below if any(map(is_value, row))}
            has_rows = any(len(cells) / 2 < n <= 2 * len(cells) if count else n == len(cells) for n in widths)
            has_rows &= len(cells) > 1 and not any(re.search("[;\t]", cell) for cell in cells)
            # A title may mention the columns too, among other words.
            score = count - (not has_rows), has_rows, min(len(keys), sum(map(bool, named))) / len(named)
            if (count or has_rows) and (found is None or score > best):
                best, found = score, (delimiter, index, cells)
    return found and _with_units(lines, *found)


def _keys_of(cell: str, form: Form, picked: Sequence[str]) -> list[str]:
    own = [name for name in picked if is_named(name, [cell])]
    return own or [one.key for one in form.columns if fit(one, heading(cell)) and not numbers.is_number(cell)]


def _with_units(lines: Sequence[str], delimiter: str, index: int, names: list[str]) -> Header:
    """Rows without a number, right below the names, give units, heights or statistics."""
    start, below = index + 1, list[list[str]]()
    for at, line in enumerate(lines[start : start + 2 * _ROWS_OF_UNITS], start):
        cells = cells_of(line if delimiter != " " else re.sub(r"[()\[\]]", " ", line), delimiter)
        if not cells or cells == names:
            continue
        said = [heading("", cell) for cell in {*cells} - {*names} if len(cell) > 1 or cell in "%°-m"]
        informative = any((units.KNOWN | {"-"}) & {*one.stated} or one.height_m for one in said)
        informative |= any((HARMLESS | STATISTICS) & {*one.words} for one in said)
        aligned = delimiter != " " or len(cells) == len(names)
        if any(map(is_value, cells)) or not informative or not aligned or len(below) == _ROWS_OF_UNITS:
            break
        start, below = at + 1, [*below, [cells[0].lstrip("#"), *cells[1:]]]
    columns = [[cell for cell in column if cell] for column in zip_longest(names, *below)][: len(names)]
    headings = [heading(*dict.fromkeys(column or [""])) for column in columns]  # a merged name comes twice
    return Header(delimiter, start, headings, "\n".join(lines[:index]), lines[index].count(delimiter) + 1)


def _numbered(lines: Sequence[str], delimiters: Sequence[str], unnamed: Sequence[Column]) -> Header:
    """A made-up header. If the first row's numbers, less a row counter, fit `unnamed`, they get its names."""
    used = [i for i, line in enumerate(lines[:200]) if line.strip(" \t,;") and line[0] != "#"]
    found = []
    for delimiter in delimiters:
        rows = {
            i: cells for i in used if len(cells := cells_of(lines[i], delimiter)) > 1
        }  # a title has one cell
        if (first := next((i for i in rows if any(map(is_value, rows[i]))), None)) is None:
            continue
        names = [f"column {place + 1}" for place in range(len(rows[first]))]
        found.append(Header(delimiter, first, [*map(heading, names)]))
        kinds = "".join("n" if numbers.is_number(cell) else "-" for cell in rows[first])
        steps = {numbers.parse(b[0], ".") - numbers.parse(a[0], ".") for a, b in pairwise(rows.values())}
        if steps == {1} and kinds.count("n") == len(unnamed) + 1:
            kinds = "-" + kinds[1:]
        start, end = run.span() if (run := re.search("n+", kinds)) else (0, 0)
        if unnamed and end - start == len(unnamed) and first == min(rows):
            names[0], names[start:end] = "name", [column.key for column in unnamed]
            return Header(delimiter, first, [*map(heading, names)])
    return found[0] if found else Header(",", len(lines), [*map(heading, cells_of(lines[0], ","))])


def rows_of(lines: Sequence[str], start: int, delimiter: str, file: object) -> Iterator[Row]:
    """Each row that is neither blank nor a comment, with its line number."""
    kept = ["" if is_comment(line, delimiter) else line + " " for line in islice(lines, start, None)]
    reader = _split(kept, delimiter)
    try:
        for cells in reader:
            cells = [cell.strip() for cell in cells]
            if any(cells):
                yield start + reader.line_num, cells
    except csv.Error:
        raise InputError(f"{file}, line {start + reader.line_num}: a quote does not end. Close it.") from None


def is_comment(line: str, delimiter: str) -> bool:
    """Not every line that starts with # is a comment: a cell may be `#N/A`, or a label `#7`."""
    if not line.lstrip().startswith("#"):
        return False
    is_row = re.search(r"#[A-Z/0]+[!?A]", line) or any(map(numbers.is_number, cells_of(line, delimiter)))
    return line.lstrip()[1:2] in "# \t" or not is_row


def too_many_cells(file: object, line: int, cells: int, names: int) -> InputError:
    cure = "With decimal commas, separate the columns by semicolons."
    return InputError(f"{file}, line {line}: {cells} cells under {names} column names. {cure}")


def unit_in_preamble(header: Header, known: units.Units, file: object) -> str:
    """The unit of this kind that the text above the header states: `Speeds in knots` or `Units: mph`."""
    opening = r"\bunits?\b\W{0,4}|"
    opening += r"(?:coordinates|positions)[\w ]{0,9} in" if known is units.LENGTH else r"\bin\b|[(\[]"
    phrases = re.findall(rf"(?i)(?:{opening})(?=\s*(\w[\w/ .*-]{{0,24}}))", header.preamble)
    if known is units.SPEED:
        for line in re.findall(r"(?im)^.*speed.*$", header.preamble):
            phrases = phrases or re.findall(r"(?i)\b(?:km/h|kph|mph|knots|kts?|m/s)\b", line)
    said = [re.split(r"[ ]+", phrase) for phrase in phrases]
    starts = ([units.squeeze("".join(one[:count])) for count in (3, 2, 1)] for one in said)
    spellings = (next((unit for unit in own if unit in known), "") for own in starts)
    found = {known[unit]: unit for unit in spellings if unit}
    if len(found) > 1:
        cure = "Put the unit in the column's name, in brackets."
        raise InputError(f"{file}: the text above the table speaks of {' and '.join(found.values())}. {cure}")
    other = re.search(r"(?im)^\W*(?:wind )?(?:speed )?units?\W+([a-z/]{3,20})\W*$", header.preamble)
    unknown = units.squeeze(other[1]) if other and known is units.SPEED else ""
    unknown = "" if unknown in {"metric", "english"} | units.KNOWN - units.UNUSABLE else unknown
    return next(iter(found.values()), unknown)


def with_columns(error: Exception, names: Sequence[str], example: str) -> InputError:
    """The error, followed by the table's columns and by how to say what each one holds."""
    if "Its columns are" in str(error):
        return InputError(str(error))
    listed = f"{error} Its columns are: {some_of(filter(None, names), 40, 80)}. To say which is which,"
    if str(error).startswith(InMemory.OPENING):
        return InputError(f"{listed} rename them to {example.replace(':COLUMN', '')}.")
    return InputError(
        f"{listed} add '#{example}' to the file's name; there, 'header:LINE' and 'separator:tab' set "
        "those too."
    )
