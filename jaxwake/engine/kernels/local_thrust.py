"""The kernel for local thrust: each source's Ct is taken at its own waked speed."""

from dataclasses import replace
from itertools import pairwise
from operator import itemgetter

import jax
import jax.numpy as jnp
from jax import Array

from jaxwake.engine.energy import mean_power
from jaxwake.engine.farm import Farm
from jaxwake.engine.kernels import neighbour_list
from jaxwake.engine.pairs import Turbines, along_and_across, in_order, wake_between, with_fixed
from jaxwake.engine.resource import SpatialWind
from jaxwake.engine.wakes import thrust_factor
from jaxwake.runtime import devices
from jaxwake.runtime.numerics import at_least, ranks, sum_along

_MOST_STAGES, _LEAST_IN_STAGE = 4, 16
_MANY, _MANY_FOR_ONE_USE = 48, 200  # turbines, from which `few_wakes` is faster


def turbine_power(farm: Farm, turbines: Turbines) -> Array:
    """Mean kW [N, P] of each slot, used or not."""
    if farm.fixed is not None:  # their thrust depends on the wakes that they stand in, as any turbine's does
        return turbine_power(replace(farm, fixed=None), with_fixed(farm, turbines))[: len(turbines.x)]
    ranked, rank, order = upwind_first(farm, turbines)
    worth_listing = devices.on_cpu() and len(turbines.x) >= (_MANY_FOR_ONE_USE if farm.used_once else _MANY)
    if farm.rules.model == "jensen" and worth_listing and not farm.differentiated:
        power = neighbour_list.directional_power(farm, turbines, ranked, order)
    elif isinstance(
        farm.climate, SpatialWind
    ):  # the grid is read once for each slot, not for each direction's order
        total = in_order(wake_totals(farm, ranked), rank, order)
        return sum_along(mean_power(farm, total, turbines.type_index, turbines.x, turbines.y), 1)
    else:
        power = mean_power(farm, wake_totals(farm, ranked), ranked.type_index, ranked.x, ranked.y)
    return sum_along(in_order(power, rank[:, 0], order[:, 0]), 1)


def upwind_first(farm: Farm, turbines: Turbines) -> tuple[Turbines, Array, Array]:
    """The turbines from upwind to downwind, each slot's rank in that order, and the slot at each rank."""
    rank, order = ranks(along_and_across(farm, turbines.x, turbines.y)[0])
    return in_order(turbines, order, rank), rank, order


def wake_totals(farm: Farm, ranked: Turbines) -> Array:
    """The totals [N, S, D, P] of turbines that are in order from upwind to downwind.

    No wake reaches upwind, so each stage of sources leaves out the targets of the stages before it.
    """
    count = len(ranked.x)
    stages = 1 if farm.used_once else min(max(count // _LEAST_IN_STAGE, 1), _MOST_STAGES)
    sums, final = jnp.zeros((count, len(farm.speeds), *ranked.x.shape[2:]), ranked.x.dtype), []
    for begin, end in pairwise(count * stage // stages for stage in range(stages + 1)):
        sums = _with_sources(farm, jax.tree.map(itemgetter(slice(begin, None)), ranked), sums, end - begin)
        final.append(sums[: end - begin])
        sums = sums[end - begin :]
    sums = jax.lax.optimization_barrier(jnp.concatenate(jax.lax.optimization_barrier(final)))
    return farm.superposition.total(sums)


def _with_sources(farm: Farm, ranked: Turbines, sums: Array, sources: int) -> Array:
    """The sums joined by the wakes of the first few turbines."""
    rule = farm.superposition

    @jax.checkpoint
    def terms(ranked: Turbines, index: Array, at_source: Array) -> Array:
        source = ranked.pick(index)
        speed = farm.speeds[:, None, None] * at_least(1 - rule.total(at_source), 0)
        ct = farm.curves.ct(speed, source.type_index)
        wake = wake_between(farm, source, ranked)
        term = rule.term(thrust_factor((ct if source.on is None else ct * source.on) * wake.narrowing))
        # Without the barrier the compiler works the geometry out again for every speed.
        term, geometry_factor = jax.lax.optimization_barrier((term, rule.term(wake.geometry_factor)))
        return term * geometry_factor

    def add(sums: Array, index: Array) -> tuple[Array, None]:
        return rule.join(sums, terms(ranked, index, jax.lax.dynamic_slice_in_dim(sums, index, 1))), None

    return jax.lax.scan(add, sums, jnp.arange(sources))[0]
