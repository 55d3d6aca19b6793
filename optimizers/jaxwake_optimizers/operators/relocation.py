"""Trying many random positions for one point of one layout, as ants and particles do."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxwake_optimizers.feasibility import budgets
from jaxwake_optimizers.feasibility.spacing import clear_positions
from jaxwake_optimizers.moves import MoveCache
from jaxwake_optimizers.task import Task

_BATCH = 32
_REDRAWS = 8


class Trials(NamedTuple):
    """The best of the positions tried, and sums over all of them."""

    score: Array
    x: Array
    y: Array
    tried: Array
    own_loss: Array  # of the point that moved, as a part of its yield
    mean_loss: Array  # of all points


def try_positions(task: Task, key: Array, removed: MoveCache, index: Array, wanted: Array) -> Trials:
    """Score `wanted` random feasible positions for the removed point; fewer if room is very scarce."""
    size = min(task.runtime.batch_size, _BATCH)
    others = removed.mask & (jnp.arange(task.slots) != index)[:, None]

    def batch(number: Array, so_far: Trials) -> Trials:
        needed = number * size + jnp.arange(size) < wanted
        x, y, clear = _feasible_positions(task, jax.random.fold_in(key, number), removed, others, needed)
        inserted = task.model.exact_moves.insert(removed, index, x, y, jnp.array(True))
        ranks = inserted.rank(task.scoring)
        counts = clear & needed & ~jnp.isnan(ranks)
        if task.limits.budgets is not None:
            used = budgets.shares(task, removed.x, removed.y, others).sum(axis=0)
            counts &= budgets.worst_with(task, used, index, x, y) <= budgets.FULL
        scores = jnp.where(counts, ranks, -jnp.inf)
        top = scores.argmax()
        found = jnp.array([scores[top], x[top], y[top]])
        score, best_x, best_y = jnp.where(scores[top] > so_far.score, found, jnp.array(so_far[:3]))
        own, mean = (
            jnp.where(counts, loss, 0).sum()
            for loss in (inserted.losses[index], inserted.losses.mean(axis=0))
        )
        return Trials(
            score, best_x, best_y, so_far.tried + counts.sum(), so_far.own_loss + own, so_far.mean_loss + mean
        )

    zero = jnp.float32(0)
    nothing = Trials(jnp.float32(-jnp.inf), zero, zero, jnp.int32(0), zero, zero)
    return jax.lax.fori_loop(0, (wanted + size - 1) // size, batch, nothing)


def _feasible_positions(
    task: Task, key: Array, cache: MoveCache, others: Array, needed: Array
) -> tuple[Array, ...]:
    def redraw(carry: tuple[Array, ...]) -> tuple[Array, ...]:
        attempt, x, y, clear = carry
        new = clear_positions(task, jax.random.fold_in(key, attempt), cache.x, cache.y, others, len(needed))
        return attempt + 1, jnp.where(clear, x, new[0]), jnp.where(clear, y, new[1]), clear | new[2]

    empty = jnp.zeros(len(needed), jnp.float32)
    start: tuple[Array, ...] = jnp.int32(0), empty, empty, jnp.zeros_like(needed)
    return jax.lax.while_loop(
        lambda carry: (carry[0] < _REDRAWS) & (needed & ~carry[3]).any(), redraw, start
    )[1:]
