"""The speeds in slabs, in such an order that those at which every turbine gives rated power come last.

There thrust falls as the wind rises, so wakes only get weaker. Once even twice the deepest wake leaves a
turbine at rated power, the slabs that are left need no sweep.
"""

from typing import NamedTuple

import numpy as np

from jaxwake.core.turbine import Turbine, as_table, read
from jaxwake.engine.farm import Farm
from jaxwake.engine.wake_graph.sweep import SLAB

_FLAT = 1e-9  # of rated power
_MARGIN = 2


class Slabs(NamedTuple):
    speeds: np.ndarray  # [slabs, SLAB], as indices into the farm's. The last is repeated to fill its slab
    place: np.ndarray  # [S]: where each of the farm's speeds is among them
    deepest: np.ndarray  # [slabs]: a total deficit at its last speed below which no later slab needs a sweep
    rated_kw: np.ndarray  # [T]

    @staticmethod
    def of(farm: Farm, turbines: tuple[Turbine, ...]) -> "Slabs":
        """The turbines' curves are against the farm's speeds."""
        first, last, rated_kw = np.transpose([_plateau(turbine) for turbine in turbines])
        rated = (farm.speeds > first.max()) & (farm.speeds <= last.min()) & farm.wake.is_built_in
        order = np.lexsort([farm.speeds, rated])
        speeds = np.pad(order, (0, -len(order) % SLAB), "edge").reshape(-1, SLAB)
        room = 1 - first.max() / np.maximum(farm.speeds, 1e-9)
        return Slabs(speeds, np.argsort(order), np.where(rated, room / _MARGIN, 0)[speeds[:, -1]], rated_kw)


def _plateau(turbine: Turbine) -> tuple[float, float, float]:
    """The speeds between which power stays at its peak and thrust never rises, and that power."""
    power = as_table(turbine.power_kw)
    speeds = np.union1d(power.speeds, as_table(turbine.ct).speeds)
    flat = read(power, speeds) >= (1 - _FLAT) * power.peak
    end = np.flatnonzero(flat)[-1]
    breaks = ~flat[:end] | (np.diff(read(turbine.ct, speeds[: end + 1])) > 0)
    return speeds[np.flatnonzero(breaks).max(initial=-1) + 1], speeds[end], power.peak
