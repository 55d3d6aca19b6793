"""The cost for each kW of Mosetti et al. (1994), in which a large farm gets its turbines a third cheaper."""

import math

from jax import Array

from jaxwake.core.arrays import Numbers
from jaxwake.core.objective import Objective


class CostPerPower(Objective):
    name, maximize, unit, label = "cost-per-power", False, "per kW", "Cost per kW"
    hours: float

    def __call__(self, xy: Array, mask: Array, turbine_gwh: Array) -> Array:
        return self.cost(mask.sum()) / (turbine_gwh.sum() * 1e6 / self.hours)

    def cost(self, count: Numbers) -> Numbers:
        return count * (2 + math.e ** (-0.00174 * count**2)) / 3
