"""The default method. It races structured starts, gradient descent, hopping and annealing.

A step is a round of about a quarter of a second, in which several jobs run side by side. What they do
depends on the part of the run that is over, and on two properties of the task: whether its score has a
useful gradient, and whether that is cheap.
"""

import math
from concurrent.futures import Future, ThreadPoolExecutor
from typing import NamedTuple

import jax
import numpy as np
from jax import Array

from jaxwake_optimizers.auto import field as fields
from jaxwake_optimizers.auto.annealing import TRIES
from jaxwake_optimizers.auto.field import Entries, Field
from jaxwake_optimizers.auto.lattices import Survey, random_layouts, survey
from jaxwake_optimizers.auto.workshop import Batch, Workshop, joined
from jaxwake_optimizers.method import Method, Step, Tick, method
from jaxwake_optimizers.task import Layouts, Task

_ROUND_NS = 2e8
_REPEATABLE_JOBS = 2  # in a run of given iterations, which may not depend on the number of cores
_CHEAP_PAIR_NS = 40

# Temperatures, in units of how much the score of random layouts varies for each point. Even jobs keep
# the structure of a good start; odd ones melt it.
_WARM, _HOT, _COLD = 0.06, 0.25, 0.002
_TURNOVER = 3.0  # how many times the worst chains are replaced by the best, in all


class Plan(NamedTuple):
    """Until what part of the run each stage lasts."""

    fresh: float
    bred: float
    annealing: float
    descents: bool  # whether starts descend, and half the jobs hop while the others anneal


def plan_for(task: Task) -> Plan:
    if task.smooth and task.pair_cost <= _CHEAP_PAIR_NS:
        return Plan(0.25, 0.5, 0.94, True)
    return Plan(0.04, 0.1, 0.96 if task.smooth else 1.0, False)


class _State(NamedTuple):
    land: Survey
    field: Field
    tools: list[Future]  # compiling in the background
    ready_at: float | None = None  # the part of the run that was over when they were done
    chains: tuple[Batch, ...] = ()  # of each job that anneals
    roughness: float = 0.0


class _Job(NamedTuple):
    number: int
    shop: Workshop


@method
class Auto(Method):
    name = "auto"
    on_device = False
    free_count = True

    def init(self, task: Task, key: Array, start: Layouts | None) -> Step:
        background = ThreadPoolExecutor(1)
        tools = [background.submit(tool) for tool in Workshop.warm_ups(task, plan_for(task).descents)]
        background.shutdown(wait=False)
        land = jax.device_get(task.compiled(survey)(task))
        shop = _jobs(task, land, key, 1)[0].shop
        entries = [fields.scattered(shop, land), fields.lattices(shop, land, None, 1, False)]
        if start is not None:
            copies = Layouts(*(np.repeat(array, task.lanes, axis=0) for array in jax.device_get(start)))
            entries.append(fields.newcomers(shop.mend(copies), shop.random))
        field = fields.updated(entries[0].field, joined(*entries))
        return _step(_State(land, field, tools), shop.evaluations)

    def step(self, task: Task, state: _State, key: Array, tick: Tick) -> Step:
        plan = plan_for(task)
        jobs = _jobs(task, state.land, key, max(task.workers, 2) if tick.by_clock else _REPEATABLE_JOBS)
        waiting = tick.by_clock and not state.tools[0].done()
        if waiting or state.field.batch.scores[0] == -np.inf:
            entries = task.map(lambda job: _search_starts(task, state, job), jobs[: -1 if waiting else None])
            state = state._replace(field=fields.updated(state.field, joined(*entries)))
        else:
            if state.ready_at is None:
                state.tools[0].result()
                state = state._replace(ready_at=min(float(tick.begin), 0.99))
            begin, end = (
                (float(part) - state.ready_at) / (1 - state.ready_at) for part in (tick.begin, tick.end)
            )
            state = _round(task, state, plan, jobs, begin, end)
        return _step(state, sum(job.shop.evaluations for job in jobs))


def _step(state: _State, evaluations: int) -> Step:
    batch = joined(state.field.batch.take(slice(8)), *state.chains)
    return Step(state, batch.layouts, batch.scores, evaluations)


def _jobs(task: Task, land: Survey, key: Array, count: int) -> list[_Job]:
    pitch, seed = math.sqrt(land.area / task.slots), np.asarray(jax.random.key_data(key))
    return [_Job(n, Workshop(task, pitch, np.random.default_rng([*seed, n]))) for n in range(count)]


def _batches(task: Task, evaluations: float) -> int:
    """How many times a round has room for this many evaluations of a batch."""
    return max(
        1, int(_ROUND_NS / (evaluations * (task.lanes * (task.pair_cost * task.slots**2 + 5e4) + 1e6)))
    )


def _search_starts(task: Task, state: _State, job: _Job) -> Entries:
    """What can be done with scoring alone: before the other tools are compiled, or anything is feasible."""
    feasible = state.field.batch.scores[0] > -np.inf
    parents = state.field.take(slice(16)) if feasible and job.shop.random.random() < 0.5 else None
    found = fields.lattices(job.shop, state.land, parents, _batches(task, 1) if feasible else 1, False)
    return found if feasible else joined(found, fields.scattered(job.shop, state.land))


def _round(task: Task, state: _State, plan: Plan, jobs: list[_Job], begin: float, end: float) -> _State:
    middle, field = (begin + end) / 2, state.field
    annealers = (jobs[1::2] if plan.descents else jobs) if plan.bred <= middle < plan.annealing else []
    if annealers and not state.chains:
        chains = tuple(field.batch.take(np.arange(task.lanes) % len(field.genes)) for _ in annealers)
        state = state._replace(chains=chains, roughness=_roughness(task, state, jobs[0].shop))
    elif state.chains and not annealers:
        field, state = (
            fields.updated(field, fields.newcomers(joined(*state.chains), jobs[0].shop.random)),
            state._replace(chains=()),
        )

    def racing(since: float, until: float, evaluations: float) -> Field:
        """The leaders: as many at first as the stage has time for, and one at its end."""
        tries = (until - since) / max(end - begin, 1e-9) * _batches(task, evaluations) * task.lanes
        first = min(max(tries / (3 * task.slots), 2), fields.SIZE)
        return field.take(slice(round(first ** (1 - (middle - since) / (until - since)))))

    def work(job: _Job) -> Entries | Batch:
        shop = job.shop
        if job in annealers:
            span = plan.annealing - plan.bred
            parts = (np.clip((part - plan.bred) / span, 0, 1) for part in (begin, end))
            return _cool(task, job, state.chains[annealers.index(job)], state.roughness, *parts)
        if middle >= plan.annealing:
            return fields.polished(
                shop, field.take(slice(min(task.lanes, 16))), min(_batches(task, 5) + 30, 300)
            )
        if middle >= plan.bred:
            leaders = racing(plan.bred, plan.annealing, 3 * fields.HOP_STEPS)
            return joined(*(fields.hops(shop, leaders) for _ in range(_batches(task, 3 * fields.HOP_STEPS))))
        cost = 3 * fields.DESCENT_STEPS if plan.descents else 4
        parents = None if middle < plan.fresh else racing(plan.fresh, 2 * plan.bred - plan.fresh, cost)
        return joined(
            *(
                fields.lattices(shop, state.land, parents, 4, plan.descents)
                for _ in range(_batches(task, cost))
            )
        )

    results = task.map(work, jobs)
    if entries := [result for result in results if isinstance(result, Entries)]:
        field = fields.updated(field, joined(*entries))
    return state._replace(
        field=field, chains=tuple(result for result in results if isinstance(result, Batch))
    )


def _roughness(task: Task, state: _State, shop: Workshop) -> float:
    """How much the score varies among random layouts with as many points as the best, for each point."""
    count = int(state.field.batch.mask[0].sum())
    mask = np.tile(np.arange(task.slots) < count, (task.lanes, 1))
    draws = (random_layouts(task, state.land, shop.random, task.lanes) for _ in range(-(-12 // task.lanes)))
    scores = np.concatenate([shop.mend(Layouts(layouts.xy, mask)).scores for layouts in draws])
    scores = scores[scores > 0]
    return max(float(scores.std()) / math.sqrt(count), 1e-5) if len(scores) > 3 else 0.03


def _cool(task: Task, job: _Job, chains: Batch, roughness: float, begin: float, end: float) -> Batch:
    """One round of a job's annealing, from one part of its schedule to another."""
    hot = _HOT if job.number % 2 else _WARM
    first, last = (roughness * hot * (_COLD / hot) ** part for part in (begin, end))
    visits = max(int(_ROUND_NS / (task.move_cost * task.lanes * (TRIES + 2) + 5e4)), task.slots // 4, 1)
    moved = job.shop.mend(job.shop.anneal(chains.layouts, first, last, visits))
    order = np.argsort(-moved.scores)
    replaced = min(job.shop.random.poisson(_TURNOVER * (end - begin) * task.lanes), task.lanes // 2)
    return moved.take(np.concatenate([order[: task.lanes - replaced], order[:replaced]]))
