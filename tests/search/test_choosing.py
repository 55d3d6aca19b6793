"""Searches that choose each turbine's type and hub height."""

import json

import numpy as np
import pytest
import shapely
from pytest import approx

import jaxwake
from jaxwake.core.wind import weibull_bins
from tests.support import reference_data


def six_positions(objective):
    """The case of values.json, on PyWake's own directions and speeds; and its right values."""
    right = json.loads(reference_data("operation/values.json").read_text())["types_and_modes"]["types"]
    rose, speeds = (horns := jaxwake.load("hornsrev1")).wind, np.arange(3.0, 26)
    directions, v80 = np.arange(1, 360, 5), horns.turbines[0].power_kw
    sector = np.round(directions / 30).astype(int) % 12
    above = np.exp(-((np.arange(2.5, 26) / rose.scale[sector, None]) ** rose.shape[sector, None]))
    often = rose.frequency[sector, None] / 6 * -np.diff(above)
    often = np.column_stack([often, rose.frequency[sector] / 6 - often.sum(axis=1)])  # the rest is calm
    wind = {
        "direction": directions.tolist(),
        "frequency": often.sum(axis=1).tolist(),
        "wind_speed": [*speeds.tolist(), 0],
        "speed_frequency": (often / often.sum(axis=1, keepdims=True)).tolist(),
    }
    larger = {"diameter": 90, "hub_height": 80, "power_kw": np.minimum(v80.values * (9 / 8) ** 2, 2000).tolist()}
    turbines = [{"file": "v80", "name": "V80", "hub_height": [70, 110]}, {"file": "v80", "name": "V90"} | larger]
    names = "V80@70", "V80@110", "V90"
    yearly = {name: option["yearly_cost"] for name, option in zip(names, right["options"], strict=True)}
    problem = jaxwake.load(
        turbine=turbines,
        choose="type",
        wind=wind,
        wind_height=70,
        shear=0.1,
        directions=72,
        wake="bastankhah",
        radius=1000,
        sites=np.column_stack([right["x"], right["y"]]),
        count=6,
        spacing=100,
        objective=objective,
        costs={"capital_per_turbine": yearly, "discount_rate": 0, "life_years": 1},
    )
    return problem, names, right


@pytest.mark.slow
@pytest.mark.parametrize(("objective", "key"), [("aep", "aep_gwh"), ("lcoe", "cost_per_mwh")])
def test_the_proven_optimum_on_six_positions(objective, key):
    problem, names, right = six_positions(objective)
    best = right["most_energy"] if objective == "aep" else right["least_cost"][0]
    result = jaxwake.optimize(problem, iterations=60)
    chosen = dict(zip(result.layout[:, 0], result.turbine_types, strict=True))
    assert [names.index(chosen[x]) for x in right["x"]] == best["choice"]
    assert result.objective == approx(best[key], rel=1e-4)
