"""`power` and `flow`: against PyWake where it is installed, NumPy, the sum that is `aep`, and by hand."""

import jax
import numpy as np
import pytest
from pytest import approx

import jaxwake
from benchmarks.research import power_errors
from jaxwake.core.registry import WAKES
from tests import reference
from tests.engine.test_against_pywake import HAVE_PYWAKE, ROSE, SPEEDS, TYPES
from tests.engine.test_physical_inputs import HUBS, KINDS, MODELS, SHEARED, XY, farm, named, two_types
from tests.support import UTM, kernels_of_a_gpu

DIRECTION, SPEED = np.array([265.0, 3.5, 84.2, 181.0, 270.0]), np.array([7.3, 9.1, 11.4, 5.2, 26.0])


@pytest.mark.parametrize("thrust", ["local", pytest.param("free", marks=pytest.mark.slow)])
def test_single_cases_and_grids_of_them_against_numpy(thrust):
    model = {
        "wake": "jensen",
        "wake_decay": 0.05,
        "rotor": "overlap",
        "superposition": "rss",
        "thrust": thrust,
    }
    problem, own = farm(turbine=TYPES, types=KINDS, layout=XY + UTM, **model), [TYPES[kind] for kind in KINDS]
    expected = np.array([reference.turbine_power(own, XY, one, SPEED, **model).T for one in DIRECTION])

    def found(direction, speed):
        return np.asarray(jaxwake.power(problem, XY + UTM, direction, speed))

    assert found(DIRECTION, SPEED) == approx(expected[range(5), range(5)], abs=0.05)
    assert found(DIRECTION[:, None], SPEED) == approx(expected, abs=0.05)
    rows, columns = np.divmod(np.random.default_rng(0).permutation(25)[:22], 5)
    assert found(DIRECTION[rows], SPEED[columns]) == approx(expected[rows, columns], abs=0.05)


@pytest.mark.slow
@pytest.mark.skipif(not HAVE_PYWAKE, reason="`make peers` installs PyWake")
@pytest.mark.parametrize("wake", WAKES)
def test_two_types_against_pywake(wake):
    assert max(power_errors(wake)) < 1e-4


@pytest.mark.slow
@pytest.mark.parametrize("model", MODELS[6:], ids=named)
def test_aep_is_its_sum_over_the_rose(model):
    problem, edges = farm(**model | {"directions": 12}), np.arange(2.5, 26)
    chance = -np.diff(np.exp(-((edges / ROSE[2, :, None]) ** ROSE[3, :, None]))) * ROSE[1, :, None]
    kw = np.asarray(jaxwake.power(problem, XY, ROSE[0, :, None], SPEEDS))
    assert (kw.sum(axis=-1) * chance).sum() * 8760e-6 == approx(float(jaxwake.aep(problem, XY)), rel=5e-5)


@pytest.mark.slow
@pytest.mark.parametrize("flags", [{}, {"thrust": "free"}], ids=str)
def test_a_large_farm_on_the_tuned_kernels_and_all_cores(flags, optimized):
    problem, direction = jaxwake.load("hornsrev1", **flags), np.arange(360) + 0.5
    wind, sector = problem.wind, np.arange(15, 375) // 30 % 12
    chance = -np.diff(np.exp(-((np.arange(2.5, 26) / wind.scale[:, None]) ** wind.shape[:, None])))
    kw = np.asarray(jaxwake.power(problem, problem.layout, direction[:, None], SPEEDS), float)
    gwh = np.einsum("dsn,ds->n", kw, (chance * wind.frequency[:, None])[sector]) * 8760e-6 / 30
    assert gwh == approx(np.asarray(jaxwake.aep(problem, problem.layout, per_turbine=True)), rel=1e-4)
    assert jaxwake.aep(problem, problem.layout, weibull_a=wind.scale) == approx(gwh.sum(), rel=1e-4)


@pytest.mark.slow
def test_keywords_masks_and_a_turbulence_for_each_case():
    problem, turbulence = two_types(wake="niayifar"), np.array([0.05, 0.08, 0.11, 0.14, 0.2])
    masks = np.arange(6) < np.array([[6], [4]])
    kw = jaxwake.power(
        problem, XY, DIRECTION, SPEED, masks, turbulence=turbulence, shear=0.2, types=1 - KINDS
    )
    assert kw.shape == (2, 5, 6) and not kw[1, :, 4:].any()
    for case in (0, 1):
        keys = {"types": 1 - KINDS[:4], "layout": XY[:4], "turbulence": turbulence[case], "shear": 0.2}
        expected = jaxwake.power(two_types(wake="niayifar", **keys), XY[:4], DIRECTION[case], SPEED[case])
        assert np.asarray(kw[1, case, :4]) == approx(np.asarray(expected[0]), rel=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("call", ["power", "flow"])
def test_gradients_by_every_argument_against_differences(call):
    problem = two_types(wake="bastankhah")
    at = {"direction": DIRECTION, "speed": SPEED}
    if call == "power":
        at |= {
            "layouts": XY,
            "hub_height": HUBS,
            "shear": np.array(0.15),
            "wake": jaxwake.wakes.Bastankhah(0.04),
        }
    else:
        at |= {"layout": XY, "points": np.c_[XY + 150, HUBS]}

    def total(arguments):
        return (getattr(jaxwake, call)(problem, **arguments) ** 2).sum()

    with jax.enable_x64(True):
        gradient = jax.grad(total)(at)
        for name, value in at.items():
            step = 1e-7 * np.mean(np.abs(leaf := jax.tree.leaves(value)[0]))
            along = step * np.random.default_rng(0).normal(size=np.shape(leaf))
            high, low = (
                float(total(at | {name: jax.tree.structure(value).unflatten([leaf + side * along])}))
                for side in (1, -1)
            )
            assert high != low
            assert float((jax.tree.leaves(gradient[name])[0] * along).sum()) == approx(
                (high - low) / 2, rel=1e-4
            )


def test_the_wind_behind_one_rotor_by_hand():
    problem, behind = farm(wake="jensen", wake_decay=0.05, **SHEARED), 1 - (1 - 0.2**0.5) * (40 / 60) ** 2
    points = np.array([[400, 0, 70], [400, 55, 70], [400, 0, 125], [400, 0, 135], [-50, 0, 20], [0, 400, 70]])
    free = 8 * (points[:, 2] / 55) ** 0.12
    lost = free[0] * (1 - behind) * np.array([[1, 1, 1, 0, 0, 0], [0, 0, 0, 0, 0, 1]])
    found = jaxwake.flow(problem, UTM[None], points + np.append(UTM, 0), [270, 180], 8)
    assert np.asarray(found) == approx(free - lost, rel=1e-5)


@pytest.mark.slow
def test_the_wind_at_a_hub_gives_its_power_among_fixed_turbines():
    problem = farm(wake="bastankhah", fixed=XY[:2] - 700)
    speeds = np.asarray(jaxwake.flow(problem, XY, XY, DIRECTION, SPEED))
    expected = np.asarray(jaxwake.power(problem, XY, DIRECTION, SPEED))
    assert reference.curve(TYPES[0], "power_kw", speeds) == approx(expected, abs=0.02)
    assert (speeds < 0.9 * SPEED[:, None]).any()


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda p: jaxwake.power(p, XY, [0, 90], [5, 6, 7]), "one value for each flow case"),
        (lambda p: jaxwake.power(p, XY, [0, np.nan], 8), "records that have gaps"),
        (lambda p: jaxwake.power(p, XY, 0, -1), "from 0 up"),
        (lambda p: jaxwake.power(p, XY, 0, 8, weibull_a=9), "does not depend on weibull_a"),
        (lambda p: jaxwake.flow(p, XY, [1, 2], 0, 8), r"shape \(M, 2\)"),
        (lambda p: jaxwake.flow(p, XY, [[1, 2, -3]], 0, 8), "above the ground"),
        (lambda p: jaxwake.flow("hornsrev1", XY, XY, 0, 8), "from jaxwake.load"),
    ],
)
def test_bad_cases(call, words):
    with pytest.raises(jaxwake.InputError, match=words):
        call(farm())


@pytest.mark.slow
def test_traced_cases_with_a_gap_inside_jit_and_on_the_kernels_of_a_gpu():
    problem, speed = farm(), np.where(SPEED < 6, np.nan, SPEED)
    expected = np.where(np.isnan(speed)[:, None], np.nan, jaxwake.power(problem, XY, DIRECTION, SPEED))
    with kernels_of_a_gpu():
        found = jaxwake.jit(jax.vmap(lambda speed: jaxwake.power(problem, XY, DIRECTION, speed)))(
            np.stack([speed] * 2)
        )
    assert np.asarray(found[1]) == approx(expected, rel=1e-5, nan_ok=True)


def test_nothing_to_score():
    assert jaxwake.power(farm(), XY, [], []).shape == (0, 6)
    assert jaxwake.power(farm(), np.zeros((0, 6, 2)), 0, 8).shape == (0, 1, 6)
    assert jaxwake.flow(farm(), XY, np.zeros((0, 2)), [0, 90], 8).shape == (2, 0)
