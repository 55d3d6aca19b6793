"""The compiled operations of `auto`, as plain functions of NumPy arrays."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxwake_optimizers.design import Design
from jaxwake_optimizers.methods.auto.annealing import Temperature, anneal
from jaxwake_optimizers.methods.auto.packed import FEW
from jaxwake_optimizers.operators import keys
from jaxwake_optimizers.operators.descent import Schedule, descend, repaired_and_scored
from jaxwake_optimizers.operators.selection import joined
from jaxwake_optimizers.task import Task, blank, for_compiling

R = TypeVar("R")
ROUND_NS = 2e8
_RELOCATION_VISITS, _LEEWAY = 4, 2
_VECTOR = 16  # layouts, which a CPU scores in hardly more time than one
_LONG_ROUND = 4  # times the usual, to anneal a large layout: each round begins and ends by scoring all of it
_MOST_IN_PATTERN = 16  # chains; more in one pattern would leave time for too few patterns


class Batch(NamedTuple):
    """Repaired and scored layouts."""

    layouts: Design[np.ndarray]
    scores: np.ndarray  # ranks, to sort by
    feasible: np.ndarray

    @staticmethod
    def infeasible(layouts: Design[np.ndarray], score: float = math.nan) -> "Batch":
        """Layouts that are not known to be feasible. By default their score is not known either."""
        size = len(layouts.xy)
        return Batch(layouts, np.full(size, score, np.float32), np.zeros(size, bool))

    def take(self, index: np.ndarray | slice | int) -> "Batch":
        return jax.tree.map(lambda field: field[index], self)

    def best(self, count: int) -> "Batch":
        return self.take(np.argsort(-self.scores)[:count])


def _anneal(task: Task, batch: Batch, seed: Array, temperature: Temperature, visits: Array) -> Design:
    layouts: Design = batch.layouts
    known = jnp.full(len(layouts.xy), jnp.nan)
    if task.model.additive:  # the moves of any other model agree with it by themselves
        known = task.scoring.total_of(batch.scores, batch.feasible, layouts.mask.sum(axis=1))
    return anneal(task, layouts, keys.key(seed), temperature, visits, known)


def _descend(task: Task, layouts: Design, schedule: Schedule, steps: Array) -> Design:
    return descend(task, layouts, schedule, steps).layouts


@dataclass
class RoundSize:
    """How much a job does in a round. The task's figures are for a CPU, so a timed run corrects them."""

    timed: bool = False
    starts_speed: float = 1.0
    visits_speed: float = 1.0
    most_evaluations: float = math.inf


def corrected(speed: float, nominal_ns: float, seconds: float) -> float:
    """The factor on a round's work that brings its time to within `_LEEWAY` of the usual."""
    measured = nominal_ns / max(1e9 * seconds, 1)
    wanted = measured / np.clip(measured, 1 / _LEEWAY, _LEEWAY)
    return float(np.clip(wanted, speed / 4, speed * 64).clip(1 / 16, 4096))


def _one_at_a_time(task: Task) -> bool:
    """A CPU has time to take only one large layout far. Patterns are tried briefly, and by the batch."""
    return task.slots > FEW and not (task.runtime.wide or task.limits.patterns)


def batch_size(task: Task) -> int:
    """How many layouts a job anneals or descends at once."""
    return 1 if _one_at_a_time(task) else task.runtime.batch_size


class Operators:
    """One job's operators. Every batch has `size` layouts, so that each is compiled once."""

    def __init__(
        self, task: Task, pitch: float, random: np.random.Generator, work: RoundSize | None = None
    ) -> None:
        self.task, self.pitch, self.random, self.round = task, pitch, random, work or RoundSize()
        self.size = self._full_size = batch_size(task)
        self.evaluations = 0
        if task.limits.patterns:
            self.size = min(self.size, _MOST_IN_PATTERN)
        self.scored_together = self.size
        if _one_at_a_time(task):
            self.scored_together = min(task.runtime.batch_size, _VECTOR)
        self.allowance = math.inf
        """Its share of the evaluations that the run has left."""

    def repair(self, layouts: Design) -> Batch:
        """Any number of layouts, repaired and scored. Those beyond the allowance get a score of −∞."""
        count, each = len(layouts.xy), self.scored_together
        scored = int(min(count, self.allowance - self.evaluations))
        batches = []
        for first in range(0, scored, each):
            some = np.arange(first, min(first + each, scored))
            found = self._run(repaired_and_scored, layouts.take(np.resize(some, each)), self._seed())
            batches.append(Batch._make(found).take(slice(len(some))))
        self.evaluations += scored
        return joined(*batches, Batch.infeasible(layouts.take(slice(scored, None)), -np.inf))

    def descend(self, layouts: Design, first: np.ndarray | float, last: float, steps: int) -> Design:
        """Step lengths are in pitches."""
        first = np.broadcast_to(first, self.size)
        schedule = Schedule(np.float32(first * self.pitch), np.float32(last * self.pitch), np.float32(0))
        return self._run(_descend, layouts, schedule, np.int32(self._spend(steps, 1)))

    def anneal(self, batch: Batch, first: float, last: float, visits: int) -> Design:
        temperature = Temperature(np.float32(first), np.float32(last), np.float32(2 * self.pitch), np.False_)
        began, layouts = time.perf_counter(), self._annealed(batch, temperature, visits)
        if self.round.timed and 8 * visits >= self.visits_per_round:  # fewer would time the call itself
            nominal_ns, seconds = visits * _visit_ns(self.task, self.size), time.perf_counter() - began
            self.round.visits_speed = corrected(self.round.visits_speed, nominal_ns, seconds)
        return layouts

    @property
    def visits_per_round(self) -> int:
        """At least a quarter of the points, or rebuilding the cache would cost more than the visits."""
        by_time = self.round.visits_speed * ROUND_NS / _visit_ns(self.task, self._full_size)
        by_time *= _LONG_ROUND if self.scored_together > self.size else 1
        by_budget = self.round.most_evaluations / (self.size * self.task.model.moves.tries)
        return max(int(min(by_time, by_budget)), self.task.slots // 4, 1)

    def per_round(self, evaluations: float, starts: int = 0) -> int:
        """How many times a round has room for so many evaluations of a batch, and so many new batches."""
        size, pairs = self._full_size, self.task.slots**2
        evaluation_ns = size * (self.task.runtime.pair_cost * pairs + 5e3) + 1e5
        # Laying out, repairing, and the call itself.
        start_ns = size * (3e4 + 50 * pairs) + 6e5
        by_time = self.round.starts_speed * ROUND_NS / (evaluations * evaluation_ns + starts * start_ns)
        return max(1, int(min(by_time, self.round.most_evaluations / (evaluations * self.size))))

    def whole_calls(self, batches: int) -> int:
        """At least so many batches: as many as can be scored in the same time."""
        return batches + -batches % (self.scored_together // self.size)

    def relocate(self, layouts: Design) -> Design:
        """One point of each layout moves to the best of some random places."""
        temperature = Temperature(np.float32(1e-9), np.float32(1e-9), np.float32(self.pitch), np.True_)
        visits = min(_RELOCATION_VISITS, self.task.slots)
        return self._annealed(Batch.infeasible(layouts), temperature, visits)

    def _annealed(self, batch: Batch, temperature: Temperature, visits: int) -> Design:
        visits = self._spend(visits, self.task.model.moves.tries)
        return self._run(_anneal, batch, self._seed(), temperature, np.int32(visits))

    def _spend(self, steps: int, evaluations_each: int) -> int:
        """Counts and returns as many of a batch's steps as leave enough of the allowance to score it."""
        cost = evaluations_each * self.size
        steps = int(np.clip((self.allowance - self.evaluations - self.size) / cost, 0, steps))
        self.evaluations += steps * cost
        return steps

    def _seed(self) -> np.int32:
        return np.int32(self.random.integers(2**31))

    def _run(self, function: Callable[..., R], *arguments: object) -> R:
        return jax.device_get(self.task.runtime.compiled(function)(self.task, *arguments))


def _visit_ns(task: Task, chains: int) -> float:
    return task.runtime.move_cost * chains * (task.model.moves.tries + 2) + 5e4


def warm_ups(task: Task) -> dict[str, Callable[[], object]]:
    """Calls that compile each operator and do no work."""
    job = Operators(task, 1.0, np.random.default_rng(0))
    job.task = for_compiling(task)
    idle = blank(task, job.size)
    return {
        "repair": lambda: job.repair(idle),
        "anneal": lambda: job.anneal(Batch.infeasible(idle), 1, 1, 0),
        "descend": lambda: job.descend(idle, 1, 1, 0),
    }
