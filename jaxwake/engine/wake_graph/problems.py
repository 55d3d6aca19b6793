"""Which problems are scored on a graph, and the graphs that each keeps from layout to layout."""

import threading
from collections.abc import Sequence
from weakref import WeakKeyDictionary

import jax
import numpy as np
import shapely
from scipy.spatial import KDTree

from jaxwake.core.problem import Problem
from jaxwake.core.wake import AddsTurbulence
from jaxwake.engine.build import exact_farm, in_climate_speeds
from jaxwake.engine.farm import Farm
from jaxwake.engine.wake_graph.edges import has_reach
from jaxwake.engine.wake_graph.graph import Question, WakeGraph, in_diameters
from jaxwake.engine.wake_graph.slabs import Slabs
from jaxwake.runtime.devices import side_by_side, workers
from jaxwake.runtime.numerics import astype

_LEAST_WORK = 1e8  # pairs of turbines times flows, from which the graph repays its longer compiling
_EDGED_SHARE = 0.25  # of that work, for a wake with an edge: its dense kernel is the faster one
_MOST_TIMED = 1000  # turbines
_NOWHERE_M = 1e12
_FLOAT64 = np.dtype(np.float64)
_GRAPHS: "WeakKeyDictionary[Problem, dict[np.dtype, list[WakeGraph]]]" = WeakKeyDictionary()
_BUILDING = threading.Lock()


def serves(farm: Farm, count: int) -> bool:
    """Whether a layout of this many turbines is scored on the graph."""
    if not (farm.plan.upwind_first and farm.own_integral is None and all(map(has_reach, farm.members))):
        return False
    work = (count + farm.fixed_count) ** 2 * len(farm.rose.east) * len(farm.speeds)
    return work * (1 if farm.coupled else _EDGED_SHARE) >= _LEAST_WORK


def graphs_of(problem: Problem, layouts: np.ndarray, dtype: np.dtype = _FLOAT64) -> list[WakeGraph]:
    """One for each wake of a mean, for layouts [..., N, 2]. They are kept as long as they serve."""
    with _BUILDING, jax.enable_x64(dtype == _FLOAT64):
        known = _GRAPHS.setdefault(problem, {})
        if kept := known.get(dtype):
            farms, allowed = [graph.farm for graph in kept], kept[0].clearance_d
        else:
            farms = astype(exact_farm(problem, precise=dtype == _FLOAT64), dtype).members
            allowed = in_diameters(farms[0], _usual_clearance_m(problem))
        needed = allowed
        if problem.fixed is not None and any(isinstance(farm.wake, AddsTurbulence) for farm in farms):
            metres, _ = KDTree(layouts.reshape(-1, 2)).query(problem.fixed.points)
            needed = np.minimum(allowed, in_diameters(farms[0], metres))
        count, turbines = layouts.shape[-2], in_climate_speeds(problem)
        if not kept or (needed < allowed).any() or any(count > graph.most_turbines for graph in kept):
            known[dtype] = [WakeGraph(farm, Slabs.of(farm, turbines), needed, count) for farm in farms]
        return known[dtype]


def share(problem: Problem, other: Problem) -> None:
    """Let a problem that differs only in its own turbines' types use the same graphs."""
    _GRAPHS[other] = _GRAPHS.setdefault(problem, {})


def _usual_clearance_m(problem: Problem) -> np.ndarray:
    """From each fixed turbine to the next one, or to where a feasible layout may have one."""
    if problem.fixed is None:
        return np.zeros(0)
    points = problem.fixed.points
    metres = KDTree(points).query(points, [2])[0][:, 0]
    if problem.site is None:
        return metres
    return np.minimum(
        metres, shapely.distance(problem.site.area, shapely.points(points)).clip(problem.spacing_m)
    )


def seconds_for_all(problem: Problem, layout: np.ndarray) -> float:
    """About how long it takes to score the layout and its neighbours as one farm."""
    # The work grows as the square of the turbines, so a very large farm is timed on every few of them.
    fixed = 0 if problem.fixed is None else len(problem.fixed.points)
    every = -(-len(layout) // _MOST_TIMED)
    few, types = layout[::every] - problem.origin, problem.type_indices(len(layout))[::every]
    seconds = sum(graph.seconds_for(graph.scene(few, types)) for graph in graphs_of(problem, layout))
    return seconds * ((fixed + len(layout)) / (fixed + len(few))) ** 2


def resolve_neighbours(problem: Problem, layouts: np.ndarray, dtype: np.dtype = _FLOAT64) -> np.ndarray:
    """The mean kW [F] of the fixed turbines with no layout there. All later layouts cost less."""
    return np.mean([graph.fixed_power.sum(axis=1) for graph in graphs_of(problem, layouts, dtype)], axis=0)


def mean_power(
    problem: Problem,
    layout: np.ndarray,
    types: np.ndarray,
    questions: Sequence[Question] | None = None,
    dtype: np.dtype = _FLOAT64,
) -> list[np.ndarray]:
    """For each question, each direction's part [n, D] of the mean kW. The default asks for the layout's."""
    by_wake = []
    for graph in graphs_of(problem, layout, dtype):
        scene = graph.scene(layout - problem.origin, types)
        asked = questions or [Question(graph.everyone, ~graph.everyone)]
        by_wake.append(graph.answers(scene, asked, graph.mean_power(scene)))
    return [np.mean(answers, axis=0) for answers in zip(*by_wake, strict=True)]


def turbine_energy(
    problem: Problem, layouts: np.ndarray, mask: np.ndarray | None, dtype: np.dtype
) -> np.ndarray:
    """GWh [P, N] of layouts [P, N, 2] among neighbours."""
    types = problem.type_indices(layouts.shape[1])
    used = np.ones(layouts.shape[:2], bool) if mask is None else mask
    finite = np.isfinite(np.where(used[..., None], layouts, 0).sum(axis=(1, 2)))
    resolve_neighbours(problem, np.where((used & finite[:, None])[..., None], layouts, _NOWHERE_M), dtype)

    def of_one(index: int) -> np.ndarray:
        on, kw = used[index], np.where(used[index], np.nan, 0)
        if finite[index] and on.any():
            kw[on] = mean_power(problem, layouts[index, on], types[on], dtype=dtype)[0].sum(axis=1)
        return kw * problem.hours / 1e6

    each = range(len(layouts))
    return np.array(side_by_side(of_one, each) if len(layouts) >= workers() else [*map(of_one, each)])
