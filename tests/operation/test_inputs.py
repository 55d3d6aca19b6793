"""Prices and rules as users give them, and what is refused."""

import json

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import jaxwake
from jaxwake.core.fingerprint import fingerprint
from tests.operation.farms import COSTS, LAYOUT, TURBINE, by_hand, gwh, load, series
from tests.support import run_cli

WIND = series()
FARM = by_hand(WIND.direction, WIND.wind_speed).sum(axis=1)
PRICES = WIND[["time"]].assign(price=WIND.price.abs())
ROSE = {"direction": [0, 180], "frequency": [0.5, 0.5], "weibull_a": [9, 9], "weibull_k": [2, 2]}


def revenue(price, wind=WIND):
    return jaxwake.evaluate(load(wind, price=price)).revenue


def test_prices_are_matched_by_time_whatever_their_order_period_and_step():
    right, before = (
        1e3 * gwh(FARM * PRICES.price),
        PRICES.assign(time=PRICES.time - pd.Timedelta(days=10), price=5),
    )
    assert revenue(pd.concat([PRICES, before]).sample(frac=1, random_state=0)) == approx(right)
    quarters = [
        PRICES[100:].assign(time=PRICES.time + pd.Timedelta(minutes=15 * n), price=PRICES.price + n)
        for n in range(4)
    ]
    extra = 1.5e3 * gwh(FARM * (WIND.index >= 100))
    assert revenue(pd.concat([PRICES[:100], *quarters])) == approx(right + extra)
    assert revenue(PRICES.rename(columns={"price": "price (ct/kWh)"})) == approx(10 * right)
    assert revenue(PRICES.set_index("time").price) == approx(right)


def test_a_markets_export_in_local_time(tmp_path):
    wind = series(start="2024-10-22")
    ends = [
        (wind.time + pd.Timedelta(hours=n)).dt.tz_localize("UTC").dt.tz_convert("Europe/Berlin")
        for n in (0, 1)
    ]
    start, end = (one.dt.strftime("%d.%m.%Y %H:%M") for one in ends)
    table = {
        "MTU (CET/CEST)": start + " - " + end,
        "Day-ahead Price [EUR/MWh]": PRICES.price,
        "Currency": "EUR",
    }
    pd.DataFrame(table).to_csv(tmp_path / "market.csv", index=False)
    pd.DataFrame({"when": start, "spot": PRICES.price}).to_csv(tmp_path / "own.csv", index=False)
    for name in ("market.csv", "own.csv#price:spot,zone:Europe/Berlin"):
        assert revenue(f"{tmp_path}/{name}", wind) == approx(1e3 * gwh(FARM * PRICES.price))


def test_a_gap_in_the_prices_is_stated_and_valued_at_the_capture_price():
    known = (WIND.index < 50) | (WIND.index >= 74)
    report = jaxwake.evaluate(load(WIND, price=PRICES[known]))
    assert "24 hours of the wind (10.0%) have no price" in " ".join(report.warnings)
    capture = np.average(PRICES.price[known], weights=FARM[known])
    assert (report.aep_gwh, report.revenue) == approx((gwh(FARM), 1e3 * gwh(FARM) * capture))


@pytest.mark.parametrize("days", [365, 366])
def test_every_step_of_a_leap_year_counts_alike(days):
    problem = load(series(days * 8, "2024-01-01", "3h"), price=50, curtail={"months": 2})
    assert np.ptp(problem.steps.weight) == 0
    assert jaxwake.evaluate(problem).curtailment[0]["hours"] == approx(8760 * 29 / days)


@pytest.mark.parametrize(
    ("rule", "words"),
    [
        ({"months": [4, 6]}, "stop all turbines: in Apr, May, Jun"),
        ({"months": "4,10"}, "in Apr, Oct"),
        ({"months": ["Nov-Jan", "march"], "mode": False}, "in Nov, Dec, Jan, Mar"),
        ({"hours": ["22:30", 6], "mode": "Quiet"}, "all turbines in mode Quiet: from 22:30 to 06:00"),
        ({"speed": {"below": 6}, "temperature": "-5 to 2"}, "in wind under 6 m/s; at -5 to under 2 °C"),
        ({"direction": [-15, 15], "turbines": "T1, 2"}, "stop T1, 2: in wind from 345° to 15°"),
    ],
)
def test_a_rule_is_shown_as_it_was_understood(rule, words):
    assert load(WIND, curtail=rule).operation.curtail[0].words.endswith(words)


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"wind": WIND.drop(columns="temperature_c"), "curtail": {"temperature": ">10"}}, "no such column"),
        ({"wind": WIND[["wind_speed", "direction"]], "curtail": {"hours": [22, 6]}}, "has no times"),
        ({"wind": ROSE, "curtail": {"months": 5}}, "goes by months, but the wind has no times"),
        ({"wind": ROSE, "curtail": {"temperature": "<0"}}, "only a series"),
        ({"wind": ROSE, "price": PRICES}, "matched to the wind by time"),
        ({"curtail": {"dark": True}}, "place on earth is unknown"),
        ({"curtail": {"turbines": [0]}}, "numbers from 1 to 6"),
        ({"curtail": {"mode": "loud"}}, "has only stop, quiet, slow"),
        ({"curtail": {"speed": 6}}, "'<6' or '>=8'"),
        ({"curtail": {"speed": [8, 6]}}, "not allowed as its speed"),
        ({"curtail": {"hours": ">22"}}, "not allowed as its hours"),
        ({"curtail": {"months": [0, 3]}}, "not allowed as its months"),
        ({"curtail": {"month": 5}}, "Did you mean 'months'"),
        ({"curtail": [{"name": "a"}, {"name": "A"}]}, "names another step"),
        ({"price": PRICES[:100]}, "only 42% of the wind's steps have a price"),
        ({"price": PRICES[["price"]].assign(other=1)}, "no column for the time"),
        ({"price": PRICES.rename(columns={"price": "spot"})}, "no column for the price"),
        ({"price": pd.concat([PRICES, PRICES.assign(price=7)])}, "several markets"),
        ({"price": 0.08}, "for a kWh"),
        ({"price": -3}, "above 0"),
        ({"export_limit": 9000}, "Is it in kW"),
        ({"objective": "revenue"}, "revenue needs a price"),
        ({"objective": "npv", "price": 60}, "npv needs costs"),
    ],
)
def test_what_cannot_be_followed_is_refused(keys, said):
    with pytest.raises(jaxwake.InputError, match=said):
        load(**{"wind": WIND} | keys)


def test_hours_without_a_zone_are_warned_of():
    problem = load(WIND, curtail={"hours": [22, 6]})
    assert problem.assumed["time_zone"] == "UTC" and "time_zone" in " ".join(problem.warnings)


def test_prices_limits_and_rules_are_in_the_checksum():
    changes = {}, {"price": PRICES}, {"price": WIND}, {"export_limit": 8}, {"curtail": {"speed": "<6"}}
    assert len({fingerprint(load(WIND, **one)) for one in changes}) == len(changes)


@pytest.mark.slow
def test_the_command_writes_the_hours_and_their_picture(tmp_path):
    WIND.to_csv(tmp_path / "wind.csv", index=False)
    case = {
        "turbine": TURBINE,
        "wind": "wind.csv",
        "layout": LAYOUT.tolist(),
        "costs": COSTS,
        "price": "wind.csv",
    }
    (tmp_path / "case.yaml").write_text(json.dumps(case | {"curtail": [{"name": "<b>bats", "speed": "<6"}]}))
    out, command = tmp_path / "out", ["evaluate", tmp_path / "case.yaml", "--export-limit", 9, "--out"]
    assert run_cli(*command, out).returncode == 0
    stored, hours = json.loads((out / "result.json").read_text()), pd.read_csv(out / "hourly.csv")
    assert (hours.output_mw @ hours.hours, hours.revenue.sum()) == approx(
        (1e3 * stored["net_aep_gwh"], stored["revenue"])
    )
    assert (len(hours), hours.output_mw.max(), hours.time[1]) == (240, 9, "2024-03-26T01:00:00Z")
    (out / "month-and-hour.png").unlink()
    assert run_cli("plot", out, "--force").returncode == 0 and (out / "month-and-hour.png").exists()
    assert "&lt;b&gt;bats" in (page := (out / "report.html").read_text()) and "<b>bats" not in page
