"""Compiling for the device at hand, and keeping all cores busy."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import cache, wraps
from importlib.metadata import version
from typing import Any, TypeVar

import jax

from jaxwake.runtime import cores

T = TypeVar("T")
R = TypeVar("R")

_Options = dict[str, str | int]

_CPU_OPTIONS: _Options = {
    "xla_cpu_prefer_vector_width": 512,
    # Blocks are too small to gain from library calls or from being split over threads; whole blocks
    # run side by side instead. The second pass would drop `optimization_barrier` before fusion, and
    # the third makes one kernel of a small loop, which fails on a barrier that is still there.
    "xla_cpu_experimental_ynn_fusion_type": "",
    "xla_disable_hlo_passes": "cpu-parallel-task-assigner,cse_barrier_expander,small-while-loop-hoisting",
}
_QUICK_OPTIONS: _Options = {"xla_cpu_use_fusion_emitters": False, "xla_backend_optimization_level": 1}
LITTLE_WORK = 5e6
"""Pairs of turbines times flows, below which a report's kernel is better compiled `quickly`."""
CALLS_ON_A_GPU = 2  # so that the host prepares one while the device works on the other


def device() -> jax.Device:
    """The device that work goes to: JAX's default, which `jax.default_device` can change."""
    return local_devices()[0]


def local_devices() -> tuple[jax.Device, ...]:
    """The devices that work is spread over: all of this machine's, unless `jax.default_device` names one."""
    chosen = jax.config.jax_default_device  # type: ignore[attr-defined]
    whole_backend = chosen is None or isinstance(chosen, str)
    return tuple(jax.local_devices(backend=chosen)) if whole_backend else (chosen,)


def on_cpu() -> bool:
    return bool(device().platform == "cpu")


def description() -> str:
    return "cpu" if on_cpu() else f"gpu ({device().device_kind})"


def compiled(
    function: Callable[..., R], quickly: bool = False, donates_first: bool = False
) -> Callable[..., R]:
    """`jax.jit` with the tuned options. JAX accepts these on an outermost `jit` only.

    With `quickly` it compiles in about half the time, but a scatter in it runs 25 times slower. With
    `donates_first` it may overwrite its first argument.
    """
    return _compiled(function, on_cpu(), quickly, (0,) if donates_first else ())


@cache
def _compiled(
    function: Callable[..., R], cpu: bool, quickly: bool, donated: tuple[int, ...]
) -> Callable[..., R]:
    return jax.jit(
        function, donate_argnums=donated, compiler_options=_known_options(quickly) if cpu else None
    )


def tuned_jit(function: Callable[..., R], **options: Any) -> Callable[..., R]:
    """`compiled` for a user's function. Where JAX takes no options, as in another `jit`, it has none."""
    tuned = (_known_options(False) if on_cpu() else {}) | (options.pop("compiler_options", None) or {})
    outermost, inner = (
        jax.jit(function, compiler_options=tuned or None, **options),
        jax.jit(function, **options),
    )

    @wraps(function)
    def call(*arguments: object, **keywords: object) -> R:
        try:
            return outermost(*arguments, **keywords)
        except ValueError as error:
            if "`compiler_options` can only be passed to top-level" not in str(error):
                raise
        return inner(*arguments, **keywords)

    vars(call).update({name: getattr(outermost, name) for name in ("lower", "trace", "eval_shape")})
    return call


@cache
def _known_options(quickly: bool) -> _Options:
    """The tuned options that this jaxlib accepts. They are not part of its stable interface."""

    def accepts(options: _Options) -> bool:
        try:
            jax.jit(lambda: None, compiler_options=options).lower().compile()
        except jax.errors.JaxRuntimeError:
            return False
        return True

    options = _CPU_OPTIONS | (_QUICK_OPTIONS if quickly else {})
    if version("jaxlib") == "0.10.1":
        return options
    return {name: value for name, value in options.items() if accepts({name: value})}


def workers() -> int:
    """How many compiled calls are worth running at once. A cache-sized block uses one core."""
    return cores.usable() if on_cpu() else CALLS_ON_A_GPU


@cache
def _pool(threads: int, _apart: bool) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(threads, thread_name_prefix="jaxwake")


def side_by_side(
    function: Callable[[T], R], items: Iterable[T], x64: bool = False, apart: bool = False
) -> list[R]:
    """Map over the cores. The threads are outside any trace of the caller's.

    Work that is kept `apart` does not wait for the other kind, such as a search's compiling.
    """
    return list(_pool(workers(), apart).map(_for_a_thread(function, x64), items))


@cache
def _lane(number: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(1, thread_name_prefix=f"jaxwake-lane-{number}")


def queued_side_by_side(function: Callable[[T], R], items: Iterable[T]) -> list[R]:
    """Queue compiled calls, and wait for none. JAX runs one thread's calls in turn, so each gets its own."""
    first, *others = items
    call = _for_a_thread(function, False, wait=False)
    queued = [_lane(number).submit(call, item) for number, item in enumerate(others)]
    return [function(first), *(future.result() for future in queued)]


def outside_any_trace(function: Callable[[T], R], item: T, x64: bool = False) -> R:
    """One call that gives concrete values even while the caller's function is being traced."""
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(_for_a_thread(function, x64), item).result()


def _for_a_thread(function: Callable[[T], R], x64: bool, wait: bool = True) -> Callable[[T], R]:
    chosen = jax.config.jax_default_device  # type: ignore[attr-defined]

    def call(item: T) -> R:
        with jax.enable_x64(x64), jax.default_device(chosen):
            return jax.block_until_ready(function(item)) if wait else function(item)

    return call
