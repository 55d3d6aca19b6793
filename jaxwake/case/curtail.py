"""The key `curtail`: rules that stop turbines or turn them down, each under some conditions."""

import calendar
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated

import numpy as np
from pydantic import Field

from jaxwake.case.key_files import value_of
from jaxwake.case.overrides import Given
from jaxwake.case.ranges import read_months, read_range
from jaxwake.climate import sun
from jaxwake.core import clock, limits
from jaxwake.core.errors import InputError, Messages
from jaxwake.core.operation import EXPORT_LIMIT, FLAGS, NEGATIVE_PRICES, Curtailment, Range
from jaxwake.core.problem import Problem
from jaxwake.core.series import Series
from jaxwake.core.turbine import STOPS
from jaxwake.readers.features import DEGREES
from jaxwake.readers.parsing.keys import Keys, Location, validate
from jaxwake.readers.projection import convert

_TAKEN = ("gross", "wakes", "blockage", "cables", "net", EXPORT_LIMIT, NEGATIVE_PRICES, FLAGS)
_MOST_MISSING = 0.5  # of the temperatures
A_SERIES = "Give the wind as a series with time stamps, such as a mast's record or a reanalysis."


class RuleKeys(Keys):
    name: Annotated[str, Field(min_length=1, max_length=60)] | None = None
    turbines: object = None
    mode: object = None
    months: object = None
    hours: object = None
    dark: bool | None = None
    speed: object = None
    direction: object = None
    temperature: object = None


def read_rules(
    problem: Problem, given: Given, series: Series | None
) -> tuple[Problem, tuple[Curtailment, ...]]:
    """The problem, with its time zone stated if that had to be assumed; and the rules."""
    listed, location = _listed(given.keys.curtail, given.location("curtail"))
    limits.check(len(listed), limits.CURTAILMENTS, f"{location}: rules", "Join those that are alike.")
    rules, messages = list[Curtailment](), given.messages
    for number, one in enumerate(listed, 1):
        keys = validate(RuleKeys, one, location)
        name = (keys.name or f"curtailment {number}").strip()
        if name.casefold() in map(str.casefold, (*_TAKEN, *(problem.losses or ()), *(r.name for r in rules))):
            raise InputError(f"{location}: '{name}' names another step from gross to net energy. Rename it.")
        rules.append(_rule(name, keys, problem, series, f"{location}, the rule '{name}'", messages))
        if keys.hours is not None and problem.time_zone is None:
            problem = replace(problem, assumed=problem.assumed | {"time_zone": "UTC"})
            messages.warn(
                f"the hours of the rule '{name}' are read on the clock of the wind's stamps, or in UTC if "
                "those state a zone. For local time, add --time-zone with a name such as Europe/Berlin."
            )
        _try_out(rules[-1], problem)
    return problem, tuple(rules)


def _listed(given: object, location: Location) -> tuple[list[object], Location]:
    """A list of rules, one rule, or a YAML file of either."""
    if given is None or str(given).strip().lower() == "none":
        return [], location
    given, location = value_of("curtail", given, location)
    return list(given) if isinstance(given, list | tuple) else [given], location


def _try_out(rule: Curtailment, problem: Problem) -> None:
    """Refuse now a turbine or a mode that a layout of the problem would lack."""
    if problem.count is None and rule.turbines is not None:
        return
    for count in problem.count or [len(problem.own_types)]:
        for types in [[option] for option in problem.choice or ()] or [problem.own_types]:
            rule.plan(
                [problem.turbines[index] for index in np.resize(types, count)], problem.own_names(count)
            )


def _rule(
    name: str, keys: RuleKeys, problem: Problem, series: Series | None, where: str, messages: Messages
) -> Curtailment:
    hours, speed, direction, temperature = (
        read_range(getattr(keys, key), key, where) for key in ("hours", "speed", "direction", "temperature")
    )
    months, turbines = read_months(keys.months, where, messages), _turbines(keys.turbines, where)
    is_stop = keys.mode in (None, False) or str(keys.mode).strip().lower() in STOPS  # YAML reads off as false
    mode, by_clock, in_steps = None if is_stop else str(keys.mode).strip(), None, None
    timed = [key for key in ("months", "hours") if getattr(keys, key) is not None]
    if timed and not (problem.steps and problem.steps.timed):
        raise InputError(f"{where} goes by {' and '.join(timed)}, but the wind has no times. {A_SERIES}")
    if timed and problem.steps:
        by_clock = clock.when(problem.steps.period, problem.time_zone or "UTC", hours, months)
    if keys.dark is not None:
        in_steps = _is_dark(problem, series, where, messages) == keys.dark
    if temperature is not None:
        warm = _at_temperature(series, temperature, where, messages)
        in_steps = warm if in_steps is None else in_steps & warm
    conditions = [
        months and "in " + ", ".join(calendar.month_abbr[month] for month in months),
        hours and "from {} to {}".format(*(f"{int(one):02d}:{round(one % 1 * 60):02d}" for one in hours)),
        {True: "in the dark", False: "in daylight", None: None}[keys.dark],
        speed and f"in wind {_between(speed, ' m/s', 0)}",
        direction and "in wind from {:g}° to {:g}°".format(*direction),
        temperature and f"at {_between(temperature, ' °C')}",
    ]
    who = "all turbines" if turbines is None else ", ".join(turbines)
    what = f"stop {who}" if mode is None else f"{who} in mode {mode}"
    words = f"{what}: {'; '.join(str(one) for one in conditions if one) or 'always'}"
    return Curtailment(name, words, turbines, mode, speed, direction, in_steps, by_clock)


def _between(ends: Range, unit: str, least: float = -np.inf) -> str:
    low, high = ends
    if high == np.inf:
        return f"{low:g}{unit} or more"
    return f"under {high:g}{unit}" if low <= least else f"{low:g} to under {high:g}{unit}"


def _turbines(given: object, where: str) -> tuple[str, ...] | None:
    if given is None or str(given).strip().lower() == "all":
        return None
    listed = given if isinstance(given, list | tuple) else re.split(",", str(given))
    names = tuple(dict.fromkeys(str(name).strip() for name in listed))
    if not names or not all(names) or isinstance(given, Mapping):
        raise InputError(f"{where}: list its turbines by name, such as [T1, T4], or leave that out for all.")
    return names


def _is_dark(problem: Problem, series: Series | None, where: str, messages: Messages) -> np.ndarray:
    """[T]: whether the sun's centre is below the horizon."""
    if series is not None and series.sun_elevation_deg is not None:
        if lacking := int(np.isnan(series.sun_elevation_deg).sum()):
            raise InputError(
                f"{series.file}: {lacking:,} records have no sun_elevation. Fill them in, or add "
                "'#sun_elevation:none' to the file's name to have it worked out for the site."
            )
        messages.note(f"{series.file}: it is dark where its own column has the sun below 0°.")
        return series.sun_elevation_deg < 0
    if series is None or problem.steps is None or not series.timed:
        raise InputError(f"{where} goes by darkness, but the wind has no times. {A_SERIES}")
    if problem.crs is None:
        raise InputError(
            f"{where} goes by darkness, but the site's place on earth is unknown, and {series.file} has no "
            "column sun_elevation. Add --crs with the coordinates' system, or that column."
        )
    steps = problem.steps
    moments = steps.stamps if series.stamp_place is None else steps.starts + steps.step_s / 2
    longitude, latitude = convert(problem.origin[None], problem.crs, DEGREES)[0]
    return sun.position(moments, longitude, latitude).elevation < 0


def _at_temperature(series: Series | None, ends: Range, where: str, messages: Messages) -> np.ndarray:
    if series is None:
        raise InputError(f"{where} goes by temperature, which only a series for wind can have. {A_SERIES}")
    if series.temperature_c is None or np.isnan(series.temperature_c).mean() > _MOST_MISSING:
        raise InputError(
            f"{where} goes by temperature, but {series.file} has no such column, or one that is mostly "
            "empty. Add one, or pick it with '#temperature:COLUMN', or remove the condition."
        )
    if (unknown := np.isnan(series.temperature_c)).any():
        (messages.warn if unknown.mean() > 0.01 else messages.note)(
            f"{series.file}: {unknown.sum():,} steps have no temperature. "
            "There a rule's other conditions decide."
        )
    return unknown | clock.within(series.temperature_c, ends)
