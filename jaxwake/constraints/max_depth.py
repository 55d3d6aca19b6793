"""Turbines stand where the water is known, and no deeper than a limit."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np
import shapely

from jaxwake.case.distances import read_distance
from jaxwake.case.rule_inputs import RuleInputs
from jaxwake.core.arrays import Values
from jaxwake.core.depth import Depth
from jaxwake.core.errors import InputError
from jaxwake.core.keys import Key
from jaxwake.core.map_layers import Barred, Layer, nodes
from jaxwake.core.problem import Problem
from jaxwake.core.report import Number, Report
from jaxwake.core.rule import Breach, Rows, Rule
from jaxwake.core.site import FEASIBLE_M
from jaxwake.geometry.shallows import no_deeper_than

KEYS = {
    "max_depth": Key("M", "No turbine stands in deeper water, or where the depth is unknown.", sweeps=True)
}


@dataclass(frozen=True)
class MaxDepth(Rule):
    depth: Depth
    most_m: float
    name, unit, in_region = "max_depth", "m", True
    setting_types: ClassVar = {"max_depth_m": Number | None}

    @classmethod
    def read(cls, problem: Problem, inputs: RuleInputs) -> Problem:
        given, location = inputs.value("max_depth"), inputs.location("max_depth")
        if given is None:
            return problem
        if problem.depth is None:
            raise InputError(f"{location}: this needs the depths. Add --depth FILE.")
        if not (most_m := read_distance(given, None, location)):
            raise InputError(f"{location}: it should be above 0, such as 40.")
        return replace(problem, max_depth_m=most_m)

    @classmethod
    def of(cls, problem: Problem) -> list[Self]:
        return [cls(problem.depth, problem.max_depth_m)] if problem.depth and problem.max_depth_m else []

    @property
    def words(self) -> str:
        return f"the depth of at most {self.most_m:g} m"

    def without(self, problem: Problem) -> Problem:
        return replace(problem, max_depth_m=None)

    def __call__(self, xy: Values, mask: Values, turbine_gwh: Values) -> Values:
        return self._too_deep_m(xy)

    def _too_deep_m(self, xy: Values) -> Values:
        """An unknown depth counts as twice the limit."""
        depth, xp = self.depth.at(*xy.T), xy.__array_namespace__()
        return xp.where(xp.isnan(depth), self.most_m, depth - self.most_m)

    def breaches(self, xy: np.ndarray) -> list[Breach]:
        amounts, depths = np.asarray(self._too_deep_m(xy)), self.depth.at(*xy.T)
        words = ["the depth is unknown" if np.isnan(one) else f"{one:.1f} m deep" for one in depths]
        return [Breach(i, amounts[i], words[i]) for i in np.flatnonzero(amounts > FEASIBLE_M).tolist()]

    def allowed(self, area: shapely.Geometry) -> shapely.Geometry:
        return area.intersection(no_deeper_than(self.depth, self.most_m))

    @classmethod
    def settings(cls, problem: Problem) -> dict[str, object]:
        return {"max_depth_m": problem.max_depth_m}

    @classmethod
    def setting_rows(cls, model: Mapping[str, Any]) -> Rows:
        return [("Deepest allowed", f"{model['max_depth_m']:g} m")] if model.get("max_depth_m") else []

    @classmethod
    def result_rows(cls, report: Report) -> Rows:
        """The depths are shown also if they have no limit."""
        if report.turbine_depth_m is None:
            return []
        known, said = report.turbine_depth_m[~np.isnan(report.turbine_depth_m)], []
        if len(known):
            said.append(f"{known.min():.1f} to {known.max():.1f} m, {known.mean():.2f} m on average")
        if len(known) < report.count:
            said.append(f"unknown at {report.count - len(known)} turbines")
        return [("Depth", "; ".join(said))]

    def site_layers(self, view: np.ndarray) -> list[Layer]:
        unknown = ", or unknown" if np.isnan(self.depth.at(*nodes(view, 200))).any() else ""
        frame = shapely.box(*view.ravel())
        barred = frame.difference(self.allowed(frame))
        return [Barred(f"Over {self.most_m:g} m deep{unknown}", barred, "#1b4f8a", "\\\\\\")]
