"""The compiled sweep over a block of flow cases, of which each has its own direction, speed and modes.

It is `wake_graph/sweep.py` for a series. A lane holds `RUN` cases of nearly one direction, which share their
order from upwind and their list of the wakes that may touch. Row r has the r-th turbine from upwind in each
lane, and a slot is row · `LANES` + lane.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.lax import optimization_barrier as barrier

from jaxwake.core.wake import AddsTurbulence, Inflow
from jaxwake.engine.farm import Farm, Waked
from jaxwake.engine.kernels import coupled
from jaxwake.engine.pairs import wake_at
from jaxwake.engine.wake_graph.edges import LANES
from jaxwake.engine.wake_graph.sweep import Call
from jaxwake.runtime.numerics import Numbers, at_least, lookup, sliced

RUN = 32
_CHUNK = 64  # edges


class Block(NamedTuple):
    east: Numbers  # [LANES, RUN], as are the next three
    north: Numbers
    speed: Numbers
    ambient: Numbers | None
    places: Numbers  # [slots, 3]: x, y and the type
    curves: Numbers  # [slots, RUN]: the type whose curves the turbine follows, or −1 if it is stopped


class Workspace(NamedTuple):
    """Every array is [slots, RUN]."""

    sources: coupled.Source
    kw: Array


def workspace(farm: Farm, block: Block) -> Workspace:
    """Ones, which are harmless wherever an unused edge reads them."""
    like = jax.eval_shape(lambda: _resolved(farm, block, block.curves[:LANES], _no_wakes(farm, block)))
    return jax.tree.map(lambda one: jnp.ones(block.curves.shape, one.dtype), like)


def sweep(space: Workspace, call: Call, farm: Farm, block: Block) -> Workspace:
    """The workspace with the call's rows resolved."""

    def resolve(row: Array, space: Workspace) -> Workspace:
        places, curves = barrier(sliced((block.places, block.curves), row * LANES, LANES))
        begin, end = call.edges_end[row], call.edges_end[row + 1]

        def add(begin: Array, sums: Waked) -> tuple[Array, Waked]:
            slot = barrier(jax.lax.dynamic_slice_in_dim(call.edges, begin, _CHUNK))
            counts = begin + jnp.arange(_CHUNK, dtype=jnp.int32) < end
            return begin + _CHUNK, _with_wakes(farm, block, space.sources, places, slot, counts, sums)

        start = begin, _no_wakes(farm, block)
        _, sums = jax.lax.while_loop(lambda now: now[0] < end, lambda now: add(*now), start)
        new = barrier(_resolved(farm, block, curves, barrier(sums)))
        return jax.tree.map(
            lambda by_slot, own: jax.lax.dynamic_update_slice_in_dim(by_slot, own, row * LANES, 0), space, new
        )

    return jax.lax.fori_loop(call.first, call.end, resolve, space)


def _no_wakes(farm: Farm, block: Block) -> Waked:
    zeros = jnp.zeros_like(block.speed)
    return Waked(zeros, zeros if isinstance(farm.wake, AddsTurbulence) else None)


def _with_wakes(
    farm: Farm, block: Block, sources: coupled.Source, targets: Array, slot: Array, counts: Array, sums: Waked
) -> Waked:
    """The sums at a row's turbines, joined by the wakes of the sources in some slots."""
    lane = barrier(slot & LANES - 1)
    source, state = barrier(jax.tree.map(lambda field: lookup(field, slot), (block.places, sources)))
    target, east, north = barrier([lookup(field, lane) for field in (targets, block.east, block.north)])
    dx, dy = barrier([(target - source)[:, axis, None] for axis in (0, 1)])
    types = (
        barrier(one[:, 2:].astype(jnp.int32)) if len(farm.radius) > 1 else None for one in (source, target)
    )
    wake = wake_at(farm, dx * east + dy * north, dx * north - dy * east, *types)
    wake = wake._replace(geometry_factor=wake.geometry_factor * barrier(counts.astype(dx.dtype))[:, None])
    terms = barrier(coupled.cast(farm, wake, state))

    def joined(old: Array, new: Array, additive: bool = False) -> Array:
        join = old.at[lane].add if additive else old.at[lane].max
        return join(new, mode="promise_in_bounds", wrap_negative_indices=False)

    deficit = joined(sums.deficit, terms.deficit, farm.superposition.additive)
    return Waked(deficit, jax.tree.map(joined, sums.added, terms.added))


def _resolved(farm: Farm, block: Block, curves: Numbers, sums: Waked) -> Workspace:
    """From the sums [LANES, RUN] at a row's turbines, what their own wakes need, and their power."""
    free, running = jnp.asarray(block.speed), (curves >= 0).astype(block.speed.dtype)
    types = jnp.maximum(curves, 0).astype(jnp.int32) if len(farm.radius) > 1 else 0
    speed = free * at_least(1 - farm.superposition.total(sums.deficit), 0)
    kw, ct = farm.curves.power_and_ct(speed, types)
    if not farm.thrust_is_local:
        speed, ct = free, farm.curves.ct(free, types)
    up = farm.speed_up[types]
    inflow = Inflow(barrier(ct * running), speed * up, free * up)
    if block.ambient is not None:
        inflow = coupled.with_turbulence(farm, inflow, jnp.asarray(block.ambient), sums.added)
    source = jax.tree.map(lambda one: jnp.broadcast_to(one, free.shape), coupled.as_source(farm, inflow))
    return Workspace(source, kw * running)
