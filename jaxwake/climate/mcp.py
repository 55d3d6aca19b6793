"""Measure-correlate-predict: filling and extending a mast's record from a long one nearby."""

from typing import NamedTuple

import numpy as np

from jaxwake.climate.sectors import sector_of
from jaxwake.core.errors import InputError, Messages
from jaxwake.core.series import Series

_SECTORS = 12
_FEWEST, _FEWEST_IN_SECTOR = 100, 30  # reference records that are concurrent with the mast's


class LongTerm(NamedTuple):
    series: Series
    weight: np.ndarray  # the seconds that each record stands for
    correlation: float
    concurrent: int
    predicted: int


def extend(mast: Series, reference: Series, messages: Messages) -> LongTerm:
    """The mast's records, with predicted ones for the reference's times that it lacks.

    Each sector of the reference gets a veer, and a line that keeps the mast's mean and variance. Least
    squares would lose the variance that the line does not explain, and with it energy.
    """
    after = np.searchsorted(reference.seconds, mast.seconds - reference.step_s / 2, side="right")
    partner = np.minimum(after, len(reference.seconds) - 1)
    shared = np.abs(reference.seconds[partner] - mast.seconds) <= reference.step_s / 2
    at_mast, partner = mast.take(shared), partner[shared]
    at_reference, concurrent = reference.take(partner), len(np.unique(partner))
    if concurrent < _FEWEST or not (np.ptp(at_mast.speed) and np.ptp(at_reference.speed)):
        raise InputError(
            f"{mast.file} and {reference.file} have {concurrent} times in common, and at least {_FEWEST} "
            "with varying wind are needed. Give a reference that covers the mast's period."
        )
    correlation = float(np.corrcoef(at_mast.speed, at_reference.speed)[0, 1])
    if correlation < 0.7:
        messages.warn(
            f"{reference.file} follows the mast poorly (r = {correlation:.2f}), so the long-term climate "
            "is uncertain. Check that both use one time zone."
        )
    sector = sector_of(reference.direction_deg, _SECTORS)
    fits = []
    for index in range(_SECTORS):
        own = sector[partner] == index
        enough = len(np.unique(partner[own])) >= _FEWEST_IN_SECTOR and np.ptp(at_reference.speed[own]) > 0
        fits.append(
            _fit(at_mast.take(own), at_reference.take(own)) if enough else _fit(at_mast, at_reference)
        )
    slope, offset, veer = np.array(fits)[sector].T
    measured_s = np.bincount(partner, minlength=len(sector)) * mast.step_s
    # Each reference step is weighted by the time in it that the mast's records do not cover.
    missing_s = np.where(_covered(mast, reference), 0, np.maximum(reference.step_s - measured_s, 0))
    gaps = missing_s > 0
    seconds = np.append(mast.seconds, reference.seconds[gaps])
    speed = np.append(mast.speed, np.maximum(slope * reference.speed + offset, 0)[gaps])
    direction = np.append(mast.direction_deg, (reference.direction_deg + veer)[gaps] % 360)
    order = np.argsort(seconds, kind="stable")
    joined = Series(mast.file, seconds, speed, direction, mast.height_m, mast.columns).take(order)
    weight = np.append(np.full(len(mast.speed), mast.step_s), missing_s[gaps])[order]
    return LongTerm(joined, weight, correlation, concurrent, int(gaps.sum()))


def _covered(mast: Series, reference: Series) -> np.ndarray:
    """Which of the reference's steps lie inside a longer step of the mast."""
    if mast.step_s <= reference.step_s:
        return np.zeros(len(reference.seconds), bool)
    ends = (np.searchsorted(mast.seconds, reference.seconds + side * mast.step_s / 2) for side in (-1, 1))
    return np.not_equal(*ends)


def _fit(at_mast: Series, at_reference: Series) -> tuple[float, float, float]:
    slope = at_mast.speed.std() / at_reference.speed.std()
    turn = at_mast.speed * np.exp(1j * np.radians(at_mast.direction_deg - at_reference.direction_deg))
    return slope, at_mast.speed.mean() - slope * at_reference.speed.mean(), np.degrees(np.angle(turn.sum()))
