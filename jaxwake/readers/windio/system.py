"""Whole windIO systems, as the keys of a case."""

from collections.abc import Iterator, Mapping
from typing import Any

from jaxwake.core.errors import Messages, some_of
from jaxwake.core.registry import SUPERPOSITIONS, WAKES
from jaxwake.readers.interface import Options, Reader
from jaxwake.readers.parsing.documents import Node, read_document
from jaxwake.readers.parsing.input_file import InputFile
from jaxwake.readers.windio.farm import outlines

_USUAL_EXPANSION = 0.04  # the schema's default
# Settings that say what jaxwake does anyway.
_AS_OURS = {
    "use_effective_ws": False,
    "axial_induction_model": "1D",
    "background_averaging": "center",
    "wind_speed_exponent_for_power": 1,
    "wind_speed_exponent_for_ct": 1,
    "k_b": 0,
    "free_stream_ti": False,
    "name": "None",
}


def _read(file: InputFile, options: Options, messages: Messages) -> dict[str, Any]:
    """Its parts stay nodes, for the readers to follow."""
    root = read_document(file)
    site, rules = root["site"], root.find("optimisation", "constraints")
    zones = [site.find("exclusions"), rules and rules.find("area_constraints", "exclusion_zones")]
    keys = {
        "name": str(root.value.get("name", "")) or None,
        "turbine": root,
        "layout": root,
        "wind": root,
        "boundary": outlines(site["boundaries"]),
        "exclude": [one for zone in zones if zone for one in outlines(zone, widened=True)] or None,
        "spacing": rules and rules.optional("minimum_spacing", "radius"),
    }
    if rules and (
        others := [
            path for path, _ in _leaves(rules) if path[-1] != "radius" and "exclusion_zones" not in path
        ]
    ):
        messages.warn(f"{rules.location}: not followed: {some_of('.'.join(path[:2]) for path in others)}.")
    farms = root["wind_farm"].each()
    unused = [
        key
        for farm in farms
        for key in farm.others("name", "layouts", "turbine", "turbines", "turbine_types")
    ]
    if unused := unused + site.others("name", "boundaries", "exclusions", "energy_resource"):
        messages.note(f"{file}: not used: {some_of(unused)}.")
    analysis = root.find("attributes", "analysis") or root.find("attributes", "analyses")
    return keys | ({} if analysis is None else _model_keys(analysis, messages))


def _leaves(node: Node, path: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], Any]]:
    if not isinstance(node.value, Mapping) or len(path) > 3:
        yield from [(path, node.value)] if path else []
    for key in node.others() if len(path) <= 3 else ():
        yield from _leaves(node[key], (*path, key))


def _model_keys(analysis: Node, messages: Messages) -> dict[str, Any]:
    file, keys, followed = analysis.location.file, dict[str, Any](), {"ws_superposition"}
    model = analysis.find("wind_deficit_model") or analysis.find("wake_model")
    if model is not None and "name" in model:
        name = str(model["name"].value)
        wake = next(
            (ours for ours, one in WAKES.loaded().items() if str(one.windio).lower() == name.lower()), None
        )
        if wake is None:
            messages.warn(
                f"{file} asks for the {name} wake model, which jaxwake lacks. Its default, Jensen with decay "
                "0.075, stands in unless --wake says otherwise, and no other setting of the analysis is used."
            )
            return {}
        decay, is_approximate = (
            model.optional("wake_expansion_coefficient", "k_a"),
            WAKES.load(wake).windio_is_approximate,
        )
        if is_approximate:
            messages.warn(f"{file}: {name} is taken as jaxwake's {wake} wake, a simpler form of it.")
        elif not decay:
            decay = _USUAL_EXPANSION
            messages.note(
                f"{file} gives no wake expansion, so windIO's {decay} holds unless --wake-decay is given."
            )
        keys = {"wake": wake, "wake_decay": decay or None}
        followed |= {"k_a"}
    averaging = analysis.find("rotor_averaging", "wake_averaging")
    rotor = WAKES.load(keys.get("wake", WAKES.default)).rotor
    if averaging is not None and (
        averaging.value == "center" or (averaging.value, rotor) == ("grid", "overlap")
    ):
        keys["rotor"] = "centre" if averaging.value == "center" else rotor
        followed |= {"wake_averaging"}
    if (rule := analysis.find("superposition_model", "ws_superposition")) is not None:
        keys["superposition"] = next(
            (a for a, b in SUPERPOSITIONS.loaded().items() if b.windio == rule.value), None
        )
        if keys["superposition"] is None:
            messages.warn(f"{file} asks for {rule.value} superposition, which jaxwake lacks; rss stands in.")
    others = [
        ".".join(path[-2:])
        for path, value in _leaves(analysis)
        if path[-1] not in followed
        and path not in (("wind_deficit_model", "name"), ("wake_model", "name"))
        and not (isinstance(value, str | int | float) and _AS_OURS.get(path[-1]) == value)
    ]
    if others:
        messages.warn(f"{file}: these settings are not followed: {', '.join(others[:30])}.")
    return keys


def _matches(file: InputFile) -> bool:
    return "site" in read_document(file) and "wind_farm" in read_document(file)


READER = Reader("windIO", "case", ("yaml",), _matches, _read)
