"""The ground's height and slope about a site, on the grid of their source."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from jaxwake.core.arrays import Numbers, Values
from jaxwake.core.depth import Depth, Warp


class Relief(NamedTuple):
    """The ground's height everywhere, as a pytree. Beyond its grid it is that of the nearest edge."""

    metres: Values  # [rows, columns], with no gaps
    to_grid: Warp

    def at(self, x: Numbers, y: Numbers) -> Numbers:
        """Metres above the sea, bilinear between the nodes: in NumPy or JAX, as `x` is."""
        xp, (rows, columns) = x.__array_namespace__(), self.metres.shape
        # The polynomial holds only in the rectangle that it was fitted to.
        low, high = (self.to_grid.centre + side / self.to_grid.per_unit for side in (-1, 1))
        column, row = self.to_grid(xp.clip(x, low[0], high[0]), xp.clip(y, low[1], high[1]))
        column, row = xp.clip(xp.nan_to_num(column), 0, columns - 1), xp.clip(xp.nan_to_num(row), 0, rows - 1)
        left, top = xp.minimum(xp.floor(column), columns - 2), xp.minimum(xp.floor(row), rows - 2)
        first, nodes = top.astype(xp.int32) * columns + left.astype(xp.int32), xp.asarray(self.metres).ravel()
        upper, lower = (
            nodes[node] + (column - left) * (nodes[node + 1] - nodes[node])
            for node in (first, first + columns)
        )
        return (upper + (row - top) * (lower - upper)).astype(x.dtype)


@dataclass(frozen=True, eq=False)
class Terrain:
    """A rule that reads it keeps it among its own data, and so it counts in the problem's checksum."""

    heights: Depth
    """Metres above the sea, on the same kind of grid as the water's depths."""
    source: str = field(compare=False)

    def shifted(self, offset: np.ndarray) -> "Terrain":
        return replace(self, heights=self.heights.shifted(offset))

    @cached_property
    def relief(self) -> Relief:
        metres = self.heights.metres
        if (gaps := np.isnan(metres)).any():
            from scipy.ndimage import distance_transform_edt

            metres = metres[*distance_transform_edt(gaps, return_distances=False, return_indices=True)]
        return Relief(np.ascontiguousarray(metres), self.heights.to_grid)

    def height_m(self, points: np.ndarray) -> np.ndarray:
        """[N] at points [N, 2]; NaN where the source has none."""
        return self.heights.at(*np.asarray(points, float).T)

    @property
    def cell_m(self) -> tuple[float, float]:
        """The distances to the next column and to the next row, in the middle of the grid."""
        across, down = np.hypot(*self._steps(np.array(len(self.heights.metres) / 2)).swapaxes(0, 1))
        return round(float(across), 2), round(float(down), 2)

    def _steps(self, row: np.ndarray) -> np.ndarray:
        """[2, 2, ...]: the x and y of a step to the next column, and to the next row, in these rows."""
        place, column = self.heights.from_grid, np.full(row.shape, self.heights.metres.shape[1] / 2)
        across = np.subtract(place(column + 0.5, row), place(column - 0.5, row))
        return np.array([across, np.subtract(place(column, row + 0.5), place(column, row - 0.5))])

    def slope_deg(self, points: np.ndarray) -> np.ndarray:
        """[N] at points [N, 2], bilinear between the nodes; NaN where it is unknown."""
        return self.slopes.at(*np.asarray(points, float).T)

    @cached_property
    def slopes(self) -> Depth:
        """The same grid with the slope in degrees, by Horn's rule. A node beside a gap has none.

        The outermost nodes get their missing neighbours by carrying the ground straight on.
        """
        metres = self.heights.metres
        z = np.pad(metres, 1, mode="reflect", reflect_type="odd")
        across, down = z[:, 2:] - z[:, :-2], z[2:] - z[:-2]
        per_column = (across[:-2] + 2 * across[1:-1] + across[2:]) / 8
        per_row = (down[:, :-2] + 2 * down[:, 1:-1] + down[:, 2:]) / 8
        # A cell of a raster in degrees narrows towards the pole, so each row has its own size in metres.
        (a, b), (c, d) = self._steps(np.arange(len(metres), dtype=float)[:, None])
        rise = np.hypot(d * per_column - b * per_row, a * per_row - c * per_column) / np.abs(a * d - b * c)
        return replace(self.heights, metres=np.where(np.isnan(metres), np.nan, np.degrees(np.arctan(rise))))
