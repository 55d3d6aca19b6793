"""Wind resource files of the System Advisor Model, .srw: an hourly year, at several heights."""

from jaxwake.core.errors import Messages
from jaxwake.core.series import Series
from jaxwake.readers.interface import TEXT, Climate, Options, Reader
from jaxwake.readers.parsing import numbers
from jaxwake.readers.parsing.input_file import InputFile
from jaxwake.readers.tables.header import Header, cells_of, with_picks
from jaxwake.readers.tables.headings import heading
from jaxwake.readers.wind.channels import FORM
from jaxwake.readers.wind.series_table import read_rows

_QUANTITIES = ("temp", "pres", "speed", "velocity", "dir")


def _header(file: InputFile) -> Header | None:
    """After a place and a description come a line each of quantities, units and heights."""
    lines = [(index, line) for index, line in enumerate(file.first_lines[:40]) if line.strip(" \t,;")]
    for first in range(min(len(lines) - 3, 6)):
        for delimiter in ",;\t":
            names, units, heights = (cells_of(line, delimiter) for _, line in lines[first : first + 3])
            matches = len(names) == len(units) == len(heights) > 1 and all(map(numbers.is_number, heights))
            matches &= all(name.isalpha() and name.lower().startswith(_QUANTITIES) for name in names)
            matches &= not any(map(numbers.is_number, units))
            # With another kind of title, the third line is more likely the first record.
            if matches and len(set(heights)) < len(heights):
                headings = [heading(f"{n} {h}m", u) for n, u, h in zip(names, units, heights, strict=True)]
                return Header(delimiter, lines[first + 2][0] + 1, headings)
    return None


def _read(file: InputFile, options: Options, messages: Messages) -> Climate:
    header = _header(file)
    assert header is not None
    header = header._replace(headings=with_picks(file, header.headings, FORM))
    climate = read_rows(file, header, options, messages, timed=False)
    if isinstance(climate.wind, Series) and 1000 <= (hours := len(climate.wind.speed)) < 8000:
        messages.warn(f"{file}: {hours:,} hours are not a year's climate. Check that the file is whole.")
    return climate


READER = Reader("SAM .srw", "wind", TEXT, lambda file: _header(file) is not None, _read, roles=FORM.roles)
