"""Where points may stand: the part of a task that repair needs. It knows nothing of scores."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Generic, NamedTuple, Protocol, runtime_checkable

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxwake_optimizers.design import A
from jaxwake_optimizers.options import Options
from jaxwake_optimizers.runtime import Runtime

_STATIC = {"static": True}  # changing such a field compiles anew


class Region(Protocol):
    """An area. Points are arrays x, y of any one shape."""

    @property
    def bounds(self) -> Array:
        """[2, 2]: the lowest and the highest corner."""

    @property
    def area(self) -> Array: ...

    @property
    def perimeter(self) -> Array: ...

    def sample(self, key: Array, shape: tuple[int, ...]) -> tuple[Array, Array]:
        """Uniform random points. A tiny parcel is drawn in proportion to the points that it can hold."""

    def outline(self, part: Array) -> tuple[Array, Array]:
        """The points at these parts, from 0 to 1, of the way along the boundary."""

    def project(self, x: Array, y: Array) -> tuple[Array, Array]:
        """The nearest points of the region."""


@runtime_checkable
class SiteRegion(Protocol):
    """A region that is only single sites. Points cannot be pushed apart in it, so it repairs by itself."""

    def assign(
        self, xy: Array, mask: Array, spacing: Array, squared: Callable[[Array, Array], Array], fewest: int
    ) -> tuple[Array, Array]:
        """The xy and mask of one layout, with each point on the nearest site that has room."""


class Budgets(Protocol):
    """B limits on sums over the points. Each point takes a share of each, and the shares may sum to 1."""

    @property
    def size(self) -> int:
        """B."""

    def shares(self, slot: Array, x: Array, y: Array) -> Array:
        """[..., B] for the points of these slots at x, y. It has a gradient.

        In a task with `Options`, a point's option takes the place of its slot.
        """


class Patterns(Protocol):
    """A family of patterns, such as rows, of which the points must follow one. It runs on the host.

    A pattern is described by its genes, an array of numbers.
    """

    @property
    def discrete(self) -> bool:
        """Whether a pattern is only single places."""

    def sample(self, random: np.random.Generator) -> np.ndarray: ...

    def genes_of(self, xy: np.ndarray) -> np.ndarray:
        """The pattern that points [n, 2] are nearest to."""

    def varied(
        self, genes: np.ndarray, xy: np.ndarray, size: float, random: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """Other genes, and the points moved with them by about `size` pitches."""

    def place(
        self, genes: np.ndarray, xy: np.ndarray, count: int, random: np.random.Generator
    ) -> tuple[np.ndarray, tuple[np.ndarray, int]]:
        """Up to `count` feasible points, those of `xy` first; and the places, with how many are ends."""

    def region(self, genes: np.ndarray, places: tuple[np.ndarray, int], whole: Region, /) -> Region: ...

    def settled(self, xy: np.ndarray) -> np.ndarray:
        """Points that follow a pattern but for rounding, moved onto it."""


class Sites(NamedTuple, Generic[A]):
    """C candidate places, all inside the region."""

    xy: A  # [C, 2]
    too_close: A  # [C, C]; false on the diagonal
    cells: A | None = None  # for a grid, each cell's site, or −1


@jax.tree_util.register_dataclass
@dataclass(frozen=True, eq=False)
class Limits:
    """What limits the points besides the region, the spacing and their number."""

    tolerance: Array | float
    """A breach up to this distance is rounding."""
    sites: Sites | None = None
    squeeze: Array | np.ndarray | None = None
    """[2, 2]. If there is one, the spacing holds between points that have been multiplied by it."""
    budgets: Budgets | None = None
    patterns: Patterns | None = field(default=None, metadata=_STATIC)
    discrete: bool = field(default=False, metadata=_STATIC)
    """Whether the region is a pattern of single places, so that short steps lead nowhere."""
    options: Options | None = None
    """With these, every design has a `choice` among them, and `Space.spacing` is the least of theirs."""
    chosen: Array | None = None
    """The options of the points at hand, in the shape of their x and y. See feasibility/chosen.py."""

    def squared(self, dx: Array, dy: Array) -> Array:
        """The square of the distance that the spacing limits."""
        if (matrix := self.squeeze) is None:
            return dx**2 + dy**2
        return (matrix[0, 0] * dx + matrix[0, 1] * dy) ** 2 + (matrix[1, 0] * dx + matrix[1, 1] * dy) ** 2


@dataclass(frozen=True, eq=False)
class Space:
    region: Region
    spacing: Array
    """The least distance between two points."""
    slots: int = field(metadata=_STATIC)
    """N, the most points."""
    fewest: int = field(metadata=_STATIC)
    limits: Limits
    runtime_of: Callable[..., Runtime] = field(metadata=_STATIC)
    """Given the task, says how to run it on this machine."""

    @property
    def runtime(self) -> Runtime:
        return self.runtime_of(self)

    @property
    def pitch(self) -> Array:
        """About how far apart evenly spread points are."""
        return jnp.sqrt(self.region.area / self.slots)
