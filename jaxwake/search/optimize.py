"""`optimize` and `refine`: they check a request, set its budget, and start a `Run`."""

import math
import time
from dataclasses import replace

import jax

from jaxwake.assessment.duration import durations
from jaxwake.assessment.final import full_report
from jaxwake.core.errors import InputError
from jaxwake.core.problem import Problem
from jaxwake.core.report import Result
from jaxwake.runtime.activity import doing
from jaxwake.search import front
from jaxwake.search.changes import with_earlier_layout
from jaxwake.search.checks import budget, check_budget, searchable, setting_errors_as_ours
from jaxwake.search.choosing import with_every_option, with_types_kept
from jaxwake.search.energy_model import quick_to_compile
from jaxwake.search.request import Request
from jaxwake.search.run import Run
from jaxwake.search.runtime import on_all_devices
from jaxwake.search.setup import Setup
from jaxwake.search.timetable import limit_for
from jaxwake_optimizers.method import Method
from jaxwake_optimizers.registry import DEFAULT
from jaxwake_optimizers.run.background import Background
from jaxwake_optimizers.run.steps import Outcome


class Interrupted(KeyboardInterrupt):
    """Ctrl-C ended a search. `result` is the best layout so far."""

    def __init__(self, result: Result) -> None:
        super().__init__()
        self.result = result


def optimize(problem: Problem, request: Request) -> Result:
    check_budget(request.seed, request.time_limit, request.iterations, request.evaluations)
    with setting_errors_as_ours(), jax.enable_x64(False):
        method = front.method_for(problem, request.method, request.settings)
        problem, start = with_earlier_layout(problem, request.start)
        request = replace(request, start=start)
        problem, needs = searchable(problem, method, request.start), None
        iterations, time_limit, _ = budget(method, *request.budget)
        if time_limit is not None:
            assert problem.count is not None
            with doing("timing the exact model"):
                needs = durations(with_every_option(problem), problem.count[1], request.assessed)
            time_limit = limit_for(request, needs, time_limit)
        setup = Setup.of(problem, method, request.start)
        if setup.pins is not None and not len(setup.pins.free):
            return _unchanged(setup, method, request)
        if time_limit and not request.time_limit and request.on_default_limit is not None:
            request.on_default_limit(time_limit)
        request = replace(request, iterations=iterations, time_limit=time_limit)
        if request.alone and method.on_device and setup.task.runtime.devices > 1:
            setup = replace(setup, task=on_all_devices(setup.task))
        if not method.on_device:  # a run of given iterations may not depend on the clock
            length = (request.budget.by_clock and time_limit) or math.inf
            setup = replace(setup, task=quick_to_compile(setup.task, length))
        with Background(wait=not request.exits) as background:
            run = Run(setup, method, request, needs, background)
            result = run.result(run.search())
    if result.stopped_by == "interrupted":
        raise Interrupted(result)
    return result


def refine(problem: Problem, request: Request) -> Result:
    """A search that takes its count from its start."""
    assert request.start is not None
    problem = with_types_kept(problem, len(request.start), "refining only moves them")
    problem.type_indices(len(request.start))
    count = len(request.start), len(request.start)
    if problem.least_change and "optimizer" in request.settings:
        raise InputError("a least change looks over the whole site, and takes no optimizer. Leave it out.")
    if problem.least_change:  # the best place may be far off, where no descent leads
        request = replace(request, method=DEFAULT)
    return optimize(problem if problem.count == count else replace(problem, count=count), request)


def _unchanged(setup: Setup, method: Method, request: Request) -> Result:
    """The least change to a layout that keeps every rule."""
    assert request.start is not None
    found, outcome = (
        full_report(setup.problem, request.start),
        Outcome.without_a_step(setup.task, "no-breach"),
    )
    seconds = time.monotonic() - request.began
    return setup.result(found, found, method, outcome, seed=request.seed, time_limit=None, seconds=seconds)
