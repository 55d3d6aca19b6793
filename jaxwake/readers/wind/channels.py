"""Which of a logger's or a reanalysis's many channels make the series, whatever the file's format."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jaxwake.climate.cleaning import FASTEST
from jaxwake.core.errors import InputError, Messages, some_of
from jaxwake.core.series import Series
from jaxwake.readers.interface import Climate, Options
from jaxwake.readers.parsing.input_file import InputFile, is_named
from jaxwake.readers.tables import ranking, units
from jaxwake.readers.tables.columns import DIRECTION, EASTWARD, HEIGHT, NORTHWARD, WIND_SPEED
from jaxwake.readers.tables.headings import Heading
from jaxwake.readers.tables.ranking import Column, Fit, fit, fits
from jaxwake.readers.wind.air_channels import AirChannels

_SAME_SPEED, _SAME_DIRECTION_DEG = 0.05, 15  # two sensors that differ by less measure one wind
_CLOSE_SPEED = 0.02
_NO_SPEED = (99.0, 99.9, 99.99)
_SHEAR_LEVELS, _APART = 3, 1.1  # heights nearer than this in ratio say little of the shear

Values = dict[int, np.ndarray]  # by the heading's place


class Channels(NamedTuple):
    headings: Sequence[Heading]
    load: Callable[[set[int], set[int]], tuple[np.ndarray | None, Values]]
    """The times, if any, and the numbers of a set of channels, of which the second set are vanes."""
    speed_unit: Callable[[], str] = str
    """And the height: what the file says of all its speeds."""
    height_m: float | None = None


class _Cups(NamedTuple):
    """A speed, or the wind's parts towards east and north."""

    fit: Fit
    north: Fit | None = None

    @property
    def places(self) -> list[int]:
        return [one.place for one in self if one]


def has_speed(headings: Sequence[Heading]) -> bool:
    return bool(fits(WIND_SPEED, headings) or _components(headings))


def has_direction(headings: Sequence[Heading]) -> bool:
    return bool(fits(DIRECTION, headings) or _components(headings))


def points_downwind(vane: Heading) -> bool:
    return bool({"to", "towards", "toward", "going"} & {*vane.words}) and not {"from", "north"} & {
        *vane.words
    }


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
    vanes = (
        []
        if tied[0].north and not file.picks_column(headings[vanes[0].place].text if vanes else "")
        else ranking.best(vanes, level)
    )
    parts = [] if vanes else _tied([c for c in (tied if tied[0].north else every) if c.north], level)[:1]
    if not vanes and not parts:
        raise _missing(file, "wind direction", headings)
    air = AirChannels(file, headings, [one.fit for one in tied], options.hub_height_m or level, messages)
    stacked = [] if level else fits(HEIGHT, headings)[:1]
    cups = [*tied, *parts, *(one for group in levels.values() for one in group)]
    wanted = {place for one in cups for place in one.places} | {one.place for one in (*vanes, *stacked)}
    seconds, values = channels.load(wanted | air.places, {one.place for one in vanes})
    meter = _Speeds(file, channels, values, options.speed_unit, messages)

    chosen, speed = meter.one_of(tied)
    if vanes:
        vane, direction = _one_vane(file, vanes, headings, values, speed, messages)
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


def _components(headings: Sequence[Heading]) -> list[_Cups]:
    east, north = fits(EASTWARD, headings), fits(NORTHWARD, headings)
    pairs = ((u, ranking.best_named([v for v in north if v.height_m == u.height_m])) for u in east)
    # At one height, a speed that is given comes before one that is worked out.
    return [_Cups(u._replace(rank=(*u.rank[:2], 9, *u.rank[3:])), v[0]) for u, v in pairs if v]


def _sensors(file: InputFile, headings: Sequence[Heading]) -> tuple[list[_Cups], list[_Cups], list[Fit]]:
    """Every source of the speed; those of them that may be chosen; and the vanes that may."""
    every = [*map(_Cups, fits(WIND_SPEED, headings)), *_components(headings)]
    every = [one for one in every if not one.fit.doubtful] or every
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
            own_cups, own_vanes = ([], forced) if is_vane else ([*map(_Cups, forced)], [])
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


def _tied(cups: Sequence[_Cups], height_m: float | None = None) -> list[_Cups]:
    first = ranking.best([one.fit for one in cups], height_m)
    return [one for own in first for one in cups if one.fit == own]


def _shear_levels(every: Sequence[_Cups], level: float | None, options: Options) -> list[float]:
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


class _Speeds:
    """Speeds in m/s, from the loaded channels."""

    def __init__(
        self, file: InputFile, channels: Channels, values: Values, given: str | None, messages: Messages
    ) -> None:
        self._file, self._channels, self._values, self._messages = file, channels, values, messages
        self._given, self._usual = units.squeeze(given or ""), ""

    def factor(self, one: Fit) -> float:
        """A channel that states no unit has that of the file, of the user, or of the chosen channel."""
        file, given, own = self._file, self._given, one.unit or self._channels.speed_unit()
        if own and own not in units.SPEED:
            if not given or own in units.KNOWN or any(map(str.isdigit, own)):
                raise units.unknown_unit(file, own, self._channels.headings[one.place].text, units.SPEED)
            own = ""
        if own and given and units.SPEED[own] != units.SPEED[given]:
            raise InputError(f"{file} gives speeds in {own}, so leave out --speed-unit.")
        if not (own or given or self._usual):
            self._messages.note(
                f"{file} states no unit of speed, so m/s is assumed; --speed-unit sets another."
            )
        elif own and units.SPEED[own] != 1:
            self._messages.note(f"{file}: speeds were converted from {own} to m/s.")
        self._usual = self._usual or own or given or "ms"
        return units.SPEED[own or given or self._usual]

    def _of(self, one: Fit) -> np.ndarray:
        values = self._values[one.place]
        marked = np.isin(values, _NO_SPEED)
        # In km/h or tenths of m/s they are speeds too, but then no commoner than those beside them.
        is_mark = marked.sum() > 2 * ((np.abs(values - 99) < 5) & ~marked).sum()
        return np.where(marked & is_mark, np.nan, values) * self.factor(one)

    def direction(self, cups: _Cups) -> np.ndarray:
        assert cups.north is not None
        return np.degrees(np.arctan2(-self._of(cups.fit), -self._of(cups.north))) % 360

    def one_of(self, tied: Sequence[_Cups], quiet: bool = False) -> tuple[_Cups, np.ndarray]:
        """Of anemometers on booms at one height that agree, the one with most records."""
        speeds = [np.hypot(self._of(c.fit), self._of(c.north)) if c.north else self._of(c.fit) for c in tied]
        if len(tied) == 1:
            return tied[0], speeds[0]
        usable = [(speed >= 0) & (speed <= FASTEST) for speed in speeds]
        working, shared = _working(speeds, usable)
        means = {index: speeds[index][shared].mean() if shared.any() else np.nan for index in working}
        agree = min(means.values()) >= max(means.values()) * (1 - _SAME_SPEED)
        if not all(one.fit.height_m for one in tied) or not agree:
            raise ranking.tie(self._file, WIND_SPEED, [one.fit for one in tied], self._channels.headings)
        names = [self._channels.headings[one.fit.place].text for one in tied]
        # Either would do. By their names, the order of the columns changes nothing.
        index = min(_fullest(working, usable), key=lambda index: names[index].lower())
        apart = 1 - min(means.values()) / max(*means.values(), 1e-9)
        (self._messages.warn if apart > _CLOSE_SPEED and not quiet else self._messages.note)(
            f"{self._file}: of {some_of(names)}, which share a height, '{names[index]}' is used; the means "
            f"of those that work differ by {apart:.1%}."
        )
        return tied[index], speeds[index]

    def if_clear(self, tied: Sequence[_Cups]) -> np.ndarray | None:
        try:
            return self.one_of(tied, quiet=True)[1]
        except InputError as error:
            self._messages.note(f"for the shear, one height is left out: {error}")
            return None


def _working(readings: Sequence[np.ndarray], usable: Sequence[np.ndarray]) -> tuple[list[int], np.ndarray]:
    """The sensors that are neither dead nor mostly silent, and the records that all of them have."""
    counts = [
        own.sum() * (np.ptp(values[own]) > 0) if own.any() else 0
        for values, own in zip(readings, usable, strict=True)
    ]
    working = [index for index, count in enumerate(counts) if 2 * count >= max(counts)]
    return working, np.all([usable[index] for index in working], axis=0)


def _fullest(working: Sequence[int], usable: Sequence[np.ndarray]) -> list[int]:
    most = max(usable[index].sum() for index in working)
    return [index for index in working if usable[index].sum() >= 0.98 * most]


def _one_vane(
    file: InputFile,
    tied: Sequence[Fit],
    headings: Sequence[Heading],
    values: Values,
    speed: np.ndarray,
    messages: Messages,
) -> tuple[Fit, np.ndarray]:
    readings = [_degrees(file, one, headings[one.place], values[one.place], messages) for one in tied]
    if len(tied) == 1:
        return tied[0], readings[0]
    usable = [(reading >= 0) & (reading <= 360) for reading in readings]
    working, shared = _working(readings, usable)
    turns = [(readings[index] - readings[working[0]] + 180)[shared] % 360 - 180 for index in working]
    agree = shared.any() and all(np.median(np.abs(turn)) < _SAME_DIRECTION_DEG for turn in turns)
    if not all(one.height_m for one in tied) or not agree:
        raise ranking.tie(file, DIRECTION, tied, headings)
    index = min(_fullest(working, usable), key=lambda index: headings[tied[index].place].text.lower())
    return tied[index], readings[index]


def _degrees(
    file: InputFile, vane: Fit, heading: Heading, values: np.ndarray, messages: Messages
) -> np.ndarray:
    """From 0 to 360, whence the wind comes."""
    if vane.unit and vane.unit not in units.ANGLE:
        raise units.unknown_unit(file, vane.unit, heading.text, units.ANGLE)
    values = values * units.ANGLE.get(vane.unit, 1)
    distinct = np.unique(values[np.abs(values) <= 360])
    if len(distinct) > 8 and np.abs(distinct).max() < 6.3 and units.ANGLE.get(vane.unit, 1) == 1:
        raise InputError(
            f"{file}: '{heading.text}' stays below 6.3, as radians do. If so, put (rad) after its name."
        )
    if len(values) > 500 and len(distinct) > 7 and np.nanpercentile(np.abs(values), 95) <= 36:
        raise InputError(
            f"{file}: '{heading.text}' stays near 0°. It may be in tens of degrees, the number of a sector, "
            "or relative to a nacelle. Give degrees from north."
        )
    if (distinct < 0).sum() > 3 and distinct[0] >= -180.01 and distinct[-1] <= 180.01:
        messages.note(f"{file}: '{heading.text}' runs from −180 to 180°; −90° is taken as west.")
        values = np.where(np.abs(values) <= 180.01, values % 360, values)
    if points_downwind(heading):
        messages.note(f"{file}: '{heading.text}' says where the wind goes, and was turned by 180°.")
        values = np.where((values >= 0) & (values <= 360), (values + 180) % 360, values)
    return np.where((values > 360) & (values < 360.01), 360, values)


def _one_height(series: Series, heights: np.ndarray, options: Options, messages: Messages) -> Series:
    """Where a column gives each row's height."""
    levels = np.unique(heights[(heights > 0) & (heights <= 1000)]).tolist()
    if not levels:
        return series
    level = ranking.nearest(levels, options.height_m)
    if len(levels) > 1:
        messages.note(f"{series.file}: of the rows at {some_of(levels)} m, those at {level:g} m are used.")
    return replace(series.take(heights == level), height_m=level)


def _say_choice(series: Series, every: Sequence[_Cups], options: Options, messages: Messages) -> None:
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
