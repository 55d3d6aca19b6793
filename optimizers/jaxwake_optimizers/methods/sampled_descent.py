"""The last stage of a search on a costly model. Each step of the descent takes a new sample of that model.

First each of the given layouts descends. Then the best so far hops: one point moves to a gap, and all
descend again. Last, the best descends for longer. Every round ends with a score on the whole model.
"""

from functools import partial
from typing import NamedTuple

import jax
import numpy as np
from jax import Array

from jaxwake_optimizers.design import Design
from jaxwake_optimizers.method import HostMethod, Progress, Step, method
from jaxwake_optimizers.operators.descent import Descent, Schedule, adam, descend, repaired_and_scored
from jaxwake_optimizers.operators.selection import joined
from jaxwake_optimizers.task import Task, blank, for_compiling

_CHAINS, _MOST_IN_ROUND, _PAIRS_IN_ROUND = 2, 24, 160_000
_FIRST_STEP, _LAST_STEP = 0.04, 0.002  # in mean distances between points
_HOP_STEPS, _GAP_TRIES = 72, 30
_POLISH_FROM = 0.7  # of the run


class _Chain(NamedTuple):
    descent: Descent | None = None  # of one layout
    steps: int = 0  # since it began, or −1 in the last descent


class _State(NamedTuple):
    waiting: tuple[Design, ...]  # the given layouts that have not descended yet
    best: Design
    best_score: float
    chains: tuple[_Chain, ...]


@method
class SampledDescent(HostMethod[_State]):
    name = "sampled-descent"

    places: tuple[np.ndarray, ...] = ()
    """Sets of places [M, 2] that a point may hop to. Each set is as likely as the others."""

    def state_types(self) -> tuple[type, ...]:
        import optax

        return _State, _Chain, Descent, optax.ScaleByAdamState, optax.EmptyState

    def init(self, task: Task, key: Array, start: Design | None) -> Step:
        assert start is not None
        each = [start.take(slice(index, index + 1)) for index in range(len(start.xy))]
        layouts, scores = joined(*task.runtime.map(partial(_scored, task, 0), each))
        waiting = tuple(each[index] for index in np.argsort(-scores, kind="stable"))
        state = _State(waiting, waiting[0], scores.max(), (_Chain(),) * _CHAINS)
        return Step(state, layouts, scores, len(each))

    def step(self, task: Task, state: _State, key: Array, progress: Progress) -> Step:
        random, waiting = np.random.default_rng(jax.random.key_data(key).tolist()), list(state.waiting)
        steps = int(np.clip(_PAIRS_IN_ROUND // task.slots**2, 1, _MOST_IN_ROUND))
        if progress.budget:  # each chain takes one evaluation more than its steps
            steps = int(np.clip(progress.budget * (1 - progress.begin) / _CHAINS - 1, 1, steps))

        def planned(chain: _Chain) -> tuple[_Chain, np.ndarray]:
            """The chain with this round's steps counted, and the parts of its schedule that they span."""
            if progress.end > _POLISH_FROM:
                parts = np.interp([progress.begin, progress.end], [_POLISH_FROM, 1], [0.2, 1])
                return _Chain(chain.descent if chain.steps < 0 else _begun(state.best), -1), parts
            if chain.descent is None or chain.steps >= _HOP_STEPS:
                chain = _Chain(_begun(waiting.pop(0) if waiting else self._hopped(state.best, random)))
            parts = np.minimum((chain.steps + np.array([0, steps])) / _HOP_STEPS, 1)
            return chain._replace(steps=chain.steps + steps), parts

        def one_round(job: tuple[_Chain, np.ndarray, int]) -> tuple[_Chain, tuple[Design, np.ndarray]]:
            chain, parts, seed = job
            arguments = np.int32(steps), parts.astype(np.float32), np.int32(seed)
            descent = task.runtime.compiled(_descended)(task, chain.descent, *arguments)
            return chain._replace(descent=descent), _scored(task, seed, descent.layouts)

        jobs = [(*planned(chain), int(random.integers(2**31))) for chain in state.chains]
        chains, scored = zip(*task.runtime.map(one_round, jobs), strict=True)
        layouts, scores = joined(*scored)
        if scores[top := scores.argmax()] > state.best_score:
            state = state._replace(best=layouts.take(slice(top, top + 1)), best_score=scores[top])
        state = state._replace(waiting=tuple(waiting), chains=chains)
        return Step(state, layouts, scores, _CHAINS * (steps + 1))

    def _hopped(self, layouts: Design, random: np.random.Generator) -> Design:
        xy, used = np.array(layouts.xy), np.flatnonzero(layouts.mask[0])
        tries = random.choice(self.places[random.integers(len(self.places))], _GAP_TRIES)
        room = np.linalg.norm(tries[:, None] - xy[0, used], axis=-1).min(axis=1)
        xy[0, random.choice(used)] = tries[room.argmax()]
        return layouts._replace(xy=xy)


def warm_up(task: Task) -> None:
    """Compile what the steps need, and do no work."""
    task, zero = for_compiling(task), np.int32(0)
    anywhere = blank(task, 1)._replace(mask=np.ones((1, task.slots), bool))
    task.runtime.compiled(_descended)(task, _begun(anywhere), zero, np.zeros(2, np.float32), zero)
    _scored(task, 0, anywhere)


def _begun(layouts: Design) -> Descent:
    return Descent.begin(layouts, adam(noisy=True))


def _descended(task: Task, start: Descent, steps: Array, parts: Array, seed: Array) -> Descent:
    schedule = Schedule(_FIRST_STEP * task.pitch, _LAST_STEP * task.pitch, 0.0)
    return descend(task, start, schedule, steps, parts, seed)


def _scored(task: Task, seed: int, layouts: Design) -> tuple[Design, np.ndarray]:
    return jax.device_get(task.runtime.compiled(repaired_and_scored)(task, layouts, np.int32(seed))[:2])
