"""A collection network: each turbine's link towards a substation, and checks of the whole."""

import time
from typing import NamedTuple

import numpy as np
import shapely

from jaxwake.core.errors import number_of


class RoutingFailed(Exception):
    """The message is a clause that gives the reason, for use within a sentence."""


class OutOfTime(RoutingFailed):
    def __init__(self) -> None:
        super().__init__("the time limit left no room, and `jaxwake evaluate` takes the time")

    @classmethod
    def check(cls, deadline: float) -> None:
        if time.monotonic() >= deadline:
            raise cls


class Link(NamedTuple):
    turbine: int
    to: int
    """A turbine, or −1, −2 and so on for the substations in their order."""
    corners: np.ndarray  # [K, 2]: the bends between the two ends
    cable_type: int | None = None


def paths(links: list[Link], xy: np.ndarray, substations: np.ndarray) -> list[np.ndarray]:
    nodes = np.vstack([xy, substations[::-1]])
    return [np.vstack([nodes[link.turbine], link.corners, nodes[link.to]]) for link in links]


def carries(links: list[Link]) -> np.ndarray:
    """[N, N]: whether each link carries the power of each turbine."""
    found = np.zeros((len(links),) * 2, bool)
    for turbine in range(len(links)):
        node = turbine
        while node >= 0:
            if found[node, turbine]:
                raise RoutingFailed("a string leads to no substation")
            found[node, turbine], node = True, links[node].to
    return found


def loads(links: list[Link]) -> np.ndarray:
    """The number of turbines [N] whose power each link carries."""
    return carries(links).sum(axis=1)


def substation_of(links: list[Link]) -> np.ndarray:
    """The index [N] of the substation that each turbine feeds."""
    return np.array([max(-link.to, 0) for link in links]) @ carries(links) - 1


def of_edges(edges: np.ndarray, count: int, substations: int) -> list[Link]:
    """The links from rows of (node, node, cable type). The two nodes may be in either order."""
    if len(edges) != count or edges[:, :2].min() < -substations or edges[:, :2].max() >= count:
        raise RoutingFailed(f"they are not one link for each of the {count} turbines")
    found: dict[int, Link] = {}
    reached, left = set(range(-substations, 0)), edges.tolist()
    while left:
        rest = []
        for one, other, cable_type in left:
            if (one in reached) == (other in reached):
                rest.append([one, other, cable_type])
                continue
            turbine, to = (other, one) if one in reached else (one, other)
            found[turbine] = Link(turbine, to, np.zeros((0, 2)), cable_type)
            reached.add(turbine)
        if len(rest) == len(left):
            raise RoutingFailed("a string leads to no substation")
        left = rest
    return [found[turbine] for turbine in range(count)]


def crossing_pairs(routes: list[np.ndarray]) -> np.ndarray:
    """The two routes [K, 2] at each place where they cross. They may meet at a turbine or a bend."""
    pieces = shapely.linestrings(np.concatenate([np.stack([one[:-1], one[1:]], axis=1) for one in routes]))
    first, second = pairs = shapely.STRtree(pieces).query(pieces, "crosses")
    # A segment that ends on another only touches it, though rounding may carry it slightly across.
    ends = shapely.boundary(pieces)
    overshoots = shapely.distance(ends[first], pieces[second]), shapely.distance(ends[second], pieces[first])
    route = np.arange(len(routes)).repeat([len(one) - 1 for one in routes])
    return route[pairs.T[(np.minimum(*overshoots) > 0.01) & (first < second)]]


def outside_m(routes: list[np.ndarray], area: shapely.Geometry | None) -> float:
    """The length of cable that is not in the area."""
    lines = np.array([shapely.LineString(route) for route in routes])
    return 0.0 if area is None else float(shapely.length(shapely.difference(lines, area.buffer(0.01))).sum())


def faults(routes: list[np.ndarray], area: shapely.Geometry | None) -> list[str]:
    """A message for each kind of fault."""
    found = []
    if crossings := len(crossing_pairs(routes)):
        found.append(f"cables cross in {number_of(crossings, 'place')}")
    if (outside := outside_m(routes, area)) > 1:
        found.append(f"{outside:,.0f} m of cable leave the site or cross an exclusion")
    return found
