"""One block of directions: which of its nodes a question needs, and in what order they are swept."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from jaxwake.engine.farm import Farm, Rose, Waked
from jaxwake.engine.wake_graph import sweep
from jaxwake.engine.wake_graph.edges import LANES, Edges, Windows, linked, reached
from jaxwake.engine.wake_graph.sweep import Call, Slots, Winds


class Scene(NamedTuple):
    """The fixed turbines and a layout."""

    xy: np.ndarray  # [M, 2]
    types: np.ndarray
    at_layout: Windows  # from all turbines that cast wakes
    at_fixed: Windows | None  # from the layout, unless it is only probes

    @property
    def rows(self) -> int:
        return len(self.xy) + -len(self.xy) % sweep.ROWS_STEP


class Schedule(NamedTuple):
    slots: Slots
    calls: list[Call]
    wanted: np.ndarray  # the slots [n, lanes] of the turbines that were asked for


class Block:
    """Some neighbouring directions, and the fixed turbines' wakes on each other in them."""

    def __init__(
        self, farm: Farm, by_bearing: np.ndarray, begin: int, width: int, among_fixed: Windows
    ) -> None:
        directions = by_bearing[begin : begin + width]
        self.lanes = len(directions)  # that are used
        self._farm, self._among_fixed, self._where = farm, among_fixed, (begin, self.lanes, len(by_bearing))
        self._fixed_nodes = farm.fixed_count * LANES
        self.rose = Rose(*(np.resize(field[directions], LANES) for field in farm.rose))
        self.stored: list[Waked] = []  # by slab: the fixed turbines' totals with no layout there

    @cached_property
    def _incoming(self) -> csr_array:
        targets, sources = self._among_fixed.edges(*self._where)
        return csr_array((np.ones(len(targets), bool), (targets, sources)), (self._fixed_nodes,) * 2)

    @cached_property
    def _outgoing(self) -> csr_array:
        return self._incoming.T.tocsr()

    def winds(self, speeds: np.ndarray) -> Winds:
        farm = self._farm
        ambient = None if farm.turbulence is None else farm.turbulence[speeds][:, self.rose.sector].T
        return Winds(farm.speeds[speeds], ambient)

    def edges_of(self, scene: Scene) -> Edges:
        """Those that the layout adds."""
        targets, sources = scene.at_layout.edges(*self._where)
        if scene.at_fixed is None or not self._fixed_nodes:
            return Edges(targets + self._fixed_nodes, sources)
        fixed, own = scene.at_fixed.edges(*self._where)
        return Edges(
            np.append(targets + self._fixed_nodes, fixed), np.append(sources, own + self._fixed_nodes)
        )

    def schedule(
        self, scene: Scene, added: Edges, present: np.ndarray, wanted: np.ndarray, reuses: bool
    ) -> Schedule:
        """For the wanted turbines [M] among those that are present. It `reuses` the stored totals or not."""
        here, asked = (
            (mask[:, None] & (np.arange(LANES) < self.lanes)).ravel() for mask in (present, wanted)
        )
        east, north = np.array([self.rose.east, self.rose.north], float)
        along, across = scene.xy @ [east, north], scene.xy @ [north, -east]
        may_change = here[: self._fixed_nodes]
        if reuses and present.all():  # then nothing changes upwind of the layout
            theirs, own = np.split(along, [self._farm.fixed_count])
            may_change = may_change & (theirs > own.min(axis=0, initial=np.inf)).ravel()
        anew = self._fixed_anew(added, here, asked, may_change, reuses)
        active, fixed = np.append(anew, asked[len(anew) :]), np.flatnonzero(anew).astype(np.int32)
        number = self._incoming.indptr[fixed + 1] - self._incoming.indptr[fixed]
        kept = active[added.targets]
        targets = np.append(added.targets[kept], fixed.repeat(number))
        sources = np.append(added.sources[kept], linked(self._incoming, fixed))
        if not present.all():
            targets, sources = targets[here[sources]], sources[here[sources]]
        used = active | asked
        used[sources] = True

        slots, slot_of, rows = self._in_rows(scene, along.ravel(), across.ravel(), active, used)
        row = (slot_of // LANES).astype(np.int16)[targets]
        ends = np.append(0, np.bincount(row, minlength=rows).cumsum())
        calls = sweep.calls(slot_of[sources[row.argsort(kind="stable")]], ends, scene.rows)
        read_at = slot_of.reshape(-1, LANES)[wanted, : self.lanes]
        return Schedule(slots, [*calls], read_at)

    def _fixed_anew(
        self, added: Edges, present: np.ndarray, wanted: np.ndarray, may_change: np.ndarray, reuses: bool
    ) -> np.ndarray:
        """The fixed turbines' nodes that matter to a wanted one, and whose wind is not as it was stored."""
        count, (targets, sources) = self._fixed_nodes, added
        upwind = np.append(sources[(targets >= count) & (sources < count)], np.flatnonzero(wanted[:count]))
        matter = reached(self._incoming, upwind, may_change)
        if not (reuses and matter.any()):
            return matter
        spared = linked(self._outgoing, np.flatnonzero(~present[:count]))
        return reached(self._outgoing, np.append(targets[targets < count], spared), matter)

    def _in_rows(
        self, scene: Scene, along: np.ndarray, across: np.ndarray, active: np.ndarray, used: np.ndarray
    ) -> tuple[Slots, np.ndarray, int]:
        """Stored nodes first, then the others from upwind. Also each node's slot, and the rows used."""
        order = np.where(active, along, np.where(used, -np.inf, np.inf)).reshape(-1, LANES).argsort(axis=0)
        rows = int(used.reshape(-1, LANES).sum(axis=0).max())
        node = (order[:rows] * LANES + np.arange(LANES)).ravel()
        slot_of = np.zeros(len(active), np.int32)
        slot_of[node] = np.arange(len(node))
        places = np.zeros((scene.rows * LANES, 3), self._farm.speeds.dtype)
        places[: len(node)] = np.column_stack([along[node], across[node], scene.types[node // LANES]])
        numbers = np.zeros((2, len(places)), np.int32)
        numbers[:, : len(node)] = node, np.where(used[node] & ~active[node], node, self._fixed_nodes)
        return Slots(places, *numbers), slot_of, rows
