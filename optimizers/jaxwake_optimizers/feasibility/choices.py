"""Repair that changes the points' options: to keep the capacity, and on single sites every other limit."""

import jax
import jax.numpy as jnp
from jax import Array

from jaxwake_optimizers.design import Design
from jaxwake_optimizers.feasibility.budgets import FULL
from jaxwake_optimizers.options import CAPACITY, OptionSites
from jaxwake_optimizers.space import Space

_Arrays = tuple[Array, ...]


def within_capacity(space: Space, key: Array, layouts: Design[Array]) -> Design[Array]:
    """In a random order, each point keeps its option, or takes the largest that fits, or is left out.

    Room is always kept for the fewest points. A design within the capacity comes back unchanged.
    """
    options = space.limits.options
    assert options is not None and layouts.choice is not None
    sizes = options.size[options.offered]

    def take_turn(so_far: _Arrays, point: _Arrays) -> tuple[_Arrays, _Arrays]:
        (taken, count), (option, on) = so_far, point
        room = CAPACITY - taken - sizes.min() * jnp.maximum(space.fewest - count - 1, 0)
        largest = options.offered[jnp.where(sizes <= room[:, None], sizes, -sizes).argmax(axis=1)]
        option = jnp.where(on & (options.size[option] > room), largest, option)
        on &= (options.size[option] <= room) | (count < space.fewest)
        return (taken + on * options.size[option], count + on), (option, on)

    first, nothing = jax.random.randint(key, (), 0, space.slots), jnp.zeros(len(layouts.xy))
    in_turn = tuple(jnp.roll(field.T, -first, axis=0) for field in (layouts.choice, layouts.mask))
    start: _Arrays = nothing, nothing
    found = jax.lax.scan(take_turn, start, in_turn)[1]
    choice, mask = (jnp.roll(field, first, axis=0).T for field in found)
    return Design(layouts.xy, mask, choice)


def on_sites(space: Space, layout: Design[Array]) -> Design[Array]:
    """One design, with each point in turn on the nearest site that has room for some option.

    A point keeps its own option if that fits there. If none fits, it is left out if it can be spared.
    """
    options, budgets = space.limits.options, space.limits.budgets
    assert options is not None and isinstance(options.grounds, OptionSites)
    sites, every = options.grounds.xy, jnp.arange(len(options.size))
    offered = (every[:, None] == options.offered).any(axis=1)

    def take_turn(so_far: _Arrays, point: Design[Array]) -> tuple[_Arrays, Design[Array]]:
        (free, used, spare), (place, on, own) = so_far, point
        assert own is not None
        has_room = free.any(axis=0)
        site = jnp.where(has_room | ~has_room.any(), ((sites - place) ** 2).sum(axis=1), jnp.inf).argmin()
        shares = jnp.zeros((len(every), 1))
        if budgets is not None:
            shares = budgets.shares(every, *jnp.broadcast_to(sites[site, :, None], (2, len(every))))
        fits = free[:, site] & (used + shares <= FULL).all(axis=1)
        size = jnp.where(options.size <= options.size[own], options.size, -options.size)
        option = jnp.where(fits[own] | ~fits.any() | ~on, own, jnp.where(fits, size, -jnp.inf).argmax())
        dropped = on & ~fits.any() & (spare > 0)
        on &= ~dropped
        apart = space.limits.squared(*(sites - sites[site]).T)
        free &= ~on | (apart >= jnp.maximum(options.spacing, options.spacing[option])[:, None] ** 2)
        return (free, used + on * shares[option], spare - dropped), Design(sites[site], on, option)

    unused = jnp.zeros(1 if budgets is None else budgets.size)
    start: _Arrays = options.grounds.allowed & offered[:, None], unused, layout.mask.sum() - space.fewest
    return jax.lax.scan(take_turn, start, layout)[1]
