"""The wind speed at any points, in given flow cases."""

from dataclasses import replace

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxwake.core.errors import InputError
from jaxwake.core.problem import Problem
from jaxwake.engine.aep import as_array, traced
from jaxwake.engine.farm import Farm, Turbines
from jaxwake.engine.flow import totals_at
from jaxwake.engine.flow_cases import OneByOne, checked_cases, in_winds, north_of, winds_of
from jaxwake.engine.inputs import Inputs
from jaxwake.engine.pairs import as_turbines, with_fixed
from jaxwake.engine.varied_calls import Call, about
from jaxwake.runtime import jobs
from jaxwake.runtime.numerics import Numbers, at_least, pytree

_POINT_RADIUS_M = 0.5  # for a user's wake that averages over a rotor
_LOWEST_M = 1e-3  # above the ground, where a power law has no wind


def flow(
    problem: Problem, layout: ArrayLike, points: ArrayLike, direction: ArrayLike, speed: ArrayLike
) -> Array:
    """See `jaxwake.flow`."""
    cases, shape = checked_cases(direction, speed)
    call, points = Call.of(problem, layout, None, {}, len(cases.speed)), as_array(points, "points")
    if points.ndim != 2 or points.shape[1] not in (2, 3):
        raise InputError(f"points must have the shape (M, 2), or (M, 3) with heights, not {points.shape}.")
    if not call.slots:
        raise InputError("the layout has no turbine. Give it the shape (N, 2), with N from 1 up.")
    if points.shape[1] == 3 and problem.turbines[0].hub_height_m is None:
        raise InputError(
            "points with heights need that of the hub. Load the problem with --hub-height METRES."
        )
    if not traced(points) and not (np.isfinite(points).all() and (points[:, 2:] >= 0).all()):
        raise InputError("points must be finite, and their heights metres above the ground, from 0 up.")
    dtype = call.layouts.dtype
    points = about(np.append(call.centre, 0)[: points.shape[1]], points, dtype)
    basis = in_winds(call.basis, winds_of(cases, north_of(problem), dtype))
    job = _AtPoints(basis, Inputs(), None, points, np.array(problem.wind_record.shear or 0, dtype))
    speeds = call.for_each_layout(lambda layout, *_: jobs.run(job, layout, None), job.shape(call.slots))
    return speeds.reshape(*speeds.shape[:-2], *shape, len(points))


@pytree
class _AtPoints(OneByOne):
    """m/s [F, M]."""

    points: Numbers  # [M, 2 or 3]
    shear: Numbers

    def __call__(self, layouts: Array, mask: Array | None) -> Array:
        return self.in_each_case(self._in_one, layouts, None, layouts.shape[1] + len(self.points))

    def _in_one(self, farm: Farm, layout: Array, _: Array | None) -> Array:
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
