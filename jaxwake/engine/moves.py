"""Moving one turbine, scored from stored wake sums: 2·(N − 1) pairs in place of N²."""

import jax
import jax.numpy as jnp
from jax import Array

from jaxwake.engine.farm import Farm
from jaxwake.engine.free_thrust import other_than, wake_sums
from jaxwake.engine.pairs import Sums, Turbines, free_terms, mutual_terms

_RESIDUE = 1e-5  # what is left of a sum after this much cancellation is rounding


def lift(farm: Farm, sums: Sums, turbines: Turbines, index: Array) -> Sums:
    """The sums without the wake of one turbine."""
    if farm.rules.superposition == "max":
        return sums  # a maximum cannot be undone; `place` starts afresh
    terms = free_terms(farm, turbines.pick(index), turbines, other_than(index, len(turbines.x)))
    return jax.tree.map(
        lambda total, term: jnp.where(total - term > _RESIDUE * total, total - term, 0), sums, terms
    )


def place(farm: Farm, lifted: Sums, turbines: Turbines, index: Array) -> Sums:
    """The sums with the lifted turbine back, where `turbines` now has it."""
    if farm.rules.superposition == "max":
        return wake_sums(farm, turbines)
    others = other_than(index, len(turbines.x))
    # Selections fused into the loops over pairs would keep those from running in vectors.
    one, turbines, counts = jax.lax.optimization_barrier(
        (turbines.pick(index), turbines, others.astype(turbines.x.dtype))
    )
    cast, received = mutual_terms(farm, one, turbines, counts)

    def put(total: Array, cast: Array, received: Array) -> Array:
        return (total + cast) * counts + farm.superposition.fold(received, 0) * (1 - counts)

    return jax.tree.map(put, lifted, cast, received)
