"""Each turbine's exact power in every flow case of a problem's wind, with the case's probability."""

import jax
import numpy as np
from jax import Array

from jaxwake.assessment.power import exact, on_graph
from jaxwake.assessment.variants import in_speed_bins
from jaxwake.core.problem import Problem
from jaxwake.engine.farm import Farm
from jaxwake.engine.flow_power import in_flows
from jaxwake.engine.resource import SpatialWind, sector_probability
from jaxwake.engine.wake_graph.block import Block
from jaxwake.engine.wake_graph.graph import Question, WakeGraph
from jaxwake.engine.wake_graph.problems import graphs_of
from jaxwake.engine.wake_graph.sweep import SLAB, Resolved
from jaxwake.runtime.devices import compiled

_MOST_PADDED = 150  # beyond this, scoring empty slots costs more than compiling


def power_in_flows(problem: Problem, layout: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The kW [N, F]; and the probability [1, F], or on a resource map [N, F]."""
    problem, count = in_speed_bins(problem), len(layout)
    farm, xy = exact(problem), layout - problem.origin
    with jax.enable_x64(True):
        if on_graph(problem, count):
            types = problem.type_indices(count)
            kw = np.mean([_on_graph(graph, xy, types) for graph in graphs_of(problem, layout)], axis=0)
        else:  # every count that a search may end on is padded to the same slots, and so compiled once
            most = max(problem.count or [count])
            slots = most if count < most <= _MOST_PADDED and problem.types is None else count
            padded, mask = np.pad(xy, ((0, slots - count), (0, 0))), np.arange(slots) < count
            kw = np.asarray(compiled(_dense)(farm.planned(used_once=True), padded, mask))[:count]
        if isinstance(farm.climate, SpatialWind):
            by_sector = np.asarray(compiled(sector_probability)(farm.climate, *xy.T[..., None, None, None]))
        else:
            by_sector = np.asarray(farm.climate)[None, ..., None]
    chance = by_sector[:, :, np.asarray(farm.rose.sector), 0] * np.asarray(farm.rose.weight)
    return kw.reshape(count, -1), chance.swapaxes(1, 2).reshape(len(chance), -1)


def _dense(farm: Farm, xy: Array, mask: Array) -> Array:
    """The kW [N, D, S]."""
    return in_flows(farm, xy[None], mask[None], lambda kw: kw.swapaxes(2, 3))[0]


def _on_graph(graph: WakeGraph, xy: np.ndarray, types: np.ndarray) -> np.ndarray:
    """The kW [N, D, S]. It is the rated power at the speeds that needed no sweep."""
    scene, slabs = graph.scene(xy, types), graph.slabs

    def read(block: Block, turbines: np.ndarray, found: list[Resolved]) -> np.ndarray:
        rated_kw = slabs.rated_kw[scene.types[turbines], None, None]
        kw = np.tile(rated_kw, (1, block.lanes, slabs.speeds.size))
        kw[..., : SLAB * len(found)] = np.concatenate([slab.power for slab in found], axis=-1)
        return kw[..., slabs.place]

    return graph.answers(scene, [Question(graph.everyone, ~graph.everyone)], read)[0]
