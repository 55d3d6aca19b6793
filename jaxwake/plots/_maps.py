"""Pictures of a farm from above."""

import math
import numbers

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import FancyArrowPatch

from jaxwake.assessment.economics import with_routes
from jaxwake.assessment.variants import as_laid_out, as_reported
from jaxwake.case.given_layouts import with_layout
from jaxwake.core.errors import InputError
from jaxwake.core.problem import Problem, require_problem
from jaxwake.core.report import Report, Result
from jaxwake.core.wind import ResourceGrid, SpatialResource, mean_speed
from jaxwake.engine.flow import wind_speeds
from jaxwake.plots._climate import usual_wind
from jaxwake.plots._ground import base_map, colour_bar, extent, marker_area, parcel_lines
from jaxwake.plots._labels import Labels
from jaxwake.plots._rules import ground_rules, layout_rules
from jaxwake.plots._style import BLUE, INK, MARKERS, ORANGE, as_text, legend_below, report_of
from jaxwake.storage.summaries import loss_percent, turbine_labels

_MOST_NUMBERED, _MOST_IN_LARGE_TYPE = 110, 40
_PIXELS = 400
_MOST_ARROWS = 30


def layout(problem: Problem, report: object = None, ax: Axes | None = None) -> Axes:
    """The layout on its site, with the rules and each turbine's wake loss; with no layout, the site."""
    require_problem(problem)
    if report is None and problem.layout is None:
        site, handles = base_map(problem, ax, view := extent(problem))
        handles += ground_rules(site, problem, view)
        site.set_title(as_text(problem.name))
        legend_below(site, handles, 2)
        return site
    report = report if isinstance(report, Report) else with_routes(problem, report_of(problem, report))
    is_chosen, problem = bool(problem.choice), as_reported(problem, report)
    view = extent(problem, report.layout, closely=report.count > _MOST_IN_LARGE_TYPE)  # or it is too crowded
    ax, handles = base_map(problem, ax, view)
    handles += ground_rules(ax, problem, view) + layout_rules(ax, problem, report, view)
    loss, turbine_types = loss_percent(report), problem.type_indices(report.count)
    limits = {"vmin": max(loss.min() - 0.05, 0), "vmax": loss.max() + 0.05}
    for turn, turbine_type in enumerate(np.unique(turbine_types)):
        own, turbine = turbine_types == turbine_type, problem.turbines[turbine_type]
        style = {"s": marker_area(report.count), "marker": MARKERS[turn % len(MARKERS)], "linewidths": 0.3}
        dots = ax.scatter(*report.layout[own].T, c=loss[own], edgecolors=INK, zorder=4, **style, **limits)
        if (is_chosen or turbine_types.any()) and turn < len(MARKERS):
            name = f"{as_text(turbine.name, 24)}, hub {turbine.hub_height_m:g} m"
            handles.append(ax.scatter([], [], c="white", edgecolors=INK, label=name, **style | {"s": 50}))
    if report.count <= _MOST_NUMBERED:
        _number_turbines(ax, report)
    if isinstance(report, Result) and report.pinned:
        x, y = report.layout[np.isin(report.turbine_names, report.pinned)].T
        style = {"marker": "o", "c": "white", "edgecolors": INK, "linewidths": 0.5, "zorder": 4.1}
        handles.append(ax.scatter(x, y, 0.16 * marker_area(report.count), label="Pinned turbine", **style))
    colour_bar(ax, dots, "Wake loss (%)")
    ax.set_title(
        f"{as_text(report.name, 24)}: {report.count} turbines, {report.aep_gwh:,.2f} GWh after wakes"
    )
    legend_below(ax, handles, 2)
    return ax


def before_after(problem: Problem, report: object, before: object = None, ax: Axes | None = None) -> Axes:
    """A layout over an earlier one, which is by default the problem's own."""
    new, old = report_of(problem, report), report_of(problem, before)
    count = max(old.count, new.count)
    view = extent(problem, old.layout, new.layout, closely=count > _MOST_IN_LARGE_TYPE)
    ax, handles = base_map(problem, ax, view)
    handles += parcel_lines(ax, problem)
    _moves(ax, old, new)
    area = 0.6 * marker_area(count)
    crosses = ax.scatter(*old.layout.T, s=area, c=ORANGE, marker="x", linewidths=1, zorder=4)
    dots = ax.scatter(*new.layout.T, s=area, c=BLUE, linewidths=0, zorder=5)
    crosses.set_label(f"Before: {old.aep_gwh:,.2f} GWh a year{'' if old.feasible else ', breaks the rules'}")
    dots.set_label(f"After: {new.aep_gwh:,.2f} GWh a year")
    ax.set_title("Before and after")
    legend_below(ax, [crosses, dots, *handles], 2)
    return ax


def wake_field(
    problem: Problem,
    report: object = None,
    direction: float | None = None,
    speed: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The wind speed at hub height, for a free wind from a compass direction; by default the commonest."""
    problem, points = with_layout(problem, report)
    problem = as_laid_out(problem, len(points))
    direction, speed = _checked_wind(problem, direction, speed)
    view = extent(problem, points)
    ax, handles = base_map(problem, ax, view, filled=False)
    x, y = (low + (np.arange(_PIXELS) + 0.5) * (high - low) / _PIXELS for low, high in view.T)
    probes = np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)
    field = wind_speeds(problem, points, probes, direction, speed).reshape(_PIXELS, _PIXELS)
    limits = {"vmin": min(np.quantile(field, 0.002), 0.9 * speed), "vmax": speed}
    image = ax.imshow(field, "Blues_r", origin="lower", extent=view.T.ravel(), **limits)
    _plain_turbines(ax, points)
    colour_bar(ax, image, "Wind speed (m/s)")
    ax.set_title(f"Wakes in {speed:g} m/s from {direction:.4g}°")
    legend_below(ax, handles)
    return ax


def resource_map(problem: Problem, report: object = None, ax: Axes | None = None) -> Axes:
    """The mean wind speed over the site, for a wind that varies from place to place."""
    require_problem(problem)
    wind = problem.wind
    if not isinstance(wind, SpatialResource):
        raise InputError("this wind is the same everywhere, so it has no map. Draw wind_rose instead.")
    points = None if report is None and problem.layout is None else _points(problem, report)
    view = extent(problem, points)
    ax, handles = base_map(problem, ax, view, filled=False)
    if isinstance(wind, ResourceGrid):
        # Only the nodes in view, and one beyond, so that the colours span what is seen.
        east, north = (
            slice(max(np.searchsorted(nodes, low) - 1, 0), np.searchsorted(nodes, high) + 1)
            for nodes, (low, high) in zip((wind.x, wind.y), view.T, strict=True)
        )
        speeds = np.ma.masked_equal(mean_speed(wind, (east, north)), 0)
        colours = ax.pcolormesh(wind.x[east], wind.y[north], speeds.T, cmap="cividis", rasterized=True)
        if points is not None:
            _plain_turbines(ax, points)
    else:
        area = marker_area(len(wind.points))
        colours = ax.scatter(*wind.points.T, c=mean_speed(wind), s=area, cmap="cividis", zorder=4)
    colour_bar(ax, colours, "Mean wind speed (m/s)")
    ax.set_title("Wind resource")
    legend_below(ax, handles)
    return ax


def _points(problem: Problem, report: object) -> np.ndarray:
    return report.layout if isinstance(report, Report) else with_layout(problem, report)[1]


def _number_turbines(ax: Axes, report: Report) -> None:
    gap, size = marker_area(report.count) ** 0.5 / 2 + 1, 8 if report.count <= _MOST_IN_LARGE_TYPE else 6
    for label, point in zip(turbine_labels(report), report.layout, strict=False):
        Labels.of(ax).add(label, point, gap, size=size)


def _moves(ax: Axes, old: Report, new: Report) -> None:
    """An arrow and a name for each turbine that a search moved, if there are few."""
    moved = (new.moved or ()) if isinstance(new, Result) else ()
    before, after = (dict(zip(one.turbine_names, one.layout, strict=True)) for one in (old, new))
    for name in [one["turbine"] for one in moved if len(moved) <= _MOST_ARROWS]:
        if name in before:
            arrow = FancyArrowPatch(before[name], after[name], arrowstyle="-|>", shrinkA=3, shrinkB=4)
            arrow.set(mutation_scale=9, linewidth=0.8, color=INK, zorder=4.4)
            ax.add_artist(arrow)
            Labels.of(ax).add(name, after[name], 5, size=8)


def _plain_turbines(ax: Axes, points: np.ndarray) -> None:
    area = max(0.25 * marker_area(len(points)), 5)
    ax.scatter(points[:, 0], points[:, 1], s=area, c=ORANGE, edgecolors="white", linewidths=0.4, zorder=4)


def _checked_wind(problem: Problem, direction: object, speed: object) -> tuple[float, float]:
    if direction is None or speed is None:
        usual = usual_wind(problem)
        direction, speed = usual[0] if direction is None else direction, usual[1] if speed is None else speed
    if not (isinstance(direction, numbers.Real) and math.isfinite(direction)):
        raise InputError(f"--direction must be in degrees from north, such as 270, not {direction!r}.")
    if not (isinstance(speed, numbers.Real) and 0 < float(speed) <= 100):
        raise InputError(f"--speed must be above 0 and at most 100 m/s, not {speed!r}.")
    return float(direction) % 360, float(speed)
