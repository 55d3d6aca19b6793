"""The key `depth`: the part of a seabed that lies under the site, in the problem's coordinates."""

import re
from collections.abc import Callable
from pathlib import Path

import numpy as np
import shapely

from jaxwake.case.placement import LocationOf
from jaxwake.case.projector import Projector
from jaxwake.case.schema import Case
from jaxwake.core.costs import Costs
from jaxwake.core.depth import Depth, Warp
from jaxwake.core.errors import InputError, Messages
from jaxwake.core.problem import Frame
from jaxwake.core.site import points_inside
from jaxwake.readers import formats
from jaxwake.readers.depth.seabed import Grid, Seabed
from jaxwake.readers.depth.soundings import NO_VALUE, of_points, of_windio
from jaxwake.readers.features import DEGREES
from jaxwake.readers.interface import Offered, Options
from jaxwake.readers.parsing.arrays import as_rows
from jaxwake.readers.parsing.documents import Node
from jaxwake.readers.parsing.input_file import InputFile
from jaxwake.readers.parsing.keys import Location
from jaxwake.readers.projection import convert, system

_BEYOND, _LEAST_BEYOND_M = 0.12, 500  # of the site's extent, so that a map has depths to its edge
_TERRAIN = r"\b(dem|dtm|dsm|dgm|srtm|terrain|elevations?|topo\w*)\b"
_DEEPEST_M = 1000  # water in which turbines float
_PROBES = 100  # along each side of the site
_AROUND = 400  # cells beyond the site, in which a coast shows
_SIGNS = "add '#positive:down' to its name for depths, or '#positive:up' for heights"

Mapping = Callable[[np.ndarray], np.ndarray]


def read_depth(
    keys: Case,
    costs: Costs | None,
    ground: shapely.Geometry | None,
    projector: Projector,
    location: LocationOf,
) -> Depth | None:
    is_priced = bool(costs and costs.foundation_by_depth)
    if keys.depth is None:
        if is_priced:
            raise InputError(f"{location('costs')}: foundation_by_depth needs the depths. Add --depth FILE.")
        return None
    if ground is None:
        raise InputError(
            f"{location('depth')}: this is read under the site or the layout. Give one of those."
        )
    given, messages = keys.depth, Messages()
    try:
        source = given() if isinstance(given, Offered) else given
        seabed = read_raster(source, keys.crs, location("depth"), messages, "depths")
        depth = _under(seabed, ground, projector.frame, messages)
    except InputError as error:
        if not isinstance(given, Offered) or is_priced or "max_depth" in keys.model_fields_set:
            raise
        projector.messages.note(f"the system's bathymetry is not used: {error}")
        return None
    projector.messages.add(messages)
    return depth


def read_raster(given: object, crs: str | None, location: Location, messages: Messages, holds: str) -> Seabed:
    """From a file, a windIO site, or rows of x, y and what it `holds`: `depths` or `heights`."""
    if isinstance(given, Node):
        return of_windio(given, messages)
    if isinstance(given, str | Path):
        file, seabed = formats.read(InputFile.named(given, location), "depth", Options(crs=crs), messages)
        return seabed._replace(positive=file.said("positive") or seabed.positive)
    rows = as_rows(given, location, (3,), f"x, y, {holds.removesuffix('s')}")
    return of_points(str(location), None, rows[:, :2], rows[:, 2], messages)._replace(holds=holds)


def on_frame(
    raster: Seabed,
    ground: shapely.Geometry,
    beyond_m: float,
    frame: Frame | None,
    messages: Messages,
    noun: str,
) -> tuple[Depth, Grid, np.ndarray]:
    """The values on and about `ground`; and in the file's coordinates, their grid and its corners [2, 2]."""
    low, high = np.reshape(ground.bounds, (2, 2))
    view, (to_own, to_frame) = np.array([low - beyond_m, high + beyond_m]), _mappings(raster, frame, messages)
    seen = to_own(_probes(view[0], view[1], 9))
    corners = np.array([seen.min(axis=0), seen.max(axis=0)])
    (west, south), (east, north) = raster.corners
    misses = InputError(
        f"{raster.file} has no {noun} anywhere on the site. It covers x {west:.8g} to {east:.8g} and y "
        f"{south:.8g} to {north:.8g}, and the site is at {corners[:, 0].mean():.8g}, "
        f"{corners[:, 1].mean():.8g} in its coordinates. Check the file and --crs."
    )
    if not np.isfinite(corners).all() or (grid := raster.within(corners)) is None:
        raise misses
    if (gaps := np.abs(grid.values) >= NO_VALUE).any():
        messages.note(f"{raster.file}: values such as {grid.values[gaps][0]:g} are taken to mark gaps.")
    shape = np.array(grid.values.shape[::-1])
    values = Depth(
        np.where(gaps, np.nan, grid.values),
        np.round(to_frame(grid.first[None])[0]),
        Warp.fitted(lambda points: (to_own(points) - grid.first) @ np.linalg.inv(grid.steps), view),
        Warp.fitted(
            lambda places: to_frame(grid.first + places @ grid.steps), np.array([0 * shape, shape - 1.0])
        ),
    )
    if np.isnan(values.at(*places_on(ground).T)).all():
        raise misses
    return values, grid, corners


def places_on(ground: shapely.Geometry) -> np.ndarray:
    """Points [M, 2] all over a site and at some of its corners; of a layout, its first turbines."""
    low, high = np.reshape(ground.bounds, (2, 2))
    probes = _probes(low, high, _PROBES)
    return np.vstack([probes[points_inside(ground, *probes.T)], shapely.get_coordinates(ground)[:100]])


def _under(seabed: Seabed, ground: shapely.Geometry, frame: Frame | None, messages: Messages) -> Depth:
    """The part of the seabed under `ground`, which is the site, or without one the turbines."""
    beyond_m = max(_BEYOND * np.ptp(np.reshape(ground.bounds, (2, 2)), axis=0).max(), _LEAST_BEYOND_M)
    depth, grid, corners = on_frame(seabed, ground, beyond_m, frame, messages, "depth")
    found = depth.at(*places_on(ground).T)
    if _is_upward(seabed, float(np.nanmedian(found)), corners, grid, messages):
        depth.metres[:], found = -depth.metres, -found
    for part, fault in ((np.isnan(found).mean(), "has no depth"), ((found < 0).mean(), "is above the water")):
        if part > 0.005:
            messages.warn(f"by {seabed.file}, {part:.0%} of the site {fault}.")
    return depth


def _is_upward(seabed: Seabed, usual_m: float, corners: np.ndarray, grid: Grid, messages: Messages) -> bool:
    """Whether the values are heights. `usual_m` is their median under the site."""
    file, positive = seabed.file, seabed.positive
    if positive not in (None, "up", "down"):
        raise InputError(f"{file}: 'positive' is up or down, not '{positive[:20]}'. Correct it.")
    if positive is None and usual_m < 0:
        messages.note(f"{file}: its values are negative, and are taken as heights of the seabed.")
        return True
    positive = positive or ("up" if seabed.holds == "heights" else None)
    if positive and (usual_m > 0) == (positive == "up") and usual_m:
        raise InputError(
            f"{file} holds {'heights' if positive == 'up' else 'depths'}, and by them the site is on land, "
            f"{abs(usual_m):.0f} m up. If the file is wrong about its sign, {_SIGNS}."
        )
    if positive or seabed.holds or re.search("depth|tiefe", Path(file).name.lower()):
        return positive == "up"
    around = seabed.within(corners + _AROUND * np.abs(grid.steps).sum(axis=0) * [[-1], [1]]) or grid
    if ((around.values < 0) & (around.values > -NO_VALUE)).any():
        raise InputError(
            f"{file} has values above and below 0, and does not say which are the sea. Under the site they "
            f"are about {usual_m:.0f}. To say, {_SIGNS}."
        )
    if is_terrain(file, None, usual_m):
        messages.slip(
            f"{file} looks like terrain, and as depths it puts the site in {usual_m:,.0f} m of water. Give "
            "it as --elevation, or add '#positive:down' to its name."
        )
    return False


def is_terrain(file: str, holds: str | None, usual_m: float) -> bool:
    """Whether a grid with this usual value holds the heights of land."""
    name = re.sub(r"[\W\d_]+", " ", Path(file).name.lower())
    if usual_m <= 0 or holds == "depths" or re.search("bathy|depth|seabed|tiefe", name):
        return False
    return holds == "heights" or usual_m > _DEEPEST_M or bool(re.search(_TERRAIN, name))


def _probes(low: np.ndarray, high: np.ndarray, count: int) -> np.ndarray:
    return np.stack(np.meshgrid(*np.linspace(low, high, count).T), axis=-1).reshape(-1, 2)


def _mappings(seabed: Seabed, frame: Frame | None, messages: Messages) -> tuple[Mapping, Mapping]:
    """Two functions: from the problem's coordinates to the file's, and back."""
    own, may_be_degrees = seabed.crs, (np.abs(seabed.corners) <= (360, 90)).all()
    if own is None and frame is not None:
        if may_be_degrees:
            own = DEGREES
            messages.note(f"{seabed.file} states no coordinate system; its numbers are taken as degrees.")
        elif frame.unstated and system(frame.unstated).is_projected:
            own = frame.unstated
        else:
            messages.warn(
                f"{seabed.file} states no coordinate system, so {frame.crs[:40]} is assumed; --crs sets it."
            )
    if own is not None and frame is None:
        if system(own, seabed.file).is_geographic or system(own).axis_info[0].unit_conversion_factor != 1:
            raise InputError(f"{seabed.file} says where on earth it is, but the site does not. Add --crs.")
        messages.warn(
            f"the site states no coordinate system, so that of {seabed.file} is assumed; --crs sets it."
        )
    if own is None or frame is None:
        return np.asarray, np.asarray
    source, middle = own, seabed.corners[:, 0].mean()

    def to_own(points: np.ndarray) -> np.ndarray:
        found = convert(points, frame.crs, source)
        if system(source, seabed.file).is_geographic:  # longitudes may run to 360°
            turned = (found[0, 0] - middle + 180) % 360 + middle - 180
            found[:, 0] = turned + (found[:, 0] - found[0, 0] + 180) % 360 - 180
        return found

    return to_own, lambda points: convert(points, source, frame.crs)
