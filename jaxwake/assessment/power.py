"""A layout's exact power, in float64: by turbine, by direction, and with some of its neighbours gone."""

from collections.abc import Sequence
from dataclasses import replace
from weakref import WeakKeyDictionary

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxwake.assessment.flows import at_full_power, unwaked_kw
from jaxwake.assessment.recent import RecentLayouts
from jaxwake.core.problem import Problem
from jaxwake.engine import blocks
from jaxwake.engine.aep import farm_for
from jaxwake.engine.energy import mean_power
from jaxwake.engine.farm import Farm, Rose
from jaxwake.engine.kernels import choose
from jaxwake.engine.kernels.free_thrust import unwaked_power
from jaxwake.engine.pairs import as_turbines
from jaxwake.engine.wake_graph import problems as graphs
from jaxwake.engine.wake_graph.graph import Question
from jaxwake.runtime import activity
from jaxwake.runtime.devices import LITTLE_WORK, compiled, side_by_side, workers

_SLOT_STEP = 8
_MOST_REWEIGHED = 100
_MOST_PADDED = 150  # beyond this, scoring empty slots costs more than compiling
_WORTH_SHARING = 1e9  # pairs of turbines times flows, from which the cores share the directions
_BY_DIRECTION = RecentLayouts[np.ndarray]()
_AS_ONE_FARM: "WeakKeyDictionary[Problem, dict[int, Problem]]" = WeakKeyDictionary()


def exact(problem: Problem) -> Farm:
    return farm_for(problem, np.dtype(np.float64))


def on_graph(problem: Problem, count: int) -> bool:
    return graphs.serves(exact(problem), count)


def turbine_power(problem: Problem, layout: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each turbine's mean kW [N] with wakes and without."""
    if problem.steps is None or not problem.by_step:
        return _on_rose(problem, layout)
    types = problem.type_indices(len(layout))
    gross = {
        index: (kw * problem.steps.weight).sum()
        for index, kw in unwaked_kw(problem, problem.steps.speed, types).items()
    }
    return at_full_power(problem, layout).turbine_kw, np.array([gross[index] for index in types.tolist()])


def _on_rose(problem: Problem, layout: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    if not on_graph(problem, len(layout)):
        return dense_power(problem, layout, exact(problem))
    net, gross = _by_direction(problem, layout).sum(axis=-1)
    return net, gross


def energy_gwh(problem: Problem, layout: np.ndarray) -> float:
    return float(turbine_power(problem, layout)[0].sum() * problem.hours / 1e6)


def energy_by_sector(problem: Problem, layout: np.ndarray, group: np.ndarray) -> np.ndarray:
    """GWh [2, G] with wakes and without, from each group of sectors; `group` [K] says which each is in."""
    farm = exact(problem)
    rose = jax.device_get(farm.rose)
    member = group[rose.sector] == np.arange(group.max() + 1)[:, None]
    if on_graph(problem, len(layout)):
        return _by_direction(problem, layout).sum(axis=1) @ member.T * problem.hours / 1e6
    # Scoring the whole rose again with other weights compiles nothing, which is quicker for a small farm.
    reweigh = choose.needs_whole_rose(farm) or len(layout) <= _MOST_REWEIGHED

    def part(own: np.ndarray) -> Farm:
        if reweigh:
            return replace(farm, rose=farm.rose._replace(weight=rose.weight * own))
        kept = np.argsort(~own, kind="stable")[: member.sum(axis=1).max()]
        return farm.with_rose(Rose(*(field[kept] for field in rose._replace(weight=rose.weight * own))))

    power = [dense_power(problem, layout, part(own)) for own in member]
    return np.sum(power, axis=-1).T * problem.hours / 1e6


def neighbours_alone(problem: Problem, layout: np.ndarray) -> np.ndarray:
    """The mean kW [F] of the fixed turbines without the layout."""
    if on_graph(problem, len(layout)):
        return graphs.resolve_neighbours(problem, layout)
    assert problem.fixed is not None
    theirs = np.arange(len(problem.fixed.points) + len(layout)) < len(problem.fixed.points)
    return _as_one_farm(problem, layout, theirs)[theirs]


def among_neighbours(problem: Problem, layout: np.ndarray, questions: Sequence[Question]) -> list[np.ndarray]:
    """For each question, the mean kW of the fixed turbines that it counts, and then of the layout's.

    A series is answered on its table, with the layout's turbines scaled to agree with its steps.
    """
    found = _among_neighbours(problem, layout, questions)
    if problem.by_step:
        factor = turbine_power(problem, layout)[0] / np.maximum(_on_rose(problem, layout)[0], 1e-300)
        found = [np.append(kw[: -len(layout)], kw[-len(layout) :] * factor) for kw in found]
    return found


def _among_neighbours(
    problem: Problem, layout: np.ndarray, questions: Sequence[Question]
) -> list[np.ndarray]:
    if on_graph(problem, len(layout)):
        found = graphs.mean_power(problem, layout, problem.type_indices(len(layout)), questions)
        return [one.sum(axis=1) for one in found]
    own = np.ones(len(layout), bool)
    return [
        _as_one_farm(problem, layout, np.append(running, own))[np.append(counted, own)]
        for running, counted, _ in questions
    ]


def _as_one_farm(problem: Problem, layout: np.ndarray, running: np.ndarray) -> np.ndarray:
    """The mean kW [F + N] of the fixed turbines and the layout's, of which only some are running."""
    assert problem.fixed is not None
    known = _AS_ONE_FARM.setdefault(problem, {})
    if len(layout) not in known:
        types = (*problem.fixed.types.tolist(), *problem.type_indices(len(layout)).tolist())
        known[len(layout)] = replace(problem, fixed=None, types=types if any(types) else None)
    both = known[len(layout)]
    return _in_shares(exact(both), np.vstack([problem.fixed.points, layout]) - both.origin, running)[0]


def _by_direction(problem: Problem, layout: np.ndarray) -> np.ndarray:
    """Each direction's part [2, N, D] of the mean kW, with wakes and without."""

    def in_order(order: np.ndarray) -> np.ndarray:
        (net,) = graphs.mean_power(problem, layout[order], problem.type_indices(len(layout))[order])
        with jax.enable_x64(True):
            gross = compiled(_gross_by_direction, quickly=True)(exact(problem), layout - problem.origin)
        return np.array([net, np.broadcast_to(gross, net.shape)[order]])

    found, own_order = _BY_DIRECTION.get(problem, layout, in_order)
    return found[:, own_order]


def _gross_by_direction(farm: Farm, xy: Array) -> Array:
    turbines, total = as_turbines(farm, xy[:, :1], xy[:, 1:], None), jnp.zeros((1, 1, len(farm.rose.east), 1))
    return mean_power(farm, total, turbines.type_index, turbines.x, turbines.y)[..., 0]


def dense_power(problem: Problem, layout: np.ndarray, farm: Farm) -> tuple[np.ndarray, np.ndarray]:
    """`turbine_power` without the graph, on the problem's farm or one with another rose."""
    count = len(layout)
    problem.type_indices(count)
    # Every count that a search may end on is padded to the same slots, and so compiled once.
    fewest, most = problem.count or (count, count)
    slots = most if fewest <= count <= most <= _MOST_PADDED else count
    if problem.types is None:  # and neighbouring counts of a sweep share theirs
        slots += -slots % _SLOT_STEP
    elif slots > count:
        farm = replace(farm, turbine_types=np.resize(np.array(problem.types, np.int32), slots))
    xy = np.pad(layout - problem.origin, ((0, slots - count), (0, 0)))
    net, gross = _in_shares(farm, xy, np.arange(slots) < count)
    return net[:count], gross[:count]


def _in_shares(farm: Farm, xy: np.ndarray, mask: np.ndarray) -> np.ndarray:
    """The mean kW [2, N]. Where that takes long, the cores share the directions."""
    farms = [farm.planned(used_once=True)]
    work = (len(xy) + farm.fixed_count) ** 2 * len(farm.rose.east) * farm.wake_speeds
    with jax.enable_x64(True):
        if work < _WORTH_SHARING:
            return np.array(compiled(_net_and_gross, quickly=work < LITTLE_WORK)(farms[0], xy, mask))
        farms = blocks.shares_of_rose(farms[0], 2 * workers())
    with activity.steps(len(farms)) as step:

        def of_share(share: Farm) -> np.ndarray:
            power = np.array(compiled(_net_and_gross)(share, xy, mask))
            step()
            return power

        return np.sum(side_by_side(of_share, farms, x64=True, apart=True), axis=0)


def _net_and_gross(farm: Farm, xy: Array, mask: Array) -> tuple[Array, Array]:
    x, y, on = xy[:, :1], xy[:, 1:], mask[:, None]
    gross = unwaked_power(farm, as_turbines(farm, x, y, on)) * on
    return blocks.block_power(farm, x, y, on)[:, 0], gross[:, 0]
