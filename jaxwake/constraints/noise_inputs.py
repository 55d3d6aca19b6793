"""Reading the keys of `noise.py`: the turbines' sound power and modes, the receptors, ground and air."""

from collections.abc import Mapping, Sequence

import numpy as np

from jaxwake.case.distances import read_distance
from jaxwake.case.ranges import read_range
from jaxwake.case.rule_inputs import RuleInputs
from jaxwake.case.terrain import say_where_unknown
from jaxwake.constraints.noise_receptors import read_decibels, read_receptors
from jaxwake.core import limits
from jaxwake.core.errors import InputError, Messages, number_of, some_of
from jaxwake.core.problem import Problem
from jaxwake.core.schedule import FULL, STOPPED
from jaxwake.core.siting import OCTAVES_HZ, SILENT_DBA, Noise, Periods
from jaxwake.core.turbine import Turbine
from jaxwake.readers.parsing.keys import Location

# The reference spectrum of Germany's LAI, as windPRO's manual lists it, with the value that it adds at 8 kHz.
_SPECTRUM_DB = np.array([-20.3, -11.9, -7.7, -5.5, -6.0, -8.0, -12.0, -20.0])
_A_WEIGHTS_DB = (-26.2, -16.1, -8.6, -3.2, 0, 1.2, 1.0, -1.1)
_RECEPTOR_M, _SOFTEST_GROUND = 4.0, 0.5
_NIGHT, _LOUDER_DB = "22-6", 0.5
_POWERS_DBA = 60, 130


def read_noise(problem: Problem, inputs: RuleInputs) -> Noise:
    messages, location, value, turbines = inputs.messages, inputs.location, inputs.value, problem.turbines
    if value("sound_power") is None:
        raise InputError("a noise limit needs the turbine's sound power. Add --sound-power 105, in dB(A).")
    if any(turbine.hub_height_m is None for turbine in turbines):
        raise InputError("noise comes from the hub, whose height is unknown. Add --hub-height METRES.")
    height_m = read_distance(value("receptor_height") or _RECEPTOR_M, None, location("receptor_height"))
    by_period = _has_modes(problem, messages)
    places, limit_dba, heights, names = map(
        np.concatenate,
        zip(
            *(read_receptors(entry, height_m, by_period, inputs) for entry in inputs.entries["noise_limit"]),
            strict=True,
        ),
    )
    limits.check(len(places), limits.RECEPTORS, "noise receptors", "Keep those within a few km of the site.")
    limits.check(len({*heights}), limits.RECEPTOR_HEIGHTS, "heights of noise receptors", "Round them.")
    power = _sound_powers(value("sound_power"), turbines, inputs.listed, location("sound_power"), messages)
    left_out = (
        "Terrain, screens" if problem.terrain is None else "Terrain gives slant distances; valleys, screens"
    )
    running = "each turbine in its mode and a fixed one" if by_period else "every turbine, also a fixed one,"
    messages.note(
        f"noise is by ISO 9613-2:1996 at {number_of(len(places), 'receptor')}, with {running} "
        f"at its full sound power. {left_out} and tones are left out: this is no permit calculation."
    )
    say_where_unknown(problem.terrain, places, "noise receptors", messages)
    if value("ground") > _SOFTEST_GROUND:
        messages.warn(
            f"{location('ground')}: practice for wind turbines is {_SOFTEST_GROUND} at most. Softer ground "
            "gives levels that are 2 to 4 dB too low."
        )
    ground, celsius, humidity, pascal = map(
        value, ("ground", "air_temperature", "air_humidity", "air_pressure")
    )
    air = ground, celsius, humidity, pascal
    periods = _periods(problem, limit_dba.T, power, inputs) if by_period else None
    listed = tuple(names.tolist())
    return Noise(places, limit_dba.min(axis=1), heights, listed, power, *air, problem.terrain, periods)


def _has_modes(problem: Problem, messages: Messages) -> bool:
    """Whether any of the layout's types has a mode whose sound is known."""
    modes = [
        mode for index in problem.choice or {*problem.own_types} for mode in problem.turbines[index].modes
    ]
    if silent := [mode.name for mode in modes if mode.sound_power is None]:
        messages.note(f"the modes {some_of(silent)} have no sound_power, so they are not used for noise.")
    return len(silent) < len(modes)


def _periods(problem: Problem, limit_dba: np.ndarray, power_dba: np.ndarray, inputs: RuleInputs) -> Periods:
    """From the limits [2, R] and the types' sound at full power [T, 8]."""
    messages, columns = inputs.messages, max(len(one.modes) for one in problem.turbines) + 2
    size = max(problem.count or [1]) * columns * limit_dba.shape[1]
    limits.check(size, limits.MODE_SHARES, "turbines × modes × receptors", "Keep the nearest receptors.")
    sound, usable = np.repeat(power_dba[:, None], columns, axis=1), np.zeros((len(power_dba), columns), bool)
    for index, turbine in enumerate(problem.turbines):
        for number, mode in enumerate(turbine.modes, 1):
            if mode.sound_power is not None:
                location = inputs.location("turbine").at("modes").at(mode.name).at("sound_power")
                sound[index, number] = _bands_of_mode(mode.sound_power, power_dba[index], location, messages)
                usable[index, [number, STOPPED]] = True
    sound[:, STOPPED], usable[:, FULL] = SILENT_DBA, True
    where = str(inputs.location("night_hours"))
    hours = read_range(inputs.value("night_hours") or _NIGHT, "hours", where)
    assert hours is not None
    if (hours[1] - hours[0]) % 24 == 0:
        raise InputError(f"{where}: give the hours at which the night begins and ends, such as {_NIGHT}.")
    return Periods(limit_dba, hours, sound, usable)


def _bands_of_mode(
    given: tuple[float, ...], full_dba: np.ndarray, location: Location, messages: Messages
) -> np.ndarray:
    """One level gets the spectrum of full power."""
    full = 10 * np.log10((10 ** (full_dba / 10)).sum())
    bands = (
        _bands(given, location, messages)
        if len(given) > 1
        else full_dba + read_decibels(given[0], _POWERS_DBA, location) - full
    )
    if (total := 10 * np.log10((10 ** (bands / 10)).sum())) > full + _LOUDER_DB:
        messages.warn(f"{location} is {total:.1f} dB(A), and full power only {full:.1f}. Check both.")
    return bands


def _sound_powers(
    given: object,
    turbines: Sequence[Turbine],
    listed: Sequence[Turbine],
    location: Location,
    messages: Messages,
) -> np.ndarray:
    """[T, 8], from one value for all types, or a mapping by their names, or their numbers in `listed`."""
    if not isinstance(given, Mapping):
        if len({turbine.name for turbine in turbines}) > 1:
            messages.note(f"{location} holds for every type. A case file can give one for each, by its name.")
        return np.tile(_bands(given, location, messages), (len(turbines), 1))
    named = {str(key).casefold(): value for key, value in given.items()}
    by_number = {id(turbine.power_kw): named.get(str(turbine.number)) for turbine in listed}
    own = [named.get(turbine.name.casefold(), by_number.get(id(turbine.power_kw))) for turbine in turbines]
    own = [named.get(one.name_at_height.casefold(), other) for one, other in zip(turbines, own, strict=True)]
    if any(value is None for value in own):
        raise InputError(f"{location}: give one for each of {some_of(turbine.name for turbine in turbines)}.")
    return np.array([_bands(value, location, messages) for value in own])


def _bands(given: object, location: Location, messages: Messages) -> np.ndarray:
    listed = (
        str(given).strip("[] ").split(",") if isinstance(given, str) else np.asarray(given).ravel().tolist()
    )
    if len(listed) == len(OCTAVES_HZ):
        bands = np.array([read_decibels(one, (0, _POWERS_DBA[1]), location) for one in listed])
        if bands[0] > bands[3:5].max():  # A-weighting takes 26 dB from the first, and under 4 from these
            messages.slip(
                f"{location}: the band of 63 Hz is louder than those of 500 and 1000 Hz, so these levels are "
                f"not A-weighted. Add {', '.join(map(str, _A_WEIGHTS_DB))} dB to the eight bands."
            )
        return bands
    if len(listed) != 1:
        raise InputError(
            f"{location}: give one sound power in dB(A), such as 105.5, or eight for the octave bands from "
            f"63 to 8000 Hz; not {len(listed)}."
        )
    total = read_decibels(listed[0], _POWERS_DBA, location)
    bands = total + _SPECTRUM_DB - 10 * np.log10((10 ** (_SPECTRUM_DB / 10)).sum())
    messages.note(
        f"the sound power of {total:g} dB(A) is taken as the sum of a typical turbine's octave bands from 63 "
        f"to 8000 Hz ({', '.join(f'{band:.1f}' for band in bands)}). The maker's own eight are better."
    )
    return bands
