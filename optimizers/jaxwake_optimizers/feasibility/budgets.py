"""Keeping the sums that a task's `Budgets` limit. Points are arrays [N, M], and budgets the last axis."""

import jax
import jax.numpy as jnp
from jax import Array

from jaxwake_optimizers.feasibility.chosen import kinds
from jaxwake_optimizers.space import Space

FULL = 1 - 2e-5
"""Moves fill a budget this far, which leaves room for the rounding of a sum."""
_LONGEST_STEP = 0.25  # in pitches


def shares(space: Space, x: Array, y: Array, mask: Array) -> Array:
    """[N, M, B]"""
    assert space.limits.budgets is not None
    each = space.limits.budgets.shares(kinds(space, jnp.arange(len(x))[:, None]), x, y)
    return space.runtime.unfused(each * mask[..., None])


def blame(space: Space, x: Array, y: Array, mask: Array) -> Array:
    """About how far each point must move to mend an overdrawn budget. The largest share moves most."""
    each = shares(space, x, y, mask)
    used = each.sum(axis=0)
    own = (each * jnp.maximum(jnp.log(used + 1e-20), 0)).sum(axis=-1)
    worst = used.max(axis=-1)
    distance = 2 * space.limits.tolerance + jnp.log(worst + 1e-20) * space.pitch / 4
    return jnp.where(worst > 1, distance * (own + 1e-20) / (own.max(axis=0) + 1e-20), -jnp.inf)


def relieved(space: Space, x: Array, y: Array, mask: Array, spare: Array | float) -> tuple[Array, Array]:
    """One Newton step towards leaving the part `spare` of every budget unused."""

    def squared(x: Array, y: Array) -> tuple[Array, Array]:
        over = jnp.log(shares(space, x, y, mask).sum(axis=0) + 1e-20) + jnp.reshape(spare, (-1, 1))
        each = (jnp.maximum(over, 0) ** 2).sum(axis=-1)
        return each.sum() / 2, each

    (along_x, along_y), each = jax.grad(squared, (0, 1), has_aux=True)(x, y)
    steepness = along_x**2 + along_y**2
    length = each / (steepness.sum(axis=0) + 1e-36)
    length = jnp.minimum(length, _LONGEST_STEP * space.pitch * jax.lax.rsqrt(steepness.max(axis=0) + 1e-36))
    return x - length * along_x, y - length * along_y


def worst_with(space: Space, used: Array, slot: Array, x: Array, y: Array) -> Array:
    """The fullest budget [...] once a point stands at x, y, beside others that have `used` [..., B]."""
    assert space.limits.budgets is not None
    return space.runtime.unfused(used + space.limits.budgets.shares(slot, x, y)).max(axis=-1)
