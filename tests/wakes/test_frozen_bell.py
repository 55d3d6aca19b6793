"""TurbOPark's surrogate, against TurbOPark."""

import jax
import numpy as np
import pytest

import jaxwake
from jaxwake.engine import blocks
from jaxwake.engine.build import surrogate_farm
from jaxwake.runtime.numerics import astype
from tests.engine.test_against_pywake import LAYOUT, ROSE, TYPES


@pytest.mark.slow
@pytest.mark.parametrize("turbulence", [0.05, 0.12])
def test_it_has_the_wake_loss_of_tight_and_wide_farms(turbulence):
    problem = jaxwake.load(
        turbine=TYPES[0], wind=ROSE.T, wake="turbopark", turbulence=turbulence, directions=72
    )
    layouts = np.array([0.8 * LAYOUT, 2.5 * LAYOUT])
    farm = astype(surrogate_farm(problem), "float32")
    found = jax.jit(blocks.energy)(farm, np.float32(layouts - problem.origin))
    gross = len(LAYOUT) * jaxwake.aep(problem, LAYOUT[:1])
    assert np.array(gross - found) == pytest.approx(np.array(gross - jaxwake.aep(problem, layouts)), rel=0.05)
