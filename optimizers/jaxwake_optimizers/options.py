"""The options that each point may choose among. A `Design`'s `choice` indexes these tables.

Array axes: T rows of a table, of which K are on offer; C candidate sites.
"""

from typing import NamedTuple, Protocol

import jax
import jax.numpy as jnp
from jax import Array

CAPACITY = 1 + 2e-6
"""What the points' sizes may add up to. Rounding must not turn away those that fill it exactly."""
_AT_ONCE = 2**20  # pairs of point and site that are compared at once


class Grounds(Protocol):
    """For each option, the part of a task's region in which it may stand."""

    def project(self, option: Array, x: Array, y: Array) -> tuple[Array, Array]:
        """The nearest points at which these options may stand. All three arrays have one shape."""


class OptionSites(NamedTuple):
    """The `Grounds` of a region that is only single sites."""

    xy: Array  # [C, 2]
    allowed: Array  # [T, C]

    def project(self, option: Array, x: Array, y: Array) -> tuple[Array, Array]:
        def nearest(point: tuple[Array, Array, Array]) -> Array:
            own, x, y = point
            squared = (self.xy[:, 0] - x) ** 2 + (self.xy[:, 1] - y) ** 2
            return jnp.where(self.allowed[own], squared, jnp.inf).argmin()

        points, batch = (option.ravel(), x.ravel(), y.ravel()), max(_AT_ONCE // len(self.xy), 1)
        site = jax.lax.map(nearest, points, batch_size=batch).reshape(x.shape)
        return self.xy[site, 0], self.xy[site, 1]


class Options(NamedTuple):
    offered: Array
    """[K] indices into the tables."""
    spacing: Array
    """[T]. Two points keep the longer of their options' spacings."""
    size: Array
    """[T]: the part of the capacity that a point takes. All are 0 if there is no cap."""
    grounds: Grounds | None = None
    """None if every option may stand anywhere in the region."""

    def drawn(self, part: Array) -> Array:
        """The options at these parts, from 0 to 1, of the way through those on offer."""
        index = jnp.minimum(part * len(self.offered), len(self.offered) - 1).astype(jnp.int32)
        return self.offered[index]

    def sample(self, key: Array, size: int, slots: int) -> Array:
        """Random choices [M, N]. Half of the designs have one option throughout."""
        parts = jax.random.uniform(key, (size, slots + 1))
        return self.drawn(jnp.where(parts[:, :1] < 0.5, 2 * parts[:, :1], parts[:, 1:]))

    def mutated(self, key: Array, choice: Array, rate: Array | float) -> Array:
        """The choices, each drawn anew with this probability."""
        chance = jax.random.uniform(key, choice.shape) / (rate + 1e-30)
        return jnp.where(chance < 1, self.drawn(jnp.minimum(chance, 1)), choice)

    def taken(self, choice: Array, mask: Array, axis: int) -> Array:
        """The part of the capacity that the points along an axis take."""
        return (self.size[choice] * mask).sum(axis=axis)
