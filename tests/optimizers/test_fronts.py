"""Sorting by two objectives, and the aims that spread a search along a front."""

import jax
import numpy as np
import pytest
from pytest import approx

from jaxwake_optimizers import fronts
from jaxwake_optimizers.methods.auto_aims import Course
from jaxwake_optimizers.methods.nsga2 import fittest_first


def not_beaten(values, among):
    def beats(one, other):
        return (values[one] >= values[other]).all() and (values[one] > values[other]).any()

    return [own for own in among if not any(beats(other, own) for other in among)]


def test_the_unbeaten_are_those_of_a_comparison_of_all_pairs_and_come_once():
    values = np.random.default_rng(0).integers(0, 12, (80, 2)).astype(float)
    values = values[values.sum(axis=1) < 14]
    expected = np.unique(values[not_beaten(values, range(len(values)))], axis=0)[::-1]
    assert len(expected) > 4
    np.testing.assert_array_equal(values[fronts.unbeaten(values)], expected)


def test_thinning_keeps_both_ends_and_as_many_as_were_asked_for_across_a_gap():
    along = np.r_[np.linspace(0, 0.2, 300), np.linspace(0.8, 1, 30)]
    kept = along[fronts.spread_along(np.column_stack([along, 1000 * (1 - along)]), 12)]
    assert (kept[0], kept[-1], len(set(kept))) == (1, 0, 12)
    assert (kept < 0.5).sum() == approx(6, abs=1)


def test_nsga2_selects_as_the_paper_does():
    random = np.random.default_rng(1)
    levels = random.random((60, 2)).astype(np.float32) * [1, 50]
    scores = np.where(np.arange(60) < 45, 1, -random.random(60))
    left, expected = list(range(45)), []
    while left:
        front = sorted(not_beaten(levels, left), key=lambda own: levels[own, 0])
        gaps = np.abs(levels[front[2:]] - levels[front[:-2]]) / np.maximum(
            np.ptp(levels[front], axis=0), 1e-9
        )
        expected += [set(front[:1] + front[-1:]), *({front[1 + at]} for at in np.argsort(-gaps.sum(axis=1)))]
        left = [own for own in left if own not in front]
    expected += [{45 + at} for at in np.argsort(-scores[45:])]
    found = iter(jax.jit(fittest_first, static_argnums=2)(levels, scores, 60).tolist())
    assert [{next(found) for _ in some} for some in expected] == expected


@pytest.mark.parametrize("power", [4, 0.6], ids=["bulging", "hollow"])
def test_the_aims_settle_on_their_places(power):
    """A weighted sum would find only the two ends of the hollow front."""
    turn = np.linspace(0, np.pi / 2, 4000)
    parts = np.column_stack([np.cos(turn), np.sin(turn)]) ** (2 / power)
    front, course, reached = 20 + parts * [3, 40], Course.of(9), np.zeros(9)
    for visit in range(18 * 12):
        best = course.aim(visit, front, 20)[0].level(*front.T, np).argmax()
        reached[course.place_of(visit)] = parts[best] @ [1, -1]
        course = course.after([front[best, None]], front)
    assert reached == approx(fronts.places(9), abs=0.02)
