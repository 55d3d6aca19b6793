"""Shear, air density and turbulence from a record."""

import numpy as np

from jaxwake.climate.cleaning import FASTEST, is_stuck
from jaxwake.core.series import Series, Turbulence

_GAS_CONSTANT = 287.05  # of dry air, J/(kg·K)
_GRAVITY, _LAPSE = 9.80665, 0.0065  # m/s², and K/m in the standard atmosphere
_RUNNING = 3.0  # m/s; slower winds give no energy, and their shear is another
_FEWEST = 10  # records that make a mean


def shear(series: Series, weight: np.ndarray) -> float | None:
    """The exponent of the power law through the mean speeds of the times at which all heights have one."""
    if len(series.levels) < 2:
        return None
    speeds = np.array([*series.levels.values()])
    usable = [(level > 0) & (level <= FASTEST) & ~is_stuck(level) for level in speeds]
    shared = np.all(usable, axis=0) & (speeds.mean(axis=0) > _RUNNING)
    if shared.sum() < _FEWEST:
        return None
    means = np.average(speeds[:, shared], axis=1, weights=weight[shared])
    return round(float(np.polyfit(np.log([*series.levels]), np.log(means), 1)[0]), 4)


def density(
    pascal: np.ndarray, kelvin: np.ndarray, above_barometer_m: float, above_thermometer_m: float
) -> np.ndarray:
    """Of dry air in kg/m³, at some height above the two sensors."""
    kelvin = kelvin - _LAPSE * above_thermometer_m
    return (
        pascal * np.exp(-_GRAVITY * above_barometer_m / (_GAS_CONSTANT * kelvin)) / (_GAS_CONSTANT * kelvin)
    )


def mean_density(values: np.ndarray | None, weight: np.ndarray) -> float | None:
    """None unless most records have one that air can have."""
    if values is None or not weight[usable := (values > 0.6) & (values < 1.6)].sum() > 0.5 * weight.sum():
        return None
    return round(float(np.average(values[usable], weights=weight[usable])), 4)


def turbulence(
    speed: np.ndarray, intensity: np.ndarray | None, weight: np.ndarray, fewest: int = _FEWEST
) -> Turbulence | None:
    """The mean in each bin of 1 m/s that has enough records."""
    if intensity is None:
        return None
    usable = (intensity > 0) & (intensity < 1) & (speed >= 0.5) & (weight > 0)
    bins = np.floor(speed[usable] + 0.5).astype(int)
    enough = np.flatnonzero(np.bincount(bins) >= fewest)
    sums, weights = (np.bincount(bins, values[usable]) for values in (intensity * weight, weight))
    return Turbulence(enough.astype(float), sums[enough] / weights[enough]) if len(enough) else None
