"""Where free substations stand, against a search of all places; and the estimate's detours."""

import json

import jax
import numpy as np
import pytest
import shapely
from pytest import approx

import jaxwake
from jaxwake.cables import router
from jaxwake.cables.detours import detours_to
from jaxwake.cables.substations import placed
from jaxwake.core.fingerprint import fingerprint
from jaxwake.storage import results
from tests.support import UTM, reference_data

needs_router = pytest.mark.skipif(not router.installed(), reason="needs the extra 'cables'")
SITE = shapely.box(0, 0, 4200, 2800)
GRID = 700.0 * np.mgrid[1:6, 1:4].reshape(2, -1).T
TIP_M = 110
COSTS = {"capital_per_turbine": 3e6, "discount_rate": 0, "life_years": 20, "cable_per_m": 900}


def load(**flags):
    keys = {"boundary": SITE, "layout": GRID, "substation": "free", "string_size": 4, "directions": 12}
    return jaxwake.load(**{"turbine": "v80", "wind": {"direction": 0, "wind_speed": 8}} | keys | flags)


def distances(points, others):
    return np.linalg.norm(points[:, None] - others, axis=-1)


@pytest.mark.parametrize("count", [1, 2])
def test_they_have_the_least_sum_of_distances_that_is_clear_of_the_turbines(count):
    layout = GRID + np.random.default_rng(0).uniform(-150, 150, GRID.shape)
    problem = load(layout=layout, substation=f"free:{count}")
    points, warnings = placed(problem, count, layout)
    every = distances(np.mgrid[0:4200:100, 0:2800:100].reshape(2, -1).T, layout)
    every = every[every.min(axis=1) >= TIP_M]
    least = (every if count == 1 else np.minimum(every[:, None], every)).sum(axis=-1).min()
    assert distances(points, layout).min(axis=0).sum() < 1.02 * least
    assert len(points) == count and distances(points, layout).min() >= TIP_M and not warnings
    assert placed(problem, count, layout[::-1])[0] == approx(points)


@pytest.mark.parametrize("rule", ["exclude", "keep_from", "max_depth", "no site"])
def test_it_keeps_off_the_ground_that_is_closed_to_turbines(rule):
    middle, layout = shapely.Point(2100, 1400), np.delete(GRID, 7, axis=0)
    x, y = np.mgrid[-100:4400:50, -100:3000:50].reshape(2, -1)
    depth = {"x": x, "y": y, "depth": np.where(np.hypot(x - 2100, y - 1400) < 520, 80.0, 20)}
    flags = {
        "exclude": {"exclude": middle.buffer(460)},
        "keep_from": {"keep_from": (460, middle)},
        "max_depth": {"depth": np.rec.fromarrays([*depth.values()], names=[*depth]), "max_depth": 30},
        "no site": {"keep_from": (460, middle), "boundary": None},
    }
    assert middle.distance(shapely.Point(placed(load(), 1, layout)[0][0])) < 100
    points, warnings = placed(load(layout=layout, **flags[rule]), 1, layout)
    assert 450 < middle.distance(shapely.Point(points[0])) < 700 and not warnings


def test_it_stands_on_the_rows_and_so_out_of_the_lanes():
    rows = [{"bearing_deg": bearing, "gap_m": 700, "point": [700, 700]} for bearing in (90, 0)]
    problem = load(boundary=shapely.box(600, 600, 3600, 2200))
    (point,), warnings = placed(problem, 1, GRID, rows[:1])
    assert point[1] == approx(1400) and not warnings
    (point,), warnings = placed(problem, 1, np.delete(GRID, 3, axis=0), rows)
    assert point == approx(GRID[3]) and not warnings
    (point,), warnings = placed(problem, 1, GRID, rows)
    assert point[1] == approx(1400) and "stands in a lane" in warnings[0]


@pytest.mark.slow
def test_a_search_on_two_families_of_rows_leaves_a_crossing_near_the_middle_for_it():
    result = jaxwake.optimize(load(layout=None, count=15, rows=2, row_gap=600), iterations=2)
    (point,) = np.array(result.substations)
    for family in result.rows:
        angle = np.radians(family["bearing_deg"])
        lines = (point - family["point"]) @ [np.cos(angle), -np.sin(angle)] / family["gap_m"]
        assert lines == approx(round(lines), abs=1e-4)
    assert np.hypot(*(point - [2100, 1400])) < 700 and not result.warnings


def test_where_the_turbines_leave_no_room_a_warning_says_so():
    layout = 100.0 * np.mgrid[0:3, 0:3].reshape(2, -1).T
    points, warnings = placed(load(layout=layout, boundary=shapely.box(0, 0, 200, 200)), 1, layout)
    assert distances(points, layout).min() > 60 and "110 m from every turbine" in warnings[0]


@pytest.mark.parametrize("count", [1, 2])
def test_the_estimate_follows_the_substations_wherever_the_layout_goes(count):
    site, pond = shapely.box(0, 0, 20_000, 9000), shapely.box(8000, 3000, 12_000, 6000)
    problem = load(boundary=site, exclude=pond, substation=f"free:{count}")
    layouts = np.array([GRID, GRID + np.array([15_000, 5000])])
    there = load(boundary=site, substation=placed(problem, count, GRID)[0])
    assert jaxwake.cable_length(problem, layouts) == approx(jaxwake.cable_length(there, GRID), rel=0.06)


@pytest.mark.slow
def test_the_estimate_has_its_own_gradient_with_an_unused_slot():
    problem = load(exclude=shapely.box(1500, -9, 1900, 2400), substation="free:2")
    random, mask = np.random.default_rng(1), np.arange(15) > 0
    layout, step = GRID + random.uniform(-99, 99, GRID.shape), random.normal(0, 1e-3, GRID.shape)
    gradient = jax.grad(lambda xy: jaxwake.cable_length(problem, xy, mask))(layout.astype(np.float32))
    ahead, behind = jaxwake.cable_length(
        problem, np.array([layout + step, layout - step]), np.tile(mask, (2, 1))
    )
    assert (np.asarray(gradient) * step).sum() == approx((ahead - behind) / 2, rel=0.02)


def test_a_detour_is_the_way_round_the_end_of_a_wall():
    wall = shapely.box(1700, -9, 1800, 2400)
    problem = load(exclude=wall, substation=(700, 700))
    detours = detours_to(problem, problem.collection.substations - problem.origin)
    x, y = (np.array([[2800, 700], [1000, 2000]]) - problem.origin).T
    round_m = np.hypot(1000, 1700) + 100 + np.hypot(1000, 1700)
    assert detours.at(np.zeros(1, int), x, y).ravel() == approx([round_m - 2100, 0], abs=15)
    assert detours_to(load(), np.zeros((1, 2))) is None


@needs_router
@pytest.mark.slow
def test_the_estimate_goes_round_the_pipeline_of_a_crowded_sea():
    folder = reference_data("crowded-sea")
    flags = {"wind": {"direction": 0, "wind_speed": 8}, "wind_height": 100, "layout": folder / "layout55.csv"}
    problem = jaxwake.load(folder / "alone.yaml", count=55, **flags)
    routed_m = jaxwake.evaluate(problem).cable_length_m
    assert jaxwake.cable_length(problem, problem.layout) == approx(routed_m, rel=0.08)


@needs_router
@pytest.mark.slow
def test_a_search_places_them_and_every_file_has_them(tmp_path):
    site = shapely.box(*UTM, *np.add(UTM, [4200, 2800]))
    flags = {"boundary": site, "layout": None, "count": 15, "crs": "EPSG:32632", "substation": "free:2"}
    problem = load(**flags, costs=COSTS, objective="lcoe")
    result = jaxwake.optimize(problem, "ga", iterations=3, settings={"population": 8}, out=tmp_path)
    points = np.array(result.substations)
    assert shapely.contains_xy(site, *points.T).all() and distances(points, result.layout).min() >= TIP_M
    feeders = [one for one in result.cables if one["to"] < 0]
    assert all(one["path"][-1] == approx(points[-1 - one["to"]]) for one in feeders)
    again = jaxwake.evaluate(problem, result.layout)
    assert (again.substations, again.objective) == (result.substations, approx(result.objective))
    assert results.read(tmp_path / "result.json")[0].substations == result.substations
    assert json.loads((tmp_path / "result.json").read_text())["substations"] == points.tolist()
    for name in ("layout.geojson", "layout.kml"):
        assert load(**flags | {"substation": tmp_path / name}).collection.substations == approx(points)
    assert jaxwake.load(tmp_path / "windio.yaml").collection.substations == approx(points)
    (drawn,) = (
        one for one in jaxwake.plots.layout(problem, result).collections if one.get_label() == "Substation"
    )
    assert np.asarray(drawn.get_offsets()) == approx(points)


@needs_router
@pytest.mark.slow
@pytest.mark.parametrize(("name", "published_km"), [("Regular", 139.5), ("Irregular", 134.9)])
def test_the_740_10_plant_needs_less_cable_than_with_its_published_substation(name, published_km):
    system = reference_data(f"rowp_740_10/ROWP_{name}_System.yaml")
    report = jaxwake.evaluate(jaxwake.load(system, directions=12, substation="free"))
    assert report.cable_source == "routed" and report.cable_length_m < 1000 * published_km


def test_their_number_counts_in_the_checksum_only_if_the_objective_reads_it():
    for flags, differ in (({}, False), ({"costs": COSTS, "objective": "lcoe"}, True)):
        assert (fingerprint(load(**flags)) != fingerprint(load(substation="free:2", **flags))) == differ


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ("free:0", "a number up to 20"),
        ("free:two", "a number up to 20"),
        (["free", "100,100"], "either all substations are free or none"),
        ("free:16", "16 substations are too many for 15 turbines"),
    ],
)
def test_what_is_refused(given, words):
    with pytest.raises(jaxwake.InputError, match=words):
        load(substation=given)


def test_with_a_choice_of_types_the_estimate_follows_their_ratings():
    flags = {"turbine": ["v80", "iea37-3.35mw"], "choose": "type", "shear": 0, "wind_height": 70}
    problem = load(**flags, string_size=None, cables={"mw": 7}, costs=COSTS, objective="lcoe")
    estimate, xy = problem.objective.spending.cables, GRID - problem.origin
    small, large = (estimate.for_types(np.full(15, own)).of(xy, np.ones(15, bool)) for own in problem.choice)
    assert small.length_m == approx(jaxwake.cable_length(load(string_size=3), GRID))
    assert large.length_m == approx(jaxwake.cable_length(load(string_size=2), GRID))
