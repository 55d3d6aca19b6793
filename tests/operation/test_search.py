"""What a search knows of prices and of the export limit."""

import jax
import numpy as np
import pandas as pd
import pytest
from pytest import approx

import jaxwake
from jaxwake.search.checks import searchable
from jaxwake.search.worth import as_sold
from tests.operation.farms import COSTS, TURBINE, load, series

SQUARE = [[0, 0], [1500, 0], [1500, 1500], [0, 1500]]
WIND = series(2000)


def as_searched(problem, layout, slots, types=None):
    """The objective as a search's model has it, but with the problem's own wake."""
    own = as_sold(searchable(problem))
    mask, xy = np.arange(slots) < len(layout), np.resize(layout, (slots, 2))
    own = own if types is None else own.with_types(np.resize(types, slots))
    return float(
        own.objective(xy - own.origin, mask, np.asarray(jaxwake.aep(own, xy, mask, per_turbine=True)))
    )


def scattered(count):
    return (
        np.random.default_rng(count).permutation(np.mgrid[:1500:300, :1500:300].reshape(2, -1).T)[:count]
        + 0.0
    )


@pytest.mark.parametrize(("flags", "within"), [({}, 0.04), ({"min_capacity_factor": 0.1}, 0.08)])
def test_its_revenue_follows_the_exact_one_through_the_counts(flags, within):
    """A limit on energy needs the plain rose, in which wakes count alike in all states."""
    keys = {"price": WIND, "export_limit": 14, "loss": "other=8%", "curtail": {"speed": "<5"}} | flags
    problem = load(WIND, boundary=SQUARE, layout=None, count=(6, 12), objective="revenue", **keys)
    for count in (6, 9, 12):
        exact = jaxwake.evaluate(problem, layout := scattered(count))
        assert as_searched(problem, layout, 12) == approx(exact.revenue, rel=within)
    assert exact.net_aep_gwh < 0.8 * exact.aep_gwh and exact.capture_price < 0.8 * WIND.price.mean()


@pytest.mark.slow
def test_the_limit_follows_a_choice_of_types():
    large = TURBINE | {"name": "large", "power_kw": [2 * kw for kw in TURBINE["power_kw"]], "modes": None}
    keys = {
        "turbine": [TURBINE | {"name": "small"}, large],
        "price": WIND,
        "export_limit": 14,
        "costs": COSTS,
    }
    problem = load(WIND, boundary=SQUARE, layout=None, count=6, choose="type", objective="revenue", **keys)
    for types in ([0] * 6, [1] * 6):
        exact = jaxwake.evaluate(load(WIND, layout=scattered(6), types=types, **keys)).revenue
        assert as_searched(problem, scattered(6), 6, types) == approx(exact, rel=0.04)


def two_winds(**more):
    """Strong from the west, and for a third of the time lighter from the north."""
    random, north = np.random.default_rng(0), np.arange(900) % 3 == 0
    table = {
        "time": pd.date_range("2023-01-01", periods=900, freq="h"),
        "wind_speed": np.where(north, 7.0, 11.5),
    }
    table["wind_speed"] += random.uniform(-0.4, 0.4, 900)
    table["direction"] = (np.where(north, 0, 270) + random.uniform(-20, 20, 900)) % 360
    return pd.DataFrame(table | {key: np.where(north, *values) for key, values in more.items()})


@pytest.mark.slow
def test_a_search_turns_to_the_wind_that_pays():
    """Of three sites for two turbines, one pair is in line from the west, and the other from the north."""
    keys = {
        "layout": None,
        "sites": [[0, 0], [300, 0], [0, 300]],
        "count": 2,
        "spacing": 250,
        "wake_decay": 0.1,
    }
    keys["constraints"] = [jaxwake.Constraint(lambda xy, mask, _: jax.numpy.hypot(*(xy[0] - xy[1])) - 350)]
    keys["boundary"] = [[-9, -9], [330, -9], [-9, 330]]

    def in_line_from(wind, **flags):
        result = jaxwake.optimize(load(wind, **keys, **flags), "ga", iterations=5)
        searched = result.history[-1][1]
        assert searched == approx(result.objective, rel=0.1)
        return "west" if np.ptp(result.layout[:, 0]) > 100 else "north"

    assert in_line_from(two_winds(), price=50) == "north"
    assert in_line_from(two_winds(), export_limit=2) == "west"
    assert in_line_from(wind := two_winds(price=(200, 5)), price=wind, objective="revenue") == "west"


@pytest.mark.slow
def test_the_limit_decides_how_many_turbines_pay():
    rose = {
        "direction": [0, 90, 180, 270],
        "frequency": [1, 1, 1, 1],
        "weibull_a": [13] * 4,
        "weibull_k": [3] * 4,
    }
    keys = {"boundary": 3 * np.array(SQUARE), "layout": None, "count": (3, 10), "directions": 12}
    problem = load(rose, **keys, price=28, costs=COSTS, objective="npv", export_limit=12)
    result = jaxwake.optimize(problem, "ga", iterations=60)
    by_count = {n: jaxwake.evaluate(problem, 3 * scattered(n)).npv for n in (5, 6, 7, 10)}
    assert result.count == max(by_count, key=by_count.get) == 6
    assert result.objective == result.npv >= by_count[6]
