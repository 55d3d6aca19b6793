"""A task with no wind in it: charges that repel each other in a square."""

from functools import cache
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxwake_optimizers.design import Score, Scoring
from jaxwake_optimizers.moves import MoveCache
from jaxwake_optimizers.runtime import Runtime
from jaxwake_optimizers.space import Limits, Sites
from jaxwake_optimizers.task import Task


class Square(NamedTuple):
    side: float

    bounds = property(lambda self: jnp.array([[0, 0], [1, 1]]) * self.side)
    area = property(lambda self: self.side**2)
    perimeter = property(lambda self: 4 * self.side)

    def sample(self, key, shape):
        return tuple(jax.random.uniform(key, (2, *shape)) * self.side)

    def outline(self, part):
        return tuple(
            jnp.interp(part % 1 * 4, jnp.arange(5), jnp.array(corners)) * self.side
            for corners in ((0, 1, 1, 0, 0), (0, 0, 1, 1, 0))
        )

    def project(self, x, y):
        return jnp.clip(x, 0, self.side), jnp.clip(y, 0, self.side)


def grid(size):
    xy = np.stack(np.meshgrid(*[np.linspace(0, 10, size)] * 2), axis=-1).reshape(-1, 2)
    too_close = (np.linalg.norm(xy[:, None] - xy, axis=-1) < 3) & ~np.eye(size**2, dtype=bool)
    return Sites(jnp.array(xy), jnp.array(too_close), jnp.arange(size**2).reshape(size, size))


@cache
def quickly_compiled(function):
    return jax.jit(function, compiler_options={"xla_backend_optimization_level": 0})


class Repulsion(NamedTuple):
    """The model, and its own moves: each scores the whole layout again."""

    poison: float
    """A layout with a point north-east of (poison, poison), if that is positive, scores NaN."""

    additive = smooth = True
    breaches, tries = None, 6
    moves = exact_moves = property(lambda self: self)

    def _total(self, xy, mask):
        squared = ((xy[:, :, None] - xy[:, None]) ** 2).sum(axis=-1)
        pairs = mask[:, :, None] & mask[:, None] & ~jnp.eye(mask.shape[1], dtype=bool)
        total = (mask / (1 + (pairs / (1 + squared)).sum(axis=-1))).sum(axis=-1)
        poisoned = (self.poison > 0) & (mask & (xy > self.poison).all(axis=-1)).any(axis=-1)
        return jnp.where(poisoned, jnp.nan, total)

    def total(self, layouts):
        return Score(self._total(layouts.xy, layouts.mask), jnp.zeros(len(layouts.xy)))

    def smooth_total(self, layouts, softness):
        total, pull_back = jax.vjp(lambda xy: self._total(xy, layouts.mask), layouts.xy)
        return total, pull_back(jnp.ones_like(total))[0]

    def pair_losses(self, xy):
        return jnp.ones(len(xy)), 1 / (2 + ((xy[:, None] - xy) ** 2).sum(axis=-1, keepdims=True))

    def yield_amid(self, x, y):
        return 1 / (1 + (1 / (1 + x**2 + y**2)).sum(axis=0))

    def sampled(self, key):
        return self

    def cached(self, layouts):
        xy, mask, total = layouts.xy, layouts.mask, self.total(layouts).value
        without = jax.lax.map(
            lambda slot: self._total(xy, mask.at[:, slot].set(False)), jnp.arange(mask.shape[1])
        )
        losses = jnp.clip(1 - (total - without), 0, 1) * mask.T
        return MoveCache.unscored(layouts)._replace(total=total, losses=losses)

    def remove(self, cache, index):
        return cache

    def insert(self, removed, index, x, y, on, option=None):
        return self.cached(removed.with_point(index, x, y, on, option).layouts)

    def totals_at(self, removed, index, x, y, on, option=None):
        tried = jax.lax.map(lambda at: self.insert(removed, index, *at).total, (x[:-1], y[:-1], on[:-1]))
        return jnp.vstack([tried, removed.total])


def one_core(task):
    return Runtime(
        quickly_compiled, lambda call, items: [*map(call, items)], 1, jax.lax.map, 1, 16, 32, 20.0, 500.0
    )


def charges(side=10, poison=-1, slots=5, spacing=3, least_mean=0):
    scoring = Scoring(jnp.ones(slots + 1), np.float32(least_mean), slots)
    limits, model = Limits(np.float32(1e-4), grid(5)), Repulsion(np.float32(poison))
    return Task(Square(np.float32(side)), np.float32(spacing), slots, slots, limits, one_core, model, scoring)
