"""`jaxwake optimize`."""

import time
from typing import Annotated, Any

import typer

import jaxwake
from jaxwake.cli.options import Case, Force, Json, Out, with_problem_flags


@with_problem_flags
def optimize(
    case: Case = None,
    method: Annotated[
        str,
        typer.Option(
            metavar="NAME", help="auto, bbo, aco, pf, ga, random, greedy, binary-ga, grid-ga, milp or hybrid."
        ),
    ] = "auto",
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="A setting of the method; repeatable."),
    ] = None,
    seed: Annotated[int, typer.Option(metavar="S", help="Seeds the random numbers.")] = 0,
    time_limit: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", help="Wall-clock time, compilation included (auto: 60)."),
    ] = None,
    iterations: Annotated[
        int | None,
        typer.Option(metavar="K", help="Steps of the method; with a seed, the run repeats exactly."),
    ] = None,
    layout: Annotated[str | None, typer.Option(metavar="FILE", help="A layout to start from.")] = None,
    out: Out = None,
    force: Force = False,
    as_json: Json = False,
    *,
    flags: dict[str, Any],
) -> None:
    """Search for the best feasible layout.

    Example: jaxwake optimize --turbine v80 --wind wind.csv --boundary site.csv -n 20 --out results
    """
    began = time.monotonic()
    from jaxwake.cli.output import Output, stdout_kept_clean
    from jaxwake.cli.progress import progress_bar
    from jaxwake.io.load import layout_of
    from jaxwake.search import optimize as search

    chosen = _pairs(settings or [])
    problem = jaxwake.load(case, **flags)
    start = None if layout is None else layout_of(layout)
    output = Output(problem, {"case": case, "layout": layout, **flags}, out, force, as_json)
    try:
        with progress_bar() as on_progress, stdout_kept_clean():
            result = search.optimize(
                problem,
                search.Request(method, chosen, seed, time_limit, iterations, start, began, on_progress),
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
