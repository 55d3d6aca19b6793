"""The levelized cost of energy."""

from typing import Self

from jax import Array

from jaxwake.core.errors import InputError
from jaxwake.core.objective import Costs, Objective


class Lcoe(Objective):
    name, maximize, unit, label = "lcoe", False, "per MWh", "Cost per MWh"
    costs: Costs

    @classmethod
    def of(cls, costs: Costs | None, hours: float) -> Self:
        if costs is None:
            raise InputError(
                "lcoe needs costs. Add to the case file, for example: costs: {capital_per_turbine: 4e6, "
                "fixed: 1e7, yearly_per_turbine: 1e5, discount_rate: 0.06, life_years: 25}"
            )
        return super().of(costs, hours)

    def __call__(self, xy: Array, mask: Array, turbine_gwh: Array) -> Array:
        return self.cost(mask.sum()) / (turbine_gwh.sum() * 1e3)

    def cost(self, count: Array) -> Array:
        return self.costs.a_year(count)
