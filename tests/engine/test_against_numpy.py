"""The kernels against plain NumPy, for every combination of models."""

import numpy as np
import pytest

import jaxwake
from tests import reference
from tests.support import UTM, exact_aep, slow_where

SMALL = {"diameter": 80, "hub_height": 70, "wind_speed": [3, 5, 9, 12, 25]}
SMALL |= {"power_kw": [0, 150, 1000, 2000, 2000], "ct": [1.13, 0.85, 0.8, 0.6, 0.05]}
LARGE = {"diameter": 160, "hub_height": 120, "wind_speed": [2.7, 6.123, 10.5, 22]}
LARGE |= {"power_kw": [40, 1400, 6000, 6000], "ct": [0.9, 0.8, 0.7, 0.1]}
ROSE = [(10, 0.1, 8, 2), (100, 0.2, 9, 2.4), (190, 0.3, 7, 1.8), (280, 0.4, 11, 2.2)]

MODELS = [
    {"wake": wake, "wake_decay": 0.06, "rotor": rotor, "superposition": superposition, "thrust": thrust}
    for wake, rotor in (
        ("jensen", "centre"),
        ("jensen", "overlap"),
        ("jensen", "cone"),
        ("gaussian", "centre"),
    )
    for superposition in ("rss", "linear", "max")
    for thrust in ("local", "free")
    if (rotor, thrust) != ("cone", "local")
]


def label(model):
    return "-".join(value for value in model.values() if isinstance(value, str))


def crowded(seed, count=9):
    return np.random.default_rng(seed).uniform(0, 500, (count, 2)) + UTM


@pytest.mark.parametrize(
    "model", slow_where(lambda model: model["superposition"] != "rss", MODELS), ids=label
)
def test_one_type_in_both_precisions(model, request):
    if (model["rotor"], model["superposition"]) == ("overlap", "rss"):
        request.getfixturevalue("optimized")
    layout = crowded(1)
    problem = jaxwake.load(turbine=SMALL, wind=ROSE, directions=4, layout=layout, **model)
    expected = reference.weibull_aep([SMALL] * 9, layout, ROSE, **model)
    assert exact_aep(problem, layout) == pytest.approx(expected, rel=1e-10)
    assert jaxwake.aep(problem, layout) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("model", [m for m in MODELS if m["superposition"] == "rss"], ids=label)
def test_two_types_with_a_mask(model):
    layout, types, mask = crowded(2), np.arange(9) % 2, np.arange(9) % 4 != 1
    problem = jaxwake.load(turbine=[SMALL, LARGE], types=types, wind=ROSE, directions=4, **model)
    expected = reference.weibull_aep([(SMALL, LARGE)[t] for t in types[mask]], layout[mask], ROSE, **model)
    layout[~mask] = np.nan  # what an unused slot holds does not matter
    assert exact_aep(problem, layout, mask) == pytest.approx(expected, rel=1e-10)


@pytest.mark.slow
def test_blocks_of_directions_with_padding():
    model, layout = MODELS[6], crowded(3, 20)
    problem = jaxwake.load(turbine=SMALL, wind=ROSE, directions=332, **model)
    slices = [(d - 45 + (i + 0.5) * 90 / 83, f / 83, a, k) for d, f, a, k in ROSE for i in range(83)]
    assert exact_aep(problem, layout) == pytest.approx(
        reference.weibull_aep([SMALL] * 20, layout, slices, **model)
    )


@pytest.mark.parametrize(("population", "count"), [(32_769, 3), (4_099, 8), (131, 31)])
@pytest.mark.usefixtures("optimized")
def test_large_odd_populations(population, count):
    layouts = np.random.default_rng(count).uniform(-1, 1, (population, count, 2)) * 170 * count**0.5
    expected, clearance = reference.kusiak_c(layouts)
    square = UTM + 1000 * np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])
    found = np.asarray(jaxwake.aep(jaxwake.load("kusiak-c", boundary=square), layouts + UTM))
    away_from_edges = clearance > 0.01
    assert away_from_edges.mean() > 0.5
    np.testing.assert_allclose(found[away_from_edges], expected[away_from_edges], rtol=1e-4)


@pytest.mark.parametrize("thrust", ["local", "free"])
@pytest.mark.slow
@pytest.mark.usefixtures("optimized")
def test_float32_at_utm_coordinates(thrust):
    problem = jaxwake.load("hornsrev1", thrust=thrust, directions=36)
    layouts = problem.layout + np.random.default_rng(0).normal(0, 150, (5, 80, 2))
    np.testing.assert_allclose(jaxwake.aep(problem, layouts), exact_aep(problem, layouts), rtol=1e-4)


@pytest.mark.parametrize("power_kw", [[0, 0, 2000, 2000], [900, 900, 2000, 2000]], ids=["steep", "step"])
def test_the_fast_path_keeps_its_bound_on_awkward_curves(power_kw):
    turbine = {"diameter": 80, "wind_speed": [4, 7, 7.5, 25], "power_kw": power_kw, "ct": [1, 1, 0.9, 0.1]}
    problem = jaxwake.load(turbine=turbine, wind=[(270, 1, 8, 2)], thrust="free", superposition="linear")
    gaps = np.geomspace(60, 3000, 2001)[:, None, None]
    layouts = gaps * np.array([(0, 0), (1, 0), (2, 0.02)])
    np.testing.assert_allclose(jaxwake.aep(problem, layouts), exact_aep(problem, layouts), rtol=1e-4)


def test_the_sector_rule_charges_one_wake_for_its_part_of_the_time():
    problem = jaxwake.load(
        turbine=SMALL, wind=[(d, 8, d == 270) for d in range(0, 360, 30)], directions=12, rotor="sector"
    )
    bearing, distance, alpha = np.radians(12), 400, np.arctan(0.075)
    xi = alpha + np.arcsin(40 * np.cos(alpha) / distance)
    psi = (np.radians(15) - (bearing - xi)) / np.radians(30)
    ct = np.interp(8, SMALL["wind_speed"], SMALL["ct"])
    free, waked = np.interp(
        [8, 8 - 8 * (1 - np.sqrt(1 - ct)) / 1.75**2], SMALL["wind_speed"], SMALL["power_kw"]
    )
    report = jaxwake.evaluate(problem, [(0, 0), (distance * np.cos(bearing), distance * np.sin(bearing))])
    assert report.mean_power_kw == pytest.approx(2 * free - psi * (free - waked), rel=1e-12)


def test_the_sector_rule_stays_near_360_directions():
    layout = [(540 * i, 540 * j) for i in range(5) for j in range(5)]
    fine = jaxwake.load("yousefbeigi", rotor="centre", thrust="free", directions=360)
    assert exact_aep(jaxwake.load("yousefbeigi"), layout) == pytest.approx(exact_aep(fine, layout), rel=0.005)


@pytest.mark.parametrize("model", MODELS[6:8], ids=label)
@pytest.mark.slow
def test_wind_that_varies_over_the_site(model):
    def speed_up(x, y):  # bilinear, so that interpolation gives it exactly
        return 0.8 + x / 4000 + y / 5000 + x * y / 4e6

    x, y = [0, 400, 800], [0, 500]
    wind = dict(zip(("direction", "frequency", "weibull_a", "weibull_k"), np.array(ROSE).T, strict=True))
    wind |= {"x": x, "y": y, "speed_up": speed_up(*np.meshgrid(x, y))}
    problem = jaxwake.load(turbine=SMALL, wind=wind, directions=4, **model)
    layouts, expected = np.random.default_rng(0).uniform(0, 500, (19, 5, 2)), np.zeros((19, 5))
    for layout, kw in zip(layouts, expected, strict=True):
        for direction, frequency, a, k in ROSE:
            above = np.exp(-((np.arange(2.5, 26) / (a * speed_up(*layout.T))[:, None]) ** k))
            power = reference.turbine_power([SMALL] * 5, layout, direction, np.arange(3, 26), **model)
            kw += frequency * (-np.diff(above) * power).sum(axis=1)
    gwh = expected * 8760e-6
    assert jaxwake.evaluate(problem, layouts[0]).turbine_aep_gwh == pytest.approx(gwh[0], rel=1e-10)
    np.testing.assert_allclose(jaxwake.aep(problem, layouts), gwh.sum(axis=1), rtol=1e-4)
