"""A cable length that is cheap to work out and follows the routed one. In NumPy or JAX.

Each turbine links to its nearest neighbour among those that are nearer to a substation, or to the substation
itself. This spanning tree needs no loop, and is about the length with long strings. With short strings the
feeders dominate: the sum of all distances to a substation, over the string size. The root of the sum of both
squares fitted 160 routed layouts of 12 to 100 turbines in strings of 3 to 14 within 4% (RMS).
It leaves out detours.
"""

from typing import Any

import jax
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxwake.runtime.numerics import unfused

_FEEDER = 1.1


def length_m(
    xy: Array | np.ndarray, mask: ArrayLike, substations: Array | np.ndarray, string_size: ArrayLike
) -> Any:
    xp, (x, y) = xy.__array_namespace__(), xy.T
    home = ((x[:, None] - substations[:, 0]) ** 2 + (y[:, None] - substations[:, 1]) ** 2).min(axis=1)
    rank = xp.where(mask, home + 1, 1e30) * (1 + 3e-7 * xp.arange(len(x), dtype=x.dtype))  # breaks ties
    squared = xp.where(rank[:, None] < rank, (x[:, None] - x) ** 2 + (y[:, None] - y) ** 2, home)
    link = squared.min(axis=0) if xp is np else _least(squared)
    tree, star = ((xp.sqrt(one + 1e-6) * mask).sum() for one in (xp.minimum(link, home), home))
    return xp.minimum(xp.sqrt(tree**2 + (_FEEDER * star / string_size) ** 2 + 1e-6), star)


def shares(capacities: tuple[int, ...]) -> np.ndarray:
    """Each cable type's fraction of the length. Every load needs about equal cable, the full load double."""
    loads = np.diff(capacities, prepend=0) + (np.array(capacities) == capacities[-1])
    return loads / loads.sum()


@jax.custom_jvp
def _least(squared: Array) -> Array:
    """The minimum along the first axis. Positive floats keep their order as integers, which vectorize."""
    whole = unfused(squared).view(f"int{8 * squared.dtype.itemsize}")
    return whole.min(axis=0).view(squared.dtype)


_least.defjvp(lambda values, tangents: jax.jvp(lambda squared: squared.min(axis=0), values, tangents))
