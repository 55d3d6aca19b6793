"""The energy integral: from wake totals to each turbine's mean power."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from jaxwake.engine.farm import Farm, Grid, ScaledWeibull
from jaxwake.engine.numerics import sum_along


def mean_power(farm: Farm, total: Array, kind: Any, x: Array, y: Array) -> Array:
    """Mean kW [N, D, P], weighted by each direction's probability, from totals [N, W, D, P].

    `kind`, `x` and `y` are the turbines' types and places, and broadcast against `total`. On a
    resource grid the places must be the same for all directions.
    """
    sector, wind = farm.rose.sector, farm.climate
    if isinstance(wind, ScaledWeibull) and wind.own_edge is not None:
        total = mean_of_edges(wind.own_edge, total)
    if farm.response is not None:
        power = farm.response(sector, total[:, 0])
    elif isinstance(wind, ScaledWeibull):
        power = _scaled_weibull(wind, sector, total, kind)
    else:
        waked = farm.speeds[:, None, None] * jnp.maximum(1 - farm.gain[:, None, None] * total, 0)
        probability = _on_grid(wind, sector, x, y) if isinstance(wind, Grid) else wind[:, sector, None]
        power = sum_along(probability * farm.power(waked, kind), 1)
    return power * farm.rose.weight[:, None]


def mean_of_edges(own_edge: Array, total: Array) -> Array:
    """The quirk of Eroğlu's program: a sector has the mean of the waked scales at its two edges.

    Direction l is the edge between sectors l − 1 and l, so all directions must be in one block.
    """
    return own_edge[:, None] * total + (1 - own_edge[:, None]) * jnp.roll(total, -1, axis=2)


def _scaled_weibull(wind: ScaledWeibull, sector: Array, total: Array, kind: Any) -> Array:
    scale = wind.scale[sector, None] * jnp.maximum(1 - total, 1e-6)
    above = _weibull_above(wind.edges[:, None, None], scale, wind.shape[sector, None])
    rise = wind.rise[kind, jnp.arange(len(wind.edges))[:, None, None]]
    return wind.frequency[sector, None] * sum_along(rise * above, 1)


def _weibull_above(speed: Array, scale: Array, shape: Array) -> Array:
    """P(U > speed). The cap keeps the gradient finite where the result is 0 anyway."""
    exponent = shape * (jnp.log(jnp.maximum(speed, 1e-30)) - jnp.log(scale))
    return jnp.exp(-jnp.exp(jnp.minimum(exponent, 7.0)))


def _on_grid(grid: Grid, sector: Array, x: Array, y: Array) -> Array:
    """The probability [N, S, D, P] of each speed and sector at each turbine's own place."""
    corners = []
    for axis, coordinate in enumerate((x, y)):
        last = grid.nodes.shape[axis] - 1
        place = jnp.clip((coordinate[:, 0, 0] - grid.corner[axis]) / grid.cell[axis], 0, last)
        node = jnp.minimum(jnp.floor(place), last - 1)
        index, part = node.astype(jnp.int32), (place - node)[..., None, None]
        corners.append([(index, 1 - part), (index + 1, part)])
    local = sum(grid.nodes[i, j] * wx * wy for i, wx in corners[0] for j, wy in corners[1])
    # The barriers keep the gathers out of the loops over speeds.
    frequency, scale, shape = jax.lax.optimization_barrier(jnp.transpose(local, (2, 0, 3, 1)))[:, :, None]
    above = jax.lax.optimization_barrier(_weibull_above(grid.edges[:, None, None], scale, shape))
    by_sector = jax.lax.optimization_barrier(frequency * (above[:, :-1] - above[:, 1:]))  # [N, S, K, P]
    return jax.lax.optimization_barrier(jnp.take(by_sector, sector, axis=2, mode="clip"))
