"""The model of a task whose objective needs more than total energy and count, or that has constraints."""

from dataclasses import dataclass, field
from functools import partial

import jax
import jax.numpy as jnp
from jax import Array

from jaxwake.core.problem import Problem
from jaxwake.engine import blocks
from jaxwake.runtime import sharding
from jaxwake.runtime.numerics import pytree, unfused
from jaxwake.search.energy_model import EnergyModel
from jaxwake.search.merit import Merit
from jaxwake.search.moves import DenseMoves, WindowMoves, fastest_moves
from jaxwake_optimizers.design import Design, Score
from jaxwake_optimizers.feasibility.constraints import Breaches
from jaxwake_optimizers.moves import ExactMoves, MoveCache, Moves

# What a breach costs, for each of its standard deviations. A steep wall would shorten Adam's steps.
_FOR_MOVES, _FOR_GRADIENTS = 100.0, 3.0
_LEAST_LOSS = 1e-3  # a layout with no wakes may still be improved


@pytree
class MeritModel(EnergyModel):
    """Its total is the `Merit` of each turbine's position and energy."""

    merit: Merit = field(kw_only=True)

    def total(self, layouts: Design) -> Score:
        each = blocks.turbine_energy
        gwh = (partial(sharding.over_population, each) if self.on_all_devices else each)(self.farm, *layouts)
        return jax.vmap(partial(_score, self.merit))(layouts.xy, layouts.mask, gwh, layouts.choice)

    def smooth_total(self, layouts: Design, softness: Array) -> tuple[Array, Array]:
        farm = self.farm.planned(softness=softness)
        penalised = jax.value_and_grad(partial(_penalised, self.merit, _FOR_GRADIENTS), (0, 2))
        gwh = blocks.turbine_energy(farm, *layouts)
        total, (direct, weights) = jax.vmap(penalised)(layouts.xy, layouts.mask, gwh, layouts.choice)
        return total, direct + blocks.energy_and_gradient(farm, *layouts, weights=weights)[1]

    @property
    def moves(self) -> Moves:
        return _MeritMoves(self, fastest_moves(self.surrogate or self.farm, self.unit_kw))

    @property
    def exact_moves(self) -> ExactMoves:
        return _ExactMeritMoves(self.farm, self.unit_kw, self.merit)

    @property
    def breaches(self) -> Breaches | None:
        """Constraints that read the energy are not repaired, only scored."""
        merit = self.merit
        on_places = [number for number, reads in enumerate(merit.reads_energy) if not reads]

        def of(xy: Array, mask: Array) -> list[Array]:
            return [merit.breach(number, xy, mask, jnp.zeros(len(xy)), margin=3) for number in on_places]

        smooth = not {merit.constraints[number].title for number in on_places} & set(merit.without_gradient)
        return Breaches(of, smooth) if on_places else None

    def objective_of(self, problem: Problem, score: float, slots: int) -> float:
        return self.merit.objective_of(score)

    @property
    def function_ns(self) -> float:
        return self.merit.cost_ns

    @property
    def additive(self) -> bool:
        return False

    @property
    def without_gradient(self) -> tuple[str, ...]:
        return super().without_gradient + self.merit.without_gradient


@dataclass(frozen=True)
class _ExactMeritMoves(DenseMoves):
    merit: Merit

    def _judged(self, cache: MoveCache, power: Array) -> MoveCache:
        layouts = jnp.stack([cache.x, cache.y], 1), cache.mask, power * self.farm.gwh_per_kw
        total = jax.vmap(partial(_score, self.merit), -1)(*layouts, _choice(cache)).rank
        return cache._replace(total=total, losses=jnp.maximum(cache.losses, _LEAST_LOSS) * cache.mask)


@dataclass(frozen=True)
class _MeritMoves:
    """Wraps moves that give each turbine's power. Its memory is theirs, and each turbine's GWh for a kW."""

    model: MeritModel
    inner: DenseMoves | WindowMoves

    @property
    def tries(self) -> int:
        return self.inner.tries

    def cached(self, layouts: Design) -> MoveCache:
        cache, farm = self.inner.cached(layouts), self.model.farm
        per_kw = jnp.full_like(cache.x, farm.gwh_per_kw)
        if self.model.surrogate is not None:  # a constraint on energy cannot afford the surrogate's bias
            kw, gwh = self.inner.powers(cache), blocks.turbine_energy(farm, *layouts).T
            known = cache.mask & (kw > 0)
            per_kw = jnp.where(known, gwh / jnp.where(known, kw, 1), per_kw)
        return cache._replace(memory=(cache.memory, per_kw))

    def remove(self, cache: MoveCache, index: Array) -> MoveCache:
        return cache._replace(memory=(self.inner.remove(_inner(cache), index).memory, cache.memory[1]))

    def totals_at(
        self, removed: MoveCache, index: Array, x: Array, y: Array, on: Array, option: Array | None = None
    ) -> Array:
        power = unfused(self.inner.powers_at(_inner(removed), index, x, y, on, option))

        def tried(x: Array, y: Array, on: Array, option: Array | None) -> tuple[Array, Array, Array | None]:
            moved = removed.with_point(index, x, y, on, option)
            return jnp.stack([moved.x, moved.y], 1), moved.mask, _choice(moved)

        xy, mask, choice = jax.vmap(tried)(x, y, on, option)
        penalised = jax.vmap(jax.vmap(partial(_penalised, self.model.merit, _FOR_MOVES), -1))
        layouts = unfused((xy, mask, power * removed.memory[1] * mask, choice))
        return penalised(*layouts)

    def insert(
        self, removed: MoveCache, index: Array, x: Array, y: Array, on: Array, option: Array | None = None
    ) -> MoveCache:
        moved = self.inner.insert(_inner(removed), index, x, y, on, option)
        return moved._replace(memory=(moved.memory, removed.memory[1]))


def _inner(cache: MoveCache) -> MoveCache:
    return cache._replace(memory=cache.memory[0])


def _choice(cache: MoveCache) -> Array | None:
    return None if cache.choice is None else jnp.broadcast_to(cache.choice, cache.x.shape)


def _score(merit: Merit, xy: Array, mask: Array, gwh: Array, types: Array | None) -> Score:
    return merit.for_types(types).score(xy, mask, gwh)


def _penalised(
    merit: Merit, steepness: float, xy: Array, mask: Array, gwh: Array, types: Array | None
) -> Array:
    return merit.for_types(types).penalised(xy, mask, gwh, steepness)
