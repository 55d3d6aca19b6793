"""Questions about a layout, answered block by block. The neighbours' own wakes are kept for all of them."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, cached_property, partial
from typing import NamedTuple

import jax
import numpy as np

from jaxwake.engine.farm import Farm, Turbines, Waked
from jaxwake.engine.kernels import coupled
from jaxwake.engine.resource import SpatialWind, sector_probability
from jaxwake.engine.wake_graph import sweep
from jaxwake.engine.wake_graph.block import Block, Scene, Schedule
from jaxwake.engine.wake_graph.edges import LANES, Edges, Reach, Windows, stripped
from jaxwake.engine.wake_graph.slabs import Slabs
from jaxwake.engine.wake_graph.sweep import SLAB, Resolved
from jaxwake.runtime import activity
from jaxwake.runtime.devices import compiled, side_by_side
from jaxwake.runtime.numerics import astype

Reading = Callable[[Block, np.ndarray, list[Resolved]], np.ndarray]
"""Gets a block, the numbers [n] of some turbines, and their results [n, lanes, SLAB] in each slab that needed
a sweep. Returns [n, lanes, ...]."""


class Question(NamedTuple):
    """Its answer has a row for each counted fixed turbine, and then one for each of the layout's."""

    running: np.ndarray  # [F]: which fixed turbines are there
    counted: np.ndarray  # [F]: those of them whose results are wanted
    slab: int | None = None  # the only one that is wanted


class WakeGraph:
    """For a farm with one wake, whose arrays are NumPy's. It computes in their precision."""

    def __init__(self, farm: Farm, reach: Reach, slabs: Slabs) -> None:
        self.farm, self.slabs, self._reach, self._wide = farm, slabs, reach, farm.speeds.dtype == np.float64
        self._xy, self._types = np.zeros((0, 2)), np.zeros(farm.fixed_count, np.int32)
        if (fixed := farm.fixed) is not None:
            self._xy = np.column_stack([fixed.x.ravel(), fixed.y.ravel()]).astype(float)
            self._types = self._types if fixed.turbine_type is None else np.ravel(fixed.turbine_type)
        bearings = np.arctan2(farm.rose.east, farm.rose.north, dtype=float) % (2 * np.pi)
        by_bearing = np.argsort(bearings)
        self._bearings, self._in_rose = bearings[by_bearing], np.argsort(by_bearing)
        self.among_fixed = self._windows(self._xy, self._xy, self._types)
        self.blocks = [Block(farm, by_bearing, at, self.among_fixed) for at in range(0, len(bearings), LANES)]
        self.everyone = np.ones(farm.fixed_count, bool)
        with jax.enable_x64(self._wide):
            self._compiled_farm = jax.device_put(stripped(farm))
            self._no_wakes = jax.device_put(sweep.no_wakes(farm, farm.fixed_count * LANES + 1))

    def scene(self, xy: np.ndarray, types: np.ndarray, probes: bool = False) -> Scene:
        """With `probes`, the layout's turbines feel wakes and cast none."""
        both = np.vstack([self._xy, xy]), np.append(self._types, types).astype(np.int32)
        if probes:
            return Scene(*both, self._windows(xy, self._xy, self._types), None)
        return Scene(*both, self._windows(xy, *both), self._windows(self._xy, xy, types))

    def _windows(self, targets: np.ndarray, sources: np.ndarray, types: np.ndarray) -> Windows:
        return Windows.between(targets, sources, types, self._reach, self._bearings)

    def answers(self, scene: Scene, questions: Sequence[Question], read: Reading) -> list[np.ndarray]:
        """For each question, what is read [n, D, ...] in each of the farm's directions."""
        with activity.steps(len(self.blocks)) as step:

            def of_block(block: Block) -> list[np.ndarray]:
                found = self.in_block(block, scene, questions, read)
                step()
                return found

            by_block = side_by_side(of_block, self.blocks, self._wide)
        return [np.concatenate(parts, axis=1)[:, self._in_rose] for parts in zip(*by_block, strict=True)]

    def in_block(
        self, block: Block, scene: Scene, questions: Sequence[Question], read: Reading
    ) -> list[np.ndarray]:
        added = block.edges_of(scene)
        return [read(block, *self._solved(block, scene, added, question)) for question in questions]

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
                climate = np.asarray(compiled(sector_probability)(climate, x, y))[..., 0]
        by_sector = np.swapaxes(climate, -1, -2)  # type: ignore[arg-type]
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
            given = stored[number] if reuses else self._no_wakes, own_blockage
            results, deepest = sweep.swept(
                self._compiled_farm, block.winds(speeds), *given, *schedule(reuses)
            )
            found.append(results)
            if deepest < self.slabs.deepest[number]:
                break
        return found

    def _blockage(self, block: Block, scene: Scene, present: np.ndarray, found: list[Resolved]) -> np.ndarray:
        """The deficits [nodes, S] from all rotors. They are small, so float32 has digits enough."""
        farm = replace(self.farm, fixed=None).with_rose(block.rose)

        def of_all(field: np.ndarray) -> np.ndarray:
            whole = np.zeros((len(present), field.shape[-1], LANES, 1), np.float32)
            whole[present, :, : block.lanes, 0] = field.swapaxes(1, 2)
            return whole

        x, y, on, types = (field[:, None, None, None] for field in (*scene.xy.T, 1.0 * present, scene.types))
        turbines = Turbines(x, y, on, types if len(farm.radius) > 1 else None)
        with jax.enable_x64(False):
            arguments = *astype((farm, turbines), "float32"), jax.tree.map(of_all, self.totals(found))
            blocked = np.asarray(compiled(coupled.blockage_at)(*arguments))[..., 0]
        by_node = blocked.swapaxes(1, 2).reshape(len(present) * LANES, -1)
        return np.pad(by_node, ((0, (scene.rows - len(present)) * LANES), (0, 0)))
