"""The engineering wakes against PyWake's, on Horns Rev 1 with a turbulence of 0.07."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import jax
import numpy as np
from numpy.testing import assert_allclose

import jaxwake
from benchmarks.measure import side_by_side
from benchmarks.pywake_wakes import pywake_model
from benchmarks.speed.contests import Contest, on_one_and_all_cores, shaken

_TARGETS = {"park2": 50, "bastankhah": 30, "niayifar": 50, "turbopark": 100}


def _both(wake: str, directions: int, blockage: bool = False) -> tuple[jaxwake.Problem, Any, np.ndarray]:
    from py_wake.examples.data.hornsrev1 import V80, Hornsrev1Site

    rule = "self-similar" if blockage else None
    problem = jaxwake.load("hornsrev1", wake=wake, turbulence=0.07, directions=directions, blockage=rule)
    model = pywake_model(wake, Hornsrev1Site(ti=0.07), V80(), blockage)
    return problem.centred(), model, (np.arange(directions) + 0.5) * 360 / directions


def _energy(wake: str, blockage: bool, target: float) -> Contest:
    problem, model, directions = _both(wake, 360, blockage)
    layouts, answers = shaken(problem, 4 if blockage else 16), []

    def pywake(n_cpu: int) -> None:  # in parts of the rose, or blockage would take more than 8 GB
        parts = {"wd_chunks": 36} if blockage else {}
        answers.append(model.aep(*layouts[0].T, wd=directions, n_cpu=n_cpu, **parts))

    ours, *theirs = side_by_side(
        (partial(jaxwake.aep, problem, layouts), len(layouts)),
        *on_one_and_all_cores(pywake)[blockage:],
        repeats=1 if blockage else 2,
    )
    assert_allclose(answers, jaxwake.aep(problem, layouts)[0], rtol=1e-4)
    return Contest(
        f"`hornsrev1`, `{wake}`" + " with blockage" * blockage, ours, "PyWake", min(theirs), target
    )


def _gradient(wake: str) -> Contest:
    problem, model, directions = _both(wake, 24)
    layouts = shaken(problem, 32)
    x, y = layouts[0].T
    pywake = partial(model.aep_gradients, wrt_arg=["x", "y"], x=x, y=y, wd=directions)
    both = partial(jax.vmap(jax.value_and_grad(partial(jaxwake.aep, problem))), layouts)
    ours, *theirs = side_by_side((both, len(layouts)), *on_one_and_all_cores(pywake), repeats=2)
    slope = np.transpose(pywake())
    assert_allclose(both()[1][0], slope, atol=2e-2 * np.abs(slope).max())
    work = f"`hornsrev1`, `{wake}`, value and gradient, 24 directions"
    return Contest(work, ours, "PyWake's autograd", min(theirs), 50)


def engineering_wakes() -> Iterator[Contest]:
    yield from (_energy(wake, False, target) for wake, target in _TARGETS.items())
    yield from map(_gradient, _TARGETS)
    yield from (_energy(wake, True, 100) for wake in ("park2", "niayifar"))
