"""A fast path for the wake sums of like turbines under the sharp cone rule. It approximates nothing.

The rule is so cheap that moving the sums through memory costs more than working them out. So one pass
adds several sources, in a wind and in its opposite, where a wake has recovered just as far.
"""

from operator import itemgetter

import jax
import jax.numpy as jnp
from jax import Array

from jaxwake.engine.farm import Farm, Turbines
from jaxwake.engine.literature import ConeRule
from jaxwake.engine.pairs import Footprint, Sums, both_halves, half_rose, pair_of, turned
from jaxwake.runtime.numerics import unfused

_MOST_AT_ONCE = 6  # sources; more take longer to compile and gain little


def applies(farm: Farm) -> bool:
    sharp = farm.plan.softness is None and not farm.plan.differentiated
    return farm.plan.mirrored and farm.wake_speeds == 1 and sharp and isinstance(farm.wake, ConeRule)


def wake_sums(farm: Farm, turbines: Turbines) -> Sums:
    wake, rule, count = farm.wake, farm.superposition, len(turbines.x)
    assert isinstance(wake, ConeRule)
    x, y = unfused((turbines.x, turbines.y))
    farm, turbines = turned(half_rose(farm), turbines._replace(x=x, y=y))
    passes = -(-count // _MOST_AT_ONCE)
    at_once = -(-count // passes)

    # XLA gives each loop one output, so the two winds travel as the parts of a complex number.
    def add(sums: Array, fresh: Array) -> tuple[Array, None]:
        first = jnp.minimum(fresh, count - at_once)  # the last pass may reach back into the one before
        index = (first + jnp.arange(at_once))[:, None, None, None, None]
        sources = turbines.pick(first, at_once)
        counts = (index >= fresh) & (index != jnp.arange(count)[:, None, None, None])
        weights = counts * Footprint(jnp.ones((), x.dtype)).free_term(farm, itemgetter((0, 0)))
        sources, weights = unfused((sources, weights))
        halves = [sums.real, sums.imag]
        for slot in range(at_once):
            source = jax.tree.map(itemgetter(slice(slot, slot + 1)), sources)
            pair = pair_of(farm, source, turbines)
            term = rule.term(wake.on_axis(pair)) * weights[slot]
            term = term if source.on is None else term * source.on
            halves = [
                jnp.where(wake.inside(seen), rule.join(half, term), half)
                for half, seen in zip(halves, (pair, pair._replace(along=-pair.along)), strict=True)
            ]
        return jax.lax.complex(*halves), None

    empty = jnp.zeros_like(turbines.x)
    sums, _ = jax.lax.scan(add, jax.lax.complex(empty, empty), jnp.arange(passes) * at_once)
    return Sums(both_halves(sums.real, sums.imag))
