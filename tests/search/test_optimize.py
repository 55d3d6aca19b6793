"""`jaxwake.optimize` from problem to result."""

import sys
import threading
import time
from types import SimpleNamespace

import jax
import numpy as np
import pytest
import shapely

import jaxwake
from jaxwake._api import searching
from jaxwake.search import optimize, run
from jaxwake.search.setup import Setup
from jaxwake_optimizers.methods.auto import Auto
from jaxwake_optimizers.run import driver, stages
from tests.problems import plain
from tests.support import UTM, closest_pair, exact_aep, stop_at

NOTCHED = np.array([(0, 0), (2000, 0), (2000, 1000), (1000, 1000), (1000, 2000), (0, 2000)])


@pytest.mark.parametrize("corners", [NOTCHED, NOTCHED[::-1] + UTM], ids=["anticlockwise", "clockwise-in-utm"])
@pytest.mark.slow
def test_seven_large_turbines_in_a_notched_square(corners):
    problem = jaxwake.load(turbine="iea37-10mw", diameter=220, wind=[(270, 9, 1)], boundary=corners, count=7)
    result = jaxwake.optimize(problem, iterations=3)
    assert result.count == len(result.layout) == 7
    assert shapely.intersects_xy(shapely.Polygon(corners), *result.layout.T).all()
    assert closest_pair(result.layout) >= 660
    assert result.aep_gwh == pytest.approx(exact_aep(problem, result.layout), rel=1e-12)
    offset = corners.min(axis=0)
    assert jaxwake.evaluate(problem, [offset + np.array([1000, 500])]).feasible
    assert jaxwake.evaluate(problem, [offset + np.array([1500, 1300])]).violation_m == pytest.approx(300)


@pytest.mark.slow
def test_a_feasible_start_is_never_made_worse():
    problem = plain()
    good = jaxwake.optimize(problem, "bbo", iterations=100)
    again = jaxwake.optimize(problem, "bbo", seed=1, iterations=1, layout=good.layout)
    assert again.aep_gwh >= good.aep_gwh == again.baseline_aep_gwh


@pytest.mark.slow
def test_x64_does_not_change_a_search():
    problem = plain()
    usual = jaxwake.optimize(problem, "bbo")
    assert (usual.iterations, usual.evaluations, usual.stopped_by) == (50, 51 * 50, "iterations")
    with jax.enable_x64(True):
        np.testing.assert_array_equal(jaxwake.optimize(problem, "bbo").layout, usual.layout)


@pytest.mark.slow
def test_the_time_limit_ends_a_run(monkeypatch):
    """On a clock that moves a second for each chunk of steps."""
    clock = SimpleNamespace(now=0.0, monotonic=lambda: clock.now)
    ended = driver._Pace.chunk_ended

    def a_second_later(*arguments):
        clock.now += 1
        ended(*arguments)

    for module in (driver, stages, optimize, run, searching):
        monkeypatch.setattr(module, "time", clock)
    monkeypatch.setattr(driver._Pace, "chunk_ended", a_second_later)
    result = jaxwake.optimize(plain(), "bbo", time_limit=30.5, iterations=10**9)
    assert (result.stopped_by, result.iterations, result.seconds) == ("time-limit", 30, 30)
    assert result.feasible and not result.warnings


def test_time_that_is_up_before_compiling_gives_a_plain_layout(monkeypatch):
    monkeypatch.setattr(driver, "_GRACE_SECONDS", 0)
    monkeypatch.setattr(Auto, "preparations", lambda *_: [])
    monkeypatch.setattr(Auto, "init_within", lambda *_: time.sleep(0.2))
    result = jaxwake.optimize(plain(), time_limit=0.01)
    assert (result.feasible, result.count, result.evaluations) == (True, 8, 0)
    assert "not optimized" in result.warnings[0]


@pytest.mark.parametrize("time_limit", [0.01, 25])
def test_time_that_is_up_before_the_first_step_is_said(monkeypatch, time_limit):
    monkeypatch.setattr(driver._Pace, "reason_to_stop", lambda *_: "time-limit")
    monkeypatch.setattr(driver, "_GRACE_SECONDS", 600)
    result = jaxwake.optimize(plain(), "random", time_limit=time_limit)
    assert result.feasible and result.evaluations > 0 == result.iterations
    assert "not optimized" in result.warnings[0]


def test_nothing_runs_after_the_return(monkeypatch):
    reported, events = threading.Event(), []

    def outlasting(name):
        """Work that is still under way when the result is ready."""
        reported.wait(60)
        time.sleep(0.2)
        events.append(name)

    def result(*arguments, made=Setup.result, **keywords):
        reported.set()
        return made(*arguments, **keywords)

    monkeypatch.setattr(driver, "_GRACE_SECONDS", 0)
    monkeypatch.setattr(Setup, "result", result)
    monkeypatch.setattr(
        Auto, "preparations", lambda *_: [lambda: outlasting("compiling"), lambda: events.append("next")]
    )
    monkeypatch.setattr(Auto, "init_within", lambda *_: outlasting("step"))
    jaxwake.optimize(plain(), time_limit=0.01)
    assert {"compiling", "step"} == set(events)
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("jaxwake-search")]


@pytest.mark.slow
def test_ctrl_c_carries_the_best_layout():
    def press(*_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as stop:
        jaxwake.optimize(plain(), "bbo", progress=press)
    assert stop.value.result.feasible
    assert stop.value.result.stopped_by == "interrupted"


@pytest.mark.slow
@pytest.mark.parametrize(
    "during", ["cables.router.links", "search.run.assessed", "search.setup.fine_aep_gwh"]
)
def test_ctrl_c_while_the_report_is_made_keeps_the_layout(during, monkeypatch, tmp_path):
    pytest.importorskip("optiwindnet")
    problem = plain(substation=(0, 900), string_size=4)
    whole = jaxwake.optimize(problem, "bbo", iterations=3)
    module, name = f"jaxwake.{during}".rsplit(".", 1)
    original, pressed = getattr(sys.modules[module], name), []

    def press_once(*arguments, **keywords):
        if not pressed and threading.current_thread() is threading.main_thread():
            pressed.append(True)
            raise KeyboardInterrupt
        return original(*arguments, **keywords)

    monkeypatch.setattr(sys.modules[module], name, press_once)
    with pytest.raises(KeyboardInterrupt) as stop:
        jaxwake.optimize(problem, "bbo", iterations=3, out=tmp_path)
    result = stop.value.result
    cables = "routed" if name == "assessed" else "estimate"  # the net energy needs the routes' loss
    assert (result.stopped_by, result.cable_source) == ("interrupted", cables)
    assert result.layout.tolist() == whole.layout.tolist() and result.aep_gwh == whole.aep_gwh
    assert "while its report was being made" in result.warnings[-1] and (tmp_path / "layout.csv").exists()


@pytest.mark.slow
def test_a_count_that_only_the_search_finds_impossible():
    with pytest.raises(jaxwake.NoFeasibleLayout, match=r"only 1\d of the 15 turbines did fit.*spacing"):
        jaxwake.optimize(plain(count=15), "bbo", iterations=1)


@pytest.mark.parametrize(
    ("flags", "arguments", "words"),
    [
        ({"count": 16}, {}, "16 turbines do not fit"),
        ({}, {"method": "bb0"}, "Allowed: auto, .*bbo"),
        ({}, {"method": "bbo", "settings": {"size": 3}}, "no setting 'size'.*population"),
        ({}, {"method": "bbo", "settings": {"max_mutation": 2}}, "from 0 to 1"),
        ({}, {"method": "bbo", "settings": {"population": 2.5}}, "whole number"),
        ({}, {"method": "bbo", "settings": {"elites": 50}}, "fewer elites"),
        ({}, {"time_limit": 0}, "above 0"),
        ({}, {"time_limit": float("nan")}, "above 0"),
        ({}, {"iterations": 0}, "from 1"),
        ({}, {"seed": -1}, "from 0"),
        ({}, {"layout": [(0, 0)]}, "has 1 turbines"),
        ({"wind": [(0, 1, 1)]}, {}, "no power"),
    ],
)
def test_bad_arguments(flags, arguments, words):
    with pytest.raises(jaxwake.InputError, match=words):
        jaxwake.optimize(plain(**flags), **arguments)


@pytest.mark.slow
def test_a_search_that_is_stopped_on_the_full_model_goes_on_from_there(tmp_path, monkeypatch):
    monkeypatch.setattr("jaxwake.plots._gallery.save", lambda *_: None)
    problem = jaxwake.load("hornsrev1", wake="niayifar", count=5, radius=600, directions=12)
    whole = jaxwake.optimize(problem, iterations=8)
    with pytest.raises(KeyboardInterrupt) as stop:
        jaxwake.optimize(problem, iterations=8, out=tmp_path, progress=stop_at(0.6))
    assert 4 < stop.value.result.iterations < 8
    parts = []
    resumed = jaxwake.optimize(
        problem, iterations=8, out=tmp_path, resume=True, progress=lambda part, _: parts.append(part)
    )
    assert min(parts) > 0.6 and resumed.layout.tolist() == whole.layout.tolist()
    assert (resumed.history, resumed.evaluations) == (whole.history, whole.evaluations)
