"""A layout's investment and running costs, for the objectives that count money."""

from typing import Self

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxwake.cables.estimate import CableEstimate, estimate_for
from jaxwake.core.arrays import Values
from jaxwake.core.costs import Costs
from jaxwake.core.depth import Warp, interpolated
from jaxwake.core.errors import InputError
from jaxwake.core.model import Model
from jaxwake.core.problem import Problem


def require_costs(costs: Costs | None, objective: str) -> None:
    if costs is None:
        raise InputError(
            f"{objective} needs costs. Add to the case file, for example: costs: {{capital_per_turbine: 4e6, "
            "fixed: 1e7, yearly_per_turbine: 1e5, discount_rate: 0.06, life_years: 25}"
        )


class Spending(Model):
    """It takes one layout, xy [N, 2] about the origin and a mask [N], in NumPy or JAX."""

    costs: Costs
    by_type: np.ndarray
    """[T, 2]: the investment in one turbine with its tower, and what it costs to run for a year."""
    types: Values
    """[N], or [1] if all turbines are alike."""
    cables: CableEstimate | None = None
    seabed: tuple[np.ndarray, Warp] | None = None
    """The depths, and the way to their grid."""

    @classmethod
    def of(cls, problem: Problem) -> Self:
        costs = problem.costs
        assert costs is not None
        priced = sorted({*problem.own_types, *(problem.choice or ())})  # the neighbours' types need no price
        prices = costs.of_turbines([problem.turbines[index] for index in priced])
        by_type = np.zeros((len(problem.turbines), 2))
        by_type[priced] = np.column_stack([prices.turbines + prices.towers, prices.yearly])
        own: dict[str, object] = {"costs": costs, "by_type": by_type, "types": np.array(problem.own_types)}
        if problem.collection and problem.collection.affects(costs):
            own["cables"] = estimate_for(problem)
        if problem.depth and costs.foundation_by_depth:
            depth = problem.depth.shifted(-problem.origin)
            own["seabed"] = depth.metres, depth.to_grid
        return object.__new__(cls).changed(**own)

    def for_types(self, types: Values) -> Self:
        return self.changed(types=types, cables=self.cables and self.cables.for_types(types))

    @property
    def by_count_alone(self) -> bool:
        """Whether `of_count` tells all that a layout costs."""
        return self.cables is None and self.seabed is None

    def of_count(self, count: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The investment and the yearly costs of so many turbines of the mean price, wherever they stand."""
        capital, yearly = self.by_type[self.types].mean(axis=0)
        return self.costs.fixed + capital * count, self.costs.yearly + yearly * count

    def after_cables(self, xy: Array, mask: Array) -> Values | float:
        """The fraction of the energy that the cables deliver."""
        return 1.0 if self.cables is None else 1 - self.cables.of(xy, mask).loss

    def __call__(self, xy: Array, mask: Array) -> tuple[Array, Array]:
        """The investment, and the running costs of one year."""
        each = (jnp.asarray(self.by_type) if isinstance(self.types, Array) else self.by_type)[self.types]
        investment, yearly = (each * mask[:, None]).sum(axis=0)
        if self.cables is not None:
            investment += self.cables.of(xy, mask).investment
        if self.seabed is not None:
            metres, to_grid = self.seabed
            investment += (self.costs.foundation(interpolated(metres, *to_grid(*xy.T))) * mask).sum()
        return self.costs.fixed + investment, self.costs.yearly + yearly
