"""The substations, and the cables that may lead to them: plain data."""

from dataclasses import dataclass, field, replace

import numpy as np

from jaxwake.core.costs import Costs

_OVERLOAD = 1.002  # the peak of a tabulated curve is often a little above the turbine's nameplate


@dataclass(frozen=True, eq=False)
class Collection:
    """The cable types are in rising order, and are rated either in turbines or in MW."""

    substations: np.ndarray  # [S, 2]
    """Empty if they are free."""
    capacities: tuple[int, ...]
    """The turbines that each type carries. Empty if the types are rated in MW."""
    given: tuple[np.ndarray, np.ndarray] | None = field(default=None, compare=False)
    """A layout [N, 2] with the routes that came with it: rows of two ends and a type."""
    given_names: tuple[str, ...] = field(default=(), compare=False)
    most_mw: tuple[float, ...] = field(default=(), compare=False)
    """What each substation takes, if a system says."""
    free: int = 0
    """How many substations are placed anew for each layout."""
    ratings_mw: tuple[float, ...] = ()
    string_size: int | None = None
    """The most turbines on a string, if that is limited besides `ratings_mw`."""
    per_m: tuple[float, ...] = ()
    """Each type's own price. If it is empty, the costs give the prices."""
    ohm_per_km: tuple[float, ...] = ()
    """Of one conductor of each type. If it is empty, no loss is worked out."""
    voltage_kv: float | None = None

    @property
    def names(self) -> list[str]:
        given = self.given_names or [""] * (self.free or len(self.substations))
        return [name or f"Substation {number}" for number, name in enumerate(given, 1)]

    @property
    def limits(self) -> np.ndarray:
        """The greatest load of each type, in the unit of `loads`."""
        return _OVERLOAD * np.array(self.ratings_mw) if self.ratings_mw else np.array(self.capacities, float)

    def loads(self, turbine_mw: np.ndarray) -> np.ndarray:
        """What turbines of these ratings each add to a cable's load: their MW, or 1."""
        return turbine_mw if self.ratings_mw else np.ones_like(turbine_mw)

    def carried(self, turbine_mw: float) -> np.ndarray:
        """How many turbines of this rating each type carries, which may be none."""
        if not self.ratings_mw:
            return np.array(self.capacities)
        return np.minimum(self.limits // turbine_mw, self.string_size or np.inf).astype(int)

    def prices(self, costs: Costs | None) -> np.ndarray | None:
        """The price of a metre of each type, if it is known."""
        if self.per_m:
            return np.array(self.per_m)
        if costs is None or costs.cable_per_m is None:
            return None
        if isinstance(costs.cable_per_m, tuple):
            return costs.cable_prices(self.capacities)
        return np.full(len(self.limits), costs.cable_per_m)

    def affects(self, costs: Costs | None) -> bool:
        """Whether the cables' length changes what the energy costs."""
        return bool(self.per_m or self.ohm_per_km or (costs and costs.cable_per_m))

    @property
    def loss_per_m(self) -> np.ndarray:
        """The MW that a metre of each type loses for each square of the MW that it carries.

        Three conductors lose 3·I²·R, and I = P / (√3·V) at a power factor of 1.
        """
        assert self.voltage_kv is not None
        return np.array(self.ohm_per_km) / 1000 / self.voltage_kv**2

    def at(self, substations: object) -> "Collection":
        """With its free substations at these points, as a report gives them."""
        if not self.free or substations is None:
            return self
        return replace(self, substations=np.array(substations, float), free=0)

    def shifted(self, offset: np.ndarray) -> "Collection":
        given = self.given and (self.given[0] + offset, self.given[1])
        return replace(self, substations=self.substations + offset, given=given)
