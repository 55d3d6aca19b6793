"""Searches that choose each turbine's type and hub height."""

import json
import time
from itertools import combinations

import jax
import numpy as np
import pytest
import shapely
from pytest import approx

import jaxwake
from jaxwake.core.site import Site
from jaxwake.geometry.region import make_option_grounds
from jaxwake.search import optimize as search
from jaxwake.search.request import Request
from jaxwake.storage import results
from tests.problems import ROAD, SITE, every_rule
from tests.support import UTM, checkpoint, reference_data, stop_at

ZONE = shapely.box(*UTM, *(UTM + np.array([2600, 2500])))
ROTOR_M, RATED_MW = {"Small": 80, "Large": 125.88}, {"Small": 2, "Large": 5}
FLAGS = {
    "turbine": [
        {"file": "v80", "name": "Small", "hub_height": [70, 100]},
        {"file": "nrel-5mw", "name": "Large"},
    ],
    "choose": "type",
    "wind_height": 70,
    "shear": 0.2,
    "setback": "1D",
    "max_tip_height": (145, ZONE),
    "max_capacity": 21,
    "count": (3, 9),
    "max_depth": 70,
    "sound_power": {"Small": 102, "Large": 106},
    "objective": "lcoe",
    "costs": {"capital_per_mw": 1e6, "tower_per_m": 5e3, "fixed": 1e8, "discount_rate": 0, "life_years": 20},
}


def check_by_hand(result):
    """The rules and the cost of `FLAGS`, from the result's own names and places."""
    names = [name.partition("@")[0] for name in result.turbine_types]
    rotors, hubs = np.array([ROTOR_M[name] for name in names]), result.turbine_hub_height_m
    points, tips = shapely.points(result.layout), hubs + rotors / 2
    assert result.feasible and result.capacity_mw == sum(RATED_MW[name] for name in names) <= 21
    assert (shapely.distance(SITE.boundary, points) >= rotors).all()
    assert (shapely.distance(ROAD, points) >= tips).all()
    assert not (shapely.contains(ZONE, points) & (tips > 145)).any()
    along, across = np.array(
        [[np.sin(np.pi / 3), np.cos(np.pi / 3)], [np.cos(np.pi / 3), -np.sin(np.pi / 3)]]
    )
    for one, other in combinations(range(result.count), 2):
        apart = result.layout[one] - result.layout[other]
        assert np.hypot(apart @ along / 5, apart @ across / 3) >= rotors[[one, other]].max()
    yearly = (1e6 * result.capacity_mw + 5e3 * hubs.sum() + 1e8) / 20
    assert result.objective == approx(yearly / (1e3 * result.aep_gwh))
    assert result.history[-1][1] == approx(result.objective, rel=0.01)


def test_a_point_is_projected_onto_the_ground_of_its_own_option():
    grounds = {0: Site(shapely.box(-100, -100, 100, 100)), 2: Site(shapely.Point(300, 0).buffer(50, 64))}
    project = jax.jit(make_option_grounds(grounds, 3, 0.002).project)
    x, y = project(np.array([0, 2, 0, 2]), np.float32([50, 50, 310, 310]), np.zeros(4, np.float32))
    assert np.array([x, y]) == approx(np.array([[50, 250, 100, 310], [0, 0, 0, 0]]), abs=1)


@pytest.mark.slow
def test_a_mixed_farm_keeps_each_turbines_rules_and_its_files_keep_the_types(tmp_path):
    problem = every_rule(**FLAGS, crs="EPSG:32632")
    whole = jaxwake.optimize(problem, iterations=6)
    check_by_hand(whole)
    assert {"Large", "Small@100"} <= {*whole.turbine_types} and whole.capacity_mw >= 20
    with pytest.raises(KeyboardInterrupt):
        jaxwake.optimize(problem, iterations=6, out=tmp_path, progress=stop_at(0.5))
    request = Request("auto", {}, 0, None, 6, None, time.monotonic(), checkpoints=checkpoint(tmp_path))
    resumed = search.optimize(problem, request)
    assert (resumed.turbine_types, resumed.aep_gwh) == (whole.turbine_types, whole.aep_gwh)
    results.save(tmp_path, problem, resumed, {})
    for name in ("layout.csv", "layout.geojson"):
        again = jaxwake.evaluate(problem, tmp_path / name)
        assert again.feasible and again.turbine_types == whole.turbine_types
        assert again.objective == approx(whole.objective, rel=1e-7)
    exported = jaxwake.evaluate(jaxwake.load(tmp_path / "windio.yaml", directions=12))
    assert exported.turbine_hub_height_m.tolist() == whole.turbine_hub_height_m.tolist()


@pytest.mark.slow
def test_bbo_chooses_types_and_the_count():
    result = jaxwake.optimize(every_rule(**FLAGS), "bbo", iterations=15)
    check_by_hand(result)
    assert result.history[-1][1] < result.history[0][1]


@pytest.mark.slow
def test_ga_chooses_round_pinned_turbines_which_keep_their_types():
    layout = UTM + np.array([[3000, 1800], [300, 1000], [2000, 300]])
    earlier = {"layout": layout, "types": ["Large", "Small@70", "Small@70"], "pin": "T1,T2"}
    result = jaxwake.optimize(every_rule(**FLAGS | earlier), "ga", iterations=30)
    check_by_hand(result)
    assert result.layout[:2].tolist() == layout[:2].tolist() and result.count > 4
    assert result.turbine_types[:2] == ("Large", "Small@70")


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
    larger = {
        "diameter": 90,
        "hub_height": 80,
        "power_kw": np.minimum(v80.values * (9 / 8) ** 2, 2000).tolist(),
    }
    turbines = [
        {"file": "v80", "name": "V80", "hub_height": [70, 110]},
        {"file": "v80", "name": "V90"} | larger,
    ]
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
