"""A run's first step and a chunk of further ones, as pure functions."""

import math
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxwake_optimizers.method import Method, Progress, Step
from jaxwake_optimizers.operators import keys
from jaxwake_optimizers.task import Layouts, Task

_FINALISTS, _MOST_IN_CHUNK = 7, 2**30
_MARKS = 100  # in a run's history; closer together at its start, where the gains are


class Run(NamedTuple):
    last: Step
    best: Layouts  # of one layout
    best_score: Array
    iterations: Array
    evaluations: Any  # since the chunk began: a whole run's would overflow
    marks: Any  # [_MARKS + 1, 3]: a step's number, and the best score and all evaluations after it; or NaN


class Schedule(NamedTuple):
    """After n steps, the part `base` + `rate` · n of the run is over; or if more, that of `budget` spent."""

    base: Any
    rate: Any
    seconds_left: Any
    by_clock: Any
    spent: Any  # evaluations before this chunk
    left: Any  # of the budget, or of what a chunk can count
    budget: Any  # or 0
    prepared: Any = None

    @staticmethod
    def of(
        base: float,
        rate: float,
        seconds_left: float = math.inf,
        by_clock: bool = False,
        spent: int = 0,
        budget: int | None = None,
    ) -> "Schedule":
        clock = np.float32(base), np.float32(rate), np.float32(seconds_left), np.bool_(by_clock)
        left = np.int32(budget - spent if budget else _MOST_IN_CHUNK)
        return Schedule(*clock, np.float32(spent), left, np.float32(budget or 0))

    def part_spent(self, evaluations: Any, xp: Any) -> Any:
        """After so many in this chunk. What is left is a whole number, so the chunks do not show in it."""
        return (self.budget > 0) * (1 - xp.float32(self.left - evaluations) / xp.maximum(self.budget, 1))


class Outcome(NamedTuple):
    finalists: Layouts
    """The best layout ever seen, then the best of the last step; all feasible, perhaps none."""
    history: np.ndarray
    """[M, 4]: the numbers of some steps, and after each the best score, the evaluations and the seconds."""
    iterations: int
    evaluations: int
    stopped_by: str
    """iterations, evaluations, time-limit, interrupted, or why the method was done."""
    state: Any
    lost: bool = False
    """Whether every layout of the last step has a coordinate that is no number."""

    @staticmethod
    def without_a_step(task: Task, stopped_by: str) -> "Outcome":
        nothing = Layouts(np.zeros((0, task.slots, 2)), np.zeros((0, task.slots), bool))
        return Outcome(nothing, np.zeros((0, 4)), 0, 0, stopped_by, None)


@jax.jit
def _key(seed: Array, number: Array) -> Array:
    """From the seed and the step's number alone, so how steps fall into chunks changes nothing."""
    return jax.random.fold_in(keys.key(seed), number)


def begin(task: Task, method: Method, seed: Any, start: Layouts | None) -> Run:
    xp: Any = jnp if method.on_device else np
    step = method.init(task, _key(seed, np.int32(0)), start)
    marks = xp.full((_MARKS + 1, 3), np.nan, np.float32)
    nothing = Run(step, step.layouts.take(slice(1)), xp.float32(-np.inf), xp.int32(-1), xp.int32(0), marks)
    return record(nothing, step, Schedule.of(0, 0), xp)


def advance(task: Task, method: Method, now: Run, seed: Any, until: Any, schedule: Schedule) -> Run:
    """Steps up to the number `until`; but just one of a method that runs on the host."""

    def step(now: Run) -> Run:
        arguments = key_and_progress(now, seed, schedule, xp)
        return record(now, method.step(task, now.last.state, *arguments), schedule, xp)

    xp: Any = jnp if method.on_device else np
    now = now._replace(evaluations=xp.int32(0))
    if not method.on_device:
        return step(now)
    return jax.lax.while_loop(
        lambda now: (now.iterations < until) & (now.evaluations < schedule.left) & ~now.last.done, step, now
    )


def key_and_progress(now: Run, seed: Any, schedule: Schedule, xp: Any) -> tuple[Array, Progress]:
    number, spent = now.iterations, schedule.part_spent(now.evaluations, xp)
    begin, end = (
        xp.minimum(
            xp.maximum(schedule.base + schedule.rate * (number + i), spent * (1 + i / (number + 1))), 1
        )
        for i in (0, 1)
    )
    rest = schedule.seconds_left, schedule.by_clock, schedule.prepared, schedule.budget
    return _key(seed, number + 1), Progress(number, begin, end, *rest)


def record(now: Run, step: Step, schedule: Schedule, xp: Any) -> Run:
    """Take in a step, with NumPy on the host or `jax.numpy` on the device."""
    scores = xp.where(xp.isnan(step.scores), -xp.inf, step.scores)
    top = scores.argmax()
    better = scores[top] > now.best_score
    best_score = xp.where(better, scores[top], now.best_score)
    iterations = xp.asarray(now.iterations, np.int32) + 1
    evaluations = xp.asarray(now.evaluations, np.int32) + xp.asarray(step.evaluations).astype(np.int32)
    part_done = xp.maximum(schedule.base + schedule.rate * iterations, schedule.part_spent(evaluations, xp))
    mark = xp.maximum(xp.ceil(_MARKS * xp.sqrt(xp.clip(part_done, 0, 1))), iterations > 0)
    latest = xp.array([iterations, best_score, schedule.spent + evaluations], np.float32)
    return Run(
        step._replace(scores=scores, evaluations=None, done=xp.asarray(step.done, bool)),
        jax.tree.map(lambda new, old: xp.where(better, new[top], old), step.layouts, now.best),
        best_score,
        iterations,
        evaluations,
        xp.where(xp.arange(_MARKS + 1)[:, None] == mark, latest, now.marks),
    )


def outcome(now: Run, evaluations: int, stopped_by: str, clock: list[tuple[int, float]]) -> Outcome:
    """`clock` has the numbers of some steps, and the seconds after each. With none, the seconds are NaN."""
    best, layouts, best_score, scores, marks = jax.device_get(
        (now.best, now.last.layouts, now.best_score, now.last.scores, now.marks)
    )
    _, distinct = np.unique(-scores, return_index=True)
    top = [index for index in distinct if -np.inf < scores[index] < best_score][:_FINALISTS]
    found = slice(int(best_score > -np.inf))
    finalists = jax.tree.map(lambda one, rest: np.concatenate([one[found], rest[top]]), best, layouts)
    history = np.unique(marks[np.isfinite(marks[:, 1])], axis=0).astype(float)
    seconds = np.interp(history[:, 0], *np.array(clock).T) if clock else np.full(len(history), np.nan)
    history = np.column_stack([history, seconds])
    lost = bool(np.isnan(layouts.xy).any(axis=(1, 2)).all())
    return Outcome(finalists, history, int(now.iterations), evaluations, stopped_by, now.last.state, lost)
