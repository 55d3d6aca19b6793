"""Shear, air density, fixed turbines, setbacks, long outlines and resource maps."""

import jax
import numpy as np
import pytest
import shapely
from pytest import approx

import jaxwake
from jaxwake.core.site import Site
from jaxwake.geometry.region import make_region
from jaxwake.runtime.numerics import astype
from tests import reference
from tests.support import reference_data

SMALL = {"name": "small", "diameter": 80, "hub_height": 70, "wind_speed": [3, 12, 25]}
SMALL |= {"power_kw": [0, 2000, 2000], "ct": [0.85, 0.6, 0.1]}
LARGE = SMALL | {"name": "large", "diameter": 130, "hub_height": 110, "power_kw": [0, 5000, 5000]}
ROSE = [[270, 0.6, 9, 2], [90, 0.1, 7, 2], [0, 0.1, 8, 2], [180, 0.2, 8, 2.4]]
ANGLES = np.linspace(0, 2 * np.pi, 5000, endpoint=False)
RADII = 1000 + 300 * np.sin(7 * ANGLES) + 15 * np.sin(190 * ANGLES)
COAST = shapely.Polygon((RADII * [np.cos(ANGLES), np.sin(ANGLES)]).T)


def load(**flags):
    return jaxwake.load(**{"turbine": SMALL, "wind": ROSE, "directions": 4} | flags)


def test_shear_carries_the_wind_to_each_hub():
    flags = {"turbine": [SMALL, LARGE], "types": [0, 1], "wind": [[270, 8, 1]], "wind_height": 40}
    flags["layout"] = [[0, 0], [0, 900]]
    kw = jaxwake.evaluate(load(**flags, shear=0.2)).turbine_aep_gwh / 8760e-6
    assert kw == approx([(8 * (70 / 40) ** 0.2 - 3) / 9 * 2000, (8 * (110 / 40) ** 0.2 - 3) / 9 * 5000])
    assert jaxwake.evaluate(load(**flags, shear=0)).mean_power_kw == approx(5 / 9 * 7000)


def test_thin_air_needs_more_wind_for_the_same_power():
    thin = jaxwake.evaluate(load(wind=[[270, 8, 1]], air_density=1.0), [[0, 0]])
    assert thin.mean_power_kw == approx((8 * (1 / 1.225) ** (1 / 3) - 3) / 9 * 2000)


@pytest.mark.parametrize("thrust", ["local", "free"])
def test_fixed_turbines_cast_wakes_and_earn_nothing(thrust):
    own, fixed = np.array([[0.0, 0], [500, 40]]), np.array([[-1100.0, 10], [-600, -30], [1000, 0]])
    problem = load(wind=[[270, 9, 1]], fixed={"layout": fixed, "turbine": LARGE}, thrust=thrust)
    model = {"wake": "jensen", "wake_decay": 0.075, "rotor": "overlap", "superposition": "rss"}
    every = reference.turbine_power(
        [SMALL] * 2 + [LARGE] * 3, np.vstack([own, fixed]), 270, [9.0], thrust=thrust, **model
    )
    assert jaxwake.evaluate(problem, own).mean_power_kw == approx(every[:2].sum())
    assert jaxwake.aep(problem, own) == approx(every[:2].sum() * 8760e-6, rel=1e-5)


def test_points_are_brought_inside_a_long_outline():
    region = jax.device_put(astype(make_region(Site(COAST)), "float32"))
    points = np.random.default_rng(0).uniform(-1600, 1600, (20_000, 2)).astype(np.float32)
    moved = np.array(jax.jit(lambda r, x, y: r.project(x, y))(region, *points.T), float).T
    assert shapely.contains_xy(COAST, *moved.T).all()
    needed, way = shapely.distance(COAST, shapely.points(points)), np.hypot(*(moved - points).T)
    assert way[needed < 1] == approx(needed[needed < 1], abs=0.05)
    assert (way < 1.5 * needed + 20).all()


@pytest.mark.slow
@pytest.mark.parametrize("method", ["auto", "greedy"])
def test_a_search_keeps_setback_exclusions_and_distance_from_fixed_turbines(method):
    pond, fixed = shapely.Point(300, 0).buffer(250), np.array([[-400.0, 0], [-1500, 0]])
    site = {"boundary": COAST, "exclude": pond, "setback": 80, "fixed": fixed, "directions": 36}
    problem = load(**site, turbine=[SMALL, LARGE], types=[0, 1] * 4, shear=0.1, wind_height=70)
    result = jaxwake.optimize(problem, method, iterations=8 if method != "auto" else 2)
    points = shapely.points(result.layout)
    assert shapely.contains(COAST, points).all() and shapely.distance(COAST.exterior, points).min() >= 80
    assert not shapely.contains(pond, points).any()
    assert shapely.distance(shapely.multipoints(fixed), points).min() >= 390


@pytest.mark.slow
def test_turbines_go_where_the_wind_is():
    wind = reference_data("formats/wrg/parque_ficticio_200m_derived.wrg")
    low, high = np.array([262_950, 6_504_800]), np.array([264_700, 6_506_500])
    problem = load(wind=wind, boundary=shapely.box(*low, *high), count=4, directions=36, shear=0)
    alone = jaxwake.aep(problem, np.random.default_rng(0).uniform(low, high, (512, 1, 2)))
    assert jaxwake.optimize(problem, iterations=2).turbine_gross_aep_gwh.min() > np.quantile(alone, 0.75)
    with pytest.raises(jaxwake.InputError, match="beyond the resource grid"):
        load(wind=wind, boundary=shapely.box(*low, *high + 500), shear=0)
