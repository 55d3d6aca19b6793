"""The kernels that large farms take, and those that a GPU takes, against plain NumPy."""

import jax
import numpy as np
import pytest

import jaxwake
from jaxwake.engine import blocks, build, power_fit
from jaxwake.engine.energy import mean_power
from jaxwake.engine.kernels import choose
from jaxwake.runtime.numerics import astype
from tests import reference
from tests.engine.test_against_numpy import LARGE, ROSE, SMALL, label
from tests.support import exact_aep, kernels_of_a_gpu, slow_where

RANDOM = np.random.default_rng(0)
LAYOUTS = {
    "spread": RANDOM.uniform(0, 6000, (53, 2)),
    "heaped": RANDOM.uniform(0, 300, (53, 2)),
    "along-and-abreast": 170 * np.arange(53)[:, None] * [np.sin(np.radians(10)), np.cos(np.radians(10))],
}


def model(rotor, superposition, thrust):
    rules = {"rotor": rotor, "superposition": superposition, "thrust": thrust}
    return {"wake": "jensen", "wake_decay": 0.06} | rules


MODELS = [
    model("overlap", "rss", "local"),
    model("centre", "max", "local"),
    model("overlap", "linear", "free"),
    model("cone", "rss", "free"),
]


@pytest.mark.parametrize("rules", slow_where(lambda rules: rules != MODELS[0], MODELS), ids=label)
@pytest.mark.usefixtures("optimized")
def test_no_wake_is_left_out(rules):
    problem, mask = jaxwake.load(turbine=SMALL, wind=ROSE, directions=4, **rules), np.arange(53) % 9 != 4
    expected = [
        reference.weibull_aep([SMALL] * mask.sum(), xy[mask], ROSE, **rules) for xy in LAYOUTS.values()
    ]
    assert exact_aep(problem, list(LAYOUTS.values()), mask) == pytest.approx(expected, rel=1e-10)
    assert jaxwake.aep(problem, list(LAYOUTS.values()), mask) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(("count", "superposition"), [(1, "rss"), (7, "max"), (13, "linear")])
def test_the_cone_counts_each_source_once_when_passes_overlap(count, superposition):
    rules, layout = model("cone", superposition, "free"), LAYOUTS["spread"][:count] / 8
    problem = jaxwake.load(turbine=SMALL, wind=ROSE, directions=4, **rules)
    assert build.exact_farm(problem).plan.mirrored
    expected = reference.weibull_aep([SMALL] * count, layout, ROSE, **rules)
    assert exact_aep(problem, layout) == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("superposition", ["rss", "max"])
def test_half_a_mirrored_rose_serves_the_sector_rule(superposition):
    problem = jaxwake.load(turbine=SMALL, wind=ROSE, directions=4, **model("sector", superposition, "free"))
    farm, mask = build.exact_farm(problem), np.arange(9)[None] != 4
    with jax.enable_x64(True):
        half, whole = (
            jax.jit(blocks.turbine_energy)(farm.planned(mirrored=mirrored), LAYOUTS["heaped"][None, :9], mask)
            for mirrored in (farm.plan.mirrored, False)
        )
    assert farm.plan.mirrored
    np.testing.assert_allclose(half, whole, rtol=1e-10)


def test_many_turbines_of_two_types():
    types, layout = np.arange(53) % 3 // 2, LAYOUTS["spread"] / 2
    problem = jaxwake.load(turbine=[SMALL, LARGE], types=types, wind=ROSE, directions=4, **MODELS[0])
    expected = reference.weibull_aep([(SMALL, LARGE)[kind] for kind in types], layout, ROSE, **MODELS[0])
    assert exact_aep(problem, layout) == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("thrust", ["free", "local"])
@pytest.mark.slow
@pytest.mark.usefixtures("optimized")
def test_gradients_of_many_turbines(thrust):
    problem = jaxwake.load(turbine=SMALL, wind=ROSE, directions=4, thrust=thrust)
    layout, step = LAYOUTS["spread"][:48] / 3, 1e-5 * RANDOM.normal(size=(48, 2))
    ahead, behind = exact_aep(problem, [layout + step, layout - step])
    with jax.enable_x64(True):
        slope = jax.grad(lambda xy: jaxwake.aep(problem, xy))(layout)
    assert (np.asarray(slope) * step).sum() == pytest.approx((ahead - behind) / 2, rel=1e-4)


@pytest.mark.parametrize("rules", MODELS[::2], ids=label)
@pytest.mark.slow
def test_the_kernels_that_a_gpu_gets_are_right(rules):
    problem, layout = jaxwake.load(turbine=SMALL, wind=ROSE, directions=4, **rules), LAYOUTS["spread"] / 2
    expected = reference.weibull_aep([SMALL] * 53, layout, ROSE, **rules)
    with kernels_of_a_gpu():
        assert jaxwake.aep(problem, layout) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(("ct", "at_cut_in"), [(0.3, 0), (1.0, 0), (0.8, 40)])
@pytest.mark.parametrize("rated_at", [7.5, 12])
def test_fitted_responses_keep_their_bounds(ct, at_cut_in, rated_at):
    turbine = {
        "diameter": 80,
        "wind_speed": [4, 7, rated_at, 25],
        "power_kw": [at_cut_in, 50, 2000, 2000],
        "ct": [ct] * 4,
    }
    problem = jaxwake.load(turbine=turbine, wind=[(270, 1, 8, 2)], thrust="free")
    speeds, total = np.arange(4.0, 26), np.linspace(0, 1.5, 30_001)
    chance = -np.diff(np.exp(-((np.arange(3.5, 26) / 8) ** 2)))
    deficit = (1 - np.sqrt(1 - ct)) * total
    expected = reference.curve(turbine, "power_kw", speeds * np.maximum(1 - deficit[:, None], 0)) @ chance
    for make, bound, deepest in (
        (build.fast_farm, power_fit.ACCURATE_BOUND, np.inf),
        (build.surrogate_farm, power_fit.SURROGATE_BOUND, 0.5),
    ):
        farm = jax.device_put(astype(make(problem), "float32"))
        assert farm.plan.power_table is not None
        kw = jax.jit(mean_power)(farm, np.float32(total)[:, None, None, None], 0, None, None).ravel()
        assert np.abs(kw - expected)[deficit <= deepest].max() <= bound * expected[0]


@pytest.mark.parametrize(
    ("flags", "plan", "count", "kernel"),
    [
        ({}, {}, 80, "listed_wakes"),  # the example in the docstring of choose.py
        ({}, {"differentiated": True}, 80, "listed_wakes"),
        ({"superposition": "max"}, {"differentiated": True}, 80, "coupled"),
        ({"blockage": "self-similar"}, {}, 80, "coupled"),
        ({}, {}, 47, "coupled"),
        ({}, {"used_once": True}, 80, "coupled"),
        ({"wake": "bastankhah"}, {}, 24, "listed_wakes"),
        ({"thrust": "free"}, {}, 80, "window_sums"),
        ({"thrust": "free", "directions": 12}, {}, 80, "symmetric_pairs"),
        ({"thrust": "free", "directions": 12, "superposition": "max"}, {}, 80, "free_thrust"),
        ({"rotor": "cone", "directions": 12}, {}, 80, "cone"),
    ],
)
def test_the_table_picks_the_kernel(flags, plan, count, kernel):
    farm = build.exact_farm(jaxwake.load("hornsrev1", **flags)).planned(**plan)
    run = choose.pick(choose.UPWIND_FIRST if farm.plan.upwind_first else choose.INDEPENDENT, farm, count).run
    assert getattr(run, "func", run).__module__ == f"jaxwake.engine.kernels.{kernel}"
