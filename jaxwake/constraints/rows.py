"""Turbines stand in straight rows. Which rows is not given: they are found for each layout."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, ClassVar, Self

import jax
import jax.numpy as jnp
import numpy as np
import shapely.affinity
from jax import Array
from typing_extensions import TypedDict

from jaxwake.cables.substations import likely_places
from jaxwake.case.rule_inputs import RuleInputs
from jaxwake.case.spacing import longest
from jaxwake.core import siting
from jaxwake.core.arrays import Numbers
from jaxwake.core.errors import InputError
from jaxwake.core.keys import Key
from jaxwake.core.map_layers import Guides, Layer
from jaxwake.core.problem import Problem
from jaxwake.core.report import Count, Number, Report
from jaxwake.core.rule import UNUSED_MARGIN, Breach, Rows, Rule, SumLimits
from jaxwake.core.spacing import unit_vector
from jaxwake.geometry.lines import ROUNDING_M, Lines, lines_of
from jaxwake.geometry.rows import RowPatterns

KEYS = {
    "rows": Key(
        "1|2",
        "Turbines stand on one family of straight rows, or where two families cross.",
        sweeps=True,
        within=(0, 2),
    ),
    "row_gap": Key("DISTANCE", "The least between two rows.", sweeps=True),
    "row_bearing": Key(
        "DEG",
        "Of the first family, from grid north; else the search chooses.",
        sweeps=True,
        within=(-360.0, 360.0),
    ),
    "row_tolerance": Key("DISTANCE", "How far a turbine may leave its row.", sweeps=True),
}
_GAP_IN_TOLERANCES = 6


class _Settings(TypedDict):
    families: Count
    least_gap_m: Number
    tolerance_m: Number
    bearing_deg: Number | None


def _gap_and_tolerance_m(problem: Problem, inputs: RuleInputs) -> tuple[float, float]:
    turbines, location = [problem.turbines[index] for index in set(problem.own_types)], inputs.location
    tolerance_m = longest(inputs.value("row_tolerance") or 0, turbines, location("row_tolerance"))
    rotor_m = max(turbine.diameter_m for turbine in turbines)
    if inputs.value("row_gap") is None:
        gap_m = max(problem.spacing_m, rotor_m, _GAP_IN_TOLERANCES * tolerance_m)
        inputs.messages.note(f"rows are at least {gap_m:g} m apart; --row-gap sets that.")
    elif (gap_m := longest(inputs.value("row_gap"), turbines, location("row_gap"))) < rotor_m / 2:
        raise InputError(
            f"{location('row_gap')}: {gap_m:g} m is less than a blade's length. End it in D or km."
        )
    if tolerance_m >= gap_m / 2:
        raise InputError(
            f"{location('row_tolerance')}: within {tolerance_m:g} m of lines {gap_m:g} m apart lies all the "
            "ground. Lower it, or raise --row-gap."
        )
    if tolerance_m > gap_m / _GAP_IN_TOLERANCES:
        inputs.messages.note(
            "a search lets a turbine leave its line by a sixth of the gap at most, so that rows stay rows."
        )
    return gap_m, tolerance_m


@lru_cache(16)  # a report asks twice
def _found(rows: siting.Rows, xy: bytes) -> list[Lines]:
    return lines_of(np.frombuffer(xy).reshape(-1, 2), rows)


@dataclass(frozen=True)
class InRows(Rule):
    rows: siting.Rows
    name, unit, in_region = "rows", "m", True
    left_out_as = "rows"
    setting_types: ClassVar = {"rows": _Settings | None}

    @classmethod
    def read(cls, problem: Problem, inputs: RuleInputs) -> Problem:
        families, bearing_deg = inputs.value("rows"), inputs.value("row_bearing")
        if families is None and (stray := [key for key in KEYS if inputs.value(key) is not None]):
            raise InputError(f"{inputs.location(stray[0])}: this needs rows. Add --rows 1 or --rows 2.")
        if not families:
            return problem
        if inputs.value("sites") is not None:
            raise InputError(
                f"{inputs.location('rows')}: given sites leave no rows to choose. "
                "Leave out --sites or --rows."
            )
        bearing_deg = None if bearing_deg is None else bearing_deg % 180
        return replace(
            problem, rows=siting.Rows(families, *_gap_and_tolerance_m(problem, inputs), bearing_deg)
        )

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
        return self._beyond(self._off_m(xy, mask))

    def margins(self, xy: Array, mask: Array) -> Array:
        return jnp.where(mask, self._off_m(xy, mask) - self.rows.tolerance_m - ROUNDING_M, UNUSED_MARGIN)

    def _off_m(self, xy: Array, mask: Array) -> Array:
        """From each turbine to its rows, which are found on the host. A gradient takes them as fixed."""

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
        return jnp.abs((lines[..., :2] * xy).sum(axis=-1) - lines[..., 2]).max(axis=0)

    def _beyond(self, off_m: Numbers) -> Numbers:
        return (off_m - self.rows.tolerance_m) * (off_m > self.rows.tolerance_m + ROUNDING_M)

    def breaches(self, xy: np.ndarray) -> list[Breach]:
        families = self._lines(xy)
        off = np.abs([lines.off_m(xy) for lines in families])
        amounts = self._beyond(off.max(axis=0))
        words = [f"off its row on {families[worst].bearing_deg:.1f}°" for worst in off.argmax(axis=0)]
        return [Breach(index, amounts[index], words[index]) for index in np.flatnonzero(amounts).tolist()]

    def figures(self, xy: np.ndarray, origin: np.ndarray) -> dict[str, object]:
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

    def parameterization(self, problem: Problem, margin_m: float, budgets: SumLimits | None) -> RowPatterns:
        assert problem.ground is not None and problem.count is not None
        area = shapely.affinity.translate(problem.ground.area, *-problem.origin)
        spacing = problem.spacing.widened(2 * margin_m)
        vacant = likely_places(problem) if self.rows.families == 2 else np.zeros((0, 2))
        return RowPatterns(self.rows, area, spacing, budgets, problem.count[1], margin_m, vacant)

    @classmethod
    def settings(cls, problem: Problem) -> dict[str, object]:
        return {"rows": problem.rows and vars(problem.rows).copy()}

    @classmethod
    def setting_rows(cls, model: Mapping[str, Any]) -> Rows:
        if not (rule := model.get("rows")):
            return []
        bearing = "" if rule["bearing_deg"] is None else f", the first on {rule['bearing_deg']:g}°"
        kind = "one family" if rule["families"] == 1 else "two families"
        said = "at least {least_gap_m:g} m apart, with a tolerance of {tolerance_m:g} m".format(**rule)
        return [("Rule for rows", f"{kind}, {said}{bearing}")]

    @classmethod
    def result_rows(cls, report: Report) -> Rows:
        each = ["{gap_m:,.1f} m apart on {bearing_deg:.2f}°".format(**one) for one in report.rows or ()]
        return [("Rows", "; ".join(each))] if each else []

    def layout_layers(self, problem: Problem, report: Report, view: np.ndarray) -> list[Layer]:
        within = shapely.multipoints(report.layout).convex_hull.buffer(2 * problem.turbines[0].diameter_m)
        within = within.union(problem.site.area.convex_hull) if problem.site else within
        pieces = []
        for family in report.rows or ():
            along, across = (unit_vector(family["bearing_deg"] + turn) for turn in (0, 90))
            numbers = np.round((report.layout - family["point"]) @ across / family["gap_m"])
            middles = family["point"] + np.unique(numbers)[:, None] * family["gap_m"] * across
            lines = shapely.linestrings(middles[:, None] + within.length * np.array([-along, along]))
            pieces += [*map(shapely.get_coordinates, shapely.get_parts(shapely.intersection(lines, within)))]
        gaps = " and ".join(f"{family['gap_m']:,.0f}" for family in report.rows or ())
        return [Guides(f"Rows, {gaps} m apart", pieces)] if pieces else []
