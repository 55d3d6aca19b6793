"""KML."""

import html
import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element

import numpy as np

from jaxwake.core.errors import InputError, Messages
from jaxwake.readers.features import DEGREES, Feature, as_text, positions_of
from jaxwake.readers.interface import Options
from jaxwake.readers.parsing.input_file import InputFile
from jaxwake.readers.parsing.xml_file import parse_xml
from jaxwake.readers.shapes.picking import reader_of_shapes
from jaxwake.readers.turbines import wtg

_TABLE_ROW = re.compile(r"(?i)<t[dh][^<>]*>([^<>]{1,60})</t[dh]>\s*<td[^<>]*>([^<>]*)</td>")


def _properties(placemark: Element) -> dict[str, str]:
    """A placemark's properties, including those that ArcGIS writes as an HTML table in the description."""
    described = _TABLE_ROW.findall(placemark.findtext("description") or "")
    found = {html.unescape(key).strip(): html.unescape(value) for key, value in described}
    found |= {data.get("name", ""): data.text or "" for data in placemark.iter("simpledata")}
    found |= {data.get("name", ""): data.findtext("value") or "" for data in placemark.iter("data")}
    name = (placemark.findtext("name") or "").strip()
    return as_text({"name": name} | {key: value for key, value in found.items() if key != "name" or not name})


def features_of(file: InputFile, options: Options, messages: Messages) -> list[Feature]:
    def positions(element: Element) -> np.ndarray:
        return parsed(element.findtext(".//coordinates") or "")

    def parsed(coordinates: str) -> np.ndarray:
        groups = re.sub(r"\s*,\s*", ",", coordinates).split()
        try:
            return positions_of(group.split(",") for group in groups)
        except (IndexError, ValueError):
            raise InputError(f"{file}: coordinates must be lon,lat groups. Export the file again.") from None

    def visit(element: Element, folders: tuple[str, ...]) -> Iterator[Feature]:
        name = (element.findtext("name") or "").strip()
        if element.tag != "placemark":
            for child in element:
                yield from visit(child, (*folders, name) if name and element.tag == "folder" else folders)
            return
        feature = Feature(str(file), _properties(element), DEGREES, folders)
        for polygon in element.iter("polygon"):
            outer, inner = (polygon.findall(f"{side}boundaryis/linearring") for side in ("outer", "inner"))
            if outer or inner:
                feature.polygons.append([positions(ring) for ring in outer + inner])
        feature.lines = [*map(positions, (*element.iter("linestring"), *element.iterfind("linearring")))]
        feature.points = [positions(point) for point in element.iter("point")]
        if not feature.points:  # it may be a turbine drawn in 3D
            places = element.iterfind(".//model/location")
            feature.points = [parsed(f"{p.findtext('longitude')},{p.findtext('latitude')}") for p in places]
        yield feature

    root = parse_xml(file.text(), file)
    if root.find(".//networklink") is not None:
        messages.warn(f"{file} links to other files, which are not followed. Save their content in it.")
    if root.find(".//placemark") is None and root.tag != "placemark":
        raise InputError(f"{file} is XML, but neither a .wtg nor KML with a Placemark. Give one of those.")
    return list(visit(root, ()))


READER = reader_of_shapes("KML", ("xml",), lambda file: not wtg.matches(file), features_of)
