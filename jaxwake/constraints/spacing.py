"""Turbines keep a distance from each other and from the fixed ones. It may differ along and across a wind."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from jaxwake.core import spacing
from jaxwake.core.arrays import Values
from jaxwake.core.problem import Problem
from jaxwake.core.rule import Rule
from jaxwake.geometry.region import distance_to_nearest
from jaxwake.runtime.numerics import root


@dataclass(frozen=True)
class Spacing(Rule):
    spacing: spacing.Spacing
    fixed: np.ndarray  # [F, 2]
    fixed_factor: np.ndarray | float  # [F] or one number, on the spacing from each
    name, unit, in_region = "spacing", "m", True

    @classmethod
    def of(cls, problem: Problem) -> list[Self]:
        if problem.fixed is None:
            return [cls(problem.spacing, np.zeros((0, 2)), 1.0)]
        return [cls(problem.spacing, problem.fixed.points, problem.fixed.spacing_factor)]

    def __call__(self, xy: Values, mask: Values, turbine_gwh: Values) -> Values:
        """In an ellipse, how much further apart two turbines must be along the line that joins them."""
        xp = xy.__array_namespace__()
        least: np.ndarray | float = self.spacing.least_m
        everyone, on = xp.concat([xy, self.fixed]), xp.concat([mask, np.ones(len(self.fixed), bool)])
        counts = on & ~xp.eye(len(xy), len(on), dtype=bool)
        if (factor := np.broadcast_to(self.fixed_factor, len(self.fixed))).max(initial=1) > 1:
            least = least * np.append(np.ones(len(xy)), factor).astype(xy.dtype)
        elif self.spacing.is_round:
            return least - distance_to_nearest(xy, everyone, counts)
        dx, dy = (xy[:, axis, None] - everyone[:, axis] for axis in (0, 1))
        apart, squeezed = (
            (np.sqrt if xp is np else root)(sum((east * dx + north * dy) ** 2 for east, north in axes))
            for axes in (np.eye(2).tolist(), self.spacing.squeeze.tolist())
        )
        short = (least - squeezed) * xp.maximum(apart / xp.maximum(squeezed, 1e-9), 1)
        return xp.where(counts, short, -1e15).max(axis=1)
