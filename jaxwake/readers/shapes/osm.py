"""The tagged nodes of OpenStreetMap, as its XML or as the JSON of Overpass."""

import json
import re
from typing import Any

from jaxwake.core.errors import InputError, Messages
from jaxwake.readers.features import DEGREES, Feature, as_text, positions_of
from jaxwake.readers.interface import Options
from jaxwake.readers.parsing.input_file import InputFile
from jaxwake.readers.parsing.xml_file import parse_xml
from jaxwake.readers.shapes.picking import reader_of_shapes


def _matches(file: InputFile) -> bool:
    return bool(re.search(r'<osm[\s>]|"elements"\s*:\s*\[', "".join(file.opening[:30])))


def _elements(file: InputFile) -> list[dict[str, Any]]:
    if file.syntax != "xml":
        return json.loads(file.text())["elements"]
    return [
        one.attrib | {"tags": {tag.get("k"): tag.get("v") for tag in one.iter("tag")}}
        for one in parse_xml(file.text(), file)
    ]


def _features(file: InputFile, options: Options, messages: Messages) -> list[Feature]:
    try:
        elements, features = _elements(file), []
        # A node without tags is only a corner of some way, unless the query left all tags out.
        for one in [one for one in elements if one.get("tags")] or elements:
            place = one.get("center", one)
            points = [positions_of([(place["lon"], place["lat"])])] if "lat" in place else []
            properties = as_text(
                {str(k): v for k, v in one.get("tags", {}).items()} | {"osm_id": one.get("id")}
            )
            features.append(Feature(str(file), properties, DEGREES, points=points))
        return features
    except InputError:
        raise
    except (AttributeError, KeyError, OverflowError, RecursionError, TypeError, ValueError):
        raise InputError(f"{file}: this is not valid OpenStreetMap data. Export it again.") from None


READER = reader_of_shapes("OpenStreetMap", ("xml", "yaml"), _matches, _features)
