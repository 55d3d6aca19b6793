"""`jaxwake evaluate`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from jaxwake.cli.options import Case, Device, Force, Json, Out, Threads, with_problem_flags
from jaxwake.cli.runtime import start_jax
from jaxwake.core.errors import InputError


@with_problem_flags
def evaluate(
    case: Case = None,
    layout: Annotated[
        str | None, typer.Option(metavar="FILE", help="The layout to score; else the case's.")
    ] = None,
    layouts: Annotated[
        Path | None,
        typer.Option(metavar="FILE.npy", help="Score an array (layouts, turbines, 2) of any size."),
    ] = None,
    out: Out = None,
    device: Device = None,
    threads: Threads = None,
    force: Force = False,
    as_json: Json = False,
    *,
    flags: dict[str, object],
) -> None:
    """Report a layout's energy, wake loss and feasibility.

    Example: jaxwake evaluate --turbine v80 --wind wind.csv --layout layout.csv
    """
    if layout is not None and layouts is not None:
        raise InputError("--layout and --layouts are both given. Leave one out.")
    start_jax(device, threads)
    from jaxwake.assessment.final import full_report
    from jaxwake.case.given_layouts import with_layout
    from jaxwake.case.load import load
    from jaxwake.cli.output import Output
    from jaxwake.cli.progress import progress_bar

    inputs = {"case": case, "layout": layout, **flags}
    with progress_bar("reading the inputs"):
        problem = load(case, layout=layout, **flags)
    with Output(problem, inputs, out, force=force, as_json=as_json) as output:
        if layouts is None:
            with progress_bar():
                report = full_report(problem, with_layout(problem, None)[1])
            output.deliver(report)
        else:
            output.deliver(*_best_of_all(problem, layouts, out))


def _best_of_all(problem: Any, path: Path, out: Path | None) -> tuple[Any, dict[str, Any]]:
    from jaxwake.assessment.stream import score_stream
    from jaxwake.cli.progress import best_so_far, progress_bar
    from jaxwake.storage.populations import Population, score_file

    population = Population(path)
    with progress_bar() as show, score_file(out, population.shape) as append:

        def scored(gwh: Any, seen: int, best: float | None) -> None:
            append(gwh)
            show(seen / population.size, best_so_far(best, "GWh"))

        return score_stream(problem, population.chunks(), scored)
