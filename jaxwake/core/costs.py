"""What a farm costs, and what is left of its energy: plain data."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from jaxwake.core.arrays import Numbers
from jaxwake.core.errors import InputError, some_of
from jaxwake.core.turbine import Turbine

Pairs = tuple[tuple[float, float], ...]
BY_TYPE = ("capital_per_turbine", "capital_per_mw", "tower_per_m", "yearly_per_turbine", "yearly_per_mw")
"""The prices that may differ by turbine type."""
_LEFT_OUT_IF_ZERO = ("capital_per_mw", "tower_per_m", "yearly_per_mw")


@dataclass(frozen=True)
class ByName:
    """A price for each turbine type, under its NAME or, for one of its towers, NAME@HEIGHT."""

    prices: tuple[tuple[str, float], ...]

    def of(self, turbine: Turbine) -> float | None:
        known = {name.casefold(): price for name, price in self.prices}
        return known.get(turbine.name_at_height.casefold(), known.get(turbine.name.casefold()))


class TurbinePrices(NamedTuple):
    """Each field has one amount for each turbine."""

    turbines: np.ndarray
    towers: np.ndarray
    yearly: np.ndarray


@dataclass(frozen=True)
class Costs:
    """In any one currency."""

    capital_per_turbine: float | ByName
    fixed: float
    yearly: float
    yearly_per_turbine: float | ByName
    discount_rate: float
    life_years: float
    cable_per_m: float | Pairs | None = None
    """One price, or rising pairs of the turbines that a cable carries and its price."""
    foundation_by_depth: Pairs | None = None
    """Rising depths with their costs, joined by straight lines. The last line goes on into deeper water."""
    capital_per_mw: float | ByName = 0.0
    yearly_per_mw: float | ByName = 0.0
    tower_per_m: float | ByName = 0.0
    """For each metre of hub height."""
    currency: str | None = field(default=None, compare=False)
    """Only a label."""

    @property
    def annuity(self) -> float:
        """The part of an investment that repays it, with interest, if it is paid every year."""
        rate, life = self.discount_rate, self.life_years
        return rate / -np.expm1(-life * np.log1p(rate)) if rate else 1 / life

    def of_turbines(self, turbines: Sequence[Turbine]) -> TurbinePrices:
        """What each of these turbines costs, wherever it stands."""
        price = {key: np.array([self._price(key, one) for one in turbines]) for key in BY_TYPE}
        rated_mw = np.array([one.rated_mw for one in turbines])
        hubs_m = np.array([one.hub_height_m or 0.0 for one in turbines])
        if (price["tower_per_m"] * (hubs_m == 0)).any():
            raise InputError("the cost tower_per_m needs the hub's height. Add --hub-height METRES.")
        return TurbinePrices(
            price["capital_per_turbine"] + price["capital_per_mw"] * rated_mw,
            price["tower_per_m"] * hubs_m,
            price["yearly_per_turbine"] + price["yearly_per_mw"] * rated_mw,
        )

    def _price(self, key: str, turbine: Turbine) -> float:
        given: float | ByName = getattr(self, key)
        if not isinstance(given, ByName):
            return given
        if (price := given.of(turbine)) is None:
            raise InputError(
                f"the cost {key} has no price for '{turbine.option_name[:60]}', only for "
                f"{some_of(name for name, _ in given.prices)}. Add one, or give one number for all types."
            )
        return price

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
        return {key: _plain(value) for key, value in given.items() if value or key not in _LEFT_OUT_IF_ZERO}


def _plain(value: object) -> object:
    if isinstance(value, ByName):
        return dict(value.prices)
    return {f"{key:g}": price for key, price in value} if isinstance(value, tuple) else value


def net_part(losses: dict[str, float] | None) -> float:
    """The fraction of the energy that is left after all the losses, which multiply."""
    return math.prod(1 - loss for loss in (losses or {}).values())
