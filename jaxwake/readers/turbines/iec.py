"""Power curves as JSON, by the schema of IEC 61400-16."""

import numpy as np

from jaxwake.core.errors import InputError, Messages, some_of
from jaxwake.readers.interface import Curves, Options, Reader
from jaxwake.readers.parsing.documents import Node, read_document, with_key
from jaxwake.readers.parsing.input_file import InputFile
from jaxwake.readers.turbines.curves import running


def _read(file: InputFile, options: Options, messages: Messages) -> list[Curves]:
    root = read_document(file)
    modes = {str(mode["label"].value): mode for mode in root["power_curves"]["operating_modes"].each()}
    label = file.names or str(root["power_curves"]["default_operating_mode_label"].value)
    if label not in modes:
        raise InputError(f"{file} has the modes {some_of(modes)}. Add '#MODE' to its name to pick one.")
    messages.note(f"{file}: of the modes {some_of(modes)}, '{label}' is read.")
    mode, turbine = modes[label], root["turbine"]
    values = {str(one["label"].value): _values(one) for one in mode["parameters"].each()}
    axes = [one for one in mode["parameters"].each() if "axis" in one]
    labels = [str(one["label"].value) for one in sorted(axes, key=lambda one: one["axis"].number())]
    power, ct = (mode[key].numbers(len(axes)) for key in ("power", "thrust_coefficient"))
    if "wind-speed" not in labels or not power.shape == ct.shape == tuple(len(values[one]) for one in labels):
        raise InputError(f"{mode.location}: give a power and a thrust for each value of the parameters.")
    wanted = {"air-density": options.air_density or 1.225} | file.settings(*labels, named=True)
    index: dict[str, int] = {}
    for name in (name for name in labels if name != "wind-speed"):
        if name not in wanted and len(values[name]) > 1:
            raise InputError(f"{file} has a {name} of {some_of(values[name])}. Pick one: '#{name}=VALUE'.")
        index[name] = int(np.abs(values[name] - wanted.get(name, 0)).argmin())
        messages.note(f"{file}: the curves are those for a {name} of {values[name][index[name]]:g}.")
    at, cuts = tuple(index.get(name, slice(None)) for name in labels), _cuts(mode)
    hubs = (mode.find("overrides", "available_hub_heights") or turbine["available_hub_heights"]).value
    keys = {
        "name": str(turbine["model_name"].value),
        "diameter": turbine["rotor_diameter"].number(),
        "hub_height": hubs[0] if isinstance(hubs, list) and len(hubs) == 1 else None,
        "air_density": float(values.get("air-density", [1.225])[index.get("air-density", 0)]),
        "stall": turbine.value.get("regulation_type") == "stall",
        "ct_wind_speed": values["wind-speed"],
        "ct": ct[at],
    }
    return [Curves(keys | running(values["wind-speed"], power[at] / 1000, *cuts))]


def _values(parameter: Node) -> np.ndarray:
    """The parameter's values. A range is replaced by its middle."""
    listed = (parameter.find("values") or parameter.find("value") or parameter).each()
    ends = [[one["min"], one["max"]] if "min" in one else [one] for one in listed]
    return np.array([np.mean([end.number() for end in own]) for own in ends])


def _cuts(mode: Node) -> tuple[float, float]:
    """Cut-in and cut-out; of several, those with the longest averaging period, as a climate has no gusts."""
    listed = sorted(mode["cuts"].each() if "cuts" in mode else (), key=lambda c: c.optional("period") or 0)
    speeds = {str(cut["cut_type"].value): cut["wind_speed"].number() for cut in listed}
    return speeds.get("low-cut-in", 0), speeds.get("high-cut-out", np.inf)


READER = Reader("IEC 61400-16 power curve", "turbine", ("yaml",), with_key("power_curves"), _read)
