"""A problem as the arrays that the kernels read (`Farm`), and the way in which they compute it (`Plan`)."""

from dataclasses import replace
from typing import Any, NamedTuple

from jax import Array

from jaxwake.core.registry import SUPERPOSITIONS
from jaxwake.core.wake import Blockage, Inflow, Superposition, Wake
from jaxwake.engine.curves import Curves
from jaxwake.engine.literature import ScaledWeibull
from jaxwake.engine.power_table import Polynomial, Tabulated
from jaxwake.engine.resource import SpatialWind
from jaxwake.engine.wake_map import WakeMap
from jaxwake.runtime.numerics import Numbers, pytree, sliced, static

Climate = Numbers | SpatialWind | ScaledWeibull
"""In the first case, the probability [S, K] of each speed and sector, which is the same everywhere."""


class Rose(NamedTuple):
    """The wind directions; every field is [D]."""

    east: Numbers  # the unit vector along which the wind blows
    north: Numbers
    weight: Numbers  # the direction's share of its sector; 0 for padding
    sector: Numbers


class Compass(NamedTuple):
    """A rose in even steps round the compass, for `windows.py`."""

    rose: Rose  # clockwise, with its gaps filled by directions of no weight
    slots: Numbers | None  # [D], the index in it of each of the farm's directions; None if they are in order
    first: Numbers  # the bearing towards which its first wind blows, in radians
    slack: Numbers  # how far a direction, or the reverse of its opposite, may be from its even place
    winds: Numbers  # [2 or 4, L]: east and north; then those of the opposite directions, unless just reversed


class Plateau(NamedTuple):
    """A range of speeds in which every type gives a constant power, for `plateau.py`."""

    ends: Numbers  # [2]
    kw: Numbers  # [T]
    ct: Numbers  # the highest thrust coefficient of any type in the range


class Waked(NamedTuple):
    """The effect of wakes at each turbine, [N, S, D, P]."""

    deficit: Array
    added: Array | None  # turbulence


class Turbines(NamedTuple):
    """Some turbines of a block of layouts. The fields broadcast against [N, W, D, P]."""

    x: Array
    y: Array
    on: Array | None  # 1 or 0; None if every slot is used
    turbine_type: Array | None  # None if all are of the first type
    background: Waked | None = None  # the sums before any of the farm's own wakes, for upwind-first kernels

    @property
    def type_index(self) -> Array | int:
        return 0 if self.turbine_type is None else self.turbine_type

    def pick(self, index: Array, count: int = 1) -> "Turbines":
        return sliced(self, index, count)


@pytree
class Plan:
    """How a farm's energy is computed. The precision is that of the farm's arrays."""

    edge_margin: Numbers  # by how many metres a search widens sharp wake edges
    softness: Array | None = None  # from 0 to 1, how much a gradient search blurs them
    power_table: Tabulated | Polynomial | None = None  # in place of the sum over speeds
    compass: Compass | None = None  # if the rose is fine enough for the kernels that work in windows
    plateau: Plateau | None = None  # if the faster speeds lie in one
    upwind_first: bool = static(default=False)  # turbines are resolved in order, as local thrust needs
    mirrored: bool = static(default=False)  # turbines are alike, and half the rose is opposite the other half
    turned: bool = static(default=False)  # x and y have been rotated to lie along and across each wind
    used_once: bool = static(default=False)  # compiling quickly matters more than running quickly
    differentiated: bool = static(
        default=False
    )  # for a gradient, so JAX must be able to reverse every kernel
    general: bool = static(default=False)  # plain JAX only, to be differentiated in any mode by any number


@pytree
class Farm:
    """The physics of a problem, and the `plan` for computing it. Turbine positions are not part of it."""

    # The wind
    rose: Rose
    sectors: int = static()  # K
    sector_width: Numbers  # the angle that one direction stands for, in radians
    speeds: Numbers  # [S]
    climate: Climate
    turbulence: Numbers | None  # [S, K], if the wake reads it
    gwh_per_kw: Numbers

    # The turbines
    curves: Curves
    radius: Numbers  # [T], as are the next four
    wake_radius: Numbers
    hub_height: Numbers
    speed_up: Numbers  # the free wind at the hub over that in `speeds`, to which the curves are scaled
    cut_out: Numbers  # in terms of `speeds`
    turbine_types: Numbers | None  # [N], each slot's type; None if all are of the first
    fixed: Turbines | None  # [F, 1, 1, 1]. They cast wakes, but their energy is not counted

    # The wakes
    wake: Wake
    superposition: Superposition = static()
    blockage: Blockage | None
    thrust_is_local: bool = static()  # a source's thrust follows its waked speed, not the free one
    coupled: bool = static()  # turbulence, blockage, a bell-shaped wake or a mean of wakes is involved
    inflow: Inflow  # [T, W], at the sources under free thrust
    thrust_factor: Numbers | None  # [T, 1], in place of a separable wake's own, if `gain` holds the rest
    gain: Numbers  # [S]: the deficit at a speed is this times the total of the wake sums

    plan: Plan
    wake_map: WakeMap | None = None  # in a search, the wakes of more neighbours than those in `fixed`

    def planned(self, **changes: Any) -> "Farm":
        """The same physics, with these changes to the plan."""
        return replace(self, plan=replace(self.plan, **changes))

    def with_rose(self, rose: Rose, mirrored: bool = False) -> "Farm":
        """The farm in other directions, which are usually some of its own."""
        return replace(self, rose=rose).planned(compass=None, mirrored=mirrored)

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
    def own_integral(self) -> ScaledWeibull | None:
        """The climate, if it integrates power over speed in its own way. Otherwise `speeds` are bins."""
        return self.climate if isinstance(self.climate, ScaledWeibull) else None

    @property
    def sectors_are_linked(self) -> bool:
        """Whether the power in one sector depends on the wakes in the next."""
        return self.own_integral is not None and self.own_integral.own_edge is not None

    @property
    def wake_speeds(self) -> int:
        """W."""
        return self.inflow.ct.shape[1]
