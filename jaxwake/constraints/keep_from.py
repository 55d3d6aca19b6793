"""Turbines keep a distance from points, lines and polygons, measured to their true shape."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Self

import jax.numpy as jnp
import numpy as np
import shapely
from jax import Array

from jaxwake.case.distances import has_no_unit, read_distance
from jaxwake.case.rule_inputs import Entry, RuleInputs
from jaxwake.core import siting
from jaxwake.core.errors import InputError, number_of
from jaxwake.core.keys import Key
from jaxwake.core.map_layers import Layer, Surroundings
from jaxwake.core.problem import Problem
from jaxwake.core.report import Number, Report
from jaxwake.core.rule import Breach, Rows, Rule
from jaxwake.core.site import FEASIBLE_M
from jaxwake.geometry.region import depth_in_polygons, depth_inside, edges_of
from jaxwake.geometry.setbacks import ground_within

KEYS = {
    "keep_from": Key(
        "DISTANCE:FILE",
        "Keep this far from points, lines or polygons, as 500:houses.csv.",
        python="Also a pair of a distance and shapely shapes or points, or a list of those.",
        adds=True,
        shapes="places",
    )
}


def _read(entry: Entry, problem: Problem, inputs: RuleInputs) -> siting.KeepFrom:
    number, location = entry.number, entry.location
    if number is None:
        raise InputError(f"{location}: put the distance before the file, as in 500:{entry.label}.")
    distance_m = np.array([read_distance(number, turbine, location) for turbine in problem.turbines])
    shapes, owners = inputs.projector.shapes(entry.features)
    kinds = np.bincount(shapely.get_dimensions(shapes), minlength=3)
    if has_no_unit(number) and (0 < distance_m[0] < 10 or (not distance_m[0] and kinds[:2].any())):
        inputs.messages.slip(f"{location}: {number} is in metres. Did you mean D, tip or km after it?")
    counts = zip(kinds.tolist(), ("point", "line", "polygon"), strict=True)
    counted = ", ".join(number_of(count, kind) for count, kind in counts if count)
    inputs.messages.note(f"turbines keep {distance_m.max():g} m from {entry.label}: {counted}.")
    inputs.warn_if_far(entry, shapes)
    names = tuple("".join(entry.features[owner].names[:1])[:60] for owner in owners)
    return siting.KeepFrom(shapes, distance_m, entry.label, names)


@dataclass(frozen=True)
class KeepFrom(Rule):
    things: siting.KeepFrom
    distance_m: np.ndarray  # [N or 1]
    number: int
    name, unit, in_region = "keep_from", "m", True
    left_out_as = "distances to keep"
    setting_types: ClassVar = {"keep_from": dict[str, Number]}

    @classmethod
    def read(cls, problem: Problem, inputs: RuleInputs) -> Problem:
        return replace(
            problem, keep_from=tuple(_read(one, problem, inputs) for one in inputs.entries["keep_from"])
        )

    @classmethod
    def of(cls, problem: Problem) -> list[Self]:
        types = problem.own_types
        return [cls(one, one.distance_m[types], number) for number, one in enumerate(problem.keep_from)]

    @property
    def words(self) -> str:
        return f"the {self.distance_m.max():g} m from {self.things.label}"

    def without(self, problem: Problem) -> Problem:
        return replace(problem, keep_from=tuple(np.delete(np.array(problem.keep_from), self.number)))

    @cached_property
    def _is_polygon(self) -> np.ndarray:
        return shapely.get_dimensions(self.things.shapes) == 2

    @cached_property
    def _polygons(self) -> shapely.Geometry:
        return shapely.union_all(self.things.shapes[self._is_polygon])

    def __call__(self, xy: Array, mask: Array, turbine_gwh: Array) -> Array:
        others, apart = self.things.shapes[~self._is_polygon], []
        if len(others):
            apart.append(jnp.abs(depth_inside(edges_of(others), *xy.T)))
        if self._is_polygon.any():
            apart.append(-depth_in_polygons(self._polygons, *xy.T))
        return self.distance_m.astype(xy.dtype) - jnp.stack(apart).min(axis=0)

    def exact(self, xy: np.ndarray, mask: np.ndarray, turbine_gwh: np.ndarray) -> np.ndarray:
        return self.distance_m - self._nearest(xy)[1]

    def _nearest(self, xy: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each turbine's nearest shape, and the distance to it; inside a polygon, minus the way out."""
        points, tree = shapely.points(xy), shapely.STRtree(self.things.shapes)
        (_, nearest), apart = tree.query_nearest(points, return_distance=True, all_matches=False)
        if (inside := (apart == 0) & self._is_polygon[nearest]).any():
            apart[inside] = -shapely.distance(self._polygons.boundary, points[inside])
        return nearest, apart

    def breaches(self, xy: np.ndarray) -> list[Breach]:
        nearest, apart = self._nearest(xy)
        label, amounts, found = self.things.label, self.distance_m - apart, []
        for index in np.flatnonzero(amounts > FEASIBLE_M).tolist():
            name = self.things.names[nearest[index]]
            where = "inside" if apart[index] < 0 else f"{apart[index]:,.1f} m from"
            found.append(Breach(index, amounts[index], f"{where} {name + ' of ' if name else ''}{label}"))
        return found

    def figures(self, xy: np.ndarray, origin: np.ndarray) -> dict[str, object]:
        return {"turbine_distance_m": {self.things.label: self._nearest(xy)[1].clip(min=0).tolist()}}

    def allowed(self, area: shapely.Geometry) -> shapely.Geometry:
        """With several types, all keep the longest of their distances."""
        return area.difference(ground_within(self.things.shapes, self.distance_m.max(), area))

    @classmethod
    def settings(cls, problem: Problem) -> dict[str, object]:
        return {
            "keep_from": {
                one.label: float(one.distance_m[problem.own_types].max()) for one in problem.keep_from
            }
        }

    @classmethod
    def setting_rows(cls, model: Mapping[str, Any]) -> Rows:
        return [
            ("Keep from", f"{metres:g} m, {label}") for label, metres in model.get("keep_from", {}).items()
        ]

    @classmethod
    def result_rows(cls, report: Report) -> Rows:
        distances = report.turbine_distance_m or {}
        return [("Nearest", f"{min(metres):,.1f} m to {label}") for label, metres in distances.items()]

    def site_layers(self, view: np.ndarray) -> list[Layer]:
        return [Surroundings(self.things.label, self.things.shapes, self.distance_m.min(), self.things.names)]
