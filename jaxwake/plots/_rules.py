"""The layers of a map: depth, setbacks, houses and roads, rows, cables, noise and breaches."""

from typing import Any

import numpy as np
import shapely
from matplotlib import colormaps, patheffects
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from jaxwake.cables.ground import crossings
from jaxwake.constraints.noise import Noise
from jaxwake.core.problem import Problem
from jaxwake.core.report import Report
from jaxwake.core.siting import KeepFrom
from jaxwake.core.spacing import unit_vector
from jaxwake.geometry.setbacks import ground_within
from jaxwake.plots._ground import marker_area, outline
from jaxwake.plots._style import as_text

_PIXELS, _NOISE_PIXELS = 500, 130
_SETS = ("#8c510a", "#4d4d4d", "#01665e", "#b35806", "#2166ac")
_SOUND, _BREACH, _ROWS = "#a0309a", "#e00000", "#5c5c5c"
_CABLE = "#e06a00"
_WATER = ListedColormap(colormaps["Blues"](np.linspace(0.03, 0.6, 64)))
_MOST_NAMED = 30  # breaches


def _nodes(view: np.ndarray, count: int) -> list[np.ndarray]:
    return [*np.meshgrid(*(low + (np.arange(count) + 0.5) * (high - low) / count for low, high in view.T))]


def ground_rules(ax: Any, problem: Problem, view: np.ndarray) -> list[Any]:
    """What holds whatever the layout. Returns what the legend should list."""
    handles = _depth(ax, problem, view)
    for number, things in enumerate(problem.keep_from):
        handles += _kept_from(ax, things, view, _SETS[number % len(_SETS)])
    if problem.collection is not None:
        ends = {"marker": "s", "c": _CABLE, "edgecolors": "black", "linewidths": 0.7, "zorder": 4.2}
        handles.append(ax.scatter(*problem.collection.substations.T, s=50, label="Substation", **ends))
    if problem.noise is not None:
        style = {"marker": "D", "facecolors": "none", "edgecolors": _SOUND, "linewidths": 0.7, "zorder": 3}
        size = 45 if len(problem.noise.receptors) < 100 else 8
        handles.append(ax.scatter(*problem.noise.receptors.T, s=size, label="Noise receptor", **style))
    return handles


def _depth(ax: Any, problem: Problem, view: np.ndarray) -> list[Any]:
    if problem.depth is None:
        return []
    x, y = _nodes(view, _PIXELS)
    metres = problem.depth.at(x, y)
    image = ax.imshow(metres, _WATER, origin="lower", extent=tuple(view.T.ravel()), zorder=0.5)
    bar = ax.figure.colorbar(image, ax=ax, label="Water depth (m)", fraction=0.04, pad=0.03)
    bar.ax.invert_yaxis()
    bar.ax.tick_params(labelsize=9)
    if problem.max_depth_m is None or not (barred := ~(metres <= problem.max_depth_m)).any():
        return []
    hatched = ax.contourf(x, y, barred, [0.5, 1.5], colors="none", hatches=["\\\\\\"], zorder=0.6)
    hatched.set(edgecolor="#1b4f8a", linewidth=0.5)
    label = f"Over {problem.max_depth_m:g} m deep" + ", or unknown" * bool(np.isnan(metres).any())
    return [Patch(facecolor="none", edgecolor="#1b4f8a", hatch="\\\\\\", linewidth=0.5, label=label)]


def _kept_from(ax: Any, things: KeepFrom, view: np.ndarray, colour: str) -> list[Any]:
    frame, metres = shapely.box(*view.ravel()), things.distance_m.max()
    zone = ground_within(things.shapes, metres, frame, rough=True)
    outline(ax, zone, facecolor=colour + "26", edgecolor=colour + "80", linewidth=0.5)
    shapes = things.shapes[shapely.intersects(frame, things.shapes)]
    points, lines, polygons = (shapes[shapely.get_dimensions(shapes) == kind] for kind in range(3))
    ax.scatter(
        *shapely.get_coordinates(points).T,
        s=12 if len(points) < 300 else 2,
        c=colour,
        marker="s",
        lw=0,
        zorder=2.5,
    )
    ax.add_collection(
        LineCollection([*map(shapely.get_coordinates, lines)], colors=colour, lw=1.2, zorder=2), False
    )
    outline(
        ax,
        shapely.MultiPolygon([*shapely.get_parts(polygons)]),
        facecolor=colour + "99",
        edgecolor=colour,
        linewidth=0.6,
    )
    label = f"{as_text(things.label, 26)}, with {metres:,.0f} m"
    if len(lines) > max(len(points), len(polygons)) / 10:
        return [Line2D([], [], color=colour, label=label)]
    return [Line2D([], [], color=colour, marker="s", markersize=4 if len(points) else 8, ls="", label=label)]


def layout_rules(ax: Any, problem: Problem, report: Report, view: np.ndarray) -> list[Any]:
    """What follows from one layout."""
    layers = (
        _rows(ax, problem, report),
        _cables(ax, problem, report),
        _noise(ax, problem, report, view),
        _breaches(ax, report),
    )
    return [handle for layer in layers for handle in layer]


def _cables(ax: Any, problem: Problem, report: Report) -> list[Any]:
    capacities, handles = report.model.get("cable_capacities") or (), []
    for cable_type, carried in enumerate(capacities):
        if routes := [one["path"] for one in report.cables or () if one["type"] == cable_type]:
            width = 2.0 * (cable_type + 1) / len(capacities) if len(capacities) > 1 else 1.2
            lines = LineCollection(
                routes, colors=_CABLE, lw=width, zorder=3.5, label=f"Cable for {carried} turbines"
            )
            handles.append(ax.add_collection(lines, False))
    if report.cable_crossings:
        places = crossings([one["path"] for one in report.cables or ()], problem.keep_from)
        handles += ax.plot(*places.T, "x", color=_BREACH, mew=1.6, zorder=6, label="Cable crossing")
    return handles


def _rows(ax: Any, problem: Problem, report: Report) -> list[Any]:
    within = shapely.multipoints(report.layout).convex_hull.buffer(2 * problem.turbines[0].diameter_m)
    within = within.union(problem.site.area.convex_hull) if problem.site else within
    pieces, reach = [], within.length
    for family in report.rows or ():
        along, across = (unit_vector(family["bearing_deg"] + turn) for turn in (0, 90))
        numbers = np.round((report.layout - family["point"]) @ across / family["gap_m"])
        middles = family["point"] + np.unique(numbers)[:, None] * family["gap_m"] * across
        lines = shapely.linestrings(middles[:, None] + reach * np.array([-along, along]))
        pieces += [*map(shapely.get_coordinates, shapely.get_parts(shapely.intersection(lines, within)))]
    if not pieces:
        return []
    gaps = " and ".join(f"{family['gap_m']:,.0f}" for family in report.rows or ())
    style: dict[str, Any] = {"colors": _ROWS, "linewidths": 0.45, "linestyles": (0, (4, 3)), "zorder": 2}
    return [ax.add_collection(LineCollection(pieces, label=f"Rows, {gaps} m apart", **style), False)]


def _noise(ax: Any, problem: Problem, report: Report, view: np.ndarray) -> list[Any]:
    if problem.noise is None:
        return []
    (rule,) = Noise.of(problem)
    x, y = _nodes(view, _NOISE_PIXELS)
    height = float(np.median(problem.noise.height_m))
    levels = rule.levels_dba(report.layout, np.column_stack([x.ravel(), y.ravel()]), height).reshape(x.shape)
    limits, counts = np.unique(problem.noise.limit_dba, return_counts=True)
    limits = limits[np.argsort(-counts)[:3]]
    drawn = np.unique([*limits, limits.min() - 5])
    drawn = drawn[(drawn > levels.min()) & (drawn < levels.max())]
    if not len(drawn):
        return []
    widths = np.where(np.isin(drawn, limits), 1.2, 0.5)
    contours = ax.contour(x, y, levels, drawn, colors=_SOUND, linewidths=widths, zorder=2.6)
    for text in ax.clabel(contours, fmt="%g", fontsize=8):
        text.set_path_effects([patheffects.withStroke(linewidth=2, foreground="white")])
    return [Line2D([], [], color=_SOUND, label=f"Noise in dB(A), {height:g} m up")]


def _breaches(ax: Any, report: Report) -> list[Any]:
    broken: dict[int, dict[str, None]] = {}
    for one in (one for one in report.violations if one["turbine"] is not None):
        broken.setdefault(one["turbine"], {})[one["rule"]] = None
    if not broken:
        return []
    for index, rules in broken.items() if len(broken) <= _MOST_NAMED else ():
        place = {"textcoords": "offset points", "ha": "center", "va": "top", "in_layout": False, "zorder": 6}
        text = ax.annotate(
            as_text(", ".join(rules), 30), report.layout[index], (0, -11), color=_BREACH, size=7, **place
        )
        text.set_path_effects([patheffects.withStroke(linewidth=2, foreground="white")])
    ring = {"facecolors": "none", "edgecolors": _BREACH, "linewidths": 1.4, "zorder": 5}
    ax.scatter(*report.layout[[*broken]].T, s=2.6 * marker_area(report.count), **ring)
    return [ax.scatter([], [], s=70, label="Breaks a rule", **ring)]
