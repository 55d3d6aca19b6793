"""The stage that follows a search on a surrogate: a descent on the wake that was asked for."""

import math
from dataclasses import replace
from functools import partial

import jax
import numpy as np
import shapely

from jaxwake.core.problem import Problem
from jaxwake.core.site import points_inside
from jaxwake.engine.build import full_farm
from jaxwake.runtime.numerics import astype
from jaxwake.search.energy_model import WindTask
from jaxwake.search.neighbours import with_wake_map
from jaxwake.search.pinned_task import of_free_turbines
from jaxwake.search.pins import Pins
from jaxwake.search.worth import as_sold
from jaxwake_optimizers.methods.sampled_descent import SampledDescent, warm_up
from jaxwake_optimizers.run.budget import Budget
from jaxwake_optimizers.run.stages import Stage

_SHARE = 0.5  # of a search's time, or of its iterations
_SHARE_IF_CLOSE = 0.25  # after a surrogate that leaves it a few hundredths of a per cent to gain
# Past these limits a descent would not repay its compiling, and the full model only ranks the finalists.
_MOST_TURBINES = 400
_FEWEST_SECONDS, _FEWEST_FOR_OTHER_OBJECTIVES, _FEWEST_IF_CLOSE = 15, 40, 100
_PLACES = 500
_MOST_EVALUATIONS = 5_000  # reserved for it, since each takes as long as a thousand moves
_QUICK_SECONDS = 40  # a shorter search compiles quickly, and runs more slowly


def _is_close(problem: Problem, task: WindTask) -> bool:
    plain = problem.blockage is None and problem.superposition == problem.wake.superposition
    return plain and task.model.farm.wake.traits.close_surrogate


def can_finish(problem: Problem, task: WindTask, time_limit: float | None) -> bool:
    """Whether the stage would pay."""
    fewest = _FEWEST_SECONDS if task.model.additive else _FEWEST_FOR_OTHER_OBJECTIVES
    fewest = _FEWEST_IF_CLOSE if _is_close(problem, task) else fewest
    if task.slots > _MOST_TURBINES or (time_limit or math.inf) < fewest:
        return False
    return not (task.model.without_gradient or (task.limits.patterns and task.limits.patterns.discrete))


def finishing_stage(problem: Problem, task: WindTask, budget: Budget, pins: Pins | None = None) -> Stage:
    """Its scores are on the scale of `task`. The budget is that of all stages."""
    iterations, seconds, evaluations = budget
    share = _SHARE_IF_CLOSE if _is_close(problem, task) else _SHARE
    farm = jax.device_put(astype(with_wake_map(problem, full_farm(as_sold(problem))), "float32"))
    farm = farm.planned(used_once=(seconds or math.inf) < _QUICK_SECONDS)
    task = replace(
        task, model=replace(task.model, farm=farm, surrogate=task.model.farm, on_all_devices=False)
    )
    reserved = Budget(
        iterations and int(share * iterations),
        seconds and share * seconds,
        evaluations and min(int(share * evaluations), _MOST_EVALUATIONS),
    )
    method, free = SampledDescent(places=_places(problem)), of_free_turbines(task, pins)
    return Stage(free, method, reserved, 1 - share, may_give_up=True, prepare=partial(warm_up, free))


def _places(problem: Problem) -> tuple[np.ndarray, np.ndarray]:
    """Points on the outline of the site, and inside it. A repair sees to any other rule."""
    assert problem.ground is not None
    area = problem.ground.area
    outline = shapely.get_coordinates(
        shapely.line_interpolate_point(area.boundary, np.linspace(0, 1, _PLACES), normalized=True)
    )
    anywhere = np.random.default_rng(0).uniform(area.bounds[:2], area.bounds[2:], (8 * _PLACES, 2))
    inside = anywhere[points_inside(area, *anywhere.T)]
    return outline - problem.origin, (inside if len(inside) else outline) - problem.origin
