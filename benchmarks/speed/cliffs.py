"""How much longer each input takes than plain Horns Rev 1, for as many pairs, directions and speeds."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import jax
import numpy as np

import jaxwake
from benchmarks.measure import side_by_side
from benchmarks.speed.budgets import annealing
from benchmarks.speed.inputs import LIKE_PLAIN, variants
from jaxwake.engine.build import exact_farm
from jaxwake.search.build import make_task

WORKS = "`aep`", "Its gradient", "A move", "`aep` with free thrust"


class Row(NamedTuple):
    name: str
    ratios: list[float]  # for each of `WORKS`
    most: float

    @property
    def met(self) -> bool:
        """Free thrust has no target. Nor has the gradient of the harder inputs."""
        energy, gradient, move, _ = self.ratios
        return max(energy, move, gradient if self.most == LIKE_PLAIN else 0) <= self.most


def _works(flags: dict[str, Any]) -> list[tuple[Callable[[], Any], float]]:
    """Each of `WORKS`, with the flow cases in it."""
    problem, free = (jaxwake.load("hornsrev1", **flags, thrust=one).centred() for one in ("local", "free"))
    assert problem.layout is not None
    layouts = problem.layout + np.random.default_rng(0).normal(0, 50, (512, *problem.layout.shape))
    directions, speeds = problem.direction_count, len(exact_farm(problem).speeds)
    gradient = jax.vmap(jax.grad(partial(jaxwake.aep, problem)))
    anneal, moves = annealing(make_task(problem))
    return [
        (partial(jaxwake.aep, problem, layouts[:64]), directions * speeds),
        (partial(gradient, layouts[:4]), directions * speeds),
        (anneal, directions * moves),
        (partial(jaxwake.aep, free, layouts), directions),
    ]


def rows(names: str = "") -> Iterator[Row]:
    plain = _works({})
    with TemporaryDirectory() as folder:
        for name, (flags, most) in variants(Path(folder)).items():
            if names in name:
                timings = [
                    side_by_side(*both, repeats=7, pause=0) for both in zip(_works(flags), plain, strict=True)
                ]
                yield Row(name, [own.median / other.median for own, other in timings], most)
