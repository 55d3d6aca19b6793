"""windIO plant files, of version 2 and earlier: turbines, sites, farms and whole systems."""

from typing import Any

import numpy as np
import shapely

from jaxwake.core import limits
from jaxwake.core.errors import InputError, Messages
from jaxwake.core.registry import SUPERPOSITIONS, WAKES
from jaxwake.readers.features import Feature
from jaxwake.readers.parsing.documents import Node

_LACKED = ("blockage_model", "turbulence_model", "deflection_model", "rotor_averaging")


def is_system(root: Node) -> bool:
    return "site" in root and "wind_farm" in root


def turbine_keys(node: Node) -> dict[str, Any]:
    """The keys of a written-out turbine."""
    performance, diameter = node["performance"], node["rotor_diameter"].number()
    thrust = performance["Ct_curve"]
    keys = {
        "name": str(node.value.get("name", "turbine")),
        "diameter": diameter,
        "hub_height": node.optional("hub_height"),
        "ct": thrust["Ct_values"].numbers(),
        "ct_wind_speed": thrust["Ct_wind_speeds"].numbers(),
    }
    rated_w = performance.optional("rated_power")
    cut_in, cut_out = (performance.optional(key) for key in ("cutin_wind_speed", "cutout_wind_speed"))
    name = next((name for name in ("power", "Cp") if f"{name}_curve" in performance), None)
    if name is None:
        ends = (performance[f"{end}_wind_speed"].number() for end in ("cutin", "rated", "cutout"))
        cubic = dict(zip(("cut_in", "rated_speed", "cut_out"), ends, strict=True))
        return keys | {"cubic_power": cubic | {"rated_kw": performance["rated_power"].number() / 1000}}
    curve = performance[f"{name}_curve"]
    speeds, values = curve[f"{name}_wind_speeds"].numbers(), curve[f"{name}_values"].numbers()
    if len(speeds) != len(values):
        raise InputError(
            f"{curve.location}: {len(speeds)} speeds for {len(values)} values. Give one for each."
        )
    if name == "Cp":
        values = values * 0.5 * 1.225 * np.pi * diameter**2 / 4 * speeds**3
        values = np.minimum(values * (performance.optional("generator_efficiency") or 1), rated_w or np.inf)
    # Tables are printed rounded, so only a point well beyond cut-in or cut-out is left out.
    running = (speeds > (cut_in or 0) - 0.01) & (speeds < (cut_out or np.inf) + 0.01)
    return keys | {"wind_speed": speeds[running], "power_kw": values[running] / 1000}


def turbines(root: Node) -> list[Node]:
    """The types of every farm in the file, each once."""
    if "performance" in root:
        return [root]
    found: list[Node] = []
    for farm in root.inside("wind_farm").each():
        found += [t for t in _types(farm).values() if not any(t.value == other.value for other in found)]
        limits.check(len(found), limits.TYPES, f"{farm.location}: turbine types", "Use fewer.")
    return found


def _types(farm: Node) -> dict[str, Node]:
    return dict(farm["turbine_types"].items()) if "turbine_types" in farm else {"0": farm["turbines"]}


def layouts(root: Node, messages: Messages) -> list[Feature]:
    """A feature for each farm, with its first layout. Types are indices into `turbines`."""
    features = []
    for farm in root.inside("wind_farm").each():
        listed = farm["layouts"]
        named = isinstance(listed.value, dict) and "coordinates" not in listed  # before version 2
        options = [node for _, node in listed.items()] if named else list(listed.each())
        if not options:
            continue
        if len(options) > 1:
            messages.warn(f"{listed.location}: only the first of {len(options)} layouts is used.")
        points, crs = _coordinates(options[0]["coordinates"])
        feature = Feature(str(farm.location.file), (str(farm.value.get("name", "")),), crs, points=[points])
        if ("turbines" in farm or "turbine_types" in farm) and len(every := turbines(root)) > 1:
            feature.types = _type_indices(farm, options[0], len(points), [node.value for node in every])
        features.append(feature)
    return features


def _type_indices(farm: Node, layout: Node, count: int, every: list[Any]) -> list[str]:
    own = {key: str(every.index(node.value)) for key, node in _types(farm).items()}
    if len(own) == 1:
        return [*own.values()] * count
    if not all(key.isdigit() for key in own):  # named types are counted in their order
        own = {str(number): index for number, index in enumerate(own.values())}
    keys = [f"{number:.0f}" for number in layout["turbine_types"].numbers()]
    if len(keys) != count or not set(keys) <= set(own):
        raise InputError(
            f"{layout['turbine_types'].location}: give one of {', '.join(own)} for each turbine."
        )
    return [own[key] for key in keys]


def _coordinates(node: Node) -> tuple[np.ndarray, str | None]:
    x, y = node["x"].numbers(), node["y"].numbers()
    if len(x) != len(y):
        raise InputError(f"{node.location}: x has {len(x)} values and y {len(y)}. Give both for each point.")
    return np.stack([x, y], axis=1), str(node["crs"].value) if "crs" in node else None


def outlines(node: Node, widened: bool = False) -> list[Feature]:
    """`boundaries` or `exclusions`. A circle that is `widened` becomes a polygon around it."""
    file = str(node.location.file)
    if "circle" in node:
        x, y = (node["circle"]["center"][axis].number() for axis in "xy")
        radius = node["circle"]["radius"].number()
        ring = shapely.get_coordinates(shapely.Point(x, y).buffer(radius * (1.0001 if widened else 1), 64))
        if not len(ring):
            raise InputError(
                f"{node['circle'].location}: this circle has no area. Check its radius and center."
            )
        return [Feature(file, polygons=[[ring]], circle_m=None if widened else radius)]
    parts = (_coordinates(polygon) for polygon in node["polygons"].each())
    return [Feature(file, (str(n),), crs, polygons=[[ring]]) for n, (ring, crs) in enumerate(parts, 1)]


def case_keys(root: Node, messages: Messages) -> dict[str, Any]:
    """A system as the keys of a case. Its parts stay nodes, for the readers to follow."""
    site = root["site"]
    keys = {
        "name": str(root.value.get("name", "")) or None,
        "turbine": root,
        "layout": root,
        "wind": root,
        "boundary": site["boundaries"],
        "exclude": outlines(site["exclusions"], widened=True) if "exclusions" in site else None,
    }
    return keys | _model_keys(
        root.find("attributes", "analysis") or root.find("attributes", "analyses"), messages
    )


def _model_keys(analysis: Node | None, messages: Messages) -> dict[str, Any]:
    if analysis is None:
        return {}
    file, keys = analysis.location.file, dict[str, Any]()
    model = analysis.find("wind_deficit_model") or analysis.find("wake_model")
    if model is not None and "name" in model:
        name = str(model["name"].value)
        wake = next(
            (ours for ours, one in WAKES.loaded().items() if str(one.windio).lower() == name.lower()), None
        )
        if wake is None:
            messages.warn(
                f"{file} asks for the {name} wake model, which jaxwake lacks. Its default, Jensen with decay "
                "0.075, stands in unless --wake says otherwise."
            )
            return {}
        keys = {"wake": wake, "wake_decay": model.optional("wake_expansion_coefficient", "k_a") or None}
        if WAKES.load(wake).windio_is_approximate:
            messages.warn(f"{file}: {name} is taken as jaxwake's {wake} wake, a simpler form of it.")
        if model.optional("wake_expansion_coefficient", "k_b"):
            messages.warn(f"{file}: k_b is not used, as wakes do not depend on turbulence. Set --wake-decay.")
    if (rule := analysis.find("superposition_model", "ws_superposition")) is not None:
        keys["superposition"] = next(
            (a for a, b in SUPERPOSITIONS.loaded().items() if b.windio == rule.value), None
        )
        if keys["superposition"] is None:
            messages.warn(f"{file} asks for {rule.value} superposition, which jaxwake lacks; rss stands in.")
    if lacked := [key for key in _LACKED if key in analysis and analysis[key].value != {"name": "None"}]:
        messages.warn(f"{file}: these settings are not used: {', '.join(lacked)}.")
    return keys
