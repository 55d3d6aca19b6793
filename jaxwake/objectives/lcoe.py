"""The levelized cost of energy, over the energy that is left after all losses."""

from typing import Self

import numpy as np
from jax import Array

from jaxwake.core.arrays import Values
from jaxwake.core.costs import Costs, net_part
from jaxwake.core.objective import Objective
from jaxwake.core.problem import Problem
from jaxwake.objectives.spending import Spending, require_costs


class Lcoe(Objective):
    name, maximize, unit, label = "lcoe", False, "per MWh", "Cost per MWh"
    is_cost_of_energy = reads_costs = True
    costs: Costs
    spending: Spending
    net_part: float

    @classmethod
    def of(cls, costs: Costs | None, hours: float) -> Self:
        require_costs(costs, cls.name)
        return super().of(costs, hours)

    def for_problem(self, problem: Problem) -> "Lcoe":
        spending = Spending.of(problem)
        kind = Lcoe if spending.by_count_alone and not problem.choice else LcoeOfLayout
        own: dict[str, object] = {"spending": spending, "net_part": net_part(problem.losses)}
        if self.costs.currency:
            own["unit"] = f"{self.costs.currency} per MWh"
        return kind.of(self.costs, problem.hours).changed(**own)

    def for_types(self, types: Values) -> Self:
        return self.changed(spending=self.spending.for_types(types))

    def __call__(self, xy: Array, mask: Array, turbine_gwh: Array) -> Array:
        investment, yearly = self.spending(xy, mask)
        mwh = turbine_gwh.sum() * self.net_part * self.spending.after_cables(xy, mask) * 1e3
        return (self.costs.annuity * investment + yearly) / mwh

    def cost(self, count: np.ndarray) -> np.ndarray:
        investment, yearly = self.spending.of_count(count)
        return self.costs.annuity * investment + yearly


class LcoeOfLayout(Lcoe):
    """With costs that depend on more than the count: on where the turbines stand, or on their types."""

    name = "lcoe"
    cost = None  # type: ignore[assignment]
