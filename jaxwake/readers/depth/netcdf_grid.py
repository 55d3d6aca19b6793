"""Depths in netCDF, as GEBCO, EMODnet, GDAL and windIO write them."""

import numpy as np

from jaxwake.core import limits
from jaxwake.core.errors import InputError, Messages, some_of
from jaxwake.readers.depth.seabed import Grid, Seabed, called, stated_sign, window
from jaxwake.readers.depth.soundings import gridded, of_points
from jaxwake.readers.features import DEGREES
from jaxwake.readers.interface import Options, Reader
from jaxwake.readers.parsing import netcdf
from jaxwake.readers.parsing.input_file import InputFile
from jaxwake.readers.projection import system
from jaxwake.readers.tables.units import metres_in

_AXES = (("x", "y"), ("easting", "northing"), ("lon", "lat"), ("longitude", "latitude"))
_NAMES = ("depth", "elevation", "bathymetry", "z", "band1", "topo")


def _parts(data: "netcdf.Dataset") -> tuple[str, str, list[str]]:
    """The names of the x and y variables, and of the variables that vary along both and nothing else."""
    named = {name.lower(): one for name, one in data.variables.items() if netcdf.is_numeric(one)}
    for x, y in ((named[x], named[y]) for x, y in _AXES if x in named and y in named):
        axes = {*x.dimensions, *y.dimensions}
        others = (one for name, one in named.items() if name not in sum(_AXES, ()))
        if fields := [one.name for one in others if _long_dimensions(one) == axes]:
            return x.name, y.name, fields
    return "", "", []


def _long_dimensions(variable: "netcdf.Variable") -> set[str]:
    return {name for name, size in zip(variable.dimensions, variable.shape, strict=True) if size > 1}


def _known(data: "netcdf.Dataset") -> list[str]:
    """The variables that are depths or heights: by CF's attributes, by their whole names, or by a word."""
    names = _parts(data)[2]
    stated = [name for name in names if stated_sign(vars(data[name]))]
    return stated or [name for name in names if name.lower() in _NAMES] or [*filter(called, names)]


def _matches(file: InputFile) -> bool:
    with netcdf.dataset(file, whole=False) as data:
        return bool(_known(data))


def _chosen(data: "netcdf.Dataset", file: InputFile, messages: Messages) -> str:
    if not (names := _parts(data)[2]):
        raise InputError(
            f"{file} holds no depths or heights: a variable along x and y, or along lon and lat."
        )
    found = [name for name in names if file.matches([name])] if file.pattern else _known(data) or names
    if len(found) != 1:
        raise InputError(f"{file} has the variables {some_of(names)}. Add '#NAME' to its name to pick one.")
    if len(names) > 1:
        messages.note(f"{file}: of {some_of(names)}, '{found[0]}' is read.")
    return found[0]


def _read(file: InputFile, options: Options, messages: Messages) -> Seabed:
    with netcdf.dataset(file, whole=False) as data:
        variable = data.variables[name := _chosen(data, file, messages)]
        east, north = (data.variables[axis] for axis in _parts(data)[:2])
        unit = metres_in(netcdf.attribute(variable, "units"), file)
        holds = called(name), stated_sign(vars(variable))
        limits.check(max(east.size, north.size), limits.TABLE_ROWS, f"{file}: points")
        x, y = (netcdf.numbers_of(axis) for axis in (east, north))
        if east.name.lower().startswith("lon") or "degree" in netcdf.attribute(east, "units"):
            crs: str | None = DEGREES
        else:
            crs = netcdf.grid_mapping(data, variable, file)
            own = system(crs, str(file)).axis_info[0].unit_conversion_factor if crs else 1
            if stated := netcdf.attribute(east, "units"):
                x, y = (axis * metres_in(stated, file) / own for axis in (x, y))
        if east.dimensions == north.dimensions:  # soundings, or a curvilinear grid
            points = np.column_stack([x.ravel(), y.ravel()])
            soundings = of_points(str(file), crs, points, unit * netcdf.numbers_of(variable), messages)
            return soundings._replace(holds=holds[0], positive=holds[1])
        along, dimensions = (north.dimensions[0], east.dimensions[0]), variable.dimensions
    if not all(len(axis) > 1 and abs(np.sign(np.diff(axis)).sum()) == len(axis) - 1 for axis in (x, y)):
        raise InputError(f"{file}: its x and y must each rise or fall throughout. Export it again.")

    def values(rows: slice, columns: slice) -> np.ndarray:
        index = tuple(dict(zip(along, (rows, columns), strict=True)).get(one, 0) for one in dimensions)
        with netcdf.dataset(file, whole=False) as data:
            found = unit * netcdf.numbers_of(data.variables[name], index)
        return found if dimensions.index(along[0]) < dimensions.index(along[1]) else found.T

    def within(corners: np.ndarray) -> Grid | None:
        # On an uneven axis the window is found by counting nodes.
        places = [np.interp(corners[:, i], np.sort(axis), np.argsort(axis)) for i, axis in enumerate((x, y))]
        if (corners[0] > extent[1]).any() or (corners[1] < extent[0]).any():
            return None
        if (found := window(np.zeros(2), np.eye(2), (len(y), len(x)), np.transpose(places), file)) is None:
            return None
        return gridded(x[found[1]], y[found[0]], values(*found[:2]))

    extent = np.array([[x.min(), y.min()], [x.max(), y.max()]])
    return Seabed(str(file), crs, extent, within, *holds)


READER = Reader("netCDF grid", "depth", ("netcdf",), _matches, _read, True, ("positive",))
