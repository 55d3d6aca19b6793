"""One made-up seabed in every format, projection and sign."""

import gzip
import tracemalloc

import netCDF4
import numpy as np
import pyproj
import pytest
import rasterio
import shapely
import yaml
from pytest import approx

import jaxwake
from jaxwake.case.inspection import inspect_file
from jaxwake.core.fingerprint import fingerprint
from tests.support import UTM, reference_data

CRS, SITE = "EPSG:32632", shapely.box(*UTM, *UTM + 4000)
POINTS = UTM + np.random.default_rng(0).uniform(0, 4000, (40, 2))
# A system, its first node and its step. Each grid has 90 by 70 nodes.
GRIDS = {
    "utm": (CRS, UTM - 1000, (70, 90)),
    "degrees": ("EPSG:4326", (8.98, 55.485), (0.0012, 0.0009)),
    "europe": ("EPSG:3035", (4_255_500, 3_596_500), (100, 110)),
}


def true_depth(x, y):
    return 20 + (x - UTM[0]) / 200 + (y - UTM[1]) / 500


def grid(name):
    crs, first, step = GRIDS[name]
    x, y = (first[axis] + step[axis] * np.arange(count) for axis, count in enumerate((90, 70)))
    to_utm = pyproj.Transformer.from_crs(crs, CRS, always_xy=True).transform
    return x, y, true_depth(*to_utm(*np.meshgrid(x, y)))


def geotiff(path, name, sign=1, hole=None, **options):
    (x, y, depth), (crs, _, step) = grid(name), GRIDS[name]
    values = (sign * depth)[::-1].astype("float32")
    values[hole or np.s_[:0]] = -9999
    corner = rasterio.transform.from_origin(x[0] - step[0] / 2, y[-1] + step[1] / 2, *step)
    settings = {"dtype": "float32", "crs": crs, "transform": corner, "nodata": -9999} | options
    with rasterio.open(path, "w", "GTiff", 90, 70, 1, **settings) as raster:
        raster.write(values, 1)
    return path


def netcdf(path, name, axes=("x", "y"), variable="depth", factor=1, swapped=False, **attributes):
    x, y, depth = grid(name)
    with netCDF4.Dataset(path, "w") as data:
        for axis, values in zip(axes, (x, y[::-1]), strict=True):
            data.createDimension(axis, len(values))
            data.createVariable(axis, "f8", (axis,))[:] = values
        field = data.createVariable(variable, "f4", axes if swapped else axes[::-1])
        field[:] = factor * (depth[::-1].T if swapped else depth[::-1])
        field.setncatts(attributes)
        if name == "europe":
            field.grid_mapping = "crs"
            data.createVariable("crs", "i4").crs_wkt = pyproj.CRS(GRIDS[name][0]).to_wkt()
    return path


def table(path, name, header, factor=1, kept=slice(None), delimiter=","):
    x, y, depth = grid(name)
    rows = np.column_stack([*(axis.ravel() for axis in np.meshgrid(x, y)), factor * depth.ravel()])
    np.savetxt(path, rows[kept], "%.6f", delimiter, header=header, comments="")
    return path


def ascii_grid(path, name):
    (x, y, depth), step = grid(name), GRIDS[name][2]
    head = f"ncols 90\nnrows 70\nxllcenter {x[0]}\nyllcenter {y[0]}\ndx {step[0]}\ndy {step[1]}"
    np.savetxt(path, -depth[::-1], "%.4f", header=head, comments="")
    return path


def scattered(path):
    points = UTM + np.random.default_rng(1).uniform(-900, 4900, (900, 2))
    np.savetxt(
        path, np.column_stack([points, true_depth(*points.T)]), "%.4f", ",", header="x,y,depth", comments=""
    )
    return path


def windio(path):
    corners = UTM + np.array([[-900, -900], [4900, -900], [4900, 4900], [-900, 4900]])
    keys = {
        "coordinates": dict(zip("xy", corners.T.tolist(), strict=True)),
        "depth": true_depth(*corners.T).tolist(),
    }
    path.write_text(yaml.safe_dump({"name": "site", "bathymetry": keys}))
    return path


def packed(path):
    path.write_bytes(gzip.compress(geotiff(path, "utm").read_bytes()))
    return path


FILES = {
    "GeoTIFF": lambda path: geotiff(path, "utm"),
    "GeoTIFF of heights in degrees": lambda path: geotiff(path, "degrees", -1),
    "GeoTIFF in another projection": lambda path: geotiff(
        path, "europe", tiled=True, blockxsize=16, blockysize=16
    ),
    "packed GeoTIFF": packed,
    "Esri": lambda path: ascii_grid(path, "degrees"),
    "netCDF": lambda path: netcdf(path, "utm", swapped=True),
    "GEBCO": lambda path: netcdf(path, "degrees", ("lon", "lat"), "elevation", -1),
    "GDAL's netCDF in feet": lambda path: netcdf(
        path, "europe", variable="Band1", factor=1 / 0.3048, units="ft"
    ),
    "table": lambda path: table(path, "utm", "Easting,Northing,Water depth (ft)", 1 / 0.3048),
    "xyz": lambda path: table(path, "degrees", "", -1, delimiter=" "),
    "table in degrees": lambda path: table(path, "degrees", "lon;lat;elevation", -1, delimiter=";"),
    "soundings": scattered,
    "windIO": windio,
}


def load(depth, **flags):
    return jaxwake.load("hornsrev1", **{"boundary": SITE, "crs": CRS, "layout": POINTS} | flags, depth=depth)


def depth_warnings(problem):
    return [text for text in problem.warnings if "seabed" in text]


@pytest.mark.parametrize("kind", FILES)
def test_every_format_gives_the_true_depths(tmp_path, kind):
    problem = load(FILES[kind](tmp_path / "seabed"), max_depth=35)
    assert problem.depth.at(*POINTS.T) == approx(true_depth(*POINTS.T), abs=2e-3)
    assert not depth_warnings(problem)
    deepest = true_depth(*shapely.get_coordinates(problem.ground.area).T).max()
    assert 34.99 < deepest < 35.001


def test_a_hole_is_unknown_and_excluded_whether_or_not_it_is_declared(tmp_path):
    middle = UTM + np.array([2150, 2100])
    x, y, _ = grid("utm")
    apart = np.hypot(*(np.array(np.meshgrid(x, y)) - middle[:, None, None])).ravel()
    files = (
        geotiff(tmp_path / "seabed-a", "utm", hole=np.s_[30:40, 40:50]),
        geotiff(tmp_path / "seabed-b", "utm", hole=np.s_[30:40, 40:50], nodata=None),
        table(tmp_path / "seabed-c", "utm", "x,y,depth", kept=apart > 400),
    )
    for file in files:
        problem = load(file, max_depth=99)
        assert np.isnan(problem.depth.at(*middle[:, None])) and "has no depth" in depth_warnings(problem)[0]
        assert shapely.distance(problem.ground.area, shapely.Point(middle)) > 300
    report = jaxwake.evaluate(problem, [middle, UTM])
    assert report.to_dict()["turbine_depth_m"] == [None, approx(20)]
    assert [(one["turbine"], one["detail"]) for one in report.violations] == [(0, "the depth is unknown")]


@pytest.mark.slow
@pytest.mark.parametrize("nodes", [12, 1500])
def test_the_ground_of_a_search_is_never_too_deep_on_a_rough_seabed(nodes):
    from scipy.ndimage import gaussian_filter

    random, axis = np.random.default_rng(0), np.linspace(-700, 4700, nodes)
    rough = gaussian_filter(random.normal(size=(nodes, nodes)), nodes / 40)
    depth = 30 + 5 * rough / rough.std() + random.normal(0, 0.05, rough.shape)
    problem = load(
        np.stack([*np.meshgrid(UTM[0] + axis, UTM[1] + axis), depth], -1).reshape(-1, 3), max_depth=30
    )
    rim = shapely.get_coordinates(shapely.segmentize(problem.ground.area.boundary, 3))
    assert problem.depth.at(*rim.T).max() <= 30
    anywhere = UTM + random.uniform(0, 4000, (5000, 2))
    assert problem.ground.area.area / SITE.area > 0.9 * (problem.depth.at(*anywhere.T) <= 30).mean()


def test_a_national_raster_is_read_only_under_the_site(tmp_path):
    corner = rasterio.transform.from_origin(UTM[0] - 400_000, UTM[1] + 400_000, 20, 20)
    settings = {"dtype": "float32", "crs": CRS, "transform": corner, "tiled": True, "sparse_ok": True}
    with rasterio.open(
        tmp_path / "seabed.tif", "w", "GTiff", 40_000, 40_000, 1, nodata=0, **settings
    ) as raster:
        raster.write(np.full((400, 400), 31, "float32"), 1, window=((19_700, 20_100), (19_900, 20_300)))
    with netCDF4.Dataset(tmp_path / "seabed.nc", "w") as data:
        for axis, first in zip("xy", UTM - 400_000, strict=True):
            data.createDimension(axis, 40_000)
            data.createVariable(axis, "f8", (axis,))[:] = first + 20 * np.arange(40_000)
        data.createVariable("depth", "f4", ("y", "x"), chunksizes=(200, 200))[
            19_900:20_300, 19_900:20_300
        ] = 31
    for name in ("seabed.tif", "seabed.nc"):
        tracemalloc.start()
        problem, peak = load(tmp_path / name), tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert problem.depth.at(*POINTS.T) == approx(31) and peak < 50e6  # the whole is 6,400e6
        with pytest.raises(jaxwake.InputError, match=r"cells under the site: .* is past the limit"):
            load(tmp_path / name, boundary=shapely.box(*UTM, *UTM + 200_000))


@pytest.mark.parametrize("kind", ["GeoTIFF", "GEBCO", "table", "soundings"])
def test_one_that_misses_the_site_is_an_error(tmp_path, kind):
    with pytest.raises(jaxwake.InputError, match="no depth anywhere on the site"):
        load(FILES[kind](tmp_path / "seabed"), boundary=shapely.box(*UTM + 30_000, *UTM + 34_000))


def test_land_a_cut_file_and_a_picture_are_refused(tmp_path):
    with pytest.raises(jaxwake.InputError, match="on land"):
        load(netcdf(tmp_path / "land", "utm", variable="elevation"))
    (tmp_path / "cut").write_bytes(geotiff(tmp_path / "cut", "utm").read_bytes()[:9000])
    with pytest.raises(jaxwake.InputError, match="damaged"):
        load(tmp_path / "cut")
    with pytest.warns(), pytest.raises(jaxwake.InputError, match="does not say where"):
        load(geotiff(tmp_path / "plain", "utm", transform=None))


@pytest.mark.parametrize("kind", ["GeoTIFF", "netCDF", "GEBCO", "table"])
def test_inspect_knows_them(tmp_path, kind):
    facts, _ = inspect_file(str(FILES[kind](tmp_path / "seabed")), {})
    assert facts["kind"] == "depth" and 5 < min(map(abs, facts["range_m"])) < 16


def test_depths_that_are_only_reported_leave_the_checksum_alone(tmp_path):
    file = geotiff(tmp_path / "seabed", "utm")
    assert fingerprint(load(file)) == fingerprint(load(None)) != fingerprint(load(file, max_depth=30))


@pytest.mark.parametrize(("name", "metres"), [("Regular", 43.16), ("Irregular", 45.64)])
def test_the_740_10_plants_mean_depth(name, metres):
    problem = jaxwake.load(reference_data(f"rowp_740_10/ROWP_{name}_System.yaml"))
    assert problem.depth.at(*problem.layout.T).mean() == approx(metres, abs=0.005)
