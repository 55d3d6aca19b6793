"""The layers of a map: the water's depth, what each rule shows, cables and breaches.

Each function draws on the axes, and returns what the legend should list.
"""

from collections.abc import Sequence
from itertools import cycle

import numpy as np
import shapely
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap
from matplotlib.lines import Line2D

from jaxwake.cables.ground import crossings
from jaxwake.core.map_layers import Barred, Contours, Guides, Layer, Points, Surroundings, nodes
from jaxwake.core.problem import Problem
from jaxwake.core.report import Report
from jaxwake.core.rule import Rule, rule_kinds
from jaxwake.geometry.setbacks import ground_within
from jaxwake.plots._ground import in_view, marker_area, outline, parcel_lines
from jaxwake.plots._labels import HALO, HAZARD_LEVEL, Labels
from jaxwake.plots._style import as_text
from jaxwake.storage.cost_summaries import cable_ratings

_PIXELS = 500
_SURROUNDINGS = ("#8c510a", "#4d4d4d", "#01665e", "#b35806", "#2166ac")
_BREACH, _GUIDES, _CABLE = "#e00000", "#5c5c5c", "#e06a00"
_WATER = ListedColormap(colormaps["Blues"](np.linspace(0.03, 0.6, 64)))
_MOST_NAMED = 30  # breaches
_MOST_NAMED_POINTS, _POINT_NAME = 60, "#4a2a08"


def ground_rules(ax: Axes, problem: Problem, view: np.ndarray) -> list[Artist]:
    """What holds whatever the layout."""
    if problem.depth is not None:
        metres, ((west, south), (east, north)) = problem.depth.at(*nodes(view, _PIXELS)), view
        image = ax.imshow(metres, _WATER, origin="lower", extent=(west, east, south, north), zorder=0.5)
        bar = ax.figure.colorbar(image, ax=ax, label="Water depth (m)", fraction=0.04, pad=0.03)
        bar.ax.invert_yaxis()
        bar.ax.tick_params(labelsize=9)
    handles = _drawn(ax, [layer for rule in _rules(problem) for layer in rule.site_layers(view)], view)
    handles += parcel_lines(ax, problem)
    return handles + ([] if problem.collection is None else _substations(ax, problem.collection.substations))


def _substations(ax: Axes, points: np.ndarray) -> list[Artist]:
    if not len(points):
        return []
    x, y = points.T
    return [
        ax.scatter(x, y, 50, _CABLE, marker="s", edgecolors="black", lw=0.7, zorder=4.2, label="Substation")
    ]


def layout_rules(ax: Axes, problem: Problem, report: Report, view: np.ndarray) -> list[Artist]:
    """What follows from one layout."""
    layers = [layer for rule in _rules(problem) for layer in rule.layout_layers(problem, report, view)]
    return _drawn(ax, layers, view) + _cables(ax, problem, report) + _breaches(ax, report)


def _rules(problem: Problem) -> list[Rule]:
    """In the user's coordinates, unlike `problem.rules`."""
    return [rule for kind in rule_kinds() for rule in kind.of(problem)]


def _drawn(ax: Axes, layers: list[Layer], view: np.ndarray) -> list[Artist]:
    handles, colours = list[Artist](), cycle(_SURROUNDINGS)
    is_crowded = sum(isinstance(layer, Contours) for layer in layers) > 1
    for layer in layers:
        match layer:
            case Barred(label, polygons, colour, hatch):
                label = as_text(label)
                handles += outline(ax, polygons, fill=False, ec=colour, hatch=hatch, lw=0.5, label=label)
            case Surroundings():
                handles.append(_surroundings(ax, layer, view, next(colours)))
            case Points():
                handles.append(_points(ax, layer, view))
            case Guides(label, lines):
                dashed = LineCollection(lines, colors=_GUIDES, lw=0.45, ls=(0, (4, 3)), zorder=2, label=label)
                handles.append(ax.add_collection(dashed, False))
            case Contours():
                handles += _contours(ax, layer, view, 0.55 if is_crowded else 1)
    return handles


def _points(ax: Axes, layer: Points, view: np.ndarray) -> Artist:
    x, y, size = *layer.xy.T, 45 if len(layer.xy) < 100 else 8
    _name_points(ax, layer.xy, layer.names, view)
    return ax.scatter(
        x, y, size, marker="D", fc="none", ec=layer.colour, lw=0.7, zorder=HAZARD_LEVEL, label=layer.label
    )


def _name_points(ax: Axes, xy: np.ndarray, names: Sequence[str], view: np.ndarray) -> None:
    """Houses and the like, if there are few enough to read."""
    named = [
        (name, point)
        for name, point, seen in zip(names, xy, in_view(xy, view), strict=False)
        if name and seen
    ]
    for name, point in named if len(named) <= _MOST_NAMED_POINTS else ():
        Labels.of(ax).add(name, point, 5, optional=True, most=16, size=7, color=_POINT_NAME)


def _surroundings(ax: Axes, layer: Surroundings, view: np.ndarray, colour: str) -> Artist:
    frame = shapely.box(*view.ravel())
    zone = ground_within(layer.shapes, layer.margin_m, frame, coarse=True)
    outline(ax, zone, facecolor=colour + "26", edgecolor=colour + "80", linewidth=0.5)
    if layer.names:
        single = np.flatnonzero(shapely.get_num_coordinates(layer.shapes) == 1)
        _name_points(
            ax, shapely.get_coordinates(layer.shapes[single]), [layer.names[at] for at in single], view
        )
    shapes = layer.shapes[shapely.intersects(frame, layer.shapes)]
    points, lines, polygons = (shapes[shapely.get_dimensions(shapes) == kind] for kind in range(3))
    x, y = shapely.get_coordinates(points).T
    ax.scatter(x, y, 12 if len(points) < 300 else 2, colour, marker="s", lw=0, zorder=HAZARD_LEVEL)
    paths = [*map(shapely.get_coordinates, lines)]
    ax.add_collection(LineCollection(paths, colors=colour, lw=1.2, zorder=2), False)
    filled = shapely.MultiPolygon([*shapely.get_parts(polygons)])
    outline(ax, filled, facecolor=colour + "99", edgecolor=colour, linewidth=0.6)
    Labels.of(ax).avoid(filled)
    label = f"{as_text(layer.name, 26)}, with {layer.margin_m:,.0f} m"
    if len(lines) > max(len(points), len(polygons)) / 10:
        return Line2D([], [], color=colour, label=label)
    return Line2D([], [], color=colour, marker="s", markersize=4 if len(points) else 8, ls="", label=label)


def _contours(ax: Axes, layer: Contours, view: np.ndarray, weight: float) -> list[Artist]:
    levels = np.union1d(layer.limits, layer.others)
    levels = levels[(levels > layer.values.min()) & (levels < layer.values.max())]
    if not len(levels):
        return []
    widths, (x, y) = (
        weight * np.where(np.isin(levels, layer.limits), 1.2, 0.5),
        nodes(view, len(layer.values)),
    )
    contours = ax.contour(x, y, layer.values, levels, colors=layer.colour, linewidths=widths, zorder=2.6)
    for text in ax.clabel(contours, fmt="%g", fontsize=5 + 3 * weight):
        text.set(path_effects=HALO, zorder=2.7)
    return [Line2D([], [], color=layer.colour, label=layer.label)]


def _cables(ax: Axes, problem: Problem, report: Report) -> list[Artist]:
    capacities, handles = cable_ratings(report), list[Artist]()
    if problem.collection is not None and problem.collection.free:
        handles += _substations(ax, np.array(report.substations or ()))
    for cable_type, carried in enumerate(capacities):
        if routes := [one["path"] for one in report.cables or () if one["type"] == cable_type]:
            width = 2.0 * (cable_type + 1) / len(capacities) if len(capacities) > 1 else 1.2
            label = f"Cable for {carried}"
            lines = LineCollection(routes, colors=_CABLE, lw=width, zorder=3.5, label=label)
            handles.append(ax.add_collection(lines, False))
    if report.cable_crossings:
        places = crossings([np.array(one["path"]) for one in report.cables or ()], problem.keep_from)
        handles += ax.plot(*places.T, "x", color=_BREACH, mew=1.6, zorder=6, label="Cable crossing")
    return handles


def _breaches(ax: Axes, report: Report) -> list[Artist]:
    broken: dict[int, dict[str, None]] = {}
    for one in report.violations:
        if one["turbine"] is not None:
            broken.setdefault(one["turbine"], {})[one["rule"]] = None
    if not broken:
        return []
    if len(broken) <= _MOST_NAMED:
        for index, rules in broken.items():
            Labels.of(ax).add(", ".join(rules), report.layout[index], 10, most=30, size=7, color=_BREACH)
    x, y = report.layout[[*broken]].T
    ax.scatter(x, y, 2.6 * marker_area(report.count), fc="none", ec=_BREACH, lw=1.4, zorder=5)
    return [ax.scatter([], [], 70, fc="none", ec=_BREACH, lw=1.4, label="Breaks a rule")]
