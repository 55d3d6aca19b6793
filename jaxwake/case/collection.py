"""The keys of the collection network: substations, and how many turbines a cable carries."""

import re

import numpy as np
import shapely

from jaxwake.cables import network
from jaxwake.case.placement import LocationOf
from jaxwake.case.projector import Projector
from jaxwake.case.schema import Case
from jaxwake.case.shapes import read_features
from jaxwake.core import limits
from jaxwake.core.costs import Collection, Costs
from jaxwake.core.errors import InputError, Messages, some_of
from jaxwake.readers.features import Feature
from jaxwake.readers.interface import Offered
from jaxwake.readers.parsing.keys import Location
from jaxwake.readers.shapes.turbine_points import substations_among
from jaxwake.readers.windio.cables import Electrical

_POINT = r"\s*(-?[\d.]+(?:e\+?\d+)?)\s*,\s*(-?[\d.]+(?:e\+?\d+)?)\s*"
_FAR_M = 50_000


def read_electrical(keys: Case, offered: object, location: Location, messages: Messages) -> Electrical | None:
    """The substations, in their own coordinates, with whatever a windIO system says of its cables."""
    theirs = offered() if isinstance(offered, Offered) else None
    if keys.substation is None or isinstance(keys.substation, Offered):
        return theirs
    given = keys.substation.tolist() if isinstance(keys.substation, np.ndarray) else keys.substation
    if not isinstance(given, list | tuple) or all(isinstance(one, int | float) for one in given):
        given = [given]
    features = [f for one in given for f in _substations(one, keys.crs, location, messages)]
    return Electrical(features, theirs.capacities if theirs else ())


def _substations(given: object, crs: str | None, location: Location, messages: Messages) -> list[Feature]:
    if isinstance(given, str) and (match := re.fullmatch(_POINT, given)):
        given = match.groups()
    given = [list(given)] if isinstance(given, list | tuple | np.ndarray) else given
    features = read_features(given, "places", crs, location, messages)
    if isinstance(given, list):  # it is in the problem's coordinates, whichever those turn out to be
        return [Feature(str(location), points=features[0].points, metres=features[0].positions)]
    file, every = features[0].file, len(features)
    if not (features := [one for one in features if one.points or one.polygons]):
        raise InputError(f"{file} holds only lines. Give each substation as a point.")
    if len(named := substations_among(features)) < every:
        listed = some_of(_name_of(one) or "unnamed" for one in named)
        messages.note(f"{file}: {len(named)} of its {every} features are taken as substations ({listed}).")
    return named


def _name_of(substation: Feature) -> str:
    return "".join(substation.names[:1])[:60] if any(map(str.isalpha, "".join(substation.names[:1]))) else ""


def read_collection(
    keys: Case,
    electrical: Electrical | None,
    costs: Costs | None,
    layout: np.ndarray | None,
    farm_mw: float,
    ground: shapely.Geometry | None,
    projector: Projector,
    location: LocationOf,
) -> Collection | None:
    messages, prices = projector.messages, costs and costs.cable_per_m
    if electrical is None:
        if keys.string_size is not None or prices is not None:
            key = "string_size" if keys.string_size else "costs"
            raise InputError(f"{location(key)}: cables need a substation. Add --substation FILE or X,Y.")
        return None
    substations = _placed(electrical.substations, ground, projector)
    capacities = (
        tuple(int(carried) for carried, _ in prices) if isinstance(prices, tuple) else electrical.capacities
    )
    if isinstance(prices, tuple) and (keys.string_size or 0) > capacities[-1]:
        raise InputError(
            f"{location('string_size')}: the largest cable of cable_per_m carries {capacities[-1]} turbines. "
            "Add a larger one, or lower the string size."
        )
    if keys.string_size is not None:
        capacities = (*(one for one in capacities if one < keys.string_size), keys.string_size)
    if not capacities:
        cure = "Add --string-size N, the most turbines on one string."
        if prices is not None or not isinstance(keys.substation, Offered):
            raise InputError(
                f"{location('substation')}: nothing says how many turbines a cable carries. {cure}"
            )
        messages.note(f"the system has a substation, but no cable that counts its turbines. {cure}")
        return None
    if costs and prices is None:
        messages.note("the costs have no cable_per_m, so they leave the cables out.")
    given = None
    if electrical.edges is not None and keys.string_size is None and capacities == electrical.capacities:
        theirs = projector.points(electrical.turbines)
        try:
            network.of_edges(electrical.edges, len(theirs), len(substations))
            given = theirs, electrical.edges
        except network.RoutingFailed as error:
            messages.warn(f"the system's cable routes are not used: {error}.")
    if given and layout is not None and np.array_equal(given[0], layout):
        messages.note(
            "the system's own cable routes hold for its layout; with --string-size they are routed anew."
        )
    least_mw = min(electrical.most_mw, default=np.inf)
    if least_mw < farm_mw and given is None:
        messages.slip(
            f"a substation of the system takes {least_mw:g} MW of the farm's {farm_mw:g}, and cables cannot "
            "be routed under such a limit. Give the routes in the system, or substations with --substation."
        )
    names = [_name_of(one) for one in electrical.substations]
    return Collection(
        substations,
        capacities,
        given,
        tuple(names) if len(names) == len(substations) else (),
        electrical.most_mw,
    )


def _placed(features: list[Feature], ground: shapely.Geometry | None, projector: Projector) -> np.ndarray:
    typed = [one for one in features if one.metres is not None and one.crs is None]
    shapes = [
        shapely.points(one.metres) if one in typed else projector.shapes([one])[0]
        for one in features[: limits.SUBSTATIONS + 1]
    ]
    points = shapely.get_coordinates(shapely.centroid(np.concatenate(shapes)))
    file, cure = features[0].file, "Pick them with '#NAME' after the file's name."
    limits.check(max(len(points), len(features)), limits.SUBSTATIONS, f"{file}: substations", cure)
    if len(np.unique(points, axis=0)) < len(points):
        raise InputError(f"{file}: two substations stand on one spot. Give each once.")
    if ground is not None and (off := shapely.distance(ground, shapely.points(points)).max()) > _FAR_M:
        raise InputError(
            f"{file}: a substation lies {off / 1000:,.0f} km from the site. Give X,Y in the site's metres, "
            "east first; or a file with the columns longitude,latitude."
        )
    return points
