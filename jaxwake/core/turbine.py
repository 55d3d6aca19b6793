"""A turbine type: its size and its power and thrust curves."""

from dataclasses import dataclass, field, replace

import numpy as np

NO_CUT_OUT = 100.0
"""The highest speed of a table (m/s). A power curve that runs this far never cuts out."""
SPEED_TOLERANCE = 1e-4
"""A speed this close to a table's end (m/s) is inside it, so rounding never stops a turbine."""
STOPS = ("stop", "stopped", "off")
"""The names of the mode that every turbine has, with neither power nor thrust."""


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

    def stretched(self, factor: float, until: float = np.inf) -> "Curve":
        """The curve with its speeds times a factor, except for those from `until` on."""
        stays = self.speeds >= until
        speeds = np.where(stays, self.speeds, self.speeds * factor)
        kept = stays | (speeds < until)
        return Curve(speeds[kept], self.values[kept], self.outside)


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

    def stretched(self, factor: float, until: float = np.inf) -> "CubicPower":
        cut_out = self.cut_out if self.cut_out >= until else self.cut_out * factor
        return CubicPower(self.cut_in * factor, self.rated_speed * factor, cut_out, self.rated_kw)


def as_table(curve: Curve | CubicPower | float) -> Curve:
    """The curve as a table. A cubic is sampled every 0.01 m/s, which errs by 2e-6 of rated power."""
    if isinstance(curve, Curve):
        return curve
    if isinstance(curve, CubicPower):
        speeds = np.append(np.arange(curve.cut_in, curve.rated_speed - 1e-6, 0.01), curve.rated_speed)
        rise = (speeds - curve.cut_in) / (curve.rated_speed - curve.cut_in)
        return Curve(np.append(speeds, curve.cut_out), curve.rated_kw * np.append(rise**3, 1))
    return Curve(np.array([0.0, 1.0]), np.full(2, curve), outside=curve)


def read(curve: Curve | CubicPower | float, speeds: np.ndarray) -> np.ndarray:
    """A curve at the given speeds, on the host in float64."""
    if isinstance(curve, CubicPower):
        rise = np.clip((speeds - curve.cut_in) / (curve.rated_speed - curve.cut_in), 0, 1)
        return np.where(speeds <= curve.cut_out + SPEED_TOLERANCE, curve.rated_kw * rise**3, 0)
    table = as_table(curve)
    running = (speeds >= table.span[0] - SPEED_TOLERANCE) & (speeds <= table.span[1] + SPEED_TOLERANCE)
    return np.where(running, np.interp(speeds, table.speeds, table.values), table.outside)


@dataclass(frozen=True, eq=False)
class Mode:
    """Another way to run a turbine, such as a quiet one. Its curves are for the site's air."""

    name: str
    power_kw: Curve | CubicPower
    ct: Curve | float
    sound_power: tuple[float, ...] | None = None
    """In dB(A), as it was given: the total, or the eight octave bands."""

    def stretched(self, factor: float, until: float = np.inf) -> "Mode":
        ct = self.ct.stretched(factor, until) if isinstance(self.ct, Curve) else self.ct
        return replace(self, power_kw=self.power_kw.stretched(factor, until), ct=ct)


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
    number: int = 0
    """Its place among the turbines that the user gave. One may serve at several hub heights."""
    speed_up: float = 1.0
    """The free wind at this hub over that of the problem's climate, which is at the first type's."""
    named_by_height: bool = field(default=False, compare=False)
    """Whether it is one of a list of hub heights, and so is called NAME@HEIGHT."""
    modes: tuple[Mode, ...] = ()
    """Besides its own curves, which are those of full power."""

    def in_mode(self, mode: Mode) -> "Turbine":
        return replace(self, power_kw=mode.power_kw, ct=mode.ct, modes=())

    @property
    def rated_mw(self) -> float:
        return self.power_kw.peak / 1000

    @property
    def name_at_height(self) -> str:
        return self.name if self.hub_height_m is None else f"{self.name}@{self.hub_height_m:g}"

    @property
    def option_name(self) -> str:
        """What results and layout files call it."""
        return self.name_at_height if self.named_by_height else self.name

    def stretched(self, factor: float, until: float = np.inf) -> "Turbine":
        ct = self.ct.stretched(factor, until) if isinstance(self.ct, Curve) else self.ct
        modes = tuple(mode.stretched(factor, until) for mode in self.modes)
        return replace(self, power_kw=self.power_kw.stretched(factor, until), ct=ct, modes=modes)

    def in_air(self, density_ratio: float, stall: bool) -> "Turbine":
        """The turbine in air this many times as dense as that of its curves, after IEC 61400-12-1."""
        power = self.power_kw
        if isinstance(power, CubicPower) and stall:
            return replace(self, power_kw=replace(power, rated_kw=power.rated_kw * density_ratio))
        if isinstance(power, CubicPower):
            return self.stretched(density_ratio ** (-1 / 3), power.cut_out)
        if stall:
            return replace(self, power_kw=replace(power, values=power.values * density_ratio))
        # A pitching turbine gives the same power at the same ρ·u³, but cuts out at the same speed.
        return self.stretched(density_ratio ** (-1 / 3), power.speeds[power.values > 0][-1])

    @property
    def wake_radius_m(self) -> float:
        radius = self.diameter_m / 2
        if not self.expanded_wake or isinstance(self.ct, Curve):
            return radius
        induction = (1 - np.sqrt(1 - self.ct)) / 2
        return float(radius * np.sqrt((1 - induction) / (1 - 2 * induction)))
