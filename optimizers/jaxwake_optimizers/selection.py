"""Choosing parents and survivors."""

import jax
import jax.numpy as jnp
from jax import Array


def roulette(key: Array, weights: Array, shape: tuple[int, ...]) -> Array:
    """Indices drawn in proportion to their weights."""
    before = jnp.cumsum(weights)
    return jnp.searchsorted(before[:-1], jax.random.uniform(key, shape) * before[-1], side="right")
