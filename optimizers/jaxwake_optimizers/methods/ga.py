"""A real-coded genetic algorithm (the RBGA of Mittal, Kulkarni and Mitra, 2015).

The paper gives the operators, the population and the generations; the other settings are ours.
Children are repaired. With a range of counts, each slot also has a bit that switches it on.
Where there are options, a slot's option goes to a child with its place, and mutates as its bit does.
"""

from functools import partial

import jax
import jax.numpy as jnp
from jax import Array

from jaxwake_optimizers.design import Design
from jaxwake_optimizers.method import Progress, Step, Traits, first_population, method, setting
from jaxwake_optimizers.operators.keys import flat_uniform
from jaxwake_optimizers.operators.selection import Scored, fittest, keep_count, members, merged, tournament
from jaxwake_optimizers.parts import InParts
from jaxwake_optimizers.task import Task


def _root(x: Array, degree: float) -> Array:
    """Unlike a power, an exponential and a logarithm run in vectors."""
    flat = jax.lax.optimization_barrier(x.ravel())
    return jax.lax.optimization_barrier(jnp.exp(jnp.log(flat) / degree)).reshape(x.shape)


@method
class Ga(InParts[Scored, Scored]):
    name = "ga"
    iterations = 900
    free_count = True
    traits = Traits(chooses=True)

    population: int = setting(50, 2, 100_000)
    crossover: float = setting(0.9, 0, 1)
    crossover_index: float = setting(15.0, 0, 1000)
    mutations: float = setting(1.0, 0, 10_000)  # expected in a child's coordinates
    mutation_index: float = setting(10.0, 0, 1000)

    def init(self, task: Task, key: Array, start: Design | None) -> Step:
        layouts = first_population(task, key, self.population, start)
        scores = task.feasible_score(layouts)
        return Step((layouts, scores), layouts, scores, self.population)

    def part(self, task: Task, state: Scored, key: Array, progress: Progress, members: Array) -> Scored:
        (layouts, scores), size = state, len(members)
        choose, cross, mutate, repair = jax.random.split(key, 4)
        parents = tournament(choose, scores, size + size % 2).reshape(2, -1)
        children = self.cross(cross, layouts.take(parents[0]), layouts.take(parents[1])).take(slice(size))
        children = task.repair(repair, self.mutate(task, mutate, children))
        return children, task.feasible_score(children)

    def joined(self, task: Task, state: Scored, parts: Scored, key: Array, progress: Progress) -> Step:
        everyone = merged(state, parts)
        layouts, scores = members(everyone, fittest(everyone[1], self.population))
        return Step((layouts, scores), layouts, scores, self.population)

    def cross(self, key: Array, mothers: Design, fathers: Design) -> Design:
        """Simulated binary crossover (Deb and Agrawal, 1995): two children about their parents' mean."""
        of_pair, of_slot, of_value = jax.random.split(key, 3)
        mates = jax.random.uniform(of_pair, (len(mothers.xy), 1)) < self.crossover
        # Fused with the choice of bits below, these can take LLVM most of a minute to compile.
        swaps, blends = jax.lax.optimization_barrier(
            tuple(mates & (flat_uniform(of_slot, (2, *mothers.mask.shape)) < 0.5))
        )
        u = flat_uniform(of_value, mothers.xy.shape)
        spread = _root(jnp.where(u <= 0.5, 2 * u, 0.5 / (1 - u)), self.crossover_index + 1)
        spread = jnp.where(blends[..., None], spread, 1) * jnp.where(swaps[..., None], -1, 1)
        mean, half = (mothers.xy + fathers.xy) / 2, (mothers.xy - fathers.xy) / 2

        def child(xy: Array, own: Design, other: Design) -> Design:
            return Design(xy, *jax.tree.map(partial(jnp.where, swaps), other[1:], own[1:]))

        first, second = (
            child(mean + spread * half, mothers, fathers),
            child(mean - spread * half, fathers, mothers),
        )
        return merged(first, second)

    def mutate(self, task: Task, key: Array, layouts: Design) -> Design:
        """Polynomial mutation of coordinates, flips of the bits, and other options."""
        of_value, of_bit, of_count = jax.random.split(key, 3)
        chance, u = flat_uniform(of_value, (2, *layouts.xy.shape))
        size = 1 - _root(2 * jnp.minimum(u, 1 - u), self.mutation_index + 1)
        shift = jnp.sign(u - 0.5) * size * (task.region.bounds[1] - task.region.bounds[0])
        xy, mask = layouts.xy + (chance < self.mutations / (2 * task.slots)) * shift, layouts.mask
        if task.fewest < task.slots:
            flips = jax.random.uniform(of_bit, mask.shape) < self.mutations / (2 * task.slots)
            mask = keep_count(of_count, mask ^ flips, task.fewest, task.slots)
        if (options := task.limits.options) is None or layouts.choice is None:
            return layouts._replace(xy=xy, mask=mask)
        rate = self.mutations / task.slots
        return Design(xy, mask, options.mutated(jax.random.fold_in(of_bit, 1), layouts.choice, rate))
