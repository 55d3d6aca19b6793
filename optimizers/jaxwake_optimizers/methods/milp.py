"""A mixed-integer linear program over candidate sites (Yousefbeigi, 2013), solved by HiGHS.

The model knows pairs only, so its value, bound and gap are its own and not the task's. A step is
one solve. One is enough, unless the objective depends on the count (Dinkelbach's iteration then finds
the best ratio) or the solution's true total misses the floor (the count is then lowered).
"""

import math
import time
from typing import TYPE_CHECKING, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxwake_optimizers.design import Design
from jaxwake_optimizers.method import HostMethod, Progress, SettingError, Step, Traits, method, setting
from jaxwake_optimizers.methods.milp_model import Row, as_constraint, cliques, loss_rows
from jaxwake_optimizers.operators.sites import as_layouts, first_fit, sites_of
from jaxwake_optimizers.task import Task

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult

MOST_SITES = 500
_NEGLIGIBLE = 1e-6  # a loss, as a part of one point's yield
_SCALE = 1000.0  # lifts small losses above the solver's tolerances
_SOLVED, _INFEASIBLE = 0, 2  # statuses of the solver


class _State(NamedTuple):
    alone: np.ndarray
    losses: np.ndarray
    most: int
    value: float  # the best score so far, by the model
    bound: float
    cut_short: bool = False  # whether a limit ended the last solve


def _prepare(task: Task) -> tuple[Array, ...]:
    sites = sites_of(task)
    alone, losses = task.model.pair_losses(sites.xy)
    return alone, losses, first_fit(sites, alone[None], jnp.array(task.slots))[0]


def _scored(task: Task, bits: Array) -> tuple[Design, Array, Array]:
    layout = as_layouts(task, sites_of(task), bits[None])
    score = task.scoring.of(task.model.total(layout).value, layout.mask.sum(axis=1))
    return layout, score.rank, score.feasible[0]


@method
class Milp(HostMethod[_State]):
    name = "milp"
    free_count = True
    traits = Traits(on_sites=True)

    nodes: int = setting(1000, 1, 2_000_000_000)  # for each solve, if there is no time limit

    def state_types(self) -> tuple[type, ...]:
        return (_State,)

    def check(self, task: Task) -> None:
        if not task.model.additive:
            raise SettingError(
                "method 'milp' knows only what pairs of turbines take from each other, so it cannot take "
                "this objective or these constraints. Use --method auto or binary-ga."
            )
        if (count := len(sites_of(task).xy)) > MOST_SITES:
            raise SettingError(
                f"milp takes up to {MOST_SITES} candidate sites, not {count}. Use a coarser --grid."
            )

    def init(self, task: Task, key: Array, start: Design | None) -> Step:
        """A first fit stands in until the solver has one."""
        alone, losses, bits = jax.device_get(task.runtime.compiled(_prepare)(task))
        apart = ~(np.asarray(sites_of(task).too_close) | np.eye(len(alone), dtype=bool))
        losses = np.where(apart[..., None] & (losses > _NEGLIGIBLE), losses, 0).astype(float)
        state = _State(np.nan_to_num(alone.astype(float)), losses, task.slots, 0.0, math.inf)
        return self._taking(task, state, bits)[0]

    def step(self, task: Task, state: _State, key: Array, progress: Progress) -> Step:
        count_factor = np.asarray(task.scoring.count_factor, float)[task.fewest : state.most + 1]
        one_solve = np.ptp(count_factor) == 0 and (task.scoring.least_mean == 0 or task.fewest == state.most)
        seconds = float(progress.seconds_left)
        allowed = seconds if one_solve else max(seconds / 2, min(seconds, 1))
        solution, sites = self._solve(task, state, time.monotonic() + allowed), len(state.alone)
        bits = np.zeros(sites, bool) if solution.x is None else solution.x[:sites] > 0.5
        if (dual := solution.get("mip_dual_bound")) is not None:
            bound = state.value + max(-dual / _SCALE, 0) * count_factor.max()
            state = state._replace(bound=min(state.bound, bound))
        step, feasible = self._taking(task, state, bits)
        if solution.x is not None and not feasible and bits.sum() > task.fewest:
            return step._replace(state=state._replace(most=int(bits.sum()) - 1, bound=math.inf))
        settled = one_solve or step.state.value <= state.value * (1 + 1e-9)
        out_of_time = solution.status == 1 and math.isfinite(seconds)
        state = step.state._replace(cut_short=solution.status not in (_SOLVED, _INFEASIBLE))
        return step._replace(state=state, done=bool(settled and not out_of_time))

    def why_done(self, state: _State) -> str:
        return "node-limit" if state.cut_short else "converged"

    def details(self, state: _State) -> dict[str, float]:
        if not (state.value > 0 and math.isfinite(state.bound)):
            return {}
        bound = max(state.bound, state.value)
        return {
            "model_score": state.value,
            "bound_score": bound,
            "gap_percent": 100 * (bound / state.value - 1),
        }

    def _taking(self, task: Task, state: _State, bits: np.ndarray) -> tuple[Step[_State], bool]:
        """The step that takes these sites, and whether their layout is feasible."""
        layout, score, feasible = jax.device_get(task.runtime.compiled(_scored)(task, bits))
        if bits.sum() < task.fewest:
            return Step(state, layout, np.full(1, -np.inf), 1), False
        total = state.alone[bits].sum() - state.losses[bits][:, bits].max(axis=0).sum()
        value = float(task.scoring.value_of(total, bits.sum(), np)) if feasible else 0.0
        return Step(state._replace(value=max(state.value, value)), layout, score, 1), feasible

    def _solve(self, task: Task, state: _State, deadline: float) -> "OptimizeResult":
        """Maximise total − value / worth(count), which is above 0 only for a better layout."""
        from scipy.optimize import Bounds, milp

        sites, _, cases = state.losses.shape
        counts, groups = np.arange(task.fewest, state.most + 1), cliques(np.asarray(sites_of(task).too_close))
        x, z, n = np.split(np.arange(sites * (1 + cases) + len(counts)), [sites, sites * (1 + cases)])
        total = np.concatenate([_SCALE * state.alone, -np.ones(len(z))])
        rows: list[Row] = [(group, np.ones(len(group)), 0, 1) for group in groups]
        rows += loss_rows(_SCALE * state.losses, groups)
        rows += [(n, np.ones(len(n)), 1, 1), ([*x, *n], [*np.ones(sites), *-counts], 0, 0)]
        if (floor := float(task.scoring.least_mean)) > 0:
            rows.append(([*x, *z, *n], [*total, *(-_SCALE * floor * counts)], 0, np.inf))
        price = _SCALE * task.scoring.total_for(np.float64(state.value), counts, np)
        whole = np.concatenate([np.ones(sites), np.zeros(len(z)), np.ones(len(n))])
        constraints = as_constraint(rows, len(whole))
        seconds = deadline - time.monotonic()
        limit = {"time_limit": max(seconds, 0.05)} if math.isfinite(seconds) else {"node_limit": self.nodes}
        return milp(
            np.concatenate([-total, price]),
            constraints=constraints,
            integrality=whole,
            bounds=Bounds(0, np.where(whole, 1, np.inf)),
            options={"mip_rel_gap": 0, **limit},
        )
