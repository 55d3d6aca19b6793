"""Turbines stand inside the boundary, a setback from it, and outside the exclusions."""

from dataclasses import dataclass
from typing import Self

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxwake.core.problem import Problem
from jaxwake.core.rule import Rule
from jaxwake.core.site import Circle, Site
from jaxwake.geometry.region import depth_in_polygons
from jaxwake.runtime.numerics import root


@dataclass(frozen=True)
class Boundary(Rule):
    site: Site
    shorter_m: np.ndarray | float = 0.0
    """[N]: by how much each turbine's own setback is shorter than the site's."""
    name, unit, in_region = "boundary", "m", True

    @classmethod
    def of(cls, problem: Problem) -> list[Self]:
        if (site := problem.own_site) is None:
            return []
        if problem.clearances is None or problem.types is None:
            return [cls(site)]
        return [cls(site, site.setback_m - problem.clearances.setback_m[problem.own_types])]

    def __call__(self, xy: Array, mask: Array, turbine_gwh: Array) -> Array:
        outline, setback_m = self.site.boundary, jnp.asarray(self.site.setback_m - self.shorter_m, xy.dtype)
        if isinstance(outline, Circle):
            from_centre = root(((xy - jnp.array(outline.centre)) ** 2).sum(axis=1))
            return setback_m + from_centre - outline.radius_m
        return setback_m - depth_in_polygons(outline, *xy.T)

    def exact(self, xy: np.ndarray, mask: np.ndarray, turbine_gwh: np.ndarray) -> np.ndarray:
        return np.maximum(self.site.outside_m(xy) - self.shorter_m, 0)


@dataclass(frozen=True)
class Exclusion(Rule):
    site: Site
    name, unit, in_region = "exclusion", "m", True

    @classmethod
    def of(cls, problem: Problem) -> list[Self]:
        return [cls(problem.site)] if problem.site and problem.site.exclusions is not None else []

    def __call__(self, xy: Array, mask: Array, turbine_gwh: Array) -> Array:
        return depth_in_polygons(self.site.exclusions, *xy.T)

    def exact(self, xy: np.ndarray, mask: np.ndarray, turbine_gwh: np.ndarray) -> np.ndarray:
        return self.site.excluded_m(xy)
