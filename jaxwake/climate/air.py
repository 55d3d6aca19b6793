"""Shear, air density and turbulence from a record."""

import numpy as np

from jaxwake.climate.cleaning import FASTEST, is_stuck
from jaxwake.core.series import Series, Turbulence

_GAS_CONSTANT = 287.05  # of dry air, J/(kg·K)
_GRAVITY, _LAPSE = 9.80665, 0.0065  # m/s², and K/m in the standard atmosphere
_SEA_LEVEL_KELVIN = 288.15
_RUNNING = 3.0  # m/s; slower winds give no energy, and have a different shear
_FEWEST = 10  # records needed for a mean
_MOST_DISTINCT = 720  # distinct speeds or directions, beyond which they are rounded


def shear(series: Series, weight: np.ndarray) -> float | None:
    """The power-law exponent fitted to the mean speeds, over the times at which every height has data."""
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
    """The density of dry air in kg/m³, at some height above the two sensors."""
    gas = _GAS_CONSTANT * (kelvin - _LAPSE * above_thermometer_m)
    return pascal * np.exp(-_GRAVITY * above_barometer_m / gas) / gas


def thinning(above_m: float) -> float:
    """The ratio of the density this far above a sensor to that at the sensor, in the standard atmosphere."""
    return (1 - _LAPSE * above_m / _SEA_LEVEL_KELVIN) ** (_GRAVITY / (_GAS_CONSTANT * _LAPSE) - 1)


def mean_density(values: np.ndarray | None, weight: np.ndarray) -> float | None:
    """The weighted mean of the plausible densities; None unless most records have one."""
    if values is None or not weight[usable := (values > 0.6) & (values < 1.6)].sum() > 0.5 * weight.sum():
        return None
    return round(float(np.average(values[usable], weights=weight[usable])), 4)


def turbulence(series: Series, weight: np.ndarray) -> Turbulence | None:
    """The mean intensity by speed, in bins of 1 m/s, and by twelve sectors where there are enough records."""
    if series.intensity is None:
        return None
    usable = (series.intensity < 1) & (series.speed >= 0.5)
    sectors = np.floor(series.direction_deg / 30 + 0.5) % 12 * 30
    columns = np.floor(series.speed + 0.5), sectors, series.intensity, weight
    speed, sector, intensity, weight = (column[usable] for column in columns)
    binned = turbulence_table(speed, sector, intensity, weight, _FEWEST)
    if binned is None:  # no bin has enough records, so take one mean of all
        return turbulence_table(0 * speed + 10, 0 * sector, intensity, weight)
    squared = (intensity - np.interp(speed, binned.speeds, binned.intensity)) ** 2
    counted = weight * (intensity > 0)
    variances = [np.average(squared[speed == one], weights=counted[speed == one]) for one in binned.speeds]
    return binned._replace(deviation=np.sqrt(variances))


def turbulence_table(
    speed: np.ndarray, direction_deg: np.ndarray, intensity: np.ndarray, weight: np.ndarray, fewest: int = 1
) -> Turbulence | None:
    """The mean for each distinct speed and direction. A cell with too few rows takes its speed's mean."""
    usable = (intensity > 0) & (weight > 0) & np.isfinite(intensity + speed + direction_deg)
    speed, direction_deg, intensity, weight = (
        one[usable] for one in (speed, direction_deg % 360, intensity, weight)
    )
    (speeds, row), (directions, column) = (
        np.unique(one if len(np.unique(one)) <= _MOST_DISTINCT else one.round(), return_inverse=True)
        for one in (speed, direction_deg)
    )
    rows, sums, weights = np.zeros((3, len(speeds), len(directions)))
    for cells, values in ((rows, 1), (sums, intensity * weight), (weights, weight)):
        np.add.at(cells, (row, column), values)
    if not (enough := rows.sum(axis=1) >= fewest).any():
        return None
    mean = sums.sum(axis=1) / weights.sum(axis=1)
    own = np.where(rows >= fewest, sums / np.where(rows > 0, weights, 1), mean[:, None])[enough]
    by_direction = (directions, own) if np.ptp(own, axis=1).max() > 1e-9 else ()
    return Turbulence(speeds[enough], mean[enough], *by_direction)
