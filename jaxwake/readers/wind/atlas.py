"""Generalised wind climates, .lib, as WAsP and the Global Wind Atlas write them."""

import re
from functools import partial

import numpy as np

from jaxwake.core import limits
from jaxwake.core.errors import InputError, Messages, some_of
from jaxwake.core.wind import WeibullRose, mean_speed
from jaxwake.readers.interface import TEXT, Climate, Options, Reader
from jaxwake.readers.parsing.input_file import InputFile
from jaxwake.readers.tables.ranking import nearest
from jaxwake.readers.tables.table import inline_table
from jaxwake.readers.wind.roses import ROSE, refuse_speed_unit, wind_from_table
from jaxwake.readers.wind.tab import numbers_on

_COUNTS = re.compile(r"\s*([1-9]\d?)[\s,;]+([1-9]\d?)[\s,;]+([1-9]\d{0,2})[\s,;]*")


def _start(lines: list[str]) -> int | None:
    """The index of the line with the counts of roughness lengths, heights and sectors, if there is one."""
    for index, line in enumerate(lines[: min(len(lines) - 5, 4)]):
        if counts := _COUNTS.fullmatch(line):
            roughness, heights, frequency = map(numbers_on, lines[index + 1 : index + 4])
            has_counts = len(heights) == int(counts[2]) and len(frequency) == int(counts[3]) > 3
            if has_counts and all(0 <= value < 10 for value in roughness):
                return index
    return None


def _read(file: InputFile, options: Options, messages: Messages) -> Climate:
    refuse_speed_unit(file, options)
    lines = [line for line in file.text(limits.YAML_BYTES).split("\n") if line.strip(" \t,;")]
    counts, listed, heights, *rest = map(numbers_on, lines[_start(lines) :])
    classes, levels, sectors = map(int, counts)
    values = np.concatenate(rest)
    is_whole = len(values) == classes * (1 + 2 * levels) * sectors and len(listed) >= classes
    is_rising = (np.diff(heights, prepend=0) > 0).all() and heights[-1] <= 1e4
    if not (is_whole and is_rising and np.isfinite(values).all()):
        raise InputError(
            f"{file}: expected rising heights and, for each of {classes} roughness lengths, a line of "
            f"frequencies and {levels} pairs of lines with A and k. Export the file again."
        )
    given, listed = file.settings("roughness", "height"), listed[:classes]
    roughness = given.get("roughness", listed[0] if classes == 1 else np.nan)
    own = np.flatnonzero(np.abs(listed - roughness) < 5e-4)
    if not len(own):
        cure = f"Add the site's, as in '#roughness={listed[0]:g}': 0 is sea, 0.03 open land and 0.4 forest."
        raise InputError(f"{file} is for the roughness lengths {some_of(listed.tolist())} m. {cure}")
    block = values.reshape(classes, -1, sectors)[own[0]]
    asked = given.get("height") or options.height_m
    if asked is None and levels > 1:
        raise InputError(f"{file} has the heights {some_of(heights.tolist())} m. Add --hub-height METRES.")
    height = float(np.clip(asked or heights[0], heights[0], heights[-1]))
    # A and k are interpolated in the logarithm of the height.
    at_height = partial(np.interp, np.log(height), np.log(heights))
    scale, shape = ([*map(at_height, block[row::2].T)] for row in (1, 2))
    columns = dict(zip(ROSE, (np.arange(sectors) * 360 / sectors, block[0], scale, shape), strict=True))
    rose = wind_from_table(inline_table(str(file), columns), messages)
    messages.warn(
        f"{file} is a generalised climate, taken at {height:g} m over flat ground of roughness "
        f"{listed[own[0]]:g} m. It knows nothing of the terrain, so the site's own wind may differ much."
    )
    return Climate(rose, height, _shear(block, heights, height))


def _shear(block: np.ndarray, heights: np.ndarray, height: float) -> float | None:
    """The shear exponent between the two heights that are nearest to this one."""
    if len(heights) < 2 or block.min() <= 0:
        return None
    first = nearest(heights.tolist(), height)
    pair = first, nearest(set(heights.tolist()) - {first}, height)
    rows = (2 * heights.tolist().index(one) + 1 for one in pair)
    low, high = (mean_speed(WeibullRose(block[0], block[0], block[row], block[row + 1])) for row in rows)
    return round(float(np.clip(np.log(high / low) / np.log(pair[1] / pair[0]), -0.5, 1)), 4)


READER = Reader("WAsP .lib", "wind", TEXT, lambda file: _start(file.opening) is not None, _read)
