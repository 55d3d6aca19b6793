"""The work that is timed. Each kind is prepared once, and can then be repeated any number of times."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import jax
import numpy as np

from jaxwake.core.errors import InputError
from jaxwake.core.problem import Problem
from jaxwake.engine.aep import aep
from jaxwake.search.checks import setting_errors_as_ours
from jaxwake.search.runtime import on_all_devices
from jaxwake.search.setup import Setup
from jaxwake.sweeps.benchmark.record import Work
from jaxwake_optimizers.methods.auto.lattices import random_layouts
from jaxwake_optimizers.methods.auto.operators import Operators
from jaxwake_optimizers.methods.auto.raster import region_grid
from jaxwake_optimizers.parts import InParts
from jaxwake_optimizers.registry import DEFAULT, choose
from jaxwake_optimizers.run import driver

_CHECKED = 3  # layouts, from the first of a population to the last
_SHAKEN = 0.2  # of the pitch of a grid, or of the spacing in the case's layout
_TEMPERATURE = 1e-3


class Prepared(NamedTuple):
    repeat: Callable[[int], int]
    """Does the work so many times, waits for it, and returns the number of items."""
    population: int
    answers: np.ndarray | None = None
    """For the layouts of `checked`, by the same compiled program."""


def layouts(problem: Problem, population: int) -> np.ndarray:
    """[M, N, 2] of float32 about the origin: the case's layout or else a grid, with each turbine shaken."""
    if problem.layout is not None:
        plain, pitch = problem.layout - problem.origin, max(problem.spacing_m, problem.turbines[0].diameter_m)
    elif problem.site is not None and problem.count is not None:
        count = problem.count[1]
        pitch = (problem.site.area.area / count) ** 0.5
        plain = pitch * np.column_stack(np.divmod(np.arange(count), np.ceil(count**0.5)))
        plain -= plain.mean(axis=0)
    else:
        raise InputError("--case needs a layout, or a site and a count. Add them to it.")
    shifts = np.random.default_rng(0).random((population, *plain.shape), np.float32) - 0.5
    return plain.astype(np.float32) + np.float32(2 * _SHAKEN * pitch) * shifts


def checked(population: int) -> np.ndarray:
    """The indices of the layouts whose answers are checked."""
    return np.unique(np.linspace(0, population - 1, _CHECKED).astype(int))


def scorer(problem: Problem, work: Work) -> Callable[[np.ndarray], jax.Array]:
    """From layouts about the origin to their energies or gradients, as the manual tells users to."""
    energy = partial(aep, problem.centred())
    return jax.vmap(jax.grad(energy)) if work == "gradients" else energy


def prepared(problem: Problem, work: Work, population: int) -> Prepared:
    if work in ("values", "gradients"):
        return _scoring(scorer(problem, work), layouts(problem, population))
    with setting_errors_as_ours():
        return _annealing(problem) if work == "annealing" else _generations(problem, work, population)


def _scoring(score: Callable[[np.ndarray], jax.Array], xy: np.ndarray) -> Prepared:
    def repeat(times: int) -> int:
        for _ in range(times):
            score(xy).block_until_ready()
        return times * len(xy)

    return Prepared(repeat, len(xy), np.asarray(score(xy))[checked(len(xy))])


def _generations(problem: Problem, name: str, population: int) -> Prepared:
    """Whole generations of one run, with selection and repair, through the driver of every search."""
    method = choose(name, {"population": population})
    task = Setup.of(problem, method).task
    task = on_all_devices(task) if task.runtime.devices > 1 else task
    method = method.for_cores(task) if isinstance(method, InParts) else method
    latest: list[driver.Position] = []

    def keep(position: driver.Position) -> None:
        latest[:] = [position]

    def repeat(times: int) -> int:
        start = latest[0] if latest else None
        done = int(start.now.iterations) if start else 0
        outcome = driver.run(task, method, iterations=done + times, start=start, keep=keep)
        return (outcome.iterations - done) * population

    repeat(2)
    return Prepared(repeat, population)


def _annealing(problem: Problem) -> Prepared:
    """Sweeps over the turbines by the chains of `auto`, on all cores."""
    task = Setup.of(problem, choose(DEFAULT, {})).task
    if task.limits.patterns:
        raise InputError("turbines in rows are annealed within each pattern, which this does not time.")
    grid = region_grid(task)
    pitch = (grid.area / task.slots) ** 0.5
    jobs = [Operators(task, pitch, np.random.default_rng(seed)) for seed in range(task.runtime.workers)]
    start = jobs[0].repair(random_layouts(task, grid, jobs[0].random, jobs[0].size))
    start = jobs[0].repair(jobs[0].anneal(start, _TEMPERATURE, _TEMPERATURE, task.slots))

    def repeat(times: int) -> int:
        before = sum(job.evaluations for job in jobs)
        task.runtime.map(lambda job: job.anneal(start, _TEMPERATURE, _TEMPERATURE, times * task.slots), jobs)
        return sum(job.evaluations for job in jobs) - before

    return Prepared(repeat, len(jobs) * jobs[0].size)
