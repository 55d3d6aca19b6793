"""Power in given flow cases, each a direction and a free speed.

Cases that fill a grid of directions and speeds, as those of a rose do, take the kernels of `aep`, which work
out a direction's geometry once for all speeds. A long series takes `flow_steps.py`, and any other
cases are resolved one by one.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import lru_cache, partial
from typing import NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxwake.core.errors import InputError
from jaxwake.core.problem import Problem
from jaxwake.core.wind import downwind, sector_width_deg
from jaxwake.engine import flow_steps
from jaxwake.engine.aep import WORTH_SHARING, as_array, piece_size, traced
from jaxwake.engine.build import is_mirrored
from jaxwake.engine.farm import Compass, Farm, Rose
from jaxwake.engine.flow_power import in_flows
from jaxwake.engine.inputs import Inputs
from jaxwake.engine.kernels.compass import compass_of
from jaxwake.engine.kernels.plateau import first_row
from jaxwake.engine.varied import Basis, ambient_at, at_speeds, raised
from jaxwake.engine.varied_calls import Call, VariedJob, equal_parts, split
from jaxwake.runtime import jobs, memory
from jaxwake.runtime.numerics import Numbers, astype, pytree, static

_FULLEST_GRID = 2  # its nodes, in times the cases
_LEAST_IN_SERIES, _LEAST_TURBINES = 1000, 16
_VALUES_IN_A_CASE = 8  # for each turbine, in wake sums of a block: a case shares nothing with the next


class Cases(NamedTuple):
    """Both are [F]."""

    direction_deg: Numbers
    speed: Numbers  # at the height that the problem's wind was given for


def checked_cases(direction: object, speed: object) -> tuple[Cases, tuple[int, ...]]:
    """The cases in a row, and the shape in which they were given."""
    direction, speed = as_array(direction, "direction"), as_array(speed, "speed")
    try:
        shape = np.broadcast_shapes(direction.shape, speed.shape, (1,))
    except ValueError:
        raise InputError(
            f"direction {direction.shape} and speed {speed.shape} must have one value for each flow case. "
            "For every speed in every direction, give direction[:, None]."
        ) from None
    if not traced(direction) and not np.isfinite(direction).all():
        raise InputError("direction must be finite degrees. Leave out the records that have gaps.")
    if not traced(speed) and not (np.isfinite(speed) & (speed >= 0)).all():
        raise InputError("speed must be finite m/s, from 0 up. Leave out the records that have gaps.")
    both = ((jnp if traced(one) else np).broadcast_to(one, shape).ravel() for one in (direction, speed))
    return Cases(*both), shape


class Winds(NamedTuple):
    """Directions and speeds in place of a farm's own: [D] and [S] of a grid, or both [F]."""

    rose: Rose  # each direction is a sector of its own
    direction_deg: Numbers
    speeds: Numbers


def north_of(problem: Problem) -> float:
    return problem.frame.north_deg if problem.frame else 0.0


def winds_of(cases: Cases, north_deg: float, dtype: np.dtype) -> Winds:
    east: Numbers
    north: Numbers
    if traced(cases.direction_deg):
        angle = jnp.radians(cases.direction_deg + north_deg)
        east, north = -jnp.sin(angle), -jnp.cos(angle)
    else:
        east, north = downwind(np.asarray(cases.direction_deg, float) + north_deg)
    rose = Rose(east, north, np.ones(len(east)), np.arange(len(east), dtype=np.int32))
    return Winds(astype(rose, dtype), *(one.astype(dtype) for one in cases))


def in_winds(basis: Basis, winds: Winds) -> Basis:
    farm = replace(basis.farm.with_rose(winds.rose), speeds=winds.speeds, sectors=len(winds.direction_deg))
    return replace(basis, farm=farm.planned(plateau=None), directions_deg=winds.direction_deg, sectors=None)


def _at_hubs(basis: Basis, speed_up: Numbers, turbulence: Numbers | None) -> Farm:
    """The farm of a basis that is `in_winds` and `raised`, with those winds carried to its hubs."""
    farm, speeds = basis.farm, jnp.asarray(basis.farm.speeds)
    ambient = ambient_at(basis, turbulence, speeds[:, None], basis.directions_deg)
    farm = replace(farm, turbulence=ambient, climate=jnp.ones((len(speeds), farm.sectors), speeds.dtype))
    return at_speeds(farm, speeds * speed_up, basis.by_speed)


def power(
    problem: Problem,
    layouts: ArrayLike,
    direction: ArrayLike,
    speed: ArrayLike,
    mask: ArrayLike | None,
    given: Mapping[str, object],
) -> Array:
    """See `jaxwake.power`."""
    cases, shape = checked_cases(direction, speed)
    call = Call.of(problem, layouts, mask, given, len(cases.speed))
    dtype, turbulence, grid = call.layouts.dtype, call.inputs.turbulence, None
    if len(cases.speed) and not traced(cases) and (turbulence is None or turbulence.shape[-1] == 1):
        grid = _grid_of(*(np.asarray(one, float).tobytes() for one in cases), north_of(problem), dtype)
    if grid is None and _is_a_series(problem, call, cases):
        return jnp.asarray(
            _in_series(problem, call, cases).reshape(*call.layouts.shape[:-2], *shape, call.slots)
        )
    basis = in_winds(call.basis, grid.winds if grid else winds_of(cases, north_of(problem), dtype))
    if grid:
        basis = replace(basis, farm=_planned_for(grid, basis.farm, call.basis))

    def of_one(layout: Array, mask: Array | None, inputs: Inputs) -> Array:
        if grid is None:
            return jobs.run(OneByOne.of(basis, inputs, mask), layout, mask).reshape(*shape, -1)
        if grid.nodes is None:  # the job gives the shape, since a reshape would copy it all
            return jobs.run(_OnGrid.of(basis, inputs, mask, cases=shape), layout, mask)
        nodes = len(grid.winds.direction_deg) * len(grid.winds.speeds)
        return jobs.run(_OnGrid.of(basis, inputs, mask, cases=(nodes,)), layout, mask)[
            grid.nodes.reshape(shape)
        ]

    return call.for_each_layout(of_one, (*shape, call.slots))


def _is_a_series(problem: Problem, call: Call, cases: Cases) -> bool:
    """Whether the call is worth the kernel of `flow_steps.py`, and plain enough for it."""
    if call.inputs.given or call.mask is not None or traced(problem.wake, call.layouts, cases):
        return False
    is_long = len(cases.speed) >= _LEAST_IN_SERIES and call.slots >= _LEAST_TURBINES and call.layouts.size > 0
    return (
        is_long and bool(np.isfinite(call.layouts).all()) and flow_steps.is_swept(problem, call.layouts.dtype)
    )


def _in_series(problem: Problem, call: Call, cases: Cases) -> np.ndarray:
    """kW [layouts, F, N]."""
    layouts, dtype = np.reshape(call.layouts, (-1, call.slots, 2)), call.layouts.dtype
    speed = np.asarray(cases.speed, float) * np.asarray(call.basis.speed_up)
    at_hubs = flow_steps.Cases(np.asarray(cases.direction_deg, float), speed)
    kw = np.zeros((len(layouts), len(speed) + 1, call.slots), dtype)
    for layout, own in zip(layouts, kw, strict=True):
        flow_steps.in_cases(problem, layout + call.centre, at_hubs, partial(_put, own), dtype)
    return kw[:, :-1]


def _put(by_case: np.ndarray, index: np.ndarray, kw: np.ndarray) -> None:
    by_case[index] = kw.T


class _Grid(NamedTuple):
    winds: Winds
    compass: Compass | None
    mirrored: bool
    nodes: np.ndarray | None  # [F], each case's place among the D · S; None if they are in that order


def _planned_for(grid: _Grid, farm: Farm, own: Basis) -> Farm:
    """The farm with the shortcuts that the grid allows."""
    if not farm.plan.upwind_first:
        return farm.planned(mirrored=grid.mirrored and farm.turbine_types is None, compass=grid.compass)
    if (plateau := own.farm.plan.plateau) is None:
        return farm
    lowest, highest = np.asarray(plateau.ends) / np.asarray(own.speed_up)
    faster = grid.winds.speeds[first_row(len(farm.speeds)) :]
    return farm.planned(plateau=plateau) if ((faster > lowest) & (faster <= highest)).all() else farm


@lru_cache(8)
def _grid_of(directions: bytes, speeds: bytes, north_deg: float, dtype: np.dtype) -> _Grid | None:
    """None if the cases would leave much of it empty."""
    (direction_deg, row), (speed, column) = (_distinct(np.frombuffer(one)) for one in (directions, speeds))
    if len(direction_deg) * len(speed) > _FULLEST_GRID * len(row):
        return None
    winds, nodes = (
        winds_of(Cases(direction_deg, speed), north_deg, np.dtype(float)),
        row * len(speed) + column,
    )
    return _Grid(
        winds=astype(winds, dtype),
        compass=astype(compass_of(winds.rose, sector_width_deg(direction_deg)), dtype),
        mirrored=is_mirrored(np.asarray(winds.rose.east), np.asarray(winds.rose.north)),
        nodes=None if np.array_equal(nodes, np.arange(len(direction_deg) * len(speed))) else nodes,
    )


def _distinct(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct values in the order in which they first come, and each value's index among them."""
    distinct, first, index = np.unique(values, return_index=True, return_inverse=True)
    order = first.argsort()
    return distinct[order], order.argsort()[index]


@pytree
class _OnGrid(VariedJob):
    """kW [D · S, N] at every speed in every direction."""

    cases: tuple[int, ...] = static()  # the shape in which those D · S are returned

    def __call__(self, layouts: Array, mask: Array | None) -> Array:
        def by_case(kw: Array) -> Array:
            return kw.transpose(1, 3, 0, 2).reshape(-1, len(kw), kw.shape[2])

        farm, speed_up, _ = raised(self.basis, self.inputs, layouts.shape[1], self.used)
        farm = _at_hubs(replace(self.basis, farm=farm), speed_up, self.inputs.turbulence)
        return in_flows(farm, layouts, mask, by_case)

    def shape(self, count: int) -> tuple[int, ...]:
        return *self.cases, count

    def piece(self, count: int, population: int) -> int:
        """A result that leaves the cache costs as much as its wakes."""
        fitting = max(4 * memory.block_values() // math.prod(self.shape(count)), 1)
        return min(super().piece(count, population), 1 << (fitting.bit_length() - 1))

    def shares(self, count: int, most: int) -> list[Self]:
        return self.by_direction(count, most)


@pytree
class OneByOne(VariedJob):
    """kW [F, N] in cases of which each has its own speed, and maybe its own turbulence."""

    def __call__(self, layouts: Array, mask: Array | None) -> Array:
        def in_one(farm: Farm, layout: Array, on: Array | None) -> Array:
            return in_flows(farm, layout, on, lambda kw: kw[:, 0, :, 0])[0]

        return self.in_each_case(in_one, layouts, mask, layouts.shape[1])

    def in_each_case(
        self,
        function: Callable[[Farm, Array, Array | None], Array],
        layouts: Array,
        mask: Array | None,
        size: int,
    ) -> Array:
        """The function of a farm in one wind and of a population of one, which holds `size` wake sums."""
        farm, speed_up, _ = raised(self.basis, self.inputs, layouts.shape[1], self.used)
        # The general kernels have loops of known length, which `vmap` can widen.
        basis = replace(self.basis, farm=farm.planned(general=True, used_once=True))
        at_once = max(memory.block_values() // (_VALUES_IN_A_CASE * (size + farm.fixed_count)), 1)

        def of_layout(layout: tuple[Array, Array | None]) -> Array:
            @jax.checkpoint
            def of_case(case: tuple[Winds, Array | None]) -> Array:
                (winds, turbulence), alone = jax.tree.map(lambda one: one[None], (case, layout))
                winds = winds._replace(rose=winds.rose._replace(sector=np.zeros(1, np.int32)))
                found = function(_at_hubs(in_winds(basis, winds), speed_up, turbulence), *alone)
                return jnp.where(jnp.isfinite(winds.direction_deg + winds.speeds), found, jnp.nan)

            return jax.lax.map(of_case, self._cases, batch_size=at_once)

        return jax.lax.map(of_layout, (layouts, mask))

    @property
    def _cases(self) -> tuple[Winds, Array | None]:
        """With the turbulence [F], if it is given."""
        farm, given = self.basis.farm, self.inputs.turbulence
        turbulence = None if given is None else jnp.broadcast_to(given, len(farm.speeds))
        return Winds(farm.rose, self.basis.directions_deg, farm.speeds), turbulence

    def shape(self, count: int) -> tuple[int, ...]:
        return len(self.basis.farm.speeds), count

    def piece(self, count: int, population: int) -> int:
        return piece_size(1, count**2 * len(self.basis.farm.speeds), population)

    def shares(self, count: int, most: int) -> list[Self]:
        cases = len(self.basis.farm.speeds)
        if count**2 * cases < WORTH_SHARING:
            return [self]
        return [
            replace(
                self, basis=in_winds(self.basis, winds), inputs=self.inputs._replace(turbulence=turbulence)
            )
            for winds, turbulence in split(self._cases, equal_parts(cases, most))
        ]
