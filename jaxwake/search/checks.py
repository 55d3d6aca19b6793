"""What a search needs of its problem, method and budget, with a message for whatever is missing."""

import math
import numbers
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from jaxwake.core.candidates import Candidates, default_grid
from jaxwake.core.errors import InputError, NoFeasibleLayout
from jaxwake.core.problem import Problem
from jaxwake.core.rule import Rule
from jaxwake.core.wind import ResourcePoints
from jaxwake.search.choosing import with_plainest_option, with_usable_options
from jaxwake.search.room import KeepsPattern, usable, what_binds
from jaxwake_optimizers.method import Method, SettingError
from jaxwake_optimizers.registry import DEFAULT, METHODS
from jaxwake_optimizers.run.budget import Budget

_DEFAULT_SECONDS = 60.0


def check_budget(seed: object, time_limit: object, iterations: object, evaluations: object = None) -> None:
    if not (isinstance(seed, numbers.Integral) and 0 <= int(seed) < 2**31):
        raise InputError(f"--seed must be a whole number from 0 to {2**31 - 1}, not {seed!r}.")
    if time_limit is not None and not (
        isinstance(time_limit, numbers.Real) and 0 < float(time_limit) < math.inf
    ):
        raise InputError(f"--time-limit must be a number of seconds above 0, not {time_limit!r}.")
    for flag, count in (("--iterations", iterations), ("--evaluations", evaluations)):
        if count is not None and not (isinstance(count, numbers.Integral) and 0 < int(count) < 2**31):
            raise InputError(f"{flag} must be a whole number from 1 to {2**31 - 1}, not {count!r}.")


def budget(
    method: Method, iterations: int | None, time_limit: float | None, evaluations: int | None
) -> Budget:
    """The budget that was asked for. With none, it is the method's published iterations or else a minute."""
    if (asked := Budget(iterations, time_limit, evaluations)) != Budget():
        return asked
    return Budget(method.iterations, None if method.iterations else _DEFAULT_SECONDS)


@contextmanager
def setting_errors_as_ours() -> Iterator[None]:
    try:
        yield
    except SettingError as error:
        raise InputError(str(error)) from None


def searchable(problem: Problem, method: Method | None = None, start: np.ndarray | None = None) -> Problem:
    """The problem with a range of counts that the site and the method allow."""
    if isinstance(problem.wind, ResourcePoints):
        raise InputError(
            "this wind is known only at its own points, as in an .rsf, so turbines cannot be moved. "
            "Give a .wrg map, or score the points with `jaxwake evaluate`."
        )
    if problem.ground is None:
        raise InputError("a search needs a site. Add --boundary FILE or --radius METRES.")
    count = problem.count or (None if start is None else (len(start), len(start)))
    if count is None:
        raise InputError("a search needs the number of turbines. Add -n COUNT.")
    fewest, most = count
    for end in () if problem.choice else count:
        problem.type_indices(end)
    if start is not None and not fewest <= len(start) <= most:
        raise InputError(f"the starting layout has {len(start)} turbines. Add -n {len(start)}.")
    if method is not None:
        _check_method(problem, method, fewest < most)
    for rule in problem.rules:
        if isinstance(rule, Rule) and (reason := rule.why_hopeless()):
            raise NoFeasibleLayout(f"no layout can be feasible: {reason}")
    problem = with_usable_options(problem if problem.count == count else replace(problem, count=count))
    assert problem.ground is not None
    room = problem.spacing.most_turbines(problem.ground)
    if fewest > room:
        raise InputError(
            f"{fewest} turbines do not fit: with a spacing of {problem.spacing}, the site's "
            f"{problem.ground.area.area / 1e6:.3g} km² hold {room} at the very most. "
            + what_binds(with_plainest_option(problem, None), fewest)
        )
    if problem.max_capacity_mw is not None:
        room = max(min(room, problem.most_under_cap), fewest)
    most = int(min(most, max(room, 0 if start is None else len(start))))
    return problem if (fewest, most) == problem.count else replace(problem, count=(fewest, most))


def _check_method(problem: Problem, method: Method, free_count: bool) -> None:
    if problem.choice and not method.traits.chooses:
        able = ", ".join(name for name, other in METHODS.items() if other.traits.chooses)
        raise InputError(f"method '{method.name}' cannot choose turbine types. Use one of {able}.")
    if free_count and not method.free_count:
        able = ", ".join(name for name, other in METHODS.items() if other.free_count)
        raise InputError(f"method '{method.name}' needs a fixed count. Add -n COUNT, or use one of {able}.")
    for rule in problem.rules:
        if isinstance(rule, KeepsPattern) and problem.choice and problem.pin:
            raise InputError(
                f"a search cannot choose types in the {rule.name} of pinned turbines. Leave out --choose, or "
                f"give the free places as --sites FILE in place of --{rule.name}."
            )
        if isinstance(rule, KeepsPattern) and not method.traits.follows_patterns:
            raise InputError(
                f"method '{method.name}' cannot keep turbines in {rule.name}. Use --method {DEFAULT}, or "
                f"leave out --{rule.name}."
            )


def candidates_for(problem: Problem, method: Method) -> Candidates | None:
    """The sites that the method chooses among, if it is one that does or the problem binds it to some."""
    assert problem.ground is not None and problem.count is not None
    binding = problem.candidates is not None and problem.candidates.binding
    if binding and method.traits.needs_gradient:
        raise InputError(
            f"method '{method.name}' slides turbines along their gradient, so it cannot keep them on the "
            f"given sites. Use --method {DEFAULT} or binary-ga, or leave out --sites."
        )
    if not method.traits.on_sites and not binding:
        return None
    candidates = problem.candidates or default_grid(problem.ground, problem.spacing, problem.count)
    candidates = usable(problem, candidates)
    if len(candidates.points) < problem.count[0]:
        raise InputError(
            f"{problem.count[0]} turbines do not fit on the {len(candidates.points)} candidate sites "
            "inside the site. Use a finer --grid or more --sites."
        )
    return candidates
