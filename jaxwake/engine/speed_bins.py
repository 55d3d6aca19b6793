"""The speeds that the energy integral runs over, and their probabilities."""

from typing import Any

import numpy as np

from jaxwake.core.problem import Problem
from jaxwake.core.turbine import NO_CUT_OUT, Turbine, as_table, read
from jaxwake.core.wind import FrequencyTable, ResourceGrid, ResourcePoints, WeibullRose, weibull_bins
from jaxwake.engine.farm import ScaledWeibull
from jaxwake.engine.resource import Grid, PointWind


def binned(problem: Problem) -> tuple[np.ndarray, np.ndarray, Any]:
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
    return wind.directions_deg, speeds, weibull_bins(edges, wind.frequency, wind.scale, wind.shape).T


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
