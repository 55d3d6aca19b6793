"""The same content gives the same result in every format, and every reader keeps its contract."""

import contextlib
import gzip
import json
import random
import sqlite3
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import shapely
from pytest import approx

import jaxwake
from jaxwake.core.errors import InputError, Messages
from jaxwake.core.operation import Prices
from jaxwake.core.turbine import read
from jaxwake.readers import formats
from jaxwake.readers.depth.seabed import Seabed
from jaxwake.readers.features import Feature
from jaxwake.readers.interface import Climate, Curves, Options
from jaxwake.readers.parsing.input_file import InputFile
from jaxwake.readers.parsing.keys import Location
from tests import fuzz
from tests.readers import samples, test_depth, test_downloads
from tests.readers.samples import inspected, load, saved
from tests.readers.test_own_samples import TAB, WTG
from tests.support import EXAMPLE

TABLE = samples.record(400)


@pytest.fixture(scope="module")
def series(tmp_path_factory):
    return samples.series_files(tmp_path_factory.mktemp("series"), TABLE)


@pytest.fixture(scope="module")
def layouts(tmp_path_factory):
    return samples.layout_files(tmp_path_factory.mktemp("layouts"))


@pytest.fixture(scope="module")
def one_of_each(tmp_path_factory, series, layouts):
    folder, system = tmp_path_factory.mktemp("others"), samples.windio_system()
    point = (
        f"{'P1':10}{500:10.1f}{900:10.1f}{0:8.1f}{80:5.1f}{8:5.2f}{2:6.3f}{0:15.1f}{2:3}"
        + " 500  80  200" * 2
    )
    contents = [
        TAB,
        WTG.format(control="Pitch"),
        samples.atlas(),
        point,
        samples.ROSE,
        samples.TURBINE,
        system,
    ]
    contents += [
        system["wind_farm"],
        samples.windio_turbine(),
        samples.floris_turbine(),
        samples.floris_input("nrel_5MW"),
    ]
    contents += [{"boundaries": {"A": [[0, 0], [900, 0], [0, 900]]}}]
    contents += [{"coordinates": {"x": [0, 900, 0], "y": [0, 0, 900]}, "depth": [20, 25, 30]}]
    files = [saved(folder, content, str(number)) for number, content in enumerate(contents)]
    files[2] = f"{files[2]}#roughness=0"
    files += [test_depth.FILES[kind](folder / kind) for kind in ("GeoTIFF", "Esri", "netCDF", "table")]
    files += [
        f"{saved(folder, text, kind)}{picked}" for kind, (text, picked) in samples.turbine_downloads().items()
    ]
    files.append(saved(folder, test_downloads.MATRICES["compass"], "matrix"))
    files.append(saved(folder, "time,price\n2021-01-01 00:00,41.5\n2021-01-01 01:00,39\n", "prices"))
    return [*series.values(), *layouts.values(), *files, EXAMPLE / "case.yaml", EXAMPLE / "turbine.csv"]


def test_every_reader_has_a_sample_and_gives_what_its_kind_promises(one_of_each):
    promised, used = {"case": str, "turbine": Curves, "shapes": Feature}, set()
    whole = {"wind": Climate, "depth": Seabed, "prices": Prices}
    for name in one_of_each:
        file, first = formats.reader_of(InputFile.named(name, Location()), None, Messages())
        for reader in formats.READERS:
            if reader.title == first.title != "table" or reader is first:
                if not (file.syntax in reader.syntaxes and reader.matches(file)):
                    continue
                content = reader.read(file, Options("any", hub_height_m=80), Messages())
                assert (
                    isinstance(content, whole[reader.kind])
                    if reader.kind in whole
                    else isinstance(next(iter(content)), promised[reader.kind])
                )
                used.add(reader)
                for role in ("layout", "boundaries") if reader.kind == "shapes" else ():
                    with contextlib.suppress(InputError):
                        found = reader.read(file, Options(role), Messages())
                        assert found and all(bool(one.points) == (role == "layout") for one in found)
    assert [reader.title for reader in formats.READERS if reader not in used] == []


@pytest.mark.slow
def test_damaged_files_of_every_format_get_a_message_at_worst(one_of_each, tmp_path):
    chance = random.Random(0)
    for name in one_of_each:
        data = Path(str(name).partition("#")[0]).read_bytes()
        cuts = [data[: len(data) * part // 8] for part in (1, 4, 7)]
        for changed in cuts + [fuzz.with_a_part_changed(data, chance) for _ in range(12)]:
            with contextlib.suppress(InputError):
                fuzz.read_in_every_way(changed, tmp_path)


def test_a_series_is_the_same_in_every_format(series):
    counts = np.histogram((TABLE.direction + 15.001) % 360, 12, (0, 360))[0]
    for name, file in series.items():
        facts = inspected(file, hub_height=80)
        assert (facts["records"], facts["mean_speed_ms"]) == (400, approx(TABLE.speed.mean())), name
        assert facts["sector_counts"] == approx(counts, abs=1), name
        assert facts.get("last_time") == (None if name == "srw" else str(TABLE.time.iloc[-1])), name


def test_a_reanalysis_is_read_at_the_node_nearest_the_site(series, layouts):
    whole = series["era5"].partition("#")[0]
    wind = load(wind=whole, layout=layouts["csv"]).wind
    assert wind.probability.sum(axis=0) @ wind.speeds == approx(TABLE.speed.mean())
    with pytest.raises(InputError, match=r"has 4 nodes.*#lat="):
        load(wind=whole)
    assert "km away" in " ".join(load(wind=f"{whole}#lat=50,lon=9", as_given=True).warnings)


def test_a_layout_is_the_same_in_every_format(layouts):
    for name, file in layouts.items():
        problem = load(layout=file, shear=0.2, wind_height=80)
        assert problem.layout == approx(samples.METRES, abs=1e-3), name
        assert list(problem.turbine_names) == samples.NAMES, name
        assert [problem.turbines[index].hub_height_m for index in problem.types] == samples.HUBS, name
        assert name == "uswtdb" or "Substation north" in problem.warnings[0], name


def test_features_are_picked_by_name_before_anything_else(tmp_path):
    def lease(name, east, **more):
        ring = shapely.box(east, 55, east + 0.01, 55.01).__geo_interface__
        return {"type": "Feature", "properties": {"name": name, **more}, "geometry": ring}

    features = [
        lease("Lease 1", 8, id=1),
        lease("Lease 10", 8.02, id=10),
        lease("Other", 8.04, url="a/lease 1"),
    ]
    file = saved(tmp_path, json.dumps({"type": "FeatureCollection", "features": features}))
    for pattern, count in {
        "*lease 1": 1,
        "lease*": 2,
        "id=1": 1,
        "ID=1,id=10": 2,
        "Lease*,id=10": 1,
        "a/*": 1,
    }.items():
        problem = load(boundary=f"{file}#{pattern}")
        assert len(shapely.get_parts(problem.site.area)) == count, pattern
        assert any(" picks " in note for note in problem.notes)
    for pattern, words in {"name=Lease*": "nothing has name=Lease", "owner=us": "no field 'owner'"}.items():
        with pytest.raises(InputError, match=words):
            load(boundary=f"{file}#{pattern}")


def test_a_geopackage_has_layers(tmp_path):
    points = shapely.points(samples.DEGREES), {"phase": [1, 2, 2]}
    file = samples.geopackage(tmp_path, {"old": points, "new": points})
    assert len(load(layout=f"{file}#NEW,phase=2").layout) == 2
    with pytest.raises(InputError, match="has the layers old, new"):
        load(layout=file)
    with contextlib.closing(sqlite3.connect(file)) as database:
        database.executescript("DROP TABLE old; CREATE VIEW old AS SELECT * FROM new;")
    with pytest.raises(InputError, match="is a view"):
        load(layout=f"{file}#old")


@pytest.mark.parametrize(
    ("page", "name"), [("1250", "Łódź"), ("936", "风电场"), ("ANSI 1251", "Ветер"), (None, "Sørli")]
)
def test_a_shapefile_is_read_in_its_code_page(tmp_path, page, name):
    import shapefile

    with shapefile.Writer(str(tmp_path / "site"), encoding=f"cp{(page or '1252').split()[-1]}") as writer:
        writer.field("NAME")
        writer.poly([[(0, 0), (0, 900), (900, 0)]])
        writer.record(name)
    (tmp_path / "site.shx").unlink()
    if page:
        (tmp_path / "site.cpg").write_text(page)
    assert inspected(tmp_path / "site.shp")["features"] == [{"name": name, "area_km2": 0.405}]


def test_one_workbook_serves_as_turbine_wind_and_layout(tmp_path):
    curve = pd.DataFrame({"v [m/s]": samples.SPEEDS, "Power [MW]": samples.POWER / 1000, "Ct": samples.CT})
    points = pd.DataFrame(samples.METRES, columns=["Easting", "Northing"])
    book = samples.workbook(tmp_path, {"Curve": curve, "Wind": samples.ROSE, "A": points, "B": points[:2]})
    problem = load(turbine=book, diameter=100, wind=book, layout=f"{book}#b")
    assert problem.turbines[0].power_kw.values == approx(samples.POWER)
    assert problem.wind.scale == approx(samples.ROSE.weibull_a) and problem.layout == approx(
        samples.METRES[:2]
    )
    with pytest.raises(InputError, match=r"could be meant \(A, B\)"):
        load(layout=book)


def test_what_unpacks_to_too_much_is_refused(tmp_path, monkeypatch):
    import openpyxl

    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "x", 1
    book.save(tmp_path / "corner.xlsx")
    packed = saved(tmp_path, gzip.compress(b"x,y\n" + b"1,2\n" * 13_000_000, 1))
    for file in (tmp_path / "corner.xlsx", packed):
        with pytest.raises(InputError, match="the limit of"):
            load(layout=file)
    monkeypatch.setattr("jaxwake.core.limits.PACKED_BYTES", 1000)
    for keywords in (
        {"layout": tmp_path / "corner.xlsx"},
        {"wind": saved(tmp_path, gzip.compress(TABLE.to_csv().encode()))},
    ):
        with pytest.raises(InputError, match="bytes when unpacked"):
            load(**keywords)


def test_a_generalised_climate_needs_a_roughness_and_is_taken_at_the_hub(tmp_path):
    file = saved(tmp_path, samples.atlas())
    problem = load(wind=f"{file}#roughness=0.03", hub_height=100)
    assert (problem.wind.scale, problem.wind.shape) == (approx([7] * 4), approx([2.2] * 4))
    assert problem.wind.frequency == approx([0.1, 0.2, 0.3, 0.4]) and "terrain" in problem.warnings[0]
    with pytest.raises(InputError, match="#roughness="):
        load(wind=file)


def test_weighted_states_are_binned_and_keep_their_energy(tmp_path):
    states = samples.record(3000).rename(columns={"speed": "ws", "direction": "wd"}).drop(columns="time")
    states = states.assign(
        ws=states.ws + np.linspace(0, 0.009, 3000), weight=states.ws / states.ws.sum(), RHO=1.1
    )
    problem = load(wind=saved(tmp_path, states))
    assert problem.wind.probability.shape[0] == 36
    assert problem.wind.probability.sum(axis=0) @ problem.wind.speeds**3 == approx(
        states.weight @ states.ws**3, rel=2e-3
    )
    assert read(problem.turbines[0].power_kw, 8 * (1.225 / 1.1) ** (1 / 3)) == approx(1075)


def test_a_floris_input_file_is_a_case(tmp_path):
    saved(tmp_path, samples.floris_turbine(), "own.yaml")
    problem = jaxwake.load(saved(tmp_path, samples.floris_input("own", "nrel_5MW")))
    assert [problem.turbines[index].diameter_m for index in problem.types] == [100, 125.88]
    assert (problem.wake.decay, problem.superposition, problem.direction_count) == (0.06, "linear", 2)
    assert problem.wind.probability.tolist() == [[0.5, 0], [0, 0.5]]
    with pytest.raises(InputError, match=r"there is no .*gone\.yaml"):
        jaxwake.load(saved(tmp_path, samples.floris_input("gone")))
