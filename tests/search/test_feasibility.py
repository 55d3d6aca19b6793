"""`sample` and `repair`, checked with shapely and NumPy."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import shapely

import jaxwake
from tests.support import closest_pair

LANE = jaxwake.Constraint(lambda xy, mask, gwh: 300 - jnp.abs(xy[:, 0]), "lane", "m")


@pytest.fixture(scope="module")
def problem():
    return jaxwake.load("hornsrev1", count=12, directions=12)


def assert_feasible(problem, layouts):
    assert shapely.contains_xy(problem.site.boundary, *layouts.reshape(-1, 2).T).all()
    assert min(map(closest_pair, layouts)) >= problem.spacing_m


@pytest.mark.slow
def test_samples_are_feasible_in_utm_spread_out_and_repeatable(problem):
    layouts = jaxwake.sample(problem, 70, seed=3)
    assert layouts.shape == (70, 12, 2) and len(np.unique(layouts[:, 0, 0])) == 70
    assert_feasible(problem, layouts)
    assert np.abs(layouts.mean(axis=(0, 1)) - problem.site.boundary.centroid.coords[0]).max() < 200
    assert np.array_equal(layouts, jaxwake.sample(problem, 70, seed=3))
    assert not np.isin(jaxwake.sample(problem, 70, seed=4), layouts).all(axis=(1, 2)).any()


def test_repair_moves_little_and_leaves_feasible_layouts_alone(problem):
    layouts = np.tile(problem.layout[::7], (2, 2, 1, 1))
    layouts[0, 1, 3] = layouts[0, 1, 4] + 50
    layouts[1] += 1e4
    repaired = jaxwake.repair(problem, layouts)
    assert np.array_equal(repaired[0, 0], layouts[0, 0])
    assert 0 < np.abs(repaired[0, 1] - layouts[0, 1]).max() < problem.spacing_m
    assert_feasible(problem, repaired.reshape(4, 12, 2)[1:])


@pytest.mark.slow
def test_they_keep_a_custom_constraint_under_jit_too():
    problem = jaxwake.load("iea37-16", constraints=[LANE])
    repaired = jax.jit(jax.vmap(lambda xy: jaxwake.repair(problem, xy)))(problem.layout[None] * 1.2)
    for layout in (
        *jaxwake.sample(problem, 40),
        jaxwake.repair(problem, problem.layout),
        np.array(repaired[0]),
    ):
        assert np.abs(layout[:, 0]).min() >= 300 and closest_pair(layout) >= 260
        assert np.hypot(*layout.T).max() <= 1300
    assert jaxwake.violation(problem, problem.layout) == 300


@pytest.mark.slow
def test_samples_keep_given_sites_and_a_constraint_on_energy():
    sites = np.random.default_rng(0).uniform(-900, 900, (60, 2))
    enough = jaxwake.Constraint(lambda xy, mask, gwh: 26.5 - gwh)
    problem = jaxwake.load("iea37-16", count=4, sites=sites, constraints=[enough])
    layouts = jaxwake.sample(problem, 50)
    assert np.isin(layouts, sites).all() and jaxwake.aep(problem, layouts, per_turbine=True).min() > 26.499


@pytest.mark.slow
def test_a_site_with_no_room_is_refused():
    with pytest.raises(jaxwake.NoFeasibleLayout, match="hardly any"):
        jaxwake.sample(jaxwake.load("kusiak-b", count=14), 1)


@pytest.mark.parametrize(("count", "words"), [(-1, "whole number"), (2.5, "whole number"), (10**9, "limit")])
def test_bad_counts(problem, count, words):
    with pytest.raises(jaxwake.InputError, match=words):
        jaxwake.sample(problem, count)


@pytest.mark.slow
def test_masks_over_a_range_of_counts_and_no_compiling_for_a_batch_size(compilations):
    problem = jaxwake.load("hornsrev1", count=(5, 12), directions=12)
    layouts, masks = jaxwake.sample(problem, 150, return_mask=True)
    assert set(masks.sum(axis=1)) == set(range(5, 13))
    crowded = np.where(masks[..., None], problem.origin + (layouts - problem.origin) / 20, np.nan)
    jaxwake.repair(problem, crowded[:1], masks[:1])
    compilations.clear()
    for size in (3, 40, 150):
        assert np.array_equal(jaxwake.sample(problem, size, return_mask=True)[0], layouts[:size])
        repaired = jaxwake.repair(problem, crowded[:size], masks[:size])
    assert not compilations and np.isnan(repaired[~masks]).all()
    for one, other, mask in zip(layouts, repaired, masks, strict=True):
        assert_feasible(problem, np.stack([one[mask], other[mask]]))


@pytest.mark.slow
def test_unused_slots_take_no_room_under_jit_too():
    problem, mask = jaxwake.load("kusiak-b"), np.arange(30) % 6 == 0  # the site holds 16 at the very most
    layout = np.random.default_rng(0).normal(0, 100, (30, 2)).astype(np.float32)
    for repair in (jaxwake.repair, jax.jit(jaxwake.repair, static_argnums=0)):
        repaired = np.asarray(repair(problem, layout, mask))
        assert closest_pair(repaired[mask]) >= 308 and np.hypot(*repaired[mask].T).max() <= 500
        assert np.array_equal(repaired[~mask], layout[~mask])


@pytest.mark.slow
def test_masks_in_rows():
    problem = jaxwake.load("hornsrev1", count=(4, 7), rows=1, directions=12)
    layouts, masks = jaxwake.sample(problem, 8, return_mask=True)
    assert len(set(masks.sum(axis=1))) > 1 and not jaxwake.violation(problem, layouts, masks).any()
