"""What every method in the registry promises, on a task that has nothing to do with wind."""

from dataclasses import replace

import numpy as np
import pytest

from jaxwake_optimizers import driver
from jaxwake_optimizers.auto import cooling, workshop
from jaxwake_optimizers.registry import METHODS
from tests.optimizers.toy import Charges, Square
from tests.support import closest_pair


def steps(method):
    return 12 if method.on_device else 20 if method.name == "auto" else 3


@pytest.mark.parametrize("name", METHODS)
def test_contract(name, compilations, monkeypatch):
    for module in (cooling, workshop):
        monkeypatch.setattr(module, "ROUND_NS", 1e6)
    task, method = Charges(), METHODS[name]()
    first = driver.run(task, method, 1, steps(method))

    assert len(first.finalists.xy)
    for xy, mask in zip(*first.finalists, strict=True):
        assert mask.sum() == 5
        assert xy[mask].min() >= 0 and xy[mask].max() <= 10
        assert closest_pair(xy[mask]) >= 3 - 2e-4

    best = [progress.best_score for progress in first.history]
    assert best == sorted(best)
    assert best[-1] == pytest.approx(float(task.score(first.finalists)[0]), rel=1e-5)

    compilations.clear()
    monkeypatch.setattr(driver, "CHUNK_SECONDS", 0)  # as on a very busy machine: a step at a time
    again = driver.run(task, method, 1, steps(method))
    np.testing.assert_array_equal(again.finalists.xy, first.finalists.xy)
    assert again.history[-1].evaluations == first.history[-1].evaluations

    other = replace(task, region=Square(np.float32(12)), poison=np.float32(9))
    poisoned = driver.run(other, method, 2, steps(method))
    assert not compilations
    assert len(poisoned.finalists.xy)
    assert np.isfinite(other.score(poisoned.finalists)).all()
