"""What a format says of its own values is followed, or the file is refused."""

import netCDF4
import numpy as np
import openpyxl
import pandas as pd
import pyproj
import pytest
import rasterio
from pytest import approx

import jaxwake
from jaxwake import InputError
from tests.readers import samples, test_depth
from tests.readers.samples import CT, POWER, SPEEDS, inspected, load, record, saved
from tests.readers.test_depth import POINTS, geotiff, netcdf, true_depth

FEW = record(200)
EAST, NORTH = (part.to_numpy() for part in samples.parts(FEW))
SECTORS = np.histogram((FEW.direction + 15.001) % 360, 12, (0, 360))[0]
LAMBERT = {"grid_mapping_name": "lambert_conformal_conic", "standard_parallel": [66.3, 66.3]}
LAMBERT |= {"longitude_of_central_meridian": -42.0, "latitude_of_projection_origin": 66.3}


def cf_file(folder, variables, time_unit="hours since 2021-01-01", calendar="standard"):
    """Each variable is its axes, its values and its attributes."""
    time = ("time",), 3 * np.arange(len(FEW)), {"units": time_unit, "calendar": calendar}
    with netCDF4.Dataset(folder / "wind.nc", "w") as data:
        for name, (axes, values, attributes) in ({"time": time} | variables).items():
            for axis in set(axes) - set(data.dimensions):
                data.createDimension(axis, np.shape(values)[axes.index(axis)])
            data.createVariable(name, "f8", axes)[...] = values
            data[name].setncatts(attributes)
    return folder / "wind.nc"


def series(values, standard_name, unit="m s-1", **more):
    return ("time",), values, {"standard_name": standard_name, "units": unit} | more


WIND = {"a": series(FEW.speed, "wind_speed"), "b": series(FEW.direction, "wind_from_direction", "degree")}


@pytest.mark.parametrize("placed_by", ["degrees", "projection"])
def test_components_along_a_grid_are_turned_to_true_north(tmp_path, placed_by):
    turn = np.radians((7 + 42) * np.sin(np.radians(66.3)))  # the cone's convergence at 7° E
    x, y = EAST * np.cos(turn) - NORTH * np.sin(turn), EAST * np.sin(turn) + NORTH * np.cos(turn)
    variables = {
        name: (("time", "y", "x"), values[:, None, None], {"standard_name": name[:6], "grid_mapping": "crs"})
        for name, values in (("x_wind_z", x), ("y_wind_z", y))
    }
    km = np.array(pyproj.Transformer.from_crs(4326, pyproj.CRS.from_cf(LAMBERT)).transform(55, 7)) / 1000
    places = {"lon": (("y", "x"), [[7]], {}), "lat": (("y", "x"), [[55]], {})}
    if placed_by == "projection":
        about = [{"standard_name": f"projection_{axis}_coordinate", "units": "km"} for axis in "xy"]
        places = {axis: ((axis,), [km[n]], about[n]) for n, axis in enumerate("xy")}
    facts = inspected(cf_file(tmp_path, variables | places | {"crs": ((), 0, LAMBERT)}))
    assert facts["mean_speed_ms"] == approx(FEW.speed.mean())
    assert facts["sector_counts"] == approx(SECTORS, abs=1)
    with pytest.raises(InputError, match="grid_mapping"):
        inspected(cf_file(tmp_path, variables | places))


def test_a_height_is_taken_from_a_coordinate_or_from_any_name(tmp_path):
    wind = {name: (*one[:2], one[2] | {"coordinates": "heightAboveGround"}) for name, one in WIND.items()}
    assert (
        inspected(cf_file(tmp_path, wind | {"heightAboveGround": ((), 50, {"units": "m"})}))["height_m"] == 50
    )
    merra = {"U50M": series(EAST, "eastward_wind_at_50_meters"), "V50M": series(NORTH, "northward_wind")}
    merra["U10M"] = series(EAST * 0.2**0.2, "10-meter_eastward_wind")
    merra["V10M"] = series(NORTH * 0.2**0.2, "10-meter_northward_wind")
    merra["T2M"] = series(0 * EAST + 283, "2-meter_air_temperature", "K")
    merra["PS"] = series(0 * EAST + 101_000, "surface_pressure", "Pa")
    merra["time_bnds"] = ("time", "bnds"), np.zeros((len(FEW), 2)), {}
    facts = inspected(cf_file(tmp_path, merra), hub_height=150)
    assert (facts["height_m"], facts["shear"], facts["air_density"]) == (50, 0.2, approx(1.225, abs=1e-3))


def test_density_at_the_surface_is_carried_to_the_hub(tmp_path):
    layered = {name: (("time", "height"), np.transpose([one[1]] * 2), one[2]) for name, one in WIND.items()}
    layered |= {
        "height": (("height",), [100, 150], {}),
        "RHO": series(0 * EAST + 1.225, "air_density", "kg m-3"),
    }
    for file in (cf_file(tmp_path, layered), saved(tmp_path, FEW.assign(air_density_2m=1.225))):
        # The standard atmosphere has 1.2075 kg/m³ at 150 m, and 1.2248 at 2 m.
        assert inspected(file, hub_height=150)["air_density"] == approx(1.2077, abs=2e-4)


@pytest.mark.parametrize(
    ("unit", "calendar", "last"),
    [
        ("hours since 2021-01-01 00:00:00 +02:00", "standard", "2021-01-25 19:00:00"),
        ("hours since 2020-02-20", "noleap", "2020-03-16 21:00:00"),
    ],
)
def test_a_time_unit_s_zone_and_calendar_hold(tmp_path, unit, calendar, last):
    assert inspected(cf_file(tmp_path, WIND, unit, calendar))["last_time"] == last


def test_a_statistic_of_the_wind_is_not_the_wind(tmp_path):
    gusts = {"A": series(2 * FEW.speed, "wind_speed", cell_methods="time: maximum")}
    assert inspected(cf_file(tmp_path, gusts | WIND))["speed_column"] == "a"


def test_times_as_text_in_windio_s_netcdf(tmp_path):
    file = cf_file(tmp_path, {"wind_speed": WIND["a"], "wind_direction": WIND["b"]})
    with netCDF4.Dataset(file, "a") as data:
        data.renameVariable("time", "hours")
        data.createVariable("time", str, ("time",))[:] = np.datetime_as_string(FEW.time, "ns").astype(object)
    assert inspected(file)["last_time"] == str(FEW.time.iloc[-1])


def depths(file):
    return test_depth.load(file).depth.at(*POINTS.T)


def test_the_files_beside_a_raster_give_its_scale_and_its_gaps(tmp_path):
    file, band = geotiff(tmp_path / "a.tif", "utm", 10), '<PAMDataset><PAMRasterBand band="1">'
    saved(tmp_path, f"{band}<Scale>0.1</Scale></PAMRasterBand></PAMDataset>", "a.tif.aux.xml")
    assert depths(file) == approx(true_depth(*POINTS.T), abs=2e-3)
    masked = geotiff(tmp_path / "b.tif", "utm", nodata=None)
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=False), rasterio.open(masked, "r+") as raster:
        raster.write_mask(np.tile(np.arange(90) < 45, (70, 1)))
    east = POINTS[:, 0] - test_depth.UTM[0]
    assert (tmp_path / "b.tif.msk").exists() and np.isnan(found := depths(masked))[east > 2200].all()
    assert found[east < 2000] == approx(true_depth(*POINTS.T)[east < 2000], abs=2e-3)


def test_a_stated_sign_holds_and_an_unclear_one_is_refused(tmp_path):
    for factor, attributes in (
        (-1, {"positive": "down"}),
        (1, {"standard_name": "height_above_mean_sea_level"}),
    ):
        with pytest.raises(InputError, match="on land"):
            depths(file := netcdf(tmp_path / "seabed", "utm", variable="z", factor=factor, **attributes))
        assert depths(f"{file}#positive:{'up' if factor < 0 else 'down'}") == approx(true_depth(*POINTS.T))
    coast = geotiff(tmp_path / "coast", "utm")
    with rasterio.open(coast, "r+") as raster:
        raster.write(np.full((70, 2), -5, "float32"), 1, window=((0, 70), (0, 2)))
    with pytest.raises(InputError, match="above and below 0"):
        depths(coast)
    assert depths(f"{coast}#positive:down") == approx(true_depth(*POINTS.T), abs=2e-3)


def test_axes_in_kilometres(tmp_path):
    with netCDF4.Dataset(file := netcdf(tmp_path / "seabed", "utm"), "a") as data:
        for axis in "xy":
            data[axis][:], data[axis].units = data[axis][:] / 1000, "kilometre"
    assert depths(file) == approx(true_depth(*POINTS.T), abs=2e-3)


def sheet_of(folder, rows, change=lambda sheet: None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    change(book.active)
    book.save(folder / "book.xlsx")
    return folder / "book.xlsx"


@pytest.mark.parametrize("cell", ["#REF!", "=A2+500"])
def test_a_cell_with_an_error_or_with_no_result_is_refused(tmp_path, cell):
    with pytest.raises(InputError, match=r"line 3, x: '#(REF!|N/A)' is not a number"):
        load(layout=sheet_of(tmp_path, [["x", "y"], [0, 0], [cell, cell], [1000, 0]]))


def test_merged_cells_hold_for_all_their_rows(tmp_path):
    rows = [["x", "y", "limit"], [450, 0, 35], [0, 450], [-450, 0]]
    file = sheet_of(tmp_path, rows, lambda sheet: sheet.merge_cells("C2:C4"))
    assert load(layout=[[0, 0]], noise_limit=file, sound_power=105).noise.limit_dba.tolist() == [35] * 3


@pytest.mark.parametrize("form", ["0%", "0.0 %"])
def test_cells_that_are_shown_in_per_cent(tmp_path, form):
    def in_percent(sheet):
        for cell in sheet["C"][1:]:
            cell.number_format = form

    file = sheet_of(
        tmp_path, [["speed", "Power (kW)", "Ct (%)"], *zip(SPEEDS, POWER, CT, strict=True)], in_percent
    )
    assert load(turbine=file, diameter=100).turbines[0].ct.values == approx(CT)
    file = sheet_of(
        tmp_path,
        [["speed", "direction", "TI (%)"], *FEW.iloc[:, 1:].assign(ti=0.08).values.tolist()],
        in_percent,
    )
    assert inspected(file)["turbulence"]["intensity"][0] == approx(0.08)


def test_opendocument_s_per_cents_and_merged_cells(tmp_path):
    def book(last):
        text = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'.format
        number = '<table:table-cell office:value-type="float" office:value="{}"/>'.format
        rows = ["".join(map(text, ("direction", "speed", "frequency", "TI (%)")))]
        rows += ["".join(map(number, (direction, 8, 0.5))) + last for direction in (0, 180)]
        table = "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
        members = {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<m/>",
        }
        return samples.zipped(
            tmp_path, members | {"content.xml": f'<table:table table:name="A">{table}</table:table>'}
        )

    file = book('<table:table-cell office:value-type="percentage" office:value="0.08"/>')
    assert inspected(file)["turbulence"]["intensity"] == approx([0.08])
    with pytest.raises(InputError, match="merged cells"):
        inspected(
            book(
                '<table:table-cell table:number-rows-spanned="2" office:value-type="float" office:value="1"/>'
            )
        )


def by_height(*values):
    return {"data": list(values), "dims": ["height"]}


def test_windio_s_air_is_that_of_the_height_used(tmp_path):
    air = {"height": [10, 80, 200], "turbulence_intensity": by_height(0.2, 0.08, 0.05)}
    air["density"] = by_height(1.225, 1.2, 1.1)
    timed = {"time": [*range(200)], "wind_direction": FEW.direction.to_numpy()}
    timed["wind_speed"] = {"data": np.outer(FEW.speed, [0.8, 1, 1.1]), "dims": ["time", "height"]}
    for wind in (samples.windio_resource()["wind_resource"], timed):
        facts = inspected(saved(tmp_path, {"wind_resource": wind | air}), hub_height=80)
        assert (facts["turbulence"]["intensity"][0], facts["air_density"]) == (approx(0.08), 1.2)


def test_each_direction_is_carried_up_by_its_own_shear(tmp_path):
    alpha = np.array([0.1, 0.1, 0.1, 0.4])
    wind = {"wind_direction": [0, 90, 180, 270], "wind_speed": [7.0]}
    wind["probability"] = {"data": [0.25] * 4, "dims": ["wind_direction"]}
    wind["shear"] = {"alpha": {"data": alpha, "dims": ["wind_direction"]}, "h_ref": 50}
    table = pd.DataFrame({"direction": wind["wind_direction"], "speed": 7, "frequency": 0.25, "shear": alpha})
    for content in ({"wind_resource": wind}, table.assign(height=50)):
        report = jaxwake.evaluate(load(wind=saved(tmp_path, content), directions=4), [[0, 0]])
        assert report.aep_gwh == approx(np.interp(7 * 1.6**alpha, SPEEDS, POWER).mean() * 8760e-6)


def system_with(folder, name, **expansion):
    model = {"name": name, "wake_expansion_coefficient": expansion, "ceps": 0.2}
    return saved(folder, samples.windio_system(attributes={"analysis": {"wind_deficit_model": model}}))


def test_the_wake_expansion_is_read_the_way_that_gives_a_usual_wake(tmp_path):
    for k_a, k_b in ((0, 0.04), (0.04, 0)):
        wake = jaxwake.load(system_with(tmp_path, "Bastankhah2014", k_a=k_a, k_b=k_b)).wake
        assert (wake.name, wake.decay) == ("bastankhah", 0.04)
    for k_a, k_b in ((0.01, 0.3), (0.3, 0.01)):
        wake = jaxwake.load(system_with(tmp_path, "Bastankhah2014", k_a=k_a, k_b=k_b)).wake
        assert (wake.name, wake.least_decay, wake.per_turbulence) == ("niayifar", 0.01, 0.3)
    with pytest.raises(InputError, match=r"k = 0 \+ 0.6·TI"):
        jaxwake.load(system_with(tmp_path, "Jensen", k_a=0, k_b=0.6))


def test_a_substation_s_capacity_is_not_passed_over(tmp_path):
    def system(capacity):
        keys, station = (
            samples.windio_system(),
            {"coordinates": {"x": [0], "y": [-500]}, "capacity": capacity},
        )
        keys["wind_farm"]["electrical_substations"] = [{"electrical_substation": station}]
        return saved(tmp_path, keys)

    assert jaxwake.load(system(100), string_size=5).collection.most_mw == (100,)
    with pytest.raises(InputError, match="takes 4 MW of the farm's"):
        jaxwake.load(system(4), string_size=5)


def test_octave_bands_that_are_not_a_weighted_are_refused():
    unweighted = np.array([112.2, 109.1, 105.6, 102.2, 99.0, 94.8, 89.0, 79.1])
    with pytest.raises(InputError, match="not A-weighted"):
        load(layout=[[0, 0]], noise_limit=(40, [[900, 0]]), sound_power=unweighted)
