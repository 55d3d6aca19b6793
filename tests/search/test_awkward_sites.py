"""Sites that are thin, scattered or only just large enough, and given candidate sites."""

import jax
import numpy as np
import pytest
import shapely

import jaxwake
from jaxwake.geometry.packing import packed
from jaxwake.search.build import make_task
from jaxwake.search.checks import candidates_for
from jaxwake_optimizers.design import Design
from jaxwake_optimizers.operators import keys
from jaxwake_optimizers.registry import METHODS
from tests.support import UTM, closest_pair, slow_where

SQUARE = np.array([(0, 0), (1, 0), (1, 1), (0, 1)])
TURNED = np.array([[0.8, 0.6], [-0.6, 0.8]])
PARCELS = [200 * SQUARE + UTM] + [3 * SQUARE + UTM + (600 * n, 1700 * n % 4100) for n in range(1, 8)]
SITES = UTM + np.array([(x, y) for x in (10, 210, 410, 760, 1110) for y in (10, 410, 810)], float)


def load(boundary, count, spacing=330, **flags):
    return jaxwake.load("hornsrev1", boundary=boundary, count=count, spacing=spacing, directions=12, **flags)


@pytest.mark.parametrize(
    ("boundary", "count", "flags"),
    [
        (660 * SQUARE, 9, {}),
        (SQUARE * (990, 330) @ TURNED + UTM, 8, {}),
        (760 * SQUARE, 9, {"setback": 50}),
        ([(0, 0), (990, 0), (495, 495 * 3**0.5)], 10, {}),
        ([ring.tolist() for ring in PARCELS], 8, {}),
    ],
    ids=["square", "turned-in-utm", "setback", "triangle", "parcels"],
)
def test_an_exact_fit_is_packed_and_one_more_is_not(boundary, count, flags):
    problem = load(boundary, count, **flags)
    layout = packed(problem.ground, 330, count)
    assert len(layout) == count and closest_pair(layout) > 330 - 1e-6
    inside = problem.site.boundary.buffer(1e-6 - flags.get("setback", 0), join_style="mitre")
    assert shapely.contains_xy(inside, *layout.T).all()
    assert packed(problem.ground, 330, count + 1) is None


@pytest.mark.slow
def test_a_search_returns_the_exact_fit_and_says_that_it_is_not_optimized():
    result = jaxwake.optimize(load(660 * SQUARE, 9), iterations=2)
    assert sorted(result.layout.round(6).tolist()) == [[x, y] for x in (0, 330, 660) for y in (0, 330, 660)]
    assert result.feasible and "not optimized" in result.warnings[-1]


@pytest.mark.slow
@pytest.mark.parametrize("method", ["auto", "random"])
def test_tiny_parcels_beside_a_large_one_each_get_their_turbine(method):
    result = jaxwake.optimize(load([ring.tolist() for ring in PARCELS], 8), method, iterations=2)
    assert [shapely.intersects_xy(shapely.Polygon(ring), *result.layout.T).sum() for ring in PARCELS] == [
        1
    ] * 8
    assert not result.warnings


KEEP_SITES, REFUSE_SITES = ("auto", "ga", "aco", "binary-ga"), ("gradient", "hybrid", "grid-ga")


def on_sites(count=6, **flags):
    return load(SQUARE * (1200, 900) + UTM, count, 350, sites=SITES, **flags)


@pytest.mark.parametrize("method", slow_where(lambda name: name in KEEP_SITES, KEEP_SITES + REFUSE_SITES))
def test_a_method_keeps_given_sites_or_is_refused(method):
    if method in REFUSE_SITES:
        with pytest.raises(jaxwake.InputError, match=r"cannot keep them on the given sites|needs a grid"):
            jaxwake.optimize(on_sites(), method, iterations=3)
        return
    result = jaxwake.optimize(on_sites(), method, iterations=3)
    assert result.feasible and not result.warnings and closest_pair(result.layout) >= 350
    assert len({tuple(point) for point in result.layout} & {tuple(site) for site in SITES}) == 6


def test_repair_seats_turbines_on_sites_that_are_exactly_the_spacing_apart():
    problem = on_sites(12)
    task = make_task(problem, candidates_for(problem, METHODS["auto"]()))
    wanted = np.float32(SITES[SITES[:, 0] != UTM[0] + 210] - problem.origin)[None]
    seated = jax.jit(task.repair)(keys.key(0), Design(wanted + 40, np.ones((1, 12), bool)))
    np.testing.assert_array_equal(seated.xy, wanted)
    assert jax.jit(task.fits)(seated)


def test_a_turbine_off_the_given_sites_is_a_breach():
    problem, layout = on_sites(2), SITES[[0, 14]]
    assert jaxwake.evaluate(problem, layout).feasible
    assert jaxwake.evaluate(problem, layout + np.array([(0, 0), (-30, 40)])).violation_m == pytest.approx(50)


@pytest.mark.slow
def test_a_grid_that_the_method_does_not_use_is_noted():
    result = jaxwake.optimize(load([ring.tolist() for ring in PARCELS], 8, grid=5), "random", iterations=2)
    assert "places turbines anywhere" in result.notes[-1]
