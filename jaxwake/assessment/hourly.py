"""The farm's output in each step of the wind's series."""

from typing import TYPE_CHECKING

import numpy as np

from jaxwake.assessment.flows import unwaked_kw
from jaxwake.assessment.operation import operated
from jaxwake.assessment.variants import as_reported
from jaxwake.core.clock import tzinfo_of
from jaxwake.core.problem import Problem
from jaxwake.core.report import Report

if TYPE_CHECKING:
    from pandas import DataFrame

_ROWS_AT_ONCE = 50_000


def table(problem: Problem, layout: np.ndarray, cable_loss_percent: float | None) -> "DataFrame":
    """For a problem that is summed `by_step`. docs/operation.md defines the columns."""
    import pandas as pd  # which is slow to import

    steps, found = problem.steps, operated(problem, layout, None, (cable_loss_percent or 0) / 100)
    assert steps is not None
    pieces, types = found.pieces, problem.type_indices(len(layout))

    def by_step(values: np.ndarray) -> np.ndarray:
        return np.bincount(pieces.flow, pieces.weight * values) / steps.weight

    columns: dict[str, object] = {"step": np.arange(1, len(steps.speed) + 1)}
    if steps.timed:
        moments = pd.to_datetime(np.round(steps.stamps).astype("M8[s]"), utc=True)
        columns = {"time": moments.tz_convert(tzinfo_of(problem.time_zone or "UTC"))}
    gross_kw = sum(
        (types == index).sum() * kw for index, kw in unwaked_kw(problem, steps.speed, types).items()
    )
    columns |= {
        "hours": steps.weight * problem.hours,
        "wind_speed": steps.speed,
        "direction": steps.direction_deg,
        "gross_mw": gross_kw / 1000,
        "after_wakes_mw": by_step(found.waked_kw) / 1000,
        "after_rules_mw": by_step(found.curtailed_kw) / 1000,
        "output_mw": by_step(found.sold_kw) / 1000,
    }
    if pieces.price is not None:
        earned = by_step(found.sold_kw * pieces.price) * steps.weight * problem.hours / 1000
        columns |= {"price": by_step(pieces.price), "revenue": earned + 0.0}
    return pd.DataFrame(columns)


def as_csv(problem: Problem, report: Report) -> str | None:
    """None unless the problem is summed by step. Its times are UTC."""
    if not problem.by_step:
        return None
    found = table(as_reported(problem, report), report.layout, report.cable_loss_percent)
    parts = (_as_lines(found[first : first + _ROWS_AT_ONCE]) for first in range(0, len(found), _ROWS_AT_ONCE))
    return "".join([",".join(found) + "\n", *parts])


def _as_lines(rows: "DataFrame") -> str:
    """Several times as fast as pandas' own writer."""
    columns = [
        np.datetime_as_string(own.dt.tz_convert(None).to_numpy(), "s", "UTC") if name == "time" else own
        for name, own in rows.items()
    ]
    form = ",".join("%s" if name == "time" else "%.9g" for name in rows) + "\n"
    return "".join(form % row for row in zip(*(own.tolist() for own in columns), strict=True)).replace(
        "nan", ""
    )
