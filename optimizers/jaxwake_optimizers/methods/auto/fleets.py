"""Fleets: how many points a design has of each option. This runs on the host.

Annealing changes one point at a time. So under a cap it cannot trade two small points for a large one, and
it stays near the fleet that it began with. The starts and hops of `auto` therefore try other fleets.
"""

import numpy as np

from jaxwake_optimizers.design import Design
from jaxwake_optimizers.options import CAPACITY
from jaxwake_optimizers.task import Task

_FULL = 0.4  # of the fleets under a cap are as large as it allows
_MIXED = 0.3  # of the random fleets have two options
_TRADE, _WHOLE_OPTION = 0.2, 0.15  # of the exchanges
_MOST_EXCHANGED = 3  # points, or a tenth of them if that is more


def _tables(task: Task) -> tuple[np.ndarray, np.ndarray]:
    """The options on offer, and the sizes of all."""
    assert task.limits.options is not None
    return np.asarray(task.limits.options.offered), np.asarray(task.limits.options.size, float)


def of_one_option(task: Task, gene: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The option and the count that each number from 0 to 1 stands for."""
    offered, sizes = _tables(task)
    place = np.minimum(gene, 1 - 1e-9) * len(offered)
    option, how_many = offered[place.astype(int)], place % 1
    most = np.clip(CAPACITY // np.maximum(sizes[option], 1e-9), task.fewest, task.slots).astype(int)
    how_many = how_many / (1 - _FULL * sizes.any())
    return option, np.minimum(task.fewest + (how_many * (most - task.fewest + 1)).astype(int), most)


def fresh(task: Task, xy: np.ndarray, random: np.random.Generator) -> Design:
    """Points [M, N, 2] as random fleets of one or two options. A repair brings them under the cap."""
    (first, second), (count, _) = of_one_option(task, random.random((2, len(xy), 1)))
    share = random.random(first.shape) * (random.random(first.shape) < _MIXED)
    choice = np.where(random.random(xy.shape[:2]) < share, second, first)
    return Design(xy, np.arange(task.slots) < count, choice)


def best_of_each(layouts: Design, most: int) -> np.ndarray:
    """Of designs with the best first, the indices of the best few that differ in their fleets."""
    assert layouts.choice is not None
    fleets = np.sort(np.where(layouts.mask, layouts.choice, -1), axis=1)
    return np.sort(np.unique(fleets, axis=0, return_index=True)[1])[:most]


def exchanged(task: Task, layouts: Design, anywhere: np.ndarray, random: np.random.Generator) -> Design:
    """Each design with a few points given up for others. Additional points get their places `anywhere`."""
    assert layouts.choice is not None
    xy = np.where(layouts.mask[..., None], layouts.xy, anywhere)
    masks, choices = np.array(layouts.mask), np.array(layouts.choice)
    for mask, choice in zip(masks, choices, strict=True):
        _exchange(task, mask, choice, random)
    return Design(xy, masks, choices)


def _exchange(task: Task, mask: np.ndarray, choice: np.ndarray, random: np.random.Generator) -> None:
    """Changes one design in place."""
    (offered, sizes), used, kind = _tables(task), random.permutation(np.flatnonzero(mask)), random.random()
    alike = choice[used] == choice[used[:1]]
    if kind < _TRADE and not alike.all():
        pair = used[[0, alike.argmin()]]
        choice[pair] = choice[pair[::-1]]
        return
    leaves = np.arange(len(used)) < random.integers(1, max(_MOST_EXCHANGED, len(used) // 10) + 1)
    leaves = alike if kind > 1 - _WHOLE_OPTION else leaves
    option, staying = random.choice(offered), used[~leaves]
    # As many come as would fill the gap, give or take one.
    wanted = sizes[choice[used[leaves]]].sum() / sizes[option] if sizes.any() else leaves.sum()
    coming = max(round(wanted + random.uniform(-1, 1)), task.fewest - len(staying), 0)
    slots = np.concatenate([used[leaves], np.flatnonzero(~mask)])[:coming]
    mask[used[leaves]] = False
    mask[slots], choice[slots] = True, option
    for slot in staying:
        if sizes[choice[mask]].sum() > CAPACITY and mask.sum() > task.fewest:
            mask[slot] = False
