"""A wind farm problem as a task for the optimizers."""

from collections.abc import Callable, Iterable
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from jaxwake.engine import blocks, devices, moves
from jaxwake.engine.build import narrowed, search_farm
from jaxwake.engine.farm import Farm
from jaxwake.engine.free_thrust import power_from_sums, unwaked_power, wake_sums
from jaxwake.engine.numerics import pytree, static, sum_along
from jaxwake.engine.pairs import Sums, Turbines, as_turbines
from jaxwake.engine.region import Disc, Polygons, make_region, margin_m
from jaxwake.model.errors import InputError
from jaxwake.model.problem import Problem
from jaxwake_optimizers.task import Layouts, Tally, Task


@pytree
class WindTask(Task):
    farm: Farm
    region: Disc | Polygons
    spacing: Any
    tolerance: Any
    unit_kw: Any  # about what one unwaked turbine gives
    slots: int = static()

    def _score(self, power_kw: Array) -> Array:
        return power_kw / self.unit_kw

    def score(self, layouts: Layouts) -> Array:
        return self._score(blocks.energy(self.farm, *layouts) / self.farm.gwh_per_kw)

    def losses(self, layouts: Layouts) -> Array:
        return self.tally(layouts).losses.T

    def tally(self, layouts: Layouts) -> Tally:
        x, y = layouts.xy.T
        turbines = as_turbines(self.farm, x, y, layouts.mask.T)
        return self._scored(turbines, wake_sums(self.farm, turbines))

    def lift(self, tally: Tally, index: Array) -> Tally:
        return tally._replace(memory=moves.lift(self.farm, tally.memory, self._turbines(tally), index))

    def place(self, lifted: Tally, index: Array, x: Array, y: Array, on: Array) -> Tally:
        turbines = self._turbines(lifted.with_point(index, x, y, on))
        return self._scored(turbines, moves.place(self.farm, lifted.memory, turbines, index))

    def _turbines(self, tally: Tally) -> Turbines:
        return as_turbines(self.farm, tally.x, tally.y, tally.mask)

    def _scored(self, turbines: Turbines, sums: Sums) -> Tally:
        assert turbines.on is not None
        x, y, on = (field[:, 0, 0] for field in (turbines.x, turbines.y, turbines.on))
        power = power_from_sums(self.farm, sums, turbines)
        losses = jnp.clip(1 - power / jnp.maximum(unwaked_power(self.farm, turbines), 1e-9), 0, 1) * on
        return Tally(x, y, on > 0, self._score(sum_along(power * on, 0)), losses, sums)

    @property
    def lanes(self) -> int:
        return blocks.block_shape(self.farm, self.slots, 64 if jax.default_backend() == "cpu" else 1024)[1]

    @property
    def pair_cost(self) -> float:
        farm = self.farm
        speeds = 0 if farm.response is not None else len(farm.speeds) * (1 if len(farm.speeds) < 3 else 3)
        wakes = farm.wake_speeds * (8 if farm.rules.rotor == "sector" else 1)
        return len(farm.rose.east) * (
            wakes * (self.slots / 2 if farm.rules.superposition == "max" else 1) + speeds / 2
        )

    def compiled(self, function: Callable[..., Any]) -> Callable[..., Any]:
        return devices.compiled(function)

    def map(self, function: Callable[[Any], Any], items: Iterable[Any]) -> list[Any]:
        return devices.side_by_side(function, items)


def _unit_kw(farm: Farm) -> Array:
    middle = jnp.zeros((1 if farm.kinds is None else len(farm.kinds), 1), jnp.float32)
    return unwaked_power(farm, as_turbines(farm, middle, middle, None)).mean()


def make_task(problem: Problem) -> WindTask:
    """The task of a problem that has a site and a count, in coordinates about its origin."""
    assert problem.site is not None and problem.count is not None
    site = problem.site.shifted(-problem.origin)
    margin = margin_m(site)
    farm = narrowed(search_farm(problem), "float32")
    unit_kw = float(devices.compiled(_unit_kw)(farm))
    if not unit_kw > 1e-9:
        raise InputError("the turbine gives no power in this wind. Check the wind speeds and their unit.")
    task = WindTask(
        farm=farm,
        region=make_region(site),
        spacing=problem.spacing_m + margin,
        tolerance=margin / 2,
        unit_kw=unit_kw,
        slots=problem.count[1],
    )
    return jax.device_put(narrowed(task, "float32"))
