"""How well a record represents a year, and weights that correct for unevenly covered seasons."""

import calendar

import numpy as np

from jaxwake.core.errors import Messages, some_of
from jaxwake.core.series import Series

_DAY = 86_400
_DAYS = np.array([31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
_YEAR_DAYS = 330
_FEWEST_DAYS = 7  # days of data that are needed to represent a month
_EVEN = 0.04  # whole years cover the months this evenly, with or without a leap day
_EVEN_BUT_FOR_A_DAY = 0.07  # and so do the 8,760 hours of a leap year


def by_month(series: Series, covered_s: np.ndarray, messages: Messages, by_step: bool = False) -> np.ndarray:
    """Each record's weight: the seconds that it covers, scaled so that each month counts by its length.

    A series that is summed `by_step` is left as it is if it is within a day of whole years.
    """
    if not series.timed:
        if len(series.speed) < 1000:
            messages.warn(f"{series.file}: {len(series.speed)} records are not a year's climate.")
        return covered_s
    if series.step_s > 3 * 3600:
        messages.warn(
            f"{series.file}: the records are {series.step_s / 3600:.3g} hours apart. Means over so long "
            "hide the strong winds, and with them energy."
        )
    month = series.seconds.astype("M8[s]").astype("M8[M]").astype(int) % 12
    days = np.bincount(month, covered_s, 12) / _DAY
    cure = "Extend them with `jaxwake climate --reference`."
    thin = [calendar.month_name[index + 1] for index in np.flatnonzero(days < _FEWEST_DAYS).tolist()]
    if thin and days.sum() < _YEAR_DAYS:
        messages.warn(f"{series.file}: {days.sum():.3g} days of records are not a year's climate. {cure}")
    elif thin:
        messages.warn(f"{series.file}: there are few records or none of {some_of(thin)}. {cure}")
    factor = _DAYS / np.maximum(days, _FEWEST_DAYS)
    even = _EVEN_BUT_FOR_A_DAY if by_step else _EVEN
    if np.ptp(series.seconds) < _YEAR_DAYS * _DAY or factor.max() < factor.min() * (1 + even):
        return covered_s
    weight = covered_s * factor[month]
    messages.note(
        f"{series.file}: the months are unevenly covered, so each is weighted by its days. That takes the "
        f"mean speed from {np.average(series.speed, weights=covered_s):.2f} to "
        f"{np.average(series.speed, weights=weight):.2f} m/s."
    )
    return weight


def period(measured: Series, usable: Series) -> dict[str, str | float]:
    """When a record begins and ends, and the fraction of that time that its usable rows cover."""
    if not measured.timed:
        return {}
    first, last = (str(np.datetime64(round(s), "s")).replace("T", " ") for s in measured.seconds[[0, -1]])
    steps = np.ptp(measured.seconds) / max(measured.step_s, 1e-3) + 1
    coverage = min(len(usable.speed) / steps, 1.0)
    return {"first_time": first, "last_time": last, "step_s": measured.step_s, "coverage": float(coverage)}
