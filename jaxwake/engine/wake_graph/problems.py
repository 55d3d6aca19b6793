"""Which problems are scored on a graph, and the graphs that each keeps from layout to layout."""

import threading
from collections.abc import Sequence
from weakref import WeakKeyDictionary

import jax
import numpy as np
from scipy.spatial import KDTree

from jaxwake.core.problem import Problem
from jaxwake.core.wake import AddsTurbulence
from jaxwake.engine.build import exact_farm, in_climate_speeds
from jaxwake.engine.farm import Farm
from jaxwake.engine.wake_graph.edges import has_reach, reach_of
from jaxwake.engine.wake_graph.graph import Question, WakeGraph
from jaxwake.engine.wake_graph.slabs import Slabs
from jaxwake.runtime.numerics import astype

_LEAST_WORK = 1e8  # pairs of turbines times flows, from which the graph repays its longer compiling
_EDGED_SHARE = 0.25  # of that work, for a wake with an edge: its dense kernel is the faster one
_USUAL_SPACING_D = 4
_FLOAT64 = np.dtype(np.float64)
_GRAPHS: "WeakKeyDictionary[Problem, dict[object, list[WakeGraph]]]" = WeakKeyDictionary()
_BUILDING = threading.Lock()


def serves(farm: Farm, count: int) -> bool:
    """Whether a layout of this many turbines is scored on the graph."""
    if not (farm.plan.upwind_first and farm.own_integral is None and all(map(has_reach, farm.members))):
        return False
    work = (count + farm.fixed_count) ** 2 * len(farm.rose.east) * len(farm.speeds)
    return work * (1 if farm.coupled else _EDGED_SHARE) >= _LEAST_WORK


def graphs_of(problem: Problem, layout: np.ndarray, dtype: np.dtype = _FLOAT64) -> list[WakeGraph]:
    """One for each wake of a mean. Feasible layouts of a problem with neighbours all get the same ones."""
    closest_d = _closest_d(problem, layout)
    with _BUILDING, jax.enable_x64(dtype == _FLOAT64):
        known = _GRAPHS.setdefault(problem, {})
        if (key := (dtype, closest_d)) not in known:
            farms = astype(exact_farm(problem, precise=dtype == _FLOAT64), dtype).members
            turbines = in_climate_speeds(problem)
            known[key] = [WakeGraph(one, reach_of(one, closest_d), Slabs.of(one, turbines)) for one in farms]
    return known[key]


def _closest_d(problem: Problem, layout: np.ndarray) -> float:
    """No two turbines are closer than this. It bounds the turbulence that widens a wake."""
    if not any(isinstance(wake, AddsTurbulence) for wake, _ in problem.wake.models):
        return _USUAL_SPACING_D
    points = layout if problem.fixed is None else np.vstack([layout, problem.fixed.points])
    metres = KDTree(points).query(points, 2)[0][:, 1].min()
    metres = metres if problem.fixed is None else min(metres, problem.spacing_m)
    return int(min(metres / max(turbine.diameter_m for turbine in problem.turbines), _USUAL_SPACING_D))


def resolve_neighbours(problem: Problem, layout: np.ndarray, dtype: np.dtype = _FLOAT64) -> np.ndarray:
    """The mean kW [F] of the fixed turbines with no layout there. All later layouts cost less."""
    return np.mean([graph.fixed_power.sum(axis=1) for graph in graphs_of(problem, layout, dtype)], axis=0)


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
        scene, asked = (
            graph.scene(layout - problem.origin, types),
            [Question(graph.everyone, ~graph.everyone)],
        )
        by_wake.append(graph.answers(scene, questions or asked, graph.mean_power(scene)))
    return [np.mean(answers, axis=0) for answers in zip(*by_wake, strict=True)]


def turbine_energy(
    problem: Problem, layouts: np.ndarray, mask: np.ndarray | None, dtype: np.dtype
) -> np.ndarray:
    """GWh [P, N] of layouts [P, N, 2] among neighbours."""
    gwh, types = np.zeros(layouts.shape[:2]), problem.type_indices(layouts.shape[1])
    for own, xy, on in zip(gwh, layouts, np.ones(gwh.shape, bool) if mask is None else mask, strict=True):
        if not np.isfinite(xy[on]).all():
            own[on] = np.nan
        elif on.any():
            resolve_neighbours(problem, xy[on], dtype)
            own[on] = mean_power(problem, xy[on], types[on], dtype=dtype)[0].sum(axis=1)
    return gwh * problem.hours / 1e6
