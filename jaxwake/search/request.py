"""What the user asks of a search."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from jaxwake.search.resuming import Checkpoints
from jaxwake_optimizers.run.budget import Budget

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

    @property
    def routes_by(self) -> float:
        """The `time.monotonic` at which routing gives up, so that the whole command keeps its limit."""
        limit = self.time_limit or math.inf
        return self.began + limit + overrun(limit) - max(self.seconds_afterwards, 1)


def overrun(limit: float) -> float:
    """By how many seconds a whole command may pass its limit."""
    return max(0.1 * limit, 3)
