"""Turbines stand on the sites that the user gave."""

from dataclasses import dataclass
from typing import Self

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxwake.core.arrays import Values
from jaxwake.core.problem import Problem
from jaxwake.core.rule import UNUSED_MARGIN, Rule
from jaxwake.geometry.region import distance_to_nearest

_ROUNDING_M = 0.01


@dataclass(frozen=True)
class OnSites(Rule):
    points: np.ndarray  # [C, 2]
    name, unit, in_region = "sites", "m", True

    @classmethod
    def of(cls, problem: Problem) -> list[Self]:
        return [cls(problem.candidates.points)] if problem.candidates and problem.candidates.binding else []

    def __call__(self, xy: Values, mask: Values, turbine_gwh: Values) -> Values:
        apart = distance_to_nearest(xy, self.points, True)
        return apart * (apart > _ROUNDING_M)

    def margins(self, xy: Array, mask: Array) -> Array:
        return jnp.where(mask, distance_to_nearest(xy, self.points, True) - _ROUNDING_M, UNUSED_MARGIN)
