"""Niayifar and Porté-Agel (2016), Energies 9, with the added turbulence of Crespo and Hernández (1996)."""

from dataclasses import dataclass
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxwake.core.wake import Inflow, Pair
from jaxwake.runtime.numerics import at_least, log
from jaxwake.wakes.bell import Bell, Place
from jaxwake.wakes.rotor import disc_overlap, far_wake_deficit


class _Source(NamedTuple):
    ct: Array
    initial: Array
    growth: Array
    added: Array  # the turbulence that it adds one diameter downwind


@dataclass(frozen=True)
class Niayifar(Bell):
    """A Gaussian wake that widens with the turbulence at its source, to which the wakes upwind have added.

    Args:
        per_turbulence, least_decay: The wake expansion is `per_turbulence` · I + `least_decay`.
    """

    per_turbulence: Array | float = 0.3837
    least_decay: Array | float = 0.003678

    name = "niayifar"

    def geometry(self, pair: Pair) -> Place:
        place = super().geometry(pair)
        fading = jnp.exp(-0.32 * log(at_least(place.along, 1e-6)))
        return place._replace(extra=(fading, 0.5 * pair.off_axis / pair.source_radius))

    def at_source(self, inflow: Inflow) -> _Source:
        induction = at_least(0.5 * far_wake_deficit(inflow.ct), 1e-10)
        assert inflow.turbulence is not None and inflow.ambient_turbulence is not None
        # The exponent of the ambient turbulence is positive, as Niayifar has it.
        added = 0.73 * jnp.exp(0.8325 * jnp.log(induction) + 0.0325 * jnp.log(inflow.ambient_turbulence))
        growth = self.per_turbulence * inflow.turbulence + self.least_decay
        return _Source(inflow.ct, self.initial_width(inflow.ct), growth, added)

    def width(self, along: Array, source: _Source) -> Array:
        return source.initial + source.growth * along

    def widest(self, source: _Source) -> tuple[Array, Array]:
        return source.initial, source.growth

    def added_turbulence(self, place: Place, source: _Source) -> Array:
        fading, off_axis = place.extra
        covered = disc_overlap(2 * self.width(place.along, source), place.radius, off_axis)
        return source.added * fading * covered
