"""A front in words and in a table, for the terminal and the report."""

import math
from typing import NamedTuple

import numpy as np

from jaxwake.core.errors import number_of
from jaxwake.core.report import FrontObjective, Report, Result
from jaxwake.core.rule import Rows, Table

_WORDS = {
    "aep": "energy after wakes",
    "lcoe": "cost of energy",
    "npv": "net present value",
    "cable-length": "cable length",
    "noise": "noise over its limit",
}
_FROM_MILLIONS = 2e6
_STEPS = 500  # the values' span is shown in at least so many
_SOURCES = {"routed": "routed", "given": "as given", "estimate": "estimated"}


class Axis(NamedTuple):
    """One objective of a front, as people read it."""

    words: str
    unit: str
    values: np.ndarray
    baseline: float | None
    decimals: int

    @property
    def heading(self) -> str:
        words = self.words[:1].upper() + self.words[1:]
        return f"{words} ({self.unit})" if self.unit else words

    def number(self, value: float, sign: str = "") -> str:
        return f"{value:{sign}z,.{self.decimals}f}"

    def said(self, value: float) -> str:
        return f"{self.words} {self.number(value)} {self.unit}".strip()


def axes_of(result: Result) -> list[Axis]:
    assert result.front and result.front_objectives
    values, earlier = np.array([one["objectives"] for one in result.front]), result.front_baseline
    words = _WORDS | ({"aep": "energy after curtailment"} if result.curtailment else {})
    return [
        _axis(objective, words, values[:, number], earlier[number] if earlier else None)
        for number, objective in enumerate(result.front_objectives)
    ]


def _axis(
    objective: FrontObjective, words: dict[str, str], values: np.ndarray, baseline: float | None
) -> Axis:
    size, unit = 1.0, objective["unit"]
    if (objective["name"], unit) == ("cable-length", "m"):
        size, unit = 1000.0, "km"
    elif np.abs(values).max() >= _FROM_MILLIONS:
        size, unit = 1e6, f"million {unit}".strip()
    span = (np.ptp(values) or np.abs(values).max() / 10 or size) / size
    decimals = int(np.clip(math.ceil(math.log10(_STEPS / span)), 1, 12))
    name = words.get(objective["name"], objective["name"])
    return Axis(name, unit, values / size, baseline and baseline / size, decimals)


def has_front(report: Report) -> bool:
    return isinstance(report, Result) and bool(report.front and report.front_objectives)


def introduction(result: Result) -> str:
    """What the points are, and which of them the rest of the result is about."""
    assert result.front
    first, second = axes_of(result)
    sources = dict.fromkeys(_SOURCES[one["cable_source"]] for one in result.front if "cable_source" in one)
    cables = f" Their cables are {' or '.join(sources)}." if sources else ""
    return (
        f"{number_of(len(result.front), 'feasible layout')} that no other beats on both {first.words} and "
        f"{second.words}, each scored with the full model.{cables} All other figures are for point 1, "
        "because it is the best on the objective that was named first."
    )


def point_words(result: Result) -> list[str]:
    assert result.front
    first, second = axes_of(result)
    counts = [len(one["layout"]) for one in result.front]
    return [
        f"{first.said(one)}, {second.said(other)}"
        + (f", {number_of(count, 'turbine')}" if np.ptp(counts) else "")
        for one, other, count in zip(first.values, second.values, counts, strict=True)
    ]


def front_rows(report: Report) -> Rows:
    if not (isinstance(report, Result) and has_front(report)):
        return []
    points = [(f"Point {number}", words) for number, words in enumerate(point_words(report), 1)]
    return [("Front", introduction(report)), *points]


def front_table(result: Result) -> Table:
    assert result.front and result.front_objectives
    columns = [("Point", [str(number + 1) for number in range(len(result.front))])]
    for axis in axes_of(result):
        changes = [axis.number(value - axis.values[0], "+") for value in axis.values[1:]]
        columns += [(axis.heading, [*map(axis.number, axis.values)]), ("Change from point 1", ["", *changes])]
    if all(one["name"] != "aep" for one in result.front_objectives):
        columns.append(("Energy after wakes (GWh)", [f"{one['aep_gwh']:,.1f}" for one in result.front]))
    if len({len(one["layout"]) for one in result.front}) > 1:
        columns.append(("Turbines", [str(len(one["layout"])) for one in result.front]))
    return [heading for heading, _ in columns], [
        *map(list, zip(*(cells for _, cells in columns), strict=True))
    ]
