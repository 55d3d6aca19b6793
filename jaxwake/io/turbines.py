"""Turbines: built in, from a CSV curve, from an array or written out in a case file."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from jaxwake.io import builtin
from jaxwake.io.arrays import as_rows
from jaxwake.io.columns import CT, POWER, POWER_KW, WIND_SPEED
from jaxwake.io.schema import Case, CubicKeys, Origin, TurbineKeys, validate
from jaxwake.io.table import Table, inline_table, parse_table
from jaxwake.io.text import read_text
from jaxwake.model import limits
from jaxwake.model.errors import InputError, unknown
from jaxwake.model.turbine import CubicPower, Curve, Turbine

_HEADER = "A turbine needs the columns wind_speed,power_kw,ct."
_BETZ_KW = 16 / 27 * 0.5 * 1.225 / 1000  # per m² of rotor and (m/s)³


def read_turbines(case: Case, origin: Origin, warnings: list[str]) -> tuple[Turbine, ...]:
    given = case.turbine
    several = isinstance(given, list | tuple) and given and isinstance(given[0], str | Path | Mapping)
    return tuple(_turbine(one, case, origin, warnings) for one in (given if several else [given]))


def _turbine(given: Any, case: Case, origin: Origin, warnings: list[str]) -> Turbine:
    if isinstance(given, str) and given.lower() in builtin.turbines():
        given, origin = builtin.document(builtin.turbines()[given.lower()])
    keys = validate(TurbineKeys, given if isinstance(given, Mapping) else {"file": given}, origin)
    name, table = _table(keys, origin)
    diameter = case.diameter or keys.diameter
    if diameter is None:
        raise InputError(f"{table.source} does not give the rotor's diameter. Add --diameter METRES.")
    power, ct = _curves(keys, table, case, origin)
    if keys.expanded_wake and not (isinstance(ct, float) and ct < 1):
        raise InputError(f"{origin.at('expanded_wake')}: this needs one constant ct below 1.")
    if isinstance(power, Curve):
        in_wind = _BETZ_KW * np.pi * diameter**2 / 4 * power.speeds[power.values.argmax()] ** 3
        if power.peak > 2 * in_wind or power.peak < in_wind / 500:
            warnings.append(
                f"{table.source}: a peak of {power.peak:g} kW is unlikely for a rotor of {diameter:g} m. "
                "Check the diameter and the unit of power."
            )
    return Turbine(name, diameter, case.hub_height or keys.hub_height, power, ct, keys.expanded_wake)


def _table(keys: TurbineKeys, origin: Origin) -> tuple[str, Table]:
    speeds, power, ct = keys.wind_speed, keys.power_kw, keys.ct
    if isinstance(keys.file, str | Path):
        path = origin.resolve(keys.file)
        if not path.suffix and not path.exists():
            raise InputError(f"{origin}: {unknown('turbine', keys.file, builtin.turbines())} Or name a file.")
        name = keys.name if "name" in keys.model_fields_set else path.stem
        return name, parse_table(read_text(path), str(path), (WIND_SPEED, POWER_KW, CT))
    if keys.file is not None:
        speeds, power, ct = as_rows(keys.file, origin, (3,), "wind_speed, power_kw, ct").T
    return keys.name, inline_table(
        str(origin), {"wind_speed": speeds, "power": power, "ct": ct}, {"power": "kw"}
    )


def _curves(
    keys: TurbineKeys, table: Table, case: Case, origin: Origin
) -> tuple[Curve | CubicPower, Curve | float]:
    ct: Curve | float
    if isinstance(keys.ct, float):
        ct = float(inline_table(str(origin), {"ct": keys.ct}).within(CT, 0, 2)[0])
    else:
        table.require([WIND_SPEED, CT], f"{_HEADER} Wakes cannot be computed without the thrust coefficient.")
        ct = _curve(table, table.within(CT, 0, 2, "Ct is a coefficient, not a force."), keys.stationary_ct)
    if keys.cubic_power is not None:
        cubic = validate(CubicKeys, keys.cubic_power, origin.at("cubic_power"))
        if not cubic.cut_in < cubic.rated_speed <= cubic.cut_out:
            raise InputError(f"{origin.at('cubic_power')}: give cut_in < rated_speed ≤ cut_out.")
        return CubicPower(**cubic.model_dump()), ct
    table.require([WIND_SPEED, POWER_KW], _HEADER)
    factor = 1.0
    if not table.units["power"]:
        if case.power_unit is None:
            raise InputError(
                f"{table.source} does not give the unit of power. Add --power-unit kW (or W, MW)."
            )
        factor = POWER[case.power_unit]
    elif case.power_unit not in (None, table.units["power"]):
        raise InputError(f"{table.source} gives power in {table.units['power']}, so leave out --power-unit.")
    power = _curve(table, table.within(POWER_KW, -1e9, 1e9) * factor)
    if power.peak <= 0:
        raise InputError(f"{table.source}: the power is nowhere above 0. Check the column.")
    return power, ct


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
            f"{table.where(row, 'wind_speed')}: {speeds[row]:g} is listed twice. Keep one curve."
        )
    return Curve(speeds[order], values[order], outside)
