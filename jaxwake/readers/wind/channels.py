"""Which of a logger's or a reanalysis's many channels make the series, whatever the file's format."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from jaxwake.core.errors import InputError, Messages, some_of
from jaxwake.core.series import Series
from jaxwake.readers.interface import Climate, Options
from jaxwake.readers.parsing.input_file import InputFile, is_named
from jaxwake.readers.tables import ranking, units
from jaxwake.readers.tables.columns import DIRECTION, EASTWARD, HEIGHT, NORTHWARD, WIND_SPEED
from jaxwake.readers.tables.headings import Heading
from jaxwake.readers.tables.ranking import Column, Fit, fit, fits
from jaxwake.readers.wind.air_channels import AirChannels
from jaxwake.readers.wind.readings import Channels, Cups, Speeds, one_vane

_SHEAR_LEVELS, _APART = 3, 1.1  # heights nearer than this in ratio say little of the shear


def has_speed(headings: Sequence[Heading]) -> bool:
    return bool(fits(WIND_SPEED, headings) or _components(headings))


def has_direction(headings: Sequence[Heading]) -> bool:
    return bool(fits(DIRECTION, headings) or _components(headings))


def read_channels(file: InputFile, channels: Channels, options: Options, messages: Messages) -> Climate:
    """The anemometer nearest the hub and the vane nearest to it, or those that the file's pattern names."""
    headings = channels.headings
    every, named, vanes = _sensors(file, headings)
    tied = _tied(named, options.height_m)
    level = tied[0].fit.height_m
    levels = {
        height: _tied([c for c in every if c.fit.height_m == height])
        for height in _shear_levels(every, level, options)
    }
    if tied[0].north and not any(file.picks_column(headings[one.place].text) for one in vanes):
        vanes = []  # components have their own direction
    vanes = ranking.best(vanes, level)
    parts = [] if vanes else _tied([c for c in (tied if tied[0].north else every) if c.north], level)[:1]
    if not vanes and not parts:
        raise _missing(file, "wind direction", headings)
    air = AirChannels(file, headings, [one.fit for one in tied], options.hub_height_m or level, messages)
    stacked = [] if level else fits(HEIGHT, headings)[:1]
    cups = [*tied, *parts, *(one for group in levels.values() for one in group)]
    wanted = {place for one in cups for place in one.places} | {one.place for one in (*vanes, *stacked)}
    seconds, values = channels.load(wanted | air.places, {one.place for one in vanes})
    meter = Speeds(file, channels, values, options.speed_unit, messages)

    chosen, speed = meter.one_of(tied)
    if vanes:
        vane, direction = one_vane(file, vanes, headings, values, messages)
    else:
        vane, direction = parts[0].north or parts[0].fit, meter.direction(parts[0])
    for column, one in ((WIND_SPEED, chosen.fit), (DIRECTION, vane)):
        ranking.warn_if_doubtful(file, column, one, headings[one.place].text, messages)
    others = {height: meter.if_clear(group) for height, group in levels.items() if height != level}
    series = Series(
        str(file),
        3600.0 * np.arange(len(speed)) if seconds is None else seconds,
        speed,
        direction,
        level or channels.height_m,
        (headings[chosen.fit.place].text, headings[vane.place].text),
        seconds is not None,
        {height: one for height, one in (others | {level or 0: speed}).items() if one is not None and levels},
        air.intensity(values, chosen.fit, speed / meter.factor(chosen.fit)),
        air.density(values),
    )
    for one in stacked:
        series = _one_height(series, values[one.place] * units.LENGTH.get(one.unit, 1), options, messages)
    _say_choice(series, every, options, messages)
    series = replace(series, height_m=options.wind_height_m or series.height_m)
    return Climate(_in_order(series, messages), level or series.height_m)


def with_standard_name(channel: Heading, standard_name: str) -> Heading:
    """A netCDF variable's CF name says more than its own."""
    return channel._replace(words=(*standard_name.lower().split("_"),)) if standard_name else channel


def _components(headings: Sequence[Heading]) -> list[Cups]:
    east, north = fits(EASTWARD, headings), fits(NORTHWARD, headings)
    pairs = ((u, ranking.best_named([v for v in north if v.height_m == u.height_m])) for u in east)
    # At one height, a speed that is given comes before one that is worked out.
    return [Cups(u._replace(rank=(*u.rank[:2], 9, *u.rank[3:])), v[0]) for u, v in pairs if v]


def _sensors(file: InputFile, headings: Sequence[Heading]) -> tuple[list[Cups], list[Cups], list[Fit]]:
    """Every source of the speed; those of them that may be chosen; and the vanes that may."""
    every = [*map(Cups, fits(WIND_SPEED, headings)), *_components(headings)]
    every = [one for one in every if not one.fit.doubtful] or every
    if not every and fits(DIRECTION, headings):  # beside a vane, a lone u or v is the speed
        every = [
            Cups(one._replace(doubtful=True))
            for part in (EASTWARD, NORTHWARD)
            for one in fits(part, headings)
        ]
    cups, vanes, names = every, fits(DIRECTION, headings), [one.text for one in headings]
    for number, pattern in enumerate(file.column_patterns(names)):
        places = [place for place, name in enumerate(names) if is_named(pattern, [name])]
        if not places:
            raise InputError(f"{file}: no column is called '{pattern}'. Pick from: {some_of(names, 20)}.")
        own_cups = [one for one in every if set(one.places) & set(places)]
        own_vanes = [one for one in fits(DIRECTION, headings) if one.place in places]
        if not own_cups and not own_vanes:  # a name that tells nothing: the speed comes first
            is_vane = number > 0 or "dir" in pattern.lower()
            forced = [_forced(DIRECTION if is_vane else WIND_SPEED, headings, place) for place in places]
            own_cups, own_vanes = ([], forced) if is_vane else ([*map(Cups, forced)], [])
        cups = [one._replace(fit=one.fit._replace(doubtful=False)) for one in own_cups] or cups
        vanes = [one._replace(doubtful=False) for one in own_vanes] or vanes
    if not cups:
        raise _missing(file, "wind speed", headings)
    return every, cups, vanes


def _forced(column: Column, headings: Sequence[Heading], place: int) -> Fit:
    found = fit(column, headings[place], forced=True)
    assert found is not None
    return found._replace(place=place)


def _missing(file: InputFile, what: str, headings: Sequence[Heading]) -> InputError:
    return InputError(
        f"{file}: no column for the {what} (found: {some_of((one.text for one in headings), 12)}). Name the "
        "columns time,speed,direction, or add #SPEED,DIRECTION with their names to the file's name."
    )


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
    """Where a column gives each row's height."""
    levels = np.unique(heights[(heights > 0) & (heights <= 1000)]).tolist()
    if not levels or levels[0] > 300:  # then it is the ground's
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
        + " For another column, add #NAME to the file's name." * (len(every) > 1)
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
            "places or turbines, add '#FIELD=VALUE' to its name; if the stamps lack the time of day, add "
            "that."
        )
    if repeats:
        messages.warn(f"{series.file}: {repeats:,} records repeat an earlier time, and are left out.")
    return series.take(once)
