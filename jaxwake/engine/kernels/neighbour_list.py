"""Local thrust for separable wakes with an edge, of which a turbine stands in only a few at a time.

A cheap test lists the wakes that may touch each target, and only those are worked out, so nothing is
approximated. Targets go from upwind to downwind in tiles. F = D · P counts the flows. Speeds are on the last
axis here, so that a source's thrust factor at all of them is one row to fetch.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.lax import dynamic_index_in_dim, dynamic_update_index_in_dim, fori_loop
from jax.lax import optimization_barrier as barrier

from jaxwake.engine.farm import Farm, Turbines
from jaxwake.engine.kernels.coupled import upwind_first
from jaxwake.engine.pairs import Tree, may_touch, wake_between
from jaxwake.engine.resource import SpatialWind, sector_probability
from jaxwake.runtime.numerics import Numbers, at_least, lookup, sliced

_TILE = 16  # targets
_WORD = 32  # sources whose tests are the bits of one integer
_GROUP = 4  # wakes that one kernel adds
_ROW = 8  # speeds are padded to a multiple of this


class _Lists(NamedTuple):
    """The wakes at the targets of a tile. Entries that a target has no use for have a factor of 0."""

    length: Array
    source: Array  # [entries, tile, F], as rank · F + flow
    factor: Array  # of geometry, as a term of the superposition


def turbine_power(farm: Farm, turbines: Turbines) -> Array:
    """Mean kW [N, P] of each slot, used or not."""
    ranking = upwind_first(farm, turbines)
    ranked, _, order = ranking
    count, flows, rule = len(ranked.x), ranked.x[0].size, farm.superposition
    ranked, order = padded((ranked, order), _TILE)
    background, ranked = jax.tree.map(by_flow, ranked.background), ranked._replace(background=None)
    slots, speeds = len(ranked.x), barrier(jnp.tile(in_rows(farm.speeds), flows))
    row = len(speeds) // flows
    probability_at = probability_by_rank(farm, turbines, order)

    def tile(carry: tuple[_Lists, Array], first: Array) -> tuple[tuple[_Lists, Array], Array]:
        lists = _listed(farm, ranked, first, carry[0])

        def visit(cast: Array, target: Array) -> tuple[Array, Array]:
            """`cast` [N, F, S] has the thrust factor of each upwind turbine, as a term."""
            sums = jnp.zeros_like(cast[0]) if background is None else background.deficit[first + target]
            sums, own = _gathered(farm, lists, target, cast, sums), ranked.pick(first + target).turbine_type
            # Along one long axis the arithmetic runs in whole vectors.
            sums, types = barrier(sums.ravel()), 0 if own is None else barrier(jnp.repeat(own, row))
            left = at_least(1 - rule.total(sums), 0)
            power, ct = farm.curves.power_and_ct(speeds * left, types)
            scale = left if farm.wake.traits.local_scaling else 1
            term = rule.term(farm.wake.thrust_factor(ct) * scale).astype(ct.dtype)
            term, power = barrier((term, power * probability_at(first + target)))
            cast = dynamic_update_index_in_dim(cast, term.reshape(flows, row), first + target, 0)
            return cast, power.reshape(flows, row).sum(axis=1)

        cast, power = jax.lax.scan(visit, carry[1], jnp.arange(_TILE, dtype=jnp.int32))
        return (lists, cast), power

    shape = slots + _GROUP, _TILE, flows
    lists = _Lists(jnp.int32(0), jnp.zeros(shape, jnp.int32), jnp.zeros(shape, speeds.dtype))
    cast = jnp.zeros((slots, flows, row), speeds.dtype)
    _, power = jax.lax.scan(tile, (lists, cast), jnp.arange(0, slots, _TILE, dtype=jnp.int32))
    power = power.reshape(slots, *ranked.x.shape[2:])[:count] * farm.rose.weight[:, None]
    return ranking.slot_power(farm, power)


def padded(tree: Tree, multiple: int) -> Tree:
    """Arrays [N, W, D, P] with their last turbine repeated until N is a multiple of this."""
    return jax.tree.map(lambda x: jnp.pad(x, [(0, -len(x) % multiple)] + [(0, 0)] * 3, "edge"), tree)


def in_rows(by_speed: Numbers, padding: str = "constant") -> Array:
    """The array with its last axis padded to whole vectors."""
    return jnp.pad(by_speed, [(0, 0)] * (by_speed.ndim - 1) + [(0, -by_speed.shape[-1] % _ROW)], padding)


def by_flow(sums: Array) -> Array:
    """Sums [N, S, D, P] as rows [N, F, S]."""
    return in_rows(sums.reshape(*sums.shape[:2], -1).swapaxes(1, 2), "edge")


def probability_by_rank(farm: Farm, turbines: Turbines, order: Array) -> Callable[[Array], Array]:
    """A function that gives the probability [F · S] of each speed at the turbines of one rank."""
    layouts, sector = order.shape[-1], farm.rose.sector[:, None]
    if not isinstance(farm.climate, SpatialWind):
        everywhere = barrier(in_rows(jnp.asarray(farm.climate).T)[jnp.repeat(sector, layouts)].ravel())
        return lambda _: everywhere
    by_slot = in_rows(jnp.moveaxis(sector_probability(farm.climate, turbines.x, turbines.y), 1, -1))
    rows = (order * farm.sectors + sector) * layouts + jnp.arange(layouts, dtype=jnp.int32)
    by_slot, rows = barrier((by_slot.reshape(-1, by_slot.shape[-1]), rows.reshape(len(order), -1)))
    return lambda rank: barrier(lookup(by_slot, barrier(dynamic_index_in_dim(rows, rank, 0, False))).ravel())


def _listed(farm: Farm, ranked: Turbines, first: Array, lists: _Lists) -> _Lists:
    """The lists for the tile that begins at this rank. They reuse the memory of the previous tile's."""
    targets = barrier(ranked.pick(first, _TILE))
    flows = ranked.x[0].size
    flow = jnp.arange(flows, dtype=jnp.int32).reshape(ranked.x.shape[1:])

    def add_word(word: Array, lists: _Lists) -> _Lists:
        def test(bit: Array, bits: Array) -> Array:
            touches = may_touch(farm, ranked.pick(word * _WORD + bit), targets)
            return bits | (touches.astype(jnp.int32) << bit)

        def take_one(carry: tuple[Array, _Lists]) -> tuple[Array, _Lists]:
            bits, (length, sources, factors) = carry
            bit = at_least(_WORD - 1 - jax.lax.clz(bits), 0)
            bit, index = barrier((bit, (word * _WORD + bit) * flows + flow))
            source = barrier(jax.tree.map(lambda field: lookup(field.ravel(), index), ranked))
            term = farm.superposition.term(wake_between(farm, source, targets).geometry_factor)
            factor = jnp.where(bits != 0, term, 0)
            sources, factors = (
                dynamic_update_index_in_dim(listed, barrier(new).reshape(_TILE, flows), length, 0)
                for listed, new in ((sources, index), (factors, factor))
            )
            return bits & ~(1 << bit), _Lists(length + 1, sources, factors)

        upwind = jnp.minimum(first + _TILE - word * _WORD, _WORD)
        bits = fori_loop(jnp.int32(0), upwind, test, jnp.zeros(targets.x.shape, jnp.int32))
        return jax.lax.while_loop(lambda carry: (carry[0] != 0).any(), take_one, (bits, lists))[1]

    words = (first + _TILE + _WORD - 1) // _WORD
    lists = fori_loop(jnp.int32(0), words, add_word, lists._replace(length=jnp.int32(0)))
    nothing = jnp.zeros((_GROUP, _TILE, flows), lists.factor.dtype)  # fills up the last group
    return lists._replace(factor=jax.lax.dynamic_update_slice_in_dim(lists.factor, nothing, lists.length, 0))


def _gathered(farm: Farm, lists: _Lists, target: Array, cast: Array, sums: Array) -> Array:
    """The sums [F, S] at one target of the tile."""

    def add(group: Array, sums: Array) -> Array:
        entries = sliced(lists[1:], group * _GROUP, _GROUP)
        source, factor = barrier([dynamic_index_in_dim(field, target, 1, False) for field in entries])
        for entry in range(_GROUP):
            row = lookup(cast.reshape(-1, cast.shape[-1]), source[entry])
            sums = farm.superposition.join(sums, factor[entry, :, None] * row)
        return sums

    return fori_loop(jnp.int32(0), (lists.length + _GROUP - 1) // _GROUP, add, sums)
