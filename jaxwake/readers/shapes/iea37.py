"""The layouts and boundaries of IEA Wind Task 37's case studies."""

import numpy as np

from jaxwake.core.errors import InputError, Messages
from jaxwake.readers.features import Feature
from jaxwake.readers.interface import Options
from jaxwake.readers.parsing.documents import Node, read_document
from jaxwake.readers.parsing.input_file import InputFile
from jaxwake.readers.shapes.picking import reader_of_shapes


def _features(file: InputFile, options: Options, messages: Messages) -> list[Feature]:
    root = read_document(file)
    source = str(root.location.file)
    if "boundaries" in root:
        rings = root["boundaries"].items()
        return [Feature(source, {"name": name}, polygons=[[_pairs(ring)]]) for name, ring in rings]
    items = root["definitions"]["position"]["items"]
    if "xc" not in items:
        return [Feature(source, points=[_pairs(items)])]
    x, y = items["xc"].numbers(), items["yc"].numbers()
    if len(x) != len(y):
        raise InputError(f"{items.location}: xc has {len(x)} values and yc {len(y)}. Give both for each.")
    return [Feature(source, points=[np.stack([x, y], axis=1)])]


def _pairs(node: Node) -> np.ndarray:
    points = node.numbers(2)
    if points.shape[1] != 2:
        raise InputError(f"{node.location}: expected a list of [x, y].")
    return points


def _matches(file: InputFile) -> bool:
    root = read_document(file)
    outlines = root.find("boundaries")
    is_windio = outlines is None or "polygons" in outlines or "circle" in outlines
    return not is_windio or root.find("definitions", "position") is not None


READER = reader_of_shapes("IEA Wind Task 37", ("yaml",), _matches, _features)
