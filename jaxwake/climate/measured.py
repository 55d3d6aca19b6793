"""What is derived from a wind record: its usable rows and their weights, shear, density and turbulence."""

from typing import NamedTuple

import numpy as np

from jaxwake.climate import air, mcp, seasons
from jaxwake.climate.cleaning import clean
from jaxwake.core.errors import Messages, some_of
from jaxwake.core.series import Series, Turbulence, WindRecord

_USUAL_SHEAR = (-0.15, 0.7)


class Measured(NamedTuple):
    series: Series
    weight: np.ndarray
    shear: float | None
    air_density: float | None
    turbulence: Turbulence | None
    facts: dict[str, object]
    """As `inspect` and `climate` print them."""
    record: WindRecord


def measured(
    record: Series, messages: Messages, reference: Series | None = None, by_step: bool = False
) -> Measured:
    """A `reference` extends the wind to its period. Shear, density and turbulence stay the record's."""
    series, dropped = clean(record, messages)
    covered_s = np.full(len(series.speed), series.step_s or 1.0)
    weight = seasons.by_month(series, covered_s, Messages() if reference else messages, by_step)
    facts: dict[str, object] = {"records": len(record.speed), "dropped": dropped, "used": len(series.speed)}
    facts |= (period := seasons.period(record, series))
    if dates := _dates(record):
        messages.note(
            f"{series.file}: {len(series.speed):,} records from {dates[0]} to {dates[1]} cover "
            f"{period['coverage']:.0%} of that time."
        )
    shear, density = _shear(series, weight, messages), air.mean_density(series.density, weight)
    if series.density is not None and density is None:
        messages.warn(
            f"{series.file}: most records give no air density that is possible, so none is taken from them. "
            "Check the units, or add --air-density."
        )
    turbulence = air.turbulence(series, weight)
    facts |= {
        "speed_column": series.columns[0],
        "direction_column": series.columns[1],
        "height_m": series.height_m,
        "shear": shear,
        "shear_heights_m": [] if shear is None else sorted(series.levels),
        "air_density": density,
        "turbulence": turbulence_facts(turbulence),
        "measured_mean_speed_ms": float(series.speed.mean()),
    }
    origin = WindRecord(dates)
    if reference is not None:
        series, covered_s, *figures = mcp.extend(series, clean(reference, messages)[0], messages)
        facts["reference"] = dict(zip(("correlation", "concurrent", "predicted"), figures, strict=True))
        weight = seasons.by_month(series, covered_s, messages)
        origin = origin._replace(long_term_period=_dates(reference), long_term_correlation=figures[0])
    return Measured(series, weight, shear, density, turbulence, facts, origin)


def _dates(series: Series) -> tuple[str, str] | None:
    period = seasons.period(series, series)
    return (str(period["first_time"])[:10], str(period["last_time"])[:10]) if period else None


def turbulence_facts(turbulence: Turbulence | None) -> dict[str, list[float]] | None:
    return turbulence and {
        "speeds_ms": turbulence.speeds.tolist(),
        "intensity": turbulence.intensity.tolist(),
    }


def _shear(series: Series, weight: np.ndarray, messages: Messages) -> float | None:
    shear, heights = air.shear(series, weight), some_of(f"{height:g}" for height in sorted(series.levels))
    if shear is None:
        return None
    if not _USUAL_SHEAR[0] <= shear <= _USUAL_SHEAR[1]:
        messages.warn(
            f"{series.file}: the speeds at {heights} m give a shear of {shear:.2f}, which is unlikely and is "
            "not used. Check those sensors, or add --shear ALPHA."
        )
        return None
    messages.note(f"{series.file}: the speeds at {heights} m give a shear exponent of {shear:.3f}.")
    return shear
