"""A record of wind over time."""

from dataclasses import dataclass, replace

import numpy as np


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
        )
