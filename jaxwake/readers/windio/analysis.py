"""A windIO system's analysis, as the keys of a case that choose the models."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from jaxwake.core.errors import Messages
from jaxwake.core.registry import BLOCKAGES, SUPERPOSITIONS, WAKES
from jaxwake.readers.parsing.documents import Node

_USUAL_EXPANSION = 0.04  # the schema's default
_NAMES = ("wind_deficit_model", "name"), ("wake_model", "name")
# Settings that say what jaxwake does anyway.
_AS_OURS = {
    "axial_induction_model": "1D",
    "background_averaging": "center",
    "wind_speed_exponent_for_power": 1,
    "wind_speed_exponent_for_ct": 1,
    "k_b": 0,
    "free_stream_ti": False,
    "name": "None",
}


def leaves(node: Node, path: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], Any]]:
    if not isinstance(node.value, Mapping) or len(path) > 3:
        yield from [(path, node.value)] if path else []
    for key in node.others() if len(path) <= 3 else ():
        yield from leaves(node[key], (*path, key))


def model_keys(root: Node, messages: Messages) -> dict[str, Any]:
    analysis = root.find("attributes", "analysis") or root.find("attributes", "analyses")
    return ({} if analysis is None else _of_analysis(root, analysis, messages)) | _as_exported(root)


def _as_exported(root: Node) -> dict[str, Any]:
    """What the format has no words for, our own export puts in the flow model's name."""
    name = root.find("attributes", "flow_model", "name")
    tool, *words = str(name and name.value).split() or [""]
    keys = dict.fromkeys(BLOCKAGES, "blockage") | dict.fromkeys(("land", "sea"), "surface")
    return {keys.get(word, "wake"): word for word in words if tool == "jaxwake"}


def _of_analysis(root: Node, analysis: Node, messages: Messages) -> dict[str, Any]:
    file, keys, followed = analysis.location.file, dict[str, Any](), {"ws_superposition"}
    given = {path: value for path, value in leaves(analysis) if isinstance(value, str | int | float)}
    settings = {path[-1]: value for path, value in given.items()}
    model = analysis.find("wind_deficit_model") or analysis.find("wake_model")
    if model is not None and "name" in model:
        name = str(model["name"].value)
        if (chosen := _nearest(name, settings, root)) is None:
            messages.slip(
                f"{file} asks for the {name} wake model, which jaxwake lacks, so no setting of its analysis "
                "is used. Choose one of ours with --wake.",
                settled_by="wake",
            )
            return {}
        keys, followed = (
            _wake_keys(chosen, name, model, messages),
            followed | _expansion_followed(chosen, model),
        )
    wake = WAKES.load(keys.get("wake", WAKES.default))()
    own = dict(_flat(wake.windio_analysis()))
    averaging = settings.get("wake_averaging")
    if averaging == "center" and wake.name == WAKES.default:
        keys["rotor"], followed = "centre", followed | {"wake_averaging"}
    if (rule := analysis.find("superposition_model", "ws_superposition")) is not None:
        keys["superposition"] = next(
            (a for a, b in SUPERPOSITIONS.loaded().items() if b.windio == rule.value), None
        )
        if keys["superposition"] is None:
            messages.slip(
                f"{file} asks for {rule.value} superposition, which jaxwake lacks. Choose a wake with "
                f"--wake. That of {wake.name} is {wake.superposition or SUPERPOSITIONS.default}.",
                settled_by="wake",
            )
    if (asked := given.get(("blockage_model", "name"))) is not None:
        named = [ours for ours, one in BLOCKAGES.loaded().items() if one.windio == asked]
        keys |= {"blockage": named[0]} if named else {}
        own |= {("blockage_model", "name"): asked} if named else {}
    others = [
        ".".join(path[-2:])
        for path, _ in leaves(analysis)
        if path[-1] not in followed
        and path not in _NAMES
        and given.get(path, ...) not in (own.get(path), _AS_OURS.get(path[-1]))
    ]
    if others:
        messages.warn(f"{file}: these settings are not followed: {', '.join(others[:30])}.")
    return keys


def _flat(settings: Mapping[str, Any], path: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], Any]]:
    for key, value in settings.items():
        yield from _flat(value, (*path, key)) if isinstance(value, Mapping) else [((*path, key), value)]


def _nearest(name: str, settings: Mapping[str, Any], root: Node) -> str | None:
    """Of our wakes that have that name, the one that does most as the settings ask."""
    named = {ours: one for ours, one in WAKES.loaded().items() if str(one.windio).lower() == name.lower()}
    local = settings.get("use_effective_ws")
    # The IEA37 case studies give this name alone to their simpler form, and describe a turbine by its rating.
    simple = "ceps" not in settings and (
        (local is False and settings.get("ws_superposition") == "Squared")
        or (local is None and not settings.get("k_b") and _has_only_ratings(root))
    )

    def fit(ours: str) -> tuple[bool, ...]:
        wake = named[ours]
        stirs = wake.added_turbulence is not None
        return (
            stirs == bool(settings.get("k_b")),
            wake.windio_is_approximate == simple,
            wake.local_scaling == bool(local),
        )

    return max(named, key=fit, default=None)


def _has_only_ratings(root: Node) -> bool:
    found = [farm.find("turbines", "performance") for farm in root["wind_farm"].each()]
    return all(one is not None and "power_curve" not in one and "Cp_curve" not in one for one in found)


def _wake_keys(chosen: str, name: str, model: Node, messages: Messages) -> dict[str, Any]:
    wake, file = WAKES.load(chosen), model.location.file
    decay = model.optional("wake_expansion_coefficient", "k_a") if hasattr(wake, "decay") else None
    if wake.windio_is_approximate:
        messages.warn(f"{file}: {name} is taken as jaxwake's {chosen} wake, a simpler form of it.")
    elif not decay and hasattr(wake, "decay"):
        decay = _USUAL_EXPANSION
        messages.note(
            f"{file} gives no wake expansion, so windIO's {decay} holds unless --wake-decay is given."
        )
    if wake.superposition:
        messages.note(f"{file}: {name} is taken as jaxwake's {chosen} wake.")
    return {"wake": chosen, "wake_decay": decay or None}


def _expansion_followed(chosen: str, model: Node) -> set[str]:
    """Tools differ on which of the two coefficients multiplies the turbulence."""
    wake = WAKES.load(chosen)()
    if hasattr(wake, "decay"):
        return {"k_a"}
    given = sorted(model.optional("wake_expansion_coefficient", key) or 0 for key in ("k_a", "k_b"))
    own = wake.windio_expansion or (0, wake.numbers.get("expansion", np.nan))
    return {"k_a", "k_b"} if np.allclose(given, sorted(own), rtol=1e-3) else set()
