"""The conditions of a curtailment, as users write them: `[22, 6]`, `22:00-06:00`, `<6` or `Apr-Oct`."""

import calendar
import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from jaxwake.core.errors import InputError, Messages
from jaxwake.core.operation import Range


class _Scale(NamedTuple):
    least: float
    most: float
    wraps: bool
    example: str


_SCALES = {
    "hours": _Scale(0, 24, True, "[22, 6] or '22:30-06:00'"),
    "speed": _Scale(0, 100, False, "[0, 6], '<6' or '>=8', in m/s"),
    "direction": _Scale(-360, 360, True, "[345, 15], clockwise from the first to the second"),
    "temperature": _Scale(-100, 100, False, "[-20, 0], '<0' or '>=10', in °C"),
}
_NUMBER = r"-?\d+(?:\.\d+|:[0-5]\d)?"
_UNIT = r"\s*(?:m/s|°\s*c?|deg\s*c?|c|h)?\s*"
_PAIR = re.compile(rf"\s*({_NUMBER}){_UNIT}(?:-|–|to|\.\.|,)\s*({_NUMBER}){_UNIT}")
_ONE_END = re.compile(rf"\s*(<=?|≤|below|under|>=?|≥|above|over|from)\s*({_NUMBER}){_UNIT}")
_LOW, _HIGH = (
    ("from", "min", "above", "over", ">", ">=", "≥"),
    ("to", "max", "below", "under", "<", "<=", "≤"),
)
_MONTHS = {name.lower(): number for number, name in enumerate(calendar.month_name) if name}


def read_range(given: object, key: str, where: str) -> Range | None:
    """From the first end up to, but not at, the second. An end that is left open is infinite."""
    if given is None:
        return None
    scale, (low, high) = _SCALES[key], (_number(end) for end in _ends(given))
    low, high = -np.inf if low is None else low, np.inf if high is None else high
    finite = [end for end in (low, high) if not np.isinf(end)]
    is_within = all(scale.least <= end <= (np.inf if key == "speed" else scale.most) for end in finite)
    if not is_within or len(finite) < 1 + scale.wraps or low == high or (low > high and not scale.wraps):
        raise InputError(f"{where}: {given!r:.40} is not allowed as its {key}. Write it as {scale.example}.")
    if key == "direction":
        return (0.0, 360.0) if (high - low) % 360 == 0 else (low % 360, high % 360)
    return low, high


def _ends(given: object) -> tuple[object, object]:
    if isinstance(given, str) and (match := _ONE_END.fullmatch(given.lower())):
        given = {match[1]: match[2]}
    if isinstance(given, str) and (match := _PAIR.fullmatch(given.lower())):
        return match[1], match[2]
    if isinstance(given, Mapping):
        low, high = ([given[word] for word in words if word in given] for words in (_LOW, _HIGH))
        if len(low) <= 1 and len(high) <= 1 and len(low + high) == len(given):
            return [*low, None][0], [*high, None][0]
    return (given[0], given[1]) if isinstance(given, list | tuple) and len(given) == 2 else (np.nan, np.nan)


def _number(end: object) -> float | None:
    """NaN for what is none. `22:30` is 22.5."""
    if end is None:
        return None
    whole, _, minutes = str(end).partition(":")
    try:
        return float(whole) + float(minutes or 0) / 60
    except ValueError:
        return np.nan


def read_months(given: object, where: str, messages: Messages) -> tuple[int, ...] | None:
    """A list of months, or ranges that include both ends. A list of just two is a range, as in other keys."""
    if given is None:
        return None
    parts = [str(one) for one in given] if isinstance(given, list | tuple) else str(given).split(",")
    ranges = [[_month(end) for end in re.split(r"-|–|\bto\b|\.\.", part)] for part in parts]
    if not ranges or not all(len(ends) <= 2 and all(ends) for ends in ranges):
        raise InputError(
            f"{where}: {given!r:.40} is not allowed as its months. Write '4-10', 'Nov-Feb' or [6, 7, 8]."
        )
    if isinstance(given, list | tuple) and [*map(len, ranges)] == [1, 1]:
        (first,), (last,) = ranges
        ranges = [[first, last]]
        if (last - first) % 12 > 1:
            messages.note(
                f"{where}: its months are {calendar.month_name[first]} to {calendar.month_name[last]}. For "
                f"just those two, write '{first},{last}'."
            )
    each = (ends[0] + step for ends in ranges for step in range((ends[-1] - ends[0]) % 12 + 1))
    return tuple(dict.fromkeys((month - 1) % 12 + 1 for month in each))


def _month(text: str) -> int:
    """0 for what is none."""
    word = text.strip().lower()
    named = (number for name, number in _MONTHS.items() if len(word) >= 3 and name.startswith(word))
    return int(word) if re.fullmatch("0?[1-9]|1[0-2]", word) else next(named, 0)
