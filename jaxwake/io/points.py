"""Reading layouts and outlines, from any file, an array or a case's own keys, as features."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

import numpy as np
import shapely

from jaxwake.io.arrays import as_rows
from jaxwake.io.columns import HUB_HEIGHT, LATITUDE, LONGITUDE, NAME, PART, TYPE, X, Y
from jaxwake.io.documents import Node, read_document
from jaxwake.io.features import DEGREES, Feature
from jaxwake.io.formats import windio
from jaxwake.io.formats.gis import read_gis
from jaxwake.io.formats.iea37 import read_iea37
from jaxwake.io.formats.wrg import read_wrg
from jaxwake.io.schema import Origin
from jaxwake.io.source import Source
from jaxwake.io.table import Table, inline_table, parse_table
from jaxwake.model import limits
from jaxwake.model.errors import InputError, Remarks, some_of

Role = Literal["layout", "boundaries", "exclusions"]

_COLUMNS = (X, Y, LONGITUDE, LATITUDE, PART, NAME, TYPE, HUB_HEIGHT)
_NO_TURBINE = re.compile(r"substation|\boss\d*\b|\bmast|metmast|lidar", re.I)


def read_features(given: Any, role: Role, origin: Origin, remarks: Remarks) -> list[Feature]:
    """The points of a layout, or else the polygons of an outline, in their own coordinates."""
    if isinstance(given, Feature):
        return [given]
    if isinstance(given, shapely.Geometry) and role != "layout":
        return [_from_shapely(given, origin)]
    if _is_several(given):
        return [feature for part in given for feature in read_features(part, role, origin, remarks)]
    if isinstance(given, Node):
        return _in_document(given, role, remarks)
    if isinstance(given, str | Path):
        source = Source.named(given, origin)
        return _picked(_in_file(source, role, remarks), source, role, remarks)
    x, y = as_rows(given, origin, (2,), "x, y").T
    return _in_table(inline_table(str(origin), {"x": x, "y": y}), role, remarks)


def _is_several(given: Any) -> bool:
    if isinstance(given, np.ndarray):
        return given.ndim == 3
    if not isinstance(given, list | tuple) or not given:
        return False
    first = given[0]
    if isinstance(first, list | tuple | np.ndarray):
        return len(first) > 0 and isinstance(first[0], list | tuple | np.ndarray)
    return isinstance(first, str | Path | Mapping | shapely.Geometry | Feature)


def _from_shapely(geometry: shapely.Geometry, origin: Origin) -> Feature:
    parts = shapely.get_parts(geometry)
    if not len(parts) or not all(isinstance(p, shapely.Polygon) and p.is_valid and p.area for p in parts):
        raise InputError(f"{origin}: a shapely geometry must consist of valid polygons.")
    return Feature(
        str(origin), polygons=[[*map(shapely.get_coordinates, shapely.get_rings(p))] for p in parts]
    )


def _in_file(source: Source, role: Role, remarks: Remarks) -> list[Feature]:
    if source.format in ("geojson", "kml", "shapefile", "zip"):
        return read_gis(source)
    if source.format == "yaml":
        return _in_document(read_document(source), role, remarks)
    if source.format == "wrg" and role == "layout":
        return [Feature(str(source), points=[read_wrg(source).points])]
    if source.format not in ("table", "tab"):
        raise InputError(
            f"{source} holds no positions. Give CSV, GeoJSON, KML, a shapefile or a windIO file."
        )
    table = parse_table(source.text(), str(source), _COLUMNS, unnamed=(X, Y))
    if LONGITUDE not in table or LATITUDE not in table:
        table.require([X, Y], "Name the columns x,y, in metres east and north, or longitude,latitude.")
    return _in_table(table, role, remarks, by_name=source.pattern is not None)


def _in_document(root: Node, role: Role, remarks: Remarks) -> list[Feature]:
    outline = root.inside("site", role if role in root.inside("site") else "boundaries")
    if role != "layout" and ("polygons" in outline or "circle" in outline):
        return windio.outlines(outline, widened=role == "exclusions")
    if "definitions" in root or (role != "layout" and "boundaries" in root):
        return read_iea37(root)
    return windio.layouts(root, remarks)


def _in_table(table: Table, role: Role, remarks: Remarks, by_name: bool = False) -> list[Feature]:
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
            remarks.warn(f"{table.source}: {some_of(labels[0][others])} are no turbines, and are left out.")
        parts = parts if by_name else np.full(len(points), "", object)
    features = []
    for part in dict.fromkeys(parts[~others]):
        rows = (parts == part) & ~others
        feature = Feature(table.source, (part,) if part else (), crs, typed=True)
        if role == "layout":
            feature.points = [points[rows]]
            feature.metres = metres[rows] if crs and metres is not None else None
            feature.types = table[TYPE][rows].tolist() if TYPE in table else None
            feature.hub_heights_m = table.within(HUB_HEIGHT, 1, 1000)[rows] if HUB_HEIGHT in table else None
        else:
            feature.polygons = [[points[rows]]]
        features.append(feature)
    return features


def _picked(features: list[Feature], source: Source, role: Role, remarks: Remarks) -> list[Feature]:
    """Those that suit the role and the source's pattern."""
    what = "points" if role == "layout" else "polygon"
    usable = [f for f in features if (f.points if role == "layout" else f.polygons or f.lines)]
    if not usable:
        raise InputError(f"{source} holds no {what}. Check that it is the file of the {role}.")
    names = some_of(f.names[0] for f in usable if f.names)
    if source.pattern is not None:
        usable = [f for f in usable if source.matches(f.names)] or [
            f for f in usable if source.matches(f.folders)
        ]
        if not usable:
            raise InputError(f"{source}: no feature is called '{source.pattern}'. Its names: {names}.")
    if role == "layout":
        return usable
    if any(f.polygons for f in usable):  # beside polygons, lines are roads and cables
        if lines := sum(len(f.lines) for f in usable):
            remarks.warn(f"{source}: {lines} lines are left out, as only polygons enclose ground.")
        usable = [f for f in usable if f.polygons]
    if source.pattern is None and source.format != "table" and len({f.names[:1] for f in usable}) > 1:
        names = some_of(f.names[0] for f in usable if f.names)
        remarks.warn(
            f"{source}: all {len(usable)} features are joined ({names}). To pick some, add '#PATTERN'."
        )
    return usable
