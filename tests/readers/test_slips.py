"""Slips in roses, curves, layouts, outlines and flags: each is read rightly or named."""

import json
import re

import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely
from pytest import approx

import jaxwake
from jaxwake.case import builtin
from jaxwake.core.turbine import read
from tests.readers import samples
from tests.readers.samples import CT, POWER, ROSE, SPEEDS, load, saved

CURVE = pd.DataFrame({"wind_speed": SPEEDS, "power_kw": POWER, "ct": CT})
SITE = pd.DataFrame(
    {"x": [500_000, 502_000, 502_000, 500_000], "y": [6_150_000, 6_150_000, 6_152_000, 6_152_000]}
)
ROW = pd.DataFrame({"x": [500_200, 500_700, 501_200, 501_700], "y": 6_150_500})
FROM_CUT_IN = pd.DataFrame({"direction": 270, "wind_speed": range(3, 13), "frequency": 0.09})
PONDS = [[(0, 0), (100, 0), (100, 100), (0, 100)], [(300, 100), (300, 0), (400, 0), (400, 100)]]


def said(folder, **keywords):
    files = {k: saved(folder, v, k) for k, v in keywords.items() if isinstance(v, pd.DataFrame | bytes)}
    try:
        return "\n".join(
            load(**({"diameter": 100} if "turbine" in files else {}) | keywords | files).warnings
        )
    except jaxwake.InputError as error:
        return str(error)


def test_good_input_and_the_built_in_cases_draw_no_warning(tmp_path):
    assert said(tmp_path, turbine=CURVE, wind=ROSE, boundary=SITE, layout=ROW, spacing="4m") == ""
    assert [name for name in builtin.turbines() if load(turbine=name).warnings] == []
    assert [name for name in builtin.cases() if jaxwake.load(name).warnings] == []


SLIPS = {
    "numbers of sectors": {"wind": ROSE.assign(direction=range(1, 13))},
    "as radians do": {"wind": ROSE.assign(direction=np.radians(ROSE.direction))},
    "120 and 130 only 10°": {"wind": ROSE.replace({"direction": {150: 130}})},
    "The two look swapped": {"wind": ROSE.assign(weibull_a=2.1, weibull_k=ROSE.weibull_a)},
    "at 0°, A is 70": {"wind": ROSE.replace({"weibull_a": {7: 70}})},
    "may be in knots": {"wind": ROSE.assign(weibull_a=ROSE.weibull_a * 1.94)},
    "mean speeds": {"wind": ROSE.drop(columns="weibull_k").rename(columns={"weibull_a": "Speed"})},
    r"raises the energy by 11\.1%.*wind_speed 0 and frequency 0\.1\.": {"wind": FROM_CUT_IN},
    "If a sector is missing": {"wind": ROSE[:-1]},
    "ends at 15 m/s.*25 m/s with 3000 kW": {"turbine": CURVE[:13]},
    "looks like percent": {"turbine": CURVE.assign(ct=CT * 100)},
    "says percent": {"turbine": CURVE.rename(columns={"ct": "Ct (%)"})},
    "not Cp": {"turbine": CURVE.assign(ct=CT / 2)},
    "'1.300' could be": {"turbine": b"ws\tPower [kW]\n3\t25\n7\t870\n8\t1.300\n25\t3.000\n", "ct": 0.8},
    "falls from 720 to 1.075": {"turbine": CURVE.assign(power_kw=np.where(POWER > 999, POWER / 1000, POWER))},
    "not the radius": {"turbine": CURVE, "diameter": 50},
    "km/h, mph or knots": {"turbine": CURVE.assign(wind_speed=SPEEDS * 3.6)},
    "a hub at 262 m": {"hub_height": 262},
    "both 'Power A .kW.' and": {
        "turbine": CURVE.rename(columns={"power_kw": "Power A (kW)"}).assign(**{"Power B (kW)": 1})
    },
    "The columns look swapped": {"boundary": SITE, "layout": ROW.set_axis(["y", "x"], axis=1)},
    "in km or in diameters": {"layout": ROW / 100},
    "turbine 4 stands 44 km": {"layout": ROW.replace(501_700, 545_200)},
    "same spot": {"layout": pd.concat([ROW, ROW[:1]])},
    "left out as comments .line 3": {"layout": b"name,x,y\nA,0,0\n# 2,500,0\n"},
    "disagree by": {"layout": b"longitude,latitude,x,y\n8,55,0,0\n8.03,55,400,0\n"},
    "has a rotor of 127 m": {"layout": ROW.assign(t_rd=127)},
    "spread over several columns": {"layout": b"lat deg,lat min,lon deg,lon min\n55,30,8,15\n"},
    "no turbines: 3": {"layout": b"id,x,y,remark\n1,0,0,near the mast\n2,500,0,\n3,900,0,Substation\n"},
    "'height' is not used": {"layout": ROW.assign(height=120)},
    "spans only 20 m": {"boundary": (SITE - SITE.min()) / 100},
    "houses.*need a distance": {
        "boundary": SITE,
        "exclude": ROW[:3].assign(name=["H1", "H2", "H3"], y=[6_150_100, 6_151_000, 6_150_200]),
    },
    "no polygon.*need a distance": {
        "radius": 900,
        "exclude": b'{"type": "Point", "coordinates": [500, 500]}',
    },
    r"Did you mean 4D\?": {"spacing": 4},
    "power_unit is not used": {"power_unit": "MW"},
    "rated_power is not used": {
        "turbine": CURVE.rename(columns={"power_kw": "P"}),
        "power_unit": "kW",
        "rated_power": 3000,
    },
    "date_order is not used": {"date_order": "dmy"},
    "grid_points is not used": {"grid_points": "centres"},
    "its wind is at 60 m": {"wind": ROSE.assign(height=60), "wind_height": 80},
}


@pytest.mark.parametrize("words", SLIPS)
def test_a_slip_is_named(tmp_path, words):
    assert re.search(words, said(tmp_path, **SLIPS[words]))


def test_a_rose_is_the_same_however_its_sectors_are_given(tmp_path):
    plotted = pd.concat([ROSE, ROSE[:1].assign(direction=360)])
    halves = plotted.assign(frequency=plotted.frequency / np.where(plotted.direction % 360, 1, 2))
    edges = ROSE.assign(
        **{"Direction from": (ROSE.direction - 15) % 360, "Direction to": ROSE.direction + 15}
    )
    for rose in (
        plotted,
        halves,
        samples.windio_resource(plotted),
        edges.drop(columns="direction"),
        ROSE.assign(direction=["N", "NNE", "ENE", "E", "ESE", "SSE", "S", "SSW", "WSW", "W", "WNW", "NNW"]),
        ROSE.assign(direction=[f"{(d - 15) % 360}-{d + 15}" for d in ROSE.direction]),
        pd.concat([ROSE.assign(height=80), ROSE.assign(height=200, weibull_a=12)]),
    ):
        problem = load(wind=saved(tmp_path, rose))
        found = np.transpose(
            [getattr(problem.wind, key) for key in ("directions_deg", "frequency", "scale", "shape")]
        )
        assert found == approx(ROSE.to_numpy()) and not problem.warnings


def test_a_map_with_north_twice_has_it_once(tmp_path):
    node = {"sector_probability": [0.25] * 5, "weibull_a": [8] * 5, "weibull_k": [2] * 5}
    grid = {key: {"dims": ["x", "y", "wind_direction"], "data": [[own] * 2] * 2} for key, own in node.items()}
    axes = {"x": [0, 900], "y": [0, 900], "wind_direction": [0, 90, 180, 270, 360]}
    wind = load(wind=saved(tmp_path, {"wind_resource": axes | grid})).wind
    assert wind.directions_deg.tolist() == [0, 90, 180, 270] and wind.frequency == approx(0.25)


def test_it_is_cp_that_is_interpolated(tmp_path):
    cp = {"Cp_curve": {"Cp_wind_speeds": [3, 12, 30], "Cp_values": [0.3, 0.48, 0.48]}}
    file = saved(
        tmp_path,
        samples.windio_turbine(**cp, rated_power=3e6, cutout_wind_speed=25) | {"generator_efficiency": 0.9},
    )
    expected = [0.9 * 0.4 * 0.6125 * np.pi * 50**2 * 8**3 / 1000, 3000, 0]
    assert read(load(turbine=file).turbines[0].power_kw, np.array([8, 24.9, 25.1])) == approx(expected)


def test_a_unit_of_power_is_taken_for_windio_only_where_watts_cannot_be(tmp_path):
    in_kw = samples.windio_turbine(power_curve={"power_values": POWER, "power_wind_speeds": SPEEDS})
    assert "power_unit='kW'" in load(turbine=saved(tmp_path, in_kw), as_given=True).warnings[0]
    for turbine, warnings in ((in_kw, 0), (samples.windio_turbine(), 1)):
        problem = load(turbine=saved(tmp_path, turbine), power_unit="kW")
        assert (problem.turbines[0].power_kw.peak, len(problem.warnings)) == (3000, warnings)


def test_a_data_sheet_s_column_for_the_site_s_air_is_not_corrected_again(tmp_path):
    sheet = CURVE.drop(columns="power_kw").assign(
        **{f"Power {rho} kg/m3 (kW)": POWER * rho / 1.225 for rho in (1.1, 1.225)}
    )
    for density in (1.1, 1.225):
        power = load(turbine=saved(tmp_path, sheet), diameter=100, air_density=density).turbines[0].power_kw
        assert (power.speeds, power.values) == (approx(SPEEDS), approx(POWER * density / 1.225))


def test_a_stalling_cubic_scales_with_the_air():
    cubic = {"cut_in": 4, "rated_speed": 9.8, "cut_out": 25, "rated_kw": 3350}
    turbine = {"diameter": 130, "cubic_power": cubic, "ct": 0.8, "stall": True}
    assert read(load(turbine=turbine, air_density=1.0).turbines[0].power_kw, np.array(12.0)) == approx(
        2735, abs=0.5
    )


def test_stopped_turbines_are_noted(tmp_path):
    wind = {"time": [0, 1], "wind_speed": [8, 9], "wind_direction": [0, 0]}
    wind["operating"] = {"dims": ["time", "wind_turbine"], "data": [[1, 0], [1, 1]]}
    problem = load(wind=saved(tmp_path, {"wind_resource": wind}), count=2)
    assert "stopped 25% of the time" in " ".join(problem.notes)


@pytest.mark.parametrize("unit", ["", " (ft)", " (m)"])
def test_feet_are_converted_once(tmp_path, unit):
    feet = np.array([(2e6, 7e6), (2_001_500, 7_000_900)])
    table = pd.DataFrame(
        feet * (1200 / 3937 if "m" in unit else 1), columns=[f"Easting{unit}", f"Northing{unit}"]
    )
    problem = load(layout=saved(tmp_path, table), crs="EPSG:2276")
    assert (
        approx(np.array(pyproj.Transformer.from_crs(2276, problem.crs).transform(*feet.T)), abs=1e-3)
        == problem.layout.T
    )


@pytest.mark.parametrize(
    ("label", "is_turbine"),
    [
        *((label, True) for label in ("Masterton 8", "Mast Hill 3", "OSS1-T03", "Ross 2")),
        *(
            (label, False)
            for label in ("Substation", "OSS-1", "MetMast", "Arkona OSP", "Mast 2", "Lidar near T3")
        ),
    ],
)
def test_what_is_no_turbine_goes_by_whole_words(tmp_path, label, is_turbine):
    table = ROW.assign(ID=["A", "B", "C", label], substation_id="OSS")
    assert len(load(layout=saved(tmp_path, table)).layout) == 3 + is_turbine


def test_the_polygons_of_a_table_stay_apart(tmp_path):
    def rows(ring, *names):
        return "".join(f"{x},{y},{name}\n" for (x, y), name in zip(ring, [*names, *[""] * 5], strict=False))

    first, second = PONDS
    for text in (
        rows(first, *"AAAA") + rows(second, *"BBBB"),
        rows(first, "Pond", "pond", "Pond.", "Pond") + rows(second, *"BBBB"),
        rows(first, "Pond") + rows(second, "Wood"),
        rows(first) + "\n" + rows(second),
        rows(first + first[:1]) + rows(second),
    ):
        assert load(radius=900, exclude=saved(tmp_path, "x,y,name\n" + text)).site.exclusions.area == 20_000
    corners = saved(tmp_path, "x,y,name\n" + rows(first, "P1", "P2", "P3", "P4"))
    assert not load(radius=900, exclude=corners).warnings


def test_an_outline_of_too_many_parts_is_refused_before_it_is_read(tmp_path):
    with pytest.raises(jaxwake.InputError, match="rows: 120,000 is past the limit"):
        load(boundary=saved(tmp_path, "part,x,y\n" + "1,no,number\n" * 120_000))


def test_a_hairline_gap_gets_no_setback_but_a_road_does():
    for gap, width in ((0.05, 2000.05 - 200), (8, 2 * 800)):
        parcels = [shapely.box(0, 0, 1000, 1000), shapely.box(1000 + gap, 0, 2000 + gap, 1000)]
        assert load(boundary=parcels, setback=100).site.area.area == approx(width * 800, rel=1e-3)


def test_an_edge_is_straight_in_degrees(tmp_path):
    site = load(boundary=saved(tmp_path, json.dumps(shapely.box(8.8, 55, 9.27, 55.1).__geo_interface__))).site
    along = np.linspace(8.8, 9.27, 200), np.full(200, 55.1)
    edge = shapely.points(*pyproj.Transformer.from_crs(4326, 32632, always_xy=True).transform(*along))
    assert shapely.distance(site.area.boundary, edge).max() < 0.06


def test_windio_s_own_default_holds_and_what_is_not_followed_is_named(tmp_path):
    model = {"name": "Jensen", "ceps": 0.2}
    analysis = {
        "wind_deficit_model": model,
        "axial_induction_model": "Madsen",
        "deflection_model": {"name": "None"},
    }
    problem = jaxwake.load(saved(tmp_path, samples.windio_system(attributes={"analysis": analysis})))
    assert problem.wake.decay == 0.04
    assert problem.warnings[0].endswith("axial_induction_model, wind_deficit_model.ceps.")
