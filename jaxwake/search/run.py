"""The course of one search: from its checkpoint or start, through its stages, to an exact result."""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from functools import cache, cached_property

import numpy as np

from jaxwake.assessment.duration import Durations
from jaxwake.assessment.economics import with_routes
from jaxwake.assessment.evaluate import report
from jaxwake.assessment.final import assessed
from jaxwake.core.fingerprint import fingerprint
from jaxwake.core.report import Report, Result
from jaxwake.core.search_record import Stopped
from jaxwake.runtime.activity import doing
from jaxwake.search import front, starts
from jaxwake.search.finishing import can_finish, finishing_stage
from jaxwake.search.request import Request
from jaxwake.search.resuming import as_start, places_of, scored_anew, to_store
from jaxwake.search.setup import Setup
from jaxwake.search.timetable import Timetable, ending
from jaxwake_optimizers.design import Design, ranks_as_feasible
from jaxwake_optimizers.method import Method
from jaxwake_optimizers.parts import InParts
from jaxwake_optimizers.run.background import Background
from jaxwake_optimizers.run.budget import Budget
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


class Run:
    """The constructor reads the checkpoint and plans the time. Call `search`, and then `result`."""

    def __init__(
        self, setup: Setup, method: Method, request: Request, needs: Durations | None, background: Background
    ) -> None:
        self.setup, self.method, self.request, self.background = setup, method, request, background
        self.stopped = Stopped()
        if request.checkpoints is not None:
            self.stopped = request.checkpoints.load(self._identity, setup.problem, setup.objective)
        self.began, self.inherited = request.began - self.stopped.seconds, self.stopped.inherited
        self.earlier = scored_anew(setup, self.inherited)
        self.first, self.warnings = _first_designs(setup, method, request.start, self.earlier, self.stopped)
        self.front_plan = front.plan_for(setup, method, request, needs)
        self.finishes = (
            not self.front_plan
            and setup.on_surrogate
            and can_finish(setup.problem, setup.task, request.time_limit)
        )
        self.finalists, reserve = (
            (1, self.front_plan.seconds) if self.front_plan else ending(setup, request, needs, self.finishes)
        )
        self.deadline = self.began + (request.time_limit or math.inf) - request.seconds_afterwards - reserve
        self.timetable = Timetable(setup, request, needs, self.deadline, background)

    def search(self) -> Outcome:
        setup, request, inherited = self.setup, self.request, self.inherited
        checkpoints = request.checkpoints
        seconds = self.deadline - time.monotonic()
        left = request.budget.less(inherited.iterations, inherited.evaluations)
        stages = self._stages(left, seconds)
        spent = request.budget.spent_by(inherited.iterations, inherited.evaluations)
        has_a_layout = any(one.feasible for one in self.earlier)
        if (spent or seconds <= 0) and self.stopped.position is None and has_a_layout:
            return Outcome.without_a_step(setup.free_task, spent or "time-limit")

        def keep(places: list[Place]) -> None:
            if checkpoints is not None:
                checkpoints.save(self._identity, *to_store(setup, inherited, stages, places))

        def tell(part_done: float, score: float) -> None:
            self.timetable.start_what_is_due(stages)
            if request.on_progress is not None:
                request.on_progress(part_done, setup.objective(score) if ranks_as_feasible(score) else None)

        return run_stages(
            stages,
            request.seed,
            left,
            setup.free_part(self.first),
            began=self.began,
            deadline=self.deadline,
            resumed=places_of(checkpoints, self.stopped, self.method, stages),
            keep=keep,
            report=tell,
            background=self.background,
        )

    def result(self, outcome: Outcome) -> Result:
        setup, method, request = self.setup, self.method, self.request
        rivals = cache(lambda: self._rivals(outcome))
        found = self.front_plan and front.scored(
            setup, method, self.front_plan, outcome, lambda: rivals()[0], self.began
        )
        headline = found.reports[:1] if found else []
        leaders = outcome._replace(finalists=outcome.finalists.take(slice(0 if headline else self.finalists)))
        best, finished = self._reported(leaders, lambda: headline or rivals()[0])
        finished = finished and (not found or found.finished)
        warnings = *self.warnings, *self.inherited.warnings, *rivals()[1], *([] if finished else [_CUT_SHORT])
        baseline = self.timetable.baseline()
        result = setup.result(
            replace(best, warnings=(*best.warnings, *warnings)),
            baseline,
            method,
            outcome if finished else outcome._replace(stopped_by="interrupted"),
            seed=request.seed,
            time_limit=request.time_limit,
            seconds=time.monotonic() - self.began,
            inherited=self.inherited,
        )
        return front.with_front(setup.problem, result, found, baseline) if found else result

    @cached_property
    def _identity(self) -> dict[str, object]:
        """What must be the same for a run to go on from a checkpoint."""
        problem, method, request = self.setup.problem, self.method, self.request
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

    @cached_property
    def _spare(self) -> np.ndarray | None:
        """A plain layout, in case the search gives none."""
        return starts.plain_layout(self.setup.plain, self.setup.task, self.setup.candidates, self.setup.pins)

    def _stages(self, left: Budget, seconds: float) -> list[Stage]:
        setup, method = self.setup, self.method
        if self.request.budget.by_clock and self.request.alone and isinstance(method, InParts):
            method = method.for_cores(setup.free_task)
        may_give_up = seconds < _SHORT_SECONDS and self._spare is not None
        stages = [Stage(setup.free_task, method, may_give_up=may_give_up)]
        if self.finishes:
            whole = left._replace(seconds=left.seconds and self.deadline - self.began)
            stages.append(finishing_stage(setup.problem, setup.task, whole, setup.pins))
        return stages

    def _rivals(self, outcome: Outcome) -> tuple[list[Report], tuple[str, ...]]:
        """The layouts that the search's own must beat, and a warning if it has none."""
        setup, baseline, repaired = self.setup, self.timetable.baseline(), None
        others = [*self.earlier, *([baseline] if baseline and self.request.start is not None else [])]
        if outcome.stopped_by == "time-limit" and not (outcome.iterations or self.inherited.iterations):
            if self.first is not None and not setup.problem.choice:
                start = np.asarray(self.first.xy[0][self.first.mask[0]])
                repaired = starts.in_full(setup.problem, setup.candidates, start, setup.pins)
            return others + _reports(setup, self._spare, repaired), (_TOO_SHORT,)
        if self.method.is_built_in and _found_nothing(outcome, others) and self._spare is not None:
            return others + _reports(setup, self._spare), (_NO_ROOM,)
        return others, ()

    def _reported(self, outcome: Outcome, rivals: Callable[[], list[Report]]) -> tuple[Report, bool]:
        """The report on the best layout, and whether it was finished before a Ctrl-C."""
        setup, routes_by, best = self.setup, self.request.routes_by(self.setup.problem), None
        try:
            with doing("scoring the best layouts exactly"):
                best = setup.best(self.method, outcome, rivals(), routes_by)
            if self.request.assessed:
                if not setup.routed_finalists:
                    with doing("routing cables"):
                        best = with_routes(setup.problem, best, routes_by)
                baseline = self.timetable.baseline()
                comparable = baseline if baseline and baseline.count == best.count else None
                best = assessed(setup.problem, best, comparable)
        except KeyboardInterrupt:  # the search is over, so its layout must not be lost with the report
            stopped = outcome._replace(stopped_by="interrupted")
            return best or setup.best(self.method, stopped, rivals(), None), False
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
