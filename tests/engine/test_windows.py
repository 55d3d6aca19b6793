"""Pairs met only in windows of directions, against plain NumPy, which meets them in all."""

import jax
import numpy as np
import pytest

import jaxwake
from jaxwake.engine import blocks
from jaxwake.engine.build import exact_farm
from jaxwake.engine.kernels import choose
from tests import reference
from tests.engine.test_against_numpy import LARGE, SMALL
from tests.support import exact_aep, slow_where

RANDOM = np.random.default_rng(0)
RULES = {"wake": "jensen", "wake_decay": 0.06, "rotor": "overlap", "superposition": "rss", "thrust": "free"}
LAYOUTS = np.array(
    [RANDOM.uniform(0, 3000, (8, 2)), RANDOM.uniform(0, 150, (8, 2)), 170.0 * np.arange(8)[:, None] * [0, 1]]
)
DIRECTIONS = {
    "even": np.arange(72) * 5.0,
    "odd": np.arange(75) * 4.8 + 1,
    "backwards-with-a-gap": np.arange(80, 10, -1) * 4.0,
    "rounded": np.round(np.arange(64) * 5.625),
}


def rose_of(directions):
    weights = np.random.default_rng(1).random((3, len(directions)))
    return np.column_stack([directions, weights[0] / weights[0].sum(), 7 + 4 * weights[1], 2 + weights[2]])


def load(rose, **flags):
    problem = jaxwake.load(**{"turbine": SMALL, "wind": rose, "directions": len(rose)} | RULES | flags)
    assert choose.sums_in_windows(exact_farm(problem)) and problem.slices == 1
    return problem


@pytest.mark.parametrize("name", slow_where(lambda name: name in ("even", "rounded"), DIRECTIONS))
def test_no_wake_is_left_out_on_any_rose(name):
    rose, mask = rose_of(DIRECTIONS[name]), np.arange(8) != 2
    expected = [reference.weibull_aep([SMALL] * 7, xy[mask], rose, **RULES) for xy in LAYOUTS]
    assert exact_aep(load(rose), LAYOUTS, mask) == pytest.approx(expected, rel=1e-10)


def test_two_types_beside_fixed_turbines():
    rose, types, rules = rose_of(DIRECTIONS["even"]), [0, 1, 1, 0, 0], RULES | {"superposition": "linear"}
    layout, turbines = LAYOUTS[0] / 3, [(SMALL, LARGE)[kind] for kind in [*types, 1, 1, 1]]
    fixed = {"layout": layout[5:].tolist(), "turbine": LARGE}
    problem = load(rose, turbine=[SMALL, LARGE], types=types, fixed=fixed, **rules)
    speeds, kw = np.arange(3.0, 26), 0.0
    for direction, frequency, a, k in rose:
        chance = np.exp(-(((speeds - 0.5) / a) ** k)) - np.exp(-(((speeds + 0.5) / a) ** k))
        kw += (
            frequency
            * reference.turbine_power(turbines, layout, direction, speeds, **rules)[:5].sum(axis=0)
            @ chance
        )
    assert exact_aep(problem, layout[:5]) == pytest.approx(kw * 8760e-6, rel=1e-10)


@pytest.mark.slow
@pytest.mark.usefixtures("optimized")
def test_enough_pairs_for_several_batches_and_a_coordinate_that_is_no_number():
    problem, layouts = jaxwake.load("hornsrev1", thrust="free"), np.empty((3, 80, 2))
    layouts[:] = problem.layout
    layouts[1, 5], layouts[2, 7, 0] = np.nan, np.inf
    farm = exact_farm(problem)
    with jax.enable_x64(True):
        expected = jax.jit(blocks.energy)(farm.planned(compass=None), layouts[:1] - problem.origin)
    found = jaxwake.aep(problem, layouts)
    assert found[0] == pytest.approx(float(expected[0]), rel=2e-5) and np.isnan(found[1:]).all()


@pytest.mark.slow
@pytest.mark.parametrize("name", ["even", "odd"])
@pytest.mark.usefixtures("optimized")
def test_gradients(name):
    layout, step = LAYOUTS[0] / 3, 1e-5 * np.random.default_rng(2).normal(size=(6, 2))
    problem = load(rose_of(DIRECTIONS[name]), fixed=layout[6:].tolist())
    ahead, behind = exact_aep(problem, [layout[:6] + step, layout[:6] - step])
    with jax.enable_x64(True):
        slope = jax.grad(lambda xy: jaxwake.aep(problem, xy))(layout[:6])
    assert (np.asarray(slope) * step).sum() == pytest.approx((ahead - behind) / 2, rel=1e-4)
