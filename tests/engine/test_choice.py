"""A choice of turbine types for each layout, against the exact energy of a problem that has those types."""

from dataclasses import replace

import jax
import numpy as np
import pytest

import jaxwake
from jaxwake.core.wind import ResourceGrid
from jaxwake.engine import blocks
from jaxwake.engine.build import exact_farm, surrogate_farm
from tests import reference
from tests.engine.test_against_numpy import LARGE, ROSE, SMALL
from tests.support import exact_aep, slow_where

SETTINGS = {
    "free-thrust": (6, {"thrust": "free"}),
    "local-thrust": (6, {}),
    "windows": (6, {"thrust": "free", "directions": 72}),
    "fixed": (6, {"fixed": {"layout": [[-300, 0], [0, -400]], "turbine": LARGE}}),
    "blockage": (6, {"wake": "turbopark", "blockage": "self-similar", "turbulence": 0.07}),
    "listed": (50, {}),
    "listed-bells": (25, {"wake": "niayifar", "turbulence": 0.07}),
}


def designs(count):
    """Three layouts, each with its own mask and types."""
    random = np.random.default_rng(count)
    xy = random.uniform(0, 400 * count**0.5, (3, count, 2))
    return xy, random.random((3, count)) > 0.15, random.integers(2, size=(3, count))


def load(types, **flags):
    given = {"turbine": [SMALL, LARGE], "types": types, "wind": ROSE, "directions": 4}
    return jaxwake.load(**given | flags)


def test_against_numpy():
    (xy, mask, choice), rules = designs(6), {"wake_decay": 0.06, "rotor": "overlap", "superposition": "rss"}
    rules |= {"wake": "jensen", "thrust": "local"}
    expected = [
        reference.weibull_aep([(SMALL, LARGE)[kind] for kind in kinds[on]], one[on], ROSE, **rules)
        for one, on, kinds in zip(xy, mask, choice, strict=True)
    ]
    with jax.enable_x64(True):
        found = jax.jit(blocks.energy)(exact_farm(load([0, 1] * 3, **rules)), xy, mask, choice)
    np.testing.assert_allclose(found, expected, rtol=1e-10)


@pytest.mark.parametrize("name", slow_where(lambda name: name != "free-thrust", SETTINGS))
def test_each_kernel_scores_a_choice(name):
    count, flags = SETTINGS[name]
    (xy, mask, choice), problem = designs(count), load(np.arange(count) % 2, **flags)
    expected = [exact_aep(load(choice[i], **flags), xy[i], mask[i]) for i in range(3)]
    with jax.enable_x64(True):
        found = jax.jit(blocks.turbine_energy)(exact_farm(problem), xy - problem.origin, mask, choice)
    np.testing.assert_allclose(np.asarray(found).sum(axis=1), expected, rtol=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("on_a_grid", [False, True])
def test_the_surrogate_and_its_gradient_take_a_choice(on_a_grid):
    (xy, mask, choice), problem = designs(6), load([0, 1] * 3)
    if on_a_grid:
        rose, ends, faster = problem.wind, np.array([-100.0, 1100]), np.array([[1, 1.1], [0.9, 1.05]])
        fields = (
            rose.frequency * np.ones((2, 2, 1)),
            rose.scale * faster[..., None],
            rose.shape + np.zeros((2, 2, 1)),
        )
        problem = replace(problem, wind=ResourceGrid(rose.directions_deg, ends, ends, *fields))
    xy, score = xy - problem.origin, jax.jit(blocks.energy_and_gradient)
    with jax.enable_x64(True):
        farm = surrogate_farm(problem)
        assert farm.plan.power_table is not None
        found = score(farm, xy, mask, choice)
        for i, types in enumerate(choice):
            expected = score(surrogate_farm(replace(problem, types=tuple(types))), xy, mask)
            for part, due in zip(found, expected, strict=True):
                np.testing.assert_allclose(part[i], due[i], rtol=1e-9, atol=1e-14)


def test_a_farm_of_one_type_refuses_a_choice():
    xy, mask, choice = designs(6)
    with pytest.raises(ValueError, match="choice of types"):
        jax.eval_shape(blocks.energy, exact_farm(jaxwake.load(turbine=SMALL, wind=ROSE)), xy, mask, choice)
