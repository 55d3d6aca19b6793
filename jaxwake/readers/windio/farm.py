"""The layouts and outlines of windIO files."""

from dataclasses import replace

import numpy as np
import shapely

from jaxwake.core import limits
from jaxwake.core.errors import InputError, Messages, some_of
from jaxwake.readers.features import Feature
from jaxwake.readers.interface import Options, Role
from jaxwake.readers.parsing.documents import Node, has_key, read_document
from jaxwake.readers.parsing.input_file import InputFile
from jaxwake.readers.shapes.picking import reader_of_shapes
from jaxwake.readers.windio.turbine import turbines, types_of

NEIGHBOURS = "neighbours"


def exported_words(root: Node) -> list[str]:
    """The words that jaxwake's export adds to the flow model's name, such as `neighbours`."""
    name = root.find("attributes", "flow_model", "name")
    tool, *words = str(name and name.value).split() or [""]
    return words if tool == "jaxwake" else []


def features_of(root: Node, role: Role, messages: Messages) -> list[Feature]:
    outline = root.inside("site", role if role in root.inside("site") else "boundaries")
    if role != "layout" and ("polygons" in outline or "circle" in outline):
        if role == "boundaries" and "exclusions" in root.inside("site"):
            messages.warn(f"{root.location.file} has exclusions too. To keep them, give it as --exclude.")
        return outlines(outline, widened=role == "exclusions")
    return layouts(root, messages)


def layouts(root: Node, messages: Messages, first: int = 0) -> list[Feature]:
    """The turbines of one layout of each farm. Types are indices into `turbines`."""
    features, farms = [], list(root.inside("wind_farm").each())
    has_types = len(farms) > 1 or any("turbine_types" in farm for farm in farms)
    for farm in farms:
        listed = farm["layouts"]
        named = isinstance(listed.value, dict) and "coordinates" not in listed  # before version 2
        options = [node for _, node in listed.items()] if named else list(listed.each())
        if not (options := options[first:]):
            continue
        if len(options) > 1 and NEIGHBOURS not in exported_words(root):
            messages.warn(f"{listed.location}: only the first of {len(options)} layouts is used.")
        points, crs = coordinates(options[0]["coordinates"])
        limits.check(len(points), limits.TURBINES, f"{listed.location}: turbines", "Split the farm.")
        columns = {}
        if (names := options[0].find("turbine_identifiers")) is not None:
            columns["name"] = [str(name.value) for name in names.each()]
            if len(columns["name"]) != len(points):
                raise InputError(f"{names.location}: give one for each of the {len(points)} turbines.")
        is_described = {"turbine", "turbines", "turbine_types"} & {*farm.others()}
        if has_types and is_described and len(every := turbines(root)) > 1:
            columns["type"] = _type_indices(farm, options[0], len(points), [node.value for node in every])
        folders = (str(farm.value.get("name", "")),)
        if len(farms) > 1:
            columns["farm"] = [folders[0]] * len(points)
        for index, point in enumerate(points):
            properties = {key: own[index] for key, own in columns.items()}
            features.append(Feature(str(farm.location.file), properties, crs, folders, points=[point[None]]))
    return features


def _type_indices(farm: Node, layout: Node, count: int, every: list[object]) -> list[str]:
    own = {key: str(every.index(node.value)) for key, node in types_of(farm).items()}
    if len(own) == 1:
        return [*own.values()] * count
    if not all(key.isdigit() for key in own):  # named types are counted in their order
        own = {str(number): index for number, index in enumerate(own.values())}
    keys = [f"{number:.0f}" for number in layout["turbine_types"].numbers()]
    if len(keys) != count or not set(keys) <= set(own):
        raise InputError(f"{layout['turbine_types'].location}: give one of {some_of(own)} for each turbine.")
    return [own[key] for key in keys]


def coordinates(node: Node) -> tuple[np.ndarray, str | None]:
    x, y = node["x"].numbers(), node["y"].numbers()
    if len(x) != len(y):
        raise InputError(f"{node.location}: x has {len(x)} values and y {len(y)}. Give both for each point.")
    return np.stack([x, y], axis=1), str(node["crs"].value) if "crs" in node else None


def outlines(node: Node, widened: bool = False) -> list[Feature]:
    """`boundaries` or `exclusions`. A circle that is `widened` becomes a polygon around it."""
    file = str(node.location.file)
    if "circle" in node:
        x, y = (node["circle"]["center"][axis].number() for axis in "xy")
        radius = node["circle"]["radius"].number()
        ring = shapely.get_coordinates(shapely.Point(x, y).buffer(radius * (1.0001 if widened else 1), 64))
        if not len(ring):
            raise InputError(f"{node['circle'].location}: this circle has no area. Check its radius.")
        return [Feature(file, polygons=[[ring]], circle_m=None if widened else radius)]
    parts = (coordinates(polygon) for polygon in node["polygons"].each())
    return [Feature(file, {"name": str(n)}, crs, polygons=[[ring]]) for n, (ring, crs) in enumerate(parts, 1)]


def _features(file: InputFile, options: Options, messages: Messages) -> list[Feature]:
    return features_of(read_document(file), options.role, messages)


def _matches(file: InputFile) -> bool:
    return has_key(file, "layouts", "boundaries", "polygons", "circle")


READER = replace(reader_of_shapes("windIO", ("yaml",), _matches, _features), last_resort=True)
