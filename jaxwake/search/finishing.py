"""The last part of a search that climbed a cheap stand-in: descents on the wake that was asked for.

That wake's gradient over the whole rose is dear, so each step of Adam takes a fresh sample of the directions.
Every round ends with a score over the whole rose.
"""

import math
import time
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxwake.core.problem import Problem
from jaxwake.engine.build import search_farm
from jaxwake.engine.farm import Farm, Rose
from jaxwake.engine.kernels import choose
from jaxwake.runtime.numerics import astype
from jaxwake.search.task import WindTask
from jaxwake_optimizers.method import Method, Progress, Step, method
from jaxwake_optimizers.operators import keys
from jaxwake_optimizers.operators.descent import Schedule, advance, pitch
from jaxwake_optimizers.run import driver
from jaxwake_optimizers.run.background import Background
from jaxwake_optimizers.run.steps import Outcome
from jaxwake_optimizers.task import Layouts, Task

_SHARE = 0.25  # of a search's time, or of its iterations
# Past these limits a descent would hardly begin, and the wake that was asked for only ranks the finalists.
_MOST_TURBINES, _FEWEST_SECONDS = 400, 15
_UNHURRIED_SECONDS = 50  # a shorter search compiles quickly, and runs more slowly
_CHAINS = {0.0: 8, 0.25: 4, 0.5: 2}  # how many go on, from each part of the descents
_MOST_STEPS, _PAIRS_IN_ROUND = 24, 160_000
_DIRECTIONS, _SPEEDS, _DIRECTIONS_AT_ALL_SPEEDS = 96, 2, 16
_FIRST_STEP, _LAST_STEP = 0.04, 0.002  # in mean distances between turbines


@dataclass(eq=False)
class Finish:
    """Shares a search's budget between the method and the descents, and runs both."""

    task: WindTask  # with the rough one's scale of scores
    rough_iterations: int | None
    iterations: int | None
    seconds: float | None
    deadline: float
    prepared: Future | None = None

    @staticmethod
    def of(
        problem: Problem,
        rough: WindTask,
        iterations: int | None,
        time_limit: float | None,
        seconds_left: float | None,
    ) -> "Finish | None":
        if (
            rough.slots > _MOST_TURBINES
            or (time_limit or math.inf) < _FEWEST_SECONDS
            or rough.without_gradient
        ):
            return None
        farm = jax.device_put(astype(search_farm(problem, faithful=True), "float32"))
        hurried = (time_limit or math.inf) < _UNHURRIED_SECONDS
        task = replace(rough, farm=replace(farm, used_once=hurried), rough_farm=rough.farm, spread=False)
        own = iterations and int(_SHARE * iterations)
        deadline = time.monotonic() + (math.inf if seconds_left is None else seconds_left)
        return Finish(
            task, iterations and iterations - (own or 0), own, time_limit and _SHARE * time_limit, deadline
        )

    def prepare(self, background: Background) -> None:
        self.prepared = self.prepared or background.thread()(partial(_warm_up, self.task))

    def after(
        self,
        run: Callable[..., Outcome],
        seed: int,
        tell: Callable[[float, float], None],
        background: Background,
    ) -> Outcome:
        def left(kept: float) -> float | None:
            return None if self.seconds is None else self.deadline - time.monotonic() - kept

        rough = run(
            self.rough_iterations,
            left(self.seconds or 0),
            report=lambda part, score: tell(part * (1 - _SHARE), score),
        )
        if rough.stopped_by == "interrupted" or not len(rough.finalists.xy):
            return rough
        finished = driver.run(
            self.task,
            _Descents(),
            seed,
            self.iterations,
            left(0),
            rough.finalists,
            report=lambda part, score: tell(1 - _SHARE * (1 - part), score),
            may_give_up=True,
            background=background,
        )
        return _as_one(rough, finished)


def _drawn(importance: Array, count: int, key: Array) -> tuple[Array, Array]:
    """Evenly spread indices, and the factors by which a sum over them is the whole sum on average."""
    chance = importance / importance.sum()
    marks = (jnp.arange(count) + jax.random.uniform(key)) / count
    drawn = jnp.searchsorted(jnp.cumsum(chance), marks, method="compare_all").clip(max=len(chance) - 1)
    return drawn, 1 / (count * jnp.maximum(chance[drawn], 1e-9))


def _sampled(task: WindTask, key: Array) -> Farm:
    """A farm of a few directions and speeds, whose gradient is that of the whole on average.

    Speeds are drawn where the power curve is steep. That spoils the energy, which a custom objective reads.
    """
    farm, (of_directions, of_speeds) = task.farm, jax.random.split(key)
    is_table, directions = isinstance(farm.climate, Array), _DIRECTIONS_AT_ALL_SPEEDS
    often = farm.climate.sum(axis=0)[farm.rose.sector] if is_table else 1
    if is_table and task.additive and farm.local_thrust and len(farm.speeds) > _SPEEDS:
        slope = farm.curves.power(farm.speeds, 0) - farm.curves.power(0.8 * farm.speeds, 0)
        slope = jnp.abs(slope) + 1e-3 * jnp.abs(slope).max() + 1e-9
        drawn, factor = _drawn(farm.climate.sum(axis=1) * slope, _SPEEDS, of_speeds)
        by_speed = {name: getattr(farm, name) for name in ("speeds", "gain", "turbulence")}
        farm = replace(
            farm,
            climate=farm.climate[drawn] * factor[:, None],
            **jax.tree.map(lambda field: field[drawn], by_speed),
        )
        directions = _DIRECTIONS
    if len(farm.rose.east) <= 1.5 * directions or choose.needs_whole_rose(farm):
        return farm
    drawn, factor = _drawn(farm.rose.weight * often, directions, of_directions)
    few = Rose(*(field[drawn] for field in farm.rose))
    return replace(farm, rose=few._replace(weight=few.weight * factor), compass=None, mirrored=False)


def _adam() -> Any:
    import optax

    return optax.adam(1.0, b1=0.9, b2=0.99)  # long memories, since the gradients are noisy


class _Chain(NamedTuple):
    layouts: Layouts  # of one
    memory: Any


def _descended(task: WindTask, chain: _Chain, seed: Array, steps: Array, parts: Array) -> _Chain:
    schedule = Schedule(_FIRST_STEP * pitch(task), _LAST_STEP * pitch(task), 0.0)

    def step(number: Array, chain: _Chain) -> _Chain:
        few = replace(task, farm=_sampled(task, jax.random.fold_in(keys.key(seed), number)))
        part = parts[0] + (parts[1] - parts[0]) * (number + 1) / steps
        return _Chain(*advance(few, _adam(), *chain, *schedule.at(part)))

    return jax.lax.fori_loop(0, steps, step, chain)


def _scored(task: WindTask, layouts: Layouts, seed: Array) -> tuple[Layouts, Array]:
    repaired = task.repair(keys.key(seed), layouts)
    return repaired, task.feasible_score(repaired)


def _fresh(layouts: Layouts) -> _Chain:
    return _Chain(layouts, jax.vmap(_adam().init)(layouts.xy))


def _warm_up(task: WindTask) -> None:
    anywhere = Layouts(np.zeros((1, task.slots, 2), np.float32), np.ones((1, task.slots), bool))
    task.runtime.compiled(_descended)(
        task, _fresh(anywhere), np.int32(0), np.int32(0), np.zeros(2, np.float32)
    )
    task.runtime.compiled(_scored)(task, anywhere, np.int32(0))


@method
class _Descents(Method):
    """It starts from several layouts. Its state is a chain from each, and their scores."""

    name = "finishing"
    on_device = False

    def init(self, task: Task, key: Array, start: Layouts | None) -> Step:
        assert start is not None
        each = [start.take(slice(index, index + 1)) for index in range(len(start.xy))]
        layouts, scores = _joined(task.runtime.map(partial(_score, task, 0), each))
        return Step(([_fresh(one) for one in each], scores), layouts, scores, len(each))

    def step(self, task: Task, state: Any, key: Array, progress: Progress) -> Step:
        kept = min(count for part, count in _CHAINS.items() if progress.begin >= part)
        state = [state[0][index] for index in np.argsort(-state[1], kind="stable")[:kept]]
        steps = np.int32(np.clip(_PAIRS_IN_ROUND // task.slots**2, 1, _MOST_STEPS))
        parts = np.array([progress.begin, progress.end], np.float32)
        seeds = np.random.default_rng(jax.random.key_data(key).tolist()).integers(2**31, size=len(state))

        def one_round(job: tuple[_Chain, int]) -> tuple[_Chain, Any]:
            chain = task.runtime.compiled(_descended)(task, job[0], np.int32(job[1]), steps, parts)
            return chain, _score(task, job[1], chain.layouts)

        chains, scored = zip(*task.runtime.map(one_round, zip(state, seeds, strict=True)), strict=True)
        layouts, scores = _joined(scored)
        return Step((chains, scores), layouts, scores, len(state) * (int(steps) + 1))


def _score(task: Task, seed: int, layouts: Layouts) -> Any:
    return jax.device_get(task.runtime.compiled(_scored)(task, layouts, np.int32(seed)))


def _joined(parts: Any) -> tuple[Layouts, np.ndarray]:
    return jax.tree.map(lambda *arrays: np.concatenate(arrays), *parts)


def _as_one(rough: Outcome, finished: Outcome) -> Outcome:
    """Both parts as one run. The stand-in's history is scaled to meet the first true score."""
    if not len(finished.finalists.xy):
        return rough._replace(stopped_by=finished.stopped_by)
    earlier = rough.history * [1, finished.history[0, 1] / rough.history[-1, 1]]
    later = finished.history[1:] + np.array([rough.iterations, 0])
    return finished._replace(
        finalists=finished.finalists.take(slice(1)),
        history=np.concatenate([earlier, later]),
        iterations=rough.iterations + finished.iterations,
        evaluations=rough.evaluations + finished.evaluations,
        state=rough.state,
    )
