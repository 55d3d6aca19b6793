"""What only a final report has: routes, net yield, other wakes, the neighbours' part, turbulence."""

from dataclasses import replace
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

import jax
import numpy as np

from jaxwake.assessment import net_yield
from jaxwake.assessment.economics import with_routes
from jaxwake.assessment.evaluate import net_and_gross, report, turbine_power
from jaxwake.cables import router
from jaxwake.core.problem import Problem
from jaxwake.core.report import SCREENED_AT, ByWake, Neighbours, Report
from jaxwake.core.turbine import read
from jaxwake.core.wind import SpatialResource
from jaxwake.engine.aep import farm_for
from jaxwake.engine.effective_turbulence import effective_turbulence
from jaxwake.runtime.devices import compiled

_Report = TypeVar("_Report", bound=Report)
_CLASSES = {"C": 0.12, "B": 0.14, "A": 0.16, "A+": 0.18}  # IEC 61400-1's reference intensities
_FASTEST = 25  # m/s
_OTHERS: "WeakKeyDictionary[Problem, dict[str, Problem]]" = WeakKeyDictionary()


def full_report(problem: Problem, layout: np.ndarray) -> Report:
    if problem.collection is not None and problem.collection.given is None:
        router.prepare()
    found = assessed(problem, report(problem, layout))
    return with_routes(problem, found)


def assessed(problem: Problem, found: _Report, baseline: Report | None = None) -> _Report:
    return replace(
        found,
        by_wake=_by_wake(problem, found, baseline),
        neighbours=_neighbours(problem, found),
        **_screening(problem, found.layout),
        **net_yield.figures(problem, found),
    )


def extra_scorings(problem: Problem) -> int:
    """About how many times `assessed` scores a result and its baseline."""
    return (
        net_yield.scorings(problem)
        + 2 * len(_others(problem))
        + 3 * (problem.fixed is not None)
        + (problem.turbulence is not None)
    )


def _others(problem: Problem) -> dict[str, Problem]:
    """The problem under each wake of a mean, and under each that it is compared with."""
    if problem not in _OTHERS:
        members = [(wake, rule, problem.local_thrust) for wake, rule in problem.wake.models if rule]
        _OTHERS[problem] = {
            wake.name: replace(problem, wake=wake, superposition=rule, local_thrust=local, compared=())
            for wake, rule, local in (*members, *problem.compared)
        }
    return _OTHERS[problem]


def _by_wake(problem: Problem, found: Report, baseline: Report | None) -> dict[str, ByWake]:
    def gwh(other: Problem, of: Report) -> float:
        return float(turbine_power(other, of.layout)[0].sum() * other.hours / 1e6)

    own = {problem.wake.name: (found.aep_gwh, baseline.aep_gwh if baseline else None)}
    both = (own if len(problem.wake.models) == 1 else {}) | {
        name: (gwh(other, found), gwh(other, baseline) if baseline else None)
        for name, other in _others(problem).items()
    }
    return {name: {"aep_gwh": new, "baseline_aep_gwh": old} for name, (new, old) in both.items()}


def _neighbours(problem: Problem, found: Report) -> Neighbours | None:
    """What each farm loses to the other, found by scoring them as one with either switched off."""
    if problem.fixed is None:
        return None
    points = np.vstack([found.layout, problem.fixed.points])
    types = (*problem.type_indices(found.count).tolist(), *problem.fixed.types.tolist())
    both = replace(problem, fixed=None, types=types if any(types) else None)
    farm = farm_for(both, np.dtype(np.float64)).planned(used_once=True)
    own = np.arange(len(points)) < found.count

    def gwh(running: np.ndarray, counted: np.ndarray) -> float:
        with jax.enable_x64(True):
            net = np.asarray(compiled(net_and_gross)(farm, points - both.origin, running)[0])
        return float(net[counted].sum() * problem.hours / 1e6)

    alone, theirs, taken = gwh(own, own), None, None
    if not isinstance(problem.wind, SpatialResource):  # a resource map may not cover the neighbours
        theirs = gwh(~own, ~own)
        taken = theirs - gwh(own | ~own, ~own)
    per_cent = 100 / found.gross_aep_gwh if found.gross_aep_gwh else 0.0
    return {
        "own_loss_percent": (found.gross_aep_gwh - alone) * per_cent,
        "their_loss_percent": (alone - found.aep_gwh) * per_cent,
        "aep_without_them_gwh": alone,
        "their_aep_alone_gwh": theirs,
        "taken_from_them_gwh": taken,
    }


def _screening(problem: Problem, layout: np.ndarray) -> dict[str, Any]:
    """Effective turbulence and IEC class, from the odd speeds between 0.6 of the rated one and cut-out."""
    if problem.turbulence is None or problem.turbulence.is_percent or "turbulence" in problem.assumed:
        return {}
    types, whole = problem.type_indices(len(layout)), np.arange(1.0, _FASTEST + 1)
    curves = [turbine.power_kw for turbine in problem.turbines]
    rated = np.array([whole[(read(one, whole) >= 0.99 * one.peak).argmax()] for one in curves])[types, None]
    cut_out, odd = np.array([one.span[1] for one in curves])[types, None], whole[::2]
    counts = ((odd >= 0.6 * rated) & (odd <= cut_out)) | (odd == SCREENED_AT)
    speeds = odd[counts.any(axis=0)]
    intensity, representative = effective_turbulence(problem, layout, speeds)
    needed = (counts[:, counts.any(axis=0)] * representative / (0.75 + 5.6 / speeds)).max(axis=1)
    classes = np.array([*_CLASSES, "S"])[np.searchsorted([*_CLASSES.values()], needed)]
    return {
        "turbine_effective_ti": intensity[:, speeds.tolist().index(SCREENED_AT)],
        "turbine_iec_class": tuple(classes.tolist()),
    }
