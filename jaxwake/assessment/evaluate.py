"""The exact report on one layout."""

from collections.abc import Iterable
from typing import Any, cast

import jax
import numpy as np
import shapely

from jaxwake.assessment import operation
from jaxwake.assessment.economics import with_costs
from jaxwake.assessment.power import energy_gwh, turbine_power
from jaxwake.assessment.variants import as_laid_out, on_fine_rose
from jaxwake.core.errors import FunctionError
from jaxwake.core.objective import Constraint, CostByCount, Objective
from jaxwake.core.problem import Problem
from jaxwake.core.report import SCREENED_AT, Report, Violation, numbered_names
from jaxwake.core.rule import Breach, ListsBreaches, Rule, rule_kinds
from jaxwake.core.site import FEASIBLE_M
from jaxwake.core.wind import ResourceGrid, SpatialResource, mean_speed, mean_speed_at
from jaxwake.runtime.devices import description


def fine_aep_gwh(problem: Problem, layout: np.ndarray) -> float | None:
    """The AEP on 360 directions, if the problem has fewer and can be refined."""
    fine = on_fine_rose(problem)
    return energy_gwh(fine, layout) if fine else None


def report(problem: Problem, layout: np.ndarray, fine: bool = True) -> Report:
    """The figures of a layout [N, 2], with its cables estimated; `fine` adds its AEP on 360 directions."""
    problem = as_laid_out(problem, len(layout))
    if isinstance(problem.wind, SpatialResource):
        problem.wind.require_cover(shapely.multipoints(layout), "the layout")
    net, gross = turbine_power(problem, layout)
    if not problem.wake.is_built_in and np.isnan(net).any():
        raise FunctionError(
            f"the wake '{problem.wake.name}' returns NaN in this layout. Check its roots and divisions."
        )
    gwh_per_kw, net_kw, gross_kw = problem.hours / 1e6, float(net.sum()), float(gross.sum())
    turbines = [problem.turbines[index] for index in problem.type_indices(len(layout))]
    rated_kw = sum(turbine.power_kw.peak for turbine in turbines)
    gwh = net * gwh_per_kw
    run = operation.figures(problem, layout, net_kw * gwh_per_kw)
    if isinstance(problem.objective, CostByCount):
        objective = problem.objective.of_total(
            operation.kept_gwh(problem, net_kw * gwh_per_kw, run), len(layout)
        )
    elif problem.objective.reads_costs:
        objective = np.inf  # until it has its costs
    else:
        objective = float(_exactly(problem, problem.objective, layout, gwh))
    violation_m, broken = violations(problem, layout, gwh, problem.rules)
    found = Report(
        name=problem.name,
        aep_gwh=net_kw * gwh_per_kw,
        gross_aep_gwh=gross_kw * gwh_per_kw,
        aep_fine_gwh=fine_aep_gwh(problem, layout) if fine else None,
        mean_power_kw=net_kw,
        gross_power_kw=gross_kw,
        wake_loss_percent=100 * (1 - net_kw / gross_kw) if gross_kw else 0.0,
        capacity_factor=net_kw / rated_kw,
        objective=objective,
        objective_name=problem.objective.name,
        objective_unit=problem.objective.unit,
        maximize=problem.objective.maximize,
        violation_m=violation_m,
        violations=tuple(broken),
        feasible=not broken,
        count=len(layout),
        layout=np.array(layout),
        crs=problem.crs,
        north_deg=problem.frame.north_deg if problem.frame else 0.0,
        turbine_names=problem.own_names(len(layout)) or numbered_names(len(layout)),
        turbine_parcel=problem.parcels.names_at(layout) if problem.parcels else None,
        turbine_aep_gwh=gwh,
        turbine_gross_aep_gwh=gross * gwh_per_kw,
        turbine_types=tuple(turbine.option_name for turbine in turbines),
        turbine_hub_height_m=np.array([turbine.hub_height_m for turbine in turbines], float),
        capacity_mw=rated_kw / 1000,
        model=model_of(problem, layout),
        assumed=dict(problem.assumed),
        device=description(),
        warnings=problem.warnings,
        notes=problem.notes,
        turbine_depth_m=problem.depth.at(*np.asarray(layout, float).T) if problem.depth else None,
        turbine_elevation_m=problem.terrain.height_m(layout) if problem.terrain else None,
        turbine_slope_deg=problem.terrain.slope_deg(layout) if problem.terrain else None,
        **run,
        **_figures(problem, layout),
    )
    return with_costs(problem, found)


def value_in(problem: Problem, objective: Objective, found: Report) -> float:
    """Any objective's exact value for the layout of a report, with the cables that this has."""
    if objective.report_key is not None:
        return getattr(found, objective.report_key)
    if objective.is_cost_of_energy and found.cost_breakdown:
        return sum(found.cost_breakdown["per_mwh"].values()) or np.inf
    if isinstance(objective, CostByCount):
        kept_gwh = operation.kept_gwh(
            problem, found.aep_gwh, operation.figures(problem, found.layout, found.aep_gwh)
        )
        return objective.of_total(kept_gwh, found.count)
    return float(_exactly(problem, objective, found.layout, found.turbine_aep_gwh))


def _figures(problem: Problem, layout: np.ndarray) -> dict[str, Any]:
    """What the rules add to a report. If several give the same key, their mappings are merged."""
    found: dict[str, Any] = {}
    for rule in (rule for rule in problem.rules if isinstance(rule, Rule)):
        for key, value in rule.figures(layout - problem.origin, problem.origin).items():
            found[key] = found[key] | value if key in found else value
    return found


def violations(
    problem: Problem, layout: np.ndarray, gwh: np.ndarray, rules: Iterable[Constraint]
) -> tuple[float, list[Violation]]:
    """The worst breach of those rules that are in metres, and every breach that is more than rounding."""
    worst_m, found = 0.0, []
    names = problem.own_names(len(layout)) or numbered_names(len(layout))
    for rule in rules:
        if isinstance(rule, ListsBreaches):
            breaches = rule.breaches(layout - problem.origin)
            amounts = np.array([0, *(one.amount for one in breaches)])
        else:
            amounts = _exactly(problem, rule, layout, gwh)
            broken = np.flatnonzero(amounts > (FEASIBLE_M if rule.unit == "m" else 0)).tolist()
            breaches = [Breach(index if amounts.ndim else None, amounts.flat[index]) for index in broken]
        worst_m = max(worst_m, float(amounts.max())) if rule.unit == "m" else worst_m
        for turbine, amount, detail, other in breaches:
            found.append(Violation(turbine=turbine, rule=rule.name, amount=float(amount), unit=rule.unit))
            if detail:
                found[-1]["detail"] = detail if other is None else f"{detail} {names[other]}"
    return worst_m, found


def misplaced_m(problem: Problem, layout: np.ndarray) -> float:
    """The worst breach of site and spacing. One in another unit counts as the way to allowed ground."""
    problem = as_laid_out(problem, len(layout))
    rules = (rule for rule in problem.rules if rule.in_region)
    worst_m, broken = violations(problem, layout, np.zeros(len(layout)), rules)
    astray = [one["turbine"] for one in broken if one["unit"] != "m" and one["turbine"] is not None]
    if astray and problem.ground is not None:
        return max(
            worst_m, float(shapely.distance(problem.ground.area, shapely.points(layout[astray])).max())
        )
    return worst_m


def _exactly(
    problem: Problem, function: Objective | Constraint, layout: np.ndarray, gwh: np.ndarray
) -> np.ndarray:
    """An objective's or a rule's value in float64. A user's function sees as many slots as in a search."""
    count = len(layout)
    fewest, most = problem.count or (count, count)
    spare = most - count if fewest <= count <= most and not function.is_built_in else 0
    xy = np.pad(layout - problem.origin, ((0, spare), (0, 0)), "wrap")
    with jax.enable_x64(True):
        values = np.asarray(function.exact(xy, np.arange(count + spare) < count, np.pad(gwh, (0, spare))))
    values = values[:count] if values.ndim else values
    if not function.is_built_in:
        function.require_numbers(values)
    return values


def _wind(problem: Problem, layout: np.ndarray | None) -> dict[str, object]:
    """The report's `model.wind`. The mean speed is at the first type's hub; on a map, at the turbines."""
    wind, places = problem.wind, cast(Any, ...)
    if isinstance(wind, SpatialResource) and layout is not None:
        speeds = mean_speed_at(wind, layout)
    else:
        if isinstance(wind, ResourceGrid):
            bounds = wind.corners if problem.site is None else np.reshape(problem.site.area.bounds, (2, 2))
            ends = (
                np.searchsorted(nodes, own) for nodes, own in zip((wind.x, wind.y), bounds.T, strict=True)
            )
            places = tuple(slice(max(low - 1, 0), high + 1, max((high - low) // 30, 1)) for low, high in ends)
        speeds = np.ravel(mean_speed(wind, places))
    record = {
        key: list(one) if isinstance(one, tuple) else one
        for key, one in problem.wind_record._asdict().items()
    }
    return {"mean_speed_ms": float(speeds.sum() / max((speeds > 0).sum(), 1))} | record


def _turbulence(problem: Problem) -> float | None:
    known = problem.turbulence
    return None if known is None or known.is_percent else float(np.interp(SCREENED_AT, *known[:2]))


def model_of(problem: Problem, layout: np.ndarray | None = None) -> dict[str, Any]:
    wake = problem.wake_settings
    return {
        "turbines": [
            {
                "name": t.name,
                "diameter_m": t.diameter_m,
                "hub_height_m": t.hub_height_m,
                "rated_kw": t.power_kw.peak,
            }
            for t in problem.turbines
        ],
        "types": problem.types and list(problem.types),
        "fixed": 0 if problem.fixed is None else len(problem.fixed.points),
        "wake": wake.pop("model"),
        "wake_decay": wake.pop("decay"),
        "wake_parameters": problem.wake.numbers,
        "blockage": None,
        **wake,
        "surface": problem.surface,
        "wind": _wind(problem, layout),
        "turbulence": _turbulence(problem),
        "directions": problem.direction_count,
        "hours": problem.hours,
        "spacing_m": problem.spacing_m,
        "setback_m": problem.own_site.setback_m if problem.own_site else 0.0,
        "spacing_ellipse": problem.ellipse and vars(problem.ellipse).copy(),
        **{key: value for kind in rule_kinds() for key, value in kind.settings(problem).items()},
        "min_capacity_factor": problem.min_capacity_factor,
        "costs": problem.costs and problem.costs.as_plain(),
        "substations": problem.collection and problem.collection.substations.tolist(),
        "cable_capacities": problem.collection and list(problem.collection.capacities),
        "losses": dict(problem.losses or {}),
        "uncertainty": dict(problem.uncertainty or {}),
        **operation.settings(problem),
        "constraints": [rule.name for rule in problem.constraints],
    }
