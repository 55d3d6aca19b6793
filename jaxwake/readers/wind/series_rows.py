"""The rows of a series, which may be millions, read by pandas a chunk at a time."""

import io
import re
from collections.abc import Iterator, Sequence
from itertools import chain, islice

import numpy as np
import pandas as pd

from jaxwake.core import limits
from jaxwake.core.errors import InputError, Messages, some_of
from jaxwake.readers.parsing import numbers
from jaxwake.readers.parsing.input_file import InputFile
from jaxwake.readers.parsing.picks import same_values
from jaxwake.readers.parsing.text import encoding_of
from jaxwake.readers.tables.cells import directions
from jaxwake.readers.tables.dates import Stamps
from jaxwake.readers.tables.header import Header, rows_of, too_many_cells
from jaxwake.readers.tables.units import squeeze
from jaxwake.readers.wind.loggers import quality_columns, status_columns
from jaxwake.readers.wind.stamps import in_utc

_MISSING = (-999, 999, -9999, 9999, -7999, 7999, -999.9, 999.9, -99999, 99999, -1000, 9999.9, -6999)
_AS_TEXT: dict[str, object] = {"header": None, "index_col": False, "dtype": object, "na_filter": False}
_AS_TEXT |= {"skipinitialspace": True, "skip_blank_lines": False, "chunksize": 200_000}
_CALM = ("calm", "c", "still")


def load_columns(
    file: InputFile,
    header: Header,
    time: list[int],
    date_order: str | None,
    messages: Messages,
    wanted: set[int],
    vanes: set[int],
    zone: str | None = None,
    missing: Sequence[float] | None = None,
) -> tuple[np.ndarray | None, dict[int, np.ndarray]]:
    """The times and the wanted columns' values; see `Channels.load`.

    `zone` is that of the stamps, if the file states it. `missing` replace the loggers' codes for no value.
    """
    rows = list(islice(rows_of(file.first_lines, header.start, header.delimiter, file), 1000))
    line, cells = next((row for row in rows if any(map(numbers.is_number, row[1]))), rows[0])
    names, split_column = header.names, len(header.names)
    if header.delimiter == " " and len(cells) == len(names) + 1 and len(time) == 1:
        split_column, time = time[0], [time[0], time[0] + 1]  # a blank also splits date from time
    elif any(cells[len(names) if header.delimiter == " " else max(len(names), header.width) :]):
        raise too_many_cells(file, line, len(cells), len(names))
    flags = {place: status_columns(names, place) for place in wanted}
    if any(field.endswith("!") for field in file.fields):
        raise InputError(f"{file}: != cannot pick the rows of a series. Name those to keep, as FIELD=VALUE.")
    fields = {file.field_index(field, names): values for field, values in file.fields.items()}
    channels = header.headings
    quality = {place: set[str]() for place in quality_columns(channels, wanted) if place not in fields}
    at = {place: place + (place > split_column) for place in chain(wanted, fields, quality, *flags.values())}
    samples = {place: [row[at[place]] for _, row in rows if at[place] < len(row)] for place in wanted}
    decimal_marks = {place: numbers.decimal_mark([cells], "")[0] for place, cells in samples.items()}
    stamps, lines, undated, example = Stamps(), [], list[int](), ""
    found: dict[int, list[np.ndarray]] = {place: [] for place in wanted}
    for chunk in _chunks(file, header.delimiter, rows[0][0] - 1, [*time, *at.values()]):
        for place, values in fields.items():
            stripped = chunk[at[place]].str.strip()
            chunk = chunk[stripped.isin(same_values(values, set(stripped)))]
        read = {
            p: _numbers(chunk[at[p]], decimal_marks[p], p in vanes, channels[p].stated, missing)
            for p in wanted
        }
        has_data = np.any([np.isfinite(values) for values in read.values()], axis=0)
        # Other rows are blank, comments, or a repeated header where files were joined.
        kept = _has_digits(chunk[time[0]]) if time else has_data
        undated += (chunk.index[has_data & ~kept] + rows[0][0]).tolist()[:100]
        for place in wanted:
            for flag in flags[place]:
                read[place][~chunk[at[flag]].str.strip().isin(("", "0")).to_numpy()] = np.nan
            found[place].append(read[place][kept])
        for place, seen in quality.items():
            seen.update(chunk[at[place]][kept].str.strip().unique()[:10])
        lines.append(chunk.index.to_numpy()[kept] + rows[0][0])
        if time and kept.any():
            texts = _stamp_texts([chunk[place][kept] for place in time], [*names, ""][time[:2][-1]])
            stamps.add(texts)
            example = example or texts[0]
    if not sum(map(len, lines)):
        raise InputError(f"{file}: no row has {file.pattern if fields else 'a time and numbers'}. Check it.")
    if undated:
        messages.warn(f"{file}: rows without a time are left out (line {some_of(undated)}).")
    for place in (place for place, seen in quality.items() if len(seen) > 1):
        messages.warn(
            f"{file}: '{names[place]}' ({some_of(sorted(quality[place]), 4)}) is ignored. If it marks "
            f"bad records, keep the good ones by adding '#{names[place]}=VALUE' to the file's name."
        )
    if fields:
        messages.note(f"{file}: '#{file.pattern}' picks {sum(map(len, lines)):,} rows.")

    def where(row: int) -> str:
        return f"{file}, line {np.concatenate(lines)[row]}"

    seconds = in_utc(stamps.seconds(date_order, file, where, messages), example, file, zone) if time else None
    return seconds, {place: np.concatenate(parts) for place, parts in found.items()}


def _chunks(file: InputFile, delimiter: str, skipped: int, columns: list[int]) -> Iterator[pd.DataFrame]:
    _check_rows(file)
    with file.open(limits.SERIES_BYTES) as stream:
        text = io.TextIOWrapper(stream, encoding_of(file.head), "replace", newline=None)
        # Some writers double the carriage return, which `decode` takes for one line end.
        doubled = b"\r\r\n" in file.head.replace(b"\0", b"")
        for _ in range(skipped * (1 + doubled)):
            text.readline()
        try:
            separator, names = r"\s+" if delimiter == " " else delimiter, range(max(columns) + 1)
            yield from pd.read_csv(text, sep=separator, names=names, usecols=set(columns), **_AS_TEXT)
        except ValueError:
            raise InputError(f"{file}: its rows do not fit its header. Check the quotes.") from None


def _check_rows(file: InputFile) -> None:
    rows = 0
    with file.open(limits.SERIES_BYTES) as stream:
        while block := stream.read(2**22):
            ends = max(block.count(b"\n"), block.count(b"\r"))
            limits.check(len(block) / (ends + 1), limits.LINE_CHARACTERS, f"{file}: line length", "Check it.")
            rows += ends
            limits.check(rows, limits.SERIES_ROWS, f"{file}: rows", "Average over longer steps.")


def _has_digits(cells: pd.Series) -> np.ndarray:
    found = np.strings.isdigit(cells.to_numpy().astype("U1"))
    found[~found] = cells[~found].str.contains(r"^[^#\d]*\d").to_numpy(bool)
    return found


def _stamp_texts(parts: list[pd.Series], second_name: str) -> np.ndarray:
    if len(parts) == 1 and re.search(r":\d\d.* - .*\d:\d\d", parts[0].iloc[0]):  # a step's start and its end
        parts = [parts[0].str.replace(r"( \(\w+\))? - .*", "", regex=True)]
    if len(parts) in (2, 3) and re.search(r"(?i)doy|day.?of|julian|jday", second_name):
        parts = [parts[0].str.strip() + " day " + parts[1].str.strip(), *parts[2:]]
    texts = [part.to_numpy() for part in parts]
    if len(texts) == 2:  # a time may be 14, 1430 or 143000, and may have lost its first zeros
        clock = parts[1].str.strip().str.removesuffix(" UTC")
        digits = int(clock.str.len().max())
        if digits <= 6 and not clock.str.contains(":").any():
            clock = clock.str.zfill(digits + digits % 2).str.pad(6, "right", "0")
            clock = clock.str.replace(r"^(..)(..)", r"\1:\2:", regex=True)
        texts[1] = clock.to_numpy()
    stamps = texts[0]
    for mark, part in zip(" " if len(parts) == 2 else "-- :", texts[1:], strict=False):
        stamps = stamps + mark + part
    return stamps + ":00" if len(parts) == 4 else stamps


def _without_unit(cell: str, stated: Sequence[str]) -> str:
    unit = cell.lstrip("0123456789.,- ")
    return cell.removesuffix(unit) if squeeze(unit) in stated else cell


def _numbers(
    cells: pd.Series, mark: str, is_vane: bool, stated: Sequence[str], codes: Sequence[float] | None
) -> np.ndarray:
    """The cells' values; NaN for a cell that is not a number, or is a logger's code for a missing one."""
    index, texts = pd.factorize(cells)
    values = np.array(pd.to_numeric(texts, errors="coerce"), float)
    odd = np.flatnonzero(np.isnan(values))
    # A column may begin with whole numbers, and show its decimal comma only later.
    for either in (",", ".") if mark == "," or not texts.str.contains(r"\.\d").any() else (".", ","):
        values[odd] = [numbers.parse(_without_unit(text, stated), either) for text in texts[odd]]
        odd = np.flatnonzero(np.isnan(values))
    if is_vane:
        values[odd] = directions(texts[odd])
    else:
        values[odd] = [0 if text.strip().lower() in _CALM else np.nan for text in texts[odd]]
    missing = np.isin(values, codes or (_MISSING if is_vane else (*_MISSING, -99, -99.9))) | ~(
        np.abs(values) < 1e9
    )
    return np.where(missing, np.nan, values)[index]
