"""How long the exact reports of a problem take on this machine. What is slow is timed on a sample."""

import time
from functools import partial
from typing import NamedTuple

import numpy as np

from jaxwake.assessment import operation, power
from jaxwake.assessment.variants import on_fine_rose, under_other_wakes, without_blockage
from jaxwake.core.problem import Problem
from jaxwake.core.rule import TakesTime
from jaxwake.core.site import points_inside
from jaxwake.engine.farm import Rose
from jaxwake.engine.kernels import choose, cost
from jaxwake.engine.wake_graph import problems as graphs
from jaxwake.runtime.devices import workers

_FLOAT64_NS = 5  # of a dense kernel in float64, for each nanosecond of `cost.pair_ns`
_WORTH_TIMING = 2.0  # seconds
_SLOW_RULES = 0.6  # seconds for the rules' figures of one layout, from which fewer finalists are scored
_SAMPLED_DIRECTIONS = 8
_FOR_CABLE_LOSS = 2  # passes over the wind
# The parts of the neighbours that a graph works out anew: for our energy, in another wind, and for theirs.
_FOR_OURS, _IN_ANOTHER_WIND, _FOR_THEIRS = 0.15, 0.25, 0.45


class Durations(NamedTuple):
    """In seconds, without compiling."""

    layout: float  # to score one
    neighbours: float  # to resolve them, once for all layouts
    result: float  # for what only the result gets: its energy on a fine rose, and the figures of `assessed`
    timed: bool  # or else only estimated


class _Scoring(NamedTuple):
    """To score a layout and its neighbours as one farm."""

    seconds: float
    own_part: float  # of that, the layout's; 1 if the neighbours are worked out with every layout
    timed: bool

    def with_neighbours(self, part: float) -> float:
        return self.seconds * min(self.own_part + part, 1)


def durations(problem: Problem, count: int, assessed: bool) -> Durations:
    layout = spread_layout(problem, count)
    own, fine = _scoring(problem, layout), on_fine_rose(problem)
    one = own.with_neighbours(_FOR_OURS) * (1 + _FOR_CABLE_LOSS * (problem.reads_cables and _loses(problem)))
    slow_rules = (rule for rule in problem.rules if isinstance(rule, TakesTime))
    for_rules = sum(rule.report_seconds(layout - problem.origin) for rule in slow_rules)
    result = 0.0 if fine is None else _scoring(fine, layout).with_neighbours(_IN_ANOTHER_WIND)
    if assessed:
        result += _assessment_seconds(problem, layout, own)
    flows, timed = operation.seconds_for(problem, layout)
    if assessed:  # in two other winds, and with its baseline under other wakes
        result += flows * (3 * (problem.uncertainty is not None) + 2 * len(under_other_wakes(problem)))
    timed = timed or own.timed or for_rules > _SLOW_RULES
    return Durations(one + flows + for_rules, own.seconds * (problem.fixed is not None), result, timed)


def _assessment_seconds(problem: Problem, layout: np.ndarray, own: _Scoring) -> float:
    wakes = own if problem.blockage is None else _scoring(without_blockage(problem), layout)
    others = [_scoring(other, layout) for other in under_other_wakes(problem).values()]
    seconds = 2 * sum(other.with_neighbours(_IN_ANOTHER_WIND) for other in others)  # the baseline too
    if problem.blockage is not None:
        seconds += wakes.with_neighbours(_IN_ANOTHER_WIND)
    if _loses(problem) and not problem.reads_cables:
        seconds += _FOR_CABLE_LOSS * own.with_neighbours(_IN_ANOTHER_WIND)
    if problem.uncertainty is not None:
        seconds += 2 * own.with_neighbours(_IN_ANOTHER_WIND)
    if problem.turbulence is not None:
        seconds += own.with_neighbours(_IN_ANOTHER_WIND) / 2
    if problem.fixed is not None:
        farms = len(problem.fixed.farm_names)
        seconds += own.with_neighbours(_FOR_THEIRS) + own.with_neighbours(0) / 2
        seconds += farms * (farms > 1) * wakes.with_neighbours(_FOR_OURS)
    return seconds


def _loses(problem: Problem) -> bool:
    return problem.collection is not None and bool(problem.collection.ohm_per_km)


def spread_layout(problem: Problem, count: int) -> np.ndarray:
    """So many points of a square grid over the site, whatever the spacing."""
    assert problem.ground is not None
    area = problem.ground.area
    (west, south, east, north), pitch = area.bounds, (area.area / count) ** 0.5
    pitch = max(pitch, (area.envelope.area / (100 * count)) ** 0.5)
    points = np.mgrid[west + pitch / 2 : east : pitch, south + pitch / 2 : north : pitch].reshape(2, -1).T
    inside = points[points_inside(area, *points.T)]
    return np.resize([*inside, area.point_on_surface().coords[0]], (count, 2))


def _scoring(problem: Problem, layout: np.ndarray) -> _Scoring:
    farm, count = power.exact(problem), len(layout)
    everyone = count + farm.fixed_count
    if power.on_graph(problem, count):
        own_part = count / everyone if problem.blockage is None else 1
        return _Scoring(graphs.seconds_for_all(problem, layout), own_part, True)
    turbines = everyone if farm.plan.upwind_first else count
    seconds = 1e-9 * _FLOAT64_NS * cost.pair_ns(farm, count) * turbines * everyone
    directions = len(farm.rose.east)
    if seconds < _WORTH_TIMING or choose.needs_whole_rose(farm) or directions < 4 * _SAMPLED_DIRECTIONS:
        return _Scoring(seconds, 1, False)
    few = farm.with_rose(Rose(*(np.asarray(field)[:_SAMPLED_DIRECTIONS] for field in farm.rose)))
    sample = partial(power.dense_power, problem, layout, few)
    sample()  # compiles
    began = time.monotonic()
    sample()
    return _Scoring((time.monotonic() - began) * directions / _SAMPLED_DIRECTIONS / workers(), 1, True)
