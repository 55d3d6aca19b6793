"""A floor on the farm's capacity factor."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from jax import Array

from jaxwake.core.problem import Problem
from jaxwake.core.rule import Rule


@dataclass(frozen=True)
class CapacityFactor(Rule):
    rated_gwh: np.ndarray  # [N or 1], a year at rated power
    floor: float = 0.0
    name, unit = "min_capacity_factor", ""
    left_out_as = "the least capacity factor"

    @classmethod
    def of(cls, problem: Problem) -> list[Self]:
        rated_kw = np.array([problem.turbines[index].power_kw.peak for index in problem.own_types])
        floor = problem.min_capacity_factor
        return [cls(rated_kw * problem.hours / 1e6, floor)] if floor else []

    def __call__(self, xy: Array, mask: Array, turbine_gwh: Array) -> Array:
        return self.floor - turbine_gwh.sum() / (self.rated_gwh * mask).sum()
