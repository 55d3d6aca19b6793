"""The speeds that the energy integral runs over, and their probabilities."""

import numpy as np

from jaxwake.core.levels import among
from jaxwake.core.problem import Problem
from jaxwake.core.turbine import Turbine, read
from jaxwake.core.wind import FrequencyTable, ResourceGrid, ResourcePoints, WeibullRose, weibull_bins
from jaxwake.engine.farm import Climate
from jaxwake.engine.literature import scaled_weibull
from jaxwake.engine.resource import Grid, Layers, PointWind


def binned(problem: Problem) -> tuple[np.ndarray, np.ndarray, Climate]:
    """The sectors' directions [K], the speeds [S] and `Farm.climate`."""
    wind = problem.wind
    if isinstance(wind, FrequencyTable):
        kept = _can_give_power(wind.speeds, problem.turbines, wind.probability.any(axis=0))
        return wind.directions_deg, wind.speeds[kept], wind.probability.T[kept]
    if isinstance(wind, WeibullRose) and wind.integration != "bins":
        directions, climate = scaled_weibull(problem, wind)
        return directions, np.ones(1), climate  # it has no bins, and wakes are fractions of any speed
    step = wind.speed_step
    low = min(turbine.power_kw.span[0] for turbine in problem.turbines)
    high = max(turbine.power_kw.span[1] for turbine in problem.turbines)
    speeds = step * np.arange(np.ceil(low / step - 1e-9), max(high / step + 1e-9, np.ceil(low / step) + 0.5))
    first, last = np.flatnonzero(_can_give_power(speeds, problem.turbines))[[0, -1]]
    speeds = speeds[first : last + 1]
    edges = np.maximum(np.append(speeds - step / 2, speeds[-1] + step / 2), 0)
    if isinstance(wind, ResourceGrid):
        corner = np.array([wind.x[0], wind.y[0]])
        cell = np.array([wind.x[1], wind.y[1]]) - corner
        nodes = np.stack([wind.frequency, wind.scale, wind.shape], axis=2)
        return (
            wind.directions_deg,
            speeds,
            Grid(corner - problem.origin, cell, nodes, edges, _layers(problem, wind)),
        )
    if isinstance(wind, ResourcePoints):
        nodes = np.stack([wind.frequency, wind.scale, wind.shape], axis=1)
        return wind.directions_deg, speeds, PointWind(wind.points - problem.origin, nodes, edges)
    return wind.directions_deg, speeds, weibull_bins(edges, wind.frequency, wind.scale, wind.shape).T


def _layers(problem: Problem, wind: ResourceGrid) -> Layers | None:
    if (levels := wind.levels) is None or problem.turbines[0].hub_height_m is None:
        return None
    hubs_m = np.array([one.hub_height_m for one in problem.turbines], float)
    return Layers(levels.heights_m, levels.nodes, *among(levels.heights_m, hubs_m, levels.shear))


def _can_give_power(
    speeds: np.ndarray, turbines: tuple[Turbine, ...], occurring: np.ndarray | np.bool_ | bool = True
) -> np.ndarray:
    """Which free speeds can give power; all if none can. Beyond cut-out only a turbine in a wake runs."""
    running = np.any([read(turbine.power_kw, speeds) != 0 for turbine in turbines], axis=0)
    waking = np.any([read(turbine.ct, speeds) > 0 for turbine in turbines], axis=0)
    fast_enough = speeds > min(turbine.power_kw.span[0] for turbine in turbines)
    kept = occurring & (running | waking & fast_enough)
    return kept if kept.any() else ~kept
