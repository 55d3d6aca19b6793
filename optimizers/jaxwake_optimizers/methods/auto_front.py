"""What `auto` does with two objectives: first the ends of the front, and then the places between.

For the first part of the run, `auto` itself searches for each objective alone, a round of each in turn. For
the rest, annealing visits the places along the front from both ends, again and again, ever colder. Each visit
starts from the design in the archive that is best for its trade-off, so a gain spreads to its neighbours.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import jax
import numpy as np
from jax import Array

from jaxwake_optimizers import fronts
from jaxwake_optimizers.design import Design
from jaxwake_optimizers.fronts import Aim, aimed
from jaxwake_optimizers.method import HostMethod, Progress, Step, method, setting
from jaxwake_optimizers.methods.auto import Auto, patterns
from jaxwake_optimizers.methods.auto.archive import SIZE, Archive
from jaxwake_optimizers.methods.auto.operators import Batch, Operators, RoundSize
from jaxwake_optimizers.methods.auto.patterns import PatternState
from jaxwake_optimizers.methods.auto_aims import Course
from jaxwake_optimizers.operators.selection import joined
from jaxwake_optimizers.task import Task

_ENDS = 0.45  # of the run
_WARM, _COLD = 0.03, 0.0005  # in units of `Cooling.spread`
_USUAL_SPREAD = 0.03
_FEWEST_PASSES = 8  # over all places; a short run gets there with shorter visits
_FEWEST_ROUNDS = 100  # a budget of evaluations is cut into at least so many
_REPEATABLE_JOBS = 2
_OFFERED = 2  # designs that a round offers to the archive
_FINALISTS = 8
_PATTERNS_FROM = 0.3  # the part of a search among patterns at which it only varies those that it has


class Found(NamedTuple):
    """Feasible designs with their levels [M, 2]. The genes are those of their patterns, if they have any."""

    archive: Archive
    levels: np.ndarray

    def take(self, index: np.ndarray | slice) -> "Found":
        return Found(self.archive.take(index), self.levels[index])

    def entering(self, others: list["Found"]) -> "Found":
        everyone = joined(self, *others)
        return everyone.take(fronts.spread_along(everyone.levels, SIZE))

    def best_for(self, aim: Aim, count: int) -> Archive:
        scores = fronts.as_score(aim.level(self.levels[:, 0], self.levels[:, 1], np))
        scored = self.archive._replace(batch=self.archive.batch._replace(scores=scores))
        return scored.take(np.argsort(-scores, kind="stable")[:count])


class FrontState(NamedTuple):
    ends: tuple[Step, Step]  # the last step of `auto` for each objective
    found: Found
    course: Course
    ready_at: float | None = None  # the part of the run that was over when annealing had compiled
    evaluations: int = 0


@method
class AutoFront(HostMethod[FrontState]):
    name = Auto.name
    free_count = Auto.free_count
    traits = Auto.traits

    points: int = setting(fronts.POINTS, 2, 200)

    def state_types(self) -> tuple[type, ...]:
        return FrontState, Found, Course, *Auto().state_types()

    def preparations(self, task: Task, seconds: float) -> list[Callable[[], object]]:
        return Auto().preparations(task, seconds)

    def front(self, state: FrontState) -> tuple[Design[np.ndarray], np.ndarray]:
        return state.found.archive.batch.layouts, state.found.levels

    def init(self, task: Task, key: Array, start: Design | None) -> Step:
        return self.init_within(math.inf, task, key, start)

    def init_within(self, evaluations: float, task: Task, key: Array, start: Design | None) -> Step:
        first, second = (
            Auto().init_within(_ENDS * evaluations / 2, aimed(task, Aim.at_end(end)), key, start)
            for end in (0, 1)
        )
        found = _measured(task, _leaders(first)).entering([_measured(task, _leaders(second))])
        state = FrontState((first, second), found, Course.of(self.points))
        return _step(state, first.state.evaluations + second.state.evaluations)

    def step(self, task: Task, state: FrontState, key: Array, progress: Progress) -> Step:
        if state.ready_at is None and (progress.prepared or not progress.by_clock):
            state = state._replace(ready_at=min(float(progress.begin), 0.99))
        begin, end = 0.0, 0.0
        if state.ready_at is not None:
            begin, end = np.interp([progress.begin, progress.end], [state.ready_at, 1], [0, 1]).tolist()
        if begin < _ENDS or not len(state.found.levels):
            return _at_an_end(task, state, key, progress, begin / _ENDS, (end - begin) / _ENDS)
        begin, end = np.interp([begin, end], [_ENDS, 1], [0, 1]).tolist()
        return _along_the_front(task, state, key, progress, begin, end)


def _at_an_end(task: Task, state: FrontState, key: Array, progress: Progress, at: float, span: float) -> Step:
    """A round of `auto` for one objective. Since they take turns, it spans two rounds of the run."""
    turn, end = divmod(int(progress.number), 2)
    begin = min(max(at - end * span, 0), 0.99)
    number, part = jax.device_put((np.int32(turn), np.float32(begin)))
    own = progress._replace(
        number=number, begin=part, end=min(begin + 2 * span, 1), budget=_ENDS * progress.budget / 2
    )
    step = Auto().step(aimed(task, Aim.at_end(end)), state.ends[end].state, key, own)
    found = state.found.entering([_measured(task, _leaders(step))])
    ends = (state.ends[0], step) if end else (step, state.ends[1])
    return _step(
        state._replace(ends=ends, found=found), step.state.evaluations - state.ends[end].state.evaluations
    )


def _along_the_front(
    task: Task, state: FrontState, key: Array, progress: Progress, begin: float, end: float
) -> Step:
    """One round, between two parts of the stage. It is cut into several visits if rounds are few."""
    count = max(task.runtime.workers, 2) if progress.by_clock else _REPEATABLE_JOBS
    at_once = 1 if task.limits.patterns else count  # a search among patterns takes all jobs for one place
    places, budget = len(state.course.leans), float(progress.budget) or math.inf
    turns = int(np.clip(math.ceil(_FEWEST_PASSES * places * (end - begin) / at_once), 1, places))
    most = min(budget / _FEWEST_ROUNDS, budget - state.evaluations) / (count * turns)
    size = RoundSize(False, 1, state.ends[0].state.speeds[1] / turns, most)
    grid, seed = state.ends[0].state.search.grid, np.asarray(jax.random.key_data(key))
    spreads, pitch = [_spread(one) for one in state.ends], math.sqrt(grid.area / task.slots)
    one_pass = min(places / (at_once * turns) * (end - begin), 1 / _FEWEST_PASSES)

    def visit(state: FrontState, part: float, number: int) -> tuple[Found, int]:
        aim, weights = state.course.aim(number, state.found.levels, task.slots)
        own, parts = aimed(task, aim), np.minimum([part, part + one_pass], 1)
        randoms = (np.random.default_rng([*seed, number, job]) for job in range(count // at_once))
        jobs, spread = [Operators(own, pitch, random, size) for random in randoms], float(weights @ spreads)
        if task.limits.patterns:
            search = PatternState(grid, state.found.best_for(aim, _FINALISTS), spread)
            first, last = np.interp(parts, [0, 1], [_PATTERNS_FROM, 1]).tolist()
            leaders = patterns.next_round(own, search, jobs, first, last, True).archive.take(slice(_OFFERED))
        else:
            leaders = _annealed(
                jobs[0], state.found.best_for(aim, 1), spread * _WARM * (_COLD / _WARM) ** parts
            )
        return _measured(task, leaders), sum(job.evaluations for job in jobs)

    evaluations = 0
    for part in np.linspace(begin, end, turns, endpoint=False).tolist():
        numbers, call = range(state.course.visits, state.course.visits + at_once), partial(visit, state, part)
        visits = task.runtime.map(call, numbers) if at_once > 1 else [call(numbers[0])]
        course = state.course.after([found.levels for found, _ in visits], state.found.levels)
        state = state._replace(course=course, found=state.found.entering([found for found, _ in visits]))
        evaluations += sum(spent for _, spent in visits)
    return _step(state, evaluations)


def _annealed(job: Operators, start: Archive, heat: np.ndarray) -> Archive:
    chains = start.take(np.zeros(job.size, int)).batch
    moved = job.repair(job.anneal(chains, heat[0], heat[1], max(job.visits_per_round, job.task.slots)))
    return _without_genes(moved.best(_OFFERED))


def _without_genes(batch: Batch) -> Archive:
    return Archive(batch, np.zeros((len(batch.scores), 0)))


def _leaders(step: Step) -> Archive:
    """The best designs of a step of `auto`."""
    if isinstance(search := step.state.search, PatternState):
        return search.archive.take(slice(_OFFERED))
    scores = np.asarray(step.scores, np.float32)
    return _without_genes(Batch(step.layouts, scores, scores > 0).best(_OFFERED))


def _spread(step: Step) -> float:
    """How much the score of `auto` for one objective varies, if it has got as far as to measure that."""
    search = step.state.search
    known = search.spread if isinstance(search, PatternState) else search.cooling and search.cooling.spread
    return float(known or _USUAL_SPREAD)


def _measured(task: Task, some: Archive) -> Found:
    """Those that are feasible, with both their levels. One at a time, so that only one size is compiled."""
    measure = partial(task.runtime.compiled(fronts.both_levels), task.model)
    some = some.take(some.batch.feasible)
    each = [measure(some.batch.layouts.take(slice(index, index + 1))) for index in range(len(some.genes))]
    levels = np.reshape(jax.device_get(each), (-1, 2)).astype(float)
    return Found(some, levels).take(np.isfinite(levels).all(axis=1))


def _step(state: FrontState, evaluations: int) -> Step:
    state = state._replace(evaluations=state.evaluations + evaluations)
    if not len(state.found.levels):
        return state.ends[0]._replace(state=state, evaluations=evaluations)
    leaders = state.found.take(slice(_FINALISTS))
    return Step(state, leaders.archive.batch.layouts, fronts.as_score(leaders.levels[:, 0]), evaluations)
