"""The task of only the free turbines. It adds the pinned ones to whatever it scores.

So a method needs to know nothing of pins, and spends no time on turbines that cannot move.
"""

from dataclasses import dataclass, replace
from functools import partial
from types import ModuleType
from typing import NamedTuple, Self, cast

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxwake.core.candidates import Candidates
from jaxwake.core.errors import InputError
from jaxwake.geometry.region import make_region
from jaxwake.runtime.numerics import Numbers, astype, pytree, static
from jaxwake.search.choosing import options_of
from jaxwake.search.energy_model import WindTask
from jaxwake.search.pins import Pins
from jaxwake.search.room import margin_of
from jaxwake.search.runtime import on_all_devices
from jaxwake_optimizers.design import Design, Score, Scoring
from jaxwake_optimizers.feasibility.constraints import Breaches
from jaxwake_optimizers.moves import ExactMoves, MoveCache, Moves
from jaxwake_optimizers.runtime import Runtime
from jaxwake_optimizers.space import Patterns, SiteRegion
from jaxwake_optimizers.task import Task, within


class Slots(NamedTuple):
    """How the free turbines and the pinned ones make up a whole layout, in NumPy or JAX as its fields are."""

    pinned_xy: np.ndarray  # [P, 2]
    free: np.ndarray  # [F]
    order: np.ndarray  # [N]
    pinned_types: np.ndarray | None  # [P], if the others' types are chosen

    @staticmethod
    def of(pins: Pins) -> "Slots":
        return Slots(pins.xy, pins.free.astype(np.int32), pins.order.astype(np.int32), pins.types)

    def joined(self, free: Numbers, pinned: ArrayLike, axis: int) -> Numbers:
        xp, shape = self.order.__array_namespace__(), list(free.shape)
        shape[axis] = len(self.pinned_xy)
        both = xp.concat([free, xp.broadcast_to(xp.asarray(pinned, free.dtype), shape)], axis=axis)
        return xp.take(both, self.order, axis=axis, mode="clip")

    def whole(self, free: Design) -> Design:
        choice = jax.tree.map(lambda own, pinned: self.joined(own, pinned, 1), free.choice, self.pinned_types)
        return Design(self.joined(free.xy, self.pinned_xy, 1), self.joined(free.mask, True, 1), choice)

    def whole_cache(self, cache: MoveCache) -> MoveCache:
        x, y = self.pinned_xy.T[..., None]
        pinned = {"x": x, "y": y, "mask": True, "losses": 0}
        if self.pinned_types is not None:
            pinned["choice"] = self.pinned_types[:, None]
        by_slot = {key: getattr(cache, key) for key in pinned}
        return cache._replace(**jax.tree.map(partial(self.joined, axis=0), by_slot, pinned))

    def free_cache(self, cache: MoveCache) -> MoveCache:
        by_slot = {key: getattr(cache, key) for key in ("x", "y", "mask", "losses", "choice")}
        return cache._replace(**jax.tree.map(lambda field: field[self.free], by_slot))


@dataclass(frozen=True)
class _FreeMoves:
    """`Moves` or `ExactMoves` of the free turbines. The memory is that of the whole layout."""

    whole: Moves
    slots: Slots

    @property
    def tries(self) -> int:
        return self.whole.tries

    def cached(self, layouts: Design) -> MoveCache:
        return self.slots.free_cache(self.whole.cached(self.slots.whole(layouts)))

    def remove(self, cache: MoveCache, index: Array) -> MoveCache:
        return self.slots.free_cache(self.whole.remove(*self._in_whole(cache, index)))

    def insert(
        self, removed: MoveCache, index: Array, x: Array, y: Array, on: Array, option: Array | None = None
    ) -> MoveCache:
        return self.slots.free_cache(self.whole.insert(*self._in_whole(removed, index), x, y, on, option))

    def totals_at(
        self, removed: MoveCache, index: Array, x: Array, y: Array, on: Array, option: Array | None = None
    ) -> Array:
        return self.whole.totals_at(*self._in_whole(removed, index), x, y, on, option)

    def _in_whole(self, cache: MoveCache, index: Array) -> tuple[MoveCache, Array]:
        return self.slots.whole_cache(cache), self.slots.free[index]


@pytree
class _FreeModel:
    """A `Model` whose totals are those of the whole farm."""

    whole: WindTask
    slots: Slots

    def total(self, layouts: Design) -> Score:
        return self.whole.model.total(self.slots.whole(layouts))

    def smooth_total(self, layouts: Design, softness: Array) -> tuple[Array, Array]:
        total, gradient = self.whole.model.smooth_total(self.slots.whole(layouts), softness)
        return total, gradient[:, self.slots.free]

    def yield_amid(self, x: Array, y: Array) -> Array:
        return self.whole.model.yield_amid(x, y)

    def sampled(self, key: Array) -> Self:
        return replace(self, whole=replace(self.whole, model=self.whole.model.sampled(key)))

    @property
    def moves(self) -> Moves:
        return _FreeMoves(self.whole.model.moves, self.slots)

    @property
    def exact_moves(self) -> ExactMoves:
        return _FreeMoves(cast(Moves, self.whole.model.exact_moves), self.slots)

    @property
    def breaches(self) -> Breaches | None:
        if (whole := self.whole.model.breaches) is None:
            return None

        def of(xy: Array, mask: Array) -> list[Array]:
            """A pinned turbine's breach can only be mended by the others, so it counts as the farm's."""
            layout, free = self.slots.whole(Design(xy[None], mask[None])), self.slots.free
            found = whole.of(layout.xy[0], layout.mask[0])
            of_farm = [one.at[free].set(0).sum() if one.ndim else one for one in found]
            return of_farm + [one[free] for one in found if one.ndim]

        return whole._replace(of=of)

    @property
    def additive(self) -> bool:
        return self.whole.model.additive

    @property
    def smooth(self) -> bool:
        return self.whole.model.smooth


@pytree
class _FreeScoring:
    """A `Scoring` by the number of free turbines."""

    whole: Scoring
    pinned: int = static()

    def of(self, total: Array, count: Array | int) -> Score:
        return self.whole.of(total, count + self.pinned)

    def value_of(self, total: ArrayLike, count: Numbers, xp: ModuleType = jnp) -> Array:
        return self.whole.value_of(total, count + self.pinned, xp)

    def total_for(self, value: ArrayLike, count: Numbers, xp: ModuleType = jnp) -> Array:
        return self.whole.total_for(value, count + self.pinned, xp)

    def total_of(self, rank: ArrayLike, feasible: ArrayLike, count: Array) -> Array:
        return self.whole.total_of(rank, feasible, count + self.pinned)


def _runtime_of(task: Task) -> Runtime:
    """A free layout costs as much to score as the whole one."""
    whole = task.model.whole
    runtime = whole.runtime
    return runtime._replace(pair_cost=runtime.pair_cost * (whole.slots / task.slots) ** 2)


def of_free_turbines(task: WindTask, pins: Pins | None, candidates: Candidates | None = None) -> Task:
    """The task itself if nothing is pinned. Any candidate sites must already be clear of the pins."""
    if pins is None:
        return task
    if not len(pins.free):
        raise InputError("the layout keeps every rule, so --least-change leaves nothing to search.")
    problem, region = pins.problem, task.region
    if not isinstance(region, SiteRegion):
        region = make_region(pins.ground.shifted(-problem.origin), problem.spacing_m, margin_of(problem))
    limits = replace(task.limits, budgets=task.limits.budgets and pins.limits_left, patterns=None)
    if pins.types is not None:
        options = options_of(problem, candidates, margin_of(problem), (pins.points, pins.types))
        limits = replace(limits, options=options)
    model = _FreeModel(on_all_devices(task, False), Slots.of(pins))
    scoring = cast(Scoring, _FreeScoring(task.scoring, len(pins.slots)))
    free: Task = replace(task, region=region, limits=limits, scoring=scoring, runtime_of=_runtime_of)
    free = replace(free, model=model, slots=len(pins.free), fewest=pins.fewest_free)
    if rows := pins.rows:
        free = replace(free, limits=replace(limits, patterns=cast(Patterns, rows.patterns)))
        free = within(free, rows.genes, rows.filled(1)[1])
    return jax.device_put(astype(free, "float32"))
