"""The starts of `auto` for large layouts."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.distance import cdist, pdist

from jaxwake_optimizers.design import Scoring
from jaxwake_optimizers.methods.auto import screening
from jaxwake_optimizers.methods.auto.lattices import GENES, lattice_layouts
from jaxwake_optimizers.methods.auto.operators import Operators, RoundSize
from jaxwake_optimizers.methods.auto.packed import DENSITY, Genes, Packer
from jaxwake_optimizers.methods.auto.raster import region_grid
from tests.optimizers.toy import charges

SLOTS, SPACING = 250, 0.72  # a triangular lattice has 223 cells in the square


def dense(squeeze=None, count_factor=None):
    task = charges(slots=SLOTS, spacing=SPACING)
    scoring = Scoring(np.ones(SLOTS + 1) if count_factor is None else count_factor, 0.0, 1)
    return replace(task, fewest=1, scoring=scoring, limits=replace(task.limits, squeeze=squeeze))


def random_genes(size, lowest_density=0.6):
    genes = np.random.default_rng(0).random((size, GENES))
    genes[:, DENSITY] = np.linspace(lowest_density, 1, size)
    return genes


@pytest.mark.parametrize("squeeze", [None, np.array([[0.6, 0.3], [-0.6, 1.2]])])
def test_they_need_no_repair_and_reach_the_densest_packing(squeeze):
    task = dense(squeeze)
    xy, mask, _ = lattice_layouts(task, region_grid(task), random_genes(60))
    matrix = np.eye(2) if squeeze is None else squeeze
    assert min(pdist(one[on] @ matrix.T).min() for one, on in zip(xy, mask, strict=True)) >= SPACING
    assert xy[mask].min() >= 0 and xy[mask].max() <= 10
    assert mask.sum(axis=1).max() >= 100 * np.linalg.det(matrix) / (SPACING**2 * 3**0.5 / 2)


def test_gaps_on_the_outline_are_filled():
    task, genes = dense(), random_genes(20)
    grid = region_grid(task)

    def widest_gap(clearance):
        genes[:, Genes._fields.index("clearance")] = clearance
        xy, mask, _ = lattice_layouts(task, grid, genes)
        return max(cdist(grid.outline, one[on]).min(axis=1).max() for one, on in zip(xy, mask, strict=True))

    assert widest_gap(0) < 1.1 * SPACING < widest_gap(1)


def test_a_count_just_past_a_step_in_cost_is_cut_back_to_it():
    counts = np.maximum(np.arange(SLOTS + 1), 1)
    stepped, plain = dense(count_factor=1 / (counts + 10 * (counts // 30))), dense()
    grid, genes = region_grid(plain), random_genes(60)
    fit, kept = (lattice_layouts(task, grid, genes).mask.sum(axis=1) for task in (plain, stepped))
    just_past = fit % 30 < 10
    assert just_past.any() and (kept[just_past] == fit[just_past] // 30 * 30 - 1).all()
    assert ((kept == fit) | (kept % 30 == 29)).all()


def test_a_node_yields_what_the_middle_of_a_patch_does():
    first, second = np.complex64([2 + 1j]), np.complex64([-1 + 2j])
    i, j = np.mgrid[-7:8, -7:8]
    others = (1 / (1 + 5 * (i**2 + j**2))).sum() - 1
    assert screening.node_yields(dense(), first, second) == pytest.approx([1 / (1 + others)], rel=1e-5)


def test_screening_finds_better_shapes_and_counts_each_as_an_evaluation():
    task, genes = dense(), random_genes(16, 0.1)
    grid = region_grid(task)

    def yields(genes):
        return np.asarray(
            screening.node_yields(task, *np.complex64(Packer(task, grid).vectors(Genes.of(genes))))
        )

    job = Operators(task, 1.0, np.random.default_rng(0))
    screened = screening.fresh(job, grid, genes, genes)
    genes[:, DENSITY] = screened[:, DENSITY]
    assert (yields(screened) >= yields(genes)).all() and yields(screened).sum() > yields(genes).sum()
    assert job.evaluations == 16 * 3 * 64
    frugal = Operators(task, 1.0, np.random.default_rng(0), RoundSize(most_evaluations=100))
    screening.fresh(frugal, grid, genes, genes)
    assert frugal.evaluations == 0
