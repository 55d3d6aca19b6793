"""Choosing parents and survivors."""

import math
from typing import TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxwake_optimizers.design import Design

T = TypeVar("T")  # any pytree
Scored = tuple[Design[Array], Array]
"""Layouts and their scores."""


def roulette(key: Array, weights: Array, shape: tuple[int, ...]) -> Array:
    """Indices drawn in proportion to their weights."""
    before = jnp.cumsum(weights)
    return jnp.searchsorted(before[:-1], jax.random.uniform(key, shape) * before[-1], side="right")


def in_proportion_to_rank(key: Array, size: int, shape: tuple[int, ...]) -> Array:
    """`roulette` with the weights 1 to `size`, whose running sum k·(k + 1)/2 needs no search."""
    index = (jnp.sqrt(4.0 * size * (size + 1) * jax.random.uniform(key, (math.prod(shape),)) + 1) - 1) / 2
    return jax.lax.optimization_barrier(jnp.minimum(index.astype(jnp.int32), size - 1)).reshape(shape)


def tournament(key: Array, merit: Array, size: int) -> Array:
    """The winners of binary tournaments."""
    one, other = jax.random.randint(key, (2, size), 0, len(merit))
    return jnp.where(merit[one] >= merit[other], one, other)


def fittest(merit: Array, size: int) -> Array:
    """The indices of the best, best first. NaN comes last."""
    return jax.lax.top_k(jnp.where(jnp.isnan(merit), -jnp.inf, merit), size)[1]


def merged(first: T, second: T) -> T:
    return jax.tree.map(lambda *parts: jnp.concatenate(parts), first, second)


def joined(*batches: T) -> T:
    """As `merged`, on the host."""
    return jax.tree.map(lambda *parts: np.concatenate(parts), *batches)


def members(population: T, index: Array | slice) -> T:
    return jax.tree.map(lambda field: field[index], population)


def keep_count(key: Array, bits: Array, fewest: int, most: int, reluctance: Array | int = 0) -> Array:
    """Switch random bits [M, B] on or off until each row has a count in the range.

    Bits with a higher `reluctance` (0 or 1) are switched off first and on last.
    """
    count = jnp.clip(bits.sum(axis=1, keepdims=True), fewest, most)

    def repaired() -> Array:
        order = jnp.argsort(jax.random.uniform(key, bits.shape) + reluctance - 2 * bits, axis=1)
        return jnp.put_along_axis(bits, order, jnp.arange(bits.shape[1]) < count, axis=1, inplace=False)

    return jax.lax.cond((count[:, 0] == bits.sum(axis=1)).all(), lambda: bits, repaired)
