"""The whole benchmark. This process stays on the CPU, so that each measurement has the card to itself."""

import contextlib
import json
import os
import platform
import re
import subprocess
import sys
from collections.abc import Callable, Iterator
from dataclasses import asdict
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any, get_args

import jax
import numpy as np

from jaxwake.case.load import load
from jaxwake.core.errors import NO_GPU, InputError
from jaxwake.core.problem import Problem
from jaxwake.runtime import cores
from jaxwake.sweeps.benchmark import works
from jaxwake.sweeps.benchmark.record import TOLERANCES, Benchmark, Order, Runner, Speed, Work

_ON_A_GPU, _FOR_A_CORE = 4096, 32  # layouts, unless the user says how many
_MOST_POSITIONS = 10**8  # of turbines in a population: 0.8 GB
_WITH_BLOCKAGE = 3e-4  # of which float32 has one turn, and float64 two
_SAME_MODEL = 1e-3  # if PyWake's energy is further off, its model is another


class _Crashed(Exception):
    """With the last line that the process wrote."""


def measure(
    case: str,
    flag_sets: list[dict[str, object]],
    device: str | None,
    population: int | None,
    seconds: float,
    on_progress: Callable[[float, str], None],
) -> Benchmark:
    """Each set of flags makes a problem of the case. `seconds` are for all the timing, without compiling."""
    problems = [load(case, **flags) for flags in flag_sets]
    turbines = works.layouts(problems[0], 1).shape[1]
    most = _MOST_POSITIONS // turbines
    if population is not None and not 1 <= population <= most:
        raise InputError(f"--population must be from 1 to {most:,} for this case, not {population}.")
    if not 0 < seconds < np.inf:
        raise InputError(f"--time-limit must be a number of seconds above 0, not {seconds:g}.")
    found = Benchmark(
        case=problems[0].name,
        turbines=turbines,
        directions=problems[0].direction_count,
        processor=_processor(),
        cores=cores.usable(),
        cards=_cards(device),
        versions=_versions(),
    )
    each = [*_measurements(found, population)]
    share, done = seconds / (len(each) * len(problems)), 0
    for problem, flags in zip(problems, flag_sets, strict=True):
        for work, on, size in each:
            on_progress(done / (len(each) * len(problems)), f"{problem.wake.name}, {work}, {on}")
            _add(found, problem, Order(case, flags, work, on, size, share))
            done += 1
    return found


def _measurements(machine: Benchmark, population: int | None) -> Iterator[tuple[Work, Runner, int]]:
    fills_cpu = _FOR_A_CORE * machine.cores
    for work in get_args(Work):
        if machine.cards:  # what fills a card would take the processor beside it far too long
            yield work, "gpu", population or _ON_A_GPU * len(machine.cards)
            yield work, "cpu", min(population or fills_cpu, fills_cpu)
        else:
            yield work, "cpu", population or fills_cpu
        if work == "values" and "py_wake" in machine.versions:
            yield work, "pywake", 1


def _add(found: Benchmark, problem: Problem, order: Order) -> None:
    wake, is_ours = problem.wake.name, order.on != "pywake"
    label = f"{wake}, {order.work} on the {order.on}" if is_ours else f"{wake} by PyWake"
    try:
        answer = _in_new_process(order.on, json.dumps(asdict(order)))
    except _Crashed as crash:
        (found.failures if is_ours else found.left_out).append(f"{label}: it crashed ({crash}).")
        return
    if "left_out" in answer:
        found.left_out.append(f"{label}: {answer['left_out']}")
        return
    error, agrees = None, None
    if answer["answers"] is not None:
        error = relative_error(problem, order.work, order.population, np.array(answer["answers"]))
        most = max(TOLERANCES[order.work], _WITH_BLOCKAGE if problem.blockage else 0)
        agrees = error <= (most if is_ours else _SAME_MODEL)
        if not agrees and not is_ours:
            found.left_out.append(f"{label}: its nearest model is another, with an energy {error:.1%} off.")
            return
        if not agrees:
            found.failures.append(
                f"{label}: they are {error:.1e} off those in float64, and {most:g} is allowed."
            )
    found.speeds.append(
        Speed(
            wake=wake,
            work=order.work,
            on=order.on,
            population=answer["population"],
            per_second=float(np.median(answer["rates"])),
            lowest=min(answer["rates"]),
            highest=max(answer["rates"]),
            samples=len(answer["rates"]),
            compile_seconds=answer["compile_seconds"],
            peak_bytes=answer["peak_bytes"],
            error=error if error is not None and np.isfinite(error) else None,
            agrees=agrees,
        )
    )


def relative_error(problem: Problem, work: Work, population: int, answers: np.ndarray) -> float:
    """The worst of the checked layouts, against float64 on the CPU.

    A gradient jumps where a speed meets a corner of the power curve, so a few turbines' may rightly differ.
    Its error is therefore the turbines' upper quartile, over their root mean square gradient.
    """
    xy = works.layouts(problem, population)[works.checked(population)].astype(float)
    with jax.enable_x64(True), jax.default_device(jax.devices("cpu")[0]):
        exact = np.asarray(works.scorer(problem, work)(xy))
    shape = (len(xy), -1, 2 if work == "gradients" else 1)
    off, size = (np.linalg.norm(np.reshape(one, shape), axis=2) for one in (answers - exact, exact))
    return float((np.quantile(off, 0.75, axis=1) / np.sqrt((size**2).mean(axis=1)).clip(min=1e-30)).max())


def _in_new_process(on: Runner, *arguments: str) -> Any:
    settings = {
        "JAX_ENABLE_COMPILATION_CACHE": "false",
        "PYTHONPATH": os.pathsep.join(filter(None, sys.path)),
    }
    settings |= {} if on == "gpu" else {"JAX_PLATFORMS": "cpu"}
    command = [sys.executable, "-P", "-m", f"{__package__}.worker", *arguments]
    done = subprocess.run(
        command, capture_output=True, text=True, errors="replace", env=os.environ | settings
    )
    if done.returncode:
        raise _Crashed([f"status {done.returncode}", *done.stderr.splitlines()][-1][:200])
    return json.loads(done.stdout.splitlines()[-1])


def _cards(device: str | None) -> list[str]:
    try:
        cards = [] if device == "cpu" else _in_new_process("gpu")
    except _Crashed as crash:
        raise InputError(
            f"JAX fails to list its devices ({crash}). Mend that, or add --device cpu."
        ) from None
    if device == "gpu" and not cards:
        raise InputError(NO_GPU)
    return cards


def _processor() -> str:
    with contextlib.suppress(OSError):
        if named := re.search(r"model name\s*: (.+)", Path("/proc/cpuinfo").read_text()):
            return named[1]
    return platform.processor() or platform.machine()


def _versions() -> dict[str, str]:
    found = {}
    for name in ("jax", "jaxlib", "py_wake"):
        with contextlib.suppress(PackageNotFoundError):
            found[name] = version(name)
    return found
