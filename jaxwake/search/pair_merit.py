"""Two objectives as one `Merit`, whose trade-off a search may change without compiling anew."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Self

import jax
import numpy as np
from jax import Array

from jaxwake.core.arrays import Values
from jaxwake.core.objective import Constraint, Objective, ReadsTypes
from jaxwake.runtime.numerics import astype, pytree
from jaxwake.search.merit import Merit, calibrated
from jaxwake_optimizers.design import Design
from jaxwake_optimizers.fronts import KNEE, Aim


class Weighed(Objective):
    """Each objective on the scale that it would have alone, and then both together by the aim."""

    maximize, unit = True, ""
    objectives: tuple[Objective, ...]
    offsets: np.ndarray  # [2]
    per_units: np.ndarray  # [2]
    aim: Aim

    def for_types(self, types: Values) -> Self:
        own = (one.for_types(types) if isinstance(one, ReadsTypes) else one for one in self.objectives)
        return self.changed(objectives=tuple(own))

    def __call__(self, xy: Array, mask: Array, turbine_gwh: Array) -> Array:
        first, second = (
            self.offsets[number] + self.per_units[number] * one(xy, mask, turbine_gwh)
            for number, one in enumerate(self.objectives)
        )
        return self.aim.level(first, second)


@pytree
class PairMerit(Merit):
    objective: Weighed

    def objective_of(self, score: float) -> float:
        """The first objective, whose scores are those that a search reports."""
        weighed = self.objective
        return (super().objective_of(score) - float(weighed.offsets[0])) / float(weighed.per_units[0])


def calibrated_pair(
    objectives: Sequence[Objective],
    constraints: Sequence[Constraint],
    samples: Design,
    unit_gwh: float,
    nudge_m: float,
) -> Merit:
    """As `calibrated`, and aimed at the first objective alone."""
    first = calibrated(objectives[0], constraints, samples, unit_gwh, nudge_m)
    second = calibrated(objectives[1], (), samples, unit_gwh, nudge_m)
    weighed = object.__new__(Weighed).changed(
        objectives=(first.objective, second.objective),
        offsets=np.array([first.offset, second.offset]),
        per_units=np.array([first.per_unit, second.per_unit]),
        aim=Aim.at_end(0),
    )
    both = replace(
        PairMerit(**vars(first)),
        objective=weighed,
        offset=jax.device_put(np.float32(0)),
        per_unit=jax.device_put(np.float32(1)),
        knee=KNEE,
        without_gradient=first.without_gradient + second.without_gradient,
        cost_ns=first.cost_ns + second.cost_ns,
    )
    return jax.device_put(astype(both, "float32"))
