"""Jensen's wake (1983), in the form of Katić et al. (1986)."""

from dataclasses import dataclass

import jax.numpy as jnp
from jax import Array

from jaxwake.core.wake import Inflow, Pair, Traits, Wake
from jaxwake.runtime.numerics import at_least, at_most
from jaxwake.wakes.rotor import far_wake_deficit, overlap


@dataclass(frozen=True)
class Jensen(Wake):
    """A top-hat wake of radius w = R + decay · s, with the deficit (1 − √(1 − Ct)) · (R / w)².

    It is averaged over the rotor, unless the problem has another rotor rule for it.

    Args:
        decay: The wake expansion: usually 0.075 on land and 0.04 at sea.
    """

    decay: Array | float = 0.075

    name, rotor, has_edge = "jensen", "overlap", True
    traits = Traits(usual_decay={"land": 0.075, "sea": 0.04}, windio="Jensen")

    def thrust_factor(self, ct: Array) -> Array:
        return far_wake_deficit(ct)

    def radius(self, pair: Pair, distance: Array) -> Array:
        return pair.source_radius + self.decay * distance

    def recovery(self, pair: Pair, distance: Array) -> Array:
        return (pair.source_radius / self.radius(pair, distance)) ** 2

    def geometry(self, pair: Pair) -> Array:
        return overlap(self.radius(pair, pair.along), pair) * self.recovery(pair, pair.along)

    def ceilings(self, pair: Pair, ct: Array, least: Inflow) -> list[Array]:
        radius, growth = self.envelope(pair)
        touches = jnp.abs(pair.across) < radius + growth * pair.along
        return [jnp.where(touches, self.thrust_factor(ct) * self.recovery(pair, pair.along), 0)]

    def radius_at(self, pair: Pair, source: object) -> Array:
        return self.radius(pair, pair.along)

    def envelope(self, pair: Pair) -> tuple[Array, Array | float]:
        radius, growth = self._edge(pair)
        return radius + pair.target_radius, growth

    def _edge(self, pair: Pair) -> tuple[Array, Array | float]:
        """The envelope for a hub, with a search's margin and blur."""
        blur, radius = 0 if pair.softness is None else pair.softness, pair.source_radius + pair.margin
        rounding_m = 1
        return radius + 2 * blur * (radius + pair.target_radius) + rounding_m, self.decay * (1 + 2 * blur)

    def at_point(self) -> Wake:
        return AtHub(self.decay) if self.name == AtHub.name else self


class AtHub(Jensen):
    """The rotor rule `centre`: the whole deficit counts if the target's hub is inside the wake."""

    name, rotor, traits = Jensen.name, "centre", Jensen.traits._replace(cheap=True)
    envelope = Jensen._edge

    def geometry(self, pair: Pair) -> Array:
        return self._top_hat(pair) * self.on_axis(pair)

    def on_axis(self, pair: Pair) -> Array:
        return self.recovery(pair, jnp.abs(pair.along))

    def clearance(self, pair: Pair) -> Array:
        """How far the hub is inside the edge."""
        return pair.source_radius + pair.margin + self.decay * pair.along - pair.off_axis

    def _top_hat(self, pair: Pair) -> Array:
        if pair.softness is None:
            return (self.clearance(pair) > 0).astype(pair.along.dtype)
        # At a softness of 0.5 the blur reaches the axis.
        blur = 2 * pair.softness * self.radius(pair, jnp.abs(pair.along)) + 1e-3
        depth = at_most(at_least(0.5 + 0.5 * self.clearance(pair) / blur, 0), 1)
        return depth**2 * (3 - 2 * depth)
