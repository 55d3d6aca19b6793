"""The keys of a case file, each declared once. They are also `load`'s keywords and, with hyphens, the flags.

A rule declares its own in its file, in `constraints/`. This module must not import JAX: `--help` reads it.
"""

import re
from functools import partial
from typing import Annotated, Any, Literal, TypeVar

from pydantic import BeforeValidator, Field, create_model

from jaxwake.core import limits
from jaxwake.core.candidates import GridPoints
from jaxwake.core.clock import zone_named
from jaxwake.core.keys import Key
from jaxwake.core.registry import BLOCKAGES, CONSTRAINTS, OBJECTIVES, ROTORS, SUPERPOSITIONS, WAKES, Registry
from jaxwake.readers.interface import Options
from jaxwake.readers.parsing import numbers
from jaxwake.readers.parsing.keys import (
    DateOrder,
    Density,
    Keys,
    Length,
    Money,
    Number,
    Numbers,
    SpeedUnit,
    Word,
)

CASE_VERSION = 1
_Schema = TypeVar("_Schema", bound=Keys)


def _key(group: str, metavar: str | None, text: str, default: object = None, **more: Any) -> Any:
    field: Any = Field(default)
    field.metadata.append(Key(metavar, text, group, **more))
    return field


_label, _turbine, _wind, _site, _rule, _wake, _cost = (
    partial(_key, group)
    for group in ("Other", "Turbine", "Wind", "Site", "Rules", "Wakes", "Cables, costs and losses")
)


def _with_keys_of_rules(schema: type[_Schema]) -> type[_Schema]:
    fields: dict[str, Any] = {}
    for name, key in CONSTRAINTS.declared_keys().items():
        kind: Any = object
        if key.within:
            low, high = key.within
            kind = Annotated[int if isinstance(low + high, int) else float, Field(ge=low, le=high)]
        fields[name] = Annotated[kind | None if key.default is None else kind, key], key.default
    return create_model(schema.__name__, __base__=schema, __module__=__name__, **fields)


def _one_of(registry: Registry) -> str:
    default, *others, last = registry
    return f"{', '.join([f'{default} (default)', *others])} or {last}."


def _named_in(registry: Registry, *others: str) -> BeforeValidator:
    def name(value: object) -> str:
        if (word := str(value).strip().lower()) not in (*registry, *others):
            raise ValueError("it should be " + " or ".join(map(repr, (*registry, *others))))
        return word

    return BeforeValidator(name)


def _wakes(value: object) -> str:
    """One name or several, as `a+b`."""
    listed = value if isinstance(value, list | tuple) else re.split("[+,]", str(value))
    names = [str(name).strip().lower() for name in listed]
    if not names or not all(name in WAKES for name in names):
        raise ValueError("it should be " + " or ".join(map(repr, WAKES)))
    return "+".join(dict.fromkeys(names))


def _objectives(value: object) -> str:
    """One name or two, as `a,b`."""
    listed = value if isinstance(value, list | tuple) else str(value).split(",")
    names = [str(name).strip().lower() for name in listed]
    if not names or not all(name in OBJECTIVES for name in names):
        raise ValueError("it should be " + " or ".join(map(repr, OBJECTIVES)) + ", or two with a comma")
    if len(names) > 2 or len(set(names)) < len(names):
        raise ValueError("it should be one objective, or two different ones for a front")
    return ",".join(names)


def _intensity(value: object) -> float:
    text = str(value).strip()
    number = numbers.parse(text, ".") / (100 if text.endswith("%") else 1)
    if 1 <= number <= 60:
        raise ValueError(f"it is a fraction, so write {number / 100:g} or {number:g}%")
    if not 0 < number <= 0.6:
        raise ValueError("it should be a fraction above 0 and up to 0.6, such as 0.07")
    return number


_Expansion = tuple[Annotated[float, Field(ge=0, le=1)], Annotated[float, Field(ge=0, le=2)]]
_Wakes = Annotated[str, BeforeValidator(_wakes)]


@_with_keys_of_rules
class Case(Keys):
    """A key of the type `object` has several forms, which the code that reads it checks."""

    version: int = _label(None, "Of the case format.", CASE_VERSION)
    name: str | None = _label(None, "What results call the case.")
    description: str | None = _label(None, "A label.")
    source: str | None = _label(None, "Where the case is from.")
    as_given: bool = _label(
        "", "Take an input that looks like a slip as it is written, in place of refusing it.", False
    )

    turbine: object = _turbine(
        "FILE",
        "A .wtg, FLORIS or windIO file or a table; or a built-in such as v80 or iea-15mw.",
        repeats=True,
        python="Also a mapping, or a list for several types.",
    )
    types: list[Annotated[int, Field(ge=0)] | str] | None = _turbine(
        None, "Each turbine's name, or its index into that list."
    )
    choose: Annotated[Literal["type", "none"], Word] | None = _turbine(
        "type", "Let the search choose each turbine's type and hub height among those given; or none."
    )
    diameter: Length | None = _turbine("M", "The rotor's diameter.", sweeps=True)
    hub_height: Length | None = _turbine(
        "M", "The hub's height; for --choose type, several with commas.", sweeps=True
    )
    air_density: Density | None = _turbine(
        "RHO", "The site's, in kg/m³; it chooses and corrects the curves.", sweeps=True
    )
    power_unit: Annotated[Literal["w", "kw", "mw"], Word] | None = _turbine(
        "UNIT", "W, kW or MW, for a curve that does not say."
    )
    rated_power: Annotated[float, Field(gt=0, le=1e6)] | None = _turbine(
        "KW", "For a curve that gives power as a fraction.", sweeps=True
    )
    ct: Annotated[float, Field(ge=0, le=2)] | None = _turbine(
        "CT", "One thrust coefficient for all speeds, for a curve that has none.", sweeps=True
    )

    wind: object = _wind(
        "FILE",
        "A wind rose as a table; a .tab, .lib, .wrg or windIO file; a mast or reanalysis record. "
        "Several files are resource grids for several heights, and a mast beside them.",
        repeats=True,
    )
    mast_position: object = _wind(
        "FILE|X,Y",
        "Of a mast beside a resource grid, which is scaled to its mean there.",
        python="Also (x, y).",
    )
    shear: Annotated[float, Field(ge=-0.5, le=1)] | None = _wind(
        "ALPHA", "Carry the wind to the hubs by a power law, such as 0.14.", sweeps=True
    )
    wind_height: Length | None = _wind(
        "M", "The height that the wind is for, if its file does not say.", sweeps=True
    )
    turbulence: Annotated[float, BeforeValidator(_intensity)] | None = _wind(
        "I", "The ambient turbulence intensity, such as 0.07; else the wind file's.", sweeps=True
    )
    directions: Annotated[int, Field(ge=1, le=limits.DIRECTIONS)] | None = _wind(
        "N", "Cut the rose into at least this many directions (default 360).", sweeps=True
    )
    speed_unit: SpeedUnit | None = _wind("UNIT", "m/s, km/h, mph or knots, for wind that does not say.")
    date_order: DateOrder | None = _wind("ORDER", "dmy or mdy, for dates that read both ways.")
    hours: Annotated[float, Field(gt=0, le=1e6)] = _wind(None, "In a year (default 8760).", 8760.0)
    time_zone: Annotated[str, BeforeValidator(zone_named)] | None = _wind(
        "ZONE",
        "The site's clock, for rules that go by the hour: Europe/Berlin, or a fixed one such as UTC+1.",
    )

    boundary: object = _site(
        "FILE",
        "A table or a GIS file; FILE#NAME, FILE#FIELD=VALUE or FILE#FIELD!=VALUE picks features.",
        repeats=True,
    )
    count: object = _site(
        "N|MIN:MAX",
        "The number of turbines, or a range for the search to choose from.",
        python="A range may be (fewest, most).",
    )
    layout: object = _site(None, "The case's own layout.")
    pin: object = _site(
        "T1,T2",
        "Turbines of the layout that a search leaves in place, by name; * stands for any letters.",
        repeats=True,
        python="Also a list of names.",
    )
    least_change: bool = _site(
        "", "Move only the fewest turbines that must move for all rules to hold.", False
    )
    radius: Annotated[float, Field(gt=0, le=1e6)] | None = _site(
        "M", "A circular site about 0, 0.", sweeps=True
    )
    exclude: object = _site(
        "FILE",
        "Ground where no turbine may stand, given like --boundary; adds to the case's, or none.",
        adds=True,
    )
    crs: str | None = _site("CODE", "The coordinate system of files that state none, such as EPSG:32632.")
    surface: Annotated[Literal["land", "sea"], Word] | None = _site(
        "land|sea", "What missing inputs are estimated for; else it follows from the other inputs."
    )
    fixed: object = _site(
        "FILE", "Turbines that cast wakes and stay where they are; adds to the case's, or none.", adds=True
    )
    depth: object = _site("FILE", "Of the water: GeoTIFF, netCDF, a table of x,y,depth, or windIO.")
    elevation: object = _site(
        "FILE", "Of the ground, in the formats of --depth; by default a resource grid's own, or none."
    )
    sites: object = _site("FILE", "A CSV of candidate sites x,y.")
    grid: Annotated[int, Field(ge=2, le=limits.GRID)] | None = _site(
        "N", "N × N candidate sites over the boundary, for the methods that use sites.", sweeps=True
    )
    grid_points: GridPoints = _site(None, 'Whether they lie from "edges" or in cells\' "centres".', "edges")

    spacing: object = _rule(
        "DISTANCE",
        "Between turbines: 308, 4D (default 3D), or along and across the wind as 5Dx3D.",
        "3D",
        sweeps=True,
    )
    setback: object = _rule(
        "DISTANCE", "The least from the boundary: metres, or such as 0.5D, 1tip or 300ft.", sweeps=True
    )
    min_capacity_factor: Annotated[float, Field(ge=0, le=1)] = _rule(
        "F", "A floor on the capacity factor, as a fraction such as 0.2.", 0.0, sweeps=True
    )

    wake: _Wakes | None = _wake(
        "MODEL",
        _one_of(WAKES) + " Among neighbours at sea the default is turbopark. A+B takes the mean.",
        sweeps=True,
        python="Also an object from `jaxwake.wakes`.",
    )
    compare: _Wakes | None = _wake("A,B", "Also score the result, and its baseline, with these wakes.")
    wake_decay: Annotated[float, Field(gt=0, le=1)] | None = _wake(
        "K", "How fast a wake widens (default for jensen: 0.075 on land, 0.04 at sea).", sweeps=True
    )
    wake_expansion: _Expansion | None = _wake(None, "The same as (a, b), for a + b × turbulence.")
    blockage: Annotated[str, _named_in(BLOCKAGES, "none")] | None = _wake(
        "MODEL", f"{' or '.join(BLOCKAGES)}; by default none.", sweeps=True
    )
    rotor: Annotated[str, _named_in(ROTORS)] | None = _wake("RULE", _one_of(ROTORS), sweeps=True)
    superposition: Annotated[str, _named_in(SUPERPOSITIONS)] | None = _wake(
        "RULE", _one_of(SUPERPOSITIONS), sweeps=True
    )
    thrust: Annotated[Literal["local", "free"], Word] | None = _wake(
        "RULE", "Ct at the local (default) or the free wind speed.", sweeps=True
    )

    objective: Annotated[str, BeforeValidator(_objectives)] = _cost(
        "NAME",
        _one_of(OBJECTIVES) + " lcoe needs costs, revenue a price, and npv both. A,B gives their front.",
        OBJECTIVES.default,
        python="Also a `jaxwake.Objective`, or a pair of those and names.",
    )
    costs: object = _cost("FILE", "YAML with the keys of a case's costs.", python="Also a mapping.")
    cost: object = _cost(
        "KEY=VALUE", "One of the costs, such as cable_per_m=800.", repeats=True, python="Also a mapping."
    )
    substation: object = _cost(
        "FILE|X,Y|free",
        "Where the cables lead; free or free:2 lets jaxwake place one or two.",
        repeats=True,
        python="Also (x, y).",
    )
    cables: object = _cost(
        "TYPE|FILE",
        "A type of cable, as mw=60,per_m=500,ohm_per_km=0.1; or a table with those columns.",
        repeats=True,
        python="Also a list of mappings.",
    )
    voltage_kv: Annotated[float, Field(ge=0.4, le=550)] | None = _cost(
        "KV", "Of the cables, such as 33 or 66; with their resistance it gives their loss.", sweeps=True
    )
    string_size: Annotated[int, Field(ge=1, le=limits.TURBINES)] | None = _cost(
        "N", "The most turbines on one string of cable.", sweeps=True
    )
    losses: object = _cost(None, 'Names with fractions or text such as "3%". They add to the case\'s own.')
    loss: object = _cost("NAME=3%", "A loss besides the wakes.", repeats=True, python="Also a mapping.")
    uncertainty: object = _cost(
        "NAME=3%",
        "Of wind_speed, yearly_wind or energy, for P75 and P90.",
        repeats=True,
        python="Also a mapping.",
    )
    price: object = _cost(
        "PRICE|FILE",
        "Of a MWh: one number, or a table by time for a wind series.",
        python="Also a data frame.",
    )
    export_limit: Annotated[float, Field(gt=0, le=1e9)] | None = _cost(
        "MW", "The most that the farm may feed into the grid.", sweeps=True
    )
    curtail: object = _cost(
        "FILE", "YAML with a list of rules that stop turbines or turn them down.", python="Also that list."
    )

    @property
    def asks_for_steps(self) -> bool:
        return any(one is not None for one in (self.price, self.export_limit, self.curtail))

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
            for_rules=self.curtail is not None,
        )


KEYS = {
    name: next(one for one in field.metadata if isinstance(one, Key))
    for name, field in Case.model_fields.items()
}


class CostKeys(Keys):
    capital_per_turbine: object = 0.0
    capital_per_mw: object = 0.0
    tower_per_m: object = 0.0
    fixed: Money = 0.0
    yearly: Money = 0.0
    yearly_per_turbine: object = 0.0
    yearly_per_mw: object = 0.0
    currency: Annotated[str, Field(min_length=1, max_length=12, pattern=r"^[^\x00-\x1f]+$")] | None = None
    discount_rate: Annotated[float, Field(ge=0, lt=1)]
    life_years: Annotated[float, Field(ge=1, le=1000)]
    cable_per_m: object = None
    foundation_by_depth: object = None


class CubicKeys(Keys):
    cut_in: Annotated[float, Field(ge=0)]
    rated_speed: Number
    cut_out: Annotated[float, Field(le=100)]
    rated_kw: Annotated[float, Field(gt=0, le=1e6)]


class TurbineKeys(Keys):
    name: str = "turbine"
    source: str | None = None
    file: object = None
    diameter: Length | None = None
    hub_height: Length | None = None
    wind_speed: list[Number] | None = None
    power_kw: list[Number] | None = None
    cubic_power: object = None
    ct: Numbers | None = None
    ct_wind_speed: list[Number] | None = None
    air_density: Density = 1.225
    stall: bool = False
    stationary_ct: Annotated[float, Field(ge=0, le=1)] = 0.0
    expanded_wake: bool = False
    modes: object = None


class ModeKeys(Keys):
    file: object = None
    wind_speed: list[Number] | None = None
    power_kw: list[Number] | None = None
    cubic_power: object = None
    ct: Numbers | None = None
    ct_wind_speed: list[Number] | None = None
    air_density: Density | None = None
    sound_power: object = None


class FixedKeys(Keys):
    layout: object
    turbine: object = None
    name: Annotated[str, Field(min_length=1, coerce_numbers_to_str=True)] | None = None
