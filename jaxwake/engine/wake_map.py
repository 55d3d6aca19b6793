"""The wakes of neighbouring farms over the site, as a map that a search reads in place of their turbines.

It holds their totals at one wind speed, for each direction. Those at another speed are in a fixed proportion.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxwake.runtime.numerics import Numbers, lookup, unfused


class Layer(NamedTuple):
    nodes: Numbers  # [nx, ny, D]
    by_speed: Numbers  # [W]: the factor on them


class WakeMap(NamedTuple):
    corner: Numbers  # [2]
    cell_m: Numbers
    winds: Numbers  # [2, D]: east and north. On a compass they are in its order
    deficit: Layer
    added: Layer | None  # turbulence

    def at_speeds(self, kept: Array) -> "WakeMap":
        deficit, added = (one and Layer(one.nodes, one.by_speed[kept]) for one in (self.deficit, self.added))
        assert deficit is not None
        return self._replace(deficit=deficit, added=added)

    def rows(self, layer: Layer, x: Array, y: Array) -> Array:
        """The layer's nodes [..., D] at places [...], interpolated bilinearly."""
        place = (jnp.stack([x, y]) - self.corner.reshape(2, *[1] * x.ndim)) / self.cell_m
        width, height, _ = layer.nodes.shape
        last = jnp.array([width - 1, height - 1], place.dtype).reshape(2, *[1] * x.ndim)
        place = jnp.clip(jnp.nan_to_num(place), 0, last)
        node = jnp.minimum(jnp.floor(jax.lax.stop_gradient(place)), last - 1)
        (east, north), first = (place - node)[..., None], (node[0] * height + node[1]).astype(jnp.int32)
        corners = first[..., None] + jnp.array([0, 1, height, height + 1], jnp.int32)
        found = unfused(lookup(layer.nodes.reshape(width * height, -1), unfused(corners)))
        west_side, east_side = (
            found[..., at, :] + north * (found[..., at + 1, :] - found[..., at, :]) for at in (0, 2)
        )
        return west_side + east * (east_side - west_side)

    def totals(self, layer: Layer, x: Array, y: Array, east: Numbers, north: Numbers) -> Array:
        """The totals [N, W, D, P] at places [N, P], in some of the map's winds."""
        apart = (self.winds[0] - east[:, None]) ** 2 + (self.winds[1] - north[:, None]) ** 2
        rows = unfused(self.rows(layer, x, y)).swapaxes(1, 2)
        return (
            unfused(jnp.take(rows, jnp.argmin(apart, 1), 1, mode="clip"))[:, None]
            * layer.by_speed[:, None, None]
        )
