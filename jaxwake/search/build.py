"""From a `Problem` to the task that the optimizers see."""

from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxwake.core.candidates import Candidates
from jaxwake.core.errors import InputError
from jaxwake.core.objective import CostByCount, Surcharged
from jaxwake.core.problem import Problem
from jaxwake.core.rule import LimitsSums
from jaxwake.core.site import distances
from jaxwake.engine.build import full_farm, surrogate_changes_model, surrogate_farm
from jaxwake.engine.farm import Farm
from jaxwake.engine.kernels.free_thrust import unwaked_power
from jaxwake.engine.pairs import as_turbines
from jaxwake.geometry.given_sites import GivenSites, spacing_among
from jaxwake.geometry.region import make_region
from jaxwake.runtime import devices
from jaxwake.runtime.numerics import astype
from jaxwake.search import merit
from jaxwake.search.choosing import options_of, with_every_option
from jaxwake.search.energy_model import EnergyModel, WindTask
from jaxwake.search.merit_model import MeritModel
from jaxwake.search.neighbours import with_wake_map
from jaxwake.search.pair_merit import calibrated_pair
from jaxwake.search.room import budgets_of, margin_of, patterns_of, places_on
from jaxwake.search.runtime import runtime_of
from jaxwake.search.turning_down import after_turning_down
from jaxwake.search.worth import as_sold
from jaxwake_optimizers.design import Design, Scoring
from jaxwake_optimizers.operators import keys
from jaxwake_optimizers.space import Limits, Region, Sites
from jaxwake_optimizers.task import Task

_SAMPLES = 32


def _unit_kw(farm: Farm) -> Array:
    middle = jnp.zeros((1 if farm.turbine_types is None else len(farm.turbine_types), 1), jnp.float32)
    return unwaked_power(farm, as_turbines(farm, middle, middle, None)).mean()


def make_task(
    problem: Problem, candidates: Candidates | None = None, surrogate: bool = False, sold: bool = False
) -> WindTask:
    """The task of a problem that has a site and a count, in coordinates about its origin.

    With `surrogate`, a cheaper wake may stand in for a costly one. A stage on the full model then follows.
    With `sold`, its scores count prices, curtailment and the export limit.
    """
    given, problem = problem, as_sold(problem) if sold else with_every_option(problem)
    assert problem.ground is not None and problem.count is not None
    (fewest, slots), objective, margin = problem.count, problem.objective, margin_of(problem)
    objective = after_turning_down(problem, objective)
    second = problem.second_objective and after_turning_down(problem, problem.second_objective)
    # A fixed count with the most power also has the highest capacity factor, so there no floor need steer.
    pair = second is not None
    is_one_farm = fewest == slots and not problem.choice and not pair
    floor = 0.0 if is_one_farm and isinstance(objective, CostByCount) else problem.min_capacity_factor
    rules = [rule for rule in problem.rules if not rule.in_region and (floor or not rule.floor)]
    # Methods on sites see only a score, so for them a budget is a constraint like any other.
    budgets = None if candidates and not problem.choice else budgets_of(given)
    if budgets is not None or problem.choice:
        rules = [rule for rule in rules if not isinstance(rule, LimitsSums)]
    # A search ends right at a limit on energy, so there it cannot afford a model that is 1% high.
    limits_energy = any(merit.reads_energy(rule, slots) for rule in rules)
    full = limits_energy or (surrogate_changes_model(problem) and not surrogate)
    farm = cheap = with_wake_map(given, surrogate_farm(problem))
    if full:
        farm = full_farm(problem) if limits_energy else with_wake_map(given, full_farm(problem))
    farm = astype(farm, "float32")
    unit_kw = float(devices.compiled(_unit_kw, quickly=True)(farm))
    if not unit_kw > 1e-9:
        raise InputError("the turbine gives no power in this wind. Check the wind speeds and their unit.")
    scoring = Scoring(np.ones(slots + 1), 0.0, fewest)
    only_floors = all(rule.floor and not problem.choice for rule in rules)
    if by_energy := isinstance(objective, CostByCount) and only_floors and not pair:
        counts = np.maximum(np.arange(slots + 1.0), 1)
        cost = objective.cost(counts)
        least_kw = (1 + merit.ENERGY_MARGIN) * floor * problem.turbines[0].power_kw.peak
        scoring = Scoring(cost[-1] / cost, least_kw / unit_kw, fewest)
        if isinstance(objective, Surcharged):
            extra = objective.surcharge(counts) - objective.surcharge(counts[-1])
            scoring = replace(scoring, count_surcharge=extra * (unit_kw * problem.hours / 1e6) / cost[-1])
    region, spacing, sites = _places(problem, candidates, margin)
    squeeze = None if problem.ellipse is None else problem.ellipse.squeeze
    limits = Limits(margin / 2, sites, squeeze, budgets, patterns_of(problem, budgets))
    limits = replace(limits, options=options_of(problem, candidates, margin))
    model = EnergyModel(farm, cheap if full else None, jax.device_put(np.float32(unit_kw)))
    task = Task(
        region, jax.device_put(np.float32(spacing)), slots, fewest, limits, runtime_of, model, scoring
    )
    task = jax.device_put(astype(task, "float32"))
    if by_energy:
        return task
    if problem.choice:  # compiling a repair for them alone would take several seconds
        samples = _unrepaired_samples(problem)
    else:
        samples = jax.device_get(devices.compiled(_samples, quickly=True)(task))
    nudge_m = 0.0 if candidates else margin / 2  # a site is not rounded
    scales = rules, samples, unit_kw * problem.hours / 1e6, nudge_m
    own = (
        merit.calibrated(objective, *scales)
        if second is None
        else calibrated_pair((objective, second), *scales)
    )
    return replace(task, model=MeritModel(**vars(task.model), merit=own))


def _places(
    problem: Problem, candidates: Candidates | None, margin: float
) -> tuple[Region, float, Sites | None]:
    """The region, the spacing and the candidate sites."""
    assert problem.ground is not None
    region = make_region(problem.ground.shifted(-problem.origin), problem.spacing_m, margin)
    if candidates is None:
        return region, problem.spacing_m + margin, None
    points = candidates.points
    sites = Sites(points - problem.origin, problem.spacing.too_close(points), candidates.cells)
    if not candidates.binding:
        return region, problem.spacing_m + margin, sites
    apart = distances(problem.spacing.squeezed(points))
    given = GivenSites(jax.device_put(sites.xy), region.bounds, region.area, region.perimeter)
    return given, spacing_among(apart, sites.too_close, problem.spacing_m, margin), sites


def _samples(task: WindTask) -> Design:
    return task.sample(keys.key(0), _SAMPLES)


def _unrepaired_samples(problem: Problem) -> Design:
    """Layouts of a middling count, on random places that are all different."""
    assert problem.ground is not None and problem.count is not None
    (fewest, slots), random = problem.count, np.random.default_rng(0)
    places = np.unique(places_on(problem.ground, 20 * slots), axis=0) - problem.origin
    xy = np.array([np.resize(random.permutation(places), (slots, 2)) for _ in range(_SAMPLES)], np.float32)
    return Design(xy, np.tile(np.arange(slots) < (fewest + slots + 1) // 2, (_SAMPLES, 1)))
