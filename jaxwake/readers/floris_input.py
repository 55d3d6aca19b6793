"""The main input file of FLORIS, read as a whole case or for just its turbines, wind or layout."""

from dataclasses import replace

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


def _case(file: InputFile, options: Options, messages: Messages) -> dict[str, object]:
    root, own = read_document(file), file.path.name
    keys: dict[str, object] = dict.fromkeys(("turbine", "wind", "layout"), own)
    keys["name"] = str(root.value.get("name", "")) or None
    model, rule = (root.find("wake", "model_strings", f"{key}_model") for key in ("velocity", "combination"))
    if model is not None and model.value == "jensen":
        decay = root.optional("wake", "wake_velocity_parameters", "jensen", "we")
        keys |= {"wake": "jensen", "wake_decay": decay or 0.05}
    elif model is not None and model.value == "turboparkgauss":
        keys["wake"] = "turbopark"
        if root.optional("wake", "wake_velocity_parameters", "turboparkgauss", "A") not in (None, 0.04):
            messages.lacks(f"{file} asks for TurbOPark with another A than 0.04")
    elif model is not None:
        messages.lacks(f"{file} asks for FLORIS's {model.value!s:.40} wake model")
    if rule is not None:
        keys["superposition"] = _SUPERPOSITIONS.get(str(rule.value), str(rule.value))
    if "wake" in root:
        messages.note(f"{file}: its solver, deflection and added turbulence are not used.")
    return keys


def _types(root: Node) -> tuple[list[Node], list[int]]:
    """The distinct turbines, and each entry's index among them."""
    found: list[Node] = []
    listed = list(root["farm"]["turbine_type"].each())
    for node in listed:
        if not any(node.value == other.value for other in found):
            found.append(node)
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
            own = InputFile(beside)
            found.append(Curves(turbine_keys(read_document(own), replace(file, path=beside), messages)))
        elif name in _LIBRARY:
            found.append(Curves({"file": _LIBRARY[name]}))
        else:
            raise InputError(f"{node.location}: there is no {beside}. Put it there, or add --turbine FILE.")
    return found


def _wind(file: InputFile, options: Options, messages: Messages) -> Climate:
    file.refuse_pattern()
    refuse_speed_unit(file, options)
    root = read_document(file)
    flow = root["flow_field"]
    directions, speeds = flow["wind_directions"].numbers(), flow["wind_speeds"].numbers()
    if str(root.value.get("floris_version")).startswith(("v3", "3")) or len(speeds) != len(directions):
        limits.check(len(speeds) * len(directions), limits.TABLE_ROWS, f"{flow.location}: winds")
        directions, speeds = (axis.ravel() for axis in np.meshgrid(directions, speeds))
    columns = {"direction": directions, "wind_speed": speeds, "frequency": 1 / len(speeds)}
    messages.note(f"{file}: its {len(speeds)} winds share the year evenly. For a climate, add --wind FILE.")
    others = [key for key in flow.others(*_FLOW) if not key.startswith("turbulence") and flow[key].value != 0]
    if others:
        messages.warn(f"{flow.location}: not followed: {some_of(others)}.")
    given = flow.find("turbulence_intensities") or flow.find("turbulence_intensity")
    intensity = np.resize(given.numbers(), len(speeds)) if given else np.zeros(len(speeds))
    turbulence = air.turbulence_table(speeds, directions, intensity, np.ones(len(speeds)))
    height = flow.optional("reference_wind_height") or -1  # FLORIS writes −1 for the hub height
    wind = wind_from_table(inline_table(str(flow.location), columns), messages)
    at, shear = (height, flow.optional("wind_shear")) if height > 0 else (None, None)
    return Climate(wind, at, shear, flow.optional("air_density"), as_published=True, turbulence=turbulence)


def _layout(file: InputFile, options: Options, messages: Messages) -> list[Feature]:
    root = read_document(file)
    x, y = root["farm"]["layout_x"].numbers(), root["farm"]["layout_y"].numbers()
    types = _types(root)[1] if "turbine_type" in root["farm"] else [0]
    if len(x) != len(y) or len(types) not in (1, len(x)):
        raise InputError(f"{file}: give a layout_y for each layout_x, and a turbine_type for all or each.")
    limits.check(len(x), limits.TURBINES, f"{file}: turbines", "Split the farm.")
    properties = [{"type": str(index)} for index in types] if any(types) else [{}] * len(x)
    return [Feature(str(file), own, points=[np.array([[x[n], y[n]]])]) for n, own in enumerate(properties)]


_TITLE = "FLORIS input"
READERS = (
    Reader(_TITLE, "case", ("yaml",), _matches, _case),
    Reader(_TITLE, "turbine", ("yaml",), _matches, _turbines),
    Reader(_TITLE, "wind", ("yaml",), _matches, _wind),
    reader_of_shapes(_TITLE, ("yaml",), _matches, _layout),
)
