"""Series in netCDF by the CF conventions, as of ERA5, MERRA-2 and NORA3: the wind at one node of the grid."""

import math
import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jaxwake.core import limits
from jaxwake.core.errors import InputError, Messages
from jaxwake.readers import projection
from jaxwake.readers.features import DEGREES
from jaxwake.readers.interface import Climate, Options, Reader
from jaxwake.readers.parsing import netcdf
from jaxwake.readers.parsing.input_file import InputFile
from jaxwake.readers.parsing.netcdf import attribute
from jaxwake.readers.tables.header import with_columns, with_picks
from jaxwake.readers.tables.headings import STATISTICS, Heading, heading
from jaxwake.readers.tables.ranking import fit
from jaxwake.readers.tables.units import metres_in
from jaxwake.readers.wind.channels import FORM, has_speed, read_channels
from jaxwake.readers.wind.readings import Channels, Values

_LONGITUDE, _LATITUDE = "longitude lon xlon xlong", "latitude lat xlat"
_PROJECTED = "projection_x_coordinate grid_longitude", "projection_y_coordinate grid_latitude"
_ALONG_GRID = re.compile(r"(x_wind|grid_eastward_wind)|y_wind|grid_northward_wind")
_KM_PER_DEGREE, _FAR_KM = 111.2, 100
_HEIGHT = re.compile(r"(?i)height\w*|z|altitude")
_EXAMPLE = "speed:COLUMN,direction:COLUMN"
_SURFACE_M = 2.0


class _Channel(NamedTuple):
    heading: Heading
    variable: "netcdf.Variable"
    at: dict[str, int | slice]  # its index along each axis


def _variable(data: "netcdf.Dataset", names: str) -> "netcdf.Variable | None":
    """The numeric variable with the first of these names, as its own name or its standard name."""
    numeric = [one for one in data.variables.values() if netcdf.is_numeric(one)]
    called = {name: v for v in numeric[::-1] for name in (v.name.lower(), attribute(v, "standard_name"))}
    return next((called[name] for name in names.split() if name in called), None)


def _matches(file: InputFile) -> bool:
    with netcdf.dataset(file, whole=False) as data:
        time = _variable(data, "valid_time time")
        is_dated = time is not None and time.ndim == 1 and time.size > 1
        is_placed = any(_variable(data, names) is not None for names in (_LONGITUDE, _PROJECTED[0]))
        is_windio = {"wind_speed", "wind_direction"} <= {*data.variables} and not is_placed and not file.roles
        return is_dated and " since " in attribute(time, "units") and not is_windio


def _read(file: InputFile, options: Options, messages: Messages) -> Climate:
    with netcdf.dataset(file) as data:
        time = _variable(data, "valid_time time")
        assert time is not None
        limits.check(time.size, limits.SERIES_ROWS, f"{file}: times", "Take fewer years.")
        unit, calendar = attribute(time, "units"), attribute(time, "calendar")
        seconds = netcdf.seconds_since_1970(netcdf.numbers_of(time), unit, calendar, file)
        (steps,) = time.dimensions
        series = [v for v in data.variables.values() if netcdf.is_numeric(v) and steps in v.dimensions]
        mapped = [one for one in series if attribute(one, "grid_mapping")]
        mapping = netcdf.grid_mapping(data, mapped[0], file) if mapped else None
        node, place = _node(data, mapping, file, options, messages)
        at: dict[str, int | slice] = {steps: slice(None), **node}
        series = [one for one in series if one is not time and {*node} <= {*one.dimensions}]
        found = [channel for one in series for channel in _channels(data, one, at, file)]
        is_layered = any(len(one.at) > len(at) for one in found)
        headings = [_on_ground(one.heading) if is_layered else one.heading for one in found]

        def load(wanted: set[int], _: set[int]) -> tuple[np.ndarray, Values]:
            return seconds, {place: _series(found[place], steps) for place in wanted}

        def north_deg(channel: int) -> float:
            variable, axis = found[channel].variable, _variable(data, _LONGITUDE)
            if not _ALONG_GRID.match(attribute(variable, "standard_name") or variable.name):
                return 0.0
            if mapping is None and getattr(axis, "ndim", 0) == 1 and len(node) == 2:  # a grid of degrees
                return 0.0
            if mapping is None or place is None:
                raise InputError(f"{file}: '{variable.name}' is along a grid's axis. Add its grid_mapping.")
            return projection.north_deg(mapping, place)

        try:
            if not has_speed(headings := with_picks(file, headings, FORM)):
                raise InputError(f"{file} has no wind at a height above ground. Fetch some, such as u100.")
            return read_channels(file, Channels(headings, load, north_deg=north_deg), options, messages)
        except InputError as error:
            raise with_columns(error, [one.text for one in headings], _EXAMPLE) from None


def _places(data: "netcdf.Dataset", crs: str | None, file: InputFile) -> tuple[list[str], np.ndarray] | None:
    """The grid's axes, and the longitude and latitude [2, ...] of its nodes."""
    east, north = (_variable(data, names) for names in (_LONGITUDE, _LATITUDE))
    if is_projected := crs is not None and (east is None or north is None):
        east, north = (_variable(data, names) for names in _PROJECTED)
    if east is None or north is None:
        return None
    dims = list(dict.fromkeys((*north.dimensions, *east.dimensions)))
    sizes = {dim: len(data.dimensions[dim]) for dim in dims}
    limits.check(math.prod(sizes.values()), limits.RESOURCE_VALUES, f"{file}: nodes")
    shapes = ([sizes[dim] if dim in axis.dimensions else 1 for dim in dims] for axis in (east, north))
    spread = map(np.reshape, map(netcdf.numbers_of, (east, north)), shapes)
    nodes = np.array(np.broadcast_arrays(*spread))
    if is_projected and crs:
        unit = 1 if "degree" in (stated := attribute(east, "units")) else metres_in(stated, file)
        nodes = projection.convert(unit * nodes.reshape(2, -1).T, crs, DEGREES).T.reshape(nodes.shape)
    return dims, nodes


def _node(
    data: "netcdf.Dataset", mapping: str | None, file: InputFile, options: Options, messages: Messages
) -> tuple[dict[str, int], np.ndarray | None]:
    """The index along each axis of the grid, and that node's longitude and latitude [1, 2]."""
    fields = ",".join(f"{key if '!' in key else key[:3]}={values[-1]}" for key, values in file.fields.items())
    given = replace(file, pattern=fields).settings("lon", "lat")
    if (grid := _places(data, mapping, file)) is None:
        replace(file, pattern=fields or None).refuse_pattern()
        return {}, None
    dims, (longitude, latitude) = grid
    place = (given["lon"], given["lat"]) if len(given) == 2 else options.place
    if len(given) == 1 or (place is None and longitude.size > 1):
        raise InputError(
            f"{file} has {longitude.size} nodes, from {latitude.min():g} to {latitude.max():g}° N and "
            f"{longitude.min():g} to {longitude.max():g}° E. Give a site whose place is known, or add "
            f"'#lat={latitude.flat[0]:g},lon={longitude.flat[0]:g}' with the nearest to its name."
        )
    to_east, to_north = place or (longitude.flat[0], latitude.flat[0])
    across = ((longitude - to_east + 180) % 360 - 180) * np.cos(np.radians(to_north))
    km = np.nan_to_num(np.hypot(across, latitude - to_north) * _KM_PER_DEGREE, nan=np.inf)
    index = np.unravel_index(km.argmin(), km.shape)
    said = f"{file}: the node at {latitude[index]:g}° N, {longitude[index]:g}° E is used"
    if km[index] > _FAR_KM:
        messages.slip(f"{said}, but it is {km[index]:,.0f} km away. Check that the file is of this site.")
    else:
        messages.note(f"{said}, {km[index]:.1f} km away." if place else f"{said}.")
    return dict(zip(dims, map(int, index), strict=True)), np.array([[longitude[index], latitude[index]]])


def _channels(
    data: "netcdf.Dataset", variable: "netcdf.Variable", at: dict[str, int | slice], file: InputFile
) -> list[_Channel]:
    """The variable's channels, one for each height; none if it lies along pressure levels or another axis."""
    own = _heading(variable)
    names = (*variable.dimensions, *attribute(variable, "coordinates").split(), "height")
    axes = (data[name] for name in names if name in data.variables)
    free = {*variable.dimensions} - {*at}
    level = next((one for one in axes if _is_height(one) and {*one.dimensions} <= free), None)
    along = [] if level is None else [*level.dimensions]
    others = [dim for dim in variable.dimensions if dim not in (*at, *along, "expver")]
    if any(len(data.dimensions[dim]) > 1 or re.search("(?i)lev|press|isobar", dim) for dim in others):
        return []
    if level is None or (own.height_m and not along):  # a scalar height may be meant for another variable
        return [_Channel(own, variable, at)]
    limits.check(level.size, 1000, f"{file}: heights", "Keep those near the hub.")
    heights = netcdf.numbers_of(level).ravel() * metres_in(attribute(level, "units"), file)
    found = []
    for index, m in enumerate(heights.tolist()):
        named = own._replace(text=f"{own.text}_{m:g}m" if along else own.text, height_m=m if m > 0 else None)
        found.append(_Channel(named, variable, at | dict.fromkeys(along, index)))
    return found


def _is_height(axis: "netcdf.Variable") -> bool:
    is_called = attribute(axis, "standard_name") == "height" or _HEIGHT.fullmatch(axis.name)
    return bool(is_called) and netcdf.is_numeric(axis) and axis.ndim < 2


def _heading(variable: "netcdf.Variable") -> Heading:
    """A heading from the standard name, else the own name, else the long one. Each may give the height."""
    standard = attribute(variable, "standard_name").replace("unknown", "")
    if along := _ALONG_GRID.match(standard or variable.name):
        standard = "eastward_wind" if along[1] else "northward_wind"
    names = variable.name, standard, attribute(variable, "long_name")
    own, by_standard, by_long = (heading(name, attribute(variable, "units")) for name in names)
    is_known = any(fit(column, own) for column in FORM.columns + FORM.optional)
    said = (by_standard if standard else own if is_known else by_long).words
    statistic = STATISTICS.intersection(heading(attribute(variable, "cell_methods")).words)
    height = own.height_m or by_standard.height_m or by_long.height_m
    return own._replace(words=(*said, *sorted(statistic)), height_m=height)


def _on_ground(one: Heading) -> Heading:
    """In a file with several heights, a density, temperature or pressure without one is at the surface."""
    is_air = {"density", "rho", "temperature", "pressure"} & {*one.words}
    return one._replace(height_m=one.height_m or _SURFACE_M) if is_air else one


def _series(channel: _Channel, time: str) -> np.ndarray:
    """The channel's values. ERA5 keeps its latest months in a second `expver`, and the two are merged."""
    _, variable, index = channel
    values = netcdf.numbers_of(variable, tuple(index.get(dim, slice(2)) for dim in variable.dimensions))
    left = [dim for dim in variable.dimensions if not isinstance(index.get(dim), int)]
    values = np.moveaxis(values, left.index(time), 0)
    values = np.where(np.abs(values) < 1e9, values, np.nan).reshape(len(values), -1)
    return np.fmax.reduce(values, axis=1)


READER = Reader("reanalysis in netCDF", "wind", ("netcdf",), _matches, _read, roles=FORM.roles)
