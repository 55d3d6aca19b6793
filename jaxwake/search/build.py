"""From a `Problem` to the task that the optimizers see."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxwake.core.candidates import Candidates
from jaxwake.core.errors import InputError
from jaxwake.core.problem import Problem
from jaxwake.core.site import distances
from jaxwake.engine.build import is_searched_roughly, search_farm
from jaxwake.engine.farm import Farm
from jaxwake.engine.kernels.free_thrust import unwaked_power
from jaxwake.engine.pairs import as_turbines
from jaxwake.geometry.given_sites import GivenSites, spacing_among
from jaxwake.geometry.region import make_region
from jaxwake.runtime import devices
from jaxwake.runtime.numerics import astype
from jaxwake.search import merit
from jaxwake.search.custom_task import CustomTask
from jaxwake.search.room import budgets_of, margin_of, patterns_of
from jaxwake.search.task import WindTask
from jaxwake_optimizers.operators import keys
from jaxwake_optimizers.task import Layouts, Sites

_SAMPLES = 32


def _unit_kw(farm: Farm) -> Array:
    middle = jnp.zeros((1 if farm.turbine_types is None else len(farm.turbine_types), 1), jnp.float32)
    return unwaked_power(farm, as_turbines(farm, middle, middle, None)).mean()


def make_task(problem: Problem, candidates: Candidates | None = None, roughly: bool = False) -> WindTask:
    """The task of a problem that has a site and a count, in coordinates about its origin.

    `roughly` lets a cheaper wake stand in for a dear one, for a search that will be finished on that.
    """
    assert problem.ground is not None and problem.count is not None
    site, (fewest, slots) = problem.ground.shifted(-problem.origin), problem.count
    # A fixed count with the most power also has the highest capacity factor, so there no floor need steer.
    by_energy = problem.objective.offers("cost")
    floor = 0.0 if fewest == slots and by_energy else problem.min_capacity_factor
    rules = [rule for rule in problem.rules if not rule.in_region and (floor or not rule.floor)]
    # Methods on sites see only a score, so for them a budget is a constraint like any other.
    budgets = None if candidates else budgets_of(problem)
    rules = [rule for rule in rules if budgets is None or not rule.offers("budgets")]
    custom = any(not rule.floor for rule in rules) or not by_energy
    # A search ends right at a limit on energy, so there it cannot afford a model that is 1% high.
    faithful = any(merit.reads_energy(rule, slots) for rule in rules)
    faithful |= is_searched_roughly(problem) and not roughly
    farm = astype(search_farm(problem, faithful), "float32")
    unit_kw = float(devices.compiled(_unit_kw, hurried=True)(farm))
    if not unit_kw > 1e-9:
        raise InputError("the turbine gives no power in this wind. Check the wind speeds and their unit.")
    cost = np.ones(slots + 1) if custom else problem.objective.cost(np.maximum(np.arange(slots + 1.0), 1))
    margin, sites = margin_of(problem), None
    region: Any = make_region(site, problem.spacing_m, margin)
    spacing = problem.spacing_m + margin
    if candidates is not None:
        sites = Sites(
            candidates.points - problem.origin, problem.spacing.too_close(candidates.points), candidates.cells
        )
        if candidates.binding:
            region = GivenSites(sites.xy, region.bounds, region.area, region.perimeter)
            apart = distances(problem.spacing.squeezed(candidates.points))
            spacing = spacing_among(apart, sites.too_close, problem.spacing_m, margin)
    least_kw = (1 + merit.ENERGY_MARGIN) * floor * problem.turbines[0].power_kw.peak
    task = WindTask(
        farm=farm,
        rough_farm=search_farm(problem) if faithful else None,
        region=region,
        spacing=spacing,
        tolerance=margin / 2,
        unit_kw=unit_kw,
        count_factor=cost[-1] / cost,
        least_mean=0.0 if custom else least_kw / unit_kw,
        sites=sites,
        slots=slots,
        fewest=fewest,
        squeeze=problem.ellipse and problem.ellipse.squeeze,
        budgets=budgets,
        parameterization=patterns_of(problem, budgets),
    )
    task = jax.device_put(astype(task, "float32"))
    if not custom:
        return task
    samples = jax.device_get(devices.compiled(_samples, hurried=True)(task))
    nudge_m = 0.0 if candidates else margin / 2  # a site is not rounded
    own = merit.calibrated(problem.objective, rules, samples, unit_kw * problem.hours / 1e6, nudge_m)
    return CustomTask(**vars(task), merit=jax.device_put(astype(own, "float32")))


def _samples(task: WindTask) -> Layouts:
    return task.sample(keys.key(0), _SAMPLES)
