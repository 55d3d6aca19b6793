"""Small numerical tools that the kernels share."""

from dataclasses import dataclass, field
from typing import Any, TypeVar, dataclass_transform

import jax
import jax.numpy as jnp
from jax import Array

C = TypeVar("C")


def static(**kwargs: Any) -> Any:
    """A field of a `pytree` that selects code. Changing it compiles anew."""
    return field(metadata={"static": True}, **kwargs)


@dataclass_transform(frozen_default=True, field_specifiers=(static,))
def pytree(cls: type[C]) -> type[C]:
    """A frozen dataclass that can be an argument of a compiled function."""
    return jax.tree_util.register_dataclass(dataclass(frozen=True, eq=False)(cls))


@jax.custom_jvp
def root(x: Array) -> Array:
    """√max(x, 0), with a slope of 0 at and below 0 in place of an infinite one."""
    return jnp.sqrt(jnp.maximum(x, 0))


@root.defjvp
def _root_jvp(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    (x,), (dx,) = primals, tangents
    positive = x > 1e-20
    return root(x), dx * jnp.where(positive, 0.5 / root(jnp.where(positive, x, 1)), 0)


def lookup(table: Array, index: Array) -> Array:
    """`table[index]` for indices known to be in range, without the cost of checking."""
    return table.at[index].get(mode="promise_in_bounds", wrap_negative_indices=False)


def horner(coefficients: Any, x: Any) -> Any:
    """A polynomial, highest power first, written out so that it fuses into one loop."""
    value = coefficients[0]
    for index in range(1, len(coefficients)):
        value = value * x + coefficients[index]
    return value


def sum_along(x: Array, axis: int) -> Array:
    """A sum that is kept apart from what makes `x`: fused with it, both would lose their vectors."""
    return jnp.squeeze(x, axis) if x.shape[axis] == 1 else jax.lax.optimization_barrier(x).sum(axis)


def spread(x: Array, shape: tuple[int, ...]) -> Array:
    """`broadcast_to`, whose gradient is a sum kept apart as in `sum_along`."""
    return _apart_backwards(jnp.broadcast_to(x, shape))


@jax.custom_vjp
def _apart_backwards(x: Array) -> Array:
    return x


_apart_backwards.defvjp(lambda x: (x, None), lambda _, slope: (jax.lax.optimization_barrier(slope),))
