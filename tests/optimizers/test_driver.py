"""The driver, on a clock that moves only when a step is taken."""

from types import SimpleNamespace

import numpy as np
import pytest

from jaxwake_optimizers.design import Design
from jaxwake_optimizers.method import Method, Step, method
from jaxwake_optimizers.run import driver
from tests.optimizers.toy import charges


@pytest.fixture
def run(monkeypatch):
    """Runs a method whose steps take a second each. Returns the outcome, the seconds and each `Progress`."""
    clock, seen = [1000.0], []
    monkeypatch.setattr(driver, "time", SimpleNamespace(monotonic=lambda: clock[0]))

    @method
    class Slow(Method):
        on_device = False

        def init(self, task, key, start):
            return Step(None, Design(np.zeros((1, 5, 2)), np.ones((1, 5), bool)), np.ones(1) + len(seen), 1)

        def step(self, task, state, key, progress):
            clock[0] += 1
            seen.append(progress)
            assert len(seen) < 100, "the run does not end"
            return self.init(task, key, None)

    return lambda **budget: (driver.run(charges(), Slow(), **budget), clock[0] - 1000, seen)


def test_no_step_begins_that_would_end_after_the_time_limit(run):
    outcome, seconds, seen = run(seconds=20.5)
    assert (outcome.stopped_by, outcome.iterations, seconds) == ("time-limit", 20, 20)
    assert seen[10].seconds_left == 10.5 and seen[-1].end > 0.95
    assert np.diff([one.begin for one in seen[1:]]) == pytest.approx(1 / 19.5, rel=1e-4)


@pytest.mark.parametrize(("iterations", "expected"), [(8, ("iterations", 8)), (50, ("time-limit", 20))])
def test_the_first_limit_that_is_reached_ends_the_run(run, iterations, expected):
    outcome, _, seen = run(seconds=20.5, iterations=iterations)
    assert (outcome.stopped_by, outcome.iterations) == expected
    assert [one.begin for one in seen] == pytest.approx(np.arange(len(seen)) / iterations)


def test_a_position_is_kept_every_five_seconds_and_at_the_end(run):
    kept = []
    run(iterations=12, keep=lambda position: kept.append(int(position.now.iterations)))
    assert kept == [0, 5, 10, 12]
