"""The public functions that search."""

import numbers
import time
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from jaxwake.assessment import hourly
from jaxwake.case.given_layouts import with_layout
from jaxwake.case.keywords import in_keywords, public
from jaxwake.case.load import load
from jaxwake.core.errors import InputError
from jaxwake.core.problem import Problem, require_problem
from jaxwake.core.report import Result, Sweep

if TYPE_CHECKING:
    from optax import GradientTransformation

    from jaxwake.methods import Method

    MethodGiven = str | Method | type[Method]


@public
def optimize(
    problem: Problem,
    method: "MethodGiven" = "auto",
    seed: int = 0,
    time_limit: float | None = None,
    iterations: int | None = None,
    layout: ArrayLike | str | Path | None = None,
    settings: Mapping[str, object] | None = None,
    *,
    evaluations: int | None = None,
    progress: Callable[[float, float | None], None] | None = None,
    out: str | Path | None = None,
    resume: bool = False,
    force: bool = False,
) -> Result:
    """Search for the best feasible layout.

    Args:
        problem: From `jaxwake.load`, with a site and a number of turbines.
        method: A name from docs/methods.md, or a `jaxwake.methods.Method` of your own.
        seed: With `iterations` or `evaluations`, the same one repeats the run exactly.
        time_limit, iterations, evaluations: The run ends after so many seconds, steps or scored layouts and
            moves, whichever is first. With none, a published method runs its published steps and `auto` 60 s,
            or more if the exact report is slow. A limit that leaves no time to search is refused.
        layout: (N, 2) or a file, to start from.
        settings: The method's, by name.
        progress: Called with the part of the run that is done and an estimate of the best objective so far.
        out: A folder for a checkpoint every few seconds, and then for the result and its report.
        resume: Go on from the checkpoint in `out`.
        force: Overwrite what is in `out`.

    Raises:
        NoFeasibleLayout: If none is found.
        KeyboardInterrupt: After Ctrl-C. Its `result` is the best layout so far, if there is one.

    Example:
        >>> result = jaxwake.optimize(jaxwake.load("iea37-16"), "ga", iterations=200)
    """
    began = time.monotonic()
    from jaxwake.search import optimize as search  # `load` need not wait for the optimizers
    from jaxwake.search.request import PICTURE_SECONDS, Request, last_moment

    require_problem(problem)
    _require_folder(out, resume)
    if resume and out is not None:
        from jaxwake.storage.checkpoints import problem_to_resume

        problem = problem_to_resume(Path(out), problem, load)
    problem, start = (problem, None) if layout is None else with_layout(problem, layout)
    request = Request(method, settings or {}, seed, time_limit, iterations, start, began, progress)
    request = replace(request, evaluations=evaluations)
    if out is None:
        return search.optimize(problem, request)
    from jaxwake.plots import _gallery, _result_page
    from jaxwake.storage import checkpoints, results

    with results.claimed(Path(out), problem, force, resume) as tie:
        about, warnings = {"inputs": _inputs(problem)} | tie, list[str]()
        checkpoint = checkpoints.Checkpoint(Path(out), resume, about, warnings.append)
        request = replace(request, checkpoints=checkpoint, seconds_afterwards=PICTURE_SECONDS)
        try:
            result = search.optimize(problem, request)
        except search.Interrupted as stop:
            results.save(Path(out), problem, stop.result, about)
            raise
        result = replace(result, warnings=(*result.warnings, *dict.fromkeys(warnings)))
        results.save(Path(out), problem, result, about, hourly.as_csv(problem, result))
        drawn = problem if start is None else replace(problem, layout=start)
        drawings, page = _gallery.of_result(drawn, result), _result_page.of_result(result, about, problem)
        _gallery.save(Path(out), drawings, page, "png", last_moment(problem, began, result.time_limit))
    return result


def _require_folder(out: str | Path | None, resume: bool) -> None:
    if resume and out is None:
        raise InputError("resume needs the folder of the earlier run. Give it as out.")


def _inputs(problem: Problem) -> dict[str, object]:
    """What `load` was given, as text. An object is given by its name."""

    def text(value: object) -> str | list[str] | None:
        if isinstance(value, str | Path | numbers.Real | None):
            return None if value is None else str(value)
        if isinstance(value, list | tuple) and all(isinstance(one, str | Path) for one in value):
            return [str(one) for one in value]
        if isinstance(value, Mapping) and all(isinstance(one, str | numbers.Real) for one in value.values()):
            return [f"{key}={one}" for key, one in value.items()]
        return f"({getattr(value, 'name', 'given in Python')})"

    case, flags = problem.recipe or (None, {})
    return {key: text(value) for key, value in ({"case": case} | flags).items()}


@public
def refine(
    problem: Problem,
    layout: ArrayLike | str | Path | None = None,
    optimizer: "GradientTransformation | None" = None,
    *,
    least_change: bool = False,
    seed: int = 0,
    time_limit: float | None = None,
    iterations: int | None = None,
    evaluations: int | None = None,
    settings: Mapping[str, object] | None = None,
    progress: Callable[[float, float | None], None] | None = None,
) -> Result:
    """Improve a layout, or the problem's own, by gradient descent. It keeps its number of turbines.

    The result is feasible, and never worse than a feasible start.

    Args:
        problem: From `jaxwake.load`, with a site.
        layout: (N, 2) or a file. By default the case's own.
        optimizer: An optax transformation on the coordinates in metres; by default Adam with falling steps.
        least_change: Move only the fewest turbines that must move for all rules to hold, each to the best
            place on the whole site. A problem that was loaded with it does the same.
        seed, time_limit, iterations, evaluations, settings, progress: As for `optimize`.
    """
    began = time.monotonic()
    from jaxwake.search import optimize as search
    from jaxwake.search.request import Request

    problem, start = with_layout(problem, layout)
    problem = replace(problem, least_change=True) if least_change else problem
    chosen = dict(settings or {}) | ({} if optimizer is None else {"optimizer": optimizer})
    request = Request("gradient", chosen, seed, time_limit, iterations, start, began, progress)
    return search.refine(problem, replace(request, evaluations=evaluations))


@public
def sweep(
    problem: Problem | Iterable[Problem],
    methods: "MethodGiven | Iterable[MethodGiven]" = "auto",
    counts: int | Iterable[int | tuple[int, int]] | None = None,
    seeds: int | Iterable[int] = 1,
    *,
    settings: Mapping[str, object] | Iterable[Mapping[str, object]] | None = None,
    values: Mapping[str, object] | None = None,
    time_limit: float | None = None,
    iterations: int | None = None,
    evaluations: int | None = None,
    out: str | Path | None = None,
    resume: bool = False,
    force: bool = False,
    scheduler: str | None = None,
    batch_size: int | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Sweep:
    """A run for each combination of problems, values, counts, methods, settings and seeds.

    Args:
        problem: From `jaxwake.load`, or a list of them.
        methods: A name or a `jaxwake.methods.Method`, or a list of them.
        counts: Each is a number of turbines, or a pair (fewest, most) for the run to choose from.
        seeds: How many, from 0 up; or the seeds themselves.
        settings: Lists of values by `KEY` or `METHOD.KEY`. A list of such mappings runs just the combinations
            of each.
        values: Lists of values by keywords of `load`.
        time_limit, iterations, evaluations: For each run, as for `optimize`.
        out: A folder, in which every finished run is saved at once.
        resume: Do only the runs that `out` lacks.
        force: Overwrite what is in `out`.
        scheduler: The address of a Dask scheduler. Your own objects travel to its workers as code.
        batch_size: Runs in one compiled program.
        progress: Called with the runs that are done and their total.

    Example:
        >>> jaxwake.sweep(jaxwake.load("iea37-16"), ["ga", "bbo"], seeds=10, evaluations=50_000).summary
    """
    from jaxwake.sweeps.plan import Plan
    from jaxwake.sweeps.study import Study
    from jaxwake.sweeps.tables import RESULT_KEYS

    _require_folder(out, resume)
    plan = Plan.of(
        problem, values, counts, methods, settings, seeds, iterations, time_limit, batch_size, evaluations
    )
    with ExitStack() as stack:
        folder = Path(stack.enter_context(TemporaryDirectory()) if out is None else out)
        study = Study(plan, folder, resume, force, scheduler, on_progress=progress or (lambda *_: None))
        result, stop, _ = study.carry_out(RESULT_KEYS, report=out is not None)
    result.runs["reason"] = result.runs.reason.map(in_keywords)
    if stop is not None:
        stop.result = result  # type: ignore[attr-defined]
        raise stop
    return result
