"""Paying for the neighbours once: a search reads those beyond the site from a map of their wakes.

The map is worked out with the problem's own wake and thrust, whatever the search uses within the farm. It
leaves out their blockage, and that our wakes change their thrust. The exact report has both.
"""

from dataclasses import replace
from typing import NamedTuple
from weakref import WeakKeyDictionary

import jax
import numpy as np
import shapely
from scipy.spatial import KDTree

from jaxwake.assessment.power import exact
from jaxwake.assessment.variants import without_blockage
from jaxwake.core.problem import Problem
from jaxwake.core.turbine import read
from jaxwake.engine.farm import Farm
from jaxwake.engine.wake_graph import problems as graphs
from jaxwake.engine.wake_graph.block import Block
from jaxwake.engine.wake_graph.edges import has_reach
from jaxwake.engine.wake_graph.graph import Question, Reading, WakeGraph
from jaxwake.engine.wake_graph.sweep import ROWS_STEP, SLAB, Resolved
from jaxwake.engine.wake_map import Layer, WakeMap
from jaxwake.runtime.activity import doing

_FEWEST = 40  # neighbours that repay a map; they must also outnumber the farm's own turbines
_NEAR_D = 3  # from the site, within which a neighbour's wake is too sharp for a map
_NODES_IN_SITE, _MOST_NODES = 800, 10_000
_AT_ALL_SPEEDS = 24  # nodes, which give the proportions between speeds


class _Mapped(NamedTuple):
    far: np.ndarray  # [F]: which fixed turbines are on the map
    wake_map: WakeMap  # in the directions and speeds of the problem's own farm
    weight: np.ndarray  # [S]: how much a deficit at each speed costs


_MAPS: "WeakKeyDictionary[Problem, _Mapped | None]" = WeakKeyDictionary()


def with_wake_map(problem: Problem, farm: Farm) -> Farm:
    """A search's farm with its far neighbours on a map, if they are many."""
    if problem not in _MAPS:
        _MAPS[problem] = _mapped(without_blockage(problem))
    if (mapped := _MAPS[problem]) is None:
        return farm
    far, wake_map, weight = mapped
    deficit, added = wake_map.deficit, wake_map.added if farm.plan.upwind_first else None
    if farm.wake_speeds < len(farm.speeds):  # one total serves all speeds, times their gains
        deficit = deficit._replace(by_speed=np.array([weight @ deficit.by_speed / (weight @ farm.gain)]))
    if (compass := farm.plan.compass) is not None and compass.slots is not None:
        nodes = np.zeros((*deficit.nodes.shape[:2], len(compass.rose.east)))
        nodes[..., compass.slots] = deficit.nodes
        wake_map, deficit = wake_map._replace(winds=np.array(compass.rose[:2])), deficit._replace(nodes=nodes)
    near = None if far.all() else jax.tree.map(lambda field: field[~far], farm.fixed)
    return replace(farm, fixed=near, wake_map=wake_map._replace(deficit=deficit, added=added))


def _mapped(problem: Problem) -> _Mapped | None:
    assert problem.site is not None and problem.ground is not None and problem.count is not None
    if (
        problem.fixed is None
        or exact(problem).own_integral
        or not all(map(has_reach, exact(problem).members))
    ):
        return None
    area, diameters = problem.ground.area, np.array([turbine.diameter_m for turbine in problem.turbines])
    distance_m = shapely.distance(problem.site.area, shapely.points(problem.fixed.points))
    far = distance_m > _NEAR_D * diameters[problem.fixed.types]
    if far.sum() < max(_FEWEST, problem.count[1]):
        return None
    cell_m = max(diameters[0], (area.area / _NODES_IN_SITE) ** 0.5, (area.envelope.area / _MOST_NODES) ** 0.5)
    corner, other = np.reshape(area.bounds, (2, 2))
    nodes = corner + cell_m * np.moveaxis(np.indices(((other - corner) // cell_m).astype(int) + 2), 0, -1)
    # A node beside the site stands for the nearest place on it, where turbines gather. Others copy a node.
    ways = shapely.shortest_line(area, shapely.points(nodes.reshape(-1, 2)))
    used = shapely.length(ways) < 1.5 * cell_m
    probes = shapely.get_coordinates(ways[used])[::2]
    probe_of = KDTree(nodes.reshape(-1, 2)[used]).query(nodes)[1]
    with doing("mapping the neighbours' wakes"):
        graphs.resolve_neighbours(problem, probes[: problem.count[1]])
        found = [
            _layers(problem, graph, probes, far)
            for graph in graphs.graphs_of(problem, probes[: problem.count[1]])
        ]
    deficit, added = (_mean([one for one in layers if one], probe_of) for layers in zip(*found, strict=True))
    assert deficit is not None
    farm = jax.device_get(exact(problem))
    wake_map = WakeMap(corner - problem.origin, np.array(cell_m), np.array(farm.rose[:2]), deficit, added)
    return _Mapped(far, wake_map, _cost_of_a_deficit(problem, farm))


def _cost_of_a_deficit(problem: Problem, farm: Farm) -> np.ndarray:
    """By speed, the kW that a tenth of it is worth, times how often it blows if that is known."""
    curve, speeds = problem.turbines[0].power_kw, np.asarray(farm.speeds)
    often = farm.climate.sum(axis=1) if isinstance(farm.climate, np.ndarray) else 1
    return np.maximum(read(curve, speeds) - read(curve, 0.9 * speeds), 1e-9) * often


def _layers(problem: Problem, graph: WakeGraph, probes: np.ndarray, far: np.ndarray) -> list[Layer | None]:
    """The deficit and the added turbulence, with nodes [probes, D]."""
    main = int(_cost_of_a_deficit(problem, graph.farm).argmax())
    slab, column = divmod(int(graph.slabs.place[main]), SLAB)
    own_type, nobody = problem.own_types[0], ~graph.everyone

    def ask(xy: np.ndarray, question: Question, read: Reading) -> np.ndarray:
        scene = graph.scene(xy - problem.origin, np.full(len(xy), own_type), probes=True)
        return graph.answers(scene, [question], read)[0]

    def at_main_speed(_: Block, __: np.ndarray, found: list[Resolved]) -> np.ndarray:
        return np.stack([field[..., column] for field in jax.tree.leaves(found[0].total)], axis=-1)

    def at_all_speeds(_: Block, __: np.ndarray, found: list[Resolved]) -> np.ndarray:
        return np.stack(jax.tree.leaves(graph.totals(found)), axis=-2)

    # So many at once that the sweep is the one which the reports compile.
    at_once = max(-(len(far) + 1) % ROWS_STEP + 1, ROWS_STEP // 4)
    pieces = np.array_split(probes, -(-len(probes) // at_once))
    nodes = np.concatenate([ask(piece, Question(far, nobody, slab), at_main_speed) for piece in pieces])
    sample = probes[:: -(-len(probes) // _AT_ALL_SPEEDS)]
    by_speed = ask(sample, Question(far, nobody), at_all_speeds).sum(axis=(0, 1))
    layers = [Layer(nodes[..., at], own / max(own[main], 1e-30)) for at, own in enumerate(by_speed)]
    return [*layers, None][:2]


def _mean(layers: list[Layer], probe_of: np.ndarray) -> Layer | None:
    """Over the wakes of a mean, and on the grid."""
    if not layers:
        return None
    nodes, by_speed = (np.mean(fields, axis=0) for fields in zip(*layers, strict=True))
    return Layer(nodes[probe_of], by_speed)
