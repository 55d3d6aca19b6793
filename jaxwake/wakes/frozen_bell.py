"""The surrogate for TurbOPark, whose width owes little to thrust and nothing to other wakes."""

import math

import jax.numpy as jnp
from jax import Array

from jaxwake.core.wake import BellShaped, Inflow, Pair, Traits, Wake
from jaxwake.runtime.numerics import at_least
from jaxwake.wakes.bell import Bell
from jaxwake.wakes.rotor import far_wake_deficit

_CT = 0.8  # of most turbines below rated power
_USUAL_D = 8.0  # between a source and its target
_SIGMAS = 2.5
_AT_EDGE = math.exp(-(_SIGMAS**2) / 2)


class FrozenBell(Wake):
    """The wake with the shape that it has at one thrust and turbulence. Thrust only scales it.

    Its mean over a rotor is that of a slightly wider Gaussian. Its tails are cut off, so that it has an edge.
    """

    has_edge, rotor, traits = True, "disc", Traits(target_scaling=True, close_surrogate=True)

    def __init__(self, bell: Bell, turbulence: float) -> None:
        self.bell, self.turbulence = bell, turbulence

    def _source(self, ct: Array | float) -> tuple[Array, ...]:
        ambient, one = jnp.asarray(self.turbulence), jnp.ones(())
        return self.bell.at_source(Inflow(jnp.asarray(ct), one, one, ambient, ambient))

    def thrust_factor(self, ct: Array) -> Array:
        def across_the_wake(ct: Array | float) -> Array:
            variance = self.bell.width(jnp.asarray(_USUAL_D), self._source(ct)) ** 2
            return far_wake_deficit(ct / (8 * variance)) * variance / jnp.sqrt(variance + 0.25**2)

        return across_the_wake(ct) / across_the_wake(_CT)

    def geometry(self, pair: Pair) -> Array:
        per_diameter = 0.5 / pair.source_radius
        variance = self.bell.width(pair.along * per_diameter, self._source(_CT)) ** 2
        per_variance = 1 / (variance + (0.5 * pair.target_radius * per_diameter) ** 2)
        peak = far_wake_deficit(_CT / (8 * variance)) * variance * per_variance
        shape = jnp.exp(-0.5 * (pair.off_axis * per_diameter) ** 2 * per_variance)
        return peak * at_least(shape - _AT_EDGE, 0) * (1 / (1 - _AT_EDGE))

    def envelope(self, pair: Pair) -> tuple[Array, Array | float]:
        assert isinstance(self.bell, BellShaped)
        initial, growth = self.bell.widest(self._source(_CT))
        width = jnp.hypot(2 * pair.source_radius * initial, 0.5 * pair.target_radius)
        return _SIGMAS * width, _SIGMAS * growth
