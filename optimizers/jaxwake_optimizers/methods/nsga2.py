"""NSGA-II (Deb, Pratap, Agarwal and Meyarivan, 2002), for two objectives.

Crossover, mutation and repair are those of `ga`. A feasible design beats any other, and of two infeasible
ones the nearer wins, as in the paper. With a single objective it is an elitist genetic algorithm.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxwake_optimizers.design import Design
from jaxwake_optimizers.fronts import POINTS, levels_and_ranks
from jaxwake_optimizers.method import Progress, Step, first_population, method, setting
from jaxwake_optimizers.methods.ga import Ga
from jaxwake_optimizers.operators.selection import members, merged, tournament
from jaxwake_optimizers.parts import InParts
from jaxwake_optimizers.task import Task


class Population(NamedTuple):
    layouts: Design
    levels: Array  # [M, 2]
    scores: Array  # [M]: ranks by the first objective, which are above 0 where a design is feasible


@method
class Nsga2(InParts[Population, Population]):
    """Its state is the population, fittest first."""

    name = "nsga2"
    free_count = True
    traits = Ga.traits

    population: int = setting(100, 4, 100_000)
    crossover: float = setting(0.9, 0, 1)
    crossover_index: float = setting(20.0, 0, 1000)
    mutations: float = setting(1.0, 0, 10_000)  # expected in a child's coordinates
    mutation_index: float = setting(20.0, 0, 1000)
    points: int = setting(POINTS, 2, 200)

    def init(self, task: Task, key: Array, start: Design | None) -> Step:
        layouts = first_population(task, key, self.population, start)
        return self._survivors(Population(layouts, *levels_and_ranks(task, layouts)))

    def part(
        self, task: Task, state: Population, key: Array, progress: Progress, members: Array
    ) -> Population:
        size, (choose, cross, mutate, repair) = len(members), jax.random.split(key, 4)
        ga = Ga(self.population, self.crossover, self.crossover_index, self.mutations, self.mutation_index)
        mothers, fathers = tournament(choose, -jnp.arange(self.population), size + size % 2).reshape(2, -1)
        children = ga.cross(cross, state.layouts.take(mothers), state.layouts.take(fathers))
        children = task.repair(repair, ga.mutate(task, mutate, children.take(slice(size))))
        return Population(children, *levels_and_ranks(task, children))

    def joined(
        self, task: Task, state: Population, parts: Population, key: Array, progress: Progress
    ) -> Step:
        return self._survivors(merged(state, parts))

    def front(self, state: Population) -> tuple[Design[np.ndarray], np.ndarray]:
        layouts, levels, scores = jax.device_get(state)
        return layouts.take(np.asarray(scores > 0)), np.asarray(levels[scores > 0])

    def _survivors(self, everyone: Population) -> Step:
        kept = members(everyone, fittest_first(everyone.levels, everyone.scores, self.population))
        return Step(kept, kept.layouts, kept.scores, self.population)


def fittest_first(levels: Array, scores: Array, count: int) -> Array:
    """The indices of the `count` best: by front, then by crowding distance; infeasible ones last."""
    feasible = scores > 0
    levels = jnp.where(feasible[:, None], levels, -jnp.inf)
    order = jnp.lexsort((-levels[:, 1], -levels[:, 0]))
    front = _fronts(levels[order, 1], feasible[order], count)
    by_front = jnp.argsort(front, stable=True)
    order, front = order[by_front], front[by_front]
    room = jnp.where(front < len(order), _crowding(levels[order], front), scores[order])
    return order[jnp.lexsort((-room, front))[:count]]


def _fronts(second: Array, feasible: Array, count: int) -> Array:
    """Each design's front from 0, until `count` have one. The rest get the number of designs.

    The designs are in falling order of the first objective. So one is unbeaten if its second level is
    above that of all before it, and a front takes one pass in place of a comparison of all pairs.
    """
    none = len(second)

    def peel(carry: tuple[Array, Array]) -> tuple[Array, Array]:
        number, front = carry
        left = jnp.where(front == none, second, -jnp.inf)
        best_before = jnp.append(-jnp.inf, jax.lax.cummax(left)[:-1])
        return number + 1, jnp.where(left > best_before, number, front)

    def goes_on(carry: tuple[Array, Array]) -> Array:
        number, front = carry
        return (number < count) & ((front < none).sum() < jnp.minimum(count, feasible.sum()))

    return jax.lax.while_loop(goes_on, peel, (jnp.int32(0), jnp.full(none, none, jnp.int32)))[1]


def _crowding(levels: Array, front: Array) -> Array:
    """The distance between each design's neighbours in its front, which is infinite at the ends."""
    first, last = (jnp.searchsorted(front, front, side) for side in ("left", "right"))
    span = jnp.maximum(jnp.abs(levels[first] - levels[last - 1]), 1e-30)
    gap = jnp.abs(jnp.roll(levels, 1, axis=0) - jnp.roll(levels, -1, axis=0)) / span
    own = jnp.arange(len(front))
    return jnp.where((own == first) | (own == last - 1), jnp.inf, gap.sum(axis=1))
