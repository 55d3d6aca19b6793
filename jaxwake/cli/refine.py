"""`jaxwake refine`."""

from typing import Annotated, Any

import typer

from jaxwake.cli import options
from jaxwake.cli.searching import search_and_report


@options.with_problem_flags
def refine(
    case: options.Case = None,
    layout: Annotated[
        str | None, typer.Option(metavar="FILE", help="The layout to refine; else the case's.")
    ] = None,
    settings: options.Settings = None,
    seed: options.Seed = 0,
    time_limit: options.TimeLimit = None,
    iterations: options.Iterations = None,
    evaluations: options.Evaluations = None,
    out: options.Out = None,
    device: options.Device = None,
    threads: options.Threads = None,
    resume: options.Resume = False,
    force: options.Force = False,
    as_json: options.Json = False,
    *,
    flags: dict[str, Any],
) -> None:
    """Improve a given layout by gradient descent; or with --least-change, move only what breaks a rule.

    Example: jaxwake refine iea37-64 --layout layout.csv --time-limit 15
    """
    search_and_report(method=None, **locals())
