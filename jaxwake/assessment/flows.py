"""A problem's wind as flow cases with weights: the steps of its series, or else the cells of its rose."""

import time
from dataclasses import replace
from typing import NamedTuple

import jax
import numpy as np

from jaxwake.assessment.recent import RecentLayouts
from jaxwake.core.problem import Problem
from jaxwake.core.turbine import read
from jaxwake.core.wind import WeibullRose, sector_width_deg, sliced_directions
from jaxwake.engine.build import in_climate_speeds
from jaxwake.engine.flow_steps import Cases, in_cases, is_swept
from jaxwake.engine.flow_sweep import RUN
from jaxwake.engine.resource import SpatialWind, sector_probability
from jaxwake.engine.speed_bins import binned
from jaxwake.engine.wake_graph.edges import LANES
from jaxwake.runtime.devices import compiled, workers

_EDGED_NS, _SWEPT_NS, _DENSE_NS = 0.5, 1.5, 20  # for a pair of turbines in one case
_WORTH_TIMING, _SAMPLE_SECONDS = 1.0, 1.0
_AT_FULL_POWER = RecentLayouts["Output"]()


class Flows(NamedTuple):
    """F flow cases. Those of a rose are every speed in its first direction, then in its second, and so on."""

    direction_deg: np.ndarray
    speed: np.ndarray  # at the first type's hub
    weight: np.ndarray  # the part of a year
    speed_cells: np.ndarray | None = None  # [2, F]: of a rose, the speeds that each stands for
    width_deg: float = 0.0  # and the angle
    directions: int = 0
    by_place: np.ndarray | None = None  # [N, F]: on a resource map, each turbine's own weight over `weight`

    def take(self, index: np.ndarray, plans: np.ndarray, plan_of: np.ndarray) -> Cases:
        return Cases(self.direction_deg[index], self.speed[index], plans, plan_of)


class Output(NamedTuple):
    farm_kw: np.ndarray  # in each case
    turbine_kw: np.ndarray  # [N], the weighted sum over the cases


def flows_of(problem: Problem, layout: np.ndarray) -> Flows:
    if problem.steps is not None and problem.by_step:
        return Flows(problem.steps.direction_deg, problem.steps.speed, problem.steps.weight)
    wind = (
        replace(problem.wind, integration="bins") if isinstance(problem.wind, WeibullRose) else problem.wind
    )
    sectors, speeds, climate = binned(replace(problem, wind=wind, turbines=in_climate_speeds(problem)))
    directions, by_place = sliced_directions(sectors, problem.slices), None
    if isinstance(climate, SpatialWind):
        x, y = (layout - problem.origin).T[:, :, None, None, None]
        with jax.enable_x64(True):
            own = np.asarray(
                compiled(sector_probability, quickly=True)(climate, x, y, problem.type_indices(len(layout)))
            )[..., 0]
        climate = own.mean(axis=0)
        by_place = (own / np.maximum(climate, 1e-300)).swapaxes(1, 2).repeat(problem.slices, axis=1)
        by_place = by_place.reshape(len(layout), -1)
    return Flows(
        directions.repeat(len(speeds)),
        np.tile(speeds, len(directions)),
        np.asarray(climate).T.repeat(problem.slices, axis=0).ravel() / problem.slices,
        np.tile(_cells(speeds), len(directions)),
        sector_width_deg(sectors) / problem.slices,
        len(directions),
        by_place,
    )


def _cells(speeds: np.ndarray) -> np.ndarray:
    """The ends [2, S] of each speed's bin: halfway to the next speed, but at most half a m/s away."""
    gaps = np.abs(speeds[:, None] - speeds)
    half = np.minimum(gaps.min(axis=1, where=gaps > 0, initial=1.0), 1.0) / 2 * (len(speeds) > 1)
    return np.array([speeds - half, speeds + half])


def in_plans(
    problem: Problem,
    layout: np.ndarray,
    flows: Flows,
    flow: np.ndarray,
    plans: np.ndarray,
    plan_of: np.ndarray,
    weight: np.ndarray,
) -> Output:
    """The output in cases that are each a flow under a plan of `core/schedule.py`."""
    farm_kw, weight, padded = np.zeros(len(flow) + 1), np.append(weight, 0), np.append(flow, 0)

    def summed(index: np.ndarray, kw: np.ndarray) -> np.ndarray:
        kw = kw if flows.by_place is None else kw * flows.by_place[:, padded[index]]
        farm_kw[index] = kw.sum(axis=0)
        return np.einsum("nf,f->n", kw, weight[index])

    turbine_kw = sum(
        in_cases(problem, layout, flows.take(flow, plans, plan_of), summed), np.zeros(len(layout))
    )
    return Output(farm_kw[:-1], turbine_kw)


def at_full_power(problem: Problem, layout: np.ndarray) -> Output:
    """In each of `flows_of`."""

    def in_order(order: np.ndarray) -> Output:
        flows = flows_of(problem, layout)
        every, full = np.arange(len(flows.speed)), np.zeros((1, len(layout)), int)
        found = in_plans(problem, layout, flows, every, full, 0 * every, flows.weight)
        return found._replace(turbine_kw=found.turbine_kw[order])

    found, own_order = _AT_FULL_POWER.get(problem, layout, in_order)
    return found._replace(turbine_kw=found.turbine_kw[own_order])


def seconds_at_full_power(problem: Problem, layout: np.ndarray) -> tuple[float, bool]:
    """About how long that takes, and whether it is so long that a sample was timed."""
    flows, everyone = (
        flows_of(problem, layout),
        len(layout) + (len(problem.fixed.points) if problem.fixed else 0),
    )
    pair_ns = (_EDGED_NS if problem.wake.has_edge else _SWEPT_NS) if is_swept(problem) else _DENSE_NS
    if (seconds := 1e-9 * pair_ns * everyone**2 * len(flows.speed)) < _WORTH_TIMING:
        return seconds, False
    # Runs of neighbouring directions, all round the compass.
    runs = np.array_split(np.argsort(flows.direction_deg), -(-len(flows.speed) // RUN))
    sample = np.concatenate(runs[:: max(round(seconds / _SAMPLE_SECONDS), 1)])
    for cases in (sample[:RUN], sample):  # the first compiles
        began = time.monotonic()
        in_cases(problem, layout, Cases(flows.direction_deg[cases], flows.speed[cases]), lambda *_: None)
    shares = 1 if len(sample) > RUN * LANES else workers()  # one block has kept only one core busy
    return (time.monotonic() - began) * len(flows.speed) / len(sample) / shares, True


def unwaked_kw(problem: Problem, speed: np.ndarray, types: np.ndarray) -> dict[int, np.ndarray]:
    """For each of some types, one turbine's power at these free speeds."""
    turbines = in_climate_speeds(problem)
    return {index: read(turbines[index].power_kw, speed) for index in np.unique(types).tolist()}


def mean_power_in_plans(problem: Problem, layout: np.ndarray, plans: np.ndarray) -> np.ndarray:
    """Each turbine's mean kW [Q, N] with wakes, if the farm kept each of these plans [Q, N] all year."""
    flows = flows_of(problem, layout)
    every = np.arange(len(flows.speed))
    each = (in_plans(problem, layout, flows, every, plan[None], 0 * every, flows.weight) for plan in plans)
    return np.array([one.turbine_kw for one in each])
