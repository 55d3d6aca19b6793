"""Wind climates, and how their sectors are cut into directions."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from jaxwake.model.errors import InputError

Integration = Literal["bins", "scaled", "scaled-edges"]


@dataclass(frozen=True, eq=False)
class WeibullRose:
    """A Weibull distribution for each of K sectors; all arrays are [K]."""

    directions_deg: np.ndarray
    frequency: np.ndarray
    scale: np.ndarray
    shape: np.ndarray
    integration: Integration = "bins"
    speed_step: float = 1.0


@dataclass(frozen=True, eq=False)
class FrequencyTable:
    """The joint probability [K, S] of each direction and speed."""

    directions_deg: np.ndarray
    speeds: np.ndarray
    probability: np.ndarray


@dataclass(frozen=True, eq=False)
class ResourceGrid:
    """A Weibull rose at each node of an even grid; the three fields are [len(x), len(y), K]."""

    directions_deg: np.ndarray
    x: np.ndarray
    y: np.ndarray
    frequency: np.ndarray
    scale: np.ndarray
    shape: np.ndarray
    speed_step: float = 1.0

    def require_cover(self, points: np.ndarray, what: str) -> None:
        """Refuse points [N, 2] where the wind is not known."""
        low, high = (self.x[0], self.y[0]), (self.x[-1], self.y[-1])
        beyond = np.abs(points - np.clip(points, low, high)).max()
        if beyond > 1e-3:
            raise InputError(
                f"{what} reaches {beyond:,.1f} m beyond the resource grid (x {low[0]:.0f} to {high[0]:.0f}, "
                f"y {low[1]:.0f} to {high[1]:.0f}). Check the coordinates, or give a larger grid."
            )


Wind = WeibullRose | FrequencyTable | ResourceGrid


def sector_width_deg(directions_deg: np.ndarray) -> float:
    """The smallest step between directions, or 0 for a single one."""
    if len(directions_deg) == 1:
        return 0.0
    ordered = np.sort(directions_deg % 360)
    smallest = float(np.diff(ordered, append=ordered[0] + 360).min())
    # Directions are often printed rounded (22.5 as 22 or 23), which must not narrow the sectors.
    even = 360 / len(ordered)
    drift = ordered - even * np.arange(len(ordered))
    return even if np.ptp(drift) <= min(1.0, even / 5) else smallest


def slices_per_sector(directions_deg: np.ndarray, wanted: int | None) -> int:
    """How many slices of each sector give at least `wanted` directions around the compass."""
    if wanted is None:
        return 1
    return max(1, math.ceil(wanted * sector_width_deg(directions_deg) / 360 - 1e-9))


def refine(directions_deg: np.ndarray, slices: int) -> np.ndarray:
    """The middles [K · slices] of equal slices of each sector, sector by sector."""
    offsets = ((np.arange(slices) + 0.5) / slices - 0.5) * sector_width_deg(directions_deg)
    return (directions_deg[:, None] + offsets).ravel() % 360


def downwind(directions_deg: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """East and north parts of the unit vector along which wind from these compass directions blows."""
    angle = np.radians(directions_deg)
    return -np.sin(angle), -np.cos(angle)
