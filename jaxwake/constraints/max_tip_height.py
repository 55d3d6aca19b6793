"""Blade tips stay under a height above the ground, in some polygons or on the whole site."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Self

import jax.numpy as jnp
import numpy as np
import shapely.affinity
from jax import Array

from jaxwake.case.distances import read_distance
from jaxwake.case.rule_inputs import Entry, RuleInputs
from jaxwake.core.arrays import Numbers, Values
from jaxwake.core.errors import InputError
from jaxwake.core.keys import Key
from jaxwake.core.map_layers import Barred, Layer
from jaxwake.core.model import Model
from jaxwake.core.problem import Problem
from jaxwake.core.report import Number
from jaxwake.core.rule import Breach, Rows, Rule
from jaxwake.core.site import FEASIBLE_M, points_inside
from jaxwake.geometry.region import depth_in_polygons, margin_m

KEYS = {
    "max_tip_height": Key(
        "M[:FILE]",
        "No taller turbine stands in these polygons, as 180:radar.geojson; with no file, on the whole site.",
        python="Also a pair of a height and shapely polygons, or a list of those.",
        sweeps=True,
        adds=True,
        shapes="exclusions",
        number_alone=True,
    )
}
_NAME, _SETTING = "max_tip_height", "max_tip_height_m"
_STYLES = ("#c2185b70", "x"), ("#00796b70", "+"), ("#5e35b170", ".."), ("#79554870", "o")
_RAMP_M = 1.0


@dataclass(frozen=True, eq=False)
class Zone:
    most_m: float
    polygons: shapely.Geometry | None  # None for the whole site
    label: str = field(compare=False)

    def shifted(self, offset: np.ndarray) -> Self:
        return replace(self, polygons=self.polygons and shapely.affinity.translate(self.polygons, *offset))

    def covers(self, ground: shapely.Geometry | None) -> bool:
        return self.polygons is None or (
            ground is not None and ground.area > 0 and self.polygons.covers(ground)
        )

    def inside_m(self, x: Numbers, y: Numbers) -> Numbers:
        """The distance to the polygons' outline; negative outside them. In NumPy or JAX."""
        assert self.polygons is not None
        if isinstance(x, Array):
            return depth_in_polygons(self.polygons, x, jnp.asarray(y))
        to_outline = shapely.distance(self.polygons.boundary, shapely.points(x, y))
        return np.where(points_inside(self.polygons, x, y), to_outline, -to_outline)


def _tips_m(problem: Problem) -> np.ndarray:
    """[N or 1]. Fixed turbines stand already, so the rule is not for them."""
    turbines = [problem.turbines[index] for index in problem.own_types]
    if any(turbine.hub_height_m is None for turbine in turbines):
        raise InputError("a limit on the tip height needs the hub's height. Add --hub-height METRES.")
    return np.array([(turbine.hub_height_m or 0) + turbine.diameter_m / 2 for turbine in turbines])


def _read_zone(entry: Entry, problem: Problem, inputs: RuleInputs) -> Zone:
    if entry.number is None:
        raise InputError(f"{entry.location}: put the height before the file, as in 180:{entry.label}.")
    if not (most_m := read_distance(entry.number, None, entry.location)):
        raise InputError(f"{entry.location}: the height should be above 0, such as 180.")
    zone = Zone(most_m, inputs.projector.outline(entry.features) if entry.features else None, entry.label)
    if zone.polygons is not None:
        inputs.warn_if_far(entry, zone.polygons)
    if (lowest_m := _tips_m(problem).min()) > most_m + FEASIBLE_M and zone.covers(inputs.ground):
        raise InputError(
            f"{entry.location}: no turbine could stand anywhere, as the lowest tip is {lowest_m:g} m high "
            f"and the limit of {most_m:g} m holds on the whole site. Lower --hub-height, or take a smaller "
            "turbine."
        )
    return zone


@dataclass(frozen=True)
class MaxTipHeight(Rule):
    """By itself, a limit that every turbine is under. Its subclasses are for limits that some exceed."""

    zone: Zone
    tips_m: np.ndarray  # [N or 1]
    number: int
    name, unit, in_region = _NAME, "m", True
    left_out_as = "limits on the tip height"
    setting_types: ClassVar = {_SETTING: dict[str, Number]}

    @classmethod
    def read(cls, problem: Problem, inputs: RuleInputs) -> Problem:
        return problem.with_rule_data(
            _NAME, [_read_zone(one, problem, inputs) for one in inputs.entries[_NAME]]
        )

    @staticmethod
    def zones(problem: Problem) -> list[Zone]:
        return [zone for zone in problem.rule_data.get(_NAME, ()) if isinstance(zone, Zone)]

    @classmethod
    def of(cls, problem: Problem) -> list["MaxTipHeight"]:
        found = []
        for number, zone in enumerate(cls.zones(problem)):
            too_tall = (tips_m := _tips_m(problem)) > zone.most_m + FEASIBLE_M
            closed = too_tall.all() or zone.covers(problem.site and problem.site.area)
            kind = cls if not too_tall.any() else _ClosedToAll if closed else _ClosedToSome
            found.append(kind(zone, tips_m, number))
        return found

    @property
    def _too_tall(self) -> np.ndarray:
        return self.tips_m > self.zone.most_m + FEASIBLE_M

    def __call__(self, xy: Values, mask: Values, turbine_gwh: Values) -> Values:
        """In polygons, the distance out of them; on the whole site, the height over the limit."""
        xp = xy.__array_namespace__()
        excess = xp.zeros_like(xy[:, 0]) + (self.tips_m - self.zone.most_m).astype(xy.dtype)
        if self.zone.polygons is None:
            return excess
        return xp.where(self._too_tall, self.zone.inside_m(*xy.T), xp.minimum(excess, 0))

    def breaches(self, xy: np.ndarray) -> list[Breach]:
        amounts, tips_m = np.asarray(self(xy, xy, xy)), np.broadcast_to(self.tips_m, len(xy))
        said = f"and {self.zone.label} allows {self.zone.most_m:g} m"
        return [
            Breach(index, amounts[index], f"its tip is {tips_m[index]:g} m high, {said}")
            for index in np.flatnonzero(amounts > FEASIBLE_M).tolist()
        ]

    @property
    def words(self) -> str:
        return f"the tip height of at most {self.zone.most_m:g} m for {self.zone.label}"

    def without(self, problem: Problem) -> Problem:
        zones = self.zones(problem)
        return problem.with_rule_data(_NAME, zones[: self.number] + zones[self.number + 1 :])

    @classmethod
    def settings(cls, problem: Problem) -> dict[str, object]:
        strictest_last = sorted(cls.zones(problem), key=lambda zone: -zone.most_m)
        return {_SETTING: {zone.label: zone.most_m for zone in strictest_last}} if strictest_last else {}

    @classmethod
    def setting_rows(cls, model: Mapping[str, Any]) -> Rows:
        return [
            ("Tip height", f"at most {most:g} m, {label}") for label, most in model.get(_SETTING, {}).items()
        ]

    def site_layers(self, view: np.ndarray) -> list[Layer]:
        if self.zone.polygons is None:
            return []
        style = _STYLES[self.number % len(_STYLES)]
        return [Barred(f"Tips up to {self.zone.most_m:g} m", self.zone.polygons, *style)]


class _ClosedToAll(MaxTipHeight):
    """Every turbine is too tall, or the zone is the whole site: the search leaves it out of its ground."""

    name = _NAME

    def allowed(self, area: shapely.Geometry) -> shapely.Geometry:
        return area.difference(self.zone.polygons or area)


class _ClosedToSome(MaxTipHeight):
    """The search keeps the taller turbines out as it keeps noise down, by a limit on a sum."""

    name, in_region = _NAME, False

    def budgets(self, problem: Problem) -> "_Intrusion":
        assert problem.ground is not None
        return _Intrusion(self.zone, self._too_tall.astype(np.int32), margin_m(problem.ground))


@dataclass(frozen=True)
class _Intrusion(Model):
    """One of `SumLimits`. A tall turbine's share rises from 0 just outside the zone to 1 at its outline."""

    zone: Zone
    of_slot: np.ndarray  # [N]: 1 for a turbine that is too tall
    margin_m: float
    size: ClassVar[int] = 1

    def shares(self, slot: Values | int, x: Numbers, y: Numbers) -> Numbers:
        share = (1 + (self.zone.inside_m(x, y) + self.margin_m) / _RAMP_M).clip(min=0)
        return (share * self.of_slot[slot]).astype(x.dtype)[..., None]
