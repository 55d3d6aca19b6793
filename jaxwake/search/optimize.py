"""One search: from a problem to an exactly scored result."""

import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import Any, Protocol

import jax
import numpy as np

from jaxwake.model.errors import InputError
from jaxwake.model.fingerprint import fingerprint
from jaxwake.model.problem import Problem
from jaxwake.model.report import Report, Result
from jaxwake.search import starts
from jaxwake.search.checks import budget, check_budget, setting_errors_as_ours
from jaxwake.search.evaluate import report
from jaxwake.search.setup import Setup
from jaxwake_optimizers import driver, positions
from jaxwake_optimizers.method import Method, in_float32
from jaxwake_optimizers.registry import choose

_SHORT_SECONDS = 20  # compiling may outlast a shorter run


class Interrupted(KeyboardInterrupt):
    """Ctrl-C ended a search. `result` is the best layout so far."""

    def __init__(self, result: Result) -> None:
        super().__init__()
        self.result = result


class Checkpoints(Protocol):
    """Where a run keeps its position. `identity` is what must be the same for a run to go on from it."""

    def load(self, identity: dict[str, Any]) -> tuple[Any, float] | None:
        """The position as plain data and the seconds spent on it, if there is one to go on from."""

    def save(self, identity: dict[str, Any], position: Any, seconds: float) -> None: ...

    def damaged(self) -> InputError: ...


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
    checkpoints: Checkpoints | None = None
    seconds_afterwards: float = 0.0
    """What the caller needs of the time limit for itself."""
    alone: bool = True
    """Whether it has all devices to itself."""


def optimize(problem: Problem, request: Request) -> Result:
    check_budget(request.seed, request.time_limit, request.iterations)
    with setting_errors_as_ours(), jax.enable_x64(False):
        method = choose(request.method, request.settings)
        iterations, time_limit = budget(method, request.iterations, request.time_limit)
        setup = Setup.of(problem, method, request.start)
        if request.alone and method.on_device and setup.task.devices > 1:
            setup = replace(setup, task=replace(setup.task, spread=True))
        result = _search(setup, method, replace(request, iterations=iterations, time_limit=time_limit))
    if result.stopped_by == "interrupted":
        raise Interrupted(result)
    return result


def refine(problem: Problem, request: Request) -> Result:
    """A search that takes its count from its start."""
    assert request.start is not None
    problem.type_indices(len(request.start))
    return optimize(replace(problem, count=(len(request.start),) * 2), request)


def _search(setup: Setup, method: Method, request: Request) -> Result:
    problem, task, start = setup.problem, setup.task, request.start
    resumed, began, keep = _resuming(setup, method, request)

    def tell(part_done: float, score: float) -> None:
        if request.on_progress is not None:
            request.on_progress(part_done, setup.objective(score) if score > 0 else None)

    beside = ThreadPoolExecutor(1)  # the exact model compiles while the search does
    warm_up = beside.submit(in_float32(lambda: _warm_up(setup, start)))
    beside.shutdown(wait=False)
    first, warnings = (None, ()) if start is None else starts.repaired(problem, task, start)
    reserve = request.seconds_afterwards + (3 * warm_up.result()[1] if setup.is_large else 0.0)
    seconds = request.time_limit and began + request.time_limit - time.monotonic() - reserve
    short = seconds is not None and seconds < _SHORT_SECONDS
    spare = starts.plain_grid(problem, task, setup.candidates) if short else None
    budget_left = request.seed, request.iterations, seconds
    outcome = driver.run(
        task, method, *budget_left, resumed or first, report=tell, keep=keep, may_give_up=spare is not None
    )
    baseline = warm_up.result()[0]
    others = [baseline] if baseline and start is not None else []
    if not outcome.evaluations and spare is not None:
        mended = [] if first is None else [starts.in_full(problem, None, np.asarray(first.xy[first.mask]))]
        others += [report(problem, layout, fine=False) for layout in (spare, *mended)]
        warnings += ("the time was up before the search had been compiled, so this layout is not optimized.",)
    best = replace(setup.best(outcome, others), warnings=problem.warnings + warnings)
    seconds = time.monotonic() - began
    return setup.result(
        best, baseline, method, outcome, seed=request.seed, time_limit=request.time_limit, seconds=seconds
    )


def _resuming(
    setup: Setup, method: Method, request: Request
) -> tuple[driver.Position | None, float, Callable[[driver.Position], None]]:
    """The position to go on from, the start of the run with earlier time counted, and how to keep more."""
    checkpoints = request.checkpoints
    if checkpoints is None:
        return None, request.began, lambda _: None
    identity = {
        "problem": fingerprint(setup.problem),
        "starting layout": fingerprint(request.start),
        "--method": method.name,
        "--set": method.settings,
        "--seed": request.seed,
        "--iterations": request.iterations,
    }
    plain, spent = checkpoints.load(identity) or (None, 0.0)
    began = request.began - spent

    def keep(position: driver.Position) -> None:
        checkpoints.save(identity, positions.as_plain(method, position), time.monotonic() - began)

    try:
        return plain and positions.from_plain(setup.task, method, plain), began, keep
    except ValueError:
        raise checkpoints.damaged() from None


def _warm_up(setup: Setup, start: np.ndarray | None) -> tuple[Report | None, float]:
    """Compile the exact model. Returns the report on the baseline, if any, and the seconds it all took."""
    assert setup.problem.site is not None
    clock, baseline = time.monotonic(), setup.baseline(start)
    if baseline is None:
        anywhere = setup.problem.site.area.point_on_surface().coords[0]
        report(setup.problem, np.tile(anywhere, (setup.task.slots, 1)))
    return baseline, time.monotonic() - clock
