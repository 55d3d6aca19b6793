"""Resource maps from their nodes, and the choice among a map's heights."""

import numpy as np

from jaxwake.core import limits
from jaxwake.core.errors import InputError, Messages, some_of
from jaxwake.core.wind import ResourceGrid


def nearest_height(heights: np.ndarray, hub_height_m: float | None, file: object, messages: Messages) -> int:
    """The index of the height that is nearest the hub, or of the greatest."""
    index = int(np.abs(heights - (hub_height_m or heights.max())).argmin())
    if len(levels := np.unique(heights)) > 1:
        messages.note(f"{file}: of the heights {some_of(levels)} m, {heights[index]:g} m is used.")
    return index


def grid_from_nodes(
    file: str, points: np.ndarray, directions: np.ndarray, fields: np.ndarray, cell_m: float = 0.0
) -> ResourceGrid:
    """A map from nodes [M, 2] in any order and their fields [3, M, K]. Nodes may be missing or blank."""
    low, extent = points.min(axis=0), np.ptp(points, axis=0)
    gaps = [np.diff(np.unique(axis)).min(initial=np.inf) for axis in points.T]
    cells = np.round(extent / (cell_m if cell_m > 0 else np.array(gaps)))
    limits.check((cells + 1).prod() * fields[:, 0].size, limits.RESOURCE_VALUES, f"{file}: values")
    place = (points - low) * cells / np.maximum(extent, 1e-9)
    index = np.round(place).astype(int)
    if cells.min() < 1 or np.abs(place - index).max() > 0.05 or len(np.unique(index, axis=0)) < len(index):
        raise InputError(f"{file}: the nodes are not an even grid of at least 2 × 2, each listed once.")
    frequency, scale, shape = np.nan_to_num(fields)
    windy = (frequency > 0) & (scale > 0) & (shape > 0)
    if not windy.any() or scale.max() > 100 or shape.max() > 50:
        raise InputError(f"{file}: these are not the Weibull A and k of a wind in m/s. Export it again.")
    grid = np.ones((3, *(cells + 1).astype(int), len(directions)))
    grid[0] = 0
    total = np.maximum((frequency * windy).sum(axis=1, keepdims=True), 1e-30)
    grid[:, *index.T] = frequency * windy / total, *(np.where(one > 0, one, 1) for one in (scale, shape))
    x, y = (np.linspace(a, a + b, int(n) + 1) for a, b, n in zip(low, extent, cells, strict=True))
    return ResourceGrid(directions % 360, x, y, *grid)
