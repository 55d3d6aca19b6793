"""Biogeography-based optimization (Bansal and Farswan, 2017).

A habitat is a layout, and a feature is the position of one point. The paper does not say how it
keeps layouts feasible; here they are repaired.
"""

import jax
import jax.numpy as jnp
from jax import Array

from jaxwake_optimizers.method import Method, Progress, SettingError, Step, first_population, method, setting
from jaxwake_optimizers.operators.selection import members, merged, roulette
from jaxwake_optimizers.task import Layouts, Task


@method
class Bbo(Method):
    name = "bbo"
    iterations = 50

    population: int = setting(50, 2, 100_000)
    elites: int = setting(2, 0, 100_000)
    max_mutation: float = setting(0.01, 0, 1)
    max_immigration: float = setting(1.0, 0.001, 1)
    max_emigration: float = setting(1.0, 0.001, 1)

    def check(self, task: Task) -> None:
        if self.elites >= self.population:
            raise SettingError(
                f"bbo needs fewer elites than its population: from 0 to {self.population - 1}."
            )

    def init(self, task: Task, key: Array, start: Layouts | None) -> Step:
        habitats = first_population(task, key, self.population, start)
        return self._ranked(habitats, task.feasible_score(habitats))

    def step(self, task: Task, state: tuple[Layouts, Array], key: Array, progress: Progress) -> Step:
        habitats, scores = state
        migrate, mutate, repair = jax.random.split(key, 3)
        changed = task.repair(repair, self.mutate(task, mutate, self.migrate(migrate, habitats)))
        best = slice(self.population - self.elites, None)
        return self._ranked(
            *merged((changed, task.feasible_score(changed)), members((habitats, scores), best))
        )

    def _ranked(self, habitats: Layouts, scores: Array) -> Step:
        """The population from worst to best; elites that were added push out the worst."""
        order = jnp.argsort(scores)[-self.population :]
        habitats, scores = habitats.take(order), scores[order]
        return Step((habitats, scores), habitats, scores, self.population)

    def rates(self) -> tuple[Array, Array, Array]:
        """Immigration, emigration and mutation rates for ranks 1 (worst) to n."""
        share = jnp.arange(self.population + 1) / self.population
        immigration, emigration = self.max_immigration * (1 - share), self.max_emigration * share
        # In the steady state, P(k) · emigration(k) = P(k − 1) · immigration(k − 1).
        log_p = jnp.cumsum(jnp.log(immigration[:-1] / emigration[1:]))
        return immigration[1:], emigration[1:], self.max_mutation * (1 - jnp.exp(log_p - log_p.max()))

    def migrate(self, key: Array, habitats: Layouts) -> Layouts:
        immigration, emigration, _ = self.rates()
        whether, whence = jax.random.split(key)
        size, slots = habitats.mask.shape
        takes = jax.random.uniform(whether, (size, slots)) < immigration[:, None]
        source = jnp.where(takes, roulette(whence, emigration, (size, slots)), jnp.arange(size)[:, None])
        return habitats._replace(xy=habitats.xy[source, jnp.arange(slots)])

    def mutate(self, task: Task, key: Array, habitats: Layouts) -> Layouts:
        whether, where = jax.random.split(key)
        mutates = jax.random.uniform(whether, habitats.mask.shape) < self.rates()[2][:, None]
        fresh = jnp.stack(task.region.sample(where, habitats.mask.shape), axis=-1)
        return habitats._replace(xy=jnp.where(mutates[..., None], fresh, habitats.xy))
