"""The default method. It races structured starts, gradient descent, hopping and annealing.

A step is a round of about a quarter of a second, in which several jobs run side by side. What they do
depends on the part of the run that is over, and on two properties of the task: whether its score has a
useful gradient, and whether that is cheap.
"""

import math
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import numpy as np
from jax import Array

from jaxwake_optimizers.auto import field as fields
from jaxwake_optimizers.auto.cooling import Cooling
from jaxwake_optimizers.auto.lattices import Survey, survey
from jaxwake_optimizers.auto.rounds import Race, full_round, plan_for, scoring_round
from jaxwake_optimizers.auto.workshop import Batch, Workshop, joined, per_round, warm_ups
from jaxwake_optimizers.method import Method, Step, Tick, method
from jaxwake_optimizers.task import Layouts, Task

_FINALISTS = 3
_REPEATABLE_JOBS = 2  # in a run of given iterations, which may not depend on the number of cores
_COMPILING_SECONDS = 2  # in less time there is no hope for more than scoring
_COMPILING_CORES, _ROUNDS_OF_STARTS, _PAUSE_SECONDS = 2, 3, 0.05


class _State(NamedTuple):
    race: Race
    first_tool: None = None  # unused; checkpoints name it
    ready_at: float | None = None  # the part of the run that was over when the plan could begin


@method
class Auto(Method):
    name = "auto"
    on_device = False
    free_count = True
    state_types = (_State, Race, Survey, fields.Field, Batch, Cooling)

    def preparations(self, task: Task, seconds: float) -> list[Callable[[], Any]]:
        """What the plan begins with comes first. In a short run it waits for scoring, which gains most."""
        names = ["descend", "anneal"] if plan_for(task).descents else ["anneal", "descend"][: 1 + task.smooth]
        calls = warm_ups(task)

        def after_scoring() -> None:
            calls["mend"](), calls[names[0]]()

        first = after_scoring if seconds < _COMPILING_SECONDS else calls[names[0]]
        return [first, *(calls[name] for name in names[1:])]

    def init(self, task: Task, key: Array, start: Layouts | None) -> Step:
        land, _ = task.map(lambda call: call(), [lambda: survey(task), warm_ups(task)["mend"]])
        (shop,) = _shops(task, land, key, 1)
        entries = [
            fields.scattered(shop, land),
            fields.lattices(shop, land, None, per_round(task, 4, starts=4), False),
        ]
        if start is not None:
            copies = Layouts(*(np.repeat(array, task.lanes, axis=0) for array in jax.device_get(start)))
            entries.append(fields.newcomers(shop.mend(copies), shop.random))
        return _step(_State(Race(land, entries[0].field).entering(entries)), [shop])

    def step(self, task: Task, state: _State, key: Array, tick: Tick) -> Step:
        race, _, ready_at = state
        shops = _shops(task, race.land, key, max(task.workers, 2) if tick.by_clock else _REPEATABLE_JOBS)
        if race.field.batch.scores[0] == -np.inf:
            race = scoring_round(task, race, shops)
        elif tick.by_clock and not tick.prepared:
            # Compiling has better use for the cores than further starts have.
            free = shops[_COMPILING_CORES:] or shops[: int(tick.number < _ROUNDS_OF_STARTS)]
            race = scoring_round(task, race, free)
            time.sleep(0 if free else _PAUSE_SECONDS)
        else:
            ready_at = min(float(tick.begin), 0.99) if ready_at is None else ready_at
            # The starts that were scored meanwhile count as the fresh ones, unless those should descend.
            done = 0.0 if (plan := plan_for(task)).descents else min(ready_at, plan.fresh)
            begin, end = np.interp([tick.begin, tick.end], [ready_at, 1], [done, 1]).tolist()
            race = full_round(task, race, shops, begin, end)
        return _step(_State(race, None, ready_at), shops)


def _shops(task: Task, land: Survey, key: Array, count: int) -> list[Workshop]:
    pitch, seed = math.sqrt(land.area / task.slots), np.asarray(jax.random.key_data(key))
    return [Workshop(task, pitch, np.random.default_rng([*seed, number])) for number in range(count)]


def _step(state: _State, shops: list[Workshop]) -> Step:
    # A few from each source, since the caller's exact model may rank them otherwise.
    race = state.race
    sources = [race.field.batch, *race.chains, *([race.unstructured] if race.unstructured else [])]
    batch = joined(*(source.best(_FINALISTS) for source in sources))
    return Step(state, batch.layouts, batch.scores, sum(shop.evaluations for shop in shops))
