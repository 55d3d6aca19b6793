"""What a report says of cables and costs. Cables are estimated at first, and routed for a final report."""

import math
from dataclasses import replace
from typing import TypeVar

import numpy as np

from jaxwake.cables import estimate, network, router
from jaxwake.cables.ground import crossings
from jaxwake.cables.network import Link, RoutingFailed
from jaxwake.cables.routing import routed
from jaxwake.core.costs import Collection
from jaxwake.core.errors import missing_extra, number_of
from jaxwake.core.objective import CostByCount
from jaxwake.core.problem import Problem
from jaxwake.core.report import Cable, CostBreakdown, Report

_Report = TypeVar("_Report", bound=Report)
_SAME_M = 0.5


def with_costs(problem: Problem, found: _Report) -> _Report:
    """The report with its costs, for which the cables' length is estimated."""
    if (collection := problem.collection) is None:
        return _priced(problem, found, None)
    everyone, capacities = np.ones(found.count, bool), collection.capacities
    metres = float(estimate.length_m(found.layout, everyone, collection.substations, capacities[-1]))
    found = replace(found, cable_length_m=metres, cables=(), cable_source="estimate")
    return _priced(problem, found, metres * estimate.shares(capacities))


def _overloaded_substations(problem: Problem, collection: Collection, links: list[Link]) -> list[str]:
    taken_mw = np.zeros(len(collection.substations))
    for node, turbine_type in enumerate(problem.type_indices(len(links))):
        while node >= 0:
            node = links[node].to
        taken_mw[-1 - node] += problem.turbines[turbine_type].power_kw.peak / 1000
    return [
        f"{name} gets {taken:,.4g} MW, and takes only {most:g}"
        for name, taken, most in zip(collection.names, taken_mw, collection.most_mw, strict=False)
        if taken > 1.001 * most
    ]


def with_routes(problem: Problem, found: _Report, deadline: float = math.inf) -> _Report:
    """The report with routed cables. With none by the deadline, the estimate stays, with a message."""
    if (collection := problem.collection) is None or found.cable_source != "estimate":
        return found
    links, notes, warnings = _given(collection, found.layout), list[str](), list[str]()
    are_given = links is not None
    if links is None and not router.installed():
        note = f"the cable length is an estimate. {missing_extra('Routing', 'cables')}"
        return replace(found, notes=(*dict.fromkeys((*found.notes, note)),))
    try:
        if links is None:
            links, notes, warnings = routed(problem, collection, found.layout, deadline)
    except RoutingFailed as error:
        warning = f"the cables could not be routed, so their length is an estimate: {error}."
        return replace(found, warnings=(*dict.fromkeys((*found.warnings, warning)),))
    loads, routes = network.loads(links), network.paths(links, found.layout, collection.substations)
    needed = np.searchsorted(collection.capacities, loads).clip(max=len(collection.capacities) - 1)
    types = [
        int(least if link.cable_type is None else link.cable_type)
        for link, least in zip(links, needed, strict=True)
    ]
    if overloaded := int((loads > np.take(collection.capacities, types)).sum()):
        warnings.append(f"{overloaded} of the given cables carry more turbines than their type can")
    warnings += _overloaded_substations(problem, collection, links)
    if are_given:
        warnings += [f"by the system's own routes, {fault}" for fault in network.faults(routes, None)]
    crossed = len(crossings(routes, problem.keep_from)) if problem.surface == "sea" else None
    if crossed:
        labels = " or ".join(one.label for one in problem.keep_from if len(crossings(routes, [one])))
        warnings.append(f"cables cross {labels} in {number_of(crossed, 'place')}, which the map marks")
    lengths = [float(np.hypot(*np.diff(route, axis=0).T).sum()) for route in routes]
    cables: list[Cable] = [
        {
            "from": link.turbine,
            "to": link.to,
            "type": own,
            "path": route.tolist(),
            "turbines": load,
            "length_m": metres,
        }
        for link, own, route, load, metres in zip(links, types, routes, loads.tolist(), lengths, strict=True)
    ]
    found = replace(
        found,
        cable_length_m=sum(lengths),
        cables=tuple(cables),
        cable_source="given" if are_given else "routed",
        cable_crossings=crossed,
        notes=(*found.notes, *(f"{text}." for text in notes)),
        warnings=(*found.warnings, *(f"{text}." for text in warnings)),
    )
    return _priced(problem, found, np.bincount(types, lengths, len(collection.capacities)))


def _given(collection: Collection, layout: np.ndarray) -> list[Link] | None:
    if collection.given is None or collection.given[0].shape != layout.shape:
        return None
    is_theirs = np.abs(collection.given[0] - layout).max() < _SAME_M
    return (
        network.of_edges(collection.given[1], len(layout), len(collection.substations)) if is_theirs else None
    )


def _priced(problem: Problem, found: _Report, metres_by_type: np.ndarray | None) -> _Report:
    if (costs := problem.costs) is None:
        return found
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
    if costs.cable_per_m is not None and problem.collection and metres_by_type is not None:
        investment["cables"] = float(metres_by_type @ costs.cable_prices(problem.collection.capacities))
    yearly = {name: float(costs.annuity * amount) for name, amount in investment.items()}
    yearly["running"] = costs.yearly + float(prices.yearly.sum())
    mwh = 1e3 * (found.net_aep_gwh or 0)
    per_mwh = {name: amount / mwh for name, amount in yearly.items()} if mwh else {}
    objective = found.objective
    if problem.objective.is_cost_of_energy and not isinstance(problem.objective, CostByCount):
        objective = sum(per_mwh.values()) if mwh else np.inf
    breakdown = CostBreakdown(investment=investment, yearly=yearly, per_mwh=per_mwh)
    return replace(found, cost_breakdown=breakdown, objective=objective, warnings=(*dict.fromkeys(warnings),))
