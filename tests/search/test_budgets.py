"""A budget of evaluations, the histories, and sharing a population among cores."""

import jax
import numpy as np
import pytest

import jaxwake
from jaxwake.search.build import make_task
from jaxwake.search.setup import Setup
from jaxwake_optimizers.feasibility import spacing
from jaxwake_optimizers.registry import choose
from jaxwake_optimizers.run import driver, positions
from tests.optimizers.toy import charges
from tests.problems import plain
from tests.support import read_table

PROBLEM = plain()


@pytest.mark.slow
@pytest.mark.parametrize("name", ["auto", "bbo"])
def test_a_method_stops_within_a_step_of_its_evaluations(name):
    result = jaxwake.optimize(PROBLEM, name, evaluations=3000)
    assert result.stopped_by == "evaluations" and result.evaluations >= 3000
    assert result.history_evaluations[-1] == result.evaluations
    assert np.diff(result.history_seconds).min(initial=0) >= 0 < result.history_seconds[-1] <= result.seconds
    if name != "auto":  # whose steps follow from the budget
        assert jaxwake.optimize(PROBLEM, name, iterations=result.iterations - 1).evaluations < 3000


@pytest.mark.slow
def test_auto_cuts_its_rounds_to_the_budget_and_repeats():
    one, other = (jaxwake.optimize(PROBLEM, evaluations=20_000) for _ in range(2))
    assert 20_000 <= one.evaluations <= 20_001
    assert (one.layout == other.layout).all()


def test_bad_evaluations():
    with pytest.raises(jaxwake.InputError, match="evaluations must be a whole number"):
        jaxwake.optimize(PROBLEM, evaluations=0)


def test_a_population_is_no_layout():
    with pytest.raises(jaxwake.InputError, match="aep"):
        jaxwake.evaluate(PROBLEM, np.zeros((3, 16, 2)))


@pytest.mark.slow
def test_a_sweep_warns_of_unequal_budgets_and_keeps_every_history(tmp_path):
    unequal = jaxwake.sweep(PROBLEM, ["ga", "aco"], seeds=3, iterations=10)
    assert "ga 550" in unequal.warnings[0] and "evaluations" in unequal.warnings[0]
    equal = jaxwake.sweep(PROBLEM, ["ga", "aco"], seeds=3, evaluations=4000, out=tmp_path, batch_size=3)
    assert not equal.warnings and equal.summary.evaluations.between(4000, 4200).all()
    last = equal.history.groupby("run").last()
    assert last.evaluations.tolist() == equal.runs.evaluations.tolist()
    assert last.objective.tolist() == pytest.approx(equal.runs.objective.tolist(), rel=2e-3)
    own = equal.history[equal.history.method == "ga"]
    assert (own.evaluations == 50 * (own.iteration + 1)).all()
    assert len(read_table(tmp_path / "history.csv")) == len(equal.history)
    assert "single move both count" in (tmp_path / "report.html").read_text()
    lines = jaxwake.plots.progress(equal).lines
    assert lines[0].get_ydata()[-1] == last.objective[last.method == "ga"].median()
    with pytest.raises(jaxwake.InputError, match="another evaluations"):
        jaxwake.sweep(PROBLEM, ["ga", "aco"], seeds=3, evaluations=5000, out=tmp_path, resume=True)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "settings"), [("bbo", {"population": 1100}), ("gradient", {})])
def test_the_cores_change_no_result(name, settings, monkeypatch, optimized):
    """Unoptimized programs round differently from one size of batch to the next."""
    problem, method, found = jaxwake.load("kusiak-b", count=30, radius=1500), choose(name, settings), []
    assert method.worthwhile_parts(Setup.of(problem, method).task, settings.get("population", 64)) > 1
    for threads in "1", "3":
        monkeypatch.setenv("JAXWAKE_THREADS", threads)
        found.append(jaxwake.optimize(problem, name, iterations=8, settings=settings))
    assert found[0].history == found[1].history and (found[0].layout == found[1].layout).all()
    assert found[0].history[-1][1] > found[0].history[0][1]


@pytest.mark.slow
@pytest.mark.parametrize("budget", [{"iterations": 45}, {"evaluations": 6000}])
def test_starts_that_go_on_alone_end_as_if_joined_after_every_step(budget, monkeypatch):
    method = choose("gradient", {"cycle_steps": 19, "starts": 70})
    task = Setup.of(jaxwake.load("kusiak-b", count=30, radius=1500), method).task
    found = []
    for chunk_seconds in 0, 100:
        monkeypatch.setattr(driver, "CHUNK_SECONDS", chunk_seconds)
        found.append(driver.run(task, method, **budget))
    stepwise, alone = found
    assert method.cut(task, alone.state)[0] > 1 < method.steps_apart(task, alone.state)
    assert (alone.iterations, alone.evaluations) == (stepwise.iterations, stepwise.evaluations)
    assert np.array_equal(alone.history[:, :3], stepwise.history[:, :3])
    assert jax.tree.all(jax.tree.map(np.array_equal, alone.state, stepwise.state))


@pytest.mark.slow
def test_a_repair_in_blocks_mends_every_layout_and_moves_no_feasible_one():
    problem = jaxwake.load("kusiak-b", count=12, radius=750)
    layouts = np.random.default_rng(0).uniform(-500, 500, (333, 12, 2))
    layouts[::3], layouts[1] = (
        0.999 * 700 * np.exp(2j * np.pi * np.arange(12) / 12).view(float).reshape(12, 2),
        0,
    )
    mended = np.asarray(jaxwake.repair(problem, layouts))
    apart = np.linalg.norm(mended[:, :, None] - mended[:, None], axis=-1) + 1e9 * np.eye(12)
    assert apart.min() >= 308 and np.linalg.norm(mended, axis=-1).max() <= 750
    assert mended[::3] == pytest.approx(layouts[::3], abs=1e-3)


@pytest.mark.slow
def test_a_free_repair_opens_chains_on_the_outline_in_fewer_pushes():
    task = make_task(jaxwake.load("kusiak-b", count=30, radius=1500))
    turns = np.random.default_rng(0).uniform(0, 2 * np.pi, (30, 64))
    x, y, mask = np.float32(1499 * np.cos(turns)), np.float32(1499 * np.sin(turns)), np.ones((30, 64), bool)
    near, free = (spacing.repair(task, jax.random.key(0), x, y, mask, freely=one) for one in (False, True))
    points = np.asarray(free.x + 1j * free.y)
    assert (abs(points[:, None] - points) + 1e9 * np.eye(30)[..., None]).min() >= 308
    assert abs(points).max() <= 1500 and free.step < near.step


@pytest.mark.slow
def test_a_descent_that_filled_more_cores_resumes():
    task, method, kept = charges(), choose("gradient", {}), []
    driver.run(task, method.for_candidates(48), iterations=2, keep=kept.append)
    stored = positions.from_plain(task, method, positions.as_plain(method, kept[-1]))
    assert driver.run(task, method, iterations=3, start=stored).evaluations == 48 + 3 * 2 * 48


@pytest.mark.slow
def test_a_node_limit_is_not_convergence():
    result = jaxwake.optimize(
        jaxwake.load("yousefbeigi", grid=10), "milp", iterations=1, settings={"nodes": 1}
    )
    assert result.details["gap_percent"] > 1 and result.stopped_by == "node-limit"
