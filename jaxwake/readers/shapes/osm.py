"""The tagged nodes and ways of OpenStreetMap, as its XML or as the JSON of Overpass."""

import json
import re
from typing import Any

from jaxwake.core.errors import Messages
from jaxwake.readers.features import DEGREES, Feature, as_text, positions_of
from jaxwake.readers.interface import Options
from jaxwake.readers.parsing.input_file import InputFile
from jaxwake.readers.parsing.text import refusing
from jaxwake.readers.parsing.xml_file import parse_xml
from jaxwake.readers.shapes.picking import reader_of_shapes

_LINES = {"highway", "railway", "barrier", "waterway"}


def _matches(file: InputFile) -> bool:
    return bool(re.search(r'<osm[\s>]|"elements"\s*:\s*\[', "".join(file.opening[:30])))


def _elements(file: InputFile) -> list[dict[str, Any]]:
    if file.syntax != "xml":
        return json.loads(file.text())["elements"]
    found = []
    for one in parse_xml(file.text(), file):
        tags = {tag.get("k"): tag.get("v") for tag in one.iter("tag")}
        nodes = [node.attrib if "lat" in node.attrib else node.get("ref") for node in one.findall("nd")]
        found.append(one.attrib | {"type": one.tag, "tags": tags, "nodes": nodes})
    return found


def _add_way(feature: Feature, way: dict[str, Any], nodes: dict[str, dict[str, Any]]) -> None:
    """Make the feature a line; or a polygon if the way is closed, and is not a ring road or the like."""
    listed = way.get("geometry") or way.get("nodes", ())
    corners = [node if isinstance(node, dict) else nodes.get(str(node), {}) for node in listed]
    if len(corners) < 2 or not all(corners):
        return
    line = positions_of([(corner["lon"], corner["lat"]) for corner in corners])
    is_area = len(line) > 3 and (line[0] == line[-1]).all() and not _LINES & {*way.get("tags", {})}
    feature.points, feature.polygons, feature.lines = ([], [[line]], []) if is_area else ([], [], [line])


def _features(file: InputFile, options: Options, messages: Messages) -> list[Feature]:
    errors = AttributeError, KeyError, OverflowError, RecursionError, TypeError, ValueError
    with refusing(f"{file}: this is not valid OpenStreetMap data. Export it again.", *errors):
        elements, features = _elements(file), []
        nodes = {str(one.get("id")): one for one in elements if "lat" in one}
        # A node without tags is only a corner of some way, unless the query left all tags out.
        for one in [one for one in elements if one.get("tags")] or elements:
            place = one.get("center", one)
            points = [positions_of([(place["lon"], place["lat"])])] if "lat" in place else []
            tags = {str(k): v for k, v in one.get("tags", {}).items()} | {"osm_id": one.get("id")}
            features.append(Feature(str(file), as_text(tags), DEGREES, points=points))
            if options.role == "places":
                _add_way(features[-1], one, nodes)
        return features


READER = reader_of_shapes("OpenStreetMap", ("xml", "yaml"), _matches, _features)
