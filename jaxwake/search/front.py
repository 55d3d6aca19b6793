"""The end of a search for two objectives: which of its layouts are scored exactly, and the front of those."""

import math
import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jaxwake.assessment.duration import Durations
from jaxwake.assessment.evaluate import value_in
from jaxwake.assessment.variants import as_reported
from jaxwake.cables import router
from jaxwake.core.errors import InputError, NoFeasibleLayout
from jaxwake.core.problem import Problem
from jaxwake.core.report import FrontObjective, FrontPoint, Report, Result
from jaxwake.runtime.activity import doing
from jaxwake.search.request import Request, overrun
from jaxwake.search.setup import Setup
from jaxwake_optimizers import fronts
from jaxwake_optimizers.design import Design
from jaxwake_optimizers.method import Method
from jaxwake_optimizers.methods.auto import Auto
from jaxwake_optimizers.methods.auto_front import AutoFront
from jaxwake_optimizers.registry import DEFAULT, choose
from jaxwake_optimizers.run.steps import Outcome

_COMPILING_SECONDS = 15
_SHARE = 0.4  # of what compiling leaves of a time limit, at most, for scoring and routing the points
_FEWEST_ROUTED, _FEWEST = 8, 3
_FEWER = (
    "the time limit left room to score only {done} of {wanted} points{routing}. "
    "A longer --time-limit gives more."
)
_ESTIMATES = (
    "the cables of the front's points are estimates, which are usually within 4% of the routes: {why}. "
    "`jaxwake evaluate` routes the layout of any point."
)
_NO_CONFLICT = (
    "one layout is the best that was found on both objectives, so the front is a single point. They may not "
    "conflict in this case, or the search may have been too short."
)


def method_for(problem: Problem, given: object, settings: Mapping[str, object]) -> Method:
    """The method that was asked for, in the form that suits the number of objectives."""
    if problem.second_objective is None:
        return choose(given, settings)
    if problem.least_change:
        raise InputError("--least-change gives one layout, and no front. Give one --objective.")
    is_auto = isinstance(given, Auto) or given is Auto or str(given).strip().lower() == Auto.name
    method = choose(AutoFront if is_auto else given, settings)
    if not (method.is_built_in and isinstance(method, fronts.FindsFronts)):
        raise InputError(
            f"method '{method.name}' improves one objective, and two are given. Give one --objective, or "
            f"search for their front with `jaxwake optimize` and --method {DEFAULT} or nsga2."
        )
    return method


class Plan(NamedTuple):
    """How many points are scored exactly, and the seconds that are kept back for that."""

    points: int
    routed: bool
    seconds: float
    last_start: float = math.inf
    """The seconds of the run after which no further point is begun."""


def plan_for(setup: Setup, method: Method, request: Request, needs: Durations | None) -> Plan | None:
    """None if there is only one objective."""
    if setup.problem.second_objective is None:
        return None
    assert isinstance(method, fronts.FindsFronts)
    routes = setup.problem.reads_cables and router.installed()
    if needs is None or request.time_limit is None:
        return Plan(method.points, routes, 0.0)
    allowed = _SHARE * max(request.time_limit - _COMPILING_SECONDS, request.time_limit / 3)
    scoring = 2 * needs.layout + 0.02  # a layout is scored again once its turbines are numbered
    each = scoring + router.seconds_for(setup.task.slots)
    if not routes or allowed / each < min(_FEWEST_ROUTED, method.points):
        routes, each = False, scoring
    points = min(max(int(allowed / each), _FEWEST), method.points)
    last_start = (
        request.time_limit + overrun(request.time_limit) / 3 - request.seconds_afterwards - needs.result
    )
    return Plan(points, routes, min(points * each, 2 * allowed) + needs.result, last_start)


class Front(NamedTuple):
    reports: list[Report]
    """Those that no other beats on both objectives, from the best on the first to the best on the second."""
    notes: list[str]
    finished: bool
    """False if Ctrl-C ended their scoring."""


def scored(
    setup: Setup,
    method: Method,
    plan: Plan,
    outcome: Outcome,
    rivals: Callable[[], list[Report]],
    began: float,
) -> Front:
    """The exact front of the search's layouts and their rivals. The limit counts from `began`."""
    assert isinstance(method, fronts.FindsFronts)
    by = began + plan.last_start
    designs, wanted = list[Design](), 0
    if outcome.state is not None:
        kept, levels = method.front(outcome.state)
        wanted = len(fronts.spread_along(levels, method.points))
        designs = [kept.take(np.array([index])) for index in fronts.spread_along(levels, plan.points)]
    routed, finished = plan.routed and outcome.stopped_by != "interrupted", True
    try:
        reports = _reports(setup, method, designs, rivals(), routed, by)
    except KeyboardInterrupt:  # the search is over, so its layouts must not be lost with their routes
        routed = finished = False
        reports = _reports(setup, method, designs, rivals(), False, math.inf)
    notes = []
    if len(reports) < wanted and (plan.points < wanted or time.monotonic() > by):
        routing = ", as each has its cables routed" if routed else ""
        notes.append(_FEWER.format(done=len(reports), wanted=wanted, routing=routing))
    if routed:  # an estimate may be a few per cent short, and would push out the points about it
        reports = [one for one in reports if one.cable_source != "estimate"] or reports
    if setup.problem.reads_cables and any(one.cable_source == "estimate" for one in reports):
        notes.append(_ESTIMATES.format(why=_why_estimated(plan, routed)))
    signs = [1 if one.maximize else -1 for one in setup.problem.objectives]
    values = np.reshape([_values(setup.problem, one) for one in reports], (-1, 2)) * signs
    reports = [reports[index] for index in fronts.unbeaten(values)]
    return Front(reports, [*notes, _NO_CONFLICT] if len(reports) == 1 and designs else notes, finished)


def _reports(
    setup: Setup, method: Method, designs: list[Design], rivals: list[Report], routed: bool, by: float
) -> list[Report]:
    """The feasible ones. They are scored from coarse to fine, so that running out of time leaves no gap."""
    nothing, routes_by = Outcome.without_a_step(setup.free_task, "time-limit"), math.inf if routed else None
    found = [setup.best(method, nothing, [one], routes_by) for one in rivals if one.feasible]
    for turn, index in enumerate(_coarse_to_fine(len(designs))):
        if turn >= _FEWEST and time.monotonic() > by:
            break
        with doing(f"{'routing' if routed else 'scoring'} point {turn + 1} of {len(designs)}"):
            try:
                found.append(setup.best(method, nothing._replace(finalists=designs[index]), [], routes_by))
            except NoFeasibleLayout:  # by the exact model, it breaks a constraint
                continue
    return found


def _coarse_to_fine(count: int) -> list[int]:
    """The numbers below `count`: both ends, and then each time the one that is furthest from those before."""
    order = [0][:count]
    while len(order) < count:
        order.append(int(np.abs(np.arange(count)[:, None] - order).min(axis=1).argmax()))
    return order


def _why_estimated(plan: Plan, routed: bool) -> str:
    if routed:
        return "they could not be routed"
    if plan.routed:
        return "the run was interrupted"
    return "routing them all needs a longer --time-limit" if router.installed() else "no router is installed"


def _values(problem: Problem, report: Report) -> list[float]:
    own = as_reported(problem, report)
    return [report.objective, value_in(own, own.objectives[1], report)]


def with_front(problem: Problem, result: Result, front: Front, baseline: Report | None) -> Result:
    reports = front.reports or [result]
    earlier = None if baseline is None else _values(problem, baseline)
    return replace(
        result,
        front=tuple(_point(problem, one, number) for number, one in enumerate(reports, 1)),
        front_objectives=tuple(
            FrontObjective(name=one.name, unit=one.unit, maximize=one.maximize) for one in problem.objectives
        ),
        front_baseline=earlier if earlier and np.isfinite(earlier).all() else None,
        notes=(*result.notes, *front.notes),
    )


def _point(problem: Problem, report: Report, number: int) -> FrontPoint:
    point = FrontPoint(
        objectives=_values(problem, report),
        layout=report.layout.tolist(),
        file=f"front/point-{number:02d}.csv",
        turbine_names=list(report.turbine_names),
        aep_gwh=report.aep_gwh,
        warnings=[text for text in report.warnings if text not in problem.warnings],
    )
    if report.model["types"]:
        point["types"] = report.model["types"]
    if report.cable_source is not None and report.cable_length_m is not None:
        point["cable_length_m"], point["cable_source"] = report.cable_length_m, report.cable_source
        point["substations"] = [list(one) for one in report.substations or ()]
        point["cable_paths"] = [np.round(one["path"], 1).tolist() for one in report.cables or ()]
    return point
