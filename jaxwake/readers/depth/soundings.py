"""Depths at points: tables of x, y and depth, and windIO's bathymetry."""

import math
from dataclasses import replace

import numpy as np
from numpy import ndarray

from jaxwake.core.errors import InputError, Messages
from jaxwake.readers.depth.seabed import Grid, Seabed, called, of_grid
from jaxwake.readers.interface import Options, Reader, reader_of_tables
from jaxwake.readers.parsing.documents import Node, read_document, with_key
from jaxwake.readers.parsing.input_file import InputFile
from jaxwake.readers.shapes.point_table import coordinates
from jaxwake.readers.tables.columns import DEPTH, LATITUDE, LONGITUDE, X, Y
from jaxwake.readers.tables.header import Form, header_of
from jaxwake.readers.tables.table import read_table

NO_VALUE = 9_000
"""A depth or height of this many metres or more is a code for a missing value."""
_COLUMNS = (X, Y, LONGITUDE, LATITUDE, DEPTH)
_FORM = Form("x:COLUMN,y:COLUMN,depth:COLUMN", _COLUMNS, unnamed=(X, Y, DEPTH), usual=(DEPTH,))
_EVEN = 0.02  # the fraction of a step by which rounding may have moved a node
_NODES_EACH, _FEWEST_NODES, _MOST_NODES = 16, 250_000, 1_000_000  # of a grid laid over scattered points
_HOLE = 5  # a triangle this many times as long as most spans a hole in the survey


def gridded(x: ndarray, y: ndarray, values: ndarray) -> Grid:
    """An even grid from values [y, x] on axes that may be uneven."""
    axes = [x, y]
    for turn, axis in enumerate(axes):
        step = np.abs(np.diff(axis)).min()
        if np.abs(axis - np.linspace(axis[0], axis[-1], len(axis))).max() > _EVEN * step:
            from scipy.interpolate import interp1d

            axes[turn] = np.linspace(axis[0], axis[-1], min(round(4 * np.ptp(axis) / step) + 1, 4000))
            values = interp1d(axis, values, axis=1 - turn)(axes[turn])
    return Grid(values, np.array([x[0], y[0]]), np.diag([(a[-1] - a[0]) / (len(a) - 1) for a in axes]))


def of_points(file: str, crs: str | None, points: ndarray, values: ndarray, messages: Messages) -> Seabed:
    """Points on a grid stay as they are. Others are joined by triangles."""
    placed = np.isfinite(points).all(axis=1)
    points, values = points[placed], np.where(np.abs(values) < NO_VALUE, values, np.nan).ravel()[placed]
    if len(points) < 3 or np.linalg.matrix_rank(points - points[0]) < 2:
        raise InputError(f"{file}: its points cover no area. Give at least three that are not in a line.")
    if (regular := _on_a_grid(points, values)) is not None:
        return of_grid(file, crs, regular)
    extent = np.array([points.min(axis=0), points.max(axis=0)])
    return Seabed(file, crs, extent, lambda corners: _triangulated(file, points, values, corners, messages))


def _on_a_grid(points: ndarray, values: ndarray) -> Grid | None:
    """The grid, if the points lie on the nodes of an even grid and fill at least a fifth of it."""
    low, span = points.min(axis=0), np.ptp(points, axis=0)
    cells = np.round(span / [np.median(np.diff(np.unique(axis))) for axis in points.T])
    if np.prod(cells + 1) > 5 * len(points):
        return None
    places = (points - low) / span * cells
    column, row = np.round(places).astype(int).T
    grid = np.full(cells.astype(int)[::-1] + 1, np.nan)
    grid[row, column] = values
    alike = np.array_equal(grid[row, column], values, equal_nan=True)
    is_even = np.abs(places - np.round(places)).max() < _EVEN
    return Grid(grid, low, np.diag(span / cells)) if alike and is_even else None


def _triangulated(
    file: str, points: ndarray, values: ndarray, corners: ndarray, messages: Messages
) -> Grid | None:
    from scipy.spatial import Delaunay, QhullError

    apart = math.sqrt(np.prod(np.ptp(points, axis=0)) / len(points))
    reach = _HOLE * apart + np.ptp(corners, axis=0) / 4
    near = ((points > corners[0] - reach) & (points < corners[1] + reach)).all(axis=1)
    try:
        mesh, values = Delaunay(points[near] - corners[0]), values[near]
    except (QhullError, ValueError):
        return None
    sides = mesh.points[mesh.simplices] - mesh.points[np.roll(mesh.simplices, 1, axis=1)]
    longest, size = np.linalg.norm(sides, axis=-1).max(axis=1), np.ptp(corners, axis=0)
    # A dense patch has most of the triangles, so the usual length is also taken by area.
    usual = max(np.median(longest), math.sqrt(np.prod(np.ptp(mesh.points, axis=0)) / len(values)))
    step = math.sqrt(np.prod(size) / np.clip(_NODES_EACH * len(values), _FEWEST_NODES, _MOST_NODES))
    nodes = np.stack(np.meshgrid(*(np.arange(0, side + step, step) for side in size)), axis=-1)
    triangle = mesh.find_simplex(nodes)
    first_two = np.einsum("...ij,...j", mesh.transform[triangle, :2], nodes - mesh.transform[triangle, 2])
    ends = values[mesh.simplices[triangle]]
    depths = ends[..., 2] + (first_two * (ends[..., :2] - ends[..., 2:])).sum(axis=-1)
    messages.note(f"{file}: its points are on no grid, so values between them are linear on triangles.")
    known = (triangle >= 0) & (longest[triangle] <= _HOLE * usual)
    return Grid(np.where(known, depths, np.nan), corners[0], step * np.eye(2))


def _is_table(file: InputFile) -> bool:
    """Whether this is a table of depths. A layout may list depths too, but among other columns."""
    header = header_of(file, replace(_FORM, unnamed=(), usual=()))
    if file.said("depth") or file.said("positive"):
        return True
    if len(header.names) != 3 or not (header.has(X) or header.has(LONGITUDE)):
        return False
    return header.has(DEPTH) and ("depths" in map(called, header.names) or len(file.first_lines) > 1000)


def _read_table(file: InputFile, options: Options, messages: Messages) -> Seabed:
    table = read_table(file, _FORM, messages)
    table.require(
        [DEPTH], "Depths need x,y,depth or longitude,latitude,depth; the ground has elevation instead."
    )
    placed = coordinates(table, options.crs)
    table.note_columns(messages)
    holds = called(table.header_of(DEPTH)) if header_of(file, replace(_FORM, unnamed=())).has(DEPTH) else None
    return of_points(str(file), placed.crs, placed.points[0], table[DEPTH], messages)._replace(holds=holds)


def of_windio(node: Node, messages: Messages) -> Seabed:
    x, y, depth = node["coordinates"]["x"].numbers(), node["coordinates"]["y"].numbers(), node["depth"]
    values = depth.numbers(None, gaps=True)
    if values.shape == (len(y), len(x)):
        x, y = (axis.ravel() for axis in np.meshgrid(x, y))
    if not len(x) == len(y) == values.size:
        raise InputError(f"{depth.location}: give one for each of the {len(x)} pairs of x and y.")
    crs = str(node["coordinates"]["crs"].value) if "crs" in node["coordinates"] else None
    seabed = of_points(str(node.location.file), crs, np.column_stack([x, y]), values.ravel(), messages)
    return seabed._replace(holds="depths")


TABLE = reader_of_tables("depth", _FORM, _is_table, _read_table, "positive")


def _read_windio(file: InputFile, options: Options, messages: Messages) -> Seabed:
    return of_windio(read_document(file).inside("site", "bathymetry"), messages)


WINDIO = Reader("windIO", "depth", ("yaml",), with_key("depth"), _read_windio, True)
