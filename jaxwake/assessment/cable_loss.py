"""The heat that a network of cables loses: the mean of I²·R over the wind, with each turbine's own output."""

import numpy as np
from scipy.sparse import csr_array

from jaxwake.assessment.operation import by_flow
from jaxwake.cables import network
from jaxwake.cables.network import Link
from jaxwake.core.problem import Problem


def lost_fraction(problem: Problem, layout: np.ndarray, links: list[Link], loss_per_mw2: np.ndarray) -> float:
    """Of the turbines' energy. Each link loses `loss_per_mw2` [N] times the square of the MW in it."""
    carries = csr_array(network.carries(links).astype(float))

    def lost_and_made_mw(kw: np.ndarray, weight: np.ndarray) -> np.ndarray:
        lost = (loss_per_mw2[:, None] * (carries @ kw / 1000) ** 2).sum(axis=0)
        return (np.array([lost, kw.sum(axis=0) / 1000]) * weight).sum(axis=1)

    lost_mw, made_mw = sum(by_flow(problem, layout, lost_and_made_mw), np.zeros(2))
    return min(float(lost_mw / made_mw), 1.0) if made_mw > 0 else 0.0


def prepare(problem: Problem, layout: np.ndarray) -> None:
    """Compile what `lost_fraction` needs for a layout of this many turbines, if the cables have a loss."""
    if problem.collection is not None and problem.collection.ohm_per_km:
        by_flow(problem, layout, lambda *_: None)
