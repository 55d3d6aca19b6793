"""The smooth bound on shadow as limits on sums, arranged so that a search compiles it quickly."""

from types import ModuleType
from typing import NamedTuple, TypeVar

import jax
import numpy as np
from jax import Array

from jaxwake.constraints.shadow_estimate import PERIODS, Disc, disc_of, in_year, on_worst_days
from jaxwake.core.arrays import Numbers, Values
from jaxwake.core.terrain import Relief
from jaxwake.runtime.numerics import unfused

_Arrays = TypeVar("_Arrays")
_STEP_M = 0.25  # of a difference


class ShadowBudgets(NamedTuple):
    """The `SumLimits` of shadow: the part that a turbine takes of each receptor's year and of its days."""

    receptors: Values  # [3, R]
    axis: Values  # the `pole`
    relief: Relief | None
    of_slot: np.ndarray  # [N]
    sizes: Values  # [3, N]: the hub's height, the radius and the reach
    weight: Values  # [1 + PERIODS, R]: 1 over the minutes that the fixed turbines leave

    @property
    def size(self) -> int:
        return self.weight.size

    def minutes(self, slot: Values | int, x: Numbers, y: Numbers) -> Numbers:
        """[..., 1 + PERIODS, R]: in the year, and on the worst day of each period."""
        xp = x.__array_namespace__()
        hub, radius, reach = (xp.asarray(one)[slot] for one in self.sizes)
        z = hub + (xp.zeros_like(x) if self.relief is None else self.relief.at(x, y))
        *place, radius, reach = (one[..., None, None] for one in _apart(xp, (x, y, z, radius, reach)))
        east, north, up = (one - at for one, at in zip(place, self.receptors, strict=True))
        disc = (disc_of if xp is np else _disc_in_one_loop)(east, north, up, radius, reach, self.axis)
        return xp.where(np.arange(1 + PERIODS)[:, None] == 0, _apart(xp, in_year(disc)), on_worst_days(disc))

    def shares(self, slot: Values | int, x: Numbers, y: Numbers) -> Numbers:
        return (_shares if isinstance(x, np.ndarray) else _traced_once)(self, slot, x, y)


def _disc_in_one_loop(east: Numbers, north: Numbers, up: Numbers, *others: Values) -> Disc:
    """XLA compiles a loop for each array, in every program of a search. So all fields share one array."""
    xp, rows = east.__array_namespace__(), np.arange(len(Disc._fields), dtype=np.float32)[:, None]
    east, north, up = (one + 0 * rows for one in (east, north, up))
    fields, *rest = disc_of(east, north, up, *others)
    for row, one in enumerate(rest, 1):
        fields = xp.where(rows == row, one, fields)
    fields = unfused(fields)
    return Disc(*(fields[..., row, None, :] for row in range(len(rows))))


def _apart(xp: ModuleType, arrays: _Arrays) -> _Arrays:
    """Or else XLA works them out anew in each loop that reads them."""
    return arrays if xp is np else unfused(arrays)


def _shares(budgets: ShadowBudgets, slot: Values | int, x: Numbers, y: Numbers) -> Numbers:
    each = _apart(x.__array_namespace__(), budgets.minutes(slot, x, y) * budgets.weight)
    return each.reshape(*each.shape[:-2], budgets.size)


def _by_differences(
    primals: tuple[ShadowBudgets, Array, Array, Array], tangents: tuple[object, object, Array, Array]
) -> tuple[Array, Array]:
    """JAX's own derivative would take seconds to compile, in each program that repairs."""
    (budgets, slot, x, y), (*_, along_x, along_y) = primals, tangents
    steps = _STEP_M * np.eye(3, dtype=np.float32)[1:].reshape(2, 3, *(1,) * max(x.ndim, np.ndim(slot)))
    here, east, north = _shares(budgets, slot, x + steps[0], y + steps[1])
    return here, ((east - here) * along_x[..., None] + (north - here) * along_y[..., None]) / _STEP_M


_differentiable = jax.custom_jvp(_shares)
_differentiable.defjvp(_by_differences)
_traced_once = jax.jit(_differentiable)
