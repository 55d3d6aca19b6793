"""A farm's energy as the model of a task."""

from dataclasses import replace
from functools import partial
from typing import Self

import jax
import jax.numpy as jnp
from jax import Array

from jaxwake.core.objective import CostByCount
from jaxwake.core.problem import Problem
from jaxwake.engine import blocks, interior, site_pairs
from jaxwake.engine.farm import Farm, Rose
from jaxwake.engine.kernels import choose
from jaxwake.runtime import sharding
from jaxwake.runtime.numerics import pytree, static
from jaxwake.search.moves import DenseMoves, fastest_moves
from jaxwake_optimizers.design import Design, Score
from jaxwake_optimizers.feasibility.constraints import Breaches
from jaxwake_optimizers.moves import ExactMoves, Moves
from jaxwake_optimizers.task import Task

_SHORT_SECONDS = 15
_MOST_IN_SHORT_RUN, _MOST_IN_ANY_RUN = 150, 12  # turbines that do without windows
_DIRECTIONS, _SPEEDS, _DIRECTIONS_AT_ALL_SPEEDS = 96, 2, 16  # in a sample of the winds


@pytree
class EnergyModel:
    """A `Model` whose total is the farm's energy, in units of about one unwaked turbine."""

    farm: Farm
    surrogate: Farm | None  # for annealing's moves, where `farm` is the full model
    unit_kw: Array
    on_all_devices: bool = static(default=False)  # whether a population is shared out among them

    @property
    def _unit_gwh(self) -> Array:
        return self.unit_kw * self.farm.gwh_per_kw

    def total(self, layouts: Design) -> Score:
        energy = partial(sharding.over_population, blocks.energy) if self.on_all_devices else blocks.energy
        total = energy(self.farm, *layouts) / self._unit_gwh
        return Score(total, jnp.zeros_like(total))

    def smooth_total(self, layouts: Design, softness: Array) -> tuple[Array, Array]:
        energy, gradient = blocks.energy_and_gradient(self.farm.planned(softness=softness), *layouts)
        return energy / self._unit_gwh, gradient / self._unit_gwh

    def pair_losses(self, xy: Array) -> tuple[Array, Array]:
        farm = self.surrogate if self.farm.coupled and self.surrogate else self.farm
        alone, losses = site_pairs.pair_losses(farm, xy)
        return alone / self.unit_kw, losses / self.unit_kw

    def yield_amid(self, x: Array, y: Array) -> Array:
        return interior.power_amid(self.surrogate or self.farm, x, y) / self.unit_kw

    def sampled(self, key: Array) -> Self:
        """The model in a few directions and speeds.

        Speeds are drawn where the power curve is steep. That biases the energy, so an objective that reads
        the energy keeps all speeds.
        """
        farm, (of_directions, of_speeds) = self.farm, jax.random.split(key)
        directions, table = (
            _DIRECTIONS_AT_ALL_SPEEDS,
            farm.climate if isinstance(farm.climate, Array) else None,
        )
        often = 1 if table is None else table.sum(axis=0)[farm.rose.sector]
        if table is not None and self.additive and farm.plan.upwind_first and len(farm.speeds) > _SPEEDS:
            slope = farm.curves.power(farm.speeds, 0) - farm.curves.power(0.8 * farm.speeds, 0)
            slope = jnp.abs(slope) + 1e-3 * jnp.abs(slope).max() + 1e-9
            drawn, factor = _drawn(table.sum(axis=1) * slope, _SPEEDS, of_speeds)
            by_speed = {name: getattr(farm, name) for name in ("speeds", "gain", "turbulence")}
            by_speed = jax.tree.map(lambda field: field[drawn], by_speed)
            by_speed["wake_map"] = farm.wake_map and farm.wake_map.at_speeds(drawn)
            farm, directions = replace(farm, climate=table[drawn] * factor[:, None], **by_speed), _DIRECTIONS
        if len(farm.rose.east) > 1.5 * directions and not choose.needs_whole_rose(farm):
            drawn, factor = _drawn(jnp.multiply(farm.rose.weight, often), directions, of_directions)
            few = Rose(*(field[drawn] for field in farm.rose))
            farm = farm.with_rose(few._replace(weight=few.weight * factor))
        return replace(self, farm=farm)

    @property
    def moves(self) -> Moves:
        return fastest_moves(self.surrogate or self.farm, self.unit_kw)

    @property
    def exact_moves(self) -> ExactMoves:
        return DenseMoves(self.farm, self.unit_kw)

    @property
    def breaches(self) -> Breaches | None:
        return None

    @property
    def additive(self) -> bool:
        return True

    @property
    def smooth(self) -> bool:
        return not (self.farm.wake.has_edge or self.without_gradient)

    @property
    def without_gradient(self) -> tuple[str, ...]:
        """The titles of the user's functions that have no gradient."""
        return () if self.farm.wake.has_gradient else (f"the wake '{self.farm.wake.name}'",)

    @property
    def function_ns(self) -> float:
        """About how long the user's functions take for one layout."""
        return 0.0

    def objective_of(self, problem: Problem, score: float, slots: int) -> float:
        """A score is the energy with which a farm that fills all slots would have the same objective."""
        assert isinstance(problem.objective, CostByCount)
        return problem.objective.of_total(score * float(self.unit_kw) * (problem.hours / 1e6), slots)


WindTask = Task[EnergyModel]


def quick_to_compile(task: WindTask, seconds: float) -> WindTask:
    """The task with dense, quickly compiled kernels, if windows would not pay off in a run this long.

    Dense moves are some six times slower; with several types, neighbours or a resource grid far more.
    """
    farm = task.model.farm
    plain = farm.turbine_types is None and not (farm.fixed or farm.wake_map or farm.wind_is_spatial)
    small = task.slots <= (_MOST_IN_SHORT_RUN if seconds <= _SHORT_SECONDS else _MOST_IN_ANY_RUN)
    if not (plain and small and choose.moves_in_windows(farm)):
        return task
    return replace(task, model=replace(task.model, farm=farm.planned(compass=None, used_once=True)))


def _drawn(importance: Array, count: int, key: Array) -> tuple[Array, Array]:
    """Evenly spread indices, and the factors that make a sum over them the whole sum on average."""
    chance = importance / importance.sum()
    quantiles = (jnp.arange(count) + jax.random.uniform(key)) / count
    drawn = jnp.searchsorted(jnp.cumsum(chance), quantiles, method="compare_all").clip(max=len(chance) - 1)
    return drawn, 1 / (count * jnp.maximum(chance[drawn], 1e-9))
