"""`jaxwake inspect`."""

from typing import Annotated

import typer

from jaxwake.cli.options import Json, with_flags
from jaxwake.cli.printing import show_facts


@with_flags(
    "diameter",
    "hub_height",
    "air_density",
    "power_unit",
    "rated_power",
    "ct",
    "wind_height",
    "speed_unit",
    "date_order",
    "crs",
)
def inspect(
    file: Annotated[
        str, typer.Argument(metavar="FILE", help="A turbine, wind, boundary, layout or case file.")
    ],
    as_json: Json = False,
    *,
    flags: dict[str, object],
) -> None:
    """Say what is read from a file, in which units, and what is assumed.

    Example: jaxwake inspect mast.csv
    """
    from jaxwake.case.inspection import inspect_file

    facts, messages = inspect_file(file, flags)
    show_facts(facts, messages, as_json)
