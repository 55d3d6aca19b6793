"""The level less the limit, at the receptor where that is highest. It is below 0 while the limit holds."""

from typing import Self

import numpy as np
from jax import Array

from jaxwake.core.errors import InputError
from jaxwake.core.objective import Objective
from jaxwake.core.problem import Problem
from jaxwake.core.rule import HasLevels


class NoiseMargin(Objective):
    name, maximize, unit, label = "noise", False, "dB", "Loudest receptor's level less its limit (dB)"
    rule: HasLevels
    limits_dba: np.ndarray

    def for_problem(self, problem: Problem) -> Self:
        rules = [rule for rule in problem.rules if isinstance(rule, HasLevels)]
        if problem.noise is None:
            raise InputError(
                "the objective noise needs receptors. Add --noise-limit 43:FILE and --sound-power DBA."
            )
        return self.changed(rule=rules[0], limits_dba=problem.noise.limit_dba)

    def __call__(self, xy: Array, mask: Array, turbine_gwh: Array) -> Array:
        return (self.rule.levels(xy, mask) - self.limits_dba).max().astype(xy.dtype)
