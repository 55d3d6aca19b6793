"""A wind farm problem as a task for the optimizers."""

from dataclasses import replace
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxwake.core.candidates import Candidates
from jaxwake.core.errors import InputError
from jaxwake.core.problem import Problem
from jaxwake.core.site import distances
from jaxwake.engine import blocks, site_pairs
from jaxwake.engine.build import astype, search_farm
from jaxwake.engine.farm import Farm
from jaxwake.engine.kernels import dense_moves, window_moves, windows
from jaxwake.engine.kernels.free_thrust import power_from_sums, unwaked_power, wake_sums
from jaxwake.engine.pairs import Sums, Turbines, as_turbines
from jaxwake.geometry.given_sites import GivenSites, spacing_among
from jaxwake.geometry.region import Disc, Polygons, make_region, margin_m
from jaxwake.runtime import devices, sharding
from jaxwake.runtime.numerics import pytree, static, sum_along
from jaxwake.search.moves import WindowMoves
from jaxwake.search.runtime import WindRuntime
from jaxwake_optimizers.run.runtime import Runtime
from jaxwake_optimizers.task import Layouts, MoveCache, Moves, Sites, Task

_FLOOR_MARGIN = 1 + 2e-4  # more than float32 and a fitted response can be off
_SHORT_SECONDS = 15
_MOST_IN_SHORT_RUN, _MOST_IN_ANY_RUN = 150, 12  # turbines that do without windows


@pytree
class WindTask(Task):
    farm: Farm
    rough_farm: Farm | None  # what annealing climbs, where `farm` is faithful
    region: Disc | Polygons | GivenSites
    spacing: Any
    tolerance: Any
    unit_kw: Any  # about what one unwaked turbine gives
    count_factor: Any
    least_mean: Any
    sites: Sites | None
    slots: int = static()
    fewest: int = static()
    spread: bool = static(default=False)  # whether a population is scored on all devices

    @property
    def _unit_gwh(self) -> Array:
        return self.unit_kw * self.farm.gwh_per_kw

    def total(self, layouts: Layouts) -> Array:
        energy = partial(sharding.over_population, blocks.energy) if self.spread else blocks.energy
        return energy(self.farm, *layouts) / self._unit_gwh

    def smooth_total(self, layouts: Layouts, softness: Array) -> tuple[Array, Array]:
        farm = replace(self.farm, rules=replace(self.farm.rules, softness=softness))
        energy, gradient = blocks.energy_and_gradient(farm, *layouts)
        return energy / self._unit_gwh, gradient / self._unit_gwh

    def pair_losses(self, xy: Array) -> tuple[Array, Array]:
        alone, losses = site_pairs.pair_losses(self.farm, xy)
        return alone / self.unit_kw, losses / self.unit_kw

    def losses(self, layouts: Layouts) -> Array:
        return self.cached(layouts).losses.T

    def cached(self, layouts: Layouts) -> MoveCache:
        x, y = layouts.xy.T
        turbines = as_turbines(self.farm, x, y, layouts.mask.T)
        return self._scored(
            turbines, wake_sums(self.farm, turbines) if dense_moves.from_sums(self.farm) else None
        )

    def remove(self, cache: MoveCache, index: Array) -> MoveCache:
        if cache.memory is None:
            return cache
        return cache._replace(
            memory=dense_moves.remove(self.farm, cache.memory, self._turbines(cache), index)
        )

    def insert(self, removed: MoveCache, index: Array, x: Array, y: Array, on: Array) -> MoveCache:
        turbines = self._turbines(removed.with_point(index, x, y, on))
        return self._scored(
            turbines, removed.memory and dense_moves.insert(self.farm, removed.memory, turbines, index)
        )

    @property
    def moves(self) -> Moves:
        farm = self.rough_farm or self.farm
        if window_moves.applies(farm):
            return WindowMoves(windows.on_compass(farm), self.unit_kw)
        return replace(self, farm=farm)

    def _turbines(self, cache: MoveCache) -> Turbines:
        return as_turbines(self.farm, cache.x, cache.y, cache.mask)

    def _scored(self, turbines: Turbines, sums: Sums | None) -> MoveCache:
        assert turbines.on is not None
        x, y, on = (field[:, 0, 0] for field in (turbines.x, turbines.y, turbines.on))
        if sums is None:
            power = blocks.block_power(self.farm, x, y, on > 0)
        else:
            power = power_from_sums(self.farm, sums, turbines)
        losses = jnp.clip(1 - power / jnp.maximum(unwaked_power(self.farm, turbines), 1e-9), 0, 1) * on
        total = sum_along(power * on, 0) / self.unit_kw
        return MoveCache(
            x, y, on > 0, total, self.score_of(total, sum_along(on, 0).astype(int)), losses, sums
        )

    def repair(self, key: Array, layouts: Layouts) -> Layouts:
        if not isinstance(self.region, GivenSites):
            return super().repair(key, layouts)
        return Layouts(
            *jax.vmap(partial(self.region.seated, spacing=self.spacing, fewest=self.fewest))(*layouts)
        )

    @property
    def smooth(self) -> bool:
        return self.farm.rules.model == "gaussian" and not isinstance(self.region, GivenSites)

    @property
    def runtime(self) -> Runtime:
        return WindRuntime(self)

    def quick_to_compile(self, seconds: float) -> "WindTask":
        """The task with dense, hurried kernels, if windows would not repay compiling in a run this long.

        Dense moves are some six times slower; with several types, neighbours or a resource grid far more.
        """
        farm = self.farm
        plain = farm.turbine_types is None and farm.fixed is None and not farm.wind_is_spatial
        small = self.slots <= (_MOST_IN_SHORT_RUN if seconds <= _SHORT_SECONDS else _MOST_IN_ANY_RUN)
        if not (plain and small and window_moves.applies(farm)):
            return self
        return replace(self, farm=replace(farm, compass=None, used_once=True))


def _unit_kw(farm: Farm) -> Array:
    middle = jnp.zeros((1 if farm.turbine_types is None else len(farm.turbine_types), 1), jnp.float32)
    return unwaked_power(farm, as_turbines(farm, middle, middle, None)).mean()


def make_task(problem: Problem, candidates: Candidates | None = None, waked_sources: bool = True) -> WindTask:
    """The task of a problem that has a site and a count, in coordinates about its origin."""
    assert problem.ground is not None and problem.count is not None
    site, (fewest, slots) = problem.ground.shifted(-problem.origin), problem.count
    # With a fixed count, the most power is also the highest capacity factor, so no floor need steer.
    floor = problem.objective.min_capacity_factor if fewest < slots else 0.0
    # A search ends right at a floor, so there it cannot afford a model that is 1% high.
    farm = astype(search_farm(problem, floor > 0, waked_sources), "float32")
    unit_kw = float(devices.compiled(_unit_kw, hurried=True)(farm))
    if not unit_kw > 1e-9:
        raise InputError("the turbine gives no power in this wind. Check the wind speeds and their unit.")
    cost = problem.objective.cost(np.maximum(np.arange(slots + 1.0), 1))
    margin, sites = margin_m(site), None
    region: Any = make_region(site, problem.spacing_m)
    spacing = problem.spacing_m + margin
    if candidates is not None:
        sites = Sites(
            candidates.points - problem.origin, candidates.too_close(problem.spacing_m), candidates.cells
        )
        if candidates.binding:
            region = GivenSites(sites.xy, region.bounds, region.area, region.perimeter)
            spacing = spacing_among(distances(candidates.points), sites.too_close, problem.spacing_m, margin)
    task = WindTask(
        farm=farm,
        rough_farm=search_farm(problem) if floor else None,
        region=region,
        spacing=spacing,
        tolerance=margin / 2,
        unit_kw=unit_kw,
        count_factor=cost[-1] / cost,
        least_mean=_FLOOR_MARGIN * floor * problem.turbines[0].power_kw.peak / unit_kw,
        sites=sites,
        slots=slots,
        fewest=fewest,
    )
    return jax.device_put(astype(task, "float32"))


def objective_of(problem: Problem, task: WindTask, score: float) -> float:
    """The objective that a score stands for, by the search's own model."""
    # A score is the power that the most turbines would need in order to be as good.
    return problem.objective.value(score * float(task.unit_kw), task.slots, problem.hours)
