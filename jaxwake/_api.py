"""The public functions that join reading to searching."""

import time
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from jaxwake.case.load import layout_of, layout_or_own
from jaxwake.core.errors import InputError
from jaxwake.core.problem import Problem, require_problem
from jaxwake.core.report import Report, Result, Sweep
from jaxwake.search.evaluate import report


def evaluate(problem: Problem, layout: Any = None) -> Report:
    """The exact report on a layout (N, 2), a layout file, or else the problem's own layout."""
    return report(problem, layout_or_own(problem, layout))


def optimize(
    problem: Problem,
    method: str = "auto",
    seed: int = 0,
    time_limit: float | None = None,
    iterations: int | None = None,
    layout: Any = None,
    settings: Mapping[str, Any] | None = None,
    *,
    progress: Callable[[float, float | None], None] | None = None,
) -> Result:
    """Search for the best feasible layout, from nothing or from `layout`.

    The run ends after `time_limit` seconds or `iterations` steps, whichever is first. With neither,
    a published method runs its published steps and `auto` gets 60 s. `progress` is called with the
    part of the run that is done and an estimate of the best objective so far.

    Raises `NoFeasibleLayout` if none is found. The `KeyboardInterrupt` of a Ctrl-C carries the best
    layout so far, if there is one, as its `result`.
    """
    began = time.monotonic()
    from jaxwake.search import optimize as search  # `evaluate` need not wait for the optimizers

    require_problem(problem)
    start = None if layout is None else layout_of(layout, problem)
    return search.optimize(
        problem,
        search.Request(method, dict(settings or {}), seed, time_limit, iterations, start, began, progress),
    )


def refine(
    problem: Problem,
    layout: Any = None,
    optimizer: Any = None,
    *,
    seed: int = 0,
    time_limit: float | None = None,
    iterations: int | None = None,
    settings: Mapping[str, Any] | None = None,
    progress: Callable[[float, float | None], None] | None = None,
) -> Result:
    """Improve a layout, or the problem's own, by gradient descent. It keeps its number of turbines.

    `optimizer` is any optax transformation on the coordinates in metres. The result is feasible, and
    never worse than a feasible start. The other arguments are those of `optimize`.
    """
    began = time.monotonic()
    from jaxwake.search import optimize as search

    start = layout_or_own(problem, layout)
    chosen = dict(settings or {}) | ({} if optimizer is None else {"optimizer": optimizer})
    return search.refine(
        problem, search.Request("gradient", chosen, seed, time_limit, iterations, start, began, progress)
    )


def sweep(
    problem: Problem | Iterable[Problem],
    methods: str | Iterable[str] = "auto",
    counts: Any = None,
    seeds: int | Iterable[int] = 1,
    *,
    settings: Mapping[str, Any] | Iterable[Mapping[str, Any]] | None = None,
    values: Mapping[str, Any] | None = None,
    time_limit: float | None = None,
    iterations: int | None = None,
    out: str | Path | None = None,
    resume: bool = False,
    force: bool = False,
    scheduler: str | None = None,
    batch_size: int | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Sweep:
    """A run for each combination of problems, values, counts, methods, settings and seeds.

    `values` maps keywords of `load` to lists. `settings` does the same for `KEY` or `METHOD.KEY`, and a list
    of such mappings runs just the combinations of each. An item of `counts` is a number, or a pair (fewest,
    most) for the run to choose from. With `out`, every finished run is saved at once, and `resume` does only
    those that are missing. `scheduler` is the address of a Dask scheduler. `progress` is called with the runs
    that are done and their total.
    """
    from jaxwake.sweeps.plan import Plan
    from jaxwake.sweeps.study import Study
    from jaxwake.sweeps.tables import RESULT_KEYS

    if resume and out is None:
        raise InputError("resume needs the folder of the sweep. Give it as out.")
    plan = Plan.of(problem, values, counts, methods, settings, seeds, iterations, time_limit, batch_size)
    with ExitStack() as stack:
        folder = Path(stack.enter_context(TemporaryDirectory()) if out is None else out)
        study = Study(plan, folder, resume, force, scheduler, on_progress=progress or (lambda *_: None))
        result, stop = study.carry_out(RESULT_KEYS, report=out is not None)
    if stop is not None:
        stop.result = result  # type: ignore[attr-defined]
        raise stop
    return result
