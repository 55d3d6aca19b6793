"""The level less the limit, at the receptor where that is highest. It is below 0 while the limit holds."""

from typing import Protocol, Self

import numpy as np
from jax import Array

from jaxwake.core.arrays import Values
from jaxwake.core.errors import InputError
from jaxwake.core.objective import Objective
from jaxwake.core.problem import Problem
from jaxwake.core.registry import CONSTRAINTS


class Excess(Protocol):
    """What the rule on noise gives this objective: a pytree that takes a layout about the origin."""

    def for_types(self, types: Values) -> Self: ...

    def excess_db(self, xy: Array, mask: Array) -> Array: ...

    def exact_excess_db(self, xy: np.ndarray) -> float: ...


class NoiseMargin(Objective):
    name, maximize, unit, label = "noise", False, "dB", "Loudest receptor over its limit (dB)"
    loudest: Excess

    def for_problem(self, problem: Problem) -> Self:
        if problem.noise is None:
            raise InputError(
                "the objective noise needs receptors. Add --noise-limit 43:FILE and --sound-power DBA."
            )
        return self.changed(loudest=CONSTRAINTS.load("noise").loudest(problem))

    def for_types(self, types: Values) -> Self:
        return self.changed(loudest=self.loudest.for_types(types))

    def __call__(self, xy: Array, mask: Array, turbine_gwh: Array) -> Array:
        return self.loudest.excess_db(xy, mask)

    def exact(self, xy: np.ndarray, mask: np.ndarray, turbine_gwh: np.ndarray) -> float:
        return self.loudest.exact_excess_db(xy[mask])
