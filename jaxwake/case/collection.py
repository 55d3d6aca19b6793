"""The keys of the collection network: substations, and what a cable carries, costs and loses."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely

from jaxwake.cables import network
from jaxwake.case.cable_types import read_cable_types
from jaxwake.case.economics import named_values
from jaxwake.case.overrides import Given
from jaxwake.case.projector import Projector
from jaxwake.case.schema import Case
from jaxwake.case.shapes import read_features
from jaxwake.core import limits
from jaxwake.core.collection import Collection
from jaxwake.core.costs import Costs
from jaxwake.core.errors import InputError, Messages, number_of, some_of
from jaxwake.core.turbine import Turbine
from jaxwake.readers.features import Feature
from jaxwake.readers.interface import Offered
from jaxwake.readers.parsing.keys import Location
from jaxwake.readers.shapes.turbine_points import substations_among
from jaxwake.readers.windio.cables import Electrical

_POINT = r"\s*(-?[\d.]+(?:e\+?\d+)?)\s*,\s*(-?[\d.]+(?:e\+?\d+)?)\s*"
_FREE = r"(?i)\s*free\s*(?::(.*))?"
_FAR_M = 50_000
_COPPER = 23.0  # Ω/km of a conductor of 1 mm², warm and under alternating current


def read_electrical(keys: Case, offered: object, location: Location, messages: Messages) -> Electrical | None:
    """The substations, in their own coordinates, with whatever a windIO system says of its cables."""
    theirs = offered() if isinstance(offered, Offered) else None
    if keys.substation is None or isinstance(keys.substation, Offered):
        return theirs
    given = keys.substation.tolist() if isinstance(keys.substation, np.ndarray) else keys.substation
    if not isinstance(given, list | tuple) or all(isinstance(one, int | float) for one in given):
        given = [given]
    types = Electrical([])
    if theirs:
        types = Electrical([], theirs.capacities, cross_sections_mm2=theirs.cross_sections_mm2)
    if free := _free(given, location):
        return types._replace(free=free)
    features = [f for one in given for f in _substations(one, keys.crs, location, messages)]
    return types._replace(substations=features)


def _free(given: Sequence[object], location: Location) -> int:
    """How many substations `free` or `free:N` asks for; 0 if they are given."""
    matches = [match for one in given if isinstance(one, str) and (match := re.fullmatch(_FREE, one))]
    if not matches:
        return 0
    if len(given) > 1:
        raise InputError(f"{location}: either all substations are free or none is. For two, write free:2.")
    count = "1" if matches[0][1] is None else matches[0][1].strip()
    if count not in map(str, range(1, limits.SUBSTATIONS + 1)):
        raise InputError(f"{location}: write free, or a number up to {limits.SUBSTATIONS} as in free:2.")
    return int(count)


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
    given: Given,
    electrical: Electrical | None,
    costs: Costs | None,
    turbines: Sequence[Turbine],
    layout: np.ndarray | None,
    ground: shapely.Geometry | None,
    projector: Projector,
) -> Collection | None:
    """`turbines` are the farm's own: one for each slot, or one of each type."""
    keys, location, messages, prices = given.keys, given.location, given.messages, costs and costs.cable_per_m
    asking = [key for key in ("string_size", "cables", "voltage_kv") if getattr(keys, key) is not None]
    asking += ["costs"] if prices is not None else []
    if electrical is None:
        if asking:
            raise InputError(
                f"{location(asking[0])}: cables need a substation. Add --substation FILE, X,Y or free."
            )
        return None
    names = [_name_of(one) for one in electrical.substations]
    points = np.zeros((0, 2)) if electrical.free else _placed(electrical.substations, ground, projector)
    own_names = tuple(names) if len(names) == len(points) else ()
    bare = Collection(points, (), given_names=own_names, most_mw=electrical.most_mw, free=electrical.free)
    if keys.cables is None:
        collection = _rated_in_turbines(bare, given, electrical, costs)
    else:
        collection = _rated_in_mw(bare, given, costs, max(one.rated_mw for one in turbines))
    if not len(collection.limits):
        cure = "Add --string-size N, the most turbines on one string; or --cables mw=60."
        if asking or not isinstance(keys.substation, Offered):
            raise InputError(
                f"{location('substation')}: nothing says how many turbines a cable carries. {cure}"
            )
        messages.note(f"the system has a substation, but no cable that counts its turbines. {cure}")
        return None
    if costs and collection.prices(costs) is None:
        messages.note("the costs have no cable_per_m, so they leave the cables out.")
    farm_mw = (0 if layout is None else len(layout)) * float(np.mean([one.rated_mw for one in turbines]))
    collection = _with_voltage(collection, given, electrical)
    return _with_own_routes(collection, given, electrical, layout, farm_mw, projector)


def check_free_count(
    collection: Collection | None, counts: tuple[int, int] | None, location: Location
) -> None:
    if collection and counts and collection.free > counts[0]:
        raise InputError(
            f"{location}: {collection.free} substations are too many for {number_of(counts[0], 'turbine')}. "
            "Ask for fewer."
        )


def _rated_in_turbines(
    bare: Collection, given: Given, electrical: Electrical, costs: Costs | None
) -> Collection:
    prices, string_size = costs and costs.cable_per_m, given.keys.string_size
    capacities = (
        tuple(int(carried) for carried, _ in prices) if isinstance(prices, tuple) else electrical.capacities
    )
    if isinstance(prices, tuple) and (string_size or 0) > capacities[-1]:
        raise InputError(
            f"{given.location('string_size')}: the largest cable of cable_per_m carries {capacities[-1]} "
            "turbines. Add a larger one, or lower the string size."
        )
    if string_size is not None:
        capacities = (*(one for one in capacities if one < string_size), string_size)
    return replace(bare, capacities=capacities)


def _rated_in_mw(bare: Collection, given: Given, costs: Costs | None, largest_mw: float) -> Collection:
    location, prices = given.location("cables"), costs and costs.cable_per_m
    types = read_cable_types(given.keys.cables, location, given.messages)
    collection = replace(
        bare,
        ratings_mw=tuple(one.mw for one in types),
        string_size=given.keys.string_size,
        per_m=tuple(one.per_m for one in types if one.per_m is not None),
        ohm_per_km=tuple(one.ohm_per_km for one in types if one.ohm_per_km is not None),
    )
    if not collection.carried(largest_mw)[-1]:
        raise InputError(
            f"{location}: the largest cable carries {types[-1].mw:g} MW, and one turbine gives "
            f"{largest_mw:g}. Add a larger type."
        )
    if isinstance(prices, tuple) and not collection.per_m:
        raise InputError(f"{location}: cable_per_m prices other types than these. Give each its own per_m.")
    if collection.per_m and prices is not None:
        changed = named_values(given.flags.get("cost"), given.location("cost"), "")
        if changed.keys() & {"cable_per_m", "cable-per-m"}:
            raise InputError(f"{location}: the types have their own per_m. Leave out that or cable_per_m.")
        given.messages.note("the cables have their own per_m, so the costs' cable_per_m is not used.")
    if collection.per_m and costs is None:
        given.messages.note("the cables' per_m is used only with --costs.")
    return collection


def _with_voltage(collection: Collection, given: Given, electrical: Electrical) -> Collection:
    """A voltage asks for the loss. Without `cables`, a system's cross sections give the resistances."""
    if (voltage_kv := given.keys.voltage_kv) is None:
        if collection.ohm_per_km:
            raise InputError(
                f"{given.location('cables')}: a resistance gives no loss without the voltage. Add "
                "--voltage-kv, which is usually 20 to 35 on land and 66 at sea."
            )
        return collection
    if collection.ohm_per_km:
        return replace(collection, voltage_kv=voltage_kv)
    sections, theirs = electrical.cross_sections_mm2, electrical.capacities
    if collection.ratings_mw or not sections or collection.capacities[-1] > theirs[-1]:
        raise InputError(
            f"{given.location('voltage_kv')}: a loss also needs each cable's resistance. Give each type as "
            "--cables mw=60,ohm_per_km=0.1."
        )
    ohms = tuple(_COPPER / sections[np.searchsorted(theirs, most)] for most in collection.capacities)
    given.messages.note(
        "the system's cables are taken to be of copper, so their cross sections give "
        f"{', '.join(f'{one:.3g}' for one in ohms)} Ω/km; --cables sets other resistances."
    )
    return replace(collection, ohm_per_km=ohms, voltage_kv=voltage_kv)


def _with_own_routes(
    collection: Collection,
    given: Given,
    electrical: Electrical,
    layout: np.ndarray | None,
    farm_mw: float,
    projector: Projector,
) -> Collection:
    """With a system's routes, unless other cable types or a string size are given."""
    messages, as_theirs = given.messages, collection.capacities == electrical.capacities
    if electrical.edges is not None and given.keys.string_size is None and as_theirs:
        theirs = projector.points(electrical.turbines)
        try:
            network.of_edges(electrical.edges, len(theirs), len(collection.substations))
            collection = replace(collection, given=(theirs, electrical.edges))
        except network.RoutingFailed as error:
            messages.warn(f"the system's cable routes are not used: {error}.")
    if collection.given and layout is not None and np.array_equal(collection.given[0], layout):
        messages.note(
            "the system's own cable routes hold for its layout; with --string-size they are routed anew."
        )
    least_mw = min(electrical.most_mw, default=np.inf)
    if least_mw < farm_mw and collection.given is None:
        messages.slip(
            f"a substation of the system takes {least_mw:g} MW of the farm's {farm_mw:g}, and cables cannot "
            "be routed under such a limit. Give the routes in the system, or substations with --substation."
        )
    return collection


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
