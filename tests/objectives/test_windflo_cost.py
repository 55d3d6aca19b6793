"""The five scenarios of GECCO 2015 and their cost, against the competition's own figures."""

import json
import xml.etree.ElementTree as ET

import numpy as np
import pytest
import shapely
from pytest import approx

import jaxwake
from jaxwake.search.setup import Setup
from jaxwake_optimizers.methods.auto import Auto
from tests.support import exact_aep, reference_data

WAKE_FREE_ENERGY = 6148.648092830, 8674.542365200, 12344.639430830, 11314.824288706, 7441.038594493
GWH_FOR_ENERGY = 8760 / 15e6


@pytest.mark.parametrize(("number", "energy"), list(enumerate(WAKE_FREE_ENERGY, 1)))
def test_one_turbine_gives_the_scenarios_wake_free_energy(number, energy):
    assert exact_aep(jaxwake.load(f"windflo-{number}"), [[0, 0]]) == approx(energy * GWH_FOR_ENERGY, rel=1e-9)


@pytest.mark.parametrize("number", range(1, 6))
def test_site_and_wind_are_those_of_the_competitions_file(number):
    scenario = ET.parse(reference_data(f"windflo/2015-{number - 1}.xml"))
    problem = jaxwake.load(f"windflo-{number}")
    site = shapely.box(0, 0, *(float(scenario.findtext(f".//{side}")) for side in ("Width", "Height")))
    for hole in scenario.iter("obstacle"):
        site -= shapely.box(*(float(hole.get(key)) for key in ("xmin", "ymin", "xmax", "ymax")))
    assert problem.site.area.symmetric_difference(site).area < 1
    wind = problem.wind
    ours = sorted(
        zip((262.5 - wind.directions_deg) % 360, wind.frequency, wind.scale, wind.shape, strict=True)
    )
    theirs = [[float(one.get(key)) for key in ("theta", "omega", "c", "k")] for one in scenario.iter("angle")]
    assert np.array(ours) == approx(np.array(theirs), abs=1e-12)


@pytest.mark.slow
def test_a_layout_that_the_competitions_evaluator_scored():
    *_, row = json.loads(reference_data("windflo/scored-layouts.json").read_text())
    report = jaxwake.evaluate(jaxwake.load("windflo-1"), row["xy_m"])
    assert 15 * report.mean_power_kw == approx(row["energy_output"], rel=1e-6)
    assert 1 - report.wake_loss_percent / 100 == approx(row["wake_free_ratio"], rel=1e-6)
    # (30.5e6 · 0.7362933 + 0.6e6) / 14.877475 / (8760 · 167414.47) + 0.1 / 30
    assert report.objective == approx(4.390091e-3, rel=1e-6)


@pytest.mark.parametrize(
    ("count", "investment"), [(389, 389 * 750_000 + 12 * 8e6), (390, 390 * 750_000 + 13 * 8e6)]
)
def test_the_cost_steps_up_with_every_thirtieth_turbine(count, investment):
    by_hand = (investment * 0.666667 + 20_000 * count) / 14.87747486 / (8760 * 2.7e6) + 0.1 / count
    objective = jaxwake.load("windflo-2").objective
    assert objective.of_total(2.7e6 * GWH_FOR_ENERGY, count) == approx(by_hand, rel=1e-8)


def test_a_searchs_score_stands_for_the_cost_at_any_count():
    problem = jaxwake.load("windflo-5", count=(1, 70))
    setup = Setup.of(problem, Auto())
    scoring, unit_gwh = setup.task.scoring, float(setup.task.model.unit_kw) * 8760 / 1e6
    for count, total in (1, 1.0), (29, 27.0), (30, 24.0), (70, 55.0):
        score = scoring.value_of(total, count, np)
        assert setup.objective(score) == approx(problem.objective.of_total(total * unit_gwh, count), rel=1e-5)
        assert scoring.total_for(score, count, np) == approx(total, rel=1e-4)
