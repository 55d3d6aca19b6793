"""TurbOPark (Nygaard et al. 2022; Pedersen et al. 2022)."""

from dataclasses import dataclass
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxwake.core.wake import Inflow, Traits, Wake
from jaxwake.runtime.numerics import at_least, log
from jaxwake.wakes.bell import Bell
from jaxwake.wakes.frozen_bell import FrozenBell

_TANGENT_AT = 15  # diameters


class _Source(NamedTuple):
    ct: Array
    alpha: Array
    beta: Array
    scale: Array
    offset: Array


def _integral(z: Array) -> Array:
    root = jnp.sqrt(1 + z**2)
    return root - log((root + 1) / z)


@dataclass(frozen=True)
class TurbOPark(Bell):
    """A Gaussian wake that widens with its own fading turbulence, and so lasts for tens of kilometres.

    Args:
        expansion: How fast it widens for a unit of turbulence; the papers' A.
    """

    expansion: Array | float = 0.04

    name, superposition, initial = "turbopark", "rss", (0.25, 0.96)
    traits = Traits(target_scaling=True, ground_image=True, windio="TurbOPark")

    def at_source(self, inflow: Inflow) -> _Source:
        assert inflow.ambient_turbulence is not None
        ambient, thrust = inflow.ambient_turbulence, jnp.sqrt(at_least(inflow.ct, 1e-10))
        scale = self.expansion / 0.8 * thrust
        offset = self.initial_width(inflow.ct) - scale * _integral(1.5 * ambient)
        return _Source(inflow.ct, 1.5 * ambient, 0.8 * ambient / thrust, scale, offset)

    def width(self, along: Array, source: _Source) -> Array:
        return source.offset + source.scale * _integral(source.alpha + source.beta * along)

    def widest(self, source: _Source) -> tuple[Array, Array]:
        z = source.alpha + source.beta * _TANGENT_AT
        growth = source.scale * source.beta * jnp.sqrt(1 + z**2) / z
        return source.offset + source.scale * _integral(z) - growth * _TANGENT_AT, growth

    def surrogate(self, turbulence: float) -> Wake:
        return FrozenBell(self, turbulence)
