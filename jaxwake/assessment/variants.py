"""The changed problems that a report compares with. Each is made once, so that it keeps what it resolved."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any
from weakref import WeakKeyDictionary

from jaxwake.core.problem import Problem
from jaxwake.core.report import Report
from jaxwake.core.wind import sped_up
from jaxwake.engine.wake_graph import problems as graphs

_FINE_DIRECTIONS = 360
_VARIANTS: "WeakKeyDictionary[Problem, dict[object, Problem]]" = WeakKeyDictionary()


def _kept(problem: Problem, key: object, **changes: Any) -> Problem:
    known = _VARIANTS.setdefault(problem, {})
    return known[key] if key in known else known.setdefault(key, replace(problem, **changes))


def with_types(problem: Problem, types: Iterable[int]) -> Problem:
    """`Problem.with_types`, for a problem with a choice. The neighbours' wakes are resolved only once."""
    known, own = _VARIANTS.setdefault(problem, {}), tuple(map(int, types))
    if (key := ("types", own)) not in known:
        known[key] = problem.with_types(own)
        graphs.share(problem, known[key])
    return known[key]


def as_laid_out(problem: Problem, count: int) -> Problem:
    """The problem with no choice left: its types are those of its own layout, of so many turbines."""
    return with_types(problem, problem.type_indices(count)) if problem.choice else problem


def as_reported(problem: Problem, found: Report) -> Problem:
    """The problem with no choice left: its types are those of the report."""
    return with_types(problem, found.model["types"] or [0] * found.count) if problem.choice else problem


def without_blockage(problem: Problem) -> Problem:
    if problem.blockage is None:
        return problem
    return _kept(problem, "without blockage", blockage=None)


def in_faster_wind(problem: Problem, factor: float) -> Problem:
    steps = problem.steps and replace(problem.steps, speed=problem.steps.speed * factor)
    return _kept(problem, factor, wind=sped_up(problem.wind, factor), steps=steps)


def on_fine_rose(problem: Problem) -> Problem | None:
    """The problem on 360 directions, if it has fewer and can be refined."""
    fine = _kept(problem, "fine", directions=_FINE_DIRECTIONS)
    return fine if fine.slices > problem.slices and not problem.by_step else None


def under_other_wakes(problem: Problem) -> dict[str, Problem]:
    """The problem under each wake of a mean, and under each that it is compared with."""
    members = [(wake, rule, problem.local_thrust) for wake, rule in problem.wake.models if rule]
    return {
        wake.name: _kept(
            problem, (wake.name,), wake=wake, superposition=rule, local_thrust=local, compared=()
        )
        for wake, rule, local in (*members, *problem.compared)
    }
