"""Keeping points inside the region and apart. Arrays are [N, M]: the layouts run along the vectors."""

from typing import TYPE_CHECKING

import jax
import jax.numpy as jnp
from jax import Array

if TYPE_CHECKING:
    from jaxwake_optimizers.task import Task

_ROUNDS, _PUSHES = 20, 20  # of repair; a point that is still crowded after a round's pushes starts anew
_DRAWS = 16


def nearest_squared(x: Array, y: Array, mask: Array, at_x: Array, at_y: Array) -> Array:
    """The squared distance from positions [..., M] to the nearest point that `mask` keeps."""
    x, y, mask = (jnp.expand_dims(array, range(1, at_x.ndim)) for array in (x, y, mask))
    squared = jnp.where(mask, (at_x - x) ** 2 + (at_y - y) ** 2, jnp.inf)
    return jax.lax.optimization_barrier(squared).min(axis=0)  # a fused minimum runs without vectors


def _crowding(task: "Task", x: Array, y: Array, mask: Array) -> Array:
    """How much too close each point is to its nearest neighbour."""
    slots = jnp.arange(len(x))[:, None]

    def visit(other: Array, least: Array) -> Array:
        squared = (x - x[other]) ** 2 + (y - y[other]) ** 2
        return jnp.where(mask[other] & (slots != other), jnp.minimum(least, squared), least)

    least = jax.lax.fori_loop(0, len(x), visit, jnp.full_like(x, jnp.inf))
    return jnp.where(mask, task.spacing - jnp.sqrt(least), -jnp.inf)


def violation(task: "Task", x: Array, y: Array, mask: Array) -> Array:
    inside_x, inside_y = task.region.project(x, y)
    outside = jnp.sqrt((inside_x - x) ** 2 + (inside_y - y) ** 2)
    breach = jnp.where(jnp.isfinite(x + y), jnp.maximum(outside, _crowding(task, x, y, mask)), jnp.inf)
    return jnp.where(mask, breach, 0).max(axis=0)


def push_apart(task: "Task", x: Array, y: Array, mask: Array, aim: Array, gain: float) -> tuple[Array, Array]:
    """Move each point by `gain` times its overlap with every neighbour, then back into the region."""
    slots = jnp.arange(len(x))[:, None]
    # Points on one spot part along directions that differ by slot.
    hint_x, hint_y = task.tolerance * jnp.cos(2.4 * slots), task.tolerance * jnp.sin(2.4 * slots)

    def visit(other: Array, shift: tuple[Array, Array]) -> tuple[Array, Array]:
        dx, dy = x - x[other], y - y[other]
        same = (dx == 0) & (dy == 0)
        dx, dy = jnp.where(same, hint_x - hint_x[other], dx), jnp.where(same, hint_y - hint_y[other], dy)
        push = jnp.maximum(aim * jax.lax.rsqrt(dx**2 + dy**2 + 1e-20) - 1, 0)
        push = jnp.where(mask[other] & (slots != other), push, 0)
        return shift[0] + push * dx, shift[1] + push * dy

    shift_x, shift_y = jax.lax.fori_loop(0, len(x), visit, (jnp.zeros_like(x), jnp.zeros_like(y)))
    return task.region.project(x + gain * mask * shift_x, y + gain * mask * shift_y)


def repair(task: "Task", key: Array, x: Array, y: Array, mask: Array) -> tuple[Array, Array]:
    """Push crowded points apart. A feasible layout comes back unchanged."""
    aim = task.spacing * 1.0005 + 2 * task.tolerance  # a little beyond, so that the pushing ends

    def restart_worst(step: Array, x: Array, y: Array, crowding: Array) -> tuple[Array, Array]:
        worst = jnp.arange(len(x))[:, None] == crowding.argmax(axis=0)
        at_x, at_y = task.region.sample(jax.random.fold_in(key, step), (_DRAWS, x.shape[1]))
        roomiest = nearest_squared(x, y, mask & ~worst, at_x, at_y).argmax(axis=0)
        return jnp.where(worst, _choose(at_x, roomiest), x), jnp.where(worst, _choose(at_y, roomiest), y)

    def push(carry: tuple[Array, Array, Array, Array]) -> tuple[Array, Array, Array, Array]:
        step, x, y, crowding = carry
        # A layout that is nearly there is worth more pushes than a new start.
        stuck = (step % _PUSHES == _PUSHES - 1) & (crowding.max(axis=0) > 0.02 * task.spacing)
        moved = jax.lax.cond(stuck.any(), restart_worst, lambda *_: (x, y), step, x, y, crowding)
        to_x, to_y = push_apart(
            task, jnp.where(stuck, moved[0], x), jnp.where(stuck, moved[1], y), mask, aim, 0.7
        )
        crowded = crowding.max(axis=0) > task.tolerance
        x, y = jnp.where(crowded, to_x, x), jnp.where(crowded, to_y, y)
        return step + 1, x, y, _crowding(task, x, y, mask)

    x, y = task.region.project(x, y)
    _, x, y, _ = jax.lax.while_loop(
        lambda carry: (carry[0] < _ROUNDS * _PUSHES) & (carry[3].max() > task.tolerance),
        push,
        (jnp.int32(0), x, y, _crowding(task, x, y, mask)),
    )
    return x, y


def clear_positions(
    task: "Task", key: Array, x: Array, y: Array, mask: Array, size: int
) -> tuple[Array, ...]:
    """Uniform positions [size] clear of the points [N, size or 1], and whether each is clear.

    Each is the first clear one of several draws.
    """
    at_x, at_y = task.region.sample(key, (_DRAWS, size))
    clear = nearest_squared(x, y, mask, at_x, at_y) >= task.spacing**2
    first = clear.argmax(axis=0)
    return _choose(at_x, first), _choose(at_y, first), clear.any(axis=0)


def scatter(task: "Task", key: Array, size: int) -> tuple[Array, Array]:
    """Place points one after another at random, clear of the earlier ones where that is easy."""

    def add(slot: Array, points: tuple[Array, Array]) -> tuple[Array, Array]:
        x, y = points
        earlier = jnp.arange(task.slots)[:, None] < slot
        at_x, at_y, _ = clear_positions(task, jax.random.fold_in(key, slot), x, y, earlier, size)
        return x.at[slot].set(at_x), y.at[slot].set(at_y)

    empty = jnp.zeros((task.slots, size), jnp.float32)
    return jax.lax.fori_loop(0, task.slots, add, (empty, empty))


def _choose(options: Array, index: Array) -> Array:
    return jnp.take_along_axis(options, index[None], axis=0)[0]
