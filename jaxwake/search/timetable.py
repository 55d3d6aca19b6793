"""Keeping a time limit: what the end of a search needs of it, and when that work must begin."""

import math
import time
from functools import cache
from typing import NamedTuple

import numpy as np

from jaxwake.assessment import cable_loss, power
from jaxwake.assessment.duration import Durations, spread_layout
from jaxwake.assessment.evaluate import report
from jaxwake.assessment.final import assessed
from jaxwake.assessment.variants import as_reported, with_types
from jaxwake.cables import router
from jaxwake.core.errors import InputError
from jaxwake.core.report import Report
from jaxwake.search.request import Request, overrun
from jaxwake.search.setup import Setup
from jaxwake_optimizers.run.background import Background
from jaxwake_optimizers.run.stages import Stage

_EXACT_SECONDS = 2.5  # before the end, when the exact model must begin to compile
_COMPILED_SECONDS = 9  # by when a search has compiled
_ROUTER_SECONDS = 5  # before the end, when the router must start
_SLOW_SECONDS = 1.0  # to score a layout exactly, from which that is not done just to compile it
_LEAST_SEARCH_SECONDS = 10  # with its compiling
_FINALISTS_SHARE = 0.06  # of the limit, for scoring more than the best one


def limit_for(request: Request, needs: Durations, usual: float) -> float:
    """The limit that was given, if it can be kept. With none, the usual one or what the model needs."""
    reports = needs.neighbours + needs.layout * (1 + (request.start is not None)) + needs.result
    least = time.monotonic() - request.began + _LEAST_SEARCH_SECONDS + reports + request.seconds_afterwards
    if request.time_limit is None:
        return max(usual, _rounded_up(1.5 * least)) if needs.timed else usual
    if needs.timed and reports > overrun(0) and least > request.time_limit + overrun(request.time_limit):
        raise InputError(
            f"--time-limit {request.time_limit:g} cannot be kept: the exact report on this farm takes about "
            f"{reports:.0f} s here, and a search needs {_rounded_up(least):g} s or more in all. "
            "Give it that, or fewer --directions."
        )
    return request.time_limit


def _rounded_up(seconds: float) -> float:
    return 10.0 * math.ceil(seconds / 10)


class Ending(NamedTuple):
    """What follows the stages."""

    finalists: int  # that are scored exactly
    seconds: float


def ending(setup: Setup, request: Request, needs: Durations | None, finishes: bool) -> Ending:
    """A search that `finishes` with a descent has one finalist."""
    if needs is None or request.time_limit is None:
        return Ending(setup.most_finalists, 0.0)
    finalists, limit, task = setup.most_finalists, request.time_limit, setup.task
    route = router.seconds_for(task.slots)
    if needs.timed and request.budget.by_clock:  # a run of given iterations may not depend on the clock
        each = needs.layout + (route if setup.routed_finalists else 0)
        finalists = int(np.clip(_FINALISTS_SHARE * limit / each, 1, finalists))
    expected = 1 if finishes else finalists
    reports = expected * needs.layout + needs.result
    routes = min(_routings(setup, request), expected) * route
    rows = 0.3 + task.slots / 200 if task.limits.patterns else 0
    if needs.timed:
        return Ending(finalists, reports + min(routes + rows, limit / 4))
    return Ending(finalists, min(reports + routes + rows, limit / 4))


def _routings(setup: Setup, request: Request) -> int:
    """How many layouts get their cables routed."""
    wanted = setup.routed_finalists or (request.assessed and setup.problem.collection is not None)
    return wanted if wanted and router.installed() else 0


class Timetable:
    """When the stages must end, and when the work that comes after them must begin in the background."""

    def __init__(
        self, setup: Setup, request: Request, needs: Durations | None, deadline: float, background: Background
    ) -> None:
        self._background, self._prepared = background, False
        is_slow = needs is not None and needs.timed and needs.layout > _SLOW_SECONDS
        self._exact_model = cache(lambda: background.thread()(lambda: _warm_up(setup, request, is_slow)))
        self._route_at = deadline - _ROUTER_SECONDS if _routings(setup, request) else math.inf
        # The exact model is needed last, so it waits until the search has compiled, if it can afford to.
        lead = _EXACT_SECONDS + (2 * (needs.neighbours + needs.layout) if needs and needs.timed else 0)
        self._compile_at = min(time.monotonic() + _COMPILED_SECONDS, deadline - lead)
        if request.time_limit is None or self._compile_at <= time.monotonic():
            self._compile_at = -math.inf
            self._exact_model()

    def baseline(self) -> Report | None:
        """The report on the start or the case's own layout. It waits for the exact model to compile."""
        return self._exact_model().result()

    def start_what_is_due(self, stages: list[Stage]) -> None:
        if self._route_at <= time.monotonic():
            router.prepare()
        if self._compile_at <= time.monotonic() and not self._prepared:
            self._prepared = True
            self._exact_model()
            for prepare in filter(None, (stage.prepare for stage in stages)):
                self._background.thread()(prepare)


def _warm_up(setup: Setup, request: Request, is_slow: bool) -> Report | None:
    """Compile the exact model and resolve the neighbours. Returns the report on the baseline, if any."""
    problem, count = setup.problem, setup.task.slots
    if problem.choice:
        problem = with_types(problem, np.resize(problem.choice, count))
    on_graph = power.on_graph(problem, count)
    if on_graph and problem.fixed is not None and request.assessed:
        power.neighbours_alone(problem, spread_layout(problem, count))
    sample = baseline = setup.baseline(request.start, request.routes_by(problem))
    if sample is None and not is_slow:
        sample = report(problem, spread_layout(problem, count))
    if sample is not None and request.assessed and not (is_slow or on_graph):
        assessed(problem, sample)
        cable_loss.prepare(as_reported(problem, sample), sample.layout)
    return baseline
