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
from jaxwake.core.rule import LimitsSums, SumLimits
from jaxwake.core.site import FEASIBLE_M
from jaxwake.runtime.numerics import astype
from jaxwake.search.breaches import amounts_among, is_broken, is_on_places
from jaxwake.search.pins import Pins
from jaxwake.search.room import budgets_of, margin_of, places_on, usable

_SOLVER_SECONDS = 3.0
_FULL = 1 - 1e-5  # of a limit, which leaves room for the solver's tolerance
_MOST_RECOUNTED = 20  # turbines
_PLACES, _PLACES_EACH, _MOST_PLACES = 200, 8, 1000  # for making room: at least, for each turbine, at most


class Needs(NamedTuple):
    """What the rules demand of the turbines that stay."""

    misplaced: np.ndarray  # [N]: whether a turbine breaks a rule by itself
    pairs: np.ndarray  # [K, 2]: turbines that cannot both stay
    sums: list[Constraint]  # the rules on sums that are broken
    shares: np.ndarray  # [N, B]: of each of their limits that is passed
    cost: np.ndarray  # [N]: of moving a turbine. It is 1, and a little more for each GWh

    @staticmethod
    def of(problem: Problem, layout: np.ndarray, pinned: np.ndarray) -> "Needs":
        count, kw = len(layout), turbine_power(problem, layout)[0]
        misplaced, pairs, shares = np.zeros(count, bool), list[tuple[int, int]](), [np.zeros((count, 0))]
        xy, sums = (layout - problem.origin).astype(np.float32), list[Constraint]()
        for rule in problem.rules:
            if not is_on_places(rule):
                misplaced |= _blamed(problem, rule, layout, kw * problem.hours / 1e6) & ~pinned
            elif not is_broken(problem, rule, layout):
                continue
            elif isinstance(rule, LimitsSums):
                each = astype(rule.budgets(problem), "float32").shares(np.arange(count), *xy.T)
                shares.append(each[:, each.sum(axis=0) > _FULL])
                sums.append(rule)
            else:
                misplaced |= amounts_among(problem, rule, layout, np.zeros(count, bool)) > 0
                pairs += _pairs(problem, rule, layout, misplaced)
        cost = 1 + kw / (kw.sum() + 1e-9)
        return Needs(misplaced, np.array(pairs, int).reshape(-1, 2), sums, np.hstack(shares), cost)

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


def fewest_to_move(problem: Problem, layout: np.ndarray, needs: Needs, pinned: np.ndarray) -> np.ndarray:
    """[N]: the turbines without which the others keep the rules. Whether they fit elsewhere is not asked.

    The pinned ones must keep the rules by themselves.
    """
    if not len(needs.pairs) and not needs.sums:
        return needs.misplaced
    limits = [_not_both(needs.pairs, len(pinned)), _within(needs.shares, pinned)]
    stays = _best_choice(needs.cost, pinned, needs.misplaced, limits)
    stays = pinned.copy() if stays is None else stays
    # Shares may overrate a sum, as those of shadow do. So the exact rule decides whether more can stay.
    leaving = np.flatnonzero(~stays & ~needs.misplaced)
    for one in leaving if needs.sums and len(leaving) <= _MOST_RECOUNTED else ():
        stays[one] = True
        is_crowded = stays[needs.pairs].all(axis=1).any()
        stays[one] = not (
            is_crowded or any(amounts_among(problem, rule, layout, stays).any() for rule in needs.sums)
        )
    return ~stays


def nearest_places(pins: Pins, layout: np.ndarray) -> np.ndarray | None:
    """For each free turbine in turn, the nearest place that keeps the rules; None if one finds none.

    In a good layout these are often near the best places, so even a search that is cut short ends well.
    """
    (places, spacing), budgets, taken = pins.places, pins.limits_left, []
    x, y = (places - pins.problem.origin).astype(np.float32).T
    has_room, used = np.ones(len(places), bool), np.zeros(1)
    for slot, old in enumerate(layout[pins.free]):
        sums = used + (np.zeros((len(places), 1)) if budgets is None else budgets.shares(slot, x, y))
        if not (fits := has_room & (sums <= _FULL).all(axis=1)).any():
            return None
        taken.append(nearest := np.where(fits, np.linalg.norm(places - old, axis=1), np.inf).argmin())
        apart = np.linalg.norm(spacing.squeezed(places - places[nearest]), axis=1)
        has_room, used = has_room & (apart >= max(spacing.least_m, 1)), sums[nearest]
    return places[taken]


def fewest_with_room(
    pins: Pins, layout: np.ndarray, needs: Needs, pinned: np.ndarray
) -> tuple[np.ndarray, np.ndarray] | None:
    """The turbines [N] that move, some perhaps only to make room, and new places for them.

    `pins` holds those that could stay if the others had room. Of their places and some hundreds of new ones,
    N are chosen, with as many old ones as can be.
    """
    problem, count, new = pins.problem, len(layout), _new_places(pins, len(layout))
    xy, spacing = np.vstack([layout, new]) - problem.origin, problem.spacing
    least_m = spacing.least_m + (-FEASIBLE_M / 2 if _on_sites(problem) else margin_of(problem))
    close = KDTree(spacing.squeezed(xy)).query_pairs(max(least_m, 0), output_type="ndarray")
    pairs = np.vstack([needs.pairs, close[close.max(axis=1) >= count]])
    limits = [_not_both(pairs, len(xy)), LinearConstraint(np.ones((1, len(xy))), count, count)]
    if (budgets := budgets_of(problem)) is not None:
        at_old = budgets.shares(np.arange(count), *xy[:count].astype(np.float32).T)
        shares = np.vstack([at_old, _largest_shares(budgets, xy[count:])])
        limits.append(_within(shares, np.isin(np.arange(len(xy)), pins.slots)))
    worth, required, barred = (
        np.pad(one, (0, len(new))) for one in (np.ones(count), pinned, needs.misplaced)
    )
    taken = _best_choice(worth, required, barred, limits)
    return None if taken is None else (~taken[:count], new[taken[count:]])


def _on_sites(problem: Problem) -> bool:
    return problem.candidates is not None and problem.candidates.binding


def _new_places(pins: Pins, count: int) -> np.ndarray:
    """Some all over the site, and as many in what little room there is beside the turbines that stay."""
    problem, wanted = pins.problem, min(max(_PLACES, _PLACES_EACH * count), _MOST_PLACES)
    assert problem.ground is not None
    if problem.candidates and _on_sites(problem):
        return usable(problem, problem.candidates).points
    anywhere, beside = places_on(problem.ground, wanted), pins.places[0]
    if pins.limits_left is not None:
        beside = beside[(_largest_shares(pins.limits_left, beside - problem.origin) <= 1).all(axis=1)]
    return np.vstack([anywhere, beside[:: len(beside) // wanted + 1]])


def _largest_shares(budgets: SumLimits, xy: np.ndarray) -> np.ndarray:
    """[C, B], as a new place may get any of the turbines."""
    kinds = np.unique(budgets.of_slot, return_index=True)[1]
    return np.maximum.reduce([budgets.shares(slot, *xy.astype(np.float32).T) for slot in kinds])


def _within(shares: np.ndarray, legal: np.ndarray) -> LinearConstraint:
    """The limits on sums of shares [C, B]. The `legal` [C] are known to keep them, whatever their shares."""
    return LinearConstraint(shares.T, ub=np.maximum(shares[legal].sum(axis=0, dtype=float), _FULL))


def _not_both(pairs: np.ndarray, size: int) -> LinearConstraint:
    rows = np.repeat(np.arange(len(pairs)), 2)
    return LinearConstraint(
        sparse.csr_array((np.ones(pairs.size), (rows, pairs.ravel())), (len(pairs), size)), ub=1
    )


def _best_choice(
    worth: np.ndarray, required: np.ndarray, barred: np.ndarray, limits: list[LinearConstraint]
) -> np.ndarray | None:
    """The choice of the most worth within the limits, or the best that the solver finds in its time."""
    found = milp(
        -worth,
        integrality=np.ones(len(worth)),
        bounds=Bounds(required.astype(float), (~barred).astype(float)),
        constraints=[one for one in limits if one.A.shape[0]],
        options={"time_limit": _SOLVER_SECONDS, "mip_rel_gap": 1e-7},
    )
    return None if found.x is None else found.x > 0.5
