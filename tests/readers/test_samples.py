"""Public sample files, against the values that other readers give for them."""

import json

import numpy as np
import pytest
from pytest import approx

import jaxwake
from jaxwake.case.inspection import inspect_file
from tests.support import reference_data, run_json


def samples(*folders):
    """Each sample's name, path and expected values."""
    listed = json.loads(reference_data("formats/expected.json").read_text())
    found = [(n, str(reference_data(f"formats/{n}")), v) for n, v in listed.items() if n.startswith(folders)]
    assert found
    return found


def read(path, **flags):
    return inspect_file(path, flags)[0]


def agree(facts, expected, name, keys, digits=4):
    """`keys` maps ours to theirs; those that the sample lacks are passed over."""
    compared = [(ours, theirs) for ours, theirs in keys.items() if theirs in expected]
    assert compared, name
    for ours, theirs in compared:
        assert facts[ours] == approx(expected[theirs], abs=0.51 * 10**-digits), (name, ours)


CURVES = {
    "diameter_m": "rotor_diameter_m",
    "hub_height_m": "hub_height_m",
    "max_power_kw": "max_power_kw",
    "min_power_kw": "min_power_kw",
    "power_at_8ms_kw": "power_kw_at_8ms",
    "ct_at_8ms": "ct_at_8ms",
    "max_ct": "max_ct",
    "stationary_ct": "stationary_ct",
    "points": "n_rows",
    "speed_range_ms": "speed_range_ms",
}


def test_curves():
    for name, path, expected in samples("power_curve_csv", "floris_turbine"):
        for condition, values in expected.get("by_Tp_Hs", {}).items():
            picked = "{}#Tp={},Hs={}".format(path, *condition.split(","))
            agree(read(picked)["turbines"][0], expected | values, name, CURVES)
        if "by_Tp_Hs" in expected or "see" in expected:
            with pytest.raises(jaxwake.InputError, match=r"#Tp=2,Hs=1|FLORIS"):
                read(path, power_unit="kW")
        else:
            agree(read(path, power_unit="kW")["turbines"][0], expected, name, CURVES)


def test_wtg_tables_are_chosen_by_density():
    for name, path, expected in samples("wtg"):
        facts = read(path)["turbines"][0]
        agree(facts, expected | {"max_power_kw": expected["rated_power_kw"]}, name, CURVES)
        assert facts["name"] == expected["name"]
        assert facts["speed_range_ms"] == [expected["cut_in_ms"], expected["cut_out_ms"]]
        for table, density in enumerate(expected["air_densities"]):
            facts = read(path, air_density=density)["turbines"][0]
            assert facts["power_at_8ms_kw"] == approx(expected["power_kw_at_8ms_per_table"][table])
            assert facts["ct_at_8ms"] == approx(expected["ct_at_8ms_per_table"][table])


def test_frequency_tables():
    for name, path, expected in samples("tab", "wind_rose_csv"):
        facts = read(path)
        keys = {"height_m": "height_m", "mean_speed_ms": "mean_speed_ms", "frequency": "sector_frequency"}
        agree(facts, expected, name, keys)
        assert facts["sectors"] == expected.get("n_sectors", expected.get("n_directions"))
        if "fit_A" in expected:
            assert facts["fitted_weibull_a_ms"] == approx(expected["fit_A"], rel=0.02), name
            assert facts["fitted_weibull_k"] == approx(expected["fit_k"], rel=0.02), name


def test_resource_files():
    for name, path, expected in samples("wrg", "rsf"):
        assert read(path).get("nodes", 1) == expected["n_nodes"]
        assert read(path)["height_m"] == expected["nodes"][0]["height_m"]
        wind = jaxwake.load(turbine="v80", wind=path, shear=0).wind
        for node in expected["nodes"]:
            place = ()
            if hasattr(wind, "points"):
                place = (wind.points.tolist().index([node["x"], node["y"]]),)
            elif hasattr(wind, "x"):
                place = (wind.x.tolist().index(node["x"]), wind.y.tolist().index(node["y"]))
            raw = np.array(node["sector_frequency_raw"])
            assert wind.frequency[place] == approx(raw / raw.sum()), name
            assert (wind.scale[place], wind.shape[place]) == (approx(node["A"]), approx(node["k"])), name


def test_series():
    for name, path, expected in samples("met_mast"):
        facts = read(path)
        keys = {"records": "n_records", "step_s": "median_step_s", "valid_speeds": "n_valid_speeds"}
        keys |= {key: key for key in ("first_time", "last_time", "speed_column", "direction_column")}
        agree(
            facts,
            expected,
            name,
            keys | {"mean_speed_ms": "mean_speed_ms", "sector_counts": "sector_counts_12"},
        )


def test_layouts():
    for name, path, expected in samples("layout_csv"):
        keys = {
            "count": "n_turbines",
            "first": "first_xy",
            "bounds": "bounds",
            "min_spacing_m": "min_spacing_m",
        }
        agree(read(path), expected, name, keys, digits=2)


@pytest.mark.slow
def test_outlines():
    for name, path, expected in samples("geojson", "kml", "shapefile"):
        facts = read(path)
        keys = {"polygons": "n_polygon_parts", "holes": "n_holes", "vertices": "n_vertices"}
        agree(facts, expected, name, keys)
        assert facts["bounds"] == approx(expected.get("polygon_bounds", expected.get("bounds")), abs=1e-6), (
            name
        )
        assert facts["crs"] == (expected["epsg"] and f"EPSG:{expected['epsg']}"), name
        area = expected.get("sum_of_areas_km2", expected.get("area_km2_when_closed"))
        assert facts.get("area_as_stored_km2", facts["area_km2"]) == approx(area, rel=1e-3), name
        for feature, area in expected.get("first_features_area_km2", []) + expected.get(
            "with_hole_area_km2", []
        ):
            assert read(f"{path}#{feature}")["area_km2"] == approx(area, rel=1e-3, abs=6e-6), feature


def test_a_mercator_boundary_meets_its_utm_layout():
    ((_, boundary, expected),) = samples("shapefile/hawaii")
    layout = reference_data("formats/layout_csv/windfarmer_my_wind_farm.txt")
    problem = jaxwake.load("hornsrev1", boundary=boundary, layout=layout, crs="EPSG:32605", spacing=0)
    assert problem.site.area.bounds == approx(expected["bounds_in_epsg_32605"], abs=0.06)
    assert problem.site.area.area / 1e6 == approx(expected["area_km2_in_epsg_32605"], rel=1e-5)
    assert jaxwake.evaluate(problem).violation_m == 0


def test_windio():
    for name, path, expected in samples("windio"):
        if "first_node" in expected:  # it has two directions of twelve
            with pytest.raises(jaxwake.InputError, match="most of the wind rose is missing"):
                read(path)
            continue
        facts = read(path)
        keys = {
            "sectors": "n_sectors",
            "weibull_a_ms": "A",
            "weibull_k": "k",
            "mean_speed_ms": "mean_speed_ms",
        }
        agree(facts["wind"], expected, name, keys | {"frequency": "sector_probability"})
        agree(facts["turbines"][0], expected["turbine"], name, CURVES)
        assert facts["count"] == sum(expected["n_turbines_per_farm"])
        if "circle" in expected["boundary"]:
            assert facts["radius_m"] == expected["boundary"]["circle"]["radius"]
        else:
            assert facts["area_km2"] == approx(sum(expected["boundary"]["polygon_areas_km2"]), rel=1e-3)


@pytest.mark.slow
def test_a_windio_system_gives_its_published_energy_and_names_the_wake_that_stands_in():
    (_, path, _), *_ = samples("windio/windio_examples/wind_energy_system/IEA37_case_study_1_2")
    report = jaxwake.evaluate(jaxwake.load(path, directions=16))
    assert report.aep_gwh == approx(366.94157, rel=1e-6)
    assert any("Bastankhah2014" in warning and "gaussian" in warning for warning in report.warnings)


def test_an_rsf_scores_its_own_points_and_refuses_a_search():
    problem = jaxwake.load(turbine="v52", wind=reference_data("formats/rsf/M2_60m_Kohala.rsf"))
    assert jaxwake.evaluate(problem).count == 12
    with pytest.raises(jaxwake.InputError, match="nearest point"):
        jaxwake.evaluate(problem, problem.layout + 30)
    with pytest.raises(jaxwake.InputError, match="cannot be moved"):
        jaxwake.optimize(problem)


VESTAS = "--turbine wtg/Vestas_V112-3.0MW.wtg --wind tab/hovsore.tab --boundary "
HOPP = "kml/hopp_layout_example.kml"


@pytest.mark.slow
@pytest.mark.parametrize(
    "flags",
    [
        VESTAS + "geojson/SouthForkWind_polygon.geojson -n 40",
        VESTAS + f"{HOPP}#*Boundary* --exclude {HOPP}#*Exclusion* -n 20",
        "--turbine wtg/Bonus_1_MW.wtg --wind wrg/M3_100m.wrg --boundary shapefile/hawaii_Boundary.shp "
        "--crs EPSG:32605 -n 14",
    ],
    ids=["geojson", "kml", "shapefile"],
)
def test_real_sites_get_feasible_layouts(flags, tmp_path):
    problem, folder = flags.split(), reference_data("formats")
    found = run_json("optimize", *problem, "--method=ga", "--iterations=3", "--out", tmp_path, cwd=folder)
    again = run_json("evaluate", *problem, "--layout", tmp_path / "layout.kml", cwd=folder)
    assert found["feasible"] and again["feasible"] and found["count"] == int(problem[-1])
    assert again["aep_gwh"] == approx(found["aep_gwh"])
