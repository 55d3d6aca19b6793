"""Random feasible layouts: the baseline that every method must beat at equal evaluations."""

from typing import Any

from jax import Array

from jaxwake_optimizers.method import Method, Progress, Step, first_population, method, setting
from jaxwake_optimizers.task import Layouts, Task


@method
class Random(Method):
    name = "random"
    iterations = 900

    population: int = setting(50, 1, 100_000)

    def init(self, task: Task, key: Array, start: Layouts | None) -> Step:
        layouts = first_population(task, key, self.population, start)
        return Step(None, layouts, task.feasible_score(layouts), self.population)

    def step(self, task: Task, state: Any, key: Array, progress: Progress) -> Step:
        return self.init(task, key, None)
