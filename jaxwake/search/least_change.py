"""Which turbines must move for a layout to keep its rules: the fewest, by an integer program.

A turbine on forbidden ground must move, and so must one of each pair that is too close. Under a limit on a
sum, such as noise, those that stay must keep it. Of equally few, those with the least energy move.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.spatial import KDTree

from jaxwake.assessment.evaluate import violations
from jaxwake.assessment.power import turbine_power
from jaxwake.core.errors import InputError
from jaxwake.core.objective import Constraint
from jaxwake.core.problem import Problem
from jaxwake.core.rule import LimitsSums
from jaxwake.runtime.numerics import astype
from jaxwake.search.breaches import amounts_among, is_broken, is_on_places
from jaxwake.search.room import budgets_of, margin_of, places_on, usable

_SOLVER_SECONDS = 5.0
_PLACES, _PLACES_EACH, _MOST_PLACES = 300, 12, 2000  # for making room: at least, for each turbine, at most


class Needs(NamedTuple):
    """What the rules demand of the turbines that stay."""

    misplaced: np.ndarray  # [N]: whether a turbine breaks a rule by itself
    pairs: np.ndarray  # [K, 2]: turbines that cannot both stay
    shares: np.ndarray  # [N, B]: of each limit on a sum that is passed
    cost: np.ndarray  # [N]: of moving a turbine. It is 1, and a little more for each GWh

    @staticmethod
    def of(problem: Problem, layout: np.ndarray) -> "Needs":
        count, kw = len(layout), turbine_power(problem, layout)[0]
        misplaced, pairs, shares = np.zeros(count, bool), list[tuple[int, int]](), [np.zeros((count, 0))]
        xy = (layout - problem.origin).astype(np.float32)
        for rule in problem.rules:
            if not is_on_places(rule):
                misplaced |= _blamed(problem, rule, layout, kw * problem.hours / 1e6)
            elif not is_broken(problem, rule, layout):
                continue
            elif isinstance(rule, LimitsSums):
                each = astype(rule.budgets(problem), "float32").shares(np.arange(count), *xy.T)
                shares.append(each[:, each.sum(axis=0) > 1])
            else:
                misplaced |= amounts_among(problem, rule, layout, np.zeros(count, bool)) > 0
                pairs += _pairs(problem, rule, layout, misplaced)
        cost = 1 + kw / (kw.sum() + 1e-9)
        return Needs(misplaced, np.array(pairs, int).reshape(-1, 2), np.hstack(shares), cost)

    @property
    def at_fault(self) -> np.ndarray:
        """[N]: whether a turbine has a part in any breach."""
        return self.misplaced | np.isin(np.arange(len(self.cost)), self.pairs) | self.shares.any(axis=1)


def _blamed(problem: Problem, rule: Constraint, layout: np.ndarray, gwh: np.ndarray) -> np.ndarray:
    """[N]: the turbines that break a rule of which nothing is known but its values."""
    turbines = [breach["turbine"] for breach in violations(problem, layout, gwh, [rule])[1]]
    if None in turbines:
        raise InputError(
            f"--least-change cannot tell which turbines to move for the rule '{rule.name}', which the farm "
            "breaks as a whole. Leave it out, and name the turbines that stay with --pin."
        )
    return np.isin(np.arange(len(layout)), np.array(turbines, int))


def _pairs(
    problem: Problem, rule: Constraint, layout: np.ndarray, leave: np.ndarray
) -> list[tuple[int, int]]:
    """The pairs that break the rule together, of the turbines that need not `leave` in any case."""
    everyone, found = np.arange(len(layout)), []
    for one in np.flatnonzero(~leave & (amounts_among(problem, rule, layout, ~leave) > 0)).tolist():
        others = ~leave & (amounts_among(problem, rule, layout, everyone == one) > 0)
        found += [(one, other) for other in np.flatnonzero(others).tolist()]
    return found


def fewest_to_move(needs: Needs, pinned: np.ndarray) -> np.ndarray | None:
    """[N]: the turbines without which the others keep the rules. Whether they fit elsewhere is not asked."""
    if not len(needs.pairs) and not needs.shares.size:
        return needs.misplaced
    limits = [_not_both(needs.pairs, len(pinned)), LinearConstraint(needs.shares.T, ub=1)]
    stays = _best_choice(needs.cost, pinned, needs.misplaced, limits)
    return None if stays is None else ~stays


def fewest_with_room(
    problem: Problem, layout: np.ndarray, needs: Needs, pinned: np.ndarray
) -> tuple[np.ndarray, np.ndarray] | None:
    """The turbines [N] that move, some perhaps only to make room, and new places for them.

    It chooses N among the old places and some hundreds of new ones, and keeps as many old ones as it can.
    """
    count, new = len(layout), _new_places(problem, len(layout))
    xy, spacing = np.vstack([layout, new]) - problem.origin, problem.spacing
    least_m = spacing.least_m + (
        0 if problem.candidates and problem.candidates.binding else margin_of(problem)
    )
    close = KDTree(spacing.squeezed(xy)).query_pairs(least_m * (1 - 1e-9), output_type="ndarray")
    pairs = np.vstack([needs.pairs, close[close.max(axis=1) >= count]])
    limits = [_not_both(pairs, len(xy)), LinearConstraint(np.ones((1, len(xy))), count, count)]
    if (budgets := budgets_of(problem)) is not None:
        x, y = xy.astype(np.float32).T
        kinds = np.unique(budgets.of_slot, return_index=True)[1]  # a new place may get any of the turbines
        at_new = np.maximum.reduce([budgets.shares(slot, x[count:], y[count:]) for slot in kinds])
        shares = np.vstack([budgets.shares(np.arange(count), x[:count], y[:count]), at_new])
        limits.append(LinearConstraint(shares.T, ub=1 - 1e-5))
    worth, required, barred = (np.pad(one, (0, len(new))) for one in (needs.cost, pinned, needs.misplaced))
    taken = _best_choice(worth, required, barred, limits)
    return None if taken is None else (~taken[:count], new[taken[count:]])


def _new_places(problem: Problem, count: int) -> np.ndarray:
    assert problem.ground is not None
    if problem.candidates and problem.candidates.binding:
        return usable(problem, problem.candidates).points
    return places_on(problem.ground, min(max(_PLACES, _PLACES_EACH * count), _MOST_PLACES))


def _not_both(pairs: np.ndarray, size: int) -> LinearConstraint:
    rows = np.repeat(np.arange(len(pairs)), 2)
    return LinearConstraint(
        sparse.csr_array((np.ones(pairs.size), (rows, pairs.ravel())), (len(pairs), size)), ub=1
    )


def _best_choice(
    worth: np.ndarray, required: np.ndarray, barred: np.ndarray, limits: list[LinearConstraint]
) -> np.ndarray | None:
    """The choice of the most worth within the limits, or the best that the solver finds in its time."""
    if (required & barred).any():
        return None
    found = milp(
        -worth,
        integrality=np.ones(len(worth)),
        bounds=Bounds(required.astype(float), (~barred).astype(float)),
        constraints=[one for one in limits if one.A.shape[0]],
        options={"time_limit": _SOLVER_SECONDS, "mip_rel_gap": 1e-7},
    )
    return None if found.x is None else found.x > 0.5
