"""Pictures of a search and of a sweep."""

from itertools import islice
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from jaxwake.core.errors import InputError, unknown
from jaxwake.core.report import Result, Sweep
from jaxwake.plots._style import (
    BLUE,
    INK,
    ORANGE,
    as_text,
    axes,
    chart,
    legend_below,
    line_style,
    objective_label,
)
from jaxwake.storage.summaries import group_columns, group_name

if TYPE_CHECKING:
    from pandas import DataFrame

_MOST_BOXES, _MOST_DOTS, _MOST_LINES, _MOST_RUNS = 30, 150, 12, 1000
_EFFORTS = {"evaluations": "Evaluations: a whole layout or a single move counts as one", "seconds": "Seconds"}


def convergence(result: Result, ax: Axes | None = None) -> Axes:
    """The best objective so far against the steps, by the search's own model, and the exact result."""
    if not isinstance(result, Result):
        raise InputError("convergence needs the result of jaxwake.optimize or jaxwake.refine.")
    ax = axes(ax)
    steps, values = np.reshape(result.history, (-1, 2)).T
    handles = ax.step(steps, values, where="post", color=BLUE, label="Best so far, by the search's model")
    handles += ax.plot(result.iterations, result.objective, "o", color=ORANGE, label="Exact result")
    label = objective_label(result.objective_name, result.objective_unit)
    chart(ax, xlabel="Iterations", ylabel=label, title=f"Search by {as_text(result.method)}")
    ax.ticklabel_format(axis="y", useOffset=False)
    ax.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    legend_below(ax, handles, 2)
    return ax


def _searched_runs(sweep: Sweep) -> "DataFrame":
    if not isinstance(sweep, Sweep):
        raise InputError("this picture needs the result of jaxwake.sweep.")
    if (runs := sweep.runs[sweep.runs.searched.eq(True)]).empty:
        raise InputError("no run of this sweep was really searched and found a layout. See its warnings.")
    return runs.astype({"objective": float, "aep_gwh": float, "count": int})


def _label(runs: "DataFrame") -> str:
    return objective_label(runs.objective_name.iloc[0], runs.objective_unit.iloc[0])


def _groups(runs: "DataFrame", columns: list[str]) -> list[tuple[str, "DataFrame"]]:
    """The runs grouped by those of the columns that vary, each group with a label."""
    varied = [name for name in columns if name == "method" or runs[name].nunique() > 1]
    groups = runs.groupby(varied, sort=False, dropna=False)
    return [(as_text(group_name(dict(zip(varied, key, strict=True))), 64), group) for key, group in groups]


def compare_methods(sweep: Sweep, ax: Axes | None = None) -> Axes:
    """The runs of each method and setting, best first. Several problems are pooled by gap to the best."""
    runs, (problem, contender) = _searched_runs(sweep), group_columns(sweep)
    by_problem = runs.groupby(problem, dropna=False).objective
    if by_problem.ngroups == 1:
        runs, label = runs.assign(shown=runs.objective), _label(runs)
        sign = -1 if runs.maximize.iloc[0] else 1
    else:
        best = by_problem.transform("max").where(runs.maximize.astype(bool), by_problem.transform("min"))
        runs = runs.assign(shown=100 * (runs.objective / best - 1).abs())
        label, sign = "Short of the best run on the same problem (%)", 1
    groups = sorted(_groups(runs, contender), key=lambda group: sign * group[1].shown.median())
    cut = f": the best {_MOST_BOXES} of {len(groups)}" if len(groups) > _MOST_BOXES else ""
    groups, random = groups[:_MOST_BOXES], np.random.default_rng(0)
    longest = max((len(name) for name, _ in groups), default=0)
    ax = axes(ax, (5.8 + 0.05 * longest, 1.8 + 0.32 * len(groups)))
    for row, (_, group) in enumerate(groups):
        least, low, middle, high, most = group.shown.quantile([0, 0.25, 0.5, 0.75, 1])
        ax.barh(row, high - low, 0.55, low, color=BLUE, alpha=0.22).patches[0].sticky_edges.x.clear()
        ax.plot([least, most], [row, row], color=BLUE, linewidth=0.7)
        ax.plot([middle] * 2, [row - 0.28, row + 0.28], color=INK, linewidth=2, zorder=4)
        dots = random.permutation(group.shown)[:_MOST_DOTS]
        ax.scatter(dots, row + random.uniform(-0.18, 0.18, len(dots)), 12, BLUE, alpha=0.7, linewidths=0)
    ax.set_yticks(range(len(groups)), [name for name, _ in groups], fontsize=9)
    ax.set_ylim(len(groups) - 0.4, -0.6)
    chart(ax, xlabel=f"{label}\nruns, their middle half and their median", title=f"Methods side by side{cut}")
    ax.ticklabel_format(axis="x", useOffset=False)
    ax.xaxis.set_major_locator(MaxNLocator(5))
    return ax


def progress(sweep: Sweep, against: str = "evaluations", ax: Axes | None = None) -> Axes:
    """The best so far against `evaluations` or `seconds`: the seeds' median and middle half."""
    runs, (problem, contender) = _searched_runs(sweep), group_columns(sweep)
    if against not in _EFFORTS:
        raise InputError(f"against: {unknown('axis', against, _EFFORTS)}")
    if sweep.history is None or (steps := sweep.history[sweep.history.run.isin(runs.run)]).empty:
        raise InputError("no run of this sweep has a history. Run it again.")
    steps, label = steps.assign(shown=steps.objective), _label(runs)
    if (by_problem := steps.groupby(problem, dropna=False).objective).ngroups > 1:
        higher = steps.run.map(runs.set_index("run").maximize).astype(bool)
        best = by_problem.transform("max").where(higher, by_problem.transform("min"))
        steps["shown"] = 100 * (steps.objective / best - 1).abs()
        label = "Short of the problem's best run (%)"
    groups = _groups(steps, contender)
    ax, handles = axes(ax, (6.4, 4.4 + 0.1 * min(len(groups), _MOST_LINES))), []
    for turn, (name, group) in enumerate(groups[:_MOST_LINES]):
        each = [own for _, own in islice(group.groupby("run"), _MOST_RUNS)]
        first = max(max(own[against].iloc[0] for own in each), 1e-3)  # from when every run has a layout
        effort = np.geomspace(first, max(group[against].max(), first), 200)
        found = [
            own.shown.to_numpy()[own[against].searchsorted(effort * (1 + 1e-9), "right") - 1] for own in each
        ]
        low, middle, high = np.quantile(found, [0.25, 0.5, 0.75], axis=0)
        colour, marker = line_style(turn)
        handles += ax.step(
            effort, middle, where="post", color=colour, marker=marker, markevery=[-1], label=name
        )
        ax.fill_between(effort, low, high, step="post", color=colour, alpha=0.18, linewidth=0)
    cut = f": {_MOST_LINES} of {len(groups)} lines" if len(groups) > _MOST_LINES else ""
    ax.ticklabel_format(axis="y", useOffset=False)
    title = f"Best so far: median and middle half{cut}"
    apart = ", without compiling" if against == "seconds" and runs.compile_seconds.notna().all() else ""
    chart(ax, xscale="log", xlabel=_EFFORTS[against] + apart, ylabel=label, title=title)
    legend_below(ax, handles, 1 if any(len(name) > 32 for name, _ in groups) else 3)
    return ax


def against_count(sweep: Sweep, ax: Axes | None = None) -> Axes:
    """The median energy or cost against the number of turbines, with the range over the seeds."""
    runs, (problem, contender) = _searched_runs(sweep), group_columns(sweep)
    alike = runs.objective_name.nunique() == 1
    column, name = ("objective", _label(runs)) if alike else ("aep_gwh", "Energy (GWh a year)")
    groups = _groups(runs, [one for one in problem + contender if one != "turbines"])
    columns = 1 if any(len(label) > 32 for label, _ in groups) else 2
    ax, handles = axes(ax, (6.4, 4.2 + 0.2 * min(len(groups), _MOST_LINES) / columns)), []
    for turn, (label, group) in enumerate(groups[:_MOST_LINES]):
        table = group.groupby("count")[column].agg(["min", "median", "max"])
        colour, marker = line_style(turn)
        handles += ax.plot(table["median"], color=colour, marker=marker, markersize=5, label=label)
        ax.fill_between(table.index, table["min"], table["max"], color=colour, alpha=0.15, linewidth=0)
    cut = f": {_MOST_LINES} of {len(groups)} lines" if len(groups) > _MOST_LINES else ""
    chart(ax, xlabel="Turbines", ylabel=name, title=f"Median and range against count{cut}")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    legend_below(ax, handles, columns)
    return ax


def energy_against_cost(sweep: Sweep, ax: Axes | None = None) -> Axes:
    """Each run's net energy against its cost in a year. Along a grey line, a MWh costs the same."""
    runs, (problem, contender) = _searched_runs(sweep), group_columns(sweep)
    runs = runs[runs.yearly_cost.notna()].astype({"yearly_cost": float, "net_aep_gwh": float})
    if runs.empty:
        raise InputError("no run of this sweep has costs. Add costs to its case.")
    groups = _groups(runs, problem + contender)[:_MOST_LINES]
    ax, handles = axes(ax, (6.4, 4.2 + 0.2 * len(groups))), []
    for turn, (label, group) in enumerate(groups):
        if group.cable_length_m.notna().all():
            label += f": {group.cable_length_m.median() / 1000:,.1f} km of cable"
        (colour, marker), millions = line_style(turn), group.yearly_cost / 1e6
        dots = ax.scatter(millions, group.net_aep_gwh, 28, color=colour, marker=marker, zorder=3, label=label)
        handles.append(dots)
    cost, gwh = np.meshgrid(
        *(np.linspace(low, high, 20).clip(min=1e-9) for low, high in (ax.get_xlim(), ax.get_ylim()))
    )
    lines = ax.contour(cost, gwh, 1e3 * cost / gwh, 4, colors="grey", linewidths=0.6)
    ax.clabel(lines, fmt="%g per MWh", fontsize=8)
    chart(ax, xlabel="Annuity and running costs (millions a year)", title="Energy against cost")
    ax.set_ylabel("Energy after all given losses (GWh a year)")
    ax.ticklabel_format(useOffset=False)
    legend_below(ax, handles, 1)
    return ax
