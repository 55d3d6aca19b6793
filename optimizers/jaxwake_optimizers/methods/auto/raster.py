"""The region as the host sees it: a raster of depths, and points along the outline."""

from typing import NamedTuple

import jax
import numpy as np
from jax import Array

from jaxwake_optimizers.space import Region
from jaxwake_optimizers.task import Task

_RASTER, _OUTLINE = 128, 4096


class RegionGrid(NamedTuple):
    low: np.ndarray  # [2], the first node of the raster
    cell: np.ndarray  # [2]
    depth: np.ndarray  # [x, y]: the distance to the outline, negative outside
    outline: np.ndarray  # [_OUTLINE, 2], evenly spaced
    area: float
    perimeter: float

    @property
    def extent(self) -> np.ndarray:
        return self.cell * (_RASTER - 1)

    def pitch(self, count: np.ndarray | int, rim: np.ndarray | float) -> np.ndarray:
        """The p at which `count` cells of p² cover the area and a band along the outline, `rim` · p wide."""
        band = rim * self.perimeter
        return (band + np.sqrt(band**2 + 4 * count * self.area)) / (2 * count)

    def depth_at(self, xy: np.ndarray) -> np.ndarray:
        place = (xy - self.low) / self.cell
        inside = np.clip(place, 0, _RASTER - 1.001)
        node = inside.astype(int)
        (i, j), (u, v) = np.moveaxis(node, -1, 0), np.moveaxis(inside - node, -1, 0)
        west, east = ((1 - v) * self.depth[k, j] + v * self.depth[k, j + 1] for k in (i, i + 1))
        return (1 - u) * west + u * east - (np.abs(place - inside) * self.cell).sum(axis=-1)


def region_grid(task: Task) -> RegionGrid:
    low, high = np.asarray(task.region.bounds)
    x, y = np.meshgrid(*np.linspace(low, high, _RASTER).T, indexing="ij")
    parts = np.arange(_OUTLINE, dtype=np.float32) / _OUTLINE
    *outline, inside = jax.device_get(
        task.runtime.compiled(_probed)(task.region, parts, x.ravel(), y.ravel())
    )
    across, up = (
        (axis[:, None] - along[::8]) ** 2 for axis, along in zip((x[:, 0], y[0]), outline, strict=True)
    )
    distance = np.sqrt([(column + up).min(axis=1) for column in across])
    depth = np.where(inside.reshape(x.shape), distance, -distance)
    sizes = float(task.region.area), float(task.region.perimeter)
    return RegionGrid(low, (high - low) / (_RASTER - 1), depth, np.column_stack(outline), *sizes)


def _probed(region: Region, parts: Array, x: Array, y: Array) -> tuple[Array, ...]:
    to_x, to_y = region.project(x, y)
    return *region.outline(parts), (to_x == x) & (to_y == y)
