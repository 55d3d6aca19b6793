"""Wind climates from tables: a CSV, an array or the keys of a case file."""

import math
import re
from collections.abc import Mapping
from typing import Annotated

import numpy as np
from pydantic import Field

from jaxwake.climate import air
from jaxwake.climate.sectors import as_table
from jaxwake.core import limits
from jaxwake.core.errors import InputError, Messages
from jaxwake.core.series import Turbulence
from jaxwake.core.wind import FrequencyTable, Integration, ResourceGrid, WeibullRose, Wind
from jaxwake.readers.interface import Climate, Options, reader_of_tables
from jaxwake.readers.parsing import numbers
from jaxwake.readers.parsing.arrays import as_rows
from jaxwake.readers.parsing.input_file import InputFile
from jaxwake.readers.parsing.keys import Keys, Length, Location, Number, Numbers, validate
from jaxwake.readers.plausibility import MOST_SECTORS
from jaxwake.readers.tables import columns as known
from jaxwake.readers.tables.columns import BIN_SPEED, FREQUENCY, HEIGHT, SECTOR, WEIBULL_A, WEIBULL_K, X, Y
from jaxwake.readers.tables.header import Form, header_of, require_names_used
from jaxwake.readers.tables.ranking import Column
from jaxwake.readers.tables.table import Table, inline_table, read_table
from jaxwake.readers.tables.units import SPEED, squeeze
from jaxwake.readers.wind.grids import nearest_height
from jaxwake.readers.wind.loggers import stated_height
from jaxwake.readers.wind.readings import points_downwind
from jaxwake.readers.wind.record_columns import read_record
from jaxwake.readers.wind.sums import scaled_to_one, without_second_north

_COLUMNS = (SECTOR, FREQUENCY, WEIBULL_A, WEIBULL_K, BIN_SPEED, X, Y, HEIGHT)
_OPTIONAL = (known.SECTOR_SHARE, known.SHEAR, known.AIR_DENSITY, known.TURBULENCE)
FORM = Form("speed:COLUMN,direction:COLUMN,frequency:COLUMN", _COLUMNS, _OPTIONAL)
ROSE = [column.key for column in _COLUMNS[:4]]
_HEADER = "Wind needs the columns direction,frequency,weibull_a,weibull_k or direction,wind_speed,frequency."
_MEAN, _USUAL_SHAPE = {"mean", "avg", "average", "mittel", "mittlere"}, 2.0
_MOST_CELLS = 100_000  # a mostly empty table with more cells than this is binned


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


def refuse_speed_unit(file: object, options: Options) -> None:
    if SPEED[squeeze(options.speed_unit or "m/s")] != 1:
        raise InputError(f"{file} gives speeds in m/s, so leave out --speed-unit.")


def written_out(given: object, options: Options, location: Location, messages: Messages) -> Climate:
    """A climate from a case's own keys, or from an array."""
    keys = validate(WindKeys, given if isinstance(given, Mapping) else {"direction": 0.0}, location)
    if isinstance(given, Mapping):
        table = _written_out(keys, location)
        if WEIBULL_A in table and BIN_SPEED in table:
            messages.warn(f"{location.at('wind_speed')} is not used beside weibull_a. Remove one.")
        if WEIBULL_A not in table:
            for key in sorted({"integration", "speed_step"} & keys.model_fields_set):
                messages.warn(f"{location.at(key)} is not used, as it is for Weibull sectors. Remove it.")
    else:
        rows = as_rows(given, location, (3, 4), "direction, frequency, A, k; or direction, speed, frequency")
        columns = _COLUMNS[:4] if rows.shape[1] == 4 else (SECTOR, BIN_SPEED, FREQUENCY)
        table = inline_table(str(location), {column.key: rows[:, n] for n, column in enumerate(columns)})
    return climate_of(table, options, messages, keys)


def _matches(file: InputFile) -> bool:
    header = header_of(file, FORM)
    return header.has(SECTOR) and any(map(header.has, _COLUMNS[1:5]))


def read_rose(file: InputFile, options: Options, messages: Messages) -> Climate:
    table = read_table(file, FORM, messages, options.height_m)
    require_names_used(file, [one.heading for one in table.chosen.values()])
    if SECTOR not in table:
        raise InputError(f"{file}: no column for 'direction'. {_HEADER} A series needs time,speed,direction.")
    if WEIBULL_A in table and WEIBULL_K in table:  # then a speed is the sector's mean
        table.values.pop(BIN_SPEED.key, None)
    elif not options.as_given and _has_sector_means(table):
        _as_weibulls(table, messages)
    if "direction_to" not in table.values and points_downwind(table.chosen[SECTOR.key].heading):
        messages.note(f"{file}: '{table.header_of(SECTOR)}' says where the wind goes, and was turned round.")
        table.values[SECTOR.key] = (table[SECTOR] + 180) % 360
    if all(column in table for column in (known.SECTOR_SHARE, FREQUENCY, BIN_SPEED)):
        # Scale each sector's speed frequencies, whatever they sum to, to the sector's own frequency.
        _, sector = np.unique(table[SECTOR], return_inverse=True)
        sums = np.bincount(sector, table[FREQUENCY])[sector]
        table.values[FREQUENCY.key] *= table[known.SECTOR_SHARE] / np.where(sums > 0, sums, 1)
    climate = climate_of(table, options, messages)
    preamble = header_of(file, FORM).preamble
    height = climate.height_m or stated_height(preamble)
    mentioned = re.search(r"\b(\d{2,3})([.,]\d+)? ?m\b", preamble)
    if mentioned and not (height or options.wind_height_m) and float(mentioned[1]) != options.hub_height_m:
        messages.warn(f"{file}: its title has {mentioned[0]}. If the wind is for that, add --wind-height.")
    by_speed = _turbulence_columns(table)
    record = read_record(table)
    table.note_columns(messages)
    return climate._replace(height_m=height, turbulence=by_speed or climate.turbulence, record=record)


def _has_sector_means(table: Table) -> bool:
    if BIN_SPEED not in table or WEIBULL_A in table:
        return False
    is_mean = not _MEAN.isdisjoint(table.chosen[BIN_SPEED.key].heading.words)
    return is_mean and 4 <= len(table[SECTOR]) == len(np.unique(table[SECTOR])) <= MOST_SECTORS + 1


def _as_weibulls(table: Table, messages: Messages) -> None:
    """Replace each sector's mean speed by the Weibull distribution that has that mean."""
    shapes = "its own k" if WEIBULL_K in table else f"k = {_USUAL_SHAPE:g}"
    name = table.header_of(BIN_SPEED)
    messages.note(f"{table.file}: '{name}' is each sector's mean, of a Weibull distribution with {shapes}.")
    table.values.setdefault(WEIBULL_K.key, np.full(len(table[SECTOR]), _USUAL_SHAPE))
    gamma = np.array([math.gamma(1 + 1 / shape) for shape in table.within(WEIBULL_K, 0.1, 50)])
    table.values[WEIBULL_A.key] = table.values.pop(BIN_SPEED.key) / gamma
    table.units[WEIBULL_A.key] = table.units.get(BIN_SPEED.key, "")
    table.chosen[WEIBULL_A.key] = table.chosen[BIN_SPEED.key]


def climate_of(table: Table, options: Options, messages: Messages, keys: WindKeys | None = None) -> Climate:
    height = None
    for column in (c for c in (BIN_SPEED, WEIBULL_A) if c in table):
        own, factor = table.units.get(column.key), SPEED[squeeze(options.speed_unit or "m/s")]
        if own and options.speed_unit and SPEED[own] != factor:
            raise InputError(f"{table.file} gives speeds in {own}, so leave out --speed-unit.")
        table.values[column.key] = table[column] * (1 if own else factor)
        height = table.chosen[column.key].height_m if table.chosen else None
    if HEIGHT in table:
        heights = table.within(HEIGHT, 1, 1000)
        height = float(heights[nearest_height(heights, options.height_m, table.file, messages)])
        table = table.take(heights == height)
    if known.SHEAR in table and FREQUENCY in table and table[FREQUENCY].any():
        shear = table.within(known.SHEAR, -0.5, 1)
        more = beyond_mean_shear(shear, np.average(shear, weights=table[FREQUENCY]), height, options)
        table.values |= {c.key: table[c] * more for c in (BIN_SPEED, WEIBULL_A) if c in table}
    wind = wind_from_table(table, messages, keys)
    weight, turbulence = table[FREQUENCY], None

    def mean(column: Column, low: float, high: float) -> float | None:
        values = table.within(column, low, high) if column in table else None
        return None if values is None else round(float(np.average(values, weights=weight)), 9)

    if known.TURBULENCE in table:
        speeds = table[BIN_SPEED] if BIN_SPEED in table else np.full(len(weight), 10.0)
        turbulence = air.turbulence_table(speeds, table[SECTOR], table[known.TURBULENCE], weight)
    air_of_site = mean(known.SHEAR, -0.5, 1), mean(known.AIR_DENSITY, 0.5, 2)
    return Climate(wind, height, *air_of_site, bool(keys and keys.as_published), turbulence)


def beyond_mean_shear(shear: np.ndarray, mean: float, height_m: float | None, options: Options) -> np.ndarray:
    """Factors on the speeds, so that the mean shear gives each wind the hub speed of its own shear."""
    height_m = options.wind_height_m or height_m
    if options.shear is not None or not height_m or not options.hub_height_m:
        return np.ones(np.shape(shear))
    return (options.hub_height_m / height_m) ** np.round(shear - mean, 9)


def _turbulence_columns(table: Table) -> Turbulence | None:
    """The turbulence columns that `jaxwake climate` writes: the mean, and perhaps its standard deviation."""
    found: dict[str, list[tuple[float, ...]]] = {"": [], "sd_": []}
    for place, name in table.unused.items():
        if match := re.fullmatch(r"turbulence_(sd_|)at_(\d\d?)ms", name):
            for cell, sector, share in zip(table.cells(place), table[SECTOR], table[FREQUENCY], strict=False):
                found[match[1]].append((float(match[2]), sector, numbers.either(cell), share))
            table.headers = [*table.headers[:place], "", *table.headers[place + 1 :]]
    mean, spread = (air.turbulence_table(*np.transpose(rows)) if rows else None for rows in found.values())
    return mean._replace(deviation=np.interp(mean.speeds, *spread[:2])) if mean and spread else mean


def wind_from_table(table: Table, messages: Messages, keys: WindKeys | None = None) -> Wind:
    keys = keys or WindKeys(direction=0.0)
    weibull = WEIBULL_A in table or WEIBULL_K in table or BIN_SPEED not in table
    table.require(_COLUMNS[:4] if weibull else (SECTOR, FREQUENCY), _HEADER)
    table.within(SECTOR, -360, 360.001, "Give degrees clockwise from north.")
    if table.within(FREQUENCY, 0, 1e12).sum() == 0:
        raise InputError(f"{table.file}: every frequency is 0. Check the column.")
    table = table if keys.as_published else without_second_north(table, messages)
    directions, frequency = table[SECTOR] % 360, table[FREQUENCY]
    if weibull:
        limits.check(len(np.unique(directions)), limits.DIRECTIONS, f"{table.file}: directions", "Bin them.")
    if X in table or Y in table:
        return _grid(table, directions, frequency, keys, messages)
    if not keys.as_published:
        frequency = scaled_to_one(frequency, table, messages)
    return _rose(table, directions, frequency, keys) if weibull else _frequencies(table, frequency, messages)


def _written_out(keys: WindKeys, location: Location) -> Table:
    columns = {column.key: getattr(keys, column.key) for column in _COLUMNS}
    if keys.speed_frequency is not None:
        speeds = np.atleast_1d(keys.wind_speed or [])
        sectors = inline_table(str(location), {"direction": keys.direction, "frequency": keys.frequency})
        if [len(row) for row in keys.speed_frequency] != [len(speeds)] * len(sectors[SECTOR]):
            raise InputError(f"{location.at('speed_frequency')}: give a row of speeds for each direction.")
        columns = {
            "direction": np.repeat(sectors[SECTOR], len(speeds)),
            "wind_speed": np.tile(speeds, len(sectors[SECTOR])),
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


def _weibulls(table: Table, frequency: np.ndarray, keys: WindKeys) -> tuple[np.ndarray, np.ndarray]:
    for column in (WEIBULL_A, WEIBULL_K):  # a sector without wind is often left at 0
        table.values[column.key] = np.where((frequency == 0) & (table[column] == 0), 1, table[column])
    least = 1e-9 if keys.as_published else 0.1  # some benchmarks have shapes that no real wind has
    return table.within(WEIBULL_A, least, 100), table.within(WEIBULL_K, least, 50)


def _grid(
    table: Table, directions: np.ndarray, frequency: np.ndarray, keys: WindKeys, messages: Messages
) -> ResourceGrid:
    table.require([X, Y, WEIBULL_A, WEIBULL_K], f"A resource grid needs x,y,{','.join(ROSE)}.")
    distinct = (np.unique(one, return_inverse=True) for one in (table[X], table[Y], directions))
    axes, places = zip(*distinct, strict=True)
    shape = tuple(map(len, axes))
    complete = math.prod(shape) == len(directions) == len(np.unique(np.ravel_multi_index(places, shape)))
    if not complete or any(len(a) < 2 or np.ptp(np.diff(a)) > 1e-3 * (a[1] - a[0]) for a in axes[:2]):
        cure = "Give every direction once at each node of an even grid, 2 × 2 or larger."
        raise InputError(f"{table.file}: the rows are not a resource grid. {cure}")
    fields = np.zeros((3, *shape))
    fields[:, *places] = frequency, *_weibulls(table, frequency, keys)
    if not keys.as_published:
        fields[0] = scaled_to_one(fields[0], table, messages)
    return ResourceGrid(axes[2], axes[0], axes[1], fields[0], fields[1], fields[2], keys.speed_step)


def _rose(table: Table, directions: np.ndarray, frequency: np.ndarray, keys: WindKeys) -> WeibullRose:
    scale, shape = _weibulls(table, frequency, keys)
    order = np.argsort(directions, kind="stable")
    if len(again := order[1:][np.diff(directions[order]) == 0]):
        repeated = f"{table.where(again[0], 'direction')}: {directions[again[0]]:g}° is listed twice"
        raise InputError(f"{repeated} (360 is 0). Give each sector once.")
    if keys.integration == "scaled-edges":  # neighbouring rows are the edges of a sector
        order = np.arange(len(directions))
    directions, frequency, scale, shape = np.array([directions, frequency, scale, shape])[:, order]
    return WeibullRose(directions, frequency, scale, shape, keys.integration, keys.speed_step)


def _frequencies(table: Table, frequency: np.ndarray, messages: Messages) -> FrequencyTable:
    directions = table[SECTOR] % 360
    sectors, row = np.unique(directions, return_inverse=True)
    speeds, column = np.unique(table.within(BIN_SPEED, 0, 100), return_inverse=True)
    cells = len(sectors) * len(speeds)
    is_many = len(sectors) > limits.DIRECTIONS or len(speeds) > limits.SPEEDS
    if is_many or cells > max(_MOST_CELLS, 4 * len(row)):
        messages.note(f"{table.file}: its {len(row):,} states are counted into bins of 10° and 0.5 m/s.")
        return as_table(table[BIN_SPEED], directions, frequency)
    probability = np.zeros((len(sectors), len(speeds)))
    np.add.at(probability, (row, column), frequency)
    return FrequencyTable(sectors, speeds, probability)


READER = reader_of_tables("wind", FORM, _matches, read_rose)
