"""What the net energy earns in a year."""

from typing import Self

import numpy as np
from jax import Array

from jaxwake.core.costs import net_part
from jaxwake.core.errors import InputError
from jaxwake.core.objective import Objective
from jaxwake.core.problem import Problem


class Revenue(Objective):
    """It values energy at the usual price. A search weights the wind by its prices, and a report is exact."""

    name, maximize, unit, label = "revenue", True, "a year", "Revenue a year"
    report_key, earns = "revenue", True
    per_gwh: float

    def for_problem(self, problem: Problem) -> Self:
        currency = problem.costs and problem.costs.currency
        return self.changed(per_gwh=per_gwh(problem, self.name), unit=f"{currency or ''} a year".strip())

    def __call__(self, xy: Array, mask: Array, turbine_gwh: Array) -> Array:
        return turbine_gwh.sum() * self.per_gwh

    def cost(self, count: np.ndarray) -> np.ndarray:
        return count**0


def per_gwh(problem: Problem, objective: str) -> float:
    """What a GWh after wakes earns at the usual price."""
    if problem.operation is None or problem.operation.usual_price is None:
        raise InputError(f"{objective} needs a price for a MWh. Add --price 80, or a file of prices by time.")
    if not problem.operation.usual_price:
        raise InputError(f"no price is above 0, so there is no {objective} to gain. Check the prices.")
    return 1e3 * problem.operation.usual_price * net_part(problem.losses)
