"""A table of prices by time, such as a day-ahead market's. It may be the wind's own file."""

import re
from itertools import islice

import numpy as np

from jaxwake.core.clock import HOUR_S
from jaxwake.core.errors import InputError, Messages, some_of
from jaxwake.core.operation import Prices
from jaxwake.readers.interface import Options, reader_of_tables
from jaxwake.readers.parsing import numbers
from jaxwake.readers.parsing.input_file import InputFile
from jaxwake.readers.parsing.picks import TIME_PARTS
from jaxwake.readers.tables import ranking
from jaxwake.readers.tables.columns import TIME
from jaxwake.readers.tables.header import Form, Header, header_of, rows_of
from jaxwake.readers.tables.headings import STATISTICS, words
from jaxwake.readers.wind import stamps
from jaxwake.readers.wind.time_columns import time_columns

PRICE = ranking.Column(
    "price",
    "price prices preis preise prix precio prezzo pris prijs spotprice spotpriceeur lmp lbmp rrp",
    foreign=frozenset(STATISTICS) | words("area zone region node currency type"),
    loose=True,
)
FORM = Form("time:COLUMN,price:COLUMN", (TIME, PRICE), usual=(PRICE,))
_PER_MWH = re.compile(r"(?i)(/|per|_)\s*_?[mk]wh")
_PER_KWH, _IN_CENTS = (
    re.compile(r"(?i)kwh"),
    re.compile(r"(?i)(?<![a-z])(c|ct|cents?|p|pence|[øöo]re|¢)(?![a-z])"),
)
_ZONES = {"CET/CEST": "Europe/Brussels", "EET/EEST": "Europe/Athens", "WET/WEST": "Europe/Lisbon"}
_MISSING = (-9999, -99999, 99999)  # the loggers' other codes are prices that markets have had


def _candidates(header: Header) -> list[int]:
    places = [one.place for one in ranking.picked_or_all(ranking.fits(PRICE, header.headings))]
    free = [place for place, one in enumerate(header.headings) if not one.role]
    return places or [place for place in free if _PER_MWH.search(header.names[place])]


def _matches(file: InputFile) -> bool:
    return bool(_candidates(header_of(file, FORM)))


def _price_column(file: InputFile, header: Header) -> int:
    if len(places := _candidates(header)) > 1:
        names = [header.names[place] for place in places]
        raise InputError(f"{file}: {some_of(names)} could each be the price. Pick one: '#price:{names[0]}'.")
    if not places:
        raise InputError(f"{file} has no column for the price.")
    return places[0]


def _read(file: InputFile, options: Options, messages: Messages) -> Prices:
    from jaxwake.readers.wind.series_rows import load_columns  # pandas is slow to import

    header = header_of(file, FORM)
    column = _price_column(file, header)
    rows = [
        cells for _, cells in islice(rows_of(file.first_lines, header.start, header.delimiter, file), 200)
    ]
    if not any(numbers.is_number(cell) for row in rows for cell in row):
        raise InputError(f"{file}: there are no prices below the header. Add the data.")
    if not (time := time_columns(file, header, rows)):
        raise InputError(f"{file} has no column for the time, by which prices are matched to the wind.")
    zone = next((zone for said, zone in _ZONES.items() if said in header.names[time[0]].upper()), None)
    seconds, values = load_columns(
        file, header, time, options.date_order, messages, {column}, set(), zone, _MISSING
    )
    assert seconds is not None
    name, per_mwh = header.names[column], values[column]
    if _PER_KWH.search(name):
        per_mwh = per_mwh * (factor := 10 if _IN_CENTS.search(name) else 1000)
        messages.note(f"{file}: '{name}' is for a kWh, so {factor} times it is the price of a MWh.")
    return _in_steps(file, seconds, per_mwh, messages)


def _in_steps(file: InputFile, seconds: np.ndarray, per_mwh: np.ndarray, messages: Messages) -> Prices:
    seconds, per_mwh = seconds[~np.isnan(per_mwh)], per_mwh[~np.isnan(per_mwh)]
    moments, first = np.unique(seconds, return_index=True)
    if repeats := len(seconds) - len(moments):
        if len(np.unique(seconds + 1j * per_mwh)) > 1.5 * len(moments):
            raise InputError(
                f"{file}: most times come more than once, with other prices. If the rows are of several "
                "markets, add '#FIELD=VALUE' to its name."
            )
        messages.warn(
            f"{file}: {repeats:,} prices repeat an earlier time, and are left out. If its stamps follow "
            "summer time, say so, as in '#zone:Europe/Berlin'."
        )
    if len(moments) < 2:
        raise InputError(f"{file} has prices for fewer than two times. Give one number, as in --price 80.")
    # A market may change from hours to quarters. Any other long time to the next stamp is a gap.
    gaps = np.diff(moments)
    after, before, usual = np.append(gaps, gaps[-1]), np.append(gaps[0], gaps), np.median(gaps)
    is_even = ((after == before) | (after == np.append(after[1:], 0))) & (after <= HOUR_S)
    step_s = np.where(is_even | (after < 1.2 * usual), after, usual)
    starts = moments - (stamps.place_in_step(file) or 0) * np.minimum(step_s, before)
    ends = np.minimum(starts + step_s, np.append(starts[1:], np.inf))
    edges, prices = (
        np.column_stack([starts, ends]).ravel(),
        np.column_stack([per_mwh[first], np.nan * ends]).ravel(),
    )
    kept = np.append(np.diff(edges) > 0, True)
    return Prices(edges[kept], prices[kept])


READER = reader_of_tables("prices", FORM, _matches, _read, *TIME_PARTS, *stamps.ROLES)
