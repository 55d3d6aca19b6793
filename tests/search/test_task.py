"""The task that the optimizers see, against the exact model."""

from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxwake
from jaxwake.engine.build import full_farm
from jaxwake.runtime.numerics import astype
from jaxwake.search.build import make_task
from jaxwake_optimizers.design import Design
from jaxwake_optimizers.operators import keys
from tests.support import closest_pair, exact_aep, slow_where

V80 = {"case": "hornsrev1", "directions": 24, "thrust": "free", "radius": 600, "spacing": 160, "count": 6}
PROBLEMS = {
    "overlap": V80,
    "linear": V80 | {"superposition": "linear"},
    "max": V80 | {"superposition": "max"},
    "sector": V80 | {"rotor": "sector"},
    "gaussian-with-ct-curve": V80 | {"wake": "gaussian", "count": (1, 6), "min_capacity_factor": 1e-3},
    "two-types": V80 | {"turbine": ["v80", "iea37-3.35mw"], "types": [0, 1, 0, 1, 0, 0]},
    "floor-on-a-resource-grid": {"case": "mittal", "count": (1, 6), "min_capacity_factor": 1e-3},
    "cone": {"case": "eroglu-b", "count": 6},
}


@pytest.mark.parametrize("name", slow_where(lambda name: name not in ("overlap", "max", "cone"), PROBLEMS))
def test_moves_from_stored_sums_equal_a_full_evaluation(name):
    problem = jaxwake.load(**PROBLEMS[name])
    task, random = make_task(problem), np.random.default_rng(0)
    if problem.types:  # the search's own model of several types is approximate, and has a test below
        farm = jax.device_put(astype(full_farm(problem), "float32"))
        task = replace(task, model=replace(task.model, farm=farm))
    xy, mask = random.uniform(-400, 400, (6, 2)).astype(np.float32), np.ones(6, bool)
    places = random.uniform(-400, 400, (40, 5, 2)).astype(np.float32)
    on = random.random((40, 5)) < 0.8

    def move(cache, turn):  # score five candidates, and keep the first
        index, place, on = turn
        removed = task.model.exact_moves.remove(cache, index)
        scores = task.model.exact_moves.insert(removed, index, *place.T, on).total
        return task.model.exact_moves.insert(removed, index, *place[:1].T, on[:1]), scores

    def all_moves(start):
        return jax.lax.scan(move, task.model.exact_moves.cached(start), (jnp.arange(40) % 6, places, on))[1]

    found = jax.jit(all_moves)(Design(xy[None], mask[None])) * task.model.unit_kw * problem.hours / 1e6
    layouts, masks = np.empty((40, 5, 6, 2)), np.empty((40, 5, 6), bool)
    for turn in range(40):
        layouts[turn], masks[turn] = xy, mask
        layouts[turn, :, turn % 6], masks[turn, :, turn % 6] = places[turn], on[turn]
        xy, mask = layouts[turn, 0], masks[turn, 0]
    np.testing.assert_allclose(found, exact_aep(problem, layouts + problem.origin, masks), rtol=3e-4)


@pytest.mark.slow
def test_the_search_model_of_unlike_thrust_curves_is_within_one_percent_at_3d():
    problem = jaxwake.load(**PROBLEMS["two-types"] | {"radius": 900, "spacing": "3D"})
    task = make_task(problem)
    layouts = jax.jit(lambda: task.sample(keys.key(0), 64))()
    found = jax.jit(task.model.total)(layouts).value * task.model.unit_kw * problem.hours / 1e6
    np.testing.assert_allclose(found, exact_aep(problem, layouts.xy), rtol=0.01)


@pytest.mark.slow
@pytest.mark.parametrize(("flags", "bound"), [({}, 0.009), ({"wake": "gaussian", "thrust": "free"}, 0.001)])
def test_the_search_model_stays_near_the_problems_own(flags, bound):
    problem = jaxwake.load("hornsrev1", **flags)
    task = make_task(problem)
    total = jax.jit(task.model.total)(Design((problem.layout - problem.origin)[None], np.ones((1, 80), bool)))
    assert float(total.value[0] * task.model.unit_kw) == pytest.approx(
        jaxwake.evaluate(problem).mean_power_kw, rel=bound
    )


def test_losses_are_each_turbines_share():
    problem = jaxwake.load("iea37-16")
    task, report = make_task(problem), jaxwake.evaluate(problem)
    losses = jax.jit(lambda layouts: task.model.exact_moves.cached(layouts).losses.T)(
        Design(problem.layout[None], np.ones((1, 16), bool))
    )
    assert losses[0] == pytest.approx(1 - report.turbine_aep_gwh / report.turbine_gross_aep_gwh, abs=1e-5)


def test_repair_mends_any_layout_and_leaves_a_feasible_one():
    problem = jaxwake.load("iea37-cs4", count=30)
    task = make_task(problem)
    repair = jax.jit(lambda xy: task.repair(keys.key(0), Design(xy, jnp.ones((3, 30), bool))).xy)
    broken = np.array(
        [np.zeros((30, 2)), np.full((30, 2), 1e5), np.random.default_rng(0).normal(0, 300, (30, 2))]
    )
    repaired = repair(broken.astype(np.float32))
    for layout in np.array(repaired, float) + problem.origin:
        assert problem.site.breach_m(layout).max() == 0
        assert closest_pair(layout) >= 396
    np.testing.assert_allclose(repair(repaired), repaired, atol=2e-3)


@pytest.mark.slow
def test_a_changed_choice_gives_that_types_energy_through_take_repair_and_moves():
    xy = np.float32([(-500, 0), (0, 30), (500, -20), (0, 450)])
    flags = V80 | {"turbine": ["v80", "iea37-3.35mw"], "count": 4, "layout": xy}
    choices = [[0, 1, 0, 1], [1, 1, 1, 0], [0, 0, 1, 0]]
    problem = jaxwake.load(**flags, types=choices[0])
    task = make_task(problem)
    farm = jax.device_put(astype(full_farm(problem), "float32"))
    task = replace(task, model=replace(task.model, farm=farm))
    designs = Design(
        np.stack([xy - problem.origin] * 3).astype(np.float32), np.ones((3, 4), bool), np.array(choices)
    )

    @jax.jit
    def scores(designs):
        repaired = task.repair(keys.key(0), designs.take(np.array([2, 1, 0])))
        return task.feasible_score(repaired), task.model.exact_moves.cached(repaired).total

    expected = [jaxwake.evaluate(jaxwake.load(**flags, types=types)).mean_power_kw for types in choices[::-1]]
    assert len(set(expected)) == 3
    for found in scores(designs):
        np.testing.assert_allclose(found * task.model.unit_kw, expected, rtol=3e-4)
