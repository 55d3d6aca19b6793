"""A search reads far neighbours from a map. The exact model, which knows each of them, is the judge."""

from dataclasses import replace

import jax
import numpy as np
import pytest
from pytest import approx

import jaxwake
from jaxwake.assessment.power import energy_gwh
from jaxwake.engine import blocks
from jaxwake.engine.build import full_farm, surrogate_farm
from jaxwake.runtime.numerics import astype
from jaxwake.search.moves import fastest_moves
from jaxwake.search.neighbours import with_wake_map
from jaxwake_optimizers.design import Design
from tests.engine.test_against_pywake import ROSE, TYPES

SITE = [[0, 0], [2400, 0], [2400, 1600], [0, 1600]]
THEIRS = np.mgrid[:6, :8].reshape(2, -1).T @ [[-450, 30], [40, 420]] - [900, 600]
WITHIN = np.array([[1200.0, 800]])
WEST, EAST = (np.array([[x, 100], [x + 250, 750], [x, 1450], [x + 600, 400.0]]) for x in (30, 1750))


def load(**flags):
    fixed = [{"layout": THEIRS, "turbine": TYPES[1]}, {"layout": WITHIN}]
    keys = {"turbine": TYPES[0], "wind": ROSE.T, "boundary": SITE, "count": 4, "fixed": fixed, "shear": 0}
    return jaxwake.load(**keys | {"turbulence": 0.07, "directions": 72} | flags)


def loss_by(model, problem, layouts):
    """The GWh that the far neighbours take by a search's model: with an empty map, less with its own."""
    farm = astype(with_wake_map(problem, model(problem)), "float32")
    assert farm.fixed_count == 1  # the one within the site
    xy = np.float32(np.array(layouts) - problem.origin)
    energy = jax.jit(blocks.energy)
    nothing = jax.tree.map(np.zeros_like, farm.wake_map.deficit)
    without = farm.wake_map._replace(deficit=nothing, added=farm.wake_map.added and nothing)
    return np.array(energy(replace(farm, wake_map=without), xy) - energy(farm, xy))


@pytest.mark.parametrize(
    "wake", ["jensen", *(pytest.param(name, marks=pytest.mark.slow) for name in ("turbopark", "niayifar"))]
)
def test_the_map_takes_what_the_neighbours_do(wake):
    problem = load(wake=wake)
    near_only = load(wake=wake, fixed=WITHIN)
    exact = [energy_gwh(near_only, xy) - energy_gwh(problem, xy) for xy in (WEST, EAST)]
    assert exact[0] > 1.3 * exact[1] > 0
    assert loss_by(full_farm, problem, [WEST, EAST]) == approx(exact, rel=0.05)
    assert loss_by(surrogate_farm, problem, [WEST, EAST]) == approx(exact, rel=0.15)


@pytest.mark.parametrize(
    "directions", [12, pytest.param(72, marks=pytest.mark.slow)], ids=["dense", "windows"]
)
def test_a_move_reads_the_map_as_a_whole_layout_does(directions):
    problem = load(wake="jensen", directions=directions)
    farm = jax.device_put(astype(with_wake_map(problem, surrogate_farm(problem)), "float32"))
    before, after = (np.float32(xy - problem.origin) for xy in (WEST, np.vstack([EAST[:1], WEST[1:]])))

    @jax.jit
    def by_moves(farm):
        moves, index = fastest_moves(farm, 1 / farm.gwh_per_kw), np.int32(0)
        cache = moves.cached(Design(jax.numpy.asarray(before[None]), jax.numpy.ones((1, 4), bool)))
        x, y = jax.numpy.array([after[0], before[0]]).T[..., None]
        return moves.totals_at(moves.remove(cache, index), index, x, y, jax.numpy.ones((2, 1), bool))[:, 0]

    assert by_moves(farm) == approx(
        np.array(jax.jit(blocks.energy)(farm, np.array([after, before]))), rel=2e-5
    )


def test_a_few_neighbours_are_not_mapped():
    problem = load(wake="jensen", fixed=THEIRS[:20])
    farm = with_wake_map(problem, surrogate_farm(problem))
    assert farm.wake_map is None and farm.fixed_count == 20
