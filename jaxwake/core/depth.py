"""The water's depth under a site, on its source's own grid. The functions take NumPy or JAX arrays.

`terrain.py` keeps the ground's heights and slopes on the same kind of grid.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from types import ModuleType
from typing import NamedTuple

import numpy as np
import shapely

from jaxwake.core.arrays import Numbers, Values

_MOST_DEGREE = 7
_CLOSE = 1e-8  # of the extent: a millimetre in 100 km


class Warp(NamedTuple):
    """A polynomial from one plane to another. Over one site it equals a change of projection."""

    centre: np.ndarray  # [2]
    per_unit: np.ndarray  # [2]
    terms: np.ndarray  # [degree + 1, degree + 1, 2]

    @staticmethod
    def fitted(function: Callable[[np.ndarray], np.ndarray], corners: np.ndarray) -> "Warp":
        """The polynomial that fits a function of points [n, 2] in the rectangle between two corners."""
        centre, half = corners.mean(axis=0), np.maximum(np.ptp(corners, axis=0) / 2, 1e-9)
        unit = np.stack(np.meshgrid(*[np.linspace(-1, 1, 15)] * 2), axis=-1).reshape(-1, 2)
        values = function(centre + half * unit)
        for degree in range(1, _MOST_DEGREE + 1):
            powers = np.polynomial.polynomial.polyvander2d(unit[:, 0], unit[:, 1], [degree, degree])
            terms = np.linalg.lstsq(powers, values)[0]
            if (np.abs(powers @ terms - values) <= _CLOSE * np.ptp(values, axis=0)).all():
                break
        return Warp(centre, 1 / half, terms.reshape(degree + 1, degree + 1, 2))

    def __call__(self, x: Numbers, y: Numbers) -> tuple[Numbers, Numbers]:
        u, v = (x - self.centre[0]) * self.per_unit[0], (y - self.centre[1]) * self.per_unit[1]
        each = range(len(self.terms))
        return tuple(  # type: ignore[return-value]
            sum(self.terms[i, j, axis] * u**i * v**j for i in each for j in each) for axis in (0, 1)
        )


def interpolated(values: Values, column: Numbers, row: Numbers) -> Numbers:
    """Bilinear between those of the four nodes that have a value; NaN where the nearest has none."""
    xp = column.__array_namespace__()
    values = xp.asarray(values, dtype=column.dtype)
    (i, u), (j, v) = (
        _cell(xp, place, nodes) for place, nodes in zip((row, column), values.shape, strict=True)
    )
    total = weights = 0
    for down, right in ((0, 0), (0, 1), (1, 0), (1, 1)):
        node = values[i + down, j + right]
        weight = (u if down else 1 - u) * (v if right else 1 - v) * ~xp.isnan(node)
        total, weights = total + weight * xp.nan_to_num(node), weights + weight
    nearest = values[i + (u > 0.5), j + (v > 0.5)]
    inside = (xp.abs(row - i - u) <= 0.5) & (xp.abs(column - j - v) <= 0.5)
    return xp.where(inside & ~xp.isnan(nearest), total / xp.maximum(weights, 0.1), xp.nan)


def _cell(xp: ModuleType, place: Numbers, nodes: int) -> tuple[Numbers, Numbers]:
    first = xp.clip(xp.floor(xp.nan_to_num(place)), 0, nodes - 2)
    return first.astype(xp.int32), xp.clip(place - first, 0, 1)


@dataclass(frozen=True, eq=False)
class Depth:
    metres: np.ndarray
    """[rows, columns] below the surface; NaN where it is unknown."""
    first_node: np.ndarray
    """[2], in whole metres, by which a checksum tells where the grid lies."""
    to_grid: Warp = field(compare=False)
    """From x and y to column and row."""
    from_grid: Warp = field(compare=False)

    def at(self, x: Numbers, y: Numbers) -> Numbers:
        # Far from the grid the polynomial means nothing, and could lead back into it.
        (u, v), xp = self.to_grid.centre, x.__array_namespace__()
        near = xp.maximum(abs(x - u) * self.to_grid.per_unit[0], abs(y - v) * self.to_grid.per_unit[1]) < 2
        return xp.where(near, interpolated(self.metres, *self.to_grid(x, y)), xp.nan)

    @property
    def outline(self) -> shapely.Geometry:
        """Of the nodes."""
        last_row, last_column = np.array(self.metres.shape) - 1
        nodes = shapely.segmentize(shapely.box(0, 0, last_column, last_row), max(self.metres.shape) / 20)
        return shapely.transform(nodes, self.from_grid, interleaved=False)

    def cut_to(self, corners: np.ndarray) -> "Depth":
        """The nodes between two corners [2, 2], and a few beyond."""
        x, y = np.meshgrid(*np.linspace(corners[0], corners[1], 5).T)
        places, size = np.reshape(self.to_grid(x, y), (2, -1)), np.array(self.metres.shape[::-1])
        low = np.clip(np.floor(places.min(axis=1)) - 2, 0, size - 2).astype(int)
        high = np.clip(np.ceil(places.max(axis=1)) + 3, low + 2, size).astype(int)
        terms = self.to_grid.terms.copy()
        terms[0, 0] -= low
        return Depth(
            self.metres[low[1] : high[1], low[0] : high[0]],
            np.round(self.from_grid(*low.astype(float))),
            self.to_grid._replace(terms=terms),
            self.from_grid._replace(centre=self.from_grid.centre - low),
        )

    def shifted(self, offset: np.ndarray) -> "Depth":
        terms = self.from_grid.terms.copy()
        terms[0, 0] += offset
        return replace(
            self,
            first_node=self.first_node + offset,
            to_grid=self.to_grid._replace(centre=self.to_grid.centre + offset),
            from_grid=self.from_grid._replace(terms=terms),
        )
