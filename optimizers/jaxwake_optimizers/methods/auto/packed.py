"""Starts for large layouts: a lattice that keeps the spacing by construction, cut off at the outline.

Near the densest packing, pushing points apart is slow and ruins a lattice, so these starts need no repair.
Their count is not chosen but found: it is the number of nodes that fit. Points are complex numbers here.
"""

import math
from functools import partial
from typing import NamedTuple

import jax
import numpy as np
from jax import Array

from jaxwake_optimizers.design import Design
from jaxwake_optimizers.methods.auto.raster import RegionGrid
from jaxwake_optimizers.space import Region, SiteRegion
from jaxwake_optimizers.task import Task

FEW = 150  # points. More need a long run to get as far from a random layout as a lattice already is
_TRIANGULAR = math.sqrt(3) / 2  # the cell of the densest lattice, in squared spacings
_NARROWEST = 1 / 3  # the shortest step along a row, as a part of the longest that its cell allows
_AT_LIMIT = 0.15  # of a gene's range gives the limit itself, where the best lattices often are
_THINNEST = 60  # the squared diagonal of a region over its area, beyond which few nodes would fall in it
_CROWDED = 0.6  # points in the square of the spacing, beyond which repair has hard work
_WIDEST_GAP, _ALL_GAPS = (
    1.4,
    0.4,
)  # the largest clearance, in pitches; the part of its gene that fills all gaps
_PLACES_IN_GAP, _MOST_PLACES = 8, 1024  # that are tried on the outline
_STEP = 0.5  # the gain from sparing one point that makes a step, in shares of one point
_MOST_SPARED = 0.1  # of the nodes that fit
_TYPICAL_YIELD, _RELIEF = 0.8, 0.1  # of a point, and what the others gain if it leaves


class Genes(NamedTuple):
    """Each from 0 to 1, for one lattice or for many."""

    density: np.ndarray
    turn: np.ndarray
    step: np.ndarray  # along a row
    shear: np.ndarray
    reach: np.ndarray  # from how far outside a node is drawn onto the outline
    along: np.ndarray  # with `across`, where in its cell the middle of the region lies
    across: np.ndarray
    clearance: np.ndarray  # how much room a gap on the outline must have in order to get a point

    @staticmethod
    def of(numbers: np.ndarray) -> "Genes":
        """The first ones along the last axis."""
        return Genes._make(numbers.T[: len(Genes._fields)])


DENSITY, SHAPE, PLACING = 0, slice(1, 4), slice(4, 8)  # of the genes


def suits(task: Task, grid: RegionGrid) -> bool:
    """Where there is room, they only pay if their shapes can be screened (`screening.py`)."""
    return _can_fill(task, grid) and (task.runtime.batch_size > 1 or is_crowded(task, grid, task.slots))


def is_crowded(task: Task, grid: RegionGrid, count: int) -> bool:
    """Whether a layout of so many points must be packed, as random points could hardly be repaired."""
    if not _can_fill(task, grid):
        return False
    room = abs(np.linalg.det(_squeeze(task))) * grid.pitch(count, 0.5) ** 2
    return bool(float(task.spacing) ** 2 > _CROWDED * room)


def _can_fill(task: Task, grid: RegionGrid) -> bool:
    compact = (grid.extent**2).sum() < _THINNEST * grid.area
    return bool(task.slots > FEW and compact) and not isinstance(task.region, SiteRegion)


def _squeeze(task: Task) -> np.ndarray:
    """[2, 2]: into the plane in which the spacing is a circle. Lattices are designed there."""
    return np.eye(2) if task.limits.squeeze is None else np.asarray(task.limits.squeeze, float)


class Packer:
    """Lays out lattices for one task, whose numbers it fetches from the device once."""

    def __init__(self, task: Task, grid: RegionGrid) -> None:
        self._grid, self._slots, self._fewest = grid, task.slots, task.fewest
        self._project = partial(task.runtime.compiled(_projected), task.region)
        self._scoring, self._spacing = jax.device_get(task.scoring), float(task.spacing)
        self._least = self._spacing + 4 * float(task.limits.tolerance)  # with room for rounding
        self._squeeze = _squeeze(task)
        self._elongation = 1 / np.linalg.norm(self._squeeze, -2)  # the longest spacing over `task.spacing`
        # The sparsest lattice has the fewest points if it fills the outline too, and the densest has the
        # most even if it stops short of it.
        cells = np.array([grid.pitch(task.fewest, 0.6), grid.pitch(task.slots, -0.1)]) ** 2
        cells *= abs(np.linalg.det(self._squeeze))
        self._sparsest, self._densest = 1 / np.maximum(cells, _TRIANGULAR * self._least**2)

    def layout(self, genes: Genes) -> Design:
        """One layout. If its lattice is too wide, it has fewer than the fewest points."""
        first, second = self.vectors(genes)
        pitch = math.sqrt(abs((first.conjugate() * second).imag))
        reach = float(genes.reach) * pitch
        nodes, depth, spare = _nodes(self._grid, first, second, complex(genes.along, genes.across), reach)
        # One size compiles once. Any nodes that it cuts off are the furthest outside.
        padded = np.resize(nodes, 2 * self._slots).astype(np.complex64)
        points = np.asarray(self._project(padded))[: len(nodes)]
        outside = np.abs(points - padded[: len(nodes)])
        inner, rim = np.flatnonzero(outside == 0), np.flatnonzero((outside > 0) & (outside < reach))
        widest = _WIDEST_GAP * max(self._least, pitch)
        clearance = float(_between(self._least, widest, genes.clearance, _ALL_GAPS))
        shallow = points[inner[depth[inner] < clearance * self._elongation + 2 * self._grid.cell.max()]]
        drawn = self._clear_of(points[rim[np.argsort(outside[rim])]], shallow, self._spacing)
        in_gaps = self._clear_of(self._outline(clearance), np.append(shallow, drawn), clearance)
        points = np.concatenate([drawn, in_gaps, points[inner[np.argsort(spare[inner])]]])
        mask = np.arange(self._slots) < self._best_count(len(points))
        points = np.resize(points, self._slots)
        return Design(np.stack([points.real, points.imag], axis=-1)[None], mask[None])

    def vectors(self, genes: Genes) -> np.ndarray:
        """[2, ...]: the steps along a row and to the next row. No two nodes are nearer than the spacing."""
        cell = 1 / _between(self._densest, self._sparsest, 1 - genes.density, _AT_LIMIT / 2)
        longest = np.sqrt(cell / _TRIANGULAR)
        step = _between(np.maximum(self._least, _NARROWEST * longest), longest, genes.step, _AT_LIMIT)
        gap = cell / step
        least_shift = np.minimum(np.sqrt(np.maximum(self._least**2 - gap**2, 0)), step / 2)
        shift = _between(least_shift, step / 2, np.abs(2 * genes.shear - 1), _AT_LIMIT)
        vectors = np.array([step, np.copysign(shift, genes.shear - 0.5) + 1j * gap])
        vectors *= np.exp(1j * np.pi * genes.turn)
        east, north = np.array([1, 1j]) @ np.linalg.inv(self._squeeze)
        return vectors.real * east + vectors.imag * north

    def _outline(self, clearance: float) -> np.ndarray:
        """Points along the outline, close enough to find most gaps."""
        outline = self._grid.outline
        count = min(_PLACES_IN_GAP * self._grid.perimeter / clearance, _MOST_PLACES)
        x, y = outline[:: math.ceil(len(outline) / count)].T
        return np.asarray(x + 1j * y, np.complex64)

    def _clear_of(self, wanted: np.ndarray, standing: np.ndarray, clearance: float) -> np.ndarray:
        """Each of the wanted points in turn that keeps this far from all others."""
        from scipy.spatial.distance import cdist

        def too_close(*points: np.ndarray) -> np.ndarray:
            some, others = (np.column_stack([one.real, one.imag]) @ self._squeeze.T for one in points)
            return cdist(some, others, "sqeuclidean") < clearance**2

        wanted = wanted[~too_close(wanted, standing).any(axis=1)]
        clashes, kept = np.triu(too_close(wanted, wanted), 1), np.ones(len(wanted), bool)
        for index in np.flatnonzero(clashes.any(axis=1)):
            if kept[index]:
                kept &= ~clashes[index]
        return wanted[kept]

    def _best_count(self, available: int) -> int:
        """All that there is room for, or a few less if the cost has a step just below that many."""
        most = min(available, self._slots)
        counts = np.arange(most, max(self._fewest, math.ceil((1 - _MOST_SPARED) * most)) - 1, -1)
        if len(counts) < 2:
            return most
        values = self._scoring.value_of(_TYPICAL_YIELD * counts + _RELIEF * (most - counts), counts, np)
        # Only a step is worth it. Where values fall gradually, a wider lattice does better than gaps do.
        is_step = np.append(True, np.diff(values) > _STEP * values[1:] / most)
        return int(counts[np.argmax(np.where(is_step, values, -np.inf))])


def _nodes(
    grid: RegionGrid, first: complex, second: complex, phase: complex, reach: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The nodes in or near the region, deepest first; their depths; and how readily each is spared.

    Spare nodes are spread all over the inside, where they yield least.
    """
    half = grid.extent / 2 + reach
    to_steps = np.linalg.inv([[first.real, second.real], [first.imag, second.imag]])
    most_i, most_j = np.ceil(np.abs(to_steps) @ half) + 1
    i, j = np.arange(-most_i, most_i + 1)[:, None], np.arange(-most_j, most_j + 1)
    nodes = (i + phase.real) * first + (j + phase.imag) * second
    near = (np.abs(nodes.real) < half[0]) & (np.abs(nodes.imag) < half[1])
    nodes = nodes[near] + complex(*(grid.low + grid.extent / 2))
    depth = grid.depth_at(np.column_stack([nodes.real, nodes.imag]))
    scattered = (0.7549 * i + 0.5698 * j)[near] % 1  # an even sequence in two dimensions
    order = np.argsort(-depth)[: (depth > -reach - 2 * grid.cell.max()).sum()]
    return nodes[order], depth[order], (scattered * np.minimum(depth, 2 * abs(second)))[order]


def _projected(region: Region, points: Array) -> Array:
    return jax.lax.complex(*region.project(points.real, points.imag))


def _between(
    limit: np.ndarray | float, other: np.ndarray | float, gene: np.ndarray, at_limit: float
) -> np.ndarray:
    return limit + (other - limit) * np.maximum(gene - at_limit, 0) / (1 - at_limit)
