"""The ground within a distance of many shapes, as polygons that always cover all of it."""

import math

import numpy as np
import shapely

from jaxwake.core.site import segments

# How far a polygon may reach beyond the true arc: the larger of these metres and this part of the radius.
_EXCESS_M, _EXCESS = 0.25, 1e-3
_FEWEST_CHORDS = 4  # to a quarter of a circle
_MOST_CORNERS = 500_000  # before the polygons are joined


def ground_within(
    shapes: np.ndarray, distance_m: float, near: shapely.Geometry, coarse: bool = False
) -> shapely.Geometry:
    """Complete only within the bounds of `near`. A `coarse` result is accurate enough for a picture."""
    reach = shapely.box(*np.add(near.bounds, np.array([-1, -1, 1, 1]) * (distance_m + 1)))
    shapely.prepare(reach)
    shapes = shapes[shapely.intersects(reach, shapes)]
    polygons = shapes[shapely.get_dimensions(shapes) == 2]
    excess = max(_EXCESS_M, _EXCESS * distance_m) * (10 if coarse else 1)
    pieces = _convex_pieces(shapes, excess / 2)
    pieces = pieces[shapely.intersects(reach, pieces)]
    if not distance_m or not len(pieces):
        return shapely.union_all(polygons)
    chords = math.ceil(math.pi / 4 / math.acos(distance_m / (distance_m + excess)))
    chords = max(min(chords, _MOST_CORNERS // (4 * len(pieces))), _FEWEST_CHORDS)
    half_angle = math.pi / (4 * chords)
    # A point gets a regular polygon. Around any other corner, a chord may span 1.5 times the angle.
    radii = np.where(
        shapely.get_dimensions(pieces) == 0,
        distance_m / math.cos(half_angle),
        (distance_m + excess / 2) / math.cos(1.5 * half_angle),
    )
    return shapely.union_all([*polygons, *shapely.buffer(pieces, radii, quad_segs=chords)])


def _convex_pieces(shapes: np.ndarray, tolerance_m: float) -> np.ndarray:
    """GEOS buffers a winding line to within 1% only, but a point, a segment or a convex polygon exactly."""
    parts = shapely.get_parts(shapes)
    kinds, hulls = shapely.get_dimensions(parts), shapely.convex_hull(parts)
    whole = (kinds == 0) | ((kinds == 2) & (shapely.area(hulls) <= shapely.area(parts) * (1 + 1e-9)))
    return np.concatenate(
        [hulls[whole], shapely.linestrings(segments(shapely.simplify(parts[~whole], tolerance_m)))]
    )
