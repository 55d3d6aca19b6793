"""How near the loudest receptor is to its limit, for the objective `noise`. Turbines run at full power."""

from typing import Self

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxwake.constraints.iso9613 import PER_DB
from jaxwake.constraints.noise_budgets import NoiseBudgets, tabulated
from jaxwake.constraints.noise_levels import Sources, decibels, heard, sources_of
from jaxwake.core import siting
from jaxwake.core.arrays import Values
from jaxwake.core.model import Model
from jaxwake.core.problem import Problem

_VECTOR = 16


class Loudest(Model):
    """It takes one layout, xy [N, 2] about the origin and a mask [N]. T counts the problem's types."""

    noise: siting.Noise
    sources: Sources  # [T]
    types: Values  # [N], or [1] if all turbines are alike
    table: NoiseBudgets  # of the part of each limit that a turbine takes, with a slot for each type
    from_fixed: np.ndarray  # [B]: the part that the fixed turbines take

    @classmethod
    def of(cls, problem: Problem) -> Self:
        centred = problem.centred()
        noise = centred.noise
        assert noise is not None
        _, fixed, points = sources_of(centred, noise)
        hubs_m = np.array([turbine.hub_height_m for turbine in problem.turbines], float)
        sources, count = Sources(noise.sound_power_dba, hubs_m), len(noise.receptors)
        listed = np.arange(count + -count % _VECTOR) % count
        weight = np.exp(-PER_DB * noise.limit_dba[listed])
        from_fixed = heard(noise, fixed, points, noise.receptors, noise.height_m).sum(axis=0)[listed]
        return object.__new__(cls).changed(
            noise=noise,
            sources=sources,
            types=np.array(problem.own_types, np.int32),
            table=tabulated(noise, sources, listed, weight),
            from_fixed=from_fixed * weight,
        )

    def for_types(self, types: Values) -> Self:
        return self.changed(types=types)

    def excess_db(self, xy: Array, mask: Array) -> Array:
        """From the table, as a search takes it."""
        own = self.table.shares(jnp.broadcast_to(self.types, mask.shape), *jnp.asarray(xy).T)
        return jnp.log(((own * mask[:, None]).sum(axis=0) + self.from_fixed).max() + 1e-15) / PER_DB

    def exact_excess_db(self, xy: np.ndarray) -> float:
        noise, own = self.noise, Sources(*(field[self.types] for field in self.sources))
        parts = heard(noise, own, xy, noise.receptors, noise.height_m) * np.exp(-PER_DB * noise.limit_dba)
        return float(decibels(parts.sum(axis=0) + self.from_fixed[: len(noise.receptors)]).max())
