"""Mast and reanalysis series: TOA5, Windographer, NRG and plain CSV.

The header is found as in any table. The rows, which may be millions, are read by pandas a chunk at a time.
"""

import io
import re
from collections.abc import Iterator
from itertools import islice
from typing import BinaryIO

import numpy as np
import pandas as pd

from jaxwake.io import numbers, series_columns
from jaxwake.io.columns import SPEED, squeeze
from jaxwake.io.dates import Stamps
from jaxwake.io.schema import Case
from jaxwake.io.source import Source
from jaxwake.io.table import Header, rows_of
from jaxwake.io.text import encoding_of
from jaxwake.model import limits
from jaxwake.model.errors import InputError, Remarks
from jaxwake.model.series import Series

_CHUNK_ROWS = 200_000
_MISSING = (-999, 999, -9999, 9999, -7999, 7999, -99, -99.9, -999.9, 999.9, -99999, 99999)


def read_series(source: Source, keys: Case, remarks: Remarks) -> Series:
    header = series_columns.series_header(source) if source.format == "table" else None
    if header is None:
        raise InputError(f"{source} is no time series. Give a table with the columns time,speed,direction.")
    chosen = series_columns.choose(header.names, source)
    rows = list(islice(rows_of(source.first_lines, header.start, header.delimiter, str(source)), 1000))
    extra = next(
        (i for i, (_, cells) in enumerate(rows) if re.search(r"\d", _cell(cells, chosen.time[0]))), None
    )
    if extra is None:
        raise InputError(f"{source}: there are no rows below the header. Add the data.")
    names = [header.names[index] for index in chosen.wind]
    preamble = "\n".join(source.first_lines[: header.start - 1])
    stated = [
        series_columns.speed_unit(names[0]),
        *(squeeze(_cell(c, chosen.wind[0])) for _, c in rows[:extra]),
    ]
    stated += map(squeeze, re.findall(r"(?im)^\W*units\W+(\w[\w/]*)", preamble))
    factor = _factor(stated, keys.speed_unit, source, remarks)
    seconds, first, second = _columns(source, header, chosen, rows[extra:], keys.date_order, remarks)
    if chosen.components:
        first, second = np.hypot(first, second), np.degrees(np.arctan2(-first, -second)) % 360
    if chosen.among > 1:
        remarks.note(
            f"{source}: the wind is {names[0]} with {names[1]}. For another column, add #NAME to the name."
        )
    height = keys.wind_height or series_columns.height_m(names[0]) or _logger_height(preamble)
    series = Series(str(source), seconds, first * factor, second, height, (names[0], names[1]))
    _, once = np.unique(seconds, return_index=True)
    if len(once) < len(seconds):
        remarks.warn(
            f"{source}: {len(seconds) - len(once):,} records repeat an earlier time, and are left out."
        )
    return series.take(once)


def _cell(cells: list[str], index: int) -> str:
    return cells[index] if index < len(cells) else ""


def _factor(stated: list[str | None], given: str | None, source: Source, remarks: Remarks) -> float:
    """To m/s, from the units in the column's name, in the rows below it and in the preamble."""
    own = stated[0] or next((unit for unit in stated if unit in SPEED), None)
    if own is not None and own not in SPEED:
        raise InputError(f"{source}: the unit '{own}' of the speed is unknown. Use m/s, km/h, mph or knots.")
    if own and given and SPEED[own] != SPEED[squeeze(given)]:
        raise InputError(f"{source} gives speeds in {own}, so leave out --speed-unit.")
    if not own and not given:
        remarks.note(f"{source} states no unit of speed, so m/s is assumed; --speed-unit sets another.")
    elif own and SPEED[own] != 1:
        remarks.note(f"{source}: speeds were converted from {own} to m/s.")
    return SPEED[own or squeeze(given or "m/s")]


def _logger_height(preamble: str) -> float | None:
    """The height of an NRG logger's first channel."""
    match = re.search(r"(?im)^\W*height\W+(\d+(\.\d+)?)", preamble)
    feet = re.search(r"(?im)^\W*units\W+english", preamble)
    return (float(match[1]) * (0.3048 if feet else 1) or None) if match else None


def _columns(
    source: Source,
    header: Header,
    chosen: series_columns.Chosen,
    rows: list[tuple[int, list[str]]],
    date_order: str | None,
    remarks: Remarks,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The times and the two columns of wind. `rows` are the first of the data."""
    line, cells = rows[0]
    if header.delimiter == " " and len(cells) == len(header.names) + 1 and len(chosen.time) == 1:
        (at,) = chosen.time  # blanks part the date from the time, too
        chosen = chosen._replace(time=[at, at + 1], wind=tuple(i + (i > at) for i in chosen.wind))  # type: ignore[arg-type]
    elif any(cells[len(header.names) :]):
        raise InputError(
            f"{source}, line {line}: {len(cells)} cells under {len(header.names)} column names. "
            "With decimal commas, separate the columns by semicolons."
        )
    marks = (cell for _, cells in rows for cell in cells if "," in cell and numbers.is_number(cell))
    mark = "," if any(marks) else "."
    stamps, lines, wind = Stamps(), [], []
    for chunk in _chunks(source, header.delimiter, line - 1, [*chosen.time, *chosen.wind]):
        # Rows without a date are blank, comments, or the header again where files were joined.
        chunk = chunk[chunk[chosen.time[0]].str.contains(r"^[^#\d]*\d")]
        if len(chunk):
            stamps.add(_stamp_texts([chunk[index] for index in chosen.time]))
            lines.append(chunk.index.to_numpy() + line)
            wind.append([_numbers(chunk[index], mark) for index in chosen.wind])
    if not wind:
        raise InputError(f"{source}: there are no rows below the header. Add the data.")
    seconds = stamps.seconds(
        date_order, source, lambda row: f"{source}, line {np.concatenate(lines)[row]}", remarks
    )
    first, second = np.concatenate(wind, axis=1)
    return seconds, first, second


def _chunks(source: Source, delimiter: str, skipped: int, columns: list[int]) -> Iterator[pd.DataFrame]:
    with source.open(limits.SERIES_BYTES) as file:
        _check_rows(file, source)
        text = io.TextIOWrapper(file, encoding_of(source.head), "replace", newline=None)
        # Some writers double the carriage return, which `decode` takes for one line end.
        doubled = b"\r\r\n" in source.head.replace(b"\0", b"")
        for _ in range(skipped * (1 + doubled)):
            text.readline()
        try:
            yield from pd.read_csv(
                text,
                sep=r"\s+" if delimiter == " " else delimiter,
                header=None,
                names=range(max(columns) + 1),
                usecols=set(columns),
                index_col=False,
                dtype=object,
                na_filter=False,
                skipinitialspace=True,
                skip_blank_lines=False,
                chunksize=_CHUNK_ROWS,
            )
        except ValueError:
            raise InputError(
                f"{source}: its rows do not fit its header. Check the quotes and separators."
            ) from None


def _check_rows(file: BinaryIO, source: Source) -> None:
    rows = 0
    while block := file.read(2**22):
        ends = max(block.count(b"\n"), block.count(b"\r"))
        limits.check(
            len(block) / (ends + 1), limits.LINE_CHARACTERS, f"{source}: bytes in a line", "Check the file."
        )
        rows += ends
        limits.check(rows, limits.SERIES_ROWS, f"{source}: rows", "Average over longer steps.")
    file.seek(0)


def _stamp_texts(parts: list[pd.Series]) -> np.ndarray:
    stamps = parts[0].to_numpy()
    marks = " " if len(parts) == 2 else "-- :"
    for mark, part in zip(marks, parts[1:], strict=False):
        stamps = stamps + mark + part.to_numpy()
    return stamps + ":00" if len(parts) == 4 else stamps


def _numbers(cells: pd.Series, mark: str) -> np.ndarray:
    """NaN for a cell that is no number, or a logger's mark for a missing one."""
    index, texts = pd.factorize(cells)
    plain = texts.str.replace(",", ".") if mark == "," else texts
    values = np.array(pd.to_numeric(plain, errors="coerce"), float)
    odd = np.flatnonzero(np.isnan(values))
    values[odd] = [numbers.parse(text, mark) for text in texts[odd]]
    return np.where(np.isin(values, _MISSING) | np.isinf(values), np.nan, values)[index]
