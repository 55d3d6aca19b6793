"""Dropping the records of a series that cannot be trusted, and keeping its calms."""

import math
from dataclasses import replace

import numpy as np

from jaxwake.core.errors import InputError, Messages
from jaxwake.core.series import Series

FASTEST = 75.0  # m/s, as a mean over minutes
_STUCK_RECORDS = 6
_CALM, _RESTING_VANE = 1.0, 2.5  # m/s, below which cups and vanes rest
_LIGHT = 4.0  # m/s, below which a logger may give no direction
_COARSE_VANE = 72  # a vane with this few distinct values can show one for hours without being stuck
_DAY = 86_400
_USUAL_CALM_S, _LONGEST_CALM_S = 3 * _DAY, 14 * _DAY


def clean(series: Series, messages: Messages) -> tuple[Series, dict[str, int]]:
    """The usable records, and how many were dropped for each reason."""
    vane, series = series.direction_deg, _with_calms(series, messages)
    speed, direction = series.speed, series.direction_deg
    faults = {
        "missing": np.isnan(speed + direction),
        "implausible": (speed < 0) | (speed > FASTEST) | (direction < 0) | (direction > 360),
        "stuck": _stuck_cups(series, messages),
    }
    if len(np.unique(direction[~faults["missing"]])) > _COARSE_VANE:
        faults["stuck"] |= is_stuck(vane) & (_mean_of_runs(speed, vane) >= _RESTING_VANE)
    kept, dropped = np.ones(len(speed), bool), {}
    for reason, faulty in faults.items():
        dropped[reason] = int((faulty & kept).sum())
        kept &= ~faulty
    reasons = ", ".join(f"{count:,} {reason}" for reason, count in dropped.items() if count)
    if 2 * kept.sum() < len(kept) or not kept.any():
        raise InputError(
            f"{series.file}: only {kept.sum():,} of {len(kept):,} records of {' and '.join(series.columns)} "
            f"can be used ({reasons}). Check the columns and units, or remove the rows that have no data."
        )
    if reasons:
        # Every record has a few gaps, so those get only a note.
        say = messages.warn if kept.mean() < 0.99 else messages.note
        say(f"{series.file}: {(~kept).sum():,} of {len(kept):,} records were dropped: {reasons}.")
    return series.take(kept), dropped


def _with_calms(series: Series, messages: Messages) -> Series:
    """Many loggers give no direction in a calm. Such a record gets that of the wind before it."""
    speed, direction = series.speed, series.direction_deg
    lost = ~((direction >= 0) & (direction <= 360))
    light, strong = (speed >= 0) & (speed < _LIGHT), speed >= _LIGHT
    if not (lost & light).any() or lost.all():
        return series
    # A broken vane fails in any wind. Keeping only the light winds of such a time would lower the energy.
    if strong.any() and lost[light].mean() <= 2 * lost[strong].mean():
        return series
    calms = lost & light & ~(_of_runs(np.fmax, speed, lost.astype(float)) >= _LIGHT)
    last = np.maximum.accumulate(np.where(lost, np.argmin(lost), np.arange(len(lost))))
    messages.note(f"{series.file}: {calms.sum():,} calm records have no direction, and are kept.")
    return replace(series, direction_deg=np.where(calms, direction[last], direction))


def _stuck_cups(series: Series, messages: Messages) -> np.ndarray:
    speed = series.speed
    still, calm = is_stuck(speed), speed < _CALM
    if not (still & calm).any():
        return still
    lengths = _run_lengths(speed)
    seconds = np.repeat(lengths, lengths) * series.step_s
    iced = seconds > _LONGEST_CALM_S
    for other in series.levels.values():  # it is not a calm if another height measures wind
        iced |= _mean_of_runs(other, speed) > _LIGHT
    if (long := seconds[still & calm & ~iced].max(initial=0)) > _USUAL_CALM_S:
        messages.warn(
            f"{series.file}: a calm of {long / _DAY:.3g} days is kept. If the anemometer was iced or broken, "
            "remove those rows."
        )
    return still & (~calm | iced)


def _run_lengths(values: np.ndarray) -> np.ndarray:
    return np.diff(np.flatnonzero(np.diff(values, prepend=np.nan) != 0), append=len(values))


def _of_runs(reduction: np.ufunc, values: np.ndarray, by: np.ndarray) -> np.ndarray:
    """For each record, `values` reduced over the run of neighbouring records with the same value of `by`."""
    lengths = _run_lengths(by)
    return np.repeat(reduction.reduceat(values, np.cumsum(lengths) - lengths), lengths)


def _mean_of_runs(values: np.ndarray, by: np.ndarray) -> np.ndarray:
    return _of_runs(np.add, np.nan_to_num(values), by) / _of_runs(np.add, np.ones(len(by)), by)


def is_stuck(values: np.ndarray) -> np.ndarray:
    """Which records are in a run of one value that is too long for chance."""
    lengths = _run_lengths(values)
    # A logger that rounds to whole knots repeats itself often, so its runs must be longer to count.
    repeats = min((lengths > 1).sum() / (len(lengths) + 1), 0.9)
    by_chance = 1 + math.log(1e-4) / math.log(repeats) if repeats else 0
    return np.repeat(lengths, lengths) >= max(_STUCK_RECORDS, by_chance)
