"""What the user asks of a search."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from jaxwake.core.problem import Problem
from jaxwake.search.resuming import Checkpoints
from jaxwake_optimizers.run.budget import Budget

_MOST_IN_SMALL_FARM = 150  # turbines, with the neighbours
PICTURE_SECONDS = 1.5
"""Of a time limit, set aside for drawing."""


@dataclass(frozen=True, eq=False)
class Request:
    method: object
    settings: Mapping[str, object]
    seed: int
    time_limit: float | None
    iterations: int | None
    start: np.ndarray | None
    began: float
    """The `time.monotonic` from which the time limit counts."""
    on_progress: Callable[[float, float | None], None] | None = None
    checkpoints: Checkpoints | None = None
    seconds_afterwards: float = 0.0
    """What the caller needs of the time limit for itself."""
    alone: bool = True
    """Whether it has all devices to itself."""
    assessed: bool = True
    """Whether the result gets the figures of `assessment`."""
    exits: bool = False
    """Whether the process ends with the search, and so need not wait for a compilation that is under way."""
    evaluations: int | None = None
    on_default_limit: Callable[[float], None] | None = None
    """Gets the seconds that a search takes if it was given no budget."""

    @property
    def budget(self) -> Budget:
        return Budget(self.iterations, self.time_limit, self.evaluations)

    def routes_by(self, problem: Problem) -> float:
        """The `time.monotonic` at which routing gives up."""
        return last_moment(problem, self.began, self.time_limit) - self.seconds_afterwards


def overrun(limit: float) -> float:
    """By how many seconds a whole command may pass its limit."""
    return max(0.1 * limit, 3)


def last_moment(problem: Problem, began: float, limit: float | None) -> float:
    """The `time.monotonic` after which no routes or pictures are begun. A small farm always gets them."""
    turbines = max(problem.count or [0]) + (0 if problem.fixed is None else len(problem.fixed.points))
    return began + limit + overrun(limit) - 1 if limit and turbines > _MOST_IN_SMALL_FARM else math.inf
