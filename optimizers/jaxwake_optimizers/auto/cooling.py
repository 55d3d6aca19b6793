"""The annealing stage of `auto`: its temperatures, its cycles and the culling of its chains."""

import math
from typing import NamedTuple

import numpy as np

from jaxwake_optimizers.auto.annealing import TRIES
from jaxwake_optimizers.auto.lattices import Survey, random_layouts
from jaxwake_optimizers.auto.workshop import ROUND_NS, Batch, Workshop
from jaxwake_optimizers.task import Layouts, Task

# Temperatures, in units of `Cooling.roughness`. A warm job keeps the structure of a good start; a hot
# one starts from random layouts.
_WARM, _HOT, _COLD = 0.04, 0.1, 0.001
_REHEAT = 1, 6, 3  # from the last cycle backwards: only a hotter one moves points from shore to shore
_TURNOVER = 2.0  # how many times in a cycle the worst chains give way to copies of the best
_CYCLE_SWEEPS = 70  # for each point; given more time, new cycles find more than a slower one does


class Cooling(NamedTuple):
    roughness: float
    """How much the score varies among random layouts, for each point; less if good ones lose little."""
    cycles: int

    def cycle_at(self, part: float) -> int:
        return min(int(part * self.cycles), self.cycles - 1)

    def advance(self, shop: Workshop, chains: Batch, hot: bool, begin: float, end: float) -> Batch:
        """One round of annealing, between two parts of the whole stage."""
        cycle = self.cycle_at((begin + end) / 2)
        top = (_HOT if hot else _WARM) * _REHEAT[(self.cycles - 1 - cycle) % len(_REHEAT)]
        begin, end = np.clip(np.array([begin, end]) * self.cycles - cycle, 0, 1)
        first, last = (self.roughness * top * (_COLD / top) ** part for part in (begin, end))
        moved, lanes = shop.mend(shop.anneal(chains.layouts, first, last, _visits(shop.task))), len(chains.xy)
        order = np.argsort(-moved.scores)
        culled = min(shop.random.poisson(_TURNOVER * (end - begin) * lanes), lanes // 2)
        return moved.take(np.concatenate([order[: lanes - culled], order[:culled]]))


def plan_cooling(shop: Workshop, land: Survey, best: Batch, rounds: float) -> Cooling:
    """For layouts like the best so far, in about so many rounds."""
    task, count = shop.task, int(best.mask.sum())
    mask = np.tile(np.arange(task.slots) < count, (task.lanes, 1))
    draws = (random_layouts(task, land, shop.random, task.lanes) for _ in range(-(-12 // task.lanes)))
    scores = np.concatenate([shop.mend(Layouts(layouts.xy, mask)).scores for layouts in draws])
    scores = scores[scores > 0]
    spread = max(float(scores.std()) / math.sqrt(count), 1e-5) if len(scores) > 3 else 0.03
    # Where a good layout loses little, what separates it from a better one is small too. A change
    # of count is a large step all the same.
    loss = 1 - float(best.scores / np.asarray(task.worth)[count]) / count
    roughness = (
        float(np.clip(2.5 * loss, spread / 8, spread)) if loss > 0 and task.fewest == task.slots else spread
    )
    return Cooling(
        roughness, max(1, int(min(rounds * _visits(task) / (_CYCLE_SWEEPS * task.slots * count), rounds / 4)))
    )


def _visits(task: Task) -> int:
    """In one round; never so few that rebuilding the sums outweighs them."""
    return max(int(ROUND_NS / (task.move_cost * task.lanes * (TRIES + 2) + 5e4)), task.slots // 4, 1)
