"""What users get back. The attributes are the JSON keys.

Each is declared only here. A stored result is checked against these types, and one from an earlier release
gets the default of each key that it lacks.
"""

from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Annotated, Any, Literal, NamedTuple, NotRequired

import numpy as np
from annotated_types import Ge, Interval, Len
from typing_extensions import TypedDict  # pydantic cannot read the standard one before Python 3.12

if TYPE_CHECKING:
    from pandas import DataFrame

SCREENED_AT = 15.0
"""The speed in m/s of `turbine_effective_ti`, at which IEC 61400-1 defines its classes."""


FEWEST_EVALUATIONS = 100
"""With fewer, a run that its method did not finish is no search."""


def is_search(iterations: int, evaluations: int, stopped_by: str) -> bool:
    """Whether a run got far enough to count. A method that ends by itself has, with however little effort."""
    if stopped_by not in ("iterations", "evaluations", "time-limit", "interrupted"):
        return True
    return evaluations >= FEWEST_EVALUATIONS and (iterations > 0 or stopped_by != "time-limit")


def numbered_names(count: int) -> tuple[str, ...]:
    """For turbines that were given none."""
    return tuple(f"T{number}" for number in range(1, count + 1))


class StoredAs(NamedTuple):
    """An attribute's type in JSON, where that is another."""

    kind: object


Number = Annotated[float, Interval(ge=-1e100, le=1e100)]
Count = Annotated[int, Interval(ge=0, lt=2**63)]
Point = Annotated[list[Number], Len(2, 2)]
_Numbers = Annotated[np.ndarray, StoredAs(list[Number])]
_NumbersWithGaps = Annotated[np.ndarray, StoredAs(list[Number | None])]


class Violation(TypedDict):
    turbine: Count | None
    rule: str
    amount: Number
    unit: str
    detail: NotRequired[str]


class Move(TypedDict):
    turbine: str
    distance_m: Number


class ByWake(TypedDict):
    aep_gwh: Number
    baseline_aep_gwh: Number | None


class Neighbours(TypedDict):
    own_loss_percent: Number
    their_loss_percent: Number
    aep_without_them_gwh: Number
    their_aep_alone_gwh: Number | None
    taken_from_them_gwh: Number | None


class NeighbourFarm(TypedDict):
    name: str
    turbines: Count
    loss_gwh: Number
    loss_percent: Number
    their_loss_gwh: Number | None
    their_loss_percent: Number | None


class Receptor(TypedDict):
    name: str
    limit_dba: Number
    limit_day_dba: NotRequired[Number]
    limit_night_dba: NotRequired[Number]


class ShadowReceptor(TypedDict):
    name: str
    fixed_hours: Number
    fixed_day_minutes: Count
    hours_with_stops: Number
    day_minutes_with_stops: Count


class ShadowStop(TypedDict):
    turbine: Count
    start: str
    minutes: Count


class RowFamily(TypedDict):
    bearing_deg: Number
    gap_m: Annotated[Number, Ge(0.01)]
    point: Point


class EnergyStep(TypedDict):
    name: str
    aep_gwh: Number
    loss_percent: Number


class Curtailed(TypedDict):
    name: str
    hours: Number
    loss_gwh: Number


class OperationSettings(TypedDict):
    steps: Count | None
    step_s: Number | None
    time_zone: str | None
    mean_price: Number | None
    price_varies: bool
    export_limit_mw: Number | None
    curtail: dict[str, str]


_ByMonthAndHour = Annotated[list[Annotated[list[Number | None], Len(24, 24)]], Len(12, 12)]
Cable = TypedDict(
    "Cable",
    {
        "from": Count,
        "to": int,
        "type": Count,
        "path": Annotated[list[Point], Len(2)],
        "turbines": Count,
        "mw": NotRequired[Number],
        "length_m": Number,
    },
)
_ByYears = Annotated[dict[Literal["1", "10", "20"], Number], Len(3)]
_Exceedance = Annotated[dict[Literal["p50", "p75", "p90"], _ByYears], Len(3)]


class FrontObjective(TypedDict):
    name: str
    unit: str
    maximize: bool


class FrontPoint(TypedDict):
    objectives: Annotated[list[Number], Len(2, 2)]
    layout: Annotated[list[Point], Len(1)]
    file: str
    turbine_names: list[str]
    types: NotRequired[list[Count]]
    aep_gwh: Number
    warnings: list[str]
    cable_length_m: NotRequired[Number]
    cable_source: NotRequired[Literal["routed", "given", "estimate"]]
    substations: NotRequired[list[Point]]
    cable_paths: NotRequired[list[Annotated[list[Point], Len(2)]]]


class CostBreakdown(TypedDict):
    investment: dict[str, Number]
    yearly: dict[str, Number]
    per_mwh: dict[str, Number]


@dataclass(frozen=True, eq=False, kw_only=True)
class Report:
    """A layout's figures, in float64 with the problem's own model. docs/results.md defines each."""

    name: str
    aep_gwh: Number
    gross_aep_gwh: Number
    aep_fine_gwh: Number | None
    mean_power_kw: Number
    gross_power_kw: Number
    wake_loss_percent: Number
    capacity_factor: Number
    objective: Annotated[float, StoredAs(Number | None)]
    objective_name: str
    objective_unit: str
    maximize: bool
    violation_m: Number
    violations: tuple[Violation, ...] = field(default=(), repr=False)
    feasible: bool
    count: Annotated[int, Ge(1)]
    layout: Annotated[np.ndarray, StoredAs(list[Point])] = field(repr=False)
    crs: str | None
    north_deg: Number
    turbine_names: tuple[str, ...] = field(repr=False)
    turbine_parcel: tuple[str | None, ...] | None = field(default=None, repr=False)
    turbine_aep_gwh: _Numbers = field(repr=False)
    turbine_gross_aep_gwh: _Numbers = field(repr=False)
    model: dict[str, Any] = field(repr=False)
    device: str
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    assumed: dict[str, str | Number] = field(default_factory=dict)
    by_wake: dict[str, ByWake] = field(default_factory=dict, repr=False)
    neighbours: Neighbours | None = field(default=None, repr=False)
    neighbours_by_farm: tuple[NeighbourFarm, ...] | None = field(default=None, repr=False)
    turbine_effective_ti: _Numbers | None = field(default=None, repr=False)
    turbine_iec_class: tuple[str, ...] | None = field(default=None, repr=False)
    turbine_types: tuple[str, ...] | None = field(default=None, repr=False)
    turbine_hub_height_m: Annotated[np.ndarray, StoredAs(list[Number | None])] | None = field(
        default=None, repr=False
    )
    capacity_mw: Number | None = None
    turbine_distance_m: dict[str, list[Number]] | None = field(default=None, repr=False)
    turbine_depth_m: Annotated[np.ndarray, StoredAs(list[Number | None])] | None = field(
        default=None, repr=False
    )
    turbine_elevation_m: _NumbersWithGaps | None = field(default=None, repr=False)
    turbine_slope_deg: _NumbersWithGaps | None = field(default=None, repr=False)
    noise_dba: _Numbers | None = field(default=None, repr=False)
    noise_day_dba: _Numbers | None = field(default=None, repr=False)
    noise_night_dba: _Numbers | None = field(default=None, repr=False)
    modes: Annotated[dict[Literal["day", "night"], list[str]], Len(2)] | None = field(
        default=None, repr=False
    )
    modes_gap_percent: Number | None = field(default=None, repr=False)
    receptors: tuple[Receptor, ...] | None = field(default=None, repr=False)
    shadow_hours: _Numbers | None = field(default=None, repr=False)
    shadow_day_minutes: _Numbers | None = field(default=None, repr=False)
    shadow_receptors: tuple[ShadowReceptor, ...] | None = field(default=None, repr=False)
    shadow_stops: tuple[ShadowStop, ...] | None = field(default=None, repr=False)
    rows: tuple[RowFamily, ...] | None = field(default=None, repr=False)
    net_aep_gwh: Number | None = None
    energy_steps: tuple[EnergyStep, ...] | None = field(default=None, repr=False)
    curtailment: tuple[Curtailed, ...] | None = field(default=None, repr=False)
    turbine_curtailed_gwh: _Numbers | None = field(default=None, repr=False)
    month_hour_mw: _ByMonthAndHour | None = field(default=None, repr=False)
    revenue: Number | None = field(default=None, repr=False)
    capture_price: Number | None = field(default=None, repr=False)
    npv: Number | None = field(default=None, repr=False)
    wind_sensitivity: Number | None = field(default=None, repr=False)
    exceedance_gwh: Annotated[dict[str, dict[str, float]], StoredAs(_Exceedance)] | None = field(
        default=None, repr=False
    )
    substations: tuple[Point, ...] | None = field(default=None, repr=False)
    cable_length_m: Number | None = field(default=None, repr=False)
    cable_source: Literal["routed", "given", "estimate"] | None = field(default=None, repr=False)
    cable_crossings: Count | None = field(default=None, repr=False)
    cable_loss_percent: Number | None = field(default=None, repr=False)
    cables: tuple[Cable, ...] | None = field(default=None, repr=False)
    cost_breakdown: CostBreakdown | None = field(default=None, repr=False)

    def to_dict(self) -> dict[str, Any]:
        """Plain values, ready for JSON."""

        def plain(value: object) -> object:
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
    settings: Annotated[dict[str, Any], StoredAs(dict[str, str | bool | Number | None])] = field(repr=False)
    seed: int
    time_limit: float | None
    iterations: Count
    evaluations: Count
    seconds: Number
    stopped_by: str
    searched: bool = field(init=False)
    baseline_aep_gwh: Number | None
    gain_percent: Number | None
    baseline_feasible: bool | None = None
    baseline_objective: Number | None = None
    moved: tuple[Move, ...] | None = field(default=None, repr=False)
    pinned: tuple[str, ...] = field(default=(), repr=False)
    front: tuple[FrontPoint, ...] | None = field(default=None, repr=False)
    front_objectives: tuple[FrontObjective, ...] | None = field(default=None, repr=False)
    front_baseline: Annotated[list[Number], Len(2, 2)] | None = field(default=None, repr=False)
    details: dict[str, float] = field(repr=False)
    history: list[Annotated[list[float], Len(2, 2)]] = field(repr=False)
    history_evaluations: list[Count | None] | None = field(default=None, repr=False)
    history_seconds: list[Number | None] | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        has_bound = "gap_percent" in self.details  # from an exact solver, whose work is not in evaluations
        searched = has_bound or is_search(self.iterations, self.evaluations, self.stopped_by)
        object.__setattr__(self, "searched", searched)


@dataclass(frozen=True, eq=False, kw_only=True)
class Sweep:
    """Pandas tables, with the columns of `runs.csv`, `summary.csv`, `history.csv` and `pairs.csv`."""

    runs: "DataFrame" = field(repr=False)
    summary: "DataFrame"
    history: Any = field(default=None, repr=False)
    pairs: "DataFrame | None" = field(default=None, repr=False)
    warnings: tuple[str, ...] = ()
