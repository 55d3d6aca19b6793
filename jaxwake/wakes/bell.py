"""What the Gaussian wakes that conserve momentum share. They differ in how their width σ grows."""

import math
from typing import Any, ClassVar, NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxwake.core.wake import Inflow, Pair, Traits, Wake
from jaxwake.runtime.numerics import at_least, at_most
from jaxwake.wakes.jensen import Jensen
from jaxwake.wakes.rotor import disc_mean, far_wake_deficit

_DECAY_PER_TURBULENCE = 0.57  # Jensen's usual 0.04 at sea, and 0.075 on land


class Place(NamedTuple):
    """A target, in diameters of the source."""

    along: Array
    off_axis_squared: tuple[Array, ...]  # from the wake, and from its image if it has one
    radius: Array
    extra: tuple[Array, ...] = ()  # what a subclass adds


class Bell(Wake):
    """The deficit (1 − √(1 − Ct · D² / 8σ²)) · exp(−c² / 2σ²), after Bastankhah and Porté-Agel (2014).

    A subclass writes `at_source`, `width` and `widest`, which makes it `BellShaped`. Its σ must not shrink
    as thrust or turbulence grows.
    """

    superposition, rotor = "linear", "disc"
    traits = Traits(local_scaling=True, windio="Bastankhah2014")
    disc_terms = 12  # of the series for the mean over the rotor; 0 takes the hub
    initial: ClassVar[tuple[float, float]] = 0.2, 0.899

    def at_source(self, inflow: Inflow) -> tuple[Array, ...]:
        """Ct, followed by whatever `width` needs."""
        raise NotImplementedError

    def width(self, along: Array, source: Any) -> Array:
        """σ at a distance downwind, both in diameters."""
        raise NotImplementedError

    def initial_width(self, ct: Array) -> Array:
        factor, most = self.initial
        return factor * jnp.sqrt(0.5 + 0.5 / jnp.sqrt(1 - at_most(ct, most)))

    def geometry(self, pair: Pair) -> Place:
        per_diameter = 0.5 / pair.source_radius
        axes = (pair.off_axis, *([] if pair.image_off_axis is None else [pair.image_off_axis]))
        squares = tuple((off * per_diameter) ** 2 for off in axes)
        return Place(pair.along * per_diameter, squares, pair.target_radius * per_diameter)

    def deficits(self, place: Place, source: tuple[Array, ...]) -> list[Array]:
        per_variance = 0.5 / self.width(place.along, source) ** 2
        peak = far_wake_deficit(0.25 * source[0] * per_variance)
        rotor = place.radius * (place.radius * per_variance)
        off_axes = (off * per_variance for off in place.off_axis_squared)
        return [peak * disc_mean(rotor, off, self.disc_terms) for off in off_axes]

    def deficit(self, place: Place, inflow: Inflow) -> Array:
        return self.deficits(place, self.at_source(inflow))[0]

    def ceilings(self, pair: Pair, ct: Array, least: Inflow) -> list[Array]:
        """The deficit on the axis falls at least as 1 / σ², and exp(−g) is below 1 / (e · g) for every σ."""
        per_diameter = 0.5 / pair.source_radius
        per_variance = 0.5 / self.width(pair.along * per_diameter, self.at_source(least)) ** 2
        load = 0.25 * ct * per_variance
        peak = far_wake_deficit(load) + at_least(load - 1, 0)  # as if it did not stop at 1
        rotor = pair.target_radius * per_diameter if self.disc_terms else 0
        centred = 1 + 0.5 * rotor**2 * per_variance  # the mean over a rotor on the axis is below 1 / this
        axes = (pair.off_axis, *([] if pair.image_off_axis is None else [pair.image_off_axis]))
        gaps = (at_least(off * per_diameter - rotor, 0) ** 2 * per_variance for off in axes)
        return [peak / at_least(at_least(math.e * gap, 1 + gap), centred) for gap in gaps]

    def radius_at(self, pair: Pair, source: tuple[Array, ...]) -> Array:
        return 4 * pair.source_radius * self.width(0.5 * pair.along / pair.source_radius, source)

    def for_rotors(self, ratio: float, precise: bool) -> Wake:
        """The series needs more terms where a large rotor stands in the wake of a small one."""
        most = 0.5 * (0.5 * ratio / self.initial[0]) ** 2
        terms = math.ceil(most + (4.5 if precise else 2.5) * math.sqrt(most) + (2 if precise else 1))
        return self.changed(disc_terms=min(terms, 80)) if self.disc_terms else self

    def at_point(self) -> Wake:
        return self.changed(disc_terms=0)

    def surrogate(self, turbulence: float) -> Wake:
        """Layouts optimized under Jensen's wake score higher than those under a Gaussian of fixed shape."""
        return Jensen(min(max(_DECAY_PER_TURBULENCE * turbulence, 0.03), 0.1))
