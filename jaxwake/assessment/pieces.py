"""A year cut into pieces, in each of which the wind, the price and every turbine's mode stay the same.

With a series, a piece is a step or a part of one. With a rose it is one of its cells, or a part of one,
during all the time in which the rules' schedules are alike.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jaxwake.assessment.flows import Flows
from jaxwake.core.clock import DAY_S, within
from jaxwake.core.errors import InputError
from jaxwake.core.operation import FLAGS, Curtailment, Operation, Prices, Range, Steps, cut
from jaxwake.core.problem import Problem
from jaxwake.core.schedule import FULL, STOPPED, Schedule
from jaxwake.core.turbine import Turbine, read

_NEW_YEAR = float(np.datetime64("2025-01-01", "s").astype(int))
_ANY_YEAR = _NEW_YEAR, _NEW_YEAR + 365 * DAY_S
_RARE = 0.01  # of the year
_MOST_RARE_PIECES, _FEWEST_DIRECTIONS = 100_000, 12
_SPEEDS = np.arange(3.0, 26)  # by whose power two modes are ranked


class Layer(NamedTuple):
    """What one rule asks for."""

    name: str
    plans: np.ndarray  # [Q, N]
    plan_of: np.ndarray  # [P]


class Pieces(NamedTuple):
    flow: np.ndarray  # [P], indices into `Flows`
    weight: np.ndarray  # the part of a year
    price: np.ndarray | None  # NaN where it is not known
    layers: list[Layer]


def timed_steps(problem: Problem) -> Steps | None:
    return problem.steps if problem.by_step and problem.steps and problem.steps.timed else None


def period_of(problem: Problem) -> Range:
    """That for which the rules give their schedules."""
    return steps.period if (steps := timed_steps(problem)) else _ANY_YEAR


def pieces_of(problem: Problem, count: int, flows: Flows, schedules: Sequence[Schedule]) -> Pieces:
    operation, steps = problem.operation or Operation(), timed_steps(problem)
    speed, direction, moment = flows.speed, flows.direction_deg % 360, None
    if steps is not None:
        changes = [one.starts for one in schedules] + [
            one.by_clock[0] for one in operation.curtail if one.by_clock
        ]
        changes += [operation.price.starts] if isinstance(operation.price, Prices) else []
        flow, moment, part = cut(steps.starts, steps.starts + steps.step_s, changes)
        speed, direction = speed[flow], direction[flow]
    else:
        flow, speed, direction, part = _cut_by_wind(flows, operation.curtail)
    weight, layers = flows.weight[flow] * part, _flag_layers(operation, count, flow)
    turbines = [problem.turbines[index] for index in problem.type_indices(count)]
    for rule in operation.curtail:
        plans = np.array([np.full(count, FULL), rule.plan(turbines, problem.own_names(count))])
        layers.append(Layer(rule.name, plans, _applies(rule, flow, speed, direction, moment).astype(int)))
    price = operation.price.at(moment) if isinstance(operation.price, Prices) and moment is not None else None
    price = np.full(len(flow), operation.price) if isinstance(operation.price, float) else price
    pieces = Pieces(flow, weight, price, layers)
    if moment is not None:
        return pieces._replace(layers=layers + [_at(one, moment) for one in schedules])
    return _at_any_time(pieces, flows, schedules) if schedules else pieces


def _cut_by_wind(flows: Flows, rules: Sequence[Curtailment]) -> tuple[np.ndarray, ...]:
    """Each piece's flow, its speed and direction as the rules see them, and its part of the flow."""
    cells = np.array([flows.speed] * 2) if flows.speed_cells is None else flows.speed_cells
    flow, speed, part = cut(cells[0], cells[1], [rule.speed for rule in rules if rule.speed])
    edges = [
        np.add(rule.direction_deg, turn) for rule in rules if rule.direction_deg for turn in (-360, 0, 360)
    ]
    middle = flows.direction_deg[flow] % 360
    piece, direction, of_piece = cut(middle - flows.width_deg / 2, middle + flows.width_deg / 2, edges)
    return flow[piece], speed[piece], direction % 360, part[piece] * of_piece


def _flag_layers(operation: Operation, count: int, flow: np.ndarray) -> list[Layer]:
    if (operating := operation.operating) is None:
        return []
    if operating.shape[1] not in (1, count):
        raise InputError(
            f"the wind's operating flags are for {operating.shape[1]} turbines, but the layout has {count}. "
            "Give one position for each, in the same order, or remove the flags."
        )
    first, plan_of = _distinct_rows(np.packbits(operating, axis=1))
    plans = np.broadcast_to(np.where(operating[first], FULL, STOPPED), (len(first), count))
    return [Layer(FLAGS, plans, plan_of[flow])]


def _applies(
    rule: Curtailment, flow: np.ndarray, speed: np.ndarray, direction: np.ndarray, moment: np.ndarray | None
) -> np.ndarray:
    applies = np.ones(len(flow), bool) if rule.in_steps is None else rule.in_steps[flow]
    for values, ends in ((speed, rule.speed), (direction, rule.direction_deg)):
        applies &= True if ends is None else within(values, ends)
    if rule.by_clock is not None and moment is not None:
        applies &= rule.by_clock[1][np.searchsorted(rule.by_clock[0], moment, "right") - 1]
    return applies


def _at(schedule: Schedule, moments: np.ndarray) -> Layer:
    plans = np.vstack([np.full(np.shape(schedule.plans)[1], FULL), schedule.plans])
    plan_of = np.append(0, np.asarray(schedule.plan_of, int) + 1)
    return Layer(schedule.name, plans, plan_of[np.searchsorted(schedule.starts, moments, "right")])


def _at_any_time(winds: Pieces, flows: Flows, schedules: Sequence[Schedule]) -> Pieces:
    """Every piece of wind under every combination of the schedules' plans.

    If rare combinations are many, as a calendar's are, they take turns at every few directions.
    """
    _, moments, part = cut(
        np.array(_ANY_YEAR[:1]), np.array(_ANY_YEAR[1:]), [one.starts for one in schedules]
    )
    layers = [_at(one, moments) for one in schedules]
    first, combination = _distinct_rows(np.column_stack([one.plan_of for one in layers]))
    share = np.bincount(combination, part)
    stride = math.ceil((share < _RARE).sum() * len(winds.flow) / _MOST_RARE_PIECES)
    stride = max(min(stride, flows.directions // _FEWEST_DIRECTIONS), 1)
    direction = winds.flow * max(flows.directions, 1) // len(flows.speed)
    samples = [np.flatnonzero(direction % stride == offset) for offset in range(stride)]
    every = np.arange(len(winds.flow))
    each = [samples[number % stride] if own < _RARE else every for number, own in enumerate(share)]
    wind, time = np.concatenate(each), np.repeat(np.arange(len(each)), [*map(len, each)])
    share *= winds.weight.sum() / np.maximum([winds.weight[own].sum() for own in each], 1e-300)
    return Pieces(
        winds.flow[wind],
        winds.weight[wind] * share[time],
        None if winds.price is None else winds.price[wind],
        [one._replace(plan_of=one.plan_of[wind]) for one in winds.layers]
        + [one._replace(plan_of=one.plan_of[first][time]) for one in layers],
    )


def _distinct_rows(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where each distinct row first comes, and each row's index among those."""
    whole = np.ascontiguousarray(rows).view(f"V{rows.shape[1] * rows.itemsize}").ravel()
    return np.unique(whole, return_index=True, return_inverse=True)[1:]


def in_turn(
    layers: Sequence[Layer], turbines: Sequence[Turbine], pieces: int
) -> tuple[np.ndarray, np.ndarray]:
    """Plans [G, N], and which holds [layers + 1, P] under no layer, the first, the first two and so on.

    The first plan is full power. A stop beats any mode, and of two modes the one of less power wins.
    """
    rank = np.zeros((len(turbines), max(len(one.modes) for one in turbines) + 2))
    rank[:, FULL], rank[:, STOPPED] = np.inf, -np.inf
    for own, turbine in zip(rank, turbines, strict=True):
        own[1 : len(turbine.modes) + 1] = [read(mode.power_kw, _SPEEDS).sum() for mode in turbine.modes]
    slots, plans = np.arange(len(turbines)), np.full((1, len(turbines)), FULL, np.int8)
    stages = [np.zeros(pieces, int)]
    for layer in layers:
        pairs, pair_of = np.unique(stages[-1] * len(layer.plans) + layer.plan_of, return_inverse=True)
        earlier, asked = plans[pairs // len(layer.plans)], layer.plans[pairs % len(layer.plans)]
        stages.append(len(plans) + pair_of)
        plans = np.vstack(
            [plans, np.where(rank[slots, asked] < rank[slots, earlier], asked, earlier).astype(np.int8)]
        )
    first, same_as = _distinct_rows(plans)  # by their bytes, so the zeros of full power stay first
    return plans[first], same_as[np.array(stages)]
