"""Spreading populations and batches of runs over all local devices."""

from collections.abc import Callable
from functools import cache, partial
from typing import TypeVar

import jax
import numpy as np
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from jaxwake.runtime import devices, memory

T = TypeVar("T")
R = TypeVar("R")

_LEAST_FOR_A_DEVICE = 16  # layouts


def shares(population: int) -> int:
    """Over how many devices a population is worth spreading: all, or one."""
    count = len(devices.local_devices())
    return count if population >= count * _LEAST_FOR_A_DEVICE else 1


@cache  # so that `jit` sees the same function again
def sharded(function: Callable[..., R], over: tuple[jax.Device, ...]) -> Callable[..., R]:
    """`function(common, *arrays)` with the first axis of the arrays and results split evenly over devices."""

    def on_each(common: object, *arrays: object) -> R:
        mesh, split = Mesh(over, "devices"), PartitionSpec("devices")
        specs = (PartitionSpec(), *(split,) * len(arrays))
        mapped = jax.shard_map(function, mesh=mesh, in_specs=specs, out_specs=split, check_vma=False)
        return mapped(common, *arrays)

    return on_each


def over_population(
    function: Callable[..., jax.Array], common: object, *arrays: jax.Array | None
) -> jax.Array:
    """Within a compiled program, `sharded` for any length, with the whole result on every device."""
    size, over = len(jax.tree.leaves(arrays)[0]), devices.local_devices()
    if shares(size) == 1:
        return function(common, *arrays)
    everywhere = NamedSharding(Mesh(over, "devices"), PartitionSpec())
    arrays = jax.lax.with_sharding_constraint(arrays, everywhere)
    padded = jax.tree.map(lambda array: array[np.arange(size + -size % len(over)) % size], arrays)
    return jax.lax.with_sharding_constraint(sharded(function, over)(common, *padded), everywhere)[:size]


def over_numbers(function: Callable[[T, jax.Array], R], common: T, count: int) -> R:
    """Within a compiled program, `function(common, number)` stacked, with the whole on every device."""
    over = devices.local_devices()
    numbers = np.minimum(np.arange(count + -count % len(over), dtype=np.int32), count - 1)
    share = sharded.__wrapped__(lambda common, own: jax.lax.map(partial(function, common), own), over)
    everywhere = NamedSharding(Mesh(over, "devices"), PartitionSpec())
    whole = jax.lax.with_sharding_constraint(share(common, numbers), everywhere)
    return jax.tree.map(lambda array: array[:count], whole)


def over_runs(function: Callable[[T], R], runs: T) -> R:
    """Map over the first axis of a pytree, which must divide evenly among the devices.

    A GPU takes its share at once, as far as their blocks fit in one budget.
    A core takes one at a time, since one run already fills its vectors.
    """

    def share(_: None, runs: T) -> R:
        if devices.on_cpu():
            return jax.lax.map(function, runs)
        at_once = min(len(jax.tree.leaves(runs)[0]), max(memory.block_values() // memory.LEAST_VALUES, 1))
        with memory.shared_by(at_once):
            return jax.lax.map(function, runs, batch_size=at_once)

    over = devices.local_devices()
    return share(None, runs) if len(over) == 1 else sharded.__wrapped__(share, over)(None, runs)
