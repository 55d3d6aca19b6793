"""The annual energy under other physical inputs than the problem's.

Wakes do not depend on how often each wind blows. So with another rose the power is first found for each
sector and speed, and only then weighed: under `vmap`, any number of roses share one layout's wakes.
"""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Self

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxwake.core.problem import Problem
from jaxwake.engine import blocks
from jaxwake.engine.flow_power import in_flows
from jaxwake.engine.inputs import OF_ROSE, Inputs
from jaxwake.engine.literature import ScaledWeibull
from jaxwake.engine.varied import Basis, in_own_rose
from jaxwake.engine.varied_calls import Call, VariedJob
from jaxwake.runtime import jobs
from jaxwake.runtime.numerics import pytree, static


def varied_aep(
    problem: Problem,
    layouts: ArrayLike,
    mask: ArrayLike | None,
    given: Mapping[str, object],
    per_turbine: bool,
) -> Array:
    """See `jaxwake.aep`."""
    call = Call.of(problem, layouts, mask, given)
    by_sector = OF_ROSE.intersection(given) and call.basis.farm.own_integral is None
    function = partial(_weighed_energy if by_sector else _energy, call.basis, per_turbine=per_turbine)
    return call.for_each_layout(function, (call.slots,) if per_turbine else ())


def _energy(basis: Basis, layout: Array, mask: Array | None, inputs: Inputs, per_turbine: bool) -> Array:
    return jobs.run(_Energy.of(basis, inputs, mask, per_turbine=per_turbine), layout, mask)


@pytree
class _Energy(VariedJob):
    """GWh, for one rose."""

    per_turbine: bool = static()

    def __call__(self, layouts: Array, mask: Array | None) -> Array:
        farm, sectors = in_own_rose(self.basis, self.inputs, layouts.shape[1], self.used)
        if sectors is not None:
            farm = replace(farm, climate=sectors.probability().T)
        elif farm.own_integral is not None:
            farm = replace(farm, climate=_with_rose(farm.own_integral, self.basis, self.inputs))
        return (blocks.turbine_energy if self.per_turbine else blocks.energy)(farm, layouts, mask)

    def shape(self, count: int) -> tuple[int, ...]:
        return (count,) if self.per_turbine else ()


def _with_rose(climate: ScaledWeibull, basis: Basis, inputs: Inputs) -> ScaledWeibull:
    """As `scaled_weibull` would make it for this rose."""
    given = {"frequency": inputs.frequency, "scale": inputs.weibull_a, "shape": inputs.weibull_k}
    new = {name: jnp.broadcast_to(one, climate.scale.shape) for name, one in given.items() if one is not None}
    if "scale" in new:
        new["scale"] = own = new["scale"] * basis.speed_up
        if basis.on_edges:
            new["scale"] = (own + jnp.roll(own, -1)) / 2
        if climate.own_edge is not None:
            new["own_edge"] = own / (2 * new["scale"])
    return climate._replace(**new)


def _weighed_energy(
    basis: Basis, layout: Array, mask: Array | None, inputs: Inputs, per_turbine: bool
) -> Array:
    others = inputs._replace(**dict.fromkeys(OF_ROSE))
    slices = len(basis.farm.rose.east) // basis.farm.sectors
    job = _BySector.of(basis, others, mask, per_turbine=per_turbine, slices=slices)
    gwh = _weighed(basis, inputs, job.used, jobs.run(job, layout, mask), len(layout))
    return gwh if per_turbine else gwh[0]


@partial(jax.jit, static_argnums=4)
def _weighed(basis: Basis, inputs: Inputs, used: Array | None, gwh: Array, count: int) -> Array:
    sectors = in_own_rose(basis, inputs, count, used)[1]
    weight = inputs.frequency[:, None] if sectors is None else sectors.probability()  # type: ignore[index]
    return (gwh * weight[:, None]).sum(axis=(0, 2))


@pytree
class _BySector(VariedJob):
    """GWh [K, N or 1, S] if the wind kept to one sector and speed all year.

    A table of speeds keeps its own distribution of them in each sector, so S is then 1.
    """

    per_turbine: bool = static()
    slices: int = static()  # directions in a sector

    def __call__(self, layouts: Array, mask: Array | None) -> Array:
        farm, sectors = in_own_rose(self.basis, self.inputs, layouts.shape[1], self.used)

        def by_sector(power: Array) -> Array:
            power = power.reshape(len(power), -1, self.slices, *power.shape[2:]).mean(axis=2)
            if sectors is None:
                power = (power * jnp.asarray(farm.climate).T[farm.rose.sector[:: self.slices], None]).sum(
                    3, keepdims=True
                )
            return power.transpose(1, 0, 3, 2) * farm.gwh_per_kw

        return in_flows(farm, layouts, mask, by_sector, total=not self.per_turbine)

    def shape(self, count: int) -> tuple[int, ...]:
        speeds = 1 if self.basis.sectors is None else len(self.basis.farm.speeds)
        return len(self.basis.farm.rose.east) // self.slices, count if self.per_turbine else 1, speeds

    def shares(self, count: int, most: int) -> list[Self]:
        return self.by_direction(count, most, self.slices)
