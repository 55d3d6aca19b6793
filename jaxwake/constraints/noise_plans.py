"""The modes of least loss that keep the limits of one period, by an integer program.

Sound adds as energy, so the limits are linear in the choice of modes. Wakes make a mode's worth depend on the
other turbines' modes. The program is therefore solved, its plan is scored with wakes, and it is solved again.

Tables have a column for each number of a plan in `core/schedule.py`: full power first, and off last.
"""

import math
import time
from typing import NamedTuple

import numpy as np

from jaxwake.assessment.flows import Flows
from jaxwake.core.problem import Problem
from jaxwake.core.schedule import FULL, STOPPED
from jaxwake.engine.flow_steps import in_cases

_SPARE = 1e-5  # of a limit's intensity, which is more than the solver's tolerance
_LEAST_LOSS_KW = 1e-3  # so that no turbine is turned down unless a limit asks for it
_GAP, _SECONDS = 1e-4, 2.0  # at which the solver ends
_MANY_LIMITS = 100
_ROUNDS = 5
_AUDIBLE = 0.01  # of a limit: a turbine that takes less is not scored mode by mode
_WORK, _FEWEST_CASES = 3e7, 600  # pairs of turbines times flow cases in a round; and cases for one plan


class Solved(NamedTuple):
    plan: np.ndarray  # [N]
    gap: float  # the part of its loss that a better plan might save; 0 if it is proven best


def least_loss(loss_kw: np.ndarray, shares: np.ndarray, usable: np.ndarray) -> Solved:
    """The column of each turbine, from what each mode loses [N, M] and takes of each limit [N, M, R].

    A limit that no plan can keep is left out. Of very many, the solver gets more only as it breaks them.
    """
    shares = np.where(usable[..., None], shares, shares[:, :1])
    shares = shares[..., (shares.max(axis=1).sum(axis=0) > 1) & (shares.min(axis=1).sum(axis=0) <= 1)]
    turbines, deadline = np.arange(len(shares)), time.monotonic() + _SECONDS
    given = np.full(shares.shape[2], shares.shape[2] <= _MANY_LIMITS)
    found = Solved(np.full(len(shares), FULL), 0.0)
    while (broken := (used := shares[turbines, found.plan].sum(axis=0)) > 1).any():
        # For each turbine, the fullest limit at which it is the loudest.
        fullest = np.flatnonzero(broken)[np.argsort(-used[broken], kind="stable")]
        loudest = shares[turbines, found.plan][:, fullest].argmax(axis=0)
        given[fullest[np.unique(loudest, return_index=True)[1]]] = True
        seconds = deadline - time.monotonic()
        solved = _by_highs(loss_kw, shares[..., given], usable, seconds) if seconds > 0 else None
        if solved is None:
            plan = _turned_down(shares, found.plan)
            plan = np.where(usable[turbines, plan], plan, FULL)
            bound = (1 - found.gap) * loss_kw[turbines, found.plan].sum()
            return Solved(plan, float(np.clip(1 - bound / max(loss_kw[turbines, plan].sum(), 1e-9), _GAP, 1)))
        found = solved
    return found


def _by_highs(loss_kw: np.ndarray, shares: np.ndarray, usable: np.ndarray, seconds: float) -> Solved | None:
    from scipy.optimize import Bounds, LinearConstraint, milp
    from scipy.sparse import csr_array

    turbine, column = np.nonzero(usable)
    one_each = csr_array((np.ones(len(turbine)), (turbine, np.arange(len(turbine)))))
    most = np.maximum(1 - _SPARE, shares.min(axis=1).sum(axis=0))
    found = milp(
        np.where(column == FULL, 0, np.maximum(loss_kw[turbine, column], _LEAST_LOSS_KW)),
        integrality=1,
        bounds=Bounds(0, 1),
        constraints=[LinearConstraint(one_each, 1, 1), LinearConstraint(shares[turbine, column].T, ub=most)],
        options={"mip_rel_gap": _GAP, "time_limit": seconds},
    )
    return None if found.x is None else Solved(column[found.x > 0.5], found.mip_gap if found.status else 0.0)


def _turned_down(shares: np.ndarray, plan: np.ndarray) -> np.ndarray:
    """The plan made to keep the limits, by turning down the loudest turbine at the fullest step by step."""
    turbines, order = np.arange(len(shares)), np.argsort(-shares.sum(axis=2), axis=1, kind="stable")
    step = (order == plan[:, None]).argmax(axis=1)
    while (can_step := step < shares.shape[1] - 1).any():
        now = shares[turbines, order[turbines, step]]
        if (used := now.sum(axis=0)).max() <= 1:
            break
        step[np.where(can_step, now[:, used.argmax()], -1).argmax()] += 1
    return order[turbines, step]


def seconds_for(count: int) -> float:
    """About how long the plans of a layout take, if one period's limits bind."""
    return min(0.25 + count**2 / 1000, _SECONDS + 1)


class Scorer(NamedTuple):
    """A layout in the flow cases of one period."""

    problem: Problem
    layout: np.ndarray
    flows: Flows
    cases: np.ndarray  # indices into `flows`

    def thinned(self, plans: int) -> "Scorer":
        """In as many of the cases as the work allows for this many plans."""
        stride = max(min(math.ceil(plans * self.work / _WORK), len(self.cases) // _FEWEST_CASES), 1)
        speeds = len(self.flows.speed) // self.flows.directions if self.flows.directions else 1
        while math.gcd(stride, speeds) > 1:  # or a rose would lose some of its speeds
            stride -= 1
        return self._replace(cases=self.cases[::stride])

    @property
    def work(self) -> int:
        """For one plan."""
        fixed = self.problem.fixed
        return (
            len(self.cases)
            * len(self.layout)
            * (len(self.layout) + (0 if fixed is None else len(fixed.points)))
        )

    def mean_kw(self, plans: np.ndarray) -> np.ndarray:
        """[Q, N] with wakes, in each of the plans [Q, N]."""
        flows, size = self.flows, len(self.cases)

        def summed(index: np.ndarray, kw: np.ndarray) -> np.ndarray:
            real = index < len(plans) * size
            plan, flow = index[real] // size, self.cases[index[real] % size]
            kw = kw[:, real] * flows.weight[flow] * (1 if flows.by_place is None else flows.by_place[:, flow])
            return np.array([np.bincount(plan, row, len(plans)) for row in kw]).T

        cases = flows.take(np.tile(self.cases, len(plans)), plans, np.arange(len(plans)).repeat(size))
        total = sum(in_cases(self.problem, self.layout, cases, summed), np.zeros(plans.shape))
        return total / max(flows.weight[self.cases].sum(), 1e-300)


def best_plan(scorer: Scorer, shares: np.ndarray, usable: np.ndarray) -> Solved:
    """The plan for turbines whose usable modes [N, M] take these shares [N, M, R] of the limits."""
    count, columns = usable.shape
    numbers, turbines = np.append(np.arange(columns - 1), STOPPED), np.arange(count)
    loudness = shares[:, FULL, shares[:, FULL].sum(axis=0) > 1].max(axis=1, initial=0) * usable[:, STOPPED]
    if not loudness.any():
        return Solved(np.full(count, FULL), 0.0)
    loudest_first = np.argsort(-loudness, kind="stable")[: (loudness > _AUDIBLE).sum()]
    sample = scorer.thinned(int(usable[loudest_first].sum()) + columns)
    affordable = loudest_first[usable[loudest_first].sum(axis=1).cumsum() * sample.work <= 2 * _WORK]
    row, column = np.nonzero(usable[affordable])
    changed = affordable[row]

    # At first a mode is worth what the turbine gives while the whole farm runs in it.
    worth_kw = sample.mean_kw(np.where(usable.T, numbers[:, None], FULL)).T
    last_start = time.monotonic() + _SECONDS / 2
    tried = [least_loss(worth_kw[:, :1] - worth_kw, shares, usable)]
    # From then on it is worth what the farm gives if that turbine alone changes to it, from some plan.
    about = [tried[0].plan, np.full(count, FULL)]
    for _ in range(_ROUNDS - 1):
        if not (about and len(changed)) or time.monotonic() > last_start:
            break
        plans = np.where(turbines == changed[:, None], column[:, None], about.pop(0))
        worth_kw[changed, column] = sample.mean_kw(numbers[plans]).sum(axis=1)
        found = least_loss(worth_kw[:, :1] - worth_kw, shares, usable)
        if not any((found.plan == earlier.plan).all() for earlier in tried):
            tried.append(found)
            about.append(found.plan)
    plans = numbers[np.array([one.plan for one in tried])]
    best = int(scorer.mean_kw(plans).sum(axis=1).argmax()) if len(plans) > 1 else 0
    return Solved(plans[best], tried[best].gap)
