"""What users get back. The attributes are the JSON keys."""

from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

SCREENED_AT = 15.0
"""The speed in m/s of `turbine_effective_ti`, at which IEC 61400-1 defines its classes."""


def numbered_names(count: int) -> tuple[str, ...]:
    """For turbines that were given none."""
    return tuple(f"T{number}" for number in range(1, count + 1))


@dataclass(frozen=True, eq=False, kw_only=True)
class Report:
    """A layout's figures, in float64 with the problem's own model. docs/results.md defines each."""

    name: str
    aep_gwh: float
    gross_aep_gwh: float
    aep_fine_gwh: float | None
    mean_power_kw: float
    gross_power_kw: float
    wake_loss_percent: float
    capacity_factor: float
    objective: float
    objective_name: str
    objective_unit: str
    maximize: bool
    violation_m: float
    violations: tuple[dict[str, Any], ...] = field(repr=False)
    feasible: bool
    count: int
    layout: np.ndarray = field(repr=False)
    crs: str | None
    north_deg: float
    turbine_names: tuple[str, ...] = field(repr=False)
    turbine_aep_gwh: np.ndarray = field(repr=False)
    turbine_gross_aep_gwh: np.ndarray = field(repr=False)
    model: dict[str, Any] = field(repr=False)
    device: str
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    assumed: dict[str, Any] = field(default_factory=dict)
    by_wake: dict[str, dict[str, Any]] = field(default_factory=dict, repr=False)
    neighbours: dict[str, Any] | None = field(default=None, repr=False)
    turbine_effective_ti: np.ndarray | None = field(default=None, repr=False)
    turbine_iec_class: tuple[str, ...] | None = field(default=None, repr=False)
    turbine_distance_m: dict[str, list[float]] | None = field(default=None, repr=False)
    turbine_depth_m: np.ndarray | None = field(default=None, repr=False)
    noise_dba: np.ndarray | None = field(default=None, repr=False)
    receptors: tuple[dict[str, Any], ...] | None = field(default=None, repr=False)
    rows: tuple[dict[str, Any], ...] | None = field(default=None, repr=False)
    net_aep_gwh: float | None = None
    energy_steps: tuple[dict[str, Any], ...] | None = field(default=None, repr=False)
    wind_sensitivity: float | None = field(default=None, repr=False)
    exceedance_gwh: dict[str, dict[str, float]] | None = field(default=None, repr=False)
    cable_length_m: float | None = field(default=None, repr=False)
    cable_source: str | None = field(default=None, repr=False)
    cable_crossings: int | None = field(default=None, repr=False)
    cables: tuple[dict[str, Any], ...] | None = field(default=None, repr=False)
    cost_breakdown: dict[str, dict[str, float]] | None = field(default=None, repr=False)

    def to_dict(self) -> dict[str, Any]:
        """Plain values, ready for JSON."""

        def plain(value: Any) -> Any:
            if isinstance(value, float) and not np.isfinite(value):
                return None
            if isinstance(value, np.ndarray):
                return np.where(np.isnan(value), None, value).tolist()  # type: ignore[call-overload]
            return list(value) if isinstance(value, tuple) else value

        return {key.name: plain(getattr(self, key.name)) for key in fields(self)}


@dataclass(frozen=True, eq=False, kw_only=True)
class Result(Report):
    """The report on the layout that a search found, and how the search went."""

    method: str
    settings: dict[str, Any] = field(repr=False)
    seed: int
    time_limit: float | None
    iterations: int
    evaluations: int
    seconds: float
    stopped_by: str
    baseline_aep_gwh: float | None
    gain_percent: float | None
    baseline_feasible: bool | None = None
    baseline_objective: float | None = None
    details: dict[str, Any] = field(repr=False)
    history: list[list[float]] = field(repr=False)
    history_evaluations: list[int | None] | None = field(default=None, repr=False)
    history_seconds: list[float | None] | None = field(default=None, repr=False)


@dataclass(frozen=True, eq=False, kw_only=True)
class Sweep:
    """Pandas tables, with the columns of `runs.csv`, `summary.csv` and `history.csv`."""

    runs: Any = field(repr=False)
    summary: Any
    history: Any = field(default=None, repr=False)
    warnings: tuple[str, ...] = ()
