"""The compiled sweep over some nodes of a block, at `SLAB` wind speeds.

The nodes lie in rows: row r has the r-th node from upwind in each of the block's directions. A slot is
row · `LANES` + lane. The edges of a row are met in chunks, and then its nodes become sources. All loops are
as long as the host says, so one compiled program serves any layout, any part of it and any speeds.
"""

import threading
from collections.abc import Iterator
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.lax import optimization_barrier as barrier

from jaxwake.core.wake import AddsTurbulence, Inflow
from jaxwake.engine.farm import Farm, Waked
from jaxwake.engine.kernels import coupled
from jaxwake.engine.pairs import Footprint, Tree, wake_at
from jaxwake.engine.wake_graph.edges import LANES
from jaxwake.runtime.devices import compiled
from jaxwake.runtime.numerics import Numbers, at_least, lookup, sliced

SLAB = 16
ROWS_STEP = 1024
"""Turbines are padded to a multiple of this, so that few sizes need compiling. Unused rows cost nothing."""
_CHUNK = 128  # edges
_EDGES_FOR_A_ROW = 128  # that one call has room for, on average
_WORKSPACES = threading.local()
_Workspace = tuple[Array, Array]
"""By slot, the fields of its source and of its results. They lie side by side, so that one fetch gets all."""


class Winds(NamedTuple):
    """The free wind in one block and slab."""

    speeds: Numbers  # [SLAB]
    ambient: Numbers | None  # [LANES, SLAB]


class Slots(NamedTuple):
    """The node in each slot."""

    places: Numbers  # [slots, 3]: metres along and across its wind, and its type
    node: Numbers
    stored_at: Numbers  # its row of the stored totals; the last one, of zeros, if it is worked out anew


class Call(NamedTuple):
    """Some rows, and their edges."""

    first: np.int32
    end: np.int32
    edges: Numbers  # the sources' slots, by the rows of their targets
    edges_end: Numbers  # [rows + 1]: those of row r end at entry r + 1


class Resolved(NamedTuple):
    """Every field has the speeds on its last axis."""

    total: Waked  # of the wakes and any blockage
    power: Numbers  # kW


def no_wakes(farm: Farm, nodes: int) -> Waked:
    zeros = np.zeros((nodes, SLAB), farm.speeds.dtype)
    return Waked._make([zeros, zeros if isinstance(farm.wake, AddsTurbulence) else None])


def calls(edges: np.ndarray, ends: np.ndarray, rows: int) -> Iterator[Call]:
    """The used rows in runs whose edges fit one call. Those of row r end at `ends[r + 1]`."""
    first, room = 0, rows * _EDGES_FOR_A_ROW
    while first < len(ends) - 1:
        end = int(np.searchsorted(ends, ends[first] + room, "right")) - 1
        own, own_ends = np.zeros(room + _CHUNK, np.int32), np.zeros(rows + 1, np.int32)
        own[: ends[end] - ends[first]] = edges[ends[first] : ends[end]]
        own_ends[: len(ends)] = ends - ends[first]
        yield Call(np.int32(first), np.int32(end), own, own_ends)
        first = end


def swept(
    farm: Farm,
    winds: Winds,
    stored: Waked,
    blocked: np.ndarray | None,
    slots: Slots,
    work: list[Call],
    wanted: np.ndarray,
) -> tuple[Resolved, float]:
    """The results at the wanted slots, and the deepest deficit of any at the last speed.

    `stored` and `blocked` are by node.
    """
    kind = jax.tree.structure(farm), len(slots.node), farm.speeds.dtype
    last_kind, space = vars(_WORKSPACES).pop("last", (None, None))
    if last_kind != kind:
        space = _workspace(farm, winds, len(slots.node))
    for call in work:
        space = compiled(_sweep, donates_first=True)(space, call, farm, winds, slots, stored, blocked)
    _WORKSPACES.last = kind, space
    results = np.asarray(space[1])[: int(work[-1].end) * LANES]
    deficit, power, *added = np.split(results.take(wanted, axis=0), results.shape[-1] // SLAB, axis=-1)
    return Resolved(Waked._make([deficit, added[0] if added else None]), power), results[:, SLAB - 1].max()


def _workspace(farm: Farm, winds: Winds, slots: int) -> _Workspace:
    """Each thread keeps one from sweep to sweep, since clearing it would cost more than a small sweep."""
    like = jax.eval_shape(_resolved, farm, winds, None, no_wakes(farm, LANES), None)
    sizes = (len(jax.tree.leaves(part)) * SLAB for part in like)
    return jax.device_put(tuple(np.ones((slots, size), farm.speeds.dtype) for size in sizes))


def _sweep(
    space: _Workspace,
    call: Call,
    farm: Farm,
    winds: Winds,
    slots: Slots,
    stored: Waked,
    blocked: Array | None,
) -> _Workspace:
    like, _ = jax.eval_shape(_resolved, farm, winds, None, no_wakes(farm, LANES), None)

    def resolve(row: Array, space: _Workspace) -> _Workspace:
        own = barrier(sliced(slots, row * LANES, LANES))
        sums = barrier(_at(stored, own.stored_at))

        def add(begin: Array, sums: Waked) -> tuple[Array, Waked]:
            slot = barrier(jax.lax.dynamic_slice_in_dim(call.edges, begin, _CHUNK))
            lane = barrier(slot & LANES - 1)
            source, state = barrier(_at((slots.places, space[0]), slot))
            counts = begin + jnp.arange(_CHUNK, dtype=jnp.int32) < end
            wake = _wake(farm, source, barrier(lookup(own.places, lane)), counts)
            fields = jnp.split(state, state.shape[1] // SLAB, axis=1)
            terms = coupled.cast(farm, wake, jax.tree.unflatten(jax.tree.structure(like), fields))
            return begin + _CHUNK, _joined(farm, sums, lane, barrier(terms))

        begin, end = call.edges_end[row], call.edges_end[row + 1]
        start = begin, sums._replace(deficit=farm.superposition.term(sums.deficit))
        _, sums = jax.lax.while_loop(lambda now: now[0] < end, lambda now: add(*now), start)
        new = _resolved(farm, winds, _types(farm, own.places), *barrier((sums, _at(blocked, own.node))))
        sources, results = (barrier(jnp.hstack(jax.tree.leaves(barrier(part)))) for part in new)
        return _with_row(space[0], row, sources), _with_row(space[1], row, results)

    return jax.lax.fori_loop(call.first, call.end, resolve, space)


def _at(tree: Tree, index: Array) -> Tree:
    return jax.tree.map(lambda field: lookup(field, index), tree)


def _with_row(by_slot: Array, row: Array, new: Array) -> Array:
    return jax.lax.dynamic_update_slice_in_dim(by_slot, new, row * LANES, 0)


def _types(farm: Farm, places: Numbers) -> Array | None:
    return barrier(places[:, 2].astype(jnp.int32)) if len(farm.radius) > 1 else None


def _wake(farm: Farm, source: Array, target: Array, counts: Array) -> Footprint:
    """The wakes [chunk, 1] between places."""
    along, across = (target[:, axis] - source[:, axis] for axis in (0, 1))
    wake = wake_at(farm, along, across, _types(farm, source), _types(farm, target))
    wake = barrier(wake._replace(geometry_factor=wake.geometry_factor * counts))
    return jax.tree.map(lambda field: field[:, None] if jnp.ndim(field) else field, wake)


def _joined(farm: Farm, sums: Waked, lane: Array, terms: Waked) -> Waked:
    def joined(old: Array, new: Array, additive: bool = False) -> Array:
        join = old.at[lane].add if additive else old.at[lane].max
        return join(new, mode="promise_in_bounds", wrap_negative_indices=False)

    deficit = joined(sums.deficit, terms.deficit, farm.superposition.additive)
    return Waked(deficit, jax.tree.map(joined, sums.added, terms.added))


def _resolved(
    farm: Farm, winds: Winds, types: Array | None, sums: Waked, blocked: Array | None
) -> tuple[coupled.Source, list[Array | None]]:
    """From the sums [LANES, SLAB] at a row's nodes, what their wakes need, and their results."""
    own_types = 0 if types is None else types[:, None]
    free, total = jnp.broadcast_to(winds.speeds, (LANES, SLAB)), farm.superposition.total(sums.deficit)
    if blocked is not None:
        total = coupled.with_blockage(total, blocked, free, farm.cut_out[own_types])
    speed = free * at_least(1 - total, 0)
    power, ct = farm.curves.power_and_ct(speed, own_types)
    if not farm.thrust_is_local:
        speed, ct = free, farm.curves.ct(free, own_types)
    inflow = Inflow(ct, speed * farm.speed_up[own_types], free * farm.speed_up[own_types])
    if winds.ambient is not None:
        inflow = coupled.with_turbulence(farm, inflow, jnp.asarray(winds.ambient), sums.added)
    source = jax.tree.map(lambda one: jnp.broadcast_to(one, free.shape), coupled.as_source(farm, inflow))
    return source, [total, power, sums.added]
