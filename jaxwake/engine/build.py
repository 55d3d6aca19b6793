"""From a `Problem` to a `Farm`, on the host and in float64.

| Farm             | Used for                       | Differs from the problem's own model by              |
|------------------|--------------------------------|------------------------------------------------------|
| `exact_farm`     | Reports, and `aep` in float64  | Nothing                                              |
| `fast_farm`      | `aep` in float32               | An accurate power table                              |
| `full_farm`      | A search on the full model     | That, and a margin on sharp wake edges               |
| `surrogate_farm` | A search on the surrogate      | Free thrust, one cheap wake, a polynomial for power  |
"""

from dataclasses import replace

import jax
import numpy as np

from jaxwake.core.problem import Problem, required_turbulence
from jaxwake.core.registry import SUPERPOSITIONS
from jaxwake.core.turbine import Curve, Turbine, read
from jaxwake.core.wake import BellShaped, HasSurrogate, Inflow, Wake, reads_inflow
from jaxwake.core.wind import WeibullRose, downwind, sector_width_deg, sliced_directions
from jaxwake.engine import power_fit
from jaxwake.engine.curves import stack_curves
from jaxwake.engine.farm import Farm, Plan, Rose, Turbines
from jaxwake.engine.kernels.compass import compass_of
from jaxwake.engine.kernels.plateau import plateau_of
from jaxwake.engine.speed_bins import binned
from jaxwake.runtime.devices import outside_any_trace

_TYPICAL_SPEED = 10  # m/s, where one turbulence stands for all speeds
EDGE_MARGIN_M = 0.01
"""A search widens top-hat wakes by this, so a turbine parked on an edge is clear in float64 too."""


def exact_farm(problem: Problem, general: bool = False, precise: bool = True) -> Farm:
    """The problem's own model, with nothing approximated.

    Args:
        general: Whether to plan for plain JAX, as a wake whose numbers are being traced needs.
        precise: If false, the mean over a rotor has only as many terms as float32 needs.
    """
    wake = problem.wake
    coupled = problem.blockage is not None or len(wake.models) > 1 or isinstance(wake, BellShaped)
    return _built(problem, coupled or wake.reads_turbulence, general, precise)


def fast_farm(problem: Problem) -> Farm:
    """The problem's own model for float32: with a power table, where one is accurate enough."""
    farm = exact_farm(problem, precise=False)
    return farm.planned(power_table=power_fit.accurate(in_climate_speeds(problem), farm))


def full_farm(problem: Problem) -> Farm:
    """The problem's own model for a search."""
    return fast_farm(problem).planned(edge_margin=np.array(EDGE_MARGIN_M))


def surrogate_farm(problem: Problem) -> Farm:
    """The cheap model that a search climbs. Its power table makes up for most of the bias of free thrust."""
    farm, turbines = _built(_simplified(problem), coupled=False), in_climate_speeds(problem)
    if farm.wake_speeds > 1 and farm.inflow.ct.max() > 0:
        farm = _separated(farm, turbines[0])
    table = power_fit.for_surrogate(turbines, farm, waked_sources=problem.local_thrust)
    return farm.planned(edge_margin=np.array(EDGE_MARGIN_M), power_table=table)


def surrogate_changes_model(problem: Problem) -> bool:
    """Whether the surrogate has another wake model than the problem, and not just free thrust."""
    wake = problem.wake
    replaced = len(wake.models) > 1 or wake.traits.local_scaling or isinstance(wake, HasSurrogate)
    return replaced or problem.blockage is not None


def depends_on_speed(problem: Problem) -> bool:
    """Whether a wake, as a fraction of the free wind, differs from speed to speed."""
    has_curve = any(isinstance(turbine.ct, Curve) for turbine in problem.turbines)
    return has_curve or reads_inflow(problem.wake, "speed", "free_speed")


def _built(problem: Problem, coupled: bool, general: bool = False, precise: bool = True) -> Farm:
    turbines, wake, slices = in_climate_speeds(problem), problem.wake, problem.slices
    directions, speeds, climate = binned(replace(problem, turbines=turbines))
    north_deg = problem.frame.north_deg if problem.frame else 0
    east, north = downwind(sliced_directions(directions, slices) + north_deg)
    rose = Rose(east, north, np.full(len(east), 1 / slices), np.arange(len(east), dtype=np.int32) // slices)
    step_deg = sector_width_deg(directions) / slices

    by_speed = depends_on_speed(problem)
    upwind_first = coupled or (problem.local_thrust and (by_speed or wake.traits.local_scaling))
    wake_speeds = speeds if by_speed or upwind_first else speeds[:1]
    turbulence = _turbulence(problem, speeds, directions)
    cts = [_at_most_one(turbine.ct) for turbine in turbines]
    speed_up = np.array([turbine.speed_up for turbine in turbines])
    free_ct = np.array([read(ct, wake_speeds) for ct in cts])
    at_hubs, ambient = np.outer(speed_up, wake_speeds), None
    if turbulence is not None:  # the kernels of free thrust know one value for all directions
        ambient = np.outer(np.ones(len(cts)), turbulence.mean(axis=1)[: len(wake_speeds)])

    farm = Farm(
        rose=rose,
        sectors=len(directions),
        sector_width=np.radians(step_deg),
        speeds=speeds,
        climate=climate,
        turbulence=turbulence,
        gwh_per_kw=np.array(problem.hours / 1e6),
        curves=stack_curves([turbine.power_kw for turbine in turbines], cts),
        radius=np.array([turbine.diameter_m / 2 for turbine in turbines]),
        wake_radius=np.array([turbine.wake_radius_m for turbine in turbines]),
        hub_height=np.array([turbine.hub_height_m or 0.0 for turbine in turbines]),
        speed_up=speed_up,
        cut_out=np.array([turbine.power_kw.span[1] for turbine in turbines], float),
        turbine_types=None if problem.types is None else np.array(problem.types, np.int32),
        fixed=_fixed_turbines(problem),
        wake=_for_rotors(wake, [turbine.diameter_m for turbine in turbines], precise),
        superposition=SUPERPOSITIONS.load(problem.superposition),
        blockage=problem.blockage,
        thrust_is_local=upwind_first and problem.local_thrust,
        coupled=coupled,
        inflow=Inflow._make([free_ct, at_hubs, at_hubs, ambient, ambient]),
        thrust_factor=None,
        gain=np.ones(len(speeds)),
        plan=Plan(
            edge_margin=np.zeros(()),
            compass=None if upwind_first else compass_of(rose, step_deg),
            plateau=plateau_of(turbines, speeds) if upwind_first and not general else None,
            upwind_first=upwind_first,
            mirrored=not upwind_first and problem.types is None and is_mirrored(east, north),
            differentiated=general,
            general=general,
        ),
    )
    if by_speed and not upwind_first and not general and wake.separable and len(turbines) == 1:
        # Thrust only scales the wake, so one sum with a thrust factor of 1 serves every speed.
        inflow = jax.tree.map(lambda field: field[:, :1], farm.inflow)
        return replace(farm, inflow=inflow, thrust_factor=np.ones((1, 1)), gain=_thrust_factors(farm)[0])
    return farm


def _turbulence(problem: Problem, speeds: np.ndarray, directions: np.ndarray) -> np.ndarray | None:
    """The ambient intensity [S, K], if the wake reads it."""
    if not problem.wake.reads_turbulence:
        return None
    if isinstance(problem.wind, WeibullRose) and problem.wind.integration != "bins":
        speeds = np.array([_TYPICAL_SPEED])
    return required_turbulence(problem, problem.wake).at(speeds, directions)


def _for_rotors(wake: Wake, diameters: list[float], precise: bool) -> Wake:
    if len(wake.models) > 1:
        return wake.changed(members=tuple(_for_rotors(one, diameters, precise) for one, _ in wake.models))
    return wake.for_rotors(max(diameters) / min(diameters), precise) if isinstance(wake, BellShaped) else wake


def _thrust_factors(farm: Farm) -> np.ndarray:
    return np.asarray(outside_any_trace(lambda ct: _thrust_factor(farm.wake, ct), farm.inflow.ct, x64=True))


_thrust_factor = jax.jit(lambda wake, ct: wake.thrust_factor(ct) + 0 * ct)


def _simplified(problem: Problem) -> Problem:
    """The problem with free thrust, no blockage and one cheap wake. Of several wakes it keeps the first."""
    wake, rule = problem.wake.models[0]
    if isinstance(wake, HasSurrogate):
        known = problem.turbulence
        wake = wake.surrogate(0.1 if known is None else float(np.interp(_TYPICAL_SPEED, *known[:2])))
        rule = wake.superposition or SUPERPOSITIONS.default
    return replace(
        problem, wake=wake, superposition=rule or problem.superposition, local_thrust=False, blockage=None
    )


def _separated(farm: Farm, turbine: Turbine) -> Farm:
    """The farm with each type's deficit as a number of its own times one function of speed for all.

    One wake sum then serves every speed. A wake with no thrust factor is taken to be in proportion to Ct, as
    a Gaussian one nearly is, and to have the shape that it has at half of rated power.
    """
    deficit = _thrust_factors(farm) if farm.wake.separable else farm.inflow.ct  # [T, S]
    shape = deficit.mean(axis=0) / deficit.mean(axis=0).max()
    own = (deficit @ shape / (shape @ shape))[:, None]
    half = (read(turbine.power_kw, np.asarray(farm.speeds)) >= turbine.power_kw.peak / 2).argmax()
    inflow = jax.tree.map(lambda field: field[:, half, None], farm.inflow)._replace(ct=own)
    return replace(farm, inflow=inflow, thrust_factor=own if farm.wake.separable else None, gain=shape)


def in_climate_speeds(problem: Problem) -> tuple[Turbine, ...]:
    """The types with their curves against the climate's speed, which shear sets apart from their own."""
    return tuple(t if t.speed_up == 1 else t.stretched(1 / t.speed_up) for t in problem.turbines)


def _fixed_turbines(problem: Problem) -> Turbines | None:
    if problem.fixed is None:
        return None
    types = None if len(problem.turbines) == 1 else problem.fixed.types.astype(np.int32)
    fields = *(problem.fixed.points - problem.origin).T, None, types
    return Turbines(*jax.tree.map(lambda field: field[:, None, None, None], fields))


def is_mirrored(east: np.ndarray, north: np.ndarray) -> bool:
    if len(east) % 2:
        return False
    return bool(np.abs(np.reshape([east, north], (2, 2, -1)).sum(axis=1)).max() < 1e-12)


def _at_most_one(ct: Curve | float) -> Curve | float:
    if not isinstance(ct, Curve):
        return min(ct, 1.0)
    # The limit applies after interpolation, so the table gains a point wherever it passes 1.
    passes = np.flatnonzero((ct.values[:-1] - 1) * (ct.values[1:] - 1) < 0)
    at = ct.speeds[passes] + np.diff(ct.speeds)[passes] * (1 - ct.values[passes]) / np.diff(ct.values)[passes]
    values = np.minimum(np.insert(ct.values, passes + 1, 1.0), 1)
    return Curve(np.insert(ct.speeds, passes + 1, at), values, min(ct.outside, 1.0))
