"""Turbines: built in, from any file, from an array or written out in a case file."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from jaxwake.io import builtin
from jaxwake.io.arrays import as_rows
from jaxwake.io.columns import CT, POWER, POWER_KW, WIND_SPEED, identify
from jaxwake.io.documents import Node, read_document
from jaxwake.io.formats import windio
from jaxwake.io.formats.floris import read_floris
from jaxwake.io.formats.wtg import read_wtg
from jaxwake.io.schema import Case, CubicKeys, Origin, TurbineKeys, validate
from jaxwake.io.source import Source
from jaxwake.io.table import Table, inline_table, parse_table
from jaxwake.model import limits
from jaxwake.model.errors import InputError, Remarks, unknown
from jaxwake.model.turbine import CubicPower, Curve, Turbine

_HEADER = "A turbine needs the columns wind_speed,power_kw,ct."
_BETZ_KW = 16 / 27 * 0.5 * 1.225 / 1000  # per m² of rotor and (m/s)³


class Described(NamedTuple):
    """A turbine as its file has it, which may be incomplete."""

    source: str
    keys: TurbineKeys
    power: Curve | CubicPower
    ct: Curve | float | None

    def missing(self, case: Case) -> list[str]:
        faults = []
        if (case.diameter or self.keys.diameter) is None:
            faults.append(f"{self.source} does not give the rotor's diameter. Add --diameter METRES.")
        if self.ct is None:
            faults.append(
                f"{self.source} has no thrust coefficient, without which wakes cannot be computed. "
                "Add a column ct, or one value for all speeds with --ct 0.8."
            )
        return faults


def read_turbines(given: Any, case: Case, origin: Origin, remarks: Remarks) -> tuple[Turbine, ...]:
    described = enumerate(describe(given, case, origin, remarks))
    return tuple(replace(_turbine(one, case, origin, remarks), number=number) for number, one in described)


def describe(given: Any, case: Case, origin: Origin, remarks: Remarks) -> list[Described]:
    if isinstance(given, list | tuple) and given and isinstance(given[0], str | Path | Mapping):
        return [turbine for one in given for turbine in describe(one, case, origin, remarks)]
    if isinstance(given, str) and given.lower() in builtin.turbines():
        given, origin = builtin.document(builtin.turbines()[given.lower()])
    if isinstance(given, Node):
        return [_written_out(windio.turbine_keys(n), case, n.origin) for n in windio.turbines(given)]
    own = dict(given) if isinstance(given, Mapping) else {"file": given}
    file = validate(TurbineKeys, own, origin).file
    own.pop("file", None)
    if file is None:
        return [_written_out(own, case, origin)]
    if not isinstance(file, str | Path):
        columns = as_rows(file, origin, (3,), "wind_speed, power_kw, ct").T
        return [
            _written_out(
                dict(zip(("wind_speed", "power_kw", "ct"), columns, strict=True)) | own, case, origin
            )
        ]
    source = Source.named(file, origin)
    if not source.path.suffix and not source.path.exists():
        raise InputError(f"{origin}: {unknown('turbine', file, builtin.turbines())} Or name a file.")
    if source.format == "table":
        source.refuse_pattern()
        keys = validate(TurbineKeys, {"name": source.path.stem} | own, origin)
        table = parse_table(source.text(), str(source), (WIND_SPEED, POWER_KW, CT))
        return [_described(keys, table, table, case, origin)]
    return [_written_out(keys | own, case, Origin(source.path)) for keys in _in_file(source, case, remarks)]


def _in_file(source: Source, case: Case, remarks: Remarks) -> list[dict[str, Any]]:
    if source.format == "wtg":
        return [read_wtg(source, case.air_density, remarks)]
    if source.format != "yaml":
        raise InputError(f"{source} holds no turbine. Give a .wtg, a FLORIS or windIO file, or a CSV curve.")
    root = read_document(source)
    if "power_thrust_table" in root:
        return [read_floris(root, source)]
    if "ct" in root:
        return [root.value]
    found = [
        keys for keys in map(windio.turbine_keys, windio.turbines(root)) if source.matches([keys["name"]])
    ]
    if not found:
        raise InputError(f"{source}: no turbine is called '{source.pattern}'. Check the name.")
    return found


def _written_out(given: Mapping[str, Any], case: Case, origin: Origin) -> Described:
    keys = validate(TurbineKeys, given, origin)
    lists = {"wind_speed": keys.wind_speed, "power": keys.power_kw, "ct": keys.ct}
    if keys.ct_wind_speed is None:
        table = inline_table(str(origin), lists, {"power": "kw"})
        return _described(keys, table, table, case, origin)
    thrust = inline_table(str(origin), {"wind_speed": keys.ct_wind_speed, "ct": lists.pop("ct")})
    table = thrust if keys.cubic_power else inline_table(str(origin), lists, {"power": "kw"})
    return _described(keys, table, thrust, case, origin)


def _described(keys: TurbineKeys, table: Table, thrust: Table, case: Case, origin: Origin) -> Described:
    ct: Curve | float | None = case.ct
    if ct is None and isinstance(keys.ct, float):
        ct = float(inline_table(str(origin), {"ct": keys.ct}).within(CT, 0, 2)[0])
    elif ct is None and CT in thrust:
        thrust.require([WIND_SPEED], _HEADER)
        ct = _curve(thrust, thrust.within(CT, 0, 2, "Ct is a coefficient, not a force."), keys.stationary_ct)
    if keys.cubic_power is None:
        table.require([WIND_SPEED, POWER_KW], _HEADER)
        power = _curve(table, table.within(POWER_KW, -1e9, 1e9) * _kw_per_unit(table, case))
        if power.peak <= 0:
            raise InputError(f"{table.source}: the power is nowhere above 0. Check the column.")
        return Described(table.source, keys, power, ct)
    cubic = validate(CubicKeys, keys.cubic_power, origin.at("cubic_power"))
    if not cubic.cut_in < cubic.rated_speed <= cubic.cut_out:
        raise InputError(f"{origin.at('cubic_power')}: give cut_in < rated_speed ≤ cut_out.")
    return Described(table.source, keys, CubicPower(**cubic.model_dump()), ct)


def _kw_per_unit(table: Table, case: Case) -> float:
    if own := table.units["power"]:
        if case.power_unit not in (None, own) or case.rated_power:
            raise InputError(
                f"{table.source} gives power in {own}, so leave out --power-unit and --rated-power."
            )
        return 1.0
    if case.rated_power and table[POWER_KW].max() < 2:
        return case.rated_power
    if any(identify(name, [POWER_KW]) and re.search(r"[(\[]-[)\]]", name) for name in table.headers):
        raise InputError(f"{table.source} gives power as a fraction of the rating. Add --rated-power KW.")
    if case.power_unit is None:
        raise InputError(f"{table.source} does not give the unit of power. Add --power-unit kW (or W, MW).")
    return POWER[case.power_unit]


def _turbine(described: Described, case: Case, origin: Origin, remarks: Remarks) -> Turbine:
    source, keys, power, ct = described
    diameter = case.diameter or keys.diameter
    if diameter is None or ct is None:
        raise InputError(" ".join(described.missing(case)))
    if keys.expanded_wake and not (isinstance(ct, float) and ct < 1):
        raise InputError(f"{origin.at('expanded_wake')}: this needs one constant ct below 1.")
    if isinstance(power, Curve):
        rated_at = power.speeds[(power.values >= 0.95 * power.peak).argmax()]
        in_wind = _BETZ_KW * np.pi * diameter**2 / 4 * rated_at**3
        if power.peak > 2 * in_wind or power.peak < in_wind / 200:
            remarks.warn(
                f"{source}: a peak of {power.peak:g} kW is unlikely for a rotor of {diameter:g} m. "
                "Check the diameter and the unit of power."
            )
        power = _without_padding(power)
    turbine = Turbine(keys.name, diameter, case.hub_height or keys.hub_height, power, ct, keys.expanded_wake)
    if case.air_density is None or case.air_density == keys.air_density:
        return turbine
    remarks.note(
        f"{source}: the curves were corrected from {keys.air_density:g} to {case.air_density:g} kg/m³, "
        f"as for {'stall' if keys.stall else 'pitch'} control."
    )
    return turbine.in_air(case.air_density / keys.air_density, keys.stall)


def _without_padding(power: Curve) -> Curve:
    """Zeros beyond cut-out would only add speeds to integrate over."""
    end = np.flatnonzero(power.values)[-1] + 2
    return Curve(power.speeds[:end], power.values[:end])


def _curve(table: Table, values: np.ndarray, outside: float = 0.0) -> Curve:
    speeds = table.within(WIND_SPEED, 0, 100)
    limits.check(len(speeds), limits.CURVE_POINTS, f"{table.source}: points of the curve", "Thin it out.")
    order = np.argsort(speeds, kind="stable")
    if speeds[order[0]] == speeds[order[-1]]:
        raise InputError(f"{table.source}: a curve needs at least two different speeds. Add rows.")
    # In a rising table a repeated speed is a step. Otherwise its two values have no order.
    clash = (np.diff(speeds[order]) == 0) & (np.diff(values[order]) != 0)
    if clash.any() and (np.diff(speeds) < 0).any():
        row = order[clash.argmax() + 1]
        raise InputError(
            f"{table.where(row, 'wind_speed')}: {speeds[row]:g} is listed twice. Keep one curve; "
            "if the table belongs to a FLORIS turbine, name that YAML file."
        )
    return Curve(speeds[order], values[order], outside)
