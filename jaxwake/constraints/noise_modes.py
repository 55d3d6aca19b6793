"""Noise limits by day and by night, which turbines keep by running in quieter modes or by stopping."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from jaxwake.assessment.flows import flows_of
from jaxwake.assessment.pieces import timed_steps
from jaxwake.assessment.recent import RecentLayouts
from jaxwake.case.rule_inputs import RuleInputs
from jaxwake.constraints.noise_budgets import NoiseBudgets, budgets_for
from jaxwake.constraints.noise_levels import Audible, Sources, sources_of
from jaxwake.constraints.noise_loss import Turndown, turndown_of
from jaxwake.constraints.noise_plans import Scorer, Solved, best_plan, seconds_for
from jaxwake.core import clock
from jaxwake.core.keys import Key
from jaxwake.core.map_layers import Layer
from jaxwake.core.problem import Problem
from jaxwake.core.report import Point, Report
from jaxwake.core.rule import Rows, RuleTable
from jaxwake.core.schedule import FULL, STOPPED, Schedule
from jaxwake.core.siting import FULL_POWER, OFF, PERIODS, Periods

KEYS = {"night_hours": Key("FROM-TO", "When the night's noise limits hold, in local hours (default 22-6).")}
STEP = "noise modes"
_PLANS = RecentLayouts[list[Solved]](most=32)


@dataclass(frozen=True)
class NoiseModes(Audible):
    """Every turbine can stop, so any layout keeps the limits. A search weighs what that takes."""

    problem: Problem
    name, in_region, curtails = "noise", True, True
    setting_types: ClassVar = {"night_hours": Point}

    @classmethod
    def read(cls, problem: Problem, inputs: RuleInputs) -> Problem:
        if problem.noise is None or problem.noise.periods is None:
            if inputs.value("night_hours") is not None:
                inputs.messages.warn(
                    f"{inputs.location('night_hours')} is not used without receptors and noise modes."
                )
        elif problem.steps and problem.steps.timed and problem.time_zone is None:
            inputs.messages.warn(
                "the night's hours are taken in UTC, and so are the wind's stamps unless they state a "
                "zone. For local time, add --time-zone with a name such as Europe/Berlin."
            )
            return replace(problem, assumed=problem.assumed | {"time_zone": "UTC"})
        return problem

    @classmethod
    def of(cls, problem: Problem) -> list["NoiseModes"]:
        if (noise := problem.noise) is None or noise.periods is None:
            return []
        kind = cls if noise.periods.usable[problem.own_types, STOPPED].all() else _SomeWithoutModes
        return [kind(noise, *sources_of(problem, noise), problem)]

    @property
    def _periods(self) -> Periods:
        assert self.noise.periods is not None
        return self.noise.periods

    @property
    def quietest(self) -> Sources:
        types = self.problem.own_types
        return self._in_plan(np.where(self._periods.usable[types, STOPPED], STOPPED, FULL), types)

    def _in_plan(self, plan: np.ndarray | int, types: np.ndarray | list[int]) -> Sources:
        return Sources(self._periods.sound_power_dba[types, plan], self.own.hub_m)

    def kept_energy(self, problem: Problem) -> Turndown | None:
        return turndown_of(problem, self.noise, self.room(self._periods.limit_dba))

    def report_seconds(self, xy: np.ndarray) -> float:
        return seconds_for(len(xy))

    def plans(self, xy: np.ndarray) -> list[Solved]:
        """By day and by night."""

        def reordered(both: list[Solved], order: np.ndarray) -> list[Solved]:
            return [one._replace(plan=one.plan[order]) for one in both]

        types = self.problem.type_indices(len(xy))
        return reordered(
            *_PLANS.get(self.problem, xy, lambda order: reordered(self._solved(xy, types), order))
        )

    def _solved(self, xy: np.ndarray, types: np.ndarray) -> list[Solved]:
        periods, room = self._periods, self.room(self._periods.limit_dba)
        loudest = Sources(periods.sound_power_dba[types].max(axis=1), self.own.hub_m)
        if not len(near := np.flatnonzero(self.at_receptors(loudest, xy).sum(axis=0) > room.min(axis=0))):
            return [Solved(np.full(len(xy), FULL), 0.0)] * 2
        columns = range(periods.usable.shape[1])
        sound = np.stack([self.at_receptors(self._in_plan(column, types), xy, near) for column in columns], 1)
        flows, steps = flows_of(self.problem, xy), timed_steps(self.problem)
        cases = [np.arange(len(flows.speed))] * 2
        if steps is not None:
            shown = clock.local(steps.starts + steps.step_s / 2, self.problem.time_zone or "UTC")
            at_night = clock.within(clock.hour_of(shown), periods.night_hours)
            cases = [own if len(own) else cases[0] for own in map(np.flatnonzero, (~at_night, at_night))]

        def solved(period: int) -> Solved:
            scorer = Scorer(self.problem, xy, flows, cases[period])
            return best_plan(scorer, sound / room[period, near], periods.usable[types])

        return [solved(0)] * 2 if steps is None and np.array_equal(*room) else [solved(0), solved(1)]

    def schedules(self, problem: Problem, layout: np.ndarray, period: tuple[float, float]) -> list[Schedule]:
        starts, at_night = clock.when(period, problem.time_zone or "UTC", self._periods.night_hours)
        plans = np.array([one.plan for one in self.plans(layout - problem.origin)])
        return [Schedule(STEP, plans, starts, at_night.astype(int))]

    def _names(self, count: int) -> list[list[str]]:
        """For each turbine, the names of its modes by their numbers in a plan."""
        turbines = (self.problem.turbines[index] for index in self.problem.type_indices(count))
        return [[FULL_POWER, *(mode.name for mode in one.modes), OFF] for one in turbines]

    def figures(self, xy: np.ndarray, origin: np.ndarray) -> dict[str, object]:
        """`noise_dba` is each receptor's level in the period of its lower limit."""
        noise, types, solved = self.noise, self.problem.type_indices(len(xy)), self.plans(xy)
        plans = np.array([one.plan for one in solved])
        day, night = (
            self.levels_dba(xy, noise.receptors, noise.height_m, self._in_plan(one, types)) for one in plans
        )
        by_day, by_night = self._periods.limit_dba
        listed = zip(noise.names, by_day.tolist(), by_night.tolist(), strict=True)
        names = self._names(len(xy))
        return {
            "noise_dba": np.select(
                [by_day < by_night, by_day > by_night], [day, night], np.maximum(day, night)
            ),
            "noise_day_dba": day,
            "noise_night_dba": night,
            "receptors": tuple(
                {"name": name, "limit_dba": min(high, low), "limit_day_dba": high, "limit_night_dba": low}
                for name, high, low in listed
            ),
            "modes_gap_percent": 100 * max(one.gap for one in solved),
            "modes": {
                period: [own[number] for own, number in zip(names, plan, strict=True)]
                for period, plan in zip(PERIODS, plans.tolist(), strict=True)
            },
        }

    @classmethod
    def settings(cls, problem: Problem) -> dict[str, object]:
        periods = problem.noise and problem.noise.periods
        return {"night_hours": list(periods.night_hours)} if periods else {}

    @classmethod
    def setting_rows(cls, model: Mapping[str, Any]) -> Rows:
        ends = [f"{int(hour):02d}:{round(hour % 1 * 60):02d}" for hour in model.get("night_hours", ())]
        return [("Night", "from {} to {}".format(*ends))] if ends else []

    @classmethod
    def result_rows(cls, report: Report) -> Rows:
        if report.modes is None:
            return []
        day, night = (_counted(report.modes[period]) for period in PERIODS)
        gap = report.modes_gap_percent
        unproven = f"; their loss may be {gap:.2g}% above the least" if gap else ""
        return [("Noise modes", f"by day {day}; at night {night}{unproven}")]

    @classmethod
    def tables(cls, report: Report) -> list[RuleTable]:
        if report.modes is None:
            return []
        each = zip(report.turbine_names, *(report.modes[period] for period in PERIODS), strict=True)
        rows = [[name, *modes] for name, *modes in each if modes != [FULL_POWER] * 2]
        remark = "The modes that keep the limits at the least loss. All other turbines run at full power."
        return [RuleTable("Noise modes", remark, ["Turbine", "By day", "At night"], rows)] if rows else []

    def layout_layers(self, problem: Problem, report: Report, view: np.ndarray) -> list[Layer]:
        if report.modes is None:
            return super().layout_layers(problem, report, view)
        chosen = zip(self._names(report.count), report.modes["night"], strict=True)
        plan = np.array([STOPPED if name == OFF else own.index(name) for own, name in chosen])
        own = self._in_plan(plan, problem.type_indices(report.count))
        return [self._contours(report.layout, own, self._periods.limit_dba[1], view, "Noise at night")]


def _counted(modes: list[str]) -> str:
    counts = Counter(name for name in modes if name != FULL_POWER)
    return ", ".join(f"{count} × {name}" for name, count in counts.most_common()) or "none"


class _SomeWithoutModes(NoiseModes):
    """The turbines that have no modes must keep the lower limits by themselves."""

    name, in_region = "noise", False

    def budgets(self, problem: Problem) -> NoiseBudgets:
        return budgets_for(problem, self.noise, self.quietest, self.room(self.noise.limit_dba))
