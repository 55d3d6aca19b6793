"""The dense kernel for wakes that do not depend on each other: free or constant thrust."""

import jax
import jax.numpy as jnp
from jax import Array

from jaxwake.engine.energy import mean_power
from jaxwake.engine.farm import Farm, Turbines
from jaxwake.engine.literature import ConeRule, sector_power
from jaxwake.engine.pairs import Sums, both_halves, free_terms, half_rose, turned
from jaxwake.runtime.numerics import sum_along, unfused


def other_than(index: Array, count: int) -> Array:
    return (jnp.arange(count) != index)[:, None, None, None]


def wake_sums(farm: Farm, turbines: Turbines) -> Sums:
    """The wakes of the turbines at each other. One source at a time keeps the sums in cache.

    On a mirrored rose, all that a turbine casts in one wind is what it receives in the opposite one.
    """
    mirrored, rule, farm = farm.plan.mirrored, farm.superposition, half_rose(farm)
    if isinstance(farm.wake, ConeRule):
        farm, turbines = turned(farm, turbines)

    @jax.checkpoint  # a gradient recomputes the terms, which is cheaper than keeping N of them
    def terms(turbines: Turbines, index: Array) -> tuple[Sums, Sums | None]:
        counts = other_than(index, len(turbines.x))
        if not mirrored:
            return free_terms(farm, turbines.pick(index), turbines, counts), None
        counts = counts if turbines.on is None else counts * turbines.on
        cast = unfused(free_terms(farm, turbines.pick(index), turbines, counts))
        return cast, jax.tree.map(lambda term: rule.fold(term, 0), cast)

    def add(sums: Sums, index: Array) -> tuple[Sums, Sums | None]:
        cast, opposite = terms(turbines, index)
        return jax.tree.map(rule.join, sums, cast), opposite

    sources = jnp.arange(len(turbines.x))
    empty = jax.tree.map(jnp.zeros_like, jax.eval_shape(terms, turbines, sources[0])[0])
    at_once = 2 if mirrored and farm.plan.turned else 1  # terms so cheap that the loop's cost matters
    sums, opposite = jax.lax.scan(add, empty, sources, unroll=at_once)
    return both_halves(sums, opposite) if opposite is not None else sums


def wake_sums_at_once(farm: Farm, turbines: Turbines) -> Sums:
    """The same for a GPU, which fuses all the terms and their sum into one kernel, and stores no term."""
    count = len(turbines.x)
    terms = jax.vmap(lambda index: free_terms(farm, turbines.pick(index), turbines, other_than(index, count)))
    return jax.tree.map(lambda term: farm.superposition.fold(term, 0), terms(jnp.arange(count)))


def directional_power(farm: Farm, sums: Sums, turbines: Turbines, series: Array | None = None) -> Array:
    """Each direction's part [N, D, P] of the mean kW of each slot."""

    def power(total: Array) -> Array:
        return mean_power(farm, total, turbines.type_index, turbines.x, turbines.y, series)

    if sums.presence is None:
        return power(farm.superposition.total(sums.deficit))
    return sector_power(power, farm.superposition, sums.deficit, sums.presence)


def power_from_sums(farm: Farm, sums: Sums, turbines: Turbines, series: Array | None = None) -> Array:
    """Mean kW [N, P] of each slot, used or not."""
    return sum_along(directional_power(farm, sums, turbines, series), 1)


def unwaked_power(farm: Farm, turbines: Turbines) -> Array:
    """Mean kW of each slot on its own; it broadcasts against [N, P]."""
    total = jnp.zeros((1, 1, len(farm.rose.east), 1), turbines.x.dtype)
    return sum_along(mean_power(farm, total, turbines.type_index, turbines.x, turbines.y), 1)
