"""The site on the device: sampling points in it, and projecting points onto it.

A region is the site less a small margin, so that what is inside it in float32 is inside the
site in float64. Points are pairs of arrays x, y of any one shape.
"""

import jax
import jax.numpy as jnp
import numpy as np
import shapely
from jax import Array
from jax.typing import ArrayLike

from jaxwake.core.errors import InputError
from jaxwake.core.site import Circle, Site, segments
from jaxwake.geometry.edge_index import EdgeIndex, index_edges, joined_indices
from jaxwake.runtime import devices
from jaxwake.runtime.numerics import lookup, pytree, root, unfused

_DENSE = 2**13  # up to this many pairs of point and edge are compared at once
_FEW = 32  # up to this many edges or triangles are searched without a loop
_SMALL_HOLES = 0.01  # of a disc's area; with more, sampling a `PiercedDisc` would be too uneven
_MANY_EDGES = 300  # with more edges than this, a point is compared only with those near it


@pytree
class Disc:
    centre: Array
    radius: Array
    bounds: Array  # [2, 2]: the south-west and north-east corners
    area: Array
    perimeter: Array

    def sample(self, key: Array, shape: tuple[int, ...]) -> tuple[Array, Array]:
        """Uniform points."""
        turn, fraction = jax.random.uniform(key, (2, *shape))
        return self._at(turn, self.radius * jnp.sqrt(fraction))

    def outline(self, fraction: Array) -> tuple[Array, Array]:
        """The points at these fractions, from 0 to 1, of the way along the boundary."""
        return self._at(fraction, self.radius)

    def project(self, x: Array, y: Array) -> tuple[Array, Array]:
        """The nearest points of the region."""
        dx, dy = x - self.centre[0], y - self.centre[1]
        shrink = self.radius * jax.lax.rsqrt(dx**2 + dy**2 + 1e-12)
        outside = shrink < 1
        rim_x, rim_y = self.centre[0] + dx * shrink, self.centre[1] + dy * shrink
        return jnp.where(outside, rim_x, x), jnp.where(outside, rim_y, y)

    def _at(self, turn: Array, radius: Array) -> tuple[Array, Array]:
        angle = 2 * jnp.pi * turn
        return self.centre[0] + radius * jnp.cos(angle), self.centre[1] + radius * jnp.sin(angle)


@pytree
class PiercedDisc(Disc):
    """A disc with a few small holes, as round a substation. A sample that falls in one moves to its outline.

    As `Polygons` it would be slow, since its rim takes hundreds of edges.
    """

    holes: Array  # [4, E]

    def sample(self, key: Array, shape: tuple[int, ...]) -> tuple[Array, Array]:
        return self._out_of_holes(*super().sample(key, shape))

    def project(self, x: Array, y: Array) -> tuple[Array, Array]:
        return self._out_of_holes(*super().project(x, y))

    def _out_of_holes(self, x: Array, y: Array) -> tuple[Array, Array]:
        near_x, near_y, inside = _on_outline(self.holes, x, y)
        return jnp.where(inside, near_x, x), jnp.where(inside, near_y, y)


@pytree
class Polygons:
    """Any number of polygons with holes, with the methods of `Disc`."""

    edges: Array  # [4, E]
    cells: EdgeIndex | None
    length_before: Array  # [E + 1]: the fraction of the perimeter that comes before each edge
    triangles: Array  # [3, 2, triangles]
    area_before: Array  # [triangles + 1]: the cumulative probability of sampling each triangle
    bounds: Array
    area: Array
    perimeter: Array

    def sample(self, key: Array, shape: tuple[int, ...]) -> tuple[Array, Array]:
        choice, u, v = jax.random.uniform(key, (3, *shape))
        a, b, c = self.triangles[:, :, _interval(self.area_before, choice)]
        low, high = jnp.minimum(u, v), jnp.maximum(u, v)
        x, y = a + (b - a) * low + (c - a) * (1 - high)
        return x, y

    def outline(self, fraction: Array) -> tuple[Array, Array]:
        edge = _interval(self.length_before, fraction % 1)
        begin, end = lookup(self.length_before, edge), lookup(self.length_before, edge + 1)
        along = jnp.clip((fraction % 1 - begin) / jnp.maximum(end - begin, 1e-12), 0, 1)
        x0, y0, x1, y1 = self.edges[:, edge]
        return x0 + along * (x1 - x0), y0 + along * (y1 - y0)

    def project(self, x: Array, y: Array) -> tuple[Array, Array]:
        if self.cells is not None:
            return _project_locally(self.cells, x, y)
        near_x, near_y, inside = _on_outline(self.edges, x, y)
        return jnp.where(inside, x, near_x), jnp.where(inside, y, near_y)


@pytree
class OptionGrounds:
    """The ground of each option of a choice. A point meets only the edges of its own."""

    cells: EdgeIndex
    ground_of: Array  # [T]: each option's place among the outlines of `cells`

    def project(self, option: Array, x: Array, y: Array) -> tuple[Array, Array]:
        ground, cells = lookup(self.ground_of, option), self.cells
        grid = {
            key: getattr(cells, key)[..., ground] for key in ("corner", "per_metre", "shape", "first_cell")
        }
        return _project_locally(cells._replace(**grid), x, y)


def _project_locally(cells: EdgeIndex, x: Array, y: Array) -> tuple[Array, Array]:
    """Exact near the outline. A point far outside may go to an edge that is not quite the nearest."""
    edges, inside = cells.around(x, y)
    near_x, near_y = _nearest(edges, x, y)
    nearest = unfused((near_x - x) ** 2 + (near_y - y) ** 2).argmin(axis=0)[None]
    near_x, near_y = (jnp.take_along_axis(near, nearest, 0)[0] for near in (near_x, near_y))
    return jnp.where(inside, x, near_x), jnp.where(inside, y, near_y)


def _on_outline(edges: Array, x: Array, y: Array) -> tuple[Array, Array, Array]:
    """The nearest points on the outline with these edges [4, E], and whether each point is inside it."""
    edge, inside = _nearest_edge(edges, x, y)
    return *_nearest(edge, x, y), inside


def _nearest_edge(edges: Array, x: Array, y: Array) -> tuple[Array, Array]:
    at = jax.lax.stop_gradient((x, y))
    if x.size * edges.shape[1] <= _DENSE or not devices.on_cpu():  # a GPU fuses it all into one kernel
        distance, crosses = _against_edge(edges.reshape(4, -1, *[1] * x.ndim), *at)
        edge, inside = distance.argmin(axis=0), crosses.sum(axis=0) % 2 == 1
    else:

        def visit(index: Array, carry: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
            least, edge, inside = carry
            distance, crosses = _against_edge(edges[:, index], *at)
            return jnp.minimum(distance, least), jnp.where(distance < least, index, edge), inside ^ crosses

        start = jnp.full_like(x, jnp.inf), jnp.zeros(x.shape, int), jnp.zeros(x.shape, bool)
        _, edge, inside = jax.lax.fori_loop(0, edges.shape[1], visit, start)
    return jnp.moveaxis(unfused(lookup(edges.T, edge)), -1, 0), inside


def depth_inside(edges: np.ndarray, x: Array, y: Array) -> Array:
    """The distance to the outline with these edges [4, E]; negative outside it."""
    near_x, near_y, inside = _on_outline(jnp.asarray(edges, x.dtype), x, y)
    return root((near_x - x) ** 2 + (near_y - y) ** 2) * jnp.where(inside, 1, -1)


def depth_in_polygons(polygons: shapely.Geometry, x: Array, y: Array) -> Array:
    """`depth_inside`, with a gradient on the outline too, which is where an optimizer leaves its turbines."""
    edges = edges_of(
        shapely.orient_polygons(shapely.remove_repeated_points(polygons))
    )  # inside is to the left
    edge, inside = _nearest_edge(jnp.asarray(edges, x.dtype), x, y)
    (x0, y0, x1, y1), (near_x, near_y) = edge, _nearest(edge, x, y)
    depth = root((near_x - x) ** 2 + (near_y - y) ** 2) * jnp.where(inside, 1, -1)
    left = ((x1 - x0) * (y - y0) - (y1 - y0) * (x - x0)) / root((x1 - x0) ** 2 + (y1 - y0) ** 2 + 1e-12)
    # So near, rounding decides the direction to the nearest point. The edge's own normal takes its place.
    on_outline = jnp.abs(depth) < 1e6 * jnp.finfo(x.dtype).eps
    return jnp.where(on_outline, jax.lax.stop_gradient(depth - left) + left, depth)


def distance_to_nearest(xy: Array | np.ndarray, others: Array | np.ndarray, counts: ArrayLike) -> Array:
    """From each point [N, 2] to the nearest of `others` [F, 2] with `counts` [N, F] true. NumPy or JAX."""
    xp, squared = xy.__array_namespace__(), sum((xy[:, axis, None] - others[:, axis]) ** 2 for axis in (0, 1))
    return (np.sqrt if xp is np else root)(xp.where(counts, squared, 1e30).min(axis=1, initial=1e30))


def edges_of(area: shapely.Geometry) -> np.ndarray:
    """[4, E]: x and y of the start, x and y of the end."""
    return segments(area).reshape(-1, 4).T


def _interval(before: Array, fraction: Array) -> Array:
    method = "compare_all" if len(before) <= _FEW else "scan"  # a loop is several kernels to compile
    return jnp.searchsorted(before[1:-1], fraction, side="right", method=method)


def _nearest(edge: Array, x: Array, y: Array) -> tuple[Array, Array]:
    x0, y0, x1, y1 = edge
    dx, dy = x1 - x0, y1 - y0
    along = jnp.clip(((x - x0) * dx + (y - y0) * dy) * (1 / (dx**2 + dy**2 + 1e-12)), 0, 1)
    return x0 + along * dx, y0 + along * dy


def _against_edge(edge: Array, x: Array, y: Array) -> tuple[Array, Array]:
    """The squared distance to an edge, and whether a ray eastwards from the point crosses it."""
    x0, y0, x1, y1 = edge
    near_x, near_y = _nearest(edge, x, y)
    to_the_left = (x1 - x0) * (y - y0) > (y1 - y0) * (x - x0)
    return (near_x - x) ** 2 + (near_y - y) ** 2, ((y0 > y) != (y1 > y)) & (to_the_left == (y1 > y0))


def margin_m(site: Site) -> float:
    """Several float32 rounding steps at the site's edge, with coordinates measured from its middle."""
    west, south, east, north = site.area.bounds
    return max(2e-3, 4e-7 * max(east - west, north - south))


def make_region(site: Site, spacing_m: float = 0.0, margin: float | None = None) -> Disc | Polygons:
    """The region of a site whose coordinates are centred on the origin."""
    margin = margin or margin_m(site)
    if isinstance(site.boundary, Circle) and (disc := _disc(site, site.boundary, margin)):
        return disc
    inset = site.area.buffer(-margin, join_style="mitre")
    if inset.is_empty:
        raise InputError("the site is only millimetres wide. Check the boundary and the exclusions.")
    edges, parcels = edges_of(inset), shapely.get_parts(inset)
    triangles, parcel = shapely.get_parts(shapely.constrained_delaunay_triangles(parcels), return_index=True)
    # A small or thin parcel holds more turbines than its area suggests, so it is sampled more often.
    room = np.maximum(1, (spacing_m**2 + spacing_m * shapely.length(parcels) / 4) / shapely.area(parcels))
    cells = index_edges(inset, edges) if edges.shape[1] > _MANY_EDGES else None
    edges = edges if cells is not None else _in_whole_vectors(edges)
    length_before = _cumulative_fractions(np.hypot(*(edges[2:] - edges[:2])))
    corners = shapely.get_coordinates(triangles).reshape(-1, 4, 2)[:, :3].transpose(1, 2, 0)
    area_before = _cumulative_fractions(shapely.area(triangles) * room[parcel])
    extent = np.reshape(inset.bounds, (2, 2)), inset.area, inset.length
    return Polygons(*jax.device_put((edges, cells, length_before, corners, area_before, *extent)))


def _disc(site: Site, circle: Circle, margin: float) -> Disc | None:
    """None if the exclusions are large or many, or touch the rim."""
    centre, radius = np.array(circle.centre, float), circle.radius_m - site.setback_m - margin
    bounds, area = np.array([centre - radius, centre + radius]), np.pi * radius**2
    whole = Disc(*jax.device_put((centre, radius, bounds, area, 2 * np.pi * radius)))
    if site.exclusions is None:
        return whole
    if edges_of(site.exclusions).shape[1] > _FEW:  # before the buffer, which is slow for many
        return None
    holes = site.exclusions.buffer(margin, join_style="mitre")
    edges = edges_of(holes)
    is_inside = (np.hypot(*(edges[:2].T - centre).T) < radius).all()
    is_small = 0 < holes.area < _SMALL_HOLES * area
    return PiercedDisc(**vars(whole), holes=jax.device_put(edges)) if is_inside and is_small else None


def make_option_grounds(grounds: dict[int, Site], types: int, margin: float) -> OptionGrounds:
    """From the ground of some of so many types, in coordinates that are centred on the origin."""
    distinct = {site.area.wkb: site.area for site in grounds.values()}
    ground_of = np.zeros(types, np.int32)
    ground_of[list(grounds)] = [list(distinct).index(site.area.wkb) for site in grounds.values()]
    insets = [area.buffer(-margin, join_style="mitre") for area in distinct.values()]
    cells = joined_indices([index_edges(inset, edges_of(inset)) for inset in insets])
    return OptionGrounds(cells, jax.device_put(ground_of))


def _in_whole_vectors(edges: np.ndarray) -> np.ndarray:
    """The edges [4, E], with some of no length added up to a multiple of 8.

    With AVX-512, LLVM can abort on the remainder of a loop over them, as for 162 edges and 6 points.
    """
    more = -edges.shape[1] % 8 if edges.shape[1] > _FEW else 0
    return np.hstack([edges, np.tile(edges[2:, -1:], (2, more))])


def _cumulative_fractions(sizes: np.ndarray) -> np.ndarray:
    return np.append(0, np.cumsum(sizes)) / sizes.sum()
