"""Repairing a population in blocks, each of which is pushed until its last layout is feasible."""

import jax
import jax.numpy as jnp
from jax import Array

from jaxwake_optimizers.feasibility.spacing import MOST_PUSHES, repair
from jaxwake_optimizers.space import Space

_FIRST_PUSHES, _FIRST_BLOCK = 4, 128  # most layouts need no more


def repaired(space: Space, key: Array, xy: Array, mask: Array, freely: bool = False) -> tuple[Array, Array]:
    """Repairs xy [M, N, 2] and mask [M, N]. In a large population, the slow few get blocks of their own."""
    size, together = len(xy), space.runtime.repaired_together
    if size < 8 * together:
        return _block(space, key, xy, mask, (0, MOST_PUSHES))[:2]
    first = jnp.minimum(jnp.arange(size + -size % _FIRST_BLOCK), size - 1).reshape(-1, _FIRST_BLOCK)
    xy, mask = jax.lax.optimization_barrier((xy, mask))
    found = jax.lax.map(lambda own: _block(space, key, xy[own], mask[own], (0, _FIRST_PUSHES)), first)
    xy, mask, crowded = jax.tree.map(lambda array: array.reshape(-1, *array.shape[2:])[:size], found)
    (waiting,) = jnp.nonzero(crowded, size=size + -size % together, fill_value=size)

    def finish(number: Array, done: tuple[Array, Array]) -> tuple[Array, Array]:
        own = waiting.reshape(-1, together)[number]
        taken = jnp.where(own < size, own, own[0])
        rest = _FIRST_PUSHES, MOST_PUSHES
        new = _block(space, jax.random.fold_in(key, number), xy[taken], mask[taken], rest, freely)
        return done[0].at[own].set(new[0], mode="drop"), done[1].at[own].set(new[1], mode="drop")

    return jax.lax.fori_loop(0, (crowded.sum() + together - 1) // together, finish, (xy, mask))


def _block(
    space: Space, key: Array, xy: Array, mask: Array, pushes: tuple[int, int], freely: bool = False
) -> tuple[Array, Array, Array]:
    """The layouts after the pushes from one number to another, and which are still crowded."""
    x, y = jax.lax.optimization_barrier(xy).T
    done = repair(space, key, x, y, mask.T, *pushes, freely)
    crowded = done.crowding.max(axis=0) > space.limits.tolerance
    return jax.lax.optimization_barrier((jnp.stack([done.x, done.y]).T, done.mask.T, crowded))
