"""A fast path: mean power as a table over the total of the wake sums.

When the wake is separable (W = 1), a turbine's mean power in a sector depends on one number, the
total G. Tabulating that function takes the sum over speeds out of the hot loop. The table is even
in G / (1 + G), which covers every G and is finest where wakes are weak.
"""

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxwake.engine.curves import read
from jaxwake.engine.farm import Farm, Grid, ScaledWeibull
from jaxwake.engine.numerics import lookup
from jaxwake.model.problem import Problem

ERROR_BOUND = 3e-5
"""The worst error that `accurate_table` accepts, as a part of a turbine's unwaked mean power."""

_FINE_CELLS, _COARSE_CELLS = 4096, 512
_FEWEST_SPEEDS = 3  # fewer are summed faster than they are looked up


def read_table(table: Array, sector: Array, total: Array) -> Array:
    """Mean kW, weighted by the sector's frequency. `sector` broadcasts against `total`."""
    cells = table.shape[1] - 1
    place = total / (1 + total) * cells
    cell = jnp.clip(jnp.floor(place), 0, cells - 1)
    index = cell.astype(jnp.int32) + sector * (cells + 1)
    low = lookup(table.ravel(), index)
    return low + (lookup(table.ravel(), index + 1) - low) * (place - cell)


def coarse_table(problem: Problem, farm: Farm) -> np.ndarray | None:
    """A table small enough to stay in cache, with no bound on its error: for searching."""
    return _tabulate(problem, farm, _COARSE_CELLS) if _applies(farm) else None


def accurate_table(problem: Problem, farm: Farm) -> np.ndarray | None:
    """A table within `ERROR_BOUND`, or None: a curve with a step in it cannot be interpolated."""
    if not _applies(farm):
        return None
    twice = _tabulate(problem, farm, 2 * _FINE_CELLS)
    table = twice[:, ::2]
    # A kink or a step anywhere in a cell shows at its middle with at least half its worst error.
    error = 2 * np.abs(twice[:, 1::2] - (table[:, :-1] + table[:, 1:]) / 2).max(axis=1).sum()
    return table if error <= ERROR_BOUND * table[:, 0].sum() else None


def _applies(farm: Farm) -> bool:
    separable = farm.wake_speeds == 1 and farm.kinds is None and not farm.local
    many_speeds = isinstance(farm.climate, ScaledWeibull) or len(farm.speeds) >= _FEWEST_SPEEDS
    return separable and many_speeds and not isinstance(farm.climate, Grid)


def _tabulate(problem: Problem, farm: Farm, cells: int) -> np.ndarray:
    place = np.minimum(np.arange(cells + 1) / cells, 1 - 1e-9)
    left = np.maximum(1 - (place / (1 - place))[:, None] * farm.gain, 0)  # [cells + 1, S]
    wind = farm.climate
    if not isinstance(wind, ScaledWeibull):
        return (read(problem.turbines[0].power_kw, farm.speeds * left) @ wind).T
    ratio = wind.edges / np.maximum(left, 1e-6)
    sectors = zip(wind.frequency, wind.scale, wind.shape, strict=True)
    return np.array([f * np.exp(-((ratio / a) ** k)) @ wind.rise[0] for f, a, k in sectors])
