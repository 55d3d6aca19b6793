"""Choosing the genes of packed lattices before any of them is laid out.

All nodes deep inside a lattice yield the same, and mostly their nearest neighbours decide how much. So one
node tells a good shape from a bad one, at a small part of the cost of a large layout.
"""

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxwake_optimizers.methods.auto.operators import Operators
from jaxwake_optimizers.methods.auto.packed import DENSITY, PLACING, SHAPE, Genes, Packer
from jaxwake_optimizers.methods.auto.raster import RegionGrid
from jaxwake_optimizers.task import Task

_RINGS = 7  # of neighbours around the node
_SHAPES = 64  # tried at once for each lattice
_CHANGES = 1.0, 0.03, 0.008  # the first tries are anywhere, and the later ones near the best
_NEAR_LEADERS, _DENSITY_CHANGE = 0.85, 0.08


def fresh(job: Operators, grid: RegionGrid, genes: np.ndarray, leaders: np.ndarray) -> np.ndarray:
    """Random genes, changed so that most have about the density of a leader, and all a good shape."""
    random, genes = job.random, genes.copy()
    near = random.choice(leaders[:, DENSITY], len(genes)) + random.normal(0, _DENSITY_CHANGE, len(genes))
    genes[:, DENSITY] = np.where(random.random(len(genes)) < _NEAR_LEADERS, _folded(near), genes[:, DENSITY])
    # Where layouts are scored one by one, the model has so many cases that a node costs nearly as much.
    cost = len(_CHANGES) * _SHAPES * len(genes)
    if job.scored_together == 1 or cost > min(
        job.round.most_evaluations, job.allowance / 2 - job.evaluations
    ):
        return genes
    packer = Packer(job.task, grid)
    for change in _CHANGES:
        tries = np.repeat(genes[:, None], _SHAPES, axis=1)
        tries[:, 1:, SHAPE] = _folded(random.normal(tries[:, 1:, SHAPE], change))
        first, second = packer.vectors(Genes.of(tries.reshape(-1, genes.shape[1])))
        yields = job.task.runtime.compiled(node_yields)(job.task, np.complex64(first), np.complex64(second))
        genes = tries[np.arange(len(genes)), np.reshape(yields, (-1, _SHAPES)).argmax(axis=1)]
    job.evaluations += cost
    return genes


def varied(genes: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """The genes with some changed. Far from the middle, a slight change of shape moves a node a long way."""
    change = random.normal(size=genes.shape) * 10 ** random.uniform(-3.2, -1.3, (len(genes), 1))
    change[:, PLACING] = random.normal(size=change[:, PLACING].shape) * 10 ** random.uniform(
        -2, 0, (len(genes), 1)
    )
    return _folded(genes + change * (random.random(genes.shape) < 0.6))


def node_yields(task: Task, first: Array, second: Array) -> Array:
    """[M]: the yield of a node inside each of the lattices with these steps, which are complex numbers."""
    i, j = np.mgrid[-_RINGS : _RINGS + 1, -_RINGS : _RINGS + 1].reshape(2, -1, 1)
    i, j = (np.delete(index, len(index) // 2, axis=0) for index in (i, j))
    offsets = (i - jnp.round(j * (second / first).real)) * first + j * second
    return task.model.yield_amid(*task.runtime.unfused((offsets.real, offsets.imag)))


def _folded(genes: np.ndarray) -> np.ndarray:
    """Reflected into the range from 0 to 1."""
    return np.abs((genes + 1) % 2 - 1)
