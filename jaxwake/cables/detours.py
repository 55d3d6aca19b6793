"""How much farther than the straight line a cable must go, as a map that a search can read."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import shapely

from jaxwake.cables.ground import cable_areas, cable_ground, grid_over
from jaxwake.core.problem import Problem
from jaxwake.core.site import Site, points_inside
from jaxwake.core.siting import KeepFrom
from jaxwake.runtime.numerics import Numbers, unfused

_CELLS = 40  # along the site's longer side
_MOST_CORNERS = 120
_MOST_OBSTACLES = 20
_NEGLIGIBLE = 0.01  # of the mean distance


class Detours(NamedTuple):
    corner: Numbers  # [2], of the grid
    cell_m: Numbers
    extra_m: Numbers  # [sources, X, Y]

    def at(self, source: Numbers, x: Numbers, y: Numbers) -> Numbers:
        """The extra metres [N, S] from points [N] to the sources of these numbers [S]. In NumPy or JAX."""
        xp, (_, width, height) = x.__array_namespace__(), self.extra_m.shape
        east = xp.clip((x[:, None] - self.corner[0]) / self.cell_m, 0, width - 1.001)
        north = xp.clip((y[:, None] - self.corner[1]) / self.cell_m, 0, height - 1.001)
        column, row = xp.floor(east), xp.floor(north)
        node = (source * width + column.astype("int32")) * height + row.astype("int32")
        table, east, north = xp.ravel(xp.asarray(self.extra_m)), east - column, north - row
        (node,) = apart(node)
        sw, nw, se, ne = apart(
            *(xp.take(table, node + step, mode="clip") for step in (0, 1, height, height + 1))
        )
        return (1 - east) * (sw + north * (nw - sw)) + east * (se + north * (ne - se))


def apart(*arrays: Numbers) -> tuple[Numbers, ...]:
    """In JAX, the arrays from loops of their own, or each would be worked out anew wherever it is read."""
    return arrays if isinstance(arrays[0], np.ndarray) else unfused(arrays)


def detours_to(problem: Problem, sources: np.ndarray) -> Detours | None:
    """For points [S, 2] about the problem's origin. None if its cables can run almost straight."""
    if problem.site is None:
        return None
    things = problem.keep_from if problem.surface == "sea" else ()
    return _detours(problem.site, things, problem.origin.tobytes(), sources.astype(float).tobytes())


@lru_cache(4)
def _detours(site: Site, things: tuple[KeepFrom, ...], origin: bytes, points: bytes) -> Detours | None:
    offset, sources = -np.frombuffer(origin), np.frombuffer(points).reshape(-1, 2)
    site, things = site.shifted(offset), tuple(one.shifted(offset) for one in things)
    if site.area.is_empty or (not things and site.area.convex_hull.area < 1.01 * site.area.area):
        return None
    grid, cell_m = grid_over(site.area, _CELLS)
    nodes = grid.reshape(-1, 2)
    used = points_inside(site.area, *nodes.T)
    for one in things:
        near = shapely.STRtree(one.shapes).query(shapely.points(nodes), "dwithin", one.distance_m.max() + 2)
        used[near[0]] = False
    if not used.any():
        return None
    ends = np.vstack([nodes[used], sources])
    try:
        area = cable_areas(cable_ground(site, ends, 0.5)[0], things, ends)[0]
        assert area is not None
        around_m = _shortest_m(_plain(area, cell_m), sources, nodes[used])
    except shapely.errors.ShapelyError:  # the router says so, when it meets the same outline
        return None
    straight_m = np.linalg.norm(sources[:, None] - nodes[used], axis=-1)
    known = np.isfinite(around_m).any(axis=0)
    extra_m = np.nan_to_num(around_m - straight_m, posinf=0).clip(0)[:, known]
    if not known.any() or extra_m.mean() < _NEGLIGIBLE * straight_m.mean():
        return None
    _, nearest = shapely.STRtree(shapely.points(nodes[used][known])).query_nearest(
        shapely.points(nodes), all_matches=False
    )
    return Detours(grid[0, 0], np.array(cell_m), extra_m[:, nearest].reshape(-1, *grid.shape[:2]))


def _plain(area: shapely.Polygon, cell_m: float) -> shapely.Polygon:
    """The area with few corners, and without the obstacles that are too small to matter."""
    holes = sorted((ring for ring in area.interiors if ring.length > 2 * cell_m), key=lambda one: -one.length)
    area = shapely.Polygon(area.exterior, holes[:_MOST_OBSTACLES])
    for tolerance_m in cell_m * 2.0 ** np.arange(-4, 2):
        if shapely.get_num_coordinates(plain := area.simplify(tolerance_m)) <= _MOST_CORNERS:
            break
    return plain


def _shortest_m(area: shapely.Polygon, sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """The shortest ways [S, T] within the area; infinite where there is none. They bend at its corners."""
    from scipy.sparse.csgraph import dijkstra

    inside = shapely.get_coordinates(shapely.shortest_line(area, shapely.points(sources)))[::2]
    stops = np.vstack([inside, shapely.get_coordinates(area)])
    shapely.prepare(room := area.buffer(0.01, join_style="mitre"))

    def direct_m(ends: np.ndarray) -> np.ndarray:
        pairs = np.stack(np.broadcast_arrays(stops[:, None], ends), axis=2)
        metres = np.linalg.norm(stops[:, None] - ends, axis=-1) + 1e-6  # to SciPy, 0 means no edge
        return np.where(shapely.covers(room, shapely.linestrings(pairs)), metres, np.inf)

    to_stops, onwards = dijkstra(direct_m(stops), indices=np.arange(len(sources))), direct_m(targets)
    return np.array([(own[:, None] + onwards).min(axis=0) for own in to_stops])
