"""The key `elevation`, or else a resource grid's own elevations: the ground about the site."""

import contextlib
from pathlib import Path

import numpy as np
import shapely

from jaxwake.case.depth import on_frame, places_on, read_raster
from jaxwake.case.estimates import elevation_under
from jaxwake.case.projector import Projector
from jaxwake.case.schema import Case
from jaxwake.core.depth import Depth
from jaxwake.core.errors import InputError, Messages
from jaxwake.core.problem import Frame
from jaxwake.core.terrain import Terrain
from jaxwake.core.wind import ResourceGrid
from jaxwake.readers.depth.seabed import Seabed
from jaxwake.readers.depth.soundings import of_points
from jaxwake.readers.interface import Climate
from jaxwake.readers.parsing.keys import Location

_BEYOND_M, _LEAST_BEYOND_M = 3000, 300  # the site: to reach the houses, and of a raster too fine for that
_LOWEST_M, _HIGHEST_M = -450, 6000  # of land on which a turbine could stand
_SAME_GROUND_M = 30
_FROM_GRID = "the resource grid"


def read_terrain(
    keys: Case, climate: Climate, ground: shapely.Geometry | None, projector: Projector, location: Location
) -> Terrain | None:
    """`ground` is the site's outline, or without one the layout."""
    if keys.elevation is None:
        return None if keys.depth is not None or keys.surface == "sea" else _of_grid(climate, ground)
    if isinstance(keys.elevation, str) and keys.elevation.strip().lower() == "none":
        return None
    if ground is None:
        raise InputError(f"{location}: this is read under the site or the layout. Give one of those.")
    messages = projector.messages
    raster = read_raster(keys.elevation, keys.crs, location, messages, "heights")
    if raster.positive == "down" or (raster.holds == "depths" and raster.positive != "up"):
        raise InputError(f"{raster.file} holds the water's depths, and not the ground. Give it as --depth.")
    heights = _about(raster, ground, projector.frame, messages)
    found = heights.at(*places_on(ground).T)
    if (missing := np.isnan(found).mean()) > 0.005:
        messages.warn(f"{raster.file} has no height on {missing:.0%} of the site. Give a fuller grid.")
    if not _LOWEST_M <= np.nanmin(found) <= np.nanmax(found) <= _HIGHEST_M:
        messages.slip(
            f"by {raster.file}, the site lies from {np.nanmin(found):,.0f} to {np.nanmax(found):,.0f} m "
            "above the sea. Check the file's unit, and its code for gaps."
        )
    terrain = Terrain(
        heights, Path(raster.file).name if isinstance(keys.elevation, str | Path) else "the points"
    )
    _compare_with_grid(terrain, climate, ground, messages)
    return terrain


def _about(raster: Seabed, ground: shapely.Geometry, frame: Frame | None, messages: Messages) -> Depth:
    with contextlib.suppress(InputError):  # it may have too many cells; any other fault comes up again
        return on_frame(raster, ground, _BEYOND_M, frame, messages, "height")[0]
    return on_frame(raster, ground, _LEAST_BEYOND_M, frame, messages, "height")[0]


def _of_grid(climate: Climate, ground: shapely.Geometry | None) -> Terrain | None:
    """None if the file has one elevation throughout, which only stands in for unknown ones."""
    wind, rows = climate.wind, climate.elevations
    if not isinstance(wind, ResourceGrid) or rows is None or elevation_under(rows, ground) is None:
        return None
    heights = np.where((rows[:, 2] >= _LOWEST_M) & (rows[:, 2] <= _HIGHEST_M), rows[:, 2], np.nan)
    if np.isnan(heights).all() or np.nanmin(heights) == np.nanmax(heights):
        return None
    with contextlib.suppress(InputError):  # a grid with hardly any nodes, which the wind's own checks refuse
        raster = of_points(_FROM_GRID, None, rows[:, :2], heights, Messages())
        whole = shapely.box(*wind.corners.ravel())
        return Terrain(on_frame(raster, whole, _BEYOND_M, None, Messages(), "height")[0], _FROM_GRID)
    return None


def _compare_with_grid(
    terrain: Terrain, climate: Climate, ground: shapely.Geometry, messages: Messages
) -> None:
    theirs = None if climate.elevations is None else elevation_under(climate.elevations, ground)
    if theirs is not None and abs((own := mean_height_m(terrain, ground)) - theirs) > _SAME_GROUND_M:
        messages.warn(
            f"the site is {own:,.0f} m above the sea by {terrain.source}, and {theirs:,.0f} m by the wind's "
            "file. The former is used. Check their units and coordinates."
        )


def mean_height_m(terrain: Terrain, ground: shapely.Geometry) -> float:
    return float(np.nanmean(terrain.height_m(places_on(ground))))


def say_where_unknown(terrain: Terrain | None, points: np.ndarray, what: str, messages: Messages) -> None:
    """Note the points [N, 2], such as `receptors`, that get the height of the nearest known ground."""
    if terrain is not None and (unknown := int(np.isnan(terrain.height_m(points)).sum())):
        messages.note(
            f"{unknown:,} of the {len(points):,} {what} are beyond the heights of {terrain.source}, and get "
            "that of the nearest known ground. A wider --elevation gives their own."
        )
