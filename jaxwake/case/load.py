"""`jaxwake.load`: a case file and flags become a `Problem`."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from jaxwake.case import builtin, custom, models, overrides, turbine_types
from jaxwake.case.collection import read_collection, read_electrical
from jaxwake.case.depth import read_depths
from jaxwake.case.economics import read_costs, read_losses, read_uncertainty
from jaxwake.case.estimates import Estimates, elevation_under
from jaxwake.case.given_layouts import names_of
from jaxwake.case.noise import read_noise
from jaxwake.case.placement import (
    read_candidates,
    read_count,
    read_site,
    warn_if_elsewhere,
)
from jaxwake.case.projector import Projector
from jaxwake.case.schema import CASE_VERSION, Case
from jaxwake.case.shapes import read_features
from jaxwake.case.spacing import longest, read_rows, read_spacing, wider_by
from jaxwake.case.surroundings import read_keep_from, read_things
from jaxwake.case.turbines import read_turbines
from jaxwake.case.winds import at_hubs, counted, read_climate, record_of, shear_of, turbulence_of
from jaxwake.core.errors import InputError, Messages, unknown
from jaxwake.core.problem import FitsToProblem, Fixed, Problem
from jaxwake.core.series import Turbulence
from jaxwake.core.site import Site
from jaxwake.core.turbine import Curve, Turbine
from jaxwake.core.wind import ResourceGrid, ResourcePoints, SpatialResource, WeibullRose, Wind
from jaxwake.readers import formats, plausibility
from jaxwake.readers.features import Feature
from jaxwake.readers.interface import Climate, Options, Role
from jaxwake.readers.parsing.documents import read_document
from jaxwake.readers.parsing.input_file import InputFile, opened_files
from jaxwake.readers.parsing.keys import Location, validate
from jaxwake.readers.projection import place_of

_DEFAULT_DIRECTIONS = 360
_THINGS = ("keep_from", "noise_limit")
_ADDED_TO = ("exclude", "fixed", *_THINGS)  # a flag adds to these keys, and replaces any other
_SHAPES: dict[str, Role] = {
    "boundary": "boundaries",
    "layout": "layout",
    "exclude": "exclusions",
    "sites": "layout",
}


def load(case: str | Path | None = None, **flags: Any) -> Problem:
    """See `jaxwake.load`."""
    with opened_files() as files:
        problem, objects = _read(case, {key: value for key, value in flags.items() if value is not None})
    problem = custom.tried(replace(problem, files=tuple(dict.fromkeys(files))), objects)
    models.check_inputs(problem)
    return problem


def _read(case: str | Path | None, flags: dict[str, Any]) -> tuple[Problem, dict[str, Any]]:
    """The problem, and the user's own objects among the flags."""
    messages = Messages()
    data, file = _document(case, messages)
    named, objects = models.set_aside(flags)
    keys = validate(Case, overrides.without_superseded(data, flags), file, named)

    def location(key: str) -> Location:
        return (Location() if key in flags else file).at(key)

    def case_then_flags(*names: str) -> list[tuple[Any, Location]]:
        return [
            (given.get(key), at.at(key)) for given, at in ((data, file), (flags, Location())) for key in names
        ]

    for key, example in (("turbine", "v80"), ("wind", "wind.csv")):
        if getattr(keys, key) is None:
            raise InputError(
                f"no {key} is given. Name a case (see `jaxwake cases`), or add --{key} {example}."
            )

    def listed_under(key: str) -> list[tuple[Any, Location]]:
        if key in _ADDED_TO:
            return overrides.added(key, data, file, flags)
        return [] if getattr(keys, key) is None else [(getattr(keys, key), location(key))]

    shapes = {
        key: [
            one
            for given, at in listed_under(key)
            for one in read_features(given, role, keys.crs, at, messages)
        ]
        for key, role in _SHAPES.items()
    }
    neighbours = [
        one
        for given, at in listed_under("fixed")
        for one in turbine_types.read_neighbours(given, keys.crs, at, messages)
    ]
    standing = [feature for neighbour in neighbours for feature in neighbour.features]
    things = {key: read_things(listed_under(key), keys.crs, messages) for key in _THINGS}
    electrical = read_electrical(keys, data.get("substation"), location("substation"), messages)
    around = (one.features[:1] for sets in things.values() for one in sets)
    placed = [feature for group in (*shapes.values(), standing, *around) for feature in group]
    # Each depends on the other: the hub picks among a wind file's heights, and its air picks the curves.
    of_turbines = Messages()
    listed = read_turbines(keys.turbine, keys, location("turbine"), of_turbines)
    hub_m = _usual_hub_m(keys, listed, shapes["layout"])
    climate = _climate(keys, hub_m, place_of(placed, keys.crs), location("wind"), messages)
    mapped = _extent(keys, climate, location("wind"))
    projector = Projector.of(placed + mapped, keys.crs, messages)
    _require_own_system(mapped, projector)
    layout = projector.points(shapes["layout"]) if shapes["layout"] else None
    elevation_m = _elevation_m(climate, shapes["boundary"], layout, projector)
    estimates = Estimates(keys, elevation_m, place_of(placed + mapped, keys.crs), messages)
    if keys.air_density is None:
        hubs_m = elevation_m and elevation_m + (hub_m or listed[0].diameter_m)
        if density := _site_air_density(climate, hubs_m, estimates, location("wind"), messages):
            keys, of_turbines = keys.model_copy(update={"air_density": density}), Messages()
            listed = read_turbines(keys.turbine, keys, location("turbine"), of_turbines)
    messages.add(of_turbines)
    own = turbine_types.own_turbines(keys, listed, shapes["layout"], location("types"), messages)
    others = [
        t for neighbour in neighbours for t in turbine_types.fixed_turbines(neighbour, listed, keys, messages)
    ]
    turbines, (types, fixed_types) = turbine_types.numbered(own, others)
    shear = shear_of(climate, turbines, own, keys, estimates, messages)
    wind, turbines = at_hubs(climate, turbines, keys, shear, messages)
    turbulence = turbulence_of(climate, wind, keys, messages)
    if layout is None and isinstance(wind, ResourcePoints):
        layout = wind.points
    distinct = [turbines[index] for index in np.unique(types)]
    setback_m = longest(keys.setback or 0, distinct, location("setback"))
    site = read_site(keys, shapes["boundary"], shapes["exclude"], setback_m, projector, location)
    _check_wind(wind, turbines, site)
    if shapes["layout"] and layout is not None:
        plausibility.check_layout(layout, own[0].diameter_m, shapes["layout"][0].file, messages)
        # A case's own layout is rightly elsewhere once a flag has replaced its site.
        if site is not None and ("layout" in flags or not flags.keys() & {"boundary", "radius"}):
            warn_if_elsewhere(shapes["layout"], layout, site, projector)
    candidates = read_candidates(keys, site, shapes["sites"], projector, location)
    spacing = read_spacing(
        keys.spacing, distinct, candidates, (wind, projector.frame), location("spacing"), messages
    )
    fixed = None
    if standing:
        wider = wider_by(keys.spacing, spacing, turbines, candidates, location("spacing"))
        fixed = Fixed(projector.points(standing), fixed_types, wider[fixed_types])
        plausibility.check_places(fixed.points, str(location("fixed")), messages)
    ground = site.area if site else None if layout is None else shapely.multipoints(layout)
    costs = read_costs(keys.costs, location("costs"), keys.cost, location("cost"))
    farm_mw = (0 if layout is None else len(layout)) * float(np.mean([t.power_kw.peak for t in own])) / 1000
    siting = {
        "keep_from": read_keep_from(things["keep_from"], turbines, projector, ground),
        "noise": read_noise(keys, things["noise_limit"], turbines, listed, projector, ground, location),
        "rows": read_rows(keys, distinct, spacing, location, messages),
        **read_depths(keys, costs, ground, projector, location),
        "collection": read_collection(keys, electrical, costs, layout, farm_mw, ground, projector, location),
        "losses": read_losses(case_then_flags("losses", "loss"), messages),
        "uncertainty": read_uncertainty(case_then_flags("uncertainty"), messages),
    }
    count = None if keys.count is None else read_count(keys.count, candidates, spacing, location("count"))
    if types.any() and count not in (None, (len(types),) * 2):
        raise InputError(
            f"{location('types')}: these are the types of {len(types)} turbines. Ask for that count."
        )
    if count is None and (slots := types if keys.types else layout) is not None:
        count = len(slots), len(slots)
    overrides.check_what_passes_to_another_turbine(
        data,
        file,
        flags,
        listed,
        costs=costs,
        has_cables=siting["collection"] is not None,
        has_noise=siting["noise"] is not None,
        messages=messages,
    )
    if keys.wake is None and "wake" not in objects:
        keys = keys.model_copy(update={"wake": estimates.wake(keys, fixed is not None)})
    chosen = models.read_models(keys, data, objects, costs, location("costs"), estimates)
    if turbulence is None and models.needs_turbulence(chosen):
        turbulence = Turbulence(np.array([10.0]), np.array([estimates.turbulence()]))
    surface = estimates.known_surface if siting["collection"] is None else estimates.surface()
    if not keys.as_given:
        messages.refuse_slips(flags)
    problem = Problem(
        name=keys.name or _named_after(file.file or keys.boundary),
        turbines=turbines,
        types=tuple(types.tolist()) if types.any() else None,
        wind=wind,
        directions=keys.directions or (None if climate.as_published else _DEFAULT_DIRECTIONS),
        hours=keys.hours,
        site=site,
        candidates=candidates,
        spacing_m=spacing.least_m,
        ellipse=None if spacing.is_round else spacing,
        count=count,
        layout=layout,
        fixed=fixed,
        turbine_names=names_of(shapes["layout"]),
        turbulence=turbulence,
        wind_record=record_of(climate, keys, shear),
        frame=projector.frame,
        surface=surface,
        assumed=estimates.assumed,
        as_given=keys.as_given,
        warnings=tuple(messages.warnings),
        notes=tuple(messages.notes),
        recipe=(case, flags),
        **siting,
        **chosen,
    )
    if isinstance(problem.objective, FitsToProblem):
        problem = replace(problem, objective=problem.objective.for_problem(problem))
    return problem, objects


def _named_after(file: Any) -> str:
    return Path(str(file).partition("#")[0]).stem if isinstance(file, str | Path) else "custom"


def _document(case: str | Path | None, messages: Messages) -> tuple[dict[str, Any], Location]:
    if case is None:
        return {}, Location()
    if not isinstance(case, str | Path):
        raise InputError(
            f"a case is a built-in name or a file name, not {case!r:.40}. Pass values as keywords."
        )
    path = builtin.cases().get(case.lower(), Path(case)) if isinstance(case, str) else case
    if not path.suffix and not path.is_file():
        raise InputError(f"{unknown('case', case, builtin.cases())} Or name a case file.")
    file, data = formats.read(InputFile(path), "case", Options(), messages)
    root = read_document(file)
    if str(data.get("version", CASE_VERSION)).removesuffix(".0") != str(CASE_VERSION):
        raise InputError(
            f"{root.location.at('version')}: this jaxwake reads version {CASE_VERSION} and no other. "
            "Upgrade jaxwake."
        )
    return {key: value for key, value in data.items() if value is not None}, root.location


def _climate(
    keys: Case, hub_m: float | None, place: np.ndarray | None, location: Location, messages: Messages
) -> Climate:
    """The hub picks among a file's heights, and the place among its nodes."""
    options = replace(
        keys.for_readers(), hub_height_m=hub_m, place=None if place is None else (place[0, 0], place[0, 1])
    )
    return counted(read_climate(keys.wind, options, location, messages), messages)[0]


def _usual_hub_m(keys: Case, listed: tuple[Turbine, ...], layout: list[Feature]) -> float | None:
    stated = [h for f in layout if f.hub_heights_m is not None for h in f.hub_heights_m.tolist() if h == h]
    return keys.hub_height or (float(np.median(stated)) if stated else listed[0].hub_height_m)


def _elevation_m(
    climate: Climate, boundary: list[Feature], layout: np.ndarray | None, projector: Projector
) -> float | None:
    """Of the site if there is one, so that all its layouts have the same air."""
    if climate.elevations is None:
        return None
    turbines = None if layout is None else shapely.multipoints(layout)
    return elevation_under(climate.elevations, projector.outline(boundary) if boundary else turbines)


def _site_air_density(
    climate: Climate,
    hubs_above_sea_m: float | None,
    estimates: Estimates,
    location: Location,
    messages: Messages,
) -> float | None:
    if climate.air_density is not None:
        density = validate(Case, {"air_density": climate.air_density}, location).air_density
        messages.note(f"the wind file gives an air density of {density:g} kg/m³; --air-density sets another.")
        return density
    return None if hubs_above_sea_m is None else estimates.air_density(hubs_above_sea_m)


def _extent(keys: Case, climate: Climate, location: Location) -> list[Feature]:
    """The corners of a resource map, which states no coordinate system."""
    if not isinstance(climate.wind, SpatialResource):
        return []
    file = str(keys.wind if isinstance(keys.wind, str | Path) else location)
    return [Feature(file, points=[climate.wind.corners])]


def _require_own_system(mapped: list[Feature], projector: Projector) -> None:
    """A map is not projected anew, which would bend its grid."""
    for feature in mapped:
        if not np.array_equal(projector.points([feature]), feature.positions):
            raise InputError(f"{feature.file}: a resource map must be in true metres. Check --crs.")


def _check_wind(wind: Wind, turbines: tuple[Turbine, ...], site: Site | None) -> None:
    scaled = isinstance(wind, WeibullRose) and wind.integration != "bins"
    if scaled and any(isinstance(turbine.ct, Curve) for turbine in turbines):
        raise InputError(
            "the scaled Weibull integral of this wind needs a constant Ct, but the turbine has a curve. "
            "Give another --wind too, or a turbine whose ct is one number."
        )
    if isinstance(wind, ResourceGrid) and site is not None:
        wind.require_cover(site.area, "the site")
