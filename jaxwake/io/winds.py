"""Wind climates: from a CSV, from an array or written out in a case file."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from jaxwake.io.arrays import as_rows
from jaxwake.io.columns import DIRECTION, FREQUENCY, WEIBULL_A, WEIBULL_K, WIND_SPEED
from jaxwake.io.schema import Origin, WindKeys, validate
from jaxwake.io.table import Table, inline_table, parse_table
from jaxwake.io.text import read_text
from jaxwake.model import limits
from jaxwake.model.errors import InputError
from jaxwake.model.wind import FrequencyTable, WeibullRose, Wind

_COLUMNS = (DIRECTION, FREQUENCY, WEIBULL_A, WEIBULL_K, WIND_SPEED)
_HEADER = "Wind needs the columns direction,frequency,weibull_a,weibull_k or direction,wind_speed,frequency."
_FILE_KEYS = {"direction": 0.0}  # a file takes every other key's default


def read_wind(given: Any, origin: Origin, warnings: list[str]) -> tuple[Wind, bool]:
    """The climate, and whether it is a benchmark's, to be used as published."""
    keys = validate(WindKeys, given if isinstance(given, Mapping) else _FILE_KEYS, origin)
    if isinstance(given, Mapping):
        table = _written_out(keys, origin)
    elif isinstance(given, str | Path):
        path = origin.resolve(given)
        table = parse_table(read_text(path), str(path), _COLUMNS)
    else:
        rows = as_rows(given, origin, (3, 4), "direction, frequency, A, k; or direction, speed, frequency")
        columns = _COLUMNS[:4] if rows.shape[1] == 4 else (DIRECTION, WIND_SPEED, FREQUENCY)
        table = inline_table(str(origin), {c.key: values for c, values in zip(columns, rows.T, strict=True)})
    weibull = WEIBULL_A in table or WEIBULL_K in table or WIND_SPEED not in table
    table.require(_COLUMNS[:4] if weibull else (DIRECTION, FREQUENCY), _HEADER)
    directions = table.within(DIRECTION, -360, 360, "Give degrees clockwise from north.") % 360
    frequency = table.within(FREQUENCY, 0, 1e12)
    if frequency.sum() == 0:
        raise InputError(f"{table.source}: every frequency is 0. Check the column.")
    if not keys.as_published:
        frequency = _normalised(frequency, table.source, warnings)
    limits.check(len(np.unique(directions)), limits.DIRECTIONS, f"{table.source}: directions", "Bin them.")
    wind = (
        _rose(table, directions, frequency, keys) if weibull else _frequencies(table, directions, frequency)
    )
    return wind, keys.as_published


def _written_out(keys: WindKeys, origin: Origin) -> Table:
    columns = {column.key: getattr(keys, column.key) for column in _COLUMNS}
    if keys.speed_frequency is not None:
        speeds = np.atleast_1d(keys.wind_speed or [])
        sectors = inline_table(str(origin), {"direction": keys.direction, "frequency": keys.frequency})
        if [len(row) for row in keys.speed_frequency] != [len(speeds)] * len(sectors[DIRECTION]):
            raise InputError(
                f"{origin.at('speed_frequency')}: give a row per direction, with a value per wind_speed."
            )
        columns = {
            "direction": np.repeat(sectors[DIRECTION], len(speeds)),
            "wind_speed": np.tile(speeds, len(sectors[DIRECTION])),
            "frequency": (sectors[FREQUENCY][:, None] * keys.speed_frequency).ravel(),
        }
    return inline_table(str(origin), columns)


def _normalised(frequency: np.ndarray, source: str, warnings: list[str]) -> np.ndarray:
    total = frequency.sum()
    if min(abs(total - 1), abs(total / 100 - 1)) > 0.03:
        warnings.append(
            f"{source}: the frequencies sum to {total:.6g}, not 1 or 100; they were scaled to sum to 1."
        )
    return frequency / total


def _rose(table: Table, directions: np.ndarray, frequency: np.ndarray, keys: WindKeys) -> WeibullRose:
    for column in (WEIBULL_A, WEIBULL_K):  # a sector without wind is often left at 0
        table.values[column.key] = np.where((frequency == 0) & (table[column] == 0), 1, table[column])
    least = 1e-9 if keys.as_published else 0.1  # some benchmarks have shapes that no real wind has
    scale, shape = table.within(WEIBULL_A, least, 100), table.within(WEIBULL_K, least, 50)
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
    limits.check(len(speeds), limits.SPEEDS, f"{table.source}: different speeds", "Bin them.")
    probability = np.zeros((len(sectors), len(speeds)))
    np.add.at(probability, (row, column), frequency)
    return FrequencyTable(sectors, speeds, probability)
