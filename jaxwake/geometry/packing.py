"""Fitting turbines into a site with no room to spare, on the host and in float64.

A search keeps millimetres inside every constraint, so it cannot find a layout that fits exactly.
"""

from collections.abc import Iterator

import numpy as np
import shapely

from jaxwake.core.site import FEASIBLE_M, Circle, Site, points_inside

_EDGES = 4  # the longest of each parcel, along which rows are tried
_MOST_NODES = 100_000
_ROW_PATTERNS = (1.0, 0.0), (3**0.5 / 2, 0.5)  # the gap between rows, and the shift from row to row


def packed(site: Site, spacing_m: float, count: int) -> np.ndarray | None:
    """A feasible layout of this many turbines, if rows at exactly the least spacing give one."""
    area = site.area
    if site.setback_m and not isinstance(site.boundary, Circle):  # `site.area` is inset a little too far
        area = site.boundary.buffer(-site.setback_m, join_style="mitre")
        area = area if site.exclusions is None else area.difference(site.exclusions)
    spacing_m, taken = max(spacing_m, 1.0), np.zeros((0, 2))
    for parcel in sorted(shapely.get_parts(area), key=lambda parcel: parcel.area):
        if parcel.is_empty or len(taken) >= count:
            continue
        outline = shapely.get_coordinates(
            shapely.segmentize(parcel.boundary, max(spacing_m / 8, parcel.length / 2000))
        )
        options = (np.vstack([nodes, outline]) for nodes in (outline[:0], *_rows(parcel, spacing_m)))
        taken = max((_filled(site, taken, points, spacing_m, count) for points in options), key=len)
    return taken if len(taken) >= count else None


def _rows(parcel: shapely.Polygon, spacing_m: float) -> Iterator[np.ndarray]:
    """Square and triangular lattices in the parcel, that begin at a corner and run along an edge."""
    corners = shapely.get_coordinates(parcel.exterior) @ [1, 1j]
    near = parcel.buffer(FEASIBLE_M)
    for edge in np.argsort(-np.abs(np.diff(corners)))[:_EDGES]:
        side = corners[edge + 1] - corners[edge]
        unit = spacing_m * side / (abs(side) or 1) or spacing_m
        seen = (corners - corners[edge]) / unit
        for gap, shift in _ROW_PATTERNS:
            along, rows = (
                np.arange(np.floor(at.min()) - 1, at.max() + 1) for at in (seen.real, seen.imag / gap)
            )
            if along.size * rows.size <= _MOST_NODES:
                nodes = corners[edge] + unit * (along + (rows * shift % 1 + 1j * gap * rows)[:, None]).ravel()
                points = np.column_stack([nodes.real, nodes.imag])
                yield points[points_inside(near, *points.T)]


def _filled(site: Site, taken: np.ndarray, points: np.ndarray, spacing_m: float, count: int) -> np.ndarray:
    """The points in `taken`, followed by each of `points` in turn that keeps the spacing."""
    least = spacing_m - FEASIBLE_M / 2
    near = (taken > points.min(axis=0) - spacing_m) & (taken < points.max(axis=0) + spacing_m)
    for point in taken[near.all(axis=1)]:
        points = points[np.hypot(*(points - point).T) >= least]
    while len(points) and len(taken) < count:
        point, points = points[:1], points[1:]
        if site.breach_m(point)[0] <= FEASIBLE_M / 2:
            taken, points = np.vstack([taken, point]), points[np.hypot(*(points - point).T) >= least]
    return taken
