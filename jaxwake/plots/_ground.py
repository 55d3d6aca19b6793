"""What every map has: the site to scale, turbines, a north arrow and a colour bar."""

from typing import Any

import numpy as np
import shapely
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import ScaledTranslation

from jaxwake.core.problem import Problem
from jaxwake.core.site import Site
from jaxwake.core.wind import SpatialResource, downwind
from jaxwake.plots._labels import Labels
from jaxwake.plots._style import INK, as_text, axes
from jaxwake.plots._terrain import relief

_MARGIN, _NARROWEST = 0.09, 0.45  # of the longer side
_TO_NEIGHBOURS, _TO_HOUSES, _BEYOND = (
    0.32,
    0.22,
    0.04,
)  # how far the view grows for those, and then a little more
_PARCEL, _MOST_NAMED_PARCELS = "#7a6f4b", 40


def extent(problem: Problem, *layouts: np.ndarray | None, closely: bool = False) -> np.ndarray:
    """The corners [2, 2] of a view of the site, the layouts and, unless `closely`, what is next to them."""
    shown = [layout for layout in layouts if layout is not None]
    if problem.site is not None:
        shown.append(np.reshape(Site(problem.site.boundary).area.bounds, (2, 2)))
    if problem.collection is not None:
        shown.append(problem.collection.substations)
    if not shown:
        shown = [problem.wind.corners if isinstance(problem.wind, SpatialResource) else problem.origin[None]]
    points = np.concatenate(shown)
    low, high = points.min(axis=0), points.max(axis=0)
    longer = max((high - low).max(), 4 * problem.turbines[0].diameter_m)
    half = np.maximum(high - low, _NARROWEST * longer) / 2 + _MARGIN * longer
    corners = [(low + high) / 2 + np.array([-half, half])]
    for others, reach in [] if closely else _surroundings(problem):
        near = others[np.maximum(low - others, others - high).max(axis=1) < reach * longer]
        corners += [near - _BEYOND * longer, near + _BEYOND * longer]
    return np.array([np.concatenate(corners).min(axis=0), np.concatenate(corners).max(axis=0)])


def _surroundings(problem: Problem) -> list[tuple[np.ndarray, float]]:
    """The points that a view takes in if they are near enough to leave the site most of it."""
    houses = [one.shapes[shapely.get_dimensions(one.shapes) == 0] for one in problem.keep_from]
    found = [(shapely.get_coordinates(shapes), _TO_HOUSES) for shapes in houses]
    found += [(problem.noise.receptors, _TO_HOUSES)] if problem.noise else []
    return found + ([(problem.fixed.points, _TO_NEIGHBOURS)] if problem.fixed else [])


def in_view(points: np.ndarray, view: np.ndarray) -> np.ndarray:
    return ((points >= view[0]) & (points <= view[1])).all(axis=1)


def base_map(
    problem: Problem, ax: Axes | None, view: np.ndarray, filled: bool = True
) -> tuple[Any, list[Artist]]:
    """Axes with the ground drawn, and what its legend should list."""
    width, height = view[1] - view[0]
    ax = axes(ax, (7.2 + 0.6 * filled + bool(problem.depth), 1.5 + filled + 5 * min(height / width, 1.2)))
    system = f", {as_text(problem.crs)}" if problem.crs and len(problem.crs) < 20 else ""
    ax.set(xlim=view[:, 0], ylim=view[:, 1], aspect="equal", xlabel=f"x (m{system})", ylabel="y (m)")
    ax.ticklabel_format(style="plain", useOffset=False)
    ax.xaxis.set_major_locator(MaxNLocator(5 if width > 0.7 * height else 3, steps=[1, 2, 5, 10]))
    ax.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    ax.tick_params(labelsize=9)
    _north_arrow(ax, problem.frame.north_deg if problem.frame else 0.0)
    handles = []
    if filled and problem.terrain is not None and problem.depth is None:
        handles += relief(ax, problem.terrain, view)
    if site := problem.site:
        fill = "#f3f1ea" if filled and problem.depth is None and not handles else "none"
        outline(ax, Site(site.boundary).area, facecolor=fill, edgecolor=INK, linewidth=1.1)
        if site.setback_m:
            inner = Site(site.boundary, None, site.setback_m).area
            handles += outline(ax, inner, fill=False, edgecolor="grey", linestyle="--", label="Setback")
        if site.exclusions is not None:
            hatched = {"facecolor": "#00000014", "edgecolor": "#777777", "hatch": "////", "linewidth": 0.6}
            handles += outline(ax, site.exclusions, label="Excluded", **hatched)
            Labels.of(ax).avoid(site.exclusions)
    if problem.fixed is not None and in_view(problem.fixed.points, view).any():
        style = {"marker": "^", "color": "grey", "edgecolors": "white", "linewidths": 0.4, "zorder": 3}
        handles.append(ax.scatter(*problem.fixed.points.T, s=30, label="Fixed turbine", **style))
    return ax, handles


def parcel_lines(ax: Axes, problem: Problem) -> list[Artist]:
    """The parcels' borders, and their names if there are few."""
    if (parcels := problem.parcels) is None:
        return []
    rings = shapely.get_rings(shapely.get_parts(parcels.shapes))
    paths = [*map(shapely.get_coordinates, rings)]
    borders = ax.add_collection(
        LineCollection(paths, colors=_PARCEL, lw=0.6, zorder=1.6, label="Parcel"), False
    )
    if len(parcels.names) <= _MOST_NAMED_PARCELS:
        for name, shape in zip(parcels.names, parcels.shapes, strict=True):
            places = _places_for_name(shape)
            Labels.of(ax).add(name, places, 0, optional=True, most=18, size=8, style="italic", color=_PARCEL)
    return [borders]


def _places_for_name(parcel: shapely.Geometry) -> np.ndarray:
    """Points in a parcel: first those that are farthest from its border."""
    west, south, east, north = parcel.bounds
    points = shapely.points(np.mgrid[west:east:9j, south:north:9j].reshape(2, -1).T)
    points = np.append(points[shapely.contains(parcel, points)], parcel.point_on_surface())
    room = shapely.distance(parcel.boundary, points)
    return shapely.get_coordinates(points[np.argsort(-room)[: max((room > room.max() / 3).sum(), 1)]])


def marker_area(count: int) -> float:
    """In points squared. A rotor to scale would be a speck on most sites."""
    return float(np.clip(min(11000 / count, 750 / count**0.5), 4, 130))


def colour_bar(ax: Axes, colours: ScalarMappable, label: str) -> None:
    ax.figure.colorbar(colours, ax=ax, label=label, fraction=0.04, pad=0.025).ax.tick_params(labelsize=9)


def outline(ax: Axes, shape: shapely.Geometry, **style: Any) -> list[Artist]:
    polygons = [part for part in shapely.get_parts(shapely.orient_polygons(shape)) if part.area]
    rings = [Path(np.array(ring.coords), closed=True) for ring in shapely.get_rings(polygons or None)]
    # `add_patch` would visit every vertex to update limits that are already set.
    return [ax.add_artist(PathPatch(Path.make_compound_path(*rings), zorder=1.5, **style))] if rings else []


def _north_arrow(ax: Axes, north_deg: float) -> None:
    east, north = downwind(np.array(north_deg))
    ax.annotate(
        "N",
        (0, 1),
        (26 * east, 26 * north),
        xycoords=ax.transAxes + ScaledTranslation(0.16, -0.07, ax.figure.dpi_scale_trans),
        textcoords="offset points",
        ha="center",
        va="center",
        fontsize=9,
        arrowprops={"arrowstyle": "-|>", "color": INK, "shrinkA": 0, "shrinkB": 0},
        bbox={"facecolor": "#ffffffb0", "edgecolor": "none", "pad": 1},
        annotation_clip=False,
    )
