"""A windIO system's analysis, as the keys of a case that choose the models."""

from collections.abc import Iterator, Mapping

import numpy as np

from jaxwake.core import windio_wakes
from jaxwake.core.errors import Messages
from jaxwake.core.registry import BLOCKAGES, SUPERPOSITIONS, WAKES
from jaxwake.core.wake import AddsTurbulence
from jaxwake.readers.parsing.documents import Node
from jaxwake.readers.windio.farm import NEIGHBOURS, exported_words

_USUAL_EXPANSION = 0.04  # the schema's default
_EXPANSIONS, _USUAL_TURBULENCE = (0.012, 0.25), 0.08
_NAMES = ("wind_deficit_model", "name"), ("wake_model", "name")
# Settings that say what jaxwake does anyway.
_AS_OURS = {"axial_induction_model": "1D", "background_averaging": "center", "free_stream_ti": False}
_AS_OURS |= {"wind_speed_exponent_for_power": 1, "wind_speed_exponent_for_ct": 1, "name": "None"}


def leaves(node: Node, path: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], object]]:
    if not isinstance(node.value, Mapping) or len(path) > 3:
        yield from [(path, node.value)] if path else []
    for key in node.others() if len(path) <= 3 else ():
        yield from leaves(node[key], (*path, key))


def model_keys(root: Node, messages: Messages) -> dict[str, object]:
    analysis = root.find("attributes", "analysis") or root.find("attributes", "analyses")
    return ({} if analysis is None else _of_analysis(root, analysis, messages)) | _as_exported(root)


def _as_exported(root: Node) -> dict[str, object]:
    """The keys that our own export puts in the flow model's name, as windIO has no place for them."""
    keys = dict.fromkeys(BLOCKAGES, "blockage") | dict.fromkeys(("land", "sea"), "surface")
    return {keys.get(word, "wake"): word for word in exported_words(root) if word != NEIGHBOURS}


def _of_analysis(root: Node, analysis: Node, messages: Messages) -> dict[str, object]:
    file, keys, followed = analysis.location.file, dict[str, object](), {"ws_superposition"}
    given = {path: value for path, value in leaves(analysis) if isinstance(value, str | int | float)}
    settings = {path[-1]: value for path, value in given.items()}
    constant, per_turbulence = settings["k_a"], settings["k_b"] = _expansion(settings)
    model = analysis.find("wind_deficit_model") or analysis.find("wake_model")
    if model is not None and "name" in model:
        name = str(model["name"].value)
        if (chosen := _nearest(name, settings, root)) is None:
            messages.lacks(f"{file} asks for the {name} wake model")
            return {}
        keys, followed = _wake_keys(chosen, name, constant, file, messages), followed | {"k_a", "k_b"}
        if issubclass(WAKES.load(chosen), AddsTurbulence):
            keys["wake_expansion"] = [constant, per_turbulence]
        elif not _has_expansion(chosen, constant, per_turbulence):
            messages.lacks(f"{file} asks for {name} with k = {constant:g} + {per_turbulence:g}·TI")
    wake = WAKES.load(str(keys.get("wake", WAKES.default)))()
    own = dict(leaves(Node(windio_wakes.analysis(wake), analysis.location)))
    averaging = settings.get("wake_averaging")
    if averaging == "center" and wake.name == WAKES.default:
        keys["rotor"], followed = "centre", followed | {"wake_averaging"}
    if (rule := analysis.find("superposition_model", "ws_superposition")) is not None:
        named = (ours for ours, one in SUPERPOSITIONS.loaded().items() if one.windio == rule.value)
        keys["superposition"] = next(named, None)
        if keys["superposition"] is None:
            messages.lacks(f"{file} asks for {rule.value} superposition")
    if (asked := given.get(("blockage_model", "name"))) is not None:
        alike = [ours for ours, one in BLOCKAGES.loaded().items() if one.windio == asked]
        if alike:
            keys["blockage"], own["blockage_model", "name"] = alike[0], asked
    paths = (path for path, _ in leaves(analysis) if path[-1] not in followed and path not in _NAMES)
    others = [".".join(p[-2:]) for p in paths if given.get(p, ...) not in (own.get(p), _AS_OURS.get(p[-1]))]
    if others:
        messages.warn(f"{file}: these settings are not followed: {', '.join(others[:30])}.")
    return keys


def _nearest(name: str, settings: Mapping[str, object], root: Node) -> str | None:
    """Of our wakes that have this name in windIO, the one that best matches the settings."""
    named = [ours for ours in WAKES if str(WAKES.load(ours).traits.windio).lower() == name.lower()]
    local = settings.get("use_effective_ws")
    # The IEA37 case studies give this name alone to their simpler form, and describe a turbine by its rating.
    simple = "ceps" not in settings and (
        (local is False and settings.get("ws_superposition") == "Squared")
        or (local is None and not settings.get("k_b") and _has_only_ratings(root))
    )

    def fit(ours: str) -> tuple[bool, ...]:
        wake = WAKES.load(ours)
        as_asked = issubclass(wake, AddsTurbulence) == bool(settings.get("k_b"))
        return as_asked, wake.traits.simplifies_windio == simple, wake.traits.local_scaling == bool(local)

    return max(named, key=fit, default=None)


def _has_only_ratings(root: Node) -> bool:
    found = [farm.find("turbines", "performance") for farm in root["wind_farm"].each()]
    return all(one is not None and "power_curve" not in one and "Cp_curve" not in one for one in found)


def _wake_keys(
    chosen: str, name: str, constant: float, file: object, messages: Messages
) -> dict[str, object]:
    wake = WAKES.load(chosen)
    decay = constant if hasattr(wake, "decay") else None
    if wake.traits.simplifies_windio:
        messages.warn(f"{file}: {name} is taken as jaxwake's {chosen} wake, a simpler form of it.")
    elif not decay and hasattr(wake, "decay"):
        decay = _USUAL_EXPANSION
        messages.note(f"{file} gives no wake expansion, so windIO's {decay} holds; --wake-decay sets it.")
    if wake.superposition:
        messages.note(f"{file}: {name} is taken as jaxwake's {chosen} wake.")
    return {"wake": chosen, "wake_decay": decay or None}


def _expansion(settings: Mapping[str, object]) -> tuple[float, float]:
    """The constant, and the factor on the turbulence.

    The schema has k = k_a + k_b·TI, and WIFA the reverse. The reverse is taken only if it alone gives a
    plausible wake expansion.
    """
    given = {key: value for key, value in settings.items() if isinstance(value, int | float)}
    first, second = given.get("k_a", _USUAL_EXPANSION if given.get("k_b") else 0), given.get("k_b", 0)

    def is_usual(constant: float, factor: float) -> bool:
        return _EXPANSIONS[0] <= constant + factor * _USUAL_TURBULENCE <= _EXPANSIONS[1]

    return (second, first) if is_usual(second, first) and not is_usual(first, second) else (first, second)


def _has_expansion(chosen: str, constant: float, per_turbulence: float) -> bool:
    wake = WAKES.load(chosen)()
    if hasattr(wake, "decay") or not (constant or per_turbulence):
        return not per_turbulence
    own = windio_wakes.expansion(wake) or (0, wake.numbers.get("expansion", np.nan))
    return np.allclose(sorted([constant, per_turbulence]), sorted(own), rtol=0.02, atol=5e-4)
