"""The kernel for local thrust: each source's Ct is taken at its own waked speed."""

from dataclasses import replace

import jax
import jax.numpy as jnp
from jax import Array

from jaxwake.engine.energy import mean_power
from jaxwake.engine.farm import Farm
from jaxwake.engine.numerics import sum_along
from jaxwake.engine.pairs import Turbines, fixed_turbines, wake_between
from jaxwake.engine.resource import Local
from jaxwake.engine.wakes import strength


def turbine_power(farm: Farm, turbines: Turbines) -> Array:
    """Mean kW [N, P] of each slot, used or not."""
    if farm.fixed is not None:  # their thrust depends on the wakes that they stand in, as any turbine's does
        every = _joined(turbines, fixed_turbines(farm))
        return turbine_power(replace(farm, fixed=None), every)[: len(turbines.x)]
    rule, count = farm.superposition, len(turbines.x)
    downwind = turbines.x * farm.rose.east[:, None] + turbines.y * farm.rose.north[:, None]
    rank, order = _ranks(jax.lax.stop_gradient(downwind))
    ranked = jax.tree.map(
        lambda field: jnp.take_along_axis(field, order, 0, mode="promise_in_bounds"), turbines
    )

    @jax.checkpoint
    def terms(ranked: Turbines, index: Array, at_source: Array) -> Array:
        source = ranked.pick(index)
        speed = farm.speeds[:, None, None] * jnp.maximum(1 - rule.total(at_source), 0)
        ct = farm.ct(speed, source.type_index)
        wake = wake_between(farm, source, ranked)
        term = rule.term(strength((ct if source.on is None else ct * source.on) * wake.narrowing))
        # Without the barrier the compiler works the geometry out again for every speed.
        term, reach = jax.lax.optimization_barrier((term, rule.term(wake.reach)))
        return term * reach

    def add(sums: Array, index: Array) -> tuple[Array, None]:
        return rule.join(sums, terms(ranked, index, jax.lax.dynamic_slice_in_dim(sums, index, 1))), None

    empty = jnp.zeros((count, len(farm.speeds), *downwind.shape[2:]), downwind.dtype)
    sums = jax.lax.scan(add, empty, jnp.arange(count - 1))[0]
    if isinstance(farm.climate, Local):  # the grid is read once for each slot, not for each direction's order
        sums = jnp.take_along_axis(sums, rank, 0, mode="promise_in_bounds")
        return sum_along(mean_power(farm, rule.total(sums), turbines.type_index, turbines.x, turbines.y), 1)
    power = mean_power(farm, rule.total(sums), ranked.type_index, ranked.x, ranked.y)
    return sum_along(jnp.take_along_axis(power, rank[:, 0], 0, mode="promise_in_bounds"), 1)


def _joined(free: Turbines, fixed: Turbines) -> Turbines:
    def join(first: Array, second: Array) -> Array:
        return jnp.concatenate([first, jnp.broadcast_to(second, (len(fixed.x), *first.shape[1:]))])

    kind = free.kind
    if fixed.kind is not None:
        kind = join(jnp.zeros((len(free.x), 1, 1, 1), fixed.kind.dtype) if kind is None else kind, fixed.kind)
    on = None if free.on is None else join(free.on, jnp.ones((), free.on.dtype))
    return Turbines(join(free.x, fixed.x), join(free.y, fixed.y), on, kind)


def _ranks(place: Array) -> tuple[Array, Array]:
    """Each slot's rank along the first axis, and the slot at each rank.

    Counting comparisons runs in vectors, which a sort does not.
    """
    slots = jnp.arange(len(place), dtype=jnp.int32)[:, None, None, None]

    def count_ahead(slot: Array, rank: Array) -> Array:
        return rank + ((place[slot] < place) | ((place[slot] == place) & (slot < slots)))

    zeros = jnp.zeros(place.shape, jnp.int32)
    rank = jax.lax.fori_loop(0, len(place), count_ahead, zeros)
    return rank, jnp.put_along_axis(zeros, rank, slots, 0, inplace=False, mode="promise_in_bounds")
