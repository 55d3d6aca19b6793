"""The special cases of three older papers, which are here so that their results can be reproduced.

They are the Weibull integral of Kusiak and Song (2010) with Eroğlu's variant of it, and the rotor rules
`cone` and `sector`, whose wakes are in `wakes/literature.py`. `kernels/cone.py` is a fast path for `cone`.
"""

from collections.abc import Callable
from typing import NamedTuple, Protocol, runtime_checkable

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxwake.core.errors import InputError
from jaxwake.core.problem import Problem
from jaxwake.core.turbine import NO_CUT_OUT, as_table, read
from jaxwake.core.wake import Pair, Superposition, reads_inflow
from jaxwake.core.wind import WeibullRose
from jaxwake.engine.resource import weibull_above
from jaxwake.runtime.numerics import Numbers, sum_along


class ScaledWeibull(NamedTuple):
    """Wakes lower the Weibull scale, and mean power = frequency · Σ rise · P(waked speed > edge)."""

    frequency: Numbers  # [K], as are the next two
    scale: Numbers
    shape: Numbers
    edges: Numbers  # [B], of the speed bins
    rise: Numbers  # [T, B], the step in power at each edge
    own_edge: Numbers | None  # [K], the weight of a sector's first direction; see `by_sector`

    def by_sector(self, total: Array) -> Array:
        """The wake totals [N, W, D, P] that count for each sector.

        In Eroğlu's program direction l is the border between sectors l − 1 and l, and a sector takes the mean
        of the waked scales at its two borders. So all directions must be in one block.
        """
        if self.own_edge is None:
            return total
        own = jnp.asarray(self.own_edge)[:, None]
        return own * total + (1 - own) * jnp.roll(total, -1, axis=2)

    def mean_power(self, sector: Numbers, total: Array, types: Array | int) -> Array:
        """Mean kW [N, D, P], weighted by the sector's frequency."""
        scale = self.scale[sector, None] * jnp.maximum(1 - total, 1e-6)
        above = weibull_above(self.edges[:, None, None], scale, self.shape[sector, None])
        rise = self.rise[types, jnp.arange(len(self.edges))[:, None, None]]
        return jnp.multiply(self.frequency[sector, None], sum_along(rise * above, 1))

    def mean_power_on_host(self, left: np.ndarray, type_count: int) -> np.ndarray:
        """The same [T · K, M] in NumPy, where wakes leave these fractions [M, 1] of the wind."""
        ratio = self.edges / np.maximum(left, 1e-6)
        sectors = list(zip(self.frequency, self.scale, self.shape, strict=True))
        rises = self.rise[:type_count]
        return np.array([f * np.exp(-((ratio / a) ** k)) @ rise for rise in rises for f, a, k in sectors])


def scaled_weibull(problem: Problem, wind: WeibullRose) -> tuple[np.ndarray, ScaledWeibull]:
    """The directions [K] in which wakes are worked out, and the climate."""
    if reads_inflow(problem.wake, "speed", "free_speed"):
        raise InputError(
            f"the wake '{problem.wake.name}' reads the wind speed, which this wind's scaled Weibull integral "
            "does not have. Give another --wind."
        )
    tables = [as_table(turbine.power_kw) for turbine in problem.turbines]
    first, last = min(table.span[0] for table in tables), max(table.span[1] for table in tables)
    # Bins run up to the speed from which every curve is flat; the rest is one bin.
    flat = max(t.speeds[np.flatnonzero(np.diff(t.values, prepend=np.nan))[-1]] for t in tables)
    ends = [flat, last, *(table.span[1] for table in tables)]
    edges = np.unique(np.append(np.arange(first, flat - 1e-9, wind.speed_step), ends))
    power = np.array([read(turbine.power_kw, (edges[:-1] + edges[1:]) / 2) for turbine in problem.turbines])
    rise = np.diff(power, prepend=0, append=0, axis=1)
    if last >= NO_CUT_OUT:
        edges, rise = edges[:-1], rise[:, :-1]
    directions, scale, own_edge = wind.directions_deg, wind.scale, None
    if wind.integration == "scaled-edges":
        scale = (wind.scale + np.roll(wind.scale, -1)) / 2
        if problem.slices == 1:
            own_edge = wind.scale / (2 * scale)
        else:  # refined, the sectors between the edges are ordinary ones
            directions = directions + ((np.roll(directions, -1) - directions + 180) % 360 - 180) / 2
    return directions, ScaledWeibull(wind.frequency, scale, wind.shape, edges, rise, own_edge)


@runtime_checkable
class ConeRule(Protocol):
    """A wake that is `on_axis` where the target is `inside` a cone, and 0 elsewhere."""

    def inside(self, pair: Pair) -> Array: ...

    def on_axis(self, pair: Pair) -> Array: ...


@runtime_checkable
class SectorRule(Protocol):
    def presence(self, pair: Pair) -> Array:
        """Yousefbeigi's Ψ: the fraction of the sector's time in which the target is in the wake."""


def sector_power(
    power: Callable[[Array], Array], rule: Superposition, terms: Array, presence: Array
) -> Array:
    """Mean kW under the sector rule: wakes take turns while their Ψ add up to less than 1, then overlap."""
    waked = jnp.minimum(presence, 1)
    total = rule.total(terms / jnp.maximum(waked, 1e-9))
    return waked[:, 0] * power(total) + (1 - waked[:, 0]) * power(jnp.zeros_like(total[..., :1]))
