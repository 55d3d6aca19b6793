"""A task with no wind in it: charges that repel each other in a square."""

from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxwake_optimizers.run.runtime import Runtime
from jaxwake_optimizers.task import Layouts, MoveCache, Sites, Task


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


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Charges(Task):
    region: Square = Square(np.float32(10))  # noqa: RUF009
    spacing: float = np.float32(3)
    tolerance: float = np.float32(1e-4)
    count_factor: jax.Array = field(default_factory=lambda: jnp.ones(6))
    least_mean: float = np.float32(0)
    sites: Sites = field(default_factory=lambda: grid(5))
    poison: float = np.float32(-1)
    """A layout with a point north-east of (poison, poison), if that is positive, scores NaN."""
    slots: int = field(default=5, metadata={"static": True})
    fewest: int = field(default=5, metadata={"static": True})

    def total(self, layouts):
        xy, mask = layouts
        squared = ((xy[:, :, None] - xy[:, None]) ** 2).sum(axis=-1)
        pairs = mask[:, :, None] & mask[:, None] & ~jnp.eye(self.slots, dtype=bool)
        total = (mask / (1 + (pairs / (1 + squared)).sum(axis=-1))).sum(axis=-1)
        poisoned = (self.poison > 0) & (mask & (xy > self.poison).all(axis=-1)).any(axis=-1)
        return jnp.where(poisoned, jnp.nan, total)

    def smooth_total(self, layouts, softness):
        total, pull_back = jax.vjp(lambda xy: self.total(Layouts(xy, layouts.mask)), layouts.xy)
        return total, pull_back(jnp.ones_like(total))[0]

    def pair_losses(self, xy):
        return jnp.ones(len(xy)), 1 / (2 + ((xy[:, None] - xy) ** 2).sum(axis=-1, keepdims=True))

    def cached(self, layouts):
        (xy, mask), total = layouts, self.total(layouts)
        without = jax.lax.map(
            lambda slot: self.total(Layouts(xy, mask.at[:, slot].set(False))), jnp.arange(self.slots)
        )
        losses = jnp.clip(1 - (total - without), 0, 1) * mask.T
        return MoveCache(*xy.T, mask.T, total, self.score_of(total, mask.sum(axis=1)), losses)

    runtime = Runtime(
        quickly_compiled, lambda call, items: [*map(call, items)], 1, jax.lax.map, 1, 16, 32, 20.0, 500.0
    )
