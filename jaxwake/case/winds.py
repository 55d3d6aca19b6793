"""A case's wind: from any file, an array or its own keys, and carried to the hubs."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from jaxwake.case.schema import Case
from jaxwake.climate.cleaning import clean, warn_if_no_climate
from jaxwake.climate.sectors import as_table
from jaxwake.core.errors import InputError, Messages
from jaxwake.core.series import Series
from jaxwake.core.turbine import Turbine
from jaxwake.core.wind import ResourcePoints, WeibullRose, Wind, mean_speed, sped_up
from jaxwake.readers.parsing.columns import SPEED, squeeze
from jaxwake.readers.parsing.documents import Node, read_document
from jaxwake.readers.parsing.input_file import InputFile
from jaxwake.readers.parsing.keys import Location
from jaxwake.readers.series_columns import series_header
from jaxwake.readers.tab import read_tab
from jaxwake.readers.wind_tables import Climate, grid_from_nodes, nearest_height, read_wind_table
from jaxwake.readers.windio_resource import read_resource
from jaxwake.readers.wrg import read_wrg

_SAME_HEIGHT_M = 0.5
_USUAL_MEAN = (2.0, 15.0)  # m/s


def read_climate(
    given: Any, keys: Case, hub_height_m: float | None, location: Location, messages: Messages
) -> Climate:
    """The wind as its file has it. Of several heights, that nearest the hub is read."""
    file = InputFile.named(given, location) if isinstance(given, str | Path) else None
    if file is not None and file.format == "table" and series_header(file):
        from jaxwake.readers.series import read_series  # pandas is slow to import

        series = read_series(file, keys, messages)
        return Climate(series, series.height_m)
    if isinstance(given, Node):
        climate = read_resource(given, hub_height_m, messages)
    elif file is None or file.format == "table":
        return read_wind_table(file or given, keys.speed_unit, location, messages)
    elif file.format in ("yaml", "netcdf"):
        file.refuse_pattern()
        climate = read_resource(read_document(file), hub_height_m, messages)
    elif file.format == "tab":
        climate = Climate(*read_tab(file, messages))
    elif file.format == "wrg":
        climate = _resource_file(file, hub_height_m, messages)
    else:
        raise InputError(
            f"{file} holds no wind. Give a wind rose, .tab, .wrg, .rsf, windIO file or mast record."
        )
    if SPEED[squeeze(keys.speed_unit or "m/s")] != 1:
        raise InputError(f"{file or location} gives speeds in m/s, so leave out --speed-unit.")
    return climate


def _resource_file(file: InputFile, hub_height_m: float | None, messages: Messages) -> Climate:
    file.refuse_pattern()
    points, heights, fields, cell_m = read_wrg(file)
    if cell_m is None and np.ptp(heights) and len(np.unique(points, axis=0)) == len(points):
        messages.warn(
            f"{file}: its points have different heights, and each is taken as its turbine's hub height."
        )
        height = 0
    else:
        height = heights[nearest_height(heights, hub_height_m, file, messages)]
        points, fields = points[heights == height], fields[:, heights == height]
    directions = np.arange(fields.shape[-1]) * 360 / fields.shape[-1]
    if cell_m is not None and len(points) > 1:
        return Climate(grid_from_nodes(str(file), points, directions, fields, cell_m), float(height) or None)
    if not (fields[0] * fields[1] > 0).any(axis=-1).all():
        raise InputError(f"{file}: a point has no wind at all. Remove its line.")
    frequency, scale, shape = (
        fields[0] / fields[0].sum(axis=-1, keepdims=True),
        *np.where(fields[0], fields[1:], 1),
    )
    if cell_m is None:
        return Climate(ResourcePoints(directions, points, frequency, scale, shape), float(height) or None)
    messages.note(f"{file} has one node, whose climate is used for the whole site.")
    return Climate(WeibullRose(directions, frequency[0], scale[0], shape[0]), float(height) or None)


def as_wind(climate: Climate, messages: Messages) -> Wind:
    """A series is cleaned and counted into a table."""
    if not isinstance(climate.wind, Series):
        return climate.wind
    series, _ = clean(climate.wind, messages)
    warn_if_no_climate(series, messages)
    return as_table(series)


def at_hubs(
    climate: Climate, turbines: tuple[Turbine, ...], keys: Case, messages: Messages
) -> tuple[Wind, tuple[Turbine, ...]]:
    """The wind at the first type's hub, and the types with how much faster it is at theirs."""
    wind, height = as_wind(climate, messages), keys.wind_height or climate.height_m
    mean = float(mean_speed(wind).max())
    measured_wind = isinstance(keys.wind, str | Path) and isinstance(climate.wind, Series | WeibullRose)
    if measured_wind and not _USUAL_MEAN[0] < mean < _USUAL_MEAN[1]:
        messages.warn(f"a mean wind speed of {mean:.3g} m/s is unusual. Check its unit, and --speed-unit.")
    shear = climate.shear if keys.shear is None else keys.shear
    hubs = [turbine.hub_height_m for turbine in turbines if turbine.hub_height_m is not None]
    others = sorted({hub for hub in hubs if abs(hub - (height or hubs[0])) > _SAME_HEIGHT_M})
    if shear is None and others:
        listed = " and ".join(f"{hub:g}" for hub in (others if height else sorted(set(hubs))))
        measured = f"the wind is for a height of {height:g} m, and" if height else "the same wind"
        cure = "--shear ALPHA" if height else "--shear ALPHA and --wind-height METRES"
        messages.warn(f"{measured} is used unchanged at hubs of {listed} m. To carry it there, add {cure}.")
    if not shear:
        return wind, turbines
    if height is None or not hubs:
        raise InputError(
            "--shear needs the height that the wind is for. Add --wind-height METRES."
            if height is None
            else "--shear needs the turbine's hub height. Add --hub-height METRES."
        )
    if others:
        messages.note(
            f"the wind was carried from {height:g} m to the hubs by a power law with exponent {shear:g}."
        )
    return sped_up(wind, (hubs[0] / height) ** shear), tuple(
        replace(turbine, speed_up=(hub / hubs[0]) ** shear)
        for turbine, hub in zip(turbines, hubs, strict=True)
    )
