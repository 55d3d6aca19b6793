"""The energy integral: from wake totals to each turbine's mean power."""

from typing import Any

import jax.numpy as jnp
from jax import Array

from jaxwake.engine.farm import Farm, ScaledWeibull
from jaxwake.engine.power_table import SpatialPolynomial
from jaxwake.engine.resource import SpatialWind, probability_at, weibull_above
from jaxwake.runtime.numerics import at_least, sum_along, unfused


def mean_power(farm: Farm, total: Array, types: Any, x: Any, y: Any, series: Array | None = None) -> Array:
    """Mean kW [N, D, P], weighted by each direction's probability, from totals [N, W, D, P].

    `types`, `x` and `y` are the turbines' types and places, and broadcast against `total`. On a
    resource grid the places must be the same for all directions, and their `series` may be given.
    """
    sector, wind = farm.rose.sector, farm.climate
    if isinstance(wind, ScaledWeibull) and wind.own_edge is not None:
        total = mean_of_edges(wind.own_edge, total)
    if isinstance(farm.power_table, SpatialPolynomial):
        series = spatial_series(farm, types, x, y) if series is None else series
        power = farm.power_table.of_series(series.swapaxes(0, 1), total[:, 0])
    elif farm.power_table is not None:
        power = farm.power_table(
            sector[:, None] + (0 if farm.turbine_types is None else types[:, 0] * farm.sectors), total[:, 0]
        )
    elif isinstance(wind, ScaledWeibull):
        power = _scaled_weibull(wind, sector, total, types)
    else:
        waked = farm.speeds[:, None, None] * at_least(1 - farm.gain[:, None, None] * total, 0)
        probability = (
            probability_at(wind, sector, x, y) if isinstance(wind, SpatialWind) else wind[:, sector, None]
        )
        power = sum_along(probability * farm.curves.power(waked, types), 1)
    return power * farm.rose.weight[:, None]


def spatial_series(farm: Farm, types: Any, x: Array, y: Array) -> Array:
    """The coefficients [N, degree + 1, D, P] of a `SpatialPolynomial` at these places."""
    by_sector = farm.power_table.by_sector(farm.climate, types, x, y)
    return unfused(jnp.take(by_sector, farm.rose.sector, axis=2, mode="clip"))


def mean_of_edges(own_edge: Array, total: Array) -> Array:
    """The quirk of Eroğlu's program: a sector has the mean of the waked scales at its two edges.

    Direction l is the edge between sectors l − 1 and l, so all directions must be in one block.
    """
    return own_edge[:, None] * total + (1 - own_edge[:, None]) * jnp.roll(total, -1, axis=2)


def _scaled_weibull(wind: ScaledWeibull, sector: Array, total: Array, types: Any) -> Array:
    scale = wind.scale[sector, None] * jnp.maximum(1 - total, 1e-6)
    above = weibull_above(wind.edges[:, None, None], scale, wind.shape[sector, None])
    rise = wind.rise[types, jnp.arange(len(wind.edges))[:, None, None]]
    return wind.frequency[sector, None] * sum_along(rise * above, 1)
