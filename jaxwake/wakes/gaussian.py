"""The Gaussian wake of IEA Wind Task 37's case studies, after Bastankhah and Porté-Agel (2014)."""

from dataclasses import dataclass

import jax.numpy as jnp
from jax import Array

from jaxwake.core.wake import Inflow, Pair, Traits, Wake
from jaxwake.wakes.rotor import far_wake_deficit

_EDGE = 4  # in σ, where 0.03% of the deficit on the axis is left


@dataclass(frozen=True)
class Gaussian(Wake):
    """The deficit (1 − √(1 − Ct · D² / 8σ²)) · exp(−c² / 2σ²) at the hub, with σ = decay · s + D / √8.

    Args:
        decay: The wake expansion.
    """

    decay: Array | float = 0.0324555

    name, traits = "gaussian", Traits(envelope_sigmas=_EDGE, windio="Bastankhah2014", simplifies_windio=True)

    def geometry(self, pair: Pair) -> tuple[Array, Array]:
        initial = pair.source_radius * 0.5**0.5
        per_variance = 1 / (initial + self.decay * pair.along) ** 2
        falloff = -0.5 if pair.softness is None else -0.5 / (1 + pair.softness) ** 2
        return initial**2 * per_variance, jnp.exp(pair.off_axis**2 * per_variance * falloff)

    def deficit(self, geometry: tuple[Array, Array], inflow: Inflow) -> Array:
        area_ratio, bell = geometry
        return far_wake_deficit(inflow.ct * area_ratio) * bell

    def envelope(self, pair: Pair) -> tuple[Array, Array | float]:
        sigmas = _EDGE * (1 if pair.softness is None else 1 + pair.softness)
        return sigmas * pair.source_radius * 0.5**0.5, sigmas * self.decay
