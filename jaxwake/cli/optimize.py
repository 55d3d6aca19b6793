"""`jaxwake optimize`."""

import time
from pathlib import Path
from typing import Annotated, Any

import typer

import jaxwake
from jaxwake.cli.options import (
    Case,
    Device,
    Force,
    Iterations,
    Json,
    Out,
    Seed,
    Settings,
    TimeLimit,
    with_problem_flags,
)
from jaxwake.cli.runtime import start_jax

_METHODS = "auto, bbo, aco, pf, ga, random, greedy, binary-ga, grid-ga, milp, hybrid or gradient."


@with_problem_flags
def optimize(
    case: Case = None,
    method: Annotated[str, typer.Option(metavar="NAME", help=_METHODS)] = "auto",
    settings: Settings = None,
    seed: Seed = 0,
    time_limit: TimeLimit = None,
    iterations: Iterations = None,
    layout: Annotated[str | None, typer.Option(metavar="FILE", help="A layout to start from.")] = None,
    out: Out = None,
    device: Device = None,
    force: Force = False,
    as_json: Json = False,
    *,
    flags: dict[str, Any],
) -> None:
    """Search for the best feasible layout.

    Example: jaxwake optimize --turbine v80 --wind wind.csv --boundary site.csv -n 20 --out results
    """
    search_and_report(
        case, flags, layout, method, settings, seed, time_limit, iterations, out, device, force, as_json
    )


def search_and_report(
    case: str | None,
    flags: dict[str, Any],
    layout: str | None,
    method: str | None,
    settings: list[str] | None,
    seed: int,
    time_limit: float | None,
    iterations: int | None,
    out: Path | None,
    device: str | None,
    force: bool,
    as_json: bool,
) -> None:
    """Run a method, or with None refine the layout."""
    began = time.monotonic()
    start_jax(device)
    from jaxwake._api import layout_or_own
    from jaxwake.cli.output import Output, stdout_kept_clean
    from jaxwake.cli.progress import progress_bar
    from jaxwake.search import optimize as search

    chosen = _pairs(settings or [])
    problem = jaxwake.load(case, layout=layout, **flags)
    start = None if method is not None and layout is None else layout_or_own(problem, None)
    output = Output(problem, {"case": case, "layout": layout, **flags}, out, force, as_json)
    run = search.refine if method is None else search.optimize
    try:
        with progress_bar() as on_progress, stdout_kept_clean():
            name = "gradient" if method is None else method
            result = run(
                problem, search.Request(name, chosen, seed, time_limit, iterations, start, began, on_progress)
            )
    except search.Interrupted as stop:
        output.deliver(stop.result)
        raise typer.Exit(130) from None
    output.deliver(result)


def _pairs(settings: list[str]) -> dict[str, str]:
    for text in settings:
        if "=" not in text:
            raise jaxwake.InputError(f"--set {text}: write KEY=VALUE, such as --set population=100.")
    return {key.strip(): value.strip() for key, _, value in (text.partition("=") for text in settings)}
