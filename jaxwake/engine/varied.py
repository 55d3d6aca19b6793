"""From a `Farm` to one with other physical inputs, in JAX, so that they can be traced.

`build.py` does this work on the host, and stretches each type's curves for the wind at its hub. Here a
`Basis` keeps the curves as they were given, and every slot may become a type of its own.

The speed bins lie at a reference height. `load` takes the lowest hub for it. Traced heights move it with
their mean instead: a gradient would otherwise charge the lowest turbine with the effect of all others' bins.
"""

from dataclasses import replace
from typing import NamedTuple, cast

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxwake.core.errors import InputError
from jaxwake.core.levels import among
from jaxwake.core.problem import Problem, required_turbulence
from jaxwake.core.turbine import SPEED_TOLERANCE
from jaxwake.core.wake import Inflow
from jaxwake.core.wind import TYPICAL_SHEAR, FrequencyTable, WeibullRose
from jaxwake.engine.aep import traced
from jaxwake.engine.build import depends_on_speed, exact_farm
from jaxwake.engine.curves import Curves
from jaxwake.engine.farm import Farm
from jaxwake.engine.inputs import OF_HEIGHTS, OF_SLOTS, Inputs
from jaxwake.engine.resource import Grid, Layers, SpatialWind, weibull_above
from jaxwake.engine.speed_bins import binned
from jaxwake.runtime.numerics import Numbers, lookup, pytree, static, unfused

_SPEED_UPS = 0.8, 1.25
"""There are bins for hubs whose wind is within these factors of the reference's. Others miss only the ends
of their power curves."""


class Sectors(NamedTuple):
    """A Weibull rose at the height that it was given for; the first three are [K]."""

    frequency: Numbers
    scale: Numbers
    shape: Numbers
    edges: Numbers  # [S + 1], of the speed bins

    def with_inputs(self, inputs: Inputs) -> "Sectors":
        given = inputs.frequency, inputs.weibull_a, inputs.weibull_k
        pairs = zip(self[:3], given, strict=True)
        fields = (own if new is None else jnp.broadcast_to(new, own.shape) for own, new in pairs)
        return Sectors._make([*fields, self.edges])

    def probability(self) -> Array:
        """[K, S]."""
        above = unfused(weibull_above(self.edges, self.scale[:, None], self.shape[:, None]))
        return (above[:, :-1] - above[:, 1:]) * self.frequency[:, None]


class Ambient(NamedTuple):
    """The problem's turbulence intensity."""

    speeds: Numbers  # at the first type's hub
    directions_deg: Numbers
    intensity: Numbers  # [directions, speeds]

    def at(self, speeds: Array, directions_deg: Numbers) -> Array:
        """`Turbulence.at`, for speeds [S, 1 or K] and directions [K]."""
        nearest = jnp.abs((directions_deg[:, None] - self.directions_deg + 180) % 360 - 180).argmin(axis=1)
        speeds = jnp.broadcast_to(speeds, (len(speeds), len(nearest)))
        return jax.vmap(jnp.interp, (1, None, 0), 1)(speeds, self.speeds, lookup(self.intensity, nearest))


class Heights(NamedTuple):
    """How the problem's wind is carried to its hubs."""

    wind_m: Numbers  # the height that the wind was given for, or else the first type's hub
    shear: Numbers  # for a call that gives none
    kinds: Numbers  # [N or 1], each slot's index among the types of `Basis.farm`
    stated_m: Numbers  # [N or 1], the hub heights that are the layout's and not a type's; else 0
    fixed_kinds: Numbers  # [F]


@pytree
class Basis:
    """What the host prepares for calls that give certain inputs."""

    farm: Farm  # its types are the problem's, followed by the listed ones if `types` is given
    listed: int = static()  # how many of those there are
    by_speed: bool = static()  # whether wakes differ from speed to speed
    on_edges: bool = static()  # whether the scaled Weibull integral takes the mean of two sectors' scales
    speed_up: Numbers  # the wind at the first type's hub over that at the height that it was given for
    directions_deg: Numbers  # [K]
    sectors: Sectors | None  # if the climate is one rose of Weibull bins
    ambient: Ambient | None  # if the wake reads it
    heights: Heights | None  # if they may change


def basis_of(problem: Problem, given: frozenset[str], precise: bool) -> Basis:
    wind, record, hub_m = problem.wind, problem.wind_record, problem.turbines[0].hub_height_m
    speed_up = (
        (hub_m / record.height_m) ** record.shear if record.shear and record.height_m and hub_m else 1.0
    )
    if isinstance(wind, FrequencyTable) and "weibull_a" in given:
        ones = np.ones(len(wind.directions_deg))
        wind = WeibullRose(wind.directions_deg, wind.probability.sum(axis=1), ones, ones)
        problem = replace(problem, wind=wind)
    elif isinstance(wind, FrequencyTable) and "frequency" in given:
        problem = replace(problem, wind=_within_sectors(wind))
    listed, heights = problem.listed if "types" in given else (), None
    if given & OF_HEIGHTS:
        heights = _heights(problem, given)
        problem = replace(problem, turbines=(*problem.turbines, *listed))
        farm = _on_wider_bins(problem, precise)
    else:
        farm = exact_farm(problem, general=traced(problem.wake), precise=precise)
    sectors = None
    if isinstance(wind, WeibullRose) and wind.integration == "bins":
        edges = np.append(farm.speeds, farm.speeds[-1] + wind.speed_step) - wind.speed_step / 2
        sectors = Sectors(wind.frequency, wind.scale / speed_up, wind.shape, np.maximum(edges, 0))
    return Basis(
        farm=farm.planned(general=False, differentiated=False),
        listed=len(listed),
        by_speed=depends_on_speed(problem) or farm.plan.upwind_first,
        on_edges=isinstance(wind, WeibullRose) and wind.integration == "scaled-edges",
        speed_up=np.array(speed_up),
        directions_deg=np.array(wind.directions_deg, float),
        sectors=sectors,
        ambient=None if farm.turbulence is None else _ambient(problem),
        heights=heights,
    )


def _within_sectors(wind: FrequencyTable) -> FrequencyTable:
    """The probability of each speed, given the sector. A sector with no wind gets that of all sectors."""
    joint = np.where(
        wind.probability.any(axis=1, keepdims=True), wind.probability, wind.probability.sum(axis=0)
    )
    return replace(wind, probability=joint / joint.sum(axis=1)[:, None])


def _heights(problem: Problem, given: frozenset[str]) -> Heights:
    record, own = problem.wind_record, [problem.turbines[index] for index in problem.own_types]
    usual_m = {turbine.number: turbine.hub_height_m for turbine in problem.listed}
    return Heights(
        wind_m=np.array(record.height_m or problem.turbines[0].hub_height_m, float),
        shear=np.array(_own_shear(problem, given), float),
        kinds=np.array(problem.own_types, np.int32),
        stated_m=np.array([0 if t.hub_height_m == usual_m[t.number] else t.hub_height_m for t in own], float),
        fixed_kinds=np.array([] if problem.fixed is None else problem.fixed.types, np.int32),
    )


def _own_shear(problem: Problem, given: frozenset[str]) -> float:
    """As in `load`: the problem's, or else a typical one if a hub is not at the wind's known height."""
    height_m, shear = problem.wind_record.height_m, problem.wind_record.shear
    moves = "hub_height" in given or any(turbine.hub_height_m != height_m for turbine in problem.listed)
    if shear is not None or height_m is None or "shear" in given or not moves:
        return shear or 0.0
    if problem.surface is None:
        raise InputError(
            f"the wind is for a height of {height_m:g} m, and nothing says how it changes from there. Give "
            "shear too: 0.11 is usual at sea, and 0.14 on open land."
        )
    return TYPICAL_SHEAR[problem.surface]


def _on_wider_bins(problem: Problem, precise: bool) -> Farm:
    """The farm with its curves as they were given, and with every speed that other heights might need."""
    unstretched = tuple(replace(turbine, speed_up=1.0) for turbine in problem.turbines)
    farm, wind = exact_farm(replace(problem, turbines=unstretched), True, precise), problem.wind
    if isinstance(wind, FrequencyTable):
        occurs = wind.probability.any(axis=0)
        return replace(farm, speeds=wind.speeds[occurs], climate=wind.probability.T[occurs])
    extremes = tuple(one.stretched(1 / (one.speed_up * up)) for one in problem.turbines for up in _SPEED_UPS)
    _, speeds, climate = binned(replace(problem, turbines=extremes))
    return replace(farm, speeds=speeds, climate=climate)


def _ambient(problem: Problem) -> Ambient:
    turbulence = required_turbulence(problem, problem.wake)
    directions = np.zeros(1) if turbulence.directions_deg is None else turbulence.directions_deg
    return Ambient(turbulence.speeds, directions, turbulence.at(turbulence.speeds, directions).T)


@pytree
class _AtHubs:
    """Stands in for `Curves`: the curves of each type's kind, against the speed at the reference height."""

    curves: Curves
    kinds: Array  # [T]
    speed_up: Array

    def _at_hub(self, speed: Numbers, types: Array | int) -> tuple[Array, Array]:
        return lookup(self.speed_up, jnp.asarray(types)) * speed, lookup(self.kinds, jnp.asarray(types))

    def power(self, speed: Numbers, types: Array | int = 0) -> Array:
        return self.curves.power(*self._at_hub(speed, types))

    def ct(self, speed: Numbers, types: Array | int = 0) -> Array:
        return self.curves.ct(*self._at_hub(speed, types))

    def power_and_ct(self, speed: Numbers, types: Array | int = 0) -> list[Array]:
        return self.curves.power_and_ct(*self._at_hub(speed, types))


class Raised(NamedTuple):
    """A farm whose turbines are those of a call. Its wind is still that of the basis."""

    farm: Farm
    speed_up: Numbers  # the wind at the reference height over that at the height that it was given for
    last_speed: Numbers | None = None  # the highest at which any turbine in use runs, if that has changed


def raised(basis: Basis, inputs: Inputs, count: int, mask: Array | None) -> Raised:
    """The turbines with their types and hub heights, in the shear. Only used slots set the reference."""
    farm, heights = basis.farm, basis.heights
    if heights is None:
        return Raised(farm, basis.speed_up)
    kinds, hubs_m = jnp.arange(len(farm.radius), dtype=jnp.int32), jnp.asarray(farm.hub_height)
    reference_m, in_use = hubs_m[0], kinds
    if OF_SLOTS.intersection(inputs.given):  # the types are now the slots, followed by the earlier ones
        own, own_m = _slots(basis, heights, inputs, count)
        used = jnp.ones(count, bool) if mask is None else mask | ~mask.any()
        if inputs.hub_height is None:
            reference_m = jnp.where(used, own_m, jnp.inf).min()
        else:
            reference_m *= jnp.exp(jnp.log(own_m).mean(where=used) - jnp.log(hubs_m[heights.kinds]).mean())
        kinds, hubs_m = jnp.concatenate([own, kinds]), jnp.concatenate([own_m, hubs_m])
        slots, fixed = jnp.arange(count, dtype=jnp.int32), count + jnp.asarray(heights.fixed_kinds)
        in_use = jnp.concatenate([jnp.where(used, slots, used.argmax()), fixed])
        others = farm.fixed and farm.fixed._replace(turbine_type=fixed[:, None, None, None])
        farm = replace(farm, turbine_types=slots, fixed=others).planned(mirrored=False, compass=None)
    shear = heights.shear if inputs.shear is None else inputs.shear[0]
    speed_up = (hubs_m / reference_m) ** shear
    if isinstance(grid := farm.climate, Grid) and (own_wind := grid.layers) is not None:
        layers = Layers(own_wind.heights_m, own_wind.nodes, *among(own_wind.heights_m, hubs_m, shear))
        farm, speed_up = replace(farm, climate=grid._replace(layers=layers)), jnp.ones_like(speed_up)
    farm = replace(
        farm,
        curves=cast(Curves, _AtHubs(farm.curves, kinds, speed_up)),
        radius=lookup(farm.radius, kinds),
        wake_radius=lookup(farm.wake_radius, kinds),
        hub_height=hubs_m,
        speed_up=speed_up,
        cut_out=lookup(farm.cut_out, kinds) / speed_up,
    )
    return Raised(farm, (reference_m / heights.wind_m) ** shear, lookup(farm.cut_out, in_use).max())


def _slots(basis: Basis, heights: Heights, inputs: Inputs, count: int) -> tuple[Numbers, Array]:
    """Each slot's kind and hub height [N]."""
    hubs_m = basis.farm.hub_height
    kinds = heights.kinds if inputs.types is None else len(hubs_m) - basis.listed + inputs.types
    kinds = jnp.broadcast_to(jnp.clip(kinds, 0, len(hubs_m) - 1), count)
    if inputs.hub_height is not None:
        return kinds, jnp.broadcast_to(inputs.hub_height, count)
    stated_m = heights.stated_m if len(heights.stated_m) in (1, count) else 0
    return kinds, jnp.where(stated_m > 0, stated_m, lookup(hubs_m, kinds))


def at_speeds(farm: Farm, speeds: Numbers, by_speed: bool) -> Farm:
    """The farm at other free speeds [S], with the thrust that its turbines have in them."""
    types = jnp.arange(len(farm.radius), dtype=jnp.int32)[:, None]
    wake_speeds = jnp.broadcast_to(
        speeds if by_speed else speeds[:1], (len(types), len(speeds) if by_speed else 1)
    )
    ct, at_hubs = farm.curves.ct(wake_speeds, types), wake_speeds * farm.speed_up[:, None]
    farm = replace(farm, speeds=speeds, inflow=Inflow(ct, at_hubs, at_hubs), gain=jnp.ones_like(speeds))
    if farm.plan.upwind_first or not (by_speed and farm.wake.separable and len(types) == 1):
        return farm
    # Thrust only scales the wake, so one sum with a thrust factor of 1 serves every speed.
    inflow = jax.tree.map(lambda field: field[:, :1], farm.inflow)
    gain = farm.wake.thrust_factor(ct[0]) * farm.gain
    return replace(farm, inflow=inflow, thrust_factor=jnp.ones_like(inflow.ct), gain=gain)


def ambient_at(basis: Basis, given: Numbers | None, speeds: Array, directions_deg: Numbers) -> Array | None:
    """The turbulence [S, K] at speeds [S, 1 or K], which are those at the height of the given wind."""
    if given is not None:
        return jnp.broadcast_to(given, (len(speeds), len(directions_deg)))
    return basis.ambient and basis.ambient.at(speeds * basis.speed_up, directions_deg)


def in_own_rose(basis: Basis, inputs: Inputs, count: int, mask: Array | None) -> tuple[Farm, Sectors | None]:
    """The farm in the problem's directions, with all inputs but those of the rose.

    The `Sectors`, if there are any, have those too, and stand for the farm's climate.
    """
    farm, speed_up, last_speed = raised(basis, inputs, count, mask)
    speeds, climate, change = jnp.asarray(farm.speeds), farm.climate, speed_up / basis.speed_up

    def until_last_speed(edges: Numbers) -> Numbers:
        """`binned` ends there too. It matters for a constant Ct, as turbines in a wake would run on."""
        if last_speed is None:
            return edges
        return jnp.minimum(edges, lookup(edges, (speeds <= last_speed + SPEED_TOLERANCE).sum()))

    sectors = basis.sectors and basis.sectors.with_inputs(inputs)
    if sectors is not None:
        sectors = sectors._replace(scale=sectors.scale * speed_up, edges=until_last_speed(sectors.edges))
    elif isinstance(climate, SpatialWind) and last_speed is not None:
        nodes = jnp.asarray(climate.nodes).at[..., 1, :].multiply(change)
        climate = climate._replace(nodes=nodes, edges=until_last_speed(climate.edges))
    elif last_speed is not None:
        speeds *= change
    if inputs.turbulence is not None or last_speed is not None:
        ambient = ambient_at(basis, inputs.turbulence, speeds[:, None] / speed_up, basis.directions_deg)
        farm = replace(farm, turbulence=ambient)
    return at_speeds(replace(farm, climate=climate), speeds, basis.by_speed), sectors
