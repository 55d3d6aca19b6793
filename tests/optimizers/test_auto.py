"""The parts of `auto`."""

import tracemalloc

import numpy as np
import pytest

from jaxwake_optimizers.design import Design
from jaxwake_optimizers.methods.auto import Auto
from jaxwake_optimizers.methods.auto.archive import Archive, Entries, updated
from jaxwake_optimizers.methods.auto.lattices import GENES, lattice_layouts
from jaxwake_optimizers.methods.auto.operators import Batch, Operators
from jaxwake_optimizers.methods.auto.raster import region_grid
from jaxwake_optimizers.operators.descent import repaired_and_scored
from jaxwake_optimizers.run import driver
from tests.optimizers.toy import charges


def archive(*scores):
    count = len(scores)
    return Archive(
        Batch(
            Design(np.zeros((count, 5, 2)), np.ones((count, 5), bool)), np.array(scores), np.isfinite(scores)
        ),
        np.zeros((count, GENES)),
    )


def test_a_child_competes_with_its_parent_alone():
    entries = Entries(archive(9.5, 9.4, 6.0, 7.5, 7.0, -np.inf), np.array([0, 0, 1, -1, -1, -1]))
    assert updated(archive(9.0, 8.0, 7.0), entries).batch.scores.tolist() == [9.5, 8.0, 7.5, 7.0]


def test_structured_starts_are_spread_far_better_than_random_points():
    task = charges(slots=30, spacing=0.1)
    grid = region_grid(task)
    assert grid.depth_at(np.array([(5.0, 5), (1, 4), (12, 5)])) == pytest.approx([5, 1, -2], abs=0.06)
    xy, mask, _ = lattice_layouts(task, grid, np.random.default_rng(0).random((200, GENES)))
    assert mask.all()
    assert np.abs(xy - 5).max() < 5 + 1.5 * (100 / 30) ** 0.5  # repair takes them the rest of the way
    apart = np.linalg.norm(xy[:, :, None] - xy[:, None], axis=-1) + 99 * np.eye(30)
    assert np.median(apart.min(axis=(1, 2))) > 0.6  # 0.22 for random points


def test_lattices_on_a_thin_site_take_memory_by_the_points_and_not_by_its_bounds():
    task = charges(slots=8, spacing=0.1)
    hairline = region_grid(task)._replace(area=1e-4, perimeter=0.1)
    tracemalloc.start()
    xy = lattice_layouts(task, hairline, np.random.default_rng(0).random((300, GENES))).xy
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert xy.shape == (300, 8, 2) and peak < 40e6


def test_uprooting_moves_exactly_one_point():
    corners = np.array([(0, 0), (10, 0), (0, 10), (10, 10), (5, 5)], np.float32)
    layouts = Design(np.tile(corners, (16, 1, 1)), np.ones((16, 5), bool))
    moved = Operators(charges(), 4.0, np.random.default_rng(0)).relocate(layouts)
    assert (moved.xy != corners).any(axis=-1).sum(axis=1).tolist() == [1] * 16


@pytest.mark.slow
@pytest.mark.parametrize("budget", [10, 333, 3000, 20_000])
def test_a_run_spends_its_evaluations_and_no_more(budget, monkeypatch):
    """They are counted here from the calls of the compiled programs. Copies fill a last batch."""
    task, counted, run = charges(), [], Operators._run

    def counting(job, function, first, *rest):
        if function is repaired_and_scored:
            counted.append(len(np.unique(first.xy, axis=0)) * first.mask.any())
        else:
            counted.append(job.size * rest[-1] * (task.model.tries if isinstance(first, Batch) else 1))
        return run(job, function, first, *rest)

    monkeypatch.setattr(Operators, "_run", counting)
    outcome = driver.run(task, Auto(), evaluations=budget)
    assert budget <= outcome.evaluations <= budget + 1 and len(outcome.finalists.xy)
    assert 0.8 * budget <= sum(counted) <= outcome.evaluations
