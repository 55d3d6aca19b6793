"""A fast path for the wake sums of like turbines. It approximates nothing.

The turbines stand in a ring, and step m pairs each with the m-th after it, so N/2 steps meet every pair
once. A Jensen wake has an edge. With the ring in order across the wind, a few steps then meet every pair
that matters, and the rest are left out.
"""

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxwake.engine.farm import Farm
from jaxwake.engine.numerics import at_least, lookup, permuted, ranks
from jaxwake.engine.pairs import Turbines, half_rose, in_order, signed_terms
from jaxwake.engine.wakes import jensen_reach

_WORTH_ORDERING = 40  # turbines


def applies(farm: Farm) -> bool:
    rules = farm.rules
    return farm.kinds is None and rules.rotor not in ("sector", "cone") and rules.superposition != "max"


class Ring(NamedTuple):
    turbines: Turbines  # in the ring's order, which may differ by direction and layout
    steps: Array
    rank: Array | None = None  # each slot's place in the ring
    order: Array | None = None  # the slot at each place


def has_order(farm: Farm, count: int) -> bool:
    return farm.rules.model == "jensen" and count >= _WORTH_ORDERING


def form(half: Farm, turbines: Turbines) -> Ring:
    """The ring for a rose, or for half a mirrored one."""
    count, (x, y, on, _) = len(turbines.x), jax.lax.stop_gradient(turbines)
    if not has_order(half, count):
        return Ring(turbines, jnp.int32(count // 2))
    east, north = half.rose.east[:, None], half.rose.north[:, None]
    along, across = jax.lax.optimization_barrier((x * east + y * north, x * north - y * east))
    if on is not None:  # unused slots go last, far apart
        across = jnp.where(on > 0, across, 1e7 * jnp.arange(1, count + 1, dtype=x.dtype)[:, None, None, None])
    rank, order = ranks(across)
    width = jensen_reach(half.rules, half.wake_radius[0], half.radius[0], jnp.ptp(along, axis=0))
    return Ring(in_order(turbines, order, rank), _steps(in_order(across, order, rank), width), rank, order)


def wake_sums(farm: Farm, turbines: Turbines) -> Array:
    """The sums [N, W, D, P] under free thrust."""
    half = half_rose(farm)
    ring = form(half, turbines)
    sums = _summed(1 + farm.mirrored, half, ring.turbines, ring.steps)
    if ring.rank is not None and ring.order is not None:
        sums = in_order(sums, ring.rank[:, :, None], ring.order[:, :, None])
    return sums.reshape(len(sums), farm.wake_speeds, -1, sums.shape[-1])


def _steps(across: Array, width: Array) -> Array:
    """The last step that pairs any two turbines less than `width` apart; `across` is rising."""
    count = len(across)

    def halve(_: Array, bounds: tuple[Array, Array]) -> tuple[Array, Array]:
        low, high = bounds
        middle = (low + high + 1) // 2
        gap = jnp.abs(lookup(across, (jnp.arange(count) + middle) % count) - across)
        near = jax.lax.optimization_barrier(gap < width).any()
        return jnp.where(near, middle, low), jnp.where(near, high, middle - 1)

    return jax.lax.fori_loop(0, (count // 2).bit_length(), halve, (jnp.int32(0), jnp.int32(count // 2)))[0]


def _shifts(count: int, step: Array) -> list[Array]:
    return jax.lax.optimization_barrier([(jnp.arange(count) + shift) % count for shift in (step, -step)])


def step_terms(farm: Farm, turbines: Turbines, step: Array) -> Array:
    """`signed_terms` [N, W, D, P] of each turbine and the one that is `step` places after it."""
    count = len(turbines.x)
    partners = jax.tree.map(lambda field: permuted(field, *_shifts(count, step)), turbines)
    # Half way round, a step meets each of its pairs twice.
    weight = (jnp.sign(count - 2 * step).astype(turbines.x.dtype) + 1) / 2
    if turbines.on is not None:
        weight = weight * turbines.on * partners.on
    return signed_terms(farm, turbines, partners, weight)


def _step(halves: int, farm: Farm, step: Array, turbines: Turbines) -> Array:
    """The terms [N, W, halves, D, P] that each turbine gets from the two that are `step` places from it."""
    signed = step_terms(farm, turbines, step)
    from_before = permuted(signed, *_shifts(len(signed), -step))
    sign = jnp.array([1, -1][:halves], signed.dtype)[:, None, None]
    return at_least(from_before[:, :, None] * sign, 0) + at_least(signed[:, :, None] * -sign, 0)


@partial(jax.custom_vjp, nondiff_argnums=(0,))
def _summed(halves: int, farm: Farm, turbines: Turbines, steps: Array) -> Array:
    terms = partial(_step, halves, farm)
    empty = jnp.zeros_like(jax.eval_shape(terms, steps, turbines))
    return jax.lax.fori_loop(1, steps + 1, lambda step, sums: sums + terms(step, turbines), empty)


def _summed_backwards(halves: int, kept: Any, slope: Array) -> tuple[None, Turbines, None]:
    """JAX cannot reverse a loop of unknown length. But the gradient of a sum is the sum of the gradients."""
    farm, turbines, steps = kept

    def add(step: Array, total: Turbines) -> Turbines:
        _, pull_back = jax.vjp(partial(_step, halves, farm, step), turbines)
        return jax.tree.map(jnp.add, total, pull_back(slope)[0])

    return None, jax.lax.fori_loop(1, steps + 1, add, jax.tree.map(jnp.zeros_like, turbines)), None


_summed.defvjp(lambda halves, *given: (_summed(halves, *given), given), _summed_backwards)
