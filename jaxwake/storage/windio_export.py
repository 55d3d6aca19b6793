"""Writing a result as one windIO wind energy system."""

import warnings
from typing import Any

import numpy as np
import shapely
import yaml

from jaxwake.core.problem import Problem
from jaxwake.core.registry import SUPERPOSITIONS
from jaxwake.core.report import Report, numbered_names
from jaxwake.core.series import Turbulence
from jaxwake.core.site import Circle, Site
from jaxwake.core.spacing import Spacing
from jaxwake.core.turbine import NO_CUT_OUT, CubicPower, Curve, Turbine
from jaxwake.core.wind import FrequencyTable, ResourceGrid, ResourcePoints, Wind
from jaxwake.readers.projection import system

_Dumper: Any = getattr(yaml, "CSafeDumper", yaml.SafeDumper)


def as_windio(problem: Problem, report: Report) -> str:
    """The format has no place for distances, rows, noise, fixed turbines or the old papers' rotor rules."""
    crs = {}
    if problem.crs is not None:
        with warnings.catch_warnings(action="ignore"):  # of what a PROJ string cannot say
            crs = {"crs": system(problem.crs).to_proj4()}

    def coordinates(points: np.ndarray) -> dict[str, Any]:
        return {"x": points[:, 0].tolist(), "y": points[:, 1].tolist(), **crs}

    farm: dict[str, Any] = {"name": report.name, "layouts": [{"coordinates": coordinates(report.layout)}]}
    if tuple(report.turbine_names) != numbered_names(report.count) or problem.own_names(report.count):
        farm["layouts"][0]["turbine_identifiers"] = [
            name.encode(errors="replace").decode() for name in report.turbine_names
        ]
    if problem.types is None:
        farm["turbines"] = _turbine(problem.turbines[0])
    else:
        farm["layouts"][0]["turbine_types"] = list(problem.types)
        farm["turbine_types"] = {
            index: _turbine(problem.turbines[index]) for index in sorted(set(problem.types))
        }
    if problem.collection is not None:
        farm["electrical_substations"] = [
            {"electrical_substation": {"coordinates": coordinates(point[None])}}
            for point in problem.collection.substations
        ]
        farm["electrical_collection_array"] = _cables(problem, problem.collection.capacities, report)
    site = problem.site or Site(shapely.multipoints(report.layout).convex_hull.buffer(1, 1))
    if isinstance(site.boundary, Circle):
        (x, y), excluded = map(float, site.boundary.centre), []
        boundaries: dict[str, Any] = {
            "circle": {"center": {"x": x, "y": y}, "radius": site.boundary.radius_m}
        }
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
    unknown = problem.turbines[0].hub_height_m is None
    remark = "# The hub height was not given, and the rotor's diameter stands in for it.\n" if unknown else ""
    if not (problem.wake.is_built_in and problem.wake.windio):
        remark += f"# The wake model was {problem.wake.name!a}, which windIO has no name for.\n"
    return remark + yaml.dump(document, Dumper=_Dumper, sort_keys=False, default_flow_style=None, width=110)


def _cables(problem: Problem, capacities: tuple[int, ...], report: Report) -> dict[str, Any]:
    """An edge is its two ends, so the bends of a route are lost. What is not known is null."""
    unknown, costs = [None] * len(capacities), problem.costs
    prices = costs.cable_prices(capacities).tolist() if costs and costs.cable_per_m is not None else unknown
    types = {"cable_type": [*range(len(capacities))], "cross_section": [*unknown], "capacity": [*capacities]}
    edges = [[cable["from"], cable["to"], cable["type"]] for cable in report.cables or ()]
    return {"edges": edges, "cables": types | {"cost": prices}}


def _spacing(spacing: Spacing) -> dict[str, float]:
    if spacing.is_round:
        return {"radius": float(spacing.least_m)}
    minor, major = sorted([float(spacing.along_m), float(spacing.across_m)])
    bearing = spacing.bearing_deg + 90 * (spacing.along_m < spacing.across_m)
    return {"major_axis": major, "minor_axis": minor, "orientation": float(bearing % 360)}


def _attributes(problem: Problem) -> dict[str, Any]:
    wake, blockage = problem.wake, problem.blockage
    analysis = wake.windio_analysis()
    if len(wake.models) == 1:
        rule = SUPERPOSITIONS.load(problem.superposition).windio
        analysis.setdefault("superposition_model", {})["ws_superposition"] = rule
    if blockage is not None:
        analysis["blockage_model"] = {"name": blockage.windio}
    # The surface gives the wakes of a mean their decays.
    unsaid = [*filter(None, (wake.name, problem.surface))] if len(wake.models) > 1 else []
    unsaid += [blockage.name] if blockage and blockage.ground_image else []
    return ({"flow_model": {"name": " ".join(["jaxwake", *unsaid])}} if unsaid else {}) | {
        "analysis": analysis
    }


def _ring(polygon: shapely.Polygon) -> np.ndarray:
    return shapely.get_coordinates(polygon.exterior)[:-1]


def _without_holes(shape: shapely.Geometry | None) -> list[np.ndarray]:
    """The shape as plain rings, which is all that windIO has: a polygon with holes is cut into triangles."""
    parts = shapely.get_parts(shape)
    pieces = [shapely.constrained_delaunay_triangles(part) if part.interiors else part for part in parts]
    return [_ring(piece) for piece in shapely.get_parts(pieces)] if pieces else []


def _turbine(turbine: Turbine) -> dict[str, Any]:
    power, ct = turbine.power_kw, turbine.ct
    ct = ct if isinstance(ct, Curve) else Curve(np.array([0.0, NO_CUT_OUT]), np.full(2, ct))
    speeds, values = ct.speeds.tolist(), ct.values.tolist()
    if ct.outside and speeds[0] > 0.01 and speeds[-1] < NO_CUT_OUT - 0.01:
        speeds = [0.0, speeds[0] - 0.001, *speeds, speeds[-1] + 0.001, NO_CUT_OUT]
        values = [ct.outside] * 2 + values + [ct.outside] * 2
    performance: dict[str, Any] = {"Ct_curve": {"Ct_values": values, "Ct_wind_speeds": speeds}}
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


def _resource(problem: Problem, site: Site) -> dict[str, Any]:
    """The wind as it was used: at the first type's hub."""
    first, resource = problem.turbines[0], _climate(problem.wind, site)
    for other in problem.turbines:
        if other.speed_up != 1 and other.hub_height_m and first.hub_height_m:
            alpha = np.log(other.speed_up) / np.log(other.hub_height_m / first.hub_height_m)
            resource["shear"] = {"alpha": float(alpha), "h_ref": first.hub_height_m}
    if problem.turbulence is not None:
        resource |= _turbulence(problem.turbulence, resource)
    return resource


def _turbulence(turbulence: Turbulence, resource: dict[str, Any]) -> dict[str, Any]:
    """Along those of the resource's axes that it varies with. Weibull sectors get speeds for it."""
    speeds = resource.get("wind_speed", turbulence.speeds.tolist())
    values = turbulence.at(np.array(speeds), np.array(resource["wind_direction"])).T
    varies = [bool(np.ptp(values, axis=axis).any()) for axis in (0, 1)]
    data = values[tuple(slice(None) if kept else 0 for kept in varies)].round(12).tolist()
    dims = [dim for dim, kept in zip(("wind_direction", "wind_speed"), varies, strict=True) if kept]
    return ({"wind_speed": speeds} if varies[1] else {}) | {
        "turbulence_intensity": {"data": data, "dims": dims}
    }


def _climate(wind: Wind, site: Site) -> dict[str, Any]:
    def variable(values: np.ndarray, *dims: str) -> dict[str, Any]:
        return {"data": np.round(values, 12).tolist(), "dims": list(dims)}

    resource: dict[str, Any] = {"wind_direction": wind.directions_deg.tolist()}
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
