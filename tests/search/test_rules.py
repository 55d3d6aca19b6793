"""Searches under distances, an ellipse, rows, noise and depth, checked with shapely and NumPy."""

import json
from types import SimpleNamespace

import numpy as np
import pytest
import shapely
from pytest import approx

import jaxwake
from jaxwake.search.setup import Setup
from jaxwake.storage import results
from jaxwake_optimizers.registry import METHODS, choose
from tests.problems import HOUSES, ROAD, SITE, every_rule
from tests.support import ROOT, UTM, run_cli, run_json

# The steps in which a method must beat its start and random layouts. The others have an optimum to reach.
STEPS = {"auto": 12, "aco": 6, "pf": 20, "bbo": 60, "ga": 60, "gradient": 40, "grid-ga": 60}


def assert_rules_hold(xy, noise_dba):
    points, (first, second) = shapely.points(xy), np.triu_indices(len(xy), 1)
    assert shapely.covers(SITE, points).all() and shapely.distance(ROAD, points).min() >= 110
    assert shapely.distance(shapely.multipoints(HOUSES), points).min() >= 300
    turned = (xy[first] - xy[second]) @ [1j, 1] * np.exp(-1j * np.radians(60))
    assert np.hypot(turned.real / 400, turned.imag / 240).min() >= 1 - 1e-9
    assert xy[:, 0].max() <= UTM[0] + 3100 and max(noise_dba) <= 41


def off_rows_m(result):
    for lines in result.rows:
        angle = np.radians(lines["bearing_deg"])
        across = (result.layout - lines["point"]) @ [np.cos(angle), -np.sin(angle)] / lines["gap_m"]
        yield np.abs(across - np.round(across)).max() * lines["gap_m"]


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
def test_every_method_keeps_them_all_and_gains_or_refuses(method):
    problem = every_rule(grid=14)
    if method == "milp":
        with pytest.raises(jaxwake.InputError, match="cannot take"):
            jaxwake.optimize(problem, method)
        problem = every_rule(count=8, grid=8, noise_limit=None, sound_power=None)
        return assert_rules_hold(jaxwake.optimize(problem, method, iterations=1).layout, [0])
    settings = {"generations": 10, "gradient_steps": 10} if method == "hybrid" else None
    result = jaxwake.optimize(problem, method, iterations=STEPS.get(method, 2), settings=settings)
    assert_rules_hold(result.layout, result.noise_dba)
    if method in STEPS:
        drawn = jaxwake.optimize(problem, "random", evaluations=min(result.evaluations, 5000))
        assert result.history[-1][1] > max(1.002 * result.history[0][1], drawn.history[-1][1])


def test_the_sites_that_hybrid_adds_conflict_by_the_ellipse():
    method = choose("hybrid", {})
    task = Setup.of(every_rule(grid=8), method).task
    along, across = np.array([[np.sin(angle), np.cos(angle)] for angle in np.radians([60, 150])])
    added = np.array([0 * along, 380 * along, -420 * along, 220 * across, -260 * across], np.float32)
    conflicts = method._sites(task, SimpleNamespace(added=added)).too_close
    assert conflicts[-5, -4:].tolist() == [True, False, True, False]


@pytest.mark.slow
def test_the_default_method_uses_what_the_noise_limit_allows_and_beats_random_layouts():
    problem = every_rule(count=16, directions=360)
    result = jaxwake.optimize(problem, iterations=12)
    assert_rules_hold(result.layout, result.noise_dba)
    assert result.noise_dba.max() > 40.95
    assert result.aep_gwh > 1.005 * jaxwake.aep(problem, jaxwake.sample(problem, 20)).max()
    steps = np.hypot(*np.diff(result.layout, axis=0).T)  # they are numbered along a path
    assert steps.mean() < 0.5 * np.hypot(*(result.layout[:, None] - result.layout).T).mean()


@pytest.mark.slow
@pytest.mark.parametrize(
    "flags",
    [
        {"rows": 2},
        {"rows": 1, "row_bearing": 20},
        {"rows": 2, "row_tolerance": 40, "count": (6, 14)},
        {"rows": 1, "wake": "niayifar", "turbulence": 0.07},
    ],
    ids=str,
)
def test_rows_combine_with_the_other_rules(flags):
    problem = every_rule(row_gap=350, **flags)
    result = jaxwake.optimize(problem, iterations=10)
    assert_rules_hold(result.layout, result.noise_dba)
    assert len(result.rows) == flags["rows"] and min(lines["gap_m"] for lines in result.rows) >= 350
    assert max(off_rows_m(result)) <= flags.get("row_tolerance", 0) + 1e-5
    assert result.rows[0]["bearing_deg"] == approx(flags.get("row_bearing", result.rows[0]["bearing_deg"]))
    assert result.history[-1][1] > result.history[0][1] and not result.warnings[len(problem.warnings) :]
    assert jaxwake.evaluate(problem, result.layout).feasible


@pytest.mark.slow
def test_other_methods_and_repair_refuse_rows_and_samples_keep_them():
    problem = every_rule(rows=2, row_gap=350)
    for method in METHODS.keys() - {"auto"}:
        with pytest.raises(jaxwake.InputError, match="cannot keep turbines in rows"):
            jaxwake.optimize(problem, method)
    layouts = jaxwake.sample(problem, 3)
    assert layouts.shape == (3, 10, 2) and all(jaxwake.evaluate(problem, xy).feasible for xy in layouts)
    with pytest.raises(jaxwake.InputError, match="cannot put turbines into rows"):
        jaxwake.repair(problem, layouts)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("flags", "binds"),
    [
        ({"sound_power": 112}, "the noise limit"),
        ({"max_depth": 23}, "the depth of at most 23 m"),
        ({"keep_from": (1500, ROAD)}, "the 1500 m from the given shapes"),
        ({"rows": 2, "row_gap": 1200}, "the rows at least 1200 m apart"),
        ({"keep_from": (9000, ROAD)}, "the 9000 m from the given shapes"),
    ],
)
def test_when_nothing_fits_the_rule_that_binds_is_named(flags, binds):
    from jaxwake.search.room import fullest, what_binds

    problem = every_rule(**flags)
    fit = fullest(problem, 10)
    assert len(fit) < 10 and (not len(fit) or jaxwake.evaluate(problem, fit).feasible)
    assert f"only {len(fit)} of the 10 turbines did fit. What binds is {binds}:" in what_binds(problem, 10)


@pytest.mark.slow
@pytest.mark.parametrize("flags", [{"sound_power": 112}, {"rows": 2, "row_gap": 1200}], ids=str)
def test_a_search_says_so(flags):
    with pytest.raises(
        jaxwake.NoFeasibleLayout, match=r"only \d of the 10 turbines did fit. What binds is the"
    ):
        jaxwake.optimize(every_rule(**flags), iterations=1)


@pytest.mark.slow
def test_a_gain_against_an_illegal_layout_says_so_and_a_search_in_rows_resumes_exactly(tmp_path):
    def stop(part, _):
        if part >= 0.7:
            raise KeyboardInterrupt

    problem = every_rule(rows=1, row_gap=350, layout=UTM + np.random.default_rng(0).uniform(0, 2000, (10, 2)))
    whole = jaxwake.optimize(problem, iterations=10)
    with pytest.raises(KeyboardInterrupt):
        jaxwake.optimize(problem, iterations=10, out=tmp_path, progress=stop)
    resumed = jaxwake.optimize(problem, iterations=10, out=tmp_path, resume=True)
    assert resumed.layout.tolist() == whole.layout.tolist() and resumed.baseline_feasible is False
    assert "a layout that breaks the rules" in (tmp_path / "report.html").read_text()
    assert results.read(tmp_path / "result.json")[0].to_dict() == json.loads(json.dumps(resumed.to_dict()))


@pytest.mark.slow
def test_the_command_lists_each_breach(tmp_path):
    (tmp_path / "layout.csv").write_text("name,x,y\nNorth,455200,4764700\nSouth,452500,4760500\n")
    arguments = "evaluate", ROOT / "examples/onshore/case.yaml", "--layout", tmp_path / "layout.csv"
    assert "North: keep_from by 192." in run_cli(*arguments).stdout
    assert {one["turbine"] for one in run_json(*arguments)["violations"]} == {0}
