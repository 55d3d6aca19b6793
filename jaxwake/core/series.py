"""A record of wind over time."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

_TO_90_PERCENT = 1.28  # standard deviations
_USUAL_DEVIATION = 0.2  # of the mean intensity


class Turbulence(NamedTuple):
    """The ambient turbulence intensity. It runs straight between its speeds, and is level beyond them."""

    speeds: np.ndarray
    intensity: np.ndarray  # [S], the mean over the directions
    directions_deg: np.ndarray | None = None
    by_direction: np.ndarray | None = None  # [S, K]
    deviation: np.ndarray | None = None  # [S], the standard deviation of the intensity, if it was measured

    @property
    def is_percent(self) -> bool:
        """Whether its numbers are too large for fractions."""
        return bool(np.median(self.intensity) >= 1)

    def deviations(self) -> np.ndarray:
        return _USUAL_DEVIATION * self.intensity if self.deviation is None else self.deviation

    def representative(self) -> "Turbulence":
        """The value that is exceeded a tenth of the time, by which IEC 61400-1 classes a site."""
        if self.deviation is None:
            factor = np.full(len(self.speeds), 1 + _TO_90_PERCENT * _USUAL_DEVIATION)
        else:
            factor = 1 + _TO_90_PERCENT * self.deviation / self.intensity
        by_direction = None if self.by_direction is None else self.by_direction * factor[:, None]
        return Turbulence(self.speeds, self.intensity * factor, self.directions_deg, by_direction)

    def at(self, speeds: np.ndarray, directions_deg: np.ndarray) -> np.ndarray:
        """[speeds, directions], each from the nearest of its own directions."""
        if self.directions_deg is None or self.by_direction is None:
            return np.outer(np.interp(speeds, self.speeds, self.intensity), np.ones(len(directions_deg)))
        own = np.array([np.interp(speeds, self.speeds, column) for column in self.by_direction.T])
        return own[np.abs((directions_deg[:, None] - self.directions_deg + 180) % 360 - 180).argmin(axis=1)].T

    def in_cases(self, speeds: np.ndarray, directions_deg: np.ndarray) -> np.ndarray:
        """[F], for pairs of a speed and a direction."""
        if self.directions_deg is None or self.by_direction is None:
            return np.interp(speeds, self.speeds, self.intensity)
        found, nearest = np.zeros(len(speeds)), nearest_direction(directions_deg, self.directions_deg)
        for number, column in enumerate(self.by_direction.T):
            found[nearest == number] = np.interp(speeds[nearest == number], self.speeds, column)
        return found


def nearest_direction(directions_deg: np.ndarray, among: np.ndarray) -> np.ndarray:
    """For each direction, the index of the nearest among some others."""
    order = np.argsort(among % 360)
    ring = np.concatenate([among[order] % 360 + turn for turn in (-360, 0, 360)])
    return order[np.searchsorted((ring[1:] + ring[:-1]) / 2, directions_deg % 360) % len(among)]


@dataclass(frozen=True, eq=False)
class Series:
    """Records in order of time; the arrays have one length. A missing value is NaN."""

    file: str
    seconds: np.ndarray  # since 1970
    speed: np.ndarray
    direction_deg: np.ndarray
    height_m: float | None = None
    columns: tuple[str, str] = ("wind_speed", "wind_direction")
    timed: bool = True
    """If not, `seconds` gives only the order."""
    levels: dict[float, np.ndarray] = field(default_factory=dict)
    """The speed at the heights from which the shear follows."""
    intensity: np.ndarray | None = None
    density: np.ndarray | None = None
    """Of the air at hub height, in kg/m³."""
    temperature_c: np.ndarray | None = None
    sun_elevation_deg: np.ndarray | None = None
    stamp_place: float | None = None
    """The part of a step that is over at its stamp, if that is known."""
    operating: np.ndarray | None = None
    """[records, turbines or 1], false where a turbine is stopped."""

    @property
    def step_s(self) -> float:
        """The usual time between records."""
        return float(np.median(np.diff(self.seconds))) if len(self.seconds) > 1 else 0.0

    def take(self, index: np.ndarray) -> "Series":
        optional = "intensity", "density", "temperature_c", "sun_elevation_deg", "operating"
        return replace(
            self,
            seconds=self.seconds[index],
            speed=self.speed[index],
            direction_deg=self.direction_deg[index],
            levels={height: speed[index] for height, speed in self.levels.items()},
            **{name: values[index] for name in optional if (values := getattr(self, name)) is not None},
        )


class WindRecord(NamedTuple):
    """Where a wind climate comes from, as far as its file says. Periods are two dates."""

    period: tuple[str, str] | None = None
    long_term_period: tuple[str, str] | None = None
    long_term_correlation: float | None = None
    height_m: float | None = None
    shear: float | None = None  # by which it was carried to the hubs
