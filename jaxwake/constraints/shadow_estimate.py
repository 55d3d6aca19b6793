"""A smooth upper bound on a rotor's shadow at a receptor, in closed form. It is what a search keeps.

From the receptor the rotor is a small ellipse in the sky, less what lies below the lowest sun. On one day the
sun crosses it on a straight chord, whose place follows from the sun's declination. A chord's length gives the
day's minutes, and their integral over the declinations gives the year's. The functions take NumPy or JAX.

A day is named by its `season`: the sine of the sun's declination.
"""

import math
from typing import NamedTuple

import numpy as np

from jaxwake.climate import sun
from jaxwake.constraints.shadow_count import DAY_MINUTES, DAYS, LOWEST_SUN_DEG, Place
from jaxwake.core.arrays import Values

_TILT_DEG, _DRIFT_DEG = 23.44, 0.2  # of the earth's axis; of the declination from noon to midnight
_SOLSTICE, _LOWEST = (float(f(np.radians(deg))) for f, deg in ((np.sin, _TILT_DEG), (np.tan, LOWEST_SUN_DEG)))
_LONGER_SUMMER = 0.0326  # north of the equator, as the orbit is no circle
_REFRACTION = 0.00032, 0.0253  # it raises tan(elevation) by a / (tan(elevation) + b)
_FADE_M = 5.0  # beyond the reach
_NODES = [(node + 0.5) * math.pi / 8 for node in range(8)]  # Gauss and Chebyshev's

PERIODS = 15
"""The year's days are put into so many periods of like declination, each with a limit of its own."""
_EDGES_DEG = np.linspace(-_TILT_DEG, _TILT_DEG, PERIODS + 1)
_FIRST, _LAST = (
    np.sin(np.radians(np.append(0, edges))).astype(np.float32)[:, None]  # the first row is the year's
    for edges in (_EDGES_DEG[:-1] - _DRIFT_DEG, _EDGES_DEG[1:] + _DRIFT_DEG)
)


def periods_of_days(place: Place) -> np.ndarray:
    """The period [DAYS] that each day is in."""
    noon = sun.position(place.new_year_s + 60 * DAY_MINUTES * (np.arange(DAYS) + 0.5), *place[:2])
    azimuth, elevation, latitude = (
        np.radians(noon.azimuth),
        np.radians(noon.elevation),
        np.radians(place.latitude),
    )
    season = np.cos(latitude) * np.cos(elevation) * np.cos(azimuth) + np.sin(latitude) * np.sin(elevation)
    return np.searchsorted(_EDGES_DEG[1:-1], np.degrees(np.arcsin(season)))


def pole(place: Place) -> np.ndarray:
    """The unit vector [3] to the sky's north pole, on the map's axes."""
    latitude, north = np.radians([place.latitude, place.north_deg])
    return np.array([np.cos(latitude) * np.sin(north), np.cos(latitude) * np.cos(north), np.sin(latitude)])


class Disc(NamedTuple):
    """Rotors as receptors see them, each stretched to a circle of radius 1.

    A chord's `offset` from the hub runs from -1 to 1, upwards.
    """

    season: Values  # in which the sun passes the hub
    per_season: Values  # the offset
    cut: Values  # the lowest sun that counts is `cut` - `cut_by_offset` × offset from a chord's middle
    cut_by_offset: Values
    minutes: Values  # that the sun takes for a length of 1 at the equinox
    longest: Values  # the season of the longest chord
    first: Values  # the seasons between which there is any
    last: Values


def disc_of(east: Values, north: Values, up: Values, radius: Values, reach: Values, axis: Values) -> Disc:
    """Of the hubs at these offsets from the receptors. `axis` is the `pole`."""
    xp = east.__array_namespace__()
    per_m = 1 / xp.sqrt(east**2 + north**2 + 1)
    slope, size = up * per_m, _within(radius * per_m, 0, 1)
    # The disc is made larger, and the lowest sun lower, by more than the curvature that is left out.
    size = size * (1.006 + 0.3 * size * (0.2 + abs(slope)) + 8 * size**4)
    lowest = _within((_LOWEST - slope) / size - 0.012 - 0.3 * size, -1, 1)
    top, bottom = (_at_least(slope + side * size, _LOWEST) + _REFRACTION[1] for side in (1, -1))
    stretch = _REFRACTION[0] / (top * bottom)
    slope = slope - stretch * (bottom + size)  # the hub's, in the sky without refraction
    level = 1 / xp.sqrt(1 + slope**2)
    wide, tall = size * level, size * (1 + stretch) * level**2

    ahead, aside = (axis[0] * east + axis[1] * north) * per_m, (axis[0] * north - axis[1] * east) * per_m
    season = level * (ahead + slope * axis[2])
    sideways, upwards = aside * wide, level * (axis[2] - slope * ahead) * tall
    per_width = 1 / xp.sqrt(squared := sideways**2 + upwards**2 + 1e-12)
    cos, sin = abs(upwards) * per_width, _at_least(abs(sideways) * per_width, 1e-3)  # of the sun's climb
    minutes = wide * tall * per_width * _root(1 - season**2) * (DAY_MINUTES / (2 * np.pi))
    minutes = minutes * _within(1 + (reach + 0.01 - (east**2 + north**2 + 1) * per_m) / _FADE_M, 0, 1)

    season, per_season = season * (1 - wide * tall / 2), xp.where(upwards < 0, -per_width, per_width)
    corners = [lowest * cos + side * _root(1 - lowest**2) * sin for side in (-1, 1)]
    first, last = (xp.where(lowest < side * cos, side, corners[side > 0]) for side in (-1, 1))
    offsets = _within(corners[1], 0, cos), first, last
    seasons = (_within(season + one * squared * per_season, -_SOLSTICE, _SOLSTICE) for one in offsets)
    return Disc(season, per_season, lowest / sin, cos / sin, minutes * (lowest < 1), *seasons)


def _at_least(x: Values, low: Values | float) -> Values:
    return x.__array_namespace__().where(x < low, low, x)


def _within(x: Values, low: Values | float, high: Values | float) -> Values:
    return x.__array_namespace__().where(x > high, high, _at_least(x, low))


def _root(x: Values) -> Values:
    """Next to 0 below 0, with a finite gradient."""
    return x.__array_namespace__().sqrt(_at_least(x, 1e-20))


def _minutes(disc: Disc, season: Values) -> Values:
    """On a day of this season."""
    offset = (season - disc.season) * disc.per_season
    half = _root(1 - offset**2)
    chord = half - _at_least(disc.cut - offset * disc.cut_by_offset, -half)
    return _at_least(chord, 0) * disc.minutes * (1 + 0.57 * season**2)  # 1 / cos(declination)


def on_worst_days(disc: Disc) -> Values:
    """The most minutes on a day of each period, and one more, as whole minutes are counted."""
    found = _minutes(disc, _within(disc.longest, _FIRST, _LAST))
    return found + _within(8 * found, 0, 1)


def in_year(disc: Disc) -> Values:
    """The minutes in a year."""
    xp = disc.first.__array_namespace__()
    middle, half = (disc.first + disc.last) / 2, xp.abs(disc.last - disc.first) / 2
    total = xp.zeros_like(half)
    for angle in _NODES:
        season = middle + half * math.cos(angle)
        days = (1 + _LONGER_SUMMER / _SOLSTICE * season) / _root(_SOLSTICE**2 + 1e-7 - season**2)
        total = total + _minutes(disc, season) * days * math.sin(angle)
    return total * half * (DAYS / len(_NODES))
