"""Jensen's wake by the rules of two papers, which are here so that their results can be reproduced."""

import jax.numpy as jnp
from jax import Array

from jaxwake.core.wake import Pair, Wake
from jaxwake.runtime.numerics import root
from jaxwake.wakes.jensen import AtHub, Jensen

_SAME_PLACE_M = 1e-3


class Cone(AtHub):
    """Kusiak and Song's test (2010), whose cone starts upwind of the source."""

    name, rotor, traits = Jensen.name, "cone", AtHub.traits._replace(downwind_only=False)

    def inside(self, pair: Pair) -> Array:
        return self.clearance(pair) > 0

    def at_point(self) -> Wake:
        return self


class Sector(Jensen):
    """Yousefbeigi's Ψ (2013): the target is waked within ±ξ of its bearing from the source."""

    name, rotor, traits = Jensen.name, "sector", Jensen.traits._replace(downwind_only=False)
    envelope = None  # type: ignore[assignment]

    def geometry(self, pair: Pair) -> Array:
        return self.recovery(pair, _separation(pair)[2])

    def presence(self, pair: Pair) -> Array:
        apart, along, distance = _separation(pair)
        radius, opening = pair.source_radius, self.decay
        if isinstance(pair.rise, Array):  # the round wake is narrower at another height
            part = root(1 - (pair.rise / self.radius(pair, distance)) ** 2)
            radius, opening = radius * part, opening * part
        alpha = jnp.arctan(opening)
        xi = alpha + jnp.arcsin(jnp.minimum(radius * jnp.cos(alpha) / distance, 0.999))
        off = jnp.abs(jnp.arctan2(pair.across, along))
        half = jnp.maximum(pair.sector_width / 2, 1e-6)
        # The length of [−ξ, ξ] inside the sector, which a very wide one may enter from both sides.
        inside = sum(jnp.clip(xi + half - o, 0, 2 * jnp.minimum(xi, half)) for o in (off, 2 * jnp.pi - off))
        return jnp.where(apart, inside / (2 * half), 0)


def _separation(pair: Pair) -> tuple[Array, Array, Array]:
    """Whether the two stand apart, the offset downwind, and the distance. For one place, the offset is 1."""
    apart = pair.along**2 + pair.across**2 > _SAME_PLACE_M**2
    along = jnp.where(apart, pair.along, 1)
    return apart, along, jnp.sqrt(along**2 + pair.across**2)
