"""Turbines stand where the ground's slope is known, and no steeper than a limit."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np
import shapely
from typing_extensions import TypedDict

from jaxwake.case.rule_inputs import RuleInputs
from jaxwake.core.arrays import Values
from jaxwake.core.depth import Depth
from jaxwake.core.errors import InputError, number_of
from jaxwake.core.keys import Key
from jaxwake.core.map_layers import Barred, Layer, nodes
from jaxwake.core.problem import Problem
from jaxwake.core.report import Number, Point, Report
from jaxwake.core.rule import Breach, Rows, Rule
from jaxwake.core.site import FEASIBLE_M, points_inside
from jaxwake.geometry.shallows import no_deeper_than

KEYS = {
    "max_slope": Key(
        "SLOPE",
        "No turbine stands on steeper ground, or where the slope is unknown: as 15deg or 25%.",
        sweeps=True,
    )
}
_NAME = "max_slope"
_SLOPE = r"\s*(\d+\.?\d*|\.\d+)\s*(?:(°|deg|degrees?)|(%|percent))?\s*"


class _Ground(TypedDict):
    source: str
    cell_m: Point


@dataclass(frozen=True, eq=False)
class Limit:
    slopes: Depth  # in degrees
    most_deg: float

    def shifted(self, offset: np.ndarray) -> Self:
        return replace(self, slopes=self.slopes.shifted(offset))


def _degrees(given: object, location: object) -> float:
    match = re.fullmatch(_SLOPE, str(given).lower())
    if not match:
        raise InputError(f"{location}: {given!r:.40} is no slope. Write it as 15deg or 25%.")
    number = float(match[1])
    of_percent = math.degrees(math.atan(number / 100))
    if not (match[2] or match[3]):
        raise InputError(
            f"{location}: give the unit, as {number:g}deg or {number:g}%. They differ: {number:g}% is "
            f"{of_percent:.1f}°."
        )
    if not 0 < (degrees := number if match[2] else of_percent) < 90:
        raise InputError(f"{location}: it should be above 0 and below 90°, such as 15deg or 25%.")
    return degrees


def _in_both_units(degrees: float) -> str:
    return f"{degrees:.4g}° ({100 * math.tan(math.radians(degrees)):.3g}%)"


@dataclass(frozen=True)
class MaxSlope(Rule):
    limit: Limit
    name, unit, in_region = _NAME, "°", True
    left_out_as = "the limit on slope"
    setting_types: ClassVar = {"max_slope_deg": Number, "terrain": _Ground}

    @classmethod
    def read(cls, problem: Problem, inputs: RuleInputs) -> Problem:
        given, location = inputs.value(_NAME), inputs.location(_NAME)
        if given is None or str(given).strip().lower() == "none":
            return problem
        most_deg = _degrees(given, location)
        if problem.terrain is None:
            raise InputError(f"{location}: this needs the ground's heights. Add --elevation FILE.")
        inputs.messages.note(
            f"slopes are those of {problem.terrain.source}, over cells of {_size(problem.terrain.cell_m)}. "
            "Smaller cells show steeper ground."
        )
        return problem.with_rule_data(_NAME, [Limit(problem.terrain.slopes, most_deg)])

    @classmethod
    def of(cls, problem: Problem) -> list[Self]:
        return [cls(limit) for limit in problem.rule_data.get(_NAME, ()) if isinstance(limit, Limit)]

    @property
    def words(self) -> str:
        return f"the slope of at most {_in_both_units(self.limit.most_deg)}"

    def without(self, problem: Problem) -> Problem:
        return problem.with_rule_data(_NAME, [])

    def __call__(self, xy: Values, mask: Values, turbine_gwh: Values) -> Values:
        """An unknown slope counts as twice the limit."""
        slope, xp = self.limit.slopes.at(*xy.T), xy.__array_namespace__()
        return xp.where(xp.isnan(slope), self.limit.most_deg, slope - self.limit.most_deg)

    def breaches(self, xy: np.ndarray) -> list[Breach]:
        amounts, slopes = np.asarray(self(xy, xy, xy)), self.limit.slopes.at(*xy.T)
        words = ["the slope is unknown" if np.isnan(one) else f"a slope of {one:.2f}°" for one in slopes]
        return [Breach(i, amounts[i], words[i]) for i in np.flatnonzero(amounts > FEASIBLE_M).tolist()]

    def allowed(self, area: shapely.Geometry) -> shapely.Geometry:
        under = self.limit.slopes.cut_to(np.reshape(area.bounds, (2, 2)))
        return area.intersection(no_deeper_than(under, self.limit.most_deg))

    @classmethod
    def settings(cls, problem: Problem) -> dict[str, object]:
        found: dict[str, object] = {}
        for rule in cls.of(problem):
            found["max_slope_deg"] = rule.limit.most_deg
        if (terrain := problem.terrain) is not None:
            found["terrain"] = _Ground(source=terrain.source, cell_m=list(terrain.cell_m))
        return found

    @classmethod
    def setting_rows(cls, model: Mapping[str, Any]) -> Rows:
        rows = []
        if ground := model.get("terrain"):
            rows.append(("Terrain", f"{ground['source']}, in cells of {_size(ground['cell_m'])}"))
        if most_deg := model.get("max_slope_deg"):
            rows.append(("Steepest allowed", _in_both_units(most_deg)))
        return rows

    @classmethod
    def result_rows(cls, report: Report) -> Rows:
        """The ground is described also if its slope has no limit."""
        if (heights := report.turbine_elevation_m) is None or (slopes := report.turbine_slope_deg) is None:
            return []
        said = []
        if not np.isnan(slopes).all():
            steepest = report.turbine_names[int(np.nanargmax(slopes))]
            said.append(f"{np.nanmin(heights):,.0f} to {np.nanmax(heights):,.0f} m above the sea")
            said.append(f"slopes up to {np.nanmax(slopes):.1f}° ({steepest})")
        if unknown := int(np.isnan(slopes).sum()):
            said.append(f"unknown at {number_of(unknown, 'turbine')}")
        return [("Ground", "; ".join(said))]

    def site_layers(self, view: np.ndarray) -> list[Layer]:
        slopes = self.limit.slopes
        if (mapped := shapely.box(*view.ravel()).intersection(slopes.outline)).is_empty:
            return []
        gaps = np.isnan(slopes.at(*(places := nodes(view, 200)))) & points_inside(mapped, *places)
        label = f"Steeper than {self.limit.most_deg:.3g}°{', or unknown' if gaps.any() else ''}"
        steep = mapped.buffer(-np.ptp(view, axis=0).max() / 500).difference(self.allowed(mapped))
        return [Barred(label, steep, "#a0401090", "\\\\\\\\")]


def _size(cell_m: tuple[float, float]) -> str:
    return " × ".join(dict.fromkeys(f"{side:.3g}" for side in cell_m)) + " m"
