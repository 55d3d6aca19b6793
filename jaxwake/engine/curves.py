"""Power and thrust curves of all turbine types, ready to be read on the device."""

from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxwake.engine.numerics import at_least, at_most, cell_of, interpolated, lookup, pytree, static
from jaxwake.model.turbine import SPEED_TOLERANCE, CubicPower, Curve, as_table

_EVEN_STEPS = (1.0, 0.5, 0.25, 0.1, 0.05, 0.01)


def _within(speed: Array, first: Array, last: Array) -> Array:
    return (speed >= first - SPEED_TOLERANCE) & (speed <= last + SPEED_TOLERANCE)


@pytree
class Lines:
    """A table for each type, as one straight line in each of the cells of speed that they share."""

    starts: Any  # [cells]
    step: Any
    lines: Any  # [T · cells, 2]: the value at the cell's start, and the slope
    first: Any  # [T]
    last: Any
    outside: Any
    even: bool = static()  # cells are `step` wide, so a speed gives its cell without a search

    def __call__(self, speed: Array, kind: Any = 0) -> Array:
        cells, speed = len(self.starts), jax.lax.optimization_barrier(speed)
        if self.even:
            offset = speed - self.starts[0]
            cell = cell_of(offset * (1 / self.step), cells)
            past, index = offset - cell * self.step, cell.astype(jnp.int32)
        else:
            index = jnp.searchsorted(self.starts[1:], speed, side="right", method="scan_unrolled")
            past = speed - lookup(self.starts, index)
        value = interpolated(self.lines, index + kind * cells, past)
        return jnp.where(_within(speed, self.first[kind], self.last[kind]), value, self.outside[kind])


@pytree
class Cubics:
    """`CubicPower` for each type; every field is [T]."""

    cut_in: Any
    per_speed: Any  # 1 / (rated speed − cut-in)
    cut_out: Any
    rated_kw: Any

    def __call__(self, speed: Array, kind: Any = 0) -> Array:
        rise = at_most(at_least((speed - self.cut_in[kind]) * self.per_speed[kind], 0), 1)
        return jnp.where(speed <= self.cut_out[kind] + SPEED_TOLERANCE, self.rated_kw[kind] * rise**3, 0)


@pytree
class Constants:
    value: Any  # [T]

    def __call__(self, speed: Array, kind: Any = 0) -> Array:
        return self.value[kind] + jnp.zeros_like(speed)


Curves = Lines | Cubics | Constants


def stack_curves(curves: Sequence[Any]) -> Curves:
    """One reader for the power or thrust curves of all types."""
    if all(isinstance(curve, CubicPower) for curve in curves):
        rows = [(c.cut_in, 1 / (c.rated_speed - c.cut_in), c.cut_out, c.rated_kw) for c in curves]
        return Cubics(*np.array(rows, float).T)
    if all(isinstance(curve, float) for curve in curves):
        return Constants(np.array(curves))
    return _lines([as_table(curve) for curve in curves])


def _lines(tables: Sequence[Curve]) -> Lines:
    knots = np.unique(np.concatenate([table.speeds for table in tables]))
    steps = [s for s in _EVEN_STEPS if np.abs((knots - knots[0] + s / 2) % s - s / 2).max() < 1e-9]
    step = steps[0] if steps else 1.0
    if steps:
        knots = knots[0] + step * np.arange(round((knots[-1] - knots[0]) / step) + 1)
    # A cell on either side carries each table's end values into the tolerance around it.
    knots = np.concatenate([[knots[0] - step], knots, [knots[-1] + step]])
    starts, width = knots[:-1], np.diff(knots)
    # Two points inside a cell give its line, whatever steps lie on its edges.
    near, far = (
        np.array([np.interp(starts + part * width, t.speeds, t.values) for t in tables])
        for part in (0.25, 0.75)
    )
    slope = (far - near) / (width / 2)
    first, last = np.array([table.span for table in tables]).T
    return Lines(
        starts=starts,
        step=np.float64(step),
        lines=np.stack([near - slope * width / 4, slope], axis=-1).reshape(-1, 2),
        first=first,
        last=last,
        outside=np.array([table.outside for table in tables], float),
        even=bool(steps),
    )
