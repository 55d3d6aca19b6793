"""Wind climates, and how their sectors are cut into directions."""

import math
from copy import copy
from dataclasses import dataclass, field, replace
from types import EllipsisType
from typing import Literal

import numpy as np
import shapely

from jaxwake.core.errors import InputError
from jaxwake.core.levels import Levels

Integration = Literal["bins", "scaled", "scaled-edges"]

TYPICAL_SHEAR = {"sea": 0.11, "land": 1 / 7}

_ROUNDING_M = 1e-3
_MOST_NODES = 2000
_SAME_POINT_M = 1.0  # resource files round positions to whole metres


@dataclass(frozen=True, eq=False)
class WeibullRose:
    """A Weibull distribution for each of K sectors; all arrays are [K]."""

    directions_deg: np.ndarray
    frequency: np.ndarray
    scale: np.ndarray
    shape: np.ndarray
    integration: Integration = "bins"
    speed_step: float = 1.0


@dataclass(frozen=True, eq=False)
class FrequencyTable:
    """The joint probability [K, S] of each direction and speed."""

    directions_deg: np.ndarray
    speeds: np.ndarray
    probability: np.ndarray
    in_even_bins: "FrequencyTable | None" = field(default=None, compare=False)
    """A series is binned along the power curve. These are the same records in even bins of 0.5 m/s, which
    a stored run of 0.1.0 needs in order to resume."""


@dataclass(frozen=True, eq=False)
class ResourceGrid:
    """A Weibull rose at each node of an even grid; the three fields are [len(x), len(y), K].

    A node whose frequencies are all 0 has no data.
    """

    directions_deg: np.ndarray
    x: np.ndarray
    y: np.ndarray
    frequency: np.ndarray
    scale: np.ndarray
    shape: np.ndarray
    speed_step: float = 1.0
    levels: Levels | None = None
    """The wind at all heights, if it is known at several. The three fields are then read from it."""

    def at_height(self, height_m: float, shear: float) -> "ResourceGrid":
        """The grid with its three fields at a height, to which the shear carries them beyond the levels."""
        assert self.levels is not None
        levels = replace(self.levels, shear=shear)
        frequency, scale, shape = np.moveaxis(levels.at(height_m), -2, 0)
        return replace(self, frequency=frequency, scale=scale, shape=shape, levels=levels)

    def shifted(self, offset: np.ndarray) -> "ResourceGrid":
        return replace(self, x=self.x + offset[0], y=self.y + offset[1])

    @property
    def corners(self) -> np.ndarray:
        return np.stack([self.x[[0, -1]], self.y[[0, -1]]], axis=1)

    def require_cover(self, ground: shapely.Geometry, what: str) -> None:
        """Refuse ground where the wind is not known."""
        (low, high), points = self.corners, np.reshape(ground.bounds, (2, 2))
        beyond = np.abs(points - np.clip(points, low, high)).max()
        if beyond > _ROUNDING_M:
            raise InputError(
                f"{what} reaches {beyond:,.1f} m beyond the resource grid (x {low[0]:.0f} to {high[0]:.0f}, "
                f"y {low[1]:.0f} to {high[1]:.0f}). Check the coordinates, or give a larger grid."
            )
        # A node without data spoils the four cells around it.
        east, north = np.nonzero(self.frequency.sum(axis=-1) == 0)
        nodes = np.stack([self.x[east], self.y[north]], axis=1)
        reach = np.array([self.x[1], self.y[1]]) - low - _ROUNDING_M
        nodes = nodes[((nodes > points[0] - reach) & (nodes < points[1] + reach)).all(axis=1)]
        shapely.prepare(ground := copy(ground))  # see `points_inside`
        spoilt = shapely.box(*(nodes - reach).T, *(nodes + reach).T)
        if len(unknown := nodes[shapely.intersects(ground, spoilt)]):
            x, y = unknown[0]
            raise InputError(
                f"{what} reaches beyond the resource grid, which has no data at {x:.0f}, {y:.0f}. "
                "Keep away from that ground, or give a fuller grid."
            )


@dataclass(frozen=True, eq=False)
class ResourcePoints:
    """A Weibull rose at each of some points [M, 2], and nowhere else; the three fields are [M, K]."""

    directions_deg: np.ndarray
    points: np.ndarray
    frequency: np.ndarray
    scale: np.ndarray
    shape: np.ndarray
    speed_step: float = 1.0

    def shifted(self, offset: np.ndarray) -> "ResourcePoints":
        return replace(self, points=self.points + offset)

    @property
    def corners(self) -> np.ndarray:
        return np.array([self.points.min(axis=0), self.points.max(axis=0)])

    def require_cover(self, ground: shapely.Geometry, what: str) -> None:
        """Refuse turbines that do not stand on the points."""
        turbines = shapely.get_parts(ground)
        apart = shapely.distance(shapely.multipoints(self.points), turbines)
        if (astray := apart > _SAME_POINT_M).any():
            index = astray.argmax()
            raise InputError(
                f"turbine {index + 1} of {what} stands {apart[index]:,.1f} m from the nearest point at which "
                "the wind is known. Leave out --layout to score the file's own points, or give a .wrg map."
            )


SpatialResource = ResourceGrid | ResourcePoints
Wind = WeibullRose | FrequencyTable | SpatialResource


def sped_up(wind: Wind, factor: float) -> Wind:
    """The climate with every speed times a factor."""
    if isinstance(wind, FrequencyTable):
        return replace(wind, speeds=wind.speeds * factor)
    if isinstance(wind, ResourceGrid) and wind.levels is not None:
        return replace(wind, scale=wind.scale * factor, levels=wind.levels.sped_up(factor))
    return replace(wind, scale=wind.scale * factor)


def mean_speed(
    wind: Wind, places: np.ndarray | tuple[np.ndarray | slice, ...] | EllipsisType = ...
) -> np.ndarray:
    """The mean over all directions in m/s, for each place that the climate has, or for an index of them."""
    if isinstance(wind, FrequencyTable):
        return wind.probability.sum(axis=0) @ wind.speeds / wind.probability.sum()
    frequency, scale, shape = wind.frequency[places], wind.scale[places], wind.shape[places]
    sectors = frequency * scale * np.vectorize(math.gamma, [float])(1 + 1 / np.maximum(shape, 0.01))
    return sectors.sum(axis=-1) / np.maximum(frequency.sum(axis=-1), 1e-300)


def mean_speed_at(wind: SpatialResource, points: np.ndarray) -> np.ndarray:
    """At points [N, 2]: that of the nearest known point, or bilinear between a grid's nodes."""
    if isinstance(wind, ResourcePoints):
        return mean_speed(wind, np.linalg.norm(points[:, None] - wind.points, axis=-1).argmin(axis=1))
    place = (points - wind.corners[0]) / [wind.x[1] - wind.x[0], wind.y[1] - wind.y[0]]
    node = np.clip(np.floor(place), 0, [len(wind.x) - 2, len(wind.y) - 2]).astype(int)
    total = np.zeros(len(points))
    for corner in ((0, 0), (0, 1), (1, 0), (1, 1)):
        weight = np.prod(1 - np.abs(place - node - corner), axis=1)
        total += weight * mean_speed(wind, tuple((node + corner).T))
    return total


def weibull_bins(
    edges: np.ndarray, frequency: np.ndarray, scale: np.ndarray, shape: np.ndarray
) -> np.ndarray:
    """The probability [..., bins] of a speed between each two edges. A place with no data has zeros."""
    with np.errstate(over="ignore"):
        above = np.exp(-((edges / np.maximum(scale, 1e-9)[..., None]) ** np.maximum(shape, 1e-9)[..., None]))
    return -np.diff(above) * frequency[..., None]


def sector_probabilities(wind: Wind, edges: np.ndarray) -> np.ndarray:
    """[K, classes] of each sector and class of speed; on a map, its mean over the nodes."""
    if isinstance(wind, FrequencyTable):
        inside = (wind.speeds[:, None] >= edges[:-1]) & (wind.speeds[:, None] < edges[1:])
        return wind.probability @ inside
    nodes = np.reshape([wind.frequency, wind.scale, wind.shape], (3, -1, len(wind.directions_deg)))
    nodes = nodes[:, nodes[0].any(axis=1)]
    return weibull_bins(edges, *nodes[:, :: nodes.shape[1] // _MOST_NODES + 1]).mean(axis=0)


def sector_width_deg(directions_deg: np.ndarray) -> float:
    """The smallest step between directions, or 0 for a single one."""
    if len(directions_deg) == 1:
        return 0.0
    ordered = np.sort(directions_deg % 360)
    smallest = float(np.diff(ordered, append=ordered[0] + 360).min())
    # Directions are often printed rounded (22.5 as 22 or 23), which must not narrow the sectors.
    even = 360 / len(ordered)
    drift = ordered - even * np.arange(len(ordered))
    return even if np.ptp(drift) <= min(1.0, even / 5) else smallest


def slices_per_sector(directions_deg: np.ndarray, wanted: int | None) -> int:
    """How many slices of each sector give at least `wanted` directions around the compass."""
    if wanted is None:
        return 1
    return max(1, math.ceil(wanted * sector_width_deg(directions_deg) / 360 - 1e-9))


def sliced_directions(directions_deg: np.ndarray, slices: int) -> np.ndarray:
    """The middles [K · slices] of equal slices of each sector, sector by sector."""
    offsets = ((np.arange(slices) + 0.5) / slices - 0.5) * sector_width_deg(directions_deg)
    return (directions_deg[:, None] + offsets).ravel() % 360


def downwind(directions_deg: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """East and north parts of the unit vector along which wind from these compass directions blows."""
    angle = np.radians(directions_deg)
    return -np.sin(angle), -np.cos(angle)
