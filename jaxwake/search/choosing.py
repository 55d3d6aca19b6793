"""A choice of turbine types as a search needs it. The rules are asked about each option in turn."""

from dataclasses import replace

import jax
import numpy as np

from jaxwake.assessment.variants import as_laid_out
from jaxwake.core.candidates import Candidates
from jaxwake.core.errors import NoFeasibleLayout, some_of
from jaxwake.core.problem import Problem
from jaxwake.core.site import FEASIBLE_M, Site, distances
from jaxwake.geometry.given_sites import spacing_among
from jaxwake.geometry.region import make_option_grounds
from jaxwake.search.room import fullest, usable
from jaxwake_optimizers.options import CAPACITY, Grounds, Options, OptionSites

_LEAST_WIDTH_M = 0.1  # of ground that is worth searching


def with_usable_options(problem: Problem) -> Problem:
    """The problem without the options that have no ground or that the cap leaves no room for, with a note."""
    if problem.choice is None:
        return problem
    assert problem.count is not None
    sizes = _sizes(problem)
    room = CAPACITY - (problem.count[0] - 1) * sizes[list(problem.choice)].min()
    reasons = {
        "the rules leave no place for": [
            o for o, site in problem.option_grounds.items() if not _has_room(site)
        ],
        "the cap on capacity leaves no room for": [o for o in problem.choice if sizes[o] > room],
    }
    said = [
        f"{reason} {some_of(problem.turbines[option].option_name for option in options)}"
        for reason, options in reasons.items()
        if options
    ]
    if not (left := sorted(set(problem.choice).difference(*reasons.values()))):
        raise NoFeasibleLayout(f"no layout can be feasible: {', and '.join(said)}. Ease a rule.")
    if not said:
        return problem
    notes = *problem.notes, *(f"{text}, so the search chooses among the others." for text in said)
    return with_usable_options(replace(problem, choice=tuple(left), notes=notes))


def _has_room(ground: Site) -> bool:
    return not ground.area.buffer(-_LEAST_WIDTH_M / 2, join_style="mitre").is_empty


def with_types_kept(problem: Problem, count: int, why: str) -> Problem:
    """The problem of a search that only moves the turbines of a layout of so many."""
    if problem.choice is None:
        return problem
    note = f"the turbines keep their types, as {why}."
    return replace(as_laid_out(problem, count), notes=(*problem.notes, note))


def with_every_option(problem: Problem) -> Problem:
    """The problem with the options in turn in its slots. Its farm then scores any choice."""
    if problem.choice is None:
        return problem
    assert problem.count is not None
    types = np.resize(problem.choice, problem.count[1]).tolist()
    typed = problem.with_types(types)
    return replace(
        problem, types=typed.types, objective=typed.objective, second_objective=typed.second_objective
    )


def with_plainest_option(problem: Problem, candidates: Candidates | None) -> Problem:
    """The problem for its fewest turbines, all of one option: the smallest that has room for them.

    If none has, it is the one of which most fit.
    """
    if problem.choice is None:
        return problem
    assert problem.count is not None
    fewest, sizes, most, best = problem.count[0], _sizes(problem), -1, problem
    for option in sorted(problem.choice, key=lambda option: problem.turbines[option].rated_mw):
        alone = replace(problem.with_types([option] * fewest), count=(fewest, fewest))
        if fewest * sizes[option] <= CAPACITY and (fit := len(fullest(alone, fewest, candidates))) > most:
            most, best = fit, alone
        if most == fewest:
            break
    return best


def _sizes(problem: Problem) -> np.ndarray:
    """[T]: the part of the cap that a turbine takes."""
    return np.array([turbine.rated_mw for turbine in problem.turbines]) / (problem.max_capacity_mw or np.inf)


def options_of(
    problem: Problem,
    candidates: Candidates | None,
    margin: float,
    standing: tuple[np.ndarray, np.ndarray] | None = None,
) -> Options | None:
    """The options of a task, beside any turbines that are `standing`: their places [P, 2] and types [P]."""
    if problem.choice is None:
        return None
    assert problem.clearances is not None
    points, types = standing or (np.zeros((0, 2)), np.zeros(0, int))
    spacing_m, sizes = problem.clearances.spacing_m, _sizes(problem)
    sizes = sizes / max(1 - sizes[types].sum(), 1e-9)
    clear_m = np.maximum(spacing_m[:, None], spacing_m[types])  # [T, P]
    grounds: Grounds | None
    if candidates is None:
        offered, grounds = _on_ground(problem, points, clear_m, margin)
        spacing_m = spacing_m + margin
    else:
        offered, grounds = _on_sites(problem, candidates, points, clear_m)
        apart = distances(problem.spacing.squeezed(candidates.points))
        spacing_m = np.array(
            [spacing_among(apart, apart < own - FEASIBLE_M / 2, own, margin) for own in spacing_m]
        )
    if not (offered := [option for option in offered if sizes[option] <= CAPACITY]):
        raise NoFeasibleLayout(
            "no feasible layout was found: no option has a place that keeps the rules and the cap. Ease a "
            "rule, or pin fewer turbines."
        )
    return jax.device_put(Options._make((np.array(offered, np.int32), spacing_m, sizes, grounds)))


def _on_ground(
    problem: Problem, standing: np.ndarray, clear_m: np.ndarray, margin: float
) -> tuple[list[int], Grounds | None]:
    """The options that have some ground, and their grounds unless these are all the task's region."""
    grounds = problem.option_grounds
    if len(standing) and problem.spacing_m:
        factors = clear_m / problem.spacing_m
        grounds = {
            o: site.without(problem.spacing.around(standing, factors[o])) for o, site in grounds.items()
        }
    elif problem.rows or any(site is problem.ground for site in grounds.values()):
        return list(grounds), None
    centred = {option: site.shifted(-problem.origin) for option, site in grounds.items() if _has_room(site)}
    return list(centred), make_option_grounds(centred, len(problem.turbines), margin) if centred else None


def _on_sites(
    problem: Problem, candidates: Candidates, standing: np.ndarray, clear_m: np.ndarray
) -> tuple[list[int], Grounds]:
    """The options that have some sites, and those sites."""
    points = candidates.points
    allowed = np.zeros((len(problem.turbines), len(points)), bool)
    apart = np.linalg.norm(problem.spacing.squeezed(points[:, None] - standing), axis=-1)
    for option in problem.choice or ():
        own = usable(problem.with_types([option]), candidates).points
        allowed[option] = np.isin(points @ [1, 1j], own @ [1, 1j])
        allowed[option] &= (apart >= clear_m[option] - FEASIBLE_M / 2).all(axis=1)
    return np.flatnonzero(allowed.any(axis=1)).tolist(), OptionSites(
        *jax.device_put((points - problem.origin, allowed))
    )
