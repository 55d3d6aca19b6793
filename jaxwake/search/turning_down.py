"""A search's objective on the energy that is left once turbines are turned down to keep the rules."""

from typing import Self

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxwake.core.arrays import Values
from jaxwake.core.objective import Objective, ReadsTypes
from jaxwake.core.problem import Problem
from jaxwake.core.rule import KeptEnergy, TakesEnergy


class _AfterTurningDown(Objective):
    objective: Objective
    estimates: tuple[KeptEnergy, ...]
    types: Values  # [N or 1]

    def __call__(self, xy: Array, mask: Array, turbine_gwh: Array) -> Array:
        for estimate in self.estimates:
            turbine_gwh *= estimate.kept(xy, mask, jnp.broadcast_to(self.types, mask.shape))
        return self.objective(xy, mask, turbine_gwh)

    def for_types(self, types: Values) -> Self:
        own = self.objective
        return self.changed(
            types=types, objective=own.for_types(types) if isinstance(own, ReadsTypes) else own
        )

    @property
    def is_built_in(self) -> bool:
        return self.objective.is_built_in


def after_turning_down(problem: Problem, objective: Objective) -> Objective:
    """The objective itself, if none of the problem's rules takes energy."""
    found = (rule.kept_energy(problem) for rule in problem.rules if isinstance(rule, TakesEnergy))
    if not (estimates := tuple(one for one in found if one is not None)):
        return objective
    alike = {key: getattr(objective, key) for key in ("name", "maximize", "unit")}
    types = np.array(problem.own_types, np.int32)
    return object.__new__(_AfterTurningDown).changed(
        objective=objective, estimates=estimates, types=types, **alike
    )
