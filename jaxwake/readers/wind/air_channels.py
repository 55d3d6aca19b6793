"""The channels of a series that give its turbulence and the density of its air."""

from collections.abc import Mapping, Sequence

import numpy as np

from jaxwake.climate import air
from jaxwake.core.errors import Messages
from jaxwake.readers.tables import ranking, units
from jaxwake.readers.tables.columns import AIR_DENSITY, PRESSURE, SPEED_SPREAD, TEMPERATURE, TURBULENCE
from jaxwake.readers.tables.headings import Heading
from jaxwake.readers.tables.ranking import Column, Fit, fits

_PASCAL, _KELVIN = (55_000, 110_000), (210, 335)  # what the air at a wind farm can have


class AirChannels:
    """None of them is needed, so one that cannot be used is a warning."""

    def __init__(
        self,
        file: object,
        headings: Sequence[Heading],
        cups: Sequence[Fit],
        height_m: float | None,
        messages: Messages,
    ) -> None:
        self._file, self._headings, self._height_m, self._messages = file, headings, height_m, messages
        level = cups[0].height_m
        self._spreads, self._intensities = (
            [one for one in fits(column, headings) if one.height_m in (level, None) or level is None]
            for column in (SPEED_SPREAD, TURBULENCE)
        )
        self._sensors = {column: self._nearest(column) for column in (AIR_DENSITY, TEMPERATURE, PRESSURE)}
        if not (self._sensors[TEMPERATURE] and self._sensors[PRESSURE]):
            self._sensors |= {TEMPERATURE: None, PRESSURE: None}

    @property
    def places(self) -> set[int]:
        return {one.place for one in (*self._spreads, *self._intensities, *self._sensors.values()) if one}

    def _nearest(self, column: Column) -> Fit | None:
        # T107 is a make of thermometer, so a full name comes before a height.
        found = fits(column, self._headings)
        found = [one for one in found if one.rank[:3] == min(other.rank[:3] for other in found)]
        return next(iter(ranking.best(found, self._height_m or 2)), None)

    def intensity(self, values: Mapping[int, np.ndarray], cups: Fit, speed: np.ndarray) -> np.ndarray | None:
        """`speed` is in its channel's own unit."""
        own = set(self._headings[cups.place].words)

        def likeness(one: Fit) -> tuple[int, int]:  # the same boom, or the same channel
            return -len(own & set(self._headings[one.place].words)), abs(one.place - cups.place)

        if not self._intensities and not self._spreads:
            return None
        one = min(self._intensities or self._spreads, key=likeness)
        found, name = values[one.place], self._headings[one.place].text
        if not self._intensities:
            ratio = (
                units.SPEED.get(one.unit, 1) / units.SPEED.get(cups.unit, 1) if one.unit and cups.unit else 1
            )
            found = found * ratio / np.where(speed > 0, speed, np.nan)
        elif one.unit in ("percent", "pct") or 2 * (found > 1).sum() > np.isfinite(found).sum():
            found = found / 100
        self._messages.note(f"{self._file}: the turbulence is from '{name}'.")
        return found

    def density(self, values: Mapping[int, np.ndarray]) -> np.ndarray | None:
        given, thermometer, barometer = self._sensors.values()
        if given and np.isfinite(values[given.place]).any() and self._is_known(given, units.DENSITY):
            self._messages.note(f"{self._file}: the air density is '{self._headings[given.place].text}'.")
            return values[given.place] * units.DENSITY.get(given.unit, 1)
        if not (thermometer and barometer):
            return None
        if not (self._is_known(thermometer, units.TEMPERATURE) and self._is_known(barometer, units.PRESSURE)):
            return None
        temperature, pressure = values[thermometer.place], values[barometer.place]
        if not np.isfinite(temperature + pressure).any():
            return None
        # Their sizes tell the units apart, but for Fahrenheit.
        warmth, weight = np.nanmedian(temperature), np.nanmedian(pressure)
        degrees = thermometer.unit or ("k" if warmth > 150 else "f" if warmth > 36 else "c")
        fitting = (
            u
            for u in ("pa", "hpa", "kpa", "inhg", "atm")
            if _PASCAL[0] < weight * units.PRESSURE[u] < _PASCAL[1]
        )
        unit = barometer.unit or next(fitting, "pa")
        kelvin, pascal = units.kelvin(temperature, degrees), pressure * units.PRESSURE[unit]
        usable = (kelvin > _KELVIN[0]) & (kelvin < _KELVIN[1]) & (pascal > _PASCAL[0]) & (pascal < _PASCAL[1])
        first, second = (self._headings[one.place].text for one in (thermometer, barometer))
        self._messages.note(
            f"{self._file}: the air density is from '{first}' ({degrees.upper()}) and '{second}' ({unit})."
        )
        return air.density(
            pascal, np.where(usable, kelvin, np.nan), self._above(barometer), self._above(thermometer)
        )

    def _above(self, sensor: Fit) -> float:
        """A sensor of no stated height is on the ground if its name says so, and else at the hub."""
        on_ground = {"surface", "ps", "sp", "station"} & {*self._headings[sensor.place].words}
        height = sensor.height_m or (0 if on_ground else None)
        return 0.0 if height is None or self._height_m is None else self._height_m - height

    def _is_known(self, sensor: Fit, known: units.Units) -> bool:
        if sensor.unit and sensor.unit not in known:
            self._messages.warn(
                f"{self._file}: the unit of '{self._headings[sensor.place].text}' is unknown, so it gives no "
                "air density. Add --air-density."
            )
        return not sensor.unit or sensor.unit in known
