"""The power of one turbine amid others: N pairs, where a whole layout has N². It screens lattices."""

from dataclasses import replace

import jax
import jax.numpy as jnp
from jax import Array

from jaxwake.engine.farm import Farm
from jaxwake.engine.kernels.free_thrust import power_from_sums
from jaxwake.engine.pairs import Sums, as_turbines, free_terms


def power_amid(farm: Farm, x: Array, y: Array) -> Array:
    """Mean kW [P] at the origin, with others at x, y [N, P]. All are of the first type."""
    farm = replace(farm, turbine_types=None)
    others, target = as_turbines(farm, x, y, None), as_turbines(farm, 0 * x[:1], 0 * y[:1], None)

    def add(sums: Sums, source: Array) -> tuple[Sums, None]:
        terms = free_terms(farm, others.pick(source), target, jnp.ones(()))
        return jax.tree.map(farm.superposition.join, sums, terms), None

    nothing = free_terms(farm, others.pick(jnp.int32(0)), target, jnp.zeros(()))
    return power_from_sums(farm, jax.lax.scan(add, nothing, jnp.arange(len(x)))[0], target)[0]
