"""The default method: many chains of annealing."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxwake_optimizers.annealing import TRIES, Heat, anneal
from jaxwake_optimizers.method import Method, Step, Tick, first_population, method
from jaxwake_optimizers.task import Layouts, Task

_GROUPS, _ROUND_NS = 2, 2e8
_HOT, _COLD = 3e-3, 3e-5


def _starts(task: Task, key: Array, start: Layouts | None) -> tuple[Layouts, Array]:
    layouts = first_population(task, key, _GROUPS * task.lanes, start)
    return layouts, task.feasible_score(layouts)


@method
class Auto(Method):
    name = "auto"
    on_device = False
    free_count = True

    def init(self, task: Task, key: Array, start: Layouts | None) -> Step:
        layouts, scores = jax.device_get(task.compiled(_starts)(task, key, start))
        return Step(layouts, layouts, scores, len(scores))

    def step(self, task: Task, state: Layouts, key: Array, tick: Tick) -> Step:
        visits = max(1, int(_ROUND_NS / (task.move_cost * task.lanes * (TRIES + 3) + 2e4)))
        first, last = (np.float32(_HOT * (_COLD / _HOT) ** part) for part in (tick.begin, tick.end))
        heat = Heat(first, last, jnp.sqrt(task.region.area) / 4)

        def group(number: int) -> tuple[Layouts, Array]:
            chains = state.take(slice(number * task.lanes, (number + 1) * task.lanes))
            return task.compiled(anneal)(task, chains, jax.random.fold_in(key, number), heat, visits)

        layouts, scores = jax.tree.map(lambda *parts: np.concatenate(parts), *task.map(group, range(_GROUPS)))
        return Step(layouts, layouts, scores, visits * TRIES * len(scores))
