"""The random keys, against the statistics of true randomness."""

import jax
import numpy as np
from scipy import stats

from jaxwake_optimizers.operators import keys


def test_draws_are_uniform_and_independent_along_and_across_keys():
    related = [keys.key(seed) for seed in range(8)]
    related += [jax.random.fold_in(related[0], step) for step in range(8)] + list(
        jax.random.split(related[0], 8)
    )
    draws = np.array([jax.random.uniform(key, (50_000,)) for key in related])
    assert stats.kstest(draws.ravel(), "uniform").pvalue > 1e-3
    assert np.abs(np.corrcoef(draws) - np.eye(24)).max() < 4.5 / 50_000**0.5
    for a, b in ((draws[:, :-1:2], draws[:, 1::2]), (draws[::2], draws[1::2])):
        assert stats.chisquare(np.histogram2d(a.ravel(), b.ravel(), 32)[0].ravel()).pvalue > 1e-3
