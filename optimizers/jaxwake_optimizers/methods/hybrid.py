"""The hybrid of Mittal, Kulkarni and Mitra (2015), which finds the count and the positions together.

Greedy placement starts it. A cycle is `binary-ga` on the sites, then gradient descent from its best
layout, whose positions join the sites. The paper's sites grow without limit; here the oldest
added ones make way, so that one compiled program serves every cycle.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxwake_optimizers.design import Design
from jaxwake_optimizers.method import Method, Progress, Step, Traits, method, setting
from jaxwake_optimizers.methods.binary_ga import BinaryGa, Members
from jaxwake_optimizers.methods.greedy import Greedy
from jaxwake_optimizers.operators.descent import Schedule, descend
from jaxwake_optimizers.operators.selection import merged
from jaxwake_optimizers.operators.sites import as_layouts, sites_of
from jaxwake_optimizers.space import Sites
from jaxwake_optimizers.task import Task

_KEPT = 2  # refined layouts whose positions are sites
_STARTS = 16


class _State(NamedTuple):
    added: Array  # [_KEPT · N, 2], newest first
    bits: Array  # [C + _KEPT · N], the best layout
    score: Array
    idle: Array  # cycles that changed nothing


@method
class Hybrid(Method[_State]):
    name = "hybrid"
    iterations = 50
    free_count = True
    traits = Traits(on_sites=True, needs_gradient=True)

    population: int = setting(50, 2, 100_000)
    generations: int = setting(150, 1, 1_000_000)
    crossover: float = setting(0.8, 0, 1)
    mutation: float = setting(0.01, 0, 1)
    gradient_steps: int = setting(150, 1, 1_000_000)
    patience: int = setting(3, 1, 1_000_000)

    def init(self, task: Task, key: Array, start: Design | None) -> Step:
        sites = sites_of(task)
        bits, score, evaluations = Greedy().choose(task, sites)
        added = jnp.resize(sites.xy, (_KEPT * task.slots, 2))
        state = _State(added, jnp.pad(bits, (0, len(added))), score[0], jnp.int32(0))
        if start is not None:
            start = task.repair(key, start)
            state = self._adopt(task, state, start, task.feasible_score(start))
        return self._step(task, state, evaluations)

    def step(self, task: Task, state: _State, key: Array, progress: Progress) -> Step:
        seed, breed, shake, repair = jax.random.split(key, 4)
        genetic, sites = BinaryGa(self.population, self.crossover, self.mutation), self._sites(task, state)

        def generation(number: Array, carry: tuple[Members, Array]) -> tuple[Members, Array]:
            survivors, _, spent = genetic.generation(task, sites, carry[0], jax.random.fold_in(breed, number))
            return survivors, carry[1] + spent

        first = genetic.populate(task, sites, seed, state.bits[None])
        population, evaluations = jax.lax.fori_loop(0, self.generations, generation, first)
        scores = genetic.scores(task, population)
        chosen = state._replace(bits=population.bits[scores.argmax()], score=scores.max())

        # Grid layouts are often symmetric, with no gradient to leave by, so the starts are shaken.
        starts = as_layouts(task, sites, jnp.tile(chosen.bits, (min(_STARTS, task.runtime.batch_size), 1)))
        length = task.pitch * jnp.geomspace(0.03, 0.3, len(starts.xy))
        starts = starts._replace(
            xy=starts.xy + length[:, None, None] * jax.random.normal(shake, starts.xy.shape)
        )
        schedule = Schedule(length, 1e-3 * task.pitch, 0.5)
        ends = task.repair(repair, descend(task, starts, schedule, self.gradient_steps).layouts)
        refined = self._adopt(task, chosen, ends, task.feasible_score(ends))

        gained = refined.score > jnp.where(
            jnp.isfinite(state.score), state.score + 1e-6 * jnp.abs(state.score), -jnp.inf
        )
        refined = refined._replace(idle=jnp.where(gained, 0, state.idle + 1))
        return self._step(task, refined, evaluations + len(starts.xy) * (self.gradient_steps + 1))

    def _step(self, task: Task, state: _State, evaluations: Array) -> Step:
        layout = as_layouts(task, self._sites(task, state), state.bits[None])
        return Step(state, layout, state.score[None], evaluations, state.idle >= self.patience)

    def _adopt(self, task: Task, state: _State, layouts: Design, scores: Array) -> _State:
        """The state with the best of these layouts as its own, and among the sites, if that is a gain."""
        best = layouts.take(scores.argmax())
        used = best.xy[jnp.argsort(~best.mask)]
        # Spare slots keep positions of the layout before, which are worth more than repeats.
        count = best.mask.sum()
        added = jnp.where(
            jnp.arange(len(state.added))[:, None] < count,
            jnp.resize(used, state.added.shape),
            jnp.roll(state.added, count, axis=0),
        )
        place = jnp.arange(len(state.bits)) - len(sites_of(task).xy)
        adopted = _State(added, (place >= 0) & (place < count), scores.max(), state.idle)
        return jax.lax.cond(scores.max() > state.score, lambda: adopted, lambda: state)

    def _sites(self, task: Task, state: _State) -> Sites:
        given = sites_of(task)
        xy, count = merged(given.xy, state.added), len(given.xy)
        too_close = (
            task.limits.squared(*jnp.moveaxis(xy[:, None] - xy, -1, 0))
            < (task.spacing - task.limits.tolerance) ** 2
        )
        return Sites(xy, (too_close & ~jnp.eye(len(xy), dtype=bool)).at[:count, :count].set(given.too_close))
