"""Several runs of one shape as one compiled program."""

import math
import threading
import time
from collections.abc import Callable, Hashable, Sequence
from operator import itemgetter
from typing import NamedTuple, TypeVar

import jax
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxwake_optimizers.method import Method
from jaxwake_optimizers.run import steps
from jaxwake_optimizers.run.budget import Budget
from jaxwake_optimizers.run.driver import next_length
from jaxwake_optimizers.run.steps import Outcome, Run, Schedule
from jaxwake_optimizers.task import Task

T = TypeVar("T")
_COMPILING: dict[Hashable, threading.Lock] = {}


class Entry(NamedTuple):
    """One run; or, with a first axis on every array, a batch of them."""

    task: Task
    method: Method
    seed: ArrayLike

    @property
    def shape(self) -> Hashable:
        """Equal for runs that one program can serve."""
        leaves, structure = jax.tree.flatten(self)
        return structure, tuple(np.shape(leaf) for leaf in leaves)


def begin_all(entries: Entry) -> Run:
    return entries.task.runtime.for_each(lambda one: steps.begin(*one, None), entries)


def advance_all(entries: Entry, now: Run, until: Array, schedule: Schedule) -> Run:
    def advance(run: tuple[Entry, Run, Array, Schedule]) -> Run:
        (task, method, seed), now, until, schedule = run
        return steps.advance(task, method, now, seed, until, schedule)

    return entries.task.runtime.for_each(advance, (entries, now, until, schedule))


def run_batch(
    entries: Sequence[Entry], budget: Budget, width: int, between_chunks: Callable[[], None]
) -> tuple[list[Outcome], float]:
    """The outcomes of on-device runs of one shape, and the seconds that they took without compiling.

    The program has room for `width` runs, so that it also serves a batch that is not full.
    """
    task = entries[0].task
    width += -width % task.runtime.devices
    used = np.arange(width) < len(entries)
    stacked = _stacked([*entries, *[entries[0]] * (width - len(entries))])
    most, rate = budget.most_steps or 0, 1 / (budget.iterations or math.inf)
    begin, advance = task.runtime.compiled(begin_all), task.runtime.compiled(advance_all)

    def until(number: int) -> np.ndarray:
        return np.where(used, number, 0).astype(np.int32)

    def schedule() -> Schedule:
        return _stacked([Schedule.of(0, rate, spent=int(n), budget=budget.evaluations) for n in evaluations])

    def ended() -> bool:
        spent = evaluations >= (budget.evaluations or math.inf)
        return number >= most or bool((np.asarray(now.last.done) | spent)[used].all())

    with _COMPILING.setdefault((entries[0].shape, width), threading.Lock()):  # once, whatever the threads
        begin.lower(stacked).compile()  # type: ignore[attr-defined]
    clock = time.monotonic()
    now = begin(stacked)
    evaluations = np.asarray(now.evaluations, np.int64)
    seconds = time.monotonic() - clock
    with _COMPILING[entries[0].shape, width]:
        advance.lower(stacked, now, until(0), schedule()).compile()  # type: ignore[attr-defined]
    number, length = 0, 1
    while not ended():
        between_chunks()
        clock, number = time.monotonic(), min(number + length, most)
        now = advance(stacked, now, until(number), schedule())
        evaluations += np.asarray(now.evaluations)
        elapsed = time.monotonic() - clock
        seconds, length = seconds + elapsed, next_length(length, elapsed)
    now = jax.device_get(now)
    outcomes = []
    for index in range(len(entries)):
        run, count = jax.tree.map(itemgetter(index), now), int(evaluations[index])
        stopped_by = "converged" if run.last.done else str(budget.spent_by(int(run.iterations), count))
        times = [(-1, 0.0), (int(run.iterations), seconds / len(entries))]
        outcomes.append(steps.outcome(run, count, stopped_by, times))
    return outcomes, seconds


def _stacked(trees: Sequence[T]) -> T:
    return jax.device_put(jax.tree.map(lambda *leaves: np.stack(jax.device_get(leaves)), *trees))
