"""The water that is no deeper than a limit, as polygons that never include deeper water."""

from typing import Any

import numpy as np
import shapely

from jaxwake.core.depth import Depth
from jaxwake.core.site import FEASIBLE_M

_NODES = 700  # along the longer side of the grid that is contoured
_SMOOTHING = 0.02  # the tolerance of simplifying the contours, in cells of that grid


def no_deeper_than(depth: Depth, most_m: float) -> shapely.Geometry:
    from contourpy import contour_generator

    columns, rows, metres = _regridded(np.nan_to_num(depth.metres, nan=1e6))
    # A contour crosses a cell in a straight line, which is off by up to a quarter of the cell's twist.
    twist = np.pad(np.abs(np.diff(np.diff(metres, axis=0), axis=1)), 1)
    metres += np.maximum.reduce([twist[1:, 1:], twist[1:, :-1], twist[:-1, 1:], twist[:-1, :-1]]) / 4
    contours: Any = contour_generator(columns, rows, metres, fill_type="OuterOffset")
    points, starts = contours.filled(-1e9, most_m + FEASIBLE_M / 10)
    rings = (np.split(corners, own[1:-1]) for corners, own in zip(points, starts, strict=True))
    polygons = shapely.make_valid(
        [shapely.Polygon(outer, holes) for outer, *holes in rings], method="structure", keep_collapsed=False
    )
    smoothing = _SMOOTHING * (columns[1] - columns[0])
    inner = shapely.buffer(shapely.simplify(polygons, smoothing), -1.5 * smoothing, join_style="mitre")
    # A line that is straight on the grid bends in the site's projection.
    inner = shapely.segmentize(inner, max(depth.metres.shape) / 100)
    return shapely.union_all(shapely.transform(inner, depth.from_grid, interleaved=False))


def _regridded(metres: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Columns, rows and depths on about `_NODES` nodes a side. No depth is less than the given one there."""
    from scipy import ndimage

    if (finer := _NODES // max(metres.shape)) >= 1:
        rows, columns = (np.arange((nodes - 1) * finer + 1) / finer for nodes in metres.shape)
        places = np.meshgrid(rows, columns, indexing="ij")
        return columns, rows, ndimage.map_coordinates(metres, places, order=1)
    stride = max(metres.shape) // _NODES
    rows, columns = (np.unique([*range(0, nodes, stride), nodes - 1]) for nodes in metres.shape)
    deepest = metres if stride == 1 else ndimage.maximum_filter(metres, 2 * stride + 1, mode="nearest")
    return columns, rows, deepest[np.ix_(rows, columns)]
