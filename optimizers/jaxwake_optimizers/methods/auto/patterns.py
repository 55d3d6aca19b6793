"""What `auto` does when the points must follow a pattern, such as rows, that it has to choose too.

A trial fixes a pattern, and anneals briefly within it. First the patterns are new. Then they are variations
on the best, whose points move along with them. Last, the leaders anneal slowly.

Where points have options, a new pattern gets one of them throughout, and so does now and then a variation.
"""

import math
from typing import NamedTuple

import jax
import numpy as np

from jaxwake_optimizers.design import Design
from jaxwake_optimizers.methods.auto import archive, fleets
from jaxwake_optimizers.methods.auto.archive import Archive, Entries
from jaxwake_optimizers.methods.auto.cooling import Cooling, plan_cooling
from jaxwake_optimizers.methods.auto.operators import Batch, Operators, batch_size
from jaxwake_optimizers.methods.auto.raster import RegionGrid
from jaxwake_optimizers.operators.selection import joined
from jaxwake_optimizers.space import Patterns
from jaxwake_optimizers.task import Task, within

_FRESH, _BRED, _BRED_IF_DISCRETE = 0.2, 0.55, 0.95  # the parts of the run at which those stages end
_SWEEPS, _HEAT, _COLD = 3, (0.004, 0.06), 0.001  # of a trial; temperatures are in units of the spread
_LEADERS = 32
_OTHER_FLEET = 0.25  # of the variations
_SMALLEST, _LARGEST = 0.003, 0.5  # variations, in pitches
_PLACING_VISITS = 30  # about what a trial costs besides its annealing, with one for each point
_SHORT = -1e6  # the score of a pattern with too little room, for each point that it lacks


class PatternState(NamedTuple):
    grid: RegionGrid
    archive: Archive
    spread: float | None = None
    chains: tuple[Archive, ...] = ()


def begun(task: Task, job: Operators, grid: RegionGrid, start: Design | None) -> PatternState:
    patterns, nothing = _patterns(task), np.zeros((0, 2))
    trials = [_trial(task, job, patterns.sample(job.random), nothing) for _ in range(8)]
    if start is not None:
        xy, choice = _used(start.take(0))
        trials.append(_trial(task, job, patterns.genes_of(xy), xy, choice=choice))
    return PatternState(grid, archive.updated(trials[0], Entries(joined(*trials), np.full(len(trials), -1))))


def next_round(
    task: Task, state: PatternState, jobs: list[Operators], begin: float, end: float, may_anneal: bool
) -> PatternState:
    patterns, middle, best = _patterns(task), (begin + end) / 2, state.archive.batch.take(0)
    if state.spread is None and may_anneal and best.feasible:
        points = best.layouts.xy[best.layouts.mask]
        _confine(task, jobs[0], state.archive.genes[0], points, len(points))
        state = state._replace(spread=plan_cooling(jobs[0], state.grid, best, 1).spread)
    bred = _BRED_IF_DISCRETE if patterns.discrete else _BRED
    if middle > bred and state.spread is not None:
        return _cooled(task, state, jobs, *np.interp([begin, end], [bred, 1], [0, 1]))
    leaders = round(_LEADERS ** np.interp(middle, [_FRESH, bred], [1, 0]))
    visits = min(_SWEEPS * task.slots, jobs[0].visits_per_round) * (state.spread is not None)
    rounds_visits = jobs[0].visits_per_round * batch_size(task) // jobs[0].size
    times = int(np.clip(rounds_visits // (visits + task.slots + _PLACING_VISITS), 1, 60))

    def one(job: Operators) -> Entries:
        random, parent, xy, choice = job.random, -1, np.zeros((0, 2)), None
        heat = (state.spread or 0) * _HEAT[1]
        # While nothing fits, varying the fullest patterns finds room sooner than new ones do.
        if random.random() < (1 if middle < _FRESH and best.feasible else 0.1 if best.feasible else 0.5):
            genes = patterns.sample(random)
        else:
            parent = int(random.integers(min(leaders, len(state.archive.genes))))
            xy, choice = _used(state.archive.batch.take(parent).layouts)
            size = _log_uniform(random, _SMALLEST, _LARGEST)
            genes, xy = patterns.varied(state.archive.genes[parent], xy, size, random)
            heat = (state.spread or 0) * _log_uniform(random, *_HEAT)
        trial = _trial(task, job, genes, xy, visits, heat, (state.spread or 0) * _COLD, choice=choice)
        return Entries(trial, np.array([parent]))

    found = task.runtime.map(lambda job: joined(*(one(job) for _ in range(times))), jobs)
    return state._replace(archive=archive.updated(state.archive, joined(*found)))


def _cooled(task: Task, state: PatternState, jobs: list[Operators], begin: float, end: float) -> PatternState:
    """Every other job is a hot one, and all anneal within the best pattern."""
    assert state.spread is not None
    cooling, chains = Cooling(state.spread, 0, 1), state.chains
    if len(chains) != len(jobs) or len(chains[0].genes) != jobs[0].size:
        chains = (state.archive.take(np.zeros(jobs[0].size, int)),) * len(jobs)

    def work(number: int) -> Archive:
        job, (batch, genes) = jobs[number], chains[number]
        _confine(task, job, genes[0], np.zeros((0, 2)), 0)
        return Archive(cooling.advance(job, batch, number % 2 == 1, begin, end), genes)

    chains = tuple(task.runtime.map(work, range(len(jobs))))
    tops = joined(*(one.take(slice(1)) for one in chains))
    kept = archive.updated(state.archive, Entries(tops, np.zeros(len(chains), int)))
    return state._replace(archive=kept, chains=chains)


def within_best(task: Task, state: PatternState) -> Task:
    """The task confined to the pattern of the best layout."""
    job = Operators(task, 1.0, np.random.default_rng(0))
    _confine(task, job, state.archive.genes[0], np.zeros((0, 2)), 0)
    return job.task


def _patterns(task: Task) -> Patterns:
    assert task.limits.patterns is not None
    return task.limits.patterns


def _confine(
    task: Task, job: Operators, genes: np.ndarray, xy: np.ndarray, count: int
) -> tuple[np.ndarray, int]:
    """Put the job within a pattern. Returns up to `count` points in it, and about how many places it has."""
    xy, places = _patterns(task).place(genes, xy, count, job.random)
    job.task = within(task, genes, places)
    return xy, len(places[0])


def _trial(
    task: Task,
    job: Operators,
    genes: np.ndarray,
    xy: np.ndarray,
    visits: int = 0,
    *heat: float,
    choice: np.ndarray | None = None,
) -> Archive:
    """The best layout in one pattern, after so many visits between a first and a last `heat`."""
    count = len(xy) if len(xy) >= task.fewest else int(job.random.integers(task.fewest, task.slots + 1))
    if task.limits.options is not None and (
        choice is None or job.random.random() < _OTHER_FLEET * bool(visits)
    ):
        choice, counts = fleets.of_one_option(task, job.random.random(1))
        count = int(counts[0])
    xy, places = _confine(task, job, genes, xy, count)
    slots = np.resize(xy, (task.slots, 2)).astype(np.float32), np.arange(task.slots) < len(xy)
    one = Design(*slots, None if choice is None else np.resize(choice, task.slots))
    layouts = jax.tree.map(lambda field: np.repeat(field[None], job.size, axis=0), one)
    if len(xy) < task.fewest:
        score = _SHORT * (task.fewest - len(xy) + job.random.random()) if len(xy) else -np.inf
        return Archive(Batch.infeasible(layouts.take(slice(1)), score), genes[None])
    discrete = _patterns(task).discrete
    if visits and (choice is not None or not (discrete and places == task.fewest)):
        layouts = layouts if choice is None else job.repair(layouts).layouts  # it may be over the cap
        layouts = job.anneal(Batch.infeasible(layouts), heat[0], heat[1], visits)
    return Archive(job.repair(layouts).best(1), genes[None])


def _used(layout: Design) -> tuple[np.ndarray, np.ndarray | None]:
    """The places of one design's points, and their options."""
    xy, mask, choice = jax.device_get(layout)
    return xy[mask].astype(float), None if choice is None else choice[mask]


def _log_uniform(random: np.random.Generator, low: float, high: float) -> float:
    return math.exp(random.uniform(math.log(low), math.log(high)))
