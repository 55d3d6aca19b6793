"""Keeping points inside the region, apart and within budgets. Arrays are [N, M], with layouts last."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxwake_optimizers.feasibility import budgets
from jaxwake_optimizers.feasibility.chosen import onto_own_ground, own_spacing
from jaxwake_optimizers.space import Space

_ROUNDS, _PUSHES = 20, 20  # of repair; a point that is still crowded after a round's pushes starts anew
MOST_PUSHES = _ROUNDS * _PUSHES
_PUSHES_IF_OVERDRAWN = 5  # a point that is caught between budgets gains little from more
_PUSHES_IF_FREE, _DRAWS = 5, 16
_AT_ONCE, _AT_ONCE_IF_WIDE, _WORTH_COMPILING = 6, 32, 32  # neighbours in one kernel; from so many layouts
_FAR, _HINT = 1e15, 1e-10


def nearest_squared(space: Space, x: Array, y: Array, mask: Array, at_x: Array, at_y: Array) -> Array:
    """The squared distance from positions [..., M] to the nearest point that `mask` keeps."""
    x, y, mask = (jnp.expand_dims(array, range(1, at_x.ndim)) for array in (x, y, mask))
    squared = jnp.where(mask, space.limits.squared(at_x - x, at_y - y), jnp.inf)
    return space.runtime.unfused(squared).min(axis=0)  # a fused minimum runs without vectors


def _over_others(
    space: Space, visit: Callable[[Array, Array, Array, Array], Array], start: Array, *points: Array
) -> Array:
    """Fold `visit(so_far, slot, x, y)` over the points. Those that are left out stand far off.

    One pair is cheaper than a trip through memory, or than starting a kernel, so a pass takes several.
    """
    x, y, mask = points
    most = _AT_ONCE_IF_WIDE if space.runtime.wide else _AT_ONCE if x.shape[1] >= _WORTH_COMPILING else 1
    passes, visit = -(-len(x) // most), jax.jit(visit)  # traced once
    at_once = -(-len(x) // passes)
    padding = ((0, passes * at_once - len(x)), (0, 0))
    others = jnp.pad(
        jnp.stack([jnp.where(mask, x, _FAR), jnp.where(mask, y, 0)]), ((0, 0), *padding), constant_values=_FAR
    )
    slots = jnp.arange(passes * at_once)

    def one_pass(so_far: Array, some: tuple[Array, Array]) -> tuple[Array, None]:
        slots, places = space.runtime.unfused(some)
        for turn in range(at_once):
            so_far = visit(so_far, slots[turn], places[0, turn], places[1, turn])
        return so_far, None

    by_pass = slots.reshape(passes, at_once), others.reshape(2, passes, at_once, -1).swapaxes(0, 1)
    return jax.lax.scan(one_pass, start, by_pass)[0]


def _crowding(space: Space, x: Array, y: Array, mask: Array) -> Array:
    """How much too close each point is to its nearest neighbour; or if more, its blame for a budget."""
    # Sums run in vectors better than selections do, and so does a minimum of positive floats as integers.
    slots, (x, y) = jnp.arange(len(x))[:, None], space.runtime.unfused((x, y))

    def visit(least: Array, other: Array, other_x: Array, other_y: Array) -> Array:
        squared = space.limits.squared(x - other_x, y - other_y) + jnp.where(slots == other, _FAR**2, 0)
        return jnp.minimum(least, squared.view(jnp.int32))

    least = _over_others(space, visit, jnp.full_like(x, jnp.inf).view(jnp.int32), x, y, mask)
    crowding = own_spacing(space) - jnp.sqrt(least.view(x.dtype))
    if space.limits.budgets is not None:
        crowding = jnp.maximum(crowding, budgets.blame(space, x, y, mask))
    return jnp.where(mask, crowding, -jnp.inf)


def violation(space: Space, x: Array, y: Array, mask: Array) -> Array:
    """[M]: the worst breach of region, spacing or budgets, as a distance."""
    inside_x, inside_y = onto_own_ground(space, x, y)
    outside = jnp.sqrt((inside_x - x) ** 2 + (inside_y - y) ** 2)
    breach = jnp.where(jnp.isfinite(x + y), jnp.maximum(outside, _crowding(space, x, y, mask)), jnp.inf)
    return jnp.where(mask, breach, 0).max(axis=0)


def push_apart(
    space: Space,
    x: Array,
    y: Array,
    mask: Array,
    aim: Array,
    gain: Array | float,
    spare: Array | float = 1e-4,
) -> tuple[Array, Array]:
    """Move each point by `gain` times its overlap with every neighbour, then back into the region.

    Before that, all points move so as to leave the part `spare` of each budget unused.
    """
    if space.limits.budgets is not None:
        x, y = budgets.relieved(space, x, y, mask, spare)
    slots, (x, y, aim) = jnp.arange(len(x))[:, None], space.runtime.unfused((x, y, aim))

    # XLA gives each loop one output, so the shift travels as a complex number.
    def visit(shift: Array, other: Array, other_x: Array, other_y: Array) -> Array:
        # Points on one spot part along directions that differ by slot. A point does not push itself.
        hint_x, hint_y = (_HINT * (_scrambled(slots, odd) - _scrambled(other, odd)) for odd in (40503, 9973))
        dx, dy = (x - other_x) + hint_x, (y - other_y) + hint_y
        push = aim * jax.lax.rsqrt(space.limits.squared(dx, dy) + 1e-24) - 1
        push = jnp.where(push > 0, push, 0)
        return jax.lax.complex(shift.real + push * dx, shift.imag + push * dy)

    shift = _over_others(space, visit, jax.lax.complex(*[jnp.zeros_like(x)] * 2), x, y, mask)
    moved = space.runtime.unfused((x + gain * mask * shift.real, y + gain * mask * shift.imag))
    return onto_own_ground(space, *moved)


def _scrambled(slot: Array, odd: int) -> Array:
    """Another number from 0 to 65,535 for each slot."""
    return (slot * odd & 0xFFFF).astype(jnp.float32)


class Repair(NamedTuple):
    step: Array
    x: Array
    y: Array
    mask: Array
    crowding: Array


def repair(
    space: Space,
    key: Array,
    x: Array,
    y: Array,
    mask: Array,
    first: int = 0,
    last: int = MOST_PUSHES,
    freely: bool = False,
) -> Repair:
    """Push crowded points apart, in pushes `first` to `last`. A feasible layout comes back unchanged.

    Where pushing does not help, the most crowded point is left out if it can be spared, and
    otherwise starts anew. `freely` does that sooner in the first round, and aims further: a chain of
    points along the outline takes tens of pushes to open.
    """
    tolerance, limited = space.limits.tolerance, space.limits.budgets

    def worst(now: Repair) -> Array:
        return jnp.arange(len(x))[:, None] == now.crowding.argmax(axis=0)

    def restart(now: Repair, stuck: Array) -> tuple[Array, Array]:
        at_x, at_y = space.region.sample(jax.random.fold_in(key, now.step), (_DRAWS, x.shape[1]))
        others = now.mask & ~worst(now)
        room = nearest_squared(space, now.x, now.y, others, at_x, at_y)
        if limited is not None:  # of the places with room, that which adds least to the fullest budgets
            used = budgets.shares(space, now.x, now.y, others).sum(axis=0)
            kind = now.crowding.argmax(axis=0)
            kind = kind if space.limits.chosen is None else _choose(space.limits.chosen, kind)
            after = used + limited.shares(kind, at_x, at_y)
            room = jnp.minimum(room / space.spacing**2, 1) / ((after**4 - used**4).sum(axis=-1) + 1e-9) ** 0.1
        roomiest, moves = room.argmax(axis=0), worst(now) & stuck
        to_x, to_y = _choose(at_x, roomiest), _choose(at_y, roomiest)
        return jnp.where(moves, to_x, now.x), jnp.where(moves, to_y, now.y)

    def push(now: Repair) -> Repair:
        most, mask = now.crowding.max(axis=0), now.mask
        jammed = most > 0.02 * space.spacing  # a layout that is nearly there is worth more pushes
        if space.fewest < space.slots:
            due = (now.step >= _PUSHES // 2) & (jammed | (now.step >= 2 * _PUSHES) & (most > tolerance))
            mask &= ~(worst(now) & due & (mask.sum(axis=0) > space.fewest))
        pushes = _PUSHES if limited is None else _PUSHES_IF_OVERDRAWN
        stuck = jammed & (now.step % pushes == pushes - 1)
        beyond: Array | float = 0.5
        gain: Array | float = 0.7
        if freely and limited is None:
            early = now.step < _PUSHES
            stuck |= jammed & early & (now.step % _PUSHES_IF_FREE == _PUSHES_IF_FREE - 1)
            beyond, gain = jnp.where(early, 3.5, beyond), jnp.where(early, 0.6, gain)
        to_x, to_y = jax.lax.cond(stuck.any(), restart, lambda now, _: (now.x, now.y), now, stuck)
        # Aiming beyond the spacing ends the pushing: further for a worse breach, and the longer it takes.
        aim = own_spacing(space) * (1 + 5e-5 * jnp.minimum(now.step, 10)) + 2 * tolerance
        aim += beyond * jnp.clip(most, 0, 0.1 * space.spacing)
        spare = 1e-4 * (1 + now.step) + jnp.clip(most / space.pitch, 0, 0.02)
        to_x, to_y = push_apart(space, to_x, to_y, mask, aim, gain, spare)
        to_x, to_y = jnp.where(most > tolerance, to_x, now.x), jnp.where(most > tolerance, to_y, now.y)
        return Repair(now.step + 1, to_x, to_y, mask, _crowding(space, to_x, to_y, mask))

    x, y = onto_own_ground(space, x, y)
    start = Repair(jnp.int32(first), x, y, mask, _crowding(space, x, y, mask))
    return jax.lax.while_loop(lambda now: (now.step < last) & (now.crowding.max() > tolerance), push, start)


def clear_positions(
    space: Space, key: Array, x: Array, y: Array, mask: Array, size: int
) -> tuple[Array, ...]:
    """Uniform positions [size] clear of the points [N, size or 1], and whether each is clear.

    Each is the first clear one of several draws.
    """
    at_x, at_y = space.region.sample(key, (_DRAWS, size))
    clear = nearest_squared(space, x, y, mask, at_x, at_y) >= space.spacing**2
    first = clear.argmax(axis=0)
    return _choose(at_x, first), _choose(at_y, first), clear.any(axis=0)


def scatter(space: Space, key: Array, size: int) -> tuple[Array, Array]:
    """Place points one after another at random, clear of the earlier ones where that is easy."""

    def add(slot: Array, points: tuple[Array, Array]) -> tuple[Array, Array]:
        x, y = points
        earlier = jnp.arange(space.slots)[:, None] < slot
        at_x, at_y, _ = clear_positions(space, jax.random.fold_in(key, slot), x, y, earlier, size)
        return x.at[slot].set(at_x), y.at[slot].set(at_y)

    empty = jnp.zeros((space.slots, size), jnp.float32)
    return jax.lax.fori_loop(0, space.slots, add, (empty, empty))


def _choose(options: Array, index: Array) -> Array:
    return jnp.take_along_axis(options, index[None], axis=0)[0]
