"""Going on from a checkpoint, and keeping new ones.

A checkpoint of this release holds the exact state of the search. Of another release's only the record is
used: a new run starts from its layouts, with what is left of the budget.
"""

from collections.abc import Sequence
from functools import reduce
from itertools import zip_longest
from typing import Protocol

import numpy as np

from jaxwake.core.errors import InputError
from jaxwake.core.problem import Problem
from jaxwake.core.report import Report
from jaxwake.core.search_record import ObjectiveOf, SearchRecord, Stopped
from jaxwake.search import starts
from jaxwake.search.setup import Setup, worth
from jaxwake_optimizers.design import Design
from jaxwake_optimizers.method import Method
from jaxwake_optimizers.run import positions
from jaxwake_optimizers.run.stages import Place, Stage, followed_by


class Checkpoints(Protocol):
    """Where a run keeps its position. `identity` is what must be the same for a run to go on from it."""

    def load(self, identity: dict[str, object], problem: Problem, objective_of: ObjectiveOf) -> Stopped: ...

    def save(self, identity: dict[str, object], stopped: Stopped, record: SearchRecord) -> None: ...

    def damaged(self) -> InputError: ...


def places_of(
    checkpoints: Checkpoints | None, stopped: Stopped, asked: Method, stages: Sequence[Stage]
) -> list[Place]:
    """Where each of the stages that a stopped search began stands."""
    if checkpoints is None or stopped.position is None:
        return []
    stages = [stages[0]._replace(method=asked), *stages[1:]]  # the stopped one may have filled other cores
    stored = [*stopped.ended_stages, (stopped.position, stopped.seconds)]
    try:
        return [
            Place(positions.from_plain(stage.task, stage.method, plain), float(seconds))
            for stage, (plain, seconds) in zip(stages, stored, strict=False)
        ]
    except (ValueError, TypeError):
        raise checkpoints.damaged() from None


def to_store(
    setup: Setup, inherited: SearchRecord, stages: Sequence[Stage], places: list[Place]
) -> tuple[Stopped, SearchRecord]:
    """What a checkpoint holds of a search whose stages stand at these places."""
    *ended, (position, seconds) = (
        (positions.as_plain(stage.method, place.position), place.seconds)
        for stage, place in zip(stages, places, strict=False)
    )
    so_far = reduce(followed_by, [place.outcome for place in places])
    so_far.history[:, 3] = np.nan  # the seconds of single steps are not kept
    return Stopped(seconds, inherited, position, ended), inherited.followed_by(setup.record(so_far))


def scored_anew(setup: Setup, inherited: SearchRecord) -> list[Report]:
    """Exact reports on the inherited layouts: the feasible ones first, and of those the best."""
    problem, task = setup.problem, setup.task
    # A corrected reader may leave fewer turbines, as when it finds that one of them is a substation.
    layouts = [layout[: task.slots] for layout in inherited.layouts]
    distinct = {}
    if (
        inherited.reported is not None
        and not problem.choice
        and (reported := setup.baseline(inherited.reported))
    ):
        distinct[_places(reported.layout)] = reported  # its turbines keep their numbers
    for xy, types in zip_longest(layouts[: setup.most_finalists], inherited.types[: setup.most_finalists]):
        layout = setup.in_full(xy - problem.origin)
        if len(layout) >= task.fewest and _places(layout) not in distinct:
            distinct[_places(layout)] = setup.numbered(setup.report(layout, types))
    return sorted(distinct.values(), key=lambda one: (one.feasible, worth(one)), reverse=True)


def _places(layout: np.ndarray) -> frozenset[tuple[float, ...]]:
    """To a centimetre, and in no order."""
    return frozenset(map(tuple, layout.round(2)))


def as_start(setup: Setup, method: Method, reports: list[Report]) -> Design:
    """The inherited layouts as a start. A user's method is promised just one."""
    chosen = reports if method.is_built_in else reports[:1]
    layouts, types = [one.layout for one in chosen], [one.model["types"] for one in chosen]
    return starts.as_layouts(setup.problem, setup.task, layouts, types)
