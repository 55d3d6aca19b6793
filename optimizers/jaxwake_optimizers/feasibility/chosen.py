"""A space's spacing, ground and budgets for points that have each chosen an option.

In a space without options, these are simply its own.
"""

from dataclasses import replace
from typing import TypeVar

from jax import Array

from jaxwake_optimizers.space import Space

S = TypeVar("S", bound=Space)


def with_chosen(space: S, chosen: Array | None) -> S:
    """The space for points of these options, which the other functions here then follow."""
    if space.limits.options is None:
        return space
    return replace(space, limits=replace(space.limits, chosen=chosen))


def own_spacing(space: Space) -> Array:
    """The distance that each point keeps from all others."""
    options, chosen = space.limits.options, space.limits.chosen
    return space.spacing if options is None else space.runtime.unfused(options.spacing[chosen])


def onto_own_ground(space: Space, x: Array, y: Array) -> tuple[Array, Array]:
    """The nearest places at which the points may stand."""
    options, chosen = space.limits.options, space.limits.chosen
    if options is None or options.grounds is None:
        return space.region.project(x, y)
    assert chosen is not None
    return options.grounds.project(chosen, x, y)


def kinds(space: Space, slots: Array) -> Array:
    """What `Budgets` tell the points of these slots apart by."""
    return slots if space.limits.chosen is None else space.limits.chosen
