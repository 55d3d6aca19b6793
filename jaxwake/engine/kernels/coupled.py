"""The dense kernel for wakes that depend on each other, which it resolves from upwind to downwind.

It takes any wake under local thrust, and also added turbulence, ground images and blockage.
"""

from functools import partial
from itertools import pairwise
from operator import itemgetter
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.lax import optimization_barrier as barrier

from jaxwake.core.turbine import SPEED_TOLERANCE
from jaxwake.core.wake import AddsTurbulence, BellShaped, Bounded, HasRadius, Inflow, Pair, Wake
from jaxwake.engine import pairs
from jaxwake.engine.energy import mean_power
from jaxwake.engine.farm import Farm, Turbines, Waked
from jaxwake.engine.pairs import ABREAST_M, Footprint, inflow_at, pair_of, speed_ratio, wake_between
from jaxwake.runtime.numerics import Numbers, at_least, ranks, root, sliced, spread, sum_along, unfused

_MOST_STAGES, _LEAST_IN_STAGE = 4, 16


class Source(NamedTuple):
    """What a wake needs of its source, worked out once for all targets."""

    own: Any  # a separable wake's thrust factor, a bell-shaped one's `at_source`, or else the inflow
    scale: Array | None  # its waked speed over the free one, if its wake scales with that


class Ranking(NamedTuple):
    """Turbines in order from upwind to downwind, which differs by direction and layout."""

    turbines: Turbines
    rank: Array  # [N, 1, D, P], of each slot
    order: Array  # the slot at each rank

    def by_slot(self, farm: Farm, ranked: Array) -> Array:
        """Values [N, S, D, P] back in the order of the slots."""
        return pairs.in_order(farm, ranked, self.rank, self.order)

    def slot_power(self, farm: Farm, power: Array) -> Array:
        """Mean kW [N, P] of each slot, from each direction's part [N, D, P] at each rank."""
        return sum_along(pairs.in_order(farm, power, self.rank[:, 0], self.order[:, 0]), 1)


def upwind_first(farm: Farm, turbines: Turbines) -> Ranking:
    rank, order = ranks(pairs.along_and_across(farm, turbines.x, turbines.y)[0])
    return Ranking(pairs.in_order(farm, turbines, order, rank), rank, order)


def turbine_power(farm: Farm, turbines: Turbines) -> Array:
    """Mean kW [N, P] of each slot, used or not."""
    ranking = upwind_first(farm, turbines)
    ranked = ranking.turbines
    total = resolved(farm, ranked).deficit
    if farm.wind_is_spatial or farm.sectors_are_linked:  # these need the same order in all directions
        total = ranking.by_slot(farm, total)
        return sum_along(mean_power(farm, total, turbines.type_index, turbines.x, turbines.y), 1)
    return ranking.slot_power(farm, mean_power(farm, total, ranked.type_index, ranked.x, ranked.y))


def flow_power(farm: Farm, turbines: Turbines) -> Array:
    """kW [N, D, P, S] of each slot."""
    ranking = upwind_first(farm, turbines)
    total = ranking.by_slot(farm, resolved(farm, ranking.turbines).deficit)
    speed = farm.speeds[:, None, None] * at_least(1 - total, 0)
    return jnp.moveaxis(farm.curves.power(speed, turbines.type_index), 1, -1)


def resolved(farm: Farm, ranked: Turbines) -> Waked:
    """The totals of turbines that are in order from upwind to downwind. Wakes and blockage are iterated."""
    if farm.blockage is None:
        return _swept(farm, ranked, None)

    def turn(carry: tuple[Waked, Array], is_last: Array) -> tuple[tuple[Waked, Array], None]:
        waked = _swept(farm, ranked, carry[1])
        return (
            waked,
            jax.lax.cond(is_last, lambda: carry[1], lambda: blockage_at(farm, ranked, waked)),
        ), None

    count, nothing = turns(ranked.x.dtype), unwaked(farm, ranked)
    return jax.lax.scan(turn, (nothing, nothing.deficit), jnp.arange(count) == count - 1)[0][0]


def unwaked(farm: Farm, ranked: Turbines) -> Waked:
    zeros = jnp.zeros((len(ranked.x), len(farm.speeds), *ranked.x.shape[2:]), ranked.x.dtype)
    return Waked(zeros, zeros if isinstance(farm.wake, AddsTurbulence) else None)


def waked_inflow(farm: Farm, source: Turbines, waked: Waked) -> Inflow:
    inflow = inflow_at(farm, source, waked.deficit if farm.thrust_is_local else jnp.zeros_like(waked.deficit))
    if farm.turbulence is None:
        return inflow
    ambient = barrier(jnp.asarray(farm.turbulence)[:, farm.rose.sector, None])
    return with_turbulence(farm, inflow, ambient, waked.added)


def with_turbulence(farm: Farm, inflow: Inflow, ambient: Array, added: Array | None) -> Inflow:
    own = ambient if added is None or not farm.thrust_is_local else jnp.sqrt(ambient**2 + added**2)
    return inflow._replace(turbulence=own, ambient_turbulence=ambient)


def as_source(farm: Farm, inflow: Inflow) -> Source:
    wake = farm.wake
    scale = inflow.speed / at_least(inflow.free_speed, 1e-9) if wake.traits.local_scaling else None
    return Source(wake.thrust_factor(inflow.ct) if wake.separable else _at_source(wake, inflow), scale)


def _at_source(wake: Wake, inflow: Inflow) -> tuple[Array | None, ...]:
    return wake.at_source(inflow) if isinstance(wake, BellShaped) else inflow


def cast(farm: Farm, wake: Footprint, source: Source) -> Waked:
    """What a wake adds to the sums. Its geometry factor is 0 where there is none."""
    rule, factor = farm.superposition, wake.geometry_factor
    if farm.wake.separable:
        deficits = [source.own]
    elif isinstance(farm.wake, BellShaped):
        deficits = farm.wake.deficits(wake.geometry, source.own)
    else:
        deficits = [farm.wake.deficit(wake.geometry, source.own)]
    scaled = factor if source.scale is None else factor * source.scale
    term, *images = (rule.term(deficit * scaled).astype(factor.dtype) for deficit in deficits)
    for image in images:
        term = rule.join(term, image)
    if not isinstance(farm.wake, AddsTurbulence):
        return Waked(term, None)
    return Waked(term, jnp.where(factor > 0, farm.wake.added_turbulence(wake.geometry, source.own), 0))


def joined(farm: Farm, sums: Waked, new: Waked) -> Waked:
    added = jax.tree.map(lambda old, own: jnp.where(own > old, own, old), sums.added, new.added)
    return Waked(farm.superposition.join(sums.deficit, new.deficit), added)


def _total(farm: Farm, turbines: Turbines, sums: Waked, blocked: Array | None) -> Waked:
    total = farm.superposition.total(sums.deficit)
    if blocked is None:
        return sums._replace(deficit=total)
    free, last = farm.speeds[:, None, None], farm.cut_out[turbines.type_index]
    return sums._replace(deficit=with_blockage(total, blocked, free, last))


def with_blockage(total: Array, blocked: Array, free: Numbers, cut_out: Numbers) -> Array:
    """Blockage speeds some turbines up. That must not cut out one that runs at the free speed."""
    least = jnp.where(free <= cut_out + SPEED_TOLERANCE, 1 - cut_out / at_least(free, 1e-9), -1)
    return at_least(total + blocked, least)


def turns(dtype: np.dtype) -> int:
    """Of wakes and blockage. Each changes the energy about a hundredth as much as the last."""
    return 3 if dtype == np.float64 else 2


def _swept(farm: Farm, ranked: Turbines, blocked: Array | None) -> Waked:
    """One pass through all sources. It goes in stages, each of which leaves out the targets upwind of it."""
    count, sums, final = len(ranked.x), ranked.background or unwaked(farm, ranked), []
    ranked = ranked._replace(background=None)
    stages = 1 if farm.plan.used_once else min(max(count // _LEAST_IN_STAGE, 1), _MOST_STAGES)
    for begin, end in pairwise(count * stage // stages for stage in range(stages + 1)):
        left, their_blockage = jax.tree.map(itemgetter(slice(begin, None)), (ranked, blocked))
        sums = _with_sources(farm, left, their_blockage, sums, end - begin)
        final.append(jax.tree.map(itemgetter(slice(end - begin)), sums))
        sums = jax.tree.map(itemgetter(slice(end - begin, None)), sums)
    sums = barrier(jax.tree.map(lambda *parts: jnp.concatenate(parts), *barrier(final)))
    return _total(farm, ranked, sums, blocked)


def _with_sources(farm: Farm, ranked: Turbines, blocked: Array | None, sums: Waked, sources: int) -> Waked:
    """The sums joined by the wakes of the first few turbines."""
    terms = jax.checkpoint(partial(_coupled_terms if farm.coupled else _plain_terms, farm))

    def add(sums: Waked, index: Array) -> tuple[Waked, None]:
        return joined(farm, sums, terms(ranked, index, *sliced((sums, blocked), index))), None

    return jax.lax.scan(add, sums, jnp.arange(sources))[0]


def _coupled_terms(farm: Farm, ranked: Turbines, index: Array, sums: Waked, blocked: Array | None) -> Waked:
    """What one source, at which the wakes have these sums, adds at all targets."""
    source = ranked.pick(index)
    wake = wake_between(farm, source, ranked)
    if source.on is not None:
        wake = wake._replace(geometry_factor=wake.geometry_factor * source.on)
    inflow = waked_inflow(farm, source, _total(farm, source, sums, blocked))
    # Without the barrier the geometry is worked out for every speed, and the source for every target.
    both = barrier((wake, as_source(farm, inflow)))
    if farm.plan.differentiated and not farm.plan.general:
        shape = len(ranked.x), *sums.deficit.shape[1:]
        both = jax.tree.map(lambda field: spread(field, shape), both)
    return cast(farm, *both)


def _plain_terms(farm: Farm, ranked: Turbines, index: Array, sums: Waked, _: None) -> Waked:
    """The same where thrust alone links the wakes, so that a term is a product of two smaller arrays."""
    source, rule = ranked.pick(index), farm.superposition
    wake = wake_between(farm, source, ranked)
    wake = wake._replace(geometry=unfused(wake.geometry))
    term = rule.term(wake.by_inflow(farm, inflow_at(farm, source, rule.total(sums.deficit))))
    term = term if source.on is None else term * source.on
    if not farm.wake.separable:  # its term is as large as the sums, and is best not stored
        return Waked(term * unfused(rule.term(wake.geometry_factor)), None)
    term, geometry_factor = unfused((term, rule.term(wake.geometry_factor)))
    return Waked(term * geometry_factor, None)


def blockage_at(farm: Farm, ranked: Turbines, waked: Waked) -> Array:
    @jax.checkpoint
    def of_one(ranked: Turbines, index: Array, at_source: Waked) -> Array:
        return slowing(farm, ranked.pick(index), ranked, at_source)

    def add(blocked: Array, index: Array) -> tuple[Array, None]:
        return blocked + of_one(ranked, index, sliced(waked, index)), None

    return jax.lax.scan(add, jnp.zeros_like(waked.deficit), jnp.arange(len(ranked.x)))[0]


def slowing(farm: Farm, source: Turbines, targets: Turbines, at_source: Waked) -> Array:
    """The deficit from one rotor's blockage. It is positive upwind, and negative downwind beside the wake."""
    model = farm.blockage
    assert model is not None
    pair, inflow = pair_of(farm, source, targets), waked_inflow(farm, source, at_source)
    radius, distance = farm.radius[source.type_index], jnp.abs(pair.along)
    side = jnp.where(distance > ABREAST_M, -jnp.sign(pair.along), 0) * (1 if source.on is None else source.on)
    side = side * speed_ratio(farm, source.turbine_type, targets.turbine_type)
    axes = [pair.off_axis]
    if model.ground_image:
        depth = farm.hub_height[source.type_index] + farm.hub_height[targets.type_index]
        axes.append(root(pair.across**2 + depth**2))
    shapes = [model.geometry(distance / radius, off / radius) for off in axes]
    own = model.at_source(inflow.ct), _at_source(farm.wake, inflow)
    side, distance, axes, shapes, (thrust, wake) = barrier((side, distance, axes, shapes, own))
    edge = _wake_radius(farm.wake, pair._replace(along=distance), wake)
    direct, *image = (
        jnp.where((side > 0) | (off >= edge), side * model.slowing(shape, thrust), 0)
        for off, shape in zip(axes, shapes, strict=True)
    )
    return sum(image, direct)


def _wake_radius(wake: Wake, pair: Pair, source: object) -> Array:
    """The wake's own radius at the target, or an estimate of it."""
    if isinstance(wake, HasRadius):
        return wake.radius_at(pair, source)
    if not isinstance(wake, Bounded):
        return pair.source_radius + 0.05 * pair.along
    radius, growth = wake.envelope(pair._replace(target_radius=0 * pair.target_radius, softness=None))
    return (radius + growth * pair.along) / (1 if wake.has_edge else 2)
