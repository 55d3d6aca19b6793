"""What a method sees of a problem: points to place in a region, and a score to raise."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Generic, Protocol, Self, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxwake_optimizers.design import Design, Score, Scoring
from jaxwake_optimizers.feasibility import choices, repairs, spacing
from jaxwake_optimizers.feasibility.chosen import with_chosen
from jaxwake_optimizers.feasibility.constraints import Breaches, satisfy
from jaxwake_optimizers.moves import ExactMoves, Moves
from jaxwake_optimizers.options import CAPACITY
from jaxwake_optimizers.space import SiteRegion, Space

_SAMPLED_TOGETHER, _SAMPLED_BLOCK = 512, 128


class Model(Protocol):
    """What the points yield. It is a pytree, and checks neither region nor spacing."""

    def total(self, layouts: Design[Array]) -> Score:
        """[M]: the points' yield, in which one on its own gives about 1; and the breach of constraints."""

    def smooth_total(self, layouts: Design[Array], softness: Array) -> tuple[Array, Array]:
        """The yield and its gradient [M, N, 2], with steps blurred by a softness from 0 to about 1."""

    def pair_losses(self, xy: Array) -> tuple[Array, Array]:
        """The yield [C] of a point alone at each place, and what one takes from another [C, C, K].

        The K parts of a loss are cases, in each of which mostly the worst neighbour matters.
        """

    def yield_amid(self, x: Array, y: Array) -> Array:
        """[M]: the yield of one point amid others at the offsets x, y [K, M], whatever the objective."""

    def sampled(self, key: Array) -> Self:
        """A cheaper random model whose gradient is this one's on average."""

    @property
    def moves(self) -> Moves: ...

    @property
    def exact_moves(self) -> ExactMoves: ...

    @property
    def breaches(self) -> Breaches | None:
        """The constraints that depend on positions alone, which repair can therefore mend."""

    @property
    def additive(self) -> bool:
        """Whether the total is the points' own yields, less what they take from each other."""

    @property
    def smooth(self) -> bool:
        """Whether the total has a gradient that reaches far enough to be worth following unblurred."""


M = TypeVar("M", bound=Model, covariant=True)


@jax.tree_util.register_dataclass
@dataclass(frozen=True, eq=False)
class Task(Space, Generic[M]):
    """A problem as a method sees it: points to place in a region, and a score to raise.

    Public: `slots`, `fewest`, `spacing`, `region.bounds`, `region.sample`, `sample`, `repair` and
    `feasible_score`.
    """

    model: M
    scoring: Scoring

    def sample(self, key: Array, size: int) -> Design[Array]:
        """Random layouts of random counts, repaired."""
        if size > _SAMPLED_TOGETHER and not self.runtime.wide:  # more would not fit in the CPU's cache
            each = jax.random.split(key, -(-size // _SAMPLED_BLOCK))
            blocks = jax.lax.map(lambda key: self.sample(key, _SAMPLED_BLOCK), each)
            return jax.tree.map(lambda array: array.reshape(-1, *array.shape[2:])[:size], blocks)
        draw, how_many, repair = jax.random.split(key, 3)
        count = jax.random.randint(how_many, (size, 1), self.fewest, self.slots + 1)
        xy = jnp.stack(spacing.scatter(self, draw, size)).T
        options = self.limits.options
        choice = (
            None
            if options is None
            else options.sample(jax.random.fold_in(draw, self.slots), size, self.slots)
        )
        return self.repair(repair, Design(xy, jnp.arange(self.slots) < count, choice))

    def repair(self, key: Array, layouts: Design[Array], freely: bool = False) -> Design[Array]:
        """Feasible layouts near the given ones, where it finds any. Spare points may be left out.

        With `freely`, a large population is repaired faster but its points may move further.
        """
        if (breaches := self.model.breaches) is None:
            return _spaced(self, key, layouts, freely)
        return satisfy(self, key, layouts, breaches, partial(_spaced, self))

    def fits(self, layouts: Design[Array]) -> Array:
        """[M]: whether a layout keeps the region, the spacing, the budgets and the capacity."""
        (x, y), options = layouts.xy.T, self.limits.options
        breach = spacing.violation(with_chosen(self, layouts.chosen), x, y, layouts.mask.T)
        fits = breach <= self.limits.tolerance
        if options is None:
            return fits
        assert layouts.choice is not None
        return fits & (options.taken(layouts.choice, layouts.mask, 1) <= CAPACITY)

    def score(self, layouts: Design[Array]) -> Score:
        """[M]. A layout that does not fit, or that scores NaN, has an infinite shortfall."""
        total = self.model.total(layouts)
        value, shortfall = self.scoring.of(total.value, layouts.mask.sum(axis=1))
        score = Score(value, jnp.where(shortfall == 0, total.shortfall, shortfall))
        usable = self.fits(layouts) & ~jnp.isnan(score.rank)
        return Score(value, jnp.where(usable, score.shortfall, jnp.inf))

    def feasible_score(self, layouts: Design[Array]) -> Array:
        """[M]. Higher is better: below 0 if a constraint is broken, and −∞ if a layout does not fit."""
        return self.score(layouts).rank


def _spaced(space: Space, key: Array, layouts: Design[Array], freely: bool = False) -> Design[Array]:
    """The layouts brought inside the capacity, the region, the spacing and the budgets."""
    if space.limits.options is not None:
        layouts = choices.within_capacity(space, key, layouts)
    if not isinstance(space.region, SiteRegion):
        return repairs.repaired(space, key, layouts, freely)
    if space.limits.options is not None:
        return jax.vmap(partial(choices.on_sites, space))(layouts)
    assign, rules = space.region.assign, (space.spacing, space.limits.squared, space.fewest)
    xy, mask = jax.vmap(lambda xy, mask: assign(xy, mask, *rules))(layouts.xy, layouts.mask)
    return layouts._replace(xy=xy, mask=mask)


def blank(task: Task, size: int) -> Design[np.ndarray]:
    """So many designs with no point in them, for compiling."""
    shape = size, task.slots
    choice = None if task.limits.options is None else np.zeros(shape, np.int32)
    return Design(np.zeros((*shape, 2), np.float32), np.zeros(shape, bool), choice)


def within(task: Task[M], genes: np.ndarray, places: tuple[np.ndarray, int]) -> Task[M]:
    """The task confined to one of its patterns."""
    patterns = task.limits.patterns
    assert patterns is not None
    limits = replace(task.limits, patterns=None, discrete=patterns.discrete)
    return replace(task, region=patterns.region(genes, places, task.region), limits=limits)


def for_compiling(task: Task[M]) -> Task[M]:
    """The task within any of its patterns, if it has some. One program serves them all."""
    if task.limits.patterns is None:
        return task
    return within(task, task.limits.patterns.sample(np.random.default_rng(0)), (np.zeros((1, 2)), 0))
