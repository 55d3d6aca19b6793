"""A search as a list of stages under one deadline. Each starts from the best designs of the one before."""

import math
import time
from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import NamedTuple

import numpy as np

from jaxwake_optimizers.design import Design
from jaxwake_optimizers.method import HostMethod, Method
from jaxwake_optimizers.run import driver, steps
from jaxwake_optimizers.run.background import Background
from jaxwake_optimizers.run.budget import Budget
from jaxwake_optimizers.run.driver import Position
from jaxwake_optimizers.run.steps import Outcome
from jaxwake_optimizers.task import Task


class Stage(NamedTuple):
    task: Task
    method: Method
    reserved: Budget = Budget()
    """What the stages before it must leave for it."""
    begins_at: float = 0.0
    """The part of the whole search that is over when it begins, for reports of progress."""
    may_give_up: bool = False
    """Whether it ends with nothing if its first step outlasts the deadline."""
    prepare: Callable[[], object] | None = None
    """Compiles its steps. The caller may do that while an earlier stage runs."""


class Place(NamedTuple):
    """Where one stage stands, after so many seconds of the search."""

    position: Position
    seconds: float

    @property
    def outcome(self) -> Outcome:
        now, evaluations, _ = self.position
        return steps.outcome(now, evaluations, "resumed", [(-1, 0.0), (int(now.iterations), self.seconds)])


def run_stages(
    stages: Sequence[Stage],
    seed: int,
    budget: Budget,
    start: Design | None,
    *,
    began: float,
    deadline: float,
    resumed: Sequence[Place],
    keep: Callable[[list[Place]], None],
    report: Callable[[float, float], None],
    background: Background,
) -> Outcome:
    """The stages' outcomes as one. The arguments are as for `driver.run`, but for these.

    Args:
        deadline: The `time.monotonic` at which all must have ended. It takes the place of `budget.seconds`.
        resumed: The places of the stages that an earlier run began. The last of them goes on.
        keep: Gets such places, every few seconds and at the end of each stage.
    """
    places = list(resumed[: len(stages)])
    outcomes = [place.outcome for place in places[:-1]]

    def keep_position(position: Position) -> None:
        places[len(outcomes) :] = [Place(position, time.monotonic() - began)]
        keep(places)

    def tell(part: float, score: float) -> None:
        ends = [*(stage.begins_at for stage in stages), 1][len(outcomes) :]
        report(ends[0] + (ends[1] - ends[0]) * part, score)

    run = partial(driver.run, seed=seed, began=began, report=tell, keep=keep_position, background=background)
    for number in range(len(outcomes), len(stages)):
        stage = stages[number]
        if outcomes:
            before, last = stages[number - 1].method, outcomes[-1]
            start = last.finalists.take(slice(1 if stage.task.limits.patterns else None))
            if isinstance(before, HostMethod):
                stage = stage._replace(task=before.narrowed(stage.task, last.state))
        first = places[number].position if number < len(places) else start
        own = _budget_of(stages, number, budget, deadline, sum(one.evaluations for one in outcomes))
        try:
            outcome = run(*stage[:2], start=first, may_give_up=stage.may_give_up, **own._asdict())
        except KeyboardInterrupt:  # before the stage had a first step
            outcome = Outcome.without_a_step(stage.task, "interrupted")
            if not outcomes:
                raise
        outcomes.append(outcome)
        spent = sum(one.evaluations for one in outcomes) >= (budget.evaluations or math.inf)
        if spent or outcome.stopped_by == "interrupted" or not len(outcome.finalists.xy):
            break
    return reduce(followed_by, outcomes)


def _budget_of(stages: Sequence[Stage], number: int, whole: Budget, deadline: float, spent: int) -> Budget:
    """A stage gets the iterations that were reserved for it, and what is left of time and evaluations."""
    later = [stage.reserved for stage in stages[number + 1 :]]
    iterations = whole.iterations and whole.iterations - sum(one.iterations or 0 for one in later)
    return Budget(
        stages[number].reserved.iterations if number else iterations,
        whole.seconds and deadline - time.monotonic() - sum(one.seconds or 0 for one in later),
        whole.evaluations and whole.evaluations - spent - sum(one.evaluations or 0 for one in later),
    )


def followed_by(first: Outcome, second: Outcome) -> Outcome:
    """Two stages as one. They may score on different models, so the first history is scaled to fit."""
    if not len(second.finalists.xy):
        return first._replace(stopped_by=second.stopped_by)
    earlier = first.history * [1, second.history[0, 1] / first.history[-1, 1], 1, 1]
    later = second.history[1:] + np.array([first.iterations, 0, first.evaluations, 0])
    return second._replace(
        finalists=second.finalists.take(slice(1)),
        history=np.concatenate([earlier, later]),
        iterations=first.iterations + second.iterations,
        evaluations=first.evaluations + second.evaluations,
        state=first.state,
    )
