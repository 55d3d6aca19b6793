"""Incremental evaluation: scoring a move of one point without scoring the whole layout again.

Array axes: N slots for points, P chains or candidate positions, R positions tried for one point.
"""

from typing import Any, NamedTuple, Protocol

import jax.numpy as jnp
from jax import Array

from jaxwake_optimizers.design import Design, Scoring


class MoveCache(NamedTuple):
    """Layouts ready for moves. The chains are on the last axis, so one layout broadcasts against many."""

    x: Array  # [N, P]
    y: Array
    mask: Array
    total: Array  # [P]
    losses: Array  # [N, P]: the part of each point's yield that it loses to the others
    choice: Array | None = None  # [N, P]
    memory: Any = None  # whatever the `Moves` keep in order to score a move quickly

    @staticmethod
    def unscored(layouts: Design[Array]) -> "MoveCache":
        x, y = layouts.xy.T
        return MoveCache(x, y, layouts.mask.T, jnp.zeros_like(x[0]), jnp.zeros_like(x), layouts.chosen)

    @property
    def layouts(self) -> Design[Array]:
        choice = None if self.choice is None else self.choice.T
        return Design(jnp.stack([self.x.T, self.y.T], axis=-1), self.mask.T, choice)

    def rank(self, scoring: Scoring) -> Array:
        return scoring.of(self.total, self.mask.sum(axis=0)).rank

    def with_point(
        self, index: Array, x: Array, y: Array, on: Array, option: Array | None = None
    ) -> "MoveCache":
        """The cache with one slot changed. Nothing is scored."""
        slot = (jnp.arange(len(self.x)) == index)[:, None]
        x, y, on = jnp.broadcast_arrays(x, y, on)
        moved = self._replace(
            x=jnp.where(slot, x, self.x), y=jnp.where(slot, y, self.y), mask=jnp.where(slot, on, self.mask)
        )
        if option is None or self.choice is None:
            return moved
        return moved._replace(choice=jnp.where(slot, option, self.choice))


class ExactMoves(Protocol):
    """Moves after which the cache's total and losses are up to date, and agree with the task's model."""

    def cached(self, layouts: Design[Array]) -> MoveCache:
        """The layouts, scored and ready for moves."""

    def remove(self, cache: MoveCache, index: Array) -> MoveCache:
        """Prepare to move one point. The result keeps the total that it had with the point."""

    def insert(
        self, removed: MoveCache, index: Array, x: Array, y: Array, on: Array, option: Array | None = None
    ) -> MoveCache:
        """The cache with the removed point at x, y [P], or left out where `on` is false.

        With no `option`, the point keeps the one that it had.
        """


class Moves(ExactMoves, Protocol):
    """The faster moves of annealing, whose totals may be a few per cent off.

    Only `cached` and `totals_at` give a total. After `insert` it is stale, and losses are never given.
    """

    @property
    def tries(self) -> int:
        """Positions tried at each visit to a point. Removing it and putting it back are paid only once."""

    def totals_at(
        self, removed: MoveCache, index: Array, x: Array, y: Array, on: Array, option: Array | None = None
    ) -> Array:
        """The totals [R, P] with the removed point at each position. The last is the one that it had."""
