"""Fitting the forms of `power_table.py` on the host. One that misses its bound of error is not used."""

from dataclasses import replace

import numpy as np

from jaxwake.core.turbine import SPEED_TOLERANCE, Turbine, as_table, read
from jaxwake.engine.farm import Farm
from jaxwake.engine.power_table import Polynomial, SpatialPolynomial, Tabulated
from jaxwake.engine.resource import SpatialWind, typical_probability
from jaxwake.engine.tables import cell_edges, tabulated
from jaxwake.runtime.numerics import horner

_Types = tuple[Turbine, ...]

ACCURATE_BOUND = 5e-5
"""The worst error of `accurate`, at any G, as a fraction of a turbine's unwaked mean power."""
SURROGATE_BOUND = 1e-2
"""The same for `for_surrogate`, at deficits up to a half."""

_CELLS, _DEGREE = (1024, 4096, 16384), 10
_AT_SOURCES = 0.6  # a source's deficit over its target's. Layouts found with 0.3 to 1 are about as good
_STEEP = 1.0  # a slope of a power curve, in peaks for 1 m/s
_FEWEST_SPEEDS = 3  # fewer are summed faster than they are looked up


def for_surrogate(turbines: _Types, farm: Farm, waked_sources: bool) -> Tabulated | Polynomial | None:
    """A polynomial within `SURROGATE_BOUND`, fitted best to weak wakes.

    Even at degree 20 it errs too much in deep wakes to serve as `accurate`. With `waked_sources` it imitates
    local thrust: if a target is deep in wakes then so are its sources, whose thrust is that of a lower speed.
    """
    if not _applies(farm):
        return None
    part = np.linspace(0.03, 1, 400) ** 2  # of the G that stops the wind
    spatial, speeds = farm.wind_is_spatial, len(farm.speeds)
    by_speed = replace(farm, climate=np.eye(speeds)) if spatial else farm
    exact = _mean_power(turbines, by_speed, part / farm.gain.max(), _AT_SOURCES * waked_sources)
    coefficients = np.polyfit(2 * part - 1, exact.T, _DEGREE, w=1 / (0.1 + part))
    error, unwaked = horner(coefficients, 2 * part[:, None] - 1) - exact.T, exact[:, 0]
    if isinstance(farm.climate, SpatialWind):
        typical = typical_probability(farm.climate)
        error, unwaked = (one.reshape(*one.shape[:-1], -1, speeds) @ typical for one in (error, unwaked))
    if np.abs(error)[part <= 0.5].max(axis=0).sum() > SURROGATE_BOUND * unwaked.sum():
        return accurate(turbines, farm)  # with few speeds, the function has corners
    if spatial:
        by_type = coefficients.reshape(_DEGREE + 1, -1, speeds).swapaxes(0, 1)
        return SpatialPolynomial(2 * farm.gain.max(), by_type)
    return Polynomial(2 * farm.gain.max(), coefficients)


def accurate(turbines: _Types, farm: Farm) -> Tabulated | None:
    """The smallest table that is within `ACCURATE_BOUND`, since it stays in cache best; or None."""
    if not _applies(farm) or farm.wind_is_spatial:
        return None
    return next(filter(None, (_tabulated(turbines, farm, cells) for cells in _CELLS)), None)


def _tabulated(turbines: _Types, farm: Farm, cells: int) -> Tabulated | None:
    def exact(place: np.ndarray) -> np.ndarray:
        return _mean_power(turbines, farm, place / np.maximum(1 - place, 1e-9))

    breaks = _sharp_corners(turbines, farm)
    table = tabulated(lambda place: exact(place)[:, None], breaks, cells, cells)
    # A line is drawn through the middle half of its cell, so a corner in the cell shows at one end in full.
    edges = cell_edges(breaks, cells, cells)
    value, slope = table.lines.reshape(-1, len(edges) - 1, 2).transpose(2, 0, 1)
    ends = (edges[:-1] + part * np.diff(edges) for part in (0.001, 0.999))
    errors = [value + slope * (end - np.floor(edges[:-1] * cells) / cells) - exact(end) for end in ends]
    error = np.abs(errors).max(axis=(0, 2)).sum()
    return Tabulated(table) if error <= ACCURATE_BOUND * value[:, 0].sum() else None


def _sharp_corners(turbines: _Types, farm: Farm) -> np.ndarray:
    """The G / (1 + G) at which some waked speed meets a step of a power curve, or an end of a steep ramp."""
    if farm.own_integral is not None:
        return np.zeros(0)
    corners = []
    for curve in (as_table(turbine.power_kw) for turbine in turbines):
        first, last = curve.span[0] - SPEED_TOLERANCE, curve.span[1] + SPEED_TOLERANCE
        speeds = np.r_[first, first, curve.speeds, last, last]
        rise = np.diff(np.r_[0, curve.values[0], curve.values, curve.values[-1], 0])
        steep = np.abs(rise) > _STEEP * curve.peak * np.diff(speeds)
        corners += [speeds[:-1][steep], speeds[1:][steep]]
    waked = (farm.gain > 0) & (farm.speeds > 0)
    totals = (1 - np.concatenate(corners)[:, None] / farm.speeds[waked]) / farm.gain[waked]
    totals = totals[(totals > 0) & (totals < 1e6)]
    return totals / (1 + totals)


def _applies(farm: Farm) -> bool:
    separable = farm.wake_speeds == 1 and not farm.plan.upwind_first
    many_speeds = farm.own_integral is not None or len(farm.speeds) >= _FEWEST_SPEEDS
    return separable and many_speeds and bool(farm.gain.max() > 0)


def _mean_power(turbines: _Types, farm: Farm, totals: np.ndarray, at_sources: float = 0.0) -> np.ndarray:
    """The energy integral [T · K, totals] of `energy.py`, on the host, where it needs no compiling."""
    gain, rising = farm.gain, np.argsort(farm.speeds)
    if at_sources:
        slowed = farm.speeds * (1 - at_sources * totals[:, None] * gain)
        gain = np.interp(slowed, farm.speeds[rising], gain[rising])
    left = np.maximum(1 - totals[:, None] * gain, 0)
    turbines = turbines[: 1 if farm.turbine_types is None else None]
    if farm.own_integral is not None:
        return farm.own_integral.mean_power_on_host(left, len(turbines))
    probability = np.asarray(farm.climate)
    return np.concatenate([(read(t.power_kw, farm.speeds * left) @ probability).T for t in turbines])
