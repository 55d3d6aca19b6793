"""Simulated annealing of several chains at once, by moves of one point."""

import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxwake_optimizers.design import Design
from jaxwake_optimizers.feasibility import budgets
from jaxwake_optimizers.feasibility.chosen import onto_own_ground, own_spacing, with_chosen
from jaxwake_optimizers.moves import MoveCache
from jaxwake_optimizers.options import CAPACITY
from jaxwake_optimizers.task import Task

_JUMP, _TO_OUTLINE = 0.10, 0.05  # shares of the tries that go anywhere in the region, or on its outline
_OTHER_OPTION, _IN_PLACE = 0.3, 0.15  # shares of the tries that draw an option; and that also stay put
_DECADES, _DECADES_IF_DISCRETE = 3, 0.6
_FAR = 1e15


class Temperature(NamedTuple):
    """The temperature falls geometrically from `first` to `last`."""

    first: np.float32
    last: np.float32
    reach: np.float32  # the longest step; the shortest is `_DECADES` powers of ten below it
    relocate: Array | np.bool_ = np.False_
    """Force one point to leave. All the visits then try places for that point, and it takes the best."""


class _Draws(NamedTuple):
    """The random numbers [tries + 1, P] of one visit. The last row is for staying where it is."""

    jumps: Array  # 1 or 0
    far_x: Array
    far_y: Array
    step_x: Array
    step_y: Array
    noise: Array
    option: Array | None = None  # −1 to keep the point's own


def anneal(
    task: Task, layouts: Design, key: Array, temperature: Temperature, visits: Array, known: Array
) -> Design:
    """Visit the points of feasible layouts in turn, and return where the chains end.

    `known` has the layouts' totals by the task's model, or NaN. Moves are scaled to agree with them, since
    near a floor a small error in the total decides whether a layout is feasible.
    """
    slots, chains = task.slots, len(layouts.xy)

    def sweep(number: Array, carry: tuple[Design, Array]) -> tuple[Design, Array]:
        layouts, scale = carry
        first, draws = _draw(task, jax.random.fold_in(key, number), chains, temperature)
        cache = task.model.moves.cached(layouts)  # afresh, since float32 drifts
        scale = jnp.where((number == 0) & (known > 0) & (cache.total > 0), known / cache.total, scale)

        used = None
        if task.limits.budgets is not None:
            used = budgets.shares(with_chosen(task, cache.choice), cache.x, cache.y, cache.mask).sum(axis=0)

        def visit(turn: Array, carry: tuple[MoveCache, Array | None]) -> tuple[MoveCache, Array | None]:
            part = (number * slots + turn) / visits
            now = temperature.first * (temperature.last / temperature.first) ** part
            index = jax.lax.rem(first + turn * ~temperature.relocate, slots)
            own = _Draws(*jax.lax.dynamic_index_in_dim(draws, turn, 1, False, allow_negative_indices=False))
            return _visit(task, *carry, index, own, now, scale, temperature.relocate & (turn == 0))

        turns = jnp.minimum(slots, visits - number * slots)
        return jax.lax.fori_loop(0, turns, visit, (cache, used))[0].layouts, scale

    return jax.lax.fori_loop(0, (visits + slots - 1) // slots, sweep, (layouts, jnp.ones(chains)))[0]


def _draw(task: Task, key: Array, chains: int, temperature: Temperature) -> tuple[Array, Array]:
    """The point that a sweep begins at, and its `_Draws` as one array [6 or 7, N, tries + 1, P].

    They are worked out along one axis, which compiles faster and runs in vectors.
    """
    rows = task.model.moves.tries + 1
    size = task.slots * rows * chains
    plain, inside = jax.random.split(key)
    kind, turn, length, noise = task.runtime.unfused(jax.random.uniform(plain, (4 * size,))).reshape(4, -1)
    first = jnp.minimum(kind[(rows - 1) * chains] * task.slots, task.slots - 1).astype(jnp.int32)
    kind = jnp.where(temperature.relocate, kind * (_JUMP + _TO_OUTLINE), kind)
    places = zip(task.region.outline(turn), task.region.sample(inside, (size,)), strict=True)
    far = [jnp.where(kind < _TO_OUTLINE, edge, anywhere) for edge, anywhere in places]
    decades = _DECADES_IF_DISCRETE if task.limits.discrete else _DECADES
    length, angle = temperature.reach * jnp.exp(-decades * math.log(10) * length), 2 * jnp.pi * turn
    gumbel = -jnp.log(-jnp.log(jnp.maximum(noise, 1e-30)))
    drawn = []
    if (options := task.limits.options) is not None:
        whether, which = jax.random.uniform(jax.random.fold_in(key, 2), (2 * size,)).reshape(2, -1)
        length = jnp.where(whether < _IN_PLACE, 0, length)
        drawn = [jnp.float32(jnp.where(whether < _OTHER_OPTION, options.drawn(which), -1))]
    steps = length * jnp.cos(angle), length * jnp.sin(angle)
    draws = jnp.float32(kind < _JUMP + _TO_OUTLINE), *far, *steps, gumbel, *drawn
    return first, jnp.concatenate(task.runtime.unfused(draws)).reshape(-1, task.slots, rows, chains)


def _visit(
    task: Task,
    cache: MoveCache,
    used: Array | None,
    index: Array,
    draws: _Draws,
    now: Array,
    scale: Array,
    leaves: Array,
) -> tuple[MoveCache, Array | None]:
    """Keep the point, unless it `leaves`, or take one of the tries; each with its Boltzmann probability.

    `used` [P, B] is what all points take of the budgets, if there are any.
    """
    moves, unfused = task.model.moves, task.runtime.unfused
    here = [jax.lax.dynamic_index_in_dim(axis, index, allow_negative_indices=False) for axis in cache[:3]]
    row = jnp.arange(moves.tries + 1)[:, None]
    stays = row == moves.tries
    jumps = (draws.jumps > 0) | ~here[2]  # an unused slot has no place to step from
    x = jnp.where(jumps, draws.far_x, here[0] + draws.step_x)
    y = jnp.where(jumps, draws.far_y, here[1] + draws.step_y)
    option, has_room = _options_tried(task, cache, index, draws, stays)
    x, y, clear = _settle(with_chosen(task, option), cache, index, x, y)
    # Where the count is free, the first try is to do without the point.
    on = (row > 0) | ~here[2] if task.fewest < task.slots else jnp.ones(x.shape, bool)
    x, y, on = (jnp.where(stays, old, new) for old, new in zip(here, (x, y, on), strict=True))
    if task.limits.budgets is not None and used is not None:
        shares = unfused(
            task.limits.budgets.shares(index if option is None else option, x, y) * on[..., None]
        )
        used = unfused(used + (shares - shares[-1]))
        # As whole numbers, positive floats keep their order, and their maximum runs in vectors.
        fullest = used.view(jnp.int32).max(axis=-1).view(jnp.float32)
        clear &= fullest <= jnp.maximum(fullest[-1], budgets.FULL)
    allowed = clear & has_room | ~on | stays
    removed = moves.remove(cache, index)
    totals = moves.totals_at(removed, index, x, y, on & allowed, option)
    counts: Array | int = (
        task.slots if task.fewest == task.slots else on.astype(int) - here[2] + cache.mask.sum(axis=0)
    )
    allowed &= (counts >= task.fewest) | on | stays  # whatever leaving would save
    merit = task.scoring.of(totals * scale, counts).rank + now * draws.noise
    merit = jnp.where(allowed & (merit > -_FAR) & ~(stays & leaves), merit, jnp.where(stays, -_FAR, -jnp.inf))
    chosen = row == unfused(merit).argmax(axis=0)
    total, x, y, on = jnp.where(chosen, jnp.stack([totals, x, y, on]), 0).sum(axis=1)
    if used is not None:
        used = (used * chosen[..., None]).sum(axis=0)
    if option is not None:
        option = (option * chosen).sum(axis=0)
    # Annealing never reads the losses, so they are not worked out.
    moved = moves.insert(removed, index, x, y, on > 0, option)
    return moved._replace(total=total, losses=cache.losses), used


def _options_tried(
    task: Task, cache: MoveCache, index: Array, draws: _Draws, stays: Array
) -> tuple[Array | None, Array | bool]:
    """The option [R, P] of each try, and whether the capacity has room for it."""
    options = task.limits.options
    if options is None or cache.choice is None or draws.option is None:
        return None, True
    own = jax.lax.dynamic_index_in_dim(cache.choice, index, allow_negative_indices=False)
    option = task.runtime.unfused(jnp.where(stays | (draws.option < 0), own, jnp.int32(draws.option)))
    others = cache.mask & (jnp.arange(task.slots) != index)[:, None]
    return option, options.taken(cache.choice, others, 0) + options.size[option] <= CAPACITY


def _settle(task: Task, cache: MoveCache, index: Array, x: Array, y: Array) -> tuple[Array, Array, Array]:
    """Slide positions [R, P] off the neighbours that they crowd and into the region."""
    unfused, squared = task.runtime.unfused, task.limits.squared
    others = cache.mask & (jnp.arange(task.slots) != index)[:, None]
    # An absent point stands far off, which is cheaper than a selection for every pair. Pairs are [R, N, P].
    others_x, others_y = unfused((jnp.where(others, cache.x, _FAR), cache.y))

    def offsets(x: Array, y: Array) -> tuple[Array, Array]:
        x, y = unfused((x, y))
        return x[:, None] - others_x, y[:, None] - others_y

    spacing = own_spacing(task)
    if task.limits.options is not None:
        spacing = jnp.maximum(spacing[:, None], own_spacing(with_chosen(task, cache.choice)))
    x, y = onto_own_ground(task, x, y)
    dx, dy = offsets(x, y)
    push = (spacing + task.limits.tolerance) / unfused(jnp.sqrt(squared(dx, dy) + 1e-20)) - 1
    push = unfused(jnp.where(push > 0, push, 0))
    shifts = unfused([push * dx, push * dy])
    x, y = onto_own_ground(task, x + shifts[0].sum(axis=1), y + shifts[1].sum(axis=1))
    dx, dy = offsets(x, y)
    crowded = unfused(jnp.where(squared(dx, dy) < spacing**2, 1.0, 0.0))
    return x, y, crowded.sum(axis=1) == 0
