"""Power and thrust curves of all turbine types, ready to be read on the device."""

from collections.abc import Sequence

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxwake.core.turbine import SPEED_TOLERANCE, CubicPower, Curve, as_table
from jaxwake.engine.tables import Table, breaks_among, tabulated
from jaxwake.runtime.numerics import Numbers, at_least, at_most, pytree

_Given = Curve | CubicPower | float
_BUCKETS_PER_SPEED = [2**power for power in range(8)]  # in 1 m/s


@pytree
class Lines:
    """C tabulated curves for each type, read in one look-up."""

    table: Table
    first: Numbers  # [C, T]
    last: Numbers
    outside: Numbers

    def each(self, speed: Numbers, types: Array | int = 0) -> list[Array]:
        found = []
        for curve, (value, outside) in enumerate(zip(self.table(speed, types), self.outside, strict=True)):
            first, last = self.first[curve, types], self.last[curve, types]
            inside = (speed >= first - SPEED_TOLERANCE) & (speed <= last + SPEED_TOLERANCE)
            found.append(jnp.where(inside, value, outside[types]))
        return found

    def __call__(self, speed: Numbers, types: Array | int = 0) -> Array:
        return self.each(speed, types)[0]


@pytree
class Cubics:
    """`CubicPower` for each type; every field is [T]."""

    cut_in: Numbers
    per_speed: Numbers  # 1 / (rated speed − cut-in)
    cut_out: Numbers
    rated_kw: Numbers

    def __call__(self, speed: Numbers, types: Array | int = 0) -> Array:
        rise = at_most(at_least((speed - self.cut_in[types]) * self.per_speed[types], 0), 1)
        return jnp.where(speed <= self.cut_out[types] + SPEED_TOLERANCE, self.rated_kw[types] * rise**3, 0)


@pytree
class Constants:
    value: Numbers  # [T]

    def __call__(self, speed: Numbers, types: Array | int = 0) -> Array:
        return jnp.add(self.value[types], jnp.zeros_like(speed))


@pytree
class Curves:
    power: Lines | Cubics | Constants
    ct: Lines | Cubics | Constants
    joint: Lines | None  # both in one look-up, if both are tabulated

    def power_and_ct(self, speed: Numbers, types: Array | int = 0) -> list[Array]:
        if self.joint is not None:
            return self.joint.each(speed, types)
        return [self.power(speed, types), self.ct(speed, types)]


def stack_curves(powers: Sequence[_Given], cts: Sequence[_Given]) -> Curves:
    """One reader for the curves of all types."""
    power, ct = _stacked(powers), _stacked(cts)
    both_tabulated = isinstance(power, Lines) and isinstance(ct, Lines)
    return Curves(power, ct, _lines(powers, cts) if both_tabulated else None)


def _stacked(curves: Sequence[_Given]) -> Lines | Cubics | Constants:
    cubics = [curve for curve in curves if isinstance(curve, CubicPower)]
    if len(cubics) == len(curves):
        rows = [(c.cut_in, 1 / (c.rated_speed - c.cut_in), c.cut_out, c.rated_kw) for c in cubics]
        return Cubics(*np.array(rows, float).T)
    if all(isinstance(curve, float) for curve in curves):
        return Constants(np.array(curves))
    return _lines(curves)


def _lines(*curves: Sequence[_Given]) -> Lines:
    tables = [[as_table(curve) for curve in of_types] for of_types in curves]
    speeds = np.concatenate([table.speeds for of_types in tables for table in of_types])
    # The coarsest buckets that hold as few points of the curves as any do.
    per_bucket = min(_BUCKETS_PER_SPEED, key=lambda fine: breaks_among(speeds, fine)[1])

    def values(at: np.ndarray) -> np.ndarray:
        return np.array([[np.interp(at, t.speeds, t.values) for t in one] for one in tables]).swapaxes(0, 1)

    # A bucket beyond the last point carries each table's end value into the tolerance around it.
    table = tabulated(values, speeds, per_bucket, int(speeds.max() * per_bucket) + 2)
    ends = np.array([[(*t.span, t.outside) for t in of_types] for of_types in tables], float)
    return Lines(table, *ends.transpose(2, 0, 1))
