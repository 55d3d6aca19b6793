"""What a search has found and spent, in terms that every release understands."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

ObjectiveOf = Callable[[float], float]
"""Turns a search's score into the problem's objective."""


@dataclass(frozen=True, eq=False)
class SearchRecord:
    """It holds nothing of a method's state or of the search's model, so a later release can go on from it."""

    layouts: list[np.ndarray] = field(default_factory=list)
    """The best few, each [N, 2] in the user's coordinates."""
    history: list[list[Any]] = field(default_factory=list)
    """Rows of a step, the best objective after it, and the evaluations and seconds so far, if known."""
    iterations: int = 0
    evaluations: int = 0
    warnings: list[str] = field(default_factory=list)
    reported: np.ndarray | None = None
    """The layout of the result that was written at the last stop, if one was."""
    types: list[np.ndarray] = field(default_factory=list)
    """For each of `layouts`, its turbines' types, if the search chooses them."""

    def followed_by(self, later: "SearchRecord") -> "SearchRecord":
        """Both as one search. Step 0 of the later one only scores its start, so it gets no row."""
        rows = [
            [self.iterations + step, objective, self.evaluations + evaluations, seconds]
            for step, objective, evaluations, seconds in later.history
            if step > 0 or not self.history
        ]
        return SearchRecord(
            later.layouts + self.layouts,
            self.history + rows,
            self.iterations + later.iterations,
            self.evaluations + later.evaluations,
            self.warnings + later.warnings,
            self.reported,
            later.types + self.types,
        )


class Stopped(NamedTuple):
    """A stopped search, as a checkpoint holds it."""

    seconds: float = 0.0
    inherited: SearchRecord = SearchRecord()
    """The part of the search that earlier releases did."""
    position: object = None
    """The exact state of the current stage as plain data, or None if this release's part has not begun."""
    ended_stages: Sequence[tuple[object, float]] = ()
    """For each stage before that one, its last state and the seconds at which it ended."""
