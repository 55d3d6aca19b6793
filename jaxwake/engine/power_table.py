"""A fast path: mean power as a function of the total of the wake sums.

When the wake is separable (W = 1), a turbine's mean power in a sector depends on one number, the
total G. Fitting that function once, in `power_fit.py`, takes the sum over speeds out of the hot loop.
"""

from collections.abc import Sequence
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxwake.engine.resource import SpatialWind, sector_probability
from jaxwake.engine.tables import Table
from jaxwake.runtime.numerics import Numbers, at_most, horner, pytree, unfused


class Tabulated(NamedTuple):
    """A table over G / (1 + G), which covers every G and is finest where wakes are weak."""

    table: Table  # of T · K rows

    def __call__(self, row: Numbers, total: Array) -> Array:
        """Mean kW [N, D, P], weighted by the sector's frequency; `row` is type · K + sector."""
        return self.table(total / (1 + total), row)[0]


@pytree
class Polynomial:
    """In 2·G / `most` − 1, where `most` is the G that stops the wind. Smooth, and five times faster."""

    per_total: Numbers  # 2 / `most`
    coefficients: Numbers  # [degree + 1, T · K]

    def of_series(self, coefficients: Numbers | Sequence[Array], total: Array) -> Array:
        return horner(coefficients, at_most(total * self.per_total - 1, 1))

    def __call__(self, row: Numbers, total: Array) -> Array:
        return self.of_series(unfused(self.coefficients[:, row]), total)  # gathered once


@pytree
class SpatialPolynomial(Polynomial):
    """For wind that differs by place. Its coefficients [T, degree + 1, S] are weighed by each turbine."""

    def by_sector(self, wind: SpatialWind, types: Array | int, x: Array, y: Array) -> Array:
        """The coefficients [N, degree + 1, K, P] of turbines whose types are [N or 1, ..., P or 1]."""
        probability = sector_probability(wind, x, y, types)
        if jnp.ndim(types) > 1 and jnp.shape(types)[-1] > 1:  # each layout has its own types
            own = self.coefficients[jnp.reshape(types, (len(probability), -1))]
            return jnp.einsum("npts,nskp->ntkp", own, probability, precision="highest")
        shape = len(probability), *self.coefficients.shape[1:]
        own = jnp.broadcast_to(self.coefficients[jnp.ravel(types)], shape)
        return jnp.einsum("nts,nskp->ntkp", own, probability, precision="highest")
