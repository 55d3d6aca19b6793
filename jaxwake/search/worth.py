"""What a search knows of prices, curtailment and the export limit, at no cost to its kernels.

One layout that is spread over the site is run through the year exactly. That tells what one more kW is worth
in each state of the wind: the sum of its prices, less what rules take, and nothing where the limit binds.
The search's rose is weighted by that, so the search gains from a move what the farm would.

Which states are clipped also changes with the count and the types. So `Sold` clips the farm's sum anew in
each state, from the number of turbines of each type and the wakes of that one layout.
"""

from dataclasses import replace
from typing import NamedTuple, Self
from weakref import WeakKeyDictionary

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxwake.assessment.duration import spread_layout
from jaxwake.assessment.flows import unwaked_kw
from jaxwake.assessment.operation import Operated, operated
from jaxwake.core.arrays import Values
from jaxwake.core.costs import net_part
from jaxwake.core.objective import CostByCount, Objective, ReadsTypes
from jaxwake.core.problem import Problem
from jaxwake.core.series import nearest_direction
from jaxwake.core.wind import FrequencyTable, WeibullRose
from jaxwake.engine.build import in_climate_speeds
from jaxwake.engine.speed_bins import binned
from jaxwake.runtime.activity import doing
from jaxwake.search.choosing import with_every_option
from jaxwake.search.merit import reads_energy

_STATES = 64  # of the farm's output, between none and its most
_COUNTS = 32  # that are tried for that layout
_SCATTER = 0.3  # of the spread layout's pitch, which breaks up its rows
_LEAST_WORTH = 1e-3  # of any state, so that the rose keeps its speeds and a clipped farm still avoids wakes
_AS_SOLD: "WeakKeyDictionary[Problem, Problem]" = WeakKeyDictionary()


class Sold(Objective):
    """An objective of the energy that is sold, from the energy in the search's rose. T counts types."""

    inner: Objective
    types: Values  # [N], or [1] if all are alike
    scale: float  # what a GWh in the search's rose adds to that which is sold
    typical_gwh: np.ndarray  # [T]: that which a turbine of the spread layout has in that rose
    state_kw: np.ndarray  # [T, states]: and what it delivers in each state
    state_gwh: np.ndarray  # [states]: what a kW is worth there
    limit_kw: float

    def for_types(self, types: Values) -> Self:
        inner = self.inner.for_types(types) if isinstance(self.inner, ReadsTypes) else self.inner
        return self.changed(inner=inner, types=types)

    def __call__(self, xy: Array, mask: Array, turbine_gwh: Array) -> Array:
        of_type = self.types == jnp.arange(len(self.typical_gwh))[:, None]
        counts, gwh = (of_type & mask).sum(axis=1).astype(turbine_gwh.dtype), turbine_gwh.sum()
        farm_kw = (counts[:, None] * self.state_kw).sum(axis=0)
        typical = (self.state_gwh * jnp.minimum(farm_kw, self.limit_kw)).sum()
        sold = typical + self.scale * (gwh - (counts * self.typical_gwh).sum())
        return self.inner(xy, mask, turbine_gwh * (sold / jnp.maximum(gwh, 1e-20)))


class _Typical(NamedTuple):
    """The spread layout in each piece [P] of the year."""

    layout: np.ndarray
    year: Operated
    gross_kw: np.ndarray  # the farm's
    waked_kw: np.ndarray  # [T, P]: of one turbine of each type; 0 for the neighbours' types
    kept: np.ndarray  # the part that the rules leave
    limit_kw: float  # before the other losses

    def worth(self, objective: Objective, usual_price: float | None) -> np.ndarray:
        """Of a kW that is sold, as a part of the year at the usual price."""
        weight, price = self.year.pieces.weight, self.year.pieces.price
        if price is None:
            return weight
        known = ~np.isnan(price)
        own = price.clip(0) / usual_price if objective.earns and usual_price else price >= 0
        made = (weight * self.year.sold_kw + 1e-30)[known]
        return weight * np.where(known, own, np.average(own[known], weights=made))

    def at_the_margin(self, worth: np.ndarray) -> np.ndarray:
        """Of one more kW after wakes."""
        return worth * np.maximum(self.kept * (self.year.curtailed_kw < self.limit_kw), _LEAST_WORTH)


def as_sold(problem: Problem) -> Problem:
    """`with_every_option`, with a rose and an objective by which a search raises what the farm sells."""
    operation = problem.operation
    if (
        operation is None
        or not operation.takes_energy
        or not any(one.is_built_in for one in problem.objectives)
    ):
        return with_every_option(problem)
    if problem not in _AS_SOLD:
        with doing("weighing the wind by its worth"):
            _AS_SOLD[problem] = _as_sold(with_every_option(problem), _typical(problem))
    return _AS_SOLD[problem]


def _as_sold(problem: Problem, typical: _Typical) -> Problem:
    assert problem.operation is not None and problem.count is not None
    (fewest, most), year, table = problem.count, typical.year, _as_table(problem)
    if table is None or _needs_plain_energy(problem):
        return _with_sold(problem, typical, year.pieces.weight)
    worth = typical.worth(max(problem.objectives, key=lambda one: one.earns), problem.operation.usual_price)
    in_rose, is_alone = typical.at_the_margin(worth), problem.second_objective is None
    most_kw = most * max(problem.turbines[index].power_kw.peak for index in problem.own_types)
    if is_alone and fewest == most and not problem.choice and isinstance(problem.objective, CostByCount):
        # Layouts then rank by that rose alone, which is faster. It is scaled for the sake of the history.
        in_rose *= _ratio(
            (worth * np.minimum(year.curtailed_kw, typical.limit_kw)).sum(), in_rose * year.waked_kw
        )
    elif not is_alone or most_kw > typical.limit_kw:
        problem = _with_sold(problem, typical, in_rose)
    return replace(problem, wind=_weighted(table, year, in_rose))


def _needs_plain_energy(problem: Problem) -> bool:
    """Whether a floor, or one of the user's functions, reads the energy after wakes."""
    assert problem.count is not None
    if problem.min_capacity_factor or not all(one.is_built_in for one in problem.objectives):
        return True
    return any(reads_energy(rule, problem.count[1]) for rule in problem.constraints)


def _with_sold(problem: Problem, typical: _Typical, in_rose: np.ndarray) -> Problem:
    first, *second = (
        _sold(one, problem, typical, in_rose) if one.is_built_in else one for one in problem.objectives
    )
    return replace(problem, objective=first, second_objective=second[0] if second else None)


def _ratio(total: float, parts: np.ndarray) -> float:
    return float(total / parts.sum()) if total and parts.any() else 1.0


def _typical(problem: Problem) -> _Typical:
    """With the count that looks best, if that decides which states are clipped."""
    assert problem.count is not None
    fewest, most = problem.count
    typical = _of_count(problem, most)
    if (
        fewest == most
        or not problem.objective.is_built_in
        or typical.year.curtailed_kw.max() <= typical.limit_kw
    ):
        return typical
    best = _best_count(with_every_option(problem), typical)
    return typical if best == most else _of_count(problem, best)


def _best_count(problem: Problem, fullest: _Typical) -> int:
    """For parts of the fullest layout, whose wake losses are taken to be in proportion to their count."""
    assert problem.count is not None and problem.operation is not None
    (fewest, most), year, objective = problem.count, fullest.year, problem.objective
    worth = fullest.worth(objective, problem.operation.usual_price) * problem.hours / 1e6
    turn = np.random.default_rng(0).permutation(most)

    def value(count: int) -> float:
        kw = (
            fullest.kept
            * (fullest.gross_kw - (fullest.gross_kw - year.waked_kw) * count / most)
            * count
            / most
        )
        gwh, mask = (worth * np.minimum(kw, fullest.limit_kw)).sum(), turn < count
        return float(objective.exact(fullest.layout - problem.origin, mask, mask * gwh / count))

    counts = np.unique(np.linspace(fewest, most, _COUNTS).round().astype(int)).tolist()
    with jax.enable_x64(True):
        return (max if objective.maximize else min)(counts, key=value)


def _of_count(problem: Problem, count: int) -> _Typical:
    assert problem.operation is not None and problem.ground is not None
    limit_kw = 1000 * (problem.operation.export_limit_mw or 1e12) / net_part(problem.losses)
    options = problem.choice or problem.own_types
    pitch_m = (problem.ground.area.area / count) ** 0.5
    layout = (
        spread_layout(problem, count)
        + np.random.default_rng(0).uniform(-1, 1, (count, 2)) * _SCATTER * pitch_m
    )
    problem = problem.with_types(np.resize(options, count)) if problem.choice else problem
    year, types = operated(problem, layout, ()), problem.type_indices(count)
    alone_kw = np.zeros((len(problem.turbines), len(year.waked_kw)))
    for index, kw in unwaked_kw(problem, year.flows.speed, np.array(options)).items():
        alone_kw[index] = kw[year.pieces.flow]
    gross_kw = (np.bincount(types, minlength=len(alone_kw))[:, None] * alone_kw).sum(axis=0)
    # Beyond cut-out, turbines in wakes may run while one alone would not.
    efficiency = np.divide(year.waked_kw, gross_kw, np.zeros(len(gross_kw)), where=gross_kw > 0)
    waked_kw = np.where(gross_kw > 0, alone_kw * efficiency, year.waked_kw / count)
    kept = np.divide(year.curtailed_kw, year.waked_kw, np.ones(len(gross_kw)), where=year.waked_kw > 0)
    return _Typical(layout, year, gross_kw, waked_kw, kept, limit_kw)


def _sold(objective: Objective, problem: Problem, typical: _Typical, in_rose: np.ndarray) -> Sold:
    """For a search whose rose has these weights [P]."""
    assert problem.operation is not None
    worth, year = typical.worth(objective, problem.operation.usual_price), typical.year
    farm_kw, per_kw = year.curtailed_kw.clip(0), problem.hours / 1e6
    state = np.minimum(_STATES * farm_kw / max(farm_kw.max(), 1e-9), _STATES - 1).astype(int)
    of_state = np.bincount(state, worth, _STATES)
    state_kw = [np.bincount(state, worth * typical.kept * kw, _STATES) for kw in typical.waked_kw]
    return object.__new__(Sold).changed(
        name=objective.name,
        maximize=objective.maximize,
        unit=objective.unit,
        inner=objective,
        types=np.array(problem.own_types),
        scale=_ratio((typical.at_the_margin(worth) * year.waked_kw).sum(), in_rose * year.waked_kw),
        typical_gwh=(typical.waked_kw * in_rose).sum(axis=1) * per_kw,
        state_kw=np.array(state_kw) / np.maximum(of_state, 1e-300),
        state_gwh=of_state * per_kw,
        limit_kw=typical.limit_kw,
    )


def _as_table(problem: Problem) -> FrequencyTable | None:
    """None for a wind whose states cannot be weighted: a resource map, or an old paper's own integral."""
    if isinstance(wind := problem.wind, WeibullRose) and wind.integration == "bins":
        directions, speeds, probability = binned(replace(problem, turbines=in_climate_speeds(problem)))
        return FrequencyTable(directions, speeds, np.asarray(probability).T)
    return wind if isinstance(wind, FrequencyTable) else None


def _weighted(table: FrequencyTable, year: Operated, weight: np.ndarray) -> FrequencyTable:
    """The table with each cell times the mean worth of the pieces that are nearest to it."""
    order, flows = np.argsort(table.speeds), year.flows
    column = order[np.searchsorted((table.speeds[order][1:] + table.speeds[order][:-1]) / 2, flows.speed)]
    cell = (nearest_direction(flows.direction_deg, table.directions_deg) * len(order) + column)[
        year.pieces.flow
    ]
    new, old = (np.bincount(cell, one, table.probability.size) for one in (weight, year.pieces.weight))
    factor = np.divide(new, old, np.full(len(old), new.sum() / old.sum()), where=old > 0)
    factor = np.maximum(factor, _LEAST_WORTH * factor.mean()).reshape(table.probability.shape)
    return FrequencyTable(table.directions_deg, table.speeds, table.probability * factor)
