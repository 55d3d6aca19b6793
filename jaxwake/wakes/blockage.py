"""Self-similar blockage (Troldborg and Meyer Forsting 2017; Meyer Forsting et al. 2023)."""

import math

import jax.numpy as jnp
from jax import Array

from jaxwake.core.wake import Blockage
from jaxwake.runtime.numerics import at_least, at_most, horner


def _on_axis(x: Array) -> Array:
    """1 − x / √(1 + x²), without its cancellation far away."""
    root = jnp.sqrt(1 + x**2)
    return 1 / (root * (root + x))


_NEAR, _FAR = (1 - x / math.hypot(1, x) for x in (1, 6))


class SelfSimilar(Blockage):
    name, windio = "self-similar", "SelfSimilarityDeficit2020"

    def geometry(self, distance: Array, off_axis: Array) -> tuple[Array, Array]:
        axial = _on_axis(distance)
        z = math.sqrt(2) * off_axis / (0.672 * distance + 0.4897)
        radial = jnp.exp(8 / 9 * (math.log(2) - z - jnp.log(1 + jnp.exp(-2 * z))))  # sech(z)^(8/9)
        return axial * radial, at_most(at_least((_NEAR - axial) / (_NEAR - _FAR), 0), 1)

    def at_source(self, ct: Array) -> tuple[Array, Array]:
        near = horner([-1.381, 2.627, -1.524, 1.336], ct)
        far = 1.116 + 0.06489 * jnp.sin((ct - 0.4911) / 0.1577)
        return ct * near, ct * (far - near)

    def slowing(self, geometry: tuple[Array, ...], source: tuple[Array, ...]) -> Array:
        thrust = source[0] + geometry[1] * source[1]
        return geometry[0] * thrust * horner([0.0883, 0.0586, 0.246], thrust)


class Mirrored(SelfSimilar):
    name, ground_image = "self-similar-mirrored", True
