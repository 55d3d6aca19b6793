"""What every map has: the site to scale, turbines, a north arrow and a colour bar."""

from typing import Any

import numpy as np
import shapely
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import ScaledTranslation

from jaxwake.core.problem import Problem
from jaxwake.core.site import Site
from jaxwake.core.wind import SpatialResource, downwind
from jaxwake.plots._style import INK, as_text, axes

_MARGIN, _NARROWEST = 0.09, 0.45  # of the longer side


def extent(problem: Problem, *layouts: np.ndarray | None, closely: bool = False) -> np.ndarray:
    """The corners [2, 2] of a view of the site, the layouts and, unless `closely`, the neighbours nearby."""
    shown = [layout for layout in layouts if layout is not None]
    if problem.site is not None:
        shown.append(np.reshape(Site(problem.site.boundary).area.bounds, (2, 2)))
    if problem.collection is not None:
        shown.append(problem.collection.substations)
    if not shown:
        shown = [problem.wind.corners if isinstance(problem.wind, SpatialResource) else problem.origin[None]]
    points = np.concatenate(shown)
    if problem.fixed is not None and not closely:
        near = (
            np.abs(problem.fixed.points - points.mean(axis=0)).max(axis=1)
            < 1.5 * np.ptp(points, axis=0).max()
        )
        points = np.concatenate([points, problem.fixed.points[near]])
    low, high = points.min(axis=0), points.max(axis=0)
    longer = max((high - low).max(), 4 * problem.turbines[0].diameter_m)
    half = np.maximum(high - low, _NARROWEST * longer) / 2 + _MARGIN * longer
    return (low + high) / 2 + np.array([-half, half])


def base_map(
    problem: Problem, ax: Axes | None, view: np.ndarray, filled: bool = True
) -> tuple[Any, list[Artist]]:
    """Axes with the ground drawn, and what its legend should list."""
    width, height = view[1] - view[0]
    ax = axes(ax, (7.2 + bool(problem.depth), 1.5 + 5 * min(height / width, 1.2)))
    system = f", {as_text(problem.crs)}" if problem.crs and len(problem.crs) < 20 else ""
    ax.set(xlim=view[:, 0], ylim=view[:, 1], aspect="equal", xlabel=f"x (m{system})", ylabel="y (m)")
    ax.ticklabel_format(style="plain", useOffset=False)
    ax.xaxis.set_major_locator(MaxNLocator(5 if width > 0.7 * height else 3, steps=[1, 2, 5, 10]))
    ax.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    ax.tick_params(labelsize=9)
    _north_arrow(ax, problem.frame.north_deg if problem.frame else 0.0)
    handles = []
    if site := problem.site:
        fill = "#f3f1ea" if filled and problem.depth is None else "none"
        outline(ax, Site(site.boundary).area, facecolor=fill, edgecolor=INK, linewidth=1.1)
        if site.setback_m:
            inner = Site(site.boundary, None, site.setback_m).area
            handles += outline(ax, inner, fill=False, edgecolor="grey", linestyle="--", label="Setback")
        if site.exclusions is not None:
            hatched = {"facecolor": "#00000014", "edgecolor": "#777777", "hatch": "////", "linewidth": 0.6}
            handles += outline(ax, site.exclusions, label="Excluded", **hatched)
    if problem.fixed is not None:
        style = {"marker": "^", "color": "grey", "edgecolors": "white", "linewidths": 0.4, "zorder": 3}
        handles.append(ax.scatter(*problem.fixed.points.T, s=30, label="Fixed turbine", **style))
    return ax, handles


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
