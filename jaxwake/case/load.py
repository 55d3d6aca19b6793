"""`jaxwake.load`: a case file and flags become a `Problem`."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely

from jaxwake.case import builtin, custom, models, objectives, turbine_types
from jaxwake.case.cable_types import without_cable_loss
from jaxwake.case.collection import Electrical, check_free_count, read_collection, read_electrical
from jaxwake.case.depth import read_depth
from jaxwake.case.economics import check_prices, read_costs, read_losses, read_uncertainty
from jaxwake.case.estimates import Estimates, elevation_under
from jaxwake.case.frames import as_tables
from jaxwake.case.given_layouts import names_of, read_pins
from jaxwake.case.operation import with_operation, with_steps
from jaxwake.case.overrides import Given, check_what_passes_to_another_turbine, one_after_another
from jaxwake.case.parcels import read_parcels
from jaxwake.case.placement import read_candidates, read_count, read_site, warn_if_elsewhere
from jaxwake.case.projector import Projector
from jaxwake.case.rule_inputs import Entry, ReadsKeys, RuleInputs, read_entries
from jaxwake.case.schema import CASE_VERSION, KEYS, Case
from jaxwake.case.shapes import read_features
from jaxwake.case.spacing import longest, read_spacing, spacing_by_type
from jaxwake.case.terrain import mean_height_m, read_terrain
from jaxwake.case.turbines import read_turbines
from jaxwake.case.wind_files import Mast, read_wind, with_mast
from jaxwake.case.winds import at_hubs, record_of, shear_of, turbulence_of
from jaxwake.core.candidates import Candidates
from jaxwake.core.errors import InputError, Messages, some_of, unknown
from jaxwake.core.problem import Fixed, Problem
from jaxwake.core.registry import CONSTRAINTS
from jaxwake.core.series import Turbulence, WindRecord
from jaxwake.core.site import Site
from jaxwake.core.spacing import Clearances, Spacing
from jaxwake.core.terrain import Terrain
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
_SHAPES: dict[str, Role] = {
    "boundary": "boundaries",
    "layout": "layout",
    "exclude": "exclusions",
    "sites": "layout",
}
_ON_MAP = (*_SHAPES, "radius", "fixed", "depth", "elevation", "mast_position", "substation", "crs")


class _Features(NamedTuple):
    """Everything that lies on the map, still in the coordinates of its files."""

    shapes: dict[str, list[Feature]]
    neighbours: list[turbine_types.Neighbour]
    fixed: list[Feature]
    entries: dict[str, list[Entry]]

    @property
    def placed(self) -> list[Feature]:
        """Those from which the coordinate system is chosen."""
        of_rules = (entry.features[:1] for entries in self.entries.values() for entry in entries)
        return [feature for group in (*self.shapes.values(), self.fixed, *of_rules) for feature in group]


class _Farm(NamedTuple):
    """The turbines and the wind at their hubs, with what was settled to read them."""

    listed: tuple[Turbine, ...]  # as the key `turbine` lists them
    own: list[Turbine]  # in each slot, or just one; with a choice, the options too
    turbines: tuple[Turbine, ...]  # the distinct types, the neighbours' too
    types: np.ndarray
    fixed_types: np.ndarray
    choice: tuple[int, ...] | None
    layout: np.ndarray | None
    wind: Wind
    wind_record: WindRecord
    turbulence: Turbulence | None
    directions: int | None
    projector: Projector
    estimates: Estimates
    terrain: Terrain | None
    climate: Climate


class _Placement(NamedTuple):
    site: Site | None
    candidates: Candidates | None
    spacing: Spacing
    clearances: Clearances | None
    fixed: Fixed | None
    counts: tuple[int, int] | None
    ground: shapely.Geometry | None  # the site, or without one the layout


def load(case: str | Path | Problem | None = None, **flags: object) -> Problem:
    """See `jaxwake.load`."""
    flags, messages = {key: as_tables(one, key) for key, one in flags.items() if one is not None}, Messages()
    if isinstance(case, Problem):
        return _changed(case, flags)
    with opened_files() as files:
        given = Given.of(*_document(case, messages), flags, messages)
        problem = _read(given)
    if not given.keys.as_given:
        messages.refuse_slips(flags)
    problem = replace(
        problem,
        warnings=tuple(messages.warnings),
        notes=tuple(messages.notes),
        files=tuple(dict.fromkeys(files)),
        recipe=(case, flags),
    )
    problem = custom.tried(objectives.fitted(problem), given.objects)
    models.check_inputs(problem)
    return problem


def _changed(problem: Problem, flags: dict[str, object]) -> Problem:
    """The problem loaded anew with more flags. A centred one is centred again, about the same origin."""
    if problem.recipe is not None:
        return load(problem.recipe[0], **one_after_another(problem.recipe[1], flags))
    assert problem.before_centring is not None
    (case, earlier), origin = problem.before_centring
    if not (placed := [key for key in flags if key in _ON_MAP or (key in KEYS and KEYS[key].shapes)]):
        changed = load(case, **one_after_another(earlier, flags))
        if np.array_equal(changed.origin, origin):
            return changed.centred()
    raise InputError(
        f"{some_of(placed or flags)} would move things on the map of a centred problem. Change the one that "
        "load returned, and centre that."
    )


def _read(given: Given) -> Problem:
    for key, example in (("turbine", "v80"), ("wind", "wind.csv")):
        if getattr(given.keys, key) is None:
            raise InputError(
                f"no {key} is given. Name a case (see `jaxwake cases`), or add --{key} {example}."
            )
    features = _features(given)
    substation = given.data.get("substation"), given.location("substation")
    electrical = read_electrical(given.keys, *substation, given.messages)
    farm = _farm(given, features)
    placement = _placement(given, features, farm)
    problem = with_steps(_problem(given, features, farm, placement, electrical), farm.climate)
    inputs = RuleInputs(given, features.entries, farm.listed, farm.projector, placement.ground)
    for kind in CONSTRAINTS.loaded().values():
        if isinstance(kind, ReadsKeys):
            problem = kind.read(problem, inputs)
    check_what_passes_to_another_turbine(given, farm.listed, problem)
    return with_operation(problem, given, farm.climate.series)


def _features(given: Given) -> _Features:
    crs, messages = given.keys.crs, given.messages
    shapes = {
        key: [
            one for value, at in given.sources(key) for one in read_features(value, role, crs, at, messages)
        ]
        for key, role in _SHAPES.items()
    }
    neighbours = [
        one
        for value, at in given.sources("fixed")
        for one in turbine_types.read_neighbours(value, crs, at, messages)
    ]
    fixed = [feature for neighbour in neighbours for feature in neighbour.features]
    entries = {name: read_entries(given, name) for name, key in KEYS.items() if key.shapes}
    return _Features(shapes, neighbours, fixed, entries)


def _farm(given: Given, features: _Features) -> _Farm:
    keys, location, messages, shapes = given.keys, given.location, given.messages, features.shapes
    # Turbines may be read twice: their hub picks the wind's height, and its air density picks their curves.
    of_turbines = Messages()
    listed = read_turbines(keys.turbine, keys, location("turbine"), of_turbines)
    hub_m = _usual_hub_m(keys, listed, shapes["layout"])
    climate, mast = _climate(given, hub_m, place_of(features.placed, keys.crs))
    keys = given.keys
    mapped = _extent(keys, climate, location("wind"))
    projector = Projector.of(features.placed + mapped, keys.crs, messages)
    _require_own_system(mapped, projector)
    layout = projector.points(shapes["layout"]) if shapes["layout"] else None
    elevation_m, terrain = _ground(given, climate, shapes["boundary"], layout, projector)
    estimates = Estimates(keys, elevation_m, place_of(features.placed + mapped, keys.crs), messages)
    climate = with_mast(climate, mast, given, projector, estimates, (elevation_m, terrain))
    if keys.air_density is None:
        hubs_m = elevation_m and elevation_m + (hub_m or listed[0].diameter_m)
        if density := _site_air_density(climate, hubs_m, estimates, location("wind"), messages):
            given.settle("air_density", density)
            keys, of_turbines = given.keys, Messages()
            listed = read_turbines(keys.turbine, keys, location("turbine"), of_turbines)
    messages.add(of_turbines)
    own = turbine_types.own_turbines(keys, listed, shapes["layout"], location("types"), messages)
    others = [
        t for one in features.neighbours for t in turbine_types.fixed_turbines(one, listed, keys, messages)
    ]
    options = turbine_types.options_of(keys, listed, messages)
    # Towers are numbered first even with no choice, so that a chosen layout is then scored just the same.
    first = options or (listed if any(one.named_by_height for one in listed) else ())
    turbines, (offered, types, fixed_types) = turbine_types.numbered(first, own, others)
    choice, own = tuple(sorted(offered.tolist())) if options else None, [*own, *options]
    shear = shear_of(climate, turbines, own, keys, estimates, messages)
    wind, turbines = at_hubs(climate, turbines, keys, shear, messages)
    turbulence = turbulence_of(climate, wind, keys, messages)
    if layout is None and isinstance(wind, ResourcePoints):
        layout = wind.points
    directions = keys.directions or (None if climate.as_published else _DEFAULT_DIRECTIONS)
    weather = wind, record_of(climate, keys, shear), turbulence, directions
    return _Farm(
        listed,
        own,
        turbines,
        types,
        fixed_types,
        choice,
        layout,
        *weather,
        projector,
        estimates,
        terrain,
        climate,
    )


def _placement(given: Given, features: _Features, farm: _Farm) -> _Placement:
    keys, location, messages, shapes = given.keys, given.location, given.messages, features.shapes
    layout, projector = farm.layout, farm.projector
    distinct = [farm.turbines[index] for index in farm.choice or np.unique(farm.types)]
    setbacks_m = [longest(keys.setback or 0, [one], location("setback")) for one in farm.turbines]
    setback_m = (
        min(setbacks_m[i] for i in farm.choice) if farm.choice else max(setbacks_m[i] for i in farm.types)
    )
    site = read_site(keys, shapes["boundary"], shapes["exclude"], setback_m, projector, location)
    _check_wind(farm.wind, farm.turbines, site)
    if shapes["layout"] and layout is not None:
        plausibility.check_layout(layout, farm.own[0].diameter_m, shapes["layout"][0].file, messages)
        # If a flag has replaced the case's site, it is no mistake that the case's layout lies elsewhere.
        if site is not None and ("layout" in given.flags or not given.flags.keys() & {"boundary", "radius"}):
            warn_if_elsewhere(shapes["layout"], layout, site, projector)
    candidates = read_candidates(keys, site, shapes["sites"], projector, location)
    wind = farm.wind, projector.frame
    spacing = read_spacing(keys.spacing, distinct, candidates, wind, location("spacing"), messages)
    spacings_m = spacing_by_type(keys.spacing, spacing, farm.turbines, candidates, location("spacing"))
    clearances = Clearances(spacings_m, np.array(setbacks_m)) if len(farm.turbines) > 1 else None
    if farm.choice:
        spacing = spacing.scaled_to(float(spacings_m[list(farm.choice)].min()))
    fixed = None
    if features.fixed:
        wider = np.maximum(spacings_m / (spacing.least_m or np.inf), 1)
        farms = turbine_types.farms_of(features.neighbours)
        fixed = Fixed(projector.points(features.fixed), farm.fixed_types, wider[farm.fixed_types], *farms)
        plausibility.check_places(fixed.points, str(location("fixed")), messages)
    count = None if keys.count is None else read_count(keys.count, candidates, spacing, location("count"))
    if farm.types.any() and not farm.choice and count not in (None, (len(farm.types),) * 2):
        raise InputError(
            f"{location('types')}: these are the types of {len(farm.types)} turbines. Ask for that count."
        )
    if count is None and (slots := farm.types if keys.types else layout) is not None:
        count = len(slots), len(slots)
    ground = site.area if site else None if layout is None else shapely.multipoints(layout)
    return _Placement(site, candidates, spacing, clearances, fixed, count, ground)


def _problem(
    given: Given, features: _Features, farm: _Farm, placement: _Placement, electrical: Electrical | None
) -> Problem:
    """The problem with its costs, cables and models, but not yet the rules that read their own keys."""
    keys, location, messages, estimates = given.keys, given.location, given.messages, farm.estimates
    on_map = placement.ground, farm.projector, location
    costs = read_costs(keys.costs, location("costs"), keys.cost, location("cost"))
    if costs is not None:
        check_prices(costs, farm.own, location("costs"), messages)
    depth = read_depth(keys, costs, *on_map)
    collection = read_collection(
        given, electrical, costs, farm.own, farm.layout, placement.ground, farm.projector
    )
    check_free_count(collection, placement.counts, location("substation"))
    losses = read_losses(given.case_then_flags("losses", "loss"), messages)
    if collection and collection.ohm_per_km:
        losses = without_cable_loss(losses, messages)
    uncertainty = read_uncertainty(given.case_then_flags("uncertainty"), messages)
    if keys.wake is None and "wake" not in given.objects:
        given.settle("wake", estimates.wake(keys, placement.fixed is not None))
    chosen = models.read_models(given.keys, given.data, given.objects, costs, location("costs"), estimates)
    turbulence = farm.turbulence
    if turbulence is None and models.needs_turbulence(chosen):
        turbulence = Turbulence(np.array([10.0]), np.array([estimates.turbulence()]))
    return Problem(
        name=keys.name or _named_after(given.file.file or keys.boundary),
        turbines=farm.turbines,
        listed=farm.listed,
        types=tuple(farm.types.tolist()) if farm.types.any() or (farm.choice and len(farm.types)) else None,
        choice=farm.choice,
        clearances=placement.clearances,
        wind=farm.wind,
        directions=farm.directions,
        hours=keys.hours,
        site=placement.site,
        parcels=read_parcels(features.shapes["boundary"], farm.projector),
        candidates=placement.candidates,
        spacing_m=placement.spacing.least_m,
        ellipse=None if placement.spacing.is_round else placement.spacing,
        count=placement.counts,
        layout=farm.layout,
        fixed=placement.fixed,
        turbine_names=names_of(features.shapes["layout"]),
        pin=read_pins(keys.pin, location("pin")),
        least_change=keys.least_change,
        turbulence=turbulence,
        wind_record=farm.wind_record,
        time_zone=keys.time_zone,
        frame=farm.projector.frame,
        surface=estimates.known_surface if collection is None else estimates.surface(),
        assumed=estimates.assumed,
        as_given=keys.as_given,
        depth=depth,
        terrain=farm.terrain,
        collection=collection,
        losses=losses,
        uncertainty=uncertainty,
        **chosen,
    )


def _named_after(file: object) -> str:
    return Path(str(file).partition("#")[0]).stem if isinstance(file, str | Path) else "custom"


def _document(case: str | Path | None, messages: Messages) -> tuple[dict[str, object], Location]:
    if case is None:
        return {}, Location()
    if not isinstance(case, str | Path):
        raise InputError(
            f"a case is a built-in name, a file name or a problem, not {case!r:.40}. Pass values as keywords."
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


def _climate(given: Given, hub_m: float | None, place: np.ndarray | None) -> tuple[Climate, Mast | None]:
    """Read the wind: at the file's height nearest the hub, and at its grid node nearest the place."""
    options = replace(
        given.keys.for_readers(),
        hub_height_m=hub_m,
        place=None if place is None else (place[0, 0], place[0, 1]),
    )
    return read_wind(given, options)


def _usual_hub_m(keys: Case, listed: tuple[Turbine, ...], layout: list[Feature]) -> float | None:
    are_options = keys.choose == "type" or any(one.named_by_height for one in listed)
    if are_options and len(listed) > 1:  # the same, whatever a layout has chosen
        return float(np.median([one.hub_height_m or one.diameter_m for one in listed]))
    stated = [h for f in layout if f.hub_heights_m is not None for h in f.hub_heights_m.tolist() if h == h]
    return keys.hub_height or (float(np.median(stated)) if stated else listed[0].hub_height_m)


def _ground(
    given: Given, climate: Climate, boundary: list[Feature], layout: np.ndarray | None, projector: Projector
) -> tuple[float | None, Terrain | None]:
    """The mean elevation, and the terrain. The mean is the site's, so that its layouts have the same air."""
    keys = given.keys
    if climate.elevations is None and keys.elevation is None:
        return None, None
    ground = (
        projector.outline(boundary) if boundary else None if layout is None else shapely.multipoints(layout)
    )
    if keys.radius and keys.elevation is not None:
        ground = shapely.Point(0, 0).buffer(keys.radius)
    terrain = read_terrain(keys, climate, ground, projector, given.location("elevation"))
    if keys.elevation is not None and terrain is not None and ground is not None:
        return mean_height_m(terrain, ground), terrain
    return None if climate.elevations is None else elevation_under(climate.elevations, ground), terrain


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
    """Refuse a resource map in other coordinates than the problem's: projecting it would bend its grid."""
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
