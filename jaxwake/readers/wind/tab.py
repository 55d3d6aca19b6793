"""WAsP observed wind climates, .tab."""

import re

import numpy as np

from jaxwake.core import limits
from jaxwake.core.errors import InputError, Messages
from jaxwake.core.wind import FrequencyTable
from jaxwake.readers.interface import TEXT, Climate, Options, Reader
from jaxwake.readers.parsing import numbers
from jaxwake.readers.parsing.input_file import InputFile
from jaxwake.readers.wind.roses import refuse_speed_unit

_NUMBER = r"[-+]?\d+([.,]\d*)?([eE][-+]?\d+)?"
_GAP = r'[ \t;,"]'
# A .tab has a position and height, the count of sectors with two or three more numbers, and frequencies.
_TAB = re.compile(
    rf"^{_GAP}*({_NUMBER}{_GAP}+){{2}}{_NUMBER}{_GAP}*\n{_GAP}*\d+(\.0*)?({_GAP}+{_NUMBER}){{2,3}}{_GAP}*\n",
    re.M,
)


def numbers_on(line: str) -> np.ndarray:
    """The numbers on a line of a .tab or a .lib."""
    line = line.replace('"', " ").strip(" \t;,")
    by_commas = not re.search(r"[\s;]", line) or re.search(r",\s|\.\d*,", line)
    return np.array([*map(numbers.either, re.split(r"[\s,]+" if by_commas else r"[\s;]+", line))])


def _start(lines: list[str]) -> int | None:
    """Which of these lines, none of them blank, is the position line of a .tab."""
    for index in range(min(len(lines) - 3, 5)):
        if _TAB.match("\n".join(line[:200] for line in lines[index : index + 2]) + "\n"):
            sectors = numbers_on(lines[index + 1])[0]
            widths = [len(numbers_on(line)) for line in lines[index + 2 : index + 4]]
            if widths[1] == widths[0] + 1 and (widths[0] == sectors or widths[0] > 4):
                return index
    return None


def _read(file: InputFile, options: Options, messages: Messages) -> Climate:
    """The histogram, at its bins' middles, and its height. The position is often wrong, so is unused."""
    file.refuse_pattern()
    refuse_speed_unit(file, options)
    lines = [(n, line) for n, line in enumerate(file.text().split("\n"), 1) if line.strip(" \t,;")]
    lines = lines[_start([line for _, line in lines[:9]]) :]
    limits.check(len(lines) - 3, limits.SPEEDS, f"{file}: speed bins", "Use wider bins.")

    def row(index: int, width: int | None = None) -> np.ndarray:
        number, line = lines[index]
        values = numbers_on(line)
        if not np.isfinite(values).all() or (width and (len(values) != width or values.min() < 0)):
            raise InputError(f"{file}, line {number}: expected {width or 3} numbers, none below 0. Check it.")
        return values

    sectors, factor, offset, *variant = np.append(row(1), [1, 0][len(row(1)) - 1 :])
    if any(variant):
        raise InputError(f"{file}, line {lines[1][0]}: variant {variant[0]:g} is unknown. Export variant 0.")
    limits.check(sectors, limits.DIRECTIONS, f"{file}: sectors", "Use fewer.")
    frequency = row(2, int(sectors))
    cells = np.array([row(index, len(frequency) + 1) for index in range(3, len(lines))])
    edges, counts = np.append(0, cells[:, 0] * factor), cells[:, 1:].T
    if (np.diff(edges[1:]) <= 0).any() or not 0 < edges[-1] <= 200:
        raise InputError(f"{file}: the speeds in the first column must rise, up to 200 m/s. Correct them.")
    totals = counts.sum(axis=1)
    probability = frequency[:, None] * counts / np.where(totals > 0, totals, 1)[:, None]
    if not probability.any():
        raise InputError(f"{file}: every frequency is 0. Export the file again.")
    if abs(frequency.sum() - 100) > 3 or np.abs(totals - 1000)[frequency > 0].max() > 30:
        messages.warn(f"{file}: sectors do not sum to 100%, or their bins to 1000‰. Check that it is whole.")
    directions = (np.arange(len(frequency)) * 360 / len(frequency) + offset) % 360
    order, height = np.argsort(directions), float(row(0)[-1])
    middles = (edges[:-1] + edges[1:]) / 2
    table = FrequencyTable(directions[order], middles, probability[order] / probability.sum())
    return Climate(table, height if 0 < height <= 1000 else None)


READER = Reader("WAsP .tab", "wind", TEXT, lambda file: _start(file.opening) is not None, _read)
