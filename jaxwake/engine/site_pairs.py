"""What a turbine at one candidate site loses to a turbine at another, with no third one present."""

from dataclasses import replace

import jax
import jax.numpy as jnp
from jax import Array

from jaxwake.engine.farm import Farm
from jaxwake.engine.kernels.free_thrust import directional_power, other_than
from jaxwake.engine.pairs import as_turbines, free_terms, with_fixed_wakes

_MOST_GROUPS = 24


def pair_losses(farm: Farm, sites: Array) -> tuple[Array, Array]:
    """Mean kW [C] alone at sites [C, 2], and the kW [source, target, sector] that a wake takes.

    In a rose of many sectors, neighbouring ones are added together. Every turbine is of the first type.
    """
    farm = replace(farm, turbine_types=None)
    turbines = as_turbines(farm, sites[:, :1], sites[:, 1:], None)
    directions = len(farm.rose.east)
    groups = min(farm.sectors, _MOST_GROUPS)
    member = jnp.arange(directions)[:, None] * groups // directions == jnp.arange(groups)

    nothing = free_terms(farm, turbines.pick(jnp.int32(0)), turbines, jnp.zeros(()))
    standing = with_fixed_wakes(farm, nothing, turbines)

    def power_behind(source: Array, counts: Array) -> Array:
        sums = free_terms(farm, turbines.pick(source), turbines, counts)
        sums = jax.tree.map(farm.superposition.join, standing, sums)
        return jnp.matmul(directional_power(farm, sums, turbines)[..., 0], member, precision="highest")

    unwaked = power_behind(jnp.int32(0), jnp.zeros((), bool))
    sources = jnp.arange(len(sites))
    waked = jax.lax.map(lambda source: power_behind(source, other_than(source, len(sites))), sources)
    return unwaked.sum(axis=1), unwaked - waked
