"""The keys of a case file. They are also `load`'s keywords and, with hyphens, the flags."""

import re
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from jaxwake.core import limits
from jaxwake.core.candidates import GridPoints
from jaxwake.core.registry import BLOCKAGES, OBJECTIVES, ROTORS, SUPERPOSITIONS, WAKES, Registry
from jaxwake.readers.interface import Options
from jaxwake.readers.parsing import numbers
from jaxwake.readers.parsing.keys import Density, Keys, Length, Money, Number, Numbers, SeriesKeys, Word

CASE_VERSION = 1


def _named_in(registry: Registry, *others: str) -> BeforeValidator:
    def name(value: Any) -> str:
        if (word := str(value).strip().lower()) not in (*registry, *others):
            raise ValueError("it should be " + " or ".join(map(repr, (*registry, *others))))
        return word

    return BeforeValidator(name)


def _wakes(value: Any) -> str:
    """One name or several, as `a+b`."""
    listed = value if isinstance(value, list | tuple) else re.split("[+,]", str(value))
    names = [str(name).strip().lower() for name in listed]
    if not names or not all(name in WAKES for name in names):
        raise ValueError("it should be " + " or ".join(map(repr, WAKES)))
    return "+".join(dict.fromkeys(names))


def _intensity(value: Any) -> float:
    text = str(value).strip()
    number = numbers.parse(text, ".") / (100 if text.endswith("%") else 1)
    if 1 <= number <= 60:
        raise ValueError(f"it is a fraction, so write {number / 100:g} or {number:g}%")
    if not 0 < number <= 0.6:
        raise ValueError("it should be a fraction above 0 and up to 0.6, such as 0.07")
    return number


class Case(SeriesKeys):
    version: int = CASE_VERSION
    name: str | None = None
    description: str | None = None
    source: str | None = None
    as_given: bool = False

    turbine: Any = None
    types: list[Annotated[int, Field(ge=0)]] | None = None
    diameter: Length | None = None
    power_unit: Annotated[Literal["w", "kw", "mw"], Word] | None = None
    rated_power: Annotated[float, Field(gt=0, le=1e6)] | None = None
    ct: Annotated[float, Field(ge=0, le=2)] | None = None
    air_density: Density | None = None

    wind: Any = None
    directions: Annotated[int, Field(ge=1, le=limits.DIRECTIONS)] | None = None
    shear: Annotated[float, Field(ge=-0.5, le=1)] | None = None
    hours: Annotated[float, Field(gt=0, le=1e6)] = 8760.0

    boundary: Any = None
    radius: Annotated[float, Field(gt=0, le=1e6)] | None = None
    exclude: Any = None
    setback: Any = None
    crs: str | None = None
    surface: Annotated[Literal["land", "sea"], Word] | None = None
    fixed: Any = None

    layout: Any = None
    count: Any = None
    spacing: Any = "3D"
    grid: Annotated[int, Field(ge=2, le=limits.GRID)] | None = None
    grid_points: GridPoints = "edges"
    sites: Any = None

    keep_from: Any = None
    rows: Annotated[int, Field(ge=0, le=2)] | None = None
    row_gap: Any = None
    row_bearing: Annotated[float, Field(ge=-360, le=360)] | None = None
    row_tolerance: Any = None
    noise_limit: Any = None
    sound_power: Any = None
    ground: Annotated[float, Field(ge=0, le=1)] = 0.5
    receptor_height: Any = None
    air_temperature: Annotated[float, Field(ge=-50, le=60)] = 10.0
    air_humidity: Annotated[float, Field(ge=5, le=100)] = 70.0
    air_pressure: Annotated[float, Field(ge=50_000, le=110_000)] = 101_325.0
    depth: Any = None
    max_depth: Any = None

    wake: Annotated[str, BeforeValidator(_wakes)] | None = None
    compare: Annotated[str, BeforeValidator(_wakes)] | None = None
    turbulence: Annotated[float, BeforeValidator(_intensity)] | None = None
    blockage: Annotated[str, _named_in(BLOCKAGES, "none")] | None = None
    wake_expansion: tuple[Annotated[float, Field(ge=0, le=1)], Annotated[float, Field(ge=0, le=2)]] | None = (
        None
    )
    wake_decay: Annotated[float, Field(gt=0, le=1)] | None = None
    rotor: Annotated[str, _named_in(ROTORS)] | None = None
    superposition: Annotated[str, _named_in(SUPERPOSITIONS)] | None = None
    thrust: Annotated[Literal["local", "free"], Word] | None = None

    objective: Annotated[str, _named_in(OBJECTIVES)] = OBJECTIVES.default
    costs: Any = None
    cost: Any = None
    substation: Any = None
    string_size: Annotated[int, Field(ge=1, le=limits.TURBINES)] | None = None
    losses: Any = None
    loss: Any = None
    uncertainty: Any = None
    min_capacity_factor: Annotated[float, Field(ge=0, le=1)] = 0.0

    def for_readers(self) -> Options:
        return Options(
            crs=self.crs,
            air_density=self.air_density,
            power_unit=self.power_unit,
            hub_height_m=self.hub_height,
            wind_height_m=self.wind_height,
            speed_unit=self.speed_unit,
            date_order=self.date_order,
            shear=self.shear,
            as_given=self.as_given,
        )


class CostKeys(Keys):
    capital_per_turbine: Annotated[float, Field(gt=0, le=1e15)]
    fixed: Money = 0.0
    yearly: Money = 0.0
    yearly_per_turbine: Money = 0.0
    discount_rate: Annotated[float, Field(ge=0, lt=1)]
    life_years: Annotated[float, Field(ge=1, le=1000)]
    cable_per_m: Any = None
    foundation_by_depth: Any = None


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
