"""What a reader of depths gives back. A file may cover a nation, so values are read only when asked for."""

import re
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from jaxwake.core import limits
from jaxwake.readers.tables.headings import heading, words

_DEPTHS = words("depth depths tiefe wassertiefe profondeur diepte dybde")
_HEIGHTS = words("elevation elev height altitude topo topography hoehe hohe")


class Grid(NamedTuple):
    """Evenly spaced nodes, in a file's own coordinates."""

    values: np.ndarray  # [rows, columns] in metres; NaN where there is none
    first: np.ndarray  # [2]
    steps: np.ndarray  # [2, 2]: to the next column, and to the next row


class Seabed(NamedTuple):
    file: str
    crs: str | None
    corners: np.ndarray  # [2, 2]
    within: Callable[[np.ndarray], Grid | None]
    """The nodes between two corners and just beyond; None if there are none."""
    holds: str | None = None
    """`depths` or `heights`, if the values' name says so."""
    positive: str | None = None
    """`up` or `down`, if the file or the user says."""


def called(name: str) -> str | None:
    found = {*heading(name).words}
    return "depths" if found & _DEPTHS else "heights" if found & _HEIGHTS else None


def stated_sign(attributes: Mapping[str, object]) -> str | None:
    """Which way is positive, by CF's attributes: `up` or `down`."""
    standard = str(attributes.get("standard_name", ""))
    implied = "down" if "depth" in standard else "up" if re.search("height|altitude", standard) else None
    return str(attributes.get("positive", "")).lower() or implied


def window(
    first: np.ndarray, steps: np.ndarray, shape: tuple[int, int], corners: np.ndarray, file: object
) -> tuple[slice, slice, np.ndarray] | None:
    """The rows and columns of a grid that `Seabed.within` needs, and the first of those nodes."""
    box = np.stack(np.meshgrid(*corners.T), axis=-1).reshape(-1, 2)
    places = np.linalg.solve(steps.T, (box - first).T)
    low = np.maximum(np.floor(places.min(axis=1)) - 1, 0)
    high = np.minimum(np.ceil(places.max(axis=1)) + 2, shape[::-1])
    if (high - low < 2).any():
        return None
    cure = "Resample it to larger cells, as with gdalwarp -tr 25 25."
    limits.check(np.prod(high - low), limits.RESOURCE_VALUES, f"{file}: cells under the site", cure)
    columns, rows = (slice(int(start), int(stop)) for start, stop in zip(low, high, strict=True))
    return rows, columns, first + low @ steps


def of_grid(file: str, crs: str | None, grid: Grid) -> Seabed:
    """The seabed of a grid that is wholly in memory, and whose axes rise."""

    def within(corners: np.ndarray) -> Grid | None:
        found = window(grid.first, grid.steps, grid.values.shape, corners, file)
        return found and Grid(grid.values[found[:2]], found[2], grid.steps)

    last = grid.first + (np.array(grid.values.shape[::-1]) - 1) @ grid.steps
    return Seabed(file, crs, np.array([grid.first, last]), within)
