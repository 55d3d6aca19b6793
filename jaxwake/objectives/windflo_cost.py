"""The cost of energy of the GECCO 2015 competition (Wilson et al. 2018), which also rewards a large farm."""

import math

from jax import Array

from jaxwake.core.arrays import Numbers
from jaxwake.core.objective import Objective

_TURBINE, _SUBSTATION, _YEARLY = 750_000.0, 8_000_000.0, 20_000.0
_TURBINES_FOR_A_SUBSTATION = 30
_ANNUITY = (1 - 1.03**-20) / 0.03
_KWH_FOR_A_KW = 15 * 8760  # its evaluator multiplies the mean power by the width of a sector


class WindfloCost(Objective):
    name, maximize, unit, label = "windflo-cost", False, "per kWh", "The competition's cost"
    hours: float

    def __call__(self, xy: Array, mask: Array, turbine_gwh: Array) -> Array:
        return self.cost(mask.sum()) / turbine_gwh.sum() + self.surcharge(mask.sum())

    def cost(self, count: Numbers) -> Numbers:
        investment = _TURBINE * count + _SUBSTATION * (count // _TURBINES_FOR_A_SUBSTATION)
        discount = 0.666667 + 0.333333 * math.e ** (-0.00174 * count**2)
        return (investment * discount + _YEARLY * count) / _ANNUITY / (_KWH_FOR_A_KW * 1e6 / self.hours)

    def surcharge(self, count: Numbers) -> Numbers:
        return 0.1 / count
