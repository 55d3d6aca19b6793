"""What methods search, and how good it is.

Array axes: M designs, N slots for points.
"""

from dataclasses import dataclass, field
from types import ModuleType
from typing import Generic, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

A = TypeVar("A", bound=Array | np.ndarray, covariant=True)


class Design(NamedTuple, Generic[A]):
    """M designs, on the device or on the host. The manual also calls them `Layouts`.

    Attributes:
        xy: (M, N, 2), the position of each slot.
        mask: (M, N), true for the slots that hold a point.
        choice: (M, N), the index of each point's type. With None, each slot has the problem's own type.
    """

    xy: A
    mask: A
    choice: A | None = None

    def take(self, index: ArrayLike | slice) -> "Design[A]":
        """Those at an array of indices."""
        return jax.tree.map(lambda field: field[index], self)

    @property
    def chosen(self) -> A | None:
        """The choice with the designs on the last axis, (N, M)."""
        return jax.tree.map(lambda field: field.T, self.choice)


class Score(NamedTuple):
    """How good some designs are, and apart from that whether they are feasible."""

    value: Array
    """Higher is better."""
    shortfall: Array
    """0 for a feasible design, and otherwise how far it is from being one."""

    @property
    def feasible(self) -> Array:
        return self.shortfall == 0

    @property
    def rank(self) -> Array:
        """One number to sort by: the value of a feasible design, and minus the shortfall of any other."""
        return jnp.where(self.feasible, self.value, -self.shortfall)


def ranks_as_feasible(rank: float) -> bool:
    """Reads a stored or a user's `feasible_score`, for which the manual promises this sign."""
    return rank > 0


@jax.tree_util.register_dataclass
@dataclass(frozen=True, eq=False)
class Scoring:
    """How a design's total and its number of points give its score."""

    count_factor: Array | np.ndarray
    """[N + 1]: what the total is multiplied by, for each number of points."""
    least_mean: Array | float
    """A floor on the total per point, or 0."""
    fewest: int = field(metadata={"static": True})
    count_surcharge: Array | np.ndarray | None = None
    """[N + 1]: what is then added to the reciprocal of the score, for each number of points."""

    def of(self, total: Array, count: Array | int) -> Score:
        """The shortfall is by how many points' yield a design misses the floor or the fewest points."""
        slots = len(self.count_factor) - 1
        below_floor = jnp.where(self.least_mean > 0, jnp.maximum(self.least_mean * count - total, 0), 0)
        shortfall = below_floor + slots * jnp.maximum(self.fewest - count, 0)
        return Score(self.value_of(total, count), shortfall)

    def value_of(self, total: ArrayLike, count: ArrayLike, xp: ModuleType = jnp) -> Array:
        """The value of a feasible design. With `xp=np` it is worked out on the host."""
        value = total * xp.asarray(self.count_factor)[count]
        if self.count_surcharge is None:
            return value
        return value / (1 + value * xp.asarray(self.count_surcharge)[count])

    def total_for(self, value: ArrayLike, count: ArrayLike, xp: ModuleType = jnp) -> Array:
        """The total that has this value. It is huge if none has."""
        factor = xp.asarray(self.count_factor)[count]
        if self.count_surcharge is None:
            return value / factor
        return value / (factor * xp.maximum(1 - value * xp.asarray(self.count_surcharge)[count], 1e-3))

    def total_of(self, rank: ArrayLike, feasible: ArrayLike, count: Array) -> Array:
        """The total that gave this rank, for a design with no fewer than the fewest points."""
        return jnp.where(feasible, self.total_for(rank, count), self.least_mean * count + rank)
