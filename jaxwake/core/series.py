"""A record of wind over time."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np


class Turbulence(NamedTuple):
    """The mean turbulence intensity at each of some speeds."""

    speeds: np.ndarray
    intensity: np.ndarray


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

    @property
    def step_s(self) -> float:
        """The usual time between records."""
        return float(np.median(np.diff(self.seconds))) if len(self.seconds) > 1 else 0.0

    def take(self, index: np.ndarray) -> "Series":
        return replace(
            self,
            seconds=self.seconds[index],
            speed=self.speed[index],
            direction_deg=self.direction_deg[index],
            levels={height: speed[index] for height, speed in self.levels.items()},
            intensity=None if self.intensity is None else self.intensity[index],
            density=None if self.density is None else self.density[index],
        )
