"""Wind climates from tables: a CSV, an array or the keys of a case file."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import Field

from jaxwake.core import limits
from jaxwake.core.errors import InputError, Messages, some_of
from jaxwake.core.series import Series
from jaxwake.core.wind import FrequencyTable, Integration, ResourceGrid, WeibullRose, Wind
from jaxwake.readers.parsing.arrays import as_rows
from jaxwake.readers.parsing.columns import (
    DIRECTION,
    FREQUENCY,
    HEIGHT,
    SPEED,
    WEIBULL_A,
    WEIBULL_K,
    WIND_SPEED,
    X,
    Y,
    squeeze,
)
from jaxwake.readers.parsing.input_file import InputFile
from jaxwake.readers.parsing.keys import Keys, Length, Location, Number, Numbers, validate
from jaxwake.readers.parsing.table import Table, inline_table, parse_table

_COLUMNS = (DIRECTION, FREQUENCY, WEIBULL_A, WEIBULL_K, WIND_SPEED, X, Y, HEIGHT)
_HEADER = "Wind needs the columns direction,frequency,weibull_a,weibull_k or direction,wind_speed,frequency."


class WindKeys(Keys):
    direction: Numbers
    frequency: Numbers = 1.0
    weibull_a: Numbers | None = None
    weibull_k: Numbers | None = None
    wind_speed: Numbers | None = None
    speed_frequency: list[list[Number]] | None = None
    x: list[Number] | None = None
    y: list[Number] | None = None
    speed_up: list[list[Number]] | None = None
    integration: Integration = "bins"
    speed_step: Annotated[float, Field(ge=0.1, le=5)] = 1.0
    height: Length | None = None
    as_published: bool = False


class Climate(NamedTuple):
    """A wind as its file has it, and what else the file says of the air."""

    wind: Wind | Series
    height_m: float | None = None
    shear: float | None = None
    air_density: float | None = None
    as_published: bool = False


def read_wind_table(given: Any, speed_unit: str | None, location: Location, messages: Messages) -> Climate:
    keys = validate(WindKeys, given if isinstance(given, Mapping) else {"direction": 0.0}, location)
    if isinstance(given, Mapping):
        table = _written_out(keys, location)
    elif isinstance(given, InputFile):
        given.refuse_pattern()
        table = parse_table(given.text(), str(given), _COLUMNS)
    else:
        rows = as_rows(given, location, (3, 4), "direction, frequency, A, k; or direction, speed, frequency")
        columns = _COLUMNS[:4] if rows.shape[1] == 4 else (DIRECTION, WIND_SPEED, FREQUENCY)
        table = inline_table(
            str(location), {c.key: values for c, values in zip(columns, rows.T, strict=True)}
        )
    for column in (c for c in (WEIBULL_A, WIND_SPEED) if c in table and speed_unit):
        own, factor = table.units.get(column.key), SPEED[squeeze(speed_unit or "")]
        if own and SPEED[own] != factor:
            raise InputError(f"{table.file} gives speeds in {own}, so leave out --speed-unit.")
        table.values[column.key] = table[column] * (1 if own else factor)
    heights = np.unique(table.within(HEIGHT, 1, 1000)).tolist() if HEIGHT in table else [None]
    if len(heights) > 1:
        raise InputError(f"{table.file} has wind for the heights {some_of(heights)}. Keep the rows of one.")
    return Climate(wind_from_table(table, messages, keys), heights[0], as_published=keys.as_published)


def wind_from_table(table: Table, messages: Messages, keys: WindKeys | None = None) -> Wind:
    keys = keys or WindKeys(direction=0.0)
    weibull = WEIBULL_A in table or WEIBULL_K in table or WIND_SPEED not in table
    table.require(_COLUMNS[:4] if weibull else (DIRECTION, FREQUENCY), _HEADER)
    directions = table.within(DIRECTION, -360, 360, "Give degrees clockwise from north.") % 360
    frequency = table.within(FREQUENCY, 0, 1e12)
    if frequency.sum() == 0:
        raise InputError(f"{table.file}: every frequency is 0. Check the column.")
    limits.check(len(np.unique(directions)), limits.DIRECTIONS, f"{table.file}: directions", "Bin them.")
    if X in table or Y in table:
        return _grid(table, directions, frequency, keys, messages)
    if not keys.as_published:
        _warn_of_odd_sums(frequency.sum(keepdims=True), table.file, messages)
        frequency = frequency / frequency.sum()
    return (
        _rose(table, directions, frequency, keys) if weibull else _frequencies(table, directions, frequency)
    )


def nearest_height(heights: np.ndarray, hub_height_m: float | None, file: object, messages: Messages) -> int:
    """The index of the height that is nearest the hub, or of the greatest."""
    index = int(np.abs(heights - (hub_height_m or heights.max())).argmin())
    if len(levels := np.unique(heights)) > 1:
        messages.note(f"{file}: of the heights {some_of(levels)} m, {heights[index]:g} m is used.")
    return index


def grid_from_nodes(
    file: str, points: np.ndarray, directions: np.ndarray, fields: np.ndarray, cell_m: float = 0.0
) -> ResourceGrid:
    """A map from nodes [M, 2] in any order and their fields [3, M, K]. Nodes may be missing or blank."""
    low, extent = points.min(axis=0), np.ptp(points, axis=0)
    gaps = [np.diff(np.unique(axis)).min(initial=np.inf) for axis in points.T]
    cells = np.round(extent / (cell_m if cell_m > 0 else np.array(gaps)))
    limits.check(
        (cells + 1).prod() * fields[:, 0].size, limits.RESOURCE_VALUES, f"{file}: values", "Crop it."
    )
    place = (points - low) * cells / np.maximum(extent, 1e-9)
    index = np.round(place).astype(int)
    if cells.min() < 1 or np.abs(place - index).max() > 0.05 or len(np.unique(index, axis=0)) < len(index):
        raise InputError(
            f"{file}: the nodes are no map. Give each node of an even grid once, 2 × 2 or larger."
        )
    frequency, scale, shape = np.nan_to_num(fields)
    windy = (frequency > 0) & (scale > 0) & (shape > 0)
    if not windy.any() or scale.max() > 100 or shape.max() > 50:
        raise InputError(f"{file}: these are not the Weibull A and k of a wind in m/s. Export it again.")
    grid = np.ones((3, *(cells + 1).astype(int), len(directions)))
    grid[0] = 0
    total = np.maximum((frequency * windy).sum(axis=1, keepdims=True), 1e-30)
    grid[:, *index.T] = (
        frequency * windy / total,
        np.where(scale > 0, scale, 1),
        np.where(shape > 0, shape, 1),
    )
    x, y = (np.linspace(a, a + b, int(n) + 1) for a, b, n in zip(low, extent, cells, strict=True))
    return ResourceGrid(directions % 360, x, y, *grid)


def _written_out(keys: WindKeys, location: Location) -> Table:
    columns = {column.key: getattr(keys, column.key) for column in _COLUMNS}
    if keys.speed_frequency is not None:
        speeds = np.atleast_1d(keys.wind_speed or [])
        sectors = inline_table(str(location), {"direction": keys.direction, "frequency": keys.frequency})
        if [len(row) for row in keys.speed_frequency] != [len(speeds)] * len(sectors[DIRECTION]):
            raise InputError(
                f"{location.at('speed_frequency')}: give a row per direction, with a value per wind_speed."
            )
        columns = {
            "direction": np.repeat(sectors[DIRECTION], len(speeds)),
            "wind_speed": np.tile(speeds, len(sectors[DIRECTION])),
            "frequency": (sectors[FREQUENCY][:, None] * keys.speed_frequency).ravel(),
        }
    if keys.speed_up is not None:
        x, y, rose = columns.pop("x") or [], columns.pop("y") or [], inline_table(str(location), columns)
        if not x or [len(row) for row in keys.speed_up] != [len(x)] * len(y):
            raise InputError(f"{location.at('speed_up')}: give a row for each y, with a value for each x.")
        rose.require([WEIBULL_A], "speed_up multiplies it.")
        columns = {key: np.tile(values, len(x) * len(y)) for key, values in rose.values.items()}
        columns["weibull_a"] = np.outer(keys.speed_up, rose[WEIBULL_A]).ravel()
        columns["x"], columns["y"] = (np.repeat(axis, len(rose[WEIBULL_A])) for axis in np.meshgrid(x, y))
    return inline_table(str(location), columns)


def _warn_of_odd_sums(totals: np.ndarray, file: str, messages: Messages) -> None:
    for total in totals[np.minimum(abs(totals - 1), abs(totals / 100 - 1)) > 0.02][:1]:
        messages.warn(
            f"{file}: the frequencies sum to {total:.6g}, not 1 or 100; they were scaled to sum to 1."
        )


def _weibulls(table: Table, frequency: np.ndarray, keys: WindKeys) -> tuple[np.ndarray, np.ndarray]:
    for column in (WEIBULL_A, WEIBULL_K):  # a sector without wind is often left at 0
        table.values[column.key] = np.where((frequency == 0) & (table[column] == 0), 1, table[column])
    least = 1e-9 if keys.as_published else 0.1  # some benchmarks have shapes that no real wind has
    return table.within(WEIBULL_A, least, 100), table.within(WEIBULL_K, least, 50)


def _grid(
    table: Table, directions: np.ndarray, frequency: np.ndarray, keys: WindKeys, messages: Messages
) -> ResourceGrid:
    table.require(
        [X, Y, WEIBULL_A, WEIBULL_K], "A resource grid needs x,y,direction,frequency,weibull_a,weibull_k."
    )
    axes, places = zip(
        *(np.unique(v, return_inverse=True) for v in (table[X], table[Y], directions)), strict=True
    )
    shape = tuple(map(len, axes))
    complete = math.prod(shape) == len(directions) == len(np.unique(np.ravel_multi_index(places, shape)))
    if not complete or any(len(a) < 2 or np.ptp(np.diff(a)) > 1e-3 * (a[1] - a[0]) for a in axes[:2]):
        raise InputError(
            f"{table.file}: the rows are no resource grid. Give every direction once at each node of an "
            "even grid, 2 × 2 or larger."
        )
    fields = np.zeros((3, *shape))
    fields[:, *places] = frequency, *_weibulls(table, frequency, keys)
    totals = fields[0].sum(axis=-1, keepdims=True)
    if not keys.as_published:
        _warn_of_odd_sums(totals, table.file, messages)
        fields[0] /= np.where(totals > 0, totals, 1)
    return ResourceGrid(axes[2], axes[0], axes[1], fields[0], fields[1], fields[2], keys.speed_step)


def _rose(table: Table, directions: np.ndarray, frequency: np.ndarray, keys: WindKeys) -> WeibullRose:
    scale, shape = _weibulls(table, frequency, keys)
    order = np.argsort(directions, kind="stable")
    for row in order[1:][np.diff(directions[order]) == 0][:1]:
        raise InputError(
            f"{table.where(row, 'direction')}: {directions[row]:g}° is listed twice (360 is 0). "
            "Give each sector once."
        )
    if keys.integration == "scaled-edges":  # neighbouring rows are the edges of a sector
        order = np.arange(len(directions))
    return WeibullRose(
        directions[order], frequency[order], scale[order], shape[order], keys.integration, keys.speed_step
    )


def _frequencies(table: Table, directions: np.ndarray, frequency: np.ndarray) -> FrequencyTable:
    sectors, row = np.unique(directions, return_inverse=True)
    speeds, column = np.unique(table.within(WIND_SPEED, 0, 100), return_inverse=True)
    limits.check(len(speeds), limits.SPEEDS, f"{table.file}: different speeds", "Bin them.")
    probability = np.zeros((len(sectors), len(speeds)))
    np.add.at(probability, (row, column), frequency)
    return FrequencyTable(sectors, speeds, probability)
