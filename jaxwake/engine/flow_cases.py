"""Power and wind speed in given flow cases, each a direction and a free speed.

Cases that fill a grid of directions and speeds, as those of a rose do, take the kernels of `aep`, which work
out a direction's geometry once for all speeds. Any others are resolved one by one.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxwake.core.errors import InputError
from jaxwake.core.problem import Problem
from jaxwake.core.wind import downwind, sector_width_deg
from jaxwake.engine.aep import WORTH_SHARING, as_array, piece_size, traced
from jaxwake.engine.build import is_mirrored
from jaxwake.engine.farm import Compass, Farm, Rose, Turbines
from jaxwake.engine.flow import totals_at
from jaxwake.engine.flow_power import in_flows
from jaxwake.engine.inputs import Inputs
from jaxwake.engine.kernels.compass import compass_of
from jaxwake.engine.pairs import as_turbines, with_fixed
from jaxwake.engine.varied import Basis, ambient_at, at_speeds, raised
from jaxwake.engine.varied_calls import Call, VariedJob, about, equal_parts, split
from jaxwake.runtime import jobs, memory
from jaxwake.runtime.numerics import Numbers, astype, at_least, pytree

_FULLEST_GRID = 2  # its nodes, in times the cases
_VALUES_IN_A_CASE = 8  # for each turbine, in wake sums of a block: a case shares nothing with the next
_POINT_RADIUS_M = 0.5  # for a user's wake that averages over a rotor
_LOWEST_M = 1e-3  # above the ground, where a power law has no wind


_Each = tuple[
    Rose, Numbers, Numbers, Numbers | None
]  # the rose, direction, speed and turbulence of each case


class _Cases(NamedTuple):
    """Both are [F]."""

    direction_deg: Numbers
    speed: Numbers  # at the height that the problem's wind was given for


def _checked_cases(direction: object, speed: object) -> tuple[_Cases, tuple[int, ...]]:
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
    return _Cases(*both), shape


def _rose(direction_deg: Numbers, north_deg: float) -> Rose:
    """Each direction is a sector of its own."""
    if traced(direction_deg):
        angle = jnp.radians(direction_deg + north_deg)
        east, north = -jnp.sin(angle), -jnp.cos(angle)
    else:
        east, north = downwind(np.asarray(direction_deg, float) + north_deg)
    return Rose(east, north, np.ones(len(east)), np.arange(len(east), dtype=np.int32))


def _north_deg(problem: Problem) -> float:
    return problem.frame.north_deg if problem.frame else 0.0


def _in_cases(basis: Basis, rose: Rose, direction_deg: Numbers, speeds: Numbers) -> Basis:
    """The basis with these winds in place of its own. Its speeds are at the height of the given wind."""
    farm = replace(basis.farm.with_rose(rose), speeds=speeds, sectors=len(direction_deg))
    return replace(basis, farm=farm, directions_deg=direction_deg, sectors=None)


def _with_winds(basis: Basis, farm: Farm, speed_up: Numbers, turbulence: Numbers | None) -> Farm:
    """The raised farm in the winds of `_in_cases`."""
    speeds = jnp.asarray(farm.speeds)
    ambient = ambient_at(basis, turbulence, speeds[:, None], basis.directions_deg)
    farm = replace(farm, turbulence=ambient, climate=jnp.ones((len(speeds), farm.sectors), speeds.dtype))
    return at_speeds(farm, speeds * speed_up, basis.by_speed)


def power(
    problem: Problem,
    layouts: ArrayLike,
    direction: ArrayLike,
    speed: ArrayLike,
    mask: ArrayLike | None,
    inputs: Inputs,
) -> Array:
    """See `jaxwake.power`."""
    cases, shape = _checked_cases(direction, speed)
    call = Call.of(problem, layouts, mask, inputs, len(cases.speed))
    dtype, grid = call.layouts.dtype, None
    if (
        len(cases.speed)
        and not traced(cases)
        and (inputs.turbulence is None or call.inputs.turbulence.shape[-1] == 1)
    ):
        grid = _grid_of(*(np.asarray(one, float).tobytes() for one in cases), _north_deg(problem), dtype)
    if grid is None:
        basis = _in_cases(
            call.basis, *astype((_rose(cases.direction_deg, _north_deg(problem)), *cases), dtype)
        )
    else:
        basis = _in_cases(call.basis, grid.rose, grid.direction_deg, grid.speeds)
        if not basis.farm.plan.upwind_first:
            mirrored = grid.mirrored and basis.farm.turbine_types is None
            basis = replace(basis, farm=basis.farm.planned(mirrored=mirrored, compass=grid.compass))

    def of_one(_: Basis, layout: Array, mask: Array | None, inputs: Inputs) -> Array:
        if grid is None:
            return jobs.run(_OneByOne.of(basis, inputs, mask), layout, mask)
        kw = jobs.run(_OnGrid.of(basis, inputs, mask), layout, mask)
        return kw if grid.nodes is None else kw[grid.nodes]

    kw = call.for_each_layout(of_one, (len(cases.speed), call.count))
    return kw.reshape(*kw.shape[:-2], *shape, call.count)


class _Grid(NamedTuple):
    rose: Rose
    direction_deg: np.ndarray  # [D]
    speeds: np.ndarray  # [S]
    compass: Compass | None
    mirrored: bool
    nodes: np.ndarray | None  # [F], each case's place among the D · S; None if they are in that order


@lru_cache(8)
def _grid_of(directions: bytes, speeds: bytes, north_deg: float, dtype: np.dtype) -> _Grid | None:
    """None if the cases would leave much of it empty."""
    (direction_deg, row), (speed, column) = (_distinct(np.frombuffer(one)) for one in (directions, speeds))
    if len(direction_deg) * len(speed) > _FULLEST_GRID * len(row):
        return None
    rose, nodes = _rose(direction_deg, north_deg), row * len(speed) + column
    in_order = np.array_equal(nodes, np.arange(len(direction_deg) * len(speed)))
    arrays = astype((rose, direction_deg, speed, compass_of(rose, sector_width_deg(direction_deg))), dtype)
    return _Grid(*arrays, is_mirrored(rose.east, rose.north), None if in_order else nodes)


def _distinct(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct values in the order in which they first come, and each value's index among them."""
    distinct, first, index = np.unique(values, return_index=True, return_inverse=True)
    order = first.argsort()
    return distinct[order], order.argsort()[index]


@pytree
class _OnGrid(VariedJob):
    """kW [D · S, N] at every speed in every direction."""

    def __call__(self, layouts: Array, mask: Array | None) -> Array:
        farm, speed_up, _ = raised(self.basis, self.inputs, layouts.shape[1], self.used)
        farm = _with_winds(self.basis, farm, speed_up, self.inputs.turbulence)
        return in_flows(
            farm, layouts, mask, lambda kw: kw.transpose(1, 3, 0, 2).reshape(-1, len(kw), kw.shape[2])
        )

    def shape(self, count: int) -> tuple[int, ...]:
        return len(self.basis.farm.rose.east) * len(self.basis.farm.speeds), count

    def shares(self, count: int, most: int) -> list[Self]:
        return self.by_direction(count, most)


@pytree
class _OneByOne(VariedJob):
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
        farm = farm.planned(general=True, used_once=True)  # loops of known length, which `vmap` can widen
        at_once = max(memory.block_values() // (_VALUES_IN_A_CASE * (size + farm.fixed_count)), 1)

        def of_layout(layout: tuple[Array, Array | None]) -> Array:
            @jax.checkpoint
            def of_case(case: _Each) -> Array:
                rose, direction_deg, speed, turbulence = jax.tree.map(lambda one: one[None], case)
                basis = _in_cases(
                    replace(self.basis, farm=farm),
                    rose._replace(sector=np.zeros(1, np.int32)),
                    direction_deg,
                    speed,
                )
                return function(
                    _with_winds(basis, basis.farm, speed_up, turbulence),
                    *jax.tree.map(lambda one: one[None], layout),
                )

            return jax.lax.map(of_case, self._each, batch_size=at_once)

        return jax.lax.map(of_layout, (layouts, mask))

    @property
    def _each(self) -> _Each:
        farm, turbulence = self.basis.farm, self.inputs.turbulence
        turbulence = None if turbulence is None else jnp.broadcast_to(turbulence, len(farm.speeds))
        return farm.rose, self.basis.directions_deg, farm.speeds, turbulence

    def shape(self, count: int) -> tuple[int, ...]:
        return len(self.basis.farm.speeds), count

    def piece(self, count: int, population: int) -> int:
        return piece_size(1, count**2 * len(self.basis.farm.speeds), population)

    def shares(self, count: int, most: int) -> list[Self]:
        cases = len(self.basis.farm.speeds)
        parts = equal_parts(cases, most) if count**2 * cases > WORTH_SHARING else 1
        if parts == 1:
            return [self]
        return [
            replace(
                self, basis=_in_cases(self.basis, *winds), inputs=self.inputs._replace(turbulence=turbulence)
            )
            for *winds, turbulence in split(self._each, parts)
        ]


def flow(
    problem: Problem, layout: ArrayLike, points: ArrayLike, direction: ArrayLike, speed: ArrayLike
) -> Array:
    """See `jaxwake.flow`."""
    cases, shape = _checked_cases(direction, speed)
    call, points = Call.of(problem, layout, None, Inputs(), len(cases.speed)), as_array(points, "points")
    if points.ndim != 2 or points.shape[1] not in (2, 3):
        raise InputError(f"points must have the shape (M, 2), or (M, 3) with heights, not {points.shape}.")
    if not call.count:
        raise InputError("the layout has no turbine. Give it the shape (N, 2), with N from 1 up.")
    if points.shape[1] == 3 and problem.turbines[0].hub_height_m is None:
        raise InputError(
            "points with heights need that of the hub. Load the problem with --hub-height METRES."
        )
    if not traced(points) and not (np.isfinite(points).all() and (points[:, 2:] >= 0).all()):
        raise InputError("points must be finite, and their heights metres above the ground, from 0 up.")
    dtype = call.layouts.dtype
    points = about(np.append(call.centre, 0)[: points.shape[1]], points, dtype)
    basis = _in_cases(call.basis, *astype((_rose(cases.direction_deg, _north_deg(problem)), *cases), dtype))
    job = _AtPoints(basis, Inputs(), None, points, np.array(problem.wind_record.shear or 0, dtype))
    speeds = call.for_each_layout(lambda _, layout, *__: jobs.run(job, layout, None), job.shape(call.count))
    return speeds.reshape(*speeds.shape[:-2], *shape, len(points))


@pytree
class _AtPoints(_OneByOne):
    """m/s [F, M]."""

    points: Numbers  # [M, 2 or 3]
    shear: Numbers

    def __call__(self, layouts: Array, mask: Array | None) -> Array:
        return self.in_each_case(self._in_one, layouts, None, layouts.shape[1] + len(self.points))

    def _in_one(self, farm: Farm, layout: Array, _: None) -> Array:
        """Each point is taken as a turbine of a type of its own, which has its height and free wind."""
        x, y, *height = jnp.transpose(self.points)
        height_m, speed_up = jnp.full_like(x, farm.hub_height[0]), jnp.ones_like(x)
        if height:
            height_m = at_least(height[0], _LOWEST_M)
            speed_up = (height_m / farm.hub_height[0]) ** self.shear
        turbines = with_fixed(farm, as_turbines(farm, layout[0, :, :1], layout[0, :, 1:], None))
        types = len(farm.radius) + jnp.arange(len(x), dtype=jnp.int32)
        probes = Turbines(x[None, None, None], y[None, None, None], None, types[None, None, None])
        farm = replace(
            farm,
            radius=jnp.append(farm.radius, jnp.full_like(x, _POINT_RADIUS_M)),
            hub_height=jnp.append(farm.hub_height, height_m),
            speed_up=jnp.append(farm.speed_up, speed_up),
        )
        totals = jnp.array([totals_at(one, turbines, probes).ravel() for one in farm.members])
        known = jnp.isfinite(layout.sum() + x + y)  # the kernels would take NaN for far away
        return jnp.where(known, farm.speeds[0] * speed_up * at_least(1 - totals, 0).mean(axis=0), jnp.nan)

    def shape(self, count: int) -> tuple[int, ...]:
        return len(self.basis.farm.speeds), len(self.points)
