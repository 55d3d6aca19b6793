"""A run's first step and a chunk of further ones, as pure functions."""

import math
from types import ModuleType
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxwake_optimizers.design import Design
from jaxwake_optimizers.method import HostMethod, Progress, Step, Stepper
from jaxwake_optimizers.operators import keys
from jaxwake_optimizers.task import Task, blank

_FINALISTS, _MOST_IN_CHUNK = 7, 2**30
_ROWS = 100  # of a run's history; closer together at its start, where the gains are


class Run(NamedTuple):
    last: Step
    best: Design  # of one layout
    best_score: Array
    iterations: Array
    evaluations: Array | np.int32  # since the chunk began: a whole run's would overflow
    history: Array  # [_ROWS + 1, 3]: a step's number, and the best score and all evaluations after it; or NaN


class Schedule(NamedTuple):
    """After n steps, the part `base` + `rate` · n of the run is over, or that of `budget` if more."""

    base: Array
    rate: Array
    seconds_left: Array
    by_clock: Array
    spent: Array  # evaluations before this chunk
    left: Array  # of the budget, or of what a chunk can count
    budget: Array  # or 0
    prepared: int | None = None

    @staticmethod
    def of(
        base: float,
        rate: float,
        seconds_left: float = math.inf,
        by_clock: bool = False,
        spent: int = 0,
        budget: int | None = None,
    ) -> "Schedule":
        left = budget - spent if budget else _MOST_IN_CHUNK
        values = base, rate, seconds_left, by_clock, spent, left, budget or 0
        kinds = np.float32, np.float32, np.float32, np.bool_, np.float32, np.int32, np.float32
        return Schedule._make([*(kind(value) for kind, value in zip(kinds, values, strict=True)), None])

    def part_spent(self, evaluations: ArrayLike, xp: ModuleType) -> Array:
        """The part of the budget spent after so many evaluations in this chunk, however chunks are cut."""
        return (self.budget > 0) * (1 - xp.float32(self.left - evaluations) / xp.maximum(self.budget, 1))


class Outcome(NamedTuple):
    finalists: Design[np.ndarray]
    """The best layout ever seen, then the best of the last step. All fit the site; there may be none."""
    history: np.ndarray
    """[M, 4]: the numbers of some steps, and after each the best score, the evaluations and the seconds."""
    iterations: int
    evaluations: int
    stopped_by: str
    """One of iterations, evaluations, time-limit and interrupted, or why the method was done."""
    state: object
    lost: bool = False
    """Whether every layout of the last step has a coordinate that is NaN."""

    @staticmethod
    def without_a_step(task: Task, stopped_by: str) -> "Outcome":
        return Outcome(blank(task, 0), np.zeros((0, 4)), 0, 0, stopped_by, None)


@jax.jit
def _key(seed: Array, number: Array) -> Array:
    """From the seed and the step's number alone, so how steps fall into chunks changes nothing."""
    return jax.random.fold_in(keys.key(seed), number)


def begin(
    task: Task, method: Stepper, seed: ArrayLike, start: Design | None, evaluations: int | None = None
) -> Run:
    xp: ModuleType = jnp if method.on_device else np
    if isinstance(method, HostMethod):
        step = method.init_within(evaluations or math.inf, task, _key(seed, np.int32(0)), start)
    else:
        step = method.init(task, _key(seed, np.int32(0)), start)
    history = xp.full((_ROWS + 1, 3), np.nan, np.float32)
    nothing = Run(step, step.layouts.take(slice(1)), xp.float32(-np.inf), xp.int32(-1), xp.int32(0), history)
    return record(nothing, step, Schedule.of(0, 0), xp)


def advance(
    task: Task, method: Stepper, now: Run, seed: ArrayLike, until: ArrayLike, schedule: Schedule
) -> Run:
    """Steps up to the number `until`. A method that runs on the host makes just one."""

    def step(now: Run) -> Run:
        arguments = key_and_progress(now, seed, schedule, xp)
        return record(now, method.step(task, now.last.state, *arguments), schedule, xp)

    xp: ModuleType = jnp if method.on_device else np
    now = now._replace(evaluations=xp.int32(0))
    if not method.on_device:
        return step(now)
    return jax.lax.while_loop(
        lambda now: (now.iterations < until) & (now.evaluations < schedule.left) & ~now.last.done, step, now
    )


def key_and_progress(now: Run, seed: ArrayLike, schedule: Schedule, xp: ModuleType) -> tuple[Array, Progress]:
    number, spent = now.iterations, schedule.part_spent(now.evaluations, xp)
    by_steps = [schedule.base + schedule.rate * (number + i) for i in (0, 1)]
    begin, end = (xp.minimum(xp.maximum(by_steps[i], spent * (1 + i / (number + 1))), 1) for i in (0, 1))
    rest = schedule.seconds_left, schedule.by_clock, schedule.prepared, schedule.budget
    return _key(seed, number + 1), Progress(number, begin, end, *rest)


def record(now: Run, step: Step, schedule: Schedule, xp: ModuleType) -> Run:
    """Take in a step, with NumPy on the host or `jax.numpy` on the device."""
    scores = xp.where(xp.isnan(step.scores), -xp.inf, step.scores)
    top = scores.argmax()
    better = scores[top] > now.best_score
    best_score = xp.where(better, scores[top], now.best_score)
    iterations = xp.asarray(now.iterations, np.int32) + 1
    evaluations = xp.asarray(now.evaluations, np.int32) + xp.asarray(step.evaluations).astype(np.int32)
    part_done = xp.maximum(schedule.base + schedule.rate * iterations, schedule.part_spent(evaluations, xp))
    row = xp.maximum(xp.ceil(_ROWS * xp.sqrt(xp.clip(part_done, 0, 1))), iterations > 0)
    latest = xp.array([iterations, best_score, schedule.spent + evaluations], np.float32)
    return Run(
        step._replace(scores=scores, evaluations=None, done=xp.asarray(step.done, bool)),
        jax.tree.map(lambda new, old: xp.where(better, new[top], old), step.layouts, now.best),
        best_score,
        iterations,
        evaluations,
        xp.where(xp.arange(_ROWS + 1)[:, None] == row, latest, now.history),
    )


def outcome(now: Run, evaluations: int, stopped_by: str, clock: list[tuple[int, float]]) -> Outcome:
    """`clock` has the numbers of some steps, and the seconds after each."""
    best, best_score, history = jax.device_get((now.best, now.best_score, now.history))
    layouts, scores = jax.device_get((now.last.layouts, now.last.scores))
    _, distinct = np.unique(-scores, return_index=True)
    top = [index for index in distinct if -np.inf < scores[index] < best_score][:_FINALISTS]
    found = slice(int(best_score > -np.inf))
    finalists = jax.tree.map(lambda one, rest: np.concatenate([one[found], rest[top]]), best, layouts)
    history = np.unique(history[np.isfinite(history[:, 1])], axis=0).astype(float)
    history = np.column_stack([history, np.interp(history[:, 0], *np.array(clock).T)])
    lost = bool(np.isnan(layouts.xy).any(axis=(1, 2)).all())
    return Outcome(finalists, history, int(now.iterations), evaluations, stopped_by, now.last.state, lost)
