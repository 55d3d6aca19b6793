"""Bastankhah and Porté-Agel (2014), Renewable Energy 70."""

from dataclasses import dataclass

from jax import Array

from jaxwake.core.wake import Inflow, Wake
from jaxwake.wakes.bell import Bell
from jaxwake.wakes.jensen import Jensen


@dataclass(frozen=True)
class Bastankhah(Bell):
    """A Gaussian wake of width σ = decay · s + ε(Ct) · D, at the hub.

    Args:
        decay: The wake expansion. The paper fits 0.02 to 0.06; more turbulence needs more.
    """

    decay: Array | float = 0.0324555

    name, rotor, disc_terms = "bastankhah", "centre", 0

    def at_source(self, inflow: Inflow) -> tuple[Array, ...]:
        return inflow.ct, self.initial_width(inflow.ct)

    def width(self, along: Array, source: tuple[Array, ...]) -> Array:
        return source[1] + self.decay * along

    def widest(self, source: tuple[Array, ...]) -> tuple[Array, Array | float]:
        return source[1], self.decay

    def surrogate(self, turbulence: float) -> Wake:
        return Jensen(1.25 * float(self.decay))
