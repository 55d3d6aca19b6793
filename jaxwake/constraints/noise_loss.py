"""A search's estimate of the energy that noise modes take, quick enough to be made anew for every move.

Each limit that is exceeded gets a price. A turbine whose sound costs p at those prices turns down to the part
r of its intensity at which a·(1/r − 1) + p·r is least, where the first term is a fit to what its modes lose.
A few rounds adjust the prices until the limits hold. The loss is then read from the turbine's real modes.
"""

import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxwake.case.depth import places_on
from jaxwake.constraints.iso9613 import intensity
from jaxwake.constraints.noise_budgets import NoiseBudgets, most_share, tabulated
from jaxwake.constraints.noise_levels import Sources, heard
from jaxwake.core.arrays import Values
from jaxwake.core.problem import Problem
from jaxwake.core.siting import Noise
from jaxwake.core.turbine import read
from jaxwake.core.wind import sector_probabilities
from jaxwake.engine.build import in_climate_speeds
from jaxwake.runtime.numerics import sum_along, unfused

_ROUNDS = 5
_MOST_REST = 0.05  # of the energy
_RAMP = 0.5  # the part of the way to the next mode over which its whole loss is charged
_TYPICAL_M = 600.0  # at which the modes' spectra are compared
_MOST_RECEPTORS, _SAMPLED_PAIRS = 48, 500_000
_VECTOR = 8
_NEVER = 1e9  # the stiffness of a turbine that has no modes
_EDGES = np.arange(0, 40.1, 0.25)  # m/s


class Steps(NamedTuple):
    """A type's useful modes from loud to quiet, and then off. The arrays are [M], or [T, M] for all types."""

    before: np.ndarray  # the part of the intensity at full power from which the step is needed
    per_part: np.ndarray  # 1 over the length of its ramp
    loss: np.ndarray  # the part of the energy that it takes, on top of the steps before it


class Turndown(NamedTuple):
    """The `KeptEnergy` of noise modes."""

    limits: tuple[NoiseBudgets, ...]  # by type, for each period in which some could be exceeded
    time: np.ndarray  # each of those periods' part of the year
    stiffness: np.ndarray  # [T], a
    steps: Steps

    def kept(self, xy: Array, mask: Array, types: Values) -> Array:
        """The part [N] of each turbine's energy that is left."""
        left = jnp.ones_like(xy[:, 0])
        for time, limits in zip(self.time, self.limits, strict=True):
            shares = unfused(limits.shares(types, xy[:, 0], xy[:, 1]) * mask[:, None])
            left -= time * self._lost(shares, mask, types)
        return left

    def _lost(self, shares: Array, mask: Array, types: Values) -> Array:
        """The part [N] of the energy in one period, from the shares [N, B] at full power.

        Its gradient is that of the shares at their prices, which is smooth and needs none of the rounds.
        """
        held = jax.lax.stop_gradient(shares)
        by_turbine = unfused(held.T / jnp.asarray(self.stiffness)[types])

        def turned_down(prices: Array) -> Array:
            return unfused(jax.lax.rsqrt(jnp.maximum(sum_along(by_turbine * prices[:, None], 0), 1)))

        # The first price is about that at which the loudest turbine begins to turn down.
        used = sum_along(held, 0)
        prices = jnp.where(used > 1, used * self.stiffness.min() / jnp.maximum(held.max(axis=0), 1e-6), 0)
        for _ in range(_ROUNDS):
            prices = unfused(prices * jnp.minimum(sum_along(held * turned_down(prices)[:, None], 0), 4) ** 3)
        part = turned_down(prices)
        used = sum_along(shares * part[:, None], 0)
        before, per_part, loss = (jnp.asarray(field)[types].T for field in self.steps)
        own = sum_along(loss * jnp.clip((before - part) * per_part, 0, 1), 0)
        # What the rounds leave over or under the limits is shared out at its price.
        rest = (prices * (used - 1)).sum() / jnp.maximum(mask.sum(), 1)
        return jnp.minimum(own + jnp.clip(rest, -_MOST_REST, _MOST_REST), 1)


def turndown_of(problem: Problem, noise: Noise, room: np.ndarray) -> Turndown | None:
    """For limits that leave the layout this much intensity [2, R]; None if no layout comes near them."""
    assert noise.periods is not None
    sources = Sources(noise.sound_power_dba, np.array([one.hub_height_m for one in problem.turbines], float))
    night = noise.periods.night_part
    periods = [(1.0, room[0])] if np.array_equal(*room) else [(1 - night, room[0]), (night, room[1])]
    limits, times = [], []
    for time, left in periods:
        if len(kept := _at_risk(problem, noise, sources, left)):
            spare = -len(kept) % _VECTOR  # which fill the processor's vectors, and limit nothing
            weight = np.pad(1 / left[kept], (0, spare))
            limits.append(tabulated(noise, sources, np.pad(kept, (0, spare), "edge"), weight))
            times.append(time)
    if not limits:
        return None
    each = [_steps(problem, noise, index) for index in range(len(problem.turbines))]
    longest = max(len(steps.loss) for _, steps in each)
    padded = np.array([np.pad(steps, ((0, 0), (0, longest - len(steps.loss)))) for _, steps in each])
    stiffness = np.array([stiffness for stiffness, _ in each])
    return Turndown(tuple(limits), np.array(times), stiffness, Steps(*padded.swapaxes(0, 1)))


def _at_risk(problem: Problem, noise: Noise, sources: Sources, room: np.ndarray) -> np.ndarray:
    """The receptors at which turbines packed at their spacing would come near the limit.

    Of many, only those are kept at which most of the site is heard loudest.
    """
    assert problem.ground is not None and problem.count is not None
    if not len(kept := np.flatnonzero(most_share(problem, noise, sources, room) > 1)):
        return kept
    area, own = problem.ground.area, np.unique(problem.own_types)
    places = places_on(area) - problem.origin
    places = places[:: len(places) * len(kept) // _SAMPLED_PAIRS + 1]
    loudest = Sources(sources.power_dba[own].max(axis=0)[None], sources.hub_m[own].min()[None])
    shares = heard(noise, loudest, places, noise.receptors[kept], noise.height_m[kept]) / room[kept]
    # A place stands for this many turbines, or for more on ground that is narrower than the spacing.
    turbines = max(area.buffer(problem.spacing_m / 2).area / max(problem.spacing_m, 1) ** 2, problem.count[1])
    nearest = math.ceil(len(places) * problem.count[1] / turbines)
    packed = np.sort(shares, axis=0)[-nearest:].mean(axis=0) * problem.count[1] + shares.max(axis=0)
    votes = np.bincount(shares.argmax(axis=1), shares.max(axis=1).clip(max=1), len(kept))
    return kept[np.lexsort([-packed, -votes, packed <= 1])[: min((packed > 1).sum(), _MOST_RECEPTORS)]]


def _steps(problem: Problem, noise: Noise, index: int) -> tuple[float, Steps]:
    """A type's stiffness and steps, from its unwaked energy in the site's mean wind."""
    assert noise.periods is not None
    turbine, usable = in_climate_speeds(problem)[index], noise.periods.usable[index]
    if not usable[1:].any():
        return _NEVER, Steps(*np.zeros((3, 1)))
    probability, speeds = (
        sector_probabilities(problem.wind, _EDGES).sum(axis=0),
        (_EDGES[1:] + _EDGES[:-1]) / 2,
    )
    energy = np.zeros(len(usable))
    for column, curve in enumerate([turbine.power_kw, *(mode.power_kw for mode in turbine.modes)]):
        energy[column] = read(curve, speeds) @ probability
    heights_m = np.array(turbine.hub_height_m), np.median(noise.height_m)
    sound = intensity(noise, noise.periods.sound_power_dba[index], *heights_m, np.array(_TYPICAL_M**2))
    part, loss = (sound / sound[0])[usable], (1 - energy / max(energy[0], 1e-9))[usable].clip(min=0)
    # A mode is of use if it is quieter than full power, and every quieter one loses more.
    order = np.argsort(-part[1:], kind="stable") + 1
    order = order[(part[order] < 1) & (loss[order] <= np.minimum.accumulate(loss[order][::-1])[::-1])]
    part, loss = np.append(1, part[order]), np.append(0, loss[order])
    rise = 1 / part[1:-1] - 1
    stiffness = max(rise @ loss[1:-1] / (rise @ rise), 1e-3) if len(rise) else 1.0
    return stiffness, Steps(part[:-1], 1 / np.maximum(-_RAMP * np.diff(part), 1e-3), np.diff(loss))
