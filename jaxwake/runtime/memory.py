"""How much a block of work may hold, and what to do when the device runs out all the same."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import TypeVar

import jax

from jaxwake.core.errors import InputError
from jaxwake.runtime import devices

R = TypeVar("R")

BYTES_FOR_A_VALUE = 256  # with a gradient's temporaries, and room to spare
LEAST_VALUES = 2**16
_CPU_VALUES = 2**18  # with their temporaries, about an L2 cache
_GPU_VALUES = 2**24  # enough to fill a device
_SHARERS: ContextVar[int | None] = ContextVar("sharers", default=1)
_halvings = 0


def whole_budget() -> int:
    """How many wake sums one compiled call may hold at a time."""
    return _CPU_VALUES if devices.on_cpu() else _gpu_values(devices.device())


@cache  # so that blocks, and with them compiled shapes, stay the same while memory fills
def _gpu_values(gpu: jax.Device) -> int:
    memory = gpu.memory_stats() or {}
    free = (memory.get("bytes_limit", 2**32) - memory.get("bytes_in_use", 0)) // devices.CALLS_ON_A_GPU
    return min(_GPU_VALUES, 1 << max(free // BYTES_FOR_A_VALUE, _CPU_VALUES).bit_length() - 1)


def block_values() -> int:
    """The part of the budget that a block which is being traced may take."""
    sharers = _SHARERS.get()
    return whole_budget() if sharers is None else (whole_budget() >> _halvings) // sharers


@contextmanager
def shared_by(runs: int | None) -> Iterator[None]:
    """Divide the budget among runs that `vmap` will trace together. With None, blocks get all of it."""
    token = _SHARERS.set(runs)
    try:
        yield
    finally:
        _SHARERS.reset(token)


def ran_out(error: BaseException) -> bool:
    said = str(error).lower()
    is_of_device = isinstance(error, jax.errors.JaxRuntimeError | ValueError)
    return is_of_device and ("resource_exhausted" in said or "out of memory" in said)


def halving(call: Callable[[], R]) -> R:
    """The call's result. Whenever memory runs out, all later blocks are halved and the call is repeated."""
    global _halvings
    while True:
        before = _halvings
        try:
            return jax.block_until_ready(call())
        except Exception as error:
            if not ran_out(error):
                raise
            if whole_budget() >> before <= LEAST_VALUES // 4:
                raise InputError(
                    "the device has run out of memory, even with the smallest blocks. Lower the population "
                    "or the number of turbines, or end other programs that use it."
                ) from None
        _halvings = before + 1
        jax.clear_caches()
