"""The annealing stage of `auto`: its temperatures, its cycles and the culling of its chains."""

import math
from typing import NamedTuple

import jax
import numpy as np

from jaxwake_optimizers.design import Design
from jaxwake_optimizers.methods.auto.lattices import random_layouts
from jaxwake_optimizers.methods.auto.operators import Batch, Operators
from jaxwake_optimizers.methods.auto.packed import FEW, is_crowded
from jaxwake_optimizers.methods.auto.raster import RegionGrid
from jaxwake_optimizers.operators.selection import joined

# Temperatures, in units of `Cooling.spread`. A warm job keeps the structure of a good start; a hot
# one starts from random layouts.
_WARM, _HOT, _COLD = 0.04, 0.1, 0.001
_SHORT_HOT, _SHORT_COLD = 0.4, 0.01  # only this temperature moves points from one shore to another
_GENTLE, _FROZEN = 0.012, 0.0003  # for a large layout, which has no time to recover from more
_TURNOVER = 2.0  # how many times in a cycle the worst chains give way to copies of the best
# Sweeps for each point. Given more time, new cycles find more than a slower one does.
_CYCLE_SWEEPS, _SHORT_SWEEPS = 70, 15
_EXPLORING = 0.5  # of the stage goes to short cycles, if half a full cycle fits in the rest
_SPREAD_OF_LOSS = 1.5  # in a crowded layout, which has no random ones to compare with
_TYPICAL_LOSS = 0.1
_TRYING, _MOST_TRIALS, _TRIAL_SWEEPS = 0.25, 3, 0.12  # the same for short cycles from the best starts


class Cooling(NamedTuple):
    """The plan of the stage: short, hot cycles explore different basins, and full ones follow."""

    spread: float
    """How much the score varies among random layouts, for each point; less if good ones lose little."""
    short_cycles: int
    cycles: int
    from_leaders: bool = False
    """True if there is no time to get anywhere from random layouts. The short cycles are then cool, and each
    tries another of the best starts, since a start's score is a poor guide to where annealing takes it."""

    def _cycles_over(self, part: float) -> float:
        turn = (_TRYING if self.from_leaders else _EXPLORING) if self.short_cycles else 0.0
        return float(np.interp(part, [0, turn, 1], [0, self.short_cycles, self.short_cycles + self.cycles]))

    def cycle_at(self, part: float) -> int:
        return min(int(self._cycles_over(part)), self.short_cycles + self.cycles - 1)

    def advance(self, job: Operators, chains: Batch, hot: bool, begin: float, end: float) -> Batch:
        """One round of annealing, between two parts of the whole stage."""
        cycle = self.cycle_at((begin + end) / 2)
        short = cycle < self.short_cycles
        top, cold = (_SHORT_HOT, _SHORT_COLD) if short else (_HOT if hot else _WARM, _COLD)
        if self.from_leaders:
            top, cold = 2 * _GENTLE if hot and not short else _GENTLE, _FROZEN
        begin, end = np.clip([self._cycles_over(part) - cycle for part in (begin, end)], 0, 1)
        first, last = (self.spread * top * (cold / top) ** part for part in (begin, end))
        moved, size = (job.repair(job.anneal(chains, first, last, job.visits_per_round)), len(chains.scores))
        order = np.argsort(-moved.scores)
        culled = min(job.random.poisson(_TURNOVER * (end - begin) * size), size // 2)
        return moved.take(np.concatenate([order[: size - culled], order[:culled]]))


def plan_cooling(job: Operators, grid: RegionGrid, best: Batch, rounds: float) -> Cooling:
    """The plan for layouts like the best so far, to be carried out in about so many rounds."""
    task, count = job.task, int(best.layouts.mask.sum())
    loss = 1 - float(task.scoring.total_for(best.scores, count, np)) / count
    if task.limits.options is not None:  # a point's own yield then depends on its option
        loss = _TYPICAL_LOSS
    crowded = is_crowded(task, grid, count)
    spread = (
        _SPREAD_OF_LOSS * float(np.clip(loss, 0.01, 0.3))
        if crowded
        else _spread(job, grid, best.layouts, loss)
    )
    if job.round.timed:  # the plan needs this device's speed
        chains = jax.tree.map(lambda field: np.repeat(field[None], job.size, axis=0), best)
        for visits in (0, -(-job.visits_per_round // 8)):  # the first call may have to compile
            job.anneal(chains, _COLD * spread, _COLD * spread, visits)
    sweeps = rounds * job.visits_per_round / (task.slots * count)
    exploring = _EXPLORING if (1 - _EXPLORING) * sweeps >= 0.5 * _CYCLE_SWEEPS else 0.0
    if crowded or (task.slots > FEW and not exploring):
        return Cooling(spread, min(int(_TRYING * sweeps / _TRIAL_SWEEPS), _MOST_TRIALS), 1, True)
    short_cycles = int(exploring * min(sweeps / _SHORT_SWEEPS, rounds / 2))
    cycles = int((1 - exploring) * min(sweeps / _CYCLE_SWEEPS, rounds / 4))
    return Cooling(spread, short_cycles, max(1, cycles))


def _spread(job: Operators, grid: RegionGrid, best: Design, loss: float) -> float:
    """The `Cooling.spread` of layouts with as many points as the best one, which has this loss."""
    task, count = job.task, int(best.mask.sum())
    mask = np.tile(np.arange(task.slots) < count, (job.size, 1))
    choice = (
        None if best.choice is None else np.tile(np.resize(best.choice[best.mask], task.slots), (job.size, 1))
    )
    draws = (random_layouts(task, grid, job.random, job.size) for _ in range(-(-12 // job.size)))
    drawn = joined(*(job.repair(Design(layouts.xy, mask, choice)) for layouts in draws))
    scores = drawn.scores[drawn.feasible]
    deviation = max(float(scores.std()) / math.sqrt(count), 1e-5) if len(scores) > 3 else 0.03
    # Where a good layout loses little, what separates it from a better one is small too. A change
    # of count is a large step all the same.
    if loss > 0 and task.fewest == task.slots:
        return float(np.clip(2.5 * loss, deviation / 8, deviation))
    return deviation
