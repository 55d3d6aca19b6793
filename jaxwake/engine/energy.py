"""The energy integral: from wake totals to each turbine's mean power."""

import jax.numpy as jnp
from jax import Array

from jaxwake.engine.farm import Farm
from jaxwake.engine.power_table import SpatialPolynomial
from jaxwake.engine.resource import SpatialWind, sector_probability
from jaxwake.runtime.numerics import at_least, sum_along, unfused


def mean_power(
    farm: Farm,
    total: Array,
    types: Array | int,
    x: Array | None,
    y: Array | None,
    series: Array | None = None,
) -> Array:
    """Mean kW [N, D, P], weighted by each direction's probability, from totals [N, W, D, P].

    `types`, `x` and `y` are the turbines' types and places, and broadcast against `total`. Only a resource
    grid reads the places, which must then be the same for all directions. Their `series` may be given.
    """
    sector, table, own_integral = farm.rose.sector, farm.plan.power_table, farm.own_integral
    if own_integral is not None:
        total = own_integral.by_sector(total)
    if isinstance(table, SpatialPolynomial):
        series = spatial_series(farm, types, x, y) if series is None else series
        power = table.of_series(series.swapaxes(0, 1), total[:, 0])
    elif table is not None:
        first_row = 0 if farm.turbine_types is None else jnp.asarray(types)[:, 0] * farm.sectors
        power = table(sector[:, None] + first_row, total[:, 0])
    elif own_integral is not None:
        power = own_integral.mean_power(sector, total, types)
    else:
        waked = farm.speeds[:, None, None] * at_least(1 - farm.gain[:, None, None] * total, 0)
        power = sum_along(_probability(farm, x, y, types) * farm.curves.power(waked, types), 1)
    return power * farm.rose.weight[:, None]


def _probability(farm: Farm, x: Array | None, y: Array | None, types: Array | int) -> Array:
    """Of each speed and direction's sector; it broadcasts against [N, S, D, P]."""
    if not isinstance(farm.climate, SpatialWind):
        return jnp.asarray(farm.climate)[:, farm.rose.sector, None]
    assert x is not None and y is not None
    by_sector = sector_probability(farm.climate, x, y, types)
    return unfused(jnp.take(by_sector, farm.rose.sector, axis=2, mode="clip"))


def spatial_series(farm: Farm, types: Array | int, x: Array | None, y: Array | None) -> Array:
    """The coefficients [N, degree + 1, D, P] of a `SpatialPolynomial` at these places."""
    table, wind = farm.plan.power_table, farm.climate
    assert isinstance(table, SpatialPolynomial) and isinstance(wind, SpatialWind)
    assert x is not None and y is not None
    by_sector = table.by_sector(wind, types, x, y)
    return unfused(jnp.take(by_sector, farm.rose.sector, axis=2, mode="clip"))
