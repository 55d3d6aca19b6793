"""WAsP resource files: maps (.wrg) and lists of points (.rsf)."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from jaxwake.core import limits
from jaxwake.core.errors import InputError, Messages
from jaxwake.core.wind import ResourcePoints, WeibullRose, Wind
from jaxwake.readers.features import Feature
from jaxwake.readers.interface import Climate, Options, Reader
from jaxwake.readers.parsing import numbers
from jaxwake.readers.parsing.input_file import InputFile
from jaxwake.readers.shapes.picking import reader_of_shapes
from jaxwake.readers.wind.grids import at_several_heights, grid_from_nodes, nearest_height
from jaxwake.readers.wind.roses import refuse_speed_unit

_NAME = 10
_WIDTHS = (10, 10, 8, 5, 5, 6, 15, 3)  # x, y, elevation, height, A, k, power, sectors
_SECTOR_WIDTHS = (4, 4, 5)
_FIXED = _NAME + sum(_WIDTHS)


class Records(NamedTuple):
    points: np.ndarray  # [M, 2]
    height_m: np.ndarray  # [M]
    fields: np.ndarray  # [3, M, K]: frequency, A and k
    cell_m: float | None  # None in an .rsf
    names: list[str]
    elevations: np.ndarray  # [M, 3]: x, y and the ground's height


def _records(file: InputFile) -> Records:
    lines = [row for row in enumerate(file.text(limits.RESOURCE_BYTES).split("\n"), 1) if row[1].strip()]
    header = _split(lines[0][1]) if len(lines[0][1].split()) == 5 else None
    if header is not None and not np.isfinite(header).all():
        raise InputError(f"{file}, line {lines[0][0]}: expected nx ny xmin ymin cell_size. Correct it.")
    lines = lines[header is not None :]
    sectors = round((len(_record(file, *lines[0])) - len(_WIDTHS)) / 3)
    limits.check(3 * sectors * len(lines), limits.RESOURCE_VALUES, f"{file}: values")
    values = _sliced([line for _, line in lines], sectors)
    for index in np.flatnonzero(~_plausible(values)):
        record = _record(file, *lines[index])
        if len(record) != values.shape[1]:
            raise InputError(f"{file}, line {lines[index][0]}: expected {sectors} sectors. Correct it.")
        values[index] = record
    fields = (values[:, len(_WIDTHS) :].reshape(len(values), -1, 3) / [1000, 10, 100]).transpose(2, 0, 1)
    names, cell_m = [line[:_NAME].strip() for _, line in lines], None if header is None else float(header[4])
    return Records(values[:, :2], values[:, 3], fields, cell_m, names, values[:, :3])


def _record(file: InputFile, number: int, line: str) -> np.ndarray:
    """A line's numbers, by fixed columns or else by blanks: full fields touch, and some writers overflow."""
    sectors = round((len(line.rstrip()) - _FIXED) / sum(_SECTOR_WIDTHS))
    fields = line.split()
    readings = _sliced([line], max(sectors, 1)), _split(line[_NAME:])[None]
    for reading in (*readings, *(_split(" ".join(fields[skipped:]))[None] for skipped in range(4))):
        if reading.shape[1] >= len(_WIDTHS) + 3 and reading.shape[1] % 3 == 2 and _plausible(reading)[0]:
            return reading[0]
    raise InputError(f"{file}, line {number}: no resource record, by columns or by blanks. Export it again.")


def _split(text: str) -> np.ndarray:
    return np.array([numbers.either(field) for field in text.split()])


def _sliced(lines: list[str], sectors: int) -> np.ndarray:
    """The numbers in the standard columns; NaN for a line of another length."""
    ends = np.cumsum([_NAME, *_WIDTHS, *_SECTOR_WIDTHS * sectors])
    standard = np.array([len(line.rstrip()) == ends[-1] for line in lines])
    text = "".join(line[: ends[-1]] for line, fits in zip(lines, standard, strict=True) if fits)
    characters = np.frombuffer(text.replace(",", ".").encode("ascii", "replace"), "S1").reshape(-1, ends[-1])
    values = np.full((len(lines), len(ends) - 1), np.nan)
    for column, (begin, end) in enumerate(pairwise(ends)):
        cells = characters[:, begin:end].copy().view(f"S{end - begin}")[:, 0]
        try:
            values[standard, column] = cells.astype(float)
        except ValueError:
            values[standard, column] = [numbers.parse(cell.decode(), ".") for cell in cells]
    return values


def _plausible(values: np.ndarray) -> np.ndarray:
    """Which rows are records: with a wind rose, or filled with zeros where a map has no data."""
    frequency, scale, shape = (values[:, len(_WIDTHS) + offset :: 3] for offset in range(3))
    windy = (scale > 0) & (scale < 1000) & (shape >= 10) & (shape <= 5000)
    is_whole = np.abs(frequency.sum(axis=1) - 1000) < 100
    rose = is_whole & ((frequency == 0) | (frequency > 0) & windy).all(axis=1)
    blank = (frequency <= 0).all(axis=1) | (scale <= 0).all(axis=1)
    is_counted = values[:, len(_WIDTHS) - 1] == frequency.shape[1]
    return np.isfinite(values).all(axis=1) & is_counted & (rose | blank)


def _is_resource_record(line: str) -> bool:
    """Whether a line ends in a count of sectors and three whole numbers for each."""
    fields = line.split()
    counts = (n for n in range(1, (len(fields) - 3) // 3 + 1) if fields[-3 * n - 1] == str(n))
    return len(line) > 80 and any("".join(fields[-3 * sectors :]).isdigit() for sectors in counts)


def _climate(file: InputFile, options: Options, messages: Messages) -> Climate:
    file.refuse_pattern()
    refuse_speed_unit(file, options)
    points, heights, fields, cell_m, _, elevations = _records(file)
    elevations = elevations[fields[0].any(axis=-1)]
    directions = np.arange(fields.shape[-1]) * 360 / fields.shape[-1]
    if cell_m is not None and options.wind_height_m is None and _has_levels(points, heights):
        levels = ((height, heights == height) for height in np.unique(heights).tolist())
        grids = [
            (
                str(file),
                Climate(grid_from_nodes(str(file), points[at], directions, fields[:, at], cell_m), height),
            )
            for height, at in levels
        ]
        return at_several_heights(grids, options.hub_height_m)._replace(elevations=elevations)
    if cell_m is None and np.ptp(heights) and len(np.unique(points, axis=0)) == len(points):
        messages.warn(f"{file}: its points have different heights, and each is taken as a hub's.")
        height = 0
    else:
        height = heights[nearest_height(heights, options.height_m, file, messages)]
        points, fields = points[heights == height], fields[:, heights == height]
    if cell_m is not None and len(points) > 1:
        wind: Wind = grid_from_nodes(str(file), points, directions, fields, cell_m)
        return Climate(wind, float(height) or None, elevations=elevations)
    if not (fields[0] * fields[1] > 0).any(axis=-1).all():
        raise InputError(f"{file}: a point has no wind at all. Remove its line.")
    frequency = fields[0] / fields[0].sum(axis=-1, keepdims=True)
    scale, shape = np.where(fields[0], fields[1:], 1)
    if cell_m is None:
        wind = ResourcePoints(directions, points, frequency, scale, shape)
    else:
        messages.note(f"{file} has one node, whose climate is used for the whole site.")
        wind = WeibullRose(directions, frequency[0], scale[0], shape[0])
    return Climate(wind, float(height) or None, elevations=elevations)


def _has_levels(points: np.ndarray, heights: np.ndarray) -> bool:
    """Whether a map lists the same nodes at each of several heights."""
    levels, counts = np.unique(heights, return_counts=True)
    return (
        len(levels) > 1
        and levels[0] > 0
        and bool((counts == len(np.unique(points, axis=0))).all() and counts[0] > 1)
    )


def _points(file: InputFile, options: Options, messages: Messages) -> list[Feature]:
    records = _records(file)
    limits.check(len(records.points), limits.TURBINES, f"{file}: turbines", "Split the farm.")
    points = zip(records.points, records.names, strict=True)
    return [Feature(str(file), {"name": name}, points=[point[None]]) for point, name in points]


def _matches(file: InputFile) -> bool:
    return any(map(_is_resource_record, file.opening[:4]))


READER = Reader("WAsP resource file", "wind", ("text",), _matches, _climate)
POINTS = reader_of_shapes("WAsP resource file", ("text",), _matches, _points)
