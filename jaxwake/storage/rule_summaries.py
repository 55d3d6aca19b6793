"""The rules of a problem in words, and how a layout stands by them."""

from collections.abc import Mapping
from typing import Any

from jaxwake.core.report import Report
from jaxwake.core.rule import Rows, rule_kinds
from jaxwake.core.spacing import Spacing

Table = tuple[list[str], list[list[str]]]

_MOST_PRINTED = 40


def breach_table(report: Report) -> Table:
    rows = [
        [
            "the farm" if one["turbine"] is None else report.turbine_names[one["turbine"]],
            one["rule"],
            f"{one['amount']:{',.1f' if one['amount'] >= 10 else '.3g'}} {one['unit']}".strip(),
            one.get("detail", ""),
        ]
        for one in report.violations
    ]
    return ["Turbine", "Rule", "Broken by", "Where"], rows


def breach_rows(report: Report) -> Rows:
    listed = breach_table(report)[1]
    rows = [
        ("Breach", f"{turbine}: {rule} by {amount}" + (f" ({where})" if where else ""))
        for turbine, rule, amount, where in listed[:_MOST_PRINTED]
    ]
    if len(listed) > len(rows):
        rows.append(("", f"and {len(listed) - len(rows)} more, which the JSON lists"))
    return rows


def siting_rows(report: Report) -> Rows:
    return [row for kind in rule_kinds() for row in kind.result_rows(report)]


def rule_rows(model: Mapping[str, Any]) -> Rows:
    ellipse = model.get("spacing_ellipse")
    spacing = str(Spacing(**ellipse)) if ellipse else f"{model['spacing_m']:g} m"
    return [("Spacing", spacing), *(row for kind in rule_kinds() for row in kind.setting_rows(model))]
