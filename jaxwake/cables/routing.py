"""A layout's cables, from the router's answers to the best network that can be had by a deadline."""

import math
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
import shapely

from jaxwake.cables import network, router
from jaxwake.cables.clearance import CLEARANCE_M, ROOM_M, cleared
from jaxwake.cables.ground import cable_areas, cable_ground, outline_as_obstacle
from jaxwake.cables.network import Link, OutOfTime, RoutingFailed
from jaxwake.core.collection import Collection
from jaxwake.core.errors import number_of
from jaxwake.core.problem import Problem

_WIDE_CORRIDOR_M = 5 * CLEARANCE_M  # half its width: room for a bundle to pass a turbine at its mouth
# Tried in turn: the metres of slack for turbines on the outline, and whether to ask the genetic router too.
_ATTEMPTS = (0.005, True), (0.5, True), (0.5, False)
_HURRIED = (
    "the time limit left room only for the greedy router, whose cables are often some 6% longer. "
    "`jaxwake evaluate` routes them thoroughly"
)


class Routed(NamedTuple):
    """Notes and faults are sentences without their full stop."""

    links: list[Link]
    notes: list[str]
    faults: list[str]
    harm: tuple[float, ...] = ()
    """What faulty networks rank by: their crossings, cables that are not clear, and metres outside."""


class _Farm(NamedTuple):
    """What is to be joined, about the problem's origin, and by which `time.monotonic`."""

    xy: np.ndarray
    substations: np.ndarray
    capacity: int
    """How many of the largest turbine a string carries."""
    parts: np.ndarray | None
    """If the turbines are rated unlike, the part [N] of a full string that each takes."""
    deadline: float


def rated_mw(problem: Problem, count: int) -> np.ndarray:
    """Each turbine's rating [N]."""
    return np.array([turbine.rated_mw for turbine in problem.turbines])[problem.type_indices(count)]


def routed(
    problem: Problem, collection: Collection, layout: np.ndarray, deadline: float = math.inf
) -> Routed:
    """Raises `RoutingFailed` if there are no routes by the deadline, which is a `time.monotonic`."""
    order = np.lexsort(layout.T)  # the router's result depends on the order in which it gets the turbines
    xy, substations = layout[order] - problem.origin, collection.substations - problem.origin
    mw = rated_mw(problem, len(layout))[order]
    if not (capacity := int(collection.carried(mw.max())[-1])):
        raise RoutingFailed(f"no cable carries a turbine of {mw.max():g} MW")
    parts = np.maximum(collection.loads(mw) / collection.limits[-1], 1 / (collection.string_size or np.inf))
    farm = _Farm(xy, substations, capacity, parts if np.ptp(parts) else None, deadline)
    best = None
    try:
        for found in _networks(problem, farm):
            if not found.faults:
                best = found
                break
            best = found if best is None or found.harm < best.harm else best
            if len(xy) > router.MOST_FOR_GENETIC:  # another try would take long, and find much the same
                break
    except RoutingFailed:
        if best is None:
            raise
    assert best is not None
    links = [
        Link(
            int(order[one.turbine]),
            one.to if one.to < 0 else int(order[one.to]),
            one.corners + problem.origin,
        )
        for one in best.links
    ]
    return best._replace(links=sorted(links, key=lambda link: link.turbine))


def _networks(problem: Problem, farm: _Farm) -> Iterator[Routed]:
    """Finished networks, the most promising first. When there are no more, it raises the last failure."""
    failure, nodes = RoutingFailed(), np.vstack([farm.xy, farm.substations])
    things = [one.shifted(-problem.origin) for one in problem.keep_from if problem.surface == "sea"]
    for slack_m, genetic in _ATTEMPTS:
        OutOfTime.check(farm.deadline)
        site, notes = None, list[str]()
        try:
            if problem.site is not None:
                site, notes = cable_ground(problem.site.shifted(-problem.origin), nodes, slack_m)
            areas = cable_areas(site, things, nodes)
            # On the bare site, `cleared` has to lead the cables round what they keep from.
            drafts = _drafts(farm, [areas[0], site] if len(areas) > 1 else [site], genetic)
            if problem.site is not None and problem.surface == "sea" and notes:
                site, _ = cable_ground(
                    problem.site.shifted(-problem.origin), nodes, slack_m, _WIDE_CORRIDOR_M
                )
                areas = cable_areas(site, things, nodes)
        except (shapely.errors.ShapelyError, ValueError) as error:
            failure = RoutingFailed(f"the site's outline is too intricate ({error!s:.80})")
        except RoutingFailed as error:
            failure = error
        else:
            for draft in drafts:
                yield _finished(problem, farm, draft.links, site, areas)._replace(notes=notes + draft.notes)
    raise failure


def _finished(
    problem: Problem,
    farm: _Farm,
    links: list[Link],
    site: shapely.Polygon | None,
    areas: list[shapely.Polygon | None],
) -> Routed:
    """The links, at sea clear of turbines and of each other, and the faults that remain."""
    too_near, left_m = 0, network.outside_m(network.paths(links, farm.xy, farm.substations), site)
    if problem.surface == "sea":
        neighbours = np.zeros((0, 2)) if problem.fixed is None else problem.fixed.points - problem.origin
        links, too_near = cleared(links, farm.xy, farm.substations, neighbours, areas, farm.deadline)
    routes = network.paths(links, farm.xy, farm.substations)
    faults, outside_m = network.faults(routes, site), network.outside_m(routes, site)
    if outside_m > 1 and left_m <= 1:
        faults[-1] += f", by up to {ROOM_M:g} m, in order to pass turbines that stand on the outline"
    if too_near:
        faults.append(
            f"{number_of(too_near, 'cable')} found no way that keeps {CLEARANCE_M:g} m from other turbines "
            "and clear of other cables"
        )
    return Routed(links, [], faults, (len(network.crossing_pairs(routes)), too_near, outside_m))


def _drafts(farm: _Farm, areas: list[shapely.Polygon | None], genetic: bool) -> list[Routed]:
    """The routers' networks in the first area that they can deal with: sound ones first, then by length."""
    failure, found = RoutingFailed(), list[Routed]()
    for area in areas:
        for outline in (area, outline_as_obstacle(area)) if area else (None,):
            try:
                found += _of_each_router(farm, outline, genetic)
            except RoutingFailed as error:
                failure = error
            if any(not one.faults for one in found):
                break
        if found:
            return sorted(found, key=lambda one: (bool(one.faults), _length_m(farm, one.links)))
    raise failure


def _of_each_router(farm: _Farm, area: shapely.Polygon | None, genetic: bool) -> list[Routed]:
    """The greedy router's network is quick to get, and at times the shorter, as its strings can branch."""
    ask = partial(router.links, farm.xy, farm.substations, farm.capacity, area)
    count, found, notes = len(farm.xy), [ask(False, farm.deadline)], []
    if genetic and count <= router.MOST_FOR_GENETIC:
        greedy_seconds = router.seconds_for(count, genetic=False)
        try:
            OutOfTime.check(farm.deadline - router.seconds_for(count) + greedy_seconds)
            by = farm.deadline - greedy_seconds / 2  # it leaves the time to finish one
            found.append(ask(True, by) if farm.parts is None else _by_rating(farm, found[0], area, by))
        except RoutingFailed as error:
            notes = [_HURRIED] if isinstance(error, OutOfTime) else []
    paths = (network.paths(links, farm.xy, farm.substations) for links in found)
    return [Routed(links, notes, network.faults(own, area)) for links, own in zip(found, paths, strict=True)]


def _by_rating(farm: _Farm, greedy: list[Link], area: shapely.Polygon | None, deadline: float) -> list[Link]:
    """Strings filled by MW. The genetic router does that only for one substation at a time."""
    assert farm.parts is not None
    found, ends = list(greedy), network.substation_of(greedy)
    for end in np.unique(ends).tolist():
        own = np.flatnonzero(ends == end).tolist()
        one = farm.substations[[end]]
        for link in router.links(farm.xy[own], one, farm.capacity, area, True, deadline, farm.parts[own]):
            to = -1 - end if link.to < 0 else own[link.to]
            found[own[link.turbine]] = Link(own[link.turbine], to, link.corners)
    return found


def _length_m(farm: _Farm, links: list[Link]) -> float:
    return shapely.MultiLineString(network.paths(links, farm.xy, farm.substations)).length
