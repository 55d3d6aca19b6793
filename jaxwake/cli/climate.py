"""`jaxwake climate`."""

from pathlib import Path
from typing import Annotated

import typer

from jaxwake.cli.options import Force, Json, with_flags
from jaxwake.cli.printing import show_facts


@with_flags("hub_height", "wind_height", "speed_unit", "date_order")
def climate(
    mast: Annotated[str, typer.Argument(metavar="MAST", help="A record of wind speed and direction.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="Save the wind rose here, as CSV.")],
    reference: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="A long series nearby, to fill gaps and extend the record."),
    ] = None,
    sectors: Annotated[int, typer.Option(metavar="N", min=1, max=360, help="Sectors of the rose.")] = 12,
    force: Force = False,
    as_json: Json = False,
    *,
    flags: dict[str, object],
) -> None:
    """Clean a measured series, and fit a Weibull to each sector.

    Example: jaxwake climate mast.csv --reference reanalysis.csv --out wind.csv
    """
    from jaxwake.storage.mast_climate import save_climate

    facts, messages = save_climate(mast, reference, sectors, flags, out, force)
    show_facts(facts, messages, as_json)
