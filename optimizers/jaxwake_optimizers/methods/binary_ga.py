"""A genetic algorithm with one bit for each site (the MEGA and EGA of Mittal, Kulkarni and Mitra, 2015).

The paper has no limit on the count. Here a child outside the range gains or loses random sites.
And copies survive last, or the population soon is one layout many times over. A child that is a copy
of a parent has one point moved a short way, which would otherwise take two lucky flips.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxwake_optimizers.design import Design
from jaxwake_optimizers.method import Method, Progress, Step, Traits, method, setting
from jaxwake_optimizers.methods.greedy import Greedy
from jaxwake_optimizers.operators.selection import fittest, keep_count, members, merged
from jaxwake_optimizers.operators.sites import as_layouts, nearest_bits, neighbours, sites_of
from jaxwake_optimizers.space import Sites
from jaxwake_optimizers.task import Task

_BATCH = 16


class Members(NamedTuple):
    bits: Array  # [M, C]
    value: Array  # the objective, about 1 for a full layout without losses
    crowding: Array  # pairs too close together, per point
    shortfall: Array  # below the floor, per point

    @property
    def fault(self) -> Array:
        """0 for a feasible member, 1 if it misses the floor, 2 if it breaks the spacing."""
        return jnp.where(self.crowding > 0, 2, self.shortfall > 0)


def _copies_last(fitness: Array) -> Array:
    """Lowers the fitness of copies. They are told by equal fitness, which also finds mirror images."""
    order = jnp.argsort(fitness)
    copy = jnp.diff(fitness[order], append=jnp.inf) <= 2e-7 * jnp.abs(fitness[order])
    return fitness.at[order].add(-1000.0 * copy)


def _with_a_short_move(sites: Sites, key: Array, bits: Array) -> Array:
    """One point of each member goes to a free site, most likely one of the nearest."""
    which, where = jax.random.uniform(key, (2, *bits.shape), minval=1e-6)
    old = jnp.where(bits, which, 0).argmax(axis=1)
    squared = sum((axis - axis[old, None]) ** 2 for axis in jnp.asarray(sites.xy).T)
    new = jnp.where(bits, jnp.inf, squared * where).argmin(axis=1)
    site = jnp.arange(bits.shape[1])
    return bits ^ (site == old[:, None]) ^ (site == new[:, None])


@method
class BinaryGa(Method[Members]):
    name = "binary-ga"
    iterations = 150
    free_count = True
    traits = Traits(on_sites=True)

    population: int = setting(50, 2, 100_000)
    crossover: float = setting(0.8, 0, 1)
    mutation: float = setting(0.01, 0, 1)
    constraints: str = setting("mega", choices=("mega", "ega"))

    def init(self, task: Task, key: Array, start: Design | None) -> Step:
        sites = sites_of(task)
        greedy, _, spent = Greedy().choose(task, sites)
        known = greedy[None] if start is None else jnp.concatenate([greedy[None], nearest_bits(sites, start)])
        population, evaluations = self.populate(task, sites, key, known[: self.population])
        return self._step(task, population, population, spent + evaluations)

    def step(self, task: Task, state: Members, key: Array, progress: Progress) -> Step:
        return self._step(task, *self.generation(task, sites_of(task), state, key))

    def _step(self, task: Task, survivors: Members, newest: Members, evaluations: Array) -> Step:
        layouts = as_layouts(task, sites_of(task), newest.bits)
        return Step(survivors, layouts, self.scores(task, newest), evaluations)

    def scores(self, task: Task, population: Members) -> Array:
        score = jnp.where(population.shortfall > 0, -population.shortfall, population.value * task.slots)
        return jnp.where(population.crowding > 0, -jnp.inf, score)

    def populate(self, task: Task, sites: Sites, key: Array, known: Array) -> tuple[Members, Array]:
        """The known members, and random ones of random counts."""
        of_count, of_bits, of_limit = jax.random.split(key, 3)
        size, count = self.population - len(known), len(sites.xy)
        wanted = jax.random.randint(of_count, (size, 1), task.fewest, task.slots + 1)
        bits = jnp.concatenate([known, jax.random.uniform(of_bits, (size, count)) * count < wanted])
        return self.assess(task, sites, self._in_range(task, sites, of_limit, bits))

    def generation(
        self, task: Task, sites: Sites, parents: Members, key: Array
    ) -> tuple[Members, Members, Array]:
        """The survivors, the children and the evaluations spent."""
        choose, breed, limit = jax.random.split(key, 3)
        one, other = jax.random.randint(choose, (2, 2, (self.population + 1) // 2), 0, self.population)
        winners = jnp.where(self.beats(members(parents, one), members(parents, other)), one, other)
        mates = parents.bits[winners]
        bits = self.breed(breed, *mates)[: self.population]
        both = jnp.stack([two.reshape(-1, bits.shape[1])[: self.population] for two in (mates, mates[::-1])])
        copies = (bits == both).all(axis=2).any(axis=0) & (self.mutation > 0)
        bits = jnp.where(copies[:, None], _with_a_short_move(sites, jax.random.fold_in(key, 0), bits), bits)
        children, evaluations = self.assess(task, sites, self._in_range(task, sites, limit, bits))
        everyone = merged(children, parents)
        survivors = members(everyone, fittest(_copies_last(self.fitness(everyone)), self.population))
        return survivors, children, evaluations

    def fitness(self, population: Members) -> Array:
        if self.constraints == "ega":
            return population.value - population.crowding - population.shortfall
        violation = jnp.where(population.crowding > 0, population.crowding, population.shortfall)
        return jnp.where(population.fault == 0, population.value, -violation)

    def beats(self, one: Members, other: Members) -> Array:
        """Whether `one` wins a tournament. The two were drawn at random, so `True` also draws lots."""
        # Under MEGA, chance decides between two that break different constraints.
        by_lot = (one.fault * other.fault == 2) & (self.constraints == "mega")
        return by_lot | (self.fitness(one) >= self.fitness(other))

    def breed(self, key: Array, mothers: Array, fathers: Array) -> Array:
        """Uniform crossover and bit flips: two children of each pair."""
        of_pair, of_bit, of_flip = jax.random.split(key, 3)
        mates = jax.random.uniform(of_pair, (len(mothers), 1)) < self.crossover
        swaps = mates & jax.random.bernoulli(of_bit, 0.5, mothers.shape)
        children = jnp.concatenate([jnp.where(swaps, fathers, mothers), jnp.where(swaps, mothers, fathers)])
        return children ^ (jax.random.uniform(of_flip, children.shape) < self.mutation)

    def _in_range(self, task: Task, sites: Sites, key: Array, bits: Array) -> Array:
        return keep_count(key, bits, task.fewest, task.slots, neighbours(sites, bits) > 0)

    def assess(self, task: Task, sites: Sites, bits: Array) -> tuple[Members, Array]:
        """Members from bits. MEGA spends no evaluation on those that break the spacing."""
        count = bits.sum(axis=1)
        crowding = (neighbours(sites, bits) * bits).sum(axis=1) / (2 * count)
        needed = (crowding == 0) | (self.constraints == "ega")
        layouts, size = as_layouts(task, sites, bits), min(_BATCH, len(bits))
        order = jnp.argsort(~needed)

        def batch(number: Array, total: Array) -> Array:
            chosen = jax.lax.dynamic_slice_in_dim(order, number * size, size)
            return total.at[chosen].set(task.model.total(layouts.take(chosen)).rank)

        total = jax.lax.fori_loop(0, (needed.sum() + size - 1) // size, batch, jnp.zeros(len(bits)))
        score = task.scoring.of(total, count)
        value = jnp.nan_to_num(score.value / task.slots, nan=-jnp.inf, neginf=-jnp.inf)
        return Members(bits, value, crowding, score.shortfall / count), needed.sum()
