"""The length of the farm's cables. A search goes by the estimate, and a final report by the routes."""

from typing import Self

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxwake.cables.estimate import CableEstimate, estimate_for
from jaxwake.core.arrays import Values
from jaxwake.core.errors import InputError
from jaxwake.core.objective import Objective
from jaxwake.core.problem import Problem


class CableLength(Objective):
    name, maximize, unit, label = "cable-length", False, "m", "Cable length (m)"
    report_key, measures_cables = "cable_length_m", True
    cables: CableEstimate

    def for_problem(self, problem: Problem) -> Self:
        if problem.collection is None:
            raise InputError(
                "the objective cable-length needs cables. Add --substation FILE or X,Y, and --string-size N."
            )
        return self.changed(cables=estimate_for(problem))

    def for_types(self, types: Values) -> Self:
        return self.changed(cables=self.cables.for_types(types))

    def __call__(self, xy: Array, mask: Array, turbine_gwh: Array) -> Array | np.ndarray:
        return self.cables.of(jnp.asarray(xy), mask).length_m

    def exact(self, xy: np.ndarray, mask: np.ndarray, turbine_gwh: np.ndarray) -> float:
        return float(self.cables.of(xy, mask).length_m)
