"""Repairing a population in blocks, each of which is pushed until its last layout is feasible."""

import jax
import jax.numpy as jnp
from jax import Array

from jaxwake_optimizers.design import Design
from jaxwake_optimizers.feasibility.chosen import with_chosen
from jaxwake_optimizers.feasibility.spacing import MOST_PUSHES, repair
from jaxwake_optimizers.space import Space

_FIRST_PUSHES, _FIRST_BLOCK = 4, 128  # most layouts need no more


def repaired(space: Space, key: Array, layouts: Design[Array], freely: bool = False) -> Design[Array]:
    """In a large population, the slow few get blocks of their own."""
    size, together = len(layouts.xy), space.runtime.repaired_together
    if size < 8 * together:
        return _block(space, key, layouts, (0, MOST_PUSHES))[0]
    first = jnp.minimum(jnp.arange(size + -size % _FIRST_BLOCK), size - 1).reshape(-1, _FIRST_BLOCK)
    layouts = jax.lax.optimization_barrier(layouts)
    found = jax.lax.map(lambda own: _block(space, key, layouts.take(own), (0, _FIRST_PUSHES)), first)
    pushed, crowded = jax.tree.map(lambda array: array.reshape(-1, *array.shape[2:])[:size], found)
    (waiting,) = jnp.nonzero(crowded, size=size + -size % together, fill_value=size)

    def finish(number: Array, done: Design[Array]) -> Design[Array]:
        own = waiting.reshape(-1, together)[number]
        taken = pushed.take(jnp.where(own < size, own, own[0]))
        rest = _FIRST_PUSHES, MOST_PUSHES
        new = _block(space, jax.random.fold_in(key, number), taken, rest, freely)[0]
        return jax.tree.map(lambda whole, part: whole.at[own].set(part, mode="drop"), done, new)

    return jax.lax.fori_loop(0, (crowded.sum() + together - 1) // together, finish, pushed)


def _block(
    space: Space, key: Array, layouts: Design[Array], pushes: tuple[int, int], freely: bool = False
) -> tuple[Design[Array], Array]:
    """The layouts after the pushes from one number to another, and which are still crowded."""
    x, y = jax.lax.optimization_barrier(layouts.xy).T
    done = repair(with_chosen(space, layouts.chosen), key, x, y, layouts.mask.T, *pushes, freely)
    crowded = done.crowding.max(axis=0) > space.limits.tolerance
    moved = layouts._replace(xy=jnp.stack([done.x, done.y]).T, mask=done.mask.T)
    return jax.lax.optimization_barrier((moved, crowded))
