"""The sum over a series, with rules, prices and an export limit, against NumPy and PyWake's values."""

import json

import jax
import numpy as np
import pandas as pd
import pytest
from pytest import approx

import jaxwake
from jaxwake.assessment import operation
from jaxwake.core.schedule import STOPPED, Schedule
from jaxwake.core.turbine import read
from jaxwake.engine.flow_steps import Cases, in_cases, is_swept
from tests.operation.farms import COSTS, LAYOUT, by_hand, gwh, load, series, steps_of
from tests.support import reference_data

WIND = series()
FULL = by_hand(WIND.direction, WIND.wind_speed)
ROSE = {"direction": [0, 90, 180, 270], "frequency": [0.1, 0.2, 0.2, 0.5], "weibull_a": [9] * 4}
ROSE |= {"weibull_k": [2] * 4}


def under(*rules):
    """The power by hand. Each rule is a mode, its turbines and its steps; a later one overwrites."""
    modes = np.full(FULL.shape, "full", object)
    for mode, turbines, steps in rules:
        modes[np.ix_(np.asarray(steps), turbines)] = mode
    return by_hand(WIND.direction, WIND.wind_speed, modes)


def test_rules_change_the_wakes_and_an_overlap_is_lost_once():
    rules = [
        {"name": "bats", "months": "Apr-Oct", "speed": "<7", "temperature": ">=10"},
        {"name": "night", "hours": "22:00-06:00", "turbines": ["T2", 4], "mode": "quiet"},
        {"name": "north", "direction": [262, 15], "turbines": "T3"},
        {"name": "west", "direction": [250, 290], "speed": [8, None], "turbines": [2, 3], "mode": "slow"},
    ]
    report = jaxwake.evaluate(load(WIND, curtail=rules, time_zone="Europe/Berlin"))
    local = WIND.time.dt.tz_localize("UTC").dt.tz_convert("Europe/Berlin").dt
    bats = "stop", range(6), (local.month >= 4) & (WIND.wind_speed < 7) & (WIND.temperature_c >= 10)
    night = "quiet", [1, 3], (local.hour >= 22) | (local.hour < 6)
    north = "stop", [2], (WIND.direction >= 262) | (WIND.direction < 15)
    west = "slow", [1, 2], (WIND.direction >= 250) & (WIND.direction < 290) & (WIND.wind_speed >= 8)
    last = under(night, west, north, bats)
    each = FULL, under(bats), under(night, bats), under(night, north, bats), last
    assert list(steps_of(report)) == ["gross", "wakes", "bats", "night", "north", "west"]
    assert list(steps_of(report).values())[1:] == approx([*map(gwh, each)], rel=1e-9)
    assert (report.aep_gwh, report.net_aep_gwh, report.objective) == approx([*map(gwh, (FULL, last, last))])
    assert report.turbine_curtailed_gwh == approx((FULL - last).mean(axis=0) * 8.76e-3)
    assert [row["hours"] for row in report.curtailment] == approx(
        [8760 * one[2].mean() for one in (bats, night, north, west)]
    )


def test_the_farm_stops_at_negative_prices_and_is_clipped_after_its_losses():
    problem = load(WIND, price=WIND, export_limit=8, loss="availability=5%", costs=COSTS, objective="npv")
    report, price = jaxwake.evaluate(problem), WIND.price.to_numpy()
    running = FULL.sum(axis=1) * (price >= 0)
    sold = np.minimum(0.95 * running, 8000)
    assert (price < 0).any() and list(steps_of(report))[2:] == [
        "negative prices",
        "availability",
        "export limit",
    ]
    assert list(steps_of(report).values())[2:] == approx([gwh(running), 0.95 * gwh(running), gwh(sold)])
    assert (report.revenue, report.capture_price) == approx(
        (1e3 * gwh(sold * price), sold @ price / sold.sum())
    )
    worth = sum((report.revenue - 6 * 6e4) / 1.06**year for year in range(1, 26)) - 13e6
    assert (report.npv, report.objective) == approx((worth, worth))
    hours = jaxwake.hourly(problem)
    assert hours.output_mw.to_numpy() == approx(sold / 1000) and hours.revenue.sum() == approx(report.revenue)
    noon = (WIND.time.dt.month == 4) & (WIND.time.dt.hour == 12)
    assert (report.month_hour_mw[3][12], report.month_hour_mw[5][0]) == (
        approx(sold[noon].mean() / 1000, abs=1e-4),
        None,
    )


@pytest.mark.parametrize(("place", "part_of_stamp"), [("start", 0), ("middle", 0.5), ("end", 1)])
def test_a_stamps_place_decides_which_hours_its_step_has(tmp_path, place, part_of_stamp):
    WIND.to_csv(tmp_path / "wind.csv", index=False)
    problem = load(f"{tmp_path}/wind.csv#stamp:{place}", curtail={"hours": [22, 6]}, time_zone="UTC")
    hour = WIND.time.dt.hour.to_numpy()
    stopped = np.select(
        [hour == 22, hour == 6, (hour > 22) | (hour < 6)], [1 - part_of_stamp, part_of_stamp, 1]
    )
    assert jaxwake.evaluate(problem).net_aep_gwh == approx(gwh(FULL.sum(axis=1) * (1 - stopped)))


def test_darkness_follows_from_the_sites_place():
    problem = load(WIND, layout=LAYOUT + np.array([5e5, 5.76e6]), crs="EPSG:32632", curtail={"dark": True})
    # At 52° N, 9° E the sun's centre rises just after 5:00 UTC on 2 April, and sets at about 17:55.
    hours = jaxwake.hourly(problem).set_index("time").loc["2024-04-02"]
    dark = hours.index.hour[(hours.after_rules_mw == 0) & (hours.after_wakes_mw > 0)]
    assert set(dark) == {*range(6), *range(18, 24)} - set(hours.index.hour[hours.after_wakes_mw == 0])


def test_a_schedule_stops_a_turbine_for_a_part_of_a_step():
    problem, step = load(WIND, price=50), int(np.abs(WIND.direction - 267).argmin())
    start = problem.steps.starts[step] + 600
    plans = np.array([[0, STOPPED, 0, 0, 0, 0], [0] * 6])
    shadow = Schedule("shadow", plans, np.array([start, start + 900]), np.array([0, 1]))
    lost = (FULL - under(("stop", [1], WIND.index == step))) / 4
    assert lost.min() < 0 < lost.max()
    assert operation.operated(problem, LAYOUT, [shadow]).turbine_lost_kw == approx(lost.mean(axis=0))


def test_a_rose_takes_a_limit_sectors_and_schedules():
    rule = {"direction": [269.25, 300], "speed": [8, 40], "turbines": [2]}
    problem = load(ROSE, directions=24, export_limit=7, price=60, curtail=rule)
    direction, speed = (one.ravel() for one in np.meshgrid(np.arange(7.5, 360, 15), np.arange(3.0, 26)))
    weight = np.array(ROSE["frequency"])[((direction + 45) // 90 % 4).astype(int)] / 6
    weight *= np.exp(-(((speed - 0.5) / 9) ** 2)) - np.exp(-(((speed + 0.5) / 9) ** 2))
    part = np.clip(speed - 7.5, 0, 1) * np.clip((direction + 7.5 - 269.25) / 15, 0, 1) * (direction < 300)
    stopped = [["full", "stop", *["full"] * 4]] * len(speed)
    full, less = (by_hand(direction, speed, modes).sum(axis=1) for modes in (None, stopped))
    sold = weight @ ((1 - part) * np.minimum(full, 7000) + part * np.minimum(less, 7000)) * 8.76e-3
    report = jaxwake.evaluate(problem)
    assert (report.net_aep_gwh, report.revenue) == approx((sold, 60e3 * sold))
    year = operation.period_of(problem)
    last_third = Schedule(
        "late", np.full((1, 6), STOPPED), np.array([np.interp(2, [0, 3], year)]), np.zeros(1, int)
    )
    assert operation.operated(problem, LAYOUT, [last_third]).net * report.aep_gwh == approx(sold * 2 / 3)


def test_windio_flags_stop_their_turbines(tmp_path):
    running = np.random.default_rng(0).random(FULL.shape) > 0.2
    wind = {
        "time": [*range(len(WIND))],
        "wind_speed": [*WIND.wind_speed],
        "wind_direction": [*WIND.direction],
    }
    wind["operating"] = {"dims": ["wind_turbine", "time"], "data": running.T.astype(int).tolist()}
    (tmp_path / "wind.yaml").write_text(json.dumps({"wind_resource": wind}))
    steps = steps_of(jaxwake.evaluate(load(tmp_path / "wind.yaml")))
    modes = np.where(running, "full", "stop")
    assert steps["operating flags"] == approx(gwh(by_hand(WIND.direction, WIND.wind_speed, modes)))
    with pytest.raises(jaxwake.InputError, match="flags are for 6 turbines"):
        load(tmp_path / "wind.yaml", layout=LAYOUT[:5])


NEIGHBOURS = {"layout": np.mgrid[-1500:-400:500, -600:900:450].reshape(2, -1).T, "turbine": "iea37-3.35mw"}
MODELS = {
    "niayifar": {"wake": "niayifar", "fixed": NEIGHBOURS, "shear": 0.15, "wind_height": 70},
    "turbopark": {"wake": "turbopark", "fixed": NEIGHBOURS},
    "a mean": {"wake": "jensen+park2", "thrust": "free"},
    "blockage": {"wake": "bastankhah", "blockage": "self-similar"},
    "gaussian": {"wake": "gaussian"},
}


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.slow
def test_each_kernel_agrees_with_power_for_a_farm_of_those_modes(name, optimized):
    keys = {"wake_decay": None, "rotor": None, "turbulence": 0.08, "crs": "EPSG:32632"} | MODELS[name]
    problem, kw = load(WIND, **keys), np.zeros((6, len(WIND) + 1))
    assert is_swept(problem) == (name not in ("blockage", "gaussian"))
    plans, plan_of = np.array([[0] * 6, [1, STOPPED, 0, 1, 0, 0]]), np.arange(len(WIND)) % 2
    cases = Cases(WIND.direction.to_numpy(), WIND.wind_speed.to_numpy(), plans, plan_of)
    in_cases(problem, problem.layout, cases, lambda index, own: kw.__setitem__(np.s_[:, index], own))
    own = problem.recipe[1]["turbine"] | {"modes": None}
    quiet = own | problem.recipe[1]["turbine"]["modes"]["quiet"] | {"name": "quiet"}
    both = load(WIND, **keys, turbine=[own, quiet], types=[1, 0, 0, 1, 0, 0])
    with jax.enable_x64(True):
        full = jaxwake.power(problem, problem.layout, *cases[:2])
        less = jaxwake.power(both, problem.layout, *cases[:2], mask=plans[1] != STOPPED)
    assert kw.T[:-1] == approx(np.where(plan_of[:, None], less, full), abs=0.1)


@pytest.mark.slow
def test_power_takes_a_long_series_of_any_shape(optimized):
    wind, layout = series(1200), np.vstack([LAYOUT + 900 * n for n in range(3)])
    problem, cases = load(ROSE, wind_height=35, shear=0.2), wind[["direction", "wind_speed"]].to_numpy().T
    kw = jaxwake.power(problem, np.array([layout, layout[::-1]]), *cases.reshape(2, 3, 400))
    right = by_hand(cases[0], cases[1] * 2**0.2, layout=layout).reshape(3, 400, 18)
    assert kw.dtype == np.float32 and np.abs(kw - np.array([right, right[..., ::-1]])).max() < 0.01


@pytest.fixture(scope="module")
def denmark():
    values = json.loads(reference_data("operation/values.json").read_text())["time_series"]
    return reference_data("operation/denmark-hourly.csv"), values


@pytest.mark.slow
@pytest.mark.parametrize("wake", ["jensen", "bastankhah", "niayifar"])
def test_horns_rev_against_pywake(denmark, wake, optimized):
    file, right = denmark[0], denmark[1]["hornsrev1"][wake]
    problem = jaxwake.load("hornsrev1", wind=file, price=file, wake=wake, turbulence=0.07)
    free, limited = (jaxwake.evaluate(jaxwake.load(problem, export_limit=mw)) for mw in (None, 130))
    found = free.aep_gwh, free.revenue, free.capture_price, limited.net_aep_gwh, limited.revenue
    keys = "energy_gwh revenue capture_price energy_gwh_with_130_mw_limit revenue_with_130_mw_limit"
    assert found == approx([right[key] for key in keys.split()], rel=1e-5)


@pytest.mark.slow
def test_the_four_rules_against_pywake(denmark):
    file, six = denmark[0], denmark[1]["six_turbines"]
    v80 = jaxwake.load("hornsrev1").turbines[0]
    speeds = v80.power_kw.speeds
    quiet = {"power_kw": [*0.8 * v80.power_kw.values], "ct": [*0.75 * read(v80.ct, speeds)]}
    rules = {
        "bats": {"months": [4, 10], "dark": True, "speed": [0, 6], "temperature": ">=10"},
        "night": {"turbines": ["T1", "T4"], "hours": [22, 6], "mode": "quiet"},
        "sector": {"turbines": ["T2", "T5"], "direction": [255, 285], "speed": ">=8"},
        "north": {"turbines": ["T3"], "direction": [345, 15]},
    }
    keys = {
        "turbine": {"file": "v80", "modes": {"quiet": quiet}},
        "layout": np.transpose([six["x"], six["y"]]),
    }
    keys |= {"wind": file, "price": file, "wake_decay": 0.04, "time_zone": six["zone"], "export_limit": 10}
    for name, right in six["results"].items():
        listed = [rule | {"name": own} for own, rule in rules.items() if name in (own, "all")]
        report = jaxwake.evaluate(problem := jaxwake.load(**keys, curtail=listed))
        lost = 0 if report.turbine_curtailed_gwh is None else report.turbine_curtailed_gwh
        assert 1e3 * (report.turbine_aep_gwh - lost) == approx(right["by_turbine_mwh"], rel=1e-6)
        assert 1e3 * report.net_aep_gwh == approx(right["energy_mwh_with_10_mw_limit"], rel=1e-6)
        hours = jaxwake.hourly(problem)
        assert hours.after_rules_mw @ pd.read_csv(file).price == approx(right["revenue"], rel=1e-6)
        assert name not in rules or report.curtailment[0]["hours"] == approx(right["hours_affected"])
