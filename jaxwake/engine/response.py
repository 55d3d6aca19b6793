"""A fast path: mean power as a function of the total of the wake sums.

When the wake is separable (W = 1), a turbine's mean power in a sector depends on one number, the
total G. Fitting that function once takes the sum over speeds out of the hot loop. Each form is
checked against the sum when it is made, and is not used if it misses its bound.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxwake.engine.curves import read
from jaxwake.engine.farm import Farm, Grid, ScaledWeibull
from jaxwake.engine.numerics import horner, lookup
from jaxwake.model.problem import Problem

ACCURATE_BOUND = 5e-5
"""The worst error of `accurate`, at any G, as a part of a turbine's unwaked mean power."""
ROUGH_BOUND = 1e-2
"""The same for `rough`, at deficits up to a half."""

_CELLS = 8192
_FEWEST_SPEEDS = 3  # fewer are summed faster than they are looked up


class Table(NamedTuple):
    """Even in G / (1 + G), which covers every G and is finest where wakes are weak."""

    values: Any  # [K, cells + 1]

    def __call__(self, sector: Array, total: Array) -> Array:
        """Mean kW [N, D, P], weighted by the sector's frequency."""
        cells = self.values.shape[1] - 1
        place = total / (1 + total) * cells
        cell = jnp.clip(jnp.floor(place), 0, cells - 1)
        index = cell.astype(jnp.int32) + sector[:, None] * (cells + 1)
        low = lookup(self.values.ravel(), index)
        return low + (lookup(self.values.ravel(), index + 1) - low) * (place - cell)


class Polynomial(NamedTuple):
    """About five times faster than a table, and smooth."""

    coefficients: Any  # [degree + 1, K], in 2·G / `most` − 1
    per_total: Any  # 2 / `most`, the G that stops the wind

    def __call__(self, sector: Array, total: Array) -> Array:
        """Mean kW [N, D, P], weighted by the sector's frequency."""
        coefficients = jax.lax.optimization_barrier(self.coefficients[:, sector, None])  # gathered once
        return horner(coefficients, jnp.minimum(total * self.per_total - 1, 1))


def accurate(problem: Problem, farm: Farm) -> Polynomial | Table | None:
    """A response within `ACCURATE_BOUND`, or None: a curve with a step in it cannot be interpolated."""
    if not _applies(farm):
        return None
    if isinstance(farm.climate, ScaledWeibull):  # smooth, where a sum over speeds has corners
        part = (1 - np.cos(np.linspace(0, np.pi, 400))) / 2
        if fit := _polynomial(problem, farm, 18, part, np.ones(len(part)), ACCURATE_BOUND, 1.0):
            return fit
    return _table(problem, farm)


def rough(problem: Problem, farm: Farm) -> Polynomial | Table | None:
    """The fastest response within `ROUGH_BOUND`, fitted best to weak wakes: for searching."""
    if not _applies(farm):
        return None
    part = np.linspace(0.03, 1, 400) ** 2
    return _polynomial(problem, farm, 10, part, 1 / (0.1 + part), ROUGH_BOUND, 0.5) or _table(problem, farm)


def _table(problem: Problem, farm: Farm) -> Table | None:
    place = np.minimum(np.arange(2 * _CELLS + 1) / (2 * _CELLS), 1 - 1e-9)
    twice = _mean_power(problem, farm, place / (1 - place))
    values = twice[:, ::2]
    # A kink or a step anywhere in a cell shows at its middle with at least half its worst error.
    error = 2 * np.abs(twice[:, 1::2] - (values[:, :-1] + values[:, 1:]) / 2).max(axis=1).sum()
    return Table(values) if error <= ACCURATE_BOUND * values[:, 0].sum() else None


def _polynomial(
    problem: Problem,
    farm: Farm,
    degree: int,
    part: np.ndarray,
    weight: np.ndarray,
    bound: float,
    up_to: float,
) -> Polynomial | None:
    """A fit at these parts of the G that stops the wind, if it keeps the bound for parts `up_to`."""
    exact = _mean_power(problem, farm, part / farm.gain.max())
    coefficients = np.polyfit(2 * part - 1, exact.T, degree, w=weight)
    fitted = horner(coefficients.astype(np.float32), (2 * part[:, None] - 1).astype(np.float32))
    error = np.abs(fitted - exact.T)[part <= up_to].max(axis=0).sum()
    return Polynomial(coefficients, 2 * farm.gain.max()) if error <= bound * exact[:, 0].sum() else None


def _applies(farm: Farm) -> bool:
    separable = farm.wake_speeds == 1 and farm.kinds is None and not farm.local
    many_speeds = isinstance(farm.climate, ScaledWeibull) or len(farm.speeds) >= _FEWEST_SPEEDS
    return separable and many_speeds and farm.gain.max() > 0 and not isinstance(farm.climate, Grid)


def _mean_power(problem: Problem, farm: Farm, totals: np.ndarray) -> np.ndarray:
    """The energy integral [K, totals] of `energy.py`, on the host, where it needs no compiling."""
    left = np.maximum(1 - totals[:, None] * farm.gain, 0)
    wind = farm.climate
    if not isinstance(wind, ScaledWeibull):
        return (read(problem.turbines[0].power_kw, farm.speeds * left) @ wind).T
    ratio = wind.edges / np.maximum(left, 1e-6)
    sectors = zip(wind.frequency, wind.scale, wind.shape, strict=True)
    return np.array([f * np.exp(-((ratio / a) ** k)) @ wind.rise[0] for f, a, k in sectors])
