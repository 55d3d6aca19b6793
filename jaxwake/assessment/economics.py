"""What a report says of cables and costs. Cables are estimated at first, and routed for a final report."""

import math
from dataclasses import replace
from typing import TypeVar

import numpy as np

from jaxwake.assessment import operation
from jaxwake.assessment.cable_loss import lost_fraction
from jaxwake.assessment.cabling import cabling, given_links, settings
from jaxwake.assessment.variants import as_reported
from jaxwake.cables import network, router
from jaxwake.cables.estimate import estimate_for
from jaxwake.cables.network import RoutingFailed
from jaxwake.cables.routing import routed
from jaxwake.cables.substations import placed
from jaxwake.core.errors import missing_extra
from jaxwake.core.objective import CostByCount
from jaxwake.core.problem import Problem
from jaxwake.core.report import CostBreakdown, Report

_Report = TypeVar("_Report", bound=Report)
_GREAT_LOSS = 0.06


def with_costs(problem: Problem, found: _Report) -> _Report:
    """The report with its substations and costs, for which the cables are estimated."""
    if (collection := problem.collection) is None:
        return _priced(problem, found, None)
    if collection.free:
        points, warnings = placed(problem, collection.free, found.layout, found.rows or ())
        collection, found = collection.at(points), _with_messages(found, [], warnings)
    if any(one.measures_cables for one in problem.objectives):
        found = _with_messages(found, [], _under_rotors(problem, found.layout, collection.substations))
    estimate = estimate_for(problem, collection.substations)
    metres, investment, loss = estimate.of(found.layout - problem.origin, np.ones(found.count, bool))
    found = replace(
        found,
        model=found.model | settings(problem, collection, found.count),
        substations=tuple(collection.substations.tolist()),
        cable_length_m=float(metres),
        cables=(),
        cable_source="estimate",
    )
    if collection.ohm_per_km:
        found = _with_cable_loss(problem, found, float(loss))
    return _priced(problem, found, None if collection.prices(problem.costs) is None else float(investment))


def _under_rotors(problem: Problem, layout: np.ndarray, substations: np.ndarray) -> list[str]:
    """Only a warning: a search keeps off substations, but a given turbine may be meant to carry one."""
    radii = [problem.turbines[index].diameter_m / 2 for index in problem.type_indices(len(layout))]
    if (np.linalg.norm(layout - substations[:, None], axis=-1) >= radii).all():
        return []
    return ["a substation stands under a rotor. Check its place, unless that turbine is meant to carry it"]


def with_routes(problem: Problem, found: _Report, deadline: float = math.inf) -> _Report:
    """The report with routed cables. With none by the deadline, the estimate stays, with a message."""
    if problem.collection is None or found.cable_source != "estimate":
        return found
    collection, problem = problem.collection.at(found.substations), as_reported(problem, found)
    links, notes = given_links(collection, found.layout), list[str]()
    are_given = links is not None
    if links is not None:
        faults = network.faults(network.paths(links, found.layout, collection.substations), None)
        warnings = [f"by the system's own routes, {fault}" for fault in faults]
    elif not router.installed():
        what = "length and loss are each" if collection.ohm_per_km else "length is"
        return _with_messages(
            found, [f"the cable {what} an estimate. {missing_extra('Routing', 'cables')}"], []
        )
    else:
        try:
            links, notes, warnings, _ = routed(problem, collection, found.layout, deadline)
        except RoutingFailed as error:
            warning = f"the cables could not be routed, so their length is an estimate: {error}"
            return _with_messages(found, [], [warning])
    cables, crossed, more_warnings = cabling(problem, collection, found.layout, links)
    types, lengths = [one["type"] for one in cables], np.array([one["length_m"] for one in cables])
    found = replace(
        found,
        cable_length_m=float(lengths.sum()),
        cables=cables,
        cable_source="given" if are_given else "routed",
        cable_crossings=crossed,
    )
    if collection.ohm_per_km:
        loss = lost_fraction(problem, found.layout, links, lengths * collection.loss_per_m[types])
        found = _with_cable_loss(problem, found, loss)
        if loss > _GREAT_LOSS:
            warnings.append(f"the cables lose {loss:.0%} of the energy. Check voltage_kv and ohm_per_km")
    prices = collection.prices(problem.costs)
    found = _with_messages(found, notes, warnings + more_warnings)
    return _priced(problem, found, None if prices is None else float(lengths @ prices[types]))


def _with_cable_loss(problem: Problem, found: _Report, loss: float) -> _Report:
    net = operation.figures(problem, found.layout, found.aep_gwh, loss)
    return replace(found, cable_loss_percent=100 * loss, **net)


def _with_messages(found: _Report, notes: list[str], warnings: list[str]) -> _Report:
    """Each is added once, with a full stop unless it ends in a command."""

    def after(earlier: tuple[str, ...], texts: list[str]) -> tuple[str, ...]:
        return (*dict.fromkeys([*earlier, *(text if text.endswith("'") else f"{text}." for text in texts)]),)

    return replace(found, notes=after(found.notes, notes), warnings=after(found.warnings, warnings))


def _priced(problem: Problem, found: _Report, cables: float | None) -> _Report:
    """`cables` is the investment in them, if they have a price."""
    if problem.objective.measures_cables and found.cable_length_m is not None:
        found = replace(found, objective=found.cable_length_m)
    if (costs := problem.costs) is None:
        return operation.with_money(problem, found)
    prices = costs.of_turbines([problem.turbines[index] for index in problem.type_indices(found.count)])
    towers = {"towers": float(prices.towers.sum())} if costs.tower_per_m else {}
    investment = {"turbines": float(prices.turbines.sum()), **towers, "fixed": costs.fixed}
    warnings = list(found.warnings)
    if costs.foundation_by_depth and (depths := found.turbine_depth_m) is not None:
        investment["foundations"] = float(costs.foundation(depths).sum())
        (shallowest, _), *_, (deepest, _) = costs.foundation_by_depth
        for odd, words in (
            (np.isnan(depths), "where the depth is unknown, and get the dearest foundation"),
            (depths > deepest + 0.01, f"in over {deepest:g} m of water, where the costs' last slope goes on"),
            (
                depths < shallowest - 0.01,
                f"in under {shallowest:g} m of water, and get the cost of that depth",
            ),
        ):
            if odd.any():
                warnings.append(f"{odd.sum()} turbines stand {words}. Extend the costs or the depths.")
    if cables is not None:
        investment["cables"] = cables
    yearly = {name: float(costs.annuity * amount) for name, amount in investment.items()}
    yearly["running"] = costs.yearly + float(prices.yearly.sum())
    mwh = 1e3 * (found.net_aep_gwh or 0)
    per_mwh = {name: amount / mwh for name, amount in yearly.items()} if mwh else {}
    objective = found.objective
    if problem.objective.is_cost_of_energy and not isinstance(problem.objective, CostByCount):
        objective = sum(per_mwh.values()) if mwh else np.inf
    breakdown = CostBreakdown(investment=investment, yearly=yearly, per_mwh=per_mwh)
    found = replace(
        found, cost_breakdown=breakdown, objective=objective, warnings=(*dict.fromkeys(warnings),)
    )
    return operation.with_money(problem, found)
