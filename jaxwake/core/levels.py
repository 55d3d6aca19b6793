"""A resource grid at several heights, and how it is read between them. The functions take NumPy or JAX."""

from dataclasses import dataclass, replace

import numpy as np

from jaxwake.core.arrays import Numbers, Values


@dataclass(frozen=True, eq=False)
class Levels:
    heights_m: np.ndarray  # [L], rising
    nodes: np.ndarray  # [L, nx, ny, 3, K]: frequency, scale and shape
    shear: float
    """The exponent that carries the wind above the highest level and below the lowest."""

    def sped_up(self, factor: float) -> "Levels":
        return replace(self, nodes=self.nodes * np.array([1, factor, 1])[:, None])

    def at(self, height_m: float) -> np.ndarray:
        """The fields [nx, ny, 3, K] at one height."""
        below, part, beyond = among(self.heights_m, np.array(height_m, float), self.shear)
        return between(self.nodes[below], self.nodes[below + 1], part, beyond)


def among(levels_m: Values, height_m: Numbers, shear: Values | float) -> tuple[Numbers, Numbers, Numbers]:
    """For each height: the level below, how far it is towards the next, and the speed-up beyond the last."""
    xp = height_m.__array_namespace__()
    inside_m = xp.where(
        height_m < levels_m[0], levels_m[0], xp.where(height_m > levels_m[-1], levels_m[-1], height_m)
    )
    below = (inside_m[..., None] >= levels_m[1:-1]).sum(axis=-1).astype(xp.int32)
    low, high = (xp.asarray(levels_m)[index] for index in (below, below + 1))
    return below, xp.log(inside_m / low) / xp.log(high / low), (height_m / inside_m) ** shear


def between(below: Numbers, above: Numbers, part: Values, factor: Values) -> Numbers:
    """Fields [..., 3, K] part of the way from one level to the next, with the scale times a factor.

    The scale follows a power law of the height, with its own exponent at each node and in each sector.
    Frequency and shape are linear in the logarithm of the height.
    """
    xp, part, factor = below.__array_namespace__(), part[..., None], factor[..., None]
    frequency, shape = (below[..., n, :] + part * (above[..., n, :] - below[..., n, :]) for n in (0, 2))
    scale = factor * below[..., 1, :] * (above[..., 1, :] / below[..., 1, :]) ** part
    return xp.stack([frequency, scale, shape], axis=-2)
