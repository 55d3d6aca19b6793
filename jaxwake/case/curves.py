"""A turbine's power and thrust curves, from tables or from lists in a case file."""

import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from jaxwake.case.schema import Case, CubicKeys, TurbineKeys
from jaxwake.core import limits
from jaxwake.core.errors import InputError, Messages
from jaxwake.core.turbine import CubicPower, Curve, Turbine
from jaxwake.readers.parsing.keys import Location, validate
from jaxwake.readers.tables.columns import CT, POWER_KW, WIND_SPEED
from jaxwake.readers.tables.table import Table, inline_table
from jaxwake.readers.tables.units import POWER

_HEADER = "A turbine needs the columns wind_speed,power_kw,ct."


class Described(NamedTuple):
    """A turbine as its file has it, which may be incomplete."""

    file: str
    keys: TurbineKeys
    power: Curve | CubicPower
    ct: Curve | float | None
    takes_unit: bool = False
    """Whether the user may have to say the unit of its power."""
    named_by_height: bool = False
    modes_at: Location | None = None
    """Where its modes are given, if that is in its own file."""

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


def written_out(given: Mapping[str, object], case: Case, location: Location, messages: Messages) -> Described:
    keys = validate(TurbineKeys, given, location)
    lists = {"wind_speed": keys.wind_speed, "power": keys.power_kw, "ct": keys.ct}
    if keys.cubic_power and keys.power_kw:
        messages.warn(f"{location.at('power_kw')} is not used beside cubic_power. Remove one.")
    table = thrust = None
    if keys.ct_wind_speed is not None:
        thrust = inline_table(str(location), {"wind_speed": keys.ct_wind_speed, "ct": lists.pop("ct")})
        table = thrust if keys.cubic_power else None
    table = table or inline_table(str(location), lists, {"power": "kw"})
    # The flags are for a file's table, which another of the types may be.
    in_kw = case.model_copy(update={"power_unit": None, "rated_power": None})
    return from_tables(keys, table, thrust or table, in_kw, location, messages)


def _thrust(table: Table) -> np.ndarray:
    peak, is_percent = table[CT].max(), table.units.get(CT.key) in ("percent", "pct", "percentage")
    if is_percent and 0 < peak < 0.02:
        raise InputError(
            f"{table.file}: '{table.header_of(CT)}' says percent, but its values, up to {100 * peak:g}, "
            "look like fractions. Take the unit out of the column's name."
        )
    in_percent = 30 < peak < 150 and table[CT][table[WIND_SPEED] <= 6].max(initial=0) > 0.85 * peak
    cure = (
        "Ct looks like percent: if so, put (%) after the column's name."
        if in_percent
        else "Ct is a coefficient, not a force or a percent."
    )
    return table.within(CT, 0, 2, cure)


def from_tables(
    keys: TurbineKeys, table: Table, thrust: Table, case: Case, location: Location, messages: Messages
) -> Described:
    ct: Curve | float | None = case.ct
    if ct is not None and CT in thrust:
        messages.note(f"{thrust.file}: --ct replaces its own.")
    if ct is None and isinstance(keys.ct, float):
        ct = float(inline_table(str(location), {"ct": keys.ct}).within(CT, 0, 2)[0])
    elif ct is None and CT in thrust:
        thrust.require([WIND_SPEED], _HEADER)
        ct = _curve(thrust, _thrust(thrust), keys.stationary_ct)
    if keys.cubic_power is None:
        table.require([WIND_SPEED, POWER_KW], _HEADER)
        power = _curve(table, table.within(POWER_KW, -1e9, 1e9) * _kw_per_unit(table, case, messages))
        if power.peak <= 0:
            raise InputError(f"{table.file}: the power is nowhere above 0. Check the column.")
        return Described(table.file, keys, power, ct)
    cubic = validate(CubicKeys, keys.cubic_power, location.at("cubic_power"))
    if not cubic.cut_in < cubic.rated_speed <= cubic.cut_out:
        raise InputError(f"{location.at('cubic_power')}: give cut_in < rated_speed ≤ cut_out.")
    return Described(table.file, keys, CubicPower(**cubic.model_dump()), ct)


def _kw_per_unit(table: Table, case: Case, messages: Messages) -> float:
    if own := table.units["power"]:
        if POWER[case.power_unit or own] != POWER[own] or case.rated_power:
            raise InputError(
                f"{table.file} gives power in {own}, so leave out --power-unit and --rated-power."
            )
        return 1.0
    if case.rated_power and table[POWER_KW].max() < 2:
        return case.rated_power
    if re.search(r"[(\[]-[)\]]", table.header_of(POWER_KW)):
        raise InputError(f"{table.file} gives power as a fraction of the rating. Add --rated-power KW.")
    if case.power_unit is None:
        raise InputError(f"{table.file} does not give the unit of power. Add --power-unit kW (or W, MW).")
    if case.rated_power:
        messages.warn(f"{table.file} gives no fractions of the rating, so --rated-power is not used.")
    return POWER[case.power_unit]


def at_full_power(described: Described, case: Case, location: Location, messages: Messages) -> Turbine:
    file, keys, power, ct, *_ = described
    diameter = case.diameter or keys.diameter
    if diameter is None or ct is None:
        raise InputError(" ".join(described.missing(case)))
    if keys.expanded_wake and not (isinstance(ct, float) and ct < 1):
        raise InputError(f"{location.at('expanded_wake')}: this needs one constant ct below 1.")
    if isinstance(power, Curve):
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
    """Drop the zeros beyond cut-out, which would only add speeds to integrate over."""
    end = np.flatnonzero(power.values)[-1] + 2
    return Curve(power.speeds[:end], power.values[:end])


def _curve(table: Table, values: np.ndarray, outside: float = 0.0) -> Curve:
    speeds = table.within(WIND_SPEED, 0, 100, "If the speeds are not in m/s, put their unit in the header.")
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
