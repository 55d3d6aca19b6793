"""Repairing and drawing whole populations of layouts, for users' own optimizers.

Both work in pieces whose size follows from the number of turbines alone, so no batch size compiles anew.
"""

import numbers
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxwake.assessment.variants import as_laid_out
from jaxwake.core import limits
from jaxwake.core.candidates import Candidates
from jaxwake.core.errors import InputError, NoFeasibleLayout
from jaxwake.core.problem import Problem, require_problem
from jaxwake.core.registry import OBJECTIVES
from jaxwake.core.site import FEASIBLE_M
from jaxwake.engine.aep import about_origin, checked, traced
from jaxwake.runtime import devices
from jaxwake.runtime.numerics import Numbers
from jaxwake.search.build import make_task
from jaxwake.search.checks import candidates_for, check_budget, searchable
from jaxwake.search.measures import in_pieces, kept, violation
from jaxwake.search.room import KeepsPattern, budgets_of, patterns_of
from jaxwake.search.starts import in_full
from jaxwake_optimizers.design import Design
from jaxwake_optimizers.methods.random_search import Random
from jaxwake_optimizers.operators import keys
from jaxwake_optimizers.task import Task

_Drawn = tuple[np.ndarray, np.ndarray]  # layouts [M, N, 2] and their mask

_PIECE, _PIECE_OF_LARGE, _LARGE = 32, 4, 128  # layouts in one compiled call; from so many turbines
_RAREST = 100  # one feasible layout in so many


class _Placer(NamedTuple):
    """What puts turbines on a problem's ground."""

    task: Task
    candidates: Candidates | None

    def in_full(self, problem: Problem, xy: np.ndarray) -> np.ndarray:
        each = xy if self.candidates else [xy]
        return np.reshape([in_full(problem, self.candidates, one) for one in each], xy.shape)


def _placer(problem: Problem, fewest: int, slots: int, least_used: int) -> _Placer:
    """Its repair leaves turbines out down to `fewest`. The site must have room for `least_used`."""

    def candidates(problem: Problem) -> Candidates | None:
        return candidates_for(searchable(replace(problem, count=(least_used, slots))), Random())

    def task(problem: Problem) -> Task:
        energy = OBJECTIVES.load(OBJECTIVES.default).of(None, problem.hours)
        problem = replace(problem, objective=energy, second_objective=None, min_capacity_factor=0.0)
        return make_task(replace(problem, count=(fewest, slots)), sites)

    sites = kept(problem, ("sites", least_used, slots), candidates)
    return _Placer(kept(problem, ("task", fewest, slots), task), sites)


def _piece(turbines: int) -> int:
    return _PIECE if turbines < _LARGE else _PIECE_OF_LARGE


def _breach(problem: Problem, xy: np.ndarray, mask: np.ndarray) -> np.ndarray:
    size, population = _piece(xy.shape[1]), len(xy)
    pieces = np.arange(population + -population % size).reshape(-1, size) % population
    return np.concatenate([violation(problem, xy[piece], mask[piece]) for piece in pieces])[:population]


def repair(problem: Problem, layouts: object, mask: object = None) -> Numbers:
    xy, on = checked(problem, layouts, mask)
    if 0 in xy.shape:
        return np.zeros(xy.shape)
    problem = as_laid_out(problem, xy.shape[-2])
    if names := [rule.name for rule in problem.rules if isinstance(rule, KeepsPattern)]:
        raise InputError(f"repair cannot put turbines into {names[0]}. Give the layout to jaxwake.optimize.")
    slots = xy.shape[-2]
    placer = _placer(problem, slots, slots, slots if on is None or problem.types else 1)
    flat = xy.reshape(-1, slots, 2)
    on = np.ones(flat.shape[:2], bool) if on is None else on.reshape(-1, slots)
    if traced(xy, on):
        centred = jax.lax.stop_gradient(about_origin(problem, flat)).astype(np.float32)
        with jax.enable_x64(False):
            moved = jax.jit(_repaired)(placer.task, centred, on)
        moved = moved.astype(jnp.result_type(xy, np.float32))
        moved += problem.origin.astype(moved.dtype)
        stays = (violation(problem, flat, on) <= FEASIBLE_M)[:, None] | ~on
        return jnp.where(stays[..., None], flat, moved).reshape(xy.shape)
    flat = flat.astype(float)
    if (broken := ~(_breach(problem, flat, on) <= FEASIBLE_M)).any():
        centred = (flat[broken] - problem.origin).astype(np.float32)
        moved = in_pieces(
            partial(devices.compiled(_repaired), placer.task), _piece(slots), centred, on[broken]
        )
        flat[broken] = np.where(on[broken, :, None], placer.in_full(problem, np.asarray(moved)), flat[broken])
    return flat.reshape(xy.shape)


def _repaired(task: Task, xy: Array, mask: Array) -> Array:
    return task.repair(keys.key(0), Design(jnp.where(mask[..., None], xy, 0), mask)).xy


def sample(problem: Problem, count: int, seed: int, any_count: bool) -> _Drawn:
    """With `any_count`, layouts have from the fewest to the most turbines. Otherwise all have the same."""
    require_problem(problem)
    check_budget(seed, None, None)
    if not isinstance(count, numbers.Integral) or count < 0:
        raise InputError(f"count is how many layouts to draw: a whole number from 0 up, not {count!r:.40}.")
    if problem.choice:
        raise InputError(
            "a sample has no types. Load the problem with --choose none, and one turbine or its types."
        )
    if problem.count is None:
        raise InputError("a sample needs the number of turbines. Load the problem with -n COUNT.")
    fewest, most = problem.count
    limits.check(count * most, limits.SAMPLED_TURBINES, "turbines in a sample", "Draw fewer at a time.")
    turbines = most
    if problem.ground is not None:
        turbines = int(max(min(most, problem.spacing.most_turbines(problem.ground)), fewest))
    while (
        found := _drawn(problem, fewest if any_count else turbines, turbines, int(count), int(seed))
    ) is None:
        if turbines == fewest:
            raise NoFeasibleLayout(
                f"hardly any random layout of {turbines} turbines could be made feasible. Lower the count "
                "or the spacing, loosen the constraints, or let jaxwake.optimize look for one."
            )
        turbines = max(turbines * 3 // 4, fewest)
    return _padded(*found, most) if any_count else found


def _padded(layouts: np.ndarray, mask: np.ndarray, slots: int) -> _Drawn:
    """With more slots, which are unused and repeat the last one's place."""
    more = (0, 0), (0, slots - mask.shape[1])
    return np.pad(layouts, (*more, (0, 0)), "edge"), np.pad(mask, more)


def _drawn(problem: Problem, fewest: int, slots: int, count: int, seed: int) -> _Drawn | None:
    if any(isinstance(rule, KeepsPattern) for rule in problem.rules):
        return _in_patterns(searchable(replace(problem, count=(fewest, slots))), count, seed)
    placer, size = _placer(problem, fewest, slots, fewest), _piece(slots)
    found, drawn, usable = [(np.zeros((0, slots, 2)), np.zeros((0, slots), bool))], 0, 0

    def draw(number: int) -> _Drawn:
        sampled = devices.compiled(_sampled)
        return jax.device_get(sampled(placer.task, np.int32(seed), np.int32(number), np.zeros(size)))

    while usable < count:
        if drawn * size > _RAREST * (usable + 1):
            return None
        pieces = range(drawn, drawn := drawn + min(-(-(count - usable) // size), max(drawn, 2)))
        xy, mask = _joined(devices.side_by_side(draw, pieces))
        layouts = placer.in_full(problem, xy)
        feasible = _breach(problem, layouts, mask) == 0
        found.append((layouts[feasible], mask[feasible]))
        usable += feasible.sum()
    layouts, mask = _joined(found)
    return layouts[:count], mask[:count]


def _sampled(task: Task, seed: Array, number: Array, one_each: Array) -> tuple[Array, Array]:
    design = task.sample(jax.random.fold_in(keys.key(seed), number), len(one_each))
    return design.xy, design.mask


def _joined(parts: list[_Drawn]) -> _Drawn:
    layouts, masks = zip(*parts, strict=True)
    return np.concatenate(layouts), np.concatenate(masks)


def _in_patterns(problem: Problem, count: int, seed: int) -> _Drawn | None:
    assert problem.count is not None
    patterns, random = patterns_of(problem, budgets_of(problem)), np.random.default_rng(seed)
    assert patterns is not None
    fewest, slots = problem.count
    found, tried = [(np.zeros((0, slots, 2)), np.zeros((0, slots), bool))], 0
    own = replace(problem, rows=None)  # the patterns keep those, and finding them again is slow
    while len(found) <= count:
        if (tried := tried + 1) > _RAREST * len(found):
            return None
        wanted = int(random.integers(fewest, slots + 1))
        xy = patterns.place(patterns.sample(random), np.zeros((0, 2)), wanted, random)[0]
        if len(xy) < fewest:
            continue
        layout = _padded(xy[None] + problem.origin, np.ones((1, len(xy)), bool), slots)
        if not (problem.constraints and violation(own, *layout).any()):
            found.append(layout)
    return _joined(found)
