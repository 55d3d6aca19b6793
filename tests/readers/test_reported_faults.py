"""The reference data's misread files, against their right values."""

import contextlib
import re
import shlex

import pytest
from pytest import approx

import jaxwake
from jaxwake.case.inspection import inspect_file
from tests.support import reference_data

pytestmark = pytest.mark.slow

USUAL = {
    "faults/pair": "turbine=turbine.yaml wind=rose.csv layout=one.csv",
    "faults/small-site": "turbine=turbine.csv diameter=110 wind=wind.csv layout=layout.csv",
    "faults/onshore": "turbine=v80 wind=wind.csv crs=EPSG:32615",
    "faults/readers": "turbine=turbine.csv diameter=110 hub_height=100 wind=wind.csv layout=row.csv",
    "formats/more": "turbine=iea37-3.35mw wind=hornsrev2.lib layout=osm_arkona.geojson",
}
PAIR, SITE, ONSHORE, READERS, MORE = USUAL


def loaded(folder, keywords):
    with contextlib.chdir(reference_data(folder)):
        return jaxwake.load(**dict(one.split("=", 1) for one in shlex.split(f"{USUAL[folder]} {keywords}")))


@pytest.mark.parametrize(
    ("folder", "keywords", "gwh", "within"),
    [
        (PAIR, "wind=wave_direction.csv layout=pair.csv", 15.024, 3e-3),
        (PAIR, "wind=scada.csv layout=pair.csv", 15.024, 3e-3),
        *((PAIR, f"wind=heights.csv {more}", 7.971, 3e-3) for more in ("", "wind_height=80", "shear=0.1")),
        (PAIR, "wind=height_inside_name.csv", 7.971, 3e-3),
        (PAIR, "wind=components_and_10m.csv#u80,v80", 7.971, 3e-3),
        (PAIR, "wind=components_and_10m.csv", 7.971, 3e-3),
        (PAIR, "wind=two_winters.csv", 8.059, 3e-3),
        (PAIR, "wind=calm_without_direction.csv", 7.971, 3e-3),
        (PAIR, "wind=signed_direction.csv", 7.971, 3e-3),
        (PAIR, "wind=plain.csv.gz", 7.971, 3e-3),
        (PAIR, "wind=states.csv", 16.085, 3e-3),
        (PAIR, "wind=grid_0_and_360.yaml layout=pair_15deg.csv", 20.025, 1e-4),
        (PAIR, "wind=rose_0_and_360.yaml layout=pair.csv", 19.863, 1e-4),
        (PAIR, "wind=sector_probability.csv", 10.123, 1e-4),
        (PAIR, "turbine=cp_sparse.yaml", 11.373, 3e-4),
        (PAIR, "turbine=windio_in_kw.yaml power_unit=kW", 10.123, 1e-4),
        (PAIR, "layout=hub_heights.geojson shear=0.2 wind_height=80", 12.032, 1e-4),
        *((SITE, f"wind=mast_{name}.csv", 107.905, 3e-3) for name in ("scada", "knot", "rad", "compass")),
        (READERS, "wind=rose.csv layout=one.csv directions=36", 11.032, 1e-4),
        (SITE, "wind=rose_compass.csv", 116.499, 1e-5),
        (SITE, "layout=layout_ft.csv boundary=boundary_ft.csv crs=EPSG:2276", 116.496, 1e-5),
        (SITE, "layout=layout_masterton.csv", 116.499, 1e-5),
    ],
)
def test_energies(folder, keywords, gwh, within):
    report = jaxwake.evaluate(loaded(folder, keywords))
    assert report.aep_gwh == approx(gwh, rel=within)
    assert not report.warnings


@pytest.mark.parametrize(
    ("folder", "keywords", "words"),
    [
        (PAIR, "wind=table_from_cut_in.csv", r"raises the energy by 8\.1%.*calm"),
        (PAIR, "turbine=ends_at_15.csv diameter=100", "ends at 15 m/s.*25 m/s"),
        (PAIR, "layout=degrees_and_metres.csv", "disagree"),
        (PAIR, "wind=atlas.lib", "knows nothing of the terrain"),
        (SITE, "turbine=turbine_thousands.csv ct=0.8", "thousands separator"),
        (SITE, "turbine=turbine_ct_head_percent.csv", "says percent"),
        (SITE, "turbine=turbine_ct_percent.csv", "looks like percent"),
        (SITE, "wind=rose_sector_numbers.csv", "numbers of sectors"),
        (SITE, "wind=rose_radians.csv", "radians"),
        (SITE, "wind=rose_typo.csv", "269 and 270"),
        (SITE, "wind=rose_mean_speeds.csv", "mean speeds"),
        (SITE, "wind=rose_swapped_a_k.csv", "look swapped"),
        (SITE, "layout=layout_hash.csv", "line 12, 13"),
        (SITE, "boundary=boundary.csv layout=layout_swapped.csv", "The columns look swapped"),
        (SITE, "spacing=4", r"Did you mean 4D\?"),
        (
            ONSHORE,
            "boundary=parcels.geojson layout=onhouse.csv exclude=constraints.geojson",
            "H1.*need a distance",
        ),
        (ONSHORE, "boundary=parcels.geojson exclude=houses.csv", "distance"),
        (ONSHORE, "boundary=parcels.geojson exclude=roads.geojson", "distance"),
        (READERS, "turbine=ninja_cut.csv", r"no column for 'power'.*Vestas\.V110\.2000"),
        (READERS, "layout=dudgeon_dist.csv", "89 km apart"),
        (READERS, "layout=layout_error.xlsx", "#REF!"),
        (READERS, "layout=anholt.xlsx", "#Sheet3"),
        (READERS, "turbine=hawaii.trbx", "WindFarmer's .trbx"),
        (READERS, "turbine=nrel5.owtg", "Openwind's .owtg"),
        (MORE, "turbine=wifa_kw_turbine.yaml", "power_unit='kW'"),
        (MORE, "wind=wifa_operating.nc", "operating flags are for 4 turbines"),
        (MORE, "layout=waves_layout.csv", "disagree"),
    ],
)
def test_messages(folder, keywords, words):
    try:
        said = "\n".join(loaded(folder, keywords).warnings)
    except jaxwake.InputError as error:
        said = str(error)
    assert re.search(words, said)


@pytest.mark.parametrize(
    ("folder", "keywords", "km2"),
    [
        (SITE, "boundary=boundary.csv exclude=exclude_named.csv", 2.9055),
        (SITE, "boundary=boundary.csv exclude=exclude_blank_row.csv", 2.9055),
        (ONSHORE, "boundary=brick_ll.geojson setback=165 layout=seam.csv", 10.53),
    ],
)
def test_areas(folder, keywords, km2):
    problem = loaded(folder, keywords)
    assert problem.site.area.area / 1e6 == approx(km2, rel=1e-3)
    assert folder == SITE or jaxwake.evaluate(problem).feasible


def test_turbines_are_counted():
    pairs = ("floris_main.yaml", "system_singular_turbine.yaml", "uswtdb_style.csv", "dms.csv", "pair.xlsx")
    counts = {
        PAIR: dict.fromkeys(pairs, 2) | {"points.gpkg": 1, "farm_with_substation.kml": 3},
        SITE: {"layout_substation_id.csv": 12},
        READERS: {"register.csv": 3, "register.xlsx": 4, "anholt.xlsx#Sheet3": 111, "windfarmer.txt": 8},
        MORE: {f"osm_arkona.{end}": 60 for end in ("geojson", "gpkg", "kmz")} | {"ard_windio.yaml": 25},
    }
    for folder, files in counts.items():
        assert {name: len(loaded(folder, f"layout={name}").layout) for name in files} == files


def test_series_are_read_at_the_height_nearest_the_hub():
    small = (
        "two_heights.srw",
        "reanalysis.nc",
        "bars_in_names.txt",
        "date_and_time.csv",
        "ten_minute_names.csv",
    )
    for name, records, mean in [("logger_export.txt", 600, 7.1348)] + [
        (n, 48, 7.083) for n in (*small, "untimed.csv")
    ]:
        facts = inspect_file(str(reference_data(f"{PAIR}/{name}")), {"hub_height": 80})[0]
        assert (facts["records"], facts["mean_speed_ms"]) == (records, approx(mean, abs=6e-4)), name


def test_real_series_agree_with_pandas_and_netcdf4():
    import netCDF4
    import numpy as np
    import pandas as pd

    folder = reference_data(MORE)

    def column(name, place, skipped, **options):
        return pd.read_csv(folder / name, skiprows=skipped, header=None, **options)[place]

    def node(name, east, north, *index):
        with netCDF4.Dataset(folder / name) as data:
            return np.hypot(data[east][:, *index], data[north][:, *index])

    expected = {
        "wtk_v2.csv": column("wtk_v2.csv", 14, 2),
        "nora3_wind.csv": pd.read_csv(folder / "nora3_wind.csv", comment="#")["wind_speed_100m"],
        "openmeteo_dk.csv": column("openmeteo_dk.csv", 1, 4),
        "nasa.srw": column("nasa.srw", 8, 5),
        "sam_ar.srw": column("sam_ar.srw", 11, 5),
        "wtk.srw": column("wtk.srw", 2, 5),
        "nrg_sympro.txt": column("nrg_sympro.txt", 1, 241, sep="\t", encoding="latin-1"),
        "nrg_logr.dat#Ch401_Avg_m/s": pd.read_csv(folder / "nrg_logr.dat", sep="\t", skiprows=267)[
            "Ch401_Avg_m/s"
        ],
        "era5_hornsrev.nc#lat=55.49,lon=7.84": node("era5_hornsrev.nc", "u100", "v100", 1, 0),
        "merra_like.nc4#lat=51,lon=6.3": node("merra_like.nc4", "U50M", "V50M", 2, 1),
    }
    for name, speeds in expected.items():
        facts = inspect_file(f"{folder}/{name}", {"hub_height": 100})[0]
        assert (facts["records"], facts["mean_speed_ms"]) == (
            len(speeds),
            approx(float(speeds.mean()), rel=1e-6),
        ), name


def test_a_sparse_cp_curve_gives_the_power_of_its_cp():
    facts = inspect_file(str(reference_data(f"{MORE}/wifa_cp_turbine.yaml")), {})[0]
    assert facts["turbines"][0]["power_at_8ms_kw"] == approx(5720, abs=1)


def test_good_input_draws_no_warning():
    folders = ["tab", "wtg", "wrg", "rsf", "geojson", "layout_csv", "windio/rowp_740_10_v1"]
    files = [file for folder in folders for file in reference_data(f"formats/{folder}").iterdir()]
    files += [*reference_data("rowp_740_10").glob("*.yaml"), *reference_data("iea37/cs1").glob("*ex*.yaml")]
    assert {file.name: found for file in files if (found := inspect_file(str(file), {})[1].warnings)} == {}


@pytest.mark.parametrize(
    ("name", "flags", "right"),
    [
        ("ninja_cut.csv#Vestas.V110.2000", {"rated_power": 2000}, {"power_at_8ms_kw": 1354}),
        ("e33.pow", {}, {"power_at_8ms_kw": 138}),
        ("oedb.csv#E-101/3050", {}, {"power_at_8ms_kw": 1549}),
        ("iec.json", {}, {"max_power_kw": 3450, "diameter_m": 120}),
        ("zh.csv#speed:100米风速(m/s),direction:100米风向(°)", {}, {"mean_speed_ms": 5.445, "height_m": 100}),
        ("inmet.csv#VelocidadeVento,DirecaoVento", {}, {"mean_speed_ms": 5.445}),
        ("tags.csv", {}, {"height_m": None}),
        ("zx.csv", {}, {"first_time": "2021-01-01 00:00:00"}),
        ("x_wind.nc#lat=55,lon=7", {}, {"mean_speed_ms": 8.022, "height_m": 150}),
        ("cerra_50m.nc#lat=55,lon=7", {}, {"height_m": 50}),
        ("merra_True.nc#lat=55,lon=7", {"hub_height": 150}, {"shear": 0.11, "air_density": 1.225}),
        ("newa.nc", {"hub_height": 150}, {"air_density": 1.225}),
        ("density_2m.csv", {"hub_height": 150}, {"air_density": 1.225}),
        ("point_bnds.nc", {}, {"mean_speed_ms": 8.022}),
        ("resource.yaml", {}, {"first_time": "2023-08-24 00:00:00"}),
        ("aux_nodata.tif", {}, {"gaps_percent": 50}),
        ("msk.tif", {}, {"gaps_percent": 50}),
        ("aux_scale.tif", {}, {"mean_m": 29.45}),
        ("km.nc", {}, {"cell": [100, 100]}),
        ("gebco.asc", {}, {"range_m": [-184, -160]}),
    ],
)
def test_facts(name, flags, right):
    facts = inspect_file(f"{reference_data(READERS)}/{name}", flags)[0]
    facts = facts.get("turbines", [facts])[0]
    assert {key: facts[key] for key in right} == {
        key: one if isinstance(one, str | None) else approx(one, rel=1e-3) for key, one in right.items()
    }


def test_systems():
    folder = reference_data(READERS)
    for name in ("ti_by_height.yaml", "series_ti_by_height.yaml"):
        assert jaxwake.load(folder / name).turbulence.intensity == approx(0.08)
    assert jaxwake.evaluate(jaxwake.load(folder / "dirshear.yaml")).gross_aep_gwh == approx(30.183, abs=1e-3)
    problem = loaded(READERS, "layout=dudgeon_cut.csv substation=dudgeon_cut.csv string_size=4")
    assert problem.collection.names == ["DOW_OSS"]
