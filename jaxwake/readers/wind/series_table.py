"""Series as tables: TOA5, Windographer, NRG, windPRO and plain CSV."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial

import numpy as np

from jaxwake.core.errors import InputError, Messages, some_of
from jaxwake.core.series import Series
from jaxwake.readers.interface import Climate, Options, reader_of_tables
from jaxwake.readers.parsing.input_file import InputFile
from jaxwake.readers.parsing.picks import TIME_PARTS
from jaxwake.readers.plausibility import MOST_SECTORS
from jaxwake.readers.tables import ranking, units
from jaxwake.readers.tables.columns import FREQUENCY, WEIBULL_A, WEIBULL_K, WIND_SPEED
from jaxwake.readers.tables.header import Header, find_header, rows_of, unit_in_preamble, with_picks
from jaxwake.readers.tables.headings import Heading, words
from jaxwake.readers.wind import loggers, stamps
from jaxwake.readers.wind.channels import FORM, has_direction, has_speed, read_channels
from jaxwake.readers.wind.readings import Channels
from jaxwake.readers.wind.time_columns import time_columns

_COUNTERS, _UNIT = words("state index id unnamed"), words("unit units")


def _header(file: InputFile) -> Header:
    header = loggers.described(find_header(file, FORM))
    return header._replace(headings=with_picks(file, header.headings, FORM))


def _first_rows(file: InputFile, header: Header) -> list[list[str]]:
    lines = file.first_lines[: header.start + 200]
    return [cells for _, cells in rows_of(lines, header.start, header.delimiter, file)]


def _matches(file: InputFile) -> bool:
    header = _header(file)
    timed = bool(time_columns(file, header, _first_rows(file, header)))
    weights = ranking.fits(FREQUENCY, header.headings)
    if any(not timed or one.is_picked or one.heading.words == ("weight",) for one in weights):
        return False
    if header.has(WEIBULL_A) and header.has(WEIBULL_K):
        return False
    has = has_speed(header.headings), has_direction(header.headings)
    return all(has) or (timed and any(has)) or any(role in TIME_PARTS for role, _ in file.roles)


def read_rows(file: InputFile, header: Header, options: Options, messages: Messages, timed: bool) -> Climate:
    from jaxwake.readers.wind.series_rows import load_columns  # pandas is slow to import

    rows = _first_rows(file, header)
    if not rows:
        raise InputError(f"{file}: there are no rows below the header. Add the data.")
    time = time_columns(file, header, rows) if timed else []
    header = header._replace(headings=[_with_unit_in_rows(header, p, rows) for p in range(len(header.names))])
    channels = Channels(
        [one._replace(words=()) if place in time else one for place, one in enumerate(header.headings)],
        partial(load_columns, file, header, time, options.date_order, messages),
        cache(lambda: unit_in_preamble(header, units.SPEED, file)),
        loggers.stated_height(header.preamble),
    )
    climate = read_channels(file, channels, options, messages)
    if timed and not time and isinstance(climate.wind, Series):
        _check_untimed(file, header, climate.wind, messages)
    return climate


def _with_unit_in_rows(header: Header, place: int, rows: Sequence[Sequence[str]]) -> Heading:
    """A speed's unit may stand in each cell, or in a column of its own."""
    own = header.headings[place]
    if not ranking.fit(WIND_SPEED, own):
        return own
    rests = {p: {*one.words} - _UNIT for p, one in enumerate(header.headings) if _UNIT & {*one.words}}
    beside = [p for p, rest in rests.items() if rest <= {*own.words}]
    cells = (row[p] for row in rows for p in (place, *beside) if p < len(row))
    said = {units.squeeze(cell.lstrip("0123456789., ")) for cell in cells} & units.KNOWN - {"m", "c", "n"}
    return own._replace(stated=(*own.stated, *sorted(said)))


def _check_untimed(file: InputFile, header: Header, series: Series, messages: Messages) -> None:
    """A table without times may be a wind rose whose frequencies are missing, or have an unknown name."""
    steps = np.diff(np.sort(series.direction_deg))
    is_rose = 3 <= len(steps) <= MOST_SECTORS and np.ptp(steps) < 0.6 < steps[0]
    known = {one.place for c in FORM.columns + FORM.optional for one in ranking.fits(c, header.headings)}
    others = [one for place, one in enumerate(header.headings) if place not in known and not one.height_m]
    unknown = [one.text for one in others if one.text and not (one.role or _COUNTERS & {*one.words})]
    said = f"{file} has no times and no frequencies, so every row would count the same."
    has_dates = re.search("(?i)date|stamp|year|month", " ".join(unknown))
    if not (file.roles or file.names) and (is_rose or has_dates or (unknown and len(header.names) <= 4)):
        raise InputError(f"{said} Name them with '#frequency:COLUMN' or '#time:COLUMN', or say '#time:none'.")
    if unknown and not file.said("time"):
        messages.warn(f"{said} If one of {some_of(unknown)} holds either, pick it, as with '#time:COLUMN'.")
    else:
        messages.note(said.replace("would count", "counts"))


def _read(file: InputFile, options: Options, messages: Messages) -> Climate:
    return read_rows(file, _header(file), options, messages, timed=True)


READER = replace(
    reader_of_tables("wind", FORM, _matches, _read, *TIME_PARTS, *stamps.ROLES), last_resort=False
)
