"""One measurement as a program of its own: an `Order` as its argument, and a line of JSON out.

In a new process with no cache, the time to compile and the peak of memory are that work's alone.
"""

import contextlib
import json
import sys
import time
from collections.abc import Callable
from pathlib import Path

import jax

from jaxwake.case.load import load
from jaxwake.core.errors import InputError
from jaxwake.runtime import devices
from jaxwake.sweeps import compiling
from jaxwake.sweeps.benchmark import pywake, works
from jaxwake.sweeps.benchmark.record import Order

_SAMPLES, _FEWEST_SAMPLES = 7, 3


def rates(repeat: Callable[[int], int], seconds: float) -> list[float]:
    """Items a second in each of several samples, which take about so many seconds in all."""
    found, times, end = list[float](), 1, time.perf_counter() + seconds
    while len(found) < _FEWEST_SAMPLES or time.perf_counter() < end:
        began, items = time.perf_counter(), repeat(times)
        elapsed = time.perf_counter() - began
        if elapsed >= seconds / _SAMPLES / 2:
            found.append(items / elapsed)
        else:  # too short to count
            times = max(2 * times, int(times * seconds / _SAMPLES / max(elapsed, 1e-6)))
    return found


def peak_bytes() -> int | None:
    if not devices.on_cpu():
        return max((card.memory_stats() or {}).get("peak_bytes_in_use", 0) for card in jax.devices()) or None
    with contextlib.suppress(OSError):  # unlike `getrusage`, this has nothing of the parent's
        status = dict(line.split(":", 1) for line in Path("/proc/self/status").read_text().splitlines())
        return 1024 * int(status["VmHWM"].split()[0]) if "VmHWM" in status else None
    return None


def measured(order: Order) -> dict[str, object]:
    problem = load(order.case, **order.flags)
    try:
        with compiling.watched() as spans:
            is_ours = order.on != "pywake"
            work = (
                works.prepared(problem, order.work, order.population) if is_ours else pywake.prepared(problem)
            )
    except InputError as error:
        return {"left_out": str(error)}
    return {
        "population": work.population,
        "rates": rates(work.repeat, order.seconds),
        "compile_seconds": compiling.covered(spans),
        "peak_bytes": peak_bytes(),
        "answers": None if work.answers is None else work.answers.tolist(),
    }


def cards() -> list[str]:
    return [] if devices.on_cpu() else [card.device_kind for card in devices.local_devices()]


if __name__ == "__main__":
    print(json.dumps(measured(Order(**json.loads(sys.argv[1]))) if sys.argv[1:] else cards()))
