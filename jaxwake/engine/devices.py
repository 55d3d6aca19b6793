"""Compiling for the device at hand, and keeping all cores busy."""

import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Any, TypeVar

import jax

T = TypeVar("T")
R = TypeVar("R")

_CPU_OPTIONS: dict[str, Any] = {
    "xla_cpu_prefer_vector_width": 512,
    # Blocks are too small to gain from library calls or from being split over threads; whole blocks
    # run side by side instead. The second pass would drop `optimization_barrier` before fusion, and
    # the third makes one kernel of a small loop, which fails on a barrier that is still there.
    "xla_cpu_experimental_ynn_fusion_type": "",
    "xla_disable_hlo_passes": "cpu-parallel-task-assigner,cse_barrier_expander,small-while-loop-hoisting",
}


@cache
def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """`jax.jit` with the tuned options. JAX accepts these on an outermost `jit` only."""
    return jax.jit(function, compiler_options=_CPU_OPTIONS if jax.default_backend() == "cpu" else None)


def workers() -> int:
    """How many compiled calls are worth running at once. A cache-sized block uses one core."""
    if jax.default_backend() != "cpu":
        return 1
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(workers(), thread_name_prefix="jaxwake")


def side_by_side(function: Callable[[T], R], items: Iterable[T], x64: bool = False) -> list[R]:
    """Map over the cores. The threads are outside any trace of the caller's."""
    device = jax.config.jax_default_device  # type: ignore[attr-defined]

    def call(item: T) -> R:
        with jax.enable_x64(x64), jax.default_device(device):
            return jax.block_until_ready(function(item))

    return list(_pool().map(call, items))
