"""How fast this device scores layouts with each wake, and whether its answers are right."""

import time
from collections.abc import Callable, Iterator
from itertools import product
from typing import Any

import jax
import numpy as np

from jaxwake.case.load import load
from jaxwake.core.problem import Problem
from jaxwake.core.registry import WAKES
from jaxwake.engine.aep import aep
from jaxwake.runtime import devices

TOLERANCE = 1e-4
"""The largest relative error of float32 on the device, against float64 on the CPU."""
WORK = "the turbine and wind of Horns Rev 1, on 360 directions"
_TURBINES, _POPULATIONS = (20, 80), (4, 32, 512, 16_384)
_CHECKED, _PITCH_M, _TURBULENCE = 4, 560, 0.07
_LEAST_SECONDS, _MOST_SECONDS = 0.15, 1.5  # of one timing


def measure(on_progress: Callable[[float, str], None]) -> dict[str, Any]:
    problems = {wake: load("hornsrev1", wake=wake, turbulence=_TURBULENCE) for wake in WAKES}
    checks, speeds, work = [], [], list(product(problems, _TURBINES))
    for done, (wake, turbines) in enumerate(work):
        on_progress(done / len(work), f"{wake}, {turbines} turbines")
        speeds += [{"wake": wake, "turbines": turbines} | one for one in _speeds(problems[wake], turbines)]
        if turbines == _TURBINES[-1]:
            error = _error(problems[wake], _layouts(_CHECKED, turbines))
            shown = error if np.isfinite(error) else None
            checks.append({"wake": wake, "error": shown, "agrees": error <= TOLERANCE})
    count = devices.workers() if devices.on_cpu() else len(devices.local_devices())
    machine = {"device": devices.description(), "cores_or_devices": count, "jax": jax.__version__}
    return machine | {"agrees": all(one["agrees"] for one in checks), "checks": checks, "speeds": speeds}


def _layouts(population: int, turbines: int) -> np.ndarray:
    """Square grids, with each turbine moved at random."""
    grid = np.column_stack(np.divmod(np.arange(turbines), round(turbines**0.5)))
    jitter = np.random.default_rng(0).uniform(-0.3, 0.3, (population, turbines, 2))
    return (_PITCH_M * (grid + jitter)).astype(np.float32)


def _error(problem: Problem, layouts: np.ndarray) -> float:
    found = np.asarray(aep(problem, layouts))
    with jax.enable_x64(True), jax.default_device(jax.devices("cpu")[0]):
        return float(np.abs(found / np.asarray(aep(problem, layouts.astype(float))) - 1).max())


def _speeds(problem: Problem, turbines: int) -> Iterator[dict[str, float]]:
    """The speed for ever larger populations, as long as one call takes no more than about a second."""
    rate = np.inf
    for population in _POPULATIONS:
        if population / rate > _MOST_SECONDS * (1 if devices.on_cpu() else 16):  # a GPU may not be full yet
            return
        layouts = _layouts(population, turbines)
        aep(problem, layouts).block_until_ready()  # compiles
        began, calls = time.perf_counter(), 0
        while (seconds := time.perf_counter() - began) < _LEAST_SECONDS:
            aep(problem, layouts).block_until_ready()
            calls += 1
        rate = calls * population / seconds
        yield {"population": population, "layouts_per_second": rate}
