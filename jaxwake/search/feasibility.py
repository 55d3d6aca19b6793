"""Measuring, repairing and drawing whole populations of layouts, for users' own optimizers."""

import numbers
from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxwake.core import limits
from jaxwake.core.errors import InputError, NoFeasibleLayout
from jaxwake.core.problem import Problem, require_problem
from jaxwake.core.registry import OBJECTIVES
from jaxwake.core.site import FEASIBLE_M
from jaxwake.engine.aep import about_origin, aep, checked, traced
from jaxwake.runtime import devices
from jaxwake.search.checks import check_budget, searchable
from jaxwake.search.merit import reads_energy, where_broken
from jaxwake.search.room import KeepsPattern, budgets_of, patterns_of
from jaxwake.search.setup import Setup
from jaxwake.search.starts import in_full
from jaxwake_optimizers.design import Design
from jaxwake_optimizers.methods.random_search import Random
from jaxwake_optimizers.operators import keys
from jaxwake_optimizers.task import Task

T = TypeVar("T")
_PAIRS_AT_ONCE = 2**18
_PIECE = 1024  # layouts in one compiled call, at most
_FEWEST_DRAWN, _RAREST = 32, 100  # one feasible layout in so many
_KEPT: "WeakKeyDictionary[Problem, dict[Hashable, Any]]" = WeakKeyDictionary()


def _kept(problem: Problem, key: Hashable, make: Callable[[Problem], T]) -> T:
    kept = _KEPT.setdefault(problem, {})
    if key not in kept:
        kept[key] = devices.outside_any_trace(make, problem)
    return kept[key]


def violation(problem: Problem, layouts: object, mask: object = None) -> Array | np.ndarray:
    xy, on = checked(problem, layouts, mask)
    batch, count = xy.shape[:-2], xy.shape[-2]
    if 0 in xy.shape:
        return np.zeros(batch)
    worst, needs_energy = _kept(problem, ("worst", count), partial(_measurer, count=count))
    on = np.ones(xy.shape[:-1], bool) if on is None else on
    direct = not traced(xy, on)
    with jax.enable_x64(direct or jax.config.jax_enable_x64):  # type: ignore[attr-defined]
        xy = xy.astype(float) if direct or xy.dtype.kind != "f" else xy
        gwh = aep(problem, xy, on, per_turbine=True) if needs_energy else np.zeros(on.shape, np.float32)
    flat = about_origin(problem, xy).reshape(-1, count, 2), on.reshape(-1, count), gwh.reshape(-1, count)
    return (_in_pieces(worst, *flat, x64=True) if direct else worst(*flat)).reshape(batch)[()]


def _measurer(problem: Problem, count: int) -> tuple[Callable[..., Array], bool]:
    rules = [rule for rule in problem.rules if not rule.floor]

    def of_one(layout: tuple[Array, Array, Array]) -> Array:
        xy, mask, gwh = layout
        xy, gwh = jnp.where(mask[:, None], xy, 0), gwh.astype(xy.dtype)
        worst = [where_broken(rule(xy, mask, gwh), mask).max() for rule in rules]
        return jnp.stack(worst).max().astype(xy.dtype)

    batch = max(_PAIRS_AT_ONCE // count**2, 1)
    worst = jax.jit(lambda *layouts: jax.lax.map(of_one, layouts, batch_size=batch))
    return worst, any(reads_energy(rule, count) for rule in rules if not rule.in_region)


def _in_pieces(function: Callable[..., Array], *arrays: Array | np.ndarray, x64: bool = False) -> np.ndarray:
    """The function over a population, on all cores. Pieces are a power of two long, so few sizes compile."""
    arrays, population = tuple(map(np.asarray, arrays)), len(arrays[0])
    size = min(_PIECE, 1 << (population - 1).bit_length())

    def piece(start: int) -> np.ndarray:
        return np.asarray(function(*(array[np.arange(start, start + size) % population] for array in arrays)))

    return np.concatenate(devices.side_by_side(piece, range(0, population, size), x64))[:population]


def _setup(problem: Problem, count: int) -> Setup:
    def make(problem: Problem) -> Setup:
        energy = OBJECTIVES.load(OBJECTIVES.default).of(None, problem.hours)
        return Setup.of(replace(problem, count=(count, count), objective=energy), Random())

    return _kept(problem, ("setup", count), make)


def repair(problem: Problem, layouts: object) -> Array | np.ndarray:
    xy, _ = checked(problem, layouts, None)
    if 0 in xy.shape:
        return np.zeros(xy.shape)
    if names := [rule.name for rule in problem.rules if isinstance(rule, KeepsPattern)]:
        raise InputError(f"repair cannot put turbines into {names[0]}. Give the layout to jaxwake.optimize.")
    flat = xy.reshape(-1, *xy.shape[-2:])
    setup, feasible = _setup(problem, flat.shape[1]), violation(problem, flat) <= FEASIBLE_M
    if traced(xy):
        centred = jax.lax.stop_gradient(about_origin(problem, flat)).astype(np.float32)
        with jax.enable_x64(False):
            moved = jax.jit(_repaired)(setup.task, centred)
        moved = moved.astype(jnp.result_type(xy, np.float32))
        moved += problem.origin.astype(moved.dtype)
        return jnp.where(feasible[:, None, None], flat, moved).reshape(xy.shape)
    flat = flat.astype(float)
    if not feasible.all():
        broken = (flat[~feasible] - problem.origin).astype(np.float32)
        mend = partial(devices.compiled(_repaired), setup.task)
        flat[~feasible] = _in_full(setup, _in_pieces(mend, broken))
    return flat.reshape(xy.shape)


def _repaired(task: Task, xy: Array) -> Array:
    return task.repair(keys.key(0), Design(xy, jnp.ones(xy.shape[:2], bool))).xy


def _in_full(setup: Setup, xy: np.ndarray) -> np.ndarray:
    each = xy if setup.candidates else [xy]
    return np.reshape([in_full(setup.problem, setup.candidates, one) for one in each], xy.shape)


def sample(problem: Problem, count: int, seed: int) -> np.ndarray:
    require_problem(problem)
    check_budget(seed, None, None)
    if not isinstance(count, numbers.Integral) or count < 0:
        raise InputError(f"count is how many layouts to draw: a whole number from 0 up, not {count!r:.40}.")
    if problem.count is None:
        raise InputError("a sample needs the number of turbines. Load the problem with -n COUNT.")
    fewest, turbines = problem.count
    limits.check(count * turbines, limits.SAMPLED_TURBINES, "turbines in a sample", "Draw fewer at a time.")
    if problem.ground is not None:
        turbines = int(max(min(turbines, problem.spacing.most_turbines(problem.ground)), fewest))
    while (found := _drawn(problem, turbines, int(count), int(seed))) is None:
        if turbines == fewest:
            raise NoFeasibleLayout(
                f"hardly any random layout of {turbines} turbines could be made feasible. Lower the count "
                "or the spacing, loosen the constraints, or let jaxwake.optimize look for one."
            )
        turbines = max(turbines * 3 // 4, fewest)
    return found


def _in_patterns(problem: Problem, count: int, seed: int) -> np.ndarray | None:
    assert problem.count is not None
    patterns, random = patterns_of(problem, budgets_of(problem)), np.random.default_rng(seed)
    assert patterns is not None
    found, tried = [np.zeros((0, problem.count[0], 2))], 0
    own = replace(problem, rows=None)  # the patterns keep those, and finding them again is slow
    while len(found) <= count:
        if (tried := tried + 1) > _RAREST * len(found):
            return None
        xy = patterns.place(patterns.sample(random), np.zeros((0, 2)), problem.count[0], random)[0]
        if len(xy) == problem.count[0] and not (problem.constraints and violation(own, xy + problem.origin)):
            found.append(xy[None] + problem.origin)
    return np.concatenate(found)


def _drawn(problem: Problem, turbines: int, count: int, seed: int) -> np.ndarray | None:
    if any(isinstance(rule, KeepsPattern) for rule in problem.rules):
        return _in_patterns(searchable(replace(problem, count=(turbines,) * 2)), count, seed)
    setup, size = _setup(problem, turbines), _FEWEST_DRAWN if count <= _PIECE else _PIECE // 4
    found, drawn, kept = [np.zeros((0, turbines, 2))], 0, 0

    def draw(number: int) -> np.ndarray:
        sampled = devices.compiled(_sampled)
        return np.asarray(sampled(setup.task, np.int32(seed), np.int32(number), np.zeros(size)))

    while kept < count:
        if drawn * size > _RAREST * (kept + 1):
            return None
        pieces = range(drawn, drawn := drawn + min(-(-(count - kept) // size), max(drawn, 2)))
        layouts = _in_full(setup, np.concatenate(devices.side_by_side(draw, pieces)))
        found.append(layouts[violation(problem, layouts) == 0])
        kept += len(found[-1])
    return np.concatenate(found)[:count]


def _sampled(task: Task, seed: Array, number: Array, one_each: Array) -> Array:
    return task.sample(jax.random.fold_in(keys.key(seed), number), len(one_each)).xy
