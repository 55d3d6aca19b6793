"""Resource maps from their nodes, at one height or several."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from jaxwake.core import limits
from jaxwake.core.errors import InputError, Messages, some_of
from jaxwake.core.levels import Levels
from jaxwake.core.wind import ResourceGrid, mean_speed
from jaxwake.readers.interface import Climate

_SAME_M = 0.5
_SAMPLED_NODES = 50  # along each side, for the mean shear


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


def at_several_heights(maps: Sequence[tuple[str, Climate]], hub_height_m: float | None) -> Climate:
    """One climate from maps at their own heights, each with the name of its file.

    It is for the hub's height, or else for the nearest that the maps reach. Its shear is their mean one.
    """
    (name, first), found = maps[0], [one for pair in maps for one in _levels_of(*pair)]
    found.sort(key=lambda level: level[1])
    grid = first.wind
    assert isinstance(grid, ResourceGrid)
    for file, climate in maps:
        other = climate.wind
        assert isinstance(other, ResourceGrid)
        if other.scale.shape != grid.scale.shape or not all(
            np.allclose(getattr(other, axis), getattr(grid, axis), 0, _SAME_M)
            for axis in ("x", "y", "directions_deg")
        ):
            raise InputError(
                f"{name} and {file} have different nodes or sectors, so the wind cannot be interpolated "
                "between their heights. Export them on one grid."
            )
    heights_m = np.array([height_m for _, height_m, _ in found])
    if (gaps_m := np.diff(heights_m))[at := gaps_m.argmin()] < _SAME_M:
        raise InputError(
            f"{found[at][0]} and {found[at + 1][0]} are both for {heights_m[at]:g} m. Give one grid for each "
            "height, which covers the whole site."
        )
    limits.check(len(found) * found[0][2].size, limits.LEVEL_VALUES, f"{name}: values at all heights")
    nodes = np.array([fields for _, _, fields in found])
    nodes[..., 0, :] *= nodes[..., 0, :].any(axis=-1, keepdims=True).all(axis=0)  # a gap at one is one at all
    grid = replace(grid, levels=Levels(heights_m, nodes, 0.0))
    sampled = tuple(slice(None, None, len(axis) // _SAMPLED_NODES + 1) for axis in (grid.x, grid.y))
    means = [mean_speed(grid.at_height(height_m, 0.0), sampled).sum() for height_m in heights_m]
    if not min(means) > 0:
        raise InputError(f"{name}: hardly any node has wind at all of the heights. Export them on one grid.")
    shear = round(float(np.polyfit(np.log(heights_m), np.log(means), 1)[0]), 4)
    height_m = float(np.clip(hub_height_m or np.inf, heights_m[0], heights_m[-1]))
    return first._replace(wind=grid.at_height(height_m, shear), height_m=height_m, shear=shear)


def _levels_of(file: str, climate: Climate) -> list[tuple[str, float, np.ndarray]]:
    """The file, the height and the fields [nx, ny, 3, K] of each level that a map has."""
    grid = climate.wind
    assert isinstance(grid, ResourceGrid) and climate.height_m is not None
    if grid.levels is None:
        return [(file, climate.height_m, np.stack([grid.frequency, grid.scale, grid.shape], axis=2))]
    return [(file, *level) for level in zip(grid.levels.heights_m.tolist(), grid.levels.nodes, strict=True)]
