"""Noise as a search sees it: the part of each receptor's limit that a turbine takes, read from a table."""

from typing import NamedTuple

import jax
import numpy as np
import shapely

from jaxwake.case.depth import places_on
from jaxwake.constraints.iso9613 import intensity
from jaxwake.constraints.noise_levels import Sources, heard
from jaxwake.core.arrays import Numbers, Values
from jaxwake.core.problem import Problem
from jaxwake.core.siting import Noise
from jaxwake.core.terrain import Relief
from jaxwake.runtime.numerics import lookup

# A table has 128 steps for each doubling of the squared distance, so a float32's leading bits are its index.
_SHIFT, _NEAREST_M2, _FARTHEST_M2 = 16, np.float32(2**10), np.float32(2**42)
_FIRST, _LAST = (int(end.view(np.int32)) >> _SHIFT for end in (_NEAREST_M2, _FARTHEST_M2))
_KNOTS = (np.arange(_FIRST, _LAST + 2, dtype=np.int32) << _SHIFT).view(np.float32)
_SQUARED_M2 = _KNOTS.astype(float) - _NEAREST_M2
_MARGIN = 1e-4  # of a limit's intensity: more than the table and float32 can be off
_VECTOR = 16
_SAMPLED_PAIRS = 300_000  # of places and receptors, at which the table is checked in terrain


class _Hills(NamedTuple):
    """In terrain, the table is read at the distance on flat ground that has the same slant distance."""

    relief: Relief
    ground_m: np.ndarray  # [B]
    receptor_m: np.ndarray  # [B], above the ground
    hub_m: np.ndarray  # [N]

    def added_m2(self, slot: Values | int, x: Numbers, y: Numbers) -> Numbers:
        rise_m = self.relief.at(x, y)[..., None] - self.ground_m
        hub_m = x.__array_namespace__().asarray(self.hub_m)[slot][..., None]
        return rise_m * (rise_m + 2 * (hub_m - self.receptor_m))


class NoiseBudgets(NamedTuple):
    """The `SumLimits` of noise."""

    x: np.ndarray  # [B]
    y: np.ndarray
    weight: np.ndarray  # 1 over the intensity that the fixed turbines leave
    of_receptor: np.ndarray  # [B] and [N]: their sum is where a pair's table begins
    of_slot: np.ndarray
    level: np.ndarray  # the intensity is a straight line in the squared distance between two nodes
    slope: np.ndarray
    hills: _Hills | None

    @property
    def size(self) -> int:
        return len(self.x)

    def shares(self, slot: Values | int, x: Numbers, y: Numbers) -> Numbers:
        xp = x.__array_namespace__()
        squared = (x[..., None] - self.x) ** 2 + (y[..., None] - self.y) ** 2 + _NEAREST_M2
        if self.hills is not None:
            squared = xp.maximum(squared + self.hills.added_m2(slot, x, y), _NEAREST_M2)
        bits = (
            squared.astype(np.float32).view(np.int32)
            if xp is np
            else jax.lax.stop_gradient(squared).astype(np.float32).view(np.int32)
        )
        first = xp.asarray(self.of_slot)[slot][..., None]
        at = xp.clip(bits >> _SHIFT, _FIRST, _LAST) + self.of_receptor + first
        level, slope = (table[at] if xp is np else lookup(table, at) for table in (self.level, self.slope))
        return (level + slope * squared) * self.weight


def tabulated(noise: Noise, sources: Sources, kept: np.ndarray, weight: np.ndarray) -> NoiseBudgets:
    """For the receptors with the indices `kept`, whose intensities are multiplied by `weight`."""
    kinds, kind = np.unique(np.column_stack(sources), axis=0, return_inverse=True)
    heights, height = np.unique(noise.height_m[kept], return_inverse=True)
    power_dba, hub_m = kinds[:, None, None, :-1], kinds[:, None, None, -1]
    table = intensity(noise, power_dba, hub_m, heights[:, None], _SQUARED_M2)
    slope, (x, y), hills = np.diff(table) / np.diff(_SQUARED_M2), noise.receptors[kept].T, None
    if noise.terrain is not None:
        relief = noise.terrain.relief
        hills = _Hills(relief, relief.at(x, y), noise.height_m[kept], sources.hub_m)
    return NoiseBudgets(
        x,
        y,
        weight,
        (height * slope.shape[-1] - _FIRST).astype(np.int32),
        (kind.ravel() * slope[0].size).astype(np.int32),
        (table[..., :-1] - slope * _KNOTS[:-1]).ravel(),
        slope.ravel(),
        hills,
    )


def most_share(problem: Problem, noise: Noise, sources: Sources, room: np.ndarray) -> np.ndarray:
    """A bound [R] on the part of each receptor's room that a layout on the problem's ground could take."""
    assert problem.ground is not None and problem.count is not None
    kinds = np.unique(np.column_stack(sources), axis=0)[:, None, None]
    table = intensity(noise, kinds[..., :-1], kinds[..., -1], np.unique(noise.height_m)[:, None], _SQUARED_M2)
    loudest = np.maximum.accumulate(table.max(axis=(0, 1))[::-1])[::-1]
    # The k-th nearest turbine is at least as far off as k discs of the spacing reach.
    ground = shapely.STRtree(shapely.get_parts(problem.ground.area))
    points = shapely.points(noise.receptors + problem.origin)
    nearest = ground.query_nearest(points, return_distance=True, all_matches=False)[1]
    crowd = problem.spacing_m * (np.arange(1, problem.count[1] + 1) ** 0.5 - 1) / 2
    level_with_hub = 0 if noise.terrain is None else sources.hub_m.max() ** 2  # a receptor may be
    squared = np.maximum(nearest[:, None], crowd) ** 2 - level_with_hub
    return np.interp(squared, _SQUARED_M2, loudest).sum(axis=1) / room


def budgets_for(problem: Problem, noise: Noise, own: Sources, room: np.ndarray) -> NoiseBudgets:
    """Limits for only those receptors at which a layout on the problem's ground could be too loud."""
    assert problem.count is not None
    most, slots = most_share(problem, noise, own, room), np.arange(problem.count[1]) % len(own.hub_m)
    kept = np.argsort(-most)[: max((most > 0.99).sum(), 1)]
    kept = np.resize(kept, len(kept) + -len(kept) % _VECTOR)
    sources = Sources(own.power_dba[slots], own.hub_m[slots])
    budgets = tabulated(noise, sources, kept, (1 + _MARGIN) / room[kept])
    if noise.terrain is None:
        return budgets
    return budgets._replace(
        weight=budgets.weight * (1 + 2 * _too_low(problem, noise, sources, kept, budgets))
    )


def _too_low(
    problem: Problem, noise: Noise, sources: Sources, kept: np.ndarray, budgets: NoiseBudgets
) -> np.ndarray:
    """The most [B] by which a share is too low in terrain, as the ground damps by the distance on the map."""
    assert problem.ground is not None
    places = places_on(problem.ground.area) - problem.origin
    places = places[:: len(places) * len(kept) // _SAMPLED_PAIRS + 1]
    kinds = np.unique(budgets.of_slot, return_index=True)[1]
    slot = kinds[np.arange(len(places)) % len(kinds)]
    there = Sources(sources.power_dba[slot], sources.hub_m[slot])
    exact = heard(noise, there, places, noise.receptors[kept], noise.height_m[kept]) * budgets.weight
    # What is too loud by itself is never used, and what is faint adds next to nothing.
    return ((exact - budgets.shares(slot, *places.T)) / np.maximum(exact, 0.02)).max(
        0, where=exact < 1.1, initial=0
    )
