"""`jaxwake evaluate`."""

from typing import Annotated, Any

import typer

import jaxwake
from jaxwake.cli.options import Case, Device, Force, Json, Out, with_problem_flags
from jaxwake.cli.runtime import start_jax


@with_problem_flags
def evaluate(
    case: Case = None,
    layout: Annotated[
        str | None, typer.Option(metavar="FILE", help="The layout to score; else the case's.")
    ] = None,
    out: Out = None,
    device: Device = None,
    force: Force = False,
    as_json: Json = False,
    *,
    flags: dict[str, Any],
) -> None:
    """Report a layout's energy, wake loss and feasibility.

    Example: jaxwake evaluate --turbine v80 --wind wind.csv --layout layout.csv
    """
    from jaxwake.cli.output import Output

    start_jax(device)
    problem = jaxwake.load(case, layout=layout, **flags)
    output = Output(problem, {"case": case, "layout": layout, **flags}, out, force, as_json)
    output.deliver(jaxwake.evaluate(problem))
