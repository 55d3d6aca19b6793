"""The engine's incremental evaluation, as `Moves`: dense, in windows, or on a resource grid."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, TypeVar

import jax
import jax.numpy as jnp
from jax import Array

from jaxwake.engine import blocks
from jaxwake.engine.energy import spatial_series
from jaxwake.engine.farm import Farm
from jaxwake.engine.kernels import choose, dense_moves, window_moves, windows
from jaxwake.engine.kernels.free_thrust import power_from_sums, unwaked_power
from jaxwake.engine.pairs import Turbines, as_turbines, with_fixed
from jaxwake.runtime import devices
from jaxwake.runtime.numerics import sum_along, unfused
from jaxwake_optimizers.design import Design
from jaxwake_optimizers.moves import MoveCache

T = TypeVar("T")
_Try = tuple[Array, Array, Array, Array | None]  # x, y, whether the turbine is there, and any other type


def fastest_moves(farm: Farm, unit_kw: Array) -> "DenseMoves | WindowMoves":
    if choose.moves_in_windows(farm):
        return WindowMoves(windows.on_compass(farm), unit_kw)
    return ResourceMoves(farm, unit_kw) if choose.moves_from_series(farm) else DenseMoves(farm, unit_kw)


def _turbines(farm: Farm, cache: MoveCache) -> Turbines:
    return as_turbines(farm, cache.x, cache.y, cache.mask, cache.choice)


def _but_last(x: Array, y: Array, on: Array, option: Array | None) -> _Try:
    return jax.tree.map(lambda field: field[:-1], (x, y, on, option))


def _over_tries(function: Callable[[T], Array], tries: T) -> Array:
    return jax.lax.map(function, tries) if devices.on_cpu() else jax.vmap(function)(tries)


@dataclass(frozen=True)
class DenseMoves:
    """Exact moves. Their memory is the wake sums, or None if a move must score the whole layout again."""

    farm: Farm
    unit_kw: Array
    tries: ClassVar[int] = 6

    def cached(self, layouts: Design) -> MoveCache:
        cache = MoveCache.unscored(layouts)
        if choose.moves_from_sums(self.farm):
            cache = cache._replace(memory=choose.wake_sums(self.farm, _turbines(self.farm, cache)))
        return self._scored(cache)

    def remove(self, cache: MoveCache, index: Array) -> MoveCache:
        if cache.memory is None:
            return cache
        return cache._replace(
            memory=dense_moves.remove(self.farm, cache.memory, _turbines(self.farm, cache), index)
        )

    def insert(
        self, removed: MoveCache, index: Array, x: Array, y: Array, on: Array, option: Array | None = None
    ) -> MoveCache:
        moved = removed.with_point(index, x, y, on, option)
        if moved.memory is not None:
            sums = dense_moves.insert(self.farm, moved.memory, _turbines(self.farm, moved), index)
            moved = moved._replace(memory=sums)
        return self._scored(moved)

    def totals_at(
        self, removed: MoveCache, index: Array, x: Array, y: Array, on: Array, option: Array | None = None
    ) -> Array:
        tried = _over_tries(lambda at: self.insert(removed, index, *at).total, _but_last(x, y, on, option))
        return jnp.vstack([tried, removed.total])

    def powers(self, cache: MoveCache) -> Array:
        """Mean kW [N, P] of each slot."""
        if cache.memory is not None:
            return power_from_sums(self.farm, cache.memory, _turbines(self.farm, cache))
        choice = None if cache.choice is None else jnp.broadcast_to(cache.choice, cache.x.shape)
        return blocks.block_power(self.farm, cache.x, cache.y, cache.mask, choice)

    def powers_at(
        self, removed: MoveCache, index: Array, x: Array, y: Array, on: Array, option: Array | None = None
    ) -> Array:
        """The same [R, N, P] for each of the positions of `totals_at`."""
        return _over_tries(lambda at: self.powers(self.insert(removed, index, *at)), (x, y, on, option))

    def _scored(self, cache: MoveCache) -> MoveCache:
        power, unwaked = self.powers(cache), unwaked_power(self.farm, _turbines(self.farm, cache))
        on = cache.mask.astype(power.dtype)
        losses = jnp.clip(1 - power / jnp.maximum(unwaked, 1e-9), 0, 1) * on
        return self._judged(cache._replace(losses=losses), power * on)

    def _judged(self, cache: MoveCache, power: Array) -> MoveCache:
        return cache._replace(total=sum_along(power, 0) / self.unit_kw)


@dataclass(frozen=True)
class ResourceMoves(DenseMoves):
    """Annealing's moves in wind that differs by place. Their memory also has each turbine's wind series.

    The Weibull bins of a place cost far more than its wakes, so only the turbine that moves gets new ones.
    """

    def cached(self, layouts: Design) -> MoveCache:
        cache = MoveCache.unscored(layouts)
        turbines = _turbines(self.farm, cache)
        cache = cache._replace(memory=(choose.wake_sums(self.farm, turbines), self._series(turbines)))
        return self._judged(cache, self.powers(cache) * cache.mask)

    def remove(self, cache: MoveCache, index: Array) -> MoveCache:
        sums, series = cache.memory
        sums = dense_moves.remove(self.farm, sums, _turbines(self.farm, cache), index)
        return cache._replace(memory=(sums, series))

    def insert(
        self, removed: MoveCache, index: Array, x: Array, y: Array, on: Array, option: Array | None = None
    ) -> MoveCache:
        moved, (sums, series) = removed.with_point(index, x, y, on, option), removed.memory
        turbines = _turbines(self.farm, moved)
        series = jax.lax.dynamic_update_slice_in_dim(series, self._series(turbines.pick(index)), index, 0)
        return moved._replace(memory=(dense_moves.insert(self.farm, sums, turbines, index), series))

    def totals_at(
        self, removed: MoveCache, index: Array, x: Array, y: Array, on: Array, option: Array | None = None
    ) -> Array:
        power = self.powers_at(removed, index, *_but_last(x, y, on, option))
        used = jnp.broadcast_to(removed.mask, power.shape)
        used = jax.lax.dynamic_update_index_in_dim(used, on[:-1], index, 1)
        return jnp.vstack([sum_along(power * used, 1) / self.unit_kw, removed.total])

    def powers(self, cache: MoveCache) -> Array:
        sums, series = cache.memory
        return power_from_sums(self.farm, sums, _turbines(self.farm, cache), series)

    def powers_at(
        self, removed: MoveCache, index: Array, x: Array, y: Array, on: Array, option: Array | None = None
    ) -> Array:
        def powers(at: _Try) -> Array:
            turbines = _turbines(self.farm, removed.with_point(index, *at))
            sums = dense_moves.insert(self.farm, removed.memory[0], turbines, index)
            own_sums = jax.tree.map(lambda field: jax.lax.dynamic_slice_in_dim(field, index, 1), sums)
            own = power_from_sums(self.farm, own_sums, turbines.pick(index))
            others = unfused(power_from_sums(self.farm, sums, turbines, removed.memory[1]))
            return jax.lax.dynamic_update_slice_in_dim(others, own, index, 0)

        return _over_tries(powers, (x, y, on, option))

    def _series(self, turbines: Turbines) -> Array:
        return spatial_series(self.farm, turbines.type_index, turbines.x, turbines.y)


@dataclass(frozen=True)
class WindowMoves:
    """Annealing's moves for one chain, in which a pair meets only in the few directions about its bearing."""

    farm: Farm
    unit_kw: Array
    tries: ClassVar[int] = 11  # they share one list of windows, so more of them cost less each

    def cached(self, layouts: Design) -> MoveCache:
        cache = MoveCache.unscored(layouts)
        kept, kw = window_moves.stored(self.farm, self._everyone(cache))
        return cache._replace(total=kw[None] / self.unit_kw, memory=kept)

    def remove(self, cache: MoveCache, index: Array) -> MoveCache:
        return cache._replace(
            memory=window_moves.removed(self.farm, cache.memory, self._everyone(cache), index)
        )

    def totals_at(
        self, removed: MoveCache, index: Array, x: Array, y: Array, on: Array, option: Array | None = None
    ) -> Array:
        kw = jnp.add(*self._gains(removed, index, (x, y, on, option), False))
        return removed.total + (kw[:, None] - kw[-1]) / self.unit_kw

    def powers(self, cache: MoveCache) -> Array:
        return window_moves.turbine_power(self.farm, cache.memory, self._everyone(cache))[:, None]

    def powers_at(
        self, removed: MoveCache, index: Array, x: Array, y: Array, on: Array, option: Array | None = None
    ) -> Array:
        (own, changes), slots = self._gains(removed, index, (x, y, on, option), True), len(removed.x)
        others = unfused(self.powers(removed)).T + changes[:, :slots]
        return jnp.where(jnp.arange(slots) == index, own[:, None], others)[..., None]

    def _gains(self, removed: MoveCache, index: Array, at: _Try, of_each: bool) -> tuple[Array, Array]:
        everyone, (x, y, on, option) = self._everyone(removed), at
        types = everyone.pick(index).turbine_type if option is None else option.ravel()
        tries = Turbines(x.ravel(), y.ravel(), on.ravel().astype(x.dtype), types)
        return window_moves.gains(self.farm, removed.memory, everyone, index, tries, of_each)

    def insert(
        self, removed: MoveCache, index: Array, x: Array, y: Array, on: Array, option: Array | None = None
    ) -> MoveCache:
        moved = removed.with_point(index, x, y, on, option)
        return moved._replace(
            memory=window_moves.inserted(self.farm, removed.memory, self._everyone(moved), index)
        )

    def _everyone(self, cache: MoveCache) -> Turbines:
        return jax.tree.map(jnp.ravel, with_fixed(self.farm, _turbines(self.farm, cache)))
