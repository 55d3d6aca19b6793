"""Moving routed cables clear of the turbines that they pass, and of each other.

The router treats turbines as points: a cable may run through one, bend at one, or lie along another cable.
Each such cable is rerouted, along the shortest clear path near its old route. No two cross for that.
"""

import math
from collections.abc import Sequence
from itertools import chain

import numpy as np
import shapely

from jaxwake.cables.network import Link, OutOfTime, crossing_pairs, paths
from jaxwake.core.site import octagons

CLEARANCE_M = 50.0
"""The distance that a cable keeps from a foundation that it passes: room for the scour protection."""
ROOM_M = 2 * CLEARANCE_M
"""How far a cable may leave its area to pass a turbine, if there is no other way."""
_MARGINS_M = (30.0, 14.0, 6.0, 2.5, 1.0, 0.4)
"""The extra clearance of the first, second and later cables of a bundle. Each leaves room for the next."""
_NEAR_NODE_M = 4 * CLEARANCE_M  # within this distance of a shared node, cables may converge
_CORRIDOR_M = 8 * CLEARANCE_M  # either side of the old route
_MOST_CORNERS = 600
_OUTSIDE_M = 20.0  # how far a cable may leave its area beside another that runs along the outline
_ROUNDING = 1e-3  # m², by which a path along a side still grazes its corners


def cleared(
    links: list[Link],
    xy: np.ndarray,
    substations: np.ndarray,
    neighbours: np.ndarray,
    areas: Sequence[shapely.Geometry | None],
    deadline: float = math.inf,
) -> tuple[list[Link], int]:
    """The rerouted links, and the number of links that had no clear path and are unchanged.

    The `areas` are tried in turn, from the most restricted one to the whole site. A cable that is caught
    between the outline and a turbine on it may at last leave them, to go round that turbine.
    """
    nodes = shapely.points(np.vstack([xy, neighbours, substations]))
    lines = np.array([shapely.LineString(route) for route in paths(links, xy, substations)])
    # A cable cannot keep clear of what stands at its ends, such as a turbine that carries the substation.
    ends_of = (shapely.multipoints(shapely.get_coordinates(line)[[0, -1]]) for line in lines)
    passed = [nodes[~shapely.dwithin(ends, nodes, CLEARANCE_M)] for ends in ends_of]
    bundled = _touching(lines)
    too_near = [
        shapely.dwithin(line, others, CLEARANCE_M).any() for line, others in zip(lines, passed, strict=True)
    ]
    first, last = areas[0], areas[-1]
    avoided = (
        shapely.get_parts(last.difference(first).buffer(-0.01)) if first and last else np.empty(0, object)
    )
    crossed = [avoided[shapely.intersects(line, avoided)] for line in lines]
    laid = ~(bundled.any(axis=1) | np.array(too_near) | np.array([len(some) > 0 for some in crossed]))
    moved, stuck = list(links), set[int]()
    for number in sorted(np.flatnonzero(~laid).tolist(), key=lambda number: lines[number].length):
        OutOfTime.check(deadline)
        margins = _MARGINS_M[min((bundled[number] & laid).sum(), len(_MARGINS_M) - 1) :]
        ends, near = shapely.get_coordinates(lines[number])[[0, -1]], lines[number]
        if len(crossed[number]):  # the detour may be long
            near = shapely.union_all([near, *crossed[number]]).convex_hull
        corridor = near.buffer(_CORRIDOR_M, quad_segs=1)
        tried = chain(areas, (_grown(area, corridor, passed[number]) for area in areas[-2:] if area))
        ways = (_clear_way(ends, corridor, passed[number], lines[laid], area, margins) for area in tried)
        if (way := next((one for one in ways if one is not None), None)) is None:
            stuck.add(number)
        else:
            lines[number], moved[number] = shapely.LineString(way), links[number]._replace(corners=way[1:-1])
        laid[number] = True
    # A cable that has kept its route may now cross one that was moved, which then goes back to its own.
    while stuck and (back := {*crossing_pairs(paths(moved, xy, substations)).ravel().tolist()} - stuck):
        stuck |= back
        moved = [(links if number in stuck else moved)[number] for number in range(len(links))]
    return moved, len(stuck)


def _grown(area: shapely.Geometry, corridor: shapely.Polygon, nodes: np.ndarray) -> shapely.Geometry:
    """The area within the corridor, with room to pass these nodes on either side."""
    rooms = shapely.buffer(nodes[shapely.intersects(corridor, nodes)], ROOM_M, quad_segs=2)
    wider = area.intersection(corridor).buffer(_OUTSIDE_M, join_style="mitre", mitre_limit=2)
    return shapely.union_all([wider, *rooms])


def _touching(lines: np.ndarray) -> np.ndarray:
    """[N, N]: which two cables meet away from their ends, as when both bend round one corner."""
    middles = shapely.difference(lines, shapely.buffer(shapely.boundary(lines), _NEAR_NODE_M, quad_segs=2))
    found = np.zeros((len(lines),) * 2, bool)
    found[*shapely.STRtree(middles).query(middles, "dwithin", _MARGINS_M[-1])] = True
    return found & ~np.eye(len(lines), dtype=bool)


def _clear_way(
    ends: np.ndarray,
    corridor: shapely.Polygon,
    nodes: np.ndarray,
    cables: np.ndarray,
    area: shapely.Geometry | None,
    margins_m: Sequence[float],
) -> np.ndarray | None:
    """The shortest path between the ends, with the widest of the margins that leaves one."""
    nodes, cables = nodes[shapely.dwithin(corridor, nodes, CLEARANCE_M)], cables[corridor.intersects(cables)]
    barred = octagons(nodes, CLEARANCE_M)
    at_ends = shapely.multipoints(ends)
    strips = shapely.buffer(cables, 0.001, cap_style="square", join_style="mitre")
    free = corridor.difference(
        shapely.union_all([*barred, *shapely.difference(strips, at_ends.buffer(1, quad_segs=1))])
    )
    free = free if area is None else free.intersection(area)
    near_ends = free.intersection(at_ends.buffer(_NEAR_NODE_M, quad_segs=2))
    for margin_m in margins_m:
        room = free.buffer(-margin_m, join_style="mitre", mitre_limit=2).union(near_ends)
        for part in shapely.get_parts(room):
            if part.covers(at_ends):
                return _shortest_way(part, ends)
    return None


def _turn(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Positive where the second vector points to the left of the first."""
    return one[..., 0] * other[..., 1] - one[..., 1] * other[..., 0]


def _shortest_way(free: shapely.Polygon, ends: np.ndarray) -> np.ndarray | None:
    """On the visibility graph. A shortest path bends only at corners that jut into the polygon."""
    from scipy.sparse.csgraph import dijkstra

    corners, sides = [ends], [np.zeros((2, 2, 2))]
    for ring in shapely.get_rings(shapely.orient_polygons(free)):
        points = shapely.get_coordinates(ring)[:-1]
        before, after = points - np.roll(points, 1, axis=0), np.roll(points, -1, axis=0) - points
        juts = _turn(before, after) < 0
        corners.append(points[juts])
        sides.append(np.stack([before[juts], after[juts]]))
    if len(points := np.vstack(corners)) > _MOST_CORNERS:
        return None
    # It also only grazes them: both sides of a corner lie to one side of it. That rules out most pairs.
    (before, after), across = np.concatenate(sides, axis=1)[:, :, None], points - points[:, None]
    grazes = _turn(before, across) * _turn(after, across) <= _ROUNDING * (across**2).sum(axis=-1)
    first, second = np.nonzero(np.triu(grazes & grazes.T, 1))
    shapely.prepare(room := free.buffer(1e-4, join_style="mitre"))
    visible = shapely.covers(room, shapely.linestrings(np.stack([points[first], points[second]], axis=1)))
    lengths = np.zeros((len(points),) * 2)
    lengths[first, second] = visible * np.hypot(*(points[first] - points[second]).T)
    towards_end = dijkstra(lengths, directed=False, indices=1, return_predecessors=True)[1]
    way = [0]
    while way[-1] not in (1, -9999):  # SciPy gives −9999 where there is no path
        way.append(towards_end[way[-1]])
    return points[way] if way[-1] == 1 else None
