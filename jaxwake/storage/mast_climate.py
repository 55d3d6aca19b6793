"""From a mast's file to the CSV of a wind rose."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from jaxwake.climate.measured import Measured, measured
from jaxwake.climate.sectors import as_weibulls
from jaxwake.core.errors import InputError, Messages
from jaxwake.core.series import Series
from jaxwake.readers import formats, plausibility
from jaxwake.readers.interface import Options
from jaxwake.readers.parsing.input_file import InputFile
from jaxwake.readers.parsing.keys import Location, SeriesKeys, validate
from jaxwake.readers.wind.record_columns import as_columns
from jaxwake.storage.folders import write_atomically


def save_climate(
    mast: str, reference: str | None, sectors: int, flags: dict[str, object], out: Path, force: bool
) -> tuple[dict[str, object], Messages]:
    """Write the rose, and return the figures of how it was made."""
    keys, messages = validate(SeriesKeys, {}, Location(), flags), Messages()
    files = [InputFile.named(name, Location()) for name in (mast, reference) if name is not None]
    if out.resolve() in (file.path.resolve() for file in files):
        raise InputError(f"{out} is an input, and would be lost. Choose another --out.")
    if out.exists() and not force:
        raise InputError(f"{out} exists. Choose another --out, or add --force.")
    options = Options(
        hub_height_m=keys.hub_height,
        wind_height_m=keys.wind_height,
        speed_unit=keys.speed_unit,
        date_order=keys.date_order,
    )
    record, long = _series(files[0], options, messages), None
    if reference is not None:
        # The unit is the mast's. A date order cannot mislead where the year comes first.
        as_the_mast = replace(options, hub_height_m=record.height_m, wind_height_m=None, speed_unit=None)
        long = _series(files[1], as_the_mast, messages)
        for one in (one for one in (record, long) if not one.timed):
            raise InputError(
                f"{one.file} has no times, which a long-term correction needs. Add a column time."
            )
    found = measured(record, messages, long)
    rose = as_weibulls(found.series, found.weight, sectors)
    plausibility.check_speed(rose, record.file, messages)
    columns = {
        "direction": rose.directions_deg,
        "frequency": rose.frequency,
        "weibull_a": rose.scale,
        "weibull_k": rose.shape,
    }
    saved = columns | {
        key: np.full(sectors, value)
        for key, value in (_air(found, rose.directions_deg) | as_columns(found.record)).items()
        if value is not None
    }
    rows = (
        ",".join(f"{value:{'d' if isinstance(value, np.integer) else '.7g'}}" for value in row)
        for row in zip(*saved.values(), strict=True)
    )
    write_atomically(out, "\n".join([",".join(saved), *rows, ""]))
    facts = found.facts | {"mean_speed_ms": float(np.average(found.series.speed, weights=found.weight))}
    return facts | {key: values.tolist() for key, values in columns.items()} | {"saved": str(out)}, messages


def _series(file: InputFile, options: Options, messages: Messages) -> Series:
    wind = formats.read(file, "wind", options, messages)[1].wind
    if not isinstance(wind, Series):
        raise InputError(f"{file} is no time series. Give a table with the columns time,speed,direction.")
    return wind


def _air(found: Measured, directions_deg: np.ndarray) -> dict[str, object]:
    air: dict[str, object] = {
        "height": found.series.height_m,
        "shear": found.shear,
        "air_density": found.air_density,
    }
    if (turbulence := found.turbulence) is not None:
        for speed, values in zip(
            turbulence.speeds, turbulence.at(turbulence.speeds, directions_deg), strict=True
        ):
            air[f"turbulence_at_{speed:g}ms"] = values.round(4)
        for speed, deviation in zip(turbulence.speeds, turbulence.deviations().round(4), strict=True):
            air[f"turbulence_sd_at_{speed:g}ms"] = deviation
    return air
