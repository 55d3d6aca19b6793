"""What one turbine's wake adds to the wake sums of another."""

from collections.abc import Callable
from operator import itemgetter
from typing import Any, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
from jax import Array

from jaxwake.core.wake import AddsTurbulence, Bounded, Inflow, Pair, Wake
from jaxwake.engine.farm import Farm, Rose, Turbines, Waked
from jaxwake.engine.literature import SectorRule
from jaxwake.runtime.numerics import Numbers, at_least, lookup, permuted, root, spread, unfused

Tree = TypeVar("Tree")

ABREAST_M = 1e-3
"""A target less far downwind than this is abreast, so that rounding cannot put it in a wake."""
_HARMLESS_M = 1000.0  # given to a user's wake as `along` where the target is not downwind


def as_turbines(farm: Farm, x: Array, y: Array, mask: Array | None, choice: Array | None = None) -> Turbines:
    """Turbines from arrays [N, P]. `choice` gives their types, in place of the farm's own."""
    on = None if mask is None else mask.astype(x.dtype)[:, None, None]
    if farm.turbine_types is None:
        if choice is not None:  # its power table and its plan hold for the first type alone
            raise ValueError("a choice of types needs the farm of a problem that has `types`.")
        return Turbines(x[:, None, None], y[:, None, None], on, None)
    types = jnp.asarray(farm.turbine_types[:, None] if choice is None else choice, jnp.int32)
    return Turbines(x[:, None, None], y[:, None, None], on, types[:, None, None])


def in_order(farm: Farm, tree: Tree, order: Array, rank: Array) -> Tree:
    """Arrays [N, ...] with their turbines in an order that may differ by direction and layout."""

    def reordered(field: Array) -> Array:
        field = _spread(farm, field, jnp.broadcast_shapes(field.shape, order.shape))
        return jnp.take_along_axis(field, order, 0) if farm.plan.general else permuted(field, order, rank)

    return unfused(jax.tree.map(reordered, unfused(tree)))


def _spread(farm: Farm, x: Array, shape: tuple[int, ...]) -> Array:
    return jnp.broadcast_to(x, shape) if farm.plan.general else spread(x, shape)


def with_fixed(farm: Farm, free: Turbines) -> Turbines:
    """The turbines, followed by the fixed ones."""
    if (fixed := farm.fixed) is None:
        return free

    def join(first: Array, second: Array) -> Array:
        return jnp.concatenate([first, jnp.broadcast_to(second, (len(fixed.x), *first.shape[1:]))])

    types = free.turbine_type
    if fixed.turbine_type is not None:
        first = jnp.zeros((len(free.x), 1, 1, 1), fixed.turbine_type.dtype)
        types = join(first if types is None else types, fixed.turbine_type)
    on = None if free.on is None else join(free.on, jnp.ones((), free.on.dtype))
    background = jax.tree.map(lambda sums: join(sums, jnp.zeros((), sums.dtype)), free.background)
    return Turbines(join(free.x, fixed.x), join(free.y, fixed.y), on, types, background)


class Sums(NamedTuple):
    """The superposed wakes at each target."""

    deficit: Array  # [N, W, D, P], of the superposition rule's terms
    presence: Array | None = None  # [N, 1, D, P], of Ψ; for the sector rule alone


def half_rose(farm: Farm) -> Farm:
    """The farm with the first half of its directions, if the others are their opposites."""
    kept = len(farm.rose.east) // 2 if farm.plan.mirrored else None
    return farm.with_rose(Rose(*(field[:kept] for field in farm.rose)))


def both_halves(first: Tree, opposite: Tree) -> Tree:
    return unfused(jax.tree.map(lambda *halves: jnp.concatenate(halves, 2), first, opposite))


def along_and_across(farm: Farm, x: Array, y: Array) -> tuple[Array, Array]:
    """Coordinates downwind and to the right, for each direction."""
    east, north = farm.rose.east[:, None], farm.rose.north[:, None]
    return x * east + y * north, x * north - y * east


def turned(farm: Farm, turbines: Turbines) -> tuple[Farm, Turbines]:
    """The turbines rotated into each wind once for all pairs, for a wake that has no edge abreast."""
    along, across = unfused(along_and_across(farm, turbines.x, turbines.y))
    return farm.planned(turned=True), turbines._replace(x=along, y=across)


def _offsets(farm: Farm, source: Turbines, target: Turbines) -> tuple[Array, Array]:
    # Differences first, then the rotation: the other order rounds turbines abreast into each other's wakes.
    shape = jnp.broadcast_shapes(target.x.shape, source.x.shape, (len(farm.rose.east), 1))
    dx, dy = _spread(farm, target.x - source.x, shape), _spread(farm, target.y - source.y, shape)
    return (dx, dy) if farm.plan.turned else along_and_across(farm, dx, dy)


def pair_at(farm: Farm, along: Array, across: Array, source: Array | None, target: Array | None) -> Pair:
    rise: Array | float = 0.0
    off_axis = jnp.abs(across)
    if source is not None or target is not None:
        rise = _of_type(farm.hub_height, target) - _of_type(farm.hub_height, source)
        off_axis = root(across**2 + rise**2)
    radii = _of_type(farm.wake_radius, source), _of_type(farm.radius, target)
    image = None
    if farm.wake.traits.ground_image:
        image = root(across**2 + (_of_type(farm.hub_height, target) + _of_type(farm.hub_height, source)) ** 2)
    width, margin = jnp.asarray(farm.sector_width), jnp.asarray(farm.plan.edge_margin)
    return Pair(along, across, rise, off_axis, *radii, width, margin, farm.plan.softness, image)


def _of_type(field: Numbers, turbine_type: Array | None) -> Array:
    """A field [T] at these types. The look-up is kept apart, or the loop beside it would lose its vectors."""
    return jnp.asarray(field[0]) if turbine_type is None else unfused(lookup(field, turbine_type))


def pair_of(farm: Farm, source: Turbines, target: Turbines) -> Pair:
    return pair_at(farm, *_offsets(farm, source, target), source.turbine_type, target.turbine_type)


def widest_envelope(farm: Farm) -> tuple[Array, Array | float]:
    """How far off its axis any wake is felt at its source, and how much further for each metre downwind."""
    assert isinstance(farm.wake, Bounded)
    pair = pair_at(farm, jnp.ones(()), jnp.zeros(()), None, None)
    widest = pair._replace(source_radius=farm.wake_radius.max(), target_radius=farm.radius.max())
    return farm.wake.envelope(widest)


class Footprint(NamedTuple):
    """A wake at its targets, for all speeds. Its deficit is `by_inflow` times the geometry factor."""

    geometry_factor: Array
    geometry: Any = None  # the model's own, unless it is separable
    presence: Array | None = None  # for the sector rule alone

    def by_inflow(self, farm: Farm, inflow: Inflow) -> Array:
        wake = farm.wake
        part = wake.thrust_factor(inflow.ct) if wake.separable else wake.deficit(self.geometry, inflow)
        if wake.traits.local_scaling and farm.plan.upwind_first:
            part = part * (inflow.speed / at_least(inflow.free_speed, 1e-9))
        return jnp.asarray(part, self.geometry_factor.dtype)

    def free_term(self, farm: Farm, of_source: Callable[[Numbers], Array]) -> Array:
        """Its term of the wake sum under free thrust. `of_source` takes a source's row of an array [T, W]."""
        if farm.thrust_factor is not None:
            return farm.superposition.term(of_source(farm.thrust_factor) * self.geometry_factor)
        inflow = jax.tree.map(of_source, farm.inflow)
        return farm.superposition.term(self.by_inflow(farm, inflow) * self.geometry_factor)


def inflow_at(farm: Farm, source: Turbines, total: Array) -> Inflow:
    """The inflow of sources that stand in wakes with these totals [N, S, D, P]."""
    free = jnp.asarray(farm.speeds)[:, None, None]
    speed, up = free * at_least(1 - total, 0), farm.speed_up[source.type_index]
    inflow = Inflow(farm.curves.ct(speed, source.type_index), speed * up, free * up)
    return inflow.differentiable() if farm.plan.differentiated and not farm.wake.is_built_in else inflow


def _footprint(wake: Wake, pair: Pair) -> Footprint:
    felt = pair.along > ABREAST_M if wake.traits.downwind_only else True
    if wake.traits.downwind_only:  # a built-in wake is finite where `along` is 0, and needs no stand-in
        along = jnp.abs(pair.along) if wake.is_built_in else jnp.where(felt, pair.along, _HARMLESS_M)
        pair = pair._replace(along=along)
    geometry = wake.geometry(pair)
    factor = jnp.where(felt, geometry if wake.separable else 1, 0).astype(pair.along.dtype)
    presence = wake.presence(pair) if isinstance(wake, SectorRule) else None
    return Footprint(factor, None if wake.separable else geometry, presence)


def wake_at(farm: Farm, along: Array, across: Array, source: Array | None, target: Array | None) -> Footprint:
    """The wake at these offsets, between turbines of these types."""
    wake = _footprint(farm.wake, pair_at(farm, along, across, source, target))
    if (source is None and target is None) or farm.wake.traits.target_scaling:
        return wake
    return wake._replace(geometry_factor=wake.geometry_factor * speed_ratio(farm, source, target))


def speed_ratio(farm: Farm, source: Array | None, target: Array | None) -> Array:
    """The free wind at the source's hub over that at the target's, since a deficit refers to the former."""
    return _of_type(farm.speed_up, source) / _of_type(farm.speed_up, target)


def wake_between(farm: Farm, source: Turbines, target: Turbines) -> Footprint:
    return wake_at(farm, *_offsets(farm, source, target), source.turbine_type, target.turbine_type)


def may_touch(farm: Farm, source: Turbines, target: Turbines) -> Array:
    """False only where a wake with an edge is sure to miss the target, or a slot is unused."""
    assert isinstance(farm.wake, Bounded)
    pair = pair_of(farm, source, target)
    width, opening = farm.wake.envelope(pair)
    touches = (pair.along > 0) & (jnp.abs(pair.across) < width + opening * pair.along)
    return touches if source.on is None or target.on is None else touches & (source.on * target.on > 0)


def _free_term(farm: Farm, source: Turbines, wake: Footprint) -> Array:
    return wake.free_term(farm, itemgetter((source.type_index, jnp.arange(farm.wake_speeds)[:, None, None])))


def _weight(source: Turbines, counts: Array) -> Array:
    return counts.astype(source.x.dtype) if source.on is None else counts * source.on


def free_terms(farm: Farm, source: Turbines, target: Turbines, counts: Array) -> Sums:
    """The sources' terms under free thrust, where `counts` is true."""
    wake = wake_between(farm, source, target)
    term, weight = _free_term(farm, source, wake), _weight(source, counts)
    if wake.presence is None:
        return Sums(term * weight)
    return Sums(term * wake.presence * weight, wake.presence * weight)


def mapped_wakes(farm: Farm, target: Turbines) -> Waked | None:
    """The sums [N, W, D, P] from the farm's map of its neighbours' wakes, if it has one."""
    if (found := farm.wake_map) is None:
        return None
    where = target.x[:, 0, 0], target.y[:, 0, 0], farm.rose.east, farm.rose.north
    added = found.added if isinstance(farm.wake, AddsTurbulence) else None
    deficit = farm.superposition.term(found.totals(found.deficit, *where))
    return Waked(deficit, added and found.totals(added, *where))


def with_mapped_wakes(farm: Farm, sums: Sums, target: Turbines) -> Sums:
    mapped = mapped_wakes(farm, target)
    return sums if mapped is None else Sums(farm.superposition.join(sums.deficit, mapped.deficit))


def with_fixed_wakes(farm: Farm, sums: Sums, target: Turbines) -> Sums:
    """The targets' sums under free thrust, joined by the wakes of the fixed turbines."""
    sums = with_mapped_wakes(farm, sums, target)
    if (fixed := farm.fixed) is None:
        return sums

    @jax.checkpoint
    def add(sums: Sums, index: Array) -> tuple[Sums, None]:
        terms = free_terms(farm, fixed.pick(index), target, jnp.ones(()))
        return jax.tree.map(farm.superposition.join, sums, terms), None

    return jax.lax.scan(add, sums, jnp.arange(len(fixed.x)))[0]


def signed_terms(farm: Farm, one: Turbines, other: Turbines, weight: Array | int = 1) -> Array:
    """The term of the wake between like turbines, which is the same whichever is its source.

    It is positive if `one` casts it, and negative if `one` receives it. The opposite wind turns the sign.
    """
    along, across = _offsets(farm, one, other)
    # Only `across` changes sign with the source. A wake that reads just `off_axis` does not pay for that.
    pair = pair_at(farm, jnp.abs(along), across, None, None)
    wake = _footprint(farm.wake, pair._replace(across=jnp.where(along > 0, across, -across)))
    term = _free_term(farm, one, wake) * weight
    return unfused(jnp.where(along > 0, term, -term))


def mutual_terms(farm: Farm, one: Turbines, others: Turbines, counts: Array) -> tuple[Sums, Sums]:
    """The terms that one turbine casts on the others, and those that it receives from them."""
    if one.turbine_type is not None or not farm.wake.traits.downwind_only:
        return free_terms(farm, one, others, counts), free_terms(farm, others, one, counts)
    signed = signed_terms(half_rose(farm), one, others)
    signed = both_halves(signed, -signed) if farm.plan.mirrored else signed
    cast, received = at_least(signed, 0), at_least(-signed, 0)
    return Sums(cast * _weight(one, counts)), Sums(received * _weight(others, counts))
