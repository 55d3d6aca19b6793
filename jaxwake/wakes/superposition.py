"""How the deficits of several wakes add up."""

import jax.numpy as jnp

from jaxwake.core.wake import Superposition
from jaxwake.runtime.numerics import root, sum_along

RSS = Superposition(jnp.square, jnp.add, sum_along, root, "Squared")
LINEAR = Superposition(jnp.asarray, jnp.add, sum_along, jnp.asarray, "Linear")
MAX = Superposition(jnp.asarray, jnp.maximum, jnp.max, jnp.asarray, "Max")
