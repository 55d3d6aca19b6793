"""Whole windIO systems, as the keys of a case."""

from pathlib import Path

import numpy as np

from jaxwake.core.errors import Messages, some_of
from jaxwake.readers.interface import Offered, Options, Reader
from jaxwake.readers.parsing.documents import Node, read_document
from jaxwake.readers.parsing.input_file import InputFile
from jaxwake.readers.parsing.yaml_file import Include
from jaxwake.readers.shapes.turbine_points import turbines_among
from jaxwake.readers.windio.analysis import leaves, model_keys
from jaxwake.readers.windio.cables import electrical_of
from jaxwake.readers.windio.farm import NEIGHBOURS, exported_words, layouts, outlines

_SPACINGS = ("radius", "major_axis", "minor_axis", "orientation")
_OF_A_FARM = ("name", "layouts", "turbine", "turbines", "turbine_types")
_ELECTRICAL = ("electrical_substations", "electrical_collection_array")
_DEPTHS = ("bathymetry", "Bathymetry")


def _read(file: InputFile, options: Options, messages: Messages) -> dict[str, object]:
    """The case's keys. The turbine, layout and wind stay as nodes, which their own readers read later."""
    root = read_document(file)
    site, rules = root["site"], root.find("optimisation", "constraints")
    zones = [site.find("exclusions"), rules and rules.find("area_constraints", "exclusion_zones")]
    keys: dict[str, object] = {
        "name": str(root.value.get("name", "")) or None,
        "turbine": root,
        "layout": root,
        "wind": root,
        "boundary": outlines(site["boundaries"]),
        "exclude": [one for zone in zones if zone for one in outlines(zone, widened=True)] or None,
        "spacing": _spacing(rules.find("minimum_spacing"), messages) if rules else None,
        "substation": Offered(electrical_of, root, messages),
        "depth": next((Offered(_bathymetry, site, key) for key in _DEPTHS if key in site), None),
    }
    if NEIGHBOURS in exported_words(root) and (fixed := layouts(root, messages, 1)):
        keys["fixed"] = {"layout": turbines_among(fixed, messages), "turbine": root}
    paths = [path for path, _ in leaves(rules)] if rules else []
    others = [path for path in paths if path[-1] not in _SPACINGS and "exclusion_zones" not in path]
    if rules and others:
        messages.warn(f"{rules.location}: not followed: {some_of('.'.join(path[:2]) for path in others)}.")
    unused = [key for farm in root["wind_farm"].each() for key in farm.others(*_OF_A_FARM, *_ELECTRICAL)]
    if unused := unused + site.others("name", "boundaries", "exclusions", "energy_resource", *_DEPTHS):
        messages.note(f"{file}: not used: {some_of(unused)}.")
    return keys | model_keys(root, messages)


def _spacing(node: Node | None, messages: Messages) -> float | str | None:
    if node is None or not ("major_axis" in node or "minor_axis" in node):
        return node.optional("radius") if node else None
    if "radius" in node:
        messages.warn(f"{node.location} has both a radius and an ellipse. The ellipse is followed.")
    lengths = "x".join(np.format_float_positional(node[key].number()) for key in _SPACINGS[1:3])
    return lengths + (f"@{node['orientation'].number()}" if "orientation" in node else "")


def _bathymetry(site: Node, key: str) -> Node | Path:
    """The node; or the path of an included netCDF file, which may be too large to read whole."""
    value = site.value[key]
    is_netcdf = isinstance(value, Include) and value.lower().endswith(".nc")
    return site.location.resolve(value).absolute() if is_netcdf else site[key]


def _matches(file: InputFile) -> bool:
    return "site" in read_document(file) and "wind_farm" in read_document(file)


READER = Reader("windIO", "case", ("yaml",), _matches, _read)
