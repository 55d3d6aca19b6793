"""Layouts and outlines: from an `x,y` CSV, from an array or written out in a case file."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from jaxwake.io.arrays import as_rows
from jaxwake.io.columns import PART, X, Y
from jaxwake.io.schema import Origin
from jaxwake.io.table import Table, inline_table, parse_table
from jaxwake.io.text import read_text
from jaxwake.model import limits
from jaxwake.model.errors import InputError


def read_layout(given: Any, origin: Origin) -> np.ndarray:
    """Positions [N, 2] in metres."""
    table = _table(given, origin)
    limits.check(len(table[X]), limits.TURBINES, f"{table.source}: turbines", "Split the farm.")
    return _points(table)


def read_outline(given: Any, origin: Origin, warnings: list[str]) -> shapely.Geometry:
    """The union of one or more polygons."""
    if isinstance(given, shapely.Geometry):
        given = shapely.get_parts(given)
        if not len(given) or not all(isinstance(p, shapely.Polygon) and p.is_valid and p.area for p in given):
            raise InputError(f"{origin}: a shapely geometry must consist of valid polygons.")
        return shapely.union_all(given)
    if _is_several(given):
        return shapely.union_all([read_outline(part, origin, warnings) for part in given])
    table = _table(given, origin)
    limits.check(len(table[X]), limits.VERTICES, f"{table.source}: vertices", "Simplify the outline.")
    points = _points(table)
    parts = table[PART] if PART in table else np.zeros(len(points))
    return shapely.union_all(
        [_polygon(points[parts == part], table.source, warnings) for part in dict.fromkeys(parts)]
    )


def _is_several(given: Any) -> bool:
    if isinstance(given, np.ndarray):
        return given.ndim == 3
    if not isinstance(given, list | tuple) or not given:
        return False
    first = given[0]
    if isinstance(first, list | tuple | np.ndarray):
        return len(first) > 0 and isinstance(first[0], list | tuple | np.ndarray)
    return isinstance(first, str | Path | Mapping | shapely.Geometry)


def _table(given: Any, origin: Origin) -> Table:
    if isinstance(given, str | Path):
        path = origin.resolve(given)
        table = parse_table(read_text(path), str(path), (X, Y, PART), unnamed=(X, Y))
        table.require([X, Y], "Name the columns x,y, in metres east and north.")
        return table
    x, y = as_rows(given, origin, (2,), "x, y").T
    return inline_table(str(origin), {"x": x, "y": y})


def _points(table: Table) -> np.ndarray:
    reach = limits.COORDINATE_M
    points = np.stack([table.within(X, -reach, reach), table.within(Y, -reach, reach)], axis=1)
    if 0 < np.ptp(points, axis=0).max() < 2 and np.abs(points).max() <= 180:
        raise InputError(f"{table.source}: the points span under 2 m and look like degrees. Give metres.")
    return points


def _polygon(ring: np.ndarray, source: str, warnings: list[str]) -> shapely.Geometry:
    if shapely.multipoints(ring).convex_hull.area == 0:
        raise InputError(f"{source}: the points enclose no area. Give at least three corners, not in a line.")
    drawn = shapely.Polygon(ring)
    if drawn.is_valid:
        return drawn
    mended = shapely.make_valid(drawn, method="structure", keep_collapsed=False)
    fault = shapely.is_valid_reason(drawn)
    # A loop turns the other way round, so its area is missing from the drawn polygon's twice.
    if abs(mended.area - drawn.area) > 0.01 * mended.area or mended.is_empty:
        raise InputError(
            f"{source}: the outline crosses itself ({fault}). List the corners in order around it."
        )
    warnings.append(f"{source}: the outline touches or crosses itself ({fault}); it was mended.")
    return mended
