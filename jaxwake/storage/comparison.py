"""Alternatives side by side: their figures, for the terminal, the page and a CSV file alike."""

import csv
import io
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from jaxwake.core.problem import Problem
from jaxwake.core.report import Report
from jaxwake.core.rule import Table
from jaxwake.storage import cost_summaries, money
from jaxwake.storage.layout_files import as_cell
from jaxwake.storage.spare import spares

TABLE = "comparison.csv"
Record = dict[str, Any]
"""One alternative's figures by their keys. One that is not known is None."""

_SIDE_BY_SIDE = 4  # more alternatives get a row each
_P90_YEARS = "10"
_COLUMNS = {
    "count": ("Turbines", ",d"),
    "capacity_mw": ("Capacity (MW)", ",.1f"),
    "net_aep_gwh": ("Net energy (GWh a year)", ",.2f"),
    "net_change_percent": ("Against the first (%)", "+z.2f"),
    "p90_gwh": (f"P90 over {_P90_YEARS} years (GWh a year)", ",.2f"),
    "wake_loss_percent": ("Wake loss (%)", "z.2f"),
    "own_wake_loss_percent": ("To own wakes (%)", "z.2f"),
    "neighbours_wake_loss_percent": ("To neighbours' wakes (%)", "z.2f"),
    "blockage_loss_percent": ("Of the loss, blockage (%)", "z.2f"),
    "curtailment_percent": ("Curtailed (%)", "z.2f"),
    "cable_km": ("Cable (km)", ",.1f"),
}


class Alternative(NamedTuple):
    name: str
    report: Report
    problem: Problem | None
    """For its map and its wind; None if its inputs can no longer be read."""
    inputs: Mapping[str, object]
    """The case and the flags."""
    files: Mapping[str, str | None]
    """Each input file's checksum, by its name."""
    is_whole: bool = True
    """If not, it is only a row of a sweep, and its report has nothing of single turbines."""


def records(alternatives: Sequence[Alternative]) -> list[Record]:
    found = [_record(one) for one in alternatives]
    first = found[0]["net_aep_gwh"]
    for one in found[1:]:
        one["net_change_percent"] = 100 * (one["net_aep_gwh"] / first - 1) if first else None
    return found


def _record(one: Alternative) -> Record:
    report, model, gross = one.report, one.report.model, one.report.gross_aep_gwh or 1
    steps = {step["name"]: step["aep_gwh"] for step in report.energy_steps or ()}
    split: Mapping[str, object] = report.neighbours or {}
    alone = (
        {} if model["fixed"] else {"own_loss_percent": report.wake_loss_percent, "their_loss_percent": 0.0}
    )
    own, theirs = ((alone | dict(split)).get(key) for key in ("own_loss_percent", "their_loss_percent"))
    curtailed = sum(row["loss_gwh"] for row in report.curtailment or ())
    tightest = next(iter(spares(report)), None) if one.is_whole else None
    return {
        "name": one.name,
        "count": report.count,
        "capacity_mw": _capacity_mw(one),
        "net_aep_gwh": report.aep_gwh if report.net_aep_gwh is None else report.net_aep_gwh,
        "net_change_percent": None,
        "p90_gwh": report.exceedance_gwh["p90"][_P90_YEARS] if report.exceedance_gwh else None,
        "wake_loss_percent": report.wake_loss_percent,
        "own_wake_loss_percent": own,
        "neighbours_wake_loss_percent": theirs,
        "blockage_loss_percent": 100 * (steps["wakes"] - steps["blockage"]) / gross
        if "blockage" in steps
        else None,
        "curtailment_percent": 100 * curtailed / report.aep_gwh if curtailed else None,
        "cable_km": report.cable_length_m and report.cable_length_m / 1000,
        "cost_of_energy": cost_summaries.cost_of_energy(report),
        "npv": report.npv,
        "currency": money.currency_of(report).strip() or None,
        "feasible": report.feasible,
        "tightest_rule": tightest and tightest.rule,
        "tightest_margin": tightest and tightest.amount,
        "tightest_unit": tightest and tightest.unit,
    }


def _capacity_mw(one: Alternative) -> float | None:
    report = one.report
    if report.capacity_mw is not None or not one.is_whole:
        return report.capacity_mw
    types = report.model["types"] or [0] * report.count
    return float(sum(report.model["turbines"][index]["rated_kw"] for index in types) / 1000)


def figure_table(alternatives: Sequence[Alternative]) -> Table:
    """A figure that none of them has is left out."""
    found, columns = records(alternatives), dict[str, list[str]]()
    for key, (heading, form) in _COLUMNS.items():
        columns[heading] = ["" if one[key] is None else format(one[key], form) for one in found]
    if not any(one.report.model["fixed"] for one in alternatives):
        del (
            columns[_COLUMNS["own_wake_loss_percent"][0]],
            columns[_COLUMNS["neighbours_wake_loss_percent"][0]],
        )
    priced = [one for one in alternatives if one.report.model["costs"]]
    for currency, report in {money.currency_of(one.report): one.report for one in priced}.items():
        own = [one if (one["currency"] or "") == currency.strip() else {} for one in found]
        costs = [f"{one['cost_of_energy']:,.2f}" if one.get("cost_of_energy") else "" for one in own]
        columns[f"Cost of energy ({f'{currency} per MWh'.strip()})"] = costs
        columns.update([money.column("NPV", [one.get("npv") for one in own], report)])
    columns["Feasible"] = ["yes" if one["feasible"] else "no" for one in found]
    columns["Tightest rule"] = [one["tightest_rule"] or "" for one in found]
    columns["Its margin"] = [
        _margin(one["tightest_margin"], one["tightest_unit"]) if one["tightest_rule"] else "" for one in found
    ]
    return arranged(alternatives, columns)


def _margin(amount: float, unit: str) -> str:
    return f"{amount:z,.{2 if unit == 'dB' else 1}f} {unit}".strip()


def margin_table(alternatives: Sequence[Alternative]) -> Table:
    each = [
        {spare.rule: spare for spare in spares(one.report)} if one.is_whole else {} for one in alternatives
    ]
    columns = {
        rule[0].upper() + rule[1:]: [_margin(*own[rule][1:3]) if rule in own else "" for own in each]
        for rule in dict.fromkeys(rule for own in each for rule in own)
    }
    return arranged(alternatives, columns)


def arranged(
    alternatives: Sequence[Alternative], cells: Mapping[str, list[str]], few: int = _SIDE_BY_SIDE
) -> Table:
    """A few alternatives get a column each, and many a row each. `cells` has a list for each heading."""
    names = [one.name for one in alternatives]
    lines = [[heading, *(cell or "–" for cell in own)] for heading, own in cells.items() if any(own)]
    if len(names) <= max(few, _SIDE_BY_SIDE) or not lines:
        return ["", *names], lines
    columns, *rows = map(list, zip(["Alternative", *names], *lines, strict=True))
    return columns, rows


def as_csv(found: Sequence[Record]) -> str:
    writer = csv.writer(text := io.StringIO(), lineterminator="\n")
    writer.writerow(found[0])
    for one in found:
        cells = (str(cell).lower() if isinstance(cell, bool) else cell for cell in one.values())
        writer.writerow([as_cell(cell) if isinstance(cell, str) else cell for cell in cells])
    return text.getvalue()
