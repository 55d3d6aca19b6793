"""The sound of all turbines together, fixed ones included, stays under each receptor's limit."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
import shapely

from jaxwake.constraints.iso9613 import PER_DB, intensity
from jaxwake.core import siting
from jaxwake.core.problem import Problem
from jaxwake.core.rule import Breach, Rule
from jaxwake.core.site import FEASIBLE_M
from jaxwake.runtime.numerics import lookup

# A table has 128 steps for each doubling of the squared distance, so a float32's leading bits are its index.
_SHIFT, _NEAREST_M2, _FARTHEST_M2 = 16, np.float32(2**10), np.float32(2**42)
_FIRST, _LAST = (int(end.view(np.int32)) >> _SHIFT for end in (_NEAREST_M2, _FARTHEST_M2))
_MARGIN = 1e-4  # of a limit's intensity: more than the table and float32 can be off
_VECTOR = 16
_PAIRS_AT_ONCE = 2**20


class Sources(NamedTuple):
    power_dba: np.ndarray  # [N or 1, 8]
    hub_m: np.ndarray


@dataclass(frozen=True)
class Noise(Rule):
    noise: siting.Noise
    own: Sources
    fixed: Sources
    fixed_points: np.ndarray
    name, unit = "noise", "dB"
    left_out_as = "noise limits"
    words = "the noise limit"

    @classmethod
    def of(cls, problem: Problem) -> list[Self]:
        if (noise := problem.noise) is None:
            return []
        fixed: Any
        hubs = np.array([turbine.hub_height_m for turbine in problem.turbines], float)
        points, fixed = (
            (np.zeros((0, 2)), []) if problem.fixed is None else (problem.fixed.points, problem.fixed.types)
        )
        sources = (Sources(noise.sound_power_dba[of], hubs[of]) for of in (list(problem.types or [0]), fixed))
        return [cls(noise, next(sources), next(sources), points)]

    def without(self, problem: Problem) -> Problem:
        return replace(problem, noise=None)

    def _heard(self, sources: Sources, xy: Any, places: np.ndarray, height_m: Any) -> Any:
        """The intensity [N, R] of each source at each place."""
        squared = sum((xy[:, axis, None] - places[:, axis].astype(xy.dtype)) ** 2 for axis in (0, 1))
        return intensity(self.noise, sources.power_dba[:, None], sources.hub_m[:, None], height_m, squared)

    def _at_receptors(self, sources: Sources, xy: Any) -> Any:
        return self._heard(sources, xy, self.noise.receptors, self.noise.height_m)

    def levels_dba(self, xy: np.ndarray, places: np.ndarray, height_m: Any) -> np.ndarray:
        """At any places [R, 2]."""
        parts = -(-len(places) * (len(xy) + len(self.fixed_points)) // _PAIRS_AT_ONCE)
        heights = np.broadcast_to(height_m, len(places))
        total = [
            self._heard(self.own, xy, *at).sum(axis=0)
            + self._heard(self.fixed, self.fixed_points, *at).sum(0)
            for at in zip(np.array_split(places, parts), np.array_split(heights, parts), strict=True)
        ]
        return np.log(np.maximum(np.concatenate(total), 1e-30)) / PER_DB

    def __call__(self, xy: Any, mask: Any, turbine_gwh: Any) -> Any:
        total = (self._at_receptors(self.own, xy) * mask[:, None]).sum(axis=0)
        total += self._at_receptors(self.fixed, jnp.asarray(self.fixed_points)).sum(axis=0)
        return (jnp.log(jnp.maximum(total, 1e-15)) / PER_DB - self.noise.limit_dba).max().astype(xy.dtype)

    def breaches(self, xy: np.ndarray) -> list[Breach]:
        """One for each receptor, under the turbine that is loudest there."""
        noise, found = self.noise, []
        levels = self.levels_dba(xy, noise.receptors, noise.height_m)
        for at in np.flatnonzero(levels > noise.limit_dba + FEASIBLE_M).tolist():
            loudest = int(self._heard(self.own, xy, noise.receptors[at, None], noise.height_m[at]).argmax())
            words = f"{levels[at]:.2f} dB(A) at {noise.names[at]}, whose limit is {noise.limit_dba[at]:g}"
            found.append(Breach(loudest, levels[at] - noise.limit_dba[at], words))
        return found

    def figures(self, xy: np.ndarray, origin: np.ndarray) -> dict[str, Any]:
        noise = self.noise
        listed = zip(noise.names, noise.limit_dba.tolist(), strict=True)
        return {
            "noise_dba": self.levels_dba(xy, noise.receptors, noise.height_m),
            "receptors": tuple({"name": name, "limit_dba": limit} for name, limit in listed),
        }

    def budgets(self, problem: Problem) -> "NoiseBudgets":
        """Those of the receptors whose limit a layout on the problem's ground could reach."""
        assert problem.ground is not None and problem.count is not None
        noise, nodes = self.noise, (np.arange(_FIRST, _LAST + 2, dtype=np.int32) << _SHIFT).view(np.float32)
        kinds, kind = np.unique(np.column_stack(self.own), axis=0, return_inverse=True)
        heights, height = np.unique(noise.height_m, return_inverse=True)
        squared = nodes.astype(float) - _NEAREST_M2
        table = intensity(
            noise, kinds[:, None, None, :-1], kinds[:, None, None, -1], heights[:, None], squared
        )
        slope = np.diff(table) / np.diff(squared)
        room = np.exp(PER_DB * noise.limit_dba) - self._at_receptors(self.fixed, self.fixed_points).sum(
            axis=0
        )
        weight = (1 + _MARGIN) / np.maximum(room, 1e-6)

        # The k-th nearest turbine is at least as far off as k discs of the spacing reach.
        ground = shapely.STRtree(shapely.get_parts(problem.ground.area))
        points = shapely.points(noise.receptors + problem.origin)
        nearest = ground.query_nearest(points, return_distance=True, all_matches=False)[1]
        crowd = problem.spacing_m * (np.arange(1, problem.count[1] + 1) ** 0.5 - 1) / 2
        loudest = np.maximum.accumulate(table.max(axis=(0, 1))[::-1])[::-1]
        most = weight * np.interp(np.maximum(nearest[:, None], crowd) ** 2, squared, loudest).sum(axis=1)
        kept = np.argsort(-most)[: max((most > 0.99).sum(), 1)]
        kept = np.resize(kept, len(kept) + -len(kept) % _VECTOR)
        return NoiseBudgets(
            noise.receptors[kept, 0],
            noise.receptors[kept, 1],
            weight[kept],
            (height[kept] * slope.shape[-1] - _FIRST).astype(np.int32),
            np.resize(kind * slope[0].size, problem.count[1]).astype(np.int32),
            (table[..., :-1] - slope * nodes[:-1]).ravel(),
            slope.ravel(),
        )


class NoiseBudgets(NamedTuple):
    """The optimizers' `Budgets`: the part of each receptor's limit that a turbine takes."""

    x: Any  # [B]
    y: Any
    weight: Any  # 1 over the intensity that the fixed turbines leave
    of_receptor: Any  # [B] and [N]: their sum is where a pair's table begins
    of_slot: Any
    level: Any  # the intensity is a straight line in the squared distance between two nodes
    slope: Any

    @property
    def size(self) -> int:
        return len(self.x)

    def shares(self, slot: Any, x: Any, y: Any) -> Any:
        xp = x.__array_namespace__()
        squared = (x[..., None] - self.x) ** 2 + (y[..., None] - self.y) ** 2 + _NEAREST_M2
        bits = (
            squared.astype(np.float32).view(np.int32)
            if xp is np
            else jax.lax.stop_gradient(squared).view(np.int32)
        )
        at = xp.clip(bits >> _SHIFT, _FIRST, _LAST) + self.of_receptor + self.of_slot[slot][..., None]
        level, slope = (table[at] if xp is np else lookup(table, at) for table in (self.level, self.slope))
        return (level + slope * squared) * self.weight
