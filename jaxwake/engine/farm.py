"""A problem as the arrays that the kernels read."""

from dataclasses import replace
from typing import Any, NamedTuple

from jaxwake.core.registry import SUPERPOSITIONS
from jaxwake.core.wake import Blockage, Inflow, Superposition, Wake
from jaxwake.engine.curves import Curves
from jaxwake.engine.resource import SpatialWind
from jaxwake.runtime.numerics import pytree, static


class Rose(NamedTuple):
    """What differs by direction; every field is [D]."""

    east: Any  # the unit vector along which the wind blows
    north: Any
    weight: Any  # the direction's part of its sector; 0 for padding
    sector: Any


class Compass(NamedTuple):
    """A rose in even steps round the compass, for `windows.py`."""

    rose: Rose  # clockwise, with its gaps filled by directions of no weight
    slots: Any  # [D], where each of the farm's directions is in it; None if that is in its own place
    first: Any  # the bearing towards which its first wind blows, in radians
    slack: Any  # how far a direction, or the reverse of its opposite, may be from its even place
    winds: Any  # [2 or 4, L]: east and north; then those of the opposite directions, unless just reversed


class FixedTurbines(NamedTuple):
    """Fixed turbines; every field is [F]."""

    x: Any
    y: Any
    turbine_type: Any


class ScaledWeibull(NamedTuple):
    """Kusiak and Song's integral: mean power = frequency · Σ rise · P(waked speed > edge)."""

    frequency: Any  # [K]
    scale: Any
    shape: Any
    edges: Any  # [B]
    rise: Any  # [T, B], the step in power at each edge
    own_edge: Any = None  # [K]; see `energy.mean_of_edges`


@pytree
class Farm:
    wake: Wake
    sector_width: Any  # these three are passed on in each `Pair`
    edge_margin: Any
    softness: Any
    rose: Rose
    compass: Compass | None
    speeds: Any  # [S]
    climate: Any  # probability [S, K], a `resource.SpatialWind` or a ScaledWeibull
    curves: Curves
    radius: Any  # [T]
    wake_radius: Any
    hub_height: Any
    speed_up: Any  # the free wind at each type's hub over that in `speeds`, to which its curves are scaled
    turbine_types: Any  # [N], each slot's type; None if all are of the first
    fixed: FixedTurbines | None
    inflow: Inflow  # [T, W], at the sources under free thrust
    thrust_factor: Any  # [T, 1], in place of a separable wake's own, where `gain` has the rest; or None
    gain: Any  # [S]: the deficit at a speed is this times the total of the wake sums
    power_table: Any  # a fast path from `power_table.py`, or None
    gwh_per_kw: Any
    turbulence: Any  # [S, K], if the wake reads it
    blockage: Blockage | None
    cut_out: Any  # [T], in `speeds`
    superposition: Superposition = static()
    sectors: int = static()  # K
    local_thrust: bool = static()
    mirrored: bool = static()  # like turbines, and the second half of the rose is opposite the first
    coupled: bool = static(default=False)  # beyond the plain kernels; `local_thrust` is then set too
    free_inflow: bool = static(default=False)  # it is coupled, but its thrust is free
    turned: bool = static(default=False)  # the turbines' x and y are along and across each wind
    used_once: bool = static(default=False)  # so compiling quickly matters more than running quickly
    differentiated: bool = static(default=False)  # so every loop must be one that JAX can reverse
    general: bool = static(default=False)  # so JAX can differentiate it in any mode, and by any number

    @property
    def plan(self) -> "Farm":
        return self

    @property
    def upwind_first(self) -> bool:
        return self.local_thrust

    def planned(self, **changes: Any) -> "Farm":
        return replace(self, **changes)

    def with_rose(self, rose: Rose) -> "Farm":
        return replace(self, rose=rose, compass=None, mirrored=False)

    @property
    def members(self) -> list["Farm"]:
        """A farm for each of the wakes whose energies are averaged."""
        return [
            replace(self, wake=wake, superposition=SUPERPOSITIONS.load(rule)) if rule else self
            for wake, rule in self.wake.models
        ]

    @property
    def fixed_count(self) -> int:
        """F."""
        return 0 if self.fixed is None else len(self.fixed.x)

    @property
    def wind_is_spatial(self) -> bool:
        return isinstance(self.climate, SpatialWind)

    @property
    def sectors_are_linked(self) -> bool:
        return isinstance(self.climate, ScaledWeibull) and self.climate.own_edge is not None

    @property
    def wake_speeds(self) -> int:
        """W."""
        return self.inflow.ct.shape[1]
