"""What the wakes share: the deficit behind a rotor, and averaging over the rotor of a target."""

from collections.abc import Callable
from functools import cache, partial

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxwake.core.wake import Pair
from jaxwake.runtime.numerics import at_least, at_most, guarded_root, horner, not_overwritten, root, unfused


def far_wake_deficit(ct: Array) -> Array:
    """Twice the axial induction of one-dimensional momentum theory, 1 − √(1 − Ct)."""
    return 1 - root(1 - ct)


def overlap(radius: Array, pair: Pair) -> Array:
    """The part of the target's rotor, from 0 to 1, that lies inside a round wake.

    Args:
        radius: The wake's, at the target, in metres.
        pair: Where the target stands.
    """
    rotor = pair.target_radius
    if pair.softness is not None:  # a rotor as wide as the wake feels its edge from anywhere inside
        rotor = rotor + 2 * pair.softness * jnp.abs(radius - rotor)
    return disc_overlap(radius, rotor, pair.off_axis)


@partial(jax.custom_jvp, nondiff_argnums=(2,))
def disc_mean(rotor: Array, off_axis: Array, terms: int) -> Array:
    """A Gaussian's mean over a rotor, from t = (r / σ)² / 2 and g = (c / σ)² / 2; with no terms, at its hub.

    It is exp(−t − g) · Σₙ tⁿ / (n + 1)! · Σⱼ gʲ / j! for j ≤ n, which is summed here from its end.
    """
    if not terms:
        return jnp.exp(-off_axis)
    off_axis = at_most(off_axis, 50)
    both, tail, total = rotor * off_axis, 1.0, 1.0
    for j in reversed(range(terms - 1)):
        tail = 1 + rotor * (tail * (1 / (j + 2)))  # type: ignore[assignment]
        total = tail + both * (total * (1 / ((j + 1) * (j + 2))))  # type: ignore[assignment]
    return jnp.exp(-rotor - off_axis) * total


@disc_mean.defjvp
def _disc_mean_jvp(
    terms: int, primals: tuple[Array, Array], tangents: tuple[Array, Array]
) -> tuple[Array, Array]:
    """Its slopes are Bessel functions, whose series cost far less than going back through the sum."""
    mean, (rotor, off_axis) = disc_mean(*primals, terms), primals
    if not terms:
        return mean, -mean * tangents[1]
    off_axis = at_most(off_axis, 50)
    both, zeroth, first = rotor * off_axis, *[jnp.ones_like(mean)] * 2
    for j in range(terms - 1, 0, -1):
        zeroth, first = 1 + both * zeroth * (1 / j**2), 1 + both * first * (1 / (j * (j + 1)))
    fading = jnp.exp(-rotor - off_axis)
    # The barrier keeps the compiler from working the series out again for each thing that reads them.
    mean, by_rotor, by_off_axis = unfused(
        (mean, (fading * zeroth - mean) / at_least(rotor, 1e-20), fading * first)
    )
    return mean, by_rotor * tangents[0] - by_off_axis * tangents[1]


def disc_overlap(radius: Array, rotor: Array, off_axis: Array) -> Array:
    """The part of the second disc that lies in the first."""
    # The lens is two circular segments on a common chord.
    apart, excess = at_least(off_axis, 1e-6), radius - rotor
    lens = not_overwritten((radius + rotor - apart) / (2 * apart * radius * rotor))
    of_wake = _segment(lens * rotor * (apart - excess))
    of_rotor = _segment(lens * radius * (apart + excess))
    return (of_wake * (radius * (1 / rotor)) ** 2 + of_rotor) * (1 / jnp.pi)


@cache
def _segment_series(degree: int) -> list[float]:
    """Coefficients in t of (area of a unit circle's segment of height t) / t^1.5, for 0 ≤ t ≤ 1."""

    def ratio(height: np.ndarray) -> np.ndarray:
        # The area is ∫ 2·√(τ·(2 − τ)) dτ from 0 to t; τ = t·v² leaves a smooth integrand.
        v, weight = np.polynomial.legendre.leggauss(32)
        return 2 * (v**2 * np.sqrt(2 - height[:, None] * v**2)) @ weight

    series = np.polynomial.Chebyshev.interpolate(ratio, degree, domain=[0, 1])
    return series.convert(kind=np.polynomial.Polynomial).coef[::-1].tolist()


def _area(height: Array, sqrt: Callable[[Array], Array]) -> Array:
    """Of a unit circle's segment, to the precision of the type; far cheaper than arccos."""
    lesser = at_least(1 - jnp.abs(1 - height), 0)
    area = lesser * sqrt(lesser) * horner(_segment_series(14 if height.dtype == jnp.float64 else 5), lesser)
    return jnp.where(height > 1, jnp.pi - area, area)


@jax.custom_jvp
def _segment(height: Array) -> Array:
    return _area(height, jnp.sqrt)


@_segment.defjvp
def _segment_jvp(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    (height,), (rise,) = primals, tangents
    return _area(height, guarded_root), rise * 2 * guarded_root(height * (2 - height))  # the chord
