"""Distances, the things that they are kept from, ellipses and rows, as they are read."""

import json

import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely
import yaml
from pytest import approx

import jaxwake
from jaxwake.assessment.evaluate import violations
from jaxwake.core.fingerprint import fingerprint
from jaxwake.storage.windio_export import as_windio
from tests.support import UTM

SITE = shapely.box(*UTM, *UTM + 4000)
TO_DEGREES = pyproj.Transformer.from_crs("EPSG:32632", "EPSG:4326", always_xy=True).transform
ROAD = UTM + np.array([[0, 1000], [1500, 1000], [3000, 1000]])


def load(**flags):
    wind = {
        "direction": [0, 90, 180, 270],
        "frequency": [0.5, 0.125, 0.125, 0.25],
        "weibull_a": [5, 8, 8, 12],
        "weibull_k": 2,
    }
    return jaxwake.load(**{"turbine": "v80", "wind": wind, "boundary": SITE, "count": 5} | flags)


def breaches(problem, points):
    return violations(problem, UTM + points, np.zeros(len(points)), problem.rules)[1]


@pytest.mark.parametrize(
    ("text", "metres"),
    [
        (250, 250),
        ("250 m", 250),
        ("2.5D", 200),
        ("1.5tip", 165),
        ("0.3km", 300),
        ("1000ft", 304.8),
        (".1nmi", 185.2),
    ],
)
def test_every_distance_takes_every_unit(text, metres):
    problem = load(spacing=text, setback=text, keep_from=(text, [UTM]), rows=1, row_gap=text)
    found = (
        problem.spacing_m,
        problem.site.setback_m,
        problem.keep_from[0].distance_m[0],
        problem.rows.least_gap_m,
    )
    assert found == approx([metres] * 4)


def road_files(folder):
    degrees = np.column_stack(TO_DEGREES(*ROAD.T)).tolist()
    nodes = "".join(f'<node id="{n}" lon="{x}" lat="{y}"/>' for n, (x, y) in enumerate(degrees))
    way = '<way id="9"><nd ref="0"/><nd ref="1"/><nd ref="2"/><tag k="name" v="Mill road"/></way>'
    line = {"type": "LineString", "coordinates": degrees}
    geometry = [{"lon": x, "lat": y} for x, y in degrees]
    texts = {
        "a.geojson": json.dumps({"type": "Feature", "properties": {"name": "Mill road"}, "geometry": line}),
        "a.kml": "<kml><Placemark><name>Mill road</name><LineString><coordinates>"
        + " ".join(f"{x},{y}" for x, y in degrees)
        + "</coordinates></LineString></Placemark></kml>",
        "a.osm": f"<osm>{nodes}{way}</osm>",
        "overpass.json": json.dumps(
            {"elements": [{"type": "way", "geometry": geometry, "tags": {"name": "Mill road"}}]}
        ),
        "parts.csv": "part,x,y\n" + "".join(f"Mill road,{x},{y}\n" for x, y in ROAD),
        "wkt.csv": f'name,wkt\nMill road,"{shapely.LineString(ROAD)}"\n',
    }
    for name, text in texts.items():
        (folder / name).write_text(text)
    return [folder / name for name in texts]


def test_a_road_is_a_line_in_every_format(tmp_path):
    for file in road_files(tmp_path):
        problem = load(crs="EPSG:32632", keep_from=f"100:{file}")
        (found,) = breaches(problem, np.array([[700, 1040], [700, 1500]]))
        assert (found["turbine"], found["rule"], found["amount"]) == (0, "keep_from", approx(60, abs=1e-3))
        assert found["detail"] == f"40.0 m from Mill road of {file.name}" and not problem.warnings


def test_corners_that_are_read_as_points_draw_a_warning(tmp_path):
    (tmp_path / "road.csv").write_text("name,x,y\n" + "".join(f"Mill road,{x},{y}\n" for x, y in ROAD))
    assert "add a column part" in str(load(keep_from=f"100:{tmp_path}/road.csv").warnings)


def test_a_case_file_may_list_or_map_them_and_each_set_has_its_own_distance(tmp_path):
    (tmp_path / "a.csv").write_text("x,y\n0,0\n")
    (tmp_path / "b.csv").write_text("x,y\n900,0\n")
    start = "turbine: v80\nwind: {direction: 0, wind_speed: 8}\nradius: 2000\nkeep_from:"
    for text in (" [500:a.csv, 2D:b.csv]", "\n  - 500: a.csv\n  - 2D: b.csv", "\n  500: a.csv\n  2D: b.csv"):
        (tmp_path / "case.yaml").write_text(start + text)
        sets = jaxwake.load(tmp_path / "case.yaml").keep_from
        assert [(one.label, *one.distance_m) for one in sets] == [("a.csv", 500), ("b.csv", 160)]


def test_the_ground_of_a_search_keeps_the_true_distance_and_wastes_under_a_metre():
    random = np.random.default_rng(0)
    road = shapely.LineString(UTM + np.cumsum(random.normal([12, 10], 14, (300, 2)), axis=0))
    marsh = shapely.Polygon(np.add(UTM, [[2500, 200], [3500, 300], [3000, 600], [3400, 1200], [2400, 900]]))
    things = shapely.GeometryCollection(
        [road, marsh, *shapely.points(UTM + random.uniform(0, 4000, (15, 2)))]
    )
    area = load(keep_from=(300, things)).ground.area
    assert 300 - 1e-8 <= shapely.distance(area, things) < 300.1
    rim = shapely.points(shapely.get_coordinates(area.boundary))
    assert shapely.distance(things, rim[shapely.distance(SITE.boundary, rim) > 1]).max() < 301


def test_the_ellipse_lies_along_the_wind_of_most_energy_and_not_the_commonest():
    assert vars(load(spacing="5Dx3D").spacing) == {"along_m": 400, "across_m": 240, "bearing_deg": 270}
    assert not breaches(load(spacing="5D x 3D"), np.array([[500, 500], [500, 741], [901, 500]]))


def test_a_breach_of_the_spacing_names_the_turbine_that_is_most_in_the_way():
    points = np.array([[500, 500], [500, 730], [800, 500], [2000, 2000]])
    layout = pd.DataFrame(UTM + points, columns=["x", "y"]).assign(name=[*"ABCD"])
    problem = load(spacing="5Dx3D", layout=layout, count=4, fixed=UTM + np.array([[2000, 2100]]))
    assert [(one["amount"], one["detail"]) for one in breaches(problem, points)] == [
        (approx(100), "300.0 m from C"),  # B is nearer, but across the wind
        (approx(10), "230.0 m from A"),
        (approx(100), "300.0 m from A"),
        (approx(140), "100.0 m from a fixed turbine"),
    ]


@pytest.mark.parametrize(("spacing", "orientation"), [("5Dx3D@240", 240), ("3Dx5D@10", 100)])
def test_windio_keeps_the_ellipse(tmp_path, spacing, orientation):
    layout = UTM + np.array([[500, 500], [800, 600]])
    problem = load(spacing=spacing, layout=layout, count=2)
    text = as_windio(problem, jaxwake.evaluate(problem))
    written = yaml.safe_load(text)["optimisation"]["constraints"]["minimum_spacing"]
    assert written == {"major_axis": 400, "minor_axis": 240, "orientation": orientation}
    (tmp_path / "system.yaml").write_text(text)
    pytest.importorskip("windIO").validate(tmp_path / "system.yaml", "plant/wind_energy_system")
    again = jaxwake.load(tmp_path / "system.yaml")
    assert not again.warnings
    assert [one["amount"] for one in breaches(again, layout - UTM)] == approx(
        [one["amount"] for one in breaches(problem, layout - UTM)]
    )


def test_each_rule_changes_the_checksum():
    noise = {"noise_limit": (43, [UTM]), "sound_power": 105}
    flags = [{}, {"spacing": "5Dx3D"}, {"spacing": "5Dx3D@10"}, {"rows": 1}, {"rows": 2}, noise]
    flags += [noise | {"ground": 1}, {"keep_from": (90, [UTM])}, {"keep_from": (90, [UTM + 1])}]
    assert len({fingerprint(load(**one)) for one in flags}) == len(flags)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ({"keep_from": "nowhere.csv"}, "nowhere.csv"),
        ({"keep_from": np.zeros((1, 2))}, "put the distance before the file"),
        ({"keep_from": ("-5", [UTM])}, "is no distance"),
        ({"keep_from": ("5mi", [UTM])}, "is no distance"),
        ({"spacing": "5Dx3Dx2D"}, "is no spacing"),
        ({"spacing": "5Dx0"}, "not an ellipse"),
        ({"spacing": "5Dx3D@west"}, "is no bearing"),
        ({"rows": 3}, "rows"),
        ({"row_gap": "1km"}, "this needs rows"),
        ({"rows": 1, "row_gap": 1}, "less than a blade"),
        ({"rows": 1, "row_gap": 500, "row_tolerance": 250}, "lies all the ground"),
        ({"rows": 1, "sites": [UTM + 9]}, "no rows to choose"),
        ({"max_depth": 30}, "needs the depths"),
    ],
)
def test_what_is_refused(flags, words):
    with pytest.raises(jaxwake.InputError, match=words):
        load(**flags)


def test_things_that_are_far_off_or_a_bare_small_distance_draw_a_warning():
    assert "km from the site" in str(load(keep_from=(500, [UTM + 90_000])).warnings)
    assert "Did you mean" in str(load(keep_from=(1.5, [UTM]), as_given=True).warnings)
