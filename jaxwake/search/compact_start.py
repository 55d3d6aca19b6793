"""A start for the least cable: turbines packed as closely as the spacing allows, round the substations.

Annealing gets near such a packing only slowly, as the last gaps close only when many turbines move at once.
"""

import numpy as np
import shapely

from jaxwake.cables.estimate import estimate_for
from jaxwake.cables.substations import clearance_m
from jaxwake.core.problem import Problem
from jaxwake.search.room import margin_of

_MOST_TRIES, _PAIRS_IN_ALL = 200, 1_500_000
_REACH = 1.5  # times the root of the count, in spacings: room for them all in a quarter of a circle


def compact_layout(problem: Problem) -> np.ndarray | None:
    """The fewest turbines on the best of some triangular lattices, if an objective is the cables' length.

    It keeps the ground and the spacing. A repair sees to any other rule.
    """
    if not any(one.measures_cables for one in problem.objectives) or problem.choice or not problem.spacing_m:
        return None
    assert problem.ground is not None and problem.count is not None and problem.collection is not None
    count, margin_m, random = problem.count[0], margin_of(problem), np.random.default_rng(0)
    area = problem.ground.shifted(-problem.origin).area.buffer(-2 * margin_m, join_style="mitre")
    if area.is_empty:
        return None
    shapely.prepare(area)
    if problem.collection.free:
        stations = shapely.get_coordinates(shapely.maximum_inscribed_circle(area))[:1]
        keep_m = 1.1 * clearance_m(problem, count)
    else:
        stations = problem.collection.substations - problem.origin
        keep_m = 0  # the ground already has a hole round each
    centres = shapely.get_coordinates(shapely.shortest_line(area, shapely.points(stations)))[::2]
    estimate, best, least_m = estimate_for(problem), None, np.inf
    for _ in range(int(np.clip(_PAIRS_IN_ALL / (count**2 * len(stations)), 1, _MOST_TRIES))):
        nodes = _lattice(problem, centres, problem.spacing_m + 2 * margin_m, random)
        apart_m = np.linalg.norm(nodes[:, None] - stations, axis=-1).min(axis=1)
        inside = shapely.contains_xy(area, *nodes.T)  # noqa: TID251 (no other thread has this area)
        usable = np.flatnonzero(inside & (apart_m > keep_m))
        xy = nodes[usable[np.argsort(apart_m[usable])[:count]]]
        if len(xy) == count and (metres := float(estimate.of(xy, np.ones(count, bool)).length_m)) < least_m:
            best, least_m = xy + problem.origin, metres
    return best


def _lattice(problem: Problem, centres: np.ndarray, step_m: float, random: np.random.Generator) -> np.ndarray:
    """The nodes [M, 2] about the centres of one lattice, turned and shifted at random."""
    assert problem.count is not None
    angles = random.uniform(0, np.pi / 3) + np.array([0, np.pi / 3])
    basis = (
        step_m * np.column_stack([np.cos(angles), np.sin(angles)]) @ np.linalg.inv(problem.spacing.squeeze).T
    )
    reach = int(_REACH * problem.count[0] ** 0.5) + 2
    around = np.mgrid[-reach : reach + 1, -reach : reach + 1].reshape(2, -1).T
    steps = (np.round(centres @ np.linalg.inv(basis))[:, None] + around).reshape(-1, 2)
    steps = steps if len(centres) == 1 else np.unique(steps, axis=0)
    return (steps + random.random(2)) @ basis
