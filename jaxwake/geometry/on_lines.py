"""The part of a region that lies on rows."""

import jax
import jax.numpy as jnp
from jax import Array

from jaxwake.geometry.region import Disc, Polygons
from jaxwake.runtime.numerics import lookup, pytree, unfused


@pytree
class OnLines:
    """Has the methods of `region.Disc`. Its bounds, area and perimeter are those of the whole site."""

    whole: Disc | Polygons
    normals: Array  # [families, 2]
    slides: Array  # [families, 2]: the move that changes the distance to this family alone, by a metre
    gaps: Array  # [families]
    offsets: Array
    tolerance: Array
    rounding: Array
    places: Array  # [2, K]: points on the lines; the first `on_rim` of them are on the site's outline
    on_rim: Array
    vacant: Array  # [V, families]: along each normal, the crossings that are left empty

    bounds = property(lambda self: self.whole.bounds)
    area = property(lambda self: self.whole.area)
    perimeter = property(lambda self: self.whole.perimeter)

    def sample(self, key: Array, shape: tuple[int, ...]) -> tuple[Array, Array]:
        return self._at(jax.random.uniform(key, shape), self.places.shape[1])

    def outline(self, fraction: Array) -> tuple[Array, Array]:
        return self._at(fraction % 1, self.on_rim)

    def project(self, x: Array, y: Array) -> tuple[Array, Array]:
        """Onto the nearest lines; or, where that is outside the site, to the nearest of `places`."""
        to_x, to_y = self.whole.project(*self._snapped(x, y))
        again_x, again_y = self._snapped(to_x, to_y)
        holds = (again_x - to_x) ** 2 + (again_y - to_y) ** 2 <= self.rounding**2
        for crossing in self.vacant:
            across = to_x[..., None] * self.normals[:, 0] + to_y[..., None] * self.normals[:, 1]
            holds &= (jnp.abs(across - crossing) > self.gaps / 2).any(axis=-1)

        def nearest_places() -> tuple[Array, Array]:
            squared = (x[..., None] - self.places[0]) ** 2 + (y[..., None] - self.places[1]) ** 2
            # An integer minimum is vectorized and argmin is not, so the index replaces the lowest bits.
            count = self.places.shape[1]
            low = (1 << (count - 1).bit_length()) - 1
            ranked = squared.view(jnp.int32) & ~low | jnp.arange(count, dtype=jnp.int32)
            nearest = unfused(ranked).min(axis=-1) & low
            return lookup(self.places[0], nearest), lookup(self.places[1], nearest)

        near_x, near_y = jax.lax.cond(holds.all(), lambda: (to_x, to_y), nearest_places)
        return jnp.where(holds, to_x, near_x), jnp.where(holds, to_y, near_y)

    def _snapped(self, x: Array, y: Array) -> tuple[Array, Array]:
        for family in range(len(self.gaps)):
            across = self.normals[family, 0] * x + self.normals[family, 1] * y - self.offsets[family]
            off = across - self.gaps[family] * jnp.floor(across / self.gaps[family] + 0.5)
            beyond = off - jnp.clip(off, -self.tolerance, self.tolerance)
            # A rounding error is not corrected, so that a point in the region projects onto itself.
            beyond = jnp.where(jnp.abs(beyond) > self.rounding / 2, beyond, 0)
            x, y = x - beyond * self.slides[family, 0], y - beyond * self.slides[family, 1]
        return x, y

    def _at(self, fraction: Array, among: Array | int) -> tuple[Array, Array]:
        index = jnp.minimum(fraction * among, among - 1).astype(jnp.int32)
        return lookup(self.places[0], index), lookup(self.places[1], index)
