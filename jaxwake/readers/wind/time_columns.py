"""Which columns of a series give the time."""

import re
from collections.abc import Sequence

from jaxwake.core.errors import InputError
from jaxwake.readers.parsing import numbers
from jaxwake.readers.parsing.input_file import InputFile
from jaxwake.readers.parsing.picks import TIME_PARTS, places_of
from jaxwake.readers.tables import ranking, units
from jaxwake.readers.tables.columns import TIME
from jaxwake.readers.tables.header import Header

_CALENDAR = ("year yr yy yyyy", "month mo mm", "day dy dd", "hour hr hh", "minute min mn mm")
_DAY_OF_YEAR = "doy dayofyear julianday jday"
_CLOCK = "hhmm hhmmss hrmn time hour hr hh hora horautc heure uhrzeit zeit"
_WRITTEN = re.compile(r"\d{1,4}([-/. ])\w{1,9}\1\d{1,4}|[A-Za-z]{3,9}\.? \d\d?,? \d{4}")
_COMPACT = re.compile(r"(19|20)\d\d[01]\d[0-3]\d")
_COUNTED = re.compile(r"([2-7]\d{4}|\d{9,10}|\d{12,13})([.,]\d*)?$")  # a spreadsheet's days, or Unix time


def time_columns(file: InputFile, header: Header, rows: Sequence[Sequence[str]]) -> list[int]:
    """The time's columns: one stamp; a date and a time of day; year, month, day, hour and minute; or none."""
    picked = [name for part in TIME_PARTS for role, name in file.roles if role == part]
    if lacking := [name for name in picked if name != "none" and not places_of(name, header.names)]:
        raise InputError(f"{file} has no column '{lacking[0]}' for the time.")
    places = [place for name in picked for place in places_of(name, header.names)[:1]]
    if picked and len(places) != 1:
        return places
    every = range(len(header.names))
    cells = [[row[p] for row in rows if p < len(row) and re.search(r"\d", row[p])] for p in every]
    bare = [units.squeeze(re.sub(r"[(\[].*", "", name)) for name in header.names]

    def called(names: str, taken: Sequence[int] = ()) -> list[int]:
        return [place for place in every if bare[place] in names.split() and place not in taken][:1]

    def holding(pattern: re.Pattern[str], among: Sequence[int]) -> list[int]:
        return [place for place in among if any(map(pattern.match, cells[place]))]

    named = [one.place for one in sorted(ranking.fits(TIME, header.headings), key=lambda one: one.rank)]
    dates = holding(_WRITTEN, named) or holding(_COMPACT, named) or holding(_WRITTEN, every)
    if places and (places[0] in dates or not dates or holding(_COUNTED, places) or holding(_COMPACT, places)):
        dates = places
    elif places:  # it is the time of day
        return [dates[0], *places]
    if not dates and (calendar := called(_CALENDAR[0])):
        if days := called(_DAY_OF_YEAR):
            return calendar + days + called(_CLOCK)
        for names in _CALENDAR[1:]:
            calendar += called(names, calendar)
        if len(calendar) >= 3 and bare[calendar[2]] in _CALENDAR[2].split():
            return calendar
    # A time column with text in it is not a row counter. Take it, so that parsing reports the fault.
    dates = dates or holding(_COUNTED, named)
    dates = dates or [place for place in named if not all(map(numbers.is_number, cells[place]))]
    if not dates or any(":" in cell for cell in cells[dates[0]]):
        return dates[:1]
    clocks = holding(re.compile(r"\d\d?:\d\d"), [place for place in (*named, *every) if place != dates[0]])
    return dates[:1] + (clocks[:1] or called(_CLOCK, dates[:1]))
