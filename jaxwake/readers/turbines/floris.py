"""FLORIS turbine files."""

from dataclasses import replace

import numpy as np

from jaxwake.core.errors import InputError, Messages, some_of
from jaxwake.readers.interface import Curves, Options, Reader
from jaxwake.readers.parsing.documents import Node, read_document, with_key
from jaxwake.readers.parsing.input_file import InputFile
from jaxwake.readers.tables.table import read_table
from jaxwake.readers.turbines.curve_table import FORM
from jaxwake.readers.turbines.curves import power_kw

# With no yaw, tilt or set point, these operation models give the power and thrust of the curves.
_AS_ITS_CURVES = ("simple", "cosine-loss", "simple-derating", "mixed", "awc")


def turbine_keys(root: Node, file: InputFile, messages: Messages) -> dict[str, object]:
    """The turbine, as the keys that a case file would give it."""
    if (operation := str(root.value.get("operation_model", "simple"))) not in _AS_ITS_CURVES:
        messages.lacks(f"{file} asks for the operation model '{operation[:40]}'")
    table, diameter = root["power_thrust_table"], root["rotor_diameter"].number()
    density = table.optional("ref_air_density") or root.optional("ref_density_cp_ct") or 1.225
    keys: dict[str, object] = {}
    if root.value.get("multi_dimensional_cp_ct") is True:
        name = (table if "power_thrust_data_file" in table else root)["power_thrust_data_file"]
        speeds, power, ct = _one_condition(InputFile(name.location.resolve(str(name.value))), file)
    else:
        file.refuse_pattern()
        speeds, power = table["wind_speed"].numbers(), table["power"].numbers()
        ct = table["thrust" if "thrust" in table else "thrust_coefficient"].numbers()
        if "thrust" in table and len(power) == len(speeds):  # version 3 lists the power coefficient
            keys["ct_wind_speed"] = speeds
            efficiency = root.optional("generator_efficiency") or 1
            speeds, power = power_kw(speeds, power * efficiency, diameter, density)
    keys |= {"name": str(root.value.get("turbine_type", file.path.stem)), "air_density": density}
    keys |= {"diameter": diameter, "hub_height": root.optional("hub_height")}
    return keys | {"wind_speed": speeds, "power_kw": power, "ct": ct}


def _one_condition(file: InputFile, turbine: InputFile) -> list[np.ndarray]:
    """The curves for the condition, such as a sea state, that the turbine's pattern names."""
    table = read_table(replace(file, pattern=None if turbine.names else turbine.pattern), FORM, Messages())
    table.require(FORM.columns, "FLORIS needs ws,power,thrust_coefficient.")
    conditions = {place: name for place, name in table.unused.items() if name}
    terms = [[f"{name}={cell}" for cell in table.cells(place)] for place, name in conditions.items()]
    labels = dict.fromkeys(map(",".join, zip(*terms, strict=True))) or {"": None}
    if len(labels) != 1:
        choices = some_of(f"'#{label}'" for label in labels)
        raise InputError(f"{turbine} has curves for several conditions. Add one to its name: {choices}.")
    return [table[column] for column in FORM.columns]


def _read(file: InputFile, options: Options, messages: Messages) -> list[Curves]:
    return [Curves(turbine_keys(read_document(file), file, messages))]


READER = Reader("FLORIS turbine", "turbine", ("yaml",), with_key("power_thrust_table"), _read)
