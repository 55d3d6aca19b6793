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
from jaxwake_optimizers.auto.cooling import Cooling
from jaxwake_optimizers.auto.lattices import Survey, survey
from jaxwake_optimizers.auto.rounds import Race, full_round, plan_for, scoring_round
from jaxwake_optimizers.auto.workshop import Batch, Workshop, joined, warm_ups
from jaxwake_optimizers.method import Method, Step, Tick, method
from jaxwake_optimizers.task import Layouts, Task

_REPEATABLE_JOBS = 2  # in a run of given iterations, which may not depend on the number of cores
_WORTH_COMPILING_SECONDS = 3


class _State(NamedTuple):
    race: Race
    first_tool: Future | None = None  # compiling in the background
    ready_at: float | None = None  # the part of the run that was over when the plan could begin


@method
class Auto(Method):
    name = "auto"
    on_device = False
    free_count = True
    state_types = (_State, Race, Survey, fields.Field, Batch, Cooling)

    def init(self, task: Task, key: Array, start: Layouts | None) -> Step:
        land, _ = task.map(lambda call: call(), [lambda: task.compiled(survey)(task), warm_ups(task)["mend"]])
        land = jax.device_get(land)
        (shop,) = _shops(task, land, key, 1)
        entries = [fields.scattered(shop, land), fields.lattices(shop, land, None, 1, False)]
        if start is not None:
            copies = Layouts(*(np.repeat(array, task.lanes, axis=0) for array in jax.device_get(start)))
            entries.append(fields.newcomers(shop.mend(copies), shop.random))
        return _step(_State(Race(land, entries[0].field).entering(entries)), [shop])

    def step(self, task: Task, state: _State, key: Array, tick: Tick) -> Step:
        race, first_tool, ready_at = state
        shops = _shops(task, race.land, key, max(task.workers, 2) if tick.by_clock else _REPEATABLE_JOBS)
        if first_tool is None and (not tick.by_clock or tick.seconds_left > _WORTH_COMPILING_SECONDS):
            first_tool = _compile_tools(task)
        if first_tool is None or race.field.batch.scores[0] == -np.inf:
            race = scoring_round(task, race, shops)
        elif tick.by_clock and not first_tool.done():
            race = scoring_round(task, race, shops[1:])  # a core is compiling
        else:
            first_tool.result()
            ready_at = min(float(tick.begin), 0.99) if ready_at is None else ready_at
            begin, end = ((float(part) - ready_at) / (1 - ready_at) for part in (tick.begin, tick.end))
            race = full_round(task, race, shops, begin, end)
        return _step(_State(race, first_tool, ready_at), shops)


def _compile_tools(task: Task) -> Future:
    """Compile in the background. The future is that of the tool which the plan needs first."""
    names = ["descend", "anneal"] if plan_for(task).descents else ["anneal", "descend"][: 1 + task.smooth]
    background, calls = ThreadPoolExecutor(1), warm_ups(task)
    futures = [background.submit(calls[name]) for name in names]
    background.shutdown(wait=False)
    return futures[0]


def _shops(task: Task, land: Survey, key: Array, count: int) -> list[Workshop]:
    pitch, seed = math.sqrt(land.area / task.slots), np.asarray(jax.random.key_data(key))
    return [Workshop(task, pitch, np.random.default_rng([*seed, number])) for number in range(count)]


def _step(state: _State, shops: list[Workshop]) -> Step:
    # A few from each source, since the caller's exact model may rank them otherwise.
    sources = [state.race.field.batch, *state.race.chains]
    batch = joined(*(source.take(np.argsort(-source.scores)[:3]) for source in sources))
    return Step(state, batch.layouts, batch.scores, sum(shop.evaluations for shop in shops))
