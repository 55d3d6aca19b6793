"""What a permit asks of a layout, as plain data. `constraints/` has the equations."""

from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
import shapely

from jaxwake.core.terrain import Terrain

OCTAVES_HZ = np.array([63.0, 125, 250, 500, 1000, 2000, 4000, 8000])
PERIODS: tuple[Literal["day", "night"], ...] = ("day", "night")
FULL_POWER, OFF = "full", "off"
"""What a result calls the two modes that every turbine with modes has besides its own."""
SILENT_DBA = -200.0


@dataclass(frozen=True, eq=False)
class KeepFrom:
    """Houses, roads or other things, with the distance that turbines keep from them."""

    shapes: np.ndarray
    """[K] shapely points, lines and polygons."""
    distance_m: np.ndarray
    """[T], for each turbine type."""
    label: str = field(compare=False)
    names: tuple[str, ...] = field(compare=False)
    """[K]; empty where a shape has none."""

    def shifted(self, offset: np.ndarray) -> "KeepFrom":
        return replace(self, shapes=shapely.transform(self.shapes, lambda points: points + offset))


@dataclass(frozen=True, eq=False)
class Periods:
    """Limits by day and by night, and the modes by which turbines keep them.

    The M modes go by their numbers in a plan: full power first, and off last.
    """

    limit_dba: np.ndarray  # [2, R]
    night_hours: tuple[float, float]
    sound_power_dba: np.ndarray  # [T, M, 8]
    usable: np.ndarray  # [T, M]

    @property
    def night_part(self) -> float:
        return (self.night_hours[1] - self.night_hours[0]) % 24 / 24


@dataclass(frozen=True, eq=False)
class Noise:
    """Receptors with their limits, and what carries the turbines' sound to them."""

    receptors: np.ndarray  # [R, 2]
    limit_dba: np.ndarray  # [R], the strictest of any period
    height_m: np.ndarray  # [R]
    names: tuple[str, ...] = field(compare=False)
    sound_power_dba: np.ndarray  # [T, 8], in `OCTAVES_HZ`
    ground: float
    """0 for water or paving, 1 for fields."""
    celsius: float
    humidity_percent: float
    pascal: float
    terrain: Terrain | None = None
    periods: Periods | None = None
    """Only if some of the layout's turbines have noise modes."""

    def shifted(self, offset: np.ndarray) -> "Noise":
        return replace(
            self, receptors=self.receptors + offset, terrain=self.terrain and self.terrain.shifted(offset)
        )


@dataclass(frozen=True)
class Rows:
    """Turbines stand on one family of parallel, evenly spaced lines, or where two families cross."""

    families: int
    least_gap_m: float
    tolerance_m: float
    bearing_deg: float | None
    """Of the first family, from grid north; None leaves it free."""
