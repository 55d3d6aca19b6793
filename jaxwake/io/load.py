"""`jaxwake.load`: a case file and flags become a `Problem`."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from jaxwake.io import builtin
from jaxwake.io.points import read_layout, read_outline
from jaxwake.io.schema import CASE_VERSION, Case, Origin, validate
from jaxwake.io.turbines import read_turbines
from jaxwake.io.winds import read_wind
from jaxwake.model.errors import InputError, unknown
from jaxwake.model.problem import Problem
from jaxwake.model.site import Circle, Site
from jaxwake.model.turbine import Curve, Turbine
from jaxwake.model.wake import choose_wake
from jaxwake.model.wind import WeibullRose

_DEFAULT_DIRECTIONS = 360


def load(case: str | Path | None = None, **flags: Any) -> Problem:
    """A problem from a built-in name, a case file, or keywords alone.

    Each keyword is a key of the case file, and replaces that one value; None leaves it. Arrays may
    stand in for files. Bad input raises `InputError`.
    """
    flags = {key: value for key, value in flags.items() if value is not None}
    data, file = _document(case)
    keys = validate(Case, _without_superseded(data, flags), file, flags)

    def origin(key: str) -> Origin:
        return (Origin() if key in flags else file).at(key)

    for key, example in (("turbine", "v80"), ("wind", "wind.csv")):
        if getattr(keys, key) is None:
            raise InputError(
                f"no {key} is given. Name a case (see `jaxwake cases`), or add --{key} {example}."
            )
    warnings: list[str] = []
    turbines = read_turbines(keys, origin("turbine"), warnings)
    wind, as_published = read_wind(keys.wind, origin("wind"), warnings)
    layout = None if keys.layout is None else read_layout(keys.layout, origin("layout"))
    types = _types(keys, turbines, origin("types"))
    count = keys.count or len(types or ()) or (None if layout is None else len(layout))
    scaled = isinstance(wind, WeibullRose) and wind.integration != "bins"
    if scaled and any(isinstance(turbine.ct, Curve) for turbine in turbines):
        raise InputError(
            "the scaled Weibull integral of this wind needs a constant Ct, but the turbine has a curve. "
            "Give another --wind too, or a turbine whose ct is one number."
        )
    return Problem(
        name=keys.name or (file.file.stem if file.file else "custom"),
        turbines=turbines,
        types=types,
        wind=wind,
        directions=keys.directions or (None if as_published else _DEFAULT_DIRECTIONS),
        hours=keys.hours,
        wake=choose_wake(keys.wake, keys.wake_decay, keys.rotor, keys.superposition, keys.thrust),
        site=_site(keys, origin, warnings),
        spacing_m=_spacing_m(keys.spacing, max(t.diameter_m for t in turbines), origin("spacing")),
        count=None if count is None else (count, count),
        layout=layout,
        warnings=tuple(warnings),
    )


def layout_of(given: Any) -> np.ndarray:
    """A layout [N, 2] from a file or an array that was passed as an argument."""
    return read_layout(given, Origin().at("layout"))


def _document(case: str | Path | None) -> tuple[dict[str, Any], Origin]:
    if case is None:
        return {}, Origin()
    if not isinstance(case, str | Path):
        raise InputError(
            f"a case is a built-in name or a file name, not {case!r:.40}. Pass values as keywords."
        )
    path = builtin.cases().get(case.lower(), Path(case)) if isinstance(case, str) else case
    if not path.suffix and not path.is_file():
        raise InputError(f"{unknown('case', case, builtin.cases())} Or name a case file.")
    data, origin = builtin.document(path)
    if not isinstance(data, dict):
        raise InputError(f"{path} is not a case file, which is YAML with keys such as turbine and wind.")
    if str(data.get("version", CASE_VERSION)).removesuffix(".0") != str(CASE_VERSION):
        raise InputError(
            f"{origin.at('version')}: this jaxwake reads version {CASE_VERSION} and no other. "
            "Upgrade jaxwake."
        )
    return {key: value for key, value in data.items() if value is not None}, origin


def _without_superseded(data: dict[str, Any], flags: dict[str, Any]) -> dict[str, Any]:
    """Drop the case's values that only made sense beside one that a flag replaces."""
    gone = set()
    if "radius" in flags or "boundary" in flags:
        gone |= {"radius", "boundary"}
    if "turbine" in flags:
        gone |= {"diameter", "hub_height", "power_unit", "types"}
    if "wake" in flags and str(flags["wake"]).lower() != str(data.get("wake", "jensen")).lower():
        gone |= {"rotor", "wake_decay"}
    if str(flags.get("rotor")).lower() in ("cone", "sector"):
        gone |= {"thrust"}
    return {key: value for key, value in data.items() if key not in gone}


def _types(keys: Case, turbines: tuple[Turbine, ...], origin: Origin) -> tuple[int, ...] | None:
    if len(turbines) == 1 and not any(keys.types or ()):
        return None
    if not keys.types or max(keys.types) >= len(turbines):
        raise InputError(f"{origin}: list each turbine's type, as a number from 0 to {len(turbines) - 1}.")
    if keys.count not in (None, len(keys.types)):
        raise InputError(
            f"{origin}: there are {len(keys.types)} types for {keys.count} turbines. Give one each."
        )
    for turbine in turbines:
        if turbine.hub_height_m is None:
            raise InputError(
                f"turbine '{turbine.name}' has no hub_height, which a farm of several types needs."
            )
    return tuple(keys.types)


def _site(keys: Case, origin: Any, warnings: list[str]) -> Site | None:
    if keys.boundary is not None and keys.radius is not None:
        raise InputError(f"{origin('radius')}: the site has a boundary too. Give one of the two.")
    if keys.boundary is None and keys.radius is None:
        if keys.exclude is not None:
            raise InputError(
                f"{origin('exclude')}: exclusions need a site. Add --boundary FILE or --radius METRES."
            )
        return None
    site = Site(
        Circle(keys.radius) if keys.radius else read_outline(keys.boundary, origin("boundary"), warnings),
        None if keys.exclude is None else read_outline(keys.exclude, origin("exclude"), warnings),
    )
    if site.area.area < 1:
        raise InputError("the site has no area left. Check the boundary and the exclusions, both in metres.")
    return site


def _spacing_m(given: Any, diameter_m: float, origin: Origin) -> float:
    match = re.fullmatch(r"\s*(\d{1,6}\.?\d*|\.\d+)\s*([dm]?)\s*", str(given).lower())
    if not match:
        raise InputError(f"{origin}: {given!r:.40} is no spacing. Give metres (308) or rotor diameters (4D).")
    return float(match[1]) * (diameter_m if match[2] == "d" else 1)
