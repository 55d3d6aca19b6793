"""One search: from a problem to an exactly scored result."""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from functools import cache

import jax
import numpy as np

from jaxwake.assessment.duration import Durations, durations
from jaxwake.assessment.economics import with_routes
from jaxwake.assessment.evaluate import report
from jaxwake.assessment.final import assessed, full_report
from jaxwake.core.errors import InputError
from jaxwake.core.fingerprint import fingerprint
from jaxwake.core.problem import Problem
from jaxwake.core.report import Report, Result
from jaxwake.core.search_record import Stopped
from jaxwake.runtime.activity import doing
from jaxwake.search import front, starts
from jaxwake.search.changes import with_earlier_layout
from jaxwake.search.checks import budget, check_budget, searchable, setting_errors_as_ours
from jaxwake.search.choosing import with_every_option, with_types_kept
from jaxwake.search.energy_model import quick_to_compile
from jaxwake.search.finishing import can_finish, finishing_stage
from jaxwake.search.request import Request
from jaxwake.search.resuming import as_start, places_of, scored_anew, to_store
from jaxwake.search.runtime import on_all_devices
from jaxwake.search.setup import Setup
from jaxwake.search.timetable import Timetable, ending, limit_for
from jaxwake_optimizers.design import Design, ranks_as_feasible
from jaxwake_optimizers.method import Method
from jaxwake_optimizers.parts import InParts
from jaxwake_optimizers.registry import DEFAULT
from jaxwake_optimizers.run.background import Background
from jaxwake_optimizers.run.stages import Place, Stage, run_stages
from jaxwake_optimizers.run.steps import Outcome

_SHORT_SECONDS = 20  # compiling may outlast a shorter run
_TOO_SHORT = (
    "the time was up before the search had been compiled, so this layout is not optimized. "
    "Give it a longer --time-limit."
)
_NO_ROOM = (
    "the search found no feasible layout, so this one was only packed in and is not optimized. "
    "The turbines only just fit: ask for fewer, or for a smaller spacing, to leave it some room."
)
_CUT_SHORT = (
    "the run was stopped while its report was being made. The layout and its energy are exact, but cables "
    "may be only estimated and other figures missing. `jaxwake evaluate` gives them all."
)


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
            result = _search(setup, method, request, needs, background)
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


def _search(
    setup: Setup, method: Method, request: Request, needs: Durations | None, background: Background
) -> Result:
    problem, checkpoints, stopped = setup.problem, request.checkpoints, Stopped()
    if checkpoints is not None:
        identity = _identity(problem, method, request)
        stopped = checkpoints.load(identity, problem, setup.objective)
    began, inherited = request.began - stopped.seconds, stopped.inherited
    left = request.budget.less(inherited.iterations, inherited.evaluations)
    earlier = scored_anew(setup, inherited)
    first, warnings = _first_designs(setup, method, request.start, earlier, stopped)
    plan = front.plan_for(setup, method, request, needs)
    finishes = not plan and setup.on_surrogate and can_finish(problem, setup.task, request.time_limit)
    finalists, reserve = (1, plan.seconds) if plan else ending(setup, request, needs, finishes)
    deadline = began + (request.time_limit or math.inf) - request.seconds_afterwards - reserve
    timetable, seconds = Timetable(setup, request, needs, deadline, background), deadline - time.monotonic()
    spare = cache(lambda: starts.plain_layout(setup.plain, setup.task, setup.candidates, setup.pins))

    fills_cores = request.budget.by_clock and request.alone
    own = method.for_cores(setup.free_task) if fills_cores and isinstance(method, InParts) else method
    stages = [Stage(setup.free_task, own, may_give_up=seconds < _SHORT_SECONDS and spare() is not None)]
    if finishes:
        whole = left._replace(seconds=left.seconds and deadline - began)
        stages.append(finishing_stage(problem, setup.task, whole, setup.pins))

    def keep(places: list[Place]) -> None:
        if checkpoints is not None:
            checkpoints.save(identity, *to_store(setup, inherited, stages, places))

    def tell(part_done: float, score: float) -> None:
        timetable.start_what_is_due(stages)
        if request.on_progress is not None:
            request.on_progress(part_done, setup.objective(score) if ranks_as_feasible(score) else None)

    spent = request.budget.spent_by(inherited.iterations, inherited.evaluations)
    if (spent or seconds <= 0) and stopped.position is None and any(one.feasible for one in earlier):
        outcome = Outcome.without_a_step(setup.free_task, spent or "time-limit")
    else:
        outcome = run_stages(
            stages,
            request.seed,
            left,
            setup.free_part(first),
            began=began,
            deadline=deadline,
            resumed=places_of(checkpoints, stopped, method, stages),
            keep=keep,
            report=tell,
            background=background,
        )

    @cache
    def rivals() -> tuple[list[Report], tuple[str, ...]]:
        """The layouts that the search's own must beat, and a warning if it has none."""
        baseline = timetable.baseline()
        others = [*earlier, baseline] if baseline and request.start is not None else [*earlier]
        if outcome.stopped_by == "time-limit" and not (outcome.iterations or inherited.iterations):
            start = None if first is None or problem.choice else np.asarray(first.xy[0][first.mask[0]])
            repaired = None if start is None else starts.in_full(problem, setup.candidates, start, setup.pins)
            return others + _reports(setup, spare(), repaired), (_TOO_SHORT,)
        if method.is_built_in and _found_nothing(outcome, others) and spare() is not None:
            return others + _reports(setup, spare()), (_NO_ROOM,)
        return others, ()

    found = plan and front.scored(setup, method, plan, outcome, lambda: rivals()[0], began)
    headline = found.reports[:1] if found else []
    leaders = outcome._replace(finalists=outcome.finalists.take(slice(0 if headline else finalists)))
    best, finished = _reported(setup, method, request, leaders, lambda: headline or rivals()[0], timetable)
    finished = finished and (not found or found.finished)
    warnings += (*inherited.warnings, *rivals()[1], *([] if finished else [_CUT_SHORT]))
    result = setup.result(
        replace(best, warnings=(*best.warnings, *warnings)),
        timetable.baseline(),
        method,
        outcome if finished else outcome._replace(stopped_by="interrupted"),
        seed=request.seed,
        time_limit=request.time_limit,
        seconds=time.monotonic() - began,
        inherited=inherited,
    )
    return front.with_front(problem, result, found, timetable.baseline()) if found else result


def _reported(
    setup: Setup,
    method: Method,
    request: Request,
    outcome: Outcome,
    rivals: Callable[[], list[Report]],
    timetable: Timetable,
) -> tuple[Report, bool]:
    """The report on the best layout, and whether it was finished before a Ctrl-C."""
    best = None
    try:
        with doing("scoring the best layouts exactly"):
            best = setup.best(method, outcome, rivals(), request.routes_by(setup.problem))
        if request.assessed:
            with doing("routing cables"):
                best = (
                    best
                    if setup.routed_finalists
                    else with_routes(setup.problem, best, request.routes_by(setup.problem))
                )
            baseline = timetable.baseline()
            best = assessed(
                setup.problem, best, baseline if baseline and baseline.count == best.count else None
            )
    except KeyboardInterrupt:  # the search is over, so its layout must not be lost with the report
        return best or setup.best(method, outcome._replace(stopped_by="interrupted"), rivals(), None), False
    return best, True


def _first_designs(
    setup: Setup, method: Method, start: np.ndarray | None, earlier: list[Report], stopped: Stopped
) -> tuple[Design | None, tuple[str, ...]]:
    """What the first stage starts from, and the warnings about the user's start."""
    if setup.pins is not None:
        first = starts.beside_pins(setup.pins, setup.task, start, method.traits.follows_patterns)
        return as_start(setup, method, earlier) if earlier else first, ()
    first, warnings = (None, ()) if start is None else starts.repaired(setup.problem, setup.task, start)
    if earlier:
        first = as_start(setup, method, earlier)
    if first is None and stopped.position is None and method.traits.follows_patterns:
        first = starts.within_budgets(setup.plain, setup.task) or starts.compact(setup.problem, setup.task)
    return first, warnings


def _reports(setup: Setup, *layouts: np.ndarray | None) -> list[Report]:
    return [setup.numbered(report(setup.plain, xy, fine=False)) for xy in layouts if xy is not None]


def _found_nothing(outcome: Outcome, others: list[Report]) -> bool:
    found = len(outcome.finalists.xy) or any(one.feasible for one in others)
    return not found and outcome.stopped_by != "interrupted"


def _identity(problem: Problem, method: Method, request: Request) -> dict[str, object]:
    """What must be the same for a run to go on from a checkpoint."""
    return {
        "problem": fingerprint(problem),
        "starting layout": fingerprint(request.start),
        "--objective": ",".join(one.name for one in problem.objectives),
        "--method": method.name,
        "--set": method.settings,
        "--seed": request.seed,
        "--iterations": request.iterations,
        "--evaluations": request.evaluations and int(request.evaluations),
    }
