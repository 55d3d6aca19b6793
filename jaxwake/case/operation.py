"""The keys that say how the farm is run and paid, and the steps of the wind that they are matched to."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from jaxwake.case.curtail import A_SERIES, read_rules
from jaxwake.case.overrides import Given
from jaxwake.core import limits
from jaxwake.core.clock import DAY_S, HOUR_S
from jaxwake.core.errors import InputError, Messages, number_of
from jaxwake.core.operation import Operation, Prices, Steps, cut
from jaxwake.core.problem import Problem
from jaxwake.core.series import Series
from jaxwake.core.wind import FrequencyTable, SpatialResource
from jaxwake.readers import formats
from jaxwake.readers.interface import Climate, Options
from jaxwake.readers.parsing import numbers
from jaxwake.readers.parsing.input_file import InputFile
from jaxwake.readers.parsing.keys import Location

_ENOUGH_S, _ENOUGH_PART = 330 * DAY_S, 0.5  # with a price: nearly a year, or half of a shorter series
_FEW_GAPS = 0.01
_LOW_PRICE = 1.0  # for a MWh; a lower one is for a kWh
_COARSE_DIRECTIONS, _MANY_STEPS = 72, 1000


def with_steps(problem: Problem, climate: Climate) -> Problem:
    """The problem with the steps of its wind, if that is one series for the whole site."""
    series, record, hub_m = climate.series, problem.wind_record, problem.turbines[0].hub_height_m
    if series is None or climate.records is None or not isinstance(problem.wind, FrequencyTable):
        return problem
    carried = (hub_m / record.height_m) ** record.shear if record.shear and record.height_m and hub_m else 1.0
    step_s, weight = series.step_s or HOUR_S, climate.records[2]
    starts = series.seconds - (series.stamp_place or 0) * step_s
    winds = series.speed * carried, series.direction_deg, weight / weight.sum()
    return replace(problem, steps=Steps(series.seconds, starts, step_s, series.timed, *winds))


def with_operation(problem: Problem, given: Given, series: Series | None) -> Problem:
    """`series` is that of the problem's steps."""
    keys, messages, series = given.keys, given.messages, series if problem.steps else None
    problem, rules = read_rules(problem, given, series)
    price, flags = _price(given, problem.steps), series.operating if series else None
    if rules or flags is not None or price is not None or keys.export_limit is not None:
        means = _mean_prices(price, problem.steps, given)
        problem = replace(problem, operation=Operation(price, keys.export_limit, rules, flags, *means))
    if flags is not None and flags.shape[1] > 1 and problem.count not in (None, (flags.shape[1],) * 2):
        raise InputError(
            f"the wind's operating flags are for {flags.shape[1]} turbines. Ask for that count, or give a "
            "layout with one position for each, or remove the flags."
        )
    if keys.export_limit is not None:
        _check_limit(problem, keys.export_limit, given.location("export_limit"), messages)
    if problem.by_step and series is not None:
        _say_steps(problem, series, messages)
    if problem.curtailing and not (series and series.timed):
        messages.note("the wind has no times, so for the loss of each stop or mode it is alike at all times.")
    return problem


def _say_steps(problem: Problem, series: Series, messages: Messages) -> None:
    said = f"{series.file}: the energy is the sum over its {len(series.speed):,} steps, scaled to a year."
    by_time = problem.operation and (
        isinstance(problem.operation.price, Prices)
        or any(rule.needs_times for rule in problem.operation.curtail)
    )
    if series.timed and (by_time or problem.curtailing):
        said += " Stamps that state no zone are UTC, unless '#zone:NAME' follows the file's name."
        if series.stamp_place is None:
            said += " Each marks the start of its step; '#stamp:end' or '#stamp:middle' says otherwise."
    messages.note(said)
    distinct = len(np.unique(series.direction_deg % 360))
    if len(series.speed) > _MANY_STEPS and distinct <= _COARSE_DIRECTIONS:
        messages.warn(
            f"{series.file} has only {number_of(distinct, 'direction')}, and each step is scored in its own. "
            "Rows of turbines along or between those then lose too much or too little. Use a finer record."
        )


def _check_limit(problem: Problem, limit_mw: float, location: Location, messages: Messages) -> None:
    if isinstance(problem.wind, SpatialResource):
        raise InputError(
            f"{location} acts on the farm's sum at one moment, and a resource map does not say which winds "
            "come together. Give one rose or a series as the wind, or leave out the limit."
        )
    most_mw = (
        max(problem.turbines[index].rated_mw for index in problem.own_types) * (problem.count or (0, 0))[1]
    )
    if most_mw and limit_mw > 100 * most_mw:
        messages.slip(
            f"{location}: {limit_mw:,.0f} MW is far above the farm's {most_mw:,.4g} MW. Is it in kW?"
        )


def _price(given: Given, steps: Steps | None) -> float | Prices | None:
    price, location = given.keys.price, given.location("price")
    if price is None or str(price).strip().lower() == "none":
        return None
    number = numbers.parse(f"{price!s:.40}", ".")
    if isinstance(price, str | Path) and np.isnan(number):
        if steps is None or not steps.timed:
            InputFile.named(price, location).open(limits.SERIES_BYTES).close()  # it may be no file at all
            raise InputError(
                f"{location}: prices are matched to the wind by time, and this wind has no times. "
                f"{A_SERIES} Or give one price, as in --price 80."
            )
        options = Options(date_order=given.keys.date_order)
        return formats.read(InputFile.named(price, location), "prices", options, given.messages)[1]
    if not 0 < number <= 1e12:
        raise InputError(
            f"{location}: {price!r:.40} is not allowed. Give a price for a MWh above 0, or a table with the "
            "columns time and price."
        )
    return number


def _mean_prices(price: float | Prices | None, steps: Steps | None, given: Given) -> tuple[float | None, ...]:
    """Over the wind's steps: of the prices, and of those with negative ones as 0."""
    name = given.keys.price if isinstance(price, Prices) else given.location("price")
    if not isinstance(price, Prices):
        means = price, price
    else:
        assert steps is not None
        step, moments, part = cut(steps.starts, steps.starts + steps.step_s, [price.starts])
        own = price.at(moments)
        known = ~np.isnan(own)
        _check_overlap(price, steps, float(part[known].sum()), moments[~known], str(name), given.messages)
        own, weight = own[known], (steps.weight[step] * part)[known]
        means = float(np.average(own, weights=weight)), float(np.average(own.clip(0), weights=weight))
    if means[1] and means[1] < _LOW_PRICE:
        given.messages.slip(f"{name}: a price of {means[1]:.3g} looks like one for a kWh. Give it for a MWh.")
    return means


def _check_overlap(
    price: Prices, steps: Steps, priced: float, unpriced: np.ndarray, file: str, messages: Messages
) -> None:
    """`priced` counts the steps that have a price, and `unpriced` are moments of those that have none."""
    share, first, last = priced / len(steps.starts), price.starts[0], price.starts[-1]
    periods = (
        f"the prices run from {_day(first)} to {_day(last - 1)}, and the wind from {_day(steps.period[0])} "
        f"to {_day(steps.period[1] - 1)}"
    )
    if share < _ENOUGH_PART and priced * steps.step_s < _ENOUGH_S:
        raise InputError(
            f"{file}: only {share:.0%} of the wind's steps have a price; {periods}. Prices fall when the "
            "wind blows, so both must be of the same hours. Give prices for a year or half of the wind's "
            "time, or one number."
        )
    if not len(unpriced):
        if last - first > 1.01 * (steps.period[1] - steps.period[0]):
            messages.note(f"{file}: {periods}. Only the prices of the wind's steps are used.")
        return
    gaps = unpriced[(unpriced > first) & (unpriced < last)]
    said = f"; the first gap among them is on {_day(gaps[0])}" if len(gaps) else ""
    hours = (len(steps.starts) - priced) * steps.step_s / HOUR_S
    (messages.warn if 1 - share > _FEW_GAPS else messages.note)(
        f"{file}: {hours:,.4g} hours of the wind ({1 - share:.1%}) have no price: {periods}{said}. Their "
        "energy counts, and is valued at the capture price of the rest."
    )


def _day(seconds: float) -> str:
    return str(np.datetime64(round(seconds), "s"))[:10]
