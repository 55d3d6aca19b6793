"""The one loop that runs every method: steps in compiled chunks, and between them the clock."""

import math
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxwake_optimizers import keys
from jaxwake_optimizers.method import Method, Step, Tick, in_float32
from jaxwake_optimizers.task import Layouts, Task

CHUNK_SECONDS = 0.2
_GRACE_SECONDS = 1.5  # past the deadline, after which a step is given up
_FINALISTS = 7


class Progress(NamedTuple):
    part_done: float
    iterations: int
    evaluations: int
    best_score: float


@dataclass(frozen=True)
class Outcome:
    finalists: Layouts
    """The best layout ever seen, then the best of the last step; all feasible, perhaps none."""
    history: list[Progress]
    stopped_by: str
    """iterations, time-limit, converged or interrupted."""
    state: Any


class _Run(NamedTuple):
    last: Step
    best: Layouts  # of one layout
    best_score: Array
    iterations: Array
    evaluations: Array  # since the chunk began: a whole run's would overflow


def run(
    task: Task,
    method: Method,
    seed: int = 0,
    iterations: int | None = None,
    seconds: float | None = None,
    start: Layouts | None = None,
    report: Callable[[Progress], None] | None = None,
    may_give_up: bool = False,
) -> Outcome:
    """Search until the iterations or the seconds are spent, whichever is first.

    Random keys derive from the seed and the step's number, so how steps fall into chunks changes
    nothing. Ctrl-C ends the run with the best layout so far. The first layouts are waited for however long
    they take, unless the run `may_give_up`: it then ends with no state.
    """
    if iterations is None and seconds is None:
        raise ValueError("a run needs iterations, seconds or both")
    deadline = time.monotonic() + (math.inf if seconds is None else seconds)
    method.check(task)
    key = keys.key(seed)
    begin, advance = (
        (task.compiled(_begin), task.compiled(_advance)) if method.on_device else (_begin, _advance)
    )
    try:
        patience = deadline + _GRACE_SECONDS if may_give_up else math.inf
        now = _waiting(patience, lambda: None, begin, task, method, key, start)
    except TimeoutError:
        nothing = Layouts(*jax.device_put((np.zeros((0, task.slots, 2)), np.zeros((0, task.slots), bool))))
        return Outcome(nothing, [Progress(1.0, 0, 0, -math.inf)], "time-limit", None)
    history = [Progress(0.0, 0, int(now.evaluations), float(now.best_score))]
    began, per_step, steps, stopped_by = time.monotonic(), 0.0, 1, None

    def tell() -> None:
        if report is not None:
            by_clock = (time.monotonic() - began) / max(deadline - began, 1e-9)
            report(history[-1]._replace(part_done=min(max(history[-1].part_done, by_clock), 1.0)))

    try:
        while not (stopped_by := _reason(now, iterations, deadline - per_step)):
            clock, number = time.monotonic(), history[-1].iterations
            if iterations is not None:
                steps, base, rate = min(steps, iterations - number), 0.0, 1 / iterations
            else:
                if number <= 1:  # the first step compiles, which is no part of a schedule
                    began = clock
                rate = per_step / (deadline - began)
                base = (clock - began) / (deadline - began) - rate * number
            until, schedule = (
                np.int32(number + steps),
                np.array([base, rate, deadline - clock, iterations is None], np.float32),
            )
            now = _waiting(deadline + _GRACE_SECONDS, tell, advance, task, method, now, key, until, schedule)
            elapsed = time.monotonic() - clock
            per_step = elapsed / steps if number else 0.0
            if method.on_device:
                steps = max(1, min(8 * steps, int(min(CHUNK_SECONDS, deadline - clock) * steps / elapsed)))
            number = int(now.iterations)
            part = max(number / (iterations or math.inf), (clock + elapsed - began) / (deadline - began))
            evaluations = history[-1].evaluations + int(now.evaluations)
            history.append(Progress(min(part, 1.0), number, evaluations, float(now.best_score)))
            tell()
    except TimeoutError:
        stopped_by = "time-limit"
    except KeyboardInterrupt:
        stopped_by = "interrupted"
    return Outcome(_finalists(now), history, stopped_by, now.last.state)


def _waiting(
    deadline: float, meanwhile: Callable[[], None], function: Callable[..., _Run], *arguments: Any
) -> _Run:
    """Call in a thread. Compiling cannot be cut short, but the wait for it can, by clock or Ctrl-C."""
    thread = ThreadPoolExecutor(1)
    try:
        future = thread.submit(in_float32(lambda: function(*arguments)))
        while not wait([future], min(0.5, deadline - time.monotonic())).done:
            if time.monotonic() >= deadline:
                raise TimeoutError
            meanwhile()
        return future.result()
    finally:
        thread.shutdown(wait=False)


def _reason(now: _Run, iterations: int | None, deadline: float) -> str | None:
    if now.last.done:
        return "converged"
    if iterations is not None and int(now.iterations) >= iterations:
        return "iterations"
    return "time-limit" if time.monotonic() >= deadline else None


def _begin(task: Task, method: Method, key: Array, start: Layouts | None) -> _Run:
    step = method.init(task, jax.random.fold_in(key, 0), start)
    nothing = _Run(step, step.layouts.take(slice(1)), *map(jnp.asarray, (np.float32(-np.inf), -1, 0)))
    return _record(nothing, step, jnp if method.on_device else np)


def _advance(task: Task, method: Method, now: _Run, key: Array, until: Array, schedule: Array) -> _Run:
    def step(now: _Run) -> _Run:
        base, rate, seconds_left, by_clock = schedule
        begin, end = (xp.minimum(base + rate * (now.iterations + i), 1) for i in (0, 1))
        tick = Tick(now.iterations, begin, end, seconds_left, by_clock > 0)
        return _record(
            now, method.step(task, now.last.state, jax.random.fold_in(key, tick.number + 1), tick), xp
        )

    xp: Any = jnp if method.on_device else np
    now = now._replace(evaluations=xp.int32(0))
    if not method.on_device:
        return step(now)
    return jax.lax.while_loop(lambda now: (now.iterations < until) & ~now.last.done, step, now)


def _record(now: _Run, step: Step, xp: Any) -> _Run:
    """Take in a step, with NumPy on the host or `jax.numpy` on the device."""
    scores = xp.where(xp.isnan(step.scores), -xp.inf, step.scores)
    top = scores.argmax()
    better = scores[top] > xp.asarray(now.best_score)
    return _Run(
        step._replace(scores=scores, evaluations=None, done=xp.asarray(step.done, bool)),
        jax.tree.map(lambda new, old: xp.where(better, new[top], old), step.layouts, now.best),
        xp.where(better, scores[top], now.best_score),
        xp.asarray(now.iterations, np.int32) + 1,
        xp.asarray(now.evaluations, np.int32) + step.evaluations,
    )


def _finalists(now: _Run) -> Layouts:
    best, layouts, best_score, scores = jax.device_get(
        (now.best, now.last.layouts, now.best_score, now.last.scores)
    )
    _, distinct = np.unique(-scores, return_index=True)
    top = [index for index in distinct if -np.inf < scores[index] < best_score][:_FINALISTS]
    found = slice(int(best_score > -np.inf))
    return jax.tree.map(lambda one, rest: np.concatenate([one[found], rest[top]]), best, layouts)
