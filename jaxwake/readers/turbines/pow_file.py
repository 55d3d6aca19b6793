"""Power curves in .pow files, of which WAsP and the WindPower program each have their own.

Below a name, WAsP's has the hub height and diameter, factors to m/s and W, and rows of speed, power and Ct.
WindPower's has the diameter, a code, cut-out and cut-in, and the kW at 1, 2 and so on to 30 m/s.
"""

from itertools import takewhile

import numpy as np

from jaxwake.core.errors import Messages
from jaxwake.readers.interface import TEXT, Curves, Options, Reader
from jaxwake.readers.parsing import numbers
from jaxwake.readers.parsing.input_file import InputFile


def _keys(file: InputFile) -> dict[str, object]:
    """The turbine's keys; empty if this is not a .pow file."""
    lines = ([numbers.parse(cell, ".") for cell in line.strip('" \t,;').split()] for line in file.opening[1:])
    rows = list(takewhile(lambda row: row and np.isfinite(row).all(), lines))
    if len(rows) > 14 and {*map(len, rows)} == {1}:
        diameter, _, cut_out, cut_in, *power = np.ravel(rows).tolist()
        speeds = np.arange(1, min(cut_out, 30) + 0.5)
        valid = 0 <= cut_in < 10 <= len(speeds) <= len(power)
        return {"diameter": diameter, "wind_speed": speeds, "power_kw": power[: len(speeds)]} if valid else {}
    if len(rows) > 6 and len(rows[0]) == len(rows[1]) == 2 and {*map(len, rows[2:])} == {3}:
        (hub, diameter), (to_ms, to_watts), (speeds, power, ct) = *rows[:2], np.transpose(rows[2:])
        sizes = {"hub_height": hub, "diameter": diameter}
        return sizes | {"wind_speed": speeds * to_ms, "power_kw": power * to_watts / 1000, "ct": ct}
    return {}


def _read(file: InputFile, options: Options, messages: Messages) -> list[Curves]:
    file.refuse_pattern()
    return [Curves(_keys(file) | {"name": file.opening[0].strip('" \t,;')})]


READER = Reader("power curve in .pow", "turbine", TEXT, lambda file: bool(_keys(file)), _read)
