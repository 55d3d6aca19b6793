"""Layouts on their way into a search, and out of it."""

from collections.abc import Sequence

import jax
import numpy as np

from jaxwake.assessment.evaluate import misplaced_m
from jaxwake.core.candidates import Candidates, default_grid
from jaxwake.core.problem import Problem, RulesOutGround
from jaxwake.core.rule import LimitsSums
from jaxwake.core.site import FEASIBLE_M
from jaxwake.geometry.packing import packed
from jaxwake.search.compact_start import compact_layout
from jaxwake.search.energy_model import WindTask
from jaxwake.search.pins import Pins
from jaxwake.search.room import KeepsPattern, fullest
from jaxwake_optimizers.design import Design
from jaxwake_optimizers.operators import keys

_DECIMALS = 4  # of a metre, in returned coordinates; well inside the search's margin


def as_layouts(
    problem: Problem, task: WindTask, layouts: list[np.ndarray], types: Sequence[Sequence[int]] = ()
) -> Design:
    """Layouts in the user's coordinates, each of any count, as a search takes them.

    For a search that chooses, their `types` are by default the problem's own, or else its first option.
    """
    xy = np.array([np.resize(layout - problem.origin, (task.slots, 2)) for layout in layouts], np.float32)
    mask, choice = np.array([np.arange(task.slots) < len(layout) for layout in layouts]), None
    if (options := task.limits.options) is not None:
        offered = options.offered.tolist()
        choice = np.array([np.resize(own, task.slots) for own in types or [problem.types or offered[:1]]])
        choice = np.where(np.isin(choice, offered), choice, offered[0]).astype(np.int32)
    return Design(*jax.device_put((xy, mask, choice)))


def _repair(task: WindTask, layouts: Design) -> Design:
    return task.repair(keys.key(0), layouts)


def repaired(problem: Problem, task: WindTask, start: np.ndarray) -> tuple[Design, tuple[str, ...]]:
    """The start as a search takes it, with a warning if it had to be repaired."""
    if problem.choice and len(problem.types or ()) != len(start):
        first = problem.turbines[problem.choice[0]].option_name
        given = as_layouts(problem, task, [start], [problem.choice[:1]])
        return given, (
            f"the starting layout has no types, so the search starts with {first} in all its places.",
        )
    given, violation = as_layouts(problem, task, [start]), misplaced_m(problem, start)
    if violation <= FEASIBLE_M:
        return given, ()
    breach = f"the starting layout breaks a constraint by {violation:.3g} m"
    if task.limits.patterns:  # the search fits it to a pattern itself
        return given, (f"{breach}, so it only guides the search.",)
    layouts = task.runtime.compiled(_repair)(task, given)
    xy, kept = (np.asarray(array)[0, : len(start)] for array in (layouts.xy, layouts.mask))
    moved = np.hypot(*(xy + problem.origin - start)[kept].T)
    dropped = "" if kept.all() else f", and {(~kept).sum()} were left out"
    distances = f"up to {moved.max():.3g} m ({moved.mean():.3g} m on average)"
    return layouts, (f"{breach}. To repair it, turbines moved by {distances}{dropped}.",)


def beside_pins(pins: Pins, task: WindTask, start: np.ndarray | None, needs_one: bool) -> Design | None:
    """The start of a search with pins, which the method repairs without moving them."""
    if pins.problem.least_change or (start is None and needs_one):
        start = pins.plain_layout()
    return None if start is None else as_layouts(pins.problem, task, [start])


def plain_layout(
    problem: Problem, task: WindTask, candidates: Candidates | None, pins: Pins | None = None
) -> np.ndarray | None:
    """A layout that keeps the rules on places and needs nothing compiled, if there is room for one."""
    assert problem.ground is not None
    if pins is not None:
        return pins.plain_layout()
    if any(isinstance(rule, LimitsSums | KeepsPattern) for rule in problem.rules):
        points = fullest(problem, task.fewest, candidates)
        return points if len(points) == task.fewest else None
    grid = candidates or default_grid(problem.ground, problem.spacing, (task.fewest,) * 2)
    points = grid.first_fit(problem.spacing)
    if len(points) >= task.fewest:
        return points[np.linspace(0, len(points) - 1, task.fewest).astype(int)]
    if len(points := fullest(problem, task.fewest, candidates)) == task.fewest:
        return points
    ruled_out = any(isinstance(rule, RulesOutGround) for rule in problem.rules)
    is_plain = problem.spacing.is_round and not ruled_out and not candidates
    return packed(problem.ground, problem.spacing_m, task.fewest) if is_plain else None


def within_budgets(problem: Problem, task: WindTask) -> Design | None:
    """A feasible start, since under tight budgets repair may find none."""
    if not task.limits.budgets or task.limits.patterns:
        return None
    points = fullest(problem, task.fewest)
    return as_layouts(problem, task, [points]) if len(points) == task.fewest else None


def compact(problem: Problem, task: WindTask) -> Design | None:
    """A start for the least cable, if that is an objective."""
    layout = None if task.limits.patterns else compact_layout(problem)
    return None if layout is None else as_layouts(problem, task, [layout])


def in_full(
    problem: Problem, candidates: Candidates | None, xy: np.ndarray, pins: Pins | None = None
) -> np.ndarray:
    """The user's coordinates of float32 points. Those on a candidate site or a pin get its exact ones."""
    layout = np.round(xy.astype(float) + problem.origin, _DECIMALS)
    if candidates is not None:
        sites = (candidates.points - problem.origin).astype(np.float32)
        point, site = np.nonzero((xy.astype(np.float32)[:, None] == sites).all(axis=-1))
        layout[point] = candidates.points[site]
    return layout if pins is None else pins.restored(layout)
