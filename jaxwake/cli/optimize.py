"""`jaxwake optimize`."""

from typing import Annotated, Any

import typer

from jaxwake.cli import options
from jaxwake.cli.searching import search_and_report


@options.with_problem_flags
def optimize(
    case: options.Case = None,
    method: Annotated[str, typer.Option(metavar="NAME", help=options.METHODS)] = "auto",
    settings: options.Settings = None,
    seed: options.Seed = 0,
    time_limit: options.TimeLimit = None,
    iterations: options.Iterations = None,
    evaluations: options.Evaluations = None,
    layout: Annotated[str | None, typer.Option(metavar="FILE", help="A layout to start from.")] = None,
    out: options.Out = None,
    device: options.Device = None,
    threads: options.Threads = None,
    resume: options.Resume = False,
    force: options.Force = False,
    as_json: options.Json = False,
    *,
    flags: dict[str, Any],
) -> None:
    """Search for the best feasible layout.

    Example: jaxwake optimize --turbine v80 --wind wind.csv --boundary site.csv -n 20 --out results
    """
    search_and_report(**locals())
