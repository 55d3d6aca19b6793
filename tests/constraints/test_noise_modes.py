"""The modes of least loss, against proven optima and against trying every plan."""

import itertools
import json

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
import yaml
from pytest import approx

import jaxwake
from jaxwake import InputError
from jaxwake.constraints import noise_plans
from jaxwake.constraints.noise_plans import least_loss
from jaxwake.runtime.numerics import astype
from tests.support import ROOT, reference_data, run_cli

HILLS = ROOT / "examples" / "hills"
SPEEDS, FULL_KW = [3, 10, 25], np.array([0, 2000, 2000])
MODES = {"a": (104, 0.9, 0.76), "b": (101, 0.7, 0.65)}  # dB(A), the part of the power, and Ct
ROW = np.array([[0, 0], [400, 0], [800, 0]])
HOUSES = pd.DataFrame({"x": [150, 700], "y": [420, -450], "limit_day": [44, 55], "limit_night": [40, 41]})


def turbine(part=1.0, ct=0.8, name="T"):
    curves = {"wind_speed": SPEEDS, "power_kw": (part * FULL_KW).tolist(), "ct": ct}
    return {"name": name, "diameter": 80, "hub_height": 70} | curves


def modal():
    modes = {
        name: {"sound_power": level, "power_kw": (part * FULL_KW).tolist(), "ct": ct}
        for name, (level, part, ct) in MODES.items()
    }
    return turbine() | {"modes": modes}


def load(**flags):
    wind = {"direction": 270, "wind_speed": 9, "as_published": True}
    keys = {"turbine": modal(), "wind": wind, "layout": ROW, "noise_limit": HOUSES, "sound_power": 106}
    return jaxwake.load(**keys | {"wake_decay": 0.05} | flags)


def farm_kw(plan):
    """Jensen's wakes along the row, by hand. Each covers the rotors behind it."""
    kinds = [{"full": (106, 1, 0.8), "off": (0, 0, 0), **MODES}[name] for name in plan]
    total = 0
    for i, (_, part, _) in enumerate(kinds):
        deficits = [
            (1 - (1 - ct) ** 0.5) / (1 + 0.05 * 400 * (i - j) / 40) ** 2
            for j, (*_, ct) in enumerate(kinds[:i])
        ]
        total += part * np.interp(9 * (1 - np.linalg.norm(deficits)), SPEEDS, FULL_KW)
    return total


def levels(plan):
    """From each turbine alone at full power, by the rule for turbines without modes."""
    problem = load(turbine=turbine())
    (rule,) = (one for one in problem.rules if one.name == "noise")
    alone = [rule.figures(xy[None] - problem.origin, problem.origin)["noise_dba"] for xy in ROW]
    quieter = np.array([[{"full": 0, "off": 300, "a": 2, "b": 5}[name] for name in one] for one in plan])
    return 10 * np.log10((10 ** ((np.array(alone) - quieter[..., None]) / 10)).sum(axis=1))


def best_of_all(limits):
    plans = list(itertools.product(["full", *MODES, "off"], repeat=3))
    return list(max(itertools.compress(plans, (levels(plans) <= np.array(limits)).all(axis=1)), key=farm_kw))


@pytest.fixture
def reference():
    return json.loads(reference_data("operation/values.json").read_text())["types_and_modes"]["noise_modes"]


def test_the_three_proven_optima(reference):
    v = reference
    hubs = np.column_stack([v["turbine_x"], v["turbine_y"], np.add(v["turbine_ground"], v["hub"])])
    houses = np.column_stack([v["house_x"], v["house_y"], np.add(v["house_ground"], v["house_height"])])
    metres = np.linalg.norm(hubs[:, None] - houses, axis=-1)[:, None, :, None]
    bands = np.array([*v["mode_sound_power_dba"], [-200] * 8])[:, None]
    sound = bands + 2.1 - 20 * np.log10(metres) - 11 + 3 - metres * v["air_db_per_km"] / 1000
    kw = np.array(v["mode_kw"])
    for one in v["results"]:
        limits = np.subtract(v["limit_dba"], one["limits_lowered_by_db"])
        shares = (10 ** (sound / 10)).sum(axis=-1) / 10 ** (limits / 10)
        plan, gap = least_loss(np.tile(kw[0] - kw, (7, 1)), shares, np.ones((7, 14), bool))
        assert gap == 0
        assert kw[plan].sum() == one["best_kw"] and shares[range(7), plan].sum(axis=0).max() <= 1


@pytest.mark.slow
def test_the_three_proven_optima_from_a_case(reference):
    """Hard ground is the interim method's −3 dB, and all turbines run at their ratings."""
    v = reference
    curves = [{"power_kw": [0, kw, kw], "ct": 0.1} for kw in v["mode_kw"][:-1]]
    bands = (np.array(v["mode_sound_power_dba"]) + 2.1).tolist()
    modes = {name: curves[n] | {"sound_power": bands[n]} for n, name in enumerate(v["modes"][:-1]) if n}
    own = {"diameter": 162, "hub_height": v["hub"], "wind_speed": SPEEDS, "modes": modes} | curves[0]
    heights = np.add(v["house_ground"], v["house_height"])
    for one in v["results"]:
        limits = np.subtract(v["limit_dba"], one["limits_lowered_by_db"])
        houses = pd.DataFrame(
            {"x": v["house_x"], "y": v["house_y"], "limit": limits, "receptor_height": heights}
        )
        keys = {"turbine": own, "noise_limit": houses, "sound_power": bands[0], "ground": 0, "spacing": 100}
        wind = {"direction": 270, "wind_speed": 20, "as_published": True}
        problem = load(
            layout=np.column_stack([v["turbine_x"], v["turbine_y"]]), wind=wind, as_given=True, **keys
        )
        assert jaxwake.evaluate(problem).net_aep_gwh == approx(one["best_kw"] * 8760e-6)


def test_without_a_solution_in_time_the_limits_still_hold(monkeypatch):
    monkeypatch.setattr("scipy.optimize.milp", lambda *_, **__: type("Failed", (), {"x": None, "status": 1}))
    shares = np.random.default_rng(0).uniform(0, 0.4, (9, 1, 4)) * np.array([1, 0.6, 0.3, 0])[:, None]
    plan, gap = least_loss(np.tile(np.arange(4.0), (9, 1)), shares, np.ones((9, 4), bool))
    assert 0.7 < shares[range(9), plan].sum(axis=0).max() <= 1 and gap == 1


def test_many_limits_that_come_in_turn_give_the_same_loss_as_all_at_once(monkeypatch):
    random = np.random.default_rng(0)
    shares = random.uniform(0, 0.75, (6, 1, 150)) ** 3 * np.array([1, 0.6, 0.3, 0])[:, None] + 0.1
    given = random.uniform(1, 2, (6, 1)) * [0, 1, 3, 20], shares, np.ones((6, 4), bool)
    at_once = least_loss(*given)
    monkeypatch.setattr(noise_plans, "_MANY_LIMITS", 200)
    assert at_once.plan.any() and at_once.plan.tolist() == least_loss(*given).plan.tolist()


@pytest.mark.slow
def test_each_period_gets_the_best_of_all_plans_and_its_share_of_the_hours():
    day, night = best_of_all(HOUSES.limit_day), best_of_all(HOUSES.limit_night)
    report = jaxwake.evaluate(load(losses={"availability": "3%"}, night_hours="23-5"))
    assert report.modes == {"day": day, "night": night} and len({*day, *night}) > 2 and report.feasible
    assert np.array([report.noise_day_dba, report.noise_night_dba]) == approx(levels([day, night]))
    left = (0.75 * farm_kw(day) + 0.25 * farm_kw(night)) * 8760e-6
    steps = {one["name"]: one["aep_gwh"] for one in report.energy_steps}
    assert report.aep_gwh == approx(farm_kw(["full"] * 3) * 8760e-6) and steps["noise modes"] == approx(left)
    assert (report.objective, report.net_aep_gwh) == approx((left, 0.97 * left))


@pytest.mark.slow
def test_wakes_decide_which_turbine_is_turned_down(monkeypatch):
    """A quiet turbine at the front leaves the others more wind, which its own energy does not show."""
    monkeypatch.setitem(globals(), "HOUSES", pd.DataFrame({"x": [400], "y": [1200], "limit": [40]}))
    limits = levels([["full"] * 3]).item() - np.arange(0.3, 9, 0.6)

    def found_kw():
        problems = [load(noise_limit=HOUSES.assign(limit=limit)) for limit in limits]
        return np.array([farm_kw(jaxwake.evaluate(one).modes["night"]) for one in problems])

    best_kw = np.array([farm_kw(best_of_all([limit])) for limit in limits])
    assert found_kw() == approx(best_kw)
    monkeypatch.setattr(noise_plans, "_ROUNDS", 1)
    assert (found_kw() < best_kw - 1).any()


@pytest.mark.slow
def test_a_series_loses_what_its_nights_give_by_the_sites_clock():
    time = pd.date_range("2023-01-01", periods=8760, freq="h", tz="UTC")
    local = time.tz_convert("America/Chicago").hour
    at_night = (local >= 22) | (local < 6)
    speed = np.where(at_night, 9, 1 + np.arange(8760) % 7 / 10)  # no power by day
    wind = pd.DataFrame(
        {
            "time": time,
            "wind_speed": speed + np.arange(8760) % 2 * 1e-3,
            "direction": 270 + np.arange(8760) % 2 / 10,
        }
    )
    report = jaxwake.evaluate(load(wind=wind, time_zone="America/Chicago", as_given=True))
    assert report.modes["night"] == (night := best_of_all(HOUSES.limit_night))
    assert report.net_aep_gwh == approx(farm_kw(night) * at_night.sum() / 1e6, rel=1e-3)
    assert "time_zone" in load(wind=wind, as_given=True).assumed


@pytest.mark.slow
def test_a_turbine_without_modes_keeps_the_lower_limit():
    keys = {"turbine": [modal(), turbine(name="plain")], "types": [1, 0, 0]}
    report = jaxwake.evaluate(load(**keys, noise_limit=HOUSES.assign(limit_night=[42, 41])))
    assert (
        report.feasible and report.modes["night"][0] == "full" and (report.noise_night_dba <= [42, 41]).all()
    )
    (breach,) = jaxwake.evaluate(load(**keys, noise_limit=HOUSES.assign(limit_night=[38, 41]))).violations
    assert (breach["turbine"], breach["amount"]) == (0, approx(levels([["full", "off", "off"]])[0, 0] - 38))


@pytest.mark.parametrize(
    ("columns", "number", "limits"),
    [
        ({"limit_day": [55, 50], "limit_night": [45, 35]}, None, [[55, 50], [45, 35]]),
        ({"limit": [55, 30], "night": [40, 40]}, None, [[55, 30], [40, 30]]),
        ({"Tag": [55, 55], "Abend": [50, 60], "Nacht": [40, 45]}, None, [[50, 55], [40, 45]]),
        ({"limit_day": [55, None], "limit_night": [45, 35]}, None, [[55, 35], [45, 35]]),
        ({"limit_night": [45, 35]}, 50, [[50, 50], [45, 35]]),
        ({}, 43, [[43, 43], [43, 43]]),
    ],
)
def test_limits_by_day_and_by_night(tmp_path, columns, number, limits):
    HOUSES[["x", "y"]].assign(**columns).to_csv(tmp_path / "houses.csv", index=False)
    noise = load(noise_limit=f"{f'{number}:' if number else ''}{tmp_path}/houses.csv").noise
    assert (
        noise.periods.limit_dba.tolist() == limits and noise.limit_dba.tolist() == np.min(limits, 0).tolist()
    )


def test_what_is_said_and_refused():
    assert load(turbine=turbine()).noise.periods is None
    assert "is not used" in str(load(turbine=turbine(), night_hours="22-7").warnings)
    unheard = load(turbine=turbine() | {"modes": {"bats": {"power_kw": [0, 900, 900]}}})
    assert unheard.noise.periods is None and "have no sound_power" in str(unheard.notes)
    assert "full power only 100.0" in str(load(sound_power=100).warnings)
    for hours in ("0-24", "night", "22-30"):
        with pytest.raises(InputError, match="night_hours"):
            load(night_hours=hours)


@pytest.mark.slow
def test_a_searchs_estimate_is_near_the_exact_loss():
    problem = jaxwake.load(HILLS / "modes.yaml", directions=8)
    (rule,) = (one for one in problem.rules if one.name == "noise")
    estimate, found = astype(rule.kept_energy(problem), "float32"), []
    for shift in (0, -150, 150):
        report = jaxwake.evaluate(problem, np.add(problem.layout, [shift, 0]))
        kept = estimate.kept(jnp.float32(report.layout - problem.origin), np.ones(6, bool), np.zeros(6, int))
        found.append((float((1 - kept) @ report.turbine_aep_gwh), report.aep_gwh - report.objective))
    estimated, exact = np.transpose(found)
    assert exact.min() > 0.2 and estimated == approx(exact, rel=0.35)

    def lost(xy):
        return (1 - estimate.kept(xy, np.ones(6, bool), np.zeros(6, int))).sum()

    xy = jnp.float32(report.layout - problem.origin)
    gradient = jax.grad(lost)(xy)
    assert lost(xy - 60 * gradient / jnp.abs(gradient).max()) < 0.8 * lost(xy)


@pytest.mark.slow
def test_a_search_moves_away_only_if_the_modes_are_dear():
    case = yaml.safe_load((HILLS / "modes.yaml").read_text())
    turned_down = []
    for rated_kw in (3349, 500):
        for mode in case["turbine"]["modes"].values():
            mode["cubic_power"] |= {"rated_kw": rated_kw, "rated_speed": 9.8}
        problem = jaxwake.load(HILLS / "modes.yaml", turbine=case["turbine"], directions=8)
        result = jaxwake.optimize(problem, "ga", iterations=60)
        assert result.feasible and (result.noise_dba <= problem.noise.limit_dba).all()
        turned_down.append(sum(name != "full" for name in result.modes["night"]))
    assert turned_down[0] >= 2 and turned_down[1] == 0


@pytest.mark.slow
def test_a_stored_result_has_its_modes_and_is_drawn_again(tmp_path):
    done = run_cli("evaluate", HILLS / "modes.yaml", "--directions", 8, "--out", tmp_path / "out")
    assert done.returncode == 0 and "Noise at night" in done.stdout and "Noise modes" in done.stdout
    assert "At night" in (tmp_path / "out" / "report.html").read_text()
    assert run_cli("plot", tmp_path / "out", "--out", tmp_path / "again").returncode == 0
