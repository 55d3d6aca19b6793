"""How the work on a task is compiled, sized and shared out. It is only read on the host."""

import operator
from collections.abc import Callable, Iterable
from functools import partial
from typing import NamedTuple, Protocol, TypeVar

import jax
import jax.numpy as jnp
from jax import Array

T = TypeVar("T")
R = TypeVar("R")


class Compiler(Protocol):
    def __call__(self, function: Callable[..., R], /) -> Callable[..., R]: ...


class HostMap(Protocol):
    def __call__(self, function: Callable[[T], R], items: Iterable[T], /) -> list[R]: ...


class DeviceMap(Protocol):
    def __call__(self, function: Callable[[T], R], stacked: T, /) -> R: ...


class Retry(Protocol):
    def __call__(self, call: Callable[[], R], /) -> R: ...


def parts_in_turn(function: Callable[[T, Array], R], task: T, count: int) -> R:
    return jax.lax.map(partial(function, task), jnp.arange(count))


class Runtime(NamedTuple):
    compiled: Compiler
    map: HostMap
    workers: int  # items that `map` works on at once
    for_each: DeviceMap  # in a compiled program, over a pytree's first axis
    devices: int  # that axis must be a multiple of this
    batch_size: int  # chains in one `MoveCache`
    repaired_together: int  # a block is pushed until its last layout is feasible, so small ones end sooner
    pair_cost: float  # nanoseconds to score a pair of points: an estimate, never a timing
    move_cost: float  # the same for one move
    wide: bool = False  # whether the device wants few, wide kernels, as a GPU does
    within_memory: Retry = operator.call  # may make the call again, with less memory
    queue: HostMap | None = None  # `map`, without waiting for the results
    over_parts: Callable = parts_in_turn  # in a compiled program, stacks `function(task, number)`

    def unfused(self, x: T) -> T:
        """`x`, computed by a loop of its own. That lets a CPU use vector instructions."""
        return x if self.wide else jax.lax.optimization_barrier(x)
