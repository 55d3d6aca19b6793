"""Every wake and method on a GPU, against float64 on the CPU: `pytest -m gpu`."""

from contextlib import contextmanager
from functools import partial

import jax
import numpy as np
import pytest
from pytest import approx

import jaxwake
from jaxwake.core.registry import BLOCKAGES, WAKES
from jaxwake_optimizers.registry import METHODS
from tests.problems import smooth
from tests.support import closest_pair

pytestmark = [pytest.mark.gpu, pytest.mark.slow]

MODELS = [
    *({"wake": name} for name in WAKES),
    {"wake": "jensen", "thrust": "free"},
    *({"wake": "park2", "blockage": name} for name in BLOCKAGES),
]
GRID = np.mgrid[:4, :3].reshape(2, -1).T
# An odd population, from two diameters apart to ten, in float32 so that both sides get the same places.
PITCHES = np.geomspace(200, 800, 37)[:, None, None]
LAYOUTS = np.float32(PITCHES * (GRID + np.random.default_rng(0).uniform(-0.1, 0.1, (37, *GRID.shape))))
ROW = np.float32(np.arange(len(GRID))[:, None] * [240, 3])  # in which each is in the wake of all before it


@contextmanager
def exactly():
    with jax.enable_x64(True), jax.default_device(jax.devices("cpu")[0]):
        yield


def energy(model):
    """Of a new problem each time, so that it keeps nothing that was built for another device."""
    return partial(jaxwake.aep, jaxwake.load("hornsrev1", turbulence=0.07, directions=72, **model).centred())


@pytest.mark.parametrize("model", MODELS, ids=lambda model: "-".join(model.values()))
def test_values_and_gradients(model, on_the_card):
    layouts, few = np.concatenate([LAYOUTS[1:], ROW[None]]), [0, 18, 36]
    within = 3e-4 if "blockage" in model else 1e-4  # float32 has one turn of blockage, and float64 two
    way = np.random.default_rng(1).normal(size=(len(few), *GRID.shape))
    with exactly():
        exact = energy(model)
        gwh = np.asarray(exact(layouts.astype(float)))
        ahead, behind = (
            np.asarray(exact(np.resize(layouts[few] + m * way, layouts.shape)))[:3] for m in (1e-3, -1e-3)
        )
    with on_the_card():
        own = energy(model)
        assert np.asarray(own(layouts)) == approx(gwh, rel=within)
        values, slopes = jax.jit(jax.vmap(jax.value_and_grad(own)))(layouts)
    assert np.asarray(values) == approx(gwh, rel=within)
    slopes = np.asarray(slopes)[few]
    off = (slopes * way).sum(axis=(1, 2)) - (ahead - behind) / 2e-3
    assert np.abs(off / np.linalg.norm(slopes, axis=(1, 2))).max() < 2e-2


@pytest.mark.parametrize("method", METHODS)
def test_a_method_finds_a_feasible_layout_that_beats_chance(method, on_the_card):
    flags = {"radius": 700, "layout": None}
    with on_the_card():
        grid = {"grid": 6} if method in ("greedy", "binary-ga", "grid-ga", "milp", "hybrid") else {}
        settings = {"rank": "net"} if method == "greedy" else {}  # or it would take no notice of wakes
        steps = 3 if method == "auto" else 10
        result = jaxwake.optimize(smooth(**flags | grid), method, iterations=steps, settings=settings)
        by_chance = jaxwake.sample(smooth(**flags), 15)
    if grid:  # whose sites are all far enough apart
        sites, random = smooth(**flags | grid).candidates.points, np.random.default_rng(0)
        by_chance = np.array([random.choice(sites, 6, replace=False) for _ in by_chance])
    assert result.feasible and result.searched
    assert closest_pair(result.layout) >= 260 and np.hypot(*result.layout.T).max() <= 700 + 1e-6
    with exactly():
        own, *others = np.asarray(jaxwake.aep(smooth(**flags), np.concatenate([[result.layout], by_chance])))
    assert result.aep_gwh == approx(own, rel=1e-9) and own > np.median(others)
    if result.history:  # what the card scored in float32
        assert result.history[-1][1] == approx(own, rel=1e-3)
