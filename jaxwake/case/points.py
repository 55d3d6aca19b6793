"""Reading layouts and outlines, from any file, an array or a case's own keys, as features."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

import numpy as np
import shapely

from jaxwake.core import limits
from jaxwake.core.errors import InputError, Messages, some_of
from jaxwake.readers import windio
from jaxwake.readers.features import DEGREES, Feature
from jaxwake.readers.gis import read_gis
from jaxwake.readers.iea37 import read_iea37
from jaxwake.readers.parsing.arrays import as_rows
from jaxwake.readers.parsing.columns import HUB_HEIGHT, LATITUDE, LONGITUDE, NAME, PART, TYPE, X, Y
from jaxwake.readers.parsing.documents import Node, read_document
from jaxwake.readers.parsing.input_file import InputFile
from jaxwake.readers.parsing.keys import Location
from jaxwake.readers.parsing.table import Table, inline_table, parse_table
from jaxwake.readers.wrg import read_wrg

Role = Literal["layout", "boundaries", "exclusions"]

_COLUMNS = (X, Y, LONGITUDE, LATITUDE, PART, NAME, TYPE, HUB_HEIGHT)
_NO_TURBINE = re.compile(r"substation|\boss\d*\b|\bmast|metmast|lidar", re.I)


def read_features(given: Any, role: Role, location: Location, messages: Messages) -> list[Feature]:
    """The points of a layout, or else the polygons of an outline, in their own coordinates."""
    if isinstance(given, Feature):
        return [given]
    if isinstance(given, shapely.Geometry) and role != "layout":
        return [_from_shapely(given, location)]
    if _is_several(given):
        return [feature for part in given for feature in read_features(part, role, location, messages)]
    if isinstance(given, Node):
        return _in_document(given, role, messages)
    if isinstance(given, str | Path):
        file = InputFile.named(given, location)
        return _picked(_in_file(file, role, messages), file, role, messages)
    x, y = as_rows(given, location, (2,), "x, y").T
    return _in_table(inline_table(str(location), {"x": x, "y": y}), role, messages)


def _is_several(given: Any) -> bool:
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


def _in_file(file: InputFile, role: Role, messages: Messages) -> list[Feature]:
    if file.format in ("geojson", "kml", "shapefile", "zip"):
        return read_gis(file)
    if file.format == "yaml":
        return _in_document(read_document(file), role, messages)
    if file.format == "wrg" and role == "layout":
        return [Feature(str(file), points=[read_wrg(file).points])]
    if file.format not in ("table", "tab"):
        raise InputError(f"{file} holds no positions. Give CSV, GeoJSON, KML, a shapefile or a windIO file.")
    table = parse_table(file.text(), str(file), _COLUMNS, unnamed=(X, Y))
    if LONGITUDE not in table or LATITUDE not in table:
        table.require([X, Y], "Name the columns x,y, in metres east and north, or longitude,latitude.")
    return _in_table(table, role, messages, by_name=file.pattern is not None)


def _in_document(root: Node, role: Role, messages: Messages) -> list[Feature]:
    outline = root.inside("site", role if role in root.inside("site") else "boundaries")
    if role != "layout" and ("polygons" in outline or "circle" in outline):
        return windio.outlines(outline, widened=role == "exclusions")
    if "definitions" in root or (role != "layout" and "boundaries" in root):
        return read_iea37(root)
    return windio.layouts(root, messages)


def _in_table(table: Table, role: Role, messages: Messages, by_name: bool = False) -> list[Feature]:
    reach, metres = limits.COORDINATE_M, None
    if X in table and Y in table:
        metres = np.stack([table.within(X, -reach, reach), table.within(Y, -reach, reach)], axis=1)
    points, crs = metres, None
    if LONGITUDE in table and LATITUDE in table:
        points = np.stack([table.within(LONGITUDE, -180, 360), table.within(LATITUDE, -90, 90)], axis=1)
        crs = DEGREES
    assert points is not None
    # A name may be a corner's own, so it parts an outline only where the user picks by it.
    column = PART if PART in table else NAME if NAME in table and by_name else None
    parts = table[column] if column else np.full(len(points), "", object)
    others = np.zeros(len(points), bool)
    if role == "layout":
        labels = [table[c] for c in (NAME, TYPE) if c in table]
        others = np.array([any(_NO_TURBINE.search(c[row]) for c in labels) for row in range(len(points))])
        if others.any():
            messages.warn(f"{table.file}: {some_of(labels[0][others])} are no turbines, and are left out.")
        parts = parts if by_name else np.full(len(points), "", object)
    features = []
    for part in dict.fromkeys(parts[~others]):
        rows = (parts == part) & ~others
        feature = Feature(table.file, (part,) if part else (), crs, typed=True)
        if role == "layout":
            feature.points = [points[rows]]
            feature.metres = metres[rows] if crs and metres is not None else None
            feature.types = table[TYPE][rows].tolist() if TYPE in table else None
            feature.hub_heights_m = table.within(HUB_HEIGHT, 1, 1000)[rows] if HUB_HEIGHT in table else None
        else:
            feature.polygons = [[points[rows]]]
        features.append(feature)
    return features


def _picked(features: list[Feature], file: InputFile, role: Role, messages: Messages) -> list[Feature]:
    """Those that suit the role and the source's pattern."""
    what = "points" if role == "layout" else "polygon"
    usable = [f for f in features if (f.points if role == "layout" else f.polygons or f.lines)]
    if not usable:
        raise InputError(f"{file} holds no {what}. Check that it is the file of the {role}.")
    names = some_of(f.names[0] for f in usable if f.names)
    if file.pattern is not None:
        usable = [f for f in usable if file.matches(f.names)] or [
            f for f in usable if file.matches(f.folders)
        ]
        if not usable:
            raise InputError(f"{file}: no feature is called '{file.pattern}'. Its names: {names}.")
    if role == "layout":
        return usable
    if any(f.polygons for f in usable):  # beside polygons, lines are roads and cables
        if lines := sum(len(f.lines) for f in usable):
            messages.warn(f"{file}: {lines} lines are left out, as only polygons enclose ground.")
        usable = [f for f in usable if f.polygons]
    if file.pattern is None and file.format != "table" and len({f.names[:1] for f in usable}) > 1:
        names = some_of(f.names[0] for f in usable if f.names)
        messages.warn(
            f"{file}: all {len(usable)} features are joined ({names}). To pick some, add '#PATTERN'."
        )
    return usable
