"""Timing, and reporting figures against their targets."""

import os
import platform
import statistics
import time
from collections.abc import Callable, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

import jax


def side_by_side(*functions: Callable[[], Any], repeats: int = 5) -> list[float]:
    """Each function's median seconds after a first call. They take turns, so drift hits all alike."""
    times: list[list[float]] = [[] for _ in functions]
    for _ in range(repeats + 1):
        for function, record in zip(functions, times, strict=True):
            time.sleep(0.5)  # the last call may still be giving memory back
            began = time.perf_counter()
            jax.block_until_ready(function())
            record.append(time.perf_counter() - began)
    return [statistics.median(record[1:]) for record in times]


def machine() -> str:
    info = Path("/proc/cpuinfo")
    names = [line for line in info.read_text().splitlines() if "model name" in line] if info.exists() else []
    processor = names[0].split(": ")[1] if names else platform.processor()
    return f"{processor}, {os.cpu_count()} cores, JAX {version('jax')} on {jax.devices()[0].device_kind}"


class Sheet:
    """A Markdown table that is printed row by row and remembers whether every target was met."""

    missed = False

    def __init__(self, *columns: str) -> None:
        print(f"\n{_line(columns)}\n{'|---' * len(columns)}|", flush=True)

    def row(self, *cells: object, met: bool = True) -> None:
        Sheet.missed |= not met
        print(_line(cells) + ("" if met else " MISSED"), flush=True)


def _line(cells: Sequence[object]) -> str:
    return "| " + " | ".join(map(str, cells)) + " |"
