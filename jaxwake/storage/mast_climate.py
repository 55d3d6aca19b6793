"""From a mast's file to the CSV of a wind rose."""

from pathlib import Path
from typing import Any

import numpy as np

from jaxwake.climate import mcp
from jaxwake.climate.cleaning import clean, warn_if_no_climate
from jaxwake.climate.sectors import as_weibulls
from jaxwake.core.errors import InputError, Messages
from jaxwake.readers.parsing.input_file import InputFile
from jaxwake.readers.parsing.keys import Location, SeriesKeys, validate
from jaxwake.readers.series import read_series
from jaxwake.storage.folders import write_atomically


def save_climate(
    mast: str, reference: str | None, sectors: int, flags: dict[str, Any], out: Path, force: bool
) -> tuple[dict[str, Any], Messages]:
    """Write the rose, and return the figures of how it was made."""
    keys, messages = validate(SeriesKeys, {}, Location(), flags), Messages()
    files = [InputFile.named(name, Location()) for name in (mast, reference) if name is not None]
    if out.resolve() in (file.path.resolve() for file in files):
        raise InputError(f"{out} is an input, and would be lost. Choose another --out.")
    if out.exists() and not force:
        raise InputError(f"{out} exists. Choose another --out, or add --force.")
    measured = read_series(files[0], keys, messages)
    series, dropped = clean(measured, messages)
    weight = np.ones(len(series.speed))
    facts: dict[str, Any] = {
        "records": len(measured.speed),
        "dropped": dropped,
        "used": len(series.speed),
        "height_m": series.height_m,
        "measured_mean_speed_ms": float(series.speed.mean()),
    }
    if reference is not None:
        # The unit is the mast's. A date order cannot mislead where the year comes first.
        long, _ = clean(
            read_series(files[1], keys.model_copy(update={"speed_unit": None}), messages), messages
        )
        series, weight, *figures = mcp.extend(series, long, messages)
        facts["reference"] = dict(zip(("correlation", "concurrent", "predicted"), figures, strict=True))
    warn_if_no_climate(series, messages, weight.sum() if reference else None)
    rose = as_weibulls(series, weight, sectors)
    columns = {
        "direction": rose.directions_deg,
        "frequency": rose.frequency,
        "weibull_a": rose.scale,
        "weibull_k": rose.shape,
    }
    saved = columns | ({"height": np.full(sectors, series.height_m)} if series.height_m else {})
    rows = (",".join(f"{value:.7g}" for value in row) for row in zip(*saved.values(), strict=True))
    write_atomically(out, "\n".join([",".join(saved), *rows, ""]))
    facts["mean_speed_ms"] = float(np.average(series.speed, weights=weight))
    return facts | {key: values.tolist() for key, values in columns.items()} | {"saved": str(out)}, messages
