"""Leaving out the free speeds that no wake can bring below rated. It approximates nothing.

Take a range of speeds in which every turbine gives its rated power, and a free speed in that range. Suppose
that all turbines upwind of a target are still in the range. Their thrust is then at most the highest of the
range, which puts a ceiling on their wakes. If the ceilings together leave each target in the range too, then
by induction all are, and their exact wakes do not matter.
"""

from collections.abc import Sequence
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxwake.core.turbine import Turbine, as_table, read
from jaxwake.core.wake import HasCeiling, Inflow
from jaxwake.engine.farm import Farm, Plateau
from jaxwake.engine.pairs import pair_at, speed_ratio
from jaxwake.runtime.numerics import sliced, unfused

_VECTOR = 8
_DEEPEST = 0.3  # deficit that the range allows for; a longer one would have a higher thrust
_SHALLOWEST = 0.1  # with less room than this, hardly a layout would stay in the range


def in_vectors(speeds: int) -> int:
    return speeds if speeds <= _VECTOR // 2 else -(-speeds // _VECTOR) * _VECTOR


def first_row(speeds: int) -> int:
    """How many of the lowest speeds are always worked out."""
    return in_vectors(2 * speeds // 3)


def plateau_of(turbines: Sequence[Turbine], speeds: np.ndarray) -> Plateau | None:
    """The range for the speeds after the first row, or None if they are not well inside the flat top."""
    left = speeds[first_row(len(speeds)) :]
    if len(speeds) <= _VECTOR or not len(left):
        return None
    lowest, highest, rated = (1 - _DEEPEST) * left.min(), left.max(), []
    for table in (as_table(turbine.power_kw) for turbine in turbines):
        rated.append(read(table, highest))
        # The curve is straight between its points, so it is flat from the one after the last that differs.
        differs = np.flatnonzero((table.values != rated[-1]) & (table.speeds <= highest))
        if not rated[-1] or highest > table.span[1] or differs.max(initial=-1) + 1 == len(table.speeds):
            return None
        lowest = max(lowest, table.speeds[differs.max(initial=-1) + 1])
    if lowest > (1 - _SHALLOWEST) * left.min():
        return None
    ends, cts = np.array([lowest, highest]), [as_table(turbine.ct) for turbine in turbines]
    most = [
        max(*read(ct, ends), *ct.values[(ct.speeds >= lowest) & (ct.speeds <= highest)], ct.outside)
        for ct in cts
    ]
    return Plateau(ends, np.array(rated, float), np.array(min(max(most), 1.0)))


def applies(farm: Farm) -> bool:
    return (
        farm.plan.plateau is not None
        and isinstance(farm.wake, HasCeiling)
        and farm.wake.is_built_in
        and len(farm.speeds) > _VECTOR
    )


def may_leave(
    farm: Farm, along: Array, across: Array, types: Array | None, background: Array | None
) -> Array:
    """For each flow [F], whether a turbine might leave the range at a speed after the first row.

    The arrays are [N, F], from upwind to downwind, and `across` is NaN for an unused slot. `background` is
    the largest of the sums at those speeds that stand before the farm's own wakes.
    """
    wake, rule, plateau = farm.wake, farm.superposition, farm.plan.plateau
    left = slice(first_row(len(farm.speeds)), None)
    assert plateau is not None and isinstance(wake, HasCeiling)
    speeds, rank = farm.speeds[left], jnp.arange(len(along), dtype=jnp.int32)[:, None]
    calmest = None if farm.turbulence is None else farm.turbulence[left].min()
    least = Inflow(jnp.zeros_like(plateau.ct), speeds[0], speeds[0], calmest, calmest)

    def add(first: int, index: Array, sums: Array) -> Array:
        """The sums of the targets from the first on."""
        targets = None if types is None else types[first:]
        start, axis, source = unfused(sliced((along, across, types), index))
        pair = pair_at(farm, along[first:] - start, across[first:] - axis, source, targets)
        ratio = 1 if types is None or wake.traits.target_scaling else speed_ratio(farm, source, targets)
        for ceiling in wake.ceilings(pair, jnp.asarray(plateau.ct), least):
            counts = (rank[first:] > index) & ~jnp.isnan(pair.across)
            sums = rule.join(sums, jnp.where(counts, rule.term(ceiling * ratio), 0))
        return sums

    sums = jnp.zeros_like(along) if background is None else background.reshape(along.shape)
    half = len(along) // 2  # the sources of the second half reach none of the first
    sums = jax.lax.fori_loop(jnp.int32(0), jnp.int32(half), partial(add, 0), sums)
    later = jax.lax.fori_loop(jnp.int32(half), jnp.int32(len(along)), partial(add, half), sums[half:])
    sums = jnp.concatenate([sums[:half], later])
    lowest, highest = plateau.ends
    return ~((speeds.min() * (1 - rule.total(sums.max(axis=0))) >= lowest) & (speeds.max() <= highest))
