"""The layouts that are still worth improving, and the jobs that add to them or improve them.

A layout made from another competes with its parent alone. If it competed with all, the offspring of
one early favourite would soon crowd out every other basin.
"""

from typing import NamedTuple

import numpy as np

from jaxwake_optimizers.methods.auto import fleets, packed, screening
from jaxwake_optimizers.methods.auto.lattices import GENES, is_packed, lattice_layouts, random_layouts
from jaxwake_optimizers.methods.auto.operators import Batch, Operators
from jaxwake_optimizers.methods.auto.raster import RegionGrid
from jaxwake_optimizers.operators.selection import joined

SIZE = 256
DESCENT_STEPS, HOP_STEPS = 40, 30
OUTLINE_SWEEPS, _OUTLINE_HEAT = 10, (0.02, 0.002)
_DENSITIES = 8  # leaders that new lattices take theirs from
_SAME = 1e-5  # scores that differ by less than this part belong to one basin


class Archive(NamedTuple):
    """Best first."""

    batch: Batch
    genes: np.ndarray  # [M, GENES]

    def take(self, index: np.ndarray | slice) -> "Archive":
        return Archive(self.batch.take(index), self.genes[index])


class Entries(NamedTuple):
    archive: Archive
    parents: np.ndarray  # indices into the archive; −1 for none


def newcomers(batch: Batch, random: np.random.Generator) -> Entries:
    return Entries(Archive(batch, random.random((len(batch.scores), GENES))), np.full(len(batch.scores), -1))


def updated(archive: Archive, entries: Entries) -> Archive:
    everyone = joined(archive, entries.archive)
    own = np.arange(len(everyone.genes))
    parents = np.concatenate([np.full(len(archive.genes), -1), entries.parents])
    order = np.argsort(-everyone.batch.scores, kind="stable")
    order = order[np.sort(np.unique(np.where(parents < 0, own, parents)[order], return_index=True)[1])]
    scores = everyone.batch.scores[order]
    distinct = np.append(
        True, scores[1:] < scores[:-1] - _SAME * np.abs(np.nan_to_num(scores[:-1], neginf=0))
    )
    return everyone.take(order[distinct & ((scores > -np.inf) | (own[: len(order)] == 0))][:SIZE])


def scattered(job: Operators, grid: RegionGrid) -> Entries:
    return newcomers(job.repair(random_layouts(job.task, grid, job.random, job.size)), job.random)


def lattices(
    job: Operators,
    grid: RegionGrid,
    parents: Archive | None,
    batches: int,
    descend: bool,
    known: Archive | None = None,
) -> Entries:
    """The best of some batches of structured starts: new ones, or variations on the parents' genes.

    New ones of a large layout take their densities from the best that are `known`.
    """
    size, random, batches = job.size, job.random, job.whole_calls(batches)
    genes, chosen = random.random((batches * size, GENES)), np.full(batches * size, -1)
    if parents is not None:
        chosen = np.tile(random.integers(len(parents.genes), size=size), batches)
        genes = _varied(job, grid, parents.genes[chosen], genes)
    elif known is not None and packed.suits(job.task, grid):
        genes = screening.fresh(job, grid, genes, known.genes[:_DENSITIES])
    batch = job.repair(lattice_layouts(job.task, grid, genes))
    best = np.argsort(-batch.scores)[:size]
    if parents is not None:  # the best variation on each parent
        best = batch.scores.reshape(batches, size).argmax(axis=0) * size + np.arange(size)
    batch = batch.take(best)
    if descend:
        batch = job.repair(job.descend(batch.layouts, 0.07, 0.002, DESCENT_STEPS))
    return Entries(Archive(batch, genes[best]), chosen[best])


def _varied(job: Operators, grid: RegionGrid, genes: np.ndarray, others: np.ndarray) -> np.ndarray:
    """The genes, each changed a little or replaced by one of the others."""
    random, are_packed = job.random, is_packed(job.task, grid, genes)
    varied = genes + random.normal(size=genes.shape) * 10 ** random.uniform(-2.3, -0.8, (len(genes), 1))
    varied = np.where(random.random(genes.shape) < 0.1, others, np.abs(1 - np.abs(1 - varied)) % 1)
    if are_packed.any():
        varied[are_packed] = screening.varied(genes[are_packed], random)
    return varied


def hops(job: Operators, parents: Archive) -> Entries:
    """Move one or two points of each layout far away, and descend again."""
    chosen = job.random.integers(len(parents.genes), size=job.size)
    layouts = parents.batch.take(chosen).layouts
    for _ in range(job.random.integers(1, 3)):
        layouts = job.relocate(layouts)
    batch = job.repair(job.descend(layouts, 0.05, 0.001, HOP_STEPS))
    return Entries(Archive(batch, parents.genes[chosen]), chosen)


def to_outline(job: Operators, grid: RegionGrid, parents: Archive, spread: float) -> Entries:
    """Force one point of each layout onto the outline, where the others make room, and anneal briefly."""
    size, random = job.size, job.random
    chosen = random.integers(len(parents.genes), size=size)
    layouts = parents.batch.take(chosen).layouts
    slot = (random.random(layouts.mask.shape) * layouts.mask).argmax(axis=1)
    layouts.xy[np.arange(size), slot] = random.choice(grid.outline, size)
    first, last = (spread * temperature for temperature in _OUTLINE_HEAT)
    settled = job.anneal(job.repair(layouts), first, last, OUTLINE_SWEEPS * job.task.slots)
    return Entries(Archive(job.repair(settled), parents.genes[chosen]), chosen)


def exchanges(job: Operators, grid: RegionGrid, parents: Archive, spread: float) -> Entries:
    """Give each layout another fleet, and anneal briefly. A surrogate may spoil it, so both are entered."""
    chosen = job.random.integers(len(parents.genes), size=job.size)
    anywhere = random_layouts(job.task, grid, job.random, job.size).xy
    changed = job.repair(fleets.exchanged(job.task, parents.batch.take(chosen).layouts, anywhere, job.random))
    first, last = (spread * temperature for temperature in _OUTLINE_HEAT)
    settled = job.repair(job.anneal(changed, first, last, OUTLINE_SWEEPS * job.task.slots))
    return joined(*(Entries(Archive(batch, parents.genes[chosen]), chosen) for batch in (changed, settled)))


def polished(job: Operators, parents: Archive, steps: int) -> Entries:
    """Descend all the way to the local optimum, with first steps of several lengths."""
    chosen = job.random.integers(len(parents.genes), size=job.size)
    first = 10 ** job.random.uniform(-3, -1.7, len(chosen))
    batch = job.repair(job.descend(parents.batch.take(chosen).layouts, first, 5e-5, steps))
    return Entries(Archive(batch, parents.genes[chosen]), chosen)
