"""Comparing methods by their runs' scores, of which higher is better."""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

MOST_PAIRED = 30
"""Of the methods and settings on a problem, the best so many are compared in pairs."""


class Pair(NamedTuple):
    first: int
    second: int
    a12: float
    """Vargha and Delaney's effect size: the chance that a run of the first beats one of the second."""
    p_uncorrected: float
    p_value: float


def ranked(scores: Sequence[np.ndarray]) -> list[tuple[int | None, float]]:
    """Each group's place by its median, and the p-value of its difference from the first, if it has runs."""
    scores, order = _tied_and_ordered(scores)
    medians = {index: np.median(scores[index]) for index in order}
    p_values = {pair.second: pair.p_value for pair in _tested(scores, [(order[0], one) for one in order[1:]])}
    places = {
        index: 1 + sum(bool(other > own) for other in medians.values()) for index, own in medians.items()
    }
    return [(places.get(index), p_values.get(index, np.nan)) for index in range(len(scores))]


def pairs(scores: Sequence[np.ndarray]) -> list[Pair]:
    """Every pair of the groups that have runs, the better placed one first."""
    scores, order = _tied_and_ordered(scores)
    return _tested(scores, list(combinations(order[:MOST_PAIRED], 2)))


def _tied_and_ordered(scores: Sequence[np.ndarray]) -> tuple[list[np.ndarray], list[int]]:
    """The scores rounded so that rounding errors tie, and the groups with runs from the best median down."""
    rounded = [np.array([float(f"{value:.11g}") for value in score]) for score in scores]
    with_runs = (index for index, score in enumerate(rounded) if len(score))
    return rounded, sorted(with_runs, key=lambda index: -np.median(rounded[index]))


def _tested(scores: Sequence[np.ndarray], chosen: list[tuple[int, int]]) -> list[Pair]:
    """By Mann and Whitney's test, two-sided, with Holm's correction for the number of pairs."""
    if not chosen:
        return []
    from scipy.stats import mannwhitneyu

    tests = [mannwhitneyu(scores[first], scores[second]) for first, second in chosen]
    raw = np.nan_to_num([test.pvalue for test in tests], nan=1)
    rising, corrected = np.argsort(raw), np.empty(len(raw))
    corrected[rising] = np.maximum.accumulate(raw[rising] * np.arange(len(raw), 0, -1)).clip(max=1)
    return [
        Pair(first, second, float(test.statistic) / len(scores[first]) / len(scores[second]), *p_values)
        for (first, second), test, *p_values in zip(
            chosen, tests, raw.tolist(), corrected.tolist(), strict=True
        )
    ]
