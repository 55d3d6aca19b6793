"""A report's figures and the choice among finalists, against sums by hand."""

import numpy as np
import pytest
from pytest import approx

import jaxwake
from jaxwake.assessment.stream import score_stream
from jaxwake.core.fingerprint import fingerprint
from jaxwake.methods import Layouts
from jaxwake.search.setup import Setup
from jaxwake_optimizers.registry import choose
from jaxwake_optimizers.run.steps import Outcome

STEADY = {"direction": 0, "wind_speed": 15, "as_published": True}
BIG = {"diameter": 80, "hub_height": 70, "wind_speed": [0, 30], "power_kw": [0, 3000], "ct": 0.75}
ABREAST, IN_LINE = np.array([[0, 0], [400.0, 0]]), np.array([[0, 0], [0, 400.0]])
IN_LINE_KW = 1500 * (2 - 0.5 / (1 + 0.075 * 400 / 40) ** 2)


def load(**flags):
    return jaxwake.load(**{"turbine": BIG, "wind": STEADY, "radius": 500, "count": 2} | flags)


def test_the_capacity_factor_weighs_each_type_and_the_hours_scale_the_energy():
    small = BIG | {"wind_speed": [0, 15, 30], "power_kw": [0, 1000, 1000]}
    problem = load(turbine=[BIG, small], types=[0, 1], hours=1000)
    report = jaxwake.evaluate(problem, ABREAST)
    assert (report.capacity_factor, report.aep_gwh) == approx((2500 / 4000, 2.5))
    assert float(jaxwake.aep(problem, ABREAST)) == approx(2.5)


@pytest.mark.parametrize("objective", ["aep", "cost-per-power"])
def test_the_better_finalist_wins_and_its_gain_is_on_the_baseline(objective):
    method = choose("random", {})
    setup = Setup.of(load(objective=objective, layout=IN_LINE), method)
    finalists = Layouts(np.array([IN_LINE, ABREAST, IN_LINE]), np.ones((3, 2), bool))
    outcome = Outcome(finalists, np.zeros((0, 2)), 0, 0, "iterations", None)
    best = setup.best(method, outcome, [])
    result = setup.result(best, setup.baseline(), method, outcome, seed=0, time_limit=None, seconds=0)
    assert np.array_equal(result.layout, ABREAST)
    assert result.gain_percent == approx(100 * (3000 / IN_LINE_KW - 1))


def test_the_best_of_a_stream_is_counted_over_its_chunks():
    chunks = np.array([[IN_LINE, IN_LINE], [IN_LINE, ABREAST]])
    report, figures = score_stream(load(), chunks, lambda *_: None)
    assert (figures["best_index"], report.mean_power_kw) == (3, approx(3000))


def test_every_setting_that_changes_a_result_changes_the_checksum():
    costs = {"capital_per_turbine": 1e6, "discount_rate": 0.05, "life_years": 20}
    changes = {
        "wake": "gaussian",
        "wake_decay": 0.05,
        "rotor": "centre",
        "superposition": "max",
        "thrust": "free",
    }
    changes |= {
        "hours": 8766,
        "spacing": 300,
        "count": 3,
        "radius": 600,
        "setback": 9,
        "directions": 7,
        "ct": 0.7,
    }
    changes |= {"min_capacity_factor": 0.1, "costs": costs, "fixed": [[900, 0]], "grid": 5}
    found = {fingerprint(load(**{key: value})) for key, value in changes.items()}
    assert len(found | {fingerprint(load())}) == len(changes) + 1
    assert fingerprint(load(name="another")) == fingerprint(load())


@pytest.mark.parametrize(("unit", "speed"), [("knots", 15 / 0.5144444), ("mph", 15 / 0.44704), ("km/h", 54)])
def test_a_winds_unit_is_converted(unit, speed, tmp_path):
    (tmp_path / "wind.csv").write_text(f"direction,wind_speed ({unit}),frequency\n0,{speed},1\n")
    assert jaxwake.evaluate(load(wind=tmp_path / "wind.csv"), [[0, 0]]).mean_power_kw == approx(1500)
