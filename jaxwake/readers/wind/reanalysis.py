"""Reanalyses in netCDF, such as ERA5 and MERRA-2: the series at one node of their grid."""

from dataclasses import replace
from typing import Any

import numpy as np

from jaxwake.core import limits
from jaxwake.core.errors import InputError, Messages, some_of
from jaxwake.readers.interface import Climate, Options, Reader
from jaxwake.readers.parsing import netcdf
from jaxwake.readers.parsing.input_file import InputFile
from jaxwake.readers.tables.headings import Heading, heading
from jaxwake.readers.wind.channels import read_channels, with_standard_name
from jaxwake.readers.wind.readings import Channels, Values

_AXES = {"lon": ("longitude", "lon", "xlon", "xlong"), "lat": ("latitude", "lat", "xlat")}
_KM_PER_DEGREE, _FAR_KM = 111.2, 100


def _variable(data: Any, names: tuple[str, ...]) -> Any:
    return next(
        (v for name, v in data.variables.items() if name.lower() in names and netcdf.is_numeric(v)), None
    )


def _matches(file: InputFile) -> bool:
    with netcdf.dataset(file, whole=False) as data:
        if _has_grid(data):
            is_seabed = {"elevation", "depth", "z", "Band1"} & {*data.variables}
            return "weibull_a" not in data.variables and not (
                is_seabed and "time" not in str([*data.variables])
            )
        return "wind_speed" not in data.variables and " since " in str(
            getattr(_variable(data, ("time",)), "units", "")
        )


def _has_grid(data: Any) -> bool:
    return all(_variable(data, names) is not None for names in _AXES.values())


def _read(file: InputFile, options: Options, messages: Messages) -> Climate:
    with netcdf.dataset(file) as data:
        time, seconds = _times(data, file)
        node, found = _node(data, file, options, messages) if _has_grid(data) else {}, []
        if not _has_grid(data) and file.fields:
            file.refuse_pattern()
        level = _variable(data, ("height",))
        height = float(netcdf.numbers_of(level)) if level is not None and not level.ndim else 0.0
        for name, variable in data.variables.items():
            if (
                netcdf.is_numeric(variable)
                and time in variable.dimensions
                and set(node) <= set(variable.dimensions)
            ):
                found += _levels(data, name, variable, {time: slice(None)} | node, file)

        def load(wanted: set[int], _: set[int]) -> tuple[np.ndarray, Values]:
            return seconds, {place: _series(*found[place][1:], time) for place in wanted}

        columns = replace(file, pattern=file.names)
        return read_channels(
            columns,
            Channels([one[0] for one in found], load, height_m=height if 0 < height <= 1000 else None),
            options,
            messages,
        )


def _times(data: Any, file: InputFile) -> tuple[str, np.ndarray]:
    for name in ("valid_time", "time"):
        variable = _variable(data, (name,))
        if variable is not None and variable.ndim == 1 and variable.size:
            limits.check(variable.size, limits.SERIES_ROWS, f"{file}: times", "Take fewer years.")
            seconds = netcdf.seconds_since_1970(
                netcdf.numbers_of(variable), str(getattr(variable, "units", ""))
            )
            if seconds is not None:
                return variable.dimensions[0], seconds
    raise InputError(
        f"{file} has no times in a unit such as 'hours since 1900-01-01'. Give a series of the wind."
    )


def _node(data: Any, file: InputFile, options: Options, messages: Messages) -> dict[str, int]:
    """The index along each axis of the grid."""
    given = replace(file, pattern=",".join(f"{key[:3]}={v[-1]}" for key, v in file.fields.items())).settings(
        *_AXES
    )
    east, north = (_variable(data, names) for names in _AXES.values())
    dims = list(dict.fromkeys((*north.dimensions, *east.dimensions)))
    limits.check(
        np.prod([len(data.dimensions[dim]) for dim in dims], dtype=float),
        limits.RESOURCE_VALUES,
        f"{file}: nodes",
        "Cut it down to the site.",
    )
    longitude, latitude = np.broadcast_arrays(
        *(
            netcdf.numbers_of(v).reshape([len(data.dimensions[d]) if d in v.dimensions else 1 for d in dims])
            for v in (east, north)
        )
    )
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
    return dict(zip(dims, map(int, index), strict=True))


def _levels(
    data: Any, name: str, variable: Any, index: dict[str, Any], file: InputFile
) -> list[tuple[Heading, Any, dict[str, Any]]]:
    """A channel for each height at which the variable is given."""
    unit, standard = (str(getattr(variable, key, "")) for key in ("units", "standard_name"))
    standard = "" if standard == "unknown" else standard
    others = [
        dim
        for dim in variable.dimensions
        if dim not in index and len(data.dimensions[dim]) > 1 and dim != "expver"
    ]
    upward = [
        dim
        for dim in variable.dimensions
        if dim.lower() in ("height", "z", "altitude") and dim in data.variables
    ]
    if set(others) - set(upward) or any("lev" in dim.lower() for dim in variable.dimensions):
        raise InputError(
            f"{file}: '{name}' is given along {some_of(variable.dimensions)}, which is no series at a height "
            "above ground. Fetch single levels, such as u100 and v100."
        )
    if not upward:
        return [(with_standard_name(heading(name, unit), standard), variable, index)]
    limits.check(len(data.dimensions[upward[0]]), 1000, f"{file}: heights", "Keep those near the hub.")
    heights = enumerate(netcdf.numbers_of(data[upward[0]]).ravel())
    return [
        (
            with_standard_name(heading(f"{name}_{height:g}m", unit), standard),
            variable,
            index | {upward[0]: level},
        )
        for level, height in heights
    ]


def _series(variable: Any, index: dict[str, Any], time: str) -> np.ndarray:
    """ERA5's latest months are a second `expver`, with gaps where the first has values."""
    values = netcdf.numbers_of(variable, tuple(index.get(dim, slice(2)) for dim in variable.dimensions))
    left = [dim for dim in variable.dimensions if not isinstance(index.get(dim), int)]
    values = np.moveaxis(values, left.index(time), 0)
    values = np.where(np.abs(values) < 1e9, values, np.nan).reshape(len(values), -1)
    return np.fmax.reduce(values, axis=1)


READER = Reader("reanalysis in netCDF", "wind", ("netcdf",), _matches, _read)
