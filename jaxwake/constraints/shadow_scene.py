"""One problem's receptors and turbines, for the exact count of shadow and for its smooth bound."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple, Self

import numpy as np

from jaxwake.constraints import shadow_estimate
from jaxwake.constraints.shadow_budgets import ShadowBudgets
from jaxwake.constraints.shadow_count import DAYS, Rotors, Shadow, shadows
from jaxwake.constraints.shadow_estimate import PERIODS
from jaxwake.constraints.shadow_inputs import RECEPTOR_M, Limit, Receptors
from jaxwake.constraints.shadow_stops import Stops, planned
from jaxwake.core.fingerprint import fingerprint
from jaxwake.core.problem import Fixed, Problem

_NEXT_TO_NOTHING = 0.01  # minutes


class Count(NamedTuple):
    """The exact shadow of one layout, at each receptor."""

    own: list[Shadow]
    days: np.ndarray  # [R, DAYS]: the minutes, with those of the fixed turbines


@dataclass(frozen=True, eq=False)
class Scene:
    """Two are equal if their contents are, so a problem's variants in other winds share their counts."""

    receptors: Receptors
    sizes: np.ndarray  # [3, T]: each type's hub height, radius and reach
    rated_kw: np.ndarray  # [T]
    types: np.ndarray  # [N or 1]
    fixed: Fixed

    @classmethod
    def of(cls, receptors: Receptors, problem: Problem) -> Self:
        rotors = [(turbine.hub_height_m, turbine.diameter_m / 2) for turbine in problem.turbines]
        sizes = np.vstack([np.array(rotors, float).T, receptors.reach_m])
        fixed = problem.fixed or Fixed(np.zeros((0, 2)), np.zeros(0, int))
        rated_kw = np.array([turbine.power_kw.peak for turbine in problem.turbines])
        return cls(receptors, sizes, rated_kw, np.array(problem.own_types), fixed)

    @cached_property
    def _checksum(self) -> str:
        return fingerprint(self)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Scene) and self._checksum == other._checksum

    def __hash__(self) -> int:
        return hash(self._checksum)

    def ground_m(self, xy: np.ndarray) -> np.ndarray:
        terrain = self.receptors.terrain
        return np.zeros(len(xy)) if terrain is None else terrain.relief.at(*np.asarray(xy, float).T)

    def points(self, xy: np.ndarray) -> np.ndarray:
        """[M, 3], for receptors at these places [M, 2]."""
        return np.column_stack([xy, self.ground_m(xy) + RECEPTOR_M])

    def rotors(self, xy: np.ndarray, types: np.ndarray) -> Rotors:
        hub_m, radius, reach = self.sizes[:, np.resize(types, len(xy))]
        return Rotors(xy[:, 0], xy[:, 1], self.ground_m(xy) + hub_m, radius, reach)

    def _shadows(self, xy: np.ndarray, types: np.ndarray) -> list[Shadow]:
        return shadows(self.receptors.place, self.points(self.receptors.xy), self.rotors(xy, types))

    @cached_property
    def from_fixed(self) -> list[Shadow]:
        return self._shadows(self.fixed.points, self.fixed.types)

    @cached_property
    def fixed_days(self) -> np.ndarray:
        """The minutes [R, DAYS] of the fixed turbines alone."""
        return np.array([one.by_day() for one in self.from_fixed])

    def count(self, xy: np.ndarray, mask: np.ndarray | None = None) -> Count:
        """Of the layout [N, 2], or of its used slots."""
        used = slice(None) if mask is None else mask
        types = np.resize(self.types, len(xy))[used]
        return _counted(self, np.asarray(xy, float)[used].tobytes(), tuple(types.tolist()))

    def stops(self, xy: np.ndarray, limit: Limit) -> Stops:
        return _planned(self, np.asarray(xy, float).tobytes(), limit)

    def allowed(self, limit: Limit) -> tuple[np.ndarray, np.ndarray]:
        """The minutes in the year [R] and on each day [R, DAYS] that all turbines together may give."""
        year, day = limit.minutes
        theirs = self.fixed_days if limit.no_more else np.zeros((len(self.receptors.xy), DAYS), int)
        return np.maximum(year, theirs.sum(axis=1)), np.maximum(day, theirs)

    def excess(self, limit: Limit, days: np.ndarray) -> np.ndarray:
        """The minutes [2, R] over the limit: in the year, and on the worst day."""
        year, each_day = self.allowed(limit)
        return np.array([days.sum(axis=1) - year, (days - each_day).max(axis=1)])

    def room(self, limit: Limit) -> np.ndarray:
        """The minutes [1 + PERIODS, R] that the fixed turbines leave, as `ShadowBudgets.minutes` counts."""
        year, each_day = self.allowed(limit)
        left, periods = each_day - self.fixed_days, shadow_estimate.periods_of_days(self.receptors.place)
        days = [left[:, periods == period].min(axis=1) + 1 for period in range(PERIODS)]
        return np.array([year - self.fixed_days.sum(axis=1), *days], float)

    def budgets(self, limit: Limit, slots: int, kept: np.ndarray) -> ShadowBudgets:
        """For the receptors with these indices."""
        receptors, types = self.receptors, np.resize(self.types, slots).astype(np.int32)
        return ShadowBudgets(
            self.points(receptors.xy[kept]).T,
            shadow_estimate.pole(receptors.place),
            receptors.terrain.relief if receptors.terrain else None,
            types,
            self.sizes[:, types],
            1 / np.maximum(self.room(limit)[:, kept], _NEXT_TO_NOTHING),
        )


@lru_cache(4)  # a report asks for the same layout's figures, breaches and stops
def _counted(scene: Scene, xy: bytes, types: tuple[int, ...]) -> Count:
    own = scene._shadows(np.frombuffer(xy).reshape(-1, 2), np.array(types, int))
    both = (Shadow(*map(np.append, ours, theirs)) for ours, theirs in zip(own, scene.from_fixed, strict=True))
    return Count(own, np.array([one.by_day() for one in both]))


@lru_cache(16)  # for all of a search's finalists
def _planned(scene: Scene, layout: bytes, limit: Limit) -> Stops:
    xy = np.frombuffer(layout).reshape(-1, 2)
    worth = scene.rated_kw[np.resize(scene.types, len(xy))]
    return planned(scene.count(xy).own, scene.from_fixed, limit.minutes, worth, scene.receptors.seasons)
