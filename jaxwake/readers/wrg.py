"""WAsP resource files: maps (.wrg) and lists of points (.rsf)."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from jaxwake.core import limits
from jaxwake.core.errors import InputError
from jaxwake.readers.parsing import numbers
from jaxwake.readers.parsing.input_file import InputFile

_NAME = 10
_WIDTHS = (10, 10, 8, 5, 5, 6, 15, 3)  # x, y, elevation, height, A, k, power, sectors
_SECTOR_WIDTHS = (4, 4, 5)
_FIXED = _NAME + sum(_WIDTHS)


class Records(NamedTuple):
    points: np.ndarray  # [M, 2]
    height_m: np.ndarray  # [M]
    fields: np.ndarray  # [3, M, K]: frequency, A and k
    cell_m: float | None  # None in an .rsf


def read_wrg(file: InputFile) -> Records:
    lines = [
        (n, line) for n, line in enumerate(file.text(limits.RESOURCE_BYTES).split("\n"), 1) if line.strip()
    ]
    header = _split(lines[0][1]) if len(lines[0][1].split()) == 5 else None
    if header is not None and not np.isfinite(header).all():
        raise InputError(f"{file}, line {lines[0][0]}: expected nx ny xmin ymin cell_size. Correct it.")
    lines = lines[header is not None :]
    sectors = round((len(_record(file, *lines[0])) - len(_WIDTHS)) / 3)
    limits.check(
        3 * sectors * len(lines), limits.RESOURCE_VALUES, f"{file}: values", "Cut it down to the site."
    )
    values = _sliced([line for _, line in lines], sectors)
    for index in np.flatnonzero(~_plausible(values)):
        record = _record(file, *lines[index])
        if len(record) != values.shape[1]:
            raise InputError(
                f"{file}, line {lines[index][0]}: expected {sectors} sectors, as above. Correct it."
            )
        values[index] = record
    fields = values[:, len(_WIDTHS) :].reshape(len(values), -1, 3).transpose(2, 0, 1) / [
        [[1000]],
        [[10]],
        [[100]],
    ]
    return Records(values[:, :2], values[:, 3], fields, None if header is None else float(header[4]))


def _record(file: InputFile, number: int, line: str) -> np.ndarray:
    """Full fields touch, and some writers overflow one, so neither columns nor blanks serve every file."""
    sectors = round((len(line.rstrip()) - _FIXED) / sum(_SECTOR_WIDTHS))
    fields = line.split()
    readings = _sliced([line], max(sectors, 1)), _split(line[_NAME:])[None]
    for reading in (*readings, *(_split(" ".join(fields[skipped:]))[None] for skipped in range(4))):
        if reading.shape[1] >= len(_WIDTHS) + 3 and reading.shape[1] % 3 == 2 and _plausible(reading)[0]:
            return reading[0]
    raise InputError(
        f"{file}, line {number}: no resource record, by columns or by blanks. Export the file again."
    )


def _split(text: str) -> np.ndarray:
    return np.array([numbers.parse(field.replace(",", "."), ".") for field in text.split()])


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
    rose = (np.abs(frequency.sum(axis=1) - 1000) < 100) & ((frequency == 0) | (frequency > 0) & windy).all(
        axis=1
    )
    blank = (frequency <= 0).all(axis=1) | (scale <= 0).all(axis=1)
    return (
        np.isfinite(values).all(axis=1) & (values[:, len(_WIDTHS) - 1] == frequency.shape[1]) & (rose | blank)
    )
