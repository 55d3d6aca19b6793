"""Turbines stand in straight rows. Which rows is not given: they are found for each layout."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, Self

import jax
import jax.numpy as jnp
import numpy as np
import shapely.affinity
from jax import Array

from jaxwake.core.problem import Problem
from jaxwake.core.rule import Breach, Rule
from jaxwake.core.siting import Rows
from jaxwake.geometry.lines import ROUNDING_M, Lines, lines_of
from jaxwake.geometry.rows import RowPatterns


@lru_cache(16)  # a report asks twice
def _found(rows: Rows, xy: bytes) -> list[Lines]:
    return lines_of(np.frombuffer(xy).reshape(-1, 2), rows)


@dataclass(frozen=True)
class InRows(Rule):
    rows: Rows
    name, unit, in_region = "rows", "m", True
    left_out_as = "rows"

    @classmethod
    def of(cls, problem: Problem) -> list[Self]:
        return [cls(problem.rows)] if problem.rows else []

    @property
    def words(self) -> str:
        return f"the rows at least {self.rows.least_gap_m:g} m apart"

    def without(self, problem: Problem) -> Problem:
        return replace(problem, rows=None)

    def _lines(self, xy: np.ndarray) -> list[Lines]:
        return _found(self.rows, np.asarray(xy, float).tobytes())

    def __call__(self, xy: Array, mask: Array, turbine_gwh: Array) -> Array:
        """The lines are found on the host. A gradient takes them as fixed."""

        def nearest(xy: np.ndarray, mask: np.ndarray) -> np.ndarray:
            """[families, N, 3]: the normal of each turbine's line, and how far that is from the origin."""
            xy, used = np.asarray(xy, float), np.asarray(mask) & np.isfinite(xy).all(axis=1)
            families = self._lines(xy[used] if used.any() else np.zeros((1, 2)))
            each = [np.broadcast_arrays(*one.normal, xy @ one.normal - one.off_m(xy)) for one in families]
            # Threads of JAX's own may not have float64 switched on, so two float32 carry each number.
            high = np.array(each, np.float32)
            return np.stack([high, np.array(each) - high]).astype(np.float32).swapaxes(2, 3)

        shape = jax.ShapeDtypeStruct((2, self.rows.families, len(xy), 3), np.float32)
        still = jax.lax.stop_gradient(xy).astype(np.float32)
        lines = (
            jax.pure_callback(nearest, shape, still, mask, vmap_method="sequential").astype(xy.dtype).sum(0)
        )
        return self._beyond(jnp.abs((lines[..., :2] * xy).sum(axis=-1) - lines[..., 2]).max(axis=0))

    def _beyond(self, off_m: Any) -> Any:
        return (off_m - self.rows.tolerance_m) * (off_m > self.rows.tolerance_m + ROUNDING_M)

    def breaches(self, xy: np.ndarray) -> list[Breach]:
        families = self._lines(xy)
        off = np.abs([lines.off_m(xy) for lines in families])
        amounts = self._beyond(off.max(axis=0))
        words = [f"off its row on {families[worst].bearing_deg:.1f}°" for worst in off.argmax(axis=0)]
        return [Breach(index, amounts[index], words[index]) for index in np.flatnonzero(amounts).tolist()]

    def figures(self, xy: np.ndarray, origin: np.ndarray) -> dict[str, Any]:
        return {
            "rows": tuple(
                {
                    "bearing_deg": lines.bearing_deg,
                    "gap_m": lines.gap_m,
                    "point": (origin + xy[0] - lines.off_m(xy[0]) * lines.normal).tolist(),
                }
                for lines in self._lines(xy)
            )
        }

    def parameterization(self, problem: Problem, margin_m: float, budgets: Any) -> RowPatterns:
        assert problem.ground is not None and problem.count is not None
        area = shapely.affinity.translate(problem.ground.area, *-problem.origin)
        spacing = problem.spacing.widened(2 * margin_m)
        return RowPatterns(self.rows, area, spacing, budgets, problem.count[1], margin_m)
