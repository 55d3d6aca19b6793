"""Where free substations stand: at the least sum of the turbines' distances to the nearest of them.

A search takes the quick and rough `FreeSubstations`. A report takes `placed`, which keeps every rule.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import shapely

from jaxwake.cables.detours import Detours, detours_to
from jaxwake.cables.ground import grid_over
from jaxwake.core.errors import InputError, number_of
from jaxwake.core.problem import Problem, RulesOutGround
from jaxwake.core.report import RowFamily
from jaxwake.core.site import Site, points_inside, polygons_of
from jaxwake.core.spacing import unit_vector
from jaxwake.runtime.numerics import Numbers

_DISCS = 48  # at most
_CELLS = 48  # along the longer side of a grid of candidates
_MOST_ON_OUTLINE = 400
_INSET_M = 1.0
_SMOOTHING_M = 100.0  # keeps a turbine right at a centre from holding it there
_GOLDEN = (5**0.5 - 1) / 2
_PASSES = 10


class FreeSubstations(NamedTuple):
    seeds: Numbers  # [S, 2]: where they start, in standard deviations along and across the layout
    discs: Numbers | None  # [C, 3]: x, y and radius of discs on allowed ground; None if it has no gaps

    def of(self, x: Numbers, y: Numbers, mask: Numbers) -> tuple[Numbers, Numbers, Numbers]:
        """Their x and y [S] for one layout, and the disc that each is in. In NumPy or JAX."""
        xp = x.__array_namespace__()
        east, north = _medians(self.seeds, x, y, mask.astype(x.dtype))
        if self.discs is None:
            return east, north, xp.zeros(len(east), "int32")
        discs = xp.asarray(self.discs)
        nearest = self.disc_of(east, north)
        middle_x, middle_y, radius = discs[nearest].T
        part = xp.minimum(radius / xp.sqrt((east - middle_x) ** 2 + (north - middle_y) ** 2 + 1e-6), 1)
        return middle_x + part * (east - middle_x), middle_y + part * (north - middle_y), nearest

    def disc_of(self, x: Numbers, y: Numbers) -> Numbers:
        """The disc that each point is deepest in, or else nearest to."""
        assert self.discs is not None
        middle_x, middle_y, radius = self.discs.T
        return (((x[:, None] - middle_x) ** 2 + (y[:, None] - middle_y) ** 2) ** 0.5 - radius).argmin(axis=1)


def _medians(seeds: Numbers, x: Numbers, y: Numbers, used: Numbers) -> tuple[Numbers, Numbers]:
    """A few of Weiszfeld's steps towards the geometric median of the turbines that are nearest to each."""
    xp, share = x.__array_namespace__(), used / (used.sum() + 1e-9)
    east, north = (share * x).sum()[None], (share * y).sum()[None]
    if len(seeds) > 1:
        dx, dy = x - east, y - north
        angle = xp.arctan2(2 * (share * dx * dy).sum(), (share * (dx**2 - dy**2)).sum() + 1) / 2
        cos, sin = xp.cos(angle), xp.sin(angle)
        along = seeds[:, 0] * xp.sqrt((share * (dx * cos + dy * sin) ** 2).sum() + 1)
        across = seeds[:, 1] * xp.sqrt((share * (dy * cos - dx * sin) ** 2).sum() + 1)
        east, north = east + along * cos - across * sin, north + along * sin + across * cos
    for _ in range(1 if len(seeds) == 1 else 3):
        dx, dy = x - east[:, None], y - north[:, None]
        squared = dx**2 + dy**2
        weight = used / xp.sqrt(squared + _SMOOTHING_M**2)
        if len(seeds) > 1:
            weight = weight * (squared.argmin(axis=0) == xp.arange(len(seeds))[:, None])
        total = weight.sum(axis=1) + 1e-9
        east, north = east + (weight * dx).sum(axis=1) / total, north + (weight * dy).sum(axis=1) / total
    return east, north


def free_substations(problem: Problem, count: int) -> tuple[FreeSubstations, Detours | None]:
    """About the problem's origin, with the detours to the middle of each disc."""
    if problem.choice:  # the ground that is open to every option
        problem = replace(problem, choice=None, types=problem.choice)
    numbers = np.arange(count)
    seeds = np.column_stack([(numbers + 0.5) / count, (numbers * _GOLDEN % 1) * (count > 2)])
    discs = None if problem.ground is None else _discs(problem.ground, problem.origin.tobytes())
    free = FreeSubstations(12**0.5 * (seeds - seeds.mean(axis=0)), discs)
    return free, None if discs is None else detours_to(problem, discs[:, :2])


@lru_cache(4)
def _discs(ground: Site, origin: bytes) -> np.ndarray | None:
    area = ground.shifted(-np.frombuffer(origin)).area
    if area.convex_hull.area <= 1.01 * area.area:
        return None
    points = grid_over(area, _CELLS)[0].reshape(-1, 2)
    points = points[points_inside(area, *points.T)]
    points = np.vstack([points, shapely.get_coordinates(area.point_on_surface())])
    radius_m = shapely.distance(area.boundary, shapely.points(points))
    # Each next middle is far from those so far, and has much room round it.
    taken, apart_m = [int(radius_m.argmax())], np.full(len(points), np.inf)
    while len(taken) < min(_DISCS, len(points)):
        apart_m = np.minimum(apart_m, np.hypot(*(points - points[taken[-1]]).T))
        taken.append(int((apart_m * (radius_m + radius_m.mean()) ** 0.5).argmax()))
    return np.column_stack([points, radius_m])[taken]


def likely_places(problem: Problem) -> np.ndarray:
    """Where the free substations [S, 2] of a farm that fills its site would stand, about the origin."""
    if problem.collection is None or not problem.collection.free or problem.ground is None:
        return np.zeros((0, 2))
    area = problem.ground.shifted(-problem.origin).area
    x, y = grid_over(area, _CELLS)[0].reshape(-1, 2).T
    free, _ = free_substations(problem, problem.collection.free)
    return np.column_stack(free.of(x, y, points_inside(area, x, y))[:2])


def clearance_m(problem: Problem, count: int) -> float:
    """What a free substation keeps from every turbine: the height of the tallest one's tip."""
    turbines = [problem.turbines[index] for index in np.unique(problem.type_indices(count))]
    return max((one.hub_height_m or one.diameter_m) + one.diameter_m / 2 for one in turbines)


def placed(
    problem: Problem, count: int, layout: np.ndarray, rows: Sequence[RowFamily] = ()
) -> tuple[np.ndarray, list[str]]:
    """The substations [S, 2] for a layout, from west to east; and a warning for each rule that they break."""
    if count > len(layout):
        raise InputError(f"{count} substations are too many for {number_of(len(layout), 'turbine')}.")
    xy, keep_m = (layout - problem.origin)[np.lexsort(layout.T)], clearance_m(problem, len(layout))
    around = shapely.multipoints(xy).convex_hull.buffer(2 * keep_m, quad_segs=2)
    area = _allowed(problem, around)
    standing = xy if problem.fixed is None else np.vstack([xy, problem.fixed.points - problem.origin])
    turbines, points, warnings = shapely.STRtree(shapely.points(standing)), _candidates(area, around), []
    for families in range(len(rows), -1, -1):
        on_rows = _onto(points, rows[:families], problem.origin)
        inside = on_rows[points_inside(area, *on_rows.T)]
        clear = np.delete(inside, turbines.query(shapely.points(inside), "dwithin", keep_m)[0], axis=0)
        if len(clear) >= count:
            break
    if families < len(rows):
        warnings.append("the rows leave no place for a substation, so one stands in a lane")
    if len(clear) < count:
        if len(inside) < count:
            raise InputError("the rules leave no ground for a free substation. Give --substation X,Y.")
        _, room_m = turbines.query_nearest(shapely.points(inside), return_distance=True, all_matches=False)
        clear = inside[np.argsort(-room_m)[: max(count, len(inside) // 50)]]
        warnings.append(f"no allowed place is {keep_m:.0f} m from every turbine, so a substation is nearer")
    best = _least_distant(problem, count, xy, clear, keep_m)
    return best[np.lexsort(best.T[::-1])] + problem.origin, warnings


def _allowed(problem: Problem, around: shapely.Geometry) -> shapely.Geometry:
    """The ground that is open to turbines, about the origin. With no site, that round the layout."""
    if problem.ground is not None:
        return problem.ground.shifted(-problem.origin).area
    for rule in problem.rules:
        if isinstance(rule, RulesOutGround) and not around.is_empty:
            around = polygons_of(rule.allowed(around))
    return around


def _candidates(area: shapely.Geometry, around: shapely.Geometry) -> np.ndarray:
    """A grid over the layout and one over the site; and points along its outline, for narrow ground."""
    if area.is_empty:
        return np.zeros((0, 2))
    outline = area.buffer(-_INSET_M, join_style="mitre").boundary
    along = shapely.line_interpolate_point(outline, np.linspace(0, 1, _MOST_ON_OUTLINE), normalized=True)
    grids = [grid_over(one, _CELLS)[0].reshape(-1, 2) for one in (around, area)]
    return np.vstack([*grids, shapely.get_coordinates(along)])


def _onto(points: np.ndarray, rows: Sequence[RowFamily], origin: np.ndarray) -> np.ndarray:
    """The points on the nearest line of each family, and so out of the lanes between the lines."""
    if not rows:
        return points
    normals = np.array([unit_vector(one["bearing_deg"] + 90) for one in rows])
    gaps = np.array([one["gap_m"] for one in rows])
    across = points @ normals.T - (normals * ([one["point"] for one in rows] - origin)).sum(axis=1)
    moved = points - (across - gaps * np.round(across / gaps)) @ np.linalg.pinv(normals).T
    return np.unique(moved.round(4), axis=0)


def _least_distant(
    problem: Problem, count: int, xy: np.ndarray, candidates: np.ndarray, apart_m: float
) -> np.ndarray:
    """The best candidates. Each substation in turn takes the best place that the others leave it."""
    from scipy.spatial.distance import cdist

    (free, detours), metres = free_substations(problem, count), cdist(candidates, xy)
    if detours is not None:
        metres += detours.at(free.disc_of(*candidates.T), *xy.T).T
    start = np.column_stack(free.of(xy[:, 0], xy[:, 1], np.ones(len(xy), bool))[:2])
    taken = cdist(start, candidates).argmin(axis=1)
    for _ in range(_PASSES):
        before = taken.copy()
        for one in range(count):
            others = np.delete(taken, one)
            total = np.minimum(metres, metres[others].min(axis=0, initial=np.inf)).sum(axis=1)
            room_m = cdist(candidates, candidates[others]).min(axis=1, initial=apart_m)
            taken[one] = np.lexsort([total.round(3), -room_m])[0]
        if (taken == before).all():
            break
    return candidates[taken]
