"""The public functions that join reading to searching."""

import time
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from jaxwake.io.load import layout_of
from jaxwake.model.errors import InputError
from jaxwake.model.problem import Problem, require_problem
from jaxwake.model.report import Report, Result
from jaxwake.search.evaluate import report


def layout_or_own(problem: Problem, layout: Any) -> np.ndarray:
    require_problem(problem)
    positions = problem.layout if layout is None else layout_of(layout, problem)
    if positions is None:
        raise InputError(f"case '{problem.name}' has no layout of its own. Add --layout FILE.")
    return positions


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
