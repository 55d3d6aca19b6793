"""Repair for constraints of which nothing is known but their values."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxwake_optimizers.design import Design
from jaxwake_optimizers.space import Space

_STEPS, _STEPS_TO_RESTART = 40, 6
_OVERSHOOT = 1.02


class Breaches(NamedTuple):
    of: Callable[[Array, Array], list[Array]]
    """From one layout's xy and mask, an array [] or [N] for each constraint. It is 0 where that holds."""
    smooth: bool
    """Whether they have a gradient."""


def satisfy(
    space: Space, key: Array, layouts: Design, breaches: Breaches, repair: Callable[[Array, Design], Design]
) -> Design:
    """Newton steps on the breaches, in turn with the `repair` of region and spacing.

    A point with a breach of its own is placed anew if it has no gradient, or the steps do not bring it back.
    """

    def squared(xy: Array, mask: Array) -> tuple[Array, Array]:
        found = breaches.of(xy, mask)
        own = sum((one for one in found if one.ndim), jnp.zeros(len(xy)))
        return sum((one**2).sum() for one in found) / 2, own > 0  # type: ignore[return-value]

    def assessed(now: Design) -> tuple[tuple[Array, Array], Array]:
        if breaches.smooth:
            return jax.vmap(jax.value_and_grad(squared, has_aux=True))(now.xy, now.mask)
        return jax.vmap(squared)(now.xy, now.mask), jnp.zeros_like(now.xy)

    def step(carry: tuple[Array, Design, Design, Array]) -> tuple[Array, Design, Design, Array]:
        number, _, now, _ = carry
        inside, anew = jax.random.split(jax.random.fold_in(key, number))
        now = repair(inside, now)
        (size, blamed), gradient = assessed(now)
        gradient = jnp.nan_to_num(gradient, posinf=0, neginf=0)
        steepness = jnp.sqrt((gradient**2).sum(axis=(1, 2)))
        length = _OVERSHOOT * 2 * size / jnp.maximum(steepness, 1e-18) + 4 * space.limits.tolerance
        length = jnp.minimum(length, jnp.sqrt(space.region.area * space.slots))
        xy = now.xy - (length / jnp.maximum(steepness, 1e-18))[:, None, None] * gradient
        stuck = blamed & (~gradient.any(axis=2) | (number % _STEPS_TO_RESTART == _STEPS_TO_RESTART - 1))
        xy = jnp.where(stuck[..., None], jnp.stack(space.region.sample(anew, stuck.shape), axis=-1), xy)
        moves = (size > 0) & ((steepness > 0) | stuck.any(axis=1))
        return number + 1, now, now._replace(xy=jnp.where(moves[:, None, None], xy, now.xy)), moves.any()

    start = jnp.int32(0), layouts, layouts, jnp.array(True)
    return jax.lax.while_loop(lambda carry: carry[3] & (carry[0] < _STEPS), step, start)[1]
