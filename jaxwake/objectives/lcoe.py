"""The levelized cost of energy, over the energy that is left after all losses."""

from typing import Self

import numpy as np
from jax import Array

from jaxwake.cables import estimate
from jaxwake.core.costs import Costs, net_part
from jaxwake.core.depth import Warp, interpolated
from jaxwake.core.errors import InputError
from jaxwake.core.objective import Objective
from jaxwake.core.problem import Problem


class Lcoe(Objective):
    name, maximize, unit, label = "lcoe", False, "per MWh", "Cost per MWh"
    is_cost_of_energy = True
    costs: Costs
    net_part: float = 1.0

    @classmethod
    def of(cls, costs: Costs | None, hours: float) -> Self:
        if costs is None:
            raise InputError(
                "lcoe needs costs. Add to the case file, for example: costs: {capital_per_turbine: 4e6, "
                "fixed: 1e7, yearly_per_turbine: 1e5, discount_rate: 0.06, life_years: 25}"
            )
        return super().of(costs, hours)

    def for_problem(self, problem: Problem) -> "Lcoe":
        own: dict[str, object] = {"net_part": net_part(problem.losses)}
        if not (problem.reads_cables or self.costs.foundation_by_depth):
            return self.changed(**own)
        centred = problem.centred()
        if centred.collection and problem.reads_cables:
            capacities = centred.collection.capacities
            price = float(estimate.shares(capacities) @ self.costs.cable_prices(capacities))
            own["cables"] = centred.collection.substations, float(capacities[-1]), price
        if centred.depth and self.costs.foundation_by_depth:
            own["seabed"] = centred.depth.metres, centred.depth.to_grid
        return LcoeByPlace.of(self.costs, problem.hours).changed(**own)

    def __call__(self, xy: Array, mask: Array, turbine_gwh: Array) -> Array:
        return self.costs.a_year(mask.sum(), self._by_place(xy, mask)) / (
            turbine_gwh.sum() * self.net_part * 1e3
        )

    def cost(self, count: np.ndarray) -> np.ndarray:
        return self.costs.a_year(count)

    def _by_place(self, xy: Array, mask: Array) -> Array | float:
        return 0


class LcoeByPlace(Lcoe):
    """With cables and foundations, whose cost depends on where the turbines stand."""

    name = "lcoe"
    cost = None  # type: ignore[assignment]
    cables: tuple[np.ndarray, float, float] | None = None
    """The substations, the turbines on a string, and the mean price of a metre."""
    seabed: tuple[np.ndarray, Warp] | None = None
    """The depths, and the way to their grid."""

    def _by_place(self, xy: Array, mask: Array) -> Array | float:
        investment: Array | float = 0
        if self.cables is not None:
            substations, string_size, price = self.cables
            investment += price * estimate.length_m(xy, mask, substations, string_size)
        if self.seabed is not None:
            metres, to_grid = self.seabed
            investment += (self.costs.foundation(interpolated(metres, *to_grid(*xy.T))) * mask).sum()
        return investment
