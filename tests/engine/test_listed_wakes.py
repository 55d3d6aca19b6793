"""Listed wakes: a GPU's lists when they overflow, the gradients, and the speeds left out."""

from contextlib import nullcontext
from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxwake
from jaxwake.core.wake import Inflow
from jaxwake.engine import blocks, build
from jaxwake.engine.kernels import choose, plateau
from jaxwake.engine.pairs import pair_at
from jaxwake.runtime.numerics import astype
from tests import reference
from tests.engine.test_against_numpy import LARGE, ROSE, SMALL
from tests.engine.test_fast_paths import LAYOUTS, model
from tests.support import exact_aep, kernels_of_a_gpu

RULES = model("overlap", "linear", "local")
TYPES = np.arange(53) % 3 // 2
MASK = np.arange(53) % 9 != 4
ON_DEVICE = {"cpu": nullcontext, "gpu": kernels_of_a_gpu}


@dataclass(frozen=True)
class Cosine(jaxwake.wakes.Wake):
    decay: float = 0.075
    has_edge = True

    def deficit(self, pair, inflow):
        radius = pair.source_radius + self.decay * pair.along
        shape = 1 + jnp.cos(jnp.pi * jnp.minimum(pair.off_axis / radius, 1))
        return (1 - jnp.sqrt(1 - inflow.ct)) * (pair.source_radius / radius) ** 2 * shape * inflow.speed / 30

    def envelope(self, pair):
        return pair.source_radius, self.decay


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rules", "types", "layouts"),
    [
        (RULES, np.zeros(53, int), list(LAYOUTS.values())),  # in a row of 53, a list of 14 overflows thrice
        (model("centre", "max", "local"), TYPES, [LAYOUTS["heaped"], LAYOUTS["spread"] / 2]),
        (RULES | {"wake": "gaussian", "rotor": "centre"}, np.zeros(131, int), None),
    ],
    ids=["tight", "mixed", "large"],
)
def test_a_gpus_lists_against_numpy_in_a_users_jit(rules, types, layouts):
    layouts = layouts or [np.random.default_rng(0).uniform(0, 3000, (len(types), 2))]
    turbines = {"turbine": [SMALL, LARGE], "types": types} if types.any() else {"turbine": SMALL}
    problem, mask = jaxwake.load(wind=ROSE, directions=4, **turbines, **rules), np.arange(len(types)) % 9 != 4
    used = [(SMALL, LARGE)[kind] for kind in types[mask]]
    expected = [reference.weibull_aep(used, xy[mask], ROSE, **rules) for xy in layouts]
    with kernels_of_a_gpu(), jax.enable_x64(True):
        assert choose.lists_wakes(build.exact_farm(problem), len(types))
        found = jax.jit(jax.vmap(lambda xy: jaxwake.aep(problem, xy, mask)))(np.array(layouts))
    np.testing.assert_allclose(found, expected, rtol=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("device", "wake", "mixed"),
    [
        ("cpu", "turbopark", True),
        ("cpu", Cosine(), False),
        ("gpu", "niayifar", True),
        ("gpu", Cosine(), False),
    ],
    ids=str,
)
def test_gradients_against_the_general_kernels(device, wake, mixed):
    turbines = {"turbine": [SMALL, LARGE], "types": TYPES, "shear": 0.1} if mixed else {"turbine": SMALL}
    problem = jaxwake.load(wind=ROSE, wind_height=70, directions=4, wake=wake, turbulence=0.07, **turbines)
    farm, xy = build.exact_farm(problem), np.array([LAYOUTS["spread"] / 3, LAYOUTS["spread"] * [0.05, 1]])
    mask, weights = np.array([MASK, MASK[::-1]]), np.random.default_rng(0).uniform(0, 1, (2, 53))
    with jax.enable_x64(True):
        both = jax.jit(blocks.energy_and_gradient)
        expected = both(farm.planned(general=True, used_once=True), xy, mask, weights=weights)
        with ON_DEVICE[device]():
            assert choose.lists_wakes(farm.planned(differentiated=True), 53)
            found = both(farm, xy, mask, weights=weights)
    for part, due in zip(found, expected, strict=True):
        np.testing.assert_allclose(part, due, atol=1e-6 * np.abs(due).max())


@pytest.mark.slow
@pytest.mark.usefixtures("optimized")
def test_float32_gradients_as_users_compile_them():
    problem = jaxwake.load("hornsrev1", wake="niayifar", turbulence=0.07, directions=24).centred()
    xy = np.float32(problem.layout[:40] + np.random.default_rng(0).normal(0, 150, (40, 2)))
    found = jax.grad(lambda xy: jaxwake.aep(problem, xy))(xy)
    farm = astype(build.exact_farm(problem, general=True), "float32").planned(used_once=True)
    expected = jax.jit(blocks.energy_and_gradient)(farm, xy[None])[1][0]
    np.testing.assert_allclose(found, expected, atol=1e-4 * np.abs(expected).max())


@pytest.mark.parametrize(("gap_m", "left_out"), [(1500, True), (170, False)])
def test_fast_speeds_are_left_out_only_where_no_wake_brings_them_below_rated(gap_m, left_out):
    problem = jaxwake.load(turbine=SMALL, wind=ROSE, directions=4, **RULES)
    farm, along = jax.device_put(astype(build.exact_farm(problem), "float32")), gap_m * np.arange(53.0)
    assert farm.plan.plateau.ends.tolist() == pytest.approx([14, 25])
    layout = along[:, None] * [np.sin(np.radians(10)), np.cos(np.radians(10))]
    slowest = reference.turbine_power([SMALL] * 53, layout, 190, [20], **RULES).min()
    assert (slowest == 2000) == left_out
    assert (
        plateau.may_leave(farm, np.float32(along[:, None]), jnp.zeros((53, 1)), None, None).item() != left_out
    )
    expected = reference.weibull_aep([SMALL] * 53, layout, ROSE, **RULES)
    assert exact_aep(problem, layout) == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize(
    "power_kw",
    [[0, 150, 1000, 2000, 1999], [0, 150, 1000, 1900, 2000], [0, 150, 1000, 0, 0]],
    ids=["derated", "rising", "stopped"],
)
def test_a_curve_with_no_flat_top_has_no_plateau(power_kw):
    problem = jaxwake.load(turbine=SMALL | {"power_kw": power_kw}, wind=ROSE, as_given=True)
    assert plateau.plateau_of(problem.turbines, np.arange(3.0, 26)) is None


@pytest.mark.parametrize("wake", ["jensen", "bastankhah", "niayifar", "turbopark"])
def test_no_deficit_is_above_its_ceiling(wake):
    farm = build.exact_farm(jaxwake.load(turbine=SMALL, wind=ROSE, wake=wake, turbulence=0.05))
    along, across, ct, ambient, added = np.random.default_rng(0).random((5, 20_000))

    @jax.jit
    def both(farm):
        pair = pair_at(farm, 4000 * along**2, 600 * across**2, None, None)._replace(image_off_axis=None)
        inflow = Inflow(0.6 * ct, 1, 1, 0.05 + 0.1 * ambient + 0.2 * added, 0.05 + 0.1 * ambient)
        (ceiling,) = farm.wake.ceilings(pair, jnp.array(0.6), Inflow(jnp.zeros(()), 1, 1, 0.05, 0.05))
        return farm.wake.deficit(farm.wake.geometry(pair), inflow), ceiling

    with jax.enable_x64(True):
        deficit, ceiling = map(np.asarray, both(farm))
    assert (deficit <= ceiling + 1e-12).all() and (deficit > 0.4 * ceiling).any()
