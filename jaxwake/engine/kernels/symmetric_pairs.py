"""A fast path for the wake sums of like turbines under free thrust. It approximates nothing.

The turbines stand in a ring, and step m pairs each with the m-th after it, so N/2 steps meet every pair
once. If the wake has an edge, the ring can be `ordered` across the wind. A few steps then meet every pair
that matters, and the rest are left out.
"""

from collections.abc import Callable
from functools import partial

import jax
import jax.numpy as jnp
from jax import Array

from jaxwake.engine import pairs
from jaxwake.engine.farm import Farm, Turbines
from jaxwake.engine.pairs import Sums, Tree, along_and_across, half_rose, in_order, signed_terms
from jaxwake.runtime.numerics import at_least, lookup, permuted, ranks, unfused

_Residuals = tuple[Farm, Turbines, Array | None]


def wake_sums(farm: Farm, turbines: Turbines, ordered: bool = False) -> Sums:
    half, count, halves = half_rose(farm), len(turbines.x), 1 + farm.plan.mirrored
    if not ordered:
        sums = _summed(halves, half, turbines, None)
    else:
        x, y, on = jax.lax.stop_gradient(turbines[:3])
        along, across = unfused(along_and_across(half, x, y))
        if on is not None:  # unused slots go last, far apart
            far_apart = 1e7 * jnp.arange(1, count + 1, dtype=x.dtype)[:, None, None, None]
            across = jnp.where(on > 0, across, far_apart)
        rank, order = ranks(across)
        width, opening = pairs.widest_envelope(farm)
        steps = _steps(in_order(farm, across, order, rank), width + opening * jnp.ptp(along, axis=0))
        sums = _summed(halves, half, in_order(farm, turbines, order, rank), steps)
        sums = in_order(farm, sums, rank[:, :, None], order[:, :, None])
    return Sums(sums.reshape(count, farm.wake_speeds, -1, sums.shape[-1]))


def _steps(across: Array, width: Array) -> Array:
    """The last step that pairs any two turbines less than `width` apart; `across` is rising."""
    count = len(across)

    def halve(_: Array, bounds: tuple[Array, Array]) -> tuple[Array, Array]:
        low, high = bounds
        middle = (low + high + 1) // 2
        gap = jnp.abs(lookup(across, (jnp.arange(count) + middle) % count) - across)
        near = unfused(gap < width).any()
        return jnp.where(near, middle, low), jnp.where(near, high, middle - 1)

    return jax.lax.fori_loop(0, (count // 2).bit_length(), halve, (jnp.int32(0), jnp.int32(count // 2)))[0]


def _step(halves: int, farm: Farm, step: Array, turbines: Turbines) -> Array:
    """The terms [N, W, halves, D, P] that each turbine gets from the two that are `step` places from it."""
    count, dtype = len(turbines.x), turbines.x.dtype
    after, before = unfused([(jnp.arange(count) + m) % count for m in (step, -step)])
    partners = jax.tree.map(lambda field: permuted(field, after, before), turbines)
    weight = jnp.where(2 * step == count, 0.5, 1).astype(dtype)  # that step meets each of its pairs twice
    if turbines.on is not None:
        weight = weight * turbines.on * partners.on
    signed = signed_terms(farm, turbines, partners, weight)
    sign = jnp.array([1, -1][:halves], dtype)[:, None, None]
    from_before = permuted(signed, before, after)
    return at_least(from_before[:, :, None] * sign, 0) + at_least(signed[:, :, None] * -sign, 0)


def _over_steps(function: Callable[[Array], Tree], count: int, steps: Array | None) -> Tree:
    """The sum of a function over this many steps. None means all, which gives a loop of known length."""
    empty = jax.tree.map(jnp.zeros_like, jax.eval_shape(function, jnp.int32(1)))
    end = 1 + (count // 2 if steps is None else steps)
    return jax.lax.fori_loop(1, end, lambda step, total: jax.tree.map(jnp.add, total, function(step)), empty)


@partial(jax.custom_vjp, nondiff_argnums=(0,))
def _summed(halves: int, farm: Farm, turbines: Turbines, steps: Array | None) -> Array:
    """The sum of the steps. JAX cannot reverse a loop of unknown length, so its gradient is written out."""
    return _over_steps(lambda step: _step(halves, farm, step, turbines), len(turbines.x), steps)


def _summed_forwards(
    halves: int, farm: Farm, turbines: Turbines, steps: Array | None
) -> tuple[Array, _Residuals]:
    def terms(step: Array) -> Array:  # `vjp` resolves the custom rules, which second derivatives cannot pass
        return jax.vjp(partial(_step, halves, farm, step), turbines)[0]

    return _over_steps(terms, len(turbines.x), steps), (farm, turbines, steps)


def _summed_backwards(halves: int, kept: _Residuals, gradient: Array) -> tuple[None, Turbines, None]:
    farm, turbines, steps = kept

    def pulled_back(step: Array) -> Turbines:
        return jax.vjp(partial(_step, halves, farm, step), turbines)[1](gradient)[0]

    return None, _over_steps(pulled_back, len(turbines.x), steps), None


_summed.defvjp(_summed_forwards, _summed_backwards)
