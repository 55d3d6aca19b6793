"""Costs, losses and exceedance, against sums by hand."""

import jax
import numpy as np
import pytest
import shapely
from pytest import approx

import jaxwake
from jaxwake.assessment.evaluate import report as estimated
from tests.support import UTM, read_table, run_cli

COSTS = {
    "capital_per_turbine": 3e6,
    "fixed": 1e7,
    "yearly_per_turbine": 1e5,
    "discount_rate": 0.06,
    "life_years": 25,
}
ANNUITY = 0.06 / (1 - 1.06**-25)
BY_PLACE = COSTS | {"cable_per_m": 400, "foundation_by_depth": {15: 1e6, 40: 2e6, 60: 6e6}}
SLOPE = [[*np.add(UTM, [x, y]), 20 + x / 100] for x in (-900, 4900) for y in (-900, 3900)]
ROW = np.add(UTM, [[0, 500], [1000, 500], [3000, 500]])
ROSE = {"direction": [0, 90, 180, 270], "frequency": 0.25, "weibull_a": 9.0, "weibull_k": 2}


def load(**flags):
    keys = {
        "turbine": "v80",
        "wind": ROSE,
        "directions": 12,
        "boundary": shapely.box(*UTM, *np.add(UTM, [4000, 3000])),
    }
    return jaxwake.load(**keys | {"layout": ROW} | flags)


def by_place(**flags):
    keys = {
        "objective": "lcoe",
        "costs": BY_PLACE,
        "depth": SLOPE,
        "substation": np.add(UTM, [0, 0]),
        "string_size": 3,
    }
    return load(**keys | flags)


def test_the_cost_of_energy_by_hand():
    problem = by_place(losses={"availability": "3%", "electrical": 0.02})
    report = jaxwake.evaluate(problem)
    investment = {"turbines": 9e6, "fixed": 1e7, "foundations": 1.2e6 + 1.6e6 + 4e6, "cables": 400 * 3500}
    assert report.cost_breakdown["investment"] == approx(investment, rel=1e-6)
    assert report.net_aep_gwh == approx(report.aep_gwh * 0.97 * 0.98)
    assert report.objective == approx((ANNUITY * sum(investment.values()) + 3e5) / (report.net_aep_gwh * 1e3))
    assert sum(report.cost_breakdown["per_mwh"].values()) == approx(report.objective)
    on_device = jax.jit(problem.objective)(ROW - problem.origin, np.ones(3, bool), report.turbine_aep_gwh)
    assert on_device == approx(estimated(problem, ROW).objective, rel=1e-5)


def test_losses_also_count_where_no_cost_depends_on_the_place():
    plain, lossy = (
        jaxwake.evaluate(load(objective="lcoe", costs=COSTS, loss=loss)) for loss in (None, "a=20%")
    )
    assert lossy.objective == approx(plain.objective / 0.8) and lossy.aep_gwh == plain.aep_gwh


def test_a_depth_beyond_the_table_draws_a_warning():
    report = jaxwake.evaluate(by_place(cost={"foundation_by_depth": {15: 1e6, 40: 2e6}}))
    assert "1 turbines stand in over 40 m" in str(report.warnings)


def test_the_steps_and_the_exceedance():
    flags = {"losses": {"availability": 0.03}, "loss": ["icing=1%"], "blockage": "self-similar"}
    uncertainty = ["wind_speed=4%", "yearly_wind=0.06", "energy=3%"]
    report = jaxwake.evaluate(load(**flags, uncertainty=uncertainty))
    unblocked = jaxwake.evaluate(load()).aep_gwh
    left = [
        report.gross_aep_gwh,
        unblocked,
        report.aep_gwh,
        0.97 * report.aep_gwh,
        0.97 * 0.99 * report.aep_gwh,
    ]
    assert [step["name"] for step in report.energy_steps] == [
        "gross",
        "wakes",
        "blockage",
        "availability",
        "icing",
    ]
    assert [step["aep_gwh"] for step in report.energy_steps] == approx(left) and left[2] < left[1] < left[0]
    low, high = (jaxwake.evaluate(load(wind=ROSE | {"weibull_a": a}, **flags)).aep_gwh for a in (8.99, 9.01))
    s = np.log(high / low) / np.log(9.01 / 8.99)
    assert report.wind_sensitivity == approx(s, rel=1e-3)
    for level, z in (("p50", 0), ("p75", 0.67449), ("p90", 1.28155)):
        sigma = {str(years): np.sqrt(s**2 * (0.04**2 + 0.06**2 / years) + 0.03**2) for years in (1, 10, 20)}
        assert report.exceedance_gwh[level] == approx(
            {k: left[-1] * (1 - z * v) for k, v in sigma.items()}, rel=2e-4
        )


def test_a_table_of_whole_speeds_is_as_sensitive_as_its_weibull():
    speeds = np.arange(1.0, 40)
    frequency = np.exp(-(((speeds - 0.5) / 12) ** 2)) - np.exp(-(((speeds + 0.5) / 12) ** 2))
    winds = {"direction": 0, "wind_speed": speeds, "frequency": frequency}, ROSE | {"weibull_a": 12}
    table, weibull = (
        jaxwake.evaluate(load(wind=wind, layout=ROW[:1], uncertainty="energy=1%")) for wind in winds
    )
    assert table.wind_sensitivity == approx(weibull.wind_sensitivity, rel=0.05)


def test_with_none_given_none_is_invented():
    from jaxwake.storage.summaries import result_rows

    report = jaxwake.evaluate(load())
    assert (report.net_aep_gwh, report.exceedance_gwh, report.cost_breakdown) == (report.aep_gwh, None, None)
    rows = dict(result_rows(report, {}))
    assert "after wakes, before other losses" in rows["Energy"] and not rows.keys() & {"Net energy", "P90"}


def test_flags_add_to_a_cases_losses_and_costs(tmp_path):
    text = "turbine: v80\nwind: {direction: 0, wind_speed: 8}\nlosses: {a: 3%, b: 0.02}\ncosts: costs.yaml"
    (tmp_path / "case.yaml").write_text(text)
    (tmp_path / "costs.yaml").write_text("capital_per_turbine: 3e6\ndiscount_rate: 0.06\nlife_years: 25")
    problem = jaxwake.load(tmp_path / "case.yaml", loss=["b=1%", "c = 0,5 %"], cost="fixed=1e6")
    assert problem.losses == {"a": 0.03, "b": 0.01, "c": 0.005}
    assert (problem.costs.fixed, problem.costs.capital_per_turbine) == (1e6, 3e6)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ({"loss": "availability=3"}, "Write 3% or 0.03"),
        ({"losses": {"availability": 3}}, "Write 3% or 0.03"),
        ({"uncertainty": {"energy": 1}}, "Write 1% or 0.01"),
        ({"loss": "availability=-3%"}, "from 0 to under 100%"),
        ({"loss": "availability=100%"}, "from 0 to under 100%"),
        ({"loss": "availability=nan"}, "from 0 to under 100%"),
        ({"loss": "3%"}, "has no name"),
        ({"loss": ["a=1%", "a=2%"]}, "each name once"),
        ({"uncertainty": "windspeed=3%"}, "Did you mean 'wind_speed'"),
        ({"cost": "cable_per_m=-800"}, "from 0 up"),
        ({"cost": {"cable_per_m": {3: -1}}}, "from 0 up"),
        ({"cost": {"cable_per_m": {2.5: 1}}}, "turbines that a cable carries"),
        ({"cost": {"foundation_by_depth": {15: -6e6, 40: 1e7}}}, "from 0 up"),
        ({"cost": {"foundation_by_depth": 6e6}}, "pairs"),
        ({"cost": "fixed=-1"}, "fixed"),
        ({"cost": "cables=1"}, "unknown key"),
        ({"depth": None}, "needs the depths"),
        ({"substation": None, "string_size": None}, "cables need a substation"),
    ],
)
def test_what_is_refused(flags, words):
    with pytest.raises(jaxwake.InputError, match=words):
        by_place(**flags)


@pytest.mark.slow
@pytest.mark.parametrize("flags", [{"count": 12}, {"count": (4, 20), "rows": 1, "max_depth": 55}], ids=str)
def test_a_search_for_cost_stays_in_shallow_water_and_beats_one_for_energy(flags):
    cheap = jaxwake.optimize(by_place(**flags), iterations=12)
    windy = jaxwake.optimize(by_place(**flags, objective="aep"), iterations=4)
    assert cheap.cable_source == windy.cable_source == "routed" and cheap.feasible
    assert cheap.objective < 0.95 * sum(windy.cost_breakdown["per_mwh"].values())
    assert cheap.turbine_depth_m.mean() < windy.turbine_depth_m.mean() - 5
    assert jaxwake.evaluate(by_place(**flags), cheap.layout).objective == approx(cheap.objective, rel=1e-12)


@pytest.mark.slow
def test_a_sweep_varies_a_price_and_draws_the_trade(tmp_path):
    (tmp_path / "costs.yaml").write_text(
        "costs: {capital_per_turbine: 4e6, discount_rate: 0.06, life_years: 25}"
    )
    flags = (
        "--objective",
        "lcoe",
        "--costs",
        tmp_path / "costs.yaml",
        "--substation",
        "0,0",
        "--string-size",
        4,
    )
    arguments = "iea37-16", "-n", 8, "--method", "ga", "--iterations", 150, "--cost", "cable_per_m=1,3000"
    done = run_cli("sweep", *arguments, *flags, "--out", tmp_path / "out")
    assert done.returncode == 0, done.stderr
    free, dear = read_table(tmp_path / "out" / "runs.csv")
    assert all(float(free[key]) > float(dear[key]) for key in ("cable_length_m", "net_aep_gwh"))
    assert float(dear["investment"]) == approx(32e6 + 3000 * float(dear["cable_length_m"]))
    assert (tmp_path / "out" / "costs.png").exists()
