"""`jaxwake.load`: a case file and flags become a `Problem`."""

from pathlib import Path
from typing import Any

import numpy as np

from jaxwake.io import builtin
from jaxwake.io.placement import read_candidates, read_count, read_site, read_spacing
from jaxwake.io.points import read_layout
from jaxwake.io.schema import CASE_VERSION, Case, CostKeys, Origin, validate
from jaxwake.io.turbines import read_turbines
from jaxwake.io.winds import read_wind
from jaxwake.model.errors import InputError, unknown
from jaxwake.model.objective import Costs, Objective
from jaxwake.model.problem import Problem
from jaxwake.model.site import Site
from jaxwake.model.turbine import Curve, Turbine
from jaxwake.model.wake import choose_wake
from jaxwake.model.wind import ResourceGrid, WeibullRose, Wind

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
    site = read_site(keys, origin, warnings)
    _check_wind(wind, turbines, site)
    candidates = read_candidates(keys, site, origin, warnings)
    spacing_m = read_spacing(keys.spacing, max(t.diameter_m for t in turbines), candidates, origin("spacing"))
    count = None if keys.count is None else read_count(keys.count, candidates, spacing_m, origin("count"))
    types = _types(keys, turbines, count, origin("types"))
    if count is None and (listed := types or layout) is not None:
        count = len(listed), len(listed)
    return Problem(
        name=keys.name or (file.file.stem if file.file else "custom"),
        turbines=turbines,
        types=types,
        wind=wind,
        directions=keys.directions or (None if as_published else _DEFAULT_DIRECTIONS),
        hours=keys.hours,
        wake=choose_wake(keys.wake, keys.wake_decay, keys.rotor, keys.superposition, keys.thrust),
        site=site,
        candidates=candidates,
        spacing_m=spacing_m,
        count=count,
        objective=_objective(keys, origin("costs")),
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
    if "grid" in flags or "sites" in flags:
        gone |= {"grid", "sites"}
    if "turbine" in flags:
        gone |= {"diameter", "hub_height", "power_unit", "types"}
    if "wake" in flags and str(flags["wake"]).lower() != str(data.get("wake", "jensen")).lower():
        gone |= {"rotor", "wake_decay"}
    if str(flags.get("rotor")).lower() in ("cone", "sector"):
        gone |= {"thrust"}
    return {key: value for key, value in data.items() if key not in gone}


def _types(
    keys: Case, turbines: tuple[Turbine, ...], count: tuple[int, int] | None, origin: Origin
) -> tuple[int, ...] | None:
    if len(turbines) == 1 and not any(keys.types or ()):
        return None
    if not keys.types or max(keys.types) >= len(turbines):
        raise InputError(f"{origin}: list each turbine's type, as a number from 0 to {len(turbines) - 1}.")
    if count not in (None, (len(keys.types),) * 2):
        raise InputError(f"{origin}: these are the types of {len(keys.types)} turbines. Ask for that count.")
    for turbine in turbines:
        if turbine.hub_height_m is None:
            raise InputError(
                f"turbine '{turbine.name}' has no hub_height, which a farm of several types needs."
            )
    return tuple(keys.types)


def _objective(keys: Case, origin: Origin) -> Objective:
    if keys.objective == "lcoe" and keys.costs is None:
        raise InputError(
            "lcoe needs costs. Add to the case file, for example: costs: {capital_per_turbine: 4e6, "
            "fixed: 1e7, yearly_per_turbine: 1e5, discount_rate: 0.06, life_years: 25}"
        )
    costs = None if keys.costs is None else Costs(**validate(CostKeys, keys.costs, origin).model_dump())
    return Objective(keys.objective, costs, keys.min_capacity_factor)


def _check_wind(wind: Wind, turbines: tuple[Turbine, ...], site: Site | None) -> None:
    scaled = isinstance(wind, WeibullRose) and wind.integration != "bins"
    if scaled and any(isinstance(turbine.ct, Curve) for turbine in turbines):
        raise InputError(
            "the scaled Weibull integral of this wind needs a constant Ct, but the turbine has a curve. "
            "Give another --wind too, or a turbine whose ct is one number."
        )
    if isinstance(wind, ResourceGrid) and site is not None:
        wind.require_cover(np.reshape(site.area.bounds, (2, 2)), "the site")
