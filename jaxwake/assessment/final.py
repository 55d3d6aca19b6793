"""What only a final report has: routes, net yield, other wakes, the neighbours' part, turbulence."""

from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from jaxwake.assessment import neighbours, net_yield
from jaxwake.assessment.economics import with_routes
from jaxwake.assessment.evaluate import report
from jaxwake.assessment.power import energy_gwh, neighbours_alone, on_graph
from jaxwake.assessment.variants import as_laid_out, as_reported, under_other_wakes
from jaxwake.cables import router
from jaxwake.core.problem import Problem
from jaxwake.core.report import SCREENED_AT, ByWake, Report
from jaxwake.core.turbine import read
from jaxwake.engine.effective_turbulence import effective_turbulence
from jaxwake.runtime.activity import doing

_Report = TypeVar("_Report", bound=Report)
_CLASSES = {"C": 0.12, "B": 0.14, "A": 0.16, "A+": 0.18}  # IEC 61400-1's reference intensities
_FASTEST = 25  # m/s


def full_report(problem: Problem, layout: np.ndarray) -> Report:
    problem = as_laid_out(problem, len(layout))
    if problem.collection is not None and problem.collection.given is None:
        router.prepare()
    if problem.fixed is not None and on_graph(problem, len(layout)):
        with doing("working out the neighbours' wakes"):
            neighbours_alone(problem, layout)
    with doing("scoring the layout"):
        found = report(problem, layout)
    with doing("routing cables"):
        found = with_routes(problem, found)
    return assessed(problem, found)


def assessed(problem: Problem, found: _Report, baseline: Report | None = None) -> _Report:
    of_baseline = as_reported(problem, baseline) if baseline else problem
    problem = as_reported(problem, found)
    with doing("comparing wake models"):
        found = replace(found, by_wake=_by_wake(problem, found, of_baseline, baseline))
    with doing("working out the neighbours' part"):
        found = replace(found, **neighbours.effects(problem, found)._asdict())
    with doing("screening turbulence"):
        found = replace(found, **_screening(problem, found.layout))
    with doing("working out the net yield"):
        return replace(found, **net_yield.figures(problem, found))


def _by_wake(
    problem: Problem, found: Report, of_baseline: Problem, baseline: Report | None
) -> dict[str, ByWake]:
    before = under_other_wakes(of_baseline)
    own = {problem.wake.name: (found.aep_gwh, baseline.aep_gwh if baseline else None)}
    both = (own if len(problem.wake.models) == 1 else {}) | {
        name: (
            energy_gwh(other, found.layout),
            energy_gwh(before[name], baseline.layout) if baseline else None,
        )
        for name, other in under_other_wakes(problem).items()
    }
    return {name: {"aep_gwh": new, "baseline_aep_gwh": old} for name, (new, old) in both.items()}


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
