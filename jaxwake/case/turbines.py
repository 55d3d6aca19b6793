"""Turbines: built in, from any file, from an array or written out in a case file."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from jaxwake.case import builtin
from jaxwake.case.schema import Case, CubicKeys, ModeKeys, TurbineKeys
from jaxwake.case.towers import is_several, read_heights
from jaxwake.core import limits
from jaxwake.core.errors import InputError, Messages, unknown
from jaxwake.core.siting import OCTAVES_HZ
from jaxwake.core.turbine import STOPS, CubicPower, Curve, Mode, Turbine
from jaxwake.readers import formats, plausibility
from jaxwake.readers.parsing import numbers
from jaxwake.readers.parsing.arrays import as_rows
from jaxwake.readers.parsing.documents import Node
from jaxwake.readers.parsing.input_file import InputFile
from jaxwake.readers.parsing.keys import Location, validate
from jaxwake.readers.tables.columns import CT, POWER_KW, WIND_SPEED
from jaxwake.readers.tables.table import Table, inline_table
from jaxwake.readers.tables.units import POWER
from jaxwake.readers.windio import turbine as windio

_HEADER = "A turbine needs the columns wind_speed,power_kw,ct."
_MOST_OF_FULL = 1.2  # a mode's rated power over the turbine's


class Described(NamedTuple):
    """A turbine as its file has it, which may be incomplete."""

    file: str
    keys: TurbineKeys
    power: Curve | CubicPower
    ct: Curve | float | None
    takes_unit: bool = False
    """Whether the user may have to say the unit of its power."""
    named_by_height: bool = False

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


def read_turbines(given: object, case: Case, location: Location, messages: Messages) -> tuple[Turbine, ...]:
    described = enumerate(as_described(given, case, location, messages))
    return tuple(
        replace(_turbine(one, case, location, messages), number=number, named_by_height=one.named_by_height)
        for number, one in described
    )


def as_described(given: object, case: Case, location: Location, messages: Messages) -> list[Described]:
    found = _all_described(given, case, location, messages)
    if not any(one.takes_unit for one in found):
        for key in (key for key in ("power_unit", "rated_power") if getattr(case, key) is not None):
            messages.warn(
                f"{Location().at(key)} is not used, as {found[0].file} gives its power in known units."
            )
    for file, keys, power, ct, *_ in found:
        sizes = case.diameter or keys.diameter, case.hub_height or keys.hub_height
        plausibility.check_turbine(power, ct, *sizes, file, messages)
        for key in ("diameter", "hub_height"):
            if getattr(keys, key) and getattr(case, key) not in (None, getattr(keys, key)):
                messages.note(f"{file}: {Location().at(key)} replaces its {getattr(keys, key):g} m.")
    return found


def _all_described(given: object, case: Case, location: Location, messages: Messages) -> list[Described]:
    if isinstance(given, list | tuple) and given and isinstance(given[0], str | Path | Mapping):
        return [turbine for one in given for turbine in _all_described(one, case, location, messages)]
    if isinstance(given, Node):
        keys = (
            (windio.turbine_keys(n, case.for_readers(), messages), n.location) for n in windio.turbines(given)
        )
        return [
            _written_out(own, case, at, messages)._replace(takes_unit=not case.rated_power)
            for own, at in keys
        ]
    own = dict(given) if isinstance(given, Mapping) else {"file": given}
    if is_several(own.get("hub_height")):
        heights = read_heights(own.pop("hub_height"), location.at("hub_height"))
        found = _all_described(own, case, location, messages)
        return found if case.hub_height else [_on_tower(one, height) for one in found for height in heights]
    named = validate(TurbineKeys, own, location).file
    own.pop("file", None)
    if isinstance(named, str) and named.lower() in builtin.turbines():
        listed, at = builtin.document(builtin.turbines()[named.lower()])
        return [_written_out(listed | own, case, at, messages)._replace(file=named)]
    if named is None:
        return [_written_out(own, case, location, messages)]
    if not isinstance(named, str | Path):
        columns = as_rows(named, location, (3,), "wind_speed, power_kw, ct").T
        curves = dict(zip(("wind_speed", "power_kw", "ct"), columns, strict=True))
        return [_written_out(curves | own, case, location, messages)]
    file = InputFile.named(named, location)
    if not (file.content or file.path.suffix or file.path.exists()):
        raise InputError(f"{location}: {unknown('turbine', named, builtin.turbines())} Or name a file.")
    return _in_file(file, own, case, location, messages)


def _on_tower(described: Described, hub_height: float) -> Described:
    keys = described.keys.model_copy(update={"hub_height": hub_height})
    return described._replace(keys=keys, named_by_height=True)


def _in_file(
    file: InputFile, own: dict[str, object], case: Case, location: Location, messages: Messages
) -> list[Described]:
    """The turbines in a file. `own` are the case's keys beside the file's name."""
    file, reader = formats.reader_of(file, "turbine", messages)
    found = []
    for keys, table in reader.read(file, case.for_readers(), messages):
        if table is not None:
            for key in sorted({"wind_speed", "power_kw", "ct_wind_speed"} & own.keys()):
                messages.warn(f"{location.at(key)} is not used beside a file. Remove one.")
            described = _described(
                validate(TurbineKeys, keys | own, location), table, table, case, location, messages
            )
            found.append(described._replace(takes_unit=True))
        elif str(keys.get("file")) in builtin.turbines():
            found += _all_described(keys | own, case, location, messages)
        else:
            described = _written_out(keys | own, case, Location(file.path), messages)
            found.append(described._replace(takes_unit=reader is windio.READER and not case.rated_power))
    return found


def _written_out(
    given: Mapping[str, object], case: Case, location: Location, messages: Messages
) -> Described:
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
    return _described(keys, table, thrust or table, in_kw, location, messages)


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


def _described(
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


def _turbine(described: Described, case: Case, location: Location, messages: Messages) -> Turbine:
    turbine, given = _at_full_power(described, case, location, messages), described.keys.modes
    if given is None:
        return turbine
    location = location.at("modes")
    if not isinstance(given, Mapping):
        raise InputError(
            f"{location}: give each mode under its name, such as {{quiet: {{file: quiet.csv}}}}."
        )
    limits.check(len(given), limits.MODES, f"{location}: modes", "Keep those that may be used.")
    names = [str(name).strip() for name in given]
    if len({*map(str.casefold, names), *STOPS, "", "false"}) < len(names) + len(STOPS) + 2:
        raise InputError(f"{location}: give each mode a name of its own. Every turbine has 'stop' already.")
    modes = (
        _mode(name, own, described, case, location.at(name), messages)
        for name, own in zip(names, given.values(), strict=True)
    )
    return replace(turbine, modes=tuple(modes))


def _mode(
    name: str, given: object, full: Described, case: Case, location: Location, messages: Messages
) -> Mode:
    """A curve that the mode does not give is that of full power."""
    keys = validate(ModeKeys, given if isinstance(given, Mapping) else {"file": given}, location)
    own = {key: value for key, value in keys if value is not None and key != "sound_power"}
    described = full
    if own.keys() & {"file", "power_kw", "cubic_power"}:
        if "file" not in own:
            speeds = full.power.speeds.tolist() if isinstance(full.power, Curve) else None
            own = {"wind_speed": speeds, "air_density": full.keys.air_density} | own
        described, *others = _all_described(own, case, location, messages)
        if others:
            raise InputError(f"{location}: {described.file} holds several turbines. Give one mode's curves.")
        described = described._replace(keys=full.keys.model_copy(update=_air_of(described, full)))
    elif own:
        raise InputError(f"{location}: a mode with {next(iter(own))} needs its power too. Add power_kw.")
    if described.ct is None:
        messages.note(f"{location.keys[-1][:40]}: this mode has no Ct, so it casts the wake of full power.")
        described = described._replace(ct=full.ct)
    if described.power.peak > _MOST_OF_FULL * full.power.peak:
        messages.slip(
            f"{location} gives up to {described.power.peak:,.0f} kW, and the turbine itself only "
            f"{full.power.peak:,.0f}. Check the unit; the turbine's own curves are those of full power."
        )
    running = _at_full_power(described, case, location, Messages())
    return Mode(name, running.power_kw, running.ct, _levels(keys.sound_power, location.at("sound_power")))


def _air_of(mode: Described, full: Described) -> dict[str, float]:
    """The density that a mode's curves are for: what it states, or else the turbine's."""
    return {"air_density": (mode if "air_density" in mode.keys.model_fields_set else full).keys.air_density}


def _levels(given: object, location: Location) -> tuple[float, ...] | None:
    if given is None:
        return None
    listed = given if isinstance(given, list | tuple) else str(given).strip("[] ").split(",")
    levels = tuple(numbers.parse(re.sub(r"(?i)\s*db.*", "", str(one)), ".") for one in listed)
    if len(levels) not in (1, len(OCTAVES_HZ)) or not all(0 <= level <= 130 for level in levels):
        raise InputError(
            f"{location}: give one sound power in dB(A), such as 101.5, or eight for the octave bands from "
            "63 to 8000 Hz."
        )
    return levels


def _at_full_power(described: Described, case: Case, location: Location, messages: Messages) -> Turbine:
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
