"""FLORIS turbine files."""

from typing import Any

import numpy as np

from jaxwake.core.errors import InputError, some_of
from jaxwake.readers.parsing import numbers
from jaxwake.readers.parsing.columns import CT, POWER_KW, WIND_SPEED, Column, identify, squeeze
from jaxwake.readers.parsing.documents import Node
from jaxwake.readers.parsing.input_file import InputFile
from jaxwake.readers.parsing.table import parse_table

_CURVE = (WIND_SPEED, POWER_KW, CT)


def read_floris(root: Node, file: InputFile) -> dict[str, Any]:
    """The keys of a written-out turbine."""
    table, diameter = root["power_thrust_table"], root["rotor_diameter"].number()
    density = table.optional("ref_air_density") or root.optional("ref_density_cp_ct") or 1.225
    if root.value.get("multi_dimensional_cp_ct") is True:
        name = (table if "power_thrust_data_file" in table else root)["power_thrust_data_file"]
        speeds, power, ct = _one_condition(InputFile(name.location.resolve(str(name.value))), file)
    else:
        file.refuse_pattern()
        speeds, power = table["wind_speed"].numbers(), table["power"].numbers()
        ct = table["thrust" if "thrust" in table else "thrust_coefficient"].numbers()
        if "thrust" in table and len(power) == len(speeds):  # version 3 lists the power coefficient
            power = power * density * np.pi * diameter**2 / 8 * speeds**3 / 1000
            power *= root.optional("generator_efficiency") or 1
    return {
        "name": str(root.value.get("turbine_type", file.path.stem)),
        "diameter": diameter,
        "hub_height": root.optional("hub_height"),
        "wind_speed": speeds,
        "power_kw": power,
        "ct": ct,
        "air_density": density,
    }


def _one_condition(file: InputFile, turbine: InputFile) -> list[np.ndarray]:
    """The curves for the condition, such as a sea state, that the turbine's pattern names."""
    text = file.text()
    others = [name for name in parse_table(text, str(file), _CURVE).headers if not identify(name, _CURVE)]
    conditions = [Column(name, "", {}) for name in others if squeeze(name)]
    table = parse_table(text, str(file), (*_CURVE, *conditions))
    table.require(_CURVE, "FLORIS needs ws,power,thrust_coefficient.")
    labels = [
        ",".join(f"{c.key}={table[c][row]:g}" for c in conditions) for row in range(len(table[WIND_SPEED]))
    ]
    pairs = (pair.partition("=") for pair in (turbine.pattern or "").split(","))
    wanted = {squeeze(key): numbers.parse(value, ".") for key, _, value in pairs}
    rows = np.ones(len(labels), bool)
    for column in conditions:
        rows &= table[column] == wanted.get(squeeze(column.key), table[column])
    if len(set(np.array(labels)[rows])) != 1:
        choices = some_of(f"'#{label}'" for label in labels)
        raise InputError(f"{turbine} has curves for several conditions. Add one to its name: {choices}.")
    return [table[column][rows] for column in _CURVE]
