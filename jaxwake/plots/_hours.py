"""The farm's output by month and hour."""

import calendar

import numpy as np
from matplotlib.axes import Axes

from jaxwake.core.errors import InputError
from jaxwake.core.problem import Problem
from jaxwake.plots import _style


def month_and_hour(problem: Problem, report: object = None, ax: Axes | None = None) -> Axes:
    """The mean output in each month and hour of the day, after all rules, losses and limits."""
    found = _style.report_of(problem, report)
    if found.month_hour_mw is None:
        raise InputError(
            "the output by hour needs a series with times as wind, and a price, an export limit or a rule to "
            "curtail."
        )
    chart: Axes = _style.axes(ax)
    mw = np.ma.masked_invalid(np.array(found.month_hour_mw, float))
    cells = chart.pcolormesh(np.arange(25), np.arange(13), mw, cmap="viridis")
    chart.figure.colorbar(cells, ax=chart, label="Mean output (MW)").outline.set_visible(False)
    chart.set_yticks(np.arange(12) + 0.5, calendar.month_abbr[1:])
    zone = _style.as_text(found.model.get("operation", {}).get("time_zone") or "UTC")
    chart.set(title="Output by month and hour", xlabel=f"Hour of the day ({zone})", ylim=(12, 0))
    chart.set_xticks(range(0, 25, 3))
    chart.tick_params(axis="y", length=0)
    chart.spines[:].set_visible(False)
    return chart
