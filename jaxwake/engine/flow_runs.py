"""What the host prepares for `flow_sweep.py`: runs of cases in nearly one direction, and their wakes."""

import threading
from collections.abc import Iterator
from typing import NamedTuple

import jax
import numpy as np
from scipy.sparse import csr_array

from jaxwake.engine import flow_sweep
from jaxwake.engine.farm import Farm
from jaxwake.engine.flow_sweep import RUN, Block
from jaxwake.engine.wake_graph.edges import (
    LANES,
    Edges,
    Reach,
    Windows,
    reached,
)
from jaxwake.engine.wake_graph.sweep import Call, calls
from jaxwake.runtime.devices import compiled

_WIDEST_RUN_DEG = 10  # within a run, a turbine's place from upwind is taken at the middle direction
_EDGES_IN_BLOCK = 3e6  # which bounds the memory
_ROWS_STEP = 32  # turbines are padded to a multiple of this, so that few sizes need compiling
_ROOM = 8  # for edges in one call, in times that of a graph's sweep
_WORKSPACES = threading.local()


class Scene(NamedTuple):
    """The layout's N turbines followed by the fixed ones, M in all, and the F cases with one of padding."""

    own: int  # N
    xy: np.ndarray  # [M, 2], about the layout's middle
    types: np.ndarray  # [M]
    clearance_d: np.ndarray  # [M]: to the next turbine, as a `Reach` is looked up
    curves: np.ndarray  # [M, Q]: in each plan the type whose curves a turbine follows, or −1
    plan_of: np.ndarray  # [F + 1], as are the rest
    bearing: np.ndarray  # towards which the wind blows on the map, in radians from 0 to 2π
    east: np.ndarray
    north: np.ndarray
    speed: np.ndarray
    ambient: np.ndarray | None


def blocks_of(scene: Scene, wanted: np.ndarray, reaches: list[Reach]) -> list[np.ndarray]:
    """The wanted cases by rising bearing, in blocks [runs, RUN]. A run that is cut short is padded."""
    if not len(wanted):
        return []
    wanted = wanted[scene.bearing[wanted].argsort(kind="stable")]
    sector = (scene.bearing[wanted] / np.radians(_WIDEST_RUN_DEG)).astype(int)
    padding = -np.bincount(sector) % RUN
    runs = np.full(len(wanted) + padding.sum(), len(scene.speed) - 1)
    runs[np.arange(len(wanted)) + (padding.cumsum() - padding)[sector]] = wanted
    linked = max(reach.opening.max() for reach in reaches) / np.pi + 0.01  # the part of all pairs
    lanes = int(np.clip(_EDGES_IN_BLOCK / linked / len(scene.xy) ** 2, 1, LANES))
    return np.array_split(runs.reshape(-1, RUN), -(-len(runs) // (RUN * lanes)))


def swept(farm: Farm, reaches: Reach, scene: Scene, blocks: list[np.ndarray]) -> Iterator[np.ndarray]:
    """The kW [N, runs · RUN] in each of some neighbouring blocks."""
    runs, xy = np.concatenate(blocks), scene.xy
    low = scene.bearing[runs[:, 0]]
    high = scene.bearing[runs].max(axis=1, where=runs < len(scene.speed) - 1, initial=0)
    in_any_mode = (table[scene.curves.clip(0), scene.clearance_d[:, None]].max(axis=1) for table in reaches)
    reach = Reach(*in_any_mode)
    windows = Windows(Windows.between(xy, xy, reach, high).first, Windows.between(xy, xy, reach, low).end)
    rows, begin = len(xy) + -len(xy) % _ROWS_STEP, 0
    for cases in blocks:
        lanes = len(cases)
        middle = np.resize((low + high)[begin : begin + lanes] / 2, LANES)
        order = (xy @ [np.sin(middle), np.cos(middle)]).argsort(axis=0)  # [M, LANES]
        slot_of = np.empty(order.size, np.int32)
        slot_of[(order * LANES + np.arange(LANES)).ravel()] = np.arange(order.size)
        own = slot_of[: scene.own * LANES].reshape(scene.own, LANES)[:, :lanes]
        edges = _needed(windows.edges(begin, lanes, len(runs)), slot_of, scene.own)
        row = (edges.targets // LANES).astype(np.int16)
        ends = np.append(0, np.bincount(row, minlength=own.max() // LANES + 1).cumsum())
        work = calls(edges.sources[row.argsort(kind="stable")], ends, _ROOM * rows)
        kw = _resolved(farm, _block(scene, np.resize(cases, (LANES, RUN)), order, rows), work, own)
        yield kw.reshape(scene.own, -1)
        begin += lanes


def _resolved(farm: Farm, block: Block, work: Iterator[Call], slots: np.ndarray) -> np.ndarray:
    """The kW in some slots. Each thread keeps its workspace, as a new one costs a tenth of a year's hours."""
    kind, block = (
        (jax.tree.structure((farm, block)), len(block.places), block.speed.dtype),
        jax.device_put(block),
    )
    last_kind, space = vars(_WORKSPACES).pop("last", (None, None))
    if last_kind != kind:
        space = compiled(flow_sweep.workspace, quickly=True)(farm, block)
    for call in work:
        space = compiled(flow_sweep.sweep, donates_first=True)(space, call, farm, block)
    kw = np.asarray(space.kw).take(slots, axis=0)
    if farm.wake.is_built_in:  # a NaN from a user's own must not reach the next layout
        _WORKSPACES.last = kind, space
    return kw


def _needed(edges: Edges, slot_of: np.ndarray, count: int) -> Edges:
    """Between slots, the edges that point downwind and may bear on the first `count` turbines."""
    targets, sources = slot_of[edges.targets], slot_of[edges.sources]
    kept = sources < targets
    if len(slot_of) > count * LANES:
        own = slot_of[: count * LANES]
        kept &= targets <= own.reshape(count, LANES).max(axis=0)[targets % LANES]
        targets, sources = targets[kept], sources[kept]
        incoming = csr_array((np.ones(len(targets), bool), (targets, sources)), (len(slot_of),) * 2)
        kept = reached(incoming, own, np.ones(len(slot_of), bool))[targets]
    return Edges(targets[kept], sources[kept])


def _block(scene: Scene, cases: np.ndarray, order: np.ndarray, rows: int) -> Block:
    """For cases [LANES, RUN], and the turbines [M, LANES] from upwind."""
    places, curves = np.zeros((rows * LANES, 3), scene.speed.dtype), np.zeros((rows, LANES, RUN), np.int16)
    places[: order.size] = np.column_stack([scene.xy, scene.types])[order.ravel()]
    if scene.curves.shape[1] == 1:
        curves[: len(order)] = scene.curves[order]
    else:
        curves[: len(order)] = scene.curves[:, scene.plan_of[cases]][order, np.arange(LANES)]
    ambient = None if scene.ambient is None else scene.ambient[cases]
    return Block(
        scene.east[cases], scene.north[cases], scene.speed[cases], ambient, places, curves.reshape(-1, RUN)
    )
