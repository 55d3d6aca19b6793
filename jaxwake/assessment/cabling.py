"""What a report says of a network of cables: each link's type and load, and what is wrong with the whole."""

from typing import NamedTuple

import numpy as np

from jaxwake.cables import network
from jaxwake.cables.ground import crossings
from jaxwake.cables.network import Link
from jaxwake.cables.routing import rated_mw
from jaxwake.core.collection import Collection
from jaxwake.core.errors import number_of
from jaxwake.core.problem import Problem
from jaxwake.core.report import Cable

_SAME_M = 0.5


class Cabling(NamedTuple):
    cables: tuple[Cable, ...]
    crossings: int | None
    warnings: list[str]
    """Sentences without their full stop."""


def given_links(collection: Collection, layout: np.ndarray) -> list[Link] | None:
    """A system's own routes, if this is its own layout."""
    if collection.given is None or collection.given[0].shape != layout.shape:
        return None
    if np.abs(collection.given[0] - layout).max() >= _SAME_M:
        return None
    return network.of_edges(collection.given[1], len(layout), len(collection.substations))


def cabling(problem: Problem, collection: Collection, layout: np.ndarray, links: list[Link]) -> Cabling:
    """Each link that has no type yet gets the smallest that carries it."""
    carries, turbine_mw = network.carries(links), rated_mw(problem, len(layout))
    loads, limits, warnings = carries @ collection.loads(turbine_mw), collection.limits, []
    needed = np.searchsorted(limits, loads - 1e-9).clip(max=len(limits) - 1)
    types = [
        int(least if link.cable_type is None else link.cable_type)
        for link, least in zip(links, needed, strict=True)
    ]
    if overloaded := int((loads > limits[types] + 1e-9).sum()):
        warnings.append(f"{overloaded} of the given cables carry more than their type can")
    taken_mw = np.bincount(network.substation_of(links), turbine_mw, len(collection.substations))
    warnings += [
        f"{name} gets {taken:,.4g} MW, and takes only {most:g}"
        for name, taken, most in zip(collection.names, taken_mw, collection.most_mw, strict=False)
        if taken > 1.001 * most
    ]
    routes = network.paths(links, layout, collection.substations)
    crossed = len(crossings(routes, problem.keep_from)) if problem.surface == "sea" else None
    if crossed:
        labels = " or ".join(one.label for one in problem.keep_from if len(crossings(routes, [one])))
        warnings.append(f"cables cross {labels} in {number_of(crossed, 'place')}, which the map marks")
    cables: list[Cable] = [
        {
            "from": link.turbine,
            "to": link.to,
            "type": own,
            "path": route.tolist(),
            "turbines": int(carried.sum()),
            "mw": float(carried @ turbine_mw),
            "length_m": float(np.hypot(*np.diff(route, axis=0).T).sum()),
        }
        for link, own, route, carried in zip(links, types, routes, carries, strict=True)
    ]
    return Cabling(tuple(cables), crossed, warnings)


def settings(problem: Problem, collection: Collection, count: int) -> dict[str, object]:
    """The keys of a report's `model`. A type that is rated in MW counts the largest turbines."""
    own = {"mw": collection.ratings_mw, "per_m": collection.per_m, "ohm_per_km": collection.ohm_per_km}
    return {
        "substations": collection.substations.tolist(),
        "free_substations": bool(problem.collection and problem.collection.free),
        "cable_capacities": collection.carried(rated_mw(problem, count).max()).tolist(),
        "cable_types": [
            {key: values[number] for key, values in own.items() if values}
            for number in range(len(collection.limits))
        ],
        "voltage_kv": collection.voltage_kv,
    }
