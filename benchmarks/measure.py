"""Timing, and reporting figures against their targets."""

import argparse
import os
import platform
import sys
import time
from collections.abc import Callable, Sequence
from importlib.metadata import version
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

import jax
import numpy as np


class Timing(NamedTuple):
    """Seconds for one item of the work."""

    median: float
    low: float
    high: float
    compiling: float
    """What the first call, of all items, took longer than the others."""

    def __str__(self) -> str:
        scale, unit = next(
            (s, u) for s, u in ((1, "s"), (1e3, "ms"), (1e6, "µs")) if self.median * s >= 1 or s == 1e6
        )
        return f"{self.median * scale:.3g} {unit} ± {50 * (self.high - self.low) / self.median:.0f}%"


def side_by_side(
    *works: tuple[Callable[[], Any], float], repeats: int = 5, pause: float = 0.2
) -> list[Timing]:
    """Time functions, each given with its number of items. They take turns, so drift hits all alike."""
    times: list[list[float]] = [[] for _ in works]
    for _ in range(repeats + 1):
        for (function, _), record in zip(works, times, strict=True):
            time.sleep(pause)  # the last call may still be giving memory back
            began = time.perf_counter()
            jax.block_until_ready(function())
            record.append(time.perf_counter() - began)
    return [
        Timing(median(rest) / items, min(rest) / items, max(rest) / items, max(first - median(rest), 0))
        for (_, items), (first, *rest) in zip(works, times, strict=True)
    ]


def in_circle(population: int, count: int, radius: float) -> np.ndarray:
    """Random float32 layouts."""
    turn, part = np.random.default_rng(0).random((2, population, count), np.float32)
    return (
        radius * np.sqrt(part)[..., None] * np.stack([np.cos(6.2832 * turn), np.sin(6.2832 * turn)], axis=-1)
    )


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


def run_parts(description: str | None, *every: Callable[[], None]) -> None:
    """A benchmark's command line: runs all parts or those named by `--only`, and exits with 1 on a miss."""
    parts = {part.__name__: part for part in every}
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--only", choices=parts, action="append")
    names = parser.parse_args().only or parts
    print(machine())
    for name in names:
        parts[name]()
    sys.exit(int(Sheet.missed))


def _line(cells: Sequence[object]) -> str:
    return "| " + " | ".join(map(str, cells)) + " |"
