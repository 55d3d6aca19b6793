"""jaxwake and its peers on the same work. Each contest first checks that the answers agree."""

import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import jax
import numpy as np
from numpy.testing import assert_allclose

import jaxwake
from benchmarks import c_kernel, peers
from benchmarks.measure import Timing, in_circle, side_by_side
from benchmarks.searches import LARGE_FARM
from benchmarks.speed.budgets import annealing
from jaxwake.core.wind import WeibullRose
from jaxwake.runtime.devices import workers
from jaxwake.search.build import make_task

_CORES = os.cpu_count() or 1
_COLD = os.environ | {"JAX_ENABLE_COMPILATION_CACHE": "false"}


class Contest(NamedTuple):
    work: str
    ours: Timing
    peer: str
    theirs: Timing
    target: float | None

    @property
    def ratio(self) -> float:
        return self.theirs.median / self.ours.median


def shaken(problem: jaxwake.Problem, population: int) -> np.ndarray:
    assert problem.layout is not None
    return problem.layout + np.random.default_rng(0).normal(0, 50, (population, *problem.layout.shape))


def _in_float64(problem: jaxwake.Problem, layouts: np.ndarray) -> Any:
    with jax.enable_x64(True):
        return jaxwake.aep(problem, layouts)


def on_one_and_all_cores(call: Callable[..., Any], **options: Any) -> list[tuple[Callable[[], Any], int]]:
    return [(partial(call, n_cpu=cores, **options), 1) for cores in (1, _CORES)]


def horns_rev() -> Iterator[Contest]:
    exact, free = jaxwake.load("hornsrev1"), jaxwake.load("hornsrev1", thrust="free")
    layouts = shaken(exact, 256)
    pywake = partial(peers.pywake_hornsrev1().aep, *layouts[0].T, wd=np.arange(360) + 0.5)
    gwh = float(pywake())
    *ours, one, every = side_by_side(
        (partial(jaxwake.aep, exact, layouts[:64]), 64),
        (partial(_in_float64, exact, layouts[0]), 1),
        (partial(jaxwake.aep, free, layouts), 256),
        *on_one_and_all_cores(pywake),
        repeats=7,
    )
    assert_allclose([jaxwake.aep(exact, layouts[:64])[0], _in_float64(exact, layouts[0])], gwh, rtol=1e-5)
    above = float(jaxwake.aep(free, layouts)[0]) / gwh - 1
    assert 0 < above < 0.012
    works = "exact model", "one layout, float64", f"free thrust, which gives {above:.1%} more"
    for work, timing, target in zip(works, ours, (50, 15, 300), strict=True):
        yield Contest(f"`hornsrev1`, {work}", timing, "PyWake", min(one, every), target)


def reference_plant() -> Iterator[Contest]:
    exact, free = jaxwake.load("iea740-10"), jaxwake.load("iea740-10", thrust="free")
    layouts = shaken(exact, 512)
    pywake = partial(peers.pywake_740_10(), layouts[0])
    *ours, one, every = side_by_side(
        (partial(jaxwake.aep, exact, layouts[:64]), 64),
        (partial(jaxwake.aep, free, layouts), len(layouts)),
        *on_one_and_all_cores(pywake),
        repeats=7,
    )
    assert_allclose(jaxwake.aep(exact, layouts[:64])[0], pywake(), rtol=1e-5)
    above = float(jaxwake.aep(free, layouts)[0]) / pywake() - 1
    assert 0 < above < 0.012
    works = "exact model", f"free thrust, which gives {above:.1%} more"
    for work, timing, target in zip(works, ours, (60, 400), strict=True):
        yield Contest(f"`iea740-10`, {work}", timing, "PyWake", min(one, every), target)


def large_farm() -> Iterator[Contest]:
    """Moves in windows against moves that meet every pair in every direction, as a GPU makes them."""
    task = make_task(jaxwake.load("hornsrev1", **LARGE_FARM))
    ours, dense = side_by_side(
        annealing(task),
        annealing(replace(task, model=replace(task.model, farm=task.model.farm.planned(compass=None)))),
        repeats=9,
    )
    yield Contest(
        "An annealing move among 300 turbines, on one core", ours, "the same in all directions", dense, 5
    )


def gradient() -> Iterator[Contest]:
    problem = jaxwake.load("hornsrev1", directions=24).centred()
    layouts, model = shaken(problem, 64), peers.pywake_hornsrev1()
    flow = {"x": layouts[0, :, 0], "y": layouts[0, :, 1], "wd": np.arange(24) * 15 + 7.5}
    pywake = partial(model.aep_gradients, wrt_arg=["x", "y"], **flow)
    both = partial(jax.vmap(jax.value_and_grad(partial(jaxwake.aep, problem))), layouts)
    ours, *theirs = side_by_side((both, len(layouts)), *on_one_and_all_cores(pywake), repeats=3)
    slope = np.transpose(pywake())
    assert_allclose(both()[1][0], slope, atol=2e-3 * np.abs(slope).max())
    yield Contest(
        "`hornsrev1`, value and gradient, 24 directions", ours, "PyWake's autograd", min(theirs), 100
    )


def iea37() -> Iterator[Contest]:
    problem = jaxwake.load("iea37-64")
    layouts = shaken(problem, 8192)
    pywake = partial(peers.pywake_iea37(64).aep, *layouts[0].T, wd=np.arange(16) * 22.5)
    # A call is too short to gain from more processes.
    ours, theirs = side_by_side(
        (partial(jaxwake.aep, problem, layouts), len(layouts)), (lambda: [pywake() for _ in range(50)], 50)
    )
    assert_allclose(jaxwake.aep(problem, layouts)[0], pywake(), rtol=1e-5)
    yield Contest("`iea37-64`", ours, "PyWake", theirs, 100)


def _jensen(name: str, build: Callable[..., Callable[[np.ndarray], float]], rotor: str) -> Iterator[Contest]:
    problem = jaxwake.load("hornsrev1", rotor=rotor)
    layouts, answers = shaken(problem, 64), []
    scorers = [build(problem, cores) for cores in (1, _CORES)]
    ours, *theirs = side_by_side(
        (partial(jaxwake.aep, problem, layouts), len(layouts)),
        *((partial(lambda score: answers.append(score(layouts[0])), score), 1) for score in scorers),
        repeats=2,
    )
    assert_allclose(answers, jaxwake.aep(problem, layouts)[0], rtol=1e-4)
    yield Contest(f"`hornsrev1`, rotor `{rotor}`", ours, name, min(theirs), None)


def floris() -> Iterator[Contest]:
    return _jensen("FLORIS", peers.floris_jensen, "centre")


def foxes() -> Iterator[Contest]:
    return _jensen("FOXES", peers.foxes_jensen, "overlap")


def kusiak() -> Iterator[Contest]:
    for count, radius, population, least in (
        (8, 500, 2**18, None),
        (30, 1500, 2**16, 80),
        (80, 2500, 2**14, 30),
    ):
        problem, layouts = jaxwake.load("kusiak-b", radius=radius), in_circle(population, count, radius)
        assert isinstance(problem.wind, WeibullRose)
        few, work = layouts[: population // 64], f"`kusiak-b`, {count} turbines"
        scorers: list[tuple[Callable[..., Any], np.ndarray]] = [
            (partial(jaxwake.aep, problem), layouts),
            (peers.plain_kusiak(problem.wind), few),
            (peers.plain_kusiak(problem.wind, compiled_in=True), few),
            *([(c_kernel.c_kusiak(problem.wind), layouts)] if c_kernel.compiler() else []),
        ]
        ours, plain, constant, *in_c = side_by_side(
            *((partial(f, xy), len(xy)) for f, xy in scorers), repeats=5
        )
        first, *others = (np.asarray(score(xy))[: len(few)] for score, xy in scorers)
        # A few of so many turbines stand on a wake's very edge, where rounding decides.
        assert all(np.isclose(first, other, rtol=1e-4).mean() > 0.98 for other in others)
        yield Contest(work, ours, "plain `vmap`", plain, 15)
        yield Contest(work, ours, "the same, rose compiled in", constant, None)
        for timing in in_c if least else ():
            yield Contest(work, ours, f"C on one core; we have {workers()}", timing, 0.6)
            yield Contest(f"{work}: the C kernel itself", timing, "plain `vmap`", plain, least)


def _process(*arguments: str, expected: str) -> tuple[Callable[[], Any], int]:
    def run() -> None:
        assert expected in subprocess.check_output([sys.executable, *arguments], text=True, env=_COLD)

    return run, 1


def whole_process() -> Iterator[Contest]:
    ours, theirs = side_by_side(
        _process("-m", "jaxwake", "evaluate", "hornsrev1", expected="662.9344"),
        _process(str(Path(__file__).with_name("pywake_script.py")), expected="662.9344"),
        repeats=3,
    )
    yield Contest("`jaxwake evaluate hornsrev1`, whole process, no cache", ours, "a PyWake script", theirs, 1)


CONTESTS = [
    (horns_rev, "py_wake"),
    (reference_plant, "py_wake"),
    (large_farm, "jax"),
    (gradient, "py_wake"),
    (iea37, "py_wake"),
    (floris, "floris"),
    (foxes, "foxes"),
    (kusiak, "jax"),
    (whole_process, "py_wake"),
]
"""Each with the package that it needs."""
