"""Structured starts: points evenly along the outline, around a turned, stretched and sheared lattice.

A start is made from `GENES` numbers between 0 and 1, so that good ones can be bred from. This runs
on the host, where it needs no compiling.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxwake_optimizers.task import Layouts, Task

GENES = 10
_RASTER, _OUTLINE = 128, 4096
_MOST_ROWS = 150, 66  # either side of the middle; limits the work on a long, thin site


class Survey(NamedTuple):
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


def survey(task: Task) -> Survey:
    """Compile this, and fetch the result."""
    region = task.region
    low, high = region.bounds
    x, y = jnp.meshgrid(*(jnp.linspace(low[axis], high[axis], _RASTER) for axis in range(2)), indexing="ij")
    outline: Array = jnp.stack(region.outline(jnp.arange(_OUTLINE) / _OUTLINE), axis=-1)
    distance = jnp.sqrt(
        ((x[..., None] - outline[::8, 0]) ** 2 + (y[..., None] - outline[::8, 1]) ** 2).min(axis=-1)
    )
    to_x, to_y = region.project(x, y)
    depth = jnp.where((to_x == x) & (to_y == y), distance, -distance)
    return Survey(low, (high - low) / (_RASTER - 1), depth, outline, region.area, region.perimeter)  # type: ignore[arg-type]


def random_layouts(task: Task, land: Survey, random: np.random.Generator, size: int) -> Layouts:
    """Points about anywhere in the region, not yet apart."""
    nodes = np.argwhere(land.depth >= min(land.depth.max(), 0))
    places = nodes[random.integers(len(nodes), size=(size, task.slots))] + random.uniform(
        -0.5, 0.5, (size, task.slots, 2)
    )
    count = random.integers(task.fewest, task.slots + 1, (size, 1))
    return Layouts(np.float32(land.low + places * land.cell), np.arange(task.slots) < count)


def lattice_layouts(task: Task, land: Survey, genes: np.ndarray) -> Layouts:
    """The layouts of genes [M, GENES], not yet repaired."""
    how_many, share, phase, turn, stretch, shear, size, *offset, plain = genes.T[..., None]
    count = np.minimum(task.fewest + (how_many * (task.slots - task.fewest + 1)).astype(int), task.slots)
    # At an even spread, this part of the points would stand on the outline. Good layouts have more.
    pitch = _pitch(land.area, land.perimeter / 2, count)
    room = np.floor(land.perimeter / (1.05 * float(task.spacing) + 1e-9))
    on_outline = np.minimum(np.round(land.perimeter / pitch * (0.8 + 1.1 * share)), np.minimum(count, room))
    on_outline = np.where(plain < 0.5, 0, on_outline).astype(int)

    # The lattice fills what is left: the region less a rim, or with one if nothing is on the outline.
    rim = np.where(on_outline > 0, -0.3, 0.5) * land.perimeter
    step = _pitch(land.area, rim, np.maximum(count - on_outline, 1)) * (0.9 + 0.25 * size)
    first = step * 2.5**-stretch * np.exp(1j * np.pi * turn)
    second = first * (shear - 0.5 + 1j * 2.5 ** (2 * stretch))
    extent = land.cell * (_RASTER - 1)
    reach = np.hypot(*extent) / 2 / step.min()
    rows, columns = (
        np.arange(-n, n + 1) for n in np.ceil(np.minimum([2.5 * reach + 1, reach + 1], _MOST_ROWS))
    )
    i, j = (axis.ravel() for axis in np.meshgrid(rows, columns))
    nodes = (i + offset[0]) * first + (j + offset[1]) * second
    nearest = np.argsort(np.abs(nodes), axis=1)[:, : max(task.slots, int(np.pi * (reach + 1) ** 2))]
    nodes = np.take_along_axis(nodes, nearest, axis=1)
    xy = np.stack([nodes.real, nodes.imag], axis=-1) + land.low + extent / 2
    deepest = np.argsort(-land.depth_at(xy), axis=1)

    slot = np.arange(task.slots)
    inner = np.take_along_axis(
        xy,
        np.take_along_axis(deepest, np.clip(slot - on_outline, 0, xy.shape[1] - 1), axis=1)[..., None],
        axis=1,
    )
    outer = land.outline[((slot + phase) / np.maximum(on_outline, 1) * _OUTLINE).astype(int) % _OUTLINE]
    return Layouts(np.float32(np.where((slot < on_outline)[..., None], outer, inner)), slot < count)


def _pitch(area: float, rim: np.ndarray | float, count: np.ndarray) -> np.ndarray:
    """The p at which `count` cells of p² cover the area and a band of `rim` · p."""
    return (rim + np.sqrt(rim**2 + 4 * count * area)) / (2 * count)
