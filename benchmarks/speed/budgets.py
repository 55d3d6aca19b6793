"""Figures that have no peer: the parts of a search, memory and the time to start."""

import subprocess
import sys
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

import jaxwake
from benchmarks.measure import side_by_side
from jaxwake.search.build import make_task
from jaxwake.search.energy_model import WindTask
from jaxwake_optimizers.methods.auto.lattices import random_layouts
from jaxwake_optimizers.methods.auto.operators import Operators
from jaxwake_optimizers.methods.auto.raster import region_grid

_PEAK = """
import numpy as np, jaxwake
layouts = np.random.default_rng(0).uniform(-1, 1, ({population}, {count}, 2))
layouts *= 250 * {count} ** 0.5
problem = jaxwake.load("{case}").centred()
assert np.isfinite(jaxwake.aep(problem, layouts)).all() and jaxwake.evaluate(problem, layouts[0]).aep_gwh > 0
print(next(line.split()[1] for line in open("/proc/self/status") if line.startswith("VmHWM")))
"""


class Budget(NamedTuple):
    work: str
    value: float
    unit: str
    most: float | None = None


def annealing(task: WindTask) -> tuple[Callable[[], Any], int]:
    """A round of annealing on one core, from a layout that has settled a little; and its moves."""
    operators = Operators(task, float(task.pitch), np.random.default_rng(0))
    visits = operators.visits_per_round
    start = operators.repair(
        random_layouts(task, region_grid(task), operators.random, task.runtime.batch_size)
    )
    start = operators.repair(operators.anneal(start, 1e-3, 1e-3, 5 * task.slots))
    return partial(
        operators.anneal, start, 1e-3, 1e-3, visits
    ), visits * task.model.moves.tries * task.runtime.batch_size


def moves() -> Iterator[Budget]:
    for case, flags in (("kusiak-b", {"count": 30, "radius": 1500}), ("iea37-64", {}), ("hornsrev1", {})):
        task = make_task(jaxwake.load(case, **flags))
        (move,) = side_by_side(annealing(task))
        yield Budget(
            f"Annealing `{case}`, {task.slots} turbines, on one core", 1 / move.median, "moves a second"
        )


def custom_moves() -> Iterator[Budget]:
    def profit(xy: Any, mask: Any, turbine_gwh: Any) -> Any:
        return turbine_gwh.sum() - 2e-4 * (((xy**2).sum(axis=1) + 1) ** 0.5 * mask).sum()

    for case in ("iea37-64", "hornsrev1", "iea740-10"):
        tasks = (make_task(jaxwake.load(case, objective=one)) for one in ("aep", jaxwake.Objective(profit)))
        plain, custom = side_by_side(*map(annealing, tasks))
        work = f"A move on `{case}` with energy less a cable to the middle, over one with `aep`"
        yield Budget(work, custom.median / plain.median, "times", 3)


def memory() -> Iterator[Budget]:
    for work, case, population, count, most in (
        ("1,000,000 layouts of 30, which are 0.48 GB", "kusiak-b", 1_000_000, 30, 1.5),
        ("1,000 turbines, 360 directions, 23 speeds", "hornsrev1", 1, 1000, 2),
    ):
        script = _PEAK.format(case=case, population=population, count=count)
        kilobytes = int(subprocess.check_output([sys.executable, "-c", script]))
        yield Budget(f"Peak memory, {work}", kilobytes * 1024 / 1e9, "GB", most)


def start() -> Iterator[Budget]:
    (timing,) = side_by_side(
        (partial(subprocess.check_output, [sys.executable, "-m", "jaxwake", "--help"]), 1)
    )
    yield Budget("`jaxwake --help`", timing.median, "s", 0.3)


BUDGETS = [moves, custom_moves, start, *([memory] if sys.platform == "linux" else [])]
