"""One search: from a problem to an exactly scored result."""

import math
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cache

import jax
import numpy as np

from jaxwake.assessment.economics import with_routes
from jaxwake.assessment.evaluate import report
from jaxwake.assessment.final import assessed, extra_scorings
from jaxwake.cables import router
from jaxwake.core.fingerprint import fingerprint
from jaxwake.core.problem import Problem
from jaxwake.core.report import Report, Result
from jaxwake.core.search_record import Stopped
from jaxwake.engine.build import surrogate_changes_model
from jaxwake.search import starts
from jaxwake.search.checks import budget, check_budget, setting_errors_as_ours
from jaxwake.search.energy_model import quick_to_compile
from jaxwake.search.finishing import finishing_stages
from jaxwake.search.resuming import Checkpoints, as_start, places_of, scored_anew, to_store
from jaxwake.search.runtime import on_all_devices
from jaxwake.search.setup import Setup
from jaxwake_optimizers.design import Design, ranks_as_feasible
from jaxwake_optimizers.method import Method
from jaxwake_optimizers.parts import InParts
from jaxwake_optimizers.registry import choose
from jaxwake_optimizers.run.background import Background
from jaxwake_optimizers.run.budget import Budget
from jaxwake_optimizers.run.stages import Place, Stage, run_stages
from jaxwake_optimizers.run.steps import Outcome

_SHORT_SECONDS = 20  # compiling may outlast a shorter run
_EXACT_SECONDS = 2.5  # before the end, when the exact model must begin to compile
_COMPILED_SECONDS = 9  # by when a search has compiled
_EXACT_PAIR_SECONDS = 1e-7  # for one pair of turbines in one direction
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
_CUT_SHORT = (
    "the run was stopped while its report was being made. The layout and its energy are exact, but cables "
    "may be only estimated and other figures missing. `jaxwake evaluate` gives them all."
)


class Interrupted(KeyboardInterrupt):
    """Ctrl-C ended a search. `result` is the best layout so far."""

    def __init__(self, result: Result) -> None:
        super().__init__()
        self.result = result


@dataclass(frozen=True, eq=False)
class Request:
    """What the user asks of a search."""

    method: object
    settings: Mapping[str, object]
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
            setup = replace(setup, task=on_all_devices(setup.task))
        request = replace(request, iterations=iterations, time_limit=time_limit)
        if not method.on_device:  # a run of given iterations may not depend on the clock
            length = (request.budget.by_clock and time_limit) or math.inf
            setup = replace(setup, task=quick_to_compile(setup.task, length))
        with Background(wait=not request.exits) as background:
            result = _search(setup, method, request, background)
    if result.stopped_by == "interrupted":
        raise Interrupted(result)
    return result


def refine(problem: Problem, request: Request) -> Result:
    """A search that takes its count from its start."""
    assert request.start is not None
    problem.type_indices(len(request.start))
    return optimize(replace(problem, count=(len(request.start),) * 2), request)


def _search(setup: Setup, method: Method, request: Request, background: Background) -> Result:
    problem, checkpoints, stopped = setup.problem, request.checkpoints, Stopped()
    if checkpoints is not None:
        identity = _identity(problem, method, request)
        stopped = checkpoints.load(identity, problem, setup.objective)
    began, inherited = request.began - stopped.seconds, stopped.inherited
    left = request.budget.less(inherited.iterations, inherited.evaluations)
    earlier = scored_anew(setup, inherited)
    first, warnings = _first_designs(setup, method, request.start, earlier, stopped)
    timetable = _Timetable(setup, request, began, background)
    seconds = timetable.deadline - time.monotonic()
    spare = cache(lambda: starts.plain_layout(problem, setup.task, setup.candidates))

    fills_cores = request.budget.by_clock and request.alone
    own = method.for_cores(setup.task) if fills_cores and isinstance(method, InParts) else method
    stages = [Stage(setup.task, own, may_give_up=seconds < _SHORT_SECONDS and spare() is not None)]
    if setup.on_surrogate:
        stages += finishing_stages(problem, setup.task, left)

    def keep(places: list[Place]) -> None:
        if checkpoints is not None:
            checkpoints.save(identity, *to_store(setup, inherited, stages, places))

    def tell(part_done: float, score: float) -> None:
        timetable.start_what_is_due(stages)
        if request.on_progress is not None:
            request.on_progress(part_done, setup.objective(score) if ranks_as_feasible(score) else None)

    spent = request.budget.spent_by(inherited.iterations, inherited.evaluations)
    if (spent or seconds <= 0) and stopped.position is None and any(one.feasible for one in earlier):
        outcome = Outcome.without_a_step(setup.task, spent or "time-limit")
    else:
        outcome = run_stages(
            stages,
            request.seed,
            left,
            first,
            began=began,
            deadline=timetable.deadline,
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
            start = None if first is None else np.asarray(first.xy[0][first.mask[0]])
            repaired = None if start is None else starts.in_full(problem, setup.candidates, start)
            return others + _reports(setup, spare(), repaired), (_TOO_SHORT,)
        if method.is_built_in and _found_nothing(outcome, others) and spare() is not None:
            return others + _reports(setup, spare()), (_NO_ROOM,)
        return others, ()

    best, cut_short = None, []
    try:
        best = setup.best(method, outcome, rivals()[0])
        if request.assessed:
            baseline = timetable.baseline()
            best = assessed(problem, best, baseline if baseline and baseline.count == best.count else None)
            best = best if setup.routed_finalists else with_routes(problem, best)
    except KeyboardInterrupt:  # the search is over, so its layout must not be lost with the report
        others = rivals()[0]  # first, as they depend on why the search itself ended
        outcome, cut_short = outcome._replace(stopped_by="interrupted"), [_CUT_SHORT]
        best = best or setup.best(method, outcome, others, route=False)
    best = replace(best, warnings=(*best.warnings, *warnings, *inherited.warnings, *rivals()[1], *cut_short))
    return setup.result(
        best,
        timetable.baseline(),
        method,
        outcome,
        seed=request.seed,
        time_limit=request.time_limit,
        seconds=time.monotonic() - began,
        inherited=inherited,
    )


def _first_designs(
    setup: Setup, method: Method, start: np.ndarray | None, earlier: list[Report], stopped: Stopped
) -> tuple[Design | None, tuple[str, ...]]:
    """What the first stage starts from, and the warnings about the user's start."""
    first, warnings = (None, ()) if start is None else starts.repaired(setup.problem, setup.task, start)
    if earlier:
        first = as_start(setup, method, earlier)
    if first is None and stopped.position is None and method.traits.follows_patterns:
        first = starts.within_budgets(setup.problem, setup.task)
    return first, warnings


class _Timetable:
    """When the stages must end, and when the work that comes after them must begin in the background."""

    def __init__(self, setup: Setup, request: Request, began: float, background: Background) -> None:
        self._background, self._prepared = background, False
        self._exact_model = cache(lambda: background.thread()(lambda: _warm_up(setup, request)))
        reserve = min(_reporting_seconds(setup, request), (request.time_limit or 0) / 4)
        if setup.task.slots > _SLOW_TO_REPORT:
            reserve += 3 * self._exact_model().result()[1]
        self.deadline = began + (request.time_limit or math.inf) - request.seconds_afterwards - reserve
        self._route_at = self.deadline - _ROUTER_SECONDS if _routings(setup, request) else math.inf
        # The exact model is needed last, so it waits until the search has compiled, if it can afford to.
        self._compile_at = min(time.monotonic() + _COMPILED_SECONDS, self.deadline - _EXACT_SECONDS)
        if request.time_limit is None or self._compile_at <= time.monotonic():
            self._compile_at = -math.inf
            self._exact_model()

    def baseline(self) -> Report | None:
        """The report on the start or the case's own layout. It waits for the exact model to compile."""
        return self._exact_model().result()[0]

    def start_what_is_due(self, stages: list[Stage]) -> None:
        if self._route_at <= time.monotonic():
            router.prepare()
        if self._compile_at <= time.monotonic() and not self._prepared:
            self._prepared = True
            self._exact_model()
            for prepare in filter(None, (stage.prepare for stage in stages)):
                self._background.thread()(prepare)


def _reports(setup: Setup, *layouts: np.ndarray | None) -> list[Report]:
    return [setup.numbered(report(setup.problem, xy, fine=False)) for xy in layouts if xy is not None]


def _reporting_seconds(setup: Setup, request: Request) -> float:
    """About what costly wakes, the assessment, routing cables and finding rows add to the last reports."""
    problem, task = setup.problem, setup.task
    scorings = 2 * surrogate_changes_model(problem) + request.assessed * extra_scorings(problem)
    pairs = (task.slots + task.model.farm.fixed_count) ** 2 * (3 if problem.blockage else 1)
    rows = 0.3 + task.slots / 200 if task.limits.patterns else 0
    routes = _routings(setup, request) * router.seconds_for(task.slots)
    return scorings * pairs * problem.direction_count * _EXACT_PAIR_SECONDS + routes + rows


def _routings(setup: Setup, request: Request) -> int:
    """How many layouts get their cables routed."""
    wanted = setup.routed_finalists or (request.assessed and setup.problem.collection is not None)
    return wanted if wanted and router.installed() else 0


def _found_nothing(outcome: Outcome, others: list[Report]) -> bool:
    found = len(outcome.finalists.xy) or any(one.feasible for one in others)
    return not found and outcome.stopped_by != "interrupted"


def _identity(problem: Problem, method: Method, request: Request) -> dict[str, object]:
    """What must be the same for a run to go on from a checkpoint."""
    return {
        "problem": fingerprint(problem),
        "starting layout": fingerprint(request.start),
        "--objective": problem.objective.name,
        "--method": method.name,
        "--set": method.settings,
        "--seed": request.seed,
        "--iterations": request.iterations,
        "--evaluations": request.evaluations and int(request.evaluations),
    }


def _warm_up(setup: Setup, request: Request) -> tuple[Report | None, float]:
    """Compile the exact model. Returns the report on the baseline, if any, and the seconds it all took."""
    assert setup.problem.site is not None
    clock, baseline = time.monotonic(), setup.baseline(request.start)
    if baseline is None:
        anywhere = setup.problem.site.area.point_on_surface().coords[0]
        sample = report(setup.problem, np.tile(anywhere, (setup.task.slots, 1)))
    if request.assessed:
        assessed(setup.problem, baseline or sample)
    return baseline, time.monotonic() - clock
