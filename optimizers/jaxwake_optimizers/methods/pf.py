"""Particle filtering (Eroğlu, 2011).

One layout. A point's weight follows how much it loses, and decides how many particles try to move it.
"""

import jax
import jax.numpy as jnp
from jax import Array

from jaxwake_optimizers.design import Design
from jaxwake_optimizers.method import Method, Progress, Step, first_layout, method, setting
from jaxwake_optimizers.operators.relocation import Trials, try_positions
from jaxwake_optimizers.task import Task


@method
class Pf(Method[tuple[Design, Array]]):
    name = "pf"
    iterations = 300

    particles: float = setting(250.0, 0, 100_000)
    memory: float = setting(0.375, 0, 1)
    own_weight: float = setting(0.375, 0, 1)
    farm_weight: float = setting(0.25, 0, 1)

    def init(self, task: Task, key: Array, start: Design | None) -> Step:
        layout = first_layout(task, key, start)
        return Step((layout, jnp.ones(task.slots)), layout, task.feasible_score(layout), 1)

    def step(self, task: Task, state: tuple[Design, Array], key: Array, progress: Progress) -> Step:
        layout, weights = state
        cache, particles = task.model.exact_moves.cached(layout), self.particles_for(weights)

        def observe(index: Array) -> Trials:
            removed = task.model.exact_moves.remove(cache, index)
            return try_positions(task, jax.random.fold_in(key, index), removed, index, particles[index])

        trials = jax.lax.map(observe, jnp.arange(task.slots))
        top, before = trials.score.argmax(), cache.rank(task.scoring)
        gains = ~(trials.score[top] <= before[0]) & (trials.tried[top] > 0)
        moved = layout.xy.at[0, top].set(jnp.array([trials.x[top], trials.y[top]]))
        layout = layout._replace(xy=jnp.where(gains, moved, layout.xy))
        score = jnp.where(gains, trials.score[top], before)
        score = jnp.where(task.fits(layout), score, -jnp.inf)
        return Step((layout, self.reweighted(weights, trials)), layout, score, trials.tried.sum())

    def particles_for(self, weights: Array) -> Array:
        return 1 + jnp.floor(weights * self.particles).astype(int)

    def reweighted(self, weights: Array, trials: Trials) -> Array:
        losses = self.own_weight * trials.own_loss + self.farm_weight * trials.mean_loss
        observed = losses / jnp.maximum(trials.tried, 1)
        return jnp.minimum(self.memory * weights + observed, 1)  # the cap binds only if the weights exceed 1
