"""A job under each of JAX's transformations, against the same function in plain JAX."""

from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxwake.runtime import jobs
from jaxwake.runtime.numerics import pytree
from tests.support import slow_where

WEIGHTS, LAYOUTS = np.linspace(1, 2, 12).reshape(3, 4), np.sin(np.arange(30.0)).reshape(3, 5, 2)
MASKS = np.arange(5) < np.array([[5], [2], [3]])


@pytree
class Waves:
    weights: jax.Array

    def __call__(self, layouts, mask):
        return jnp.sin(self.weights * (layouts.prod(axis=2) * mask).sum(axis=1, keepdims=True))

    def shape(self, count):
        return self.weights.shape

    def in_form(self, form):
        return self

    def piece(self, count, population):
        return 2

    def shares(self, count, most):
        return [replace(self, weights=part) for part in np.split(np.asarray(self.weights), min(most, 2))]


def as_job(weights, layout, mask):
    return jobs.run(Waves(weights), layout, mask)


def in_plain_jax(weights, layout, mask):
    return Waves(weights)(layout[None], mask[None])[0]


def gradient(function):
    return jax.grad(lambda *arrays: (function(*arrays) ** 2).sum(), (0, 1))


ONE, ALL = (WEIGHTS[0], LAYOUTS[0], MASKS[0]), (WEIGHTS, LAYOUTS, MASKS)
USES = {
    "direct": lambda f: f(*ONE),
    "layouts": lambda f: jax.vmap(f, (None, 1, None))(ONE[0], LAYOUTS.swapaxes(0, 1), ONE[2]),
    "masks": lambda f: jax.vmap(f, (None, None, 0))(*ONE[:2], MASKS),
    "each with each": lambda f: jax.vmap(jax.vmap(f, (0, None, None)), (None, 0, 0))(*ALL),
    "vmap of grad": lambda f: jax.vmap(gradient(f))(*ALL),
    "grad of vmap in jit": lambda f: jax.jit(gradient(jax.vmap(f)))(*ALL),
    "hessian": lambda f: jax.hessian(f, (0, 1))(*ONE),
    "transpose of a batch": lambda f: jax.linear_transpose(
        jax.vmap(jax.linearize(lambda weights: f(weights, *ONE[1:]), ONE[0])[1]), WEIGHTS
    )(jnp.array(WEIGHTS)),
}


@pytest.mark.parametrize("use", slow_where(lambda use: use == "hessian", USES))
def test_it_is_the_same_function(use):
    found, expected = (jax.tree.leaves(USES[use](function)) for function in (as_job, in_plain_jax))
    for one, other in zip(found, expected, strict=True):
        assert one.shape == other.shape and np.allclose(one, other, atol=1e-5)
