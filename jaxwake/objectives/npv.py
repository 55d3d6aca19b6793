"""The net present value: revenue less running costs over the farm's life, discounted, less the investment."""

from typing import Self

from jax import Array

from jaxwake.core.arrays import Values
from jaxwake.core.costs import Costs
from jaxwake.core.objective import Objective
from jaxwake.core.problem import Problem
from jaxwake.objectives.revenue import per_gwh
from jaxwake.objectives.spending import Spending, require_costs


class Npv(Objective):
    name, maximize, unit, label = "npv", True, "today", "Net present value"
    report_key, reads_costs, earns = "npv", True, True
    costs: Costs
    spending: Spending
    per_gwh: float

    @classmethod
    def of(cls, costs: Costs | None, hours: float) -> Self:
        require_costs(costs, cls.name)
        return super().of(costs, hours)

    def for_problem(self, problem: Problem) -> Self:
        unit = f"{self.costs.currency or ''} today".strip()
        return self.changed(spending=Spending.of(problem), per_gwh=per_gwh(problem, self.name), unit=unit)

    def for_types(self, types: Values) -> Self:
        return self.changed(spending=self.spending.for_types(types))

    def __call__(self, xy: Array, mask: Array, turbine_gwh: Array) -> Array:
        investment, yearly = self.spending(xy, mask)
        revenue = turbine_gwh.sum() * self.spending.after_cables(xy, mask) * self.per_gwh
        return (revenue - yearly) / self.costs.annuity - investment
