"""The turbines of windIO files."""

from typing import TypeVar

import numpy as np

from jaxwake.core import limits
from jaxwake.core.errors import InputError, Messages, some_of
from jaxwake.readers.interface import Curves, Options, Reader
from jaxwake.readers.parsing.documents import Node, read_document, with_key
from jaxwake.readers.parsing.input_file import InputFile
from jaxwake.readers.tables.units import POWER
from jaxwake.readers.turbines.curves import power_kw, running

_LEAST_W_PER_M2 = 5  # real turbines have 200 to 600, so a smaller figure is not in W
_Power = TypeVar("_Power", float, np.ndarray)
_SETTINGS = "rated_power", "rated_wind_speed", "cutin_wind_speed", "cutout_wind_speed", "generator_efficiency"


def turbine_keys(node: Node, options: Options, messages: Messages) -> dict[str, object]:
    """The turbine, as the keys that a case file would give it."""
    performance, diameter = node["performance"], node["rotor_diameter"].number()
    thrust, rated = performance["Ct_curve"], performance.optional("rated_power")
    keys = {
        "name": str(node.value.get("name", "turbine")),
        "diameter": diameter,
        "hub_height": node.optional("hub_height"),
        "ct": thrust["Ct_values"].numbers(),
        "ct_wind_speed": thrust["Ct_wind_speeds"].numbers(),
    }

    def in_kw(power: _Power) -> _Power:
        """windIO prescribes W, but some files are in kW all the same."""
        unit = options.power_unit or "w"
        if unit != "w" and np.max(power) < _LEAST_W_PER_M2 * diameter**2:
            return power * POWER[unit]
        if unit != "w":
            messages.warn(f"{node.location}: windIO gives power in W, as here, so --power-unit is not used.")
        return power / 1000

    name = next((name for name in ("power", "Cp") if f"{name}_curve" in performance), None)
    if others := performance.others("Ct_curve", "power_curve", "Cp_curve", *_SETTINGS):
        messages.warn(f"{performance.location}: not used: {some_of(others)}. Check the spelling.")
    if name is None:
        ends = (performance[f"{end}_wind_speed"].number() for end in ("cutin", "rated", "cutout"))
        cubic = dict(zip(("cut_in", "rated_speed", "cut_out"), ends, strict=True))
        return keys | {"cubic_power": cubic | {"rated_kw": in_kw(performance["rated_power"].number())}}
    curve = performance[f"{name}_curve"]
    speeds, values = curve[f"{name}_wind_speeds"].numbers(), curve[f"{name}_values"].numbers()
    if len(speeds) != len(values):
        raise InputError(f"{curve.location}: {len(speeds)} speeds for {len(values)} values. Give one each.")
    limits.check(len(speeds), limits.CURVE_POINTS, f"{curve.location}: points of the curve", "Thin it out.")
    efficiency = performance.optional("generator_efficiency") or node.optional("generator_efficiency") or 1
    if name == "Cp":
        speeds, power = power_kw(speeds, values * efficiency, diameter, 1.225, rated and in_kw(rated))
        messages.note(f"{curve.location}: the power follows from Cp, times an efficiency of {efficiency:g}.")
    else:
        power = in_kw(values)
        if efficiency != 1:
            messages.note(f"{curve.location} is electrical power, so generator_efficiency is not used.")
    cut_in, cut_out = (performance.optional(key) for key in ("cutin_wind_speed", "cutout_wind_speed"))
    if cut_out and (power[speeds > cut_out + 0.5] > 0).any():
        messages.warn(f"{curve.location} runs on, but the turbine stops at its cut-out of {cut_out:g} m/s.")
    return keys | running(speeds, power, cut_in or 0, cut_out or np.inf)


def turbines(root: Node) -> list[Node]:
    """The types of every farm in the file, each once."""
    if "performance" in root:
        return [root]
    found: list[Node] = []
    for farm in root.inside("wind_farm").each():
        found += [t for t in types_of(farm).values() if not any(t.value == other.value for other in found)]
        limits.check(len(found), limits.TYPES, f"{farm.location}: turbine types", "Use fewer.")
    return found


def types_of(farm: Node) -> dict[str, Node]:
    if "turbine_types" in farm:
        return dict(farm["turbine_types"].items())
    return {"0": farm["turbine" if "turbine" in farm else "turbines"]}  # Ard has the singular


def _read(file: InputFile, options: Options, messages: Messages) -> list[Curves]:
    every = turbines(read_document(file))
    found = [one for one in every if file.matches([str(one["name"].value) if "name" in one else "turbine"])]
    if not found:
        raise InputError(f"{file}: no turbine is called '{file.pattern}'. Check the name.")
    return [Curves(turbine_keys(node, options, messages)) for node in found]


READER = Reader("windIO", "turbine", ("yaml",), with_key("performance"), _read, last_resort=True)
