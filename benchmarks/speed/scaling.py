"""How time grows with the population, the turbines and the directions, in both precisions."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import jax
import numpy as np

import jaxwake
from benchmarks.measure import Timing, in_circle, side_by_side


class Curve(NamedTuple):
    axis: str
    work: str
    precision: str
    sizes: tuple[int, ...]
    timings: list[Timing]  # of the whole population if that is the axis, else of one layout
    steepest: float  # the power of the size that time may grow with

    @property
    def power(self) -> float:
        """From the last three sizes, where the fixed cost of a call is small."""
        return float(np.polyfit(np.log(self.sizes[-3:]), np.log([t.median for t in self.timings[-3:]]), 1)[0])


def _timed(precision: str, problem: jaxwake.Problem, population: int, count: int, items: int) -> Timing:
    layouts = (in_circle(population, count, 280 * count**0.5) + problem.origin.astype(precision)).astype(
        precision
    )
    with jax.enable_x64(precision == "float64"):
        return side_by_side((partial(jaxwake.aep, problem, layouts), items), repeats=3, pause=0)[0]


def curves() -> Iterator[Curve]:
    for precision in ("float32", "float64"):
        timed = partial(_timed, precision)
        sizes: tuple[int, ...] = tuple(10**n for n in range(7))
        timings = [timed(jaxwake.load("iea37-16"), size, 16, 1) for size in sizes]
        yield Curve("population", "iea37-16", precision, sizes, timings, 1)
        sizes = (8, 30, 100, 300, 1000)
        timings = [timed(jaxwake.load("hornsrev1"), 2000 // size, size, 2000 // size) for size in sizes]
        yield Curve("turbines", "hornsrev1", precision, sizes, timings, 2)
        sizes = (24, 120, 360, 1080)
        timings = [timed(jaxwake.load("hornsrev1", directions=size), 32, 80, 32) for size in sizes]
        yield Curve("directions", "hornsrev1", precision, sizes, timings, 1)


def plot(measured: list[Curve], title: str, path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(11, 3.6), layout="constrained")
    panels: dict[str, Any] = figure.subplot_mosaic([["population", "turbines", "directions"]])
    for curve in measured:
        median, low, high, _ = np.transpose(curve.timings)
        axes = panels[curve.axis]
        axes.errorbar(curve.sizes, median, [median - low, high - median], marker="o", label=curve.precision)
        axes.set(xscale="log", yscale="log", xlabel=curve.axis, title=curve.work)
        axes.set_ylabel("seconds for all" if curve.axis == "population" else "seconds for a layout")
        axes.legend()
    figure.suptitle(title)
    figure.savefig(path, dpi=80)
