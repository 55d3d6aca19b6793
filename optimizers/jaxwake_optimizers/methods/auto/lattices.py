"""Structured starts: points evenly along the outline, around a turned, stretched and sheared lattice.

A start is made from `GENES` numbers between 0 and 1, so that good ones can be bred from. This runs
on the host, where it needs no compiling.
"""

from dataclasses import replace

import numpy as np

from jaxwake_optimizers.design import Design
from jaxwake_optimizers.methods.auto import fleets, packed
from jaxwake_optimizers.methods.auto.raster import RegionGrid
from jaxwake_optimizers.operators.selection import joined
from jaxwake_optimizers.task import Task

GENES = 10
_FEWEST_INSIDE = 256  # nodes of the raster, below which the region is hardly more than its outline
_LAID_AT_ONCE = 2**18  # nodes of lattices


def random_layouts(task: Task, grid: RegionGrid, random: np.random.Generator, size: int) -> Design:
    """Points about anywhere in the region, not yet apart."""
    nodes, shape = np.argwhere(grid.depth >= 0), (size, task.slots)
    if len(nodes) < _FEWEST_INSIDE:
        xy = random.choice(grid.outline, shape)
    else:
        xy = grid.low + (random.choice(nodes, shape) + random.uniform(-0.5, 0.5, (*shape, 2))) * grid.cell
    if task.limits.options is not None:
        return fleets.fresh(task, xy.astype(np.float32), random)
    count = random.integers(task.fewest, task.slots + 1, (size, 1))
    return Design(np.float32(xy), np.arange(task.slots) < count)


def lattice_layouts(task: Task, grid: RegionGrid, genes: np.ndarray) -> Design:
    """The layouts of genes [M, GENES], not yet repaired."""
    if (are_packed := is_packed(task, grid, genes)).any():
        packer = packed.Packer(task, grid)
        each = (
            _packed(task, grid, packer, one) if own else _laid(task, grid, one[None])
            for one, own in zip(genes, are_packed, strict=True)
        )
        return joined(*each)
    at_once = max(1, int(_LAID_AT_ONCE / (10 * _most_reach(task) ** 2)))
    parts = [_laid(task, grid, genes[first : first + at_once]) for first in range(0, len(genes), at_once)]
    return joined(*parts)


def _packed(task: Task, grid: RegionGrid, packer: packed.Packer, genes: np.ndarray) -> Design:
    """Where there are options, the first gene that a packed lattice does not use picks one of them."""
    own = packed.Genes.of(genes)
    if (options := task.limits.options) is None:
        return packer.layout(own)
    option, _ = fleets.of_one_option(task, genes[len(own)])
    layout = packed.Packer(replace(task, spacing=np.asarray(options.spacing)[option]), grid).layout(own)
    return layout._replace(choice=np.full(layout.mask.shape, option))


def is_packed(task: Task, grid: RegionGrid, genes: np.ndarray) -> np.ndarray:
    """[M]: which genes are those of `packed.py`. Where those suit, half are; in a crowded layout, all."""
    return (genes[:, -1] < 0.5) & packed.suits(task, grid) | packed.is_crowded(task, grid, task.slots)


def _most_reach(task: Task) -> float:
    """In steps from a lattice's middle. A thin site gets longer steps, so that work follows the points."""
    return 2.5 * task.slots**0.5 + 2


def _laid(task: Task, grid: RegionGrid, genes: np.ndarray) -> Design:
    how_many, share, phase, turn, stretch, shear, size, *offset, plain = genes.T[..., None]
    count = np.minimum(task.fewest + (how_many * (task.slots - task.fewest + 1)).astype(int), task.slots)
    choice, spacing = None, np.asarray(task.spacing, float)
    if (options := task.limits.options) is not None:
        option, count = fleets.of_one_option(task, how_many)
        choice, spacing = np.repeat(option, task.slots, axis=1), np.asarray(options.spacing, float)[option]
    # At an even spread, this part of the points would stand on the outline. Good layouts have more, and
    # the larger they are, the more.
    most_extra = 1.1 * max(task.slots / 100, 1) ** 0.5
    pitch = grid.pitch(count, 0.5)
    room = np.floor(grid.perimeter / (1.05 * spacing + 1e-9))
    on_outline = np.minimum(
        np.round(grid.perimeter / pitch * (0.8 + most_extra * share)), np.minimum(count, room)
    )
    on_outline = np.where(plain < 0.5, 0, on_outline).astype(int)

    # The lattice fills what is left: the region less a rim, or with one if nothing is on the outline.
    rim = np.where(on_outline > 0, -0.3, 0.5)
    step = grid.pitch(np.maximum(count - on_outline, 1), rim) * (0.9 + 0.25 * size)
    extent = grid.extent
    step = np.maximum(step, np.hypot(*extent) / 2 / _most_reach(task))
    first = step * 2.5**-stretch * np.exp(1j * np.pi * turn)
    second = first * (shear - 0.5 + 1j * 2.5 ** (2 * stretch))
    reach = np.hypot(*extent) / 2 / step.min()
    rows, columns = (np.arange(-n, n + 1) for n in np.ceil([2.5 * reach + 1, reach + 1]))
    i, j = (axis.ravel() for axis in np.meshgrid(rows, columns))
    nodes = (i + offset[0]) * first + (j + offset[1]) * second
    nearest = np.argsort(np.abs(nodes), axis=1)[:, : max(task.slots, int(np.pi * (reach + 1) ** 2))]
    nodes = np.take_along_axis(nodes, nearest, axis=1)
    xy = np.stack([nodes.real, nodes.imag], axis=-1) + grid.low + extent / 2
    deepest = np.argsort(-grid.depth_at(xy), axis=1)

    slot = np.arange(task.slots)
    inner = np.take_along_axis(
        xy,
        np.take_along_axis(deepest, np.clip(slot - on_outline, 0, xy.shape[1] - 1), axis=1)[..., None],
        axis=1,
    )
    along = ((slot + phase) / np.maximum(on_outline, 1) * len(grid.outline)).astype(int)
    outer = grid.outline[along % len(grid.outline)]
    return Design(np.float32(np.where((slot < on_outline)[..., None], outer, inner)), slot < count, choice)
