"""The figures by which a user can see that an input was read rightly. Keys end in their unit."""

import contextlib
from typing import Any

import numpy as np
import shapely

from jaxwake.case.curves import Described
from jaxwake.case.given_layouts import names_of
from jaxwake.case.projector import Projector
from jaxwake.case.schema import Case
from jaxwake.case.winds import counted
from jaxwake.climate.measured import turbulence_facts
from jaxwake.climate.sectors import fit_weibull, sector_of
from jaxwake.core.errors import InputError, Messages
from jaxwake.core.problem import Problem
from jaxwake.core.series import Series
from jaxwake.core.site import Circle, distances
from jaxwake.core.turbine import CubicPower, Curve, read
from jaxwake.core.wind import FrequencyTable, ResourceGrid, SpatialResource, WeibullRose, Wind, mean_speed
from jaxwake.readers import plausibility
from jaxwake.readers.depth.seabed import Seabed
from jaxwake.readers.depth.soundings import NO_VALUE
from jaxwake.readers.features import DEGREES, Feature
from jaxwake.readers.interface import Climate
from jaxwake.readers.projection import area_scale, name_of, system

Facts = dict[str, Any]


def of_turbine(turbine: Described, keys: Case, messages: Messages) -> Facts:
    for fault in turbine.missing(keys):
        messages.warn(fault)
    return {
        "name": turbine.keys.name,
        "diameter_m": keys.diameter or turbine.keys.diameter,
        "hub_height_m": keys.hub_height or turbine.keys.hub_height,
        "curves_for_air_density": turbine.keys.air_density,
        **_of_curves(turbine.power, turbine.ct),
    }


def _of_curves(power: Curve | CubicPower, ct: Curve | float | None) -> Facts:
    return {
        "points": len(power.speeds) if isinstance(power, Curve) else None,
        "speed_range_ms": list(power.span),
        "max_power_kw": power.peak,
        "min_power_kw": float(power.values.min()) if isinstance(power, Curve) else 0.0,
        "power_at_8ms_kw": float(read(power, np.array(8.0))),
        "ct_at_8ms": None if ct is None else float(read(ct, np.array(8.0))),
        "max_ct": ct.peak if isinstance(ct, Curve) else ct,
        "stationary_ct": ct.outside if isinstance(ct, Curve) else ct,
    }


def of_climate(climate: Climate, messages: Messages) -> Facts:
    series, (climate, of_series) = climate.wind, counted(climate, messages)
    assert not isinstance(climate.wind, Series)
    air: Facts = {"height_m": climate.height_m, "shear": climate.shear, "air_density": climate.air_density}
    air |= {"turbulence": turbulence_facts(climate.turbulence)}
    if not isinstance(series, Series):
        return air | _of_wind(climate.wind)
    directions = series.direction_deg[np.isfinite(series.direction_deg)]
    usable_mean = of_series.pop("measured_mean_speed_ms")
    return (
        {"form": "time series"}
        | of_series
        | air
        | {
            "valid_speeds": int(np.isfinite(series.speed).sum()),
            "mean_speed_ms": float(np.nanmean(series.speed)),
            "sector_counts": np.bincount(sector_of(directions % 360, 12), minlength=12).tolist(),
            "mean_speed_after_dropping_ms": usable_mean,
            "weighted_mean_speed_ms": float(mean_speed(climate.wind)),
        }
    )


def _of_wind(wind: Wind) -> Facts:
    facts: Facts = {"sectors": len(wind.directions_deg), "directions_deg": wind.directions_deg.tolist()}
    if isinstance(wind, FrequencyTable):
        frequency = wind.probability.sum(axis=1)
        facts |= {"form": "frequency table", "speeds": len(wind.speeds), "speeds_ms": wind.speeds.tolist()}
        facts |= {"mean_speed_ms": float(mean_speed(wind)), "frequency": frequency.tolist()}
        if len(wind.speeds) >= 10:
            fits = [fit_weibull(wind.speeds, row) if row.any() else (None, None) for row in wind.probability]
            facts |= {"fitted_weibull_a_ms": [a for a, _ in fits], "fitted_weibull_k": [k for _, k in fits]}
        return facts
    if isinstance(wind, WeibullRose):
        return facts | {"form": "Weibull sectors"} | _of_place(wind, ())
    means = mean_speed(wind)[wind.frequency.any(axis=-1)]
    facts |= {"nodes": means.size, "bounds_m": wind.corners.ravel().tolist()}
    facts["mean_speed_range_ms"] = [float(means.min()), float(means.max())]
    if isinstance(wind, ResourceGrid):
        cell = [float(axis[1] - axis[0]) for axis in (wind.x, wind.y)]
        facts |= {"form": "resource grid", "shape": [len(wind.x), len(wind.y)], "cell_m": cell}
        return facts | {"south_west_node": _of_place(wind, (0, 0))}
    points = [{"x": x, "y": y} | _of_place(wind, (n,)) for n, (x, y) in enumerate(wind.points[:100].tolist())]
    return facts | {"form": "resource at points", "points": points}


def _of_place(wind: SpatialResource | WeibullRose, place: tuple[int, ...]) -> Facts:
    rose = WeibullRose(wind.directions_deg, wind.frequency[place], wind.scale[place], wind.shape[place])
    return {
        "mean_speed_ms": float(mean_speed(rose)),
        "frequency": rose.frequency.tolist(),
        "weibull_a_ms": rose.scale.tolist(),
        "weibull_k": rose.shape.tolist(),
    }


def of_features(features: list[Feature], unstated: str | None, messages: Messages) -> Facts:
    """Bounds are in the file's own coordinates, and lengths and areas in true metres."""
    positions, stated = np.concatenate([feature.positions for feature in features]), features[0].crs
    projector = Projector.of(features, unstated, messages)
    if projector.frame is None:
        messages.note("no coordinate system is stated, so the numbers are taken as metres; --crs names one.")
    facts: Facts = {
        "stated_crs": stated and system(stated).name,
        "crs": name_of(stated) if stated and name_of(stated).startswith("EPSG") else None,
        "working_crs": projector.frame and projector.frame.crs,
        "bounds": [*positions.min(axis=0).tolist(), *positions.max(axis=0).tolist()],
    }
    if not any(feature.polygons or feature.lines for feature in features):
        points = projector.points(features)
        plausibility.check_layout(points, None, features[0].file, messages)
        facts |= {"count": len(positions), "first": positions[0].tolist()}
        hubs = [
            h for f in features if f.hub_heights_m is not None for h in f.hub_heights_m.tolist() if h == h
        ]
        facts |= {"turbine_names": [*(names_of(features) or ())], "hub_heights_m": sorted(set(hubs))}
        facts["min_spacing_m"] = None if len(points) < 2 else float(distances(points).min())
        if (
            features[0].typed
            and len(positions) > 2
            and (ring := shapely.Polygon(points)).is_valid
            and ring.area
        ):
            facts["area_as_boundary_km2"] = ring.area / 1e6
        return facts
    areas = [_area_km2(feature, unstated, messages) for feature in features]
    facts |= {
        "polygons": sum(len(feature.polygons) for feature in features),
        "holes": sum(len(rings) - 1 for feature in features for rings in feature.polygons),
        "vertices": len(positions),
        "area_km2": sum(areas),
    }
    if stated and projector.frame and projector.frame.users:
        facts["area_as_stored_km2"] = (
            sum(shapely.Polygon(r[0], r[1:]).area for f in features for r in f.polygons) / 1e6
        )
    named = zip(features, areas, strict=True)
    return facts | {"features": [{"name": "".join(f.names[:1]), "area_km2": area} for f, area in named]}


def _area_km2(feature: Feature, unstated: str | None, messages: Messages) -> float:
    """In the file's own projection if that is true to scale, and else on the ellipsoid."""
    frame = Projector.of([feature], unstated, Messages()).frame  # features may lie zones apart
    shape = Projector(frame, None, messages).outline([feature])
    if frame is None or frame.crs == name_of(feature.crs or unstated or DEGREES):
        return shape.area / 1e6
    return shape.area / area_scale(frame.crs, np.array(shape.centroid.coords)) / 1e6


def of_seabed(seabed: Seabed) -> Facts:
    """The values are those of the whole file, or of its middle if it is too large."""
    middle, half, grid = seabed.corners.mean(axis=0), np.ptp(seabed.corners, axis=0) / 2, None
    for part in 8.0 ** -np.arange(6):
        with contextlib.suppress(InputError):
            grid = seabed.within(middle + part * np.array([-half, half]))
            break
    holds = {"up": "heights", "down": "depths"}.get(seabed.positive or "", seabed.holds)
    facts: Facts = {"stated_crs": seabed.crs and system(seabed.crs, seabed.file).name}
    facts |= {"bounds": seabed.corners.ravel().tolist(), "holds": holds}
    if grid is not None and len(known := grid.values[np.abs(grid.values) < NO_VALUE]):
        facts |= {"cell": np.hypot(*grid.steps.T).tolist(), "part_seen": float(part**2)}
        facts |= {"range_m": [float(known.min()), float(known.max())], "mean_m": float(known.mean())}
        facts["gaps_percent"] = 100 * (1 - known.size / grid.values.size)
    return facts


def of_problem(problem: Problem) -> Facts:
    site, outline = problem.site, problem.site and problem.site.boundary
    return {
        "name": problem.name,
        "turbines": [
            {"name": t.name, "diameter_m": t.diameter_m, "hub_height_m": t.hub_height_m}
            | _of_curves(t.power_kw, t.ct)
            for t in problem.turbines
        ],
        "wind": _of_wind(problem.wind),
        "crs": problem.crs,
        "radius_m": outline.radius_m if isinstance(outline, Circle) else None,
        "area_km2": site and site.area.area / 1e6,
        "count": problem.count
        and (problem.count[0] if len(set(problem.count)) == 1 else list(problem.count)),
        "spacing_m": problem.spacing_m,
        "wake": problem.wake_settings,
    }
