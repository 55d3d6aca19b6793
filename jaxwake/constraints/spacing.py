"""Turbines keep a distance from each other and from the fixed ones. It may differ along and across a wind."""

from dataclasses import dataclass
from typing import Self

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxwake.core import spacing
from jaxwake.core.arrays import Values
from jaxwake.core.problem import Problem
from jaxwake.core.rule import UNUSED_MARGIN, Breach, Rule
from jaxwake.core.site import FEASIBLE_M
from jaxwake.geometry.region import distance_to_nearest
from jaxwake.runtime.numerics import root


@dataclass(frozen=True)
class Spacing(Rule):
    spacing: spacing.Spacing
    fixed: np.ndarray  # [F, 2]
    fixed_factor: np.ndarray | float  # [F] or one number, on the spacing from each
    own_m: np.ndarray | None = None
    """[N]: each turbine's own least spacing, if that is not the same for all."""
    name, unit, in_region = "spacing", "m", True

    @classmethod
    def of(cls, problem: Problem) -> list[Self]:
        own_m, fixed = None, problem.fixed
        if problem.clearances is not None and problem.types is not None:
            own_m = problem.clearances.spacing_m[problem.own_types]
            own_m = None if (own_m == problem.spacing_m).all() else own_m
        if fixed is None:
            return [cls(problem.spacing, np.zeros((0, 2)), 1.0, own_m)]
        factor = fixed.spacing_factor
        if problem.clearances is not None and own_m is not None:
            factor = problem.clearances.spacing_m[fixed.types] / problem.spacing_m
        return [cls(problem.spacing, fixed.points, factor, own_m)]

    def __call__(self, xy: Values, mask: Values, turbine_gwh: Values) -> Values:
        xp = xy.__array_namespace__()
        everyone, on = self._with_fixed(xy, mask)
        counts = on & ~xp.eye(len(xy), len(on), dtype=bool)
        if self.spacing.is_round and self.own_m is None and np.max(self.fixed_factor, initial=1) <= 1:
            return self.spacing.least_m - distance_to_nearest(xy, everyone, counts)
        dx, dy = (xy[:, axis, None] - everyone[:, axis] for axis in (0, 1))
        return xp.where(counts, self._short(dx, dy, self._least(xy)), -1e15).max(axis=1)

    def breaches(self, xy: np.ndarray) -> list[Breach]:
        """Each says which turbine is most in the way."""
        mask = np.ones(len(xy), bool)
        amounts, everyone = self.exact(xy, mask, np.zeros(len(xy))), self._with_fixed(xy, mask)[0]
        least, found = np.broadcast_to(self._least(xy), (len(xy), len(everyone))), []
        for index in np.flatnonzero(amounts > FEASIBLE_M).tolist():
            dx, dy = (xy[index] - everyone).T
            short = np.where(np.arange(len(everyone)) == index, -np.inf, self._short(dx, dy, least[index]))
            other = int(short.argmax())
            apart = f"{np.hypot(dx[other], dy[other]):,.1f} m from"
            if other < len(xy):
                found.append(Breach(index, amounts[index], apart, other))
            else:
                found.append(Breach(index, amounts[index], f"{apart} a fixed turbine"))
        return found

    def margins(self, xy: Array, mask: Array) -> Array:
        """One for each pair, in the order of `np.triu_indices(N, 1, N + F)`."""
        everyone, on = self._with_fixed(xy, mask)
        first, second = np.triu_indices(len(xy), 1, len(on))
        dx, dy = (everyone[first] - everyone[second]).T
        short = self._short(dx, dy, np.broadcast_to(self._least(xy), (len(xy), len(on)))[first, second])
        return jnp.where(on[first] & on[second], short, UNUSED_MARGIN)

    def _with_fixed(self, xy: Values, mask: Values) -> tuple[Values, Values]:
        xp = xy.__array_namespace__()
        return xp.concat([xy, self.fixed]), xp.concat([mask, np.ones(len(self.fixed), bool)])

    def _least(self, xy: Values) -> np.ndarray:
        """The spacing [N or 1, N + F] of each pair."""
        from_fixed = self.spacing.least_m * np.broadcast_to(self.fixed_factor, len(self.fixed))
        if self.own_m is None:
            return np.append(np.full(len(xy), self.spacing.least_m), from_fixed)[None].astype(xy.dtype)
        return np.maximum(self.own_m[:, None], np.append(self.own_m, from_fixed)).astype(xy.dtype)

    def _short(self, dx: Values, dy: Values, least: np.ndarray) -> Values:
        """How much further apart two turbines must be along the line that joins them."""
        xp = dx.__array_namespace__()
        apart, squeezed = (
            (np.sqrt if xp is np else root)(sum((east * dx + north * dy) ** 2 for east, north in axes))
            for axes in (np.eye(2).tolist(), self.spacing.squeeze.tolist())
        )
        if self.spacing.is_round:
            return least - apart
        return (least - squeezed) * xp.maximum(apart / xp.maximum(squeezed, 1e-9), 1)
