"""Projected gradient descent from a batch of starts, with any optax transformation.

A cycle descends while the smoothing is taken away. The next one starts from shaken copies of the best
layouts so far. The first layout of the first cycle is the start itself.
"""

from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple, Self

import jax
import jax.numpy as jnp
from jax import Array

from jaxwake_optimizers.design import Design
from jaxwake_optimizers.method import Progress, SettingError, Step, Traits, method, setting
from jaxwake_optimizers.operators.descent import Descent, Schedule, adam, advance
from jaxwake_optimizers.operators.selection import fittest
from jaxwake_optimizers.parts import PART_NS, InParts
from jaxwake_optimizers.task import Task

if TYPE_CHECKING:
    from optax import GradientTransformation

_CORES = 2  # a repeatable run is sized for so many, whatever the machine
_CYCLE_END = 1 - 1e-5
_MOST_STEPS_APART, _POINTS_KEPT = 16, 2**18  # every step's layouts are kept until the parts are joined


class _State(NamedTuple):
    descent: Descent
    length: Array  # [M], of each layout's first step
    phase: Array  # the part of the cycle that is over
    best: Design  # each start's best so far
    best_scores: Array


class _Part(NamedTuple):
    descent: Descent
    scores: Array
    phases: Array  # the same for every member


@method
class Gradient(InParts[_State, _Part]):
    name = "gradient"
    traits = Traits(needs_gradient=True)
    scorings = 5

    starts: int = setting(0, 0, 100_000)  # 0 for as many as fill the cores
    cycle_steps: int = setting(120, 1, 1_000_000_000)
    softness: float = setting(0.5, 0, 10)
    shake: float = setting(0.3, 0, 10)  # the longest first step, in mean distances between points
    optimizer: "GradientTransformation | None" = None
    """An optax transformation on the coordinates, or None for Adam with falling steps."""

    def check(self, task: Task) -> None:
        if self.optimizer is not None and not all(
            callable(getattr(self.optimizer, key, None)) for key in ("init", "update")
        ):
            raise SettingError("setting 'optimizer' must be an optax transformation, given from Python.")

    def init(self, task: Task, key: Array, start: Design | None) -> Step:
        draw, shake = jax.random.split(key)
        size = self.starts or self._usual_starts(task, _CORES)
        if start is None:
            layouts = task.sample(draw, size)
        else:
            layouts = task.repair(draw, start).take(jnp.arange(size) % len(start.xy))
        scores = task.feasible_score(layouts)
        return Step(self._cycle(task, shake, layouts, scores, first=True), layouts, scores, size)

    def _usual_starts(self, task: Task, cores: int) -> int:
        """One batch for each core, if a batch is enough work to hand over; otherwise one batch."""
        each = min(task.runtime.batch_size, 32)
        return each * (cores if self.work_ns(task, each) >= PART_NS / 6 else 1)

    def for_cores(self, task: Task) -> Self:
        cores = max(task.runtime.workers, task.runtime.devices, _CORES)
        return replace(self, starts=self.starts or self._usual_starts(task, cores))

    def for_candidates(self, count: int) -> Self:
        return replace(self, starts=self.starts or count)

    def size(self, state: _State) -> int:
        return len(state.length)

    def worthwhile_parts(self, task: Task, size: int) -> int:
        each = self._usual_starts(task, 1)
        if self._usual_starts(task, 2) > each:
            return max(size // each, 1)
        return super().worthwhile_parts(task, size)

    def _phase(self, state: _State, progress: Progress) -> Array:
        """A cycle speeds up if it would not otherwise end with the run."""
        hurry = (1 - state.phase) * (progress.end - progress.begin) / jnp.maximum(1 - progress.begin, 1e-6)
        return jnp.minimum(state.phase + jnp.maximum(1 / self.cycle_steps, hurry), 1)

    def part(self, task: Task, state: _State, key: Array, progress: Progress, members: Array) -> _Part:
        descent, length = jax.tree.map(lambda array: array[members], state[:2])
        phase = self._phase(state, progress)
        length, softness = Schedule(length, 3e-4 * task.pitch, self.softness).at(phase)
        length = length if self.optimizer is None else jnp.ones(1)
        layouts, memory = advance(task, self.optimizer or adam(), descent, length, softness)
        layouts = task.repair(jax.random.split(key)[0], layouts)
        return _Part(Descent(layouts, memory), task.feasible_score(layouts), jnp.full(len(members), phase))

    def steps_apart(self, task: Task, state: _State) -> int:
        return min(max(_POINTS_KEPT // (self.size(state) * task.slots), 1), _MOST_STEPS_APART)

    def alone(self, state: _State, part: _Part, members: Array) -> tuple[_State, int, Array]:
        descent = jax.tree.map(
            lambda whole, own: whole.at[members].set(own, mode="drop"), state.descent, part.descent
        )
        phase = part.phases[0]
        return state._replace(descent=descent, phase=phase), 2 * self.size(state), phase < _CYCLE_END

    def joined(self, task: Task, state: _State, parts: _Part, key: Array, progress: Progress) -> Step:
        descent, scores, phases = parts
        phase, shake = phases[0], jax.random.split(key)[1]
        best = state.best._replace(
            xy=jnp.where((scores > state.best_scores)[:, None, None], descent.layouts.xy, state.best.xy)
        )
        state = _State(descent, state.length, phase, best, jnp.maximum(scores, state.best_scores))
        state = jax.lax.cond(
            phase >= _CYCLE_END, lambda: self._cycle(task, shake, best, state.best_scores), lambda: state
        )
        return Step(state, state.best, state.best_scores, 2 * len(scores))

    def _cycle(self, task: Task, key: Array, best: Design, scores: Array, first: bool = False) -> _State:
        size, (of_length, of_shift) = len(scores), jax.random.split(key)
        if not first:  # the better half goes on, twice over
            survivors = jnp.resize(fittest(scores, (size + 1) // 2), (size,))
            best, scores = best.take(survivors), scores[survivors]
        length = task.pitch * jnp.maximum(self.shake * 10 ** -jax.random.uniform(of_length, (size,)), 0.01)
        shift = 0.5 * length[:, None, None] * jax.random.normal(of_shift, best.xy.shape) * (self.shake > 0)
        shaken = best._replace(xy=best.xy + (shift.at[0].set(0) if first else shift))
        descent = Descent.begin(shaken, self.optimizer or adam())
        # Some transformations start with weak types, which a step makes strong.
        descent = jax.tree.map(lambda leaf: jnp.asarray(leaf, leaf.dtype), descent)
        return _State(descent, length, jnp.float32(0), best, scores)

    @property
    def settings(self) -> dict[str, object]:
        return vars(self) | {"optimizer": "adam" if self.optimizer is None else "custom"}
