"""The general kernel for turbulence, ground images and blockage: any wake, from upwind to downwind."""

from itertools import pairwise
from operator import itemgetter
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.lax import optimization_barrier as barrier

from jaxwake.core.turbine import SPEED_TOLERANCE
from jaxwake.core.wake import Inflow
from jaxwake.engine.farm import Farm
from jaxwake.engine.kernels import local_thrust
from jaxwake.engine.pairs import ABREAST_M, Footprint, Turbines, inflow_at, pair_of, speed_ratio, wake_between
from jaxwake.runtime.numerics import at_least, root, spread


class Waked(NamedTuple):
    """At each turbine, [N, S, D, P]."""

    deficit: Array
    added: Array | None  # turbulence


class Source(NamedTuple):
    """What a wake needs of its source, worked out once for all targets."""

    own: Any  # the model's `at_source`; for a separable wake, its thrust factor
    scale: Array | None  # its waked speed over the free one, if its wake goes by that


def turbine_power(farm: Farm, turbines: Turbines) -> Array:
    """Mean kW [N, P] of each slot, used or not."""
    ranked, rank, order = local_thrust.upwind_first(farm, turbines)
    return local_thrust.power_from_totals(farm, resolved(farm, ranked).deficit, turbines, ranked, rank, order)


def resolved(farm: Farm, ranked: Turbines) -> Waked:
    """The totals of turbines that are in order from upwind to downwind.

    Blockage and wakes take turns. Each turn changes the energy some hundred times less than the last.
    """
    if farm.blockage is None:
        return _swept(farm, ranked, None)

    def turn(carry: tuple[Waked, Array], is_last: Array) -> tuple[tuple[Waked, Array], None]:
        waked = _swept(farm, ranked, carry[1])
        return (waked, jax.lax.cond(is_last, lambda: carry[1], lambda: _blocked(farm, ranked, waked))), None

    turns = 3 if ranked.x.dtype == jnp.float64 else 2
    nothing = _nothing(farm, ranked)
    return jax.lax.scan(turn, (nothing, nothing.deficit), jnp.arange(turns) == turns - 1)[0][0]


def _nothing(farm: Farm, ranked: Turbines) -> Waked:
    zeros = jnp.zeros((len(ranked.x), len(farm.speeds), *ranked.x.shape[2:]), ranked.x.dtype)
    return Waked(zeros, zeros if farm.wake.offers("added_turbulence") else None)


def waked_inflow(farm: Farm, source: Turbines, waked: Waked) -> Inflow:
    inflow = inflow_at(farm, source, jnp.zeros_like(waked.deficit) if farm.free_inflow else waked.deficit)
    if farm.turbulence is None:
        return inflow
    return with_turbulence(farm, inflow, barrier(farm.turbulence[:, farm.rose.sector, None]), waked.added)


def with_turbulence(farm: Farm, inflow: Inflow, ambient: Array, added: Array | None) -> Inflow:
    own = ambient if added is None or farm.free_inflow else jnp.sqrt(ambient**2 + added**2)
    return inflow._replace(turbulence=own, ambient_turbulence=ambient)


def as_source(farm: Farm, inflow: Inflow) -> Source:
    wake = farm.wake
    scale = inflow.speed / at_least(inflow.free_speed, 1e-9) if wake.local_scaling else None
    own = wake.thrust_factor(inflow.ct) if wake.separable else wake.at_source(inflow)
    return Source(own, scale)


def cast(farm: Farm, wake: Footprint, source: Source) -> Waked:
    """What a wake adds to the sums. Its geometry factor is 0 where there is none."""
    rule, factor = farm.superposition, wake.geometry_factor
    deficits = [source.own] if farm.wake.separable else farm.wake.deficits(wake.geometry, source.own)
    scaled = factor if source.scale is None else factor * source.scale
    term, *images = (rule.term(deficit * scaled).astype(factor.dtype) for deficit in deficits)
    for image in images:
        term = rule.join(term, image)
    if not farm.wake.offers("added_turbulence"):
        return Waked(term, None)
    return Waked(term, jnp.where(factor > 0, farm.wake.added_turbulence(wake.geometry, source.own), 0))


def joined(farm: Farm, sums: Waked, new: Waked) -> Waked:
    added = jax.tree.map(lambda old, own: jnp.where(own > old, own, old), sums.added, new.added)
    return Waked(farm.superposition.join(sums.deficit, new.deficit), added)


def _total(farm: Farm, turbines: Turbines, sums: Waked, blocked: Array | None) -> Waked:
    total = farm.superposition.total(sums.deficit)
    if blocked is None:
        return sums._replace(deficit=total)
    # Blockage speeds some turbines up. That must not cut out one that runs at the free speed.
    free, last = farm.speeds[:, None, None], farm.cut_out[turbines.type_index]
    least = jnp.where(free <= last + SPEED_TOLERANCE, 1 - last / at_least(free, 1e-9), -1)
    return sums._replace(deficit=at_least(total + blocked, least))


def _swept(farm: Farm, ranked: Turbines, blocked: Array | None) -> Waked:
    sums, final = _nothing(farm, ranked), []
    for begin, end in pairwise(local_thrust.stages(farm, len(ranked.x))):
        left, their_blockage = jax.tree.map(itemgetter(slice(begin, None)), (ranked, blocked))
        sums = _with_sources(farm, left, their_blockage, sums, end - begin)
        final.append(jax.tree.map(itemgetter(slice(end - begin)), sums))
        sums = jax.tree.map(itemgetter(slice(end - begin, None)), sums)
    sums = barrier(jax.tree.map(lambda *parts: jnp.concatenate(parts), *barrier(final)))
    return _total(farm, ranked, sums, blocked)


def _picked(tree: Any, index: Array) -> Any:
    return jax.tree.map(lambda field: jax.lax.dynamic_slice_in_dim(field, index, 1), tree)


def _with_sources(farm: Farm, ranked: Turbines, blocked: Array | None, sums: Waked, sources: int) -> Waked:
    """The sums joined by the wakes of the first few turbines."""

    @jax.checkpoint
    def terms(ranked: Turbines, index: Array, at_source: Waked, blocked: Array | None) -> Waked:
        source = ranked.pick(index)
        wake = wake_between(farm, source, ranked)
        if source.on is not None:
            wake = wake._replace(geometry_factor=wake.geometry_factor * source.on)
        inflow = waked_inflow(farm, source, _total(farm, source, at_source, blocked))
        # Without the barrier the geometry is worked out for every speed, and the source for every target.
        both = barrier((wake, as_source(farm, inflow)))
        if farm.differentiated and not farm.general:
            both = jax.tree.map(lambda field: spread(field, sums.deficit.shape), both)
        return cast(farm, *both)

    def add(sums: Waked, index: Array) -> tuple[Waked, None]:
        return joined(farm, sums, terms(ranked, index, *_picked((sums, blocked), index))), None

    return jax.lax.scan(add, sums, jnp.arange(sources))[0]


def _blocked(farm: Farm, ranked: Turbines, waked: Waked) -> Array:
    @jax.checkpoint
    def of_one(ranked: Turbines, index: Array, at_source: Waked) -> Array:
        return slowing(farm, ranked.pick(index), ranked, at_source)

    def add(blocked: Array, index: Array) -> tuple[Array, None]:
        return blocked + of_one(ranked, index, _picked(waked, index)), None

    return jax.lax.scan(add, jnp.zeros_like(waked.deficit), jnp.arange(len(ranked.x)))[0]


def slowing(farm: Farm, source: Turbines, targets: Turbines, at_source: Waked) -> Array:
    """What one rotor's blockage takes upwind of it. Downwind, beside its wake, that is below 0."""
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
    own = model.at_source(inflow.ct), farm.wake.at_source(inflow)
    side, distance, axes, shapes, (thrust, wake) = barrier((side, distance, axes, shapes, own))
    edge = farm.wake.radius_at(pair._replace(along=distance), wake)
    direct, *image = (
        jnp.where((side > 0) | (off >= edge), side * model.slowing(shape, thrust), 0)
        for off, shape in zip(axes, shapes, strict=True)
    )
    return sum(image, direct)
