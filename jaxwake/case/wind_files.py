"""The key `wind` with several files: resource grids for several heights, and a mast beside them."""

import re
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely

from jaxwake.case.estimates import Estimates
from jaxwake.case.overrides import Given
from jaxwake.case.projector import Projector
from jaxwake.case.shapes import read_features
from jaxwake.case.winds import counted, read_climate
from jaxwake.core.errors import InputError, Messages, some_of
from jaxwake.core.series import Series
from jaxwake.core.terrain import Terrain
from jaxwake.core.wind import ResourceGrid, SpatialResource, mean_speed, mean_speed_at, sped_up
from jaxwake.readers.interface import Climate, Options
from jaxwake.readers.wind.grids import at_several_heights

_USUAL_FACTORS = 0.8, 1.25  # by which a mast corrects a grid
_SAME_AIR_M = 100  # of elevation, which is about 1% of the density
_POINT = r"\s*(-?[\d.]+)\s*,\s*(-?[\d.]+)\s*"


class Mast(NamedTuple):
    file: str
    climate: Climate


def read_wind(given: Given, options: Options) -> tuple[Climate, Mast | None]:
    """The climate, and the mast if one is given beside a grid."""
    wind, location, messages = given.keys.wind, given.location("wind"), given.messages
    files = (
        wind if isinstance(wind, list | tuple) and all(isinstance(one, str | Path) for one in wind) else []
    )
    if len(files) < 2:
        climate = read_climate(files[0] if files else wind, options, location, messages)
        return counted(climate, messages, given.keys.asks_for_steps)[0], None
    found = [
        (str(one), read_climate(one, replace(options, wind_height_m=None), location, messages))
        for one in files
    ]
    grids = [(file, one) for file, one in found if isinstance(one.wind, ResourceGrid)]
    masts = [Mast(file, one) for file, one in found if not isinstance(one.wind, SpatialResource)]
    if not grids or len(masts) > 1 or len(grids) + len(masts) < len(found):
        raise InputError(
            f"{location}: {some_of(Path(file).name for file, _ in found)} cannot be used together. Give one "
            "file; or resource grids, one for each height, with at most one mast beside them."
        )
    stated_m = [one.height_m for _, one in found]
    if options.wind_height_m is not None and stated_m.count(None) != 1:
        raise InputError(
            f"{given.location('wind_height')}: among several files of wind, this is for the one that "
            "states no height, and here there is no such one. Leave it out."
        )
    given.settle("wind_height", None)  # or it would be taken for the grids' height
    grids = [(file, _with_height(file, one, options)) for file, one in grids]
    climate = grids[0][1] if len(grids) == 1 else at_several_heights(grids, options.hub_height_m)
    for file, mast in masts:
        return climate, Mast(file, counted(_with_height(file, mast, options), messages)[0])
    return climate, None


def _with_height(file: str, climate: Climate, options: Options) -> Climate:
    if (height_m := climate.height_m or options.wind_height_m) is None:
        raise InputError(f"{file} does not say which height its wind is for. Add --wind-height METRES.")
    return climate._replace(height_m=height_m)


def with_mast(
    climate: Climate,
    mast: Mast | None,
    given: Given,
    projector: Projector,
    estimates: Estimates,
    ground: tuple[float | None, Terrain | None],
) -> Climate:
    """The grid with the mast's shear, density and turbulence, and with its mean speed at its place.

    `ground` is the site's mean elevation, and its terrain.
    """
    keys, messages = given.keys, given.messages
    if mast is None:
        if keys.mast_position is not None:
            location = given.location("mast_position")
            raise InputError(f"{location}: this is for a mast beside a resource grid. Give both as --wind.")
        return climate
    file, measured = mast
    assert isinstance(climate.wind, ResourceGrid) and climate.height_m and measured.height_m
    shear = next((one for one in (keys.shear, measured.shear, climate.shear) if one is not None), None)
    if shear is None and measured.height_m != climate.height_m:
        shear = estimates.shear()
    to_grid = (climate.height_m / measured.height_m) ** (shear or 0)
    turbulence = measured.turbulence and measured.turbulence._replace(
        speeds=measured.turbulence.speeds * to_grid
    )
    _say_what_is_taken(mast, given)
    climate = climate._replace(
        shear=shear,
        air_density=measured.air_density or climate.air_density,
        turbulence=turbulence or climate.turbulence,
    )
    if keys.mast_position is None:
        messages.warn(
            f"the resource grid is not scaled to the mean speed of {file}, as the mast's place is not known. "
            "Add --mast-position X,Y."
        )
        return climate
    place, (site_m, terrain) = _position(given, projector), ground
    if measured.air_density and keys.air_density is None and terrain is not None and site_m is not None:
        _warn_of_other_air(file, float(terrain.relief.at(*place.T)[0]) - site_m, messages)
    return _scaled(climate, mast, place, messages)


def _warn_of_other_air(file: str, higher_m: float, messages: Messages) -> None:
    if abs(higher_m) > _SAME_AIR_M:
        messages.warn(
            f"the mast of {file} stands {abs(higher_m):,.0f} m {'above' if higher_m > 0 else 'below'} the "
            f"site's mean ground, so its air density is about {abs(higher_m) / _SAME_AIR_M:.0f}% off. "
            "--air-density sets the site's own."
        )


def _say_what_is_taken(mast: Mast, given: Given) -> None:
    held = {key: getattr(mast.climate, key) for key in ("shear", "air_density", "turbulence")}
    held = {key: key.replace("_", " ") for key, value in held.items() if value is not None}
    if taken := [words for key, words in held.items() if getattr(given.keys, key) is None]:
        given.messages.note(f"{mast.file} is a mast beside the grid, and gives: {some_of(taken)}.")
    if passed := [words for key, words in held.items() if getattr(given.keys, key) is not None]:
        given.messages.note(f"{mast.file}: the case or a flag replaces its {some_of(passed)}.")


def _position(given: Given, projector: Projector) -> np.ndarray:
    """[1, 2], from `X,Y`, a pair of numbers, or a file with one point."""
    value, location = given.keys.mast_position, given.location("mast_position")
    if isinstance(value, str) and (match := re.fullmatch(_POINT, value)):
        value = match.groups()
    if isinstance(value, list | tuple | np.ndarray):
        value = [np.ravel(value).tolist()]
    features = read_features(value, "places", given.keys.crs, location, given.messages)
    if sum(len(one.positions) for one in features) != 1:
        raise InputError(f"{location}: give one point, as X,Y. In a file of several, pick it with '#NAME'.")
    return projector.points(features)


def _scaled(climate: Climate, mast: Mast, place: np.ndarray, messages: Messages) -> Climate:
    grid, (file, measured), shear = climate.wind, mast, climate.shear or 0.0
    assert isinstance(grid, ResourceGrid) and not isinstance(measured.wind, Series)
    assert climate.height_m and measured.height_m
    grid.require_cover(shapely.multipoints(place), "the mast")
    if grid.levels is None:
        mapped = mean_speed_at(grid, place)[0] * (measured.height_m / climate.height_m) ** shear
    else:
        mapped = mean_speed_at(grid.at_height(measured.height_m, shear), place)[0]
    factor = float(mean_speed(measured.wind) / mapped)
    said = (
        f"the resource grid's speeds are multiplied by {factor:.4f}: at {measured.height_m:g} m, {file} "
        f"has a mean of {factor * mapped:.2f} m/s where the grid has {mapped:.2f}."
    )
    if _USUAL_FACTORS[0] <= factor <= _USUAL_FACTORS[1]:
        messages.note(said)
    else:
        messages.slip(f"{said} That is too far apart. Check --mast-position and the heights.")
    return climate._replace(wind=sped_up(grid, factor), record=measured.record)
