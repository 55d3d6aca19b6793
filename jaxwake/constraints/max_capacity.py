"""A cap on the farm's rated power, as a grid connection or a tender sets it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np

from jaxwake.case.rule_inputs import RuleInputs
from jaxwake.core import limits
from jaxwake.core.arrays import Values
from jaxwake.core.errors import number_of
from jaxwake.core.keys import Key
from jaxwake.core.problem import Problem
from jaxwake.core.report import Number
from jaxwake.core.rule import Rows, Rule

KEYS = {
    "max_capacity": Key(
        "MW",
        "The most that the turbines' ratings may add up to. With no count, the search chooses that too.",
        sweeps=True,
        within=(0.001, 1e6),
    )
}
_SETTING = "max_capacity_mw"
_ROUNDING = 1e-5  # of the cap; more than a search's float32 can be off


@dataclass(frozen=True)
class MaxCapacity(Rule):
    """A search keeps it by its range of counts, and with a choice of types by its `Options`."""

    most_mw: float
    rated_mw: np.ndarray  # [N or 1]
    fewest: int
    least_mw: float
    """Of the fewest turbines that the count allows."""
    name, unit, in_region = "max_capacity", "MW", True
    left_out_as = "the cap on capacity"
    setting_types: ClassVar = {_SETTING: Number}

    @classmethod
    def read(cls, problem: Problem, inputs: RuleInputs) -> Problem:
        if (most_mw := inputs.value("max_capacity")) is None:
            return problem
        problem = replace(problem, max_capacity_mw=most_mw)
        if inputs.value("count") is not None or (problem.types and not problem.choice) or not problem.site:
            return problem
        most = max(min(problem.most_under_cap, limits.TURBINES), 1)
        inputs.messages.note(
            f"no count is given, so a search takes from 1 to {most} turbines, as suits its objective."
        )
        return replace(problem, count=(1, most))

    @classmethod
    def of(cls, problem: Problem) -> list[Self]:
        if problem.max_capacity_mw is None:
            return []
        rated_mw, fewest = np.array([one.rated_mw for one in problem.turbines]), min(problem.count or [1])
        least_mw = fewest * rated_mw[list(problem.choice or [0])].min()
        if problem.types and not problem.choice:
            least_mw = rated_mw[problem.own_types].sum()
        return [cls(problem.max_capacity_mw, rated_mw[problem.own_types], fewest, float(least_mw))]

    def __call__(self, xy: Values, mask: Values, turbine_gwh: Values) -> Values:
        excess = (mask * self.rated_mw.astype(xy.dtype)).sum() - self.most_mw
        return excess * (abs(excess) > _ROUNDING * self.most_mw)

    def why_hopeless(self) -> str | None:
        if self.least_mw <= self.most_mw * (1 + _ROUNDING):
            return None
        cure = "Lower --count, or raise the cap." if self.fewest > 1 else "Raise it."
        return (
            f"with {number_of(self.fewest, 'turbine')} the farm has {self.least_mw:,.6g} MW or more, and "
            f"--max-capacity allows {self.most_mw:g}. {cure}"
        )

    @classmethod
    def settings(cls, problem: Problem) -> dict[str, object]:
        return {} if problem.max_capacity_mw is None else {_SETTING: problem.max_capacity_mw}

    @classmethod
    def setting_rows(cls, model: Mapping[str, Any]) -> Rows:
        return [("Cap", f"at most {model[_SETTING]:g} MW")] if _SETTING in model else []
