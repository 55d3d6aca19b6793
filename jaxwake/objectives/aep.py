"""Annual energy production, after wakes."""

import numpy as np
from jax import Array

from jaxwake.core.objective import Objective


class Aep(Objective):
    name, maximize, unit, label = "aep", True, "GWh", "Energy (GWh a year)"

    def __call__(self, xy: Array, mask: Array, turbine_gwh: Array) -> Array:
        return turbine_gwh.sum()

    def cost(self, count: np.ndarray) -> np.ndarray:
        return count**0
