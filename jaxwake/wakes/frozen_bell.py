"""A surrogate for a Gaussian wake whose width owes little to thrust and nothing to other wakes."""

import jax.numpy as jnp
from jax import Array

from jaxwake.core.wake import Inflow, Pair, Wake
from jaxwake.runtime.numerics import at_least
from jaxwake.wakes.bell import Bell
from jaxwake.wakes.rotor import far_wake_deficit

_CT = 0.8  # of most turbines below rated power
_USUAL_D = 8  # between a source and its target
_SIGMAS = 2.5


class FrozenBell(Wake):
    """The wake with the shape that it has at one thrust and turbulence. Thrust only scales it.

    The mean over a rotor is that of a slightly wider Gaussian. Its tails are cut, so that it has an edge.
    """

    has_edge, rotor = True, "disc"

    def __init__(self, bell: Bell, turbulence: float) -> None:
        self.bell, self.turbulence = bell, turbulence

    def _source(self, ct: Array | float) -> tuple[Array, ...]:
        ambient = jnp.asarray(self.turbulence)
        return self.bell.at_source(Inflow(jnp.asarray(ct), ambient, ambient, ambient, ambient))

    def thrust_factor(self, ct: Array) -> Array:
        def across_the_wake(ct: Array | float) -> Array:
            sigma = self.bell.width(jnp.asarray(float(_USUAL_D)), self._source(ct))
            return sigma * far_wake_deficit(ct / (8 * sigma**2))

        return across_the_wake(ct) / across_the_wake(_CT)

    def geometry(self, pair: Pair) -> Array:
        per_diameter = 0.5 / pair.source_radius
        variance = self.bell.width(pair.along * per_diameter, self._source(_CT)) ** 2
        per_variance = 1 / (variance + (0.5 * pair.target_radius * per_diameter) ** 2)
        bell = jnp.exp(-0.5 * (pair.off_axis * per_diameter) ** 2 * per_variance)
        cut = jnp.exp(-0.5 * _SIGMAS**2)
        return (
            far_wake_deficit(_CT / (8 * variance))
            * variance
            * per_variance
            * at_least(bell - cut, 0)
            / (1 - cut)
            * 1.05
        )

    def envelope(self, pair: Pair) -> tuple[Array, Array | float]:
        initial, growth = self.bell.widest(self._source(_CT))
        return _SIGMAS * jnp.hypot(
            2 * pair.source_radius * initial, 0.5 * pair.target_radius
        ), _SIGMAS * growth
