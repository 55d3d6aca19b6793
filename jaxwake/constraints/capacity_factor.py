"""A floor on the farm's capacity factor."""

from typing import Self

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxwake.core.arrays import Values
from jaxwake.core.problem import Problem
from jaxwake.core.rule import Rule


class CapacityFactor(Rule):
    rated_gwh: np.ndarray  # [T], a year at rated power
    types: Values  # [N or 1]
    floor: float
    name, unit = "min_capacity_factor", ""
    left_out_as = "the least capacity factor"

    def __init__(self, rated_gwh: np.ndarray, types: Values, floor: float) -> None:
        self.rated_gwh, self.types, self.floor = rated_gwh, types, floor

    @classmethod
    def of(cls, problem: Problem) -> list[Self]:
        rated_gwh = np.array([turbine.power_kw.peak for turbine in problem.turbines]) * problem.hours / 1e6
        floor = problem.min_capacity_factor
        return [cls(rated_gwh, np.array(problem.own_types), floor)] if floor else []

    def for_types(self, types: Values) -> Self:
        return self.changed(types=types)

    def __call__(self, xy: Array, mask: Array, turbine_gwh: Array) -> Array:
        rated_gwh = jnp.asarray(self.rated_gwh) if isinstance(self.types, Array) else self.rated_gwh
        return self.floor - turbine_gwh.sum() / (rated_gwh[self.types] * mask).sum()
