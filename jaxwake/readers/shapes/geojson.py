"""GeoJSON."""

import json
import re

from jaxwake.core import limits
from jaxwake.core.errors import InputError, Messages
from jaxwake.readers.features import DEGREES, Feature, as_text
from jaxwake.readers.interface import Options
from jaxwake.readers.parsing.input_file import InputFile
from jaxwake.readers.shapes.picking import reader_of_shapes


def _matches(file: InputFile) -> bool:
    start = "\n".join(file.first_lines).lstrip()
    return start[:1] == "{" and bool(re.search(r'"(Feature\w*|Multi\w+|Polygon|Point|LineString)"', start))


def _features(file: InputFile, options: Options, messages: Messages) -> list[Feature]:
    text = file.text()
    limits.check(text.count("["), 10 * limits.VERTICES, f"{file}: positions", "Export less.")
    try:
        root = json.loads(text)
        named = root.get("crs") and root["crs"]["properties"]
        crs = str(named.get("name") or f"EPSG:{named['code']}") if named else None
        features = []
        for one in root.get("features", [root]):
            properties = as_text(one.get("properties"))
            if "id" in one and "id" not in properties:
                properties |= as_text({"id": one["id"]})
            features.append(Feature(str(file), properties, crs).add(one.get("geometry", one)))
    except json.JSONDecodeError as error:
        raise InputError(f"{file}, line {error.lineno}: not valid JSON ({error.msg}). Correct it.") from None
    except (AttributeError, IndexError, KeyError, OverflowError, RecursionError, TypeError, ValueError):
        raise InputError(f"{file}: a geometry is not valid GeoJSON. Export the file again.") from None
    if crs is None and all(feature.could_be_degrees for feature in features):  # old exports hold metres
        for feature in features:
            feature.crs = DEGREES
    return features


READER = reader_of_shapes("GeoJSON", ("yaml",), _matches, _features)
