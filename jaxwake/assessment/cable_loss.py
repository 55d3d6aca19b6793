"""The heat that a network of cables loses: the mean of I²·R over the wind, with each turbine's own output."""

import numpy as np

from jaxwake.assessment.flow_cases import power_in_flows
from jaxwake.cables import network
from jaxwake.cables.network import Link
from jaxwake.core.problem import Problem


def lost_fraction(problem: Problem, layout: np.ndarray, links: list[Link], loss_per_mw2: np.ndarray) -> float:
    """Of the turbines' energy. Each link loses `loss_per_mw2` [N] times the square of the MW in it."""
    from scipy.sparse import csr_array

    carries, (kw, chance) = csr_array(network.carries(links).astype(float)), power_in_flows(problem, layout)
    made_mw = (kw * chance).sum() / 1000
    if len(chance) > 1:  # on a resource map, a link takes the mean of its own turbines' climates
        chance = carries @ chance / carries.sum(axis=1)[:, None]
    mean_squares = ((carries @ kw / 1000) ** 2 * chance).sum(axis=1)
    return min(float(loss_per_mw2 @ mean_squares / made_mw), 1.0) if made_mw > 0 else 0.0
