"""Time stamps as loggers and spreadsheets write them."""

import datetime
import re
from collections.abc import Callable

import numpy as np
import pandas as pd

from jaxwake.core.errors import InputError, Messages

Where = Callable[[int], str]
_HOW_TO_WRITE = "or time. Write it as 2024-03-31 14:50"
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_EPOCH = datetime.date(1970, 1, 1).toordinal()
_SPREADSHEET_EPOCH = 25_569  # 1970, as spreadsheets count days
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)(?:[t _-]?(\d\d)(\d\d)?(\d\d)?)?z?")
_HOUR = re.compile(r"(.*?)[t _]+(\d\d?)")
_CLOCK = re.compile(
    r"(\d\d?)(?::(\d\d?(?:[.,]\d+)?))?\s*(?:([ap])\.?m\.?)?\s*(?:z|utc|gmt)?\s*(?:([-+]\d\d):?(\d\d)?)?"
)


class Stamps:
    """Parses stamps in chunks. Dates stay text until the end, as any one may settle day against month."""

    def __init__(self) -> None:
        self._days: dict[str, int] = {}
        self._day: list[np.ndarray] = []
        self._second: list[np.ndarray] = []

    def add(self, stamps: np.ndarray) -> None:
        # The texts before and after the first colon have few distinct values, so parse only those.
        before, _, after = np.strings.partition(stamps.astype("U48"), ":")
        (hours, hour_texts), (clocks, clock_texts) = pd.factorize(before), pd.factorize(after)
        timed = np.zeros(len(hour_texts), bool)
        timed[hours] = after != ""
        split = [_day_and_second(text.strip().lower(), timed[n]) for n, text in enumerate(hour_texts)]
        day = np.array([self._days.setdefault(text, len(self._days)) for text, _ in split])[hours]
        second = np.array([second for _, second in split], float)[hours]
        past, half = np.array([_clock(text.strip().lower()) for text in clock_texts])[clocks].T
        self._day.append(day)
        self._second.append(np.where(half < 0, second, second % 43_200 + half * 43_200) + past)

    def seconds(self, order: str | None, file: object, where: Where, messages: Messages) -> np.ndarray:
        """Seconds since 1970. `where` names the place of a row."""
        day, second = np.concatenate(self._day), np.concatenate(self._second)
        readings = {
            name: np.array([_days_since_epoch(text, name) for text in self._days])[day] * 86_400 + second
            for name in ([order] if order else ["dmy", "mdy"])
        }
        valid = {name: seconds for name, seconds in readings.items() if not np.isnan(seconds).any()}
        if not valid:
            row = max(int(np.isnan(seconds).argmax()) for seconds in readings.values())
            cure = f"with the {_ORDERS[order]}. Check --date-order" if order else _HOW_TO_WRITE
            raise InputError(f"{where(row)}: '{list(self._days)[day[row]]}' is not a date {cure}.")
        first, *others = sorted(valid, key=lambda name: np.ptp(valid[name]))
        if others and np.array_equal(*valid.values()):
            return valid[first]
        # Read the wrong way round, consecutive days lie a month apart.
        daily = len(second) <= len(self._days)
        if others and (daily or np.ptp(valid[others[0]]) <= 3 * np.ptp(valid[first])):
            said = f"a date such as '{next(iter(self._days))}' could have the day or the month first"
            raise InputError(f"{file}: {said}. Add --date-order dmy or --date-order mdy.")
        if order is None:
            messages.note(f"{file}: dates have the {_ORDERS[first]}, as only that gives even time steps.")
        return valid[first]


def _day_and_second(text: str, timed: bool) -> tuple[str, float]:
    """The date as text and the second of the day, from a stamp up to its first colon, if it has one."""
    if timed:
        match = _HOUR.fullmatch(text)
        return (match[1], 3600 * int(match[2])) if match and int(match[2]) <= 24 else (text, np.nan)
    if (match := _COMPACT.fullmatch(text)) and text[:2] in ("19", "20"):
        hour, minute, second = (int(part or 0) for part in match.groups()[3:])
        return "-".join(match.groups()[:3]), 3600 * hour + 60 * minute + second
    if re.fullmatch(r"(\d{5}|\d{9,10}|\d{12,13})([.,]\d*)?", text):  # a spreadsheet's days, or Unix time
        number = float(text.replace(",", "."))
        number /= 1000 if number > 1e11 else 1
        return "1970-1-1", number if number > 1e6 else round((number - _SPREADSHEET_EPOCH) * 86_400)
    return text, 0


def _clock(text: str) -> tuple[float, int]:
    """From what follows the first colon: seconds to add, and 0 for a.m., 1 for p.m. or −1."""
    match = _CLOCK.fullmatch(text or "0")
    if not match or int(match[1]) > 59:
        return np.nan, -1
    minute, second, half, zone, zone_minute = match.groups()
    ahead = 3600 * int(zone) + 60 * int(zone[0] + (zone_minute or "0")) if zone else 0
    return 60 * int(minute) + float((second or "0").replace(",", ".")) - ahead, "ap".find(half or "-")


def _days_since_epoch(text: str, order: str) -> float:
    if match := re.fullmatch(r"([12]\d{3}) day (\d{1,3})", text):
        return datetime.date(int(match[1]), 1, 1).toordinal() + int(match[2]) - 1 - _EPOCH
    digits = re.findall(r"\d+", re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", text))
    named = [_MONTHS.index(word[:3]) + 1 for word in re.findall("[a-z]+", text) if word[:3] in _MONTHS]
    order = "ymd" if digits and len(digits[0]) == 4 else order
    try:
        parts = dict(zip(order.replace("m", "") if named else order, map(int, digits), strict=True))
        year = parts["y"] + (0 if parts["y"] > 99 else 1900 if parts["y"] > 68 else 2000)
        return datetime.date(year, named[0] if named else parts["m"], parts["d"]).toordinal() - _EPOCH
    except (ValueError, OverflowError):
        return np.nan
