"""Choosing which channels of a logger or a reanalysis make the series, whatever the file's format."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from jaxwake.core.errors import InputError, Messages, some_of
from jaxwake.core.series import Series
from jaxwake.readers.interface import Climate, Options
from jaxwake.readers.parsing.input_file import InputFile
from jaxwake.readers.tables import columns, ranking, units
from jaxwake.readers.tables.columns import DIRECTION, EASTWARD, HEIGHT, NORTHWARD, WIND_SPEED
from jaxwake.readers.tables.header import Form, require_names_used
from jaxwake.readers.tables.headings import Heading
from jaxwake.readers.tables.ranking import fits
from jaxwake.readers.wind.air_channels import AIR_COLUMNS, SUN_ELEVATION, AirChannels
from jaxwake.readers.wind.readings import Channels, Cups, Speeds, Values, one_vane
from jaxwake.readers.wind.stamps import place_in_step

_SHEAR_LEVELS, _APART = 3, 1.1  # heights closer than this ratio say little about the shear
FORM = Form(
    "time:COLUMN,speed:COLUMN,direction:COLUMN",
    (columns.TIME, WIND_SPEED, DIRECTION, EASTWARD, NORTHWARD),
    (*AIR_COLUMNS, SUN_ELEVATION, HEIGHT, columns.FREQUENCY),
    usual=(WIND_SPEED, DIRECTION),
)


def has_speed(headings: Sequence[Heading]) -> bool:
    return bool(fits(WIND_SPEED, headings) or _components(headings))


def has_direction(headings: Sequence[Heading]) -> bool:
    return bool(fits(DIRECTION, headings) or _components(headings))


def read_channels(file: InputFile, channels: Channels, options: Options, messages: Messages) -> Climate:
    """The anemometer nearest the hub and the vane nearest to it, unless the user has picked others."""
    headings = channels.headings
    require_names_used(file, headings)
    if not (has_speed(headings) and has_direction(headings)):
        raise InputError(f"{file}: no column for the wind {'direction' if has_speed(headings) else 'speed'}.")
    every = [*map(Cups, fits(WIND_SPEED, headings)), *_components(headings)]
    tied = _tied(every, options.height_m)
    level = tied[0].fit.height_m
    heights = _shear_levels(every, level, options)
    levels = {height: _tied([c for c in every if c.fit.height_m == height]) for height in heights}
    # Wind components give their own direction, so they need no vane unless one is picked.
    vanes = ranking.best([v for v in fits(DIRECTION, headings) if v.is_picked or not tied[0].north], level)
    parts = [] if vanes else tied[:1] if tied[0].north else _tied(_components(headings), level)[:1]
    air = AirChannels(file, headings, level, options.hub_height_m or level, messages, options.for_rules)
    stacked = [] if level else ranking.best(fits(HEIGHT, headings))[:1]
    cups = [*tied, *parts, *(one for group in levels.values() for one in group)]
    sensors = {place for one in cups for place in one.places} | {one.place for one in vanes}
    wanted = sensors | air.places | {one.place for one in stacked}
    seconds, values = channels.load(wanted, {one.place for one in vanes})
    if (working := _without_empty(headings, {place: values[place] for place in sensors})) != list(headings):
        empty = some_of(one.text for one, other in zip(headings, working, strict=True) if one != other)
        messages.warn(f"{file}: these sensors are not used, as most records lack them: {empty}.")
        return read_channels(file, channels._replace(headings=working), options, messages)
    meter = Speeds(file, channels, values, options.speed_unit, messages)
    chosen, speed = meter.one_of(tied)
    if vanes:
        vane, direction = one_vane(file, vanes, values, messages)
    else:
        vane, direction = parts[0].north or parts[0].fit, meter.direction(parts[0])
    others = {height: meter.if_clear(group) for height, group in levels.items() if height != level}
    series = Series(
        str(file),
        3600.0 * np.arange(len(speed)) if seconds is None else seconds,
        speed,
        direction,
        level or channels.height_m,
        (chosen.fit.name, vane.name),
        seconds is not None,
        {height: one for height, one in (others | {level or 0: speed}).items() if one is not None and levels},
        air.intensity(values, chosen.fit, speed / meter.factor(chosen.fit)),
        air.density(values),
        air.temperature_c(values),
        air.sun_elevation_deg(values),
        place_in_step(file),
        channels.operating,
    )
    for one in stacked:
        series = _one_height(series, values[one.place] * units.LENGTH.get(one.unit, 1), options, messages)
    _say_choice(series, every, options, messages)
    series = replace(series, height_m=options.wind_height_m or series.height_m)
    return Climate(_in_order(series, messages), level or series.height_m)


def _without_empty(headings: Sequence[Heading], values: Values) -> list[Heading]:
    """Sensors with under half the records of the fullest one lose their roles, if others can replace them."""
    counts = {place: np.isfinite(one).sum() for place, one in values.items()}
    empty = {place for place, count in counts.items() if 2 * count < max(counts.values())}
    left = [h._replace(role=h.role or "none") if p in empty else h for p, h in enumerate(headings)]
    return left if has_speed(left) and has_direction(left) else list(headings)


def _components(headings: Sequence[Heading]) -> list[Cups]:
    found = []
    for east in fits(EASTWARD, headings):
        north = [v for v in fits(NORTHWARD, headings) if v.height_m == east.height_m or v.is_picked]
        # At the same height, a measured speed ranks above one that is computed from components.
        found += [Cups(east._replace(rank=(9, *east.rank)), one) for one in ranking.best_named(north)[:1]]
    return found


def _tied(cups: Sequence[Cups], height_m: float | None = None) -> list[Cups]:
    first = ranking.best([one.fit for one in cups], height_m)
    return [one for own in first for one in cups if one.fit == own]


def _shear_levels(every: Sequence[Cups], level: float | None, options: Options) -> list[float]:
    """The two heights either side of the hub, or else the three nearest to it."""
    if level is None:
        return []
    hub, found = options.hub_height_m or level, [level]
    heights = {one.fit.height_m for one in every if one.fit.height_m and one.fit.height_m >= 5}
    for height in sorted(heights, key=lambda height: abs(np.log(height / hub))):
        if all(max(height / other, other / height) >= _APART for other in found):
            found.append(height)
    beyond = [height for height in found if (height - hub) * (level - hub) < 0]
    found = [level, beyond[0]] if beyond else found[:_SHEAR_LEVELS]
    return found if len(found) > 1 else []


def _one_height(series: Series, heights: np.ndarray, options: Options, messages: Messages) -> Series:
    """The rows at the height nearest the hub, for a file in which a column gives each row's height."""
    levels = np.unique(heights[(heights > 0) & (heights <= 1000)]).tolist()
    if not levels or levels[0] > 300:  # then the column is the ground's elevation
        return series
    level = ranking.nearest(levels, options.height_m)
    if len(levels) > 1:
        messages.note(f"{series.file}: of the rows at {some_of(levels)} m, those at {level:g} m are used.")
    return replace(series.take(heights == level), height_m=level)


def _say_choice(series: Series, every: Sequence[Cups], options: Options, messages: Messages) -> None:
    heights = sorted({one.fit.height_m for one in every if one.fit.height_m})
    at = f" at {series.height_m:g} m" if series.height_m else ""
    among = f" It has the heights {some_of((f'{h:g}' for h in heights), 12)} m." if len(heights) > 1 else ""
    messages.note(
        f"{series.file}: the wind{at} is '{series.columns[0]}' with '{series.columns[1]}'.{among}"
        + (" For another column, add '#speed:COLUMN' to the file's name." if len(every) > 1 else "")
    )
    if among and options.height_m is None:
        messages.note(f"{series.file}: --hub-height picks the height that is nearest the hub.")


def _in_order(series: Series, messages: Messages) -> Series:
    _, once = np.unique(series.seconds, return_index=True)
    repeats = len(series.seconds) - len(once)
    pairs = np.nan_to_num(series.speed) * 1j + series.seconds
    if repeats and len(np.unique(pairs)) > 1.5 * len(once):
        raise InputError(
            f"{series.file}: most times come more than once, with other speeds. If the rows are of several "
            "places or turbines, add '#FIELD=VALUE' to its name; if the time of day has a column of "
            "its own, add '#date:COLUMN,time:COLUMN'."
        )
    if repeats:
        messages.warn(f"{series.file}: {repeats:,} records repeat an earlier time, and are left out.")
    return series.take(once)
