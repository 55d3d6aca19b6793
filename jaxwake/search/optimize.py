"""One search: from a problem to an exactly scored result."""

import math
import numbers
import time
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any

import jax
import numpy as np

from jaxwake.model.errors import InputError, NoFeasibleLayout
from jaxwake.model.problem import Problem
from jaxwake.model.report import Report, Result
from jaxwake.search.evaluate import report
from jaxwake.search.task import make_task
from jaxwake_optimizers import driver
from jaxwake_optimizers.method import Method, SettingError
from jaxwake_optimizers.registry import choose
from jaxwake_optimizers.task import Layouts

DEFAULT_SECONDS = 60.0
_LARGE_FARM = 150
_DECIMALS = 4  # of a metre, in returned coordinates; well inside the search's margin

OnProgress = Callable[[float, float | None], None]


class Interrupted(KeyboardInterrupt):
    """Ctrl-C ended a search. `result` is the best layout so far."""

    def __init__(self, result: Result) -> None:
        super().__init__()
        self.result = result


def optimize(
    problem: Problem,
    method_name: str,
    seed: int,
    time_limit: float | None,
    iterations: int | None,
    start: np.ndarray | None,
    settings: Mapping[str, Any],
    on_progress: OnProgress | None = None,
    began: float | None = None,
) -> Result:
    """`began` is the `time.monotonic` from which the time limit counts, if that is not now."""
    began = time.monotonic() if began is None else began
    _check_budget(seed, time_limit, iterations)
    problem = _searchable(problem, start)
    try:
        method = choose(method_name, settings)
        if time_limit is None and iterations is None:
            iterations, time_limit = method.iterations, None if method.iterations else DEFAULT_SECONDS
        with jax.enable_x64(False):
            best, baseline, outcome = _search(
                problem, method, int(seed), iterations, time_limit and began + time_limit, start, on_progress
            )
    except SettingError as error:
        raise InputError(str(error)) from None
    if best is None:
        if outcome.stopped_by == "interrupted":
            raise KeyboardInterrupt
        raise NoFeasibleLayout(
            f"no feasible layout was found: the turbines may not fit {problem.spacing_m:g} m apart. "
            "Ask for fewer turbines or a smaller spacing, or allow more time."
        )
    comparable = baseline is not None and baseline.count == best.count and baseline.aep_gwh > 0
    baseline_gwh = baseline.aep_gwh if baseline and comparable else None
    result = Result(
        **vars(report(problem, best.layout)),
        method=method.name,
        settings=method.settings,
        seed=int(seed),
        time_limit=time_limit and float(time_limit),
        iterations=outcome.history[-1].iterations,
        evaluations=outcome.history[-1].evaluations,
        seconds=time.monotonic() - began,
        stopped_by=outcome.stopped_by,
        baseline_aep_gwh=baseline_gwh,
        gain_percent=baseline_gwh and 100 * (best.aep_gwh / baseline_gwh - 1),
    )
    if outcome.stopped_by == "interrupted":
        raise Interrupted(result)
    return result


def _search(
    problem: Problem,
    method: Method,
    seed: int,
    iterations: int | None,
    deadline: float | None,
    start: np.ndarray | None,
    on_progress: OnProgress | None,
) -> tuple[Report | None, Report | None, driver.Outcome]:
    """The best feasible report, the report that it is measured against, and the driver's outcome."""
    task = make_task(problem)
    gwh = float(task.unit_kw) * problem.hours / 1e6

    def tell(progress: driver.Progress) -> None:
        if on_progress is not None:
            on_progress(
                progress.part_done, progress.best_score * gwh if math.isfinite(progress.best_score) else None
            )

    with ThreadPoolExecutor(1) as beside:  # the exact model compiles while the search does
        warm_up = beside.submit(_warm_up, problem, start)
        # The final reports on a large farm take long enough to need time set aside.
        reserve = 3 * warm_up.result()[1] if task.slots > _LARGE_FARM else 0.0
        seconds = deadline and deadline - time.monotonic() - reserve
        outcome = driver.run(task, method, seed, iterations, seconds, _as_layouts(problem, start), tell)
    baseline = warm_up.result()[0]
    reports = [baseline] if baseline is not None and start is not None else []
    for xy, mask in list(zip(*outcome.finalists, strict=True))[: 2 if task.slots > _LARGE_FARM else None]:
        reports.append(
            report(problem, np.round(np.float64(xy[mask]) + problem.origin, _DECIMALS), fine=False)
        )
    feasible = [candidate for candidate in reports if candidate.feasible]
    return max(feasible, key=lambda candidate: candidate.aep_gwh, default=None), baseline, outcome


def _warm_up(problem: Problem, start: np.ndarray | None) -> tuple[Report | None, float]:
    """Compile the exact model. Returns the report on the baseline, if any, and the seconds it all took."""
    assert problem.count is not None
    clock = time.monotonic()
    reference = start if start is not None else problem.layout
    usable = reference is not None and problem.count[0] <= len(reference) <= problem.count[1]
    stand_in = np.tile(problem.origin, (problem.count[1], 1))
    scored = report(problem, reference if reference is not None and usable else stand_in)
    return scored if usable else None, time.monotonic() - clock


def _as_layouts(problem: Problem, start: np.ndarray | None) -> Layouts | None:
    if start is None or problem.count is None:
        return None
    slots = problem.count[1]
    xy = np.resize(start - problem.origin, (slots, 2)).astype(np.float32)
    return Layouts(*jax.device_put((xy[None], np.arange(slots)[None] < len(start))))


def _check_budget(seed: Any, time_limit: Any, iterations: Any) -> None:
    if not (isinstance(seed, numbers.Integral) and 0 <= int(seed) < 2**31):
        raise InputError(f"--seed must be a whole number from 0 to {2**31 - 1}, not {seed!r}.")
    if time_limit is not None and not (
        isinstance(time_limit, numbers.Real) and 0 < float(time_limit) < math.inf
    ):
        raise InputError(f"--time-limit must be a number of seconds above 0, not {time_limit!r}.")
    if iterations is not None and not (
        isinstance(iterations, numbers.Integral) and 0 < int(iterations) < 2**31
    ):
        raise InputError(f"--iterations must be a whole number from 1 to {2**31 - 1}, not {iterations!r}.")


def _searchable(problem: Problem, start: np.ndarray | None) -> Problem:
    """The problem with a count, if it has all that a search needs."""
    if problem.site is None:
        raise InputError("a search needs a site. Add --boundary FILE or --radius METRES.")
    if problem.count is None:
        if start is None:
            raise InputError("a search needs the number of turbines. Add -n COUNT.")
        return _searchable(replace(problem, count=(len(start), len(start))), start)
    fewest, most = problem.count
    if start is not None and not fewest <= len(start) <= most:
        raise InputError(f"the starting layout has {len(start)} turbines, not {most}. Add -n {len(start)}.")
    room = problem.site.most_turbines(problem.spacing_m)
    if fewest > room:
        raise InputError(
            f"{fewest} turbines do not fit: at {problem.spacing_m:g} m apart, the site's "
            f"{problem.site.area.area / 1e6:.3g} km² hold {room} at the very most. "
            "Lower --count or --spacing, or enlarge the site."
        )
    return problem
