"""Every step lowers for CUDA with no call to the host. That is all that can be shown without a GPU."""

import re

import jax
import numpy as np
import pytest

import jaxwake
from jaxwake.search.build import make_task
from jaxwake.search.checks import candidates_for
from jaxwake_optimizers.design import Design
from jaxwake_optimizers.methods.auto import operators
from jaxwake_optimizers.methods.auto.annealing import Temperature
from jaxwake_optimizers.operators.descent import Schedule, descend, repaired_and_scored
from jaxwake_optimizers.registry import METHODS
from jaxwake_optimizers.run import batch, steps
from tests.support import kernels_of_a_gpu

pytestmark = pytest.mark.slow


@pytest.fixture(autouse=True, scope="module")
def _as_on_a_gpu():
    with kernels_of_a_gpu():
        yield


def assert_stays_on_the_device(function, *arguments, platform="cuda"):
    text = jax.jit(function).trace(*arguments).lower(lowering_platforms=(platform,)).as_text()
    assert not re.findall(r"callback|infeed|outfeed|stablehlo\.(send|recv)", text)


def test_the_check_finds_a_call_to_the_host():
    def calls_back():
        return jax.pure_callback(np.sin, np.float32(0), 1.0)

    with pytest.raises(AssertionError):
        assert_stays_on_the_device(calls_back, platform="cpu")
    with pytest.raises((AssertionError, ValueError)):  # with no GPU to call back from, it does not even lower
        assert_stays_on_the_device(calls_back)


@pytest.mark.parametrize("name", ["ga", "pf", "binary-ga"])
def test_a_batch_of_runs(name):
    """`make gpu-check` compiles a single run of every method."""
    problem, method = jaxwake.load("hornsrev1", count=6, directions=12), METHODS[name]()
    task = make_task(problem, candidates_for(problem, method))
    schedule = steps.Schedule.of(0, 0.1)

    def run_two(entries, until, schedules):
        return batch.advance_all(entries, batch.begin_all(entries), until, schedules).best

    two = jax.tree.map(lambda leaf: np.stack([leaf] * 2), (batch.Entry(task, method, 0), 3, schedule))
    assert_stays_on_the_device(run_two, *two)


@pytest.mark.parametrize("case", ["hornsrev1", "iea37-cs4", "kusiak-b", "yousefbeigi", "mittal"])
def test_scoring_and_the_tools_of_auto_and_milp(case):
    problem = jaxwake.load(case, count=50)
    task = make_task(problem)

    def run():
        layouts = Design(jax.numpy.zeros((4, 50, 2)), jax.numpy.ones((4, 50), bool))
        return (
            jaxwake.aep(problem, layouts.xy),
            jax.grad(lambda xy: jaxwake.aep(problem, xy).sum())(layouts.xy),
            repaired_and_scored(task, layouts, 0),
            operators._anneal(
                task, operators.Batch.infeasible(layouts), 0, Temperature(1.0, 1.0, 1.0, np.False_), 9
            ),
            descend(task, layouts, Schedule(1.0, 1.0, 0.5), 9),
            task.model.pair_losses(layouts.xy[0]),
        )

    assert_stays_on_the_device(run)
