"""Prices by turbine type, by MW and by metre of tower."""

import numpy as np
import pytest
from pytest import approx

import jaxwake
from jaxwake.core.costs import BY_TYPE
from jaxwake.storage.cost_summaries import cost_rows

TURBINES = [{"file": "v80", "name": "Small"}, {"file": "nrel-5mw", "name": "Large", "hub_height": 100}]
LAYOUT = np.array([[0.0, 0], [0, 900], [0, 1800]])
COSTS = {
    "capital_per_turbine": {"small": 1e6, "Large": 9e9, "Large@100": 2e6},
    "capital_per_mw": 5e5,
    "tower_per_m": {"Small": 1e3, "Large": 4e3},
    "yearly_per_turbine": 1e4,
    "yearly_per_mw": {"Small": 3e4, "Large": 2e4},
    "fixed": 7e6,
    "discount_rate": 0,
    "life_years": 20,
    "currency": "EUR",
}


def load(**costs):
    wind = {"direction": 270, "wind_speed": 9}
    flags = {"turbine": TURBINES, "types": [0, 1, 0], "layout": LAYOUT, "wind": wind, "shear": 0}
    return jaxwake.load(**flags, objective="lcoe", costs=COSTS | costs)


def test_each_turbine_pays_its_own_prices():
    report = jaxwake.evaluate(load())
    turbines, towers = 2 * (1e6 + 2 * 5e5) + 2e6 + 5 * 5e5, 2 * 70e3 + 100 * 4e3
    running = 3 * 1e4 + 2 * 2 * 3e4 + 5 * 2e4
    assert report.cost_breakdown["investment"] == approx(
        {"turbines": turbines, "towers": towers, "fixed": 7e6}
    )
    assert report.objective == approx(((turbines + towers + 7e6) / 20 + running) / (1e3 * report.aep_gwh))
    assert report.objective == approx(sum(report.cost_breakdown["per_mwh"].values()))
    assert report.objective_unit == "EUR per MWh" and cost_rows(report)[0][1].endswith(" EUR")


@pytest.mark.parametrize(
    ("costs", "words"),
    [
        ({"tower_per_m": {"Small": 1}}, "tower_per_m has no price for 'Large'"),
        (dict.fromkeys(BY_TYPE, 0), "'Small' costs nothing"),
        ({"capital_per_mw": {"Small": -1, "Large": 1}}, "from 0 up"),
        ({"capital_per_mw": {"Small": 1, "small": 1}}, "name once"),
    ],
)
def test_what_is_refused(costs, words):
    with pytest.raises(jaxwake.InputError, match=words):
        load(**costs)
