"""Shadow flicker: the count against published values and a plain one, the bound, the limit and the stops."""

import datetime
import json
from functools import cache

import jax
import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely
from pytest import approx

import jaxwake
from jaxwake.climate import sun
from jaxwake.constraints import shadow_count, shadow_estimate
from jaxwake.constraints.shadow_budgets import ShadowBudgets
from jaxwake.constraints.shadow_count import Place, Rotors
from jaxwake.core import limits
from jaxwake.core.errors import InputError, NoFeasibleLayout
from jaxwake.search.room import budgets_of
from jaxwake.storage import results
from tests.support import read_table, reference_data, run_cli

# At the edge of its zone, where grid north is 2.3° from true north.
CRS, MIDDLE = "EPSG:32632", np.array([700_000.0, 5_820_000.0])
LONGITUDE, LATITUDE = pyproj.Transformer.from_crs(CRS, 4326, always_xy=True).transform(*MIDDLE)
SITE = shapely.box(*(MIDDLE - 500), *(MIDDLE + 500))
LAYOUT = np.array([[0, 0], [-400, -30], [100, -400], [-300, 400.0]]) + MIDDLE
HOUSES = np.array([[560, 100], [-800, 0], [0, 750], [0, -900.0]]) + MIDDLE
NEW_YEAR = pd.Timestamp("2025", tz="UTC") - pd.Timedelta(minutes=round(4 * LONGITUDE))
WIND = {"direction": [270, 180], "wind_speed": [9, 9], "frequency": [0.6, 0.4], "as_published": True}
REACH = 1500


def load(**flags):
    usual = {"turbine": "v80", "wind": WIND, "boundary": SITE, "crs": CRS, "surface": "land"}
    return jaxwake.load(**usual | {"shadow": HOUSES, "shadow_reach": REACH} | flags)


@cache
def sky():
    from pvlib.solarposition import ephemeris

    seen = ephemeris(
        pd.date_range(NEW_YEAR + pd.Timedelta("30s"), periods=525_600, freq="min"), LATITUDE, LONGITUDE
    )
    minute = np.flatnonzero(seen.apparent_elevation > 3)
    azimuth, elevation = np.radians(seen[["azimuth", "apparent_elevation"]].to_numpy()[minute].T)
    return minute, np.sin(azimuth), np.cos(azimuth), np.tan(elevation)


def shaded(house, layout, up=68.0, radius=40.0):
    """[N, minutes of the year], by the plain test of every minute. Bearings are from the ellipsoid."""
    degrees = pyproj.Transformer.from_crs(CRS, 4326, always_xy=True).transform
    (minute, east, north, slope), found = sky(), np.zeros((len(layout), 525_600), bool)
    for row, turbine, dz, r in zip(
        found, layout, *np.broadcast_arrays(up, radius, layout[:, 0])[:2], strict=True
    ):
        bearing = np.radians(pyproj.Geod(ellps="WGS84").inv(*degrees(*house), *degrees(*turbine))[0])
        dx, dy = (distance := np.hypot(*(turbine - house))) * np.array([np.sin(bearing), np.cos(bearing)])
        p, q = dx * east + dy * north, dx * north - dy * east
        row[minute] = (p > 0) & (q**2 + (p * slope - dz) ** 2 <= r**2) & (distance <= REACH)
    return found


def figures(each):
    days = each.any(axis=0).reshape(365, -1).sum(axis=1)
    return days.sum() / 60, days.max()


def assert_as_counted(report, counts):
    hours, minutes = np.array([figures(one) for one in counts]).T
    assert report.shadow_hours == approx(hours, rel=0.004, abs=0.05)
    assert report.shadow_day_minutes == approx(minutes, abs=1)


@pytest.mark.slow
def test_the_reference_values(monkeypatch):
    values = json.loads(reference_data("operation/values.json").read_text())["shadow_flicker"]

    def counted(place, houses, turbines, ground=0):
        rows = [[*one, values["hub"] + ground, values["diameter"] / 2, values["reach_m"]] for one in turbines]
        points = np.array([[*one, values["receptor_height"]] for one in houses], float)
        days = np.array(
            [one.by_day() for one in shadow_count.shadows(place, points, Rotors(*np.array(rows).T))]
        )
        return days.sum(axis=1) / 60, days.max(axis=1)

    def assert_close(found, expected):
        assert found[0] == approx([one["hours"] for one in expected], rel=0.01)
        assert found[1] == approx([one["worst_day_minutes"] for one in expected], abs=2)

    def unrefracted(*arguments, position=sun.position):
        return (found := position(*arguments))._replace(apparent_elevation=found.elevation)

    houses = values["houses"].values()
    for site in values["sites"]:
        place, each = Place(site["longitude"], site["latitude"], 0), site["one_turbine"].values()
        assert_close(counted(place, houses, [[0, 0]]), [one["refracted_sun"] for one in each])
    # The file has its other figures only for the geometric sun. Another place keeps them out of the cache.
    monkeypatch.setattr(sun, "position", unrefracted)
    for site in values["sites"]:
        place, each = Place(site["longitude"], site["latitude"], 1e-9), site["one_turbine"].values()
        assert_close(counted(place, houses, [[0, 0]], 60), [one["turbine_ground_60m_higher"] for one in each])
        three = site["three_turbines"]
        assert_close(counted(place, [three["house"]], three["turbines"]), [three["together"]])


@pytest.mark.slow
def test_true_north_neighbours_types_and_ground_heights():
    neighbour = np.array([[900, 500.0]]) + MIDDLE
    ground = [[*(np.add(MIDDLE, [x, y])), 300 + 0.04 * x] for x in (-2000, 0, 2000) for y in (-2000, 0, 2000)]
    mixed = {"turbine": ["v80", "iea37-3.35mw"], "types": [0, 1, 0, 0], "shear": 0.1, "wind_height": 70}
    report = jaxwake.evaluate(load(fixed=neighbour, elevation=ground, **mixed), LAYOUT)
    everyone, hubs, radii = np.vstack([LAYOUT, neighbour]), [70, 110, 70, 70, 70], [40, 65, 40, 40, 40]
    counts = [shaded(one, everyone, 0.04 * (everyone - one)[:, 0] + hubs - 2, radii) for one in HOUSES]
    assert_as_counted(report, counts)
    theirs = [figures(one[-1:])[0] for one in counts]
    assert [one["fixed_hours"] for one in report.shadow_receptors] == approx(theirs, abs=0.1)
    assert max(theirs) > 5 and report.shadow_hours[0] > 30 and report.shadow_hours[3] == 0 and report.feasible


def test_the_map_agrees_with_the_count():
    (rule,) = (one for one in load().rules if one.name == "shadow")
    scene, places = rule.scene, np.random.default_rng(0).uniform(-1200, 1200, (60, 2))
    arguments = scene.receptors.place, scene.points(places), scene.rotors(LAYOUT - MIDDLE, scene.types)
    exact = [one.by_day().sum() / 60 for one in shadow_count.shadows(*arguments)]
    assert shadow_count.mapped_hours(*arguments) == approx(exact, rel=0.05, abs=1.5) and max(exact) > 100


@pytest.mark.parametrize("latitude", [-35, pytest.param(5, marks=pytest.mark.slow), 66])
def test_the_bound_is_above_the_count_on_every_day_and_close_to_it(latitude):
    place, random, count = Place(10.0, latitude, 2.0), np.random.default_rng(1), 800
    radius = random.uniform(25, 90, count)
    distance, bearing = radius * np.exp(random.uniform(0.7, 3.3, count)), random.uniform(0, 6.3, count)
    x, y = distance * np.sin(bearing), distance * np.cos(bearing)
    up = radius * random.uniform(1.2, 2.5, count) + distance * random.normal(0, 0.05, count)
    (shadow,) = shadow_count.shadows(place, np.zeros((1, 3)), Rotors(x, y, up, radius, 0 * x + 2000))
    days = np.bincount(shadow.rotor * 365 + shadow.minute // 1440, minlength=count * 365).reshape(count, -1)
    sizes, slots = np.array([up, radius, 0 * x + 2000]), np.arange(count)
    budgets = ShadowBudgets(
        np.zeros((3, 1)), shadow_estimate.pole(place), None, slots, sizes, np.ones((1, 1))
    )
    year, *periods = budgets.minutes(slots, x, y)[..., 0].T
    assert (days <= np.transpose(periods)[:, shadow_estimate.periods_of_days(place)]).all()
    assert (days.sum(axis=1) <= year + 3).all()
    usual = (distance > 8 * radius) & (days.sum(axis=1) > 600)
    assert np.median(year[usual] / days.sum(axis=1)[usual]) < 1.05
    assert np.median((np.max(periods, axis=0) - days.max(axis=1))[usual]) < 2


@pytest.mark.slow
def test_the_search_sees_the_same_shares_as_the_host_and_their_slope():
    budgets = budgets_of(load(shadow_limit="30h,30min", count=4))
    x, y = np.float32(LAYOUT - MIDDLE).T
    slots, on_device = np.arange(4), jax.device_put(budgets)
    found, slope = jax.jvp(
        lambda x: on_device.shares(slots, x, y), (jax.numpy.asarray(x),), (np.ones(4, np.float32),)
    )
    assert found == approx(budgets.shares(slots, x, y), abs=2e-3) and found.max() > 1
    year = (budgets.shares(slots, x + 2, y) - budgets.shares(slots, x - 2, y))[:, :4] / 4
    assert slope[:, :4] == approx(year, rel=0.1, abs=1e-5) and abs(year).max() > 1e-3


def test_a_limit_names_each_breach_and_margins_count_its_minutes():
    problem = load(shadow_limit="30h,30min")
    report, margins = jaxwake.evaluate(problem, LAYOUT), jaxwake.margins(problem, LAYOUT)["shadow"]
    assert_as_counted(report, [shaded(one, LAYOUT) for one in HOUSES])
    assert margins == approx(np.append(60 * report.shadow_hours - 1800, report.shadow_day_minutes - 30))
    assert sorted(one["amount"] for one in report.violations) == approx(sorted(margins[margins > 0]))
    assert not report.feasible and report.shadow_stops is None and report.net_aep_gwh == report.aep_gwh
    assert (
        "hours a year at receptor 1 of the given shapes, whose limit is 30" in report.violations[0]["detail"]
    )


@pytest.mark.slow
def test_margins_in_float32_are_a_bound_with_a_gradient():
    problem, mask = load(shadow_limit="30h"), np.array([True, True, False, True])
    exact, xy = jaxwake.margins(problem, LAYOUT, mask)["shadow"], np.float32(LAYOUT - MIDDLE)
    assert exact[0] == approx(60 * figures(shaded(HOUSES[0], LAYOUT[mask]))[0] - 1800, abs=10)
    centred = problem.centred()
    bound, gradient = jax.jit(jax.value_and_grad(lambda xy: jaxwake.margins(centred, xy, mask)["shadow"][0]))(
        xy
    )
    assert exact[0] <= bound and gradient[0, 0] > 1 and not gradient[2].any()


@pytest.mark.slow
def test_a_search_keeps_both_limits_by_the_plain_count():
    problem = load(shadow_limit="20h,28min", shadow=HOUSES[:2], count=4, layout=LAYOUT)
    assert not jaxwake.evaluate(problem).feasible
    result = jaxwake.optimize(problem, "ga", iterations=3, settings={"population": 8})
    hours, minutes = np.array([figures(shaded(one, result.layout)) for one in HOUSES[:2]]).T
    assert result.feasible and 0 < hours.max() <= 20 and minutes.max() <= 28


def test_neighbours_that_break_the_limit_alone():
    flags = {"fixed": np.array([[900, 100.0]]) + MIDDLE, "count": 1}
    with pytest.raises(NoFeasibleLayout, match=r"fixed turbines alone give a shadow of .* hours.*no-more"):
        jaxwake.optimize(load(shadow_limit="30h,30min", **flags), iterations=1)
    problem = load(shadow_limit="30h,30min,no-more", **flags)
    beside, adding = (jaxwake.evaluate(problem, [MIDDLE + one]) for one in ([490, -500], [-100, 100]))
    assert beside.feasible and beside.shadow_hours[0] == beside.shadow_receptors[0]["fixed_hours"] > 30
    assert "receptor 1 " in adding.violations[0]["detail"]
    assert adding.violations[0]["amount"] == approx(60 * figures(shaded(HOUSES[0], adding.layout))[0], abs=5)


def stopped_by(report):
    stopped = np.zeros((report.count, 525_600), bool)
    for stop in report.shadow_stops:
        first = (datetime.datetime.fromisoformat(stop["start"]) - NEW_YEAR) // pd.Timedelta("1min")
        stopped[stop["turbine"], first : first + stop["minutes"]] = True
    return stopped


def test_the_stops_keep_the_limit_with_no_minute_to_spare_and_cost_their_energy():
    report = jaxwake.evaluate(load(time_zone="Europe/Berlin", shadow=HOUSES[:1]), LAYOUT)
    stopped, each = stopped_by(report), shaded(HOUSES[0], LAYOUT)
    hours, minutes = figures(each & ~stopped)
    assert hours == approx(30, abs=0.15) and minutes <= 31
    assert report.shadow_receptors[0]["hours_with_stops"] == 30
    assert stopped.sum() / 60 == approx(figures(each)[0] - 30, rel=0.05)
    assert len(report.shadow_stops) < 0.8 * each.any(axis=0).reshape(365, -1).any(axis=1).sum()
    assert {stop["start"][-6:] for stop in report.shadow_stops} <= {"+01:00", "+02:00"}
    steps = {step["name"]: step["aep_gwh"] for step in report.energy_steps}
    own_loss = stopped.mean(axis=1) @ report.turbine_aep_gwh  # a stop also frees the turbines behind it
    assert 0.7 * own_loss < steps["wakes"] - steps["shadow stops"] <= own_loss * 1.0001
    assert report.net_aep_gwh == approx(steps["shadow stops"])


@pytest.mark.slow
def test_with_a_series_the_stops_fall_in_the_calm_months_and_lose_those_hours():
    times = pd.date_range("2023-01-01 00:30", "2024-12-31 23:30", freq="h", tz="UTC")
    speed = np.where(times.month > 6, 6.0, 12.0) + 0.02 * (-1) ** times.hour.to_numpy()  # or it looks stuck
    wind = pd.DataFrame(
        {"time": times, "wind_speed": speed, "wind_direction": np.arange(len(times)) * 37.0 % 360}
    )
    flags = {"turbine": "iea37-3.35mw", "wind": wind, "wind_height": 110, "as_given": True}
    problem = load(shadow=[np.add(MIDDLE, [500, 400]), np.add(MIDDLE, [0, 480])], **flags)
    report = jaxwake.evaluate(problem, LAYOUT[:1])
    minutes = np.flatnonzero(stopped_by(report)[0])
    calm = (NEW_YEAR + pd.to_timedelta(minutes, "min")).month > 6
    kw = np.asarray(jaxwake.power(problem, LAYOUT[:1], [0, 0], [12.0, 6.0]))[:, 0]
    (row,) = report.curtailment
    assert row["name"] == "shadow stops" and calm.mean() > 0.55
    assert row["loss_gwh"] == approx(kw[calm.astype(int)].sum() / 60e6, rel=0.01)


@pytest.mark.slow
def test_the_command_writes_a_calendar_that_is_stored_and_drawn(tmp_path):
    names = ["=T1", "B", "C", "D"]
    pd.DataFrame({"x": LAYOUT[:, 0], "y": LAYOUT[:, 1], "name": names}).to_csv(
        tmp_path / "l.csv", index=False
    )
    (tmp_path / "h.csv").write_text("name,x,y\n<b>Hof</b>,{},{}\n".format(*HOUSES[0]))
    (tmp_path / "w.csv").write_text(
        "direction,frequency,weibull_a,weibull_k\n0,1,8,2\n120,1,8,2\n240,2,8,2\n"
    )
    flags = f"--turbine v80 --wind w.csv --layout l.csv --crs {CRS} --shadow h.csv --surface land --out out"
    done = run_cli("evaluate", *flags.split(), "--directions", "12", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    report, calendar = (
        results.read(tmp_path / "out/result.json")[0],
        read_table(tmp_path / "out/shadow-stops.csv"),
    )
    assert [int(row["minutes"]) for row in calendar] == [stop["minutes"] for stop in report.shadow_stops]
    assert "'=T1" in {row["turbine"] for row in calendar} and report.assumed["shadow_reach"] == 1501
    page = (tmp_path / "out/report.html").read_text()
    assert (
        "&lt;b&gt;Hof" in page and "Shadow stops" in page and "1 of 1 receptor over 30 hours" in done.stdout
    )


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ({"crs": None}, "place on earth.*crs"),
        ({"shadow": None, "shadow_limit": "30h"}, "needs receptors"),
        ({"shadow_limit": "30,30"}, "with their units"),
        ({"shadow_limit": "30h,8h"}, "with their units"),
        ({"shadow_limit": "-1h"}, "with their units"),
        ({"shadow_limit": "1800min"}, "minutes of a day"),
        ({"shadow_reach": 1.8}, "not from 50"),
        ({"shadow": (30, HOUSES)}, "give the file alone"),
        ({"shadow": shapely.LineString(HOUSES)}, "holds lines"),
        ({"shadow": HOUSES[0] + np.arange(limits.SHADOW_RECEPTORS + 1)[:, None]}, "past the limit of 2,000"),
        ({"shadow": HOUSES[0] + np.arange(401)[:, None], "shadow_limit": "30h"}, "past the limit of 400"),
    ],
)
def test_what_is_refused(flags, message):
    with pytest.raises(InputError, match=message):
        load(**flags)
