"""Any objective and constraints as one score, on the scale that the optimizers expect of energy."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxwake.core.errors import FunctionError
from jaxwake.core.model import reads
from jaxwake.core.objective import Constraint, Objective, ReadsTypes
from jaxwake.runtime.numerics import astype, pytree, static
from jaxwake_optimizers.design import Design, Score

ENERGY_MARGIN = 2e-4  # more than float32 and a power table can be off
_WALL = 0.2  # what any breach costs, in turbines' energy: far more than annealing ever gives up
_FLOPS_IN_NS = 8
_Function = TypeVar("_Function", Objective, Constraint)


@pytree
class Merit:
    """Its functions take one layout: xy [N, 2], mask [N] and GWh [N]."""

    objective: Objective
    constraints: tuple[Constraint, ...]
    offset: Array  # with `per_unit`, it turns the objective into about as many unwaked turbines
    per_unit: Array  # negative if lower is better
    knee: Array | float  # below this the score bends, to stay above 0
    per_breach: Array | np.ndarray  # [constraints]
    nudge: Array | np.ndarray  # [N, 2], in metres
    reads_energy: tuple[bool, ...] = static()  # of each constraint
    without_gradient: tuple[str, ...] = static()  # the titles of such functions
    cost_ns: float = static()

    def for_types(self, types: Array | None) -> "Merit":
        """The merit of a layout whose turbines have these types [N], if a search chooses them."""
        if types is None:
            return self
        rules = tuple(_typed(rule, types) for rule in self.constraints)
        return replace(self, objective=_typed(self.objective, types), constraints=rules)

    def level(self, *layout: Array) -> Array:
        return self.offset + self.per_unit * self.objective(*layout)

    def breach(self, number: int, xy: Array, mask: Array, gwh: Array, margin: float = 1) -> Array:
        """The breach [] or [N] of one constraint, which must also hold a little to either side.

        That allows for float32. Adding a margin would not work, as a constraint may be 0 wherever it holds.
        """
        rule = self.constraints[number]
        low, high = (
            rule(xy + side * self.nudge, mask, gwh * (1 + side * ENERGY_MARGIN)) for side in (-margin, margin)
        )
        return where_broken(jnp.maximum(low, high) * self.per_breach[number], mask)

    def shortfall(self, xy: Array, mask: Array, gwh: Array, margin: float = 1) -> Array:
        each = (self.breach(number, xy, mask, gwh, margin).sum() for number in range(len(self.constraints)))
        return sum(each, jnp.float32(0))

    def score(self, xy: Array, mask: Array, gwh: Array) -> Score:
        """The objective as a value above 0, and the breach of the constraints."""
        level, shortfall = self.level(xy, mask, gwh), self.shortfall(xy, mask, gwh)
        positive = jnp.where(level < self.knee, self.knee**2 / (2 * self.knee - level), level)
        return Score(positive, shortfall)

    def penalised(self, xy: Array, mask: Array, gwh: Array, steepness: float) -> Array:
        """For moves and gradients, which must go on seeing the objective while a constraint is broken."""
        shortfall = self.shortfall(xy, mask, gwh, margin=2)
        return self.level(xy, mask, gwh) - _WALL * (shortfall > 0) - steepness * shortfall

    def objective_of(self, score: float) -> float:
        knee = float(self.knee)
        level = 2 * knee - knee**2 / score if score < knee else score
        return (level - float(self.offset)) / float(self.per_unit)


def _typed(function: _Function, types: Array | np.ndarray) -> _Function:
    return function.for_types(types) if isinstance(function, ReadsTypes) else function


def calibrated(
    objective: Objective, constraints: Sequence[Constraint], samples: Design, unit_gwh: float, nudge_m: float
) -> Merit:
    """Scales the functions by how they vary over random layouts, with wake losses of up to a fifth."""
    random, slots = np.random.default_rng(0), samples.mask.shape[1]
    count = int(np.median(samples.mask.sum(axis=1)))
    mask = samples.mask & (samples.mask.cumsum(axis=1) <= count)
    xy, mask = samples.xy[mask.sum(axis=1) == count], mask[mask.sum(axis=1) == count]
    parts = random.uniform(0.8, 1, mask.shape) * mask
    layouts = xy, mask, (parts * unit_gwh).astype(np.float32)
    probes = [_probed(objective, *layouts), *(_probed(rule, *layouts) for rule in constraints)]
    per_unit = parts.sum(axis=1).std() / _spread(probes[0][0]) * (1 if objective.maximize else -1)
    merit = Merit(
        objective=objective,
        constraints=tuple(constraints),
        offset=parts.sum(axis=1).mean() - per_unit * probes[0][0].mean(),
        per_unit=per_unit,
        knee=count / 4,
        per_breach=np.array([1 / _spread(values) for values, _, _ in probes[1:]]),
        nudge=nudge_m * random.choice([-1, 1], (slots, 2)) * random.uniform(0.3, 0.7, (slots, 2)),
        reads_energy=tuple(reads_energy(rule, slots) for rule in constraints),
        without_gradient=tuple(
            one.title
            for one, (_, smooth, _) in zip((objective, *constraints), probes, strict=True)
            if not smooth
        ),
        cost_ns=(2 * sum(flops for _, _, flops in probes) - probes[0][2]) / _FLOPS_IN_NS,
    )
    return jax.device_put(astype(merit, "float32"))


def where_broken(amount: Array, mask: Array) -> Array:
    """A constraint's values, with 0 where it holds and in unused slots. NaN stays."""
    return jnp.where((amount <= 0) | (~mask if amount.ndim else False), 0, amount)


def reads_energy(rule: Constraint, slots: int) -> bool:
    return reads(
        lambda gwh: rule(jnp.ones((slots, 2)), jnp.ones(slots, bool), gwh), np.ones(slots, np.float32)
    )


def _spread(values: np.ndarray) -> float:
    size = np.abs(values).max()
    return float(values.std() if values.std() > 1e-6 * size else size or 1)


def _probed(
    function: Objective | Constraint, xy: np.ndarray, mask: np.ndarray, gwh: np.ndarray
) -> tuple[np.ndarray, bool, float]:
    """A function's values in the used slots, whether it has a gradient, and its operations for one layout."""

    def used(xy: Array, mask: Array, gwh: Array) -> Array:
        value = function(xy, mask, gwh)
        return jnp.where(mask, value, 0) if value.ndim else value

    program = jax.jit(jax.vmap(used)).lower(xy, mask, gwh)
    flops = (program.cost_analysis() or {}).get("flops", 0) / len(xy)
    each = program.compile()
    values = np.asarray(each(xy, mask, gwh), float)
    function.require_numbers(values)
    moved = np.asarray(each(np.where(mask[..., None], xy, xy[:, ::-1] + 1), mask, gwh))
    if not np.allclose(moved, values, 1e-4, 1e-4 * _spread(values)):
        raise FunctionError(
            f"{function.title} depends on where the unused slots are. As the count is free, leave them out "
            "with its mask."
        )
    if isinstance(function, Objective) and function.is_built_in:  # which spares seconds of compiling
        return values, True, float(flops)
    try:
        gradient = jax.jit(jax.vmap(jax.grad(lambda *layout: used(*layout).sum(), (0, 2))))(xy, mask, gwh)
        smooth = all(np.isfinite(np.asarray(part)[mask]).all() for part in gradient)
    except Exception:  # a loop or a callback that JAX cannot reverse
        smooth = False
    return values[mask] if values.ndim > 1 else values, smooth, float(flops)
