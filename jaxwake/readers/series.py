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

from jaxwake.core import limits
from jaxwake.core.errors import InputError, Messages
from jaxwake.core.series import Series
from jaxwake.readers import series_columns
from jaxwake.readers.parsing import numbers
from jaxwake.readers.parsing.columns import SPEED, squeeze
from jaxwake.readers.parsing.dates import Stamps
from jaxwake.readers.parsing.input_file import InputFile
from jaxwake.readers.parsing.keys import SeriesKeys
from jaxwake.readers.parsing.table import Header, rows_of
from jaxwake.readers.parsing.text import encoding_of

_CHUNK_ROWS = 200_000
_MISSING = (-999, 999, -9999, 9999, -7999, 7999, -99, -99.9, -999.9, 999.9, -99999, 99999)


def read_series(file: InputFile, keys: SeriesKeys, messages: Messages) -> Series:
    header = series_columns.series_header(file) if file.format == "table" else None
    if header is None:
        raise InputError(f"{file} is no time series. Give a table with the columns time,speed,direction.")
    chosen = series_columns.choose(header.names, file)
    rows = list(islice(rows_of(file.first_lines, header.start, header.delimiter, str(file)), 1000))
    extra = next(
        (i for i, (_, cells) in enumerate(rows) if re.search(r"\d", _cell(cells, chosen.time[0]))), None
    )
    if extra is None:
        raise InputError(f"{file}: there are no rows below the header. Add the data.")
    names = [header.names[index] for index in chosen.wind]
    preamble = "\n".join(file.first_lines[: header.start - 1])
    stated = [
        series_columns.speed_unit(names[0]),
        *(squeeze(_cell(c, chosen.wind[0])) for _, c in rows[:extra]),
    ]
    stated += map(squeeze, re.findall(r"(?im)^\W*units\W+(\w[\w/]*)", preamble))
    factor = _factor(stated, keys.speed_unit, file, messages)
    seconds, first, second = _columns(file, header, chosen, rows[extra:], keys.date_order, messages)
    if chosen.components:
        first, second = np.hypot(first, second), np.degrees(np.arctan2(-first, -second)) % 360
    if chosen.among > 1:
        messages.note(
            f"{file}: the wind is {names[0]} with {names[1]}. For another column, add #NAME to the name."
        )
    height = keys.wind_height or series_columns.height_m(names[0]) or _logger_height(preamble)
    series = Series(str(file), seconds, first * factor, second, height, (names[0], names[1]))
    _, once = np.unique(seconds, return_index=True)
    if len(once) < len(seconds):
        messages.warn(
            f"{file}: {len(seconds) - len(once):,} records repeat an earlier time, and are left out."
        )
    return series.take(once)


def _cell(cells: list[str], index: int) -> str:
    return cells[index] if index < len(cells) else ""


def _factor(stated: list[str | None], given: str | None, file: InputFile, messages: Messages) -> float:
    """To m/s, from the units in the column's name, in the rows below it and in the preamble."""
    own = stated[0] or next((unit for unit in stated if unit in SPEED), None)
    if own is not None and own not in SPEED:
        raise InputError(f"{file}: the unit '{own}' of the speed is unknown. Use m/s, km/h, mph or knots.")
    if own and given and SPEED[own] != SPEED[squeeze(given)]:
        raise InputError(f"{file} gives speeds in {own}, so leave out --speed-unit.")
    if not own and not given:
        messages.note(f"{file} states no unit of speed, so m/s is assumed; --speed-unit sets another.")
    elif own and SPEED[own] != 1:
        messages.note(f"{file}: speeds were converted from {own} to m/s.")
    return SPEED[own or squeeze(given or "m/s")]


def _logger_height(preamble: str) -> float | None:
    """The height of an NRG logger's first channel."""
    match = re.search(r"(?im)^\W*height\W+(\d+(\.\d+)?)", preamble)
    feet = re.search(r"(?im)^\W*units\W+english", preamble)
    return (float(match[1]) * (0.3048 if feet else 1) or None) if match else None


def _columns(
    file: InputFile,
    header: Header,
    chosen: series_columns.Chosen,
    rows: list[tuple[int, list[str]]],
    date_order: str | None,
    messages: Messages,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The times and the two columns of wind. `rows` are the first of the data."""
    line, cells = rows[0]
    if header.delimiter == " " and len(cells) == len(header.names) + 1 and len(chosen.time) == 1:
        (at,) = chosen.time  # blanks part the date from the time, too
        chosen = chosen._replace(time=[at, at + 1], wind=tuple(i + (i > at) for i in chosen.wind))  # type: ignore[arg-type]
    elif any(cells[len(header.names) :]):
        raise InputError(
            f"{file}, line {line}: {len(cells)} cells under {len(header.names)} column names. "
            "With decimal commas, separate the columns by semicolons."
        )
    marks = (cell for _, cells in rows for cell in cells if "," in cell and numbers.is_number(cell))
    mark = "," if any(marks) else "."
    stamps, lines, wind = Stamps(), [], []
    for chunk in _chunks(file, header.delimiter, line - 1, [*chosen.time, *chosen.wind]):
        # Rows without a date are blank, comments, or the header again where files were joined.
        chunk = chunk[chunk[chosen.time[0]].str.contains(r"^[^#\d]*\d")]
        if len(chunk):
            stamps.add(_stamp_texts([chunk[index] for index in chosen.time]))
            lines.append(chunk.index.to_numpy() + line)
            wind.append([_numbers(chunk[index], mark) for index in chosen.wind])
    if not wind:
        raise InputError(f"{file}: there are no rows below the header. Add the data.")
    seconds = stamps.seconds(
        date_order, file, lambda row: f"{file}, line {np.concatenate(lines)[row]}", messages
    )
    first, second = np.concatenate(wind, axis=1)
    return seconds, first, second


def _chunks(file: InputFile, delimiter: str, skipped: int, columns: list[int]) -> Iterator[pd.DataFrame]:
    with file.open(limits.SERIES_BYTES) as stream:
        _check_rows(stream, file)
        text = io.TextIOWrapper(stream, encoding_of(file.head), "replace", newline=None)
        # Some writers double the carriage return, which `decode` takes for one line end.
        doubled = b"\r\r\n" in file.head.replace(b"\0", b"")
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
                f"{file}: its rows do not fit its header. Check the quotes and separators."
            ) from None


def _check_rows(stream: BinaryIO, file: InputFile) -> None:
    rows = 0
    while block := stream.read(2**22):
        ends = max(block.count(b"\n"), block.count(b"\r"))
        limits.check(
            len(block) / (ends + 1), limits.LINE_CHARACTERS, f"{file}: bytes in a line", "Check the file."
        )
        rows += ends
        limits.check(rows, limits.SERIES_ROWS, f"{file}: rows", "Average over longer steps.")
    stream.seek(0)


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
