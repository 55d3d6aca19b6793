"""A cable length that is cheap to work out and follows the routed one. In NumPy or JAX.

Each turbine links to its nearest neighbour among those that are nearer to a substation, or to the substation
itself. This spanning tree needs no loop, and is about the length with long strings. With short strings the
feeders dominate: the sum of all distances to a substation, over the string size. The root of the sum of both
squares fitted 160 routed layouts of 12 to 100 turbines in strings of 3 to 14 within 4% (RMS).
The distances to a substation go round obstacles, and free substations follow the layout.
"""

from typing import NamedTuple

import jax
import numpy as np
from jax import Array

from jaxwake.cables.detours import Detours, apart, detours_to
from jaxwake.cables.substations import FreeSubstations, free_substations
from jaxwake.core.collection import Collection
from jaxwake.core.problem import Problem
from jaxwake.core.turbine import Turbine, read
from jaxwake.core.wind import Wind, sector_probabilities
from jaxwake.runtime.numerics import Numbers, unfused

_FEEDER = 1.1
_WINDING = 1.15  # a turbine's way along its string, over its distance to the substation
_MOST_LOSS = 0.9
_SPEEDS = np.arange(1.0, 41)


class Estimated(NamedTuple):
    length_m: Numbers
    investment: Numbers  # 0 if the cables have no price
    loss: Numbers  # the fraction of the energy; 0 if they have no resistance


class CableEstimate(NamedTuple):
    """A pytree that an objective can keep. Its coordinates are about the problem's origin."""

    substations: Numbers | FreeSubstations
    detours: Detours | None
    by_type: Numbers
    """[3, T], for each type of turbine: its part of a full string, a metre's mean price, and the fraction of
    its energy that it loses for each metre of its distance to the substation."""
    types: Numbers  # [N] indices into `Problem.turbines`, or [1] if all turbines are alike

    def for_types(self, types: Numbers) -> "CableEstimate":
        return self._replace(types=types)

    def of(self, xy: Numbers, mask: Numbers) -> Estimated:
        """For one layout [N, 2]."""
        xp, (x, y), count = xy.__array_namespace__(), xy.T, mask.sum().astype(xy.dtype) + 1e-9
        each = xp.asarray(self.by_type)[:, self.types]
        part, price, loss_per_m = each[:, 0] if len(self.types) == 1 else (each * mask).sum(axis=1) / count
        tree, star = _tree_and_star_m(x, y, mask, self._squared_home(x, y, mask), self.detours is not None)
        length = xp.minimum(xp.sqrt(tree**2 + (_FEEDER * star * part) ** 2 + 1e-6), star)
        return Estimated(length, price * length, xp.minimum(loss_per_m * star / count, _MOST_LOSS))

    def _squared_home(self, x: Numbers, y: Numbers, mask: Numbers) -> Numbers:
        """The square of each turbine's distance to the nearest substation."""
        if isinstance(self.substations, FreeSubstations):
            east, north, source = apart(*self.substations.of(x, y, mask))
        else:
            (east, north), source = self.substations.T, np.arange(len(self.substations), dtype=np.int32)
        squared = (x[:, None] - east) ** 2 + (y[:, None] - north) ** 2
        if self.detours is not None:
            squared = ((squared + 1e-6) ** 0.5 + self.detours.at(source, x, y)) ** 2
        return apart(squared.min(axis=1))[0]


def estimate_for(problem: Problem, placed: np.ndarray | None = None) -> CableEstimate:
    """The estimate of a problem that has cables. Its free substations may be `placed` [S, 2] already."""
    collection = problem.collection
    assert collection is not None
    substations: np.ndarray | FreeSubstations = collection.substations - problem.origin
    if not collection.free:
        detours = detours_to(problem, collection.substations - problem.origin)
    else:
        free, detours = free_substations(problem, collection.free)
        substations = free
        if placed is not None:
            substations = placed - problem.origin
            detours = detours and detours._replace(extra_m=detours.extra_m[free.disc_of(*substations.T)])
    prices = collection.prices(problem.costs)
    by_type = [_figures(collection, prices, turbine, problem.wind) for turbine in problem.turbines]
    return CableEstimate(substations, detours, np.transpose(by_type), np.array(problem.own_types, np.int32))


def _figures(collection: Collection, prices: np.ndarray | None, turbine: Turbine, wind: Wind) -> list[float]:
    """A column of `by_type`. Every load needs about equal cable, and the full load double."""
    carried = collection.carried(turbine.rated_mw)
    loads = np.arange(1, max(carried[-1], 1) + 1)
    types = np.searchsorted(carried, loads).clip(max=len(carried) - 1)
    shares = (1 + (loads == loads[-1])) / (len(loads) + 1)
    price, loss_per_m = 0.0 if prices is None else shares @ prices[types], 0.0
    if collection.ohm_per_km:
        chance = sector_probabilities(wind, np.append(0, _SPEEDS) + 0.5).sum(axis=0)
        mw = read(turbine.power_kw, turbine.speed_up * _SPEEDS) / 1000
        per_mw = shares @ (collection.loss_per_m[types] * loads**2) / (shares @ loads)
        loss_per_m = _WINDING * per_mw * (chance @ mw**2) / max(chance @ mw, 1e-9)
    return [1 / len(loads), price, loss_per_m]


def _tree_and_star_m(
    x: Numbers, y: Numbers, mask: Numbers, home: Numbers, has_detours: bool
) -> tuple[Numbers, Numbers]:
    """The length of the spanning tree, and the sum of the distances whose squares are `home`."""
    xp, home_m = x.__array_namespace__(), (home + 1e-6) ** 0.5
    rank = xp.where(mask, home + 1, 1e30) * (1 + 3e-7 * xp.arange(len(x), dtype=x.dtype))  # breaks ties
    home_m, rank = apart(home_m, rank)
    squared = (x[:, None] - x) ** 2 + (y[:, None] - y) ** 2
    if has_detours:  # a link round an obstacle is at least as long as its ends' distances differ
        nearer = (home_m[:, None] - home_m) ** 2
        squared = xp.where(squared < nearer, nearer, squared)
    squared = xp.where(rank[:, None] < rank, squared, home)
    link = squared.min(axis=0) if xp is np else _least(squared)
    return (xp.sqrt(xp.minimum(link, home) + 1e-6) * mask).sum(), (home_m * mask).sum()


@jax.custom_jvp
def _least(squared: Array) -> Array:
    """The minimum along the first axis. Positive floats keep their order as integers, which vectorize."""
    whole = unfused(squared).view(f"int{8 * squared.dtype.itemsize}")
    return whole.min(axis=0).view(squared.dtype)


_least.defjvp(lambda values, tangents: jax.jvp(lambda squared: squared.min(axis=0), values, tangents))
