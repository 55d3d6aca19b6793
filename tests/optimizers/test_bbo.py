"""BBO's operators against their definitions."""

import jax.numpy as jnp
import numpy as np
import pytest
from scipy.stats import binom

from jaxwake_optimizers.design import Design
from jaxwake_optimizers.methods.bbo import Bbo
from jaxwake_optimizers.operators import keys
from jaxwake_optimizers.run import driver
from tests.optimizers.toy import charges


def labelled(size, slots):
    """Habitats whose every feature is the habitat's own index, outside the toy's square."""
    xy = jnp.broadcast_to(-1.0 - jnp.arange(size)[:, None, None], (size, slots, 2))
    return Design(xy, jnp.ones((size, slots), bool))


def test_rates():
    immigration, emigration, mutation = Bbo(population=10).rates(jnp.arange(10))
    ranks = np.arange(1, 11)
    assert immigration == pytest.approx(1 - ranks / 10, abs=1e-6)
    assert emigration == pytest.approx(ranks / 10)
    chance = binom.pmf(ranks, 10, 0.5)  # the steady state when I = E
    assert mutation == pytest.approx(0.01 * (1 - chance / chance.max()), abs=1e-7)


def test_migration_takes_features_by_rate_from_donors_by_rank():
    donor = -1 - np.array(
        Bbo(population=4).migrate(keys.key(0), labelled(4, 20_000), jnp.arange(4)).xy[..., 0], int
    )
    for habitat, rate in enumerate([0.75, 0.5, 0.25, 0]):
        expected = rate * np.arange(1, 5) / 10 + (1 - rate) * (np.arange(4) == habitat)
        assert np.bincount(donor[habitat], minlength=4) / 20_000 == pytest.approx(expected, abs=0.012)


def test_mutation_draws_features_anew_at_its_rate():
    method = Bbo(population=4, max_mutation=0.6)
    mutated = method.mutate(charges(), keys.key(0), labelled(4, 20_000), jnp.arange(4)).xy[..., 0] >= 0
    assert mutated.mean(axis=1) == pytest.approx([0.2, 0, 0.2, 0.5], abs=0.012)


@pytest.mark.slow
def test_elites_survive_a_storm_of_mutation():
    outcome = driver.run(charges(), Bbo(max_mutation=1.0), iterations=20)
    assert outcome.state[1].max() == outcome.history[-1, 1]
