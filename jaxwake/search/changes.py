"""From `--pin` and `--least-change` to the turbines that a search holds in place, with what is refused."""

import fnmatch
from dataclasses import replace

import numpy as np

from jaxwake.core.errors import InputError, NoFeasibleLayout, some_of
from jaxwake.core.problem import Problem
from jaxwake.runtime.activity import doing
from jaxwake.search.breaches import amounts_among, is_broken, is_on_places
from jaxwake.search.choosing import with_types_kept
from jaxwake.search.naming import Earlier
from jaxwake.search.pins import Pins
from jaxwake_optimizers.method import Method
from jaxwake_optimizers.registry import DEFAULT


def with_earlier_layout(problem: Problem, start: np.ndarray | None) -> tuple[Problem, np.ndarray | None]:
    """The problem with the layout that its pins are of, and the start of the search.

    A farm may grow or shrink round its pinned turbines. A layout of another count is then no start.
    """
    if not (problem.pin or problem.least_change):
        return problem, start
    if start is not None and start is not problem.layout:
        problem = replace(problem, layout=start)
    if problem.least_change and problem.layout is not None:
        problem = with_types_kept(problem, len(problem.layout), "the least change only moves them")
    if problem.least_change:
        return problem, problem.layout
    fewest, most = problem.count or (0, np.inf)
    return problem, start if start is not None and fewest <= len(start) <= most else None


def pins_of(problem: Problem, method: Method) -> Pins | None:
    """None if the search may move every turbine."""
    if not (problem.pin or problem.least_change):
        return None
    flag = "--pin" if problem.pin else "--least-change"
    if problem.layout is None:
        raise InputError(f"{flag} needs the layout that is to be changed. Add --layout FILE.")
    if method.name == "milp":
        raise InputError(
            f"method 'milp' cannot keep turbines in place. Use --method {DEFAULT} or binary-ga, or leave out "
            f"{flag}."
        )
    earlier = Earlier.of(problem, problem.layout)
    pinned = _named(problem, earlier)
    if problem.choice:
        problem.type_indices(len(pinned))  # pinned turbines keep their types, so they must have some
    _require_legal(problem, earlier, pinned)
    if problem.least_change:
        with doing("finding the fewest turbines to move"):
            pins = _least_change(problem, earlier, pinned)
    else:
        pins = _held(problem, earlier, pinned, pinned)
        _require_something_to_search(pins)
    return pins if len(pins.slots) else None


def _named(problem: Problem, earlier: Earlier) -> np.ndarray:
    """[N]: whether the user pinned each turbine. T7 may be called 7, as it is on the map."""
    pinned, names = np.zeros(len(earlier.names), bool), np.array(earlier.names, object)
    for given in problem.pin:
        pattern = f"t{given}" if given.isdecimal() else given.casefold()
        found = names == given
        if not found.any():
            found = np.array([fnmatch.fnmatchcase(name.casefold(), pattern) for name in names])
        if not found.any():
            raise InputError(
                f"--pin: the layout has no turbine '{given[:40]}'. Name some of these: {some_of(names, 20)}."
            )
        pinned |= found
    return pinned


def _require_legal(problem: Problem, earlier: Earlier, pinned: np.ndarray) -> None:
    layout = earlier.layout
    for rule in problem.rules if pinned.any() else ():
        if not is_on_places(rule) or not is_broken(problem, rule, layout):
            continue
        amounts, who = amounts_among(problem, rule, layout, pinned), "the pinned turbines together break"
        if amounts.ndim:
            amounts = amounts * pinned
            names = [earlier.names[index] for index in np.flatnonzero(amounts)]
            who = f"the pinned {some_of(names)} " + ("breaks" if len(names) == 1 else "break")
        if amounts.any():
            raise NoFeasibleLayout(
                f"no layout can be feasible: {who} the rule '{rule.name}' by {amounts.max():.3g} "
                f"{rule.unit}. Pin fewer, or ease that rule. `jaxwake evaluate` lists every breach."
            )


def _held(problem: Problem, earlier: Earlier, held: np.ndarray, pinned: np.ndarray) -> Pins:
    assert problem.count is not None
    slots = np.flatnonzero(held) if len(held) <= problem.count[1] else np.arange(held.sum())
    names = tuple(earlier.names[index] for index in np.flatnonzero(pinned))
    return Pins(problem, earlier.layout[held], slots, names)


def _require_something_to_search(pins: Pins) -> None:
    assert pins.problem.count is not None
    if len(pins.slots) >= (most := pins.problem.count[1]):
        raise InputError(
            f"--pin holds {len(pins.slots)} turbines, and the farm has at most {most}, so there is nothing "
            "to search. Pin fewer, or add turbines with `jaxwake optimize` and a higher --count."
        )
    if not len(pins.fullest):
        raise NoFeasibleLayout(f"no feasible layout was found. {pins.why_no_room()}")


def _least_change(problem: Problem, earlier: Earlier, pinned: np.ndarray) -> Pins:
    from jaxwake.search import least_change  # SciPy's solver is slow to import

    if problem.count != (len(pinned),) * 2:
        raise InputError(
            f"--least-change keeps the layout's {len(pinned)} turbines. Use `jaxwake refine`, or add "
            f"--count {len(pinned)}."
        )
    needs = least_change.Needs.of(problem, earlier.layout, pinned)
    moving = least_change.fewest_to_move(problem, earlier.layout, needs, pinned)
    pins = _held(problem, earlier, ~moving, pinned)
    if not moving.any() or moving.all():
        return pins
    if not problem.rows and (nearest := least_change.nearest_places(pins, earlier.layout)) is not None:
        return replace(pins, known=nearest)
    if pins.have_room:
        return pins
    found = None if problem.rows else least_change.fewest_with_room(pins, earlier.layout, needs, pinned)
    if found is None:
        names = [earlier.names[index] for index in np.flatnonzero(moving)]
        raise NoFeasibleLayout(
            f"no feasible layout was found: there is no room for {some_of(names)} elsewhere. Ease a rule, or "
            "use `jaxwake optimize` without --least-change, perhaps with a lower --count."
        )
    moving, places = found
    legal = [earlier.names[index] for index in np.flatnonzero(moving & ~needs.at_fault)]
    notes = [f"{some_of(legal, 30)} broke no rule, but had to make room."] if legal else []
    if moving.sum() > len(pins.free):
        notes.append(
            f"at least {len(pins.free)} had to move, and room was found only by moving {moving.sum()}."
        )
    return replace(_held(problem, earlier, ~moving, pinned), known=places, notes=tuple(notes))
