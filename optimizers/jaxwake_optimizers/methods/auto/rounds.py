"""One round of `auto`: which job does what, at which part of the run."""

import math
from typing import NamedTuple

import numpy as np

from jaxwake_optimizers.methods.auto import archive, fleets
from jaxwake_optimizers.methods.auto.archive import Archive, Entries
from jaxwake_optimizers.methods.auto.cooling import Cooling, plan_cooling
from jaxwake_optimizers.methods.auto.lattices import random_layouts
from jaxwake_optimizers.methods.auto.operators import Batch, Operators, batch_size
from jaxwake_optimizers.methods.auto.packed import FEW
from jaxwake_optimizers.methods.auto.raster import RegionGrid
from jaxwake_optimizers.operators.selection import joined
from jaxwake_optimizers.space import SiteRegion
from jaxwake_optimizers.task import Task

_CHEAP_PAIR_NS = 40
_GRADIENT_COST = 3  # in evaluations
_SCREENED = 4  # starts scored for each that is kept
_FEWEST_MOVES = 20  # for each point of a large layout; fewer evaluations are better spent on its lattice
_FEWEST_BRED = 5  # starts of a large layout, so that short cycles have several good ones to try
_FLEETS = 4  # the best, from which a hot chain takes its own
_EXCHANGING, _FRESH_FLEETS = 0.5, 0.3  # of the hops and hot chains; of the hot chains in short cycles


class Plan(NamedTuple):
    """Until what part of the run each stage lasts. What is left polishes by gradient."""

    fresh: float  # new structured starts
    bred: float  # variations on the best of them
    annealing: float
    descents: bool  # whether starts descend, and every other job hops while the rest anneal

    @property
    def only_starts(self) -> bool:
        return self.bred == 1


def has_gradient(task: Task) -> bool:
    return task.model.smooth and not isinstance(task.region, SiteRegion)


def plan_for(task: Task, evaluations: float = math.inf) -> Plan:
    if task.slots > FEW and evaluations < _FEWEST_MOVES * task.slots:
        return Plan(0.3, 1.0, 1.0, False)
    if has_gradient(task) and task.runtime.pair_cost <= _CHEAP_PAIR_NS:
        return Plan(0.25, 0.5, 0.94, True)
    if task.slots > FEW and task.fewest < task.slots:  # the lattice then decides the count as well
        return Plan(0.15, 0.55, 0.96 if has_gradient(task) else 1.0, False)
    # The more points, the less annealing can change the pattern that it starts from.
    starts = float(np.clip(task.slots / 1000, 0.1, 0.25))
    return Plan(0.04, starts, 0.96 if has_gradient(task) else 1.0, False)


class SearchState(NamedTuple):
    grid: RegionGrid
    archive: Archive
    cooling: Cooling | None = None
    cycle: int = -1
    chains: tuple[Batch, ...] = ()  # of each job that anneals
    unstructured: Batch | None = None
    """The best that annealing made of random layouts. A surrogate can overrate the rows of lattices."""

    def entering(self, entries: list[Entries]) -> "SearchState":
        return self._replace(archive=archive.updated(self.archive, joined(*entries))) if entries else self

    def chains_entered(self, job: Operators) -> "SearchState":
        entries = [archive.newcomers(chains, job.random) for chains in self.chains]
        return self.entering(entries)._replace(chains=())


def scoring_round(task: Task, search: SearchState, jobs: list[Operators]) -> SearchState:
    """What can be done with scoring alone: before the rest is compiled, or anything is feasible."""

    def work(job: Operators) -> Entries:
        if search.archive.batch.scores[0] == -np.inf:
            return joined(
                archive.lattices(job, search.grid, None, 1, False), archive.scattered(job, search.grid)
            )
        parents = search.archive.take(slice(16)) if job.random.random() < 0.5 else None
        return archive.lattices(job, search.grid, parents, job.per_round(1, starts=1), False, search.archive)

    return search.entering(task.runtime.map(work, jobs))


def full_round(
    task: Task, plan: Plan, search: SearchState, jobs: list[Operators], begin: float, end: float
) -> SearchState:
    middle, rounds = (begin + end) / 2, 1 / max(end - begin, 1e-6)
    if middle < plan.bred or plan.only_starts:
        screened = jobs[0].whole_calls(_SCREENED)
        cost = _GRADIENT_COST * archive.DESCENT_STEPS if plan.descents else screened
        span = 2 * (plan.bred - plan.fresh)  # so the stage ends with an archive that is only half narrowed
        parents = None
        if middle >= plan.fresh:
            parents = _leaders(jobs[0], search, (middle - plan.fresh) / span, span * rounds, cost)

        def starts(job: Operators) -> Entries:
            found = (
                archive.lattices(job, search.grid, parents, screened, plan.descents, search.archive)
                for _ in range(job.per_round(cost, screened))
            )
            return joined(*found)

        return search.entering(task.runtime.map(starts, jobs))
    if middle < plan.annealing:
        span = plan.annealing - plan.bred
        return _improving_round(task, search, jobs, (begin - plan.bred) / span, (end - plan.bred) / span)
    search = search.chains_entered(jobs[0])
    leaders = search.archive.take(slice(min(batch_size(task), 16)))
    steps = min(jobs[0].per_round(_GRADIENT_COST) + 20, 300)
    return search.entering(task.runtime.map(lambda job: archive.polished(job, leaders, steps), jobs))


def _improving_round(
    task: Task, search: SearchState, jobs: list[Operators], begin: float, end: float
) -> SearchState:
    """Annealing and hopping, between two parts of their stage."""
    middle, rounds = (begin + end) / 2, 1 / max(end - begin, 1e-6)
    cooling = search.cooling or plan_cooling(jobs[0], search.grid, search.archive.batch.take(0), rounds)
    cycle, descents = cooling.cycle_at(middle), plan_for(task).descents
    exploring = cycle < cooling.short_cycles and not cooling.from_leaders
    annealers = jobs[1::2] if descents or exploring else jobs
    hot = {job: number % 2 == 1 for number, job in enumerate(jobs)}
    if cycle != search.cycle or len(search.chains) != len(annealers):  # it may have resumed on other cores
        if hot_ones := search.chains[1::2] or search.chains:  # a lone job is a hot one
            unstructured = joined(*hot_ones, *filter(None, [search.unstructured]))
            search = search._replace(unstructured=unstructured.best(3))
        search = search.chains_entered(jobs[0])
        if cooling.from_leaders:  # the results of earlier cycles now lead, and their starts come next
            tried = 2 * cycle * len(annealers)
            ranks = [(tried + number) * (cycle < cooling.short_cycles) for number in range(len(annealers))]
            chains = tuple(_leading_chains(task, search, rank) for rank in ranks)
        else:
            chains = tuple(_first_chains(search, job, hot[job], exploring) for job in annealers)
        search = search._replace(cooling=cooling, cycle=cycle, chains=chains)
    cost = _GRADIENT_COST * archive.HOP_STEPS
    leaders = _leaders(jobs[0], search, middle, rounds, cost)

    def work(job: Operators) -> Entries | Batch:
        if job in annealers:
            return cooling.advance(job, search.chains[annealers.index(job)], hot[job], begin, end)
        times = max(1, job.visits_per_round // (archive.OUTLINE_SWEEPS * task.slots))
        few = leaders.take(slice(2 * batch_size(task)))
        if task.limits.options is not None and job.random.random() < _EXCHANGING:
            return joined(*(archive.exchanges(job, search.grid, few, cooling.spread) for _ in range(times)))
        if descents:
            return joined(*(archive.hops(job, leaders) for _ in range(job.per_round(cost))))
        return joined(*(archive.to_outline(job, search.grid, few, cooling.spread) for _ in range(times)))

    results = task.runtime.map(work, jobs)
    chains = tuple(result for result in results if isinstance(result, Batch))
    entries = [result for result in results if isinstance(result, Entries)]
    return search.entering(entries)._replace(chains=chains)


def _leading_chains(task: Task, search: SearchState, first: int = 0) -> Batch:
    return search.archive.batch.take((first + np.arange(batch_size(task))) % len(search.archive.genes))


def _first_chains(search: SearchState, job: Operators, hot: bool, exploring: bool) -> Batch:
    """The leaders; or for a hot job random layouts, as far as they are feasible."""
    leaders = _leading_chains(job.task, search)
    if not hot:
        return leaders
    if job.task.limits.options is None or (exploring and job.random.random() < _FRESH_FLEETS):
        fresh = archive.scattered(job, search.grid).archive.batch
    else:
        fresh = _scattered_fleets(search, job, _FLEETS if exploring else 1)
    return joined(fresh.take(fresh.feasible), leaders).take(slice(job.size))


def _scattered_fleets(search: SearchState, job: Operators, fleets_tried: int) -> Batch:
    """Random layouts of the best few fleets, or of variations on them."""
    known, random = search.archive.batch.layouts, job.random
    layouts = known.take(random.choice(fleets.best_of_each(known, fleets_tried), job.size))
    anywhere = random_layouts(job.task, search.grid, random, job.size).xy
    if random.random() < _EXCHANGING:
        layouts = fleets.exchanged(job.task, layouts, anywhere, random)
    return job.repair(layouts._replace(xy=anywhere))


def _leaders(job: Operators, search: SearchState, part: float, rounds: float, cost: float) -> Archive:
    """As many of the best as a stage has time for at its start, narrowing to one at its end."""
    task = job.task
    fewest = _FEWEST_BRED**2 if task.slots > FEW else 2  # breeding ends half narrowed
    tries = rounds * job.per_round(cost) * batch_size(task)
    at_first = np.clip(tries / (3 * task.slots), fewest, archive.SIZE)
    return search.archive.take(slice(round(at_first ** (1 - part))))
