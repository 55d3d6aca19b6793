"""Wind that differs from place to place."""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxwake.core.levels import between
from jaxwake.core.wind import weibull_bins
from jaxwake.runtime.numerics import Numbers, unfused


class Layers(NamedTuple):
    """A grid at several heights, and where each type's hub lies among them."""

    heights_m: Numbers  # [L]
    nodes: Numbers  # [L, nx, ny, 3, K]
    below: Numbers  # [T], as are the next two
    part: Numbers
    factor: Numbers  # on the scale, for a hub beyond the levels

    def at_hubs(self, types: Array | int) -> Callable[[Array, Array], Array]:
        """From a node's two indices [N, P] to its fields, for types that are [N or 1, ..., P or 1]."""
        index = jnp.reshape(types, (jnp.shape(types)[0], -1)) if jnp.ndim(types) else types
        below, part, factor = (jnp.asarray(field)[index] for field in (self.below, self.part, self.factor))
        nodes = jnp.asarray(self.nodes)
        return lambda i, j: between(nodes[below, i, j], nodes[below + 1, i, j], part, factor)


class Grid(NamedTuple):
    corner: Numbers  # [2]
    cell: Numbers  # [2]
    nodes: Numbers  # [nx, ny, 3, K]: frequency, scale and shape
    edges: Numbers  # [S + 1], of the speed bins
    layers: Layers | None = None  # read in place of `nodes`, which are those of the first type

    def at(self, x: Array, y: Array, types: Array | int) -> Array:
        """The fields [N, P, 3, K] at places [N, P], interpolated bilinearly."""
        corners = []
        for axis, coordinate in enumerate((x, y)):
            last = self.nodes.shape[axis] - 1
            place = jnp.clip((coordinate - self.corner[axis]) / self.cell[axis], 0, last)
            node = jnp.minimum(jnp.floor(place), last - 1)
            index, part = node.astype(jnp.int32), (place - node)[..., None, None]
            corners.append([(index, 1 - part), (index + 1, part)])
        fields = (lambda i, j: self.nodes[i, j]) if self.layers is None else self.layers.at_hubs(types)
        return jnp.asarray(sum(fields(i, j) * wx * wy for i, wx in corners[0] for j, wy in corners[1]))


class PointWind(NamedTuple):
    points: Numbers  # [M, 2]
    nodes: Numbers  # [M, 3, K]
    edges: Numbers

    def at(self, x: Array, y: Array, types: Array | int) -> Array:
        """The fields of the nearest point."""
        squared = (x[..., None] - self.points[:, 0]) ** 2 + (y[..., None] - self.points[:, 1]) ** 2
        return jnp.asarray(self.nodes)[squared.argmin(axis=-1)]


SpatialWind = Grid | PointWind


def weibull_above(speed: Numbers, scale: Numbers, shape: Numbers) -> Array:
    """P(U > speed). The cap keeps the gradient finite where the result is 0 anyway."""
    exponent = shape * (jnp.log(jnp.maximum(speed, 1e-30)) - jnp.log(scale))
    return jnp.exp(-jnp.exp(jnp.minimum(exponent, 7.0)))


def sector_probability(wind: SpatialWind, x: Array, y: Array, types: Array | int) -> Array:
    """The probability [N, S, K, P] of each speed and sector at each turbine's own place and hub."""
    spatial = wind.at(x[:, 0, 0], y[:, 0, 0], types)
    # The barriers keep the gathers out of the loops over speeds.
    frequency, scale, shape = unfused(jnp.transpose(spatial, (2, 0, 3, 1)))[:, :, None]
    above = unfused(weibull_above(wind.edges[:, None, None], scale, shape))
    return unfused(frequency * (above[:, :-1] - above[:, 1:]))


def typical_probability(wind: SpatialWind) -> np.ndarray:
    """On the host, the probability [S, K] averaged over some of the places."""
    nodes = wind.nodes.reshape(-1, *wind.nodes.shape[-2:])
    nodes = nodes[nodes[:, 0].any(axis=1)]
    some = nodes[:: 1 + len(nodes) // 100]
    return weibull_bins(np.asarray(wind.edges), *some.swapaxes(0, 1)).mean(axis=0).T
