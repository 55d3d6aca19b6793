"""Wake models, rotor rules and superposition rules: one small function each.

Both wakes slow the wind at a target by the fraction δ = (1 − √(1 − Ct · narrowing)) · reach,
where `narrowing` and `geometry_factor` depend on geometry alone. A wake model returns them as a `Footprint`,
so the geometry is worked out once for all speeds.
"""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxwake.runtime.numerics import (
    at_least,
    at_most,
    horner,
    not_overwritten,
    pytree,
    root,
    static,
    sum_along,
)

ABREAST_M = 1e-3
"""A target less far downwind than this is abreast, so that rounding cannot put it in a wake."""
_GAUSSIAN_EDGE = 4  # in σ


@pytree
class WakeRules:
    decay: Any
    sector_width: Any  # of one direction, in radians
    edge_margin: Any  # metres by which a search widens a top-hat wake
    softness: Any  # None for the exact wake; at 0.5 the blur of its edge reaches its axis
    model: str = static()
    rotor: str = static()
    superposition: str = static()


class Pair(NamedTuple):
    """A target seen from a source, in metres; the fields broadcast against each other."""

    along: Array  # s, downwind
    across: Array  # sideways, signed
    rise: Array | None  # difference in hub height; None if all are equal
    wake_radius: Array  # of the source, where its wake starts
    rotor_radius: Array  # of the target

    @property
    def off_axis_squared(self) -> Array:
        return self.across**2 if self.rise is None else self.across**2 + self.rise**2

    @property
    def off_axis(self) -> Array:
        return jnp.abs(self.across) if self.rise is None else root(self.off_axis_squared)


class Footprint(NamedTuple):
    geometry_factor: Array
    narrowing: Any = 1.0
    presence: Array | None = None  # the part of the time in which the wake is there; None for all of it


def thrust_factor(ct: Any) -> Array:
    return 1 - root(1 - ct)


def _edge(rules: WakeRules, pair: Pair) -> Array:
    return pair.wake_radius + rules.edge_margin + rules.decay * pair.along


def in_wake(rules: WakeRules, pair: Pair) -> Array:
    """Whether the hub is inside a sharp Jensen wake's edge, which goes on upwind to a point."""
    return _edge(rules, pair) > pair.off_axis


def _top_hat(rules: WakeRules, pair: Pair) -> Array:
    """1 where the hub is inside the wake."""
    if rules.softness is None:
        return in_wake(rules, pair).astype(pair.along.dtype)
    clearance = _edge(rules, pair) - pair.off_axis
    blur = 2 * rules.softness * (pair.wake_radius + rules.decay * jnp.abs(pair.along)) + 1e-3
    depth = at_most(at_least(0.5 + 0.5 * clearance / blur, 0), 1)
    return depth**2 * (3 - 2 * depth)


@cache
def _segment_series(degree: int) -> list[float]:
    """Coefficients in t of (area of a unit circle's segment of height t) / t^1.5, for 0 ≤ t ≤ 1."""

    def ratio(height: np.ndarray) -> np.ndarray:
        # The area is ∫ 2·√(τ·(2 − τ)) dτ from 0 to t; τ = t·v² leaves a smooth integrand.
        v, weight = np.polynomial.legendre.leggauss(32)
        return 2 * (v**2 * np.sqrt(2 - height[:, None] * v**2)) @ weight

    series = np.polynomial.Chebyshev.interpolate(ratio, degree, domain=[0, 1])
    return series.convert(kind=np.polynomial.Polynomial).coef[::-1].tolist()


@jax.custom_jvp
def _segment(height: Array) -> Array:
    """The area of a unit circle's segment, to the precision of the type; far cheaper than arccos."""
    lesser = at_least(1 - jnp.abs(1 - height), 0)
    area = (
        lesser * jnp.sqrt(lesser) * horner(_segment_series(14 if height.dtype == jnp.float64 else 5), lesser)
    )
    return jnp.where(height > 1, jnp.pi - area, area)


_segment.defjvps(lambda rise, _, height: rise * 2 * root(height * (2 - height)))  # the chord


def _overlap(rules: WakeRules, pair: Pair) -> Array:
    """The part of the rotor's area inside the wake: two circular segments on a common chord."""
    wake = pair.wake_radius + rules.decay * jnp.abs(pair.along)
    rotor = pair.rotor_radius
    if rules.softness is not None:  # a rotor as wide as the wake feels its edge from anywhere inside
        rotor = rotor + 2 * rules.softness * jnp.abs(wake - rotor)
    apart = at_least(pair.off_axis, 1e-6)
    excess = wake - rotor
    lens = not_overwritten((wake + rotor - apart) / (2 * apart * wake * rotor))
    of_wake = _segment(lens * rotor * (apart - excess))
    of_rotor = _segment(lens * wake * (apart + excess))
    return (of_wake * (wake * (1 / rotor)) ** 2 + of_rotor) * (1 / jnp.pi)


def recovery(rules: WakeRules, pair: Pair, distance: Array) -> Array:
    return (pair.wake_radius / (pair.wake_radius + rules.decay * distance)) ** 2


def _downwind_only(share: Callable[[WakeRules, Pair], Array]) -> Callable[[WakeRules, Pair], Footprint]:
    def rule(rules: WakeRules, pair: Pair) -> Footprint:
        geometry_factor = share(rules, pair) * recovery(rules, pair, jnp.abs(pair.along))
        return Footprint(jnp.where(pair.along > ABREAST_M, geometry_factor, 0))

    return rule


def _cone(rules: WakeRules, pair: Pair) -> Footprint:
    """Kusiak and Song's test, whose cone starts upwind of the source."""
    return Footprint(_top_hat(rules, pair) * recovery(rules, pair, jnp.abs(pair.along)))


def _sector(rules: WakeRules, pair: Pair) -> Footprint:
    """Yousefbeigi's Ψ: the target is waked within ±ξ of its bearing from the source."""
    apart = pair.along**2 + pair.across**2 > ABREAST_M**2
    along = jnp.where(apart, pair.along, 1)
    distance = jnp.sqrt(along**2 + pair.across**2)
    radius, opening = pair.wake_radius, rules.decay
    if pair.rise is not None:  # the round wake is narrower at another height
        width = radius + opening * distance
        part = root(1 - (pair.rise / width) ** 2)
        radius, opening = radius * part, opening * part
    alpha = jnp.arctan(opening)
    xi = alpha + jnp.arcsin(jnp.minimum(radius * jnp.cos(alpha) / distance, 0.999))
    off = jnp.abs(jnp.arctan2(pair.across, along))
    half = jnp.maximum(rules.sector_width / 2, 1e-6)
    # The length of [−ξ, ξ] inside the sector, which a very wide one may enter from both sides.
    inside = sum(jnp.clip(xi + half - o, 0, 2 * jnp.minimum(xi, half)) for o in (off, 2 * jnp.pi - off))
    return Footprint(recovery(rules, pair, distance), presence=jnp.where(apart, inside / (2 * half), 0))


_ROTOR_RULES = {
    "centre": _downwind_only(_top_hat),
    "overlap": _downwind_only(_overlap),
    "cone": _cone,
    "sector": _sector,
}


def _jensen(rules: WakeRules, pair: Pair) -> Footprint:
    return _ROTOR_RULES[rules.rotor](rules, pair)


def _gaussian(rules: WakeRules, pair: Pair) -> Footprint:
    """IEA Wind Task 37's wake: σ = k·s + D/√8."""
    initial = pair.wake_radius * 0.5**0.5
    per_variance = 1 / (initial + rules.decay * jnp.abs(pair.along)) ** 2
    falloff = -0.5 if rules.softness is None else -0.5 / (1 + rules.softness) ** 2
    bell = jnp.exp(pair.off_axis_squared * per_variance * falloff)
    return Footprint(jnp.where(pair.along > ABREAST_M, bell, 0), narrowing=initial**2 * per_variance)


_MODELS = {"jensen": _jensen, "gaussian": _gaussian}


def felt_within(rules: WakeRules, wake_radius: Array, rotor_radius: Array) -> tuple[Array, Array]:
    """How far off its axis a wake is felt at its source, and how much further for each metre downwind.

    A Gaussian wake has no edge. Beyond the one given here it has 0.03% of its deficit on the axis.
    """
    blur = 0 if rules.softness is None else rules.softness
    if rules.model == "gaussian":
        sigmas = _GAUSSIAN_EDGE * (1 + blur)
        return sigmas * wake_radius * 0.5**0.5, sigmas * rules.decay
    width = wake_radius + rules.edge_margin
    width += 2 * blur * (width + rotor_radius) + (rotor_radius if rules.rotor == "overlap" else 0)
    return width + 1, rules.decay * (1 + 2 * blur)  # a metre covers rounding


def footprint(rules: WakeRules, pair: Pair) -> Footprint:
    return _MODELS[rules.model](rules, pair)


class Superposition(NamedTuple):
    """total = `total`(`join` over the sources of `term`(δ)). `term` must be multiplicative."""

    term: Callable[[Any], Any]
    join: Callable[[Array, Array], Array]
    fold: Callable[[Array, int], Array]  # `join` along an axis
    total: Callable[[Array], Array]


SUPERPOSITIONS = {
    "rss": Superposition(jnp.square, jnp.add, sum_along, root),
    "linear": Superposition(jnp.asarray, jnp.add, sum_along, jnp.asarray),
    "max": Superposition(jnp.asarray, jnp.maximum, jnp.max, jnp.asarray),
}
