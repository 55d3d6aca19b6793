"""Where cables may run: the site less its exclusions, as the one polygon that a router needs.

Setbacks and depth limits hold for turbines only. At sea, `keep_from` also holds for cables.
"""

from collections.abc import Sequence

import numpy as np
import shapely

from jaxwake.cables.clearance import CLEARANCE_M
from jaxwake.core.site import Circle, Site, buffered, points_inside, polygons_of
from jaxwake.core.siting import KeepFrom

_MOST_CORNERS = 400
_CORRIDOR_M = 50  # half its width
_OPEN_SEA_M = 2000  # round a farm with no site, where cables may go to avoid something


def cable_ground(
    site: Site, nodes: np.ndarray, slack_m: float, corridor_m: float = _CORRIDOR_M
) -> tuple[shapely.Polygon, list[str]]:
    """A polygon with all turbines and substations `slack_m` inside it, and notes on the limits it relaxes."""
    outline, notes, points = site.boundary, [], shapely.multipoints(nodes)
    if isinstance(outline, Circle):
        outline = buffered(shapely.Point(outline.centre), outline.radius_m).simplify(outline.radius_m / 1e4)
    hull = outline.convex_hull
    if shapely.get_num_geometries(outline) > 1:
        holes = [shapely.Polygon(hole) for part in shapely.get_parts(outline) for hole in part.interiors]
        outline = hull.difference(shapely.union_all(holes).difference(outline)) if holes else hull
        notes.append("the site has several parts, so cables may also cross the ground between them")
    if shapely.distance(hull, shapely.get_parts(points)).max() > 1:
        outline = outline.union(hull.union(points).convex_hull.difference(hull.buffer(-0.01)))
        notes.append("cables may leave the site, towards what stands outside it")
    area = outline if site.exclusions is None else outline.difference(site.exclusions)
    tolerance = slack_m / 2
    while shapely.get_num_coordinates(plain := area.simplify(tolerance)) > _MOST_CORNERS and tolerance < 16:
        tolerance *= 2
    if tolerance > 1:
        notes.append(f"the outline is followed to within {2 * tolerance:.0f} m")
    area = polygons_of(
        plain.buffer(slack_m + (tolerance if plain.area != area.area else 0), join_style="mitre")
    )
    # A node in an exclusion, or beyond one that cuts the site in two, gets the shortest corridor.
    strays = shapely.get_parts(points)[~points_inside(area.buffer(-slack_m / 2), *nodes.T)]
    every = list(shapely.get_parts(area))
    parts = [part for part in every if part.intersects(points)] or every[:1]
    joined, others = max(parts, key=lambda part: part.area), [*parts, *strays]
    others.remove(joined)
    while others:
        other = others.pop(int(shapely.distance(joined, others).argmin()))
        way = shapely.shortest_line(joined, other)
        width = corridor_m if way.length > 1 else 2.0
        joined = shapely.union_all([joined, other, way.buffer(width, cap_style="square")])
        if way.length > 1:
            notes.append("cables must cross excluded ground, or leave the site, to reach every turbine")
    return max(shapely.get_parts(joined), key=lambda part: part.area), list(dict.fromkeys(notes))


def cable_areas(
    site: shapely.Polygon | None, things: Sequence[KeepFrom], nodes: np.ndarray
) -> list[shapely.Polygon | None]:
    """Where cables that keep from these things may run, from the best to the last resort."""
    if not things:
        return [site]
    whole = site or shapely.multipoints(nodes).convex_hull.buffer(_OPEN_SEA_M, quad_segs=2)
    # To pass a turbine that stands right at its distance from something, a cable may have to go nearer.
    return [clear_of(whole, things, nodes), clear_of(whole, things, nodes, less_m=3 * CLEARANCE_M), whole]


def grid_over(shape: shapely.Geometry, cells: int) -> tuple[np.ndarray, float]:
    """The nodes [X, Y, 2] of a square grid with so many cells along the longer side, and a cell's width."""
    low, high = np.reshape(shape.bounds, (2, 2))
    cell_m = (high - low).max() / cells
    counts = np.ceil((high - low) / cell_m - 1e-9).astype(int) + 2
    first = (low + high - (counts - 1) * cell_m) / 2
    return first + cell_m * np.moveaxis(np.indices(counts), 0, -1), cell_m


def outline_as_obstacle(area: shapely.Polygon) -> shapely.Polygon:
    """The same ground within a convex border: the outline becomes the inside of an obstacle like a C.

    OptiWindNet 0.3.2 fails on a border with a deep inlet, but finds its way round an obstacle of any shape.
    An obstacle can have no hole, so the C has one narrow gap, which leads nowhere that a cable would go.
    """
    hull = area.convex_hull
    corner, middle = shapely.get_coordinates(hull)[0], shapely.get_coordinates(hull.centroid)[0]
    outwards = (corner - middle) / np.hypot(*(corner - middle))
    gap = shapely.LineString([corner - 0.003 * outwards, corner + 10 * _CORRIDOR_M * outwards])
    inside = shapely.Polygon(area.exterior).union(gap.buffer(0.5, cap_style="flat"))
    outside, border = (hull.buffer(n * _CORRIDOR_M, join_style="mitre", mitre_limit=2) for n in (1, 3))
    obstacles = [part.exterior for part in shapely.get_parts(outside.difference(inside))]
    return shapely.Polygon(border.exterior, [*obstacles, *area.interiors])


def clear_of(
    area: shapely.Polygon, things: Sequence[KeepFrom], nodes: np.ndarray, less_m: float = 0
) -> shapely.Polygon:
    """The area less the ground near these features, except where that would cut some nodes off.

    `less_m` is taken off each distance, down to half of it.
    """
    points = shapely.multipoints(nodes)
    shapes = np.concatenate([one.shapes for one in things])
    wanted_m = np.concatenate([np.full(len(one.shapes), one.distance_m.max()) for one in things])
    # A buffer's edges lie inside the true distance, so widen it; but never as far as a node.
    reach_m = np.minimum(np.maximum(wanted_m, 1) / np.cos(np.pi / 16), shapely.distance(points, shapes) - 1)
    reach_m = np.maximum(reach_m - less_m, reach_m / 2)
    near = (reach_m > 0) & shapely.dwithin(area, shapes, reach_m)
    obstacles = shapely.buffer(shapes[near], reach_m[near], quad_segs=4)

    def without(ground: shapely.Polygon, obstacle: shapely.Geometry) -> shapely.Polygon | None:
        parts = (part for part in shapely.get_parts(ground.difference(obstacle)) if part.contains(points))
        return next(parts, None)

    if (whole := without(area, shapely.union_all(obstacles))) is not None:
        return whole
    for obstacle in sorted(obstacles, key=lambda one: one.area):
        area = without(area, obstacle) or area
    return area


def crossings(routes: Sequence[np.ndarray], things: Sequence[KeepFrom]) -> np.ndarray:
    """The points [K, 2] where cables cross the lines, or lie in the polygons, of `keep_from`."""
    lines = np.array([shapely.LineString(route) for route in routes], object)
    shapes = np.concatenate([np.empty(0, object), *(one.shapes for one in things)])
    line, shape = shapely.STRtree(shapes).query(lines, "intersects")
    shared = shapely.get_parts(shapely.intersection(lines[line], shapes[shape]))
    return shapely.get_coordinates(shapely.point_on_surface(shared))
