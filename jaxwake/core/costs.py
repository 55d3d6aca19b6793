"""What a farm costs, and what is left of its energy: plain data."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from jaxwake.core.arrays import Numbers

Pairs = tuple[tuple[float, float], ...]


@dataclass(frozen=True)
class Costs:
    """In any one currency."""

    capital_per_turbine: float
    fixed: float
    yearly: float
    yearly_per_turbine: float
    discount_rate: float
    life_years: float
    cable_per_m: float | Pairs | None = None
    """One price, or rising pairs of the turbines that a cable carries and its price."""
    foundation_by_depth: Pairs | None = None
    """Rising depths with their costs, joined by straight lines. The last line goes on into deeper water."""

    @property
    def annuity(self) -> float:
        """The part of an investment that repays it, with interest, if it is paid every year."""
        rate, life = self.discount_rate, self.life_years
        return rate / -np.expm1(-life * np.log1p(rate)) if rate else 1 / life

    def a_year(self, count: Numbers, more_investment: Numbers | float = 0) -> Numbers:
        """Running costs, plus the annuity that repays the investment."""
        investment = self.fixed + self.capital_per_turbine * count + more_investment
        return self.annuity * investment + self.yearly + self.yearly_per_turbine * count

    def cable_prices(self, capacities: tuple[int, ...]) -> np.ndarray:
        """The price of a metre of each type of cable."""
        if not isinstance(self.cable_per_m, tuple):
            return np.full(len(capacities), self.cable_per_m or 0.0)
        carried, prices = np.transpose(self.cable_per_m)
        return prices[np.searchsorted(carried, capacities)]

    def foundation(self, depth_m: Numbers) -> Numbers:
        """The foundation's cost at each depth, in NumPy or JAX. An unknown depth gets the highest."""
        assert self.foundation_by_depth is not None
        xp, (depths, costs) = depth_m.__array_namespace__(), zip(*self.foundation_by_depth, strict=True)
        total = costs[0] + xp.zeros_like(depth_m)
        for low, high, rise in zip(depths, depths[1:], np.diff(costs).tolist(), strict=False):
            most = None if high == depths[-1] and rise > 0 else 1
            total += rise * xp.clip((xp.nan_to_num(depth_m) - low) / (high - low), 0, most)
        return xp.where(xp.isnan(depth_m), max(costs), total)

    def as_plain(self) -> dict[str, object]:
        """The costs as a mapping with the keys of a case file."""
        given = {key: value for key, value in vars(self).items() if value is not None}
        return {k: {f"{a:g}": b for a, b in v} if isinstance(v, tuple) else v for k, v in given.items()}


@dataclass(frozen=True, eq=False)
class Collection:
    """The substations, and the cables that may lead to them."""

    substations: np.ndarray  # [S, 2]
    capacities: tuple[int, ...]
    """The turbines that each type carries, rising."""
    given: tuple[np.ndarray, np.ndarray] | None = field(default=None, compare=False)
    """A layout [N, 2] with the routes that came with it: rows of two ends and a type."""
    given_names: tuple[str, ...] = field(default=(), compare=False)
    most_mw: tuple[float, ...] = field(default=(), compare=False)
    """What each substation takes, if a system says."""

    @property
    def names(self) -> list[str]:
        given = self.given_names or [""] * len(self.substations)
        return [name or f"Substation {number}" for number, name in enumerate(given, 1)]

    def shifted(self, offset: np.ndarray) -> "Collection":
        given = self.given and (self.given[0] + offset, self.given[1])
        return replace(self, substations=self.substations + offset, given=given)


def net_part(losses: dict[str, float] | None) -> float:
    """The fraction of the energy that is left after all the losses, which multiply."""
    return math.prod(1 - loss for loss in (losses or {}).values())
