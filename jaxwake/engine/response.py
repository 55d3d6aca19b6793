"""A fast path: mean power as a function of the total of the wake sums.

When the wake is separable (W = 1), a turbine's mean power in a sector depends on one number, the
total G. Fitting that function once takes the sum over speeds out of the hot loop. Each form is
checked against the sum when it is made, and is not used if it misses its bound.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxwake.engine.farm import Farm, ScaledWeibull
from jaxwake.engine.numerics import at_most, cell_of, horner, interpolated
from jaxwake.engine.resource import Local
from jaxwake.model.turbine import Turbine, read

ACCURATE_BOUND = 5e-5
"""The worst error of `accurate`, at any G, as a part of a turbine's unwaked mean power."""
ROUGH_BOUND = 1e-2
"""The same for `rough`, at deficits up to a half."""

_CELLS, _DEGREE = 8192, 10
_FEWEST_SPEEDS = 3  # fewer are summed faster than they are looked up


class Table(NamedTuple):
    """Even in G / (1 + G), which covers every G and is finest where wakes are weak."""

    lines: Any  # [T · K · cells, 2]: the value at each cell's start, and its rise

    def __call__(self, row: Array, total: Array) -> Array:
        """Mean kW [N, D, P], weighted by the sector's frequency; `row` is type · K + sector."""
        place, first = jax.lax.optimization_barrier((total / (1 + total) * _CELLS, row * _CELLS))
        cell = cell_of(place, _CELLS)
        return interpolated(self.lines, cell.astype(jnp.int32) + first, place - cell)


class Polynomial(NamedTuple):
    """About five times faster than a table, and smooth."""

    coefficients: Any  # [degree + 1, T · K], in 2·G / `most` − 1
    per_total: Any  # 2 / `most`, the G that stops the wind

    def __call__(self, row: Array, total: Array) -> Array:
        coefficients = jax.lax.optimization_barrier(self.coefficients[:, row])  # gathered once
        return horner(coefficients, at_most(total * self.per_total - 1, 1))


def rough(turbines: Sequence[Turbine], farm: Farm) -> Polynomial | Table | None:
    """A polynomial within `ROUGH_BOUND`, fitted best to weak wakes: for searching.

    Even at degree 20 one errs too much in deep wakes to serve as `accurate`.
    """
    if not _applies(farm):
        return None
    part = np.linspace(0.03, 1, 400) ** 2  # of the G that stops the wind
    exact = _mean_power(turbines, farm, part / farm.gain.max())
    coefficients = np.polyfit(2 * part - 1, exact.T, _DEGREE, w=1 / (0.1 + part))
    error = np.abs(horner(coefficients, 2 * part[:, None] - 1) - exact.T)[part <= 0.5].max(axis=0).sum()
    if error > ROUGH_BOUND * exact[:, 0].sum():  # a few speeds leave corners that it cannot follow
        return accurate(turbines, farm)
    return Polynomial(coefficients, 2 * farm.gain.max())


def accurate(turbines: Sequence[Turbine], farm: Farm) -> Table | None:
    """A table within `ACCURATE_BOUND`, or None: a curve with a step in it cannot be interpolated."""
    if not _applies(farm):
        return None
    place = np.minimum(np.arange(2 * _CELLS + 1) / (2 * _CELLS), 1 - 1e-9)
    twice = _mean_power(turbines, farm, place / (1 - place))
    values = twice[:, ::2]
    # A kink or a step anywhere in a cell shows at its middle with at least half its worst error.
    error = 2 * np.abs(twice[:, 1::2] - (values[:, :-1] + values[:, 1:]) / 2).max(axis=1).sum()
    if error > ACCURATE_BOUND * values[:, 0].sum():
        return None
    return Table(np.stack([values[:, :-1], np.diff(values)], axis=-1).reshape(-1, 2))


def _applies(farm: Farm) -> bool:
    separable = farm.wake_speeds == 1 and not farm.local
    many_speeds = isinstance(farm.climate, ScaledWeibull) or len(farm.speeds) >= _FEWEST_SPEEDS
    return separable and many_speeds and farm.gain.max() > 0 and not isinstance(farm.climate, Local)


def _mean_power(turbines: Sequence[Turbine], farm: Farm, totals: np.ndarray) -> np.ndarray:
    """The energy integral [T · K, totals] of `energy.py`, on the host, where it needs no compiling."""
    left = np.maximum(1 - totals[:, None] * farm.gain, 0)
    wind = farm.climate
    turbines = turbines[: 1 if farm.kinds is None else None]
    if not isinstance(wind, ScaledWeibull):
        return np.concatenate([(read(t.power_kw, farm.speeds * left) @ wind).T for t in turbines])
    ratio = wind.edges / np.maximum(left, 1e-6)
    sectors = list(zip(wind.frequency, wind.scale, wind.shape, strict=True))
    rises = wind.rise[: len(turbines)]
    return np.array([f * np.exp(-((ratio / a) ** k)) @ rise for rise in rises for f, a, k in sectors])
