"""Biogeography-based optimization (Bansal and Farswan, 2017).

A habitat is a layout, and a feature is the position of one point. The paper does not say how it
keeps layouts feasible; here they are repaired. Where the count is free or there are options, a feature also
says whether its slot is used, and by which option.
"""

import jax
import jax.numpy as jnp
from jax import Array
from jax.scipy.special import gammaln

from jaxwake_optimizers.design import Design
from jaxwake_optimizers.method import Progress, SettingError, Step, Traits, first_population, method, setting
from jaxwake_optimizers.operators.keys import flat_uniform
from jaxwake_optimizers.operators.selection import (
    Scored,
    fittest,
    in_proportion_to_rank,
    keep_count,
    members,
    merged,
)
from jaxwake_optimizers.parts import InParts
from jaxwake_optimizers.task import Task


@method
class Bbo(InParts[Scored, Scored]):
    name = "bbo"
    iterations = 50
    free_count = True
    traits = Traits(chooses=True)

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

    def init(self, task: Task, key: Array, start: Design | None) -> Step:
        habitats = first_population(task, key, self.population, start)
        return self._ranked(habitats, task.feasible_score(habitats))

    def part(self, task: Task, state: Scored, key: Array, progress: Progress, members: Array) -> Scored:
        migrate, mutate, repair = jax.random.split(key, 3)
        mixed = self.mutate(
            task, mutate, self.migrate(migrate, state[0], members, task.fewest < task.slots), members
        )
        changed = task.repair(repair, mixed, freely=True)
        return changed, task.feasible_score(changed)

    def joined(self, task: Task, state: Scored, parts: Scored, key: Array, progress: Progress) -> Step:
        return self._ranked(*merged(parts, members(state, slice(self.population - self.elites, None))))

    def _ranked(self, habitats: Design, scores: Array) -> Step:
        """The population from worst to best; elites that were added push out the worst."""
        order = fittest(scores, self.population)[::-1]
        habitats, scores = habitats.take(order), scores[order]
        return Step((habitats, scores), habitats, scores, self.population)

    def rates(self, members: Array) -> tuple[Array, Array, Array]:
        """The immigration, emigration and mutation rates of these members. The worst is number 0."""
        size, rank = self.population, members + 1.0
        # In the steady state, P(k) · emigration(k) = P(k − 1) · immigration(k − 1): a binomial distribution.
        odds = self.max_immigration / self.max_emigration
        likeliest = jnp.clip(jnp.floor((size + 1) * odds / (1 + odds)), 1, size)
        log_p = [k * jnp.log(odds) - gammaln(k + 1) - gammaln(size - k + 1) for k in (rank, likeliest)]
        mutation = self.max_mutation * (1 - jnp.exp(jnp.minimum(log_p[0] - log_p[1], 0)))
        return self.max_immigration * (1 - rank / size), self.max_emigration * rank / size, mutation

    def migrate(self, key: Array, habitats: Design, members: Array, free_count: bool = False) -> Design:
        """These members, with features from the whole population."""
        whether, whence = jax.random.split(key)
        shape = len(members), habitats.mask.shape[1]
        takes = flat_uniform(whether, shape) < self.rates(members)[0][:, None]
        source = jnp.where(takes, in_proportion_to_rank(whence, self.population, shape), members[:, None])
        features = jax.lax.optimization_barrier(source * shape[1] + jnp.arange(shape[1]))

        def migrated(field: Array) -> Array:
            flat = field.reshape(-1, *field.shape[2:])
            return jax.lax.optimization_barrier(jnp.take(flat, features, axis=0, mode="clip"))

        mask = migrated(habitats.mask) if free_count else habitats.mask[members]
        return Design(migrated(habitats.xy), mask, jax.tree.map(migrated, habitats.choice))

    def mutate(self, task: Task, key: Array, habitats: Design, members: Array) -> Design:
        whether, where = jax.random.split(key)
        rate = jax.lax.optimization_barrier(self.rates(members))[2]
        mutates = flat_uniform(whether, habitats.mask.shape) < rate[:, None]
        fresh = jnp.stack(jax.lax.optimization_barrier(task.region.sample(where, (mutates.size,))), axis=-1)
        xy = jnp.where(mutates[..., None], fresh.reshape(habitats.xy.shape), habitats.xy)
        mask, choice = habitats.mask, habitats.choice
        if task.fewest < task.slots:
            flips = flat_uniform(jax.random.fold_in(key, 2), mask.shape) < rate[:, None]
            mask = keep_count(jax.random.fold_in(key, 3), mask ^ flips, task.fewest, task.slots)
        if (options := task.limits.options) is not None and choice is not None:
            choice = options.mutated(jax.random.fold_in(key, 4), choice, rate[:, None])
        return Design(xy, mask, choice)
