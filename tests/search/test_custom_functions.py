"""A user's objective and constraints in the searches."""

import json

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from pytest import approx

import jaxwake
from jaxwake import Constraint, Objective
from jaxwake.search.build import make_task
from jaxwake_optimizers.design import Design
from tests.support import run_cli

LANE = Constraint(lambda xy, mask, gwh: 300 - jnp.abs(xy[:, 0]), "lane", "m")


def loss(xy, mask, gwh):
    """Lower is better, it is below 0, and it weighs each turbine's energy by its own place."""
    return -1e6 * (gwh * (1 + xy[:, 1] / 5000)).sum()


def load(case="iea37-16", **flags):
    return jaxwake.load(case, **{"count": 6, "objective": Objective(loss, maximize=False, unit="€")} | flags)


def by_hand(problem, layout):
    gwh = np.asarray(jaxwake.aep(problem, layout, per_turbine=True), float)
    return -1e6 * np.sum(gwh * (1 + (layout - problem.origin)[..., 1] / 5000), axis=-1)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["auto", "ga", "aco", "milp"])
def test_a_method_keeps_the_constraint_and_lowers_the_objective_or_refuses(name):
    problem = load(constraints=[LANE], grid=15)
    if name == "milp":
        with pytest.raises(jaxwake.InputError, match=r"method 'milp'.*Use method='auto'"):
            jaxwake.optimize(problem, name, iterations=1)
        return
    result = jaxwake.optimize(problem, name, iterations=4 if name == "auto" else 40)
    assert result.feasible and np.abs(result.layout[:, 0]).min() >= 300
    assert result.objective == approx(by_hand(problem, result.layout), rel=1e-5)
    assert result.history[-1][1] == approx(result.objective, rel=1e-3)
    assert result.objective < np.quantile(by_hand(problem, jaxwake.sample(problem, 64)), 0.05)


@pytest.mark.parametrize(
    "flags",
    [
        {},
        pytest.param({"case": "hornsrev1", "thrust": "free", "radius": 900}, marks=pytest.mark.slow),
        *(
            pytest.param(
                {"case": "mittal", "thrust": "free", "directions": directions, "min_capacity_factor": 0},
                marks=pytest.mark.slow,
            )
            for directions in (120, 12)
        ),
    ],
    ids=["dense", "windows", "resource-grid", "coarse-resource-grid"],
)
def test_moves_score_the_objective_of_the_whole_layout(flags):
    problem, random = load(**flags), np.random.default_rng(0)
    task, (xy, places) = make_task(problem), np.float32(random.uniform(-240, 240, (2, 6, 2)))
    places[-1] = xy[2]

    def totals(task):
        removed = task.model.moves.remove(task.model.moves.cached(Design(xy[None], np.ones((1, 6), bool))), 2)
        return task.model.moves.totals_at(removed, jnp.int32(2), *places.T[..., None], np.ones((6, 1), bool))

    found = (jax.jit(totals)(task)[:, 0] - task.model.merit.offset) / task.model.merit.per_unit
    layouts = np.where(np.arange(6)[:, None] == 2, places[:, None], xy) + problem.origin
    np.testing.assert_allclose(found, by_hand(problem, layouts), rtol=2e-3)


@pytest.mark.slow
def test_the_gradient_goes_through_places_and_energies():
    task = make_task(load())
    layouts = Design(
        np.float32(np.random.default_rng(0).uniform(-600, 600, (1, 6, 2))), np.ones((1, 6), bool)
    )
    found = (
        jax.jit(lambda task: task.model.smooth_total(layouts, jnp.float32(0))[1])(task)[0]
        / task.model.merit.per_unit
    )
    problem = load()
    expected = jax.grad(lambda xy: loss(xy, None, jaxwake.aep(problem, xy, per_turbine=True)))(layouts.xy[0])
    np.testing.assert_allclose(found, expected, atol=1e-3 * np.abs(expected).max())


def test_scores_stay_above_0_and_in_order_however_bad_a_layout_is():
    merit = make_task(load()).model.merit
    xy = np.zeros((5, 6, 2), np.float32) + np.float32([-1e6, -2e4, -5e3, 0, 1e3])[:, None, None]
    scores = np.asarray(jax.vmap(lambda xy: merit.score(xy, jnp.ones(6, bool), jnp.full(6, 25.0)).rank)(xy))
    assert scores[0] > 0 and (np.diff(scores) > 0).all()
    expected = [loss(one, None, np.full(6, 25.0)) for one in xy]
    assert [merit.objective_of(float(score)) for score in scores] == approx(expected, rel=1e-4, abs=1e3)


@pytest.mark.slow
def test_a_search_keeps_a_little_inside_a_constraint():
    enough = Constraint(lambda xy, mask, gwh: 25 - gwh)
    merit, mask = make_task(load(constraints=[LANE, enough])).model.merit, jnp.ones(6, bool)
    for x, gwh, holds in ((300.01, 25.01, True), (300.0001, 25.01, False), (300.01, 25.001, False)):
        assert merit.score(jnp.full((6, 2), x), mask, jnp.full(6, gwh)).feasible == holds


@pytest.mark.slow
@pytest.mark.parametrize(
    "function",
    [
        lambda xy, mask, gwh: jnp.abs(xy[:, 0]) < 900,
        lambda xy, mask, gwh: jnp.maximum(900 - jnp.abs(xy[:, 0]), 0).sum(),
    ],
    ids=["true-or-false", "zero-where-it-holds"],
)
def test_constraints_that_never_fall_below_0(function):
    result = jaxwake.optimize(load(objective="aep", constraints=[Constraint(function)]), iterations=4)
    assert np.abs(result.layout[:, 0]).min() >= 900 and result.wake_loss_percent < 3


@pytest.mark.slow
def test_a_binding_constraint_on_energy_holds_under_local_thrust():
    huddled = Objective(lambda xy, mask, gwh: (xy**2).sum(), maximize=False)
    enough = Constraint(lambda xy, mask, gwh: 8.8 - gwh, "enough", "GWh")
    problem = load("hornsrev1", count=10, radius=2000, objective=huddled, constraints=[enough])
    result = jaxwake.optimize(problem, iterations=25)
    assert 8.8 <= result.turbine_aep_gwh.min() < 8.83


@pytest.mark.slow
def test_a_floor_holds_against_an_objective_that_would_give_up_energy():
    huddled = Objective(lambda xy, mask, gwh: (xy**2).sum(), maximize=False)
    result = jaxwake.optimize(load(objective=huddled, min_capacity_factor=0.9), iterations=6)
    assert 0.9 <= result.capacity_factor < 0.902


@pytest.mark.slow
def test_the_count_follows_the_objective_and_stays_in_its_range():
    def count(price, **flags):
        profit = Objective(lambda xy, mask, gwh: gwh.sum() - price * mask.sum())
        return jaxwake.optimize(load(count=(5, 30), objective=profit, **flags), iterations=4).count

    assert count(40, constraints=[LANE]) == 5 and 8 < count(24) < 25 and count(1) == 30


@pytest.mark.slow
def test_a_constraint_that_nothing_keeps_is_named():
    problem = load(constraints=[LANE, Constraint(lambda xy, mask, gwh: 2000 - xy[:, 0].max(), "east", "m")])
    with pytest.raises(jaxwake.NoFeasibleLayout, match=r"breaks 'east' by 7\d\d m"):
        jaxwake.optimize(problem, "ga", iterations=5)


@pytest.mark.parametrize(
    ("function", "words"),
    [
        (lambda xy, mask, gwh: xy, r"shape \(6, 2\)"),
        (lambda xy, mask, gwh: np.hypot(*xy.T).sum(), "must be able to trace"),
        (lambda xy, mask, gwh: gwh.sum() if xy[0, 0] > 0 else 0.0, "must be able to trace"),
        (lambda xy: xy.sum(), "TypeError"),
        (lambda xy, mask, gwh: None, "failed"),
        (lambda xy, mask, gwh: jnp.sqrt(-gwh.sum()), "NaN"),
    ],
)
@pytest.mark.parametrize("kind", [Objective, Constraint])
def test_a_mistake_is_named(kind, function, words):
    own = kind(function, name="mine")
    with pytest.raises(jaxwake.InputError, match=f"the {kind.__name__.lower()} 'mine'.*{words}"):
        problem = load(objective=own) if kind is Objective else load(constraints=[own])
        jaxwake.evaluate(problem, problem.layout[:6])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("function", "count", "method", "words"),
    [
        (lambda xy, mask, gwh: jnp.sqrt(xy[0, 0]), 6, "auto", "returns NaN"),
        (lambda xy, mask, gwh: (xy**2).sum(), (3, 6), "ga", "unused slots"),
        (lambda xy, mask, gwh: jnp.linalg.norm(xy[:, None] - xy, axis=-1).sum(), 6, "gradient", "is NaN"),
    ],
)
def test_a_mistake_that_only_a_search_meets_stops_a_sweep(function, count, method, words):
    with pytest.raises(jaxwake.InputError, match=f"objective 'mine'.*{words}"):
        jaxwake.sweep(load(count=count, objective=Objective(function, name="mine")), method, iterations=1)


@pytest.mark.slow
def test_a_stored_result_has_names_and_resumes_only_with_the_same_functions(tmp_path):
    def run(width, **options):
        rule = Constraint(lambda xy, mask, gwh: width - jnp.abs(xy[:, 0]), "<b>$lane$")
        return jaxwake.optimize(load(constraints=[rule]), "ga", iterations=5, out=tmp_path, **options)

    first = run(300, resume=True)
    assert "starts from the beginning" in first.warnings[-1]
    stored = json.loads((tmp_path / "result.json").read_text())
    assert (stored["objective_name"], stored["objective_unit"], stored["maximize"]) == ("loss", "€", False)
    assert (
        stored["model"]["constraints"] == ["<b>$lane$"]
        and "<b>$" not in (tmp_path / "report.html").read_text()
    )
    assert np.array_equal(run(300, resume=True).layout, first.layout)
    with pytest.raises(jaxwake.InputError, match="another problem"):
        run(301, resume=True)
    with pytest.raises(jaxwake.InputError, match="add resume=True"):
        run(300)
    assert run_cli("plot", tmp_path).returncode == 0


@pytest.mark.slow
def test_a_checkpoint_of_another_built_in_objective_is_refused(tmp_path):
    jaxwake.optimize(load(objective="aep"), "random", iterations=1, out=tmp_path)
    with pytest.raises(jaxwake.InputError, match="another objective"):
        jaxwake.optimize(load(objective="cost-per-power"), "random", iterations=1, out=tmp_path, resume=True)
