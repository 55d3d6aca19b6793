"""The default method. It combines structured starts, gradient descent, hopping and annealing.

A step is a round of about a quarter of a second, in which several jobs run side by side. What they do
depends on the part of the run that is over, and on two properties of the task: whether its score has a
useful gradient, and whether that is cheap. `rounds.plan_for` shares out the run:

    Stage                       A cheap gradient                Every other task
    Structured starts           25%, each descending            4%, scored as they are
    Variations on the best      25%                             6%; with the starts, 25% from 250 points
    Annealing                   44%, on half the jobs           The rest
    Hopping                     meanwhile, on the other half
    Polish by gradient          6%                              4% if there is a gradient

A large layout also starts from `packed.py`'s lattices, and each job anneals just one. If its count is free,
the starts get 15% and their variations 40%; with few evaluations they get the whole run.

Half the annealing starts from the best layouts and half from random ones; for a large layout, all from the
best. Where there is time for several cycles, the first half go to short, hot ones that explore basins.

Where points have options, each structured start has one of them throughout, so the starts also compare
them. Annealing then changes single points' options, and hops and hot cycles try other fleets (`fleets.py`).
"""

import math
import time
from collections.abc import Callable
from typing import NamedTuple

import jax
import numpy as np
from jax import Array

from jaxwake_optimizers.design import Design
from jaxwake_optimizers.method import HostMethod, Progress, Step, Traits, method
from jaxwake_optimizers.methods.auto import archive, operators, patterns, rounds
from jaxwake_optimizers.methods.auto.cooling import Cooling
from jaxwake_optimizers.methods.auto.operators import ROUND_NS, Batch, Operators, RoundSize, warm_ups
from jaxwake_optimizers.methods.auto.packed import is_crowded
from jaxwake_optimizers.methods.auto.raster import RegionGrid, region_grid
from jaxwake_optimizers.methods.auto.rounds import SearchState
from jaxwake_optimizers.operators.selection import joined
from jaxwake_optimizers.task import Task

_FINALISTS = 3
_FEWEST_ROUNDS = 100  # a budget of evaluations is cut into at least so many
_FIRST_STEP = 0.1  # of a budget of evaluations, at most, for its lattices
_REPEATABLE_JOBS = 2  # in a run of given iterations, which may not depend on the number of cores
_COMPILING_SECONDS = 2  # in less time there is no hope for more than scoring
_COMPILING_CORES, _ROUNDS_OF_STARTS, _PAUSE_SECONDS = 2, 3, 0.05


class _State(NamedTuple):
    search: SearchState | patterns.PatternState
    ready_at: float | None = None  # the part of the run that was over when the plan could begin
    speeds: tuple[float, float] = (1.0, 1.0)  # of a `RoundSize`
    evaluations: int = 0  # so far


@method
class Auto(HostMethod[_State]):
    name = "auto"
    free_count = True
    traits = Traits(follows_patterns=True, takes_surrogate=True, chooses=True)

    def state_types(self) -> tuple[type, ...]:
        return _State, SearchState, RegionGrid, archive.Archive, Batch, Cooling, patterns.PatternState

    def preparations(self, task: Task, seconds: float) -> list[Callable[[], object]]:
        """Compiles the operators in the order of their use. A short run compiles scoring before all else."""
        if task.limits.patterns:
            return [warm_ups(task)["anneal"]]
        names = ["anneal", "descend"] if rounds.has_gradient(task) else ["anneal"]
        if rounds.plan_for(task).descents:
            names.reverse()
        calls = warm_ups(task)

        def after_scoring() -> None:
            calls["repair"](), calls[names[0]]()

        first = after_scoring if seconds < _COMPILING_SECONDS else calls[names[0]]
        return [first, *(calls[name] for name in names[1:])]

    def init(self, task: Task, key: Array, start: Design | None) -> Step:
        return self.init_within(math.inf, task, key, start)

    def init_within(self, evaluations: float, task: Task, key: Array, start: Design | None) -> Step:
        grid, _ = task.runtime.map(lambda call: call(), [lambda: region_grid(task), warm_ups(task)["repair"]])
        assert isinstance(grid, RegionGrid)
        (job,) = _jobs(task, grid, key, 1, RoundSize(most_evaluations=_FIRST_STEP * evaluations), evaluations)
        if task.limits.patterns:
            return _step(_State(patterns.begun(task, job, grid, jax.device_get(start))), [job])
        batches = job.per_round(4, starts=4)
        entries = [] if is_crowded(task, grid, task.slots) else [archive.scattered(job, grid)]
        entries.append(archive.lattices(job, grid, None, batches, False))
        if start is not None:
            job.allowance = max(job.allowance, job.evaluations + 1)  # a start is scored in any case
            copies = jax.device_get(start).take(np.arange(job.size) % len(start.xy))
            entries.append(archive.newcomers(job.repair(copies), job.random))
        return _step(_State(SearchState(grid, entries[0].archive).entering(entries)), [job])

    def step(self, task: Task, state: _State, key: Array, progress: Progress) -> Step:
        search, ready_at, speeds, spent = state
        count = max(task.runtime.workers, 2) if progress.by_clock else _REPEATABLE_JOBS
        budget = float(progress.budget) or math.inf
        most, plan = budget / (_FEWEST_ROUNDS * count), rounds.plan_for(task, budget)
        size = RoundSize(bool(progress.by_clock), speeds[0], speeds[1], most)
        jobs = _jobs(task, search.grid, key, count, size, budget - spent)
        if progress.budget:  # rounds differ too much in evaluations for their mean to tell the next one's
            each = jobs[0].visits_per_round * jobs[0].size * task.model.moves.tries
            if plan.only_starts:
                each = max(int(most), jobs[0].scored_together)
            progress = progress._replace(end=min(progress.begin + count * each / budget, 1))
        if isinstance(search, patterns.PatternState):
            ready = bool(progress.prepared or not progress.by_clock)
            ready_at = min(float(progress.begin), 0.99) if ready_at is None and ready else ready_at
            begin, end = np.interp([progress.begin, progress.end], [ready_at or 0, 1], [0, ready]).tolist()
            search = patterns.next_round(task, search, jobs if ready else jobs[1:], begin, end, ready)
        elif search.archive.batch.scores[0] == -np.inf:
            search = rounds.scoring_round(task, search, jobs)
        elif progress.by_clock and not progress.prepared:
            # Compiling has better use for the cores than further starts have.
            free = jobs[_COMPILING_CORES:] or jobs[: int(progress.number < _ROUNDS_OF_STARTS)]
            search = rounds.scoring_round(task, search, free)
            time.sleep(0 if free else _PAUSE_SECONDS)
        else:
            ready_at = min(float(progress.begin), 0.99) if ready_at is None else ready_at
            # The starts that were scored meanwhile count as the fresh ones, unless those should descend.
            done = 0.0 if plan.descents else min(ready_at, plan.fresh)
            begin, end = np.interp([progress.begin, progress.end], [ready_at, 1], [done, 1]).tolist()
            began, search = time.perf_counter(), rounds.full_round(task, plan, search, jobs, begin, end)
            if size.timed and search.cooling is None:
                nominal_ns, seconds = size.starts_speed * ROUND_NS, time.perf_counter() - began
                size.starts_speed = operators.corrected(size.starts_speed, nominal_ns, seconds)
        return _step(_State(search, ready_at, (size.starts_speed, size.visits_speed), spent), jobs)

    def narrowed(self, task: Task, state: _State) -> Task:
        search = state.search
        return patterns.within_best(task, search) if isinstance(search, patterns.PatternState) else task


def _jobs(
    task: Task, grid: RegionGrid, key: Array, count: int, size: RoundSize, left: float
) -> list[Operators]:
    """So many jobs, which share the evaluations that are left."""
    pitch, seed = math.sqrt(grid.area / task.slots), np.asarray(jax.random.key_data(key))
    jobs = [Operators(task, pitch, np.random.default_rng([*seed, number]), size) for number in range(count)]
    for job in jobs:
        job.allowance = max(np.ceil(left / count), 1)
    return jobs


def _step(state: _State, jobs: list[Operators]) -> Step:
    # A few from each source, since the caller's exact model may rank them otherwise.
    search = state.search
    if isinstance(search, patterns.PatternState):
        batch = search.archive.batch.best(2 * _FINALISTS)
    else:
        sources = [search.archive.batch, *search.chains, *filter(None, [search.unstructured])]
        batch = joined(*(source.best(_FINALISTS) for source in sources))
    enough = batch.layouts.mask.sum(axis=1) >= jobs[0].task.fewest
    evaluations = sum(job.evaluations for job in jobs)
    state = state._replace(evaluations=state.evaluations + evaluations)
    return Step(state, batch.layouts, np.where(enough, batch.scores, -np.inf), evaluations)
