"""Wake sums that stand at each turbine before the farm's own, against turbines that cast them."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxwake
from jaxwake.engine import build
from jaxwake.engine.farm import Turbines
from jaxwake.engine.kernels import choose, coupled
from jaxwake.engine.pairs import as_turbines, wake_between
from tests.engine.test_against_numpy import SMALL


@pytest.mark.slow
@pytest.mark.parametrize(("wake", "count"), [("jensen", 6), ("jensen", 50), ("niayifar", 25)])
def test_a_background_acts_as_the_turbine_that_casts_it(wake, count):
    problem = jaxwake.load(turbine=SMALL, wind=[(270, 1, 9, 2)], directions=1, wake=wake, turbulence=0.07)
    farm = build.exact_farm(problem)
    layout = np.random.default_rng(count).uniform(0, 1, (count, 2)) * [3000, 400]

    def with_turbine(farm, xy):
        xy = jnp.concatenate([xy, jnp.array([[-300.0, 200]])])
        return choose.turbine_power(farm, as_turbines(farm, xy[:, :1], xy[:, 1:], None))[:-1].sum()

    def with_background(farm, xy):
        ours = as_turbines(farm, xy[:, :1], xy[:, 1:], None)
        other = Turbines(jnp.full((1, 1, 1, 1), -300.0), jnp.full((1, 1, 1, 1), 200.0), None, None)
        source = coupled.as_source(farm, coupled.waked_inflow(farm, other, coupled.unwaked(farm, other)))
        background = coupled.cast(farm, wake_between(farm, other, ours), source)
        return choose.turbine_power(farm, ours._replace(background=background)).sum()

    with jax.enable_x64(True):
        both = with_turbine, with_background
        np.testing.assert_allclose(*(jax.jit(one)(farm, layout) for one in both), rtol=1e-10)
        due, found = (jax.jit(jax.grad(one, 1))(farm.planned(differentiated=True), layout) for one in both)
    np.testing.assert_allclose(found, due, atol=1e-8 * np.abs(due).max())
