"""Where turbines may stand, exactly and in the user's coordinates."""

import math
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely
import shapely.affinity
from numpy.typing import ArrayLike

FEASIBLE_M = 1e-6
"""The largest breach of a constraint that still counts as feasible."""

_CHORDS = 24  # to a quarter of a circle
_CHORD_SLACK = 1 / math.cos(1.5 * math.pi / (4 * _CHORDS))  # keeps the chords of a buffer outside its arcs
_MOST_BUFFERED = 5_000  # corners; more would take seconds


@dataclass(frozen=True)
class Circle:
    radius_m: float
    centre: tuple[float, float] = (0.0, 0.0)


@dataclass(frozen=True, eq=False)
class Site:
    boundary: Circle | shapely.Geometry
    exclusions: shapely.Geometry | None = None
    setback_m: float = 0.0
    """The least distance from the boundary, its holes included."""

    @cached_property
    def area(self) -> shapely.Geometry:
        """The allowed ground as polygons. A circle becomes an inscribed polygon."""
        outline = self.boundary
        if isinstance(outline, Circle):
            outline = shapely.Point(outline.centre).buffer(outline.radius_m - self.setback_m, quad_segs=64)
        elif self.setback_m:
            outline = outline.buffer(-self.setback_m * _CHORD_SLACK, quad_segs=_CHORDS)
        return outline if self.exclusions is None else outline.difference(self.exclusions)

    def breach_m(self, layout: np.ndarray) -> np.ndarray:
        """How far each point [N, 2] stands outside the boundary or inside an exclusion."""
        return np.maximum(self.outside_m(layout), self.excluded_m(layout))

    def holds(self, points: np.ndarray) -> np.ndarray:
        """Whether each point [C, 2] is on the allowed ground."""
        if isinstance(self.boundary, Circle) or self.exclusions is not None or self.setback_m:
            return self.breach_m(points) <= FEASIBLE_M / 2
        near = shapely.STRtree(shapely.points(points)).query(self.boundary, "dwithin", FEASIBLE_M / 2)
        return np.isin(np.arange(len(points)), near)

    def outside_m(self, layout: np.ndarray) -> np.ndarray:
        points = shapely.points(layout)
        if isinstance(self.boundary, Circle):
            beyond = np.hypot(*(layout - self.boundary.centre).T) - self.boundary.radius_m
        else:
            beyond = shapely.distance(self.boundary, points)
            if self.setback_m:
                beyond = np.where(beyond > 0, beyond, -shapely.distance(self.boundary.boundary, points))
        return np.maximum(beyond + self.setback_m, 0)

    def excluded_m(self, layout: np.ndarray) -> np.ndarray:
        if self.exclusions is None:
            return np.zeros(len(layout))
        points = shapely.points(layout)
        return shapely.distance(self.exclusions.boundary, points) * shapely.contains(self.exclusions, points)

    def without(self, polygons: np.ndarray) -> "Site":
        near = polygons[shapely.intersects(self.area, polygons)]
        return replace(self, exclusions=shapely.union_all([self.exclusions, *near])) if len(near) else self

    def most_turbines(self, spacing_m: float) -> float:
        """A count that no feasible layout exceeds."""
        if spacing_m == 0:
            return math.inf
        slack = 1.001  # covers the polygons that stand in for arcs
        hull = self.area.convex_hull
        # Oler's inequality for a convex region, and the area of N discs that cannot overlap.
        oler = 2 * hull.area / (math.sqrt(3) * spacing_m**2) + hull.length / (2 * spacing_m) + 1
        if shapely.get_num_coordinates(self.area) > _MOST_BUFFERED:
            return math.floor(slack * oler)
        discs = self.area.buffer(spacing_m / 2, quad_segs=32).area / (math.pi * spacing_m**2 / 4)
        return math.floor(slack * min(oler, discs))

    def shifted(self, offset: np.ndarray) -> "Site":
        def move(shape: shapely.Geometry | None) -> shapely.Geometry | None:
            return None if shape is None else shapely.affinity.translate(shape, *offset)

        if isinstance(self.boundary, Circle):
            x, y = self.boundary.centre + offset
            return Site(replace(self.boundary, centre=(x, y)), move(self.exclusions), self.setback_m)
        return Site(move(self.boundary), move(self.exclusions), self.setback_m)


def combined(sites: list[Site], in_all: bool) -> Site:
    """The ground that is in all of the sites, or in any. If they are alike, it is the first."""
    areas = [one.area for one in sites]
    if all(area.equals_exact(areas[0], 0) for area in areas):
        return sites[0]
    return Site(polygons_of(shapely.intersection_all(areas) if in_all else shapely.union_all(areas)))


def points_inside(area: shapely.Geometry, x: ArrayLike, y: ArrayLike) -> np.ndarray:
    """Whether each point is inside the area, which other threads may be using.

    `contains_xy` builds an index on its shape, with no lock. Two threads that do so on one shape crash the
    process, so it gets a copy.
    """
    return shapely.contains_xy(copy(area), x, y)  # noqa: TID251


def distances(points: np.ndarray) -> np.ndarray:
    """The distance [N, N] between points [N, 2]; infinite from a point to itself."""
    x, y = points.T
    between = np.hypot(x[:, None] - x, y[:, None] - y)
    np.fill_diagonal(between, np.inf)
    return between


def buffered(shapes: np.ndarray | shapely.Geometry, distance_m: float) -> shapely.Geometry:
    """For each shape, a polygon that covers all within this distance of it."""
    return shapely.buffer(shapes, distance_m * _CHORD_SLACK, quad_segs=_CHORDS)


def octagons(points: np.ndarray, distance_m: float) -> np.ndarray:
    """As `buffered`, for shapely points, with few edges."""
    return shapely.buffer(points, distance_m / np.cos(np.pi / 8), quad_segs=2)


def segments(shapes: np.ndarray | shapely.Geometry) -> np.ndarray:
    """The two ends [E, 2, 2] of every edge of some shapes. A point is an edge of no length."""
    parts = shapely.get_parts(shapes)
    kinds = shapely.get_dimensions(parts)
    corners, line = shapely.get_coordinates(
        np.concatenate([shapely.get_rings(parts[kinds == 2]), parts[kinds == 1]]), return_index=True
    )
    edges = np.stack([corners[:-1], corners[1:]], axis=1)[line[:-1] == line[1:]]
    return np.concatenate([edges, shapely.get_coordinates(parts[kinds == 0])[:, None].repeat(2, axis=1)])


def polygons_of(shape: shapely.Geometry) -> shapely.Geometry:
    """Only the polygons of a shape, without the lines and points left where two shapes touch."""
    parts = shapely.get_parts(shapely.get_parts(shape))
    return shapely.MultiPolygon([*parts[shapely.area(parts) > 0]])
