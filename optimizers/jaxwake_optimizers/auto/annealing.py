"""Simulated annealing of several chains at once, by moves of one point."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxwake_optimizers.spacing import nearest_squared
from jaxwake_optimizers.task import Layouts, Tally, Task

TRIES = 6
"""Positions tried at each visit to a point. Lifting it and putting it back are paid once for all."""

_JUMP, _TO_OUTLINE = 0.10, 0.05  # shares of the tries that go anywhere in the region, or on its outline
_DECADES = 3


class Heat(NamedTuple):
    """The temperature falls geometrically from `first` to `last`."""

    first: Any
    last: Any
    reach: Any  # the longest step; the shortest is `_DECADES` powers of ten below it
    uproot: Any = False
    """Make one point leave, for the best of the places anywhere that all the visits try for it."""


class _Draws(NamedTuple):
    """The random numbers [TRIES, P] of one visit."""

    jumps: Array
    far: tuple[Array, Array]
    step: tuple[Array, Array]
    luck: Array  # [TRIES + 1, P]


def anneal(task: Task, layouts: Layouts, key: Array, heat: Heat, visits: Array) -> Layouts:
    """Visit the points of feasible layouts in turn, and return where the chains end."""
    slots, chains = task.slots, len(layouts.xy)

    def sweep(number: Array, layouts: Layouts) -> Layouts:
        shuffle, draw = jax.random.split(jax.random.fold_in(key, number))
        order = (jax.random.randint(shuffle, (), 0, slots) + jnp.arange(slots) * ~heat.uproot) % slots
        draws = _draw(task, draw, (slots, TRIES, chains), heat)

        def visit(turn: Array, tally: Tally) -> Tally:
            temperature = heat.first * (heat.last / heat.first) ** ((number * slots + turn) / visits)
            tally = tally._replace(score=jnp.where(heat.uproot & (turn == 0), -jnp.inf, tally.score))
            return _visit(
                task, tally, order[turn], jax.tree.map(lambda array: array[turn], draws), temperature
            )

        # Each sweep starts from fresh sums, since float32 drifts.
        turns = jnp.minimum(slots, visits - number * slots)
        return jax.lax.fori_loop(0, turns, visit, task.tally(layouts)).layouts

    return jax.lax.fori_loop(0, (visits + slots - 1) // slots, sweep, layouts)


def _draw(task: Task, key: Array, shape: tuple[int, int, int], heat: Heat) -> _Draws:
    plain, inside, lucky = jax.random.split(key, 3)
    kind, turn, size = jax.random.uniform(plain, (3, *shape))
    length, angle = heat.reach * 10 ** (-_DECADES * size), 2 * jnp.pi * turn
    anywhere, on_outline = task.region.sample(inside, shape), task.region.outline(turn)
    kind = jnp.where(heat.uproot, kind * (_JUMP + _TO_OUTLINE), kind)
    x, y = (
        jnp.where(kind < _TO_OUTLINE, edge, free) for edge, free in zip(on_outline, anywhere, strict=True)
    )
    luck = jax.random.gumbel(lucky, (shape[0], TRIES + 1, shape[2]))
    return _Draws(
        kind < _JUMP + _TO_OUTLINE, (x, y), (length * jnp.cos(angle), length * jnp.sin(angle)), luck
    )


def _visit(task: Task, tally: Tally, index: Array, draws: _Draws, temperature: Array) -> Tally:
    """Keep the point as it is, or take one of the tries, each with its Boltzmann probability."""
    here = tally.x[index], tally.y[index], tally.mask[index]
    jumps = draws.jumps | ~here[2]  # an unused slot has no place to step from
    x, y = (jnp.where(jumps, draws.far[axis], here[axis] + draws.step[axis]) for axis in range(2))
    x, y, clear = _settle(task, tally, index, x, y)
    on = jnp.ones(x.shape, bool)
    if task.fewest < task.slots:  # the first try is to do without the point
        on = on.at[0].set(~here[2])
    lifted = task.lift(tally, index)

    def attempt(number: Array, best: tuple[Array, ...]) -> tuple[Array, ...]:
        option = x[number], y[number], on[number]
        score = task.place(lifted, index, *option).score
        merit = jnp.where(clear[number] | ~on[number], score + temperature * draws.luck[number], -jnp.inf)
        tried = merit, score, *option
        return tuple(jnp.where(merit > best[0], new, old) for new, old in zip(tried, best, strict=True))

    stay = tally.score + temperature * draws.luck[TRIES], tally.score, *here
    _, score, *chosen = jax.lax.fori_loop(0, TRIES, attempt, stay)
    # Annealing reads neither the total nor the losses, so they are not worked out.
    return task.place(lifted, index, *chosen)._replace(score=score, total=tally.total, losses=tally.losses)


def _settle(task: Task, tally: Tally, index: Array, x: Array, y: Array) -> tuple[Array, Array, Array]:
    """Slide positions [TRIES, P] off the neighbours that they crowd and into the region."""
    others = tally.mask & (jnp.arange(task.slots) != index)[:, None]
    x, y = task.region.project(x, y)
    dx, dy = x - tally.x[:, None], y - tally.y[:, None]
    push = jnp.maximum((task.spacing + task.tolerance) * jax.lax.rsqrt(dx**2 + dy**2 + 1e-20) - 1, 0)
    shifts = jax.lax.optimization_barrier([jnp.where(others[:, None], push * d, 0) for d in (dx, dy)])
    x, y = task.region.project(x + shifts[0].sum(axis=0), y + shifts[1].sum(axis=0))
    return x, y, nearest_squared(tally.x, tally.y, others, x, y) >= task.spacing**2
