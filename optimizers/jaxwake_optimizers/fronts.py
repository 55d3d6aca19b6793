"""Two objectives: how a task weighs them, and which designs are not beaten on both.

A task has two objectives if its model holds an `Aim`. Each objective is then a level, on which higher is
better and a point is worth about 1. The aim is traced, so one compiled program serves every trade-off.
"""

from collections.abc import Callable
from types import ModuleType
from typing import NamedTuple, Protocol, TypeVar, runtime_checkable

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxwake_optimizers.design import Design, Score
from jaxwake_optimizers.task import Model, Task

T = TypeVar("T", bound=Task | Model)
N = TypeVar("N", Array, np.ndarray)
KNEE = 1.0
"""Below this level, a score bends so as to stay above 0."""
POINTS = 24
"""How many a front has, unless a setting says otherwise."""
_IGNORED = 1e6  # an objective that is shifted this far up is never the lower one


class Aim(NamedTuple):
    """One trade-off: a smooth minimum of both levels, each scaled and shifted.

    Unlike a weighted sum, it also reaches the parts of a front that are hollow.
    """

    gains: np.ndarray  # [2]
    shifts: np.ndarray  # [2]
    softness: np.ndarray

    @staticmethod
    def of(gains: object, shifts: object, softness: object) -> "Aim":
        return Aim(*(np.asarray(one, np.float32) for one in (gains, shifts, softness)))

    @staticmethod
    def at_end(number: int) -> "Aim":
        """For the first or the second objective alone."""
        return Aim.of([1, 1], [number * _IGNORED, (1 - number) * _IGNORED], 1)

    def level(self, first: N, second: N, xp: ModuleType = jnp) -> N:
        own = (self.gains[number] * one + self.shifts[number] for number, one in enumerate((first, second)))
        return -self.softness * xp.logaddexp(*(-one / self.softness for one in own))


@runtime_checkable
class FindsFronts(Protocol):
    """A method that can take a task with two objectives. Its steps' scores are those of the first."""

    @property
    def points(self) -> int:
        """The most designs that the front should have."""

    def front(self, state: object) -> tuple[Design[np.ndarray], np.ndarray]:
        """The feasible designs that it has kept, and their levels [M, 2]."""


def _is_aim(node: object) -> bool:
    return isinstance(node, Aim)


def aimed(task: T, aim: Aim) -> T:
    """A task or a model with another trade-off. One with a single objective stays as it is."""
    return jax.tree.map(lambda node: aim if _is_aim(node) else node, task, is_leaf=_is_aim)


def both_levels(model: Model, layouts: Design[Array]) -> Array:
    """[M, 2], whether or not the designs are feasible. A single objective gives both levels."""
    return _levels(_at_both_ends(lambda aim: aimed(model, aim).total(layouts)))


def levels_and_ranks(task: Task, layouts: Design[Array]) -> tuple[Array, Array]:
    """The levels [M, 2], and the ranks [M] by the first objective."""
    score = _at_both_ends(lambda aim: aimed(task, aim).score(layouts))
    return _levels(score), jnp.where(score.feasible[1] | ~score.feasible[0], score.rank[0], -jnp.inf)


def _at_both_ends(score: Callable[[Aim], Score]) -> Score:
    """Only the aim is mapped over, so what the objectives share is worked out once."""
    return jax.vmap(score)(jax.tree.map(lambda *both: np.stack(both), Aim.at_end(0), Aim.at_end(1)))


def _levels(score: Score) -> Array:
    return jnp.where(score.value < KNEE, 2 * KNEE - KNEE**2 / score.value, score.value).T


def as_score(level: np.ndarray) -> np.ndarray:
    return np.where(level < KNEE, KNEE**2 / (2 * KNEE - np.minimum(level, KNEE)), level).astype(np.float32)


def unbeaten(values: np.ndarray) -> np.ndarray:
    """The indices of the rows [M, 2] that no other equals or beats on both, by falling first value."""
    order = np.lexsort((-values[:, 1], -values[:, 0]))
    best_before = np.maximum.accumulate(np.append(-np.inf, values[order, 1]))[:-1]
    return order[values[order, 1] > best_before]


def places(count: int) -> np.ndarray:
    """So many places from 1, at the first objective's end of a front, to −1 at the other.

    They are closer together near the ends, where a little of one objective buys much of the other.
    """
    even = np.linspace(0, 1, count)
    return (1 - 2 * even + np.cos(np.pi * even)) / 2


def spread_along(values: np.ndarray, count: int) -> np.ndarray:
    """The indices of up to `count` unbeaten rows [M, 2], both ends included, by falling first value."""
    front = unbeaten(values)
    if len(front) <= count:
        return front
    parts = (values[front] - values[front].min(axis=0)) / np.ptp(values[front], axis=0)
    at = parts[:, 0] - parts[:, 1]
    chosen = np.unique(np.abs(at[:, None] - places(count)).argmin(axis=0))
    while len(chosen) < count:  # where the front has a gap, several places got the same row
        chosen = np.union1d(chosen, np.abs(at[:, None] - at[chosen]).min(axis=1).argmax())
    return front[chosen]
