"""A genetic algorithm on a 0/1 matrix of grid cells (Yousefbeigi, 2013).

The thesis does not say how it keeps the spacing and the count. Here every new member is repaired:
it keeps what sites it can, and is then filled up.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxwake_optimizers.design import Design
from jaxwake_optimizers.method import Method, Progress, SettingError, Step, Traits, method, setting
from jaxwake_optimizers.operators.selection import fittest, members, merged, roulette
from jaxwake_optimizers.operators.sites import as_layouts, first_fit, nearest_bits, sites_of
from jaxwake_optimizers.task import Task


class _State(NamedTuple):
    bits: Array  # [M, C], best first
    scores: Array
    idle: Array  # generations since the last gain


@method
class GridGa(Method[_State]):
    name = "grid-ga"
    iterations = 2000
    traits = Traits(on_sites=True)

    population: int = setting(100, 2, 100_000)
    elites: int = setting(5, 0, 100_000)
    crossover: float = setting(0.9, 0, 1)
    mutation: float = setting(0.01, 0, 1)  # for each row and column
    selection: str = setting("rank", choices=("rank", "roulette"))
    patience: int = setting(60, 1, 1_000_000_000)

    def check(self, task: Task) -> None:
        if sites_of(task).cells is None:
            raise SettingError(
                "grid-ga needs a grid. Use --grid N in place of --sites, or --method binary-ga."
            )
        if self.elites >= self.population:
            raise SettingError(
                f"grid-ga needs fewer elites than its population: from 0 to {self.population - 1}."
            )

    def init(self, task: Task, key: Array, start: Design | None) -> Step:
        sites = sites_of(task)
        bits = jnp.zeros((2 * self.population, len(sites.xy)), bool)
        if start is not None:
            known = nearest_bits(sites, start)[: self.population]
            bits = bits.at[: len(known)].set(known)
        return self._ranked(task, *self._repaired(task, key, bits), jnp.int32(0), len(bits))

    def step(self, task: Task, state: _State, key: Array, progress: Progress) -> Step:
        choose, cross, mutate, repair = jax.random.split(key, 4)
        cells, size = sites_of(task).cells, self.population - self.elites
        assert cells is not None
        matrices = state.bits[:, cells] & (cells >= 0)
        mothers, fathers = matrices[roulette(choose, self.weights(state.scores), (2, size))]
        children = self.mutate(mutate, self.cross(cross, mothers, fathers)).reshape(size, -1)
        inside = jnp.nonzero(cells.ravel() >= 0, size=state.bits.shape[1])[0]
        bits, scores = merged(
            members(state[:2], slice(self.elites)), self._repaired(task, repair, children[:, inside])
        )
        idle = jnp.where(scores.max() > state.scores[0] * (1 + 1e-6), 0, state.idle + 1)
        return self._ranked(task, bits, scores, idle, size)

    def _ranked(self, task: Task, bits: Array, scores: Array, idle: Array, evaluations: int) -> Step:
        bits, scores = members((bits, scores), fittest(scores, self.population))
        layouts, complete = as_layouts(task, sites_of(task), bits), bits.sum(axis=1) == task.slots
        feasible = jnp.where(complete, scores, -jnp.inf)
        return Step(_State(bits, scores, idle), layouts, feasible, evaluations, idle >= self.patience)

    def weights(self, scores: Array) -> Array:
        """Each member's chance of being a parent; `scores` are in falling order."""
        if self.selection == "rank":
            return jnp.arange(len(scores), 0, -1.0)
        return jnp.maximum(scores, 1e-9)

    def cross(self, key: Array, mothers: Array, fathers: Array) -> Array:
        """Each whole row, or each whole column, comes from either parent."""
        of_pair, of_line = jax.random.split(key)
        size, rows, columns = mothers.shape
        chance, axis = jax.random.uniform(of_pair, (2, size, 1, 1))
        lines = jax.random.bernoulli(of_line, 0.5, (size, rows + columns))
        from_father = jnp.where(axis < 0.5, lines[:, :rows, None], lines[:, None, rows:])
        return jnp.where(from_father & (chance < self.crossover), fathers, mothers)

    def mutate(self, key: Array, matrices: Array) -> Array:
        """Swap two rows, or two columns."""
        for axis in (1, 2):
            whether, which = jax.random.split(jax.random.fold_in(key, axis))
            lines, size = matrices.shape[axis], len(matrices)
            one, other = jax.random.randint(which, (2, size, 1), 0, lines)
            other = jnp.where(
                jax.random.uniform(whether, (size, 1)) < 1 - (1 - self.mutation) ** lines, other, one
            )
            line = jnp.arange(lines)
            order = jnp.where(line == one, other, jnp.where(line == other, one, line))
            matrices = jnp.take_along_axis(matrices, jnp.expand_dims(order, 3 - axis), axis)
        return matrices

    def _repaired(self, task: Task, key: Array, bits: Array) -> tuple[Array, Array]:
        """Feasible members and their totals, which are lower for those that could not be filled."""
        sites, (of_member, of_site) = sites_of(task), jax.random.split(key)
        # Sites are taken in a sweep from a random side, which packs them tightly, blurred by noise.
        turn, blur = jax.random.uniform(of_member, (2, len(bits), 1))
        x, y = ((sites.xy - task.region.bounds[0]) / (task.region.bounds[1] - task.region.bounds[0])).T
        sweep = x * jnp.cos(2 * jnp.pi * turn) + y * jnp.sin(2 * jnp.pi * turn)
        noise = 10 ** (1 - 3 * blur) * jax.random.uniform(of_site, bits.shape)
        bits = first_fit(sites, 100 * bits + sweep + noise, jnp.array(task.slots))
        total = task.model.total(as_layouts(task, sites, bits)).rank
        return bits, jnp.nan_to_num(total, nan=-jnp.inf, neginf=-jnp.inf)
