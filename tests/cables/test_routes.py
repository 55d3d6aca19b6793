"""Collection networks, checked with shapely and by following each string."""

import json
import sys
from xml.etree import ElementTree

import numpy as np
import pytest
import shapely
from pytest import approx
from scipy.sparse.csgraph import minimum_spanning_tree

import jaxwake
from jaxwake.cables import network
from jaxwake.cables.estimate import estimate_for
from jaxwake.cables.ground import cable_ground
from jaxwake.core.site import Circle, Site
from jaxwake.storage import results
from tests.support import EXAMPLE, UTM, reference_data, run_process

NOTCHED = shapely.Polygon(
    np.add(UTM, [[0, 0], [5000, 0], [5000, 4000], [3200, 4000], [2500, 1500], [1800, 4000], [0, 4000]])
)
POND = shapely.box(*np.add(UTM, [3300, 1100]), *np.add(UTM, [4400, 1700]))
COSTS = {"capital_per_turbine": 3e6, "discount_rate": 0, "life_years": 20}


def scattered(area, count, seed=0):
    points = np.random.default_rng(seed).uniform(area.bounds[:2], area.bounds[2:], (50 * count, 2))
    taken = []
    for point in points[shapely.contains_xy(area, *points.T)]:
        taken += [point] * all(np.hypot(*(point - other)) > 330 for other in taken)
    return np.array(taken[:count])


def load(**flags):
    layout = np.vstack([scattered(NOTCHED.difference(POND), 22), shapely.get_coordinates(NOTCHED)[2:4]])
    keys = {"boundary": NOTCHED, "exclude": POND, "layout": layout, "directions": 12, "crs": "EPSG:32632"}
    return jaxwake.load(
        "hornsrev1", **keys | {"substation": np.add(UTM, [900, 3500]), "string_size": 6} | flags
    )


def assert_sound(report, substations, capacities, area):
    cables, carried = report.cables, np.zeros(report.count, int)
    assert sorted(one["from"] for one in cables) == list(range(report.count))
    towards = {one["from"]: one["to"] for one in cables}
    for node in range(report.count):
        for _ in range(capacities[-1] + 1):
            if node >= 0:
                carried[node], node = carried[node] + 1, towards[node]
        assert node < 0
    lines = [shapely.LineString(one["path"]) for one in cables]
    for one, line in zip(cables, lines, strict=True):
        end = report.layout[one["to"]] if one["to"] >= 0 else substations[-1 - one["to"]]
        assert np.array(one["path"])[[0, -1]] == approx(np.array([report.layout[one["from"]], end]), abs=1e-6)
        assert one["type"] == min(n for n, most in enumerate(capacities) if most >= carried[one["from"]])
        assert area is None or area.buffer(0.02).covers(line)
    pieces = [
        shapely.LineString(pair) for one in cables for pair in zip(one["path"], one["path"][1:], strict=False)
    ]
    assert not any(a.crosses(b) for n, a in enumerate(pieces) for b in pieces[:n])
    assert report.cable_length_m == approx(sum(line.length for line in lines))


@pytest.mark.slow
def test_routes_keep_to_a_concave_site_go_round_an_exclusion_and_reach_every_file(tmp_path):
    substations = np.add(UTM, [[900, 3500], [4700, 300]])
    prices = {2: 100, 4: 170, 6: 300}
    problem = load(substation=substations, string_size=None, costs=COSTS | {"cable_per_m": prices})
    report = jaxwake.evaluate(problem)
    assert_sound(report, substations, [2, 4, 6], NOTCHED.difference(POND))
    assert report.cable_source == "routed" and {one["to"] for one in report.cables} >= {-1, -2}
    assert report.cables == jaxwake.evaluate(problem).cables
    cost = sum(
        [*prices.values()][one["type"]] * shapely.LineString(one["path"]).length for one in report.cables
    )
    assert report.cost_breakdown["investment"]["cables"] == approx(cost)

    results.save(tmp_path, problem, report, {"inputs": {}})
    assert results.read(tmp_path / "result.json")[0].to_dict() == json.loads(json.dumps(report.to_dict()))
    kinds = [
        one["geometry"]["type"] for one in json.loads((tmp_path / "layout.geojson").read_text())["features"]
    ]
    assert (kinds.count("LineString"), kinds.count("Point")) == (24, 26)
    assert len(ElementTree.parse(tmp_path / "layout.kml").findall(".//{*}LineString")) == 24
    for name in ("layout.geojson", "layout.kml"):
        again = load(layout=tmp_path / name, substation=tmp_path / name)
        assert again.layout == approx(report.layout, abs=1e-5) and again.collection.substations == approx(
            substations, abs=1e-5
        )
    pytest.importorskip("windIO").validate(tmp_path / "windio.yaml", "plant/wind_energy_system")
    theirs = jaxwake.evaluate(jaxwake.load(tmp_path / "windio.yaml", directions=12))
    ends = [[(one["from"], one["to"], one["type"]) for one in found.cables] for found in (theirs, report)]
    assert theirs.cable_source == "given" and ends[0] == ends[1]


@pytest.mark.slow
def test_one_substation_sends_cables_round_the_notch():
    report = jaxwake.evaluate(load())
    assert_sound(report, np.add(UTM, [[900, 3500]]), [6], NOTCHED.difference(POND))
    assert any(len(one["path"]) > 2 for one in report.cables)


@pytest.mark.parametrize(
    ("site", "words"),
    [
        (Site(shapely.box(0, 0, 900, 900)), "cables may leave the site"),
        (Site(shapely.box(0, 0, 900, 900) | shapely.box(1200, 0, 2500, 900)), "several parts"),
        (Site(shapely.box(0, 0, 2500, 900), shapely.box(1000, -9, 1100, 999)), "must cross excluded ground"),
        (Site(shapely.box(0, 0, 2500, 900), shapely.box(1900, 300, 2100, 500)), "must cross excluded ground"),
        (Site(Circle(2500)), None),
    ],
)
def test_the_ground_of_the_cables_is_one_polygon_round_all_their_ends(site, words):
    nodes = np.array([[0, 0], [800, 500], [2000, 400]], float)
    area, said = cable_ground(site, nodes, 0.005)
    assert area.geom_type == "Polygon" and shapely.contains_xy(area, *nodes.T).all()
    assert words in said[0] if words else not said


@pytest.mark.parametrize(
    "layout", [[[500, 500]], [[500, 500], [500, 900]], [[900, 500 * n] for n in range(1, 6)]]
)
def test_a_turbine_or_a_straight_row_with_no_site(layout):
    flags = {
        "turbine": "v80",
        "wind": {"direction": 0, "wind_speed": 8},
        "substation": "900,0",
        "string_size": 3,
    }
    report = jaxwake.evaluate(jaxwake.load(layout=layout, **flags))
    assert report.cable_source == "routed", report.warnings
    assert_sound(report, [[900, 0]], [3], None)


def test_a_crossing_or_a_way_outside_is_seen():
    routes = [np.array(one, float) for one in ([[0, 0], [9, 9]], [[0, 9], [9, 0]], [[9, 9], [20, 9]])]
    assert network.faults(routes[::2], None) == []
    assert network.faults(routes, shapely.box(0, 0, 10, 10)) == [
        "cables cross in 1 place",
        "10 m of cable leave the site or cross an exclusion",
    ]


def test_without_the_extra_the_estimate_is_reported_as_one(monkeypatch):
    routed = jaxwake.evaluate(load(boundary=NOTCHED.convex_hull, exclude=None))
    monkeypatch.setitem(sys.modules, "optiwindnet", None)
    report = jaxwake.evaluate(load())
    assert (report.cable_source, report.cables) == ("estimate", ())
    assert "an estimate" in report.notes[-1] and "'.[cables]'" in report.notes[-1]
    assert report.cable_length_m == approx(routed.cable_length_m, rel=0.1)


@pytest.mark.slow
@pytest.mark.parametrize(
    "code",
    [
        "raise ImportError",
        "import os\nclass EWRouter: ...\nHGSRouter = EWRouter\nWindFarmNetwork = lambda *_, **__: os.abort()",
    ],
)
def test_if_routing_fails_the_layout_is_still_saved(tmp_path, monkeypatch, code):
    (tmp_path / "optiwindnet").mkdir()
    (tmp_path / "optiwindnet" / "__init__.py").touch()
    (tmp_path / "optiwindnet" / "api.py").write_text(code)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    flags = "--substation", "0,0", "--string-size", 4, "--out", tmp_path / "out"
    done = run_process("optimize", "kusiak-b", "--method", "random", "--iterations", 1, *flags)
    assert done.returncode == 0 and "could not be routed" in done.stderr and "Traceback" not in done.stderr
    assert "an estimate" in done.stdout and (tmp_path / "out" / "layout.csv").exists()


def test_the_estimate_is_a_star_for_single_turbines_and_near_the_shortest_tree_for_one_long_string():
    xy, home = scattered(NOTCHED, 30), UTM[None] + 2000
    points = np.vstack([home, xy])
    apart = np.linalg.norm(points[:, None] - points, axis=-1)
    singly, in_one, in_fives = (
        load(substation=home, string_size=size, boundary=NOTCHED.convex_hull, exclude=None)
        for size in (1, 1000, 5)
    )
    assert jaxwake.cable_length(singly, xy) == approx(apart[0].sum())
    assert 1 <= jaxwake.cable_length(in_one, xy) / minimum_spanning_tree(apart).sum() < 1.25
    some = estimate_for(in_fives).of(xy - in_fives.origin, np.arange(30) % 2 == 0)
    assert some.length_m == approx(jaxwake.cable_length(in_fives, xy[::2]))


@pytest.mark.parametrize(("name", "km"), [("Regular", 139.5), ("Irregular", 134.9)])
@pytest.mark.slow
def test_the_740_10_plants_routes_are_read_and_ours_are_as_short(name, km):
    system = reference_data(f"rowp_740_10/ROWP_{name}_System.yaml")
    theirs = jaxwake.evaluate(jaxwake.load(system, directions=12))
    assert (theirs.cable_source, theirs.cable_length_m) == ("given", approx(1000 * km, abs=50))
    problem = jaxwake.load(system, directions=12, string_size=7)
    ours = jaxwake.evaluate(problem)
    assert_sound(ours, problem.collection.substations, [3, 5, 7], problem.site.area)
    assert ours.cable_source == "routed" and ours.cable_length_m < 1020 * km


def test_three_farms_of_one_system_keep_their_own_substations():
    problem = jaxwake.load(reference_data("formats/windio/rowp_2200_22/wind_energy_system.yaml"))
    links = network.of_edges(problem.collection.given[1], 100, 3)
    lengths = [
        np.hypot(*np.diff(path, axis=0).T)[0]
        for path in network.paths(links, problem.layout, problem.collection.substations)
    ]
    assert network.loads(links).max() == 7 and sum(lengths) == approx(
        725_014.8
    )  # farm by farm, from the file


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ({"string_size": None}, "how many turbines a cable carries"),
        ({"substation": None}, "cables need a substation"),
        ({"substation": "8.5,55.5"}, "km from the site"),
        ({"substation": [UTM, UTM]}, "on one spot"),
        ({"substation": UTM + np.arange(21)[:, None]}, "past the limit of 20"),
        ({"string_size": 0}, "string_size"),
        ({"costs": COSTS | {"cable_per_m": {3: 100}}}, "carries 3 turbines"),
    ],
)
def test_what_is_refused(flags, words):
    with pytest.raises(jaxwake.InputError, match=words):
        load(**flags)


@pytest.mark.parametrize("spelt", ["100,200", "[100, 200]", "[[100, 200]]", "station.csv"])
def test_a_case_file_gives_its_substation(tmp_path, spelt):
    (tmp_path / "station.csv").write_text("x,y\n100,200\n")
    keys = f"turbine: v80\nwind: {EXAMPLE / 'wind.csv'}\nradius: 900\nstring_size: 4\nsubstation: {spelt}\n"
    (tmp_path / "case.yaml").write_text(keys)
    assert jaxwake.load(tmp_path / "case.yaml").collection.substations.tolist() == [[100, 200]]


@pytest.mark.slow
@pytest.mark.parametrize(("north", "crossings"), [(2600, 0), (5000, 4)], ids=["a-way-round", "no-way"])
def test_at_sea_cables_keep_from_a_pipeline_and_from_turbines_in_any_order_of_rows(north, crossings):
    layout = UTM + 700 * np.mgrid[1:5, 1:5].reshape(2, -1).T
    layout[8:, 0] += 700
    pipeline = shapely.LineString(UTM + np.array([[2100, -900], [2100, north]]))
    flags = {"boundary": shapely.box(*UTM, *UTM + 4200), "exclude": None, "keep_from": (300, pipeline)}
    flags |= {"substation": np.add(UTM, [100, 700]), "string_size": 2}
    report = jaxwake.evaluate(load(layout=layout, **flags))
    assert_sound(report, [flags["substation"]], [2], flags["boundary"])
    lines = [shapely.LineString(one["path"]) for one in report.cables]
    for one, line in zip(report.cables, lines, strict=True):
        others = np.delete(layout, [one["from"], one["from"] if one["to"] < 0 else one["to"]], axis=0)
        assert shapely.distance(line, shapely.multipoints(others)) >= 50 - 1e-6
    assert shapely.union_all(lines).length == approx(report.cable_length_m)  # none lies on another
    assert report.cable_crossings == shapely.intersects(lines, pipeline).sum() == crossings
    assert ["cables cross" in text for text in report.warnings] == [True] * bool(crossings)
    assert crossings or shapely.distance(lines, pipeline).min() >= 300
    assert (
        "Cable crossing" in [line.get_label() for line in jaxwake.plots.layout(load(**flags), report).lines]
    ) == bool(crossings)
    assert jaxwake.evaluate(load(layout=layout[::-1], **flags)).cable_length_m == approx(
        report.cable_length_m
    )
