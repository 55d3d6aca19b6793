"""The wind speed anywhere in a farm, for one free wind."""

from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxwake.core.problem import Problem
from jaxwake.core.wake import AveragesOverRotor
from jaxwake.core.wind import FrequencyTable
from jaxwake.engine.build import exact_farm
from jaxwake.engine.farm import Farm, Turbines, Waked
from jaxwake.engine.kernels import coupled
from jaxwake.engine.kernels.coupled import Ranking, upwind_first
from jaxwake.engine.pairs import as_turbines, wake_between, with_fixed
from jaxwake.runtime.devices import compiled
from jaxwake.runtime.numerics import astype, at_least


def wind_speeds(
    problem: Problem, layout: np.ndarray, points: np.ndarray, direction_deg: float, speed: float
) -> np.ndarray:
    """Metres a second [P] at points [P, 2], at the height of the first type's hub."""
    wind = FrequencyTable(np.array([direction_deg], float), np.array([speed], float), np.ones((1, 1)))
    steady = replace(problem, wind=wind, directions=None)
    farm = astype(exact_farm(steady), "float32").planned(used_once=True)
    centred = (np.asarray(xy - steady.origin, np.float32) for xy in (layout, points))
    with jax.enable_x64(False):
        return np.asarray(compiled(_speeds)(farm, *centred))


def _speeds(farm: Farm, layout: Array, points: Array) -> Array:
    turbines = with_fixed(farm, as_turbines(farm, layout[:, :1], layout[:, 1:], None))
    probes = Turbines(points[None, None, None, :, 0], points[None, None, None, :, 1], None, None)
    totals = [totals_at(one, turbines, probes) for one in farm.members]
    return farm.speeds[0] * at_least(1 - jnp.array(totals), 0).mean(axis=0).ravel()


def _resolved(farm: Farm, turbines: Turbines) -> tuple[Ranking, Waked]:
    """The turbines from upwind to downwind, and the wakes that set their thrust."""
    ranking = upwind_first(farm, turbines)
    resolve = coupled.resolved if farm.plan.upwind_first else coupled.unwaked
    return ranking, resolve(farm, ranking.turbines)


def totals_at(farm: Farm, turbines: Turbines, probes: Turbines) -> Array:
    (sources, _, _), waked = _resolved(farm, turbines)
    at_points = replace(farm, wake=farm.wake.at_point()) if isinstance(farm.wake, AveragesOverRotor) else farm

    def add(index: Array, sums: tuple[Array, Array]) -> tuple[Array, Array]:
        source, own = sources.pick(index), jax.tree.map(lambda field: field[index][None], waked)
        state = coupled.as_source(farm, coupled.waked_inflow(farm, source, own))
        term = coupled.cast(at_points, wake_between(at_points, source, probes), state).deficit
        blocked = 0 if farm.blockage is None else coupled.slowing(farm, source, probes, own)
        return farm.superposition.join(sums[0], term), sums[1] + blocked

    wakes, blocked = jax.lax.fori_loop(0, len(sources.x), add, (jnp.zeros_like(probes.x),) * 2)
    return farm.superposition.total(wakes) + blocked


def thrust_coefficients(farm: Farm, layout: Array) -> Array:
    """Ct [N + F, S, D] of the turbines of a layout [N, 2] and of the fixed ones, each in its waked wind."""
    turbines = with_fixed(farm, as_turbines(farm, layout[:, :1], layout[:, 1:], None))
    found = []
    for one in farm.members:
        ranking, waked = _resolved(one, turbines)
        found.append(ranking.by_slot(one, coupled.waked_inflow(one, ranking.turbines, waked).ct)[..., 0])
    return jnp.array(found).mean(axis=0)
