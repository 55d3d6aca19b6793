"""Speeds in m/s and directions in degrees from loaded channels, and the choice between twin sensors."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from jaxwake.climate.cleaning import FASTEST
from jaxwake.core.errors import InputError, Messages, some_of
from jaxwake.readers.parsing.input_file import InputFile
from jaxwake.readers.tables import ranking, units
from jaxwake.readers.tables.columns import DIRECTION, WIND_SPEED
from jaxwake.readers.tables.headings import Heading, words
from jaxwake.readers.tables.ranking import Fit

_SAME_SPEED, _SAME_DIRECTION_DEG = 0.05, 15  # two sensors that differ by less agree
_CLOSE_SPEED = 0.02
_MISSING_CODES = (99.0, 99.9, 99.99)

Values = dict[int, np.ndarray]  # by the heading's place


class Channels(NamedTuple):
    headings: Sequence[Heading]
    load: Callable[[set[int], set[int]], tuple[np.ndarray | None, Values]]
    """`load(wanted, vanes)` returns the times, if there are any, and the values of the wanted channels."""
    speed_unit: Callable[[], str] = str
    """This and `height_m` are what the file states for all its speeds at once."""
    height_m: float | None = None
    north_deg: Callable[[int], float] = lambda _: 0.0
    """The bearing of true north on the axes of a channel's components."""
    operating: np.ndarray | None = None
    """As in `Series`."""


class Cups(NamedTuple):
    """An anemometer: a speed channel, or the wind's eastward component with its northward one."""

    fit: Fit
    north: Fit | None = None

    @property
    def places(self) -> list[int]:
        return [one.place for one in self if one]


def points_downwind(vane: Heading) -> bool:
    said = set(vane.words)
    return bool(said & words("to towards toward going")) and not said & words("from north true corrected")


class Speeds:
    """Speeds in m/s, from the loaded channels."""

    def __init__(
        self, file: InputFile, channels: Channels, values: Values, given: str | None, messages: Messages
    ) -> None:
        self._file, self._channels, self._values, self._messages = file, channels, values, messages
        self._given, self._usual = units.squeeze(given or ""), ""

    def factor(self, one: Fit) -> float:
        """To m/s. A channel without a unit takes the file's, the user's, or that of the chosen channel."""
        file, given = self._file, self._given
        one = one._replace(unit=one.unit or self._channels.speed_unit())
        is_explained = given and one.unit.isalpha() and one.unit not in units.KNOWN  # by --speed-unit
        own = "" if is_explained else ranking.unit_of(one, WIND_SPEED, file, self._messages)
        if own and given and units.SPEED[own] != units.SPEED[given]:
            raise InputError(f"{file} gives speeds in {own}, so leave out --speed-unit.")
        if not (own or given or self._usual):
            self._messages.note(f"{file} states no unit of speed, so m/s is assumed; --speed-unit sets it.")
        elif own and units.SPEED[own] != 1:
            self._messages.note(f"{file}: speeds were converted from {own} to m/s.")
        self._usual = self._usual or own or given or "ms"
        return units.SPEED[own or given or self._usual]

    def _of(self, one: Fit) -> np.ndarray:
        values = self._values[one.place]
        coded = np.isin(values, _MISSING_CODES)
        # In km/h or tenths of m/s these can be real speeds, but are then no commoner than their neighbours.
        means_missing = coded.sum() > 2 * ((np.abs(values - 99) < 5) & ~coded).sum()
        return np.where(coded & means_missing, np.nan, values) * self.factor(one)

    def direction(self, cups: Cups) -> np.ndarray:
        assert cups.north is not None
        on_grid = np.degrees(np.arctan2(-self._of(cups.fit), -self._of(cups.north)))
        return (on_grid - self._channels.north_deg(cups.fit.place)) % 360

    def one_of(self, tied: Sequence[Cups], quiet: bool = False) -> tuple[Cups, np.ndarray]:
        """Of anemometers on booms at one height that agree, the one with most records."""
        speeds = [np.hypot(self._of(c.fit), self._of(c.north)) if c.north else self._of(c.fit) for c in tied]
        if len(tied) == 1:
            return tied[0], speeds[0]
        usable = [(speed >= 0) & (speed <= FASTEST) for speed in speeds]
        working, shared = _working(speeds, usable)
        means = {index: speeds[index][shared].mean() if shared.any() else np.nan for index in working}
        agree = min(means.values()) >= max(means.values()) * (1 - _SAME_SPEED)
        if not all(one.fit.height_m for one in tied) or not agree:
            raise ranking.tie(self._file, WIND_SPEED, [one.fit for one in tied])
        names = [one.fit.name for one in tied]
        # Either would do. Choosing by name makes the result independent of the order of the columns.
        index = min(_fullest(working, usable), key=lambda index: names[index].lower())
        apart = 1 - min(means.values()) / max(*means.values(), 1e-9)
        (self._messages.warn if apart > _CLOSE_SPEED and not quiet else self._messages.note)(
            f"{self._file}: of {some_of(names)}, which share a height, '{names[index]}' is used; the means "
            f"of those that work differ by {apart:.1%}."
        )
        return tied[index], speeds[index]

    def if_clear(self, tied: Sequence[Cups]) -> np.ndarray | None:
        try:
            return self.one_of(tied, quiet=True)[1]
        except InputError as error:
            self._messages.note(f"for the shear, one height is left out: {error}")
            return None


def _working(readings: Sequence[np.ndarray], usable: Sequence[np.ndarray]) -> tuple[list[int], np.ndarray]:
    """The sensors that are neither constant nor mostly missing, and the records that all of them have."""
    kept = [values[own] for values, own in zip(readings, usable, strict=True)]
    counts = [len(own) if len(own) and np.ptp(own) else 0 for own in kept]
    working = [index for index, count in enumerate(counts) if 2 * count >= max(counts)]
    return working, np.all([usable[index] for index in working], axis=0)


def _fullest(working: Sequence[int], usable: Sequence[np.ndarray]) -> list[int]:
    most = max(usable[index].sum() for index in working)
    return [index for index in working if usable[index].sum() >= 0.98 * most]


def one_vane(file: object, tied: Sequence[Fit], values: Values, messages: Messages) -> tuple[Fit, np.ndarray]:
    readings = [_degrees(file, one, values[one.place], messages) for one in tied]
    if len(tied) == 1:
        return tied[0], readings[0]
    usable = [(reading >= 0) & (reading <= 360) for reading in readings]
    working, shared = _working(readings, usable)
    turns = [(readings[index] - readings[working[0]] + 180)[shared] % 360 - 180 for index in working]
    agree = shared.any() and all(np.median(np.abs(turn)) < _SAME_DIRECTION_DEG for turn in turns)
    if not all(one.height_m for one in tied) or not agree:
        raise ranking.tie(file, DIRECTION, tied)
    index = min(_fullest(working, usable), key=lambda index: tied[index].name.lower())
    return tied[index], readings[index]


def _degrees(file: object, vane: Fit, values: np.ndarray, messages: Messages) -> np.ndarray:
    """The direction that the wind comes from, in degrees from 0 to 360."""
    values = values * units.ANGLE.get(ranking.unit_of(vane, DIRECTION, file, messages), 1)
    distinct = np.unique(values[np.abs(values) <= 360])
    if len(distinct) > 8 and np.abs(distinct).max() < 6.3 and units.ANGLE.get(vane.unit, 1) == 1:
        raise InputError(f"{file}: '{vane.name}' stays below 6.3, as radians do. If so, put (rad) after it.")
    if len(values) > 500 and len(distinct) > 7 and np.nanpercentile(np.abs(values), 95) <= 36:
        raise InputError(
            f"{file}: '{vane.name}' stays near 0°. It may be in tens of degrees, the number of a sector, "
            "or relative to a nacelle. Give degrees from north, or pick it with (10s deg) after it."
        )
    if (distinct < 0).sum() > 3 and distinct[0] >= -180.01 and distinct[-1] <= 180.01:
        messages.note(f"{file}: '{vane.name}' runs from −180 to 180°; −90° is taken as west.")
        values = np.where(np.abs(values) <= 180.01, values % 360, values)
    if points_downwind(vane.heading):
        messages.note(f"{file}: '{vane.name}' says where the wind goes, and was turned by 180°.")
        values = np.where((values >= 0) & (values <= 360), (values + 180) % 360, values)
    return np.where((values > 360) & (values < 360.01), 360, values)
