"""A region that consists only of the candidate sites that the user gave."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxwake.runtime.numerics import lookup, pytree

_AT_ONCE = 2**20  # pairs of point and site that are compared at once
_Pair = tuple[Array, Array]


@pytree
class GivenSites:
    """Has the methods of `region.Disc`. Its bounds, area and perimeter are those of the whole site."""

    xy: Array  # [C, 2]
    bounds: Array
    area: Array
    perimeter: Array

    def sample(self, key: Array, shape: tuple[int, ...]) -> tuple[Array, Array]:
        return self.outline(jax.random.uniform(key, shape))

    def outline(self, fraction: Array) -> tuple[Array, Array]:
        return self._at(jnp.minimum(fraction % 1 * len(self.xy), len(self.xy) - 1).astype(jnp.int32))

    def project(self, x: Array, y: Array) -> tuple[Array, Array]:
        points, batch = (x.ravel(), y.ravel()), max(_AT_ONCE // len(self.xy), 1)
        nearest = jax.lax.map(lambda point: self._squared(*point).argmin(), points, batch_size=batch)
        return self._at(nearest.reshape(x.shape))

    def assign(
        self, xy: Array, mask: Array, spacing: Array, squared: Callable[[Array, Array], Array], fewest: int
    ) -> tuple[Array, Array]:
        """Move each point of one layout in turn to the nearest site that keeps the spacing.

        If no site does, the point is dropped while more than `fewest` remain, and else takes the nearest.
        """

        def assign_one(carry: _Pair, point: _Pair) -> tuple[_Pair, _Pair]:
            (free, spare), (place, on) = carry, point
            site = self.xy[jnp.where(free | ~free.any(), self._squared(*place), jnp.inf).argmin()]
            dropped = on & ~free.any() & (spare > 0)
            still_free = free & (~on | (squared(*(self.xy - site).T) >= spacing**2))
            return (still_free, spare - dropped), (site, on & ~dropped)

        return jax.lax.scan(assign_one, (jnp.ones(len(self.xy), bool), mask.sum() - fewest), (xy, mask))[1]

    def _squared(self, x: Array, y: Array) -> Array:
        return (self.xy[:, 0] - x) ** 2 + (self.xy[:, 1] - y) ** 2

    def _at(self, site: Array) -> tuple[Array, Array]:
        return lookup(self.xy[:, 0], site), lookup(self.xy[:, 1], site)


def spacing_among(apart_m: np.ndarray, too_close: np.ndarray, spacing_m: float, margin_m: float) -> float:
    """A spacing that, even in float32, separates the pairs of sites that are too close from the rest."""
    return max(spacing_m - margin_m, apart_m[too_close].max(initial=0) + margin_m)
