"""Moving one turbine, scored from stored wake sums: 2·(N − 1) pairs in place of N²."""

import jax
import jax.numpy as jnp
from jax import Array

from jaxwake.engine.farm import Farm, Turbines
from jaxwake.engine.kernels.free_thrust import other_than
from jaxwake.engine.pairs import Sums, mutual_terms, with_fixed_wakes
from jaxwake.runtime.numerics import unfused

_RESIDUE = 1e-5  # what is left of a sum after this much cancellation is rounding


def remove(farm: Farm, sums: Sums, turbines: Turbines, index: Array) -> Sums:
    """The sums without the wake of one turbine."""
    terms, _, _ = _exchange(farm, turbines, index)
    return jax.tree.map(
        lambda total, term: jnp.where(total - term > _RESIDUE * total, total - term, 0), sums, terms
    )


def insert(farm: Farm, removed: Sums, turbines: Turbines, index: Array) -> Sums:
    """The sums with the removed turbine back, where `turbines` now has it."""
    cast, received, counts = _exchange(farm, turbines, index)
    own = jax.tree.map(lambda terms: farm.superposition.fold(terms, 0)[None], received)
    own = with_fixed_wakes(farm, own, turbines.pick(index))
    return jax.tree.map(
        lambda total, cast, own: (total + cast) * counts + own * (1 - counts), removed, cast, own
    )


def _exchange(farm: Farm, turbines: Turbines, index: Array) -> tuple[Sums, Sums, Array]:
    """The terms that one turbine casts and receives, and 1 for each slot but its own."""
    others = other_than(index, len(turbines.x)).astype(turbines.x.dtype)
    # Selections fused into the loops over pairs would keep those from running in vectors.
    one, turbines, others = unfused((turbines.pick(index), turbines, others))
    return *mutual_terms(farm, one, turbines, others), others
