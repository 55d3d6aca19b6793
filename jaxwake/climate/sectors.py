"""Sorting records into sectors, as a frequency table or as a Weibull for each."""

import math
from collections.abc import Sequence
from dataclasses import astuple
from itertools import pairwise

import numpy as np

from jaxwake.core.series import Series
from jaxwake.core.turbine import SPEED_TOLERANCE, CubicPower, Curve
from jaxwake.core.turbine import as_table as as_curve
from jaxwake.core.wind import FrequencyTable, WeibullRose

_TABLE_SECTORS, _TABLE_STEP, _FEW_SPEEDS = 36, 0.5, 60
_NARROWEST, _FASTEST = 0.4, 75.0  # m/s
_SHAPES = np.geomspace(0.5, 20, 2000)
_GAMMA = np.array([math.gamma(1 + 3 / shape) for shape in _SHAPES])


def sector_of(direction_deg: np.ndarray, sectors: int) -> np.ndarray:
    """The sector of each direction; the first is centred on north."""
    return np.floor(direction_deg * sectors / 360 + 0.5).astype(int) % sectors


def as_table(
    speed: np.ndarray, direction_deg: np.ndarray, weight: np.ndarray, edges: np.ndarray | None = None
) -> FrequencyTable:
    """Bins of 10°, and of 0.5 m/s or between given edges; or the records' own values, where they are few."""
    speed, direction_deg, weight = (
        values[weight > 0] for values in (speed, direction_deg, weight / weight.max())
    )
    directions, row = np.unique(direction_deg % 360, return_inverse=True)
    if len(directions) > _TABLE_SECTORS:
        directions = np.arange(_TABLE_SECTORS) * 360 / _TABLE_SECTORS
        row = sector_of(direction_deg, _TABLE_SECTORS)
    speeds, column = np.unique(speed, return_inverse=True)
    if len(speeds) > _FEW_SPEEDS:
        # Each bin stands at the mean of its records, so that a logger's rounding cannot shift the mean.
        bins = (
            np.floor(speed / _TABLE_STEP + 0.5) if edges is None else np.searchsorted(edges, speed, "right")
        )
        _, column = np.unique(bins, return_inverse=True)
        speeds = np.bincount(column, speed * weight) / np.bincount(column, weight)
    counts = np.bincount(row * len(speeds) + column, weight, len(directions) * len(speeds))
    return FrequencyTable(directions, speeds, counts.reshape(len(directions), -1) / weight.sum())


def edges_for(curves: Sequence[Curve | CubicPower]) -> np.ndarray:
    """Edges of speed bins about 0.5 m/s wide, at the first curve's points and at every curve's ends.

    Within such a bin the power is linear in speed, so its mean speed gives its mean power.
    """
    points = [0.0]
    for speed in curves[0].speeds if isinstance(curves[0], Curve) else astuple(curves[0])[:2]:
        if speed - points[-1] > _NARROWEST:
            points.append(speed)
    points.append(max(points[-1], _FASTEST) + _TABLE_STEP)
    parts = (
        np.linspace(a, b, max(round((b - a) / _TABLE_STEP), 1), endpoint=False) for a, b in pairwise(points)
    )
    tables = [as_curve(curve) for curve in curves]
    starts = [one.span[0] - SPEED_TOLERANCE for one in tables]
    stops = [one.speeds[one.values != 0][-1] + SPEED_TOLERANCE for one in tables]
    ends, edges = np.array([*starts, *stops]), np.concatenate([*parts])
    return np.union1d(edges[np.abs(edges[:, None] - ends).min(axis=1) > 2 * SPEED_TOLERANCE], ends)


def as_weibulls(series: Series, weight: np.ndarray, sectors: int) -> WeibullRose:
    """A Weibull for each sector. One without wind gets that of all sectors, and no frequency."""
    sector = sector_of(series.direction_deg, sectors)
    fits = []
    for index in range(sectors):
        own = sector == index
        own = own if series.speed[own].any() else slice(None)
        speeds, value = np.unique(series.speed[own], return_inverse=True)
        fits.append(fit_weibull(speeds, np.bincount(value, weight[own])))
    frequency = np.bincount(sector, weight, sectors) / weight.sum()
    scale, shape = np.transpose(fits)
    return WeibullRose(np.arange(sectors) * 360 / sectors, frequency, scale, shape)


def fit_weibull(speeds: np.ndarray, weight: np.ndarray) -> tuple[float, float]:
    """The A and k that preserve the mean cubed speed (the energy) and the time above the mean speed.

    This is the European Wind Atlas's method. `speeds` are distinct and rising, and each stands for a bin.
    """
    weight = weight / weight.sum()
    mean, scales = speeds @ weight, np.cbrt(speeds**3 @ weight / _GAMMA)
    if len(speeds) == 1 or not mean:
        return max(float(scales[-1]), 0.1), float(_SHAPES[-1])
    upper = np.append((speeds[1:] + speeds[:-1]) / 2, 1.5 * speeds[-1] - 0.5 * speeds[-2])
    above = 1 - np.interp(mean, np.append(0, upper), np.append(0, np.cumsum(weight)))
    best = np.abs(np.exp(-((mean / scales) ** _SHAPES)) - above).argmin()
    return float(scales[best]), float(_SHAPES[best])
