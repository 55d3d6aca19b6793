"""The ground's heights and slopes, and what reads them."""

import json
import shutil
import subprocess

import numpy as np
import pyproj
import pytest
import rasterio
import shapely
from pytest import approx
from rasterio.transform import Affine

import jaxwake
from jaxwake import InputError, plots
from jaxwake.assessment.evaluate import misplaced_m
from jaxwake.case.load import load as load_case
from jaxwake.core.fingerprint import fingerprint
from jaxwake.search.room import budgets_of
from jaxwake.storage.migrations import problem_as_it_was
from tests.support import ROOT, UTM, reference_data, run_cli

HILLS = ROOT / "examples" / "hills"
SITE = shapely.box(*UTM, *UTM + 1000)
ROSE = [(270, 1, 8, 2)]


def load(**flags):
    return jaxwake.load(**{"turbine": "v80", "wind": ROSE, "boundary": SITE, "crs": "EPSG:32632"} | flags)


def raster(path, metres, transform, crs="EPSG:32632", **more):
    size = {"height": metres.shape[0], "width": metres.shape[1], "count": 1, "dtype": "float64"}
    with rasterio.open(path, "w", "GTiff", crs=crs, transform=transform, **size, **more) as file:
        file.write(metres, 1)
    return path


def plane(east, north, base=500.0):
    """Rows of x, y and height."""
    axis = range(-200, 1300, 100)
    return np.array([[*np.add(UTM, [x, y]), base + east * x + north * y] for x in axis for y in axis])


@pytest.fixture
def rough(tmp_path):
    """Random ground in cells of 20 × 25 m, and the places [rows, columns, 2] of its nodes."""
    metres = 300 + np.random.default_rng(0).normal(0, 2, (50, 60)).cumsum(axis=0).cumsum(axis=1) / 4
    path = raster(tmp_path / "rough.tif", metres, Affine(20, 0, UTM[0] - 100, 0, -25, UTM[1] + 1100))
    x, y = np.meshgrid(UTM[0] - 90 + 20 * np.arange(60), UTM[1] + 1087.5 - 25 * np.arange(50))
    return path, metres, np.dstack([x, y])


def test_slopes_follow_horns_rule(rough):
    path, z, places = rough
    terrain = load(elevation=path).terrain
    for row, column in ((1, 1), (20, 33), (48, 58)):
        (a, b, c), (d, _, f), (g, h, i) = z[row - 1 : row + 2, column - 1 : column + 2]
        east, north = (c + 2 * f + i - a - 2 * d - g) / 160, (a + 2 * b + c - g - 2 * h - i) / 200
        assert terrain.slope_deg(places[row, column, None]) == approx(
            np.degrees(np.arctan(np.hypot(east, north)))
        )
    assert terrain.cell_m == (20, 25)


@pytest.mark.skipif(not shutil.which("gdaldem"), reason="GDAL's programs are not installed")
def test_slopes_are_those_of_gdal(rough, tmp_path):
    path, _, places = rough
    subprocess.run(["gdaldem", "slope", "-q", path, tmp_path / "slope.tif"], check=True)
    with rasterio.open(tmp_path / "slope.tif") as file:
        theirs = file.read(1)[1:-1, 1:-1].ravel()
    assert load(elevation=path).terrain.slope_deg(places[1:-1, 1:-1].reshape(-1, 2)) == approx(
        theirs, abs=1e-3
    )


def test_a_raster_in_degrees_has_the_slopes_of_the_ground(tmp_path):
    to_metres = pyproj.Transformer.from_crs(4326, 32632, always_xy=True).transform
    longitude, latitude = np.meshgrid(
        8.95 + (np.arange(120) + 0.5) / 1200, 55.54 - (np.arange(90) + 0.5) / 1200
    )
    x, y = to_metres(longitude, latitude)
    metres = 900 + 0.12 * (x - UTM[0]) - 0.05 * (y - UTM[1])
    path = raster(tmp_path / "srtm.tif", metres, Affine(1 / 1200, 0, 8.95, 0, -1 / 1200, 55.54), "EPSG:4326")
    problem, points = load(elevation=path), np.add(UTM, [[0, 0], [430, 910]])
    assert problem.terrain.slope_deg(points) == approx(np.degrees(np.arctan(0.13)), abs=1e-3)
    assert problem.ground_m(points) == approx([900, 900 + 0.12 * 430 - 0.05 * 910], abs=0.01)
    assert problem.terrain.cell_m == approx((52.6, 92.7), abs=0.2)


def test_the_reference_slopes_and_slant_distances():
    values = json.loads(reference_data("operation/values.json").read_text())["terrain"]
    xy, noise = np.column_stack([values["x"], values["y"]]), values["noise"]
    houses = np.column_stack([noise["receptor_x"], noise["receptor_y"]])
    ground = parque_ficticio()
    keys = {"turbine": "v80", "wind": ROSE, "layout": xy, "sound_power": noise["sound_power_dba"]}
    problem = jaxwake.load(elevation=ground, noise_limit=(50, houses), **keys)
    (rule,) = (one for one in problem.rules if one.name == "noise")
    found = rule.figures(xy - problem.origin, problem.origin)["noise_dba"]
    assert found == approx(noise["with_slant_distance_dba"], abs=1e-3)
    assert problem.ground_m(xy) == approx(values["elevation"], abs=1e-3)
    x, y, degrees = np.array(
        [[one[key] for key in ("x", "y", "degrees")] for one in values["slope"]["points"]]
    ).T
    assert problem.terrain.slope_deg(np.column_stack([x, y])) == approx(degrees, abs=1e-3)


def parque_ficticio():
    """Rows of x, y and height, from PyWake's example."""
    elevation = pytest.importorskip("py_wake.examples.data.ParqueFicticio").ParqueFicticioSite().ds.Elevation
    x, y = np.meshgrid(elevation.x, elevation.y, indexing="ij")
    return np.column_stack([x.ravel(), y.ravel(), elevation.transpose("x", "y").values.ravel()])


def test_the_ground_gives_the_air_and_says_that_the_site_is_on_land():
    problem = load(elevation=plane(0.2, 0, 1330))
    assert problem.assumed["air_density"] == approx(1.058, abs=1e-3)  # the standard atmosphere at 1,500 m
    assert problem.surface == "land"


def test_a_resource_grids_own_elevations_serve_unless_they_are_turned_off():
    keys = {"turbine": "v80", "wind": HILLS / "wind_80m.wrg", "layout": HILLS / "layout.csv"}
    x, y, metres = np.loadtxt(keys["wind"], skiprows=1, usecols=(1, 2, 3), dtype="U20", max_rows=20)[-1]
    problem, flat = jaxwake.load(**keys), jaxwake.load(**keys, elevation="none")
    assert problem.ground_m([float(x), float(y)]) == approx(float(metres[:5]))
    assert flat.terrain is None and not flat.ground_m(flat.layout).any()
    assert fingerprint(problem) == fingerprint(flat)  # as no rule reads the terrain


def test_a_run_of_the_first_release_keeps_its_flat_ground():
    keys = {"turbine": "v80", "wind": HILLS / "wind_80m.wrg", "layout": HILLS / "layout.csv"}
    keys |= {"noise_limit": HILLS / "houses.csv", "sound_power": 104}
    keys |= {"wake": "jensen", "wake_decay": 0.075, "shear": 0, "air_density": 1.225}
    now, then = jaxwake.load(**keys), jaxwake.load(**keys, elevation="none")
    assert fingerprint(now) != fingerprint(then)
    assert fingerprint(problem_as_it_was(now, [fingerprint(then)], load_case)) == fingerprint(then)


def test_a_house_beyond_the_heights_gets_those_of_the_nearest_ground_and_that_is_said():
    problem = load(elevation=plane(0.1, 0), noise_limit=(45, [np.add(UTM, [2500, 500])]), sound_power=105)
    assert problem.ground_m(problem.noise.receptors) == approx([620])
    assert "1 of the 1 noise receptors are beyond" in str(problem.notes)


def test_a_house_level_with_the_hub_hears_it_from_nearer():
    """Hard ground damps nothing at 2 kHz but for the air's 9.66 dB a kilometre, from ISO 9613-1."""
    keys = {
        "noise_limit": (45, [np.add(UTM, [700, 0])]),
        "sound_power": [0, 0, 0, 0, 0, 110, 0, 0],
        "ground": 0,
    }
    problem = load(elevation=plane(0.33, 0), **keys)
    (rule,) = (one for one in problem.rules if one.name == "noise")
    level = rule.figures((np.add(UTM, [500, 0]) - problem.origin)[None], problem.origin)["noise_dba"]
    assert level == approx(110 - 20 * np.log10(200) - 11 + 3 - 0.2 * 9.7, abs=0.02)


def test_a_searchs_shares_in_terrain_are_the_exact_ones_or_a_little_more():
    problem = jaxwake.load(HILLS / "case.yaml", noise_limit=HILLS / "houses.csv", sound_power=106)
    budgets, (rule,) = budgets_of(problem), (one for one in problem.rules if one.name == "noise")
    receptors = np.column_stack(budgets[:2]).astype(float)
    limits = problem.noise.limit_dba[
        np.abs(rule.noise.receptors[:, None] - receptors).sum(axis=2).argmin(axis=0)
    ]
    ratios = []
    for xy in np.random.default_rng(0).uniform(-1100, 1100, (200, 6, 2)).astype(np.float32):
        exact = 10 ** ((rule.levels_dba(xy.astype(float), receptors, 4.0) - limits) / 10)
        ratios += [*(budgets.shares(np.arange(6), *xy.T).sum(axis=0) / exact)[(exact > 0.5) & (exact < 1.1)]]
    assert len(ratios) > 100 and min(ratios) > 1 and max(ratios) < 1.005


@pytest.mark.parametrize(
    ("limit", "degrees"), [("15deg", 15), ("12.5°", 12.5), ("25%", 14.036), ("100 %", 45)]
)
def test_a_limit_in_either_unit(limit, degrees):
    (rule,) = (one for one in load(elevation=plane(0.1, 0), max_slope=limit).rules if one.name == "max_slope")
    assert rule.limit.most_deg == approx(degrees, abs=1e-3)


def test_the_searchs_ground_is_what_is_no_steeper(rough):
    problem = load(elevation=rough[0], max_slope="6deg")
    points = UTM + np.random.default_rng(0).uniform(0, 1000, (5000, 2))
    slopes, allowed = problem.terrain.slope_deg(points), shapely.contains_xy(problem.ground.area, *points.T)
    assert 0.2 < allowed.mean() < 0.8 and slopes[allowed].max() <= 6
    assert allowed[slopes < 6].mean() > 0.95
    assert misplaced_m(problem, points[slopes.argmax(), None]) > 1  # so a search repairs such a start


def test_a_gap_has_no_slope_and_no_turbine(rough, tmp_path):
    _, metres, places = rough
    metres[20:23, 30:33] = -9999
    path = raster(
        tmp_path / "gap.tif", metres, Affine(20, 0, UTM[0] - 100, 0, -25, UTM[1] + 1100), nodata=-9999
    )
    problem, beside = load(elevation=path, max_slope="80deg"), places[19, 31]
    assert np.isnan(problem.terrain.slope_deg(beside[None])) and np.isfinite(problem.ground_m(places[21, 31]))
    assert not problem.ground.area.contains(shapely.Point(beside))


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ({"max_slope": 15}, "give the unit, as 15deg or 15%"),
        ({"max_slope": "steep"}, "no slope"),
        ({"max_slope": "90deg"}, "below 90"),
        ({"max_slope": "15deg", "elevation": None}, "needs the ground's heights"),
        ({"elevation": np.add(plane(0, 0), [9000, 0, 0])}, "no height anywhere on the site"),
        ({"elevation": plane(0, 0, 8000)}, "Check the file's unit"),
        ({"boundary": None}, "under the site or the layout"),
    ],
)
def test_what_is_refused(flags, words):
    with pytest.raises(InputError, match=words):
        load(**{"elevation": plane(0.1, 0)} | flags)


def test_depths_and_rasters_in_feet_are_not_taken_for_metres_of_ground(tmp_path):
    (tmp_path / "sea.csv").write_text("x,y,depth\n0,0,20\n900,0,20\n0,900,30\n")
    with pytest.raises(InputError, match="Give it as"):
        load(elevation=tmp_path / "sea.csv")
    path = raster(
        tmp_path / "feet.tif", np.full((9, 9), 900.0), Affine(500, 0, 1e6, 0, -500, 2e5), "EPSG:2263"
    )
    with pytest.raises(InputError, match="mapped in feet"):
        load(elevation=path, boundary=shapely.box(1.001e6, 1.97e5, 1.003e6, 1.99e5), crs="EPSG:2263")


@pytest.mark.slow
def test_a_search_keeps_off_steep_ground_and_its_result_describes_it(tmp_path):
    flags = ["--max-slope", "10%", "--directions", 8, "--method", "random", "--iterations", 3]
    done = run_cli("optimize", HILLS / "case.yaml", *flags, "--out", tmp_path / "out")
    assert done.returncode == 0 and "above the sea; slopes up to" in done.stdout, done.stderr
    found = json.loads((tmp_path / "out" / "result.json").read_text())
    assert found["feasible"] and max(found["turbine_slope_deg"]) <= np.degrees(np.arctan(0.1))
    assert found["model"]["terrain"] == {"source": "ground.asc", "cell_m": [60, 60]}
    assert (
        min(found["turbine_elevation_m"]) > 420
        and "Slope (°)" in (tmp_path / "out" / "report.html").read_text()
    )
    legend = plots.layout(jaxwake.load(HILLS / "case.yaml"), found["layout"]).get_legend()
    assert "Ground, every" in str([text.get_text() for text in legend.get_texts()])
