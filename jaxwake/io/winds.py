"""A case's wind: from any file, an array or its own keys, and carried to the hubs."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from jaxwake.climate.cleaning import clean, warn_if_no_climate
from jaxwake.climate.sectors import as_table
from jaxwake.io.columns import SPEED, squeeze
from jaxwake.io.documents import Node, read_document
from jaxwake.io.formats.tab import read_tab
from jaxwake.io.formats.windio_resource import read_resource
from jaxwake.io.formats.wrg import read_wrg
from jaxwake.io.schema import Case, Origin
from jaxwake.io.series_columns import series_header
from jaxwake.io.source import Source
from jaxwake.io.wind_tables import Climate, grid_from_nodes, nearest_height, read_wind_table
from jaxwake.model.errors import InputError, Remarks
from jaxwake.model.series import Series
from jaxwake.model.turbine import Turbine
from jaxwake.model.wind import ResourcePoints, WeibullRose, Wind, mean_speed, sped_up

_SAME_HEIGHT_M = 0.5
_USUAL_MEAN = (2.0, 15.0)  # m/s


def read_climate(
    given: Any, keys: Case, hub_height_m: float | None, origin: Origin, remarks: Remarks
) -> Climate:
    """The wind as its file has it. Of several heights, that nearest the hub is read."""
    source = Source.named(given, origin) if isinstance(given, str | Path) else None
    if source is not None and source.format == "table" and series_header(source):
        from jaxwake.io.series import read_series  # pandas is slow to import

        series = read_series(source, keys, remarks)
        return Climate(series, series.height_m)
    if isinstance(given, Node):
        climate = read_resource(given, hub_height_m, remarks)
    elif source is None or source.format == "table":
        return read_wind_table(source or given, keys.speed_unit, origin, remarks)
    elif source.format in ("yaml", "netcdf"):
        source.refuse_pattern()
        climate = read_resource(read_document(source), hub_height_m, remarks)
    elif source.format == "tab":
        climate = Climate(*read_tab(source, remarks))
    elif source.format == "wrg":
        climate = _resource_file(source, hub_height_m, remarks)
    else:
        raise InputError(
            f"{source} holds no wind. Give a wind rose, .tab, .wrg, .rsf, windIO file or mast record."
        )
    if SPEED[squeeze(keys.speed_unit or "m/s")] != 1:
        raise InputError(f"{source or origin} gives speeds in m/s, so leave out --speed-unit.")
    return climate


def _resource_file(source: Source, hub_height_m: float | None, remarks: Remarks) -> Climate:
    source.refuse_pattern()
    points, heights, fields, cell_m = read_wrg(source)
    if cell_m is None and np.ptp(heights) and len(np.unique(points, axis=0)) == len(points):
        remarks.warn(
            f"{source}: its points have different heights, and each is taken as its turbine's hub height."
        )
        height = 0
    else:
        height = heights[nearest_height(heights, hub_height_m, source, remarks)]
        points, fields = points[heights == height], fields[:, heights == height]
    directions = np.arange(fields.shape[-1]) * 360 / fields.shape[-1]
    if cell_m is not None and len(points) > 1:
        return Climate(
            grid_from_nodes(str(source), points, directions, fields, cell_m), float(height) or None
        )
    if not (fields[0] * fields[1] > 0).any(axis=-1).all():
        raise InputError(f"{source}: a point has no wind at all. Remove its line.")
    frequency, scale, shape = (
        fields[0] / fields[0].sum(axis=-1, keepdims=True),
        *np.where(fields[0], fields[1:], 1),
    )
    if cell_m is None:
        return Climate(ResourcePoints(directions, points, frequency, scale, shape), float(height) or None)
    remarks.note(f"{source} has one node, whose climate is used for the whole site.")
    return Climate(WeibullRose(directions, frequency[0], scale[0], shape[0]), float(height) or None)


def as_wind(climate: Climate, remarks: Remarks) -> Wind:
    """A series is cleaned and counted into a table."""
    if not isinstance(climate.wind, Series):
        return climate.wind
    series, _ = clean(climate.wind, remarks)
    warn_if_no_climate(series, remarks)
    return as_table(series)


def at_hubs(
    climate: Climate, turbines: tuple[Turbine, ...], keys: Case, remarks: Remarks
) -> tuple[Wind, tuple[Turbine, ...]]:
    """The wind at the first type's hub, and the types with how much faster it is at theirs."""
    wind, height = as_wind(climate, remarks), keys.wind_height or climate.height_m
    mean = float(mean_speed(wind).max())
    measured_wind = isinstance(keys.wind, str | Path) and isinstance(climate.wind, Series | WeibullRose)
    if measured_wind and not _USUAL_MEAN[0] < mean < _USUAL_MEAN[1]:
        remarks.warn(f"a mean wind speed of {mean:.3g} m/s is unusual. Check its unit, and --speed-unit.")
    shear = climate.shear if keys.shear is None else keys.shear
    hubs = [turbine.hub_height_m for turbine in turbines if turbine.hub_height_m is not None]
    others = sorted({hub for hub in hubs if abs(hub - (height or hubs[0])) > _SAME_HEIGHT_M})
    if shear is None and others:
        listed = " and ".join(f"{hub:g}" for hub in (others if height else sorted(set(hubs))))
        measured = f"the wind is for a height of {height:g} m, and" if height else "the same wind"
        cure = "--shear ALPHA" if height else "--shear ALPHA and --wind-height METRES"
        remarks.warn(f"{measured} is used unchanged at hubs of {listed} m. To carry it there, add {cure}.")
    if not shear:
        return wind, turbines
    if height is None or not hubs:
        raise InputError(
            "--shear needs the height that the wind is for. Add --wind-height METRES."
            if height is None
            else "--shear needs the turbine's hub height. Add --hub-height METRES."
        )
    if others:
        remarks.note(
            f"the wind was carried from {height:g} m to the hubs by a power law with exponent {shear:g}."
        )
    return sped_up(wind, (hubs[0] / height) ** shear), tuple(
        replace(turbine, speed_up=(hub / hubs[0]) ** shear)
        for turbine, hub in zip(turbines, hubs, strict=True)
    )
