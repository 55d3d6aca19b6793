"""Each built-in case against its published figures, to the last digit that they show."""

import json
import xml.etree.ElementTree as ET

import numpy as np
import pytest

import jaxwake
from tests.support import exact_aep, reference_data


def mean_kw(problem, layout):
    return exact_aep(problem, layout) * 1e6 / 8760


@pytest.mark.parametrize(
    ("rotor", "superposition", "pywake_gwh"),
    [
        ("overlap", "rss", (636.7677, 662.4578, 662.9344)),
        ("centre", "rss", (645.4141, 660.2420, 657.8828)),
        pytest.param("overlap", "linear", (584.2245, 626.8684, 628.2305), marks=pytest.mark.slow),
        pytest.param("overlap", "max", (649.7403, 671.1174, 671.3378), marks=pytest.mark.slow),
    ],
)
def test_horns_rev_agrees_with_pywake(rotor, superposition, pywake_gwh):
    for directions, expected in zip((12, 72, 360), pywake_gwh, strict=True):
        problem = jaxwake.load("hornsrev1", rotor=rotor, superposition=superposition, directions=directions)
        report = jaxwake.evaluate(problem)
        assert report.aep_gwh == pytest.approx(expected, abs=5e-5)
        assert report.gross_aep_gwh == pytest.approx(744.0359, abs=5e-5)
        assert report.aep_fine_gwh == (None if directions == 360 else pytest.approx(pywake_gwh[2], abs=5e-5))


@pytest.mark.parametrize(
    ("case", "gwh"),
    [
        ("iea37-16", 366.94157),
        ("iea37-36", 737.88310),
        ("iea37-64", 1294.97430),
        ("iea37-cs3", 938.57363),
        ("iea37-cs4", 2851.09641),
    ],
)
def test_iea37_examples(case, gwh):
    problem = jaxwake.load(case)
    report = jaxwake.evaluate(problem)
    assert report.aep_gwh == pytest.approx(gwh, abs=5e-6)
    assert report.violation_m < 0.066  # the examples are rounded across their boundaries
    assert jaxwake.aep(problem, problem.layout) == pytest.approx(gwh, rel=1e-4)


@pytest.mark.parametrize(("case", "kw"), [("a", 936.38249), ("b", 487.69189), ("c", 936.38249)])
def test_one_kusiak_turbine(case, kw):
    assert mean_kw(jaxwake.load(f"kusiak-{case}"), [[0, 0]]) == pytest.approx(kw, abs=5e-6)


@pytest.mark.parametrize(("case", "ideal_of_two"), [("a", 28091.47), ("b", 14631.37), ("c", 26921.00)])
def test_one_eroglu_turbine(case, ideal_of_two):
    assert 30 * mean_kw(jaxwake.load(f"eroglu-{case}"), [[0, 0]]) == pytest.approx(ideal_of_two, abs=0.01)


@pytest.mark.parametrize(("case", "kusiak_kw"), [("a", 7370.09767), ("b", 3677.79081), ("c", 7207.34220)])
def test_the_42_thesis_layouts(case, kusiak_kw):
    rows = [
        row for row in json.loads(reference_data("eroglu-layouts.json").read_text()) if row["case"] == case
    ]
    assert len(rows) == 14
    problem = jaxwake.load(f"eroglu-{case}")
    layouts = [np.resize(row["xy_m"], (8, 2)) for row in rows]
    masks = [np.arange(8) < row["turbines"] for row in rows]
    scores = 15 * exact_aep(problem, layouts, masks) * 1e6 / 8760
    assert scores == pytest.approx([row["published_best"] for row in rows], abs=0.01)
    one = 15 * mean_kw(problem, [[0, 0]])
    assert [one * row["turbines"] for row in rows] == pytest.approx(
        [r["published_ideal"] for r in rows], abs=0.01
    )
    (aco,) = (row["xy_m"] for row in rows if (row["method"], row["turbines"]) == ("aco", 8))
    assert mean_kw(jaxwake.load(f"kusiak-{case}"), aco) == pytest.approx(kusiak_kw, abs=5e-6)


def test_the_windflo_evaluator():
    for row in json.loads(reference_data("windflo/scored-layouts.json").read_text()):
        angles = ET.parse(reference_data("windflo/" + row["scenario"])).iter("angle")
        theta, omega, c, k = np.array(
            [[a.get(key) for key in ("theta", "omega", "c", "k")] for a in angles], float
        ).T
        wind = {"direction": 262.5 - theta, "frequency": omega, "weibull_a": c, "weibull_k": k}
        wind |= {"integration": "scaled", "speed_step": 0.5, "as_published": True}
        kw = mean_kw(jaxwake.load("kusiak-b", wind=wind), row["xy_m"])
        assert 15 * kw == pytest.approx(row["energy_output"], rel=1e-6)


def test_the_optimum_of_mosettis_grid():
    layout = [(100 + 200 * column, 2100 - 200 * row) for column in range(10) for row in (1, 6, 10)]
    report = jaxwake.evaluate(jaxwake.load("mosetti-a"), layout)
    assert report.mean_power_kw == pytest.approx(14311.74, abs=5e-3)
    assert report.objective == pytest.approx(0.00154340, abs=5e-9)
    assert report.feasible


def test_one_turbine_in_mosettis_other_winds():
    assert mean_kw(jaxwake.load("mosetti-b"), [[0, 0]]) == pytest.approx(0.3 * 12**3)
    table = np.loadtxt(reference_data("mosetti/wind-c.csv"), delimiter=",", skiprows=1)
    expected = table[:, 1:].sum(axis=0) @ (0.3 * np.array([8, 12, 17]) ** 3)
    assert mean_kw(jaxwake.load("mosetti-c"), [[0, 0]]) == pytest.approx(expected)
