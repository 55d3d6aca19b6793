"""Gradient refinement."""

import jax
import numpy as np
import optax
import pytest

import jaxwake
from jaxwake.search.build import make_task
from jaxwake_optimizers.design import Design
from tests.support import EXAMPLE, closest_pair

ROW = [(-400, 0), (0, 10), (400, -10)]


def west_wind(**flags):
    return jaxwake.load(
        **{"turbine": "iea37-3.35mw", "wind": [(270, 9, 1)], "radius": 500, "spacing": 200} | flags
    )


@pytest.mark.slow
def test_a_top_hat_wake_is_escaped_although_it_has_no_sideways_gradient():
    problem = west_wind(rotor="centre")
    assert jaxwake.evaluate(problem, ROW[:2]).wake_loss_percent > 30
    result = jaxwake.refine(
        problem, ROW[:2], optax.adam(10.0), iterations=60, settings={"starts": 1, "shake": 0}
    )
    assert result.wake_loss_percent == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("optimizer", [optax.lbfgs(), optax.sgd(0.3)], ids=["lbfgs", "sgd"])
@pytest.mark.slow
def test_any_optax_transformation(optimizer):
    problem = jaxwake.load("iea37-16")
    start = problem.layout * 0.99
    result = jaxwake.refine(problem, start, optimizer, iterations=60, settings={"starts": 2, "shake": 0})
    assert result.feasible
    assert result.gain_percent > 5


@pytest.mark.slow
def test_a_feasible_start_never_gets_worse_and_an_infeasible_one_is_repaired():
    problem, harmful = west_wind(wake="gaussian"), optax.sgd(-50.0)
    kept = jaxwake.refine(problem, ROW, harmful, iterations=5, settings={"starts": 1, "shake": 0})
    assert kept.aep_gwh >= jaxwake.evaluate(problem, ROW).aep_gwh
    assert not kept.warnings
    repaired = jaxwake.refine(
        problem, [(0, 0), (0, 0), (0, 620)], harmful, iterations=5, settings={"starts": 1}
    )
    assert closest_pair(repaired.layout) >= 200
    assert np.hypot(*repaired.layout.T).max() <= 500
    assert "breaks a constraint by 200 m" in repaired.warnings[0]
    assert "moved by up to 1" in repaired.warnings[0]


@pytest.mark.slow
def test_local_thrust_in_a_polygon_with_a_hole():
    result = jaxwake.refine(jaxwake.load(EXAMPLE / "case.yaml", directions=72), iterations=60)
    assert result.feasible
    assert result.gain_percent > 2


@pytest.mark.slow
def test_a_turbine_climbs_a_resource_grid_to_its_windiest_node():
    result = jaxwake.refine(
        jaxwake.load("mittal"), [(230, 260)], iterations=120, settings={"starts": 1, "shake": 0.1}
    )
    assert result.layout[0] == pytest.approx([350, 150], abs=5)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("case", "flags"),
    [
        ("kusiak-b", {}),
        ("mosetti-b", {}),
        pytest.param("mittal", {"thrust": "free", "directions": 12}, marks=pytest.mark.slow),
    ],
)
def test_smoothed_gradients_match_finite_differences_and_stay_finite(case, flags):
    task = make_task(jaxwake.load(case, count=4, **flags))
    layout, steps = (
        np.array([(-170.0, -160), (30, -133), (180, 170), (-75, 90)]),
        1e-3 * np.eye(8).reshape(8, 4, 2),
    )
    awkward = [[(0, 0), (0, 0), (90, 0), (0, 90)], [(250, 250), (-250, 250), (250, 0), (0, 0)]]
    with jax.enable_x64(True):
        task = jax.tree.map(lambda leaf: leaf.astype(float) if leaf.dtype == np.float32 else leaf, task)
        xy = np.concatenate([layout + steps, layout - steps, [layout], awkward])
        total, slope = jax.jit(task.model.smooth_total)(Design(xy, np.ones((19, 4), bool)), 0.7)
    expected = (np.array(total[:8]) - np.array(total[8:16])).reshape(4, 2) / 2e-3
    assert np.abs(expected).max() > 1e-5
    np.testing.assert_allclose(slope[16], expected, atol=1e-4 * np.abs(expected).max())
    assert np.isfinite(slope).all()


def test_an_optimizer_must_be_a_transformation():
    with pytest.raises(jaxwake.InputError, match="optax transformation"):
        jaxwake.refine(jaxwake.load("iea37-16"), optimizer="adam")
