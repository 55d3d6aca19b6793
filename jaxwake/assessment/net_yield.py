"""From gross energy to net, and how sure that is."""

from statistics import NormalDist
from typing import Any

import numpy as np

from jaxwake.assessment.operation import operated
from jaxwake.assessment.power import energy_gwh
from jaxwake.assessment.variants import in_faster_wind, without_blockage
from jaxwake.core.operation import EXPORT_LIMIT
from jaxwake.core.problem import Problem
from jaxwake.core.report import Report

LEVELS, YEARS = (50, 75, 90), (1, 10, 20)
# The relative change of wind speed for the sensitivity. It is half a 1 m/s bin at cut-out, so a table of
# whole speeds loses as much energy there as a smooth distribution does.
_STEP = 0.02


def figures(problem: Problem, found: Report) -> dict[str, Any]:
    """A report's steps from gross to net energy, and with uncertainties its P50, P75 and P90."""
    after = {}
    if problem.blockage is not None:
        after = {"wakes": energy_gwh(without_blockage(problem), found.layout), "blockage": found.aep_gwh}
    left = [("gross", found.gross_aep_gwh), *(after or {"wakes": found.aep_gwh}).items()]
    taken = {row["name"]: row["loss_gwh"] for row in found.curtailment or ()}
    clipped = taken.pop(EXPORT_LIMIT, None)
    for name, gwh in taken.items():
        left.append((name, left[-1][1] - gwh))
    in_cables = {} if found.cable_loss_percent is None else {"cables": found.cable_loss_percent / 100}
    for name, loss in (in_cables | (problem.losses or {})).items():
        left.append((name, left[-1][1] * (1 - loss)))
    if clipped is not None:
        left.append((EXPORT_LIMIT, left[-1][1] - clipped))
    steps = tuple(
        {"name": name, "aep_gwh": now, "loss_percent": 100 * (1 - now / before) if before else 0.0}
        for (name, now), (_, before) in zip(left, [left[0], *left], strict=False)
    )
    if problem.uncertainty is None or not found.net_aep_gwh:
        return {"energy_steps": steps}
    slower, faster = (
        _sold_gwh(in_faster_wind(problem, factor), found.layout) for factor in np.exp([-_STEP, _STEP])
    )
    usual = found.aep_gwh if problem.operation is None else _sold_gwh(problem, found.layout)
    sensitivity = (faster - slower) / (2 * _STEP * usual)
    speed, yearly, energy = (
        problem.uncertainty.get(key, 0) for key in ("wind_speed", "yearly_wind", "energy")
    )
    sigma = {years: (sensitivity**2 * (speed**2 + yearly**2 / years) + energy**2) ** 0.5 for years in YEARS}
    exceedance = {
        f"p{level}": {
            str(years): max(found.net_aep_gwh * (1 - NormalDist().inv_cdf(level / 100) * sigma[years]), 0.0)
            for years in YEARS
        }
        for level in LEVELS
    }
    return {"energy_steps": steps, "wind_sensitivity": sensitivity, "exceedance_gwh": exceedance}


def _sold_gwh(problem: Problem, layout: np.ndarray) -> float:
    """Under the rules of `curtail` and the export limit, which both change with the wind's speed."""
    gwh, operation = energy_gwh(problem, layout), problem.operation
    return gwh * operated(problem, layout, ()).net if operation and operation.takes_energy else gwh
