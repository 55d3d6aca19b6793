"""GeoJSON, KML, KMZ and shapefiles, as features in their own coordinates."""

import io
import json
import re
import struct
import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterator
from pathlib import PurePosixPath
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from jaxwake.core import limits
from jaxwake.core.errors import InputError, some_of
from jaxwake.readers.features import DEGREES, Feature
from jaxwake.readers.parsing.input_file import InputFile
from jaxwake.readers.parsing.text import decode, read_bytes
from jaxwake.readers.parsing.xml_file import parse_xml

_SHAPEFILE_PARTS = (".shp", ".dbf", ".prj", ".cpg")


def read_gis(file: InputFile) -> list[Feature]:
    if file.format == "geojson":
        return _geojson(file)
    if file.format == "kml":
        return _kml(file.text(), file)
    if file.format == "zip":
        return _archive(file)
    paths = {s: file.path.with_suffix(case) for s in _SHAPEFILE_PARTS for case in (s.upper(), s)
             if file.path.with_suffix(case).is_file()}  # fmt: skip
    return _shapefile({s: read_bytes(path) for s, path in paths.items()} | {".shp": file.data()}, file)


def _names(properties: Any) -> tuple[str, ...]:
    """Every value can pick a feature; one whose key has `name` in it is shown first."""
    pairs = sorted((properties or {}).items(), key=lambda pair: "name" not in pair[0].lower())
    return tuple(str(value) for _, value in pairs if isinstance(value, str | int) and str(value).strip())


def _positions(listed: Any) -> np.ndarray:
    return np.array([(position[0], position[1]) for position in listed], float).reshape(-1, 2)


def _add(feature: Feature, geometry: Any) -> Feature:
    """Add a geometry in GeoJSON's form to a feature."""
    kind = geometry["type"] if geometry else "GeometryCollection"
    if kind == "GeometryCollection":
        for part in geometry["geometries"] if geometry else ():
            _add(feature, part)
        return feature
    for part in geometry["coordinates"] if kind.startswith("Multi") else [geometry["coordinates"]]:
        if kind.endswith("Point"):
            feature.points.append(_positions([part]))
        elif kind.endswith("LineString"):
            feature.lines.append(_positions(part))
        elif part:
            feature.polygons.append([_positions(ring) for ring in part])
    return feature


def _geojson(file: InputFile) -> list[Feature]:
    text = file.text()
    limits.check(text.count("["), 10 * limits.VERTICES, f"{file}: positions", "Export less.")
    try:
        root = json.loads(text)
        named = root.get("crs") and root["crs"]["properties"]
        crs = str(named.get("name") or f"EPSG:{named['code']}") if named else None
        features = [
            _add(Feature(str(file), _names(one.get("properties")), crs), one.get("geometry", one))
            for one in root.get("features", [root])
        ]
    except json.JSONDecodeError as error:
        raise InputError(
            f"{file}, line {error.lineno}: not valid JSON ({error.msg}). Export it again."
        ) from None
    except (AttributeError, IndexError, KeyError, OverflowError, RecursionError, TypeError, ValueError):
        raise InputError(f"{file}: a geometry is not valid GeoJSON. Export the file again.") from None
    if crs is None and all(feature.could_be_degrees for feature in features):  # old exports hold metres
        for feature in features:
            feature.crs = DEGREES
    return features


def _kml(text: str, file: InputFile) -> list[Feature]:
    def positions(element: Element) -> np.ndarray:
        groups = re.sub(r"\s*,\s*", ",", element.findtext(".//coordinates") or "").split()
        try:
            return _positions(group.split(",") for group in groups)
        except (IndexError, ValueError):
            raise InputError(f"{file}: coordinates must be lon,lat groups. Export the file again.") from None

    def visit(element: Element, folders: tuple[str, ...]) -> Iterator[Feature]:
        name = (element.findtext("name") or "").strip()
        if element.tag != "placemark":
            for child in element:
                yield from visit(child, (*folders, name) if name and element.tag == "folder" else folders)
            return
        data = ((e.text or "").strip() for tag in ("simpledata", "value") for e in element.iter(tag))
        feature = Feature(str(file), tuple(filter(None, (name, *data))), DEGREES, folders)
        for polygon in element.iter("polygon"):
            rings = [
                *polygon.iterfind("outerboundaryis/linearring"),
                *polygon.iterfind("innerboundaryis/linearring"),
            ]
            feature.polygons += [[positions(ring) for ring in rings]] if rings else []
        feature.lines = [
            positions(line) for line in (*element.iter("linestring"), *element.iterfind("linearring"))
        ]
        feature.points = [positions(point) for point in element.iter("point")]
        yield feature

    root = parse_xml(text, file)
    if root.find(".//placemark") is None and root.tag != "placemark":
        raise InputError(f"{file} is XML, but neither a .wtg nor KML with a Placemark. Give one of those.")
    return list(visit(root, ()))


def _shapefile(parts: dict[str, bytes], file: InputFile, layer: tuple[str, ...] = ()) -> list[Feature]:
    import shapefile

    crs = decode(parts[".prj"], file.path.with_suffix(".prj")) if parts.get(".prj", b"").strip() else None
    page = parts.get(".cpg", b"").decode("ascii", "ignore").strip()
    encoding = "cp1252" if re.search("1252|8859|ANSI", page) else "utf-8"
    streams = {suffix[1:]: io.BytesIO(parts[suffix]) for suffix in (".shp", ".dbf") if suffix in parts}
    shapefile.VERBOSE = False
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")  # as for a file that is shorter than it says
            reader = shapefile.Reader(**streams, encoding=encoding, encodingErrors="replace")
            shapes = list(reader.iterShapes())
        records = (
            [r and r.as_dict() for r in reader.iterRecords(deleted_as_None=True)] if ".dbf" in parts else None
        )
        return [
            _add(Feature(str(file), _names(record), crs, layer), shape.__geo_interface__)
            for shape, record in zip(shapes, records or [{}] * len(shapes), strict=True)
            if shape.points and record is not None
        ]
    except (
        shapefile.ShapefileException,
        struct.error,
        Warning,
        LookupError,
        ValueError,
        MemoryError,
        OverflowError,
    ):
        raise InputError(f"{file}: the shapefile is damaged or cut short. Export it again.") from None


def _archive(file: InputFile) -> list[Feature]:
    try:
        with zipfile.ZipFile(io.BytesIO(file.data())) as archive:
            members = archive.infolist()
            limits.check(len(members), limits.ARCHIVE_MEMBERS, f"{file}: files in the archive", "Pack fewer.")
            wanted = {
                PurePosixPath(member.filename.lower()): member
                for member in members
                if member.filename.lower().endswith((".kml", *_SHAPEFILE_PARTS))
                and "__MACOSX" not in member.filename
            }
            size = sum(member.file_size for member in wanted.values())
            limits.check(size, limits.FILE_BYTES, f"{file}: bytes when unpacked", "Pack less.")
            if any(
                m.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for m in wanted.values()
            ):
                raise zipfile.BadZipFile  # only these two can be unpacked a bounded piece at a time

            def read(path: PurePosixPath) -> bytes:
                with archive.open(wanted[path]) as stream:
                    return stream.read(wanted[path].file_size)

            features = [f for path in wanted for f in _member(path, set(wanted), read, file)]
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError):
        raise InputError(
            f"{file}: the archive is damaged, locked or oddly packed. Unpack it first. "
            "If it is a workbook: Save the sheet as CSV."
        ) from None
    if not features:
        found = some_of(member.filename for member in members)
        raise InputError(
            f"{file} holds no KML and no shapefile ({found}). If it is a workbook: Save the sheet as CSV."
        )
    return features


def _member(
    path: PurePosixPath, others: set[PurePosixPath], read: Callable[[PurePosixPath], bytes], file: InputFile
) -> list[Feature]:
    if path.suffix == ".kml":
        return _kml(decode(read(path), file), file)
    if path.suffix != ".shp":
        return []
    parts = {s: read(path.with_suffix(s)) for s in _SHAPEFILE_PARTS if path.with_suffix(s) in others}
    return _shapefile(parts, file, (path.stem,))
