"""The keys that say where and how many: the site, candidate sites and the count."""

import contextlib
import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import shapely

from jaxwake.case.projector import Projector, require_one_site
from jaxwake.case.schema import Case
from jaxwake.core import limits
from jaxwake.core.candidates import Candidates, lay_grid
from jaxwake.core.errors import InputError, Messages
from jaxwake.core.site import Circle, Site
from jaxwake.core.spacing import Spacing
from jaxwake.readers import plausibility
from jaxwake.readers.features import Feature
from jaxwake.readers.parsing.keys import Location
from jaxwake.readers.projection import SWAPPED

LocationOf = Callable[[str], Location]
_ELSEWHERE_M = 5_000
_NEEDS_SITE = "this needs a site. Add --boundary FILE or --radius METRES."


def read_site(
    keys: Case,
    boundary: list[Feature],
    exclude: list[Feature],
    setback_m: float,
    projector: Projector,
    location: LocationOf,
) -> Site | None:
    if boundary and keys.radius is not None:
        raise InputError(f"{location('radius')}: the site has a boundary too. Give one of the two.")
    if not boundary and keys.radius is None:
        for key in ("exclude", "grid", "sites", "setback"):
            if exclude if key == "exclude" else getattr(keys, key) is not None:
                raise InputError(f"{location(key)}: {_NEEDS_SITE}")
        return None
    if keys.radius:
        outline = Circle(keys.radius)
    else:
        outline = projector.outline(boundary)
        plausibility.check_outline(outline, boundary[0].file, projector.messages)
        require_one_site(outline, boundary)
        if len(boundary) == 1 and boundary[0].circle_m:
            x, y = np.round(outline.centroid.coords[0], 6)
            outline = Circle(boundary[0].circle_m, (x, y))
    exclusions = projector.outline(exclude) if exclude else None
    site = Site(outline, exclusions, setback_m)
    if site.area.area < 1:
        raise InputError("the site has no area left. Check the boundary, the exclusions and the setback.")
    if exclusions is not None and not Site(outline).area.intersects(exclusions):
        _say_elsewhere(exclude, "wholly", Site(outline), projector)
    return site


def warn_if_elsewhere(layout: list[Feature], points: np.ndarray, site: Site, projector: Projector) -> None:
    if (off := shapely.distance(site.area, shapely.multipoints(points))) > _ELSEWHERE_M:
        _say_elsewhere(layout, f"{off / 1000:,.0f} km", site, projector)


def _say_elsewhere(features: list[Feature], how_far: str, site: Site, projector: Projector) -> None:
    said = f"{features[0].file} lies {how_far} outside the site."
    swapped = Feature(features[0].file, crs=features[0].crs, points=[features[0].positions[:100, ::-1]])
    with contextlib.suppress(InputError):
        points = replace(projector, messages=Messages()).points([swapped])
        if shapely.distance(site.area, shapely.multipoints(points)) == 0:
            projector.messages.slip(f"{said} {SWAPPED}")
            return
    projector.messages.warn(f"{said} Check its coordinates.")


def read_candidates(
    keys: Case, site: Site | None, sites: list[Feature], projector: Projector, location: LocationOf
) -> Candidates | None:
    if "grid_points" in keys.model_fields_set and keys.grid is None and not sites:
        projector.messages.warn(f"{location('grid_points')} is not used, as there is no grid. Add --grid N.")
    if site is None or (keys.grid is None and not sites):
        return None
    if keys.grid is not None and sites:
        raise InputError(f"{location('sites')}: there is a grid too. Give one of the two.")
    if keys.grid is not None:
        return lay_grid(site, keys.grid, keys.grid_points)
    points = projector.points(sites)
    points = points[np.sort(np.unique(points, axis=0, return_index=True)[1])]
    inside = Candidates(points).within(site)
    if outside := len(points) - len(inside.points):
        projector.messages.warn(
            f"{outside} of {len(points)} candidate sites lie outside the site, and are not used."
        )
    return inside


def read_count(
    given: object, candidates: Candidates | None, spacing: Spacing, location: Location
) -> tuple[int, int]:
    """The fewest and the most turbines."""
    if given == "fill" and candidates is not None:
        return (max(len(candidates.first_fit(spacing)), 1),) * 2
    text = ":".join(map(str, given)) if isinstance(given, list | tuple) else str(given)
    match = re.fullmatch(r"\s*(\d{1,9})(?:\.0)?\s*(?::\s*(\d{1,9})\s*)?", text)
    fewest, most = (int(match[1]), int(match[2] or match[1])) if match else (0, 0)
    if not 1 <= fewest <= most <= limits.TURBINES:
        raise InputError(
            f"{location}: {given!r:.40} is no count. Give a number from 1 to {limits.TURBINES}, "
            "or a rising range such as 10:20."
        )
    return fewest, most
