"""The engine's moves in windows, as annealing takes them."""

from dataclasses import dataclass
from typing import ClassVar

import jax
import jax.numpy as jnp
from jax import Array

from jaxwake.engine import window_moves
from jaxwake.engine.farm import Farm
from jaxwake.engine.pairs import Turbines, as_turbines, with_fixed
from jaxwake_optimizers.task import Layouts, Tally


@dataclass(frozen=True)
class WindowMoves:
    """`Moves` for one chain."""

    farm: Farm
    unit_kw: Array
    tries: ClassVar[int] = 11  # they share one list of windows, so more of them cost less each

    def tally(self, layouts: Layouts) -> Tally:
        x, y = layouts.xy.T
        tally = Tally(x, y, layouts.mask.T, jnp.zeros(1), jnp.zeros(1), jnp.zeros_like(x))
        kept, kw = window_moves.stored(self.farm, self._everyone(tally))
        return tally._replace(total=kw[None] / self.unit_kw, memory=kept)

    def lift(self, tally: Tally, index: Array) -> Tally:
        return tally._replace(
            memory=window_moves.lifted(self.farm, tally.memory, self._everyone(tally), index)
        )

    def totals_at(self, lifted: Tally, index: Array, x: Array, y: Array, on: Array) -> Array:
        everyone = self._everyone(lifted)
        tries = Turbines(x.ravel(), y.ravel(), on.ravel().astype(x.dtype), everyone.pick(index).kind)
        kw = window_moves.gains(self.farm, lifted.memory, everyone, index, tries)
        return lifted.total + (kw[:, None] - kw[-1]) / self.unit_kw

    def place(self, lifted: Tally, index: Array, x: Array, y: Array, on: Array) -> Tally:
        moved = lifted.with_point(index, x, y, on)
        return moved._replace(
            memory=window_moves.placed(self.farm, lifted.memory, self._everyone(moved), index)
        )

    def _everyone(self, tally: Tally) -> Turbines:
        return jax.tree.map(
            jnp.ravel, with_fixed(self.farm, as_turbines(self.farm, tally.x, tally.y, tally.mask))
        )
