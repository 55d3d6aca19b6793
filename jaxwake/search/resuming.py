"""Going on from a checkpoint, and keeping new ones.

A checkpoint of this release holds the exact state of the search. Of another release's only the record is
used: a new run starts from its layouts, with what is left of the budget.
"""

import time
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import numpy as np

from jaxwake.assessment.evaluate import report
from jaxwake.core.errors import InputError
from jaxwake.core.problem import Problem
from jaxwake.core.report import Report
from jaxwake.core.search_record import SearchRecord, Stopped
from jaxwake.search import starts
from jaxwake.search.setup import Setup, worth
from jaxwake_optimizers.method import Method
from jaxwake_optimizers.run import positions, steps
from jaxwake_optimizers.run.driver import Position
from jaxwake_optimizers.task import Layouts


class Checkpoints(Protocol):
    """Where a run keeps its position. `identity` is what must be the same for a run to go on from it."""

    def load(
        self, identity: dict[str, Any], problem: Problem, objective_of: Callable[[float], float]
    ) -> Stopped: ...

    def save(self, identity: dict[str, Any], stopped: Stopped, record: SearchRecord) -> None: ...

    def damaged(self) -> InputError: ...


class Resumed(NamedTuple):
    began: float  # the start of the run, with the time of earlier ones counted
    inherited: SearchRecord = SearchRecord()
    position: Position | None = None
    keep: Callable[[Position], None] = lambda _: None


def resumed(
    checkpoints: Checkpoints, identity: dict[str, Any], setup: Setup, method: Method, began: float
) -> Resumed:
    seconds, inherited, plain = checkpoints.load(identity, setup.problem, setup.objective)
    began -= seconds

    def keep(position: Position) -> None:
        stopped = Stopped(time.monotonic() - began, inherited, positions.as_plain(method, position))
        so_far = steps.outcome(position.now, position.evaluations, "interrupted", clock=[])
        checkpoints.save(identity, stopped, inherited.followed_by(setup.record(so_far)))

    try:
        return Resumed(began, inherited, plain and positions.from_plain(setup.task, method, plain), keep)
    except ValueError:
        raise checkpoints.damaged() from None


def scored_anew(setup: Setup, inherited: SearchRecord) -> list[Report]:
    """Exact reports on the inherited layouts: the feasible ones first, and of those the best."""
    problem, task = setup.problem, setup.task
    # A corrected reader may leave fewer turbines, as when it finds that one of them is a substation.
    layouts = [layout[: task.slots] for layout in inherited.layouts]
    distinct = {}
    if inherited.reported is not None and (reported := setup.baseline(inherited.reported)):
        distinct[_places(reported.layout)] = reported  # its turbines keep their numbers
    for layout in (setup.in_full(xy - problem.origin) for xy in layouts[: setup.most_finalists]):
        if len(layout) >= task.fewest and _places(layout) not in distinct:
            distinct[_places(layout)] = setup.numbered(report(problem, layout, fine=False))
    return sorted(distinct.values(), key=lambda one: (one.feasible, worth(one)), reverse=True)


def _places(layout: np.ndarray) -> frozenset[tuple[float, ...]]:
    """To a centimetre, and in no order."""
    return frozenset(map(tuple, layout.round(2)))


def as_start(setup: Setup, method: Method, reports: list[Report]) -> Layouts:
    """A user's method is promised a start of one layout."""
    chosen = reports if method.is_built_in else reports[:1]
    return starts.as_layouts(setup.problem, setup.task, [one.layout for one in chosen])
