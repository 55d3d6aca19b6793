"""A turbine type: its size and its power and thrust curves."""

from dataclasses import dataclass

import numpy as np

NO_CUT_OUT = 100.0
"""The highest speed of a table (m/s). A power curve that runs this far never cuts out."""
SPEED_TOLERANCE = 1e-4
"""A speed this close to a table's end (m/s) is inside it, so rounding never stops a turbine."""


@dataclass(frozen=True, eq=False)
class Curve:
    """Values against wind speed, linear between points. A repeated speed is a step."""

    speeds: np.ndarray
    values: np.ndarray
    outside: float = 0.0

    @property
    def span(self) -> tuple[float, float]:
        return float(self.speeds[0]), float(self.speeds[-1])

    @property
    def peak(self) -> float:
        return float(self.values.max())


@dataclass(frozen=True)
class CubicPower:
    """Power that rises as ((u − cut-in) / (rated speed − cut-in))³ and is then rated."""

    cut_in: float
    rated_speed: float
    cut_out: float
    rated_kw: float

    @property
    def span(self) -> tuple[float, float]:
        return self.cut_in, self.cut_out

    @property
    def peak(self) -> float:
        return self.rated_kw


@dataclass(frozen=True, eq=False)
class Turbine:
    name: str
    diameter_m: float
    hub_height_m: float | None
    """May be unknown where nothing depends on it."""
    power_kw: Curve | CubicPower
    ct: Curve | float
    """A number holds at every speed."""
    expanded_wake: bool = False
    """The wake starts at Mosetti's expanded radius, not at the rotor's."""

    @property
    def wake_radius_m(self) -> float:
        radius = self.diameter_m / 2
        if not self.expanded_wake or isinstance(self.ct, Curve):
            return radius
        induction = (1 - np.sqrt(1 - self.ct)) / 2
        return float(radius * np.sqrt((1 - induction) / (1 - 2 * induction)))
