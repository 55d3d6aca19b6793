"""What a stored result or sweep must hold to be shown. Other keys are let through."""

from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

_Number = Annotated[float, Field(ge=-1e100, le=1e100)]
_Pair = Annotated[list[_Number], Field(min_length=2, max_length=2)]
_Count = Annotated[int, Field(ge=0, lt=2**63)]


class _Strict(BaseModel):
    model_config = ConfigDict(strict=True)


class _Turbine(_Strict):
    name: str
    diameter_m: _Number
    hub_height_m: _Number | None
    rated_kw: _Number


class _Ellipse(_Strict):
    along_m: _Number
    across_m: _Number
    bearing_deg: _Number


class _RowRule(_Strict):
    families: _Count
    least_gap_m: _Number
    tolerance_m: _Number
    bearing_deg: _Number | None


class _NoiseModel(_Strict):
    sound_power_dba: list[list[_Number]]
    receptor_heights_m: list[_Number]
    ground: _Number
    celsius: _Number
    humidity_percent: _Number
    pascal: _Number


class _Wind(_Strict):
    mean_speed_ms: _Number
    height_m: _Number | None
    shear: _Number | None
    period: Annotated[list[str], Field(min_length=2, max_length=2)] | None
    long_term_period: Annotated[list[str], Field(min_length=2, max_length=2)] | None
    long_term_correlation: _Number | None


class _InputFile(_Strict):
    name: str
    sha256: str | None


class _Model(_Strict):
    turbines: list[_Turbine]
    types: list[_Count] | None
    fixed: _Count
    wake: str
    wake_decay: _Number | None
    wake_parameters: dict[str, _Number] = Field(default_factory=dict)
    constraints: list[str] = Field(default_factory=list)
    rotor: str
    superposition: str
    thrust: str
    blockage: str | None = None
    surface: str | None = None
    wind: _Wind | None = None
    turbulence: _Number | None = None
    directions: _Count
    hours: _Number
    spacing_m: _Number
    setback_m: _Number
    spacing_ellipse: _Ellipse | None = None
    keep_from: dict[str, _Number] = Field(default_factory=dict)
    max_depth_m: _Number | None = None
    rows: _RowRule | None = None
    noise: _NoiseModel | None = None
    min_capacity_factor: _Number
    costs: dict[str, _Number | dict[str, _Number]] | None
    substations: list[_Pair] | None = None
    cable_capacities: list[_Count] | None = None
    losses: dict[str, _Number] = Field(default_factory=dict)
    uncertainty: dict[str, _Number] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _types_are_listed(self) -> Self:
        if max(self.types or [0]) >= len(self.turbines):
            raise ValueError("a type is not among the turbines")
        return self


class _Violation(_Strict):
    turbine: _Count | None
    rule: str
    amount: _Number
    unit: str
    detail: str = ""


class _Receptor(_Strict):
    name: str
    limit_dba: _Number


class _Lines(_Strict):
    bearing_deg: _Number
    gap_m: Annotated[float, Field(ge=0.01, le=1e100)]
    point: _Pair


class _Step(_Strict):
    name: str
    aep_gwh: _Number
    loss_percent: _Number


class _Cable(_Strict):
    start: Annotated[_Count, Field(alias="from")]
    to: int
    type: _Count
    path: Annotated[list[_Pair], Field(min_length=2)]
    turbines: _Count
    length_m: _Number


class _CostBreakdown(_Strict):
    investment: dict[str, _Number]
    yearly: dict[str, _Number]
    per_mwh: dict[str, _Number]

    @model_validator(mode="after")
    def _has_each_part(self) -> Self:
        if self.per_mwh and self.per_mwh.keys() != self.yearly.keys():
            raise ValueError("a part is missing")
        return self


class _Years(_Strict):
    one: Annotated[_Number, Field(alias="1")]
    ten: Annotated[_Number, Field(alias="10")]
    twenty: Annotated[_Number, Field(alias="20")]


class _Exceedance(_Strict):
    p50: _Years
    p75: _Years
    p90: _Years


class _ByWake(_Strict):
    aep_gwh: _Number
    baseline_aep_gwh: _Number | None


class _Neighbours(_Strict):
    own_loss_percent: _Number
    their_loss_percent: _Number
    their_aep_alone_gwh: _Number | None
    taken_from_them_gwh: _Number | None


class StoredReport(_Strict):
    inputs: dict[str, str | bool | _Number | list[str] | None]
    inputs_folder: str = "."
    input_files: list[_InputFile] = Field(default_factory=list)
    command: str | None = None
    layouts: _Count = 0
    best_index: Any = None
    mean_aep_gwh: _Number | None = None
    name: str
    aep_gwh: _Number
    gross_aep_gwh: _Number
    aep_fine_gwh: _Number | None
    mean_power_kw: _Number
    wake_loss_percent: _Number
    capacity_factor: _Number
    objective: _Number | None
    objective_name: str
    objective_unit: str
    maximize: bool
    violations: list[_Violation]
    violation_m: _Number
    feasible: bool
    count: Annotated[int, Field(ge=1)]
    layout: list[_Pair]
    crs: str | None
    north_deg: _Number
    turbine_names: list[str]
    turbine_aep_gwh: list[_Number]
    turbine_gross_aep_gwh: list[_Number]
    model: _Model
    warnings: list[str]
    notes: list[str]
    assumed: dict[str, str | _Number]
    by_wake: dict[str, _ByWake]
    neighbours: _Neighbours | None
    turbine_effective_ti: list[_Number] | None
    turbine_iec_class: list[str] | None
    turbine_distance_m: dict[str, list[_Number]] | None
    turbine_depth_m: list[_Number | None] | None
    noise_dba: list[_Number] | None
    receptors: list[_Receptor] | None
    rows: list[_Lines] | None
    net_aep_gwh: _Number | None
    energy_steps: list[_Step] | None
    wind_sensitivity: _Number | None
    exceedance_gwh: _Exceedance | None
    cable_length_m: _Number | None
    cable_source: Literal["routed", "given", "estimate"] | None
    cable_crossings: _Count | None
    cables: list[_Cable] | None
    cost_breakdown: _CostBreakdown | None

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        each = (
            self.layout,
            self.turbine_names,
            self.turbine_aep_gwh,
            self.turbine_gross_aep_gwh,
            self.model.types or self.layout,
            self.layout if self.turbine_depth_m is None else self.turbine_depth_m,
            *(self.turbine_distance_m or {}).values(),
        )
        screened = self.turbine_effective_ti, self.turbine_iec_class
        screening = [values or [] for values in screened] if screened != (None, None) else []
        if any(len(values) != self.count for values in (*each, *screening)):
            raise ValueError("the lists are not one for each turbine")
        if len(self.noise_dba or ()) != len(self.receptors or ()) or self.noise_dba == []:
            raise ValueError("the levels are not one for each receptor")
        if any(one.turbine is not None and one.turbine >= self.count for one in self.violations):
            raise ValueError("a breach is of no turbine")
        types = len(self.model.cable_capacities or ())
        if any(one.type >= types for one in self.cables or ()) or (
            self.cable_length_m and not self.cable_source
        ):
            raise ValueError("a cable is of no type, or from no source")
        if "layouts" in self.model_fields_set and None in (self.best_index, self.mean_aep_gwh):
            raise ValueError("the figures of the population are missing")
        return self


class StoredResult(StoredReport):
    method: str
    settings: dict[str, str | bool | _Number | None]
    iterations: _Count
    evaluations: _Count
    seconds: _Number
    baseline_aep_gwh: _Number | None
    gain_percent: _Number | None
    baseline_feasible: bool | None
    baseline_objective: _Number | None
    details: dict[str, float]
    history: list[Annotated[list[float], Field(min_length=2, max_length=2)]]
    history_evaluations: list[_Count | None] | None
    history_seconds: list[_Number | None] | None

    @model_validator(mode="after")
    def _gain_has_a_baseline(self) -> Self:
        if self.gain_percent is not None and self.baseline_aep_gwh is None:
            raise ValueError("the gain has no baseline")
        return self


class _Identity(_Strict):
    batch_size: Annotated[int, Field(alias="--batch-size", ge=1)]
    iterations: Annotated[Any, Field(alias="--iterations")]
    time_limit: Annotated[Any, Field(alias="--time-limit")]


class StoredSweep(_Strict):
    command: str | None
    runs: _Count
    values: list[str]
    settings: list[str]
    models: dict[str, _Model]
    warnings: list[str]
    notes: list[str]
    assumed: list[dict[str, str | _Number]] = Field(default_factory=list)
    identity: _Identity
