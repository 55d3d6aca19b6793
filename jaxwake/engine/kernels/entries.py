"""Some entries of the lists of `lists.py`, and how tables are read and written at them on a CPU and a GPU.

Tables are flat: [N · F · row] for all turbines, and [F · row] for those that are being visited. Arithmetic on
the entries' rows is done in lines, whose shape suits the device.
"""

from typing import TypeVar

import jax
import jax.numpy as jnp
from jax import Array

from jaxwake.runtime.numerics import pytree, sum_along, unfused

Tree = TypeVar("Tree")

_LINE = 64  # numbers


def rows_at(flat: Array, start: Array, row: int) -> Array:
    numbers = jax.lax.GatherDimensionNumbers((start.ndim,), (), (0,))
    return jax.lax.gather(flat, start[..., None], numbers, (row,), mode="promise_in_bounds")


def joined_rows(flat: Array, start: Array, rows: Array, additive: bool, mode: str) -> Array:
    """A flat array with rows added from these places on, or raised to them."""
    numbers = jax.lax.ScatterDimensionNumbers((start.ndim,), (), (0,))
    scatter = jax.lax.scatter_add if additive else jax.lax.scatter_max
    return scatter(
        flat, *unfused((start[..., None], rows)), numbers, unique_indices=mode == "drop", mode=mode
    )


@pytree
class _Entries:
    index: Array  # of the turbine that is met, as rank · F + flow
    used: Array  # the others are padding, with an index that is in range

    def has_own(self, values: Array | float) -> bool:
        """Whether there is one value for each entry."""
        return jnp.shape(values) == self.index.shape

    def of_other(self, table: Array, row: int) -> Array:
        """The rows at the turbines that are met."""
        return rows_at(table, self.index * row, row)

    def over_speeds(self, gradient: Tree, like: Tree) -> Tree:
        """The gradient by what was `repeated`, from that by its lines."""
        (leaves, tree), own = jax.tree.flatten(gradient), jax.tree.leaves(like)
        varies = [self.has_own(one) and jnp.issubdtype(one.dtype, jnp.floating) for one in own]
        sums = iter(self._row_sums([leaf for leaf, summed in zip(leaves, varies, strict=True) if summed]))
        return jax.tree.unflatten(
            tree,
            [next(sums) if summed else jnp.zeros_like(one) for one, summed in zip(own, varies, strict=True)],
        )

    def _row_sums(self, lines: list[Array]) -> list[Array]:
        raise NotImplementedError


@pytree
class Packed(_Entries):
    """A chunk [C] of the lists of all flows, end to end.

    A line holds the rows of several entries, since a loop over one row is unrolled and loses its vectors.
    """

    flow: Array

    def of_own(self, table: Array, row: int) -> Array:
        return rows_at(table, self.flow * row, row)

    def of_rank(self, table: Array, row: int, rank: Array, flows: int) -> Array:
        """The rows at the visited turbines, in a table of all."""
        return rows_at(table, (rank * flows + self.flow) * row, row)

    def in_lines(self, rows: Array) -> Array:
        return unfused(unfused(rows).reshape(-1, _rows_in_line(rows.shape[-1]) * rows.shape[-1]))

    def in_rows(self, lines: Array) -> Array:
        return unfused(lines).reshape(len(self.index), -1)

    def repeated(self, values: Array, row: int) -> Array:
        """Lines in which each entry's row is filled with its value."""
        together = unfused(values.reshape(-1, _rows_in_line(row)))
        place = jnp.arange(together.shape[1] * row, dtype=jnp.int32)
        lines = jnp.broadcast_to(together[:, :1], (len(together), len(place)))
        for entry in range(1, together.shape[1]):
            lines = jnp.where(place < entry * row, lines, together[:, entry, None])
        return lines

    def onto_other(self, table: Array, rows: Array, additive: bool = True) -> Array:
        """The table with rows added at the turbines that are met, or raised to them. Padding must be 0."""
        return joined_rows(table, self.index * rows.shape[-1], rows, additive, "promise_in_bounds")

    def onto_own(self, tables: Tree, rows: Tree) -> Tree:
        def add(table: Array, own: Array) -> Array:
            return joined_rows(table, self.flow * own.shape[-1], own, True, "promise_in_bounds")

        return jax.tree.map(add, tables, rows)

    def _row_sums(self, lines: list[Array]) -> list[Array]:
        return [sum_along(self.in_rows(one), 1) for one in lines]


def _rows_in_line(row: int) -> int:
    return 1 if row > _LINE // 2 else 2 if row > _LINE // 4 else 4


@pytree
class Fixed(_Entries):
    """Lists [length, F] of the same length for every flow. A line is a row. No two writes collide."""

    def of_own(self, table: Array, row: int) -> Array:
        return jnp.broadcast_to(table.reshape(-1, row), (*self.index.shape, row))

    def of_rank(self, table: Array, row: int, rank: Array, flows: int) -> Array:
        flow = jax.lax.broadcasted_iota(jnp.int32, self.index.shape, 1)
        return table.reshape(-1, flows, row).at[rank, flow].get(mode="clip", wrap_negative_indices=False)

    def in_lines(self, rows: Array) -> Array:
        return rows

    def in_rows(self, lines: Array) -> Array:
        return lines

    def repeated(self, values: Array, row: int) -> Array:
        return jnp.broadcast_to(values[..., None], (*values.shape, row))

    def onto_other(self, table: Array, rows: Array, additive: bool = True) -> Array:
        start = jnp.where(self.used, self.index * rows.shape[-1], len(table))
        return joined_rows(table, start, rows, additive, "drop")

    def onto_own(self, tables: Tree, rows: Tree) -> Tree:
        leaves, tree = jax.tree.flatten(rows)
        return jax.tree.map(
            lambda table, new: table + new.ravel(), tables, jax.tree.unflatten(tree, _sums(leaves, 0))
        )

    def _row_sums(self, lines: list[Array]) -> list[Array]:
        return _sums(lines, 2)


def _sums(arrays: list[Array], axis: int) -> list[Array]:
    """All in one kernel, which then need not store what they share."""
    zeros = [jnp.zeros((), array.dtype) for array in arrays]
    return list(jax.lax.reduce(arrays, zeros, lambda one, other: list(map(jnp.add, one, other)), (axis,)))


Entries = Packed | Fixed
