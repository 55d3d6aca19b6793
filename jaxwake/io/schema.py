"""The keys of a case file. They are also `load`'s keywords and, with hyphens, the flags."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from jaxwake.io.yaml_file import Lines
from jaxwake.model import limits
from jaxwake.model.candidates import GridPoints
from jaxwake.model.errors import InputError, unknown
from jaxwake.model.objective import ObjectiveName
from jaxwake.model.wake import Rotor, Superposition, Thrust, WakeModel
from jaxwake.model.wind import Integration

CASE_VERSION = 1

_Word = BeforeValidator(lambda value: value.strip().lower() if isinstance(value, str) else value)
Length = Annotated[float, Field(gt=0, le=1000)]
Density = Annotated[float, Field(ge=0.5, le=2)]
Money = Annotated[float, Field(ge=0, le=1e15)]
Number = Annotated[float, Field(ge=-limits.MAGNITUDE, le=limits.MAGNITUDE)]
Numbers = list[Number] | Number


def _date_order(value: Any) -> Any:
    word = str(value).lower()
    return {"day": "dmy", "month": "mdy", "year": "ymd"}.get(word.removesuffix("first").strip("-_ "), word)


class Keys(BaseModel):
    model_config = ConfigDict(
        extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True, defer_build=True
    )


class Case(Keys):
    version: int = CASE_VERSION
    name: str | None = None
    description: str | None = None
    source: str | None = None

    turbine: Any = None
    types: list[Annotated[int, Field(ge=0)]] | None = None
    diameter: Length | None = None
    hub_height: Length | None = None
    power_unit: Annotated[Literal["w", "kw", "mw"], _Word] | None = None
    rated_power: Annotated[float, Field(gt=0, le=1e6)] | None = None
    ct: Annotated[float, Field(ge=0, le=2)] | None = None
    air_density: Density | None = None

    wind: Any = None
    directions: Annotated[int, Field(ge=1, le=limits.DIRECTIONS)] | None = None
    wind_height: Length | None = None
    shear: Annotated[float, Field(ge=-0.5, le=1)] | None = None
    speed_unit: Annotated[Literal["m/s", "km/h", "mph", "knots"], _Word] | None = None
    date_order: Annotated[Literal["dmy", "mdy", "ymd"], BeforeValidator(_date_order)] | None = None
    hours: Annotated[float, Field(gt=0, le=1e6)] = 8760.0

    boundary: Any = None
    radius: Annotated[float, Field(gt=0, le=1e6)] | None = None
    exclude: Any = None
    setback: Annotated[float, Field(ge=0, le=1e5)] | None = None
    crs: str | None = None
    fixed: Any = None

    layout: Any = None
    count: Any = None
    spacing: Any = "3D"
    grid: Annotated[int, Field(ge=2, le=limits.GRID)] | None = None
    grid_points: GridPoints = "edges"
    sites: Any = None

    wake: Annotated[WakeModel, _Word] | None = None
    wake_decay: Annotated[float, Field(gt=0, le=1)] | None = None
    rotor: Annotated[Rotor, _Word] | None = None
    superposition: Annotated[Superposition, _Word] | None = None
    thrust: Annotated[Thrust, _Word] | None = None

    objective: Annotated[ObjectiveName, _Word] = "aep"
    costs: Any = None
    min_capacity_factor: Annotated[float, Field(ge=0, le=1)] = 0.0


class CostKeys(Keys):
    capital_per_turbine: Annotated[float, Field(gt=0, le=1e15)]
    fixed: Money = 0.0
    yearly: Money = 0.0
    yearly_per_turbine: Money = 0.0
    discount_rate: Annotated[float, Field(ge=0, lt=1)]
    life_years: Annotated[float, Field(ge=1, le=1000)]


class CubicKeys(Keys):
    cut_in: Annotated[float, Field(ge=0)]
    rated_speed: Number
    cut_out: Annotated[float, Field(le=100)]
    rated_kw: Annotated[float, Field(gt=0, le=1e6)]


class TurbineKeys(Keys):
    name: str = "turbine"
    source: str | None = None
    file: Any = None
    diameter: Length | None = None
    hub_height: Length | None = None
    wind_speed: list[Number] | None = None
    power_kw: list[Number] | None = None
    cubic_power: Any = None
    ct: Numbers | None = None
    ct_wind_speed: list[Number] | None = None
    air_density: Density = 1.225
    stall: bool = False
    stationary_ct: Annotated[float, Field(ge=0, le=1)] = 0.0
    expanded_wake: bool = False


class FixedKeys(Keys):
    layout: Any
    turbine: Any = None


class WindKeys(Keys):
    direction: Numbers
    frequency: Numbers = 1.0
    weibull_a: Numbers | None = None
    weibull_k: Numbers | None = None
    wind_speed: Numbers | None = None
    speed_frequency: list[list[Number]] | None = None
    x: list[Number] | None = None
    y: list[Number] | None = None
    speed_up: list[list[Number]] | None = None
    integration: Integration = "bins"
    speed_step: Annotated[float, Field(ge=0.1, le=5)] = 1.0
    height: Length | None = None
    as_published: bool = False


@dataclass(frozen=True)
class Origin:
    """Where a value was given: under a key of a file, or as a flag or keyword."""

    file: Path | None = None
    lines: Lines = field(default_factory=dict)
    keys: tuple[str, ...] = ()

    def at(self, key: str) -> "Origin":
        return replace(self, keys=(*self.keys, key))

    def resolve(self, name: str | Path) -> Path:
        """A file that this value names; relative to the case file, if it stands in one."""
        path = Path(name).expanduser() if str(name).startswith("~/") else Path(name)
        return path if self.file is None else self.file.parent / path

    def __str__(self) -> str:
        if self.file is None:
            return "--" + self.keys[0].replace("_", "-") + "".join(f".{key}" for key in self.keys[1:])
        line = self.lines.get(self.keys) or self.lines.get(self.keys[:-1])
        return ", ".join(filter(None, [str(self.file), f"line {line}" if line else "", ".".join(self.keys)]))


K = TypeVar("K", bound=Keys)


def validate(model: type[K], data: Any, origin: Origin, flags: Mapping[str, Any] | None = None) -> K:
    """Check a mapping against its keys. `flags` replace values of it."""
    if not isinstance(data, Mapping):
        raise InputError(
            f"{origin}: expected keys with values, such as {', '.join(list(model.model_fields)[:6])}."
        )
    given = {**data, **(flags or {})}
    try:
        return model.model_validate({k: v.tolist() if _is_small(k, v) else v for k, v in given.items()})
    except ValidationError as errors:
        error = min(errors.errors(), key=lambda error: error["type"] != "extra_forbidden")
    key = str(error["loc"][0])
    place = (Origin() if key in (flags or {}) else origin).at(key)
    if error["type"] == "extra_forbidden":
        raise InputError(f"{place}: {unknown('key', key, model.model_fields)}")
    if error["type"] == "missing":
        raise InputError(f"{origin}: the key '{key}' is missing. Add it.")
    demand = error["msg"].replace("Input should", "it should").split(", unable")[0]
    demand = demand.replace("0" * 40, "e40")  # the limit on any number, which pydantic writes out
    raise InputError(f"{place}: {error['input']!r:.60} is not allowed: {demand}.")


def _is_small(key: str, value: Any) -> bool:
    """Whether this is an array that stands for a number or a list, and not for a file."""
    return hasattr(value, "tolist") and (value.ndim < 2 or key in ("speed_frequency", "speed_up"))
