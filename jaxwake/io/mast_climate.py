"""From a mast's file to the CSV of a wind rose."""

from pathlib import Path
from typing import Any

import numpy as np

from jaxwake.climate import mcp
from jaxwake.climate.cleaning import clean, warn_if_no_climate
from jaxwake.climate.sectors import as_weibulls
from jaxwake.io.folders import write_atomically
from jaxwake.io.schema import Case, Origin, validate
from jaxwake.io.series import read_series
from jaxwake.io.source import Source
from jaxwake.model.errors import InputError, Remarks


def save_climate(
    mast: str, reference: str | None, sectors: int, flags: dict[str, Any], out: Path, force: bool
) -> tuple[dict[str, Any], Remarks]:
    """Write the rose, and return the figures of how it was made."""
    keys, remarks = validate(Case, {}, Origin(), flags), Remarks()
    sources = [Source.named(name, Origin()) for name in (mast, reference) if name is not None]
    if out.resolve() in (source.path.resolve() for source in sources):
        raise InputError(f"{out} is an input, and would be lost. Choose another --out.")
    if out.exists() and not force:
        raise InputError(f"{out} exists. Choose another --out, or add --force.")
    measured = read_series(sources[0], keys, remarks)
    series, dropped = clean(measured, remarks)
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
            read_series(sources[1], keys.model_copy(update={"speed_unit": None}), remarks), remarks
        )
        series, weight, *figures = mcp.extend(series, long, remarks)
        facts["reference"] = dict(zip(("correlation", "concurrent", "predicted"), figures, strict=True))
    warn_if_no_climate(series, remarks, weight.sum() if reference else None)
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
    return facts | {key: values.tolist() for key, values in columns.items()} | {"saved": str(out)}, remarks
