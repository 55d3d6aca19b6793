"""Names reach every output, other tools read the export, and no input is overwritten."""

import shutil

import pytest
from pytest import approx

import jaxwake
from jaxwake.plots import _result_page
from jaxwake.storage import results
from tests.readers import samples
from tests.readers.samples import load, saved
from tests.support import EXAMPLE, read_table, run_cli

NAMES = ('Nørre "1", west', "007", "=SUM(A1)<b>$x$")


def test_names_go_to_every_output_as_text_and_come_back(tmp_path):
    rows = "".join(f"{x};{y};{name}\n" for (x, y), name in zip(samples.DEGREES, NAMES, strict=True))
    file = saved(tmp_path, "lon;lat;Turbine\n" + rows)
    problem = load(layout=file)
    report = jaxwake.evaluate(problem)
    results.save(tmp_path, problem, report, {"inputs": {}})
    assert report.turbine_names == results.read(tmp_path / "result.json")[0].turbine_names == NAMES
    for name in ("layout.csv", "layout.geojson", "layout.kml", "windio.yaml"):
        assert load(layout=tmp_path / name).turbine_names == NAMES, name
    assert read_table(tmp_path / "layout.csv")[2]["name"] == "'" + NAMES[2]
    assert tuple(row[0] for row in _result_page.of_result(report, {"inputs": {}}).tables[-1][3]) == NAMES
    assert "007" in [text.get_text() for text in jaxwake.plots.layout(problem, report).texts]
    unnamed = load(layout=problem.layout, crs=problem.crs)
    assert jaxwake.evaluate(unnamed).turbine_names == ("T1", "T2", "T3")
    assert jaxwake.evaluate(unnamed, file).turbine_names == NAMES


def test_the_export_validates_and_keeps_neighbours_datum_and_names(tmp_path):
    import windIO

    layout = saved(tmp_path, "name,x,y\n07,400000,300000\n08,400500,300000\n1e3,401000,300000\n")
    fixed = {"layout": [[399_000, 299_800], [399_000, 300_300]], "turbine": "v80"}
    stations = saved(tmp_path, "name,x,y\nOSS Alpha,400000,300400\nBeta,401000,300400\n", "stations")
    keys = {"crs": "EPSG:27700", "substation": stations, "string_size": 2, "losses": {"availability": 0.03}}
    problem = load(layout=layout, fixed=fixed, **keys)
    report = jaxwake.evaluate(problem)
    results.save(tmp_path, problem, report, {})
    windIO.validate(tmp_path / "windio.yaml", "plant/wind_energy_system")
    again = jaxwake.load(tmp_path / "windio.yaml")
    assert (again.crs, again.turbine_names, again.warnings) == ("EPSG:27700", ("07", "08", "1e3"), ())
    assert jaxwake.evaluate(again).aep_gwh == approx(report.aep_gwh, rel=1e-9)
    assert report.aep_gwh < 0.999 * jaxwake.evaluate(load(layout=layout, **keys)).aep_gwh
    assert (
        again.collection.names == ["OSS Alpha", "Beta"]
        and '"Beta"' in (tmp_path / "layout.geojson").read_text()
    )
    remarks = (tmp_path / "windio.yaml").read_text().partition("name:")[0]
    assert "leaves out: losses" in remarks and "k_a + k_b * TI" in remarks


def test_an_input_is_not_overwritten_even_by_force(tmp_path):
    folder = shutil.copytree(EXAMPLE, tmp_path / "site")
    done = run_cli("optimize", "case.yaml", "--out", ".", "--force", cwd=folder)
    assert done.returncode == 2 and "layout.csv is an input" in done.stderr
    assert (folder / "layout.csv").read_bytes() == (EXAMPLE / "layout.csv").read_bytes()


@pytest.mark.parametrize("rotor", ["overlap", "centre"])
def test_the_export_keeps_the_spacing_and_the_rotor_rule(tmp_path, rotor):
    problem = load(layout=samples.METRES, spacing=345, rotor=rotor)
    results.save(tmp_path, problem, jaxwake.evaluate(problem), {})
    again = jaxwake.load(tmp_path / "windio.yaml")
    assert (again.spacing_m, again.wake_settings, again.warnings) == (345, problem.wake_settings, ())


@pytest.mark.slow
@pytest.mark.parametrize(("rotor", "direction"), [("overlap", 270), ("overlap", 263), ("centre", 263)])
def test_foxes_reads_the_export_and_agrees(tmp_path, rotor, direction):
    foxes = pytest.importorskip("foxes")
    import windIO

    problem = jaxwake.load("hornsrev1", wind=[[direction, 8, 1]], rotor=rotor)
    report = jaxwake.evaluate(problem)
    results.save(tmp_path, problem, report, {})
    system = windIO.load_yaml(tmp_path / "windio.yaml")
    # FOXES reads no frequency table, so the same wind is given as a series.
    wind = {"wind_speed": 8.0, "wind_direction": float(direction), "turbulence_intensity": 0.07}
    system["site"]["energy_resource"]["wind_resource"] = {"time": [0, 1]} | {
        key: {"data": [value] * 2, "dims": ["time"]} for key, value in wind.items()
    }
    algorithm = foxes.input.yaml.windio.read_windio_dict(system, verbosity=0)[1]
    with foxes.Engine.new("single", verbosity=0):
        kw = algorithm.calc_farm()["P"].to_numpy()[0]
    assert kw / kw.max() == approx(report.turbine_aep_gwh / report.turbine_aep_gwh.max(), abs=1e-3)


def test_a_folder_on_a_drive_without_locks_is_used(tmp_path, monkeypatch):
    def no_locks(*_):
        raise NotImplementedError

    monkeypatch.setattr("filelock.FileLock.acquire", no_locks)
    with results.claimed(tmp_path / "out", load(), False, False):
        assert (tmp_path / "out").is_dir()
