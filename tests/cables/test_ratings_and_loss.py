"""Cable types in MW, and their loss against currents and resistances worked out by hand."""

import json
import sys

import numpy as np
import pandas as pd
import pytest
import yaml
from pytest import approx

import jaxwake
from jaxwake.cables import router
from jaxwake.storage import cost_summaries, results
from tests.support import reference_data

needs_router = pytest.mark.skipif(not router.installed(), reason="needs the extra 'cables'")
TYPES = [{"mw": 4, "per_m": 100, "ohm_per_km": 0.6}, {"mw": 6, "per_m": 250, "ohm_per_km": 0.2}]
COSTS = {"capital_per_turbine": 3e6, "discount_rate": 0, "life_years": 20}
ROW = np.array([[1000.0, 0], [1500, 0], [2000, 0]])
SPEEDS = np.arange(3.0, 26)


def turbine(mw):
    curve = {"wind_speed": [3, 13, 25], "power_kw": [0, 1000 * mw, 1000 * mw], "ct": 0.8}
    return {"name": f"{mw} MW", "diameter": 80, "hub_height": 70, **curve}


def string(**flags):
    """Three turbines of 2 MW in a row, with the substation in line with them."""
    wind = {
        "direction": [0, 90, 180, 270],
        "frequency": [0.1, 0.2, 0.3, 0.4],
        "weibull_a": 9,
        "weibull_k": 2.2,
    }
    keys = {"turbine": turbine(2), "wind": wind, "directions": 4, "layout": ROW, "surface": "land"}
    return jaxwake.load(**keys | {"substation": (0, 0), "cables": TYPES, "voltage_kv": 11} | flags)


def by_hand(kw, chance):
    """The loss in per cent from the kW [F, 3]: three conductors, each with its current in amperes."""
    amperes = np.cumsum(kw[:, ::-1], axis=1)[:, ::-1] * 1e3 / (np.sqrt(3) * 11e3)
    watts = 3 * amperes**2 @ [1.0 * 0.2, 0.5 * 0.6, 0.5 * 0.6]
    return 100 * (chance @ watts / 1e3) / (chance @ kw.sum(axis=1))


@needs_router
def test_a_string_of_three_loses_the_mean_of_i_squared_r_over_the_wind():
    problem = string(loss={"availability": "3%"}, costs=COSTS, objective="lcoe")
    report = jaxwake.evaluate(problem)
    assert [(one["to"], one["type"], one["mw"]) for one in report.cables] == [
        (-1, 1, 6),
        (0, 0, 4),
        (1, 0, 2),
    ]
    kw = np.asarray(jaxwake.power(problem, ROW, np.arange(0, 360, 90)[:, None], SPEEDS), float).reshape(-1, 3)
    above = np.exp(-((np.append(SPEEDS - 0.5, 25.5) / 9) ** 2.2))
    chance = np.outer([0.1, 0.2, 0.3, 0.4], -np.diff(above)).ravel()
    assert report.cable_loss_percent == approx(by_hand(kw, chance), rel=1e-4)
    assert report.cable_loss_percent > 1.3 * by_hand((chance @ kw)[None], np.ones(1))  # at the mean power

    assert [step["name"] for step in report.energy_steps] == ["gross", "wakes", "cables", "availability"]
    assert report.energy_steps[2]["loss_percent"] == approx(report.cable_loss_percent)
    net_gwh = report.aep_gwh * (1 - report.cable_loss_percent / 100) * 0.97
    assert (report.net_aep_gwh, report.energy_steps[-1]["aep_gwh"]) == approx((net_gwh, net_gwh))
    assert report.objective == approx((9e6 + 1000 * 250 + 1000 * 100) / 20 / (1000 * net_gwh))


@needs_router
def test_in_one_wind_across_the_row_the_loss_needs_no_wake_model():
    report = jaxwake.evaluate(string(wind={"direction": 0, "wind_speed": 8}, directions=None))
    assert report.cable_loss_percent == approx(by_hand(np.full((1, 3), 1000.0), np.ones(1)), rel=1e-3)


@needs_router
@pytest.mark.slow
def test_an_export_limit_lowers_the_currents_and_comes_after_the_loss():
    problem = string(wind={"direction": 0, "wind_speed": 14}, directions=None, export_limit=3)
    report = jaxwake.evaluate(problem)
    assert report.cable_loss_percent == approx(by_hand(np.full((1, 3), 1000.0), np.ones(1)), rel=0.01)
    assert [report.net_aep_gwh, report.energy_steps[-1]["aep_gwh"]] == approx([3 * 8.76] * 2)


def test_a_given_electrical_loss_is_replaced_and_not_added():
    problem = string(loss={"Electrical": "2%", "transformers": "1%"})
    assert (
        problem.losses == {"transformers": 0.01} and "'Electrical' of 2% is replaced" in problem.warnings[0]
    )
    unworked = string(cables={"mw": 6}, voltage_kv=None, loss={"electrical": "2%"})
    assert unworked.losses == {"electrical": 0.02} and not unworked.warnings


@needs_router
def test_without_routes_the_loss_is_an_estimate_that_the_objective_shares(monkeypatch):
    grid = 500.0 * np.mgrid[1:4, -1:2].reshape(2, -1).T
    problem = string(layout=grid, costs=COSTS, objective="lcoe")
    routed = jaxwake.evaluate(problem)
    monkeypatch.setitem(sys.modules, "optiwindnet", None)
    report = jaxwake.evaluate(problem)
    assert report.cable_source == "estimate" and "length and loss" in report.notes[-1]
    assert report.cable_loss_percent == approx(routed.cable_loss_percent, rel=0.2)
    searched = problem.objective(grid - problem.origin, np.ones(9, bool), report.turbine_aep_gwh)
    assert searched == approx(report.objective)


@needs_router
@pytest.mark.slow
@pytest.mark.parametrize(("substation", "string_size"), [((0, 0), None), ([(0, 0), (3000, 0)], 4)])
def test_strings_are_filled_by_mw_with_turbines_of_unlike_rating(substation, string_size, tmp_path):
    layout, types = 500.0 * np.mgrid[1:6, 1:5].reshape(2, -1).T, np.arange(20) % 5 == 0
    flags = {"turbine": [turbine(1), turbine(4)], "types": types.astype(int), "string_size": string_size}
    problem = string(layout=layout, substation=substation, **flags)
    report, mw, carried = jaxwake.evaluate(problem), np.where(types, 4, 1), np.zeros(20)
    for first in range(20):
        node = first
        while node >= 0:
            carried[node], node = carried[node] + mw[first], report.cables[node]["to"]
    assert [one["mw"] for one in report.cables] == approx(carried) and carried.max() <= 6
    assert [one["type"] for one in report.cables] == (carried > 4).tolist() and not report.warnings
    assert 3 <= max(one["turbines"] for one in report.cables) <= (string_size or 6)

    results.save(tmp_path, problem, report, {"inputs": {}})
    assert results.read(tmp_path / "result.json")[0].to_dict() == json.loads(json.dumps(report.to_dict()))
    assert [row[0] for row in cost_summaries.cable_table(report)[1]] == ["4 MW", "6 MW"]
    theirs = jaxwake.evaluate(jaxwake.load(tmp_path / "windio.yaml", directions=4))
    assert theirs.cable_source == "given" and not theirs.warnings


@pytest.mark.parametrize("form", ["text", "csv", "yaml", "frame"])
def test_the_types_may_be_text_a_table_or_yaml_in_any_order(form, tmp_path):
    (tmp_path / "types.csv").write_text("name;MW;per_m;ohm_per_km\nlarge;6;250;0,2\nsmall;4;100;0,6\n")
    (tmp_path / "types.yaml").write_text(yaml.safe_dump({"cables": TYPES}))
    text = ["mw=6, per-m=250, ohm_per_km=0.2", "mw=4,per_m=100,ohm_per_km=0.6"]
    found = string(
        cables={"text": text, "frame": pd.DataFrame(TYPES)}.get(form, tmp_path / f"types.{form}")
    ).collection
    assert (found.ratings_mw, found.per_m, found.ohm_per_km) == ((4, 6), (100, 250), (0.6, 0.2))


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ({"voltage_kv": None}, "no loss without the voltage"),
        ({"voltage_kv": 33_000}, "voltage.kv: 33000 is not allowed"),
        ({"cables": {"mw": 6}}, "needs each cable's resistance"),
        ({"cables": {"mw": 1.5}}, "carries 1.5 MW, and one turbine gives 2"),
        ({"cables": [*TYPES, {"mw": 9}]}, "only some types have per_m"),
        ({"cables": TYPES * 2}, "the same mw"),
        ({"cables": pd.DataFrame({"mw": [6], "Cost (EUR/km)": [1e5]})}, "Cost .* is not understood"),
        ({"cables": []}, "from 1 to 20 types"),
        ({"cables": [6]}, "expected keys with values"),
        ({"cables": "mw=6,ohm=2"}, "ohm_per_km"),
        ({"substation": None}, "cables need a substation"),
        ({"costs": COSTS, "cost": "cable_per_m=800"}, "their own per_m"),
        ({"costs": COSTS | {"cable_per_m": {3: 9}}, "cables": {"mw": 6}}, "prices other types"),
    ],
)
def test_what_is_refused(flags, words):
    with pytest.raises(jaxwake.InputError, match=words):
        string(**flags)


@pytest.mark.slow
def test_a_windio_system_gives_the_resistances_for_its_own_routes():
    system = reference_data("rowp_740_10/ROWP_Regular_System.yaml")
    assert not jaxwake.load(system).collection.ohm_per_km
    report = jaxwake.evaluate(jaxwake.load(system, voltage_kv=66, wind={"direction": 0, "wind_speed": 22}))
    ohms = np.array([23 / [95, 240, 500][one["type"]] * one["length_m"] / 1000 for one in report.cables])
    amperes = np.array([one["turbines"] * 10e6 / (np.sqrt(3) * 66e3) for one in report.cables])
    assert report.cable_source == "given"
    assert report.cable_loss_percent == approx(100 * 3 * amperes**2 @ ohms / 740e6, rel=1e-3)
