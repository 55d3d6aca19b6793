"""What every method in the registry promises, on a task that has nothing to do with wind."""

import numpy as np
import pytest

from jaxwake.core.search_record import SearchRecord, Stopped
from jaxwake_optimizers.methods.auto import operators
from jaxwake_optimizers.registry import METHODS
from jaxwake_optimizers.run import driver, positions
from tests.optimizers.toy import charges
from tests.support import checkpoint, closest_pair, slow_where

QUICK = "bbo", "aco", "pf", "ga"


def steps(method):
    return 12 if method.on_device else 20 if method.name == "auto" else 3


def assert_same(one, other):
    np.testing.assert_array_equal(one.finalists.xy, other.finalists.xy)
    np.testing.assert_array_equal(one.history[:, :3], other.history[:, :3])  # the last column is seconds
    assert (one.evaluations, one.stopped_by) == (other.evaluations, other.stopped_by)


@pytest.mark.parametrize("name", slow_where(lambda name: name != "ga", METHODS))
def test_contract(name, compilations, monkeypatch, tmp_path):
    monkeypatch.setattr(operators, "ROUND_NS", 1e6)
    task, method = charges(), METHODS[name]()
    first = driver.run(task, method, 1, steps(method))

    assert len(first.finalists.xy)
    for xy, mask in zip(first.finalists.xy, first.finalists.mask, strict=True):
        assert mask.sum() == 5
        assert xy[mask].min() >= 0 and xy[mask].max() <= 10
        assert closest_pair(xy[mask]) >= 3 - 2e-4

    best = first.history[:, 1].tolist()
    assert best == sorted(best)
    assert best[-1] == pytest.approx(float(task.feasible_score(first.finalists)[0]), rel=1e-5)
    if name in QUICK:  # tests/search/test_rules.py has the others, on a farm
        longer = driver.run(task, method, 1, 60)
        drawn = driver.run(task, METHODS["random"](), 1, longer.evaluations // 50)
        assert longer.history[-1, 1] > max(best[0], drawn.history[-1, 1])

    compilations.clear()
    monkeypatch.setattr(driver, "CHUNK_SECONDS", 0)  # as on a very busy machine: a step at a time
    monkeypatch.setattr(driver, "KEEP_SECONDS", 0)
    kept = []
    again = driver.run(task, method, 1, steps(method), keep=kept.append)
    assert_same(again, first)

    counted = driver.run(task, method, 1, evaluations=2000)
    if counted.stopped_by == "evaluations":  # within a step of them
        assert counted.history[-1, 2] == counted.evaluations >= 2000 > counted.history[:-1, 2].max(initial=0)
    else:
        assert name in ("greedy", "milp") and counted.evaluations < 2000

    other = charges(side=12, poison=9)
    poisoned = driver.run(other, method, 2, steps(method))
    assert not compilations
    assert len(poisoned.finalists.xy)
    assert np.isfinite(other.feasible_score(poisoned.finalists)).all()

    for position in kept[0], kept[len(kept) // 2], kept[-1]:
        checkpoint(tmp_path).save({}, Stopped(position=positions.as_plain(method, position)), SearchRecord())
        plain = checkpoint(tmp_path).load({}, None, float).position
        start = positions.from_plain(task, method, plain)
        assert_same(driver.run(task, method, 1, steps(method), start=start), first)
