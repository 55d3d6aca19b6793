"""Shadow flicker by the astronomical worst case: the sun always shines, and each rotor turns and faces it.

With the hub `along` the sun's azimuth, `across` it and `up` from a receptor, the receptor is shaded if
`along` > 0 and across² + (along · tan(elevation) − up)² ≤ radius².
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from jaxwake.climate import sun
from jaxwake.core.arrays import Values

YEAR, DAYS, DAY_MINUTES = 2025, 365, 1440
LOWEST_SUN_DEG = 3.0
_STEEPEST = 0.125, 0.25, 0.5, np.inf  # tan(elevation): a distant rotor need only meet the low sun
_COLUMNS, _ROWS, _PAIRS_AT_ONCE = 360, 1800, 100_000  # of the sky, for maps


class Place(NamedTuple):
    longitude: float
    latitude: float
    north_deg: float  # the bearing of true north on the map's grid

    @property
    def new_year_s(self) -> int:
        """When the year begins by mean solar time, in seconds since 1970. Minutes and days count from it."""
        return int(np.datetime64(str(YEAR), "s").astype(int)) - 60 * round(4 * self.longitude)


class Rotors(NamedTuple):
    """In metres, each [N]."""

    x: Values
    y: Values
    z: Values  # of the hub, with the ground's height
    radius: Values
    reach: Values


class Shadow(NamedTuple):
    """Each minute of the year in which a rotor shades one receptor. A minute is listed for each rotor."""

    rotor: np.ndarray
    minute: np.ndarray

    def by_day(self) -> np.ndarray:
        """The minutes [DAYS]. Each counts once, however many rotors shade it."""
        return by_day(np.unique(self.minute))


def by_day(minutes: np.ndarray) -> np.ndarray:
    return np.bincount(minutes // DAY_MINUTES, minlength=DAYS)


class _Sky(NamedTuple):
    """The sun in the middle of each minute, sorted by its azimuth on the grid, and twice round the circle."""

    minute: np.ndarray
    azimuth: np.ndarray
    east: np.ndarray
    north: np.ndarray
    slope: np.ndarray  # tan(elevation), refracted


@lru_cache(2)
def _skies(place: Place) -> list[_Sky]:
    """One for each of `_STEEPEST`, without the sun that is higher."""
    found = sun.position(place.new_year_s + 60 * np.arange(DAYS * DAY_MINUTES) + 30, *place[:2])
    azimuth = np.radians((found.azimuth + place.north_deg) % 360)
    minute = np.flatnonzero(found.apparent_elevation > LOWEST_SUN_DEG).astype(np.int32)
    minute = minute[np.argsort(azimuth[minute])]
    azimuth, slope = azimuth[minute], np.tan(np.radians(found.apparent_elevation[minute]))
    once = _Sky(minute, azimuth, np.sin(azimuth), np.cos(azimuth), slope)
    twice = np.append(azimuth, azimuth + 2 * np.pi)
    whole = _Sky(*(np.tile(field, 2) for field in once))._replace(azimuth=twice)
    return [_Sky(*(field[whole.slope <= most] for field in whole)) for most in _STEEPEST]


def shadows(place: Place, receptors: np.ndarray, rotors: Rotors) -> list[Shadow]:
    """The exact count at each of the receptors [R, 3]."""
    skies, table = _skies(place), np.array(rotors, float)
    return [_shadow(skies, Rotors(*(table[:3] - point[:, None]), *table[3:])) for point in receptors]


def _shadow(skies: list[_Sky], rotors: Rotors) -> Shadow:
    """At the origin."""
    distance = np.hypot(rotors.x, rotors.y)
    near = np.flatnonzero(distance <= rotors.reach)
    x, y, up, radius, distance = (np.asarray(field)[near] for field in (*rotors[:4], distance))
    half = np.arcsin(radius / np.maximum(distance, radius))
    first = (np.arctan2(x, y) - half) % (2 * np.pi)
    top = (up + radius) / np.maximum(distance * np.cos(half), 1e-6)
    minutes = [np.zeros(0, np.int32)]
    for at, band in enumerate(np.searchsorted(_STEEPEST, top).tolist()):
        sky = skies[band]
        own = slice(*sky.azimuth.searchsorted((first[at], first[at] + 2 * half[at])))
        along = x[at] * sky.east[own] + y[at] * sky.north[own]
        squared = distance[at] ** 2 - along**2 + (along * sky.slope[own] - up[at]) ** 2
        minutes.append(sky.minute[own][squared <= radius[at] ** 2])
    return Shadow(np.repeat(near, [len(one) for one in minutes[1:]]), np.concatenate(minutes))


def mapped_hours(place: Place, points: np.ndarray, rotors: Rotors) -> np.ndarray:
    """The hours a year at very many points [M, 3], to a few per cent.

    The sky is cut into columns of one degree, and the sun's minutes are numbered up one column after
    another. In each column a rotor then covers a range of numbers, and ranges are easily joined.
    """
    sky = _skies(place)[-1]
    once = slice(len(sky.minute) // 2)
    column = (sky.azimuth[once] * _COLUMNS / (2 * np.pi)).astype(int) % _COLUMNS
    cells = np.bincount(column * _ROWS + _row(sky.slope[once]), minlength=_COLUMNS * _ROWS)
    before = np.append(0, cells.cumsum())
    parts = np.array_split(points, -(-len(points) * len(rotors.x) // _PAIRS_AT_ONCE))
    return np.concatenate([_mapped_minutes(before, part, rotors) for part in parts if len(part)]) / 60


def _row(slope: np.ndarray) -> np.ndarray:
    return np.round(np.arctan(np.maximum(slope, 0)) * (_ROWS - 1) / (np.pi / 2)).astype(int)


def _mapped_minutes(before: np.ndarray, points: np.ndarray, rotors: Rotors) -> np.ndarray:
    x, y, up = (np.asarray(rotors[axis]) - points[:, axis, None] for axis in range(3))
    point, rotor = np.nonzero(x**2 + y**2 <= rotors.reach**2)
    x, y, up, radius = x[point, rotor], y[point, rotor], up[point, rotor], np.asarray(rotors.radius)[rotor]
    distance, width = np.maximum(np.hypot(x, y), radius), 2 * np.pi / _COLUMNS
    bearing, half = np.arctan2(x, y) / width - 0.5, np.arcsin(radius / distance) / width
    first = np.ceil(bearing - half).astype(int)
    columns = np.floor(bearing + half).astype(int) + 1 - first
    pair = np.repeat(np.arange(len(x)), columns)
    column = np.arange(len(pair)) + (first + columns - columns.cumsum())[pair]
    across = distance[pair] * np.sin((column - bearing[pair]) * width)
    along, height = (np.sqrt(np.maximum(one[pair] ** 2 - across**2, 1e-6)) for one in (distance, radius))
    low, high = (
        before[column % _COLUMNS * _ROWS + _row((up[pair] + side * height) / along)]
        + point[pair] * before[-1]
        for side in (-1, 1)
    )
    order = np.flatnonzero(high > low)
    order = order[np.argsort(low[order])]
    covered = np.maximum.accumulate(np.append(0, high[order]))
    added = covered[1:] - np.maximum(covered[:-1], low[order])
    return np.bincount(point[pair[order]], added, len(points))
