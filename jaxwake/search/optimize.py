"""One search: from a problem to an exactly scored result."""

import math
import time
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass, replace
from functools import cache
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
from jaxwake.search.task import make_task
from jaxwake_optimizers import driver, positions
from jaxwake_optimizers.background import Background
from jaxwake_optimizers.method import Method
from jaxwake_optimizers.registry import choose

_SHORT_SECONDS = 20  # compiling may outlast a shorter run
_EXACT_SECONDS = 2.5  # before the end, when the exact model must begin to compile
_COMPILED_SECONDS = 10
_SLOW_TO_REPORT = 500  # turbines, from which time is set aside for the exact model
_NO_ROOM = (
    "the search found no feasible layout, so this one was packed in rows and is not optimized. "
    "The turbines only just fit: ask for fewer, or for a smaller spacing, to leave it some room."
)
_GRID_UNUSED = "the grid is for methods that choose among sites; this one places turbines anywhere."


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
    exits: bool = False
    """Whether the process ends with the search, and so need not wait for a compilation that is under way."""


def optimize(problem: Problem, request: Request) -> Result:
    check_budget(request.seed, request.time_limit, request.iterations)
    with setting_errors_as_ours(), jax.enable_x64(False):
        method = choose(request.method, request.settings)
        iterations, time_limit = budget(method, request.iterations, request.time_limit)
        setup = Setup.of(problem, method, request.start)
        if request.alone and method.on_device and setup.task.devices > 1:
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
    setup, resumed, began, keep = _resuming(setup, method, request)
    if not method.on_device:  # a run of given iterations may not depend on the clock
        seconds = math.inf if request.iterations or not request.time_limit else request.time_limit
        setup = replace(setup, task=setup.task.quick_to_compile(seconds))
    problem, task, start = setup.problem, setup.task, request.start

    @cache
    def warm_up() -> Future:
        return background.thread()(lambda: _warm_up(setup, start))

    def tell(part_done: float, score: float) -> None:
        # The exact model is needed last, so it waits until the search has compiled, if it can afford to.
        spent = time.monotonic() - began
        if spent > min(_COMPILED_SECONDS, (request.time_limit or 0) - reserve - _EXACT_SECONDS):
            warm_up()
        if request.on_progress is not None:
            request.on_progress(part_done, setup.objective(score) if score > 0 else None)

    first, warnings = (None, ()) if start is None else starts.repaired(problem, task, start)
    if resumed and (strayed := starts.off_the_sites(problem, resumed.now.best)) is not None:
        resumed, (first, _) = None, starts.repaired(problem, task, strayed)
        warnings += (
            "the stopped search had left the given sites, so it goes on from its best layout, moved to them.",
        )
    reserve = request.seconds_afterwards + (
        3 * warm_up().result()[1] if task.slots > _SLOW_TO_REPORT else 0.0
    )
    seconds = request.time_limit and began + request.time_limit - time.monotonic() - reserve
    short = seconds is not None and seconds < _SHORT_SECONDS
    if seconds is not None and seconds < _EXACT_SECONDS:
        warm_up()
    spare = starts.plain_layout(problem, task, setup.candidates) if short else None
    options: dict[str, Any] = {
        "report": tell,
        "keep": keep,
        "may_give_up": spare is not None,
        "background": background,
    }
    outcome = driver.run(task, method, request.seed, request.iterations, seconds, resumed or first, **options)
    baseline = warm_up().result()[0]
    others = [baseline] if baseline and start is not None else []
    if not outcome.evaluations and spare is not None:
        mended = (
            []
            if first is None
            else [starts.in_full(problem, setup.candidates, np.asarray(first.xy[first.mask]))]
        )
        others += [report(problem, layout, fine=False) for layout in (spare, *mended)]
        warnings += ("the time was up before the search had been compiled, so this layout is not optimized.",)
    elif (
        not len(outcome.finalists.xy)
        and not any(one.feasible for one in others)
        and outcome.stopped_by != "interrupted"
    ):
        if (spare := starts.plain_layout(problem, task, setup.candidates)) is not None:
            others.append(report(problem, spare, fine=False))
            warnings += (_NO_ROOM,)
    notes = problem.notes + ((_GRID_UNUSED,) if problem.candidates and not setup.candidates else ())
    best = replace(setup.best(outcome, others), warnings=problem.warnings + warnings, notes=notes)
    seconds = time.monotonic() - began
    return setup.result(
        best, baseline, method, outcome, seed=request.seed, time_limit=request.time_limit, seconds=seconds
    )


def _resuming(
    setup: Setup, method: Method, request: Request
) -> tuple[Setup, driver.Position | None, float, Callable[[driver.Position], None]]:
    """The setup and position to go on from, the start of the run with earlier time counted, and how to keep more."""
    checkpoints = request.checkpoints
    if checkpoints is None:
        return setup, None, request.began, lambda _: None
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
    # A run keeps the search model that its stored scores are by. Version 1 of the checkpoint names none.
    waked_sources = not isinstance(plain, dict) or bool(plain.get("waked_sources"))
    if not waked_sources:
        setup = replace(
            setup, task=replace(make_task(setup.problem, setup.candidates, False), spread=setup.task.spread)
        )

    def keep(position: driver.Position) -> None:
        plain = positions.as_plain(method, position) | {"waked_sources": waked_sources}
        checkpoints.save(identity, plain, time.monotonic() - began)

    try:
        return setup, plain and positions.from_plain(setup.task, method, plain), began, keep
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
