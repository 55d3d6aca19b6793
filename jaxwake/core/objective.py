"""What a search improves: energy, or a cost over it."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

ObjectiveName = Literal["aep", "cost-per-power", "lcoe"]


@dataclass(frozen=True)
class Costs:
    """In any one currency."""

    capital_per_turbine: float
    fixed: float
    yearly: float
    yearly_per_turbine: float
    discount_rate: float
    life_years: float

    def a_year(self, count: Any) -> Any:
        """Running costs, plus the annuity that repays the investment."""
        rate, life = self.discount_rate, self.life_years
        annuity = rate / -np.expm1(-life * np.log1p(rate)) if rate else 1 / life
        investment = self.fixed + self.capital_per_turbine * count
        return annuity * investment + self.yearly + self.yearly_per_turbine * count


@dataclass(frozen=True)
class Objective:
    name: ObjectiveName = "aep"
    costs: Costs | None = None
    min_capacity_factor: float = 0.0

    def cost(self, count: Any) -> Any:
        """What is spent on this many turbines; 1 where cost plays no part."""
        if self.name == "cost-per-power":
            return count * (2 + np.exp(-0.00174 * count**2)) / 3  # Mosetti et al. (1994)
        return self.costs.a_year(count) if self.name == "lcoe" and self.costs else np.ones_like(count)

    def value(self, power_kw: float, count: int, hours: float) -> float:
        """GWh a year, cost per kW, or currency per MWh."""
        if self.name == "aep":
            return power_kw * (hours / 1e6)
        output = power_kw if self.name == "cost-per-power" else power_kw * hours / 1e3
        return float(self.cost(count) / output) if output > 0 else np.inf
