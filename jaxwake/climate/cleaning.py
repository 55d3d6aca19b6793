"""Dropping the records of a series that cannot be trusted."""

import math

import numpy as np

from jaxwake.core.errors import InputError, Messages
from jaxwake.core.series import Series

FASTEST = 75.0  # m/s, as a mean over minutes
_STUCK_RECORDS = 6
_CALM, _CALM_SECONDS = 1.0, 6 * 3600  # cups rest in a calm, but not for this long
_COARSE_VANE = 72  # with no more values than this, a vane rightly shows one for hours
_DAY = 86_400


def clean(series: Series, messages: Messages) -> tuple[Series, dict[str, int]]:
    """The usable records, and how many were dropped for each reason."""
    speed, direction = series.speed, series.direction_deg
    still = _stuck(speed, np.where(speed < _CALM, _CALM_SECONDS / max(series.step_s, 1), 0))
    if len(np.unique(direction)) > _COARSE_VANE:
        still |= _stuck(direction, np.where(speed < _CALM, np.inf, 0))
    faults = {
        "missing": np.isnan(speed + direction),
        "implausible": (speed < 0) | (speed > FASTEST) | (direction < 0) | (direction > 360),
        "stuck": still,
    }
    kept, dropped = np.ones(len(speed), bool), {}
    for reason, faulty in faults.items():
        dropped[reason] = int((faulty & kept).sum())
        kept &= ~faulty
    reasons = ", ".join(f"{count:,} {reason}" for reason, count in dropped.items() if count)
    if not kept.any():
        raise InputError(f"{series.file}: no record can be used ({reasons}). Check the columns and units.")
    if reasons:
        messages.warn(f"{series.file}: {(~kept).sum():,} of {len(kept):,} records were dropped: {reasons}.")
    return series.take(kept), dropped


def _stuck(values: np.ndarray, least: np.ndarray) -> np.ndarray:
    """Which records are in a run of one value that is too long for chance, and at least `least` long."""
    lengths = np.diff(np.flatnonzero(np.diff(values, prepend=np.nan) != 0), append=len(values))
    # A logger that rounds to whole knots repeats itself often, so its runs must be longer to count.
    repeats = min((lengths > 1).sum() / (len(lengths) + 1), 0.9)
    by_chance = 1 + math.log(1e-4) / math.log(repeats) if repeats else 0
    return np.repeat(lengths, lengths) >= np.maximum(least, max(_STUCK_RECORDS, by_chance))


def warn_if_no_climate(series: Series, messages: Messages, covered_s: float | None = None) -> None:
    """Say so if the records are too few or too coarse to stand for the wind of a year."""
    if not series.timed:
        if len(series.speed) < 1000:
            messages.warn(f"{series.file}: {len(series.speed)} records are not a year's climate.")
        return
    if (days := (covered_s or len(series.speed) * series.step_s) / _DAY) < 330:
        messages.warn(
            f"{series.file}: {days:.3g} days of records are not a year's climate. "
            "Extend them with `jaxwake climate --reference`."
        )
    if series.step_s > 3 * 3600:
        messages.warn(
            f"{series.file}: the records are {series.step_s / 3600:.3g} hours apart. Means over so long "
            "hide the strong winds, and with them energy."
        )
