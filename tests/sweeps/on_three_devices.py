"""Run by `test_devices.py`, in a process that has three CPU devices."""

import jax
import numpy as np
import pytest

import jaxwake
from jaxwake.runtime import sharding

assert jax.local_device_count() == 3
problem, one_device = jaxwake.load("iea37-16", count=5), jax.local_devices()[0]
spread_over, shard_map = [], jax.shard_map
jax.shard_map = lambda *args, mesh, **options: (
    spread_over.append(mesh.size) or shard_map(*args, mesh=mesh, **options)
)


def both_ways(work):
    spread_over.clear()
    found = work()
    assert set(spread_over) == {3}
    spread_over.clear()
    with jax.default_device(one_device):
        assert sharding.shares(1000) == 1
        expected = work()
    assert not spread_over
    return found, expected


random = np.random.default_rng(0)
layouts, mask = random.uniform(-900, 900, (1001, 5, 2)), random.random((1001, 5)) < 0.8
np.testing.assert_allclose(*both_ways(lambda: jaxwake.aep(problem, layouts, mask)), rtol=1e-5)
slopes = jax.vmap(jax.grad(lambda xy: jaxwake.aep(problem, xy)))
np.testing.assert_allclose(*both_ways(lambda: slopes(layouts[:50])), atol=1e-5)

found, expected = both_ways(
    lambda: jaxwake.optimize(problem, "ga", iterations=3, settings={"population": 100})
)
assert found.aep_gwh == pytest.approx(expected.aep_gwh, rel=1e-5)

found, expected = both_ways(lambda: jaxwake.sweep(problem, "aco", seeds=7, iterations=3, batch_size=4).runs)
assert set(found.status) == {"ok"}, found.reason[0]
assert found.aep_gwh.nunique() == 7
np.testing.assert_allclose(found.aep_gwh, expected.aep_gwh, rtol=1e-5)
