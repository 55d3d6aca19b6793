"""The one loop that runs every method: steps in compiled chunks, and between them the clock."""

import math
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import nullcontext
from functools import partial
from typing import NamedTuple

import numpy as np

from jaxwake_optimizers.design import Design
from jaxwake_optimizers.method import HostMethod, Method
from jaxwake_optimizers.run import in_parts, steps
from jaxwake_optimizers.run.background import Background
from jaxwake_optimizers.run.budget import Budget
from jaxwake_optimizers.run.steps import Outcome, Run, Schedule
from jaxwake_optimizers.task import Task

CHUNK_SECONDS = 0.2
KEEP_SECONDS = 5.0
_GRACE_SECONDS = 1.5  # past the deadline, after which a step is given up


class Position(NamedTuple):
    """All that a run needs in order to go on."""

    now: Run
    evaluations: int
    part_done: float


def _ignore(*_: object) -> None:
    pass


def run(
    task: Task,
    method: Method,
    seed: int = 0,
    iterations: int | None = None,
    seconds: float | None = None,
    start: Design | Position | None = None,
    *,
    evaluations: int | None = None,
    began: float | None = None,
    report: Callable[[float, float], None] = _ignore,
    keep: Callable[[Position], None] = _ignore,
    may_give_up: bool = False,
    background: Background | None = None,
) -> Outcome:
    """Search until the iterations, the seconds or the evaluations are spent, whichever is first.

    Ctrl-C ends the run with the best layout so far.

    Args:
        start: Layouts to start from, or the position of an earlier run to go on from.
        began: The `time.monotonic` from which the history's seconds count.
        report: Gets the part of the run that is done, and the best score.
        keep: Gets a position every few seconds and at the end.
        may_give_up: End with no state if the first step outlasts the deadline. Otherwise it is waited for.
        background: Takes over the work that is still under way at the end. Without one, that is waited for.
    """
    if (budget := Budget(iterations, seconds, evaluations)) == Budget():
        raise ValueError("a run needs a budget")
    began = time.monotonic() if began is None else began
    deadline = time.monotonic() + (math.inf if seconds is None else seconds)
    method.check(task)
    with Background() if background is None else nullcontext(background) as threads:
        stepping, compiling = threads.thread(), threads.thread()

        def step(call: Callable[[], Run]) -> Future:
            return stepping(partial(task.runtime.within_memory, call))

        prepared = []
        if isinstance(method, HostMethod):
            prepared = [compiling(call) for call in method.preparations(task, deadline - time.monotonic())]
        both: list[Callable[..., Run]] = [steps.begin, steps.advance]
        begin, advance = map(task.runtime.compiled, both) if method.on_device else both
        if not method.on_device:
            begin = partial(begin, evaluations=evaluations)
        if not isinstance(start, Position):
            patience = deadline + _GRACE_SECONDS if may_give_up else math.inf
            try:
                now = _awaited(step(partial(begin, task, method, np.int32(seed), start)), patience)
            except TimeoutError:
                return Outcome.without_a_step(task, "time-limit")
            start = Position(now, int(now.evaluations), 0.0)
        if in_parts.applies(task, method, start.now):
            advance = in_parts.advance

        at, pace, kept = start, _Pace(start, budget, deadline, began), -math.inf

        def tell() -> None:
            report(max(at.part_done, pace.part_done(at)), float(at.now.best_score))

        try:
            while not (stopped_by := pace.reason_to_stop(method, at)):
                if time.monotonic() - kept >= KEEP_SECONDS:
                    keep(at)
                    kept = time.monotonic()
                until, schedule = pace.next_chunk(at)
                if not method.on_device:
                    schedule = schedule._replace(prepared=sum(future.done() for future in prepared))
                chunk = step(partial(advance, task, method, at.now, np.int32(seed), until, schedule))
                now = _awaited(chunk, deadline + _GRACE_SECONDS, tell)
                pace.chunk_ended(now, method.on_device)
                at = Position(now, at.evaluations + int(now.evaluations), at.part_done)
                at = at._replace(part_done=pace.part_done(at))
                tell()
        except TimeoutError:
            stopped_by = "time-limit"
        except KeyboardInterrupt:
            stopped_by = "interrupted"
        keep(at)
        return steps.outcome(at.now, at.evaluations, stopped_by, pace.times)


def next_length(length: int, elapsed: float, seconds_left: float = math.inf) -> int:
    """The steps of the next chunk, from those of the last and the seconds that they took."""
    return max(1, min(8 * length, int(min(CHUNK_SECONDS, seconds_left) * length / max(elapsed, 1e-6))))


class _Pace:
    """How many steps a chunk has, and where they stand in the run."""

    def __init__(self, start: Position, budget: Budget, deadline: float, origin: float) -> None:
        self._budget, self._deadline, self._part_before = budget, deadline, start.part_done
        self._began = self._clock = time.monotonic()
        self._origin, self.times = origin, [(-1, 0.0), (int(start.now.iterations), self._began - origin)]
        self._chunks, self._length, self._per_step = 0, 1, 0.0

    def _part_in(self, seconds: float) -> float:
        return (1 - self._part_before) * seconds / max(self._deadline - self._began, 1e-9)

    def part_done(self, at: Position) -> float:
        by_clock = self._part_in(time.monotonic() - self._began)
        by_steps = int(at.now.iterations) / (self._budget.iterations or math.inf)
        by_evaluations = at.evaluations / (self._budget.evaluations or math.inf)
        return min(max(by_steps, by_evaluations, self._part_before + by_clock), 1.0)

    def reason_to_stop(self, method: Method, at: Position) -> str | None:
        if at.now.last.done:
            return method.why_done(at.now.last.state) if isinstance(method, HostMethod) else "converged"
        if spent := self._budget.spent_by(int(at.now.iterations), at.evaluations):
            return spent
        return "time-limit" if time.monotonic() >= self._deadline - self._per_step else None

    def next_chunk(self, at: Position) -> tuple[np.int32, Schedule]:
        self._clock, number, budget = time.monotonic(), int(at.now.iterations), self._budget
        if budget.most_steps is not None:
            self._length = min(self._length, budget.most_steps - number)
            base, rate = 0.0, 1 / (budget.iterations or math.inf)
        else:
            if self._chunks <= 1:  # the first one compiles, which is no part of a schedule
                self._began = self._clock
            rate = self._part_in(self._per_step)
            base = self._part_before + self._part_in(self._clock - self._began) - rate * number
        schedule = Schedule.of(
            base, rate, self._deadline - self._clock, budget.by_clock, at.evaluations, budget.evaluations
        )
        return np.int32(number + self._length), schedule

    def chunk_ended(self, now: Run, may_grow: bool) -> None:
        elapsed = time.monotonic() - self._clock
        self.times.append((int(now.iterations), self._clock + elapsed - self._origin))
        self._per_step = elapsed / self._length if self._chunks else 0.0
        self._chunks += 1
        if may_grow:
            self._length = next_length(self._length, elapsed, self._deadline - self._clock)


def _awaited(future: Future, deadline: float, meanwhile: Callable[[], None] = _ignore) -> Run:
    """Compiling cannot be cut short, but the wait for it can, by clock or Ctrl-C."""
    while not wait([future], min(0.5, deadline - time.monotonic())).done:
        if time.monotonic() >= deadline:
            raise TimeoutError
        meanwhile()
    return future.result()
