"""Turbines keep a distance from each other and from the fixed ones."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from jaxwake.core.objective import Constraint
from jaxwake.core.problem import Problem
from jaxwake.geometry.region import distance_to_nearest


@dataclass(frozen=True)
class Spacing(Constraint):
    least_m: float
    fixed: np.ndarray  # [F, 2]
    name, unit, in_region = "spacing", "m", True

    @classmethod
    def of(cls, problem: Problem) -> Self:
        return cls(problem.spacing_m, np.zeros((0, 2)) if problem.fixed is None else problem.fixed.points)

    def __call__(self, xy: Any, mask: Any, turbine_gwh: Any) -> Any:
        xp = xy.__array_namespace__()
        everyone, on = xp.concat([xy, self.fixed]), xp.concat([mask, np.ones(len(self.fixed), bool)])
        return self.least_m - distance_to_nearest(xy, everyone, on & ~xp.eye(len(xy), len(on), dtype=bool))
