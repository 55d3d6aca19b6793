"""A search in two stages, and the size of the interfaces that a method sees."""

import math
import time

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxwake_optimizers.design import Design
from jaxwake_optimizers.method import HostMethod, Method, Step, method
from jaxwake_optimizers.run.background import Background
from jaxwake_optimizers.run.budget import Budget
from jaxwake_optimizers.run.stages import Stage, run_stages
from jaxwake_optimizers.task import Task
from tests.optimizers.toy import charges


@method
class Walk(HostMethod):
    """Each step moves every point east by `stride`. The score is 1 + x."""

    stride: int = 1

    def init(self, task, key, start):
        return Step(start, start, 1 + start.xy[:, 0, 0], 1)

    def step(self, task, state, key, progress):
        return self.init(task, key, state._replace(xy=state.xy + np.array([self.stride, 0])))


def walked(budget, reserved, resumed=(), report=lambda *_: None):
    stages, kept = [Stage(charges(), Walk(1)), Stage(charges(), Walk(100), reserved, 0.5)], []
    start = Design(np.zeros((1, 5, 2)), np.ones((1, 5), bool))
    with Background() as background:
        outcome = run_stages(
            stages,
            0,
            budget,
            start,
            began=time.monotonic(),
            deadline=math.inf,
            resumed=resumed,
            keep=lambda places: kept.append([*places]),
            report=report,
            background=background,
        )
    return outcome, kept


@pytest.mark.parametrize(
    ("budget", "reserved", "east"),
    [(Budget(10), Budget(3), 7 + 300), (Budget(evaluations=10), Budget(evaluations=3), 6 + 200)],
)
def test_stages_share_one_budget_and_each_starts_where_the_last_one_ended(budget, reserved, east):
    outcome, kept = walked(budget, reserved)
    assert outcome.finalists.xy[0, 0, 0] == east
    assert budget.spent_by(outcome.iterations, outcome.evaluations) == outcome.stopped_by
    assert {len(places) for places in kept} == {1, 2}


@pytest.mark.parametrize("part", [0.2, 0.6])
def test_a_search_that_is_stopped_in_either_stage_ends_as_if_it_had_not_been(part):
    def press(done, _):
        if done > part:
            raise KeyboardInterrupt

    whole, _ = walked(Budget(10), Budget(3))
    stopped, kept = walked(Budget(10), Budget(3), report=press)
    assert stopped.stopped_by == "interrupted" and len(kept[-1]) == 1 + (part > 0.5)
    resumed, _ = walked(Budget(10), Budget(3), kept[-1])
    np.testing.assert_array_equal(resumed.history[:, :3], whole.history[:, :3])


def test_feasibility_is_told_apart_from_the_score():
    corners = [(0, 0), (10, 0), (0, 10), (10, 10)]
    layouts = Design(
        jnp.float32([[*corners, last] for last in [(5, 5), (3.1, 0), (1, 0)]]), jnp.ones((3, 5), bool)
    )
    totals = np.asarray(charges().model.total(layouts).value)
    task = charges(least_mean=(totals[0] + totals[1]) / 10)
    score, rank = jax.jit(lambda: (task.score(layouts), task.feasible_score(layouts)))()
    assert score.value == pytest.approx(totals) and score.feasible.tolist() == [True, False, False]
    assert rank.tolist() == pytest.approx([totals[0], (totals[1] - totals[0]) / 2, -math.inf], rel=1e-4)


def test_the_interfaces_stay_small():
    def members(kind):
        names = {
            *dir(kind),
            *(name for base in kind.__mro__ for name in vars(base).get("__annotations__", ())),
        }
        return {name for name in names if not name.startswith("_")}

    assert len(members(Task)) <= 15 and len(members(Method)) <= 12
