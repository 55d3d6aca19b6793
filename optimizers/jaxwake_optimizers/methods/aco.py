"""Ant colony optimization (Eroğlu and Seçkiner, 2012).

One layout. A point's pheromone is its share of the loss, and decides how many ants try to move it.
"""

import jax
import jax.numpy as jnp
from jax import Array

from jaxwake_optimizers.design import Design
from jaxwake_optimizers.method import Method, Progress, Step, first_layout, method, setting
from jaxwake_optimizers.moves import MoveCache
from jaxwake_optimizers.operators.relocation import try_positions
from jaxwake_optimizers.task import Task

_NO_LOSS = 1e-6


@method
class Aco(Method[MoveCache]):
    name = "aco"
    iterations = 300

    ants: int = setting(200, 1, 1_000_000)
    ants_each: int = setting(3, 0, 10_000)

    def init(self, task: Task, key: Array, start: Design | None) -> Step:
        return self._scored(task, first_layout(task, key, start), jnp.int32(1))

    def step(self, task: Task, state: MoveCache, key: Array, progress: Progress) -> Step:
        ants, worst_first = self.share_out(state.losses[:, 0]), jnp.argsort(-state.losses[:, 0])

        def visit(cache: MoveCache, index: Array) -> tuple[MoveCache, Array]:
            # Ants that keep only gains, one after another, end where the best of them went.
            removed = task.model.exact_moves.remove(cache, index)
            best = try_positions(task, jax.random.fold_in(key, index), removed, index, ants[index])
            gains = ~(best.score <= cache.rank(task.scoring)) & (best.tried > 0)
            x, y = jnp.where(gains, best.x, cache.x[index]), jnp.where(gains, best.y, cache.y[index])
            return task.model.exact_moves.insert(removed, index, x, y, jnp.array(True)), best.tried

        cache, tried = jax.lax.scan(visit, state, worst_first)
        return self._scored(task, cache.layouts, tried.sum())

    def share_out(self, losses: Array) -> Array:
        """Each point's ants: its own few, and the rest by pheromone."""
        spare = max(self.ants - self.ants_each * len(losses), 0)
        pheromone = jnp.cumsum(jnp.nan_to_num(losses) + 1e-12)
        return self.ants_each + jnp.diff(jnp.round(spare * pheromone / pheromone[-1]).astype(int), prepend=0)

    def _scored(self, task: Task, layout: Design, evaluations: Array) -> Step:
        cache, feasible = task.model.exact_moves.cached(layout), task.fits(layout)
        done = feasible[0] & (cache.losses.max() < _NO_LOSS)
        return Step(cache, layout, jnp.where(feasible, cache.rank(task.scoring), -jnp.inf), evaluations, done)
