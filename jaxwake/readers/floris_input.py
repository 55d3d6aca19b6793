"""The main input file of FLORIS, as a case or as any one of its turbines, wind and layout."""

from dataclasses import replace
from typing import Any

import numpy as np

from jaxwake.climate import air
from jaxwake.core import limits
from jaxwake.core.errors import InputError, Messages, some_of
from jaxwake.readers.features import Feature
from jaxwake.readers.interface import Climate, Curves, Options, Reader
from jaxwake.readers.parsing.documents import Node, read_document
from jaxwake.readers.parsing.input_file import InputFile
from jaxwake.readers.shapes.picking import reader_of_shapes
from jaxwake.readers.tables.table import inline_table
from jaxwake.readers.turbines.floris import turbine_keys
from jaxwake.readers.wind.roses import refuse_speed_unit, wind_from_table

_LIBRARY = {"nrel_5MW": "nrel-5mw", "iea_10MW": "iea-10mw", "iea_15MW": "iea-15mw", "iea_22MW": "iea-22mw"}
_SUPERPOSITIONS = {"sosfs": "rss", "fls": "linear", "max": "max"}
_FLOW = ("wind_directions", "wind_speeds", "air_density", "reference_wind_height", "wind_shear")


def _matches(file: InputFile) -> bool:
    return read_document(file).find("farm", "layout_x") is not None


def _case(file: InputFile, options: Options, messages: Messages) -> dict[str, Any]:
    root, own = read_document(file), file.path.name
    keys: dict[str, Any] = {
        "name": str(root.value.get("name", "")) or None,
        "turbine": own,
        "wind": own,
        "layout": own,
    }
    model, rule = (root.find("wake", "model_strings", f"{key}_model") for key in ("velocity", "combination"))
    if model is not None and model.value == "jensen":
        keys |= {
            "wake": "jensen",
            "wake_decay": root.optional("wake", "wake_velocity_parameters", "jensen", "we") or 0.05,
        }
    elif model is not None and model.value == "turboparkgauss":
        keys["wake"] = "turbopark"
        if root.optional("wake", "wake_velocity_parameters", "turboparkgauss", "A") not in (None, 0.04):
            messages.slip(
                f"{file}: TurbOPark's A is not followed, and stays 0.04. To accept that, name --wake.",
                settled_by="wake",
            )
    elif model is not None:
        messages.slip(
            f"{file} asks for FLORIS's {model.value!s:.40} wake model, which jaxwake lacks. Choose one of "
            "ours with --wake.",
            settled_by="wake",
        )
    if rule is not None:
        keys["superposition"] = _SUPERPOSITIONS.get(str(rule.value), str(rule.value))
    if "wake" in root:
        messages.note(
            f"{file}: its solver, deflection and added turbulence are not used, as no turbine is yawed or "
            "tilted here."
        )
    return keys


def _types(root: Node) -> tuple[list[Node], list[int]]:
    """The distinct turbines, and each entry's index among them."""
    found: list[Node] = []
    listed = list(root["farm"]["turbine_type"].each())
    for node in listed:
        found += [] if any(node.value == other.value for other in found) else [node]
        limits.check(len(found), limits.TYPES, f"{node.location}: turbine types", "Use fewer.")
    return found, [[other.value for other in found].index(node.value) for node in listed]


def _turbines(file: InputFile, options: Options, messages: Messages) -> list[Curves]:
    root, found = read_document(file), []
    library = root.find("farm", "turbine_library_path")
    for node in _types(root)[0]:
        name = str(node.value).removesuffix(".yaml")
        beside = node.location.resolve(f"{library.value if library else '.'}/{name[:200]}.yaml")
        if not isinstance(node.value, str):
            found.append(Curves(turbine_keys(node, file, messages)))
        elif beside.is_file():
            found.append(
                Curves(turbine_keys(read_document(InputFile(beside)), replace(file, path=beside), messages))
            )
        elif name in _LIBRARY:
            found.append(Curves({"file": _LIBRARY[name]}))
        else:
            raise InputError(
                f"{node.location}: there is no {beside}. Put the turbine's file there, or add --turbine FILE."
            )
    return found


def _wind(file: InputFile, options: Options, messages: Messages) -> Climate:
    file.refuse_pattern()
    refuse_speed_unit(file, options)
    root = read_document(file)
    flow = root["flow_field"]
    directions, speeds = flow["wind_directions"].numbers(), flow["wind_speeds"].numbers()
    if str(root.value.get("floris_version")).startswith(("v3", "3")) or len(speeds) != len(directions):
        limits.check(
            len(speeds) * len(directions), limits.TABLE_ROWS, f"{flow.location}: winds", "Use fewer."
        )
        directions, speeds = (axis.ravel() for axis in np.meshgrid(directions, speeds))
    columns = {"direction": directions, "wind_speed": speeds, "frequency": 1 / len(speeds)}
    messages.note(
        f"{file} lists {len(speeds)} winds and no frequencies, so they share the year evenly. For a "
        "climate, add --wind FILE."
    )
    others = [key for key in flow.others(*_FLOW) if not key.startswith("turbulence") and flow[key].value != 0]
    if others:
        messages.warn(f"{flow.location}: not followed: {some_of(others)}.")
    given = flow.find("turbulence_intensities") or flow.find("turbulence_intensity")
    intensity = np.resize(given.numbers(), len(speeds)) if given else np.zeros(len(speeds))
    turbulence = air.turbulence_table(speeds, directions, intensity, np.ones(len(speeds)))
    height = flow.optional("reference_wind_height") or -1  # which stands for the hub's
    return Climate(
        wind_from_table(inline_table(str(flow.location), columns), messages),
        height if height > 0 else None,
        flow.optional("wind_shear") if height > 0 else None,
        flow.optional("air_density"),
        as_published=True,
        turbulence=turbulence,
    )


def _layout(file: InputFile, options: Options, messages: Messages) -> list[Feature]:
    root = read_document(file)
    x, y = root["farm"]["layout_x"].numbers(), root["farm"]["layout_y"].numbers()
    types = _types(root)[1] if "turbine_type" in root["farm"] else [0]
    if len(x) != len(y) or len(types) not in (1, len(x)):
        raise InputError(
            f"{root['farm'].location}: give a layout_y for each layout_x, and one turbine_type for all or "
            "for each."
        )
    limits.check(len(x), limits.TURBINES, f"{file}: turbines", "Split the farm.")
    return [
        Feature(str(file), {"type": str(types[index])} if any(types) else {}, points=[np.array([point])])
        for index, point in enumerate(zip(x, y, strict=True))
    ]


_TITLE = "FLORIS input"
READERS = (
    Reader(_TITLE, "case", ("yaml",), _matches, _case),
    Reader(_TITLE, "turbine", ("yaml",), _matches, _turbines),
    Reader(_TITLE, "wind", ("yaml",), _matches, _wind),
    reader_of_shapes(_TITLE, ("yaml",), _matches, _layout),
)
