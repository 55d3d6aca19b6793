"""The key `objective`: one objective or a pair, each by its name or as the user's own."""

from dataclasses import replace

from jaxwake.core.costs import Costs
from jaxwake.core.errors import InputError
from jaxwake.core.objective import Objective
from jaxwake.core.problem import FitsToProblem, Problem
from jaxwake.core.registry import OBJECTIVES


def listed(given: object) -> tuple[str | Objective, ...]:
    """What Python's keyword holds, if that is not text."""
    each = tuple(given) if isinstance(given, list | tuple) else (given,)
    if not 1 <= len(each) <= 2:
        raise InputError(f"objective takes one objective, or two for a front, not {len(each)}.")
    for one in each:
        if not isinstance(one, Objective) and not (
            isinstance(one, str) and one.strip().lower() in OBJECTIVES
        ):
            raise InputError(
                f"objective must be one of {', '.join(OBJECTIVES)}, or a function as jaxwake.Objective(f), "
                f"or a pair of those, not {one!r:.40}."
            )
    return tuple(one if isinstance(one, Objective) else one.strip().lower() for one in each)


def read_objectives(
    given: str | tuple[str | Objective, ...], costs: Costs | None, hours: float
) -> dict[str, Objective | None]:
    """The fields of a `Problem` that hold them."""
    each = given.split(",") if isinstance(given, str) else given
    first, *more = (OBJECTIVES.load(one).of(costs, hours) if isinstance(one, str) else one for one in each)
    if more and more[0].name == first.name:
        if first.is_built_in and more[0].is_built_in:
            raise InputError(f"objective names {first.name} twice. Give two that differ, or only one.")
        first, more = first.changed(name=f"{first.name} 1"), [more[0].changed(name=f"{first.name} 2")]
    return {"objective": first, "second_objective": more[0] if more else None}


def fitted(problem: Problem) -> Problem:
    """The problem whose objectives have taken what they need of it. Each sees itself as the only one."""

    def fit(one: Objective) -> Objective:
        if not isinstance(one, FitsToProblem):
            return one
        return one.for_problem(replace(problem, objective=one, second_objective=None))

    if not any(isinstance(one, FitsToProblem) for one in problem.objectives):
        return problem
    second = problem.second_objective
    return replace(problem, objective=fit(problem.objective), second_objective=second and fit(second))
