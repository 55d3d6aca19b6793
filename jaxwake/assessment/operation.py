"""What a farm delivers and earns under its rules, its prices and its export limit.

In each piece of the year the rules apply in their order, with the wakes worked out anew. The farm then stops
if the price is negative, the other losses are taken off, and what is left is clipped at the limit.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar
from weakref import WeakKeyDictionary

import numpy as np

from jaxwake.assessment.flows import Flows, at_full_power, flows_of, in_plans, seconds_at_full_power
from jaxwake.assessment.pieces import Pieces, in_turn, period_of, pieces_of, timed_steps
from jaxwake.core import clock
from jaxwake.core.costs import net_part
from jaxwake.core.operation import EXPORT_LIMIT, NEGATIVE_PRICES, Operation, Prices
from jaxwake.core.problem import Problem
from jaxwake.core.report import Curtailed, OperationSettings, Report
from jaxwake.core.schedule import FULL, Schedule
from jaxwake.engine.flow_steps import in_cases

T = TypeVar("T")
_Report = TypeVar("_Report", bound=Report)


class Row(NamedTuple):
    name: str
    time: float  # the part of the year in which it applies
    left: float  # the part of the energy after wakes that is left after it


class Operated(NamedTuple):
    flows: Flows
    pieces: Pieces
    plans: np.ndarray  # [G, N]
    plan_of: np.ndarray  # [P], under all rules
    waked_kw: np.ndarray  # [P], the farm's at full power
    curtailed_kw: np.ndarray  # under all rules
    sold_kw: np.ndarray
    turbine_lost_kw: np.ndarray  # [N], the mean that the rules take; negative if they free it of a wake
    rows: list[Row]
    net: float  # the part of the energy after wakes that is sold
    capture_price: float | None


def schedules_of(problem: Problem, layout: np.ndarray) -> list[Schedule]:
    return [one for rule in problem.curtailing for one in rule.schedules(problem, layout, period_of(problem))]


class _UnderRules(NamedTuple):
    flows: Flows
    pieces: Pieces
    plans: np.ndarray
    plan_of: np.ndarray
    farm_kw: np.ndarray  # [layers + 1, P]: at full power, and after each rule
    turbine_lost_kw: np.ndarray


_LAST: "WeakKeyDictionary[Problem, tuple[bytes, _UnderRules]]" = WeakKeyDictionary()


def _under_rules(problem: Problem, layout: np.ndarray, schedules: Sequence[Schedule] | None) -> _UnderRules:
    """The last layout's is kept, since its report, its cables and its files each ask."""
    if schedules is None:
        if (last := _LAST.get(problem)) is None or last[0] != layout.tobytes():
            last = layout.tobytes(), _under_rules(problem, layout, schedules_of(problem, layout))
            _LAST[problem] = last
        return last[1]
    flows = flows_of(problem, layout)
    pieces = pieces_of(problem, len(layout), flows, schedules)
    turbines = [problem.turbines[index] for index in problem.type_indices(len(layout))]
    plans, stages = in_turn(pieces.layers, turbines, len(pieces.flow))
    return _UnderRules(
        flows, pieces, plans, stages[-1], *_in_stages(problem, layout, flows, pieces, plans, stages)
    )


def operated(
    problem: Problem, layout: np.ndarray, schedules: Sequence[Schedule] | None = None, in_cables: float = 0.0
) -> Operated:
    """`schedules` take the place of those that the problem's rules give. `in_cables` is one more loss."""
    flows, pieces, plans, plan_of, farm_kw, turbine_lost_kw = _under_rules(problem, layout, schedules)
    weight, price, losses = pieces.weight, pieces.price, net_part(problem.losses) * (1 - in_cables)
    waked = float(_total(weight, farm_kw[0]))

    def part_of(kw: float) -> float:
        return kw / waked if waked else 1.0

    rows = [
        Row(
            layer.name,
            _total(weight, (layer.plans != FULL).any(axis=1)[layer.plan_of]),
            part_of(_total(weight, kw)),
        )
        for layer, kw in zip(pieces.layers, farm_kw[1:], strict=True)
    ]
    running = np.ones(len(weight), bool) if price is None else ~(price < 0)
    if not running.all():
        stopped = 1 - _while_running(pieces, np.ones(len(weight))) / weight.sum()
        rows.append(Row(NEGATIVE_PRICES, stopped, part_of(_while_running(pieces, farm_kw[-1]))))
    limit_mw = (problem.operation or Operation()).export_limit_mw
    clipped_kw = np.minimum(losses * farm_kw[-1], 1000 * (limit_mw or np.inf))
    net, sold_kw = part_of(_while_running(pieces, clipped_kw)), clipped_kw * running
    if limit_mw is not None:
        rows.append(Row(EXPORT_LIMIT, _total(weight, running & (clipped_kw < losses * farm_kw[-1])), net))
    capture_price = None
    if price is not None:
        priced = _total(weight, sold_kw * ~np.isnan(price))
        capture_price = _total(weight, sold_kw * np.nan_to_num(price)) / priced if priced else 0.0
    kw = farm_kw[0], farm_kw[-1], sold_kw, turbine_lost_kw
    return Operated(flows, pieces, plans, plan_of, *kw, rows, net, capture_price)


def _total(weight: np.ndarray, values: np.ndarray) -> float:
    return float((weight * values).sum())


def _while_running(pieces: Pieces, kw: np.ndarray) -> float:
    """The mean less what negative prices take. Time without a price loses the same part as that with one."""
    mean, price = _total(pieces.weight, kw), pieces.price
    if price is None or not (priced := _total(pieces.weight, kw * ~np.isnan(price))):
        return mean
    return mean * (1 - _total(pieces.weight, kw * (price < 0)) / priced)


def _in_stages(
    problem: Problem, layout: np.ndarray, flows: Flows, pieces: Pieces, plans: np.ndarray, stages: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The farm's kW [stages, P], and what each turbine loses [N] in the last. No case is worked out twice."""
    farm_kw = np.tile(at_full_power(problem, layout).farm_kw[pieces.flow], (len(stages), 1))
    if not stages.any():
        return farm_kw, np.zeros(len(layout))
    stage, piece = np.nonzero(stages)
    # A turbine's loss is its power at full power less that under the rules, in the pieces where any applies.
    last, weight = piece[stage == len(stages) - 1], pieces.weight[piece] * (stage == len(stages) - 1)
    keys = np.append(pieces.flow[piece] * len(plans) + stages[stage, piece], pieces.flow[last] * len(plans))
    cases, case_of = np.unique(keys, return_inverse=True)
    weight = np.bincount(case_of, np.append(-weight, pieces.weight[last]))
    found = in_plans(problem, layout, flows, cases // len(plans), plans, cases % len(plans), weight)
    farm_kw[stage, piece] = found.farm_kw[case_of[: len(piece)]]
    return farm_kw, found.turbine_kw


def by_flow(problem: Problem, layout: np.ndarray, read: Callable[[np.ndarray, np.ndarray], T]) -> list[T]:
    """What `read` makes of blocks of flow cases: of the turbines' kW [N, F], and the cases' parts of a year.

    The rules are kept, and all turbines are turned down alike where the export limit binds.
    """
    found = operated(problem, layout)
    unlimited_kw = net_part(problem.losses) * found.curtailed_kw
    factor = np.divide(found.sold_kw, unlimited_kw, np.ones(len(unlimited_kw)), where=unlimited_kw > 0)
    factor, weight = np.append(factor, 0), np.append(found.pieces.weight, 0)
    cases = found.flows.take(found.pieces.flow, found.plans, found.plan_of)
    return in_cases(problem, layout, cases, lambda index, kw: read(kw * factor[index], weight[index]))


def seconds_for(problem: Problem, layout: np.ndarray) -> tuple[float, bool]:
    """About how long `figures` takes, and whether that was timed or only estimated."""
    if not _is_run(problem):
        return 0.0, False
    seconds, timed = seconds_at_full_power(problem, layout)
    rules = len(problem.operation.curtail) if problem.operation else 0
    return seconds * (1 + min(rules, 6) / 2 + 2 * len(problem.curtailing)), timed


def _is_run(problem: Problem) -> bool:
    """Whether a report needs the farm's output in each flow case."""
    return bool(
        problem.by_step or problem.curtailing or (problem.operation and problem.operation.takes_energy)
    )


def figures(problem: Problem, layout: np.ndarray, aep_gwh: float, in_cables: float = 0.0) -> dict[str, Any]:
    """A report's net energy, and what it says of the farm's operation."""
    operation, losses = problem.operation or Operation(), net_part(problem.losses) * (1 - in_cables)
    if not _is_run(problem):
        return {"net_aep_gwh": aep_gwh * losses, "capture_price": operation.mean_price}
    found, rows, before = operated(problem, layout, None, in_cables), [], 1.0
    for name, time, left in found.rows:
        before *= losses if name == EXPORT_LIMIT else 1
        rows.append(Curtailed(name=name, hours=time * problem.hours, loss_gwh=(before - left) * aep_gwh))
        before = left
    return {
        "net_aep_gwh": aep_gwh * found.net,
        "capture_price": found.capture_price,
        "curtailment": tuple(rows) or None,
        "turbine_curtailed_gwh": found.turbine_lost_kw * problem.hours / 1e6 if found.pieces.layers else None,
        "month_hour_mw": _by_month_and_hour(problem, found),
    }


def kept_gwh(problem: Problem, aep_gwh: float, figures: Mapping[str, Any]) -> float:
    """The energy that a built-in objective counts: that after wakes, less what rules and the limit take."""
    return figures["net_aep_gwh"] / net_part(problem.losses) if figures.get("curtailment") else aep_gwh


def _by_month_and_hour(problem: Problem, found: Operated) -> list[list[float | None]] | None:
    """The mean output [12][24] by the site's clock. A long step counts in each hour that it covers."""
    if (steps := timed_steps(problem)) is None:
        return None
    weight = np.bincount(found.pieces.flow, found.pieces.weight)
    energy = np.bincount(found.pieces.flow, found.pieces.weight * found.sold_kw / 1000)
    hours = int(np.clip(round(steps.step_s / clock.HOUR_S), 1, 24))
    moments = (steps.starts[:, None] + (np.arange(hours) + 0.5) * steps.step_s / hours).ravel()
    shown = moments if problem.time_zone is None else clock.local(moments, problem.time_zone)
    cell = (clock.month_of(shown) - 1) * 24 + clock.hour_of(shown).astype(int)
    time, total = (np.bincount(cell, one.repeat(hours), 12 * 24).reshape(12, 24) for one in (weight, energy))
    return np.where(time > 0, (total / np.maximum(time, 1e-300)).round(4), None).tolist()  # type: ignore[call-overload]


def with_money(problem: Problem, found: _Report) -> _Report:
    """The report with the revenue of its net energy and, if it has its costs, its net present value."""
    if found.capture_price is None:
        return found
    found = replace(found, revenue=found.capture_price * 1e3 * (found.net_aep_gwh or 0))
    if problem.costs is not None and found.cost_breakdown is not None:
        surplus = (found.revenue or 0) - sum(found.cost_breakdown["yearly"].values())
        found = replace(found, npv=float(surplus / problem.costs.annuity))
    key = problem.objective.report_key
    return found if key is None else replace(found, objective=getattr(found, key))


def settings(problem: Problem) -> dict[str, OperationSettings]:
    """A report's `model.operation`, if the farm is run by any rule, price or limit."""
    if problem.operation is None and not problem.curtailing:
        return {}
    operation, steps = problem.operation or Operation(), problem.steps if problem.by_step else None
    own = OperationSettings(
        steps=len(steps.speed) if steps else None,
        step_s=steps.step_s if steps and steps.timed else None,
        time_zone=problem.time_zone,
        mean_price=operation.mean_price,
        price_varies=isinstance(operation.price, Prices),
        export_limit_mw=operation.export_limit_mw,
        curtail={rule.name: rule.words for rule in operation.curtail},
    )
    return {"operation": own}
