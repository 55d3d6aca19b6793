"""How far apart turbines must stand: a circle round each, or an ellipse."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely
import shapely.affinity

from jaxwake.core.site import FEASIBLE_M, Site, buffered, distances


@dataclass(frozen=True)
class Spacing:
    along_m: float
    across_m: float
    bearing_deg: float = 0.0
    """Of `along_m`, from grid north."""

    def __str__(self) -> str:
        if self.is_round:
            return f"{self.along_m:g} m"
        return f"{self.along_m:g} m along {self.bearing_deg:.4g}° and {self.across_m:g} m across"

    @property
    def is_round(self) -> bool:
        return self.along_m == self.across_m

    @property
    def least_m(self) -> float:
        return min(self.along_m, self.across_m)

    @property
    def squeeze(self) -> np.ndarray:
        """The matrix [2, 2] that makes the ellipse a circle of `least_m`."""
        if self.is_round:
            return np.eye(2)
        east, north = unit_vector(self.bearing_deg)
        return self.least_m * np.array([[east, north], [north, -east]]) / [[self.along_m], [self.across_m]]

    def widened(self, metres: float) -> "Spacing":
        return Spacing(self.along_m + metres, self.across_m + metres, self.bearing_deg)

    def scaled_to(self, least_m: float) -> "Spacing":
        """The same shape in another size."""
        if self.is_round:
            return Spacing(least_m, least_m)
        along_m, across_m = (least_m * (one / self.least_m) for one in (self.along_m, self.across_m))
        return Spacing(along_m, across_m, self.bearing_deg)

    def squeezed(self, points: np.ndarray) -> np.ndarray:
        return points if self.is_round else points @ self.squeeze.T

    def too_close(self, points: np.ndarray) -> np.ndarray:
        """Whether each pair [C, C] of the points breaks the spacing."""
        return distances(self.squeezed(points)) < self.least_m - FEASIBLE_M / 2

    def most_turbines(self, site: Site) -> float:
        """A count that no feasible layout exceeds."""
        if not self.is_round:
            site = Site(shapely.affinity.affine_transform(site.area, [*self.squeeze.ravel(), 0, 0]))
        return 0 if site.area.is_empty else site.most_turbines(self.least_m)

    def around(self, points: np.ndarray, factor: np.ndarray | float = 1.0) -> np.ndarray:
        """Polygons that cover the ground which turbines at these points [F, 2] take."""
        discs = buffered(shapely.points(self.squeezed(points)), self.least_m * factor)
        back = np.linalg.inv(self.squeeze).T
        return discs if self.is_round else shapely.transform(discs, lambda corners: corners @ back)


class Clearances(NamedTuple):
    """The distances that each turbine type keeps, as `D` and `tip` differ by type. Each field is [T]."""

    spacing_m: np.ndarray
    """The least in any direction. Two turbines keep the longer of their spacings."""
    setback_m: np.ndarray


def unit_vector(bearing_deg: float) -> np.ndarray:
    """The east and north parts of a bearing."""
    return np.array([np.sin(np.radians(bearing_deg)), np.cos(np.radians(bearing_deg))])
