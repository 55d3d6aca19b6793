"""Each turbine's power in every direction and at every speed of a farm, before any sum over the rose."""

from collections.abc import Callable
from functools import partial

import jax
import jax.numpy as jnp
from jax import Array

from jaxwake.engine import blocks
from jaxwake.engine.farm import Farm, Turbines
from jaxwake.engine.kernels import choose
from jaxwake.engine.literature import sector_power
from jaxwake.engine.pairs import as_turbines
from jaxwake.runtime.numerics import at_least, unfused


def in_flows(
    farm: Farm, layouts: Array, mask: Array | None, finish: Callable[[Array], Array], total: bool = False
) -> Array:
    """`finish` of the kW [N, D, P, S] of each block of layouts [M, N, 2]; N is 1 for the `total`.

    `finish` puts the layouts last, and the result has them first.
    """

    def of_block(xy: Array, on: Array | None) -> Array:
        power = partial(_block_power, x=xy[:, 0], y=xy[:, 1], mask=on, total=total)
        return finish(_by_direction(power, farm, len(xy), xy.shape[-1]))

    return blocks.in_blocks(of_block, farm, layouts, mask)


def _by_direction(function: Callable[[Farm], Array], farm: Farm, count: int, population: int) -> Array:
    """A function over parts of the rose that each fit a block, with its results joined on axis 1."""
    width, directions = blocks.block_shape(farm, count, population)[0], len(farm.rose.east)
    if farm.plan.differentiated:  # so that a gradient keeps no block's residuals
        function = jax.checkpoint(function)
    if width == directions:
        return function(farm)
    roses = jax.tree.map(
        lambda field: jnp.pad(field, (0, -directions % width), "edge").reshape(-1, width), farm.rose
    )
    parts = jnp.moveaxis(jax.lax.map(lambda rose: function(farm.with_rose(rose)), roses), 0, 1)
    return parts.reshape(len(parts), -1, *parts.shape[3:])[:, :directions]


def _block_power(farm: Farm, x: Array, y: Array, mask: Array | None, total: bool) -> Array:
    if mask is not None:
        x, y = jnp.where(mask, x, 0), jnp.where(mask, y, 0)
    turbines = as_turbines(farm, x, y, mask)
    # The kernels would treat a turbine at NaN as if it were far from all others.
    weight = jnp.where(jnp.isfinite(x + y), jnp.ones_like(x) if mask is None else mask, jnp.nan)[:, None]

    def counted(power: Array) -> Array:
        """Of kW [N, D, P, ...]."""
        power = unfused(power) * weight.reshape(weight.shape + (1,) * (power.ndim - 3))
        return unfused(power).sum(axis=0, keepdims=True) if total else power

    if farm.plan.upwind_first:
        return counted(choose.flow_power(farm, turbines))
    at_speed = _free_thrust_power(farm, turbines)
    return jnp.moveaxis(
        jax.lax.map(lambda index: counted(at_speed(index)), jnp.arange(len(farm.speeds))), 0, -1
    )


def _free_thrust_power(farm: Farm, turbines: Turbines) -> Callable[[Array], Array]:
    """A function that gives the kW [N, D, P] at one of the speeds. One at a time stays in cache."""
    sums, rule = choose.wake_sums(farm, turbines), farm.superposition
    by_speed = sums.deficit if sums.presence is not None else unfused(rule.total(sums.deficit))

    def at_speed(index: Array) -> Array:
        def power(total: Array) -> Array:
            waked = farm.speeds[index] * at_least(1 - farm.gain[index] * total, 0)
            return farm.curves.power(waked, turbines.type_index)[:, 0]

        own = jax.lax.dynamic_slice_in_dim(by_speed, jnp.minimum(index, farm.wake_speeds - 1), 1, axis=1)
        return power(own) if sums.presence is None else sector_power(power, rule, own, sums.presence)

    return at_speed
