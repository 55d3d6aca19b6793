"""Reading layouts and outlines, from any file, an array or a case's own keys, as features."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TypeGuard

import numpy as np
import shapely

from jaxwake.core import limits
from jaxwake.core.errors import InputError, Messages
from jaxwake.readers import formats
from jaxwake.readers.features import Feature
from jaxwake.readers.interface import Options, Role
from jaxwake.readers.parsing.arrays import as_rows
from jaxwake.readers.parsing.documents import Node
from jaxwake.readers.parsing.input_file import InputFile
from jaxwake.readers.parsing.keys import Location
from jaxwake.readers.shapes.turbine_points import turbines_among
from jaxwake.readers.tables.columns import X, Y
from jaxwake.readers.tables.table import inline_table
from jaxwake.readers.windio.farm import features_of


def read_features(
    given: object, role: Role, crs: str | None, location: Location, messages: Messages
) -> list[Feature]:
    """The turbines of a layout, or else the polygons of an outline, in their own coordinates."""
    if isinstance(given, Feature):
        return [given]
    if isinstance(given, shapely.Geometry) and role == "places" and not given.is_empty:
        return [Feature(str(location)).add(given.__geo_interface__)]
    if isinstance(given, shapely.Geometry) and role != "layout":
        return [_from_shapely(given, location)]
    if _is_several(given):
        return [feature for part in given for feature in read_features(part, role, crs, location, messages)]
    if isinstance(given, Node):
        points = features_of(given, "layout", messages)
        return points and turbines_among(points, messages)
    if isinstance(given, str | Path):
        return formats.read(InputFile.named(given, location), "shapes", Options(role, crs), messages)[1]
    table = inline_table(
        str(location), dict(zip("xy", as_rows(given, location, (2,), "x, y").T, strict=True))
    )
    rows = np.stack(
        [table.within(axis, -limits.COORDINATE_M, limits.COORDINATE_M) for axis in (X, Y)], axis=1
    )
    if role in ("layout", "places"):
        return [Feature(table.file, typed=True, points=[rows])]
    return [Feature(table.file, typed=True, polygons=[[rows]])]


def _is_several(given: object) -> TypeGuard[Iterable[object]]:
    if isinstance(given, np.ndarray):
        return given.ndim == 3
    if not isinstance(given, list | tuple) or not given:
        return False
    first = given[0]
    if isinstance(first, list | tuple | np.ndarray):
        return len(first) > 0 and isinstance(first[0], list | tuple | np.ndarray)
    return isinstance(first, str | Path | Mapping | shapely.Geometry | Feature)


def _from_shapely(geometry: shapely.Geometry, location: Location) -> Feature:
    parts = shapely.get_parts(geometry)
    if not len(parts) or not all(isinstance(p, shapely.Polygon) and p.is_valid and p.area for p in parts):
        raise InputError(f"{location}: a shapely geometry must consist of valid polygons.")
    return Feature(
        str(location), polygons=[[*map(shapely.get_coordinates, shapely.get_rings(p))] for p in parts]
    )
