"""Writing a result as one windIO wind energy system."""

import textwrap
from collections.abc import Iterator
from itertools import zip_longest
from typing import Any

import numpy as np
import shapely
import yaml

from jaxwake.core import windio_wakes
from jaxwake.core.collection import Collection
from jaxwake.core.problem import Problem
from jaxwake.core.registry import SUPERPOSITIONS
from jaxwake.core.report import Report, numbered_names
from jaxwake.core.rule import left_out_of_windio
from jaxwake.core.series import Turbulence
from jaxwake.core.site import Circle, Site
from jaxwake.core.spacing import Spacing
from jaxwake.core.turbine import NO_CUT_OUT, CubicPower, Curve, Turbine
from jaxwake.core.wind import FrequencyTable, ResourceGrid, ResourcePoints, Wind
from jaxwake.readers.windio.farm import NEIGHBOURS

_Base: Any = getattr(yaml, "CSafeDumper", yaml.SafeDumper)


class _Dumper(_Base):
    def represent_text(self, text: str) -> yaml.ScalarNode:
        """PyYAML would leave 08 and 1e3 bare, and windIO's YAML 1.2 would read them as numbers."""
        return self.represent_scalar("tag:yaml.org,2002:str", text, style="" if text[:1].isalpha() else "'")


_Dumper.add_representer(str, _Dumper.represent_text)


def as_windio(problem: Problem, report: Report) -> str:
    """Comments at the top say what the format has no place for."""
    # An EPSG code or WKT keeps the datum, which `+proj=…` would lose. PROJ reads all three.
    crs = {} if problem.crs is None else {"crs": problem.crs}

    def coordinates(points: np.ndarray) -> dict[str, object]:
        return {"x": points[:, 0].tolist(), "y": points[:, 1].tolist(), **crs}

    farm: dict[str, Any] = {"name": report.name, "layouts": [{"coordinates": coordinates(report.layout)}]}
    if tuple(report.turbine_names) != numbered_names(report.count) or problem.own_names(report.count):
        farm["layouts"][0]["turbine_identifiers"] = [
            name.encode(errors="replace").decode() for name in report.turbine_names
        ]
    types = problem.type_indices(report.count).tolist()
    if problem.types is not None or problem.fixed is not None:
        farm["layouts"][0]["turbine_types"] = types
        if (fixed := problem.fixed) is not None:
            farm["layouts"].append(
                {"coordinates": coordinates(fixed.points), "turbine_types": fixed.types.tolist()}
            )
        used = sorted({index for layout in farm["layouts"] for index in layout["turbine_types"]})
        farm["turbine_types"] = {index: _turbine(problem.turbines[index]) for index in used}
    else:
        farm["turbines"] = _turbine(problem.turbines[0])
    if (stations := problem.collection and problem.collection.at(report.substations)) is not None:
        farm["electrical_substations"] = []
        for point, name, most_mw in zip_longest(stations.substations, stations.names, stations.most_mw):
            station = {"name": name, "coordinates": coordinates(point[None])}
            station |= {"capacity": most_mw} if most_mw and np.isfinite(most_mw) else {}
            farm["electrical_substations"].append({"electrical_substation": station})
        farm["electrical_collection_array"] = _cables(problem, stations, report)
    site = problem.site or Site(shapely.multipoints(report.layout).convex_hull.buffer(1, 1))
    if isinstance(site.boundary, Circle):
        (x, y), excluded = map(float, site.boundary.centre), []
        boundaries: object = {"circle": {"center": {"x": x, "y": y}, "radius": site.boundary.radius_m}}
    else:
        parts = shapely.get_parts(site.boundary)
        boundaries = {"polygons": [coordinates(_ring(part)) for part in parts]}
        excluded = [
            shapely.Polygon(hole).difference(site.boundary) for part in parts for hole in part.interiors
        ]
    holes = [coordinates(ring) for shape in (*excluded, site.exclusions) for ring in _without_holes(shape)]
    document = {
        "name": report.name,
        "site": {
            "name": report.name,
            "boundaries": boundaries,
            **({"exclusions": {"polygons": holes}} if holes else {}),
            "energy_resource": {"name": report.name, "wind_resource": _resource(problem, site)},
        },
        "wind_farm": farm,
        "attributes": _attributes(problem),
        "optimisation": {"constraints": {"minimum_spacing": _spacing(problem.spacing)}},
    }
    remarks = "".join(
        f"# {line}\n" for text in _remarks(problem, report) for line in textwrap.wrap(text, 108)
    )
    return remarks + yaml.dump(document, Dumper=_Dumper, sort_keys=False, default_flow_style=None, width=110)


def _remarks(problem: Problem, report: Report) -> Iterator[str]:
    if problem.fixed is not None:
        yield "The first layout is the farm. The second is its fixed neighbours, which only cast wakes on it."
    if problem.turbines[0].hub_height_m is None:
        yield "The hub height was not given, and the rotor's diameter stands in for it."
    if len(problem.wake.models) > 1:
        yield "The energy was the mean of the wakes in the flow model's name, which windIO has no words for."
    elif not (problem.wake.is_built_in and problem.wake.traits.windio):
        yield f"The wake model was {problem.wake.name!a}, which windIO has no name for."
    elif windio_wakes.expansion(problem.wake):
        yield "The wake expansion is k_a + k_b * TI, as in windIO's schema. For WIFA, swap k_a and k_b."
    if problem.frame and (north := problem.frame.north_deg):
        yield f"Wind directions are from true north, which is at {north:.3f} degrees on this grid."
    if problem.directions not in (None, len(problem.wind.directions_deg)):
        yield f"The wind's sectors were cut into {problem.direction_count} directions."
    has = {
        "the bends of cables": any(len(cable["path"]) > 2 for cable in report.cables or ()),
        "the cables' ratings in MW": problem.collection and problem.collection.ratings_mw,
        "the cables' resistance and voltage": problem.collection and problem.collection.ohm_per_km,
        "the setback": problem.site and problem.site.setback_m,
        **dict.fromkeys(left_out_of_windio(problem), True),
        "candidate sites": problem.candidates,
        "depths": problem.depth,
        "the terrain": problem.terrain,
        "costs": problem.costs,
        "losses": problem.losses,
        "uncertainties": problem.uncertainty,
        "the user's own constraints": problem.constraints,
        "the wider spacing round larger neighbours": problem.fixed
        and np.max(problem.fixed.spacing_factor) > 1,
        f"the rotor rule '{problem.wake.rotor}'": not problem.wake.traits.downwind_only,
        "thrust by the free wind": not problem.local_thrust,
        f"a year of {problem.hours:g} hours": problem.hours != 8760,
    }
    if left_out := [what for what, is_there in has.items() if is_there]:
        yield f"This file leaves out: {', '.join(left_out)}."


def _cables(problem: Problem, collection: Collection, report: Report) -> dict[str, object]:
    """An edge is its two ends, so the bends of a route are lost. What is not known is null."""
    capacities = [max(one, 1) for one in report.model["cable_capacities"]]
    for cable in report.cables or () if collection.ratings_mw else ():  # smaller turbines are more
        capacities[cable["type"]] = max(capacities[cable["type"]], cable["turbines"])
    unknown, known = [None] * len(capacities), collection.prices(problem.costs)
    prices = unknown if known is None else known.tolist()
    types = {"cable_type": [*range(len(capacities))], "cross_section": [*unknown], "capacity": [*capacities]}
    edges = [[cable["from"], cable["to"], cable["type"]] for cable in report.cables or ()]
    return {"edges": edges, "cables": types | {"cost": prices}}


def _spacing(spacing: Spacing) -> dict[str, float]:
    if spacing.is_round:
        return {"radius": float(spacing.least_m)}
    minor, major = sorted([float(spacing.along_m), float(spacing.across_m)])
    bearing = spacing.bearing_deg + 90 * (spacing.along_m < spacing.across_m)
    return {"major_axis": major, "minor_axis": minor, "orientation": float(bearing % 360)}


def _attributes(problem: Problem) -> dict[str, object]:
    wake, blockage = problem.wake, problem.blockage
    analysis: dict[str, Any] = windio_wakes.analysis(wake)
    if len(wake.models) == 1:
        rule = SUPERPOSITIONS.load(problem.superposition).windio
        analysis.setdefault("superposition_model", {})["ws_superposition"] = rule
    if blockage is not None:
        analysis["blockage_model"] = {"name": blockage.windio}
    # What windIO has no key for goes into the flow model's name. The surface sets the decays of a mean.
    words = [*filter(None, (wake.name, problem.surface))] if len(wake.models) > 1 else []
    words += [blockage.name] if blockage and blockage.ground_image else []
    words += [NEIGHBOURS] if problem.fixed else []
    flow_model = {"flow_model": {"name": " ".join(["jaxwake", *words])}} if words else {}
    return {**flow_model, "analysis": analysis}


def _ring(polygon: shapely.Polygon) -> np.ndarray:
    return shapely.get_coordinates(polygon.exterior)[:-1]


def _without_holes(shape: shapely.Geometry | None) -> list[np.ndarray]:
    """The shape as plain rings, which is all that windIO has: a polygon with holes is cut into triangles."""
    parts = shapely.get_parts(shape)
    pieces = [shapely.constrained_delaunay_triangles(part) if part.interiors else part for part in parts]
    return [_ring(piece) for piece in shapely.get_parts(pieces)] if pieces else []


def _turbine(turbine: Turbine) -> dict[str, object]:
    power, ct = turbine.power_kw, turbine.ct
    ct = ct if isinstance(ct, Curve) else Curve(np.array([0.0, NO_CUT_OUT]), np.full(2, ct))
    speeds, values = ct.speeds.tolist(), ct.values.tolist()
    if ct.outside and speeds[0] > 0.01 and speeds[-1] < NO_CUT_OUT - 0.01:
        speeds = [0.0, speeds[0] - 0.001, *speeds, speeds[-1] + 0.001, NO_CUT_OUT]
        values = [ct.outside] * 2 + values + [ct.outside] * 2
    performance: dict[str, object] = {"Ct_curve": {"Ct_values": values, "Ct_wind_speeds": speeds}}
    if isinstance(power, CubicPower):
        performance |= {
            "rated_power": power.rated_kw * 1000,
            "rated_wind_speed": power.rated_speed,
            "cutin_wind_speed": power.cut_in,
            "cutout_wind_speed": power.cut_out,
        }
    else:
        watts = (power.values * 1000).tolist()
        performance["power_curve"] = {"power_values": watts, "power_wind_speeds": power.speeds.tolist()}
    return {
        "name": turbine.name,
        "hub_height": turbine.hub_height_m or turbine.diameter_m,
        "rotor_diameter": turbine.diameter_m,
        "performance": performance,
    }


def _resource(problem: Problem, site: Site) -> dict[str, object]:
    """The wind as it was used: at the first type's hub."""
    first, resource = problem.turbines[0], _climate(problem.wind, site)
    for other in problem.turbines:
        if other.hub_height_m and first.hub_height_m and other.hub_height_m != first.hub_height_m:
            alpha = np.log(other.speed_up) / np.log(other.hub_height_m / first.hub_height_m)
            resource["shear"] = {"alpha": float(alpha), "h_ref": first.hub_height_m}
    if problem.turbulence is not None:
        resource |= _turbulence(problem.turbulence, resource)
    return resource


def _turbulence(turbulence: Turbulence, resource: dict[str, object]) -> dict[str, object]:
    """The intensity along those axes on which it varies. A Weibull rose has no speeds, so it gains them."""
    speeds = resource.get("wind_speed", turbulence.speeds.tolist())
    values = turbulence.at(np.array(speeds), np.array(resource["wind_direction"])).T
    varies = [bool(np.ptp(values, axis=axis).any()) for axis in (0, 1)]
    data = values[tuple(slice(None) if kept else 0 for kept in varies)].round(12).tolist()
    dims = [dim for dim, kept in zip(("wind_direction", "wind_speed"), varies, strict=True) if kept]
    axis = {"wind_speed": speeds} if varies[1] else {}
    return {**axis, "turbulence_intensity": {"data": data, "dims": dims}}


def _climate(wind: Wind, site: Site) -> dict[str, object]:
    def variable(values: np.ndarray, *dims: str) -> dict[str, object]:
        return {"data": np.round(values, 12).tolist(), "dims": list(dims)}

    resource: dict[str, object] = {"wind_direction": wind.directions_deg.tolist()}
    if isinstance(wind, FrequencyTable):
        probability = variable(wind.probability, "wind_direction", "wind_speed")
        return resource | {"wind_speed": wind.speeds.tolist(), "probability": probability}
    fields, places = np.array([wind.frequency, wind.scale, wind.shape]), []
    if isinstance(wind, ResourceGrid):  # only the part under the site
        x, y = (
            slice(max(np.searchsorted(axis, low) - 1, 0), np.searchsorted(axis, high, "right") + 1)
            for axis, (low, high) in zip(
                (wind.x, wind.y), np.reshape(site.area.bounds, (2, 2)).T, strict=True
            )
        )
        fields, places = fields[:, x, y], ["x", "y"]
        resource |= {"x": wind.x[x].tolist(), "y": wind.y[y].tolist()}
    elif isinstance(wind, ResourcePoints):
        places = ["wind_turbine"]
        resource["wind_turbine"] = list(range(len(wind.points)))
        resource |= {
            axis: variable(values, *places) for axis, values in zip("xy", wind.points.T, strict=True)
        }
    names = ("sector_probability", "weibull_a", "weibull_k")
    return resource | {n: variable(v, *places, "wind_direction") for n, v in zip(names, fields, strict=True)}
