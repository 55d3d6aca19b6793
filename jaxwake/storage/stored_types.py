"""What a stored result or sweep must hold to be shown. Other keys are let through.

The types of a result's own keys are those of `Report` and `Result`, and each rule has those of its settings.
"""

import operator
from collections.abc import Mapping
from dataclasses import MISSING, fields
from functools import reduce
from types import UnionType
from typing import Annotated, Any, Self, Union, get_args, get_origin

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, TypeAdapter, model_validator

from jaxwake.core.report import Count, Number, OperationSettings, Point, Report, Result, StoredAs
from jaxwake.core.rule import rule_kinds


class _Strict(BaseModel):
    model_config = ConfigDict(strict=True, extra="allow")


class _Turbine(_Strict):
    name: str
    diameter_m: Number
    hub_height_m: Number | None
    rated_kw: Number


class _Ellipse(_Strict):
    along_m: Number
    across_m: Number
    bearing_deg: Number


class _Wind(_Strict):
    mean_speed_ms: Number
    height_m: Number | None
    shear: Number | None
    period: Annotated[list[str], Field(min_length=2, max_length=2)] | None
    long_term_period: Annotated[list[str], Field(min_length=2, max_length=2)] | None
    long_term_correlation: Number | None


class _InputFile(_Strict):
    name: str
    sha256: str | None


class _Model(_Strict):
    turbines: list[_Turbine]
    types: list[Count] | None
    fixed: Count
    wake: str
    wake_decay: Number | None
    wake_parameters: dict[str, Number] = Field(default_factory=dict)
    constraints: list[str] = Field(default_factory=list)
    rotor: str
    superposition: str
    thrust: str
    blockage: str | None = None
    surface: str | None = None
    wind: _Wind | None = None
    turbulence: Number | None = None
    directions: Count
    hours: Number
    spacing_m: Number
    setback_m: Number
    spacing_ellipse: _Ellipse | None = None
    min_capacity_factor: Number
    costs: dict[str, Number | str | dict[str, Number]] | None
    substations: list[Point] | None = None
    free_substations: bool = False
    cable_capacities: list[Count] | None = None
    cable_types: list[dict[str, Number]] | None = None
    voltage_kv: Number | None = None
    losses: dict[str, Number] = Field(default_factory=dict)
    uncertainty: dict[str, Number] = Field(default_factory=dict)
    operation: OperationSettings = Field(default=None)  # type: ignore[assignment]

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        settings = self.model_extra or {}
        for rule in rule_kinds():
            for key in rule.setting_types.keys() & settings.keys():
                _check(settings[key], rule.setting_types[key])
        if max(self.types or [0]) >= len(self.turbines):
            raise ValueError("a type is not among the turbines")
        return self


class _About(_Strict):
    """What a result holds besides its report."""

    inputs: dict[str, str | bool | Number | list[str] | None]
    inputs_folder: str = "."
    input_files: list[_InputFile] = Field(default_factory=list)
    command: str | None = None
    layouts: Count = 0
    best_index: object = None
    mean_aep_gwh: Number | None = None
    model: _Model

    @model_validator(mode="after")
    def _has_figures_of_population(self) -> Self:
        if "layouts" in self.model_fields_set and None in (self.best_index, self.mean_aep_gwh):
            raise ValueError("the figures of the population are missing")
        return self


def stored_report(keys: Mapping[str, Any]) -> Report:
    """The report among the keys of a `result.json`. Raises `ValueError` or `KeyError` if they are damaged."""
    _About.model_validate(keys)
    kind, own = Result if "method" in keys else Report, dict[str, Any]()
    for field in fields(kind):
        if field.init and (field.name in keys or field.default is field.default_factory is MISSING):
            _check(value := keys[field.name], field.type)
            own[field.name] = _restored(value, field.type)
    own["objective"] = np.inf if own["objective"] is None else own["objective"]
    report = kind(**own)
    _require_whole(report)
    return report


def _check(value: object, kind: object) -> None:
    TypeAdapter(_in_json(kind)).validate_python(value, strict=True)


def _in_json(kind: Any) -> Any:
    origin, parts = get_origin(kind), get_args(kind)
    if origin is Annotated and isinstance(parts[1], StoredAs):
        return parts[1].kind
    if origin in (Union, UnionType):
        return reduce(operator.or_, map(_in_json, parts))
    return list[parts[0]] if origin is tuple else kind  # type: ignore[valid-type]


def _restored(value: Any, kind: object) -> Any:
    """JSON has lists for arrays and tuples."""
    for part in (kind, *get_args(kind)) if isinstance(value, list) else ():
        if np.ndarray in get_args(part):
            return np.array(value, float)
        if get_origin(part) is tuple:
            return tuple(value)
    return value


def _require_whole(report: Report) -> None:
    """That its sections agree with each other."""
    each = [
        value
        for key, value in vars(report).items()
        if key.startswith("turbine_") and not isinstance(value, dict)
    ]
    each += [report.layout, report.model["types"] or None, *(report.turbine_distance_m or {}).values()]
    if any(values is not None and len(values) != report.count for values in each):
        raise ValueError("the lists are not one for each turbine")
    if (report.turbine_effective_ti is None) != (report.turbine_iec_class is None):
        raise ValueError("half of the screening is missing")
    if (None if report.noise_dba is None else len(report.noise_dba)) != (len(report.receptors or ()) or None):
        raise ValueError("the levels are not one for each receptor")
    shadow = report.shadow_hours, report.shadow_day_minutes, report.shadow_receptors
    if {0 if one is None else len(one) for one in shadow} != {len(report.shadow_receptors or ())} or (
        report.shadow_receptors and "shadow" not in report.model
    ):
        raise ValueError("the shadow is not given for each receptor")
    if any(
        (one["turbine"] or 0) >= report.count for one in (*report.violations, *(report.shadow_stops or ()))
    ):
        raise ValueError("a breach or a stop is of no turbine")
    types = len(report.model.get("cable_capacities") or ())
    if any(one["type"] >= types for one in report.cables or ()) or (
        report.cable_length_m and not report.cable_source
    ):
        raise ValueError("a cable is of no type, or from no source")
    if (
        (costs := report.cost_breakdown)
        and costs["per_mwh"]
        and costs["per_mwh"].keys() != costs["yearly"].keys()
    ):
        raise ValueError("a part of the costs is missing")
    if isinstance(report, Result) and report.gain_percent is not None and report.baseline_aep_gwh is None:
        raise ValueError("the gain has no baseline")
    if isinstance(report, Result) and report.front:
        slots = range(len(report.model["turbines"]))
        if len(report.front_objectives or ()) != 2 or not all(
            "types" not in one or (len(one["types"]) == len(one["layout"]) and max(one["types"]) in slots)
            for one in report.front
        ):
            raise ValueError("the front lacks its objectives, or the types of a point")


class _Identity(_Strict):
    batch_size: Annotated[int, Field(alias="--batch-size", ge=1)]
    iterations: Annotated[object, Field(alias="--iterations")]
    time_limit: Annotated[object, Field(alias="--time-limit")]


class StoredSweep(_Strict):
    command: str | None
    runs: Count
    values: list[str]
    settings: list[str]
    models: dict[str, _Model]
    warnings: list[str]
    notes: list[str]
    assumed: list[dict[str, str | Number]] = Field(default_factory=list)
    identity: _Identity
    inputs_folder: str = ".."
    recipes: list[Annotated[list[str | dict[str, Any] | None], Field(min_length=2, max_length=2)] | None] = (
        Field(default_factory=list)
    )
