"""Small numerical tools that the kernels share."""

from dataclasses import dataclass, field
from typing import Any, TypeVar, dataclass_transform

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike, DTypeLike

from jaxwake.runtime import devices

C = TypeVar("C")
Numbers = Array | np.ndarray
"""An array of a farm, which is NumPy's while the farm is being built and JAX's in compiled code."""


def static(**kwargs: Any) -> Any:
    """A field of a `pytree` that is no array. Changing it compiles anew."""
    return field(metadata={"static": True}, **kwargs)


def unfused(x: C) -> C:
    """`x`, computed by a loop of its own, so that a CPU can vectorize the loops on both sides of it.

    On a GPU it does nothing, as that would only launch more kernels.
    """
    return jax.lax.optimization_barrier(x) if devices.on_cpu() else x


@dataclass_transform(frozen_default=True, field_specifiers=(static, field))
def pytree(cls: type[C]) -> type[C]:
    """A frozen dataclass that can be an argument of a compiled function."""
    return jax.tree_util.register_dataclass(dataclass(frozen=True, eq=False)(cls))


def astype(tree: Any, dtype: DTypeLike) -> Any:
    """The same pytree with its floats in the given type: as NumPy arrays, unless they are being traced."""

    def converted(leaf: ArrayLike) -> Numbers:
        array = leaf if isinstance(leaf, jax.core.Tracer) else np.asarray(leaf)
        return array.astype(dtype) if array.dtype.kind == "f" else array

    return jax.tree.map(converted, tree)


def at_least(x: Numbers, low: ArrayLike) -> Array:
    """`jnp.maximum` in one instruction in place of four. A NaN in `x` stays one."""
    return jnp.where(x < low, low, x)


def at_most(x: Numbers, high: ArrayLike) -> Array:
    return jnp.where(x > high, high, x)


@jax.custom_jvp
def root(x: Array) -> Array:
    """√max(x, 0), with a gradient of 0 at and below 0 in place of an infinite one."""
    return jnp.sqrt(at_least(x, 0))


def guarded_root(x: Array) -> Array:
    """√x, but at least 1e-15. For use inside a derivative rule, where JAX would ignore that of `root`."""
    return jnp.sqrt(at_least(x, 1e-30))


@root.defjvp
def _root_jvp(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    (x,), (dx,) = primals, tangents
    positive = x > 1e-20
    return guarded_root(x), dx * jnp.where(positive, 0.5 / jnp.sqrt(jnp.where(positive, x, 1)), 0)


@jax.custom_jvp
def log(x: Array) -> Array:
    """`jnp.log` of a positive, finite number. In float64 the library's runs without vectors."""
    if jnp.result_type(x) != jnp.float64:
        return jnp.log(x)
    # x is 2ⁿ · m with m between √½ and √2, and log m is 2 · artanh((m − 1) / (m + 1)).
    bits = jax.lax.bitcast_convert_type(x, jnp.int64)
    exponent = (bits - np.float64(0.5**0.5).view(np.int64)) >> 52
    mantissa = jax.lax.bitcast_convert_type(bits - (exponent << 52), jnp.float64)
    ratio = (mantissa - 1) / (mantissa + 1)
    series = ratio * horner([2 / odd for odd in range(19, 0, -2)], ratio**2)
    return series + exponent * np.log(2) + 0 * x  # which keeps a NaN


log.defjvp(lambda primals, tangents: (log(*primals), tangents[0] / primals[0]))


def lookup(table: Numbers, index: Array) -> Array:
    """`table[index]` for indices known to be in range, without the cost of checking."""
    return jnp.asarray(table).at[index].get(mode="promise_in_bounds", wrap_negative_indices=False)


def sliced(tree: C, start: Array, count: int = 1) -> C:
    """`count` rows of each array of a pytree, from a row that may be traced."""
    return jax.tree.map(lambda field: jax.lax.dynamic_slice_in_dim(field, start, count), tree)


def _taken(x: Array, order: Array) -> Array:
    if order.ndim == 1:
        return lookup(x, order)
    return jnp.take_along_axis(x, order.astype(jnp.uint32), 0, mode="promise_in_bounds")


@jax.custom_vjp
def permuted(x: Array, order: Array, rank: Array) -> Array:
    """`x` along its first axis in this order. Given the inverse, its gradient needs no scatter."""
    return _taken(x, order)


def _permuted_back(rank: Array, gradient: Array) -> tuple[Array, None, None]:
    return _taken(unfused(gradient), rank), None, None


permuted.defvjp(lambda x, order, rank: (_taken(x, order), rank), _permuted_back)


def ranks(place: Array) -> tuple[Array, Array]:
    """Each slot's rank along the first axis, and the slot at each rank.

    Counting comparisons runs in vectors, which a sort does not.
    """
    # As integers that rise with the floats, one comparison also settles ties, by slot.
    whole = jnp.dtype(f"int{8 * place.dtype.itemsize}")
    bits = jax.lax.bitcast_convert_type(jnp.nan_to_num(jax.lax.stop_gradient(place)), whole)
    keys = unfused(jnp.where(bits < 0, -(bits & jnp.iinfo(whole).max), bits))
    slots = jnp.arange(len(place), dtype=jnp.int32).reshape(-1, *[1] * (place.ndim - 1))

    def count_ahead(slot: Array, rank: Array) -> Array:
        other = jax.lax.dynamic_index_in_dim(keys, slot, allow_negative_indices=False)
        return rank + (other < keys + (slot < slots))

    zeros = jnp.zeros(place.shape, jnp.int32)
    if devices.on_cpu():
        rank = jax.lax.fori_loop(0, len(place), count_ahead, zeros, unroll=4 * (len(place) > 32) or 1)
    else:  # in one kernel
        rank = (keys[:, None] < keys + (slots[:, None] < slots)).sum(axis=0, dtype=jnp.int32)
    flat = rank * keys[0].size + jnp.arange(keys[0].size, dtype=jnp.int32).reshape(keys[0].shape)
    at = zeros.ravel().at[flat.ravel()]
    order = at.set((zeros + slots).ravel(), mode="promise_in_bounds", wrap_negative_indices=False)
    return rank, order.reshape(place.shape)


def horner(coefficients: Any, x: Any) -> Any:
    """A polynomial, highest power first, written out so that it fuses into one loop."""
    value = coefficients[0]
    for index in range(1, len(coefficients)):
        value = value * x + coefficients[index]
    return value


def sum_along(x: Numbers, axis: int) -> Array:
    """A sum that is kept apart from what makes `x`: fused with it, both would lose their vectors."""
    return jnp.squeeze(x, axis) if x.shape[axis] == 1 else jnp.sum(unfused(x), axis)


def not_overwritten(x: Array) -> Array:
    """`x` in a buffer of its own: compiled `quickly`, a loop that overwrites its input has no vectors."""
    return unfused(x[None])[0]


def spread(x: Array, shape: tuple[int, ...]) -> Array:
    """`broadcast_to`, whose gradient is a sum kept apart as in `sum_along`."""
    return _apart_backwards(jnp.broadcast_to(x, shape))


@jax.custom_vjp
def _apart_backwards(x: Array) -> Array:
    return x


_apart_backwards.defvjp(lambda x: (x, None), lambda _, gradient: (unfused(gradient),))
