"""Series as tables: TOA5, Windographer, NRG, windPRO and plain CSV."""

import re
from collections.abc import Sequence
from functools import cache, partial

from jaxwake.core.errors import InputError, Messages, some_of
from jaxwake.readers.interface import Climate, Options, Reader
from jaxwake.readers.parsing import numbers
from jaxwake.readers.parsing.input_file import InputFile
from jaxwake.readers.tables import ranking, units
from jaxwake.readers.tables.columns import (
    DIRECTION,
    EASTWARD,
    FREQUENCY,
    LONGITUDE,
    NORTHWARD,
    POWER_KW,
    TIME,
    WEIBULL_A,
    WEIBULL_K,
    WIND_SPEED,
    X,
)
from jaxwake.readers.tables.header import Header, find_header, rows_of, unit_in_preamble
from jaxwake.readers.tables.headings import Heading
from jaxwake.readers.wind import loggers
from jaxwake.readers.wind.channels import has_direction, has_speed, read_channels
from jaxwake.readers.wind.readings import Channels

_CALENDAR = ("year yr yy yyyy", "month mo mm", "day dy dd", "hour hr hh", "minute min mn mm")
_DAY_OF_YEAR = ("doy", "dayofyear", "julianday", "jday")
_DATE = re.compile(r"\d{1,4}([-/. ])\w{1,9}\1\d{1,4}|[A-Za-z]{3,9}\.? \d\d?,? \d{4}|^(19|20)\d{6}")


def _header(file: InputFile) -> Header | None:
    header = find_header(file.first_lines, (TIME, WIND_SPEED, DIRECTION, EASTWARD, NORTHWARD))
    return header and loggers.described(header)


def _first_rows(file: InputFile, header: Header) -> list[list[str]]:
    lines = file.first_lines[: header.start + 200]
    return [cells for _, cells in rows_of(lines, header.start, header.delimiter, file)]


def _matches(file: InputFile) -> bool:
    if (header := _header(file)) is None:
        return False
    timed = bool(time_columns(header, _first_rows(file, header)))
    weights = [header.headings[one.place].words for one in ranking.fits(FREQUENCY, header.headings)]
    if (weights and not timed) or ("weight",) in weights or (header.has(WEIBULL_A) and header.has(WEIBULL_K)):
        return False
    has = has_speed(header.headings), has_direction(header.headings)
    is_other = header.has(X) or header.has(LONGITUDE)
    return (
        all(has)
        or (timed and (any(has) or not is_other))
        or (len(file.column_patterns([])) == 2 and not is_other and not header.has(POWER_KW))
    )


def time_columns(header: Header, rows: Sequence[Sequence[str]]) -> list[int]:
    """One stamp; a date and a time or an hour; or year, month, day, hour and perhaps minute. Or none."""

    def cells(place: int) -> list[str]:
        return [row[place] for row in rows if place < len(row) and re.search(r"\d", row[place])]

    def is_date(cell: str) -> bool:  # a spreadsheet counts days, and Unix seconds
        return bool(_DATE.search(cell) or re.fullmatch(r"([2-7]\d{4}|\d{9,10}|\d{12,13})([.,]\d*)?", cell))

    bare, calendar = [units.squeeze(re.sub(r"[(\[].*", "", name)) for name in header.names], list[int]()
    for names in _CALENDAR:
        calendar += [
            place for place, name in enumerate(bare) if name in names.split() and place not in calendar
        ][:1]
    named = [one.place for one in sorted(ranking.fits(TIME, header.headings), key=lambda one: one.rank)]
    dates = [place for place in named if any(map(is_date, cells(place)))]
    dates = dates or [
        place for place in range(len(bare)) if any(_DATE.match(c) and ":" in c for c in cells(place))
    ]
    has_year = bool(calendar) and bare[calendar[0]] in _CALENDAR[0].split()
    if (
        not dates
        and has_year
        and (days := [place for place, name in enumerate(bare) if name in _DAY_OF_YEAR])
    ):
        clocks = [place for place, name in enumerate(bare) if name in ("hhmm", "time", *_CALENDAR[3].split())]
        return [calendar[0], days[0], *clocks[:1]]
    if not dates and has_year and len(calendar) >= 3 and bare[calendar[2]] in _CALENDAR[2].split():
        return calendar
    if not dates:  # one that holds text is no running number, and its error will say so
        dates = [place for place in named if not all(map(numbers.is_number, cells(place)))]
        return dates[:1] or [place for place in (0,) if any(map(_DATE.match, cells(place)))]
    if any(":" in cell for cell in cells(dates[0])):
        return dates[:1]
    clocks = [
        p for p in range(len(bare)) if p != dates[0] and any(re.match(r"\d\d?:\d\d", c) for c in cells(p))
    ]
    hours = [
        place
        for place in (*calendar, *named)
        if bare[place] in (*_CALENDAR[3].split(), "time", "hhmm", "hora") and place != dates[0]
    ]
    return [dates[0], *([p for p in clocks if p in named] or clocks or hours)[:1]]


def read_rows(
    file: InputFile, header: Header, options: Options, messages: Messages, timed: bool = True
) -> Climate:
    from jaxwake.readers.wind.series_rows import load_columns  # pandas is slow to import

    rows = _first_rows(file, header)
    if not rows:
        raise InputError(f"{file}: there are no rows below the header. Add the data.")
    time = time_columns(header, rows) if timed else []
    if timed and not time:
        _say_untimed(file, header, messages)
    header = header._replace(
        headings=[_with_unit_in_rows(header, place, rows) for place in range(len(header.headings))]
    )
    channels = Channels(
        [one._replace(words=()) if place in time else one for place, one in enumerate(header.headings)],
        partial(load_columns, file, header, time, options.date_order, messages),
        cache(lambda: unit_in_preamble(header, units.SPEED, file)),
        loggers.stated_height(header.preamble),
    )
    return read_channels(file, channels, options, messages)


def _with_unit_in_rows(header: Header, place: int, rows: Sequence[Sequence[str]]) -> Heading:
    """A speed's unit may stand in each cell, or in a column of its own."""
    own = header.headings[place]
    if not ranking.fit(WIND_SPEED, own):
        return own
    beside = [
        p
        for p, one in enumerate(header.headings)
        if {"unit", "units"} & {*one.words} and {*one.words} - {"unit", "units"} <= {*own.words}
    ]
    cells = (row[p] for row in rows for p in (place, *beside) if p < len(row))
    said = {units.squeeze(cell.lstrip("0123456789., ")) for cell in cells} & units.KNOWN - {"m", "c", "n"}
    return own._replace(stated=(*own.stated, *sorted(said)))


def _say_untimed(file: InputFile, header: Header, messages: Messages) -> None:
    """It may be a wind rose whose frequencies have a name that is not known."""
    said = f"{file} has no times and no frequencies, so every row counts the same."
    others = [
        name for name in header.names if name and not re.search(r"(?i)state|index|time|^(ti|rho|id)$", name)
    ]
    if any(re.search(r"(?i)date|stamp|year|month", name) for name in header.names):
        messages.warn(f"{said} To weight the seasons, give one column time, written as 2024-03-31 14:50.")
    elif len(header.names) <= 4 and len(others) > 2 and not any(one.height_m for one in header.headings):
        messages.warn(f"{said} If one of {some_of(others)} is a frequency, call it that.")
    else:
        messages.note(said)


def _read(file: InputFile, options: Options, messages: Messages) -> Climate:
    header = _header(file)
    assert header is not None
    return read_rows(file, header, options, messages)


READER = Reader("table", "wind", ("text",), _matches, _read)
