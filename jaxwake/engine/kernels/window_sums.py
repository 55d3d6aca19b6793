"""A fast path for the sums of separable wakes with an edge, on a fine rose. It approximates nothing."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.lax import optimization_barrier as barrier

from jaxwake.engine.farm import Farm, Turbines
from jaxwake.engine.kernels import windows
from jaxwake.engine.kernels.windows import Carry, Pairs
from jaxwake.engine.pairs import Sums, with_fixed
from jaxwake.runtime.numerics import lookup, sum_along

_PAIRS_AT_ONCE = 1024


class _Chunk(NamedTuple):
    """Some windows, each of one pair of turbines."""

    pairs: Pairs
    start: Array  # [C], the first direction
    turbines: tuple[Array, Array]  # the slots of the pair's first and second turbine
    places: list[Array]  # where in the flat sums the terms at the second and at the first turbine belong


def wake_sums(farm: Farm, turbines: Turbines) -> Sums:
    """The sums [N, W, D, 1] of one layout, with the wakes of fixed turbines."""
    assert farm.plan.compass is not None
    count, slots = len(turbines.x), farm.plan.compass.slots
    everyone = jax.tree.map(jnp.ravel, with_fixed(farm, turbines))
    farm = windows.on_compass(farm)
    cast, received = (rows.reshape(len(everyone.x), _groups(farm), -1) for rows in _summed(farm, everyone))
    sums = barrier(cast[..., : len(farm.rose.east)] + windows.turned_back(farm, received))[..., None]
    sums = sums if slots is None else barrier(jnp.take(sums, slots, axis=2, mode="clip"))
    if farm.wake_speeds == 1:
        return Sums(sums[:count])
    # Thrust only scales the wake, so one sum for each type of source serves every speed.
    weights = farm.superposition.term(farm.wake.thrust_factor(farm.inflow.ct)).astype(sums.dtype)
    by_type = (sums[:count, index, None] * weights[index, :, None, None] for index in range(len(weights)))
    return Sums(barrier(sum(by_type)))


def _groups(farm: Farm) -> int:
    """How many sums a target has in each direction."""
    return 1 if farm.wake_speeds == 1 else len(farm.inflow.ct)


def _terms(farm: Farm, pairs: Pairs, start: Array) -> tuple[Array, Array]:
    unscaled = replace(farm, thrust_factor=jnp.ones_like(farm.inflow.ct))
    return windows.terms(farm if farm.wake_speeds == 1 else unscaled, pairs, start)


def _over_all(farm: Farm, everyone: Turbines, visit: Callable[[Carry, _Chunk], Carry], carry: Carry) -> Carry:
    """Fold `visit` over chunks of the windows of all pairs.

    As in a ring, step m pairs each turbine with the m-th after it. Steps beyond N/2 pair it with fixed ones.
    """
    fixed = farm.fixed_count
    count, groups, length = len(everyone.x) - fixed, _groups(farm), windows.row_length(farm)
    steps = max(count // 2 + fixed, 1)
    batches = min(-(-steps * count // _PAIRS_AT_ONCE), steps)
    at_once = -(-steps // batches)

    def batch(number: Array, carry: Carry) -> Carry:
        step = number * at_once + jnp.arange(1, at_once + 1, dtype=jnp.int32)[:, None]
        first = jnp.broadcast_to(jnp.arange(count, dtype=jnp.int32), (at_once, count))
        ahead = jnp.where(first + step < count, first + step, first + step - count)
        second = jnp.where(step <= count // 2, ahead, step - count // 2 - 1 + count)
        counts = (second < count + fixed) & ((2 * step != count) | (first < second))
        first, second, counts = barrier((first.ravel(), jnp.where(counts, second, 0).ravel(), counts.ravel()))
        one, other = barrier(
            [jax.tree.map(lambda f, at=at: lookup(f, at), everyone) for at in (first, second)]
        )
        pairs = Pairs(other.x - one.x, other.y - one.y, one.turbine_type, other.turbine_type)
        if one.on is not None:
            counts &= one.on * other.on > 0

        def chunk(carry: Carry, pair: Array, start: Array) -> Carry:
            some, turbines = pairs.take(pair), barrier((lookup(first, pair), lookup(second, pair)))
            places = [
                (target * groups + (0 if groups == 1 or source is None else source[:, 0])) * length + start
                for target, source in ((turbines[1], some.first_type), (turbines[0], some.second_type))
            ]
            return visit(carry, _Chunk(some, start, turbines, places))

        return windows.over_windows(farm, pairs, counts, chunk, carry)

    return jax.lax.fori_loop(jnp.int32(0), jnp.int32(batches), batch, carry)


def _sums(farm: Farm, everyone: Turbines) -> tuple[Array, ...]:
    """Two flat sums: the wakes at the second turbine of each pair, and those at the first."""

    def visit(sums: tuple[Array, ...], chunk: _Chunk) -> tuple[Array, ...]:
        return tuple(map(windows.added, sums, chunk.places, _terms(farm, chunk.pairs, chunk.start)))

    empty = jnp.zeros(len(everyone.x) * _groups(farm) * windows.row_length(farm), everyone.x.dtype)
    return _over_all(farm, everyone, visit, (empty, empty))


def _pulled_back(kept: tuple[Farm, Turbines], gradients: tuple[Array, ...]) -> tuple[None, Turbines]:
    """The gradient of `_sums`, window by window, since JAX cannot reverse a loop of unknown length."""
    (farm, everyone), gradients = kept, barrier(gradients)

    def visit(gradient: Array, chunk: _Chunk) -> Array:
        pairs, start, turbines, places = chunk
        offsets = (jnp.broadcast_to(offset, (len(start), windows.WINDOW)) for offset in pairs[:2])
        _, pull_back = jax.vjp(lambda dx, dy: _terms(farm, pairs._replace(dx=dx, dy=dy), start), *offsets)
        by_offset = [sum_along(one, 1) for one in pull_back(tuple(map(windows.read, gradients, places)))]
        along = jnp.stack(by_offset, axis=1)
        return windows.added(windows.added(gradient, 2 * turbines[0], -along), 2 * turbines[1], along)

    x, y = _over_all(farm, everyone, visit, jnp.zeros(2 * len(everyone.x), everyone.x.dtype)).reshape(-1, 2).T
    return None, Turbines(x, y, None, None)


_summed = jax.custom_vjp(_sums)
_summed.defvjp(lambda farm, everyone: (_sums(farm, everyone), (farm, everyone)), _pulled_back)
