"""ISO 9613-2, against PyWake's values, and the table that searches read."""

import json

import numpy as np
import pytest
import shapely
from pytest import approx

import jaxwake
from jaxwake.search.room import budgets_of
from tests.support import UTM, reference_data

BANDS = [85, 93, 97, 99, 98, 95, 89, 78]
ROW = np.array([[0, 0], [560, 0], [1120, 0]])


def levels(tmp_path, receivers, layout=ROW, **flags):
    lines = [f"{x},{y},{height}" for x, y, height in receivers]
    (tmp_path / "houses.csv").write_text("\n".join(["x,y,receptor_height", *lines]))
    flags = {"noise_limit": f"45:{tmp_path}/houses.csv", "sound_power": BANDS, "as_given": True} | flags
    (rule,) = (one for one in jaxwake.load("hornsrev1", layout=layout, **flags).rules if one.name == "noise")
    origin = jaxwake.load("hornsrev1").origin
    return rule.figures(layout - origin, origin)["noise_dba"]


def test_the_reference_values(tmp_path):
    values = json.loads(reference_data("wakes/values.json").read_text())["noise"]
    for one in values["results"]:
        air = {
            "air_temperature": one["celsius"],
            "air_humidity": one["humidity"],
            "air_pressure": one["pascal"],
        }
        found = levels(tmp_path, values["receivers_xyh"], ground=one["ground"], **air)
        assert found == approx(one["total_db"], abs=1e-3)


def test_the_defaults_are_10_degrees_70_percent_and_half_soft_ground(tmp_path):
    """By PyWake 2.6.20."""
    found = levels(tmp_path, [[560, 500, ""], [-300, -200, 1.5], [4000, 1500, 2]])
    assert found == approx([41.1905, 41.1528, 20.3793], abs=1e-3)


def test_fixed_turbines_are_heard_too(tmp_path):
    assert levels(tmp_path, [[560, 500, 4]], ROW[:1], fixed=ROW[1:]) == approx([41.1905], abs=1e-3)


def test_a_search_is_refused_at_once_if_the_neighbours_alone_are_too_loud(monkeypatch):
    """The level is PyWake's, as above."""
    monkeypatch.setattr("jaxwake.search.setup.make_task", None)
    houses = [[-300, -9000], [560, 500]]
    keys = {"layout": None, "radius": 9000, "count": 2, "fixed": ROW, "sound_power": BANDS}
    with pytest.raises(
        jaxwake.NoFeasibleLayout, match=r"alone give 41.19 dB\(A\) at receptor 2 .* whose limit is 41\. If"
    ):
        jaxwake.optimize(jaxwake.load("hornsrev1", noise_limit=(41, houses), **keys))
    quieter = jaxwake.load("hornsrev1", noise_limit=(41.2, houses), **keys)
    assert not any(rule.why_hopeless() for rule in quieter.rules)


def test_one_sound_power_is_the_sum_of_its_bands_and_that_is_said():
    problem = jaxwake.load("hornsrev1", noise_limit=(43, [[424_000, 6_153_000]]), sound_power="105 dB(A)")
    assert 10 * np.log10((10 ** (problem.noise.sound_power_dba / 10)).sum()) == approx(105)
    assert problem.noise.sound_power_dba[0] == approx([84.7, 93.1, 97.3, 99.5, 99, 97, 93, 85], abs=0.1)
    assert "octave bands" in str(problem.notes) and "no permit calculation" in str(problem.notes)


def test_a_searchs_shares_are_the_exact_ones_or_a_little_more():
    random = np.random.default_rng(0)
    houses = UTM + random.uniform(0, 6000, (16, 2))
    problem = jaxwake.load(
        "hornsrev1",
        boundary=shapely.box(*UTM, *UTM + 6000),
        count=12,
        fixed=[UTM - 900],
        noise_limit=(40, houses),
        sound_power=BANDS,
        ground=1,
    )
    budgets, (rule,) = budgets_of(problem), (one for one in problem.rules if one.name == "noise")
    receptors = np.column_stack(budgets[:2]).astype(float)
    fixed = 10 ** (rule.levels_dba(np.full((1, 2), 1e7), receptors, 4.0) / 10)
    for xy in random.uniform(-3000, 3000, (20, 12, 2)).astype(np.float32):
        exact = (10 ** (rule.levels_dba(xy.astype(float), receptors, 4.0) / 10) - fixed) / (1e4 - fixed)
        ratio = budgets.shares(np.arange(12), *xy.T).sum(axis=0) / exact
        assert ratio.min() > 1 and ratio.max() < 1.001


@pytest.mark.parametrize(
    ("text", "number", "limits"),
    [
        ("name,x,y,limit\nA,0,0,40\nB,9,0,\n", "43:", [40, 43]),
        ("x;y;Noise limit (dBA)\n0;0;40,5\n9;0;45\n", "", [40.5, 45]),
        ("x,y\n0,0\n9,0\n", "42.5 dB(A):", [42.5, 42.5]),
    ],
)
def test_limits_for_all_or_from_a_column(tmp_path, text, number, limits):
    (tmp_path / "houses.csv").write_text(text)
    problem = jaxwake.load("iea37-16", noise_limit=f"{number}{tmp_path}/houses.csv", sound_power=105)
    assert problem.noise.limit_dba.tolist() == limits


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ({"sound_power": None}, "needs the turbine's sound power"),
        ({"sound_power": "104,5"}, "or eight"),
        ({"sound_power": 3000}, "no level from 60 to 130"),
        ({"noise_limit": (430, [[0, 0]])}, "no level from 10 to 90"),
        ({"noise_limit": np.zeros((1, 2))}, "no column 'limit'"),
        ({"noise_limit": (43, shapely.LineString([(0, 0), (9, 9)]))}, "a receptor is a point"),
        ({"noise_limit": (43, np.zeros((20_001, 2)))}, "past the limit of 20,000"),
        ({"ground": 2}, "ground"),
    ],
)
def test_what_is_refused(flags, words):
    with pytest.raises(jaxwake.InputError, match=words):
        jaxwake.load("iea37-16", **{"noise_limit": (43, [[0, 0]]), "sound_power": 105} | flags)


def test_a_key_of_noise_without_receptors_draws_a_warning():
    assert "no receptors" in str(jaxwake.load("iea37-16", sound_power=105).warnings)
