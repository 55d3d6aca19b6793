"""Annealing's moves, in windows and on a resource grid, against scoring the whole layout."""

from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxwake
from jaxwake.search.build import make_task
from jaxwake.search.moves import ResourceMoves, WindowMoves
from jaxwake_optimizers.design import Design
from jaxwake_optimizers.methods.auto.operators import Operators
from tests.support import exact_aep

V80 = {"case": "hornsrev1", "thrust": "free", "radius": 600, "spacing": 160, "count": 6}
ELEVEN = [(360 / 11 * sector, 1 + sector % 3, 8 + sector / 4, 2) for sector in range(11)]
TALL = {"diameter": 130, "hub_height": 110, "wind_speed": [3, 12, 25], "power_kw": [0, 3000, 3000], "ct": 0.7}
SHORT = TALL | {"diameter": 80, "hub_height": 70, "ct": 0.8}
PROBLEMS = {
    "plain": V80,
    "two-types-and-neighbours": V80
    | {
        "turbine": [SHORT, TALL],
        "types": [0, 1, 0, 1, 0, 0],
        "fixed": {"layout": [[-700, 0], [0, 800]], "turbine": TALL},
    },
    "resource-grid": {"case": "mittal", "count": 6, "thrust": "free", "directions": 120},
    "coarse-resource-grid": {"case": "mittal", "count": 6, "thrust": "free", "directions": 24},
    "coarse-resource-grid-with-types-and-neighbours": {
        "case": "mittal",
        "count": 6,
        "thrust": "free",
        "directions": 12,
        "turbine": [SHORT | {"diameter": 40}, SHORT | {"diameter": 52, "power_kw": [0, 850, 850]}],
        "types": [0, 1, 0, 1, 0, 0],
        "fixed": {"layout": [[0, 0], [500, 250]], "turbine": SHORT},
    },
    "odd-rose-and-linear": V80 | {"wind": ELEVEN, "superposition": "linear"},
    "gaussian-in-one-speed": {"case": "iea37-16", "count": 6, "directions": 360},
}


@pytest.mark.slow
@pytest.mark.parametrize("name", PROBLEMS)
def test_moves_equal_a_full_evaluation(name):
    problem, random = jaxwake.load(**PROBLEMS[name]), np.random.default_rng(0)
    task = make_task(problem)
    assert isinstance(task.model.moves, ResourceMoves if "coarse" in name else WindowMoves)
    half = 240 if "resource-grid" in name else 600  # in a heap the fitted response is rough
    xy, mask = random.uniform(-half, half, (6, 2)).astype(np.float32), np.ones(6, bool)
    places, on = random.uniform(-half, half, (30, 4, 2)).astype(np.float32), random.random((30, 4)) < 0.8

    def move(cache, turn):  # score four places and staying, and keep the first
        index, place, on = turn
        options = [
            jnp.vstack([new[:, None], old[index]]) for new, old in zip((*place.T, on), cache, strict=False)
        ]
        removed = task.model.moves.remove(cache, index)
        totals = task.model.moves.totals_at(removed, index, *options)
        return task.model.moves.insert(removed, index, *(one[0] for one in options))._replace(
            total=totals[0]
        ), totals[:4, 0]

    def all_moves(start):
        return jax.lax.scan(move, task.model.moves.cached(start), (jnp.arange(30) % 6, places, on))[1]

    found = jax.jit(all_moves)(Design(xy[None], mask[None])) * task.model.unit_kw * problem.hours / 1e6
    layouts, masks = np.empty((30, 4, 6, 2)), np.empty((30, 4, 6), bool)
    for turn in range(30):
        layouts[turn], masks[turn] = xy, mask
        layouts[turn, :, turn % 6], masks[turn, :, turn % 6] = places[turn], on[turn]
        xy, mask = layouts[turn, 0], masks[turn, 0]
    np.testing.assert_allclose(found, exact_aep(problem, layouts + problem.origin, masks), rtol=3e-4)


@pytest.mark.slow
def test_the_search_model_makes_up_for_most_of_free_thrust():
    problem = jaxwake.load("hornsrev1")
    layout = Design((problem.layout - problem.origin)[None], np.ones((1, len(problem.layout)), bool))
    total, exact = (
        jax.jit(lambda task: task.model.total(layout).value[0] * task.model.unit_kw),
        jaxwake.evaluate(problem).mean_power_kw,
    )
    free, corrected = (
        float(total(make_task(one))) / exact - 1
        for one in (jaxwake.load("hornsrev1", thrust="free"), problem)
    )
    assert free > 0.007 and abs(corrected) < 0.4 * free


@pytest.mark.slow
def test_annealing_keeps_a_floor_that_its_own_model_would_miss():
    """That model is made 3% high here, which is worth several turbines."""
    problem = jaxwake.load("hornsrev1", radius=700, count=(5, 30), spacing=200, min_capacity_factor=0.49)
    task = make_task(problem)
    surrogate = task.model.surrogate
    table = surrogate.plan.power_table
    high = surrogate.planned(power_table=replace(table, coefficients=table.coefficients * 1.03))
    operators = Operators(
        replace(task, model=replace(task.model, surrogate=high)), 300.0, np.random.default_rng(0)
    )
    batch = operators.repair(
        Design(operators.random.uniform(-450, 450, (1, 30, 2)).astype(np.float32), np.arange(30)[None] < 8)
    )
    for _ in range(12):
        batch = operators.repair(operators.anneal(batch, 1e-3, 1e-4, 300))
    report = jaxwake.evaluate(problem, batch.layouts.xy[batch.layouts.mask] + problem.origin)
    assert report.feasible and 0.49 <= report.capacity_factor < 0.495 and report.count > 8
