"""`jaxwake.jit`."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxwake


def test_it_compiles_with_the_tuned_options():
    """Without them the compiler drops a barrier, and fuses the loops on both sides of it."""

    def function(x):
        return jnp.cos(jax.lax.optimization_barrier(jnp.sin(x)))

    plain, tuned = (jit(function).lower(np.ones(64)).compile().as_text() for jit in (jax.jit, jaxwake.jit))
    assert "opt-barrier(" in tuned and "opt-barrier(" not in plain


@pytest.mark.parametrize("outer", [jaxwake.jit, jax.jit, jax.vmap, jax.jacrev])
def test_it_works_inside_any_transformation_and_takes_the_options_of_jit(outer):
    raised = jaxwake.jit(lambda x, exponent: x ** int(exponent), static_argnums=1)
    x = jnp.arange(3.0)
    assert np.allclose(outer(lambda x: raised(x, 3))(x), outer(lambda x: x**3)(x))
