"""Turbines: built in, from any file, from an array or written out in a case file."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from jaxwake.case import builtin
from jaxwake.case.curves import Described, at_full_power, from_tables, written_out
from jaxwake.case.schema import Case, ModeKeys, TurbineKeys
from jaxwake.case.towers import is_several, read_heights
from jaxwake.core import limits
from jaxwake.core.errors import InputError, Messages, unknown
from jaxwake.core.siting import OCTAVES_HZ
from jaxwake.core.turbine import STOPS, Curve, Mode, Turbine
from jaxwake.readers import formats, plausibility
from jaxwake.readers.parsing import numbers
from jaxwake.readers.parsing.arrays import as_rows
from jaxwake.readers.parsing.documents import Node
from jaxwake.readers.parsing.input_file import InputFile
from jaxwake.readers.parsing.keys import Location, validate
from jaxwake.readers.windio import turbine as windio

_MOST_OF_FULL = 1.2  # a mode's rated power over the turbine's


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
            written_out(own, case, at, messages)._replace(takes_unit=not case.rated_power) for own, at in keys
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
        return [written_out(listed | own, case, at, messages)._replace(file=named)]
    if named is None:
        return [written_out(own, case, location, messages)]
    if not isinstance(named, str | Path):
        columns = as_rows(named, location, (3,), "wind_speed, power_kw, ct").T
        curves = dict(zip(("wind_speed", "power_kw", "ct"), columns, strict=True))
        return [written_out(curves | own, case, location, messages)]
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
            described = from_tables(
                validate(TurbineKeys, keys | own, location), table, table, case, location, messages
            )
            found.append(described._replace(takes_unit=True))
        elif str(keys.get("file")) in builtin.turbines():
            found += _all_described(keys | own, case, location, messages)
        else:
            described = written_out(keys | own, case, Location(file.path), messages)
            described = described._replace(modes_at=None if "modes" in own else Location(file.path))
            found.append(described._replace(takes_unit=reader is windio.READER and not case.rated_power))
    return found


def _turbine(described: Described, case: Case, location: Location, messages: Messages) -> Turbine:
    turbine, given = at_full_power(described, case, location, messages), described.keys.modes
    if given is None:
        return turbine
    location = (described.modes_at or location).at("modes")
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
        if not own.keys() & {"file", "power_kw", "ct"}:  # a cubic alone, which needs some Ct to be read
            own |= _thrust_keys(full.ct)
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
    running = at_full_power(described, case, location, Messages())
    return Mode(name, running.power_kw, running.ct, _levels(keys.sound_power, location.at("sound_power")))


def _thrust_keys(ct: Curve | float | None) -> dict[str, object]:
    if isinstance(ct, Curve):
        return {"ct_wind_speed": ct.speeds.tolist(), "ct": ct.values.tolist(), "stationary_ct": ct.outside}
    return {"ct": ct}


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
