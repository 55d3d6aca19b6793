"""A task with no wind in it: charges that repel each other in a square."""

from dataclasses import dataclass, field
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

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


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Charges(Task):
    region: Square = Square(np.float32(10))  # noqa: RUF009
    spacing: float = np.float32(1.5)
    tolerance: float = np.float32(1e-4)
    poison: float = np.float32(-1)
    """A layout whose first point lies west of this scores NaN."""
    slots: int = field(default=5, metadata={"static": True})

    def score(self, layouts):
        xy, mask = layouts
        squared = ((xy[:, :, None] - xy[:, None]) ** 2).sum(axis=-1)
        pairs = mask[:, :, None] & mask[:, None] & ~jnp.eye(self.slots, dtype=bool)
        score = (mask / (1 + (pairs / (1 + squared)).sum(axis=-1))).sum(axis=-1)
        return jnp.where(xy[:, 0, 0] < self.poison, jnp.nan, score)
