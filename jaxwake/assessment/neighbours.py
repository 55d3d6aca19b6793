"""What a layout and its neighbours take from each other, in all and farm by farm."""

from typing import NamedTuple

import numpy as np

from jaxwake.assessment.power import among_neighbours, energy_gwh, neighbours_alone
from jaxwake.assessment.variants import without_blockage
from jaxwake.core.problem import Problem
from jaxwake.core.report import NeighbourFarm, Neighbours, Report
from jaxwake.core.wind import SpatialResource
from jaxwake.engine.wake_graph.graph import Question


class Effects(NamedTuple):
    neighbours: Neighbours | None = None
    neighbours_by_farm: tuple[NeighbourFarm, ...] | None = None


def effects(problem: Problem, found: Report) -> Effects:
    if problem.fixed is None:
        return Effects()
    fixed, per_kw = problem.fixed, problem.hours / 1e6
    everyone = np.ones(len(fixed.points), bool)
    per_cent = 100 / found.gross_aep_gwh if found.gross_aep_gwh else 0.0
    before = after = None
    if not isinstance(problem.wind, SpatialResource):  # a resource map may not cover the neighbours
        before = neighbours_alone(problem, found.layout) * per_kw
        (after,) = among_neighbours(problem, found.layout, [Question(everyone, everyone)])
        after = after[: -found.count] * per_kw
    alone = float(among_neighbours(problem, found.layout, [Question(~everyone, ~everyone)])[0].sum() * per_kw)
    in_all: Neighbours = {
        "own_loss_percent": (found.gross_aep_gwh - alone) * per_cent,
        "their_loss_percent": (alone - found.aep_gwh) * per_cent,
        "aep_without_them_gwh": alone,
        "their_aep_alone_gwh": None if before is None else float(before.sum()),
        "taken_from_them_gwh": None if before is None else float((before - after).sum()),
    }
    members = [fixed.farms == number for number in range(len(fixed.farm_names))]
    losses = [alone - found.aep_gwh] if len(members) == 1 else _losses_to(problem, found.layout, members)

    def of_farm(name: str, own: np.ndarray, loss: float) -> NeighbourFarm:
        theirs = taken = None
        if before is not None and after is not None:
            theirs, taken = float(before[own].sum()), float((before - after)[own].sum())
        return {
            "name": name,
            "turbines": int(own.sum()),
            "loss_gwh": loss,
            "loss_percent": loss * per_cent,
            "their_loss_gwh": taken,
            "their_loss_percent": 100 * taken / theirs if theirs and taken is not None else taken,
        }

    return Effects(in_all, tuple(map(of_farm, fixed.farm_names, members, losses)) or None)


def _losses_to(problem: Problem, layout: np.ndarray, members: list[np.ndarray]) -> list[float]:
    """The GWh that the layout would gain without the wakes of each farm.

    Blockage is left out, as it would have all turbines resolved anew for each farm.
    """
    if not members:
        return []
    wakes, nobody = without_blockage(problem), np.zeros_like(members[0])
    without = among_neighbours(wakes, layout, [Question(~own, nobody) for own in members])
    return [float(kw.sum() * problem.hours / 1e6) - energy_gwh(wakes, layout) for kw in without]
