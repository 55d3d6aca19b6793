"""The operators of each method against their definitions."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

from jaxwake_optimizers.design import Design
from jaxwake_optimizers.method import Progress
from jaxwake_optimizers.methods.aco import Aco
from jaxwake_optimizers.methods.binary_ga import BinaryGa, Members
from jaxwake_optimizers.methods.ga import Ga
from jaxwake_optimizers.methods.grid_ga import GridGa
from jaxwake_optimizers.methods.milp_model import cliques
from jaxwake_optimizers.methods.pf import Pf
from jaxwake_optimizers.operators import keys
from jaxwake_optimizers.operators.relocation import Trials, try_positions
from jaxwake_optimizers.operators.selection import keep_count, tournament
from jaxwake_optimizers.run import driver
from tests.optimizers.toy import charges, quickly_compiled

KEY = keys.key(0)
CORNERS = Design(jnp.array([[(0.0, 0), (10, 0), (0, 10), (10, 10), (3, 0)]]), jnp.ones((1, 5), bool))


def filled(size, value):
    return Design(jnp.full((size, 5, 2), value), jnp.ones((size, 5), bool))


def test_ants_are_shared_out_by_loss():
    assert Aco(ants=112).share_out(jnp.array([0.02, 0, 0.05, 0.03])).tolist() == [23, 3, 53, 33]
    assert Aco(ants=5).share_out(jnp.array([0.5, 0.1])).tolist() == [3, 3]


@pytest.mark.slow
def test_trials_are_uniform_over_the_feasible_positions():
    task = charges()
    found = jax.jit(
        lambda: try_positions(task, KEY, task.model.exact_moves.cached(CORNERS), 4, jnp.int32(5000))
    )()
    places = np.random.default_rng(0).uniform(0, 10, (50_000, 2))
    places = places[np.linalg.norm(places[:, None] - np.array(CORNERS.xy[0, :4]), axis=-1).min(axis=1) >= 3]
    layouts = Design(
        jnp.tile(CORNERS.xy, (len(places), 1, 1)).at[:, 4].set(places), jnp.ones((len(places), 5), bool)
    )
    losses = np.array(task.model.exact_moves.cached(layouts).losses.T)
    assert found.tried == 5000
    assert found.own_loss / 5000 == pytest.approx(losses[:, 4].mean(), rel=0.02)
    assert found.mean_loss / 5000 == pytest.approx(losses.mean(), rel=0.02)
    assert (found.x, found.y) == pytest.approx((5, 5), abs=0.3)


def test_particle_counts_and_weights():
    weights = jnp.array([1, 0.1, 0.001])
    assert Pf().particles_for(weights).tolist() == [251, 26, 1]
    trials = Trials(
        None, None, None, jnp.array([10, 4, 1]), jnp.array([2, 0.4, 0]), jnp.array([1, 0.2, 0.04])
    )
    expected = (
        0.375 * np.array(weights) + 0.375 * np.array([0.2, 0.1, 0]) + 0.25 * np.array([0.1, 0.05, 0.04])
    )
    assert Pf().reweighted(weights, trials) == pytest.approx(expected)


def test_pf_makes_one_move_an_iteration():
    step = quickly_compiled(Pf.step)(
        Pf(), charges(), (CORNERS, jnp.ones(5)), KEY, Progress(0, 0, 0, 0, False)
    )
    assert (step.layouts.xy != CORNERS.xy).any(axis=-1).tolist() == [[False] * 4 + [True]]
    assert step.evaluations == pytest.approx(5 * 251, rel=0.05)


def test_a_binary_tournament():
    winners = tournament(KEY, jnp.array([3.0, 1, 2, 4]), 40_000)
    assert np.bincount(winners) / 40_000 == pytest.approx(np.array([5, 1, 3, 7]) / 16, abs=0.01)


def test_simulated_binary_crossover():
    children = np.array(
        Ga(crossover=0.8, crossover_index=2.0).cross(KEY, filled(4000, 1.0), filled(4000, 3.0)).xy
    )
    np.testing.assert_allclose(children[:4000] + children[4000:], 4, atol=1e-4)
    spread = np.abs(children[:4000] - 2).ravel()
    assert (spread != 1).mean() == pytest.approx(0.4, abs=0.02)
    assert (
        stats.kstest(spread[spread != 1], lambda b: np.where(b <= 1, b**3 / 2, 1 - b**-3 / 2)).pvalue > 1e-3
    )


def test_polynomial_mutation():
    shift = (
        np.array(Ga(mutations=2.0, mutation_index=4.0).mutate(charges(), KEY, filled(4000, 0.0)).xy).ravel()
        / 10
    )
    assert (shift != 0).mean() == pytest.approx(0.2, abs=0.01)
    assert (
        stats.kstest(
            shift[shift != 0], lambda d: np.where(d < 0, (1 + d) ** 5 / 2, 1 - (1 - d) ** 5 / 2)
        ).pvalue
        > 1e-3
    )


def test_counts_are_brought_into_range_by_the_fewest_changes():
    bits = jnp.arange(10) < jnp.array([[1], [4], [9]])
    kept = keep_count(KEY, bits, 3, 6)
    assert kept.sum(axis=1).tolist() == [3, 4, 6]
    assert (kept != bits).sum(axis=1).tolist() == [2, 0, 3]


def test_uniform_crossover_and_bit_flips():
    zeros, ones = jnp.zeros((2000, 50), bool), jnp.ones((2000, 50), bool)
    first, second = np.split(np.array(BinaryGa(mutation=0.0).breed(KEY, zeros, ones)), 2)
    assert (first != second).all()
    assert first.any(axis=1).mean() == pytest.approx(0.8, abs=0.03)
    assert first[first.any(axis=1)].mean() == pytest.approx(0.5, abs=0.01)
    assert BinaryGa().breed(KEY, zeros, zeros).mean() == pytest.approx(0.01, abs=0.001)


@pytest.mark.parametrize(
    ("better", "worse", "mega", "ega"),  # as value, crowding, shortfall
    [
        ((0.5, 0, 0), (0.4, 0, 0), "first", "first"),
        ((0.1, 0, 0), (0.9, 0.1, 0), "first", "second"),
        ((0.1, 0, 0), (0.9, 0, 0.1), "first", "second"),
        ((0.1, 0.1, 0), (0.9, 0.2, 0), "first", "second"),
        ((0.5, 0, 0.1), (0.5, 0, 0.2), "first", "first"),
        ((0.5, 0, 0.1), (0.5, 0.3, 0), "lot", "first"),
    ],
)
def test_constraints_in_tournaments(better, worse, mega, ega):
    one, other = (Members(None, *jnp.array(values)) for values in (better, worse))
    outcomes = {(True, False): "first", (False, True): "second", (True, True): "lot"}
    for name, expected in (("mega", mega), ("ega", ega)):
        method = BinaryGa(constraints=name)
        assert outcomes[bool(method.beats(one, other)), bool(method.beats(other, one))] == expected


def test_mega_spends_no_evaluation_on_crowded_members():
    task = charges()
    bits = jnp.array([np.isin(np.arange(25), chosen) for chosen in ([0, 4, 12, 20, 24], [0, 1, 12, 20, 24])])
    for name, evaluations in (("mega", 1), ("ega", 2)):
        population, spent = quickly_compiled(BinaryGa.assess)(
            BinaryGa(constraints=name), task, task.limits.sites, bits
        )
        assert (spent, population.crowding.tolist()) == (evaluations, pytest.approx([0, 1 / 5]))


def test_grid_crossover_takes_whole_rows_or_whole_columns():
    children = np.array(
        GridGa(crossover=1.0).cross(KEY, jnp.zeros((2000, 6, 8), bool), jnp.ones((2000, 6, 8), bool))
    )
    rows, columns = ((children.any(axis) == children.all(axis)).all(axis=1) for axis in (2, 1))
    assert (rows | columns).all()
    assert (rows.mean(), children.mean()) == pytest.approx((0.5, 0.5), abs=0.04)


def test_grid_mutation_swaps_two_rows_or_two_columns():
    mutated = np.array(
        GridGa(mutation=0.05).mutate(KEY, jnp.tile(jnp.arange(24).reshape(4, 6), (3000, 1, 1)))
    )
    rows, columns = mutated[:, :, :1] // 6, mutated[:, :1] % 6
    assert (mutated == 6 * rows + columns).all()
    for order, lines in ((rows[..., 0], 4), (columns[:, 0], 6)):
        moved = (order != np.arange(lines)).sum(axis=1)
        assert set(moved) == {0, 2}
        assert (moved == 2).mean() == pytest.approx((1 - 0.95**lines) * (1 - 1 / lines), abs=0.025)


def test_grid_selection_weights():
    scores = jnp.array([9.0, 4, 3])
    assert GridGa().weights(scores).tolist() == [3, 2, 1]
    assert GridGa(selection="roulette").weights(scores).tolist() == [9, 4, 3]


@pytest.mark.slow
def test_grid_ga_stops_after_generations_without_gain(monkeypatch):
    monkeypatch.setattr(driver, "CHUNK_SECONDS", 0)  # so that every generation is reported
    best = []
    outcome = driver.run(charges(), GridGa(patience=7), 0, 100, report=lambda _, score: best.append(score))
    best = [outcome.history[0, 1], *best[-outcome.iterations :]]
    assert outcome.stopped_by == "converged"
    assert best[-9] < best[-8] == pytest.approx(best[-1], rel=1e-5)


def test_cliques_cover_every_conflict_and_no_other_pair():
    points = np.random.default_rng(0).uniform(0, 10, (60, 2))
    near = np.linalg.norm(points[:, None] - points, axis=-1) < 2
    covered = np.zeros_like(near)
    for clique in cliques(near & ~np.eye(60, dtype=bool)):
        covered[np.ix_(clique, clique)] = True
    assert (covered == near).all()
