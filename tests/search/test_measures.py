"""`margins`, `noise` and `cable_length`: against shapely, the exact report and finite differences."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import shapely
from pytest import approx

import jaxwake
from jaxwake.core.registry import CONSTRAINTS
from tests.problems import HOUSES, ROAD, SITE, every_rule, smooth
from tests.support import ROOT, UTM

POND, RADAR = (
    shapely.box(*UTM + corner, *UTM + corner + 400)
    for corner in (np.array([700, 900]), np.array([2200, 200]))
)
FIXED = UTM + np.array([[-300.0, 400], [3500, 900]])
XY = UTM + np.random.default_rng(3).uniform([-100, -100], [3300, 2300], (10, 2))
LANE = jaxwake.Constraint(lambda xy, mask, gwh: 100 - jnp.abs(xy[:, 0]), "lane", "m")


@pytest.fixture(scope="module")
def problem():
    more = {"exclude": POND, "max_tip_height": (100, RADAR), "fixed": FIXED, "spacing": 400, "wake": "jensen"}
    cables = {"substation": UTM + 1000, "string_size": 4}
    return every_rule(**more, **cables, min_capacity_factor=0.4, constraints=[LANE])


def signed_distance(polygon):
    return shapely.distance(polygon.boundary, shapely.points(XY)) * np.where(
        shapely.contains_xy(polygon, *XY.T), -1, 1
    )


@pytest.mark.slow
def test_every_rule_against_shapely_and_the_report(problem):
    found, report = jaxwake.margins(problem, XY), jaxwake.evaluate(problem, XY)
    everyone, (first, second) = np.vstack([XY, FIXED]), np.triu_indices(10, 1, 12)
    apart = [shapely.distance(shapes, shapely.points(XY)) for shapes in (shapely.multipoints(HOUSES), ROAD)]
    expected = {
        "boundary": signed_distance(SITE),
        "exclusion": -signed_distance(POND),
        "spacing": 400 - np.hypot(*(everyone[first] - everyone[second]).T),
        "keep_from": np.r_[300 - apart[0], 110 - apart[1]],
        "max_depth": 20 + (XY[:, 0] - UTM[0]) / 100 - 51,
        "max_tip_height": -signed_distance(RADAR),
        "noise": report.noise_dba - 41,
        "min_capacity_factor": [0.4 - report.capacity_factor],
        "lane": 100 - np.abs(XY[:, 0] - problem.origin[0]),
    }
    tested_apart = {"sites", "rows", "shadow", "max_slope", "max_capacity", "noise_modes"}
    assert found.keys() == expected.keys() and {*CONSTRAINTS} - found.keys() == tested_apart
    for name, values in expected.items():
        assert found[name] == approx(np.array(values), abs=1e-5), name
    assert jaxwake.noise(problem, XY) == approx(report.noise_dba, abs=1e-9)
    assert max(one.max() for one in found.values()) == approx(jaxwake.violation(problem, XY))


@pytest.mark.slow
def test_batches_masks_and_gradients(problem):
    def every_figure(layouts, mask=None):
        cable = jaxwake.cable_length(problem, layouts, mask)[..., None]
        return jaxwake.margins(problem, layouts, mask) | {
            "dBA": jaxwake.noise(problem, layouts, mask),
            "cable": cable,
        }

    along, mask = np.random.default_rng(0).normal(size=XY.shape), np.arange(10) < 7
    ends = every_figure(np.stack([XY + 1e-3 * along, XY - 1e-3 * along]))
    with jax.enable_x64(True):
        slopes = jax.device_get(jax.jvp(every_figure, (XY,), (along,))[1])
    for name, (high, low) in ends.items():
        assert slopes[name].any() and slopes[name] == approx((high - low) / 2e-3, rel=1e-3, abs=1e-9), name
    some, few = every_figure(np.where(mask[:, None], [XY, XY], np.nan), mask), every_figure(XY[:7])
    for name, values in few.items():
        assert some[name][0][some[name][0] != -1] == approx(values), name


@pytest.mark.parametrize("reverse", [False, True])
def test_a_turbine_on_the_outline_has_a_gradient(reverse):
    corners = np.array([[-900, -600], [900, -600], [900, 0], [0, 900], [-900, 0]], float)
    problem = smooth(boundary=corners[::-1] if reverse else corners, layout=None, as_given=True).centred()
    on_edges = np.array([[100, -600], [900, -250], [600.1, 299.9]]) - [0, 150]
    slope = jax.grad(lambda xy: jaxwake.margins(problem, xy)["boundary"].sum())(on_edges)
    assert np.asarray(slope) == approx(np.array([[0, -1], [1, 0], [0.5**0.5] * 2]), abs=1e-5)


@pytest.mark.slow
def test_an_ellipse_sites_and_rows_are_signed():
    pair = np.array([[0, 0], [0, 500.0], [450, 0]])
    spacing = jaxwake.margins(smooth(spacing="600x400@0"), pair)["spacing"]
    assert spacing[:2] == approx([100, -50])
    assert jaxwake.margins(smooth(sites=pair, count=2), pair + np.outer([0, 1, 0], [3, 4]))[
        "sites"
    ] == approx([-0.01, 4.99, -0.01])
    grid = np.mgrid[:3, :3].reshape(2, -1).T * 400.0 - 400
    rows = smooth(rows=1, row_tolerance=20, row_bearing=0, count=9)
    assert (jaxwake.margins(rows, grid)["rows"] < -19).all()
    grid[4, 0] += 120
    assert jaxwake.margins(rows, grid)["rows"].max() > 0


@pytest.mark.slow
def test_slope_capacity_and_noise_modes_are_signed():
    ramp = [[x, y, 500 + 0.2 * x] for x in range(-1600, 1601, 200) for y in range(-1600, 1601, 200)]
    pair, limits = np.array([[0, 0], [0, 500.0]]), {"max_slope": "10deg", "max_capacity": 5, "count": 2}
    found = jaxwake.margins(smooth(turbine="v80", elevation=ramp, **limits), pair)
    assert found["max_slope"] == approx([np.degrees(np.arctan(0.2)) - 10] * 2, abs=1e-4)
    assert found["max_capacity"] == approx([2 * 2 - 5])
    with_modes = jaxwake.load(ROOT / "examples" / "hills" / "modes.yaml")
    assert jaxwake.margins(with_modes, with_modes.layout)["noise"].max() < 0  # since each turbine can stop


def test_a_string_of_turbines_by_hand():
    problem, string = smooth(substation=(0, 0), string_size=8), np.c_[[300.0, 600, 900], np.zeros(3)]
    assert jaxwake.cable_length(problem, string) == approx(np.hypot(900, 1.1 * 1800 / 8))
    assert jaxwake.cable_length(problem, np.zeros((0, 3, 2))).shape == (0,)


@pytest.mark.parametrize(
    ("call", "words"), [(jaxwake.noise, "noise_limit="), (jaxwake.cable_length, "substation=")]
)
def test_a_problem_that_lacks_the_keys(call, words):
    with pytest.raises(jaxwake.InputError, match=words):
        call(smooth(), XY)
