"""Questions about a layout, answered block by block. The neighbours' own wakes are kept for all of them."""

import time
from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import replace
from functools import cache, cached_property, partial
from typing import NamedTuple

import jax
import numpy as np
from scipy.spatial import KDTree

from jaxwake.engine.farm import Farm, Rose, Turbines, Waked
from jaxwake.engine.kernels import coupled
from jaxwake.engine.resource import SpatialWind, sector_probability
from jaxwake.engine.wake_graph import sweep
from jaxwake.engine.wake_graph.block import Block, Scene, Schedule
from jaxwake.engine.wake_graph.edges import FARTHEST_D, LANES, Edges, Reach, Windows, reach_of, stripped
from jaxwake.engine.wake_graph.slabs import Slabs
from jaxwake.engine.wake_graph.sweep import SLAB, Resolved
from jaxwake.runtime import activity
from jaxwake.runtime.devices import compiled, side_by_side, workers
from jaxwake.runtime.numerics import astype

_EDGES_IN_BLOCK = 3e6  # which bounds the memory
_CLOSE_D = 3

Reading = Callable[[Block, np.ndarray, list[Resolved]], np.ndarray]
"""Gets a block, the numbers [n] of some turbines, and their results [n, lanes, SLAB] in each slab that needed
a sweep. Returns [n, lanes, ...]."""


class Question(NamedTuple):
    """Its answer has a row for each counted fixed turbine, and then one for each of the layout's."""

    running: np.ndarray  # [F]: which fixed turbines are there
    counted: np.ndarray  # [F]: those of them whose results are wanted
    slab: int | None = None  # the only one that is wanted


def in_diameters(farm: Farm, metres: np.ndarray) -> np.ndarray:
    """Distances to the next turbine, as `Reach.of` takes them."""
    return np.minimum(metres / (2 * farm.radius.max()), FARTHEST_D).astype(int)


class WakeGraph:
    """For a farm with one wake, whose arrays are NumPy's. It computes in their precision.

    It serves layouts of up to `most_turbines` that keep the `clearance_d` [F] of each fixed turbine.
    """

    def __init__(self, farm: Farm, slabs: Slabs, clearance_d: np.ndarray, turbines: int) -> None:
        self.farm, self.slabs, self._wide = farm, slabs, farm.speeds.dtype == np.float64
        self.clearance_d, self._reaches = clearance_d, reach_of(farm)
        self._xy, self._types = np.zeros((0, 2)), np.zeros(farm.fixed_count, np.int32)
        if (fixed := farm.fixed) is not None:
            self._xy = np.column_stack([fixed.x.ravel(), fixed.y.ravel()]).astype(float)
            self._types = self._types if fixed.turbine_type is None else np.ravel(fixed.turbine_type)
        bearings = np.arctan2(farm.rose.east, farm.rose.north, dtype=float) % (2 * np.pi)
        by_bearing = np.argsort(bearings)
        self._bearings, self._in_rose = bearings[by_bearing], np.argsort(by_bearing)
        self._reach = self._reaches.of(self._types, clearance_d)
        among_fixed = Windows.between(self._xy, self._xy, self._reach, self._bearings)
        # The part of all pairs that are edges in one direction, if turbines stand close.
        linked = self._reaches.opening[:, _CLOSE_D].max() / np.pi + 0.01
        lanes = int(np.clip(_EDGES_IN_BLOCK / linked / max(turbines + farm.fixed_count, 1) ** 2, 1, LANES))
        self.most_turbines = max(turbines, int((_EDGES_IN_BLOCK / linked / lanes) ** 0.5) - farm.fixed_count)
        count = 2 * -(-len(bearings) // (2 * lanes))  # even, for the sake of two cores
        self._width = width = -(-len(bearings) // count)
        self.blocks = [
            Block(farm, by_bearing, at, width, among_fixed) for at in range(0, len(bearings), width)
        ]
        self.everyone = np.ones(farm.fixed_count, bool)
        with jax.enable_x64(self._wide):
            self._compiled_farm = jax.device_put(stripped(farm))
            self._no_wakes = jax.device_put(sweep.no_wakes(farm, farm.fixed_count * LANES + 1))

    def scene(self, xy: np.ndarray, types: np.ndarray, probes: bool = False) -> Scene:
        """With `probes`, the layout's turbines feel wakes and cast none."""
        both = np.vstack([self._xy, xy]), np.append(self._types, types).astype(np.int32)
        between = partial(Windows.between, bearings=self._bearings)
        if probes:
            return Scene(*both, between(xy, self._xy, self._reach), None)
        own = self._reaches.of(types, in_diameters(self.farm, KDTree(both[0]).query(xy, [2])[0][:, 0]))
        everyone = Reach(*map(np.append, self._reach, own))
        return Scene(*both, between(xy, both[0], everyone), between(self._xy, xy, own))

    def answers(self, scene: Scene, questions: Sequence[Question], read: Reading) -> list[np.ndarray]:
        """For each question, what is read [n, D, ...] in each of the farm's directions."""
        with activity.steps(len(self.blocks)) as step:

            def of_block(block: Block) -> list[np.ndarray]:
                added = block.edges_of(scene)
                found = [read(block, *self._solved(block, scene, added, question)) for question in questions]
                step()
                return found

            by_block = side_by_side(of_block, self.blocks, self._wide, apart=True)
        return [np.concatenate(parts, axis=1)[:, self._in_rose] for parts in zip(*by_block, strict=True)]

    def seconds_for(self, scene: Scene) -> float:
        """About how long it takes to work out all of a scene's turbines. One block is timed on each core."""
        blocks = [copy(block) for block in self.blocks[:: -(-len(self.blocks) // workers())]]

        def solve(block: Block, scene: Scene, running: np.ndarray) -> None:
            block.stored = []
            self._solved(block, scene, block.edges_of(scene), Question(running, running))

        one = self.scene(scene.xy[-1:], scene.types[-1:])
        if self.farm.blockage is None and one.rows == scene.rows:  # only to compile
            side_by_side(
                partial(solve, scene=one, running=~self.everyone), blocks[:1], self._wide, apart=True
            )
        began = time.monotonic()
        side_by_side(partial(solve, scene=scene, running=self.everyone), blocks, self._wide, apart=True)
        return (time.monotonic() - began) * -(-len(self.blocks) // workers())

    @cached_property
    def fixed_power(self) -> np.ndarray:
        """Mean kW [F, D] of the fixed turbines with no layout there. Later questions reuse their wakes."""
        nobody = self.scene(np.zeros((0, 2)), np.zeros(0, int))
        mean_power = self.mean_power(nobody)

        def by_node(field: np.ndarray) -> np.ndarray:
            rows = np.zeros((len(field) * LANES + 1, SLAB), field.dtype)
            rows[:-1].reshape(-1, LANES, SLAB)[:, : field.shape[1]] = field
            return rows

        def kept(block: Block, turbines: np.ndarray, found: list[Resolved]) -> np.ndarray:
            if self.farm.blockage is None:  # with it, a layout changes every turbine's wind
                block.stored = jax.device_put(jax.tree.map(by_node, [slab.total for slab in found]))
            return mean_power(block, turbines, found)

        return self.answers(nobody, [Question(self.everyone, self.everyone)], kept)[0]

    def mean_power(self, scene: Scene) -> Reading:
        """Reads each direction's part of each turbine's mean kW."""
        climate = self.farm.climate
        if isinstance(climate, SpatialWind):
            with jax.enable_x64(self._wide):
                x, y = scene.xy.T.astype(self.farm.speeds.dtype)[..., None, None, None]
                climate = np.asarray(compiled(sector_probability)(climate, x, y, scene.types))[..., 0]
        by_sector = np.asarray(climate).swapaxes(-1, -2)
        probability = np.zeros((*by_sector.shape[:-1], self.slabs.speeds.size), by_sector.dtype)
        probability[..., self.slabs.place] = by_sector

        def read(block: Block, turbines: np.ndarray, found: list[Resolved]) -> np.ndarray:
            sector, weight = block.rose.sector[: block.lanes], block.rose.weight[: block.lanes]
            own = probability[turbines[:, None], sector] if self.farm.wind_is_spatial else probability[sector]
            *swept, rated = np.split(own, SLAB * np.arange(1, len(found) + 1), axis=-1)
            power = self.slabs.rated_kw[scene.types[turbines], None] * rated.sum(axis=-1)
            for slab, chance in zip(found, swept, strict=True):
                power += np.einsum("...s,...s", slab.power, chance)
            return power * weight

        return read

    def totals(self, found: list[Resolved]) -> Waked:
        """The totals [n, lanes, S]. They are 0 at speeds that needed no sweep."""

        def by_speed(*slabs: np.ndarray) -> np.ndarray:
            unswept = [np.zeros_like(slabs[0])] * (len(self.slabs.speeds) - len(slabs))
            return np.concatenate([*slabs, *unswept], axis=-1)[..., self.slabs.place]

        return jax.tree.map(by_speed, *(slab.total for slab in found))

    def _solved(
        self, block: Block, scene: Scene, added: Edges, question: Question
    ) -> tuple[np.ndarray, list[Resolved]]:
        """The numbers of the turbines that the answer has, and their results."""
        own = np.ones(len(scene.xy) - len(self._xy), bool)
        present, wanted = np.append(question.running, own), np.append(question.counted, own)
        solved = wanted if self.farm.blockage is None else present
        schedule = cache(partial(block.schedule, scene, added, present, solved))
        if self.farm.blockage is None:
            return np.flatnonzero(wanted), self._swept(block, schedule, question.slab)
        found = self._swept(block, schedule, blocked=np.zeros((scene.rows * LANES, len(self.farm.speeds))))
        for _ in range(coupled.turns(self.farm.speeds.dtype) - 1):
            found = self._swept(block, schedule, blocked=self._blockage(block, scene, present, found))
        return np.flatnonzero(wanted), jax.tree.map(lambda field: field[wanted[present]], found)

    def _swept(
        self,
        block: Block,
        schedule: Callable[[bool], Schedule],
        only: int | None = None,
        blocked: np.ndarray | None = None,
    ) -> list[Resolved]:
        found, stored = [], block.stored
        for number in range(len(self.slabs.speeds)) if only is None else [only]:
            speeds, reuses = self.slabs.speeds[number], number < len(stored)
            own_blockage = None if blocked is None else blocked[:, speeds].astype(self.farm.speeds.dtype)
            totals = stored[number] if reuses else self._no_wakes
            winds, work = block.winds(speeds), schedule(reuses)
            results, deepest = sweep.swept(self._compiled_farm, winds, totals, own_blockage, *work)
            found.append(results)
            if deepest < self.slabs.deepest[number]:
                break
        return found

    def _blockage(self, block: Block, scene: Scene, present: np.ndarray, found: list[Resolved]) -> np.ndarray:
        """The deficits [nodes, S] from all rotors. They are small, so float32 has digits enough."""
        farm = replace(self.farm, fixed=None).with_rose(Rose(*(field[: self._width] for field in block.rose)))

        def of_all(field: np.ndarray) -> np.ndarray:
            whole = np.zeros((len(present), field.shape[-1], self._width, 1), np.float32)
            whole[present, :, : block.lanes, 0] = field.swapaxes(1, 2)
            return whole

        x, y, on, types = (field[:, None, None, None] for field in (*scene.xy.T, 1.0 * present, scene.types))
        turbines = Turbines._make([x, y, on, types if len(farm.radius) > 1 else None, None])
        with jax.enable_x64(False):
            arguments = *astype((farm, turbines), "float32"), jax.tree.map(of_all, self.totals(found))
            blocked = np.asarray(compiled(coupled.blockage_at)(*arguments))[..., 0]
        spare = (0, scene.rows - len(present)), (0, LANES - self._width), (0, 0)
        return np.pad(blocked.swapaxes(1, 2), spare).reshape(scene.rows * LANES, -1)
