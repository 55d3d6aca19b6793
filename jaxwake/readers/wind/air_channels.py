"""The channels of a series that give its turbulence, the density of its air, and what rules go by."""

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
SUN_ELEVATION = ranking.Column(
    "sun_elevation", "sunelevation solarelevation sunaltitude solaraltitude sunheight sonnenhohe", units.ANGLE
)
_PASCAL, _KELVIN = (55_000, 110_000), (210, 335)  # the plausible ranges at a wind farm


class AirChannels:
    """The optional channels. One that cannot be used draws a warning, and never an error."""

    def __init__(
        self,
        file: object,
        headings: Sequence[Heading],
        level: Height,
        hub_m: Height,
        messages: Messages,
        for_rules: bool,
    ) -> None:
        """`level` is the height of the anemometer. Temperature and the sun are only read `for_rules`."""
        self._file, self._height_m, self._messages = file, hub_m, messages
        found = [one for column in (SPEED_SPREAD, TURBULENCE) for one in fits(column, headings)]
        found = [one for one in found if one.is_picked or not level or one.height_m in (level, None)]
        found = ranking.picked_or_all(found)
        self._intensities = [one for one in found if ranking.fit(TURBULENCE, one.heading)]
        self._spreads = [] if self._intensities else found
        self._sensors = {column: self._nearest(fits(column, headings)) for column in AIR_COLUMNS[2:]}
        self._thermometer = self._sensors[TEMPERATURE] if for_rules else None
        self._sun = self._nearest(fits(SUN_ELEVATION, headings)) if for_rules else None
        if not (self._sensors[TEMPERATURE] and self._sensors[PRESSURE]):
            self._sensors |= {TEMPERATURE: None, PRESSURE: None}

    @property
    def places(self) -> set[int]:
        used = *self._spreads, *self._intensities, *self._sensors.values(), self._thermometer, self._sun
        return {one.place for one in used if one}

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
        degrees, median_p = _degrees(thermometer, temperature), np.nanmedian(pressure)
        fitting = (u for u, pa in units.PRESSURE.items() if _PASCAL[0] < median_p * pa < _PASCAL[1])
        unit = barometer.unit or next(fitting, "pa")
        kelvin, pascal = units.kelvin(temperature, degrees), pressure * units.PRESSURE[unit]
        usable = (kelvin > _KELVIN[0]) & (kelvin < _KELVIN[1]) & (pascal > _PASCAL[0]) & (pascal < _PASCAL[1])
        first, second = f"'{thermometer.name}' ({degrees.upper()})", f"'{barometer.name}' ({unit})"
        self._messages.note(f"{self._file}: the air density is from {first} and {second}.")
        kelvin = np.where(usable, kelvin, np.nan)
        return air.density(pascal, kelvin, self._above(barometer), self._above(thermometer))

    def temperature_c(self, values: Mapping[int, np.ndarray]) -> np.ndarray | None:
        """As it was measured, at the thermometer nearest the hub."""
        one = self._thermometer
        if not (one and np.isfinite(values[one.place]).any() and self._is_known(one, units.TEMPERATURE)):
            return None
        degrees = _degrees(one, values[one.place])
        self._messages.note(f"{self._file}: the temperature is '{one.name}' ({degrees.upper()}).")
        kelvin = units.kelvin(values[one.place], degrees)
        # Rounded, so that 10 °C is not a hair under it after its way through kelvin.
        return np.where((kelvin > _KELVIN[0]) & (kelvin < _KELVIN[1]), np.round(kelvin - 273.15, 6), np.nan)

    def sun_elevation_deg(self, values: Mapping[int, np.ndarray]) -> np.ndarray | None:
        return self._sun and values[self._sun.place]

    def _above(self, sensor: Fit) -> float:
        """The hub's height above a sensor. One without a height is at the hub, unless named as at ground."""
        on_ground = {"surface", "ps", "sp", "station"} & {*sensor.heading.words}
        height = sensor.height_m or (0 if on_ground else None)
        return 0.0 if height is None or self._height_m is None else self._height_m - height

    def _is_known(self, sensor: Fit, known: units.Units) -> bool:
        if sensor.unit and sensor.unit not in known:
            self._messages.warn(f"{self._file}: the unit of '{sensor.name}' is unknown. Add --air-density.")
        return not sensor.unit or sensor.unit in known


def _degrees(thermometer: Fit, values: np.ndarray) -> str:
    """The unit. If none is stated the magnitude tells, though Fahrenheit overlaps with Celsius."""
    median = np.nanmedian(values)
    return thermometer.unit or ("k" if median > 150 else "f" if median > 36 else "c")
