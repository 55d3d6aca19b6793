"""The sound of all turbines together, fixed ones included, stays under each receptor's limit."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np
from typing_extensions import TypedDict

from jaxwake.case.rule_inputs import RuleInputs
from jaxwake.constraints.noise_budgets import NoiseBudgets, budgets_for
from jaxwake.constraints.noise_inputs import read_noise
from jaxwake.constraints.noise_levels import Audible, sources_of
from jaxwake.constraints.noise_loudest import Loudest
from jaxwake.core.errors import span_of
from jaxwake.core.keys import Key
from jaxwake.core.problem import Problem
from jaxwake.core.report import Number, Report
from jaxwake.core.rule import Rows, RuleTable

KEYS = {
    "noise_limit": Key(
        "DBA:FILE",
        "The most at these receptors, as 43:houses.csv, or by their columns limit, limit_day, limit_night.",
        python="Also a pair of a level and points, or a list of those.",
        adds=True,
        shapes="places",
    ),
    "sound_power": Key(
        "DBA",
        "The turbine's: one level, or eight octave bands with commas.",
        python="Also a mapping of those by turbine type.",
    ),
    "ground": Key(
        "G",
        "For noise: from 0 for water or paving to 0.5 for fields (default).",
        sweeps=True,
        default=0.5,
        within=(0.0, 1.0),
    ),
    "receptor_height": Key("M", "Above the ground (default 4).", sweeps=True),
    "air_temperature": Key(None, "For noise, in °C (default 10).", default=10.0, within=(-50.0, 60.0)),
    "air_humidity": Key(None, "For noise, in per cent (default 70).", default=70.0, within=(5.0, 100.0)),
    "air_pressure": Key(
        None, "For noise, in Pa (default 101,325).", default=101_325.0, within=(50_000.0, 110_000.0)
    ),
}

_MOST_LISTED = 30  # receptors in a table


class _Settings(TypedDict):
    ground: Number
    celsius: Number
    humidity_percent: Number
    pascal: Number
    sound_power_dba: list[list[Number]]
    receptor_heights_m: list[Number]


class Noise(Audible):
    name = "noise"
    setting_types: ClassVar = {"noise": _Settings | None}

    @classmethod
    def read(cls, problem: Problem, inputs: RuleInputs) -> Problem:
        if inputs.entries["noise_limit"]:
            return replace(problem, noise=read_noise(problem, inputs))
        for key in KEYS:
            if key != "noise_limit" and key in inputs.given.keys.model_fields_set:
                inputs.messages.warn(
                    f"{inputs.location(key)} is not used, as there are no receptors. "
                    "Add --noise-limit 43:FILE."
                )
        return problem

    @classmethod
    def of(cls, problem: Problem) -> list[Self]:
        """With modes, the rule of `noise_modes.py` takes its place. The keys and tables here serve both."""
        noise = problem.noise
        return [] if noise is None or noise.periods else [cls(noise, *sources_of(problem, noise))]

    @staticmethod
    def loudest(problem: Problem) -> Loudest:
        """For the objective `noise`."""
        return Loudest.of(problem)

    def budgets(self, problem: Problem) -> NoiseBudgets:
        return budgets_for(problem, self.noise, self.own, self.room(self.noise.limit_dba))

    @classmethod
    def settings(cls, problem: Problem) -> dict[str, object]:
        if (noise := problem.noise) is None:
            return {"noise": None}
        air = {key: getattr(noise, key) for key in ("ground", "celsius", "humidity_percent", "pascal")}
        power, heights = noise.sound_power_dba.tolist(), np.unique(noise.height_m).tolist()
        return {"noise": air | {"sound_power_dba": power, "receptor_heights_m": heights}}

    @classmethod
    def setting_rows(cls, model: Mapping[str, Any]) -> Rows:
        if not (noise := model.get("noise")):
            return []
        totals = [10 * np.log10((10 ** (np.array(bands) / 10)).sum()) for bands in noise["sound_power_dba"]]
        power, heights = span_of(totals, ".1f"), span_of(noise["receptor_heights_m"], "g")
        air = "ground {ground:g}, {celsius:g} °C, {humidity_percent:g}% humidity, {pascal:,.0f} Pa"
        return [
            ("Noise model", f"ISO 9613-2, {power} dB(A), receptors at {heights} m, {air.format(**noise)}")
        ]

    @classmethod
    def result_rows(cls, report: Report) -> Rows:
        nearest = {table.title: table.rows[0] for table in cls.tables(report)}
        return [
            (title, f"{dba} dB(A) at {name}, against a limit of {limit}")
            for title, (name, dba, limit, _) in nearest.items()
        ]

    @classmethod
    def tables(cls, report: Report) -> list[RuleTable]:
        if report.noise_dba is None or (receptors := report.receptors) is None:
            return []
        names = [one["name"] for one in receptors]
        if report.noise_day_dba is None or report.noise_night_dba is None:
            return [_table("Noise", names, report.noise_dba, [one["limit_dba"] for one in receptors])]
        day, night = zip(*((one["limit_day_dba"], one["limit_night_dba"]) for one in receptors), strict=True)
        return [
            _table("Noise by day", names, report.noise_day_dba, day),
            _table("Noise at night", names, report.noise_night_dba, night),
        ]


def _table(title: str, names: list[str], levels: np.ndarray, limits: Sequence[float]) -> RuleTable:
    rows = [
        [names[at], f"{levels[at]:.2f}", f"{limits[at]:g}", f"{limits[at] - levels[at]:.2f}"]
        for at in np.argsort(np.subtract(limits, levels), kind="stable")[:_MOST_LISTED]
    ]
    remark = "The receptors nearest to their limits. This is no permit calculation."
    return RuleTable(title, remark, ["Receptor", "Level (dB(A))", "Limit (dB(A))", "To spare (dB)"], rows)
