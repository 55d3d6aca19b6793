"""Esri ASCII grids, as GEBCO offers them. GDAL takes minutes to find that one is cut short."""

import re

import numpy as np

from jaxwake.core import limits
from jaxwake.core.errors import Messages
from jaxwake.readers.depth.seabed import Grid, Seabed, of_grid
from jaxwake.readers.interface import Options, Reader
from jaxwake.readers.parsing.input_file import InputFile
from jaxwake.readers.parsing.text import refusing

_SETTING = re.compile(
    r"(?im)^[ \t]*(n(?:cols|rows|odata_value)|[xy]llc(?:orner|enter)|cellsize|d[xy])\s+(\S+)"
)


def _read(file: InputFile, options: Options, messages: Messages) -> Seabed:
    file.refuse_pattern()
    text = file.text(limits.RESOURCE_BYTES).replace(",", ".")
    damaged = f"{file}: the Esri grid is damaged or cut short. Export it again."
    with refusing(damaged, KeyError, OverflowError, ValueError):
        settings = [*_SETTING.finditer(text, 0, 2000)]
        said = {one[1].lower(): float(one[2]) for one in settings}
        limits.check(said["nrows"] * said["ncols"], limits.RESOURCE_VALUES, f"{file}: cells")
        values = np.fromstring(text[settings[-1].end() :], sep=" ").reshape(int(said["nrows"]), -1)
        step = {axis: said.get(f"d{axis}") or said["cellsize"] for axis in "xy"}
        corner = {axis: said.get(f"{axis}llcorner", np.nan) + step[axis] / 2 for axis in "xy"}
        first = np.array([said.get(f"{axis}llcenter", corner[axis]) for axis in "xy"])
        is_placed = 0 < min(step.values()) <= np.abs([*first, *step.values()]).max() < limits.COORDINATE_M
        if not is_placed or values.shape[1] != said["ncols"]:
            raise ValueError
    values[values == said.get("nodata_value")] = np.nan
    return of_grid(str(file), file.projection(), Grid(values[::-1], first, np.diag([*step.values()])))


def _matches(file: InputFile) -> bool:
    return len(_SETTING.findall("\n".join(file.opening[:6]))) > 3


READER = Reader("Esri ASCII grid", "depth", ("text",), _matches, _read, roles=("positive",))
