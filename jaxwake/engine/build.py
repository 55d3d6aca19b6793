"""From a `Problem` to a `Farm`, on the host and in float64."""

from dataclasses import replace
from typing import Any

import jax
import numpy as np

from jaxwake.core.errors import InputError
from jaxwake.core.problem import Problem, required_turbulence
from jaxwake.core.registry import SUPERPOSITIONS
from jaxwake.core.turbine import Curve, Turbine, read
from jaxwake.core.wake import Inflow, Wake
from jaxwake.core.wind import downwind, sector_width_deg, sliced_directions
from jaxwake.engine import power_table
from jaxwake.engine.curves import stack_curves
from jaxwake.engine.farm import Farm, FixedTurbines, Rose, ScaledWeibull
from jaxwake.engine.kernels.compass import compass_of
from jaxwake.engine.speed_bins import binned
from jaxwake.runtime.devices import outside_any_trace

_TYPICAL_SPEED = 10  # m/s, where one turbulence stands for all speeds
EDGE_MARGIN_M = 0.01
"""A search widens top-hat wakes by this, so a turbine parked on an edge is clear in float64 too."""


def exact_farm(problem: Problem, general: bool = False, plain: bool = False, precise: bool = True) -> Farm:
    """The problem's own model, with nothing approximated. The wake of a `general` one may be being traced.

    A `plain` one is for the kernels of free thrust, which know one turbulence for all directions. Unless
    it is `precise`, a series has only the terms that float32 needs.
    """
    turbines, wake, slices = _in_climate_speeds(problem), problem.wake, problem.slices
    directions, speeds, climate = binned(replace(problem, turbines=turbines))
    north_deg = problem.frame.north_deg if problem.frame else 0
    east, north = downwind(sliced_directions(directions, slices) + north_deg)
    if wake.reads_speed and isinstance(climate, ScaledWeibull):
        raise InputError(
            f"the wake '{wake.name}' reads the wind speed, which this wind's scaled Weibull integral does "
            "not have. Give another --wind."
        )
    by_speed = wake.reads_speed or any(isinstance(turbine.ct, Curve) for turbine in turbines)
    turbulence = None
    if wake.reads_turbulence:
        turbulence = required_turbulence(problem, wake).at(
            _TYPICAL_SPEED * speeds if isinstance(climate, ScaledWeibull) else speeds, directions
        )
    members = [one for one, _ in wake.models]
    coupled = not plain and (
        turbulence is not None or problem.blockage is not None or len(members) > 1 or wake.offers("widest")
    )
    local = coupled or (problem.local_thrust and (by_speed or wake.local_scaling))
    by_speed, cts = by_speed or local, [_at_most_one(turbine.ct) for turbine in turbines]
    ratio = max(t.diameter_m for t in turbines) / min(t.diameter_m for t in turbines)
    wake = (
        wake.changed(members=tuple(one.for_rotors(ratio, precise) for one in members))
        if len(members) > 1
        else wake.for_rotors(ratio, precise)
    )
    speed_up = np.array([turbine.speed_up for turbine in turbines])
    own = speeds[: None if by_speed else 1]
    usual = None if turbulence is None else np.outer(np.ones(len(cts)), turbulence.mean(axis=1)[: len(own)])
    step_deg = sector_width_deg(directions) / slices
    rose = Rose(east, north, np.full(len(east), 1 / slices), np.arange(len(east), dtype=np.int32) // slices)
    farm = Farm(
        wake=wake,
        sector_width=np.radians(step_deg),
        edge_margin=np.float64(0),
        softness=None,
        rose=rose,
        compass=compass_of(rose, step_deg) if not local else None,
        speeds=speeds,
        climate=climate,
        curves=stack_curves([turbine.power_kw for turbine in turbines], cts),
        radius=np.array([turbine.diameter_m / 2 for turbine in turbines]),
        wake_radius=np.array([turbine.wake_radius_m for turbine in turbines]),
        hub_height=np.array([turbine.hub_height_m or 0.0 for turbine in turbines]),
        speed_up=speed_up,
        fixed=_fixed_turbines(problem),
        turbine_types=None if problem.types is None else np.array(problem.types, np.int32),
        inflow=Inflow._make(
            [np.array([read(ct, own) for ct in cts]), *[np.outer(speed_up, own)] * 2, usual, usual]
        ),
        thrust_factor=None,
        gain=np.ones(len(speeds)),
        power_table=None,
        gwh_per_kw=np.float64(problem.hours / 1e6),
        turbulence=turbulence,
        blockage=problem.blockage,
        cut_out=np.array([turbine.power_kw.span[1] for turbine in turbines], float),
        coupled=coupled,
        free_inflow=coupled and not problem.local_thrust,
        superposition=SUPERPOSITIONS.load(problem.superposition),
        sectors=len(directions),
        local_thrust=local,
        mirrored=not local and problem.types is None and _is_mirrored(east, north),
        differentiated=general,
        general=general,
    )
    if by_speed and not local and not general and wake.separable and len(turbines) == 1:
        # Thrust only scales the wake, so one sum with a thrust factor of 1 serves every speed.
        inflow = jax.tree.map(lambda field: field[:, :1], farm.inflow)
        return replace(farm, inflow=inflow, thrust_factor=np.ones((1, 1)), gain=_thrust_factors(farm)[0])
    return farm


def _thrust_factors(farm: Farm) -> np.ndarray:
    return np.asarray(outside_any_trace(lambda ct: _thrust_factor(farm.wake, ct), farm.inflow.ct, x64=True))


@jax.jit
def _thrust_factor(wake: Wake, ct: Any) -> Any:
    return wake.thrust_factor(ct) + 0 * ct


def fast_farm(problem: Problem) -> Farm:
    """The problem's own model for float32: with a power table, where one is accurate enough."""
    farm = exact_farm(problem, precise=False)
    return replace(farm, power_table=power_table.accurate(_in_climate_speeds(problem), farm))


def search_farm(problem: Problem, faithful: bool = False) -> Farm:
    """The model that a search climbs: free thrust, a power table and a margin on wakes.

    A `faithful` one keeps the problem's own thrust and the accuracy of float32. Otherwise the power table
    makes up for most of what free thrust leaves out.
    """
    farm = exact_farm(problem, precise=False) if faithful else exact_farm(_cheapened(problem), plain=True)
    farm, turbines = replace(farm, edge_margin=np.float64(EDGE_MARGIN_M)), _in_climate_speeds(problem)
    if faithful:
        return replace(farm, power_table=power_table.accurate(turbines, farm))
    if farm.wake_speeds > 1 and farm.inflow.ct.max() > 0:
        farm = _separated(farm, turbines[0])
    return replace(farm, power_table=power_table.rough(turbines, farm, waked_sources=problem.local_thrust))


def surrogate_farm(problem: Problem) -> Farm:
    return search_farm(problem)


def full_farm(problem: Problem) -> Farm:
    return search_farm(problem, True)


def surrogate_changes_model(problem: Problem) -> bool:
    return is_searched_roughly(problem)


def _cheapened(problem: Problem) -> Problem:
    """With free thrust, no blockage and one wake: of several, the first."""
    wake, rule = problem.wake.models[0]
    if wake.offers("for_search"):
        known = problem.turbulence
        wake = wake.for_search(0.1 if known is None else float(np.interp(_TYPICAL_SPEED, *known[:2])))
        rule = wake.superposition or SUPERPOSITIONS.default
    return replace(
        problem, wake=wake, superposition=rule or problem.superposition, local_thrust=False, blockage=None
    )


def is_searched_roughly(problem: Problem) -> bool:
    """Whether `search_farm` would stand in for its model with another, and not just with free thrust."""
    wake = problem.wake
    return (
        problem.blockage is not None
        or len(wake.models) > 1
        or wake.local_scaling
        or wake.offers("for_search")
    )


def _separated(farm: Farm, turbine: Turbine) -> Farm:
    """The farm with each type's deficit as a number of its own times one function of speed for all.

    One wake sum then serves every speed. A wake with no thrust factor is taken to be in proportion to Ct, as
    a Gaussian one nearly is, and to have the shape that it has at half of rated power.
    """
    deficit = _thrust_factors(farm) if farm.wake.separable else farm.inflow.ct  # [T, S]
    shape = deficit.mean(axis=0) / deficit.mean(axis=0).max()
    own = (deficit @ shape / (shape @ shape))[:, None]
    half = (read(turbine.power_kw, farm.speeds) >= turbine.power_kw.peak / 2).argmax()
    inflow = jax.tree.map(lambda field: field[:, half, None], farm.inflow)._replace(ct=own)
    return replace(farm, inflow=inflow, thrust_factor=own if farm.wake.separable else None, gain=shape)


def _in_climate_speeds(problem: Problem) -> tuple[Turbine, ...]:
    """The types with their curves against the climate's speed, which shear sets apart from their own."""
    return tuple(t if t.speed_up == 1 else t.stretched(1 / t.speed_up) for t in problem.turbines)


def _fixed_turbines(problem: Problem) -> FixedTurbines | None:
    if problem.fixed is None:
        return None
    x, y = (problem.fixed.points - problem.origin).T
    return FixedTurbines(x, y, None if len(problem.turbines) == 1 else problem.fixed.types.astype(np.int32))


def _is_mirrored(east: np.ndarray, north: np.ndarray) -> bool:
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
