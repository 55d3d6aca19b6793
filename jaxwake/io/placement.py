"""The keys that say where and how many: the site, candidate sites, spacing and count."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np

from jaxwake.io.points import read_layout, read_outline
from jaxwake.io.schema import Case, Origin
from jaxwake.model import limits
from jaxwake.model.candidates import Candidates, lay_grid
from jaxwake.model.errors import InputError
from jaxwake.model.site import FEASIBLE_M, Circle, Site

OriginOf = Callable[[str], Origin]
_NEEDS_SITE = "this needs a site. Add --boundary FILE or --radius METRES."


def read_site(keys: Case, origin: OriginOf, warnings: list[str]) -> Site | None:
    if keys.boundary is not None and keys.radius is not None:
        raise InputError(f"{origin('radius')}: the site has a boundary too. Give one of the two.")
    if keys.boundary is None and keys.radius is None:
        for key in ("exclude", "grid", "sites"):
            if getattr(keys, key) is not None:
                raise InputError(f"{origin(key)}: {_NEEDS_SITE}")
        return None
    site = Site(
        Circle(keys.radius) if keys.radius else read_outline(keys.boundary, origin("boundary"), warnings),
        None if keys.exclude is None else read_outline(keys.exclude, origin("exclude"), warnings),
    )
    if site.area.area < 1:
        raise InputError("the site has no area left. Check the boundary and the exclusions, both in metres.")
    return site


def read_candidates(
    keys: Case, site: Site | None, origin: OriginOf, warnings: list[str]
) -> Candidates | None:
    if site is None or (keys.grid is None and keys.sites is None):
        return None
    if keys.grid is not None and keys.sites is not None:
        raise InputError(f"{origin('sites')}: there is a grid too. Give one of the two.")
    if keys.grid is not None:
        return lay_grid(site, keys.grid, keys.grid_points)
    points = read_layout(keys.sites, origin("sites"))
    points = points[np.sort(np.unique(points, axis=0, return_index=True)[1])]
    inside = site.breach_m(points) <= FEASIBLE_M / 2
    if not inside.all():
        warnings.append(
            f"{(~inside).sum()} of {len(points)} candidate sites lie outside the site, and are not used."
        )
    return Candidates(points[inside])


def read_spacing(given: Any, diameter_m: float, candidates: Candidates | None, origin: Origin) -> float:
    match = re.fullmatch(r"\s*(\d{1,6}\.?\d*|\.\d+)\s*([dmg]?)\s*", str(given).lower())
    if not match:
        raise InputError(f"{origin}: {given!r:.40} is no spacing. Give metres (308) or rotor diameters (4D).")
    unit = {"d": diameter_m, "g": candidates and candidates.step_m}.get(match[2], 1.0)
    if not unit:
        raise InputError(
            f"{origin}: '{given}' counts grid steps, but there is no grid. Add --spacing METRES."
        )
    return float(match[1]) * unit


def read_count(
    given: Any, candidates: Candidates | None, spacing_m: float, origin: Origin
) -> tuple[int, int]:
    """The fewest and the most turbines."""
    if given == "fill" and candidates is not None:
        return (max(len(candidates.first_fit(spacing_m)), 1),) * 2
    text = ":".join(map(str, given)) if isinstance(given, list | tuple) else str(given)
    match = re.fullmatch(r"\s*(\d{1,9})(?:\.0)?\s*(?::\s*(\d{1,9})\s*)?", text)
    fewest, most = (int(match[1]), int(match[2] or match[1])) if match else (0, 0)
    if not 1 <= fewest <= most <= limits.TURBINES:
        raise InputError(
            f"{origin}: {given!r:.40} is no count. Give a number from 1 to {limits.TURBINES}, "
            "or a rising range such as 10:20."
        )
    return fewest, most
