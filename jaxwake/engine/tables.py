"""Piecewise linear functions on the device, read in constant time however uneven their points are.

The axis is cut into even buckets, which arithmetic finds. A point of the function that lies inside a bucket
is a break, and cuts it further. So the cell of x is its bucket plus the number of breaks up to x.
"""

from collections.abc import Callable

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxwake.runtime.numerics import Numbers, at_most, lookup, pytree, unfused

_MOST_IN_BUCKET = 7  # breaks; with more, a binary search finds the cell


@pytree
class Table:
    """R rows of C functions each, on the same cells, from 0 up."""

    per_bucket: Numbers  # buckets in a unit of x. A power of two, so that finding one rounds nothing
    buckets: Numbers
    last_bucket: Numbers  # the same less 1, as a float
    breaks: Numbers  # [B], rising
    index: Numbers | None  # [buckets, 1 + m]: how many breaks come before a bucket, and those in it
    lines: Numbers  # [R · cells, 2 · C]: each function's value at the bucket's start, and its slope

    def __call__(self, x: Numbers, row: Numbers | int = 0) -> list[Array]:
        """The C functions of a row at x. A gather runs without vectors, so the barriers keep it apart."""
        cells = self.buckets + len(self.breaks)
        x, first = unfused((x, row * cells))
        place = x * self.per_bucket
        bucket = jnp.floor(at_most(jnp.where(place > 0, place, 0), self.last_bucket))  # 0 for NaN
        cell = bucket.astype(jnp.int32)
        if self.index is not None:
            entry = _fetched(self.index, cell)
            inside = sum(x >= entry[..., column] for column in range(1, entry.shape[-1]))
            cell += (entry[..., 0] + inside).astype(jnp.int32)
        elif len(self.breaks):
            cell += jnp.searchsorted(self.breaks, x, side="right", method="scan_unrolled")
        line, past = _fetched(self.lines, cell + first), x - bucket * (1 / self.per_bucket)
        return [line[..., column] + line[..., column + 1] * past for column in range(0, line.shape[-1], 2)]


def _fetched(table: Numbers, index: Array) -> Array:
    return unfused(lookup(table, unfused(index)))


def breaks_among(points: np.ndarray, per_bucket: int) -> tuple[np.ndarray, int]:
    """The points that lie inside buckets, and the most that any bucket has."""
    breaks = np.unique(points[points * per_bucket % 1 != 0])
    return breaks, int(np.bincount((breaks * per_bucket).astype(int), minlength=1).max())


def cell_edges(points: np.ndarray, per_bucket: int, buckets: int) -> np.ndarray:
    return np.union1d(np.arange(buckets + 1) / per_bucket, points)


def tabulated(
    functions: Callable[[np.ndarray], np.ndarray], points: np.ndarray, per_bucket: int, buckets: int
) -> Table:
    """From `functions`, which gives [R, C, len(x)]. Exact if they are straight between the points."""
    breaks, most = breaks_among(points, per_bucket)
    edges = cell_edges(breaks, per_bucket, buckets)
    starts, width = edges[:-1], np.diff(edges)
    # Two places inside a cell give its line, whatever steps lie on its edges.
    near, far = (functions(starts + part * width) for part in (0.25, 0.75))
    slope = np.where(width > 1e-9, (far - near) / (width / 2), 0)
    value = near - slope * (starts % (1 / per_bucket) + width / 4)
    index = None
    if 0 < most <= _MOST_IN_BUCKET:
        before = np.searchsorted(breaks, np.arange(buckets) / per_bucket)
        following = np.append(breaks, np.full(most, np.inf))[before[:, None] + np.arange(most)]
        index = np.column_stack([before, following])
    lines = np.stack([value, slope], axis=-1).transpose(0, 2, 1, 3)
    return Table(
        np.array(per_bucket, float),
        np.array(buckets, np.int32),
        np.array(buckets - 1, float),
        breaks,
        index,
        lines.reshape(-1, lines[0, 0].size),
    )
