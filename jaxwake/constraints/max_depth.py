"""Turbines stand where the water is known, and no deeper than a limit."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import shapely

from jaxwake.core.depth import Depth
from jaxwake.core.problem import Problem
from jaxwake.core.rule import Breach, Rule
from jaxwake.core.site import FEASIBLE_M
from jaxwake.geometry.shallows import no_deeper_than


@dataclass(frozen=True)
class MaxDepth(Rule):
    depth: Depth
    most_m: float
    name, unit, in_region = "max_depth", "m", True

    @classmethod
    def of(cls, problem: Problem) -> list[Self]:
        return [cls(problem.depth, problem.max_depth_m)] if problem.depth and problem.max_depth_m else []

    @property
    def words(self) -> str:
        return f"the depth of at most {self.most_m:g} m"

    def without(self, problem: Problem) -> Problem:
        return replace(problem, max_depth_m=None)

    def __call__(self, xy: Any, mask: Any, turbine_gwh: Any) -> Any:
        """An unknown depth counts as twice the limit."""
        depth, xp = self.depth.at(*xy.T), xy.__array_namespace__()
        return xp.where(xp.isnan(depth), self.most_m, depth - self.most_m)

    def breaches(self, xy: np.ndarray) -> list[Breach]:
        amounts, depths = self(xy, None, None), self.depth.at(*xy.T)
        words = ["the depth is unknown" if np.isnan(one) else f"{one:.1f} m deep" for one in depths]
        return [Breach(i, amounts[i], words[i]) for i in np.flatnonzero(amounts > FEASIBLE_M).tolist()]

    def allowed(self, area: shapely.Geometry) -> shapely.Geometry:
        return area.intersection(no_deeper_than(self.depth, self.most_m))
