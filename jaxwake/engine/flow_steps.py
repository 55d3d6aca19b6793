"""One layout's power in many flow cases, such as the steps of a series, with a mode for each turbine in each.

The cases are sorted by direction and cut into short runs. `flow_runs.py` lists the few wakes that may touch
in each run, and `flow_sweep.py` works out just those. Blockage, a wake of unknown reach and a GPU take the
dense kernel. Results are handed over block by block, so memory does not grow with the cases.

A Gaussian wake is cut off at 4.5 σ in either precision, which leaves out 7e-6 of its loss.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple, TypeVar
from weakref import WeakKeyDictionary

import jax
import numpy as np
from jax import Array
from scipy.spatial import KDTree

from jaxwake.core.problem import Problem, required_turbulence
from jaxwake.core.schedule import FULL, STOPPED
from jaxwake.core.turbine import SPEED_TOLERANCE
from jaxwake.core.wind import FrequencyTable, downwind
from jaxwake.engine.build import exact_farm, in_climate_speeds
from jaxwake.engine.farm import Farm, Rose
from jaxwake.engine.flow_power import in_flows
from jaxwake.engine.flow_runs import Scene, blocks_of, swept
from jaxwake.engine.varied import at_speeds
from jaxwake.engine.wake_graph.edges import (
    Reach,
    has_reach,
    reach_of,
    stripped,
)
from jaxwake.engine.wake_graph.graph import in_diameters
from jaxwake.runtime import activity, memory
from jaxwake.runtime.devices import compiled, device, on_cpu, outside_any_trace, side_by_side, workers
from jaxwake.runtime.numerics import astype

T = TypeVar("T")
Reading = Callable[[np.ndarray, np.ndarray], T]
"""Gets the indices [n] of some of the F cases, and the layout's kW [N, n] in them. The index F is padding.

Cases in which the wind is too light for any turbine may be left out.
"""

_FLOAT64 = np.dtype(np.float64)


class Cases(NamedTuple):
    direction_deg: np.ndarray  # [F]
    speed: np.ndarray  # [F], at the first type's hub
    plans: np.ndarray | None = None  # [Q, N], as in `core/schedule.py`; None if all run at full power
    plan_of: np.ndarray | None = None  # [F]


class _Physics(NamedTuple):
    """The farm's types are the problem's, followed by the modes of each."""

    farms: list[Farm]  # for each wake of a mean, without wind or turbines
    reaches: list[Reach] | None  # None if the dense kernel is needed
    dense: Farm
    first_mode: np.ndarray  # [T]: the type that each one's first mode is
    least_speed: float  # that gives power


_PHYSICS: "WeakKeyDictionary[Problem, dict[object, _Physics]]" = WeakKeyDictionary()


def _physics(problem: Problem, dtype: np.dtype) -> _Physics:
    known = _PHYSICS.setdefault(problem, {})
    if (key := (dtype, device())) not in known:
        known[key] = outside_any_trace(partial(_built, dtype=dtype), problem, dtype == _FLOAT64)
    return known[key]


def _built(problem: Problem, dtype: np.dtype) -> _Physics:
    modes = [turbine.in_mode(mode) for turbine in problem.turbines for mode in turbine.modes]
    steady = FrequencyTable(np.zeros(1), np.full(1, 10.0), np.ones((1, 1)))
    bare = replace(problem, turbines=(*problem.turbines, *modes), wind=steady, directions=None, fixed=None)
    farm = exact_farm(bare, precise=dtype == _FLOAT64)
    if farm.turbulence is not None:  # its extremes bound the wakes' reach
        ambient = required_turbulence(problem, problem.wake)
        every = ambient.intensity if ambient.by_direction is None else ambient.by_direction
        farm = replace(farm, turbulence=np.array([[every.min(), every.max()]]))
    farm = astype(farm.planned(compass=None, plateau=None, mirrored=False), dtype)
    is_narrow = on_cpu() and farm.blockage is None and all(map(has_reach, farm.members))
    return _Physics(
        jax.device_put([stripped(one) for one in farm.members]),
        [reach_of(astype(one, "float32")) for one in farm.members] if is_narrow else None,
        farm.planned(general=True, used_once=True),
        np.cumsum([len(problem.turbines), *(len(one.modes) for one in problem.turbines)])[:-1],
        min(one.power_kw.span[0] for one in in_climate_speeds(bare)) - SPEED_TOLERANCE,
    )


def is_swept(problem: Problem, dtype: np.dtype = _FLOAT64) -> bool:
    """Whether the problem takes the fast kernel."""
    return _physics(problem, dtype).reaches is not None


def _scene(problem: Problem, layout: np.ndarray, cases: Cases, dtype: np.dtype) -> Scene:
    xy, types = layout, problem.type_indices(len(layout))
    if problem.fixed is not None:
        xy, types = np.vstack([xy, problem.fixed.points]), np.append(types, problem.fixed.types)
    plans = np.zeros((1, len(layout)), int) if cases.plans is None else cases.plans
    plans = np.pad(plans, ((0, 0), (0, len(xy) - len(layout)))).astype(np.int16)
    in_mode = _physics(problem, dtype).first_mode[types] + plans - 1
    curves = np.select([plans == FULL, plans == STOPPED], [types, -1], in_mode).T.astype(np.int16, order="C")
    direction_deg, speed = np.append(cases.direction_deg, 0), np.append(cases.speed, 0)
    ambient = None
    if problem.wake.reads_turbulence:
        ambient = required_turbulence(problem, problem.wake).in_cases(speed, direction_deg).astype(dtype)
    on_map = direction_deg + (problem.frame.north_deg if problem.frame else 0)
    plan_of = np.zeros(len(speed), int) if cases.plan_of is None else np.append(cases.plan_of, 0)
    east, north, speed = (one.astype(dtype) for one in (*downwind(on_map), speed))
    clearance_d = in_diameters(_physics(problem, dtype).dense, KDTree(xy).query(xy, [2])[0][:, 0])
    bearing = np.radians((on_map + 180) % 360)
    xy = xy - layout.mean(axis=0)
    return Scene(len(layout), xy, types, clearance_d, curves, plan_of, bearing, east, north, speed, ambient)


def in_cases(
    problem: Problem, layout: np.ndarray, cases: Cases, read: Reading[T], dtype: np.dtype = _FLOAT64
) -> list[T]:
    """What `read` makes of each block of the cases. The cores share them."""
    physics, scene = _physics(problem, dtype), _scene(problem, layout, cases, dtype)
    if physics.reaches is None:
        size = max(memory.block_values() // (8 * len(scene.xy)), 1)
        size = min(size, 1 << len(cases.speed).bit_length())
        every = np.arange(len(cases.speed) + -len(cases.speed) % size).clip(max=len(cases.speed))
        blocks = list(every.reshape(-1, size))
    else:
        blocks = blocks_of(scene, np.flatnonzero(cases.speed >= physics.least_speed), physics.reaches)

    with activity.steps(len(blocks)) as step:

        def of_share(numbers: np.ndarray) -> list[T]:
            own, found = [blocks[number] for number in numbers], []
            for block, kw in zip(own, _powers(physics, scene, own), strict=True):
                found.append(read(block.ravel(), kw))
                step()
            return found

        # A share's runs are numbered in 16 bits.
        count = min(max(workers(), len(blocks) // 100), len(blocks))
        shares = np.array_split(np.arange(len(blocks)), count) if count else []
        return [one for own in side_by_side(of_share, shares, dtype == _FLOAT64, apart=True) for one in own]


def _powers(physics: _Physics, scene: Scene, blocks: list[np.ndarray]) -> Iterator[np.ndarray]:
    if physics.reaches is None:
        return (_dense(physics.dense, scene, block) for block in blocks)
    by_wake = [swept(*model, scene, blocks) for model in zip(physics.farms, physics.reaches, strict=True)]
    return by_wake[0] if len(by_wake) == 1 else (np.mean(each, axis=0) for each in zip(*by_wake, strict=True))


def _dense(farm: Farm, scene: Scene, cases: np.ndarray) -> np.ndarray:
    winds = [
        None if one is None else one[cases] for one in (scene.east, scene.north, scene.speed, scene.ambient)
    ]
    curves = scene.curves.T[scene.plan_of[cases]]
    types = np.where(curves < 0, scene.types, curves).astype(np.int32)
    kw = compiled(_dense_kernel)(farm, scene.xy.astype(scene.speed.dtype), winds, types, curves >= 0)
    return np.asarray(kw)[:, : scene.own].T


def _dense_kernel(farm: Farm, xy: Array, winds: list[Array], types: Array, running: Array) -> Array:
    """kW [cases, M]."""

    def of_case(wind: list[Array], types: Array, running: Array) -> Array:
        east, north, speed, ambient = jax.tree.map(lambda one: one[None], wind)
        own = replace(
            farm.with_rose(Rose(east, north, farm.rose.weight, farm.rose.sector)),
            turbulence=None if ambient is None else ambient[None],
            turbine_types=types if len(farm.radius) > 1 else None,
        )
        return in_flows(at_speeds(own, speed, True), xy[None], running[None], lambda kw: kw[:, 0, :, 0])[0]

    return jax.vmap(of_case)(winds, types, running)
