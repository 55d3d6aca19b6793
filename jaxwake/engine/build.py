"""From a `Problem` to a `Farm`, on the host and in float64."""

from dataclasses import replace
from typing import Any

import jax
import numpy as np

from jaxwake.core.problem import Problem
from jaxwake.core.turbine import NO_CUT_OUT, Curve, Turbine, as_table, read
from jaxwake.core.wind import (
    FrequencyTable,
    ResourceGrid,
    ResourcePoints,
    WeibullRose,
    downwind,
    sector_width_deg,
    sliced_directions,
)
from jaxwake.engine import power_table
from jaxwake.engine.curves import stack_curves
from jaxwake.engine.farm import Farm, FixedTurbines, Rose, ScaledWeibull
from jaxwake.engine.kernels.compass import compass_of
from jaxwake.engine.resource import Grid, PointWind
from jaxwake.engine.wakes import WakeRules

EDGE_MARGIN_M = 0.01
"""A search widens top-hat wakes by this, so a turbine parked on an edge is clear in float64 too."""


def exact_farm(problem: Problem) -> Farm:
    """The problem's own model, with nothing approximated."""
    turbines, wake, slices = _in_climate_speeds(problem), problem.wake, problem.slices
    directions, speeds, climate = _climate(replace(problem, turbines=turbines))
    east, north = downwind(
        sliced_directions(directions, slices) + (problem.frame.north_deg if problem.frame else 0)
    )
    constant_ct = not any(isinstance(turbine.ct, Curve) for turbine in turbines)
    local = wake.thrust == "local" and not constant_ct
    cts = [_at_most_one(turbine.ct) for turbine in turbines]
    source_ct, gain = np.array([read(ct, speeds) for ct in cts]), np.ones(len(speeds))
    if constant_ct:
        source_ct = source_ct[:, :1]
    elif not local and wake.model == "jensen" and len(turbines) == 1:
        # Thrust only scales a Jensen wake, so one sum at full strength serves every speed.
        source_ct, gain = np.ones((1, 1)), 1 - np.sqrt(1 - source_ct[0])
    step_deg = sector_width_deg(directions) / slices
    rose = Rose(east, north, np.full(len(east), 1 / slices), np.arange(len(east), dtype=np.int32) // slices)
    # Windows need wakes that go downwind only, and add up whatever else there is.
    additive = not local and wake.rotor in ("overlap", "centre") and wake.superposition != "max"
    linked = isinstance(climate, ScaledWeibull) and climate.own_edge is not None
    return Farm(
        rules=WakeRules(
            decay=np.float64(wake.decay),
            sector_width=np.radians(step_deg),
            edge_margin=np.float64(0),
            softness=None,
            model=wake.model,
            rotor=wake.rotor,
            superposition=wake.superposition,
        ),
        rose=rose,
        compass=compass_of(rose, step_deg) if additive and not linked else None,
        speeds=speeds,
        climate=climate,
        curves=stack_curves([turbine.power_kw for turbine in turbines], cts),
        radius=np.array([turbine.diameter_m / 2 for turbine in turbines]),
        wake_radius=np.array([turbine.wake_radius_m for turbine in turbines]),
        hub_height=np.array([turbine.hub_height_m or 0.0 for turbine in turbines]),
        speed_up=np.array([turbine.speed_up for turbine in turbines]),
        fixed=_fixed_turbines(problem),
        turbine_types=None if problem.types is None else np.array(problem.types, np.int32),
        source_ct=source_ct,
        gain=gain,
        power_table=None,
        gwh_per_kw=np.float64(problem.hours / 1e6),
        sectors=len(directions),
        local_thrust=local,
        mirrored=not local and problem.types is None and _is_mirrored(east, north),
    )


def fast_farm(problem: Problem) -> Farm:
    """The problem's own model for float32: with a fitted response, where one is accurate enough."""
    farm = exact_farm(problem)
    return replace(farm, power_table=power_table.accurate(_in_climate_speeds(problem), farm))


def search_farm(problem: Problem, faithful: bool = False, waked_sources: bool = True) -> Farm:
    """The model that a search climbs: free thrust, a fitted response and a margin on wakes.

    A `faithful` one keeps the problem's own thrust and the accuracy of float32. Otherwise, with
    `waked_sources`, the response makes up for most of what free thrust leaves out.
    """
    farm = exact_farm(problem if faithful else replace(problem, wake=replace(problem.wake, thrust="free")))
    if not faithful and farm.wake_speeds > 1 and farm.source_ct.max() > 0:
        farm = _separated(farm)
    rules = replace(farm.rules, edge_margin=np.float64(EDGE_MARGIN_M))
    turbines = _in_climate_speeds(problem)
    if faithful:
        return replace(farm, rules=rules, power_table=power_table.accurate(turbines, farm))
    waked_sources &= problem.wake.thrust == "local"
    return replace(farm, rules=rules, power_table=power_table.rough(turbines, farm, waked_sources))


def _separated(farm: Farm) -> Farm:
    """The farm with each type's deficit as a number of its own times one function of speed for all.

    One wake sum then serves every speed. A Gaussian deficit is nearly in proportion to Ct.
    """
    jensen = farm.rules.model == "jensen"
    deficit = 1 - np.sqrt(1 - farm.source_ct) if jensen else farm.source_ct  # [T, S]
    shape = deficit.mean(axis=0) / deficit.mean(axis=0).max()
    own = (deficit @ shape / (shape @ shape))[:, None]
    return replace(farm, source_ct=1 - (1 - np.minimum(own, 1)) ** 2 if jensen else own, gain=shape)


def _in_climate_speeds(problem: Problem) -> tuple[Turbine, ...]:
    """The types with their curves against the climate's speed, which shear sets apart from their own."""
    return tuple(t if t.speed_up == 1 else t.stretched(1 / t.speed_up) for t in problem.turbines)


def _fixed_turbines(problem: Problem) -> FixedTurbines | None:
    if problem.fixed is None:
        return None
    x, y = (problem.fixed.points - problem.origin).T
    return FixedTurbines(x, y, None if len(problem.turbines) == 1 else problem.fixed.types.astype(np.int32))


def astype(tree: Any, dtype: Any) -> Any:
    """The same pytree with its floats, still NumPy arrays, in the given type."""

    def narrow(leaf: Any) -> np.ndarray:
        array = np.asarray(leaf)
        return array.astype(dtype) if array.dtype.kind == "f" else array

    return jax.tree.map(narrow, tree)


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


def _climate(problem: Problem) -> tuple[np.ndarray, np.ndarray, Any]:
    """The sectors' directions [K], the speeds [S] and `Farm.climate`."""
    wind = problem.wind
    if isinstance(wind, FrequencyTable):
        kept = _that_count(wind.speeds, problem.turbines, wind.probability.any(axis=0))
        return wind.directions_deg, wind.speeds[kept], wind.probability.T[kept]
    if isinstance(wind, WeibullRose) and wind.integration != "bins":
        return _scaled_weibull(problem, wind)
    step = wind.speed_step
    low = min(turbine.power_kw.span[0] for turbine in problem.turbines)
    high = max(turbine.power_kw.span[1] for turbine in problem.turbines)
    speeds = step * np.arange(np.ceil(low / step - 1e-9), max(high / step + 1e-9, np.ceil(low / step) + 0.5))
    first, last = np.flatnonzero(_that_count(speeds, problem.turbines))[[0, -1]]
    speeds = speeds[first : last + 1]
    edges = np.maximum(np.append(speeds - step / 2, speeds[-1] + step / 2), 0)
    if isinstance(wind, ResourceGrid):
        corner = np.array([wind.x[0], wind.y[0]])
        cell = np.array([wind.x[1], wind.y[1]]) - corner
        nodes = np.stack([wind.frequency, wind.scale, wind.shape], axis=2)
        return wind.directions_deg, speeds, Grid(corner - problem.origin, cell, nodes, edges)
    if isinstance(wind, ResourcePoints):
        nodes = np.stack([wind.frequency, wind.scale, wind.shape], axis=1)
        return wind.directions_deg, speeds, PointWind(wind.points - problem.origin, nodes, edges)
    above = np.exp(-((edges[:, None] / wind.scale) ** wind.shape))
    return wind.directions_deg, speeds, -np.diff(above, axis=0) * wind.frequency


def _that_count(speeds: np.ndarray, turbines: tuple[Turbine, ...], occurring: Any = True) -> np.ndarray:
    """Which free speeds can give power; all if none can. Beyond cut-out only a turbine in a wake runs."""
    running = np.any([read(turbine.power_kw, speeds) != 0 for turbine in turbines], axis=0)
    waking = np.any([read(turbine.ct, speeds) > 0 for turbine in turbines], axis=0)
    fast_enough = speeds > min(turbine.power_kw.span[0] for turbine in turbines)
    kept = occurring & (running | waking & fast_enough)
    return kept if kept.any() else ~kept


def _scaled_weibull(problem: Problem, wind: WeibullRose) -> tuple[np.ndarray, np.ndarray, ScaledWeibull]:
    tables = [as_table(turbine.power_kw) for turbine in problem.turbines]
    first, last = min(table.span[0] for table in tables), max(table.span[1] for table in tables)
    # Bins run up to the speed from which every curve is flat; the rest is one bin.
    flat = max(t.speeds[np.flatnonzero(np.diff(t.values, prepend=np.nan))[-1]] for t in tables)
    ends = [flat, last, *(table.span[1] for table in tables)]
    edges = np.unique(np.append(np.arange(first, flat - 1e-9, wind.speed_step), ends))
    power = np.array([read(turbine.power_kw, (edges[:-1] + edges[1:]) / 2) for turbine in problem.turbines])
    rise = np.diff(power, prepend=0, append=0, axis=1)
    if last >= NO_CUT_OUT:
        edges, rise = edges[:-1], rise[:, :-1]
    directions, scale, own_edge = wind.directions_deg, wind.scale, None
    if wind.integration == "scaled-edges":
        scale = (wind.scale + np.roll(wind.scale, -1)) / 2
        if problem.slices == 1:
            own_edge = wind.scale / (2 * scale)
        else:  # refined, the sectors between the edges are ordinary ones
            directions = directions + ((np.roll(directions, -1) - directions + 180) % 360 - 180) / 2
    return directions, np.ones(1), ScaledWeibull(wind.frequency, scale, wind.shape, edges, rise, own_edge)
