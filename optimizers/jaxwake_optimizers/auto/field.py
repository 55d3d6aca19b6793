"""The layouts that are still in the race, and the jobs that add to them or improve them.

A layout made from another competes with its parent alone. If it competed with all, the offspring of
one early favourite would soon crowd out every other basin.
"""

from typing import NamedTuple

import numpy as np

from jaxwake_optimizers.auto.lattices import GENES, Survey, lattice_layouts, random_layouts
from jaxwake_optimizers.auto.workshop import Batch, Workshop, joined

SIZE = 256
DESCENT_STEPS, HOP_STEPS = 40, 30
KICK_SWEEPS, _KICK_HEAT = 10, (0.02, 0.002)
_SAME = 1e-5  # scores that differ by less than this part belong to one basin


class Field(NamedTuple):
    """Best first."""

    batch: Batch
    genes: np.ndarray  # [M, GENES]

    def take(self, index: np.ndarray | slice) -> "Field":
        return Field(self.batch.take(index), self.genes[index])


class Entries(NamedTuple):
    field: Field
    parents: np.ndarray  # indices into the field; −1 for none


def newcomers(batch: Batch, random: np.random.Generator) -> Entries:
    return Entries(Field(batch, random.random((len(batch.xy), GENES))), np.full(len(batch.xy), -1))


def updated(field: Field, entries: Entries) -> Field:
    everyone = joined(field, entries.field)
    own = np.arange(len(everyone.genes))
    parents = np.concatenate([np.full(len(field.genes), -1), entries.parents])
    order = np.argsort(-everyone.batch.scores, kind="stable")
    order = order[np.sort(np.unique(np.where(parents < 0, own, parents)[order], return_index=True)[1])]
    scores = everyone.batch.scores[order]
    distinct = np.append(
        True, scores[1:] < scores[:-1] - _SAME * np.abs(np.nan_to_num(scores[:-1], neginf=0))
    )
    return everyone.take(order[distinct & ((scores > -np.inf) | (own[: len(order)] == 0))][:SIZE])


def scattered(shop: Workshop, land: Survey) -> Entries:
    return newcomers(shop.mend(random_layouts(shop.task, land, shop.random, shop.task.lanes)), shop.random)


def lattices(shop: Workshop, land: Survey, parents: Field | None, batches: int, descend: bool) -> Entries:
    """The best of some batches of structured starts: new ones, or variations on the parents' genes."""
    lanes, random = shop.task.lanes, shop.random
    genes, chosen = random.random((batches * lanes, GENES)), np.full(batches * lanes, -1)
    if parents is not None:
        chosen = np.tile(random.integers(len(parents.genes), size=lanes), batches)
        varied = parents.genes[chosen] + random.normal(size=genes.shape) * 10 ** random.uniform(
            -2.3, -0.8, (len(genes), 1)
        )
        genes = np.where(random.random(genes.shape) < 0.1, genes, np.abs(1 - np.abs(1 - varied)) % 1)
    laid = lattice_layouts(shop.task, land, genes)
    batch = joined(*(shop.mend(laid.take(slice(at, at + lanes))) for at in range(0, len(genes), lanes)))
    best = np.argsort(-batch.scores)[:lanes]
    if parents is not None:  # the best variation on each parent
        best = batch.scores.reshape(batches, lanes).argmax(axis=0) * lanes + np.arange(lanes)
    batch = batch.take(best)
    if descend:
        batch = shop.mend(shop.descend(batch.layouts, 0.07, 0.002, DESCENT_STEPS))
    return Entries(Field(batch, genes[best]), chosen[best])


def hops(shop: Workshop, parents: Field) -> Entries:
    """Move one or two points of each layout far away, and descend again."""
    chosen = shop.random.integers(len(parents.genes), size=shop.task.lanes)
    layouts = parents.batch.take(chosen).layouts
    for _ in range(shop.random.integers(1, 3)):
        layouts = shop.uproot(layouts)
    return Entries(
        Field(shop.mend(shop.descend(layouts, 0.05, 0.001, HOP_STEPS)), parents.genes[chosen]), chosen
    )


def kicks(shop: Workshop, land: Survey, parents: Field, roughness: float) -> Entries:
    """Force one point of each layout onto the outline, where the others must make room, and settle."""
    lanes, random = shop.task.lanes, shop.random
    chosen = random.integers(len(parents.genes), size=lanes)
    layouts = parents.batch.take(chosen).layouts
    slot = (random.random(layouts.mask.shape) * layouts.mask).argmax(axis=1)
    layouts.xy[np.arange(lanes), slot] = random.choice(land.outline, lanes)
    first, last = (roughness * heat for heat in _KICK_HEAT)
    settled = shop.anneal(shop.mend(layouts), first, last, KICK_SWEEPS * shop.task.slots)
    return Entries(Field(shop.mend(settled), parents.genes[chosen]), chosen)


def polished(shop: Workshop, parents: Field, steps: int) -> Entries:
    """Descend to the very bottom, with first steps of several lengths."""
    chosen = shop.random.integers(len(parents.genes), size=shop.task.lanes)
    first = 10 ** shop.random.uniform(-3, -1.7, len(chosen))
    batch = shop.mend(shop.descend(parents.batch.take(chosen).layouts, first, 5e-5, steps))
    return Entries(Field(batch, parents.genes[chosen]), chosen)
