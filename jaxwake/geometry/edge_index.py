"""An index of an outline's edges by square cells, so that a point is compared with only a few of them."""

import itertools
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import shapely
from jax import Array

from jaxwake.core.site import points_inside
from jaxwake.runtime.numerics import lookup

_SIDES = (64, 128, 256, 512)
_FEW_EDGES = 16  # in a cell
_NOWHERE_M = 1e9


class EdgeIndex(NamedTuple):
    """Arrays with an entry for each cell list the cells row by row, from the south-west."""

    corner: Array  # [2]
    per_metre: Array
    shape: Array  # [2]
    anchor: Array  # [2, cells]: a point in the cell that is clear of the outline
    inside: Array  # [cells]: whether the anchor is inside the outline
    group: Array  # [cells]: the cell's group of edges; an empty cell takes that of the nearest other
    groups: Array  # [4 · L, groups]: each holds L edges, padded with a far point
    first_cell: Array | None = None  # if these arrays hold the cells of several outlines

    def around(self, x: Array, y: Array) -> tuple[Array, Array]:
        """The edges [4, L, ...] near points, and whether the points are inside the outline."""
        column, row = (
            jnp.clip(
                ((value - self.corner[axis]) * self.per_metre).astype(jnp.int32), 0, self.shape[axis] - 1
            )
            for axis, value in enumerate((x, y))
        )
        cell = row * self.shape[0] + column
        cell = cell if self.first_cell is None else cell + self.first_cell
        edges = self.groups[:, lookup(self.group, cell)].reshape(4, -1, *x.shape)
        (x0, y0, x1, y1), (ax, ay) = edges, self.anchor[:, cell]
        # The segment from the anchor to the point stays in the cell, so only these edges can cross it.
        between = _is_left(ax, ay, x, y, x0, y0) != _is_left(ax, ay, x, y, x1, y1)
        crosses = between & (_is_left(x0, y0, x1, y1, ax, ay) != _is_left(x0, y0, x1, y1, x, y))
        return edges, lookup(self.inside, cell) ^ (crosses.sum(axis=0) % 2 == 1)


def _is_left(x0: Array, y0: Array, x1: Array, y1: Array, x: Array, y: Array) -> Array:
    return (x1 - x0) * (y - y0) > (y1 - y0) * (x - x0)


def joined_indices(indices: list[EdgeIndex]) -> EdgeIndex:
    """The indices of several outlines as one. Its grids and first cells have a last axis for the outlines."""
    indices = jax.device_get(indices)
    most = max(len(one.groups) for one in indices) // 4

    def padded(groups: Array) -> np.ndarray:
        edges = groups.reshape(4, -1, groups.shape[1])
        padding = (0, 0), (0, most - edges.shape[1]), (0, 0)
        return np.pad(edges, padding, constant_values=_NOWHERE_M).reshape(4 * most, -1)

    first_cell, first_group = (
        np.cumsum([0, *sizes[:-1]], dtype=np.int32)
        for sizes in zip(*((len(one.group), one.groups.shape[1]) for one in indices), strict=True)
    )
    grids = (np.stack(fields, axis=-1) for fields in zip(*(one[:3] for one in indices), strict=True))
    cells = [
        (one.anchor, one.inside, one.group + first, padded(one.groups))
        for one, first in zip(indices, first_group, strict=True)
    ]
    tables = (np.concatenate(fields, axis=-1) for fields in zip(*cells, strict=True))
    return EdgeIndex(*jax.device_put((*grids, *tables, first_cell)))


def index_edges(area: shapely.Geometry, edges: np.ndarray) -> EdgeIndex:
    """The index of an area whose outline has these edges [4, E]."""
    from scipy.ndimage import distance_transform_edt

    low, high = np.reshape(area.bounds, (2, 2))
    for side in _SIDES:
        size = (high - low).max() / side
        corner, shape = low - 1.5 * size, ((high - low) / size).astype(int) + 4  # the rim is all outside
        cell, edge = _passing((edges - np.tile(corner, 2)[:, None]) / size, shape[0])
        passed, first, group, counts = np.unique(cell, True, True, True)
        if counts.max() <= _FEW_EDGES:
            break
    groups = np.full((4, counts.max(), len(passed)), _NOWHERE_M)
    groups[:, np.arange(len(cell)) - first[group], group] = edges[:, edge]
    own = np.full(shape.prod(), -1)
    own[passed] = np.arange(len(passed))
    own = own.reshape(shape[::-1])
    nearest = distance_transform_edt(own < 0, return_distances=False, return_indices=True)
    anchor = corner + size * (np.indices(own.shape).reshape(2, -1)[::-1].T + 0.5)
    anchor[passed] = _clear_of(area.boundary, anchor[passed], size)
    inside, group = points_inside(area, *anchor.T), own[*nearest].ravel().astype(np.int32)
    grid = corner, 1 / size, shape.astype(np.int32)
    return EdgeIndex(*jax.device_put((*grid, anchor.T, inside, group, groups.reshape(-1, len(passed)))))


def _passing(edges: np.ndarray, columns: int) -> tuple[np.ndarray, np.ndarray]:
    """The sorted pairs of cell and edge that come within an eighth of a cell. `edges` are in cell widths."""
    steps = np.ceil(4 * np.hypot(*(edges[2:] - edges[:2]))).astype(int) + 1
    edge = np.repeat(np.arange(len(steps)), steps + 1)
    part = (np.arange(len(edge)) - np.searchsorted(edge, edge)) / steps[edge]
    x, y = edges[:2, edge] + part * (edges[2:, edge] - edges[:2, edge])
    offsets = itertools.product((-0.25, 0.25), repeat=2)
    cells = np.array([(y + dy).astype(int) * columns + (x + dx).astype(int) for dx, dy in offsets])
    return np.divmod(np.unique(cells * len(steps) + edge), len(steps))


def _clear_of(outline: shapely.Geometry, centres: np.ndarray, size: float) -> np.ndarray:
    """The centres, moved within their cells where rounding could put them on either side of the outline."""
    shapely.prepare(outline)
    anchors = centres.copy()
    near = np.arange(len(centres))
    for offset in np.random.default_rng(0).uniform(-0.4 * size, 0.4 * size, (20, 2)):
        near = near[shapely.dwithin(outline, shapely.points(anchors[near]), size / 50)]
        anchors[near] = centres[near] + offset
    return anchors
