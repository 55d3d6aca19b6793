"""One search: from a problem to an exactly scored result."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import jax
import numpy as np

from jaxwake.assessment.economics import with_routes
from jaxwake.assessment.evaluate import report
from jaxwake.assessment.final import assessed, extra_scorings
from jaxwake.cables import router
from jaxwake.core.fingerprint import fingerprint
from jaxwake.core.problem import Problem
from jaxwake.core.report import Report, Result
from jaxwake.engine.build import is_searched_roughly
from jaxwake.search import starts
from jaxwake.search.checks import budget, check_budget, setting_errors_as_ours
from jaxwake.search.finishing import Finish
from jaxwake.search.resuming import Checkpoints, Resumed, as_start, resumed, scored_anew
from jaxwake.search.setup import Setup
from jaxwake_optimizers.method import Method
from jaxwake_optimizers.registry import choose
from jaxwake_optimizers.run import driver
from jaxwake_optimizers.run.background import Background
from jaxwake_optimizers.run.budget import Budget
from jaxwake_optimizers.run.steps import Outcome

_SHORT_SECONDS = 20  # compiling may outlast a shorter run
_EXACT_SECONDS = 2.5  # before the end, when the exact model must begin to compile
_COMPILED_SECONDS = 9  # by when a search has
_EXACT_PAIR_SECONDS = 1e-7  # in one direction
_ROUTER_SECONDS = 5  # before the end, when the router must start
_SLOW_TO_REPORT = 500  # turbines, from which time is set aside for the exact model
_TOO_SHORT = (
    "the time was up before the search had been compiled, so this layout is not optimized. "
    "Give it a longer --time-limit."
)
_NO_ROOM = (
    "the search found no feasible layout, so this one was only packed in and is not optimized. "
    "The turbines only just fit: ask for fewer, or for a smaller spacing, to leave it some room."
)


class Interrupted(KeyboardInterrupt):
    """Ctrl-C ended a search. `result` is the best layout so far."""

    def __init__(self, result: Result) -> None:
        super().__init__()
        self.result = result


@dataclass(frozen=True, eq=False)
class Request:
    """What the user asks of a search."""

    method: Any
    settings: dict[str, Any]
    seed: int
    time_limit: float | None
    iterations: int | None
    start: np.ndarray | None
    began: float
    """The `time.monotonic` from which the time limit counts."""
    on_progress: Callable[[float, float | None], None] | None = None
    checkpoints: Checkpoints | None = None
    seconds_afterwards: float = 0.0
    """What the caller needs of the time limit for itself."""
    alone: bool = True
    """Whether it has all devices to itself."""
    assessed: bool = True
    """Whether the result gets the figures of `assessment`."""
    exits: bool = False
    """Whether the process ends with the search, and so need not wait for a compilation that is under way."""
    evaluations: int | None = None

    @property
    def budget(self) -> Budget:
        return Budget(self.iterations, self.time_limit, self.evaluations)


def optimize(problem: Problem, request: Request) -> Result:
    check_budget(request.seed, request.time_limit, request.iterations, request.evaluations)
    with setting_errors_as_ours(), jax.enable_x64(False):
        method = choose(request.method, request.settings)
        iterations, time_limit, _ = budget(method, *request.budget)
        setup = Setup.of(problem, method, request.start)
        if request.alone and method.on_device and setup.task.runtime.devices > 1:
            setup = replace(setup, task=replace(setup.task, spread=True))
        with Background(wait=not request.exits) as background:
            result = _search(
                setup, method, replace(request, iterations=iterations, time_limit=time_limit), background
            )
    if result.stopped_by == "interrupted":
        raise Interrupted(result)
    return result


def refine(problem: Problem, request: Request) -> Result:
    """A search that takes its count from its start."""
    assert request.start is not None
    problem.type_indices(len(request.start))
    return optimize(replace(problem, count=(len(request.start),) * 2), request)


def _search(setup: Setup, method: Method, request: Request, background: Background) -> Result:
    began, inherited, position, keep = _resuming(setup, method, request)
    left = request.budget.less(inherited.iterations, inherited.evaluations)
    if not method.on_device:  # a run of given iterations may not depend on the clock
        length = (request.budget.by_clock and request.time_limit) or math.inf
        setup = replace(setup, task=setup.task.quick_to_compile(length))
    problem, task, start = setup.problem, setup.task, request.start
    first, warnings = (None, ()) if start is None else starts.repaired(problem, task, start)
    earlier = scored_anew(setup, inherited)
    warnings += tuple(inherited.warnings)
    if earlier:
        first = as_start(setup, method, earlier)
    if first is None and position is None and method.follows_patterns:
        first = starts.within_budgets(problem, task)

    warm_up = cache(lambda: background.thread()(lambda: _warm_up(setup, start, request.assessed)))
    reserve = request.seconds_afterwards + (3 * warm_up().result()[1] if task.slots > _SLOW_TO_REPORT else 0)
    reserve += min(
        _scoring_seconds(setup, request) + _checking_seconds(setup, request), (request.time_limit or 0) / 4
    )
    seconds = request.time_limit and began + request.time_limit - time.monotonic() - reserve
    finish = Finish.of(setup.problem, task, left, seconds) if setup.is_rough else None
    # The exact model is needed last, so it waits until the search has compiled, if it can afford to.
    warm_up_at = time.monotonic() + min(_COMPILED_SECONDS, (seconds or 0) - _EXACT_SECONDS)
    route_at = (
        time.monotonic() + (seconds or math.inf) - _ROUTER_SECONDS if _routings(setup, request) else math.inf
    )
    if warm_up_at <= time.monotonic():
        warm_up()

    def tell(part_done: float, score: float) -> None:
        if route_at <= time.monotonic():
            router.prepare()
        if warm_up_at <= time.monotonic():
            warm_up()
            if finish:
                finish.prepare(background)
        if request.on_progress is not None:
            request.on_progress(part_done, setup.objective(score) if score > 0 else None)

    spare: Callable[[], Any] = cache(lambda: starts.plain_layout(problem, task, setup.candidates))
    may_give_up = seconds is not None and seconds < _SHORT_SECONDS and spare() is not None
    run = partial(
        driver.run,
        task,
        method.for_cores(task) if request.budget.by_clock and request.alone else method,
        request.seed,
        began=began,
        start=position or first,
        keep=keep,
        may_give_up=may_give_up,
        background=background,
    )
    spent = request.budget.spent_by(inherited.iterations, inherited.evaluations)
    if seconds is not None and seconds <= 0:
        spent = spent or "time-limit"
    if spent and position is None and any(one.feasible for one in earlier):
        outcome = Outcome.without_a_step(task, spent)
    elif finish:
        outcome = finish.after(run, method, request.seed, began, tell, background)
    else:
        outcome = run(left.iterations, seconds, evaluations=left.evaluations, report=tell)
    baseline = warm_up().result()[0]
    others = [*earlier, baseline] if baseline and start is not None else [*earlier]
    if outcome.stopped_by == "time-limit" and not (outcome.iterations or inherited.iterations):
        repaired = [] if first is None else [np.asarray(first.xy[0][first.mask[0]])]
        plain = [spare(), *(starts.in_full(problem, setup.candidates, xy) for xy in repaired)]
        others += [setup.numbered(report(problem, xy, fine=False)) for xy in plain if xy is not None]
        warnings += (_TOO_SHORT,)
    elif method.is_built_in and _found_nothing(outcome, others) and spare() is not None:
        others.append(setup.numbered(report(problem, spare(), fine=False)))
        warnings += (_NO_ROOM,)
    best = setup.best(method, outcome, others)
    best = replace(best, warnings=best.warnings + warnings)
    if request.assessed:
        comparable = baseline is not None and baseline.count == best.count
        best = assessed(problem, best, baseline if comparable else None)
        best = best if setup.routed_finalists else with_routes(problem, best)
    return setup.result(
        best,
        baseline,
        method,
        outcome,
        seed=request.seed,
        time_limit=request.time_limit,
        seconds=time.monotonic() - began,
        inherited=inherited,
    )


def _scoring_seconds(setup: Setup, request: Request) -> float:
    """About what the dear wakes and the assessment add to the last reports."""
    problem = setup.problem
    scorings = 2 * is_searched_roughly(problem) + request.assessed * extra_scorings(problem)
    turbines = setup.task.slots + setup.task.farm.fixed_count
    return (
        scorings
        * turbines**2
        * problem.direction_count
        * _EXACT_PAIR_SECONDS
        * (3 if problem.blockage else 1)
    )


def _routings(setup: Setup, request: Request) -> int:
    wanted = setup.routed_finalists or (request.assessed and setup.problem.collection is not None)
    return wanted and wanted * router.installed()


def _checking_seconds(setup: Setup, request: Request) -> float:
    """About what routing the finalists' cables and finding their rows take."""
    slots = setup.task.slots
    return _routings(setup, request) * router.seconds_for(slots) + bool(setup.task.parameterization) * (
        0.3 + slots / 200
    )


def _found_nothing(outcome: Outcome, others: list[Report]) -> bool:
    found = len(outcome.finalists.xy) or any(one.feasible for one in others)
    return not found and outcome.stopped_by != "interrupted"


def _resuming(setup: Setup, method: Method, request: Request) -> Resumed:
    if request.checkpoints is None:
        return Resumed(request.began)
    identity = {
        "problem": fingerprint(setup.problem),
        "starting layout": fingerprint(request.start),
        "--objective": setup.problem.objective.name,
        "--method": method.name,
        "--set": method.settings,
        "--seed": request.seed,
        "--iterations": request.iterations,
        "--evaluations": request.evaluations and int(request.evaluations),
    }
    return resumed(request.checkpoints, identity, setup, method, request.began)


def _warm_up(setup: Setup, start: np.ndarray | None, assess: bool) -> tuple[Report | None, float]:
    """Compile the exact model. Returns the report on the baseline, if any, and the seconds it all took."""
    assert setup.problem.site is not None
    clock, baseline = time.monotonic(), setup.baseline(start)
    if baseline is None:
        anywhere = setup.problem.site.area.point_on_surface().coords[0]
        sample = report(setup.problem, np.tile(anywhere, (setup.task.slots, 1)))
    if assess:
        assessed(setup.problem, baseline or sample)
    return baseline, time.monotonic() - clock
