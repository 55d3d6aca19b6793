"""Random feasible layouts: the baseline that every method must beat at equal evaluations."""

from jax import Array

from jaxwake_optimizers.design import Design
from jaxwake_optimizers.method import Progress, Step, first_population, method, setting
from jaxwake_optimizers.operators.selection import Scored
from jaxwake_optimizers.parts import InParts
from jaxwake_optimizers.task import Task


@method
class Random(InParts[None, Scored]):
    name = "random"
    iterations = 900

    population: int = setting(50, 1, 100_000)

    def init(self, task: Task, key: Array, start: Design | None) -> Step:
        layouts = first_population(task, key, self.population, start)
        return Step(None, layouts, task.feasible_score(layouts), self.population)

    def part(self, task: Task, state: None, key: Array, progress: Progress, members: Array) -> Scored:
        layouts = task.sample(key, len(members))
        return layouts, task.feasible_score(layouts)

    def joined(self, task: Task, state: None, parts: Scored, key: Array, progress: Progress) -> Step:
        return Step(None, parts[0], parts[1], self.population)
