"""Outlines in every format and coordinate system, and results on their way back."""

import json
import zipfile

import numpy as np
import pyproj
import pytest
import shapefile
import shapely
from pytest import approx

import jaxwake
from jaxwake.storage import results
from tests.support import EXAMPLE

OUTER = [(9.10, 56.30), (9.10, 56.32), (9.15, 56.32), (9.15, 56.30), (9.10, 56.30)]
HOLE = [(9.12, 56.305), (9.13, 56.305), (9.13, 56.31), (9.12, 56.31), (9.12, 56.305)]
ISLAND = [(9.16, 56.30), (9.16, 56.31), (9.17, 56.30), (9.16, 56.30)]
SHAPES = {"Lease A": [OUTER, HOLE], "Lease B": [ISLAND], "Other": [[(x + 1, y) for x, y in ISLAND]]}
TO_UTM = pyproj.Transformer.from_crs(4326, 32632, always_xy=True).transform
LEASES = shapely.transform(
    shapely.Polygon(OUTER, [HOLE]) | shapely.Polygon(ISLAND), TO_UTM, interleaved=False
)


def load(**flags):
    return jaxwake.load(**{"turbine": "v80", "wind": EXAMPLE / "wind.csv"} | flags)


def geojson(path):
    features = [
        {
            "type": "Feature",
            "properties": {"name": name},
            "geometry": {"type": "Polygon", "coordinates": rings},
        }
        for name, rings in SHAPES.items()
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path


def kml(path):
    def ring(tag, points):
        text = " ".join(f"{x},{y},0" for x, y in points)
        return f"<{tag}><LinearRing><coordinates>{text}</coordinates></LinearRing></{tag}>"

    marks = "".join(
        f"<Placemark><name>{name}</name><Polygon>{ring('outerBoundaryIs', outer)}"
        f"{''.join(ring('innerBoundaryIs', hole) for hole in holes)}</Polygon></Placemark>"
        for name, (outer, *holes) in SHAPES.items()
    )
    path.write_text(f'<kml xmlns="http://www.opengis.net/kml/2.2"><Folder>{marks}</Folder></kml>')
    return path


def mercator_shapefile(path):
    project = pyproj.Transformer.from_crs(4326, 3857, always_xy=True).transform
    with shapefile.Writer(str(path)) as writer:
        writer.field("NAME")
        for name, rings in SHAPES.items():
            writer.poly([[project(*point) for point in ring] for ring in rings])
            writer.record(name)
    path.with_suffix(".prj").write_text(pyproj.CRS(3857).to_wkt("WKT1_ESRI"))
    return path.with_suffix(".shp")


def zipped(write, name):
    def pack(path):
        (path.parent / "in").mkdir()
        write(path.parent / "in" / name)
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            for file in (path.parent / "in").iterdir():
                archive.write(file, f"folder/{file.name}")
        return path

    return pack


@pytest.mark.parametrize(
    "write",
    [geojson, kml, mercator_shapefile, zipped(kml, "doc.kml"), zipped(mercator_shapefile, "site")],
    ids=["geojson", "kml", "shapefile", "kmz", "zip"],
)
def test_every_format_gives_the_same_ground(tmp_path, write):
    file = write(tmp_path / "site")
    problem = load(boundary=f"{file}#lease*")
    assert problem.crs == "EPSG:32632"
    assert problem.site.area.symmetric_difference(LEASES).area < 0.1
    with pytest.raises(jaxwake.InputError, match="Lease A, Lease B, Other"):
        load(boundary=f"{file}#Lot")


def test_directions_are_turned_to_grid_north(tmp_path):
    (tmp_path / "row.csv").write_text("lat,lon\n56.3,11.5\n56.28,11.5\n")
    problem = load(layout=tmp_path / "row.csv", wind=[[0, 8, 1]], surface="land")
    assert problem.frame.north_deg == approx(-2.5 * np.sin(np.radians(56.29)), abs=0.01)
    in_line = load(layout=[[0, 0], [0, -np.hypot(*np.diff(problem.layout, axis=0)[0])]], wind=[[0, 8, 1]])
    assert jaxwake.evaluate(problem).aep_gwh == approx(jaxwake.evaluate(in_line).aep_gwh, rel=1e-9)


def test_degrees_or_metres_is_settled_by_the_flag(tmp_path):
    (tmp_path / "site.csv").write_text("x,y\n" + "".join(f"{x},{y}\n" for x, y in OUTER))
    with pytest.raises(jaxwake.InputError, match="crs='EPSG:4326'"):
        load(boundary=tmp_path / "site.csv")
    assert load(boundary=tmp_path / "site.csv", crs="EPSG:4326").site.area.bounds[:2] == LEASES.bounds[:2]


@pytest.mark.slow
def test_results_read_back_from_every_file_and_pass_windio(tmp_path):
    import windIO

    layout = np.array([TO_UTM(9.105 + 0.01 * step, 56.315) for step in range(4)]).round(4)
    site = {"boundary": f"{geojson(tmp_path / 'site')}#Lease*", "crs": "EPSG:32632"}
    problem = load(**site, layout=layout, name="<b>&")
    report = jaxwake.evaluate(problem)
    results.save(tmp_path, problem, report, {})
    for name in ("layout.csv", "layout.geojson", "layout.kml", "windio.yaml"):
        assert load(**site, layout=tmp_path / name).layout == approx(layout, abs=1e-6, rel=0)
    first = json.loads((tmp_path / "layout.geojson").read_text())["features"][0]
    assert first["geometry"]["coordinates"] == approx([9.105, 56.315], abs=1e-8)
    windIO.validate(str(tmp_path / "windio.yaml"), "plant/wind_energy_system")
    again = jaxwake.load(tmp_path / "windio.yaml")
    assert jaxwake.evaluate(again).aep_gwh == approx(
        report.aep_gwh, rel=1e-6
    )  # north is taken at another point
    assert again.site.area.symmetric_difference(LEASES).area < 0.1


@pytest.mark.parametrize("case", ["iea37-16", "iea37-cs4", "mittal", "kusiak-b"])
@pytest.mark.slow
def test_other_kinds_of_problem_pass_windio(case, tmp_path):
    import windIO

    problem = jaxwake.load(case)
    results.save(tmp_path, problem, jaxwake.evaluate(problem, [problem.origin]), {})
    windIO.validate(str(tmp_path / "windio.yaml"), "plant/wind_energy_system")
    assert jaxwake.load(tmp_path / "windio.yaml").site.area.area == approx(problem.site.area.area)


def test_an_entity_is_not_followed(tmp_path):
    (tmp_path / "other.txt").write_text("Lease A")
    entity = f'<!DOCTYPE kml [<!ENTITY name SYSTEM "{(tmp_path / "other.txt").as_uri()}">]>'
    (tmp_path / "site").write_text(entity + kml(tmp_path / "site").read_text().replace("Lease A", "&name;"))
    with pytest.raises(jaxwake.InputError, match=r"(?i)entit"):
        load(boundary=tmp_path / "site")


def test_nothing_expands_without_bound(tmp_path):
    with zipfile.ZipFile(tmp_path / "big.kmz", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("doc.kml", b" " * 50_000_001)
    (tmp_path / "deep.kml").write_text("<kml>" + "<Folder>" * 5000 + "</Folder>" * 5000 + "</kml>")
    (tmp_path / "loop.yaml").write_text("name: loop\nsite: !include loop2.yaml\n")
    (tmp_path / "loop2.yaml").write_text("!include loop2.yaml\n")
    for name in ("big.kmz", "deep.kml", "loop.yaml"):
        with pytest.raises(jaxwake.InputError, match="past the limit"):
            load(boundary=tmp_path / name)
