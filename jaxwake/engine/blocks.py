"""Scoring any number of layouts in blocks, so that memory is bounded and the work stays in cache."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import Array

from jaxwake.engine.farm import Farm, Rose
from jaxwake.engine.kernels import choose, listed_wakes
from jaxwake.engine.pairs import Tree, as_turbines
from jaxwake.runtime import devices, memory
from jaxwake.runtime.numerics import Numbers, sum_along, unfused

_VECTOR = 16
_MANY_DIRECTIONS = 64


def block_shape(farm: Farm, count: int, population: int) -> tuple[int, int]:
    """How many directions and how many layouts one block holds."""
    cpu = devices.on_cpu()
    directions = len(farm.rose.east)
    count += farm.fixed_count if farm.plan.upwind_first else 0
    flows = max(1, memory.block_values() // (count * farm.wake_speeds))
    if choose.lists_wakes(farm, count):
        flows = max(
            1,
            listed_wakes.wider_blocks(farm)
            * memory.block_values()
            // (count * listed_wakes.row_length(farm)),
        )
    if cpu and (population < _VECTOR or directions >= _MANY_DIRECTIONS) and directions >= _VECTOR:
        layouts = 1  # the vectors run along the directions
    else:
        fitting = max(flows // directions // _VECTOR, 1) * _VECTOR
        layouts = min(population, fitting, 128) if cpu else -(-population // -(-population // fitting))
    if choose.needs_whole_rose(farm) or directions * layouts <= flows:
        return directions, layouts
    unit = (_VECTOR if layouts == 1 else 1) * (1 + farm.plan.mirrored)
    blocks = -(-directions // max(flows // layouts, 2 * unit))
    return min(directions, -(-directions // (blocks * unit)) * unit), layouts


def block_power(farm: Farm, x: Array, y: Array, mask: Array | None, choice: Array | None = None) -> Array:
    """Mean kW [N, P] of the turbines of one block of layouts; 0 in unused slots."""
    return _over_directions(lambda part: _power(part, x, y, mask, choice), farm, *x.shape)


def _power(farm: Farm, x: Array, y: Array, mask: Array | None, choice: Array | None) -> Array:
    if mask is not None:
        x, y = jnp.where(mask, x, 0), jnp.where(mask, y, 0)
    power = unfused(choose.turbine_power(farm, as_turbines(farm, x, y, mask, choice)))
    # The kernels would treat a turbine at NaN as if it were far from all others.
    power = jnp.where(jnp.isfinite(x + y), power, jnp.nan)
    return power if mask is None else jnp.where(mask, power, 0)


def _over_directions(function: Callable[[Farm], Tree], farm: Farm, count: int, population: int) -> Tree:
    """The sum of a function over parts of the rose that each fit a block."""
    width, _ = block_shape(farm, count, population)
    if farm.plan.general:  # so that a gradient keeps no block's residuals
        function = jax.checkpoint(function)
    if width == len(farm.rose.east):
        return function(farm)
    roses = _in_parts(farm, width)
    parts = jax.lax.map(lambda rose: function(farm.with_rose(rose, farm.plan.mirrored)), roses)
    return jax.tree.map(lambda part: part.sum(axis=0), parts)


def _in_parts(farm: Farm, width: int) -> Rose:
    """The rose as [parts, width], padded with directions of no weight. Mirrored, if the rose is."""
    halves = 1 + farm.plan.mirrored
    each = width // halves

    def split(field: Numbers, mode: str) -> Array:
        padded = jnp.pad(field.reshape(halves, -1), ((0, 0), (0, -(len(field) // halves) % each)), mode)
        return padded.reshape(halves, -1, each).swapaxes(0, 1).reshape(-1, width)

    padded = Rose(*(split(field, "edge") for field in farm.rose))
    return padded._replace(weight=split(farm.rose.weight, "constant"))


def shares_of_rose(farm: Farm, most: int) -> list[Farm]:
    """At most this many farms whose energies add up to this one's, so that cores can share one layout."""
    directions, mirrored = len(farm.rose.east), farm.plan.mirrored
    shares = 1 if choose.needs_whole_rose(farm) else min(most, directions // _MANY_DIRECTIONS)
    if shares <= 1:
        return [farm]
    roses = jax.device_get(_shared(farm, 2 * -(-directions // (2 * shares))))
    return [farm.with_rose(jax.device_put(Rose(*one)), mirrored) for one in zip(*roses, strict=True)]


_shared = jax.jit(_in_parts, static_argnums=1)


def in_blocks(function: Callable[..., Tree], farm: Farm, layouts: Array, *more: Array | None) -> Tree:
    """Apply a function to blocks of the population, which it sees and returns on the last axis."""
    arrays, population = (layouts, *more), len(layouts)
    _, size = block_shape(farm, layouts.shape[1], population)
    if population <= size:
        result = function(*jax.tree.map(lambda array: jnp.moveaxis(array, 0, -1), arrays))
        return jax.tree.map(lambda array: jnp.moveaxis(array, -1, 0), result)

    def split(array: Array) -> Array:
        padding = [(0, -population % size)] + [(0, 0)] * (array.ndim - 1)
        return jnp.moveaxis(jnp.pad(array, padding).reshape(-1, size, *array.shape[1:]), 1, -1)

    def join(array: Array) -> Array:
        return jnp.moveaxis(array, -1, 1).reshape(-1, *array.shape[1:-1])[:population]

    return jax.tree.map(join, jax.lax.map(lambda block: function(*block), jax.tree.map(split, arrays)))


def turbine_energy(
    farm: Farm, layouts: Array, mask: Array | None = None, choice: Array | None = None
) -> Array:
    """GWh a year [M, N] of every turbine of layouts [M, N, 2].

    `mask` [M, N] says which slots are used; by default all are. `choice` [M, N] is the index of each
    turbine's type; by default that is the farm's own for the slot.
    """

    def power(xy: Array, on: Array | None, types: Array | None) -> Array:
        return block_power(farm, xy[:, 0], xy[:, 1], on, types)

    return in_blocks(power, farm, layouts, mask, choice) * farm.gwh_per_kw


def energy(farm: Farm, layouts: Array, mask: Array | None = None, choice: Array | None = None) -> Array:
    """GWh a year [M] of whole layouts. The arguments are those of `turbine_energy`."""

    def total(xy: Array, on: Array | None, types: Array | None) -> Array:
        return sum_along(block_power(farm, xy[:, 0], xy[:, 1], on, types), 0) * farm.gwh_per_kw

    return in_blocks(total, farm, layouts, mask, choice)


def energy_and_gradient(
    farm: Farm,
    layouts: Array,
    mask: Array | None = None,
    choice: Array | None = None,
    *,
    weights: Array | None = None,
) -> tuple[Array, Array]:
    """`energy` and its gradient [M, N, 2], block by block, so that no block's residuals are kept.

    With `weights` [M, N], the gradient is that of the turbines' weighted sum.
    """
    farm = farm.planned(differentiated=True)

    def both(xy: Array, on: Array | None, types: Array | None, weight: Array | None) -> tuple[Array, Array]:
        def of_part(part: Farm) -> tuple[Array, Array]:
            power, pull_back = jax.vjp(lambda xy: _power(part, xy[:, 0], xy[:, 1], on, types), xy)
            each = jnp.full_like(power, farm.gwh_per_kw) * (1 if weight is None else weight)
            return sum_along(power, 0) * farm.gwh_per_kw, pull_back(each)[0]

        return _over_directions(of_part, farm, len(xy), xy.shape[-1])

    return in_blocks(both, farm, layouts, mask, choice, weights)
