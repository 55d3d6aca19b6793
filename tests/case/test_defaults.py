"""What is missing is estimated, what is surely a slip is refused, and no rule is lost."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from pytest import approx
from rasterio import Affine

import jaxwake
from jaxwake.case import drafting, survey
from jaxwake.core.turbine import read
from jaxwake.plots import _page, _result_page
from jaxwake.storage import summaries
from jaxwake.storage.mast_climate import save_climate
from tests.readers import samples
from tests.readers.samples import CT, POWER, ROSE, SPEEDS, TURBINE, load, saved
from tests.support import EXAMPLE, reference_data, run_cli, run_json

ROW = [[0, 0], [600, 0]]
SEABED = [[x, y, 30] for x in (-2000, 2000) for y in (-2000, 2000)]
COSTS = {"capital_per_turbine": 3e6, "discount_rate": 0, "life_years": 20}


def resource_grid(folder, elevation_m):
    """2 × 2 nodes 1 km apart, at 80 m, with A from 6 m/s in the west to 8 in the east."""
    nodes = (
        f"node {x} {y} {elevation_m} 80 7 2 300 8" + f" 125 {60 + x // 50} 200" * 8 + "\n"
        for y in (0, 1000)
        for x in (0, 1000)
    )
    return saved(folder, "2 2 0 0 1000\n" + "".join(nodes), "map.wrg")


@pytest.mark.parametrize(
    ("flags", "surface"),
    [
        ({}, "land"),
        ({"depth": SEABED}, "sea"),
        ({"name": "An offshore_plant"}, "sea"),
        ({"layout": b"lon,lat\n7.8,55.5\n7.81,55.5\n"}, "sea"),
        ({"layout": b"lon,lat\n9,56\n9.01,56\n"}, "land"),
        ({"layout": b"lon,lat\n-70.6,41\n-70.61,41\n", "name": "Offshore Ltd's onshore site"}, "sea"),
    ],
    ids=["nothing", "depths", "words", "north-sea", "jutland", "unclear-words"],
)
def test_land_or_sea_follows_from_the_evidence(tmp_path, flags, surface):
    files = {key: saved(tmp_path, value) for key, value in flags.items() if isinstance(value, bytes)}
    decay = {"land": 0.075, "sea": 0.04}[surface]
    problem = load(**{"layout": ROW} | flags | files)
    assert problem.assumed == {"surface": surface, "wake": "jensen", "wake_decay": decay}
    assert problem.wake.decay == decay and problem.surface == surface


@pytest.mark.parametrize(
    ("flags", "assumed"),
    [
        ({"surface": "land", "wake": "park2"}, {"wake_decay": 0.09}),
        ({"surface": "sea", "wake": "park2"}, {"wake_decay": 0.06}),
        ({"surface": "sea", "fixed": [[-900, 0]]}, {"wake": "turbopark", "turbulence": 0.06}),
        ({"surface": "sea", "fixed": [[-900, 0]], "wake_decay": 0.05}, {"wake": "jensen"}),
        ({"surface": "land", "fixed": [[-900, 0]]}, {"wake": "jensen", "wake_decay": 0.075}),
        ({"surface": "land", "wake": "gaussian", "compare": "niayifar"}, {"turbulence": 0.12}),
        ({"surface": "sea", "wake": "gaussian", "wind_height": 50}, {"shear": 0.11}),
        ({"surface": "land", "wake": "gaussian", "wind_height": 150}, {"shear": 1 / 7}),
        ({"wake": "niayifar", "turbulence": 0.1, "wind_height": 10, "shear": 0, "depth": SEABED}, {}),
    ],
    ids=str,
)
def test_an_estimate_is_the_same_as_its_flag_and_what_is_stated_wins(flags, assumed):
    problem, stated = load(layout=ROW, **flags), load(layout=ROW, **flags | assumed)
    assert problem.assumed == assumed and not stated.assumed
    assert problem.wake_settings == stated.wake_settings
    assert problem.wind.scale == approx(
        ROSE.weibull_a.to_numpy() * (80 / flags.get("wind_height", 80)) ** assumed.get("shear", 0)
    )


def test_the_air_on_a_hill_is_the_standard_atmospheres_and_the_speed_is_that_at_the_turbines(tmp_path):
    problem = load(wind=resource_grid(tmp_path, 920), layout=[[750, 100], [750, 900]])
    assert problem.assumed["air_density"] == approx(1.1117, abs=5e-4)  # ISO 2533 at 1,000 m
    assert read(problem.turbines[0].power_kw, np.array(8 * (1.225 / 1.112) ** (1 / 3))) == approx(POWER[5])
    report = jaxwake.evaluate(problem)
    assert report.model["wind"]["mean_speed_ms"] == approx(7.5 * np.pi**0.5 / 2)
    assert "air density 1.112" in dict(summaries.result_rows(report, {}))["Assumed"]
    assert "air density 1.112" in _page.as_html(_result_page.of_result(report, {"inputs": {}}), {}, "png")
    assert "air_density" not in load(wind=resource_grid(tmp_path, 0)).assumed


def test_a_sectors_mean_speed_is_that_of_a_weibull(tmp_path):
    means = ROSE.drop(columns="weibull_k").rename(columns={"weibull_a": "mean_speed"})
    wind = load(wind=saved(tmp_path, means)).wind
    assert wind.scale == approx(ROSE.weibull_a.to_numpy() * 2 / np.pi**0.5) and wind.shape == approx(2)


SLIPS = {
    "typical shear cannot be trusted": {"wind_height": 39},
    "curve ends at 15 m/s": {
        "turbine": TURBINE | {"wind_speed": SPEEDS[:13], "power_kw": POWER[:13], "ct": 0.8}
    },
    "not the radius": {"diameter": 50, "hub_height": 80},
    "97% is a great deal": {"loss": "availability=97%"},
    "numbers of sectors": {"wind": ROSE.assign(direction=range(1, 13))},
    "sum to 0.92.*loss='calm=8%'.*missing": {"wind": ROSE.assign(frequency=0.92 * ROSE.frequency)},
    "35 dB.A. would hold for none": {"noise_limit": "35:{houses}", "sound_power": 105},
    "type 'E-82', which is unknown": {"fixed": pd.DataFrame({"x": [-900], "y": [0], "type": ["E-82"]})},
    "same spot": {"fixed": [{"layout": [[-900, 0]]}] * 2},
    "looks like terrain": {"depth": "{dem}"},
    "Did you mean 4D": {"spacing": 4},
}


@pytest.mark.parametrize("words", SLIPS)
def test_a_slip_is_refused_unless_it_is_taken_as_given(tmp_path, words):
    files = {
        "houses": saved(tmp_path, "x,y,limit\n0,900,45\n", "houses.csv"),
        "dem": saved(tmp_path, pd.DataFrame(SEABED, columns=["x", "y", "z"]), "dem.csv"),
    }
    flags = {"layout": ROW}
    for key, value in SLIPS[words].items():
        if isinstance(value, pd.DataFrame):
            value = saved(tmp_path, value, key)
        flags[key] = value.format(**files) if isinstance(value, str) else value
    with pytest.raises(jaxwake.InputError, match=f"{words}.*as_given=True"):
        load(**flags)
    assert re.search(words, " ".join(load(**flags, as_given=True).warnings))


def test_a_model_that_we_lack_is_refused_unless_a_wake_is_chosen(tmp_path):
    curves = {"wind_speed": SPEEDS, "power": POWER, "thrust_coefficient": CT}
    turbine = {"rotor_diameter": 100, "hub_height": 80, "power_thrust_table": curves}
    for operation, wake, words in (
        ("simple", "gauss", "gauss wake"),
        ("peak-shaving", "jensen", "peak-shaving"),
    ):
        case = {
            "farm": {
                "layout_x": [0],
                "layout_y": [0],
                "turbine_type": [turbine | {"operation_model": operation}],
            },
            "flow_field": {"wind_directions": [270], "wind_speeds": [8]},
            "wake": {"model_strings": {"velocity_model": wake}},
        }
        with pytest.raises(jaxwake.InputError, match=words):
            jaxwake.load(saved(tmp_path, case))
        assert words in jaxwake.load(saved(tmp_path, case), wake="park2").warnings[0]


def test_flags_add_to_a_cases_rules_and_neighbours_and_none_clears_them(tmp_path):
    def square(x):
        return [[x, 0], [x + 100, 0], [x + 100, 100], [x, 100]]

    houses = saved(tmp_path, "x,y\n0,900\n", "houses.csv")
    case = {
        "turbine": "v80",
        "wind": ROSE.to_numpy(),
        "radius": 800,
        "exclude": square(0),
        "sound_power": 105,
    }
    case |= {"fixed": [[-900, 0]], "keep_from": "300:houses.csv", "noise_limit": "40:houses.csv"}
    more = {
        "exclude": square(200),
        "fixed": [[900, 0]],
        "keep_from": f"200:{houses}",
        "noise_limit": f"45:{houses}",
    }

    def counts(**flags):
        problem = jaxwake.load(saved(tmp_path, case, "case.yaml"), **flags)
        zones = int(shapely.get_num_geometries(problem.site.exclusions))
        fixed, receptors = problem.fixed and problem.fixed.points, problem.noise and problem.noise.receptors
        return zones, *(0 if one is None else len(one) for one in (fixed, problem.keep_from, receptors))

    assert counts(**more) == (2, 2, 2, 2)
    assert counts(**{key: ["none", value] for key, value in more.items()}) == counts() == (1, 1, 1, 1)
    assert counts(**dict.fromkeys(more, "none")) == (0, 0, 0, 0)


def test_a_second_wind_is_refused():
    done = run_cli("evaluate", "hornsrev1", "--wind", "wind.csv", "--wind", "wind.csv", cwd=EXAMPLE)
    assert (done.returncode, "cannot be used together" in done.stderr) == (2, True)


def test_a_neighbours_type_is_followed_and_its_larger_rotor_sets_the_spacing(tmp_path):
    fixed = saved(tmp_path, "x,y,type\n-500,0,IEA-15MW\n0,900,V80\n")
    problem = load(layout=ROW, fixed=fixed, radius=900, wake="jensen", thrust="free", directions=12)
    assert [round(problem.turbines[index].diameter_m) for index in problem.fixed.types] == [242, 80]
    (breach,) = jaxwake.evaluate(problem).violations
    assert (breach["turbine"], breach["amount"]) == (0, approx(3 * problem.turbines[2].diameter_m - 500))
    assert shapely.distance(problem.ground.area, shapely.points([[-500, 0], [0, 900]])) == approx(
        [727, 300], abs=3
    )
    assert len(jaxwake.plots.curves(problem).lines) == 3


@pytest.mark.parametrize(
    ("keys", "cure"),
    [
        ({"costs": COSTS}, {"cost": "capital_per_turbine=9e6"}),
        ({"substation": "0,500", "string_size": 9}, {"string_size": 3}),
        ({"noise_limit": "45:houses.csv", "sound_power": 104}, {"sound_power": 110}),
    ],
    ids=["prices", "cables", "sound"],
)
def test_what_belongs_to_a_turbine_does_not_pass_to_another(tmp_path, keys, cure):
    saved(tmp_path, "x,y\n0,900\n", "houses.csv")
    case = saved(tmp_path, {"turbine": "v80", "wind": ROSE.to_numpy(), "layout": ROW} | keys, "case.yaml")
    with pytest.raises(jaxwake.InputError, match="belong to its own turbine, Vestas V80"):
        jaxwake.load(case, turbine="nrel-5mw")
    assert (
        not jaxwake.load(case, turbine="v80").warnings
        + jaxwake.load(case, turbine="nrel-5mw", **cure).warnings
    )


def test_a_receptors_strictest_limit_holds(tmp_path):
    houses = saved(tmp_path, "name,x,y,limit,night\nA,0,900,55,40\nB,0,-900,45,\nC,900,900,35,50\n")
    assert load(noise_limit=houses, sound_power=105).noise.limit_dba.tolist() == [40, 45, 35]


def test_the_last_slope_of_the_foundations_goes_on():
    costs = COSTS | {"foundation_by_depth": {10: 1e6, 15: 1e6, 20: 2e6}}
    problem = load(layout=ROW, depth=SEABED, costs=costs)
    assert problem.costs.foundation(np.array([5.0, 17.5, 30])) == approx([1e6, 1.5e6, 4e6])


def test_the_order_of_a_layouts_rows_changes_nothing(tmp_path):
    table = pd.DataFrame({"x": [0, 500, 900], "y": [0, 100, 30], "hub_height": [120, 80, 100]})
    flags = {"shear": 0.2, "wind_height": 60, "directions": 12, "turbulence": 0.1}
    one, other = (
        jaxwake.evaluate(load(layout=saved(tmp_path, rows), **flags)) for rows in (table, table[::-1])
    )
    assert one.turbine_aep_gwh == approx(other.turbine_aep_gwh[::-1], rel=1e-12)
    assert one.turbine_effective_ti == approx(other.turbine_effective_ti[::-1], rel=1e-6)


@pytest.mark.parametrize("shear", [0, 0.1])
def test_a_series_loses_nothing_at_cut_in(tmp_path, shear):
    record = samples.record()
    record["speed"] = (0.35 * record.speed).round(2)
    problem = load(wind=saved(tmp_path, record), layout=[[0, 0]], wind_height=60, shear=shear)
    expected = np.interp(record.speed * (80 / 60) ** shear, SPEEDS, POWER, left=0).mean()
    assert jaxwake.evaluate(problem).mean_power_kw == approx(expected, rel=1e-6)


def test_the_class_goes_by_a_masts_representative_turbulence_also_through_its_saved_rose(tmp_path):
    record = samples.record(40_000)
    record["turbulence"] = np.where(np.arange(len(record)) % 2, 0.06, 0.14)  # a mean of 0.1, and σ = 0.04
    save_climate(str(saved(tmp_path, record)), None, 12, {}, tmp_path / "rose.csv", False)
    for wind in (saved(tmp_path, record), tmp_path / "rose.csv"):
        problem = load(wind=wind, layout=[[0, 0]], directions=12)
        assert np.interp(10, *problem.turbulence.representative()[:2]) == approx(0.1512, abs=0.003)
    assert jaxwake.evaluate(problem).turbine_iec_class in (("A",), ("A+",))  # by the mean it would be C


def test_the_page_puts_warnings_of_the_figure_first_and_hides_none():
    warnings = (
        "a.csv states no coordinate system, so EPSG:32632 is assumed.",
        *(f"Doubt {n}." for n in range(6)),
    )
    report = replace(jaxwake.evaluate(jaxwake.load("iea37-16")), warnings=warnings)
    html = _page.as_html(_result_page.of_result(report, {"inputs": {}}), {}, "png")
    assert re.findall("<p>(.*)</p>", html.partition('role="alert"')[2].partition("</div>")[0]) == [
        *warnings[1:],
        warnings[0],
    ]


def test_init_drafts_each_estimate_and_takes_no_terrain_for_water(tmp_path):
    saved(tmp_path, ROSE.assign(height=100), "wind.csv")
    saved(tmp_path, "x,y\n0,0\n900,0\n900,900\n0,900\n", "boundary.csv")
    saved(tmp_path, "x,y\n0,0\n900,900\n900,0\n0,900\n", "in_forest.csv")  # no outline, despite its name
    grid = {
        "width": 2,
        "height": 2,
        "count": 1,
        "dtype": "float32",
        "transform": Affine(900, 0, -450, 0, -900, 1350),
    }
    with rasterio.open(tmp_path / "hill.tif", "w", "GTiff", **grid) as raster:
        raster.write(np.full((1, 2, 2), 1100, "float32"))
    text = drafting.drafted(tmp_path, survey.surveyed(tmp_path, lambda *_: None), tmp_path).text
    problem = jaxwake.load(saved(tmp_path, text, "case.yaml"), turbine="v80", compare="niayifar")
    assert problem.depth is None and problem.surface == "land" and problem.site.exclusions is None
    assert problem.ground_m([300, 300]) == 1100
    assert problem.assumed.keys() == {"shear", "wake", "wake_decay", "turbulence", "air_density"}
    assert all(
        f"\n# {key}: {str(value)[: 3 if key == 'air_density' else 5]}" in text
        for key, value in problem.assumed.items()
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("flags", "gwh", "within"),
    [
        ("--turbine V112.wtg --wind site_100m.wrg", 168.6, 0.04),
        (
            "--turbine 2023NREL_Bespoke_6MW_170.csv --diameter 170 --hub-height 140 --wind site_140m.wrg",
            407.2,
            0.01,
        ),
    ],
)
def test_a_farm_on_a_plateau(flags, gwh, within):
    found = run_json("evaluate", "--layout", "layout16.csv", *flags.split(), cwd=reference_data("hills"))
    assert found["aep_gwh"] == approx(gwh, rel=within) and found["model"]["surface"] == "land"
    assert 1.07 < found["assumed"]["air_density"] < 1.1
