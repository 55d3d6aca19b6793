"""Frandsen's effective turbulence, as IEC 61400-1 has it. It is a check of loads, and changes no energy."""

from dataclasses import replace
from functools import partial
from weakref import WeakKeyDictionary

import jax
import numpy as np
from scipy.spatial import KDTree

from jaxwake.core.problem import Problem
from jaxwake.core.turbine import Curve, read
from jaxwake.core.wind import FrequencyTable, ResourceGrid, ResourcePoints, weibull_bins
from jaxwake.engine.aep import farm_for
from jaxwake.engine.build import exact_farm
from jaxwake.engine.farm import Farm
from jaxwake.engine.flow import thrust_coefficients
from jaxwake.engine.wake_graph import problems as graphs
from jaxwake.engine.wake_graph.block import Block
from jaxwake.engine.wake_graph.graph import Question, WakeGraph
from jaxwake.engine.wake_graph.sweep import Resolved
from jaxwake.runtime.devices import LITTLE_WORK, compiled
from jaxwake.runtime.numerics import astype

WOEHLER = 10  # the exponent for blades
_HALF_ANGLE, _REACH_D = np.radians(10.8), 10
_DIRECTIONS = 360
_FARMS: "WeakKeyDictionary[Problem, dict[bytes, tuple[Problem, Farm]]]" = WeakKeyDictionary()


def effective_turbulence(problem: Problem, layout: np.ndarray, speeds: np.ndarray) -> np.ndarray:
    """The intensity [2, N, S] at free speeds: from the mean ambient one, and from the representative one."""
    assert problem.turbulence is not None
    farms = _FARMS.setdefault(problem, {})
    if (key := speeds.tobytes()) not in farms:
        wind = FrequencyTable(problem.wind.directions_deg, speeds, _by_direction(problem, speeds).T)
        steady = replace(problem, wind=wind, directions=max(_DIRECTIONS, problem.direction_count))
        farms[key] = steady, exact_farm(steady, precise=False).planned(used_once=True)
    (steady, farm), points, types = farms[key], layout, problem.type_indices(len(layout))
    if problem.fixed is not None:
        points, types = np.vstack([layout, problem.fixed.points]), np.append(types, problem.fixed.types)
    rose, diameters = farm.rose, np.array([turbine.diameter_m for turbine in problem.turbines])[types]
    if graphs.serves(farm_for(problem, np.dtype(np.float64)), len(layout)) and farm.thrust_is_local:
        ct = _thrust_on_graph(steady, layout, types, KDTree(layout).query(points)[0] < _REACH_D * diameters)
    else:
        ct = _thrust(problem, farm, layout, types)
    both = problem.turbulence, problem.turbulence.representative()
    own_speeds = np.asarray(farm.speeds)
    ambient = np.array([one.at(own_speeds, problem.wind.directions_deg)[:, rose.sector] for one in both])
    probability = np.asarray(farm.climate)[:, rose.sector] * rose.weight

    def of_one(point: np.ndarray) -> np.ndarray:
        distance = np.hypot(*(point - points).T)
        (near,) = np.nonzero((distance > 0) & (distance < _REACH_D * diameters))
        along = (point - points[near]) @ np.array([rose.east, rose.north])
        source, direction = np.nonzero(along > np.cos(_HALF_ANGLE) * distance[near, None])
        thrust, added = np.sqrt(ct[near[source], :, direction]), np.zeros(probability.shape[::-1])
        apart = (distance / diameters)[near[source], None]
        np.maximum.at(added, direction, thrust / (1.5 * thrust + 0.8 * apart))
        return (probability * np.hypot(ambient, added.T) ** WOEHLER).sum(axis=-1) ** (1 / WOEHLER)

    found = [[np.interp(speeds, own_speeds, row) for row in of_one(point)] for point in layout]
    return np.swapaxes(found, 0, 1)


def _thrust(problem: Problem, farm: Farm, layout: np.ndarray, types: np.ndarray) -> np.ndarray:
    """Ct [N + F, S, D]."""
    if problem.local_thrust and any(isinstance(turbine.ct, Curve) for turbine in problem.turbines):
        with jax.enable_x64(False):
            centred = np.asarray(layout - problem.origin, np.float32)
            little = len(types) ** 2 * len(farm.rose.east) * len(farm.speeds) < LITTLE_WORK
            return np.asarray(compiled(thrust_coefficients, quickly=little)(astype(farm, "float32"), centred))
    free = np.array([read(one.ct, np.multiply(farm.speeds, one.speed_up)) for one in problem.turbines])[types]
    return np.broadcast_to(free[..., None].clip(max=1), (*free.shape, len(farm.rose.east)))


def _thrust_on_graph(problem: Problem, layout: np.ndarray, types: np.ndarray, near: np.ndarray) -> np.ndarray:
    """The same for a large farm. It is 0 for the fixed turbines that are not `near`."""
    count, totals = len(layout), []
    for graph in graphs.graphs_of(problem, layout):
        scene, question = (
            graph.scene(layout - problem.origin, types[:count]),
            Question(graph.everyone, near[count:]),
        )
        totals += graph.answers(scene, [question], partial(_deficits, graph))
    # An answer has the fixed turbines first.
    speeds = np.roll(graph.farm.speeds * np.maximum(1 - np.array(totals), 0), count, axis=1).swapaxes(2, 3)
    ct = np.zeros((len(types), *speeds.shape[2:]))
    for index, turbine in enumerate(problem.turbines):
        own = read(turbine.ct, speeds[:, types[near] == index] * turbine.speed_up)
        ct[near & (types == index)] = own.clip(max=1).mean(axis=0)
    return ct


def _deficits(graph: WakeGraph, _: Block, __: np.ndarray, found: list[Resolved]) -> np.ndarray:
    return np.asarray(graph.totals(found).deficit)


def _by_direction(problem: Problem, speeds: np.ndarray) -> np.ndarray:
    """Probabilities [S, K] that sum to 1 at each speed. A speed that never occurs takes the overall rose."""
    wind = problem.wind
    if isinstance(wind, FrequencyTable):
        found = np.array([np.interp(speeds, wind.speeds, row) for row in wind.probability]).T
        overall = wind.probability.sum(axis=1)
    else:
        fields = [wind.frequency, wind.scale, wind.shape]
        if isinstance(wind, ResourceGrid | ResourcePoints):
            fields = [np.nanmean(field.reshape(-1, field.shape[-1]), axis=0) for field in fields]
        found = np.array([weibull_bins(speed + np.array([-0.5, 0.5]), *fields)[:, 0] for speed in speeds])
        overall = fields[0]
    found = np.where(found.sum(axis=1, keepdims=True) > 1e-30, found, overall)
    return found / found.sum(axis=1, keepdims=True)
