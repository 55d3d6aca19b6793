"""The channels of a series that give its turbulence and the density of its air."""

from collections.abc import Mapping, Sequence

import numpy as np

from jaxwake.climate import air
from jaxwake.core.errors import Messages
from jaxwake.readers.interface import Height
from jaxwake.readers.tables import ranking, units
from jaxwake.readers.tables.columns import AIR_DENSITY, PRESSURE, SPEED_SPREAD, TEMPERATURE, TURBULENCE
from jaxwake.readers.tables.headings import Heading
from jaxwake.readers.tables.ranking import Fit, fits

AIR_COLUMNS = SPEED_SPREAD, TURBULENCE, AIR_DENSITY, TEMPERATURE, PRESSURE
_PASCAL, _KELVIN = (55_000, 110_000), (210, 335)  # the plausible ranges at a wind farm


class AirChannels:
    """The optional channels. One that cannot be used draws a warning, and never an error."""

    def __init__(
        self, file: object, headings: Sequence[Heading], level: Height, hub_m: Height, messages: Messages
    ) -> None:
        """`level` is the height of the anemometer."""
        self._file, self._height_m, self._messages = file, hub_m, messages
        found = [one for column in (SPEED_SPREAD, TURBULENCE) for one in fits(column, headings)]
        found = [one for one in found if one.is_picked or not level or one.height_m in (level, None)]
        found = ranking.picked_or_all(found)
        self._intensities = [one for one in found if ranking.fit(TURBULENCE, one.heading)]
        self._spreads = [] if self._intensities else found
        self._sensors = {column: self._nearest(fits(column, headings)) for column in AIR_COLUMNS[2:]}
        if not (self._sensors[TEMPERATURE] and self._sensors[PRESSURE]):
            self._sensors |= {TEMPERATURE: None, PRESSURE: None}

    @property
    def places(self) -> set[int]:
        return {one.place for one in (*self._spreads, *self._intensities, *self._sensors.values()) if one}

    def _nearest(self, found: Sequence[Fit]) -> Fit | None:
        # T107 is a make of thermometer, so a full name comes before a height.
        found = [one for one in found if one.rank[0] == min(other.rank[0] for other in found)]
        return next(iter(ranking.best(found, self._height_m or 2)), None)

    def intensity(self, values: Mapping[int, np.ndarray], cups: Fit, speed: np.ndarray) -> np.ndarray | None:
        """The turbulence intensity at this anemometer. `speed` is in its channel's own unit."""

        def likeness(one: Fit) -> tuple[int, int]:  # prefers the same boom, then the nearest column
            return -len({*cups.heading.words} & {*one.heading.words}), abs(one.place - cups.place)

        if not self._intensities and not self._spreads:
            return None
        one = min(self._intensities or self._spreads, key=likeness)
        found = values[one.place]
        if not self._intensities:
            factors = [units.SPEED.get(own.unit, 1) for own in (one, cups)]
            ratio = factors[0] / factors[1] if one.unit and cups.unit else 1
            found = found * ratio / np.where(speed > 0, speed, np.nan)
        elif 2 * (found > 1).sum() > np.isfinite(found).sum():  # mostly above 1, so it is in per cent
            found = found / 100
        self._messages.note(f"{self._file}: the turbulence is from '{one.name}'.")
        return found

    def density(self, values: Mapping[int, np.ndarray]) -> np.ndarray | None:
        given, thermometer, barometer = self._sensors.values()
        if given and np.isfinite(values[given.place]).any() and self._is_known(given, units.DENSITY):
            self._messages.note(f"{self._file}: the air density is '{given.name}'.")
            return values[given.place] * units.DENSITY.get(given.unit, 1) * air.thinning(self._above(given))
        if not (thermometer and barometer):
            return None
        if not (self._is_known(thermometer, units.TEMPERATURE) and self._is_known(barometer, units.PRESSURE)):
            return None
        temperature, pressure = values[thermometer.place], values[barometer.place]
        if not np.isfinite(temperature + pressure).any():
            return None
        # The magnitudes tell the units apart, though Fahrenheit overlaps with Celsius.
        median_t, median_p = np.nanmedian(temperature), np.nanmedian(pressure)
        degrees = thermometer.unit or ("k" if median_t > 150 else "f" if median_t > 36 else "c")
        fitting = (u for u, pa in units.PRESSURE.items() if _PASCAL[0] < median_p * pa < _PASCAL[1])
        unit = barometer.unit or next(fitting, "pa")
        kelvin, pascal = units.kelvin(temperature, degrees), pressure * units.PRESSURE[unit]
        usable = (kelvin > _KELVIN[0]) & (kelvin < _KELVIN[1]) & (pascal > _PASCAL[0]) & (pascal < _PASCAL[1])
        first, second = f"'{thermometer.name}' ({degrees.upper()})", f"'{barometer.name}' ({unit})"
        self._messages.note(f"{self._file}: the air density is from {first} and {second}.")
        kelvin = np.where(usable, kelvin, np.nan)
        return air.density(pascal, kelvin, self._above(barometer), self._above(thermometer))

    def _above(self, sensor: Fit) -> float:
        """The hub's height above a sensor. One without a height is at the hub, unless named as at ground."""
        on_ground = {"surface", "ps", "sp", "station"} & {*sensor.heading.words}
        height = sensor.height_m or (0 if on_ground else None)
        return 0.0 if height is None or self._height_m is None else self._height_m - height

    def _is_known(self, sensor: Fit, known: units.Units) -> bool:
        if sensor.unit and sensor.unit not in known:
            self._messages.warn(f"{self._file}: the unit of '{sensor.name}' is unknown. Add --air-density.")
        return not sensor.unit or sensor.unit in known
