"""Shadow flicker at receptors, from all turbines together: limited, or reported with the stops for it."""

import datetime
import time
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxwake.case.rule_inputs import RuleInputs
from jaxwake.constraints import shadow_summaries
from jaxwake.constraints.shadow_budgets import ShadowBudgets
from jaxwake.constraints.shadow_count import mapped_hours
from jaxwake.constraints.shadow_inputs import NO_MORE, Limit, Receptors, read_limit, read_receptors
from jaxwake.constraints.shadow_scene import Scene
from jaxwake.constraints.shadow_stops import as_schedule
from jaxwake.constraints.shadow_summaries import CALENDAR, USUAL_LIMIT
from jaxwake.core.clock import tzinfo_of
from jaxwake.core.errors import InputError, number_of
from jaxwake.core.keys import Key
from jaxwake.core.map_layers import Contours, Layer, Points, nodes
from jaxwake.core.problem import Problem
from jaxwake.core.report import Report
from jaxwake.core.rule import Breach, Rows, Rule, RuleTable
from jaxwake.core.schedule import Schedule
from jaxwake.runtime.numerics import astype

KEYS = {
    "shadow": Key(
        "FILE",
        "Report the shadow flicker at these receptors, and the stops that keep 30 hours and 30 minutes.",
        python="Also points.",
        adds=True,
        shapes="places",
    ),
    "shadow_limit": Key(
        "30h,30min", "The most shadow at each of them, in a year and on a day, with no turbine stopped."
    ),
    "shadow_reach": Key(
        "M",
        "How far a shadow counts, such as 1800 or 10D (default: about 1,800 m for a rotor of 130 m).",
        sweeps=True,
    ),
}
_NAME = "shadow"
_VECTOR = 8  # receptors
_COLOUR, _PIXELS, _FEW_HOURS = "#00838f", 120, 8.0


@dataclass(frozen=True)
class ShadowFlicker(Rule):
    """What its two subclasses share: the figures, the words and the map."""

    scene: Scene
    name, unit = _NAME, "min"
    setting_types: ClassVar = {_NAME: shadow_summaries.Settings}
    file_names: ClassVar = (CALENDAR,)

    @classmethod
    def read(cls, problem: Problem, inputs: RuleInputs) -> Problem:
        if not inputs.entries[_NAME]:
            cure = "Add --shadow FILE with the houses."
            if read_limit(inputs.value("shadow_limit"), at := inputs.location("shadow_limit")):
                raise InputError(f"{at} needs receptors. {cure} Or do without it, by --shadow-limit none.")
            if inputs.value("shadow_reach") is not None:
                at = inputs.location("shadow_reach")
                inputs.messages.warn(f"{at} is not used, as there are no receptors. {cure}")
            return problem
        receptors = read_receptors(problem, inputs)
        if inputs.value("shadow_reach") is None:
            reach = {"shadow_reach": float(receptors.reach_m[problem.own_types].max())}
            problem = replace(problem, assumed=problem.assumed | reach)
        return problem.with_rule_data(_NAME, [receptors])

    @staticmethod
    def _receptors(problem: Problem) -> list[Receptors]:
        return [one for one in problem.rule_data.get(_NAME, ()) if isinstance(one, Receptors)]

    @classmethod
    def of(cls, problem: Problem) -> list["ShadowFlicker"]:
        found: list[ShadowFlicker] = []
        for receptors in cls._receptors(problem):
            scene = Scene.of(receptors, problem)
            found.append(_Limited(scene) if receptors.limit else _Stopped(scene, problem.time_zone or "UTC"))
        return found

    @property
    def limit(self) -> Limit:
        return self.scene.receptors.limit or USUAL_LIMIT

    def figures(self, xy: np.ndarray, origin: np.ndarray) -> dict[str, object]:
        return shadow_summaries.figures(self.scene, self.scene.count(xy).days)

    @property
    def curtails(self) -> bool:
        return self.scene.receptors.limit is None

    def schedules(self, problem: Problem, layout: np.ndarray, period: tuple[float, float]) -> list[Schedule]:
        stops = self.scene.stops(layout - problem.origin, self.limit)
        return [as_schedule(stops, self.scene.receptors.place, len(layout), period)]

    def report_seconds(self, xy: np.ndarray) -> float:
        _ = self.scene.fixed_days  # with the sun's positions, which are worked out only once
        began = time.monotonic()
        self.figures(xy, np.zeros(2))
        return time.monotonic() - began

    @classmethod
    def settings(cls, problem: Problem) -> dict[str, object]:
        found = cls._receptors(problem)
        return {_NAME: shadow_summaries.settings(found[0])} if found else {}

    @classmethod
    def setting_rows(cls, model: Mapping[str, Any]) -> Rows:
        return shadow_summaries.setting_rows(model[_NAME]) if _NAME in model else []

    @classmethod
    def result_rows(cls, report: Report) -> Rows:
        return shadow_summaries.result_rows(report)

    @classmethod
    def tables(cls, report: Report) -> list[RuleTable]:
        return shadow_summaries.tables(report)

    @classmethod
    def files(cls, report: Report) -> dict[str, str]:
        return {} if report.shadow_stops is None else {CALENDAR: shadow_summaries.calendar(report)}

    def site_layers(self, view: np.ndarray) -> list[Layer]:
        return [Points("Shadow receptor", self.scene.receptors.xy, _COLOUR, self.scene.receptors.names)]

    def layout_layers(self, problem: Problem, report: Report, view: np.ndarray) -> list[Layer]:
        scene, (x, y) = self.scene, nodes(view, _PIXELS)
        types = np.append(np.resize(scene.types, report.count), scene.fixed.types)
        rotors = scene.rotors(np.vstack([report.layout, scene.fixed.points]), types)
        hours = mapped_hours(
            scene.receptors.place, scene.points(np.column_stack([x.ravel(), y.ravel()])), rotors
        )
        bold = np.array([self.limit.hours or USUAL_LIMIT.hours])
        thin = np.array([] if problem.noise else [_FEW_HOURS])  # or the map is too full
        return [Contours("Shadow in hours a year", hours.reshape(x.shape), bold, thin, _COLOUR)]


@dataclass(frozen=True)
class _Stopped(ShadowFlicker):
    """With no limit, any layout is feasible, and turbines stop so as to keep the usual one."""

    zone: str  # of the calendar's clock
    name, in_region = _NAME, True

    def __call__(self, xy: Array, mask: Array, turbine_gwh: Array) -> Array:
        return jnp.zeros((), xy.dtype)

    def margins(self, xy: Array, mask: Array) -> Array:
        return jnp.zeros(0, xy.dtype)

    def breaches(self, xy: np.ndarray) -> list[Breach]:
        return []

    def figures(self, xy: np.ndarray, origin: np.ndarray) -> dict[str, object]:
        stops, zone = self.scene.stops(xy, self.limit), tzinfo_of(self.zone)
        seconds = self.scene.receptors.place.new_year_s + 60 * stops.first.astype(np.int64)
        starts = (
            datetime.datetime.fromtimestamp(one, zone).isoformat("T", "minutes") for one in seconds.tolist()
        )
        listed = tuple(
            {"turbine": turbine, "start": start, "minutes": minutes}
            for turbine, start, minutes in zip(
                stops.turbine.tolist(), starts, stops.minutes.tolist(), strict=True
            )
        )
        return shadow_summaries.figures(self.scene, self.scene.count(xy).days, stops.left) | {
            "shadow_stops": listed
        }


class _Limited(ShadowFlicker):
    """A search keeps a smooth upper bound under the limit, and a report judges by the exact count."""

    name, left_out_as, words = _NAME, "the limit on shadow", "the limit on shadow"

    def without(self, problem: Problem) -> Problem:
        return problem.with_rule_data(_NAME, [])

    def budgets(self, problem: Problem) -> ShadowBudgets:
        assert problem.site is not None and problem.count is not None
        kept = self.scene.receptors.within_reach(problem.site.shifted(-problem.origin).area)
        kept = np.resize(kept, max(len(kept) + -len(kept) % _VECTOR, 1))
        return self.scene.budgets(self.limit, problem.count[1], kept)

    def __call__(self, xy: Array, mask: Array, turbine_gwh: Array) -> Array:
        return self.margins(xy, mask).max()

    def margins(self, xy: Array, mask: Array) -> Array:
        """The minutes over the limit: of each receptor's year, and then of each one's worst day.

        In float32 they are the smooth bound's. In float64 they are counted, with the bound's gradient.
        """
        found = self._bound(xy, mask)
        if xy.dtype == np.float64:
            found = self._counted(xy, mask) + (found - jax.lax.stop_gradient(found))
        return found[np.flatnonzero([most is not None for most in self.limit[:2]])].ravel()

    def _bound(self, xy: Array, mask: Array) -> Array:
        everyone = np.arange(len(self.scene.receptors.xy))
        budgets = astype(self.scene.budgets(self.limit, len(xy), everyone), xy.dtype)

        def add(total: Array, slot: Array) -> tuple[Array, None]:
            return total + mask[slot] * budgets.minutes(slot, xy[slot, 0], xy[slot, 1]), None

        xy, mask = jnp.asarray(xy), jnp.asarray(mask)
        over = jax.lax.scan(add, jnp.asarray(-self.scene.room(self.limit), xy.dtype), jnp.arange(len(xy)))[0]
        return jnp.stack([over[0], over[1:].max(axis=0)])

    def _counted(self, xy: Array, mask: Array) -> Array:
        def excess(high: Array, low: Array, mask: Array) -> np.ndarray:
            exact = np.asarray(high, float) + np.asarray(low, float)
            days = self.scene.count(exact, np.asarray(mask) & np.isfinite(exact).all(axis=1)).days
            return self.scene.excess(self.limit, days).astype(np.int32)

        # Threads of JAX's own may not have float64 switched on, so two float32 carry each number.
        still = jax.lax.stop_gradient(xy)
        high = jax.lax.optimization_barrier(still.astype(np.float32))
        shape = jax.ShapeDtypeStruct((2, len(self.scene.receptors.xy)), np.int32)
        return jax.pure_callback(
            excess, shape, high, (still - high).astype(np.float32), mask, vmap_method="sequential"
        )

    def breaches(self, xy: np.ndarray) -> list[Breach]:
        """One for each receptor's year and worst day, listed under the turbine that shades it most."""
        count, found = self.scene.count(xy), []
        excess = self.scene.excess(self.limit, count.days)
        for at, by_day in np.argwhere(excess.T > 0).tolist():
            rotors = count.own[at].rotor
            turbine = int(np.bincount(rotors).argmax()) if len(rotors) else None
            found.append(Breach(turbine, excess[by_day, at], self._too_much(count.days, at, by_day)))
        return found

    def _too_much(self, days: np.ndarray, at: int, by_day: int) -> str:
        amount = f"{days[at].max()} minutes on a day" if by_day else f"{days[at].sum() / 60:.2f} hours a year"
        return f"{amount} at {self.scene.receptors.names[at]}, whose limit is {self.limit[by_day]:g}"

    def why_hopeless(self) -> str | None:
        excess = self.scene.excess(self.limit, self.scene.fixed_days)
        if not (too_many := int((excess > 0).any(axis=0).sum())):
            return None
        by_day = int(excess[0].max() <= 0)
        said = self._too_much(self.scene.fixed_days, int(excess[by_day].argmax()), by_day)
        others = f" They break it at {number_of(too_many - 1, 'other receptor')} too." if too_many > 1 else ""
        return (
            f"the fixed turbines alone give a shadow of {said}.{others} A permit then usually asks that new "
            f"turbines add none: for that, end the limit in '{NO_MORE}', as in --shadow-limit "
            f"30h,30min,{NO_MORE}. Otherwise leave the receptor out."
        )
