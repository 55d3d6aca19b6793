"""Turbines: built in, from any file, from an array or written out in a case file."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from jaxwake.case import builtin
from jaxwake.case.schema import Case, CubicKeys, TurbineKeys
from jaxwake.core import limits
from jaxwake.core.errors import InputError, Messages, unknown
from jaxwake.core.turbine import CubicPower, Curve, Turbine
from jaxwake.readers import windio
from jaxwake.readers.floris import read_floris
from jaxwake.readers.parsing.arrays import as_rows
from jaxwake.readers.parsing.columns import CT, POWER, POWER_KW, WIND_SPEED, identify
from jaxwake.readers.parsing.documents import Node, read_document
from jaxwake.readers.parsing.input_file import InputFile
from jaxwake.readers.parsing.keys import Location, validate
from jaxwake.readers.parsing.table import Table, inline_table, parse_table
from jaxwake.readers.wtg import read_wtg

_HEADER = "A turbine needs the columns wind_speed,power_kw,ct."
_BETZ_KW = 16 / 27 * 0.5 * 1.225 / 1000  # per m² of rotor and (m/s)³


class Described(NamedTuple):
    """A turbine as its file has it, which may be incomplete."""

    file: str
    keys: TurbineKeys
    power: Curve | CubicPower
    ct: Curve | float | None

    def missing(self, case: Case) -> list[str]:
        faults = []
        if (case.diameter or self.keys.diameter) is None:
            faults.append(f"{self.file} does not give the rotor's diameter. Add --diameter METRES.")
        if self.ct is None:
            faults.append(
                f"{self.file} has no thrust coefficient, without which wakes cannot be computed. "
                "Add a column ct, or one value for all speeds with --ct 0.8."
            )
        return faults


def read_turbines(given: Any, case: Case, location: Location, messages: Messages) -> tuple[Turbine, ...]:
    described = enumerate(as_described(given, case, location, messages))
    return tuple(replace(_turbine(one, case, location, messages), number=number) for number, one in described)


def as_described(given: Any, case: Case, location: Location, messages: Messages) -> list[Described]:
    if isinstance(given, list | tuple) and given and isinstance(given[0], str | Path | Mapping):
        return [turbine for one in given for turbine in as_described(one, case, location, messages)]
    if isinstance(given, str) and given.lower() in builtin.turbines():
        given, location = builtin.document(builtin.turbines()[given.lower()])
    if isinstance(given, Node):
        return [_written_out(windio.turbine_keys(n), case, n.location) for n in windio.turbines(given)]
    own = dict(given) if isinstance(given, Mapping) else {"file": given}
    named = validate(TurbineKeys, own, location).file
    own.pop("file", None)
    if named is None:
        return [_written_out(own, case, location)]
    if not isinstance(named, str | Path):
        columns = as_rows(named, location, (3,), "wind_speed, power_kw, ct").T
        curves = dict(zip(("wind_speed", "power_kw", "ct"), columns, strict=True))
        return [_written_out(curves | own, case, location)]
    file = InputFile.named(named, location)
    if not file.path.suffix and not file.path.exists():
        raise InputError(f"{location}: {unknown('turbine', named, builtin.turbines())} Or name a file.")
    if file.format == "table":
        file.refuse_pattern()
        keys = validate(TurbineKeys, {"name": file.path.stem} | own, location)
        table = parse_table(file.text(), str(file), (WIND_SPEED, POWER_KW, CT))
        return [_described(keys, table, table, case, location)]
    return [_written_out(keys | own, case, Location(file.path)) for keys in _in_file(file, case, messages)]


def _in_file(file: InputFile, case: Case, messages: Messages) -> list[dict[str, Any]]:
    if file.format == "wtg":
        return [read_wtg(file, case.air_density, messages)]
    if file.format != "yaml":
        raise InputError(f"{file} holds no turbine. Give a .wtg, a FLORIS or windIO file, or a CSV curve.")
    root = read_document(file)
    if "power_thrust_table" in root:
        return [read_floris(root, file)]
    if "ct" in root:
        return [root.value]
    found = [keys for keys in map(windio.turbine_keys, windio.turbines(root)) if file.matches([keys["name"]])]
    if not found:
        raise InputError(f"{file}: no turbine is called '{file.pattern}'. Check the name.")
    return found


def _written_out(given: Mapping[str, Any], case: Case, location: Location) -> Described:
    keys = validate(TurbineKeys, given, location)
    lists = {"wind_speed": keys.wind_speed, "power": keys.power_kw, "ct": keys.ct}
    if keys.ct_wind_speed is None:
        table = inline_table(str(location), lists, {"power": "kw"})
        return _described(keys, table, table, case, location)
    thrust = inline_table(str(location), {"wind_speed": keys.ct_wind_speed, "ct": lists.pop("ct")})
    table = thrust if keys.cubic_power else inline_table(str(location), lists, {"power": "kw"})
    return _described(keys, table, thrust, case, location)


def _described(keys: TurbineKeys, table: Table, thrust: Table, case: Case, location: Location) -> Described:
    ct: Curve | float | None = case.ct
    if ct is None and isinstance(keys.ct, float):
        ct = float(inline_table(str(location), {"ct": keys.ct}).within(CT, 0, 2)[0])
    elif ct is None and CT in thrust:
        thrust.require([WIND_SPEED], _HEADER)
        ct = _curve(thrust, thrust.within(CT, 0, 2, "Ct is a coefficient, not a force."), keys.stationary_ct)
    if keys.cubic_power is None:
        table.require([WIND_SPEED, POWER_KW], _HEADER)
        power = _curve(table, table.within(POWER_KW, -1e9, 1e9) * _kw_per_unit(table, case))
        if power.peak <= 0:
            raise InputError(f"{table.file}: the power is nowhere above 0. Check the column.")
        return Described(table.file, keys, power, ct)
    cubic = validate(CubicKeys, keys.cubic_power, location.at("cubic_power"))
    if not cubic.cut_in < cubic.rated_speed <= cubic.cut_out:
        raise InputError(f"{location.at('cubic_power')}: give cut_in < rated_speed ≤ cut_out.")
    return Described(table.file, keys, CubicPower(**cubic.model_dump()), ct)


def _kw_per_unit(table: Table, case: Case) -> float:
    if own := table.units["power"]:
        if case.power_unit not in (None, own) or case.rated_power:
            raise InputError(
                f"{table.file} gives power in {own}, so leave out --power-unit and --rated-power."
            )
        return 1.0
    if case.rated_power and table[POWER_KW].max() < 2:
        return case.rated_power
    if any(identify(name, [POWER_KW]) and re.search(r"[(\[]-[)\]]", name) for name in table.headers):
        raise InputError(f"{table.file} gives power as a fraction of the rating. Add --rated-power KW.")
    if case.power_unit is None:
        raise InputError(f"{table.file} does not give the unit of power. Add --power-unit kW (or W, MW).")
    return POWER[case.power_unit]


def _turbine(described: Described, case: Case, location: Location, messages: Messages) -> Turbine:
    file, keys, power, ct = described
    diameter = case.diameter or keys.diameter
    if diameter is None or ct is None:
        raise InputError(" ".join(described.missing(case)))
    if keys.expanded_wake and not (isinstance(ct, float) and ct < 1):
        raise InputError(f"{location.at('expanded_wake')}: this needs one constant ct below 1.")
    if isinstance(power, Curve):
        rated_at = power.speeds[(power.values >= 0.95 * power.peak).argmax()]
        in_wind = _BETZ_KW * np.pi * diameter**2 / 4 * rated_at**3
        if power.peak > 2 * in_wind or power.peak < in_wind / 200:
            messages.warn(
                f"{file}: a peak of {power.peak:g} kW is unlikely for a rotor of {diameter:g} m. "
                "Check the diameter and the unit of power."
            )
        power = _without_padding(power)
    turbine = Turbine(keys.name, diameter, case.hub_height or keys.hub_height, power, ct, keys.expanded_wake)
    if case.air_density is None or case.air_density == keys.air_density:
        return turbine
    messages.note(
        f"{file}: the curves were corrected from {keys.air_density:g} to {case.air_density:g} kg/m³, "
        f"as for {'stall' if keys.stall else 'pitch'} control."
    )
    return turbine.in_air(case.air_density / keys.air_density, keys.stall)


def _without_padding(power: Curve) -> Curve:
    """Zeros beyond cut-out would only add speeds to integrate over."""
    end = np.flatnonzero(power.values)[-1] + 2
    return Curve(power.speeds[:end], power.values[:end])


def _curve(table: Table, values: np.ndarray, outside: float = 0.0) -> Curve:
    speeds = table.within(WIND_SPEED, 0, 100)
    limits.check(len(speeds), limits.CURVE_POINTS, f"{table.file}: points of the curve", "Thin it out.")
    order = np.argsort(speeds, kind="stable")
    if speeds[order[0]] == speeds[order[-1]]:
        raise InputError(f"{table.file}: a curve needs at least two different speeds. Add rows.")
    # In a rising table a repeated speed is a step. Otherwise its two values have no order.
    clash = (np.diff(speeds[order]) == 0) & (np.diff(values[order]) != 0)
    if clash.any() and (np.diff(speeds) < 0).any():
        row = order[clash.argmax() + 1]
        raise InputError(
            f"{table.where(row, 'wind_speed')}: {speeds[row]:g} is listed twice. Keep one curve; "
            "if the table belongs to a FLORIS turbine, name that YAML file."
        )
    return Curve(speeds[order], values[order], outside)
