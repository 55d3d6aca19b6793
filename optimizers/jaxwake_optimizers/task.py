"""What an optimizer sees of a problem: points to place in a region, and a score to raise.

Array axes: M layouts, N slots for points, P chains or candidate positions.
"""

from collections.abc import Callable, Iterable
from functools import cache
from typing import Any, NamedTuple, Protocol

import jax
import jax.numpy as jnp
from jax import Array

from jaxwake_optimizers import spacing


class Layouts(NamedTuple):
    xy: Array  # [M, N, 2]
    mask: Array  # [M, N]: which slots hold a point

    def take(self, index: Any) -> "Layouts":
        return Layouts(self.xy[index], self.mask[index])


class Tally(NamedTuple):
    """Layouts ready for moves. Every array has the chains on its last axis, so that a tally of one
    layout broadcasts against many candidate positions."""

    x: Array  # [N, P]
    y: Array
    mask: Array
    score: Array  # [P]
    losses: Array  # [N, P]
    memory: Any = None  # whatever the task keeps to score a move quickly

    @property
    def layouts(self) -> Layouts:
        return Layouts(jnp.stack([self.x.T, self.y.T], axis=-1), self.mask.T)

    def with_point(self, index: Array, x: Array, y: Array, on: Array) -> "Tally":
        """One slot changed, and nothing scored."""
        slot = (jnp.arange(len(self.x)) == index)[:, None]
        x, y, on = jnp.broadcast_arrays(x, y, on)
        return self._replace(
            x=jnp.where(slot, x, self.x), y=jnp.where(slot, y, self.y), mask=jnp.where(slot, on, self.mask)
        )


class Region(Protocol):
    """Where points may stand. Points are arrays x, y of any one shape."""

    @property
    def bounds(self) -> Array:
        """[2, 2]: the lowest and the highest corner."""

    @property
    def area(self) -> Array: ...

    @property
    def perimeter(self) -> Array: ...

    def sample(self, key: Array, shape: tuple[int, ...]) -> tuple[Array, Array]:
        """Uniform points."""

    def outline(self, part: Array) -> tuple[Array, Array]:
        """The points at these parts, from 0 to 1, of the way along the boundary."""

    def project(self, x: Array, y: Array) -> tuple[Array, Array]:
        """The nearest points of the region."""


class Task:
    """Subclass this as a pytree, with the attributes below and `score`.

    Every other method has a default that is right but slow, for a subclass to improve on. Scores
    are positive and scaled so that one point contributes about 1.
    """

    region: Region
    spacing: Any
    """The least distance between two points."""
    tolerance: Any
    """A violation up to this is rounding."""
    slots: int
    """N. Static."""

    def score(self, layouts: Layouts) -> Array:
        """[M]; higher is better. Neither region nor spacing is checked."""
        raise NotImplementedError

    def losses(self, layouts: Layouts) -> Array:
        """[M, N]: the part, from 0 to 1, of each point's worth that it loses to the others."""

        def added_by(slot: Array) -> Array:
            without = Layouts(layouts.xy, layouts.mask.at[:, slot].set(False))
            return self.score(layouts) - self.score(without)

        return jnp.clip(1 - jax.lax.map(added_by, jnp.arange(self.slots)).T, 0, 1) * layouts.mask

    def tally(self, layouts: Layouts) -> Tally:
        x, y = layouts.xy.T
        return Tally(x, y, layouts.mask.T, self.score(layouts), self.losses(layouts).T)

    def lift(self, tally: Tally, index: Array) -> Tally:
        """Prepare to move one point. The result is of use to `place` alone."""
        return tally

    def place(self, lifted: Tally, index: Array, x: Array, y: Array, on: Array) -> Tally:
        """The scored tally with the lifted point at x, y [P], or left out where `on` is false."""
        return self.tally(lifted.with_point(index, x, y, on).layouts)

    def violation(self, layouts: Layouts) -> Array:
        """[M]: the worst breach of region or spacing, as a distance."""
        x, y = layouts.xy.T
        return spacing.violation(self, x, y, layouts.mask.T)

    def repair(self, key: Array, layouts: Layouts) -> Layouts:
        """Feasible layouts near the given ones, where it finds any."""
        x, y = layouts.xy.T
        return Layouts(jnp.stack(spacing.repair(self, key, x, y, layouts.mask.T)).T, layouts.mask)

    def sample(self, key: Array, size: int) -> Layouts:
        """Random layouts, repaired."""
        draw, mend = jax.random.split(key)
        xy = jnp.stack(spacing.scatter(self, draw, size)).T
        return self.repair(mend, Layouts(xy, jnp.ones((size, self.slots), bool)))

    def feasible_score(self, layouts: Layouts) -> Array:
        """`score`, or −∞ for a layout that is infeasible or scores NaN."""
        score = self.score(layouts)
        return jnp.where((self.violation(layouts) <= self.tolerance) & ~jnp.isnan(score), score, -jnp.inf)

    # How the work is run. These are called on the host.

    @property
    def lanes(self) -> int:
        """How many chains one tally should hold."""
        return 16

    @property
    def pair_cost(self) -> float:
        """About how many nanoseconds one pair of points takes to score. A figure, never a timing."""
        return 20.0

    def compiled(self, function: Callable[..., Any]) -> Callable[..., Any]:
        return _jit(function)

    def map(self, function: Callable[[Any], Any], items: Iterable[Any]) -> list[Any]:
        """Call a function on each item, side by side if that is faster."""
        return [function(item) for item in items]


_jit = cache(jax.jit)
