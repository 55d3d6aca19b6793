"""Structured starts: points evenly along the outline, around a turned, stretched and sheared lattice.

A start is made from `GENES` numbers between 0 and 1, so that good ones can be bred from. This runs
on the host, where it needs no compiling.
"""

from typing import NamedTuple

import jax
import numpy as np
from jax import Array

from jaxwake_optimizers.design import Design
from jaxwake_optimizers.operators.selection import joined
from jaxwake_optimizers.space import Region
from jaxwake_optimizers.task import Task

GENES = 10
_RASTER, _OUTLINE = 128, 4096
_FEWEST_INSIDE = 256  # nodes of the raster, below which the region is hardly more than its outline
_LAID_AT_ONCE = 2**18  # nodes of lattices


class RegionGrid(NamedTuple):
    """The region as the host sees it."""

    low: np.ndarray  # [2], the first node of the raster
    cell: np.ndarray  # [2]
    depth: np.ndarray  # [x, y]: the distance to the outline, negative outside
    outline: np.ndarray  # [_OUTLINE, 2], evenly spaced
    area: float
    perimeter: float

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


def random_layouts(task: Task, grid: RegionGrid, random: np.random.Generator, size: int) -> Design:
    """Points about anywhere in the region, not yet apart."""
    nodes, shape = np.argwhere(grid.depth >= 0), (size, task.slots)
    if len(nodes) < _FEWEST_INSIDE:
        xy = random.choice(grid.outline, shape)
    else:
        xy = grid.low + (random.choice(nodes, shape) + random.uniform(-0.5, 0.5, (*shape, 2))) * grid.cell
    count = random.integers(task.fewest, task.slots + 1, (size, 1))
    return Design(np.float32(xy), np.arange(task.slots) < count)


def lattice_layouts(task: Task, grid: RegionGrid, genes: np.ndarray) -> Design:
    """The layouts of genes [M, GENES], not yet repaired."""
    at_once = max(1, int(_LAID_AT_ONCE / (10 * _most_reach(task) ** 2)))
    parts = [_laid(task, grid, genes[first : first + at_once]) for first in range(0, len(genes), at_once)]
    return joined(*parts)


def _most_reach(task: Task) -> float:
    """In steps from a lattice's middle. A thin site gets longer steps, so that work follows the points."""
    return 2.5 * task.slots**0.5 + 2


def _laid(task: Task, grid: RegionGrid, genes: np.ndarray) -> Design:
    how_many, share, phase, turn, stretch, shear, size, *offset, plain = genes.T[..., None]
    count = np.minimum(task.fewest + (how_many * (task.slots - task.fewest + 1)).astype(int), task.slots)
    # At an even spread, this part of the points would stand on the outline. Good layouts have more, and
    # the larger they are, the more.
    most_extra = 1.1 * max(task.slots / 100, 1) ** 0.5
    pitch = _pitch(grid.area, grid.perimeter / 2, count)
    room = np.floor(grid.perimeter / (1.05 * float(task.spacing) + 1e-9))
    on_outline = np.minimum(
        np.round(grid.perimeter / pitch * (0.8 + most_extra * share)), np.minimum(count, room)
    )
    on_outline = np.where(plain < 0.5, 0, on_outline).astype(int)

    # The lattice fills what is left: the region less a rim, or with one if nothing is on the outline.
    rim = np.where(on_outline > 0, -0.3, 0.5) * grid.perimeter
    step = _pitch(grid.area, rim, np.maximum(count - on_outline, 1)) * (0.9 + 0.25 * size)
    extent = grid.cell * (_RASTER - 1)
    step = np.maximum(step, np.hypot(*extent) / 2 / _most_reach(task))
    first = step * 2.5**-stretch * np.exp(1j * np.pi * turn)
    second = first * (shear - 0.5 + 1j * 2.5 ** (2 * stretch))
    reach = np.hypot(*extent) / 2 / step.min()
    rows, columns = (np.arange(-n, n + 1) for n in np.ceil([2.5 * reach + 1, reach + 1]))
    i, j = (axis.ravel() for axis in np.meshgrid(rows, columns))
    nodes = (i + offset[0]) * first + (j + offset[1]) * second
    nearest = np.argsort(np.abs(nodes), axis=1)[:, : max(task.slots, int(np.pi * (reach + 1) ** 2))]
    nodes = np.take_along_axis(nodes, nearest, axis=1)
    xy = np.stack([nodes.real, nodes.imag], axis=-1) + grid.low + extent / 2
    deepest = np.argsort(-grid.depth_at(xy), axis=1)

    slot = np.arange(task.slots)
    inner = np.take_along_axis(
        xy,
        np.take_along_axis(deepest, np.clip(slot - on_outline, 0, xy.shape[1] - 1), axis=1)[..., None],
        axis=1,
    )
    outer = grid.outline[((slot + phase) / np.maximum(on_outline, 1) * _OUTLINE).astype(int) % _OUTLINE]
    return Design(np.float32(np.where((slot < on_outline)[..., None], outer, inner)), slot < count)


def _pitch(area: float, rim: np.ndarray | float, count: np.ndarray) -> np.ndarray:
    """The p at which `count` cells of p² cover the area and a band of `rim` · p."""
    return (rim + np.sqrt(rim**2 + 4 * count * area)) / (2 * count)
