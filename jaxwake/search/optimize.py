"""One search: from a problem to an exactly scored result."""

import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import Any

import jax
import numpy as np

from jaxwake.model.candidates import Candidates
from jaxwake.model.errors import InputError, NoFeasibleLayout
from jaxwake.model.problem import Problem
from jaxwake.model.report import Report, Result
from jaxwake.model.site import FEASIBLE_M
from jaxwake.search import starts
from jaxwake.search.checks import candidates_for, check_budget, searchable
from jaxwake.search.evaluate import report
from jaxwake.search.task import WindTask, make_task, objective_of
from jaxwake_optimizers import driver
from jaxwake_optimizers.method import Method, SettingError
from jaxwake_optimizers.registry import choose

DEFAULT_SECONDS = 60.0
_LARGE_FARM = 150
_SHORT_SECONDS = 20  # compiling may outlast a shorter run


class Interrupted(KeyboardInterrupt):
    """Ctrl-C ended a search. `result` is the best layout so far."""

    def __init__(self, result: Result) -> None:
        super().__init__()
        self.result = result


@dataclass(frozen=True, eq=False)
class Request:
    """What the user asks of a search."""

    method: str
    settings: dict[str, Any]
    seed: int
    time_limit: float | None
    iterations: int | None
    start: np.ndarray | None
    began: float
    """The `time.monotonic` from which the time limit counts."""
    on_progress: Callable[[float, float | None], None] | None = None


def optimize(problem: Problem, request: Request) -> Result:
    check_budget(request.seed, request.time_limit, request.iterations)
    try:
        method = choose(request.method, request.settings)
        with jax.enable_x64(False):
            result = _search(searchable(problem, method, request.start), method, request)
    except SettingError as error:
        raise InputError(str(error)) from None
    if result.stopped_by == "interrupted":
        raise Interrupted(result)
    return result


def refine(problem: Problem, request: Request) -> Result:
    """A search that takes its count from its start."""
    assert request.start is not None
    problem.type_indices(len(request.start))
    return optimize(replace(problem, count=(len(request.start),) * 2), request)


def _search(problem: Problem, method: Method, request: Request) -> Result:
    iterations, time_limit, start = request.iterations, request.time_limit, request.start
    if time_limit is None and iterations is None:
        iterations, time_limit = method.iterations, None if method.iterations else DEFAULT_SECONDS
    candidates = candidates_for(problem, method)
    task = make_task(problem, candidates)

    def tell(progress: driver.Progress) -> None:
        if request.on_progress is not None:
            best = objective_of(problem, task, progress.best_score) if progress.best_score > 0 else None
            request.on_progress(progress.part_done, best)

    with ThreadPoolExecutor(1) as beside:  # the exact model compiles while the search does
        warm_up = beside.submit(_warm_up, problem, start)
        first, notes = (None, ()) if start is None else starts.repaired(problem, task, start)
        # The final reports on a large farm take long enough to need time set aside.
        reserve = 3 * warm_up.result()[1] if task.slots > _LARGE_FARM else 0.0
        seconds = time_limit and request.began + time_limit - time.monotonic() - reserve
        short = seconds is not None and seconds < _SHORT_SECONDS
        spare = starts.plain_grid(problem, task, candidates) if short else None
        outcome = driver.run(
            task, method, int(request.seed), iterations, seconds, first, tell, spare is not None
        )
    baseline = warm_up.result()[0]
    finalists = list(zip(*outcome.finalists, strict=True))[: 2 if task.slots > _LARGE_FARM else None]
    layouts = [starts.in_full(problem, candidates, xy[mask]) for xy, mask in finalists]
    if not outcome.history[-1].evaluations and spare is not None:
        layouts += (
            [spare]
            if first is None
            else [spare, starts.in_full(problem, None, np.asarray(first.xy[first.mask]))]
        )
        notes += ("the time was up before the search had been compiled, so this layout is not optimized.",)
    reports = [report(problem, layout, fine=False) for layout in layouts]
    best = _best(problem, reports + ([baseline] if baseline and start is not None else []), outcome)
    baseline_gwh = (
        baseline.aep_gwh if baseline and baseline.count == best.count and baseline.aep_gwh > 0 else None
    )
    return Result(
        **vars(replace(report(problem, best.layout), warnings=problem.warnings + notes)),
        method=method.name,
        settings=method.settings,
        seed=int(request.seed),
        time_limit=time_limit and float(time_limit),
        iterations=outcome.history[-1].iterations,
        evaluations=outcome.history[-1].evaluations,
        seconds=time.monotonic() - request.began,
        stopped_by=outcome.stopped_by,
        baseline_aep_gwh=baseline_gwh,
        gain_percent=baseline_gwh and 100 * (best.aep_gwh / baseline_gwh - 1),
        details=_details(
            problem, task, candidates, {} if outcome.state is None else method.details(outcome.state)
        ),
    )


def _warm_up(problem: Problem, start: np.ndarray | None) -> tuple[Report | None, float]:
    """Compile the exact model. Returns the report on the baseline, if any, and the seconds it all took."""
    assert problem.count is not None and problem.site is not None
    clock = time.monotonic()
    reference = start if start is not None else problem.layout
    usable = reference is not None and problem.count[0] <= len(reference) <= problem.count[1]
    stand_in = np.tile(problem.site.area.point_on_surface().coords[0], (problem.count[1], 1))
    scored = report(problem, reference if reference is not None and usable else stand_in)
    return scored if usable else None, time.monotonic() - clock


def _best(problem: Problem, reports: list[Report], outcome: driver.Outcome) -> Report:
    assert problem.count is not None
    placed = [one for one in reports if one.violation_m <= FEASIBLE_M and one.count >= problem.count[0]]
    if feasible := [one for one in placed if one.feasible]:
        return max(feasible, key=lambda one: one.objective if one.objective_name == "aep" else -one.objective)
    if outcome.stopped_by == "interrupted":
        raise KeyboardInterrupt
    if placed:
        highest = max(one.capacity_factor for one in placed)
        raise NoFeasibleLayout(
            f"no feasible layout was found: the best capacity factor was {highest:.3f}. "
            "Lower --min-capacity-factor or the count."
        )
    raise NoFeasibleLayout(
        f"no feasible layout was found: the turbines may not fit {problem.spacing_m:g} m apart. "
        "Ask for fewer turbines or a smaller spacing; on candidate sites, try another --grid."
    )


def _details(
    problem: Problem, task: WindTask, candidates: Candidates | None, own: dict[str, float]
) -> dict[str, float]:
    """The method's own figures, with scores turned into the objective."""
    details: dict[str, float] = {} if candidates is None else {"candidate_sites": len(candidates.points)}
    for key, value in own.items():
        is_score = key.endswith("_score")
        details[key.replace("_score", "_objective")] = float(
            objective_of(problem, task, value) if is_score else value
        )
    return details
