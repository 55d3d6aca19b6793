"""Local thrust for narrow wakes, of which a turbine stands in only a few at a time.

A wake with an edge is listed wherever it may touch a rotor, so nothing is approximated. A Gaussian one is
left out where the whole rotor lies beyond n σ of its axis, with σ bounded from its source's actual state at
every speed. It would take less than exp(−n²/2) of its deficit on the axis there.

A CPU takes the speeds in two rows if the faster ones lie on the power curve's plateau. That row is worked out
only for the flows in which a wake might bring a turbine below rated (`plateau.py`).
"""

import jax
import jax.numpy as jnp
from jax import Array

from jaxwake.core.wake import AddsTurbulence
from jaxwake.engine.farm import Farm, Turbines, Waked
from jaxwake.engine.kernels import listed_sweeps, plateau
from jaxwake.engine.kernels.coupled import upwind_first
from jaxwake.engine.kernels.lists import WORD
from jaxwake.engine.pairs import along_and_across, in_order
from jaxwake.engine.resource import SpatialWind, sector_probability
from jaxwake.runtime import devices
from jaxwake.runtime.numerics import Numbers, sum_along, unfused

_TABLES_IN_BUDGET = 40
"""How many tables of wake sums, with their temporaries, fit in the bytes that a GPU allows for a value."""


def turbine_power(farm: Farm, turbines: Turbines) -> Array:
    """Mean kW [N, P] of each slot, used or not."""
    if isinstance(farm.climate, SpatialWind):
        by_speed = sector_probability(farm.climate, turbines.x, turbines.y, turbines.type_index)
        by_sector = unfused(jnp.moveaxis(by_speed, 1, -1))
        probability = unfused(jnp.take(by_sector, farm.rose.sector, axis=1, mode="clip"))
        power = sum_along(flow_power(farm, turbines) * probability, 3)
        return sum_along(unfused(power) * farm.rose.weight[:, None], 1)
    ranking = upwind_first(farm, turbines)
    power = _in_rows(farm, ranking.turbines, jnp.asarray(farm.climate)).sum(axis=0)
    return ranking.slot_power(farm, power[..., 0] * farm.rose.weight[:, None])


def flow_power(farm: Farm, turbines: Turbines) -> Array:
    """kW [N, D, P, S] of each slot."""
    ranking = upwind_first(farm, turbines)
    power = jnp.concatenate(list(_in_rows(farm, ranking.turbines, None)), axis=-1)[..., : len(farm.speeds)]
    return in_order(farm, power, ranking.rank[:, 0, :, :, None], ranking.order[:, 0, :, :, None])


def row_length(farm: Farm) -> int:
    """How many speeds one sweep takes."""
    speeds = len(farm.speeds)
    if not devices.on_cpu():
        return speeds
    return plateau.first_row(speeds) if plateau.applies(farm) else plateau.in_vectors(speeds)


def wider_blocks(farm: Farm) -> int:
    """How many times as many wake sums a block may hold as for a dense kernel, which rewrites all of them."""
    if devices.on_cpu():
        return 2
    tables = 2 if isinstance(farm.wake, AddsTurbulence) else 1
    if farm.plan.differentiated:
        tables = 2 if farm.wake.separable else 8
    return _TABLES_IN_BUDGET // tables


def _in_rows(farm: Farm, ranked: Turbines, climate: Array | None) -> Array:
    """kW [rows, N, D, P, S] by rank, for each row of speeds. With a climate, the last axis is summed to 1."""
    count, _, directions, layouts = ranked.x.shape
    row, sector = row_length(farm), jnp.repeat(farm.rose.sector, layouts)
    rows, shape = -(-len(farm.speeds) // row), (count, directions, layouts, row if climate is None else 1)

    def in_rows(by_speed: Numbers, padding: str = "edge") -> Array:
        """An array [S, ...] as flat tables, one for each row, with the speeds last."""
        padded = jnp.pad(by_speed.reshape(len(by_speed), -1), ((0, -len(by_speed) % row), (0, 0)), padding)
        return padded.reshape(rows, row, -1).swapaxes(1, 2)

    def by_flow(by_sector: Numbers | None, padding: str = "edge") -> Array | None:
        return None if by_sector is None else in_rows(by_sector, padding)[:, sector].reshape(rows, -1)

    along, across = along_and_across(farm, *jax.lax.stop_gradient(ranked[:2]))
    across = across if ranked.on is None else jnp.where(ranked.on > 0, across, jnp.nan)
    along, across = (one.reshape(count, -1) for one in unfused((along, across)))
    types = None if ranked.turbine_type is None else ranked.turbine_type.reshape(count, -1)
    wind = jnp.repeat(jnp.stack(farm.rose[:2], axis=1), layouts, axis=0).ravel()
    xy = unfused(jnp.stack(ranked[:2], axis=-1).ravel())
    background = jax.tree.map(lambda sums: in_rows(sums.swapaxes(0, 1)).reshape(rows, -1), ranked.background)
    speeds = jnp.tile(in_rows(farm.speeds)[:, 0], len(sector))
    by_row = unfused((speeds, by_flow(farm.turbulence), by_flow(climate, "constant")))

    def swept(
        needed: Array, of_speeds: tuple[Array, Array | None, Array | None], start: Waked | None
    ) -> Array:
        places = along, jnp.where(needed, across, jnp.nan)
        padded = (jnp.pad(one, ((0, -count % WORD), (0, 0)), constant_values=jnp.nan) for one in places)
        flows = listed_sweeps.Flows._make([*padded, jax.tree.map(jnp.ravel, types), wind, *of_speeds])
        return listed_sweeps.power(farm, unfused(flows), xy, unfused(start)).reshape(shape)

    def rated(_: Array, of_speeds: tuple[Array, Array | None, Array | None], __: Waked | None) -> Array:
        assert farm.plan.plateau is not None
        kw, probability = farm.plan.plateau.kw[0 if types is None else types[..., None]], of_speeds[2]
        weight = 1 if probability is None else probability.reshape(-1, row).sum(axis=1, keepdims=True)
        return jnp.broadcast_to(kw * weight, (count, len(sector), shape[-1])).reshape(shape)

    every = jnp.ones(len(sector), bool)
    if rows == 1:
        return swept(every, *jax.tree.map(lambda one: one[0], (by_row, background)))[None]
    deepest = None if ranked.background is None else ranked.background.deficit[:, row:].max(axis=1)
    needed = jnp.stack(
        [every, plateau.may_leave(*jax.lax.stop_gradient((farm, along, across, types, deepest)))]
    )
    return jax.lax.map(
        lambda one: jax.lax.cond(one[0].any(), swept, rated, *one), (needed, by_row, background)
    )
