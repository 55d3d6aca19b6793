"""Power and thrust curves of all turbine types, ready to be read on the device."""

from collections.abc import Sequence
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxwake.core.turbine import SPEED_TOLERANCE, CubicPower, as_table
from jaxwake.engine.tables import Table, breaks_among, tabulated
from jaxwake.runtime.numerics import at_least, at_most, pytree

_BUCKETS_PER_SPEED = [2**power for power in range(8)]  # in 1 m/s


def _within(speed: Array, first: Array, last: Array) -> Array:
    return (speed >= first - SPEED_TOLERANCE) & (speed <= last + SPEED_TOLERANCE)


@pytree
class Lines:
    """C tabulated curves for each type, read in one look-up."""

    table: Table
    first: Any  # [C, T]
    last: Any
    outside: Any

    def each(self, speed: Array, types: Any = 0) -> list[Array]:
        return [
            jnp.where(
                _within(speed, self.first[curve, types], self.last[curve, types]), value, outside[types]
            )
            for curve, (value, outside) in enumerate(zip(self.table(speed, types), self.outside, strict=True))
        ]

    def __call__(self, speed: Array, types: Any = 0) -> Array:
        return self.each(speed, types)[0]


@pytree
class Cubics:
    """`CubicPower` for each type; every field is [T]."""

    cut_in: Any
    per_speed: Any  # 1 / (rated speed − cut-in)
    cut_out: Any
    rated_kw: Any

    def __call__(self, speed: Array, types: Any = 0) -> Array:
        rise = at_most(at_least((speed - self.cut_in[types]) * self.per_speed[types], 0), 1)
        return jnp.where(speed <= self.cut_out[types] + SPEED_TOLERANCE, self.rated_kw[types] * rise**3, 0)


@pytree
class Constants:
    value: Any  # [T]

    def __call__(self, speed: Array, types: Any = 0) -> Array:
        return self.value[types] + jnp.zeros_like(speed)


@pytree
class Curves:
    power: Lines | Cubics | Constants
    ct: Lines | Cubics | Constants
    joint: Lines | None

    def power_and_ct(self, speed: Array, types: Any = 0) -> list[Array]:
        return (
            self.joint.each(speed, types) if self.joint else [self.power(speed, types), self.ct(speed, types)]
        )


def stack_curves(powers: Sequence[Any], cts: Sequence[Any]) -> Curves:
    """One reader for the curves of all types."""
    power, ct = _stacked(powers), _stacked(cts)
    return Curves(
        power, ct, _lines(powers, cts) if isinstance(power, Lines) and isinstance(ct, Lines) else None
    )


def _stacked(curves: Sequence[Any]) -> Lines | Cubics | Constants:
    if all(isinstance(curve, CubicPower) for curve in curves):
        rows = [(c.cut_in, 1 / (c.rated_speed - c.cut_in), c.cut_out, c.rated_kw) for c in curves]
        return Cubics(*np.array(rows, float).T)
    if all(isinstance(curve, float) for curve in curves):
        return Constants(np.array(curves))
    return _lines(curves)


def _lines(*curves: Sequence[Any]) -> Lines:
    tables = [[as_table(curve) for curve in of_types] for of_types in curves]
    speeds = np.concatenate([table.speeds for of_types in tables for table in of_types])
    per_bucket = _buckets_per_speed(speeds)

    def values(at: np.ndarray) -> np.ndarray:
        return np.array([[np.interp(at, t.speeds, t.values) for t in one] for one in tables]).swapaxes(0, 1)

    # A bucket beyond the last point carries each table's end value into the tolerance around it.
    table = tabulated(values, speeds, per_bucket, int(speeds.max() * per_bucket) + 2)
    ends = np.array([[(*t.span, t.outside) for t in of_types] for of_types in tables], float)
    return Lines(table, *ends.transpose(2, 0, 1))


def _buckets_per_speed(speeds: np.ndarray) -> int:
    """The fewest that leave a bucket no break, or else as few as can be had."""
    crowding = {fine: breaks_among(speeds, fine)[1] for fine in _BUCKETS_PER_SPEED}
    return min(crowding, key=lambda fine: crowding[fine])
