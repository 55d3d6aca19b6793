"""The wind speed anywhere in a farm, for one free wind."""

from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxwake.core.problem import Problem
from jaxwake.core.wind import FrequencyTable
from jaxwake.engine.build import exact_farm
from jaxwake.engine.farm import Farm
from jaxwake.engine.kernels import local_thrust
from jaxwake.engine.pairs import Turbines, as_turbines, inflow_at, wake_between, with_fixed
from jaxwake.runtime.devices import compiled
from jaxwake.runtime.numerics import astype, at_least


def wind_speeds(
    problem: Problem, layout: np.ndarray, points: np.ndarray, direction_deg: float, speed: float
) -> np.ndarray:
    """Metres a second [P] at points [P, 2], at the height of the first type's hub."""
    wind = FrequencyTable(np.array([direction_deg], float), np.array([speed], float), np.ones((1, 1)))
    steady = replace(problem, wind=wind, directions=None)
    farm = replace(astype(exact_farm(steady), "float32"), used_once=True)
    centred = (np.asarray(xy - steady.origin, np.float32) for xy in (layout, points))
    with jax.enable_x64(False):
        return np.asarray(compiled(_speeds)(farm, *centred))


def _speeds(farm: Farm, layout: Array, points: Array) -> Array:
    sources = with_fixed(farm, as_turbines(farm, layout[:, :1], layout[:, 1:], None))
    total = jnp.zeros_like(sources.x)
    if farm.local_thrust:
        sources, _, _ = local_thrust.upwind_first(farm, sources)
        total = local_thrust.wake_totals(farm, sources)
    inflow, rule = inflow_at(farm, sources, total), farm.superposition
    at_points = replace(farm, wake=farm.wake.at_point())
    probes = Turbines(points[None, None, None, :, 0], points[None, None, None, :, 1], None, None)

    def add(index: Array, sums: Array) -> Array:
        wake = wake_between(at_points, sources.pick(index), probes)
        own = jax.tree.map(lambda field: jnp.broadcast_to(field, total.shape)[index], inflow)
        return rule.join(sums, rule.term(wake.by_inflow(farm, own) * wake.geometry_factor))

    sums = jax.lax.fori_loop(0, len(sources.x), add, jnp.zeros_like(probes.x))
    return farm.speeds[0] * at_least(1 - rule.total(sums), 0).ravel()
