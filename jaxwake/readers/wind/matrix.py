"""Wind roses as matrices: directions across and speeds down, or the other way round."""

import csv
import io
import re
from dataclasses import replace
from itertools import zip_longest

import numpy as np

from jaxwake.core.errors import InputError, Messages, some_of
from jaxwake.readers.interface import Climate, Options, reader_of_tables
from jaxwake.readers.parsing import numbers
from jaxwake.readers.parsing.input_file import InputFile
from jaxwake.readers.tables import cells, units
from jaxwake.readers.tables.header import SEPARATORS, Form, cells_of
from jaxwake.readers.tables.table import inline_table
from jaxwake.readers.wind import roses
from jaxwake.readers.wind.loggers import stated_height

_END = r"(\d+(?:[.,]\d+)?)"
_BIN = re.compile(rf"(?i)(?:[a-z]{{1,2}}[_ ]?)?[\[(]?([<>≤≥]?)=? ?{_END}(?:[^\d+]{{1,8}}{_END})?(\+?)\D*")
_UNIT = re.compile(r"(?i)(?<![a-z])(km/?h|kph|mph|knots|kts?)\b")
_EDGES = {"<": "upper|max|<|≤", ">": "lower|from"}
_SHARES = re.compile(r"(?i)freq|f\b|sector")
_CALM = re.compile(r"(?i)calm|still|kalm")


def _sectors(labels: list[str]) -> dict[int, float]:
    """The direction in each column, if most labels are those of equal sectors that cover the circle."""
    degrees = np.array([numbers.either(one.lower().removesuffix("deg")) for one in labels])
    degrees = np.where(np.isnan(degrees), cells.directions(labels), degrees)
    places = np.flatnonzero(np.abs(degrees) <= 360)
    distinct = np.unique(degrees[places] % 360)
    is_most = len(distinct) >= max(4, len(labels) - 6, len(places) - 1)
    if not is_most or np.ptp(np.diff(distinct, append=distinct[0] + 360)) > 1.1:
        return {}
    return dict(zip(places.tolist(), degrees[places].tolist(), strict=True))


def _matrix(file: InputFile) -> list[list[str]] | None:
    """The matrix with its row of directions first, transposed if need be; None for any other file."""
    for delimiter in SEPARATORS.values():
        rows = [row for line in file.first_lines[:400] if len(row := cells_of(line, delimiter)) > 1]
        for index, row in enumerate(rows[: min(30, len(rows) - 1)]):
            blank_corner = len(rows[index + 1]) - len(row) if delimiter == " " else 0
            head = [""] * blank_corner + row
            if len(head) > 4 and _sectors(["", *head[1:]]):
                return [head, *rows[index + 1 :]]
            speeds = [numbers.either(m[2]) for cell in head[1:] if (m := _BIN.fullmatch(cell))]
            is_speeds = len(speeds) >= max(3, len(head) - 5) and speeds == sorted(speeds)
            is_speeds &= not numbers.is_number(head[0])
            if is_speeds and _sectors([other[0] for other in rows[index + 1 :]]):
                return [[*column] for column in zip_longest(head, *rows[index + 1 :], fillvalue="")]
    return None


def _middles(labels: list[str], corner: str) -> np.ndarray:
    """The middles of bins such as `4-8`, `<1` and `20+`. `corner` may say that lone numbers are edges."""
    edge = next((sign for sign, said in _EDGES.items() if re.search(said, corner.lower())), "")
    bins = [match.groups("") for label in labels if (match := _BIN.fullmatch(label))]
    first, second = (np.array([numbers.either(one[at]) for one in bins]) for at in (1, 2))
    signs = np.array([one[0] or one[3] or edge for one in bins])
    is_top, is_foot = np.isin(signs, [*"<≤"]), np.isin(signs, [*">≥+"])
    width = np.diff(first, prepend=0)
    above = np.append(width[1:], width[-1])  # an open bin is as wide as the one before it
    return np.where(np.isnan(second), first - is_top * width / 2 + is_foot * above / 2, (first + second) / 2)


def _read(file: InputFile, options: Options, messages: Messages) -> Climate:
    head, *rows = _matrix(file) or [[]]
    sectors, height = _sectors(["", *head[1:]]), stated_height("\n".join(file.opening[:30]))
    labelled = {"-".join(filter(None, row[: min(sectors)])): [*row, *[""] * len(head)] for row in rows}
    bins = [label for label in labelled if _BIN.fullmatch(label)]
    if len(bins) < 2:  # its rows are A, k and the like
        text, across = io.StringIO(), [[row[p] for p in sectors] for row in labelled.values()]
        title = [f"height: {height or ''}"]
        columns_down = zip(sectors.values(), *across, strict=True)
        csv.writer(text).writerows([title, ["direction", *labelled], *columns_down])
        return roses.read_rose(replace(file, content=text.getvalue().encode()), options, messages)
    file.refuse_pattern()

    def values(label: str) -> np.ndarray:
        texts = [labelled[label][place].strip("-–") or "0" for place in sectors]
        found = numbers.parse_all(texts, "," if "," in "".join(texts) else ".")
        if not np.isfinite(found).all():
            raise InputError(f"{file}, '{label[:40]}': a frequency is not a number. Correct it.")
        return found

    frequency, speeds = np.array([*map(values, bins)]), _middles(bins, " ".join(head[: min(sectors)]))
    sums, shares = frequency.sum(axis=0), [*filter(_SHARES.match, labelled)]
    if any(np.allclose(sums[sums > 0], whole, rtol=0.03) for whole in (1, 100, 1000)):
        if not shares:
            raise InputError(f"{file}: each sector sums to a whole. Add a row 'frequency' with their shares.")
        frequency = frequency / np.where(sums > 0, sums, 1) * values(shares[0])
    for label in (label for label in labelled if _CALM.match(label) and label not in bins):
        calm = values(label).sum() or sum(np.nan_to_num(numbers.parse_all(labelled[label], ".")))
        frequency = np.vstack([frequency, np.full(len(sectors), calm / len(sectors))])
        speeds = np.append(speeds, 0)
    if others := [label for label in labelled if label not in bins and not _CALM.match(label)]:
        messages.note(f"{file}: not used: {some_of(others)}.")
    stated = _UNIT.search("\n".join(file.opening))
    unit = units.squeeze(stated[0]) if stated else ""
    grid = np.meshgrid([*sectors.values()], speeds * units.SPEED.get(unit, 1))
    columns = {"direction": grid[0].ravel(), "wind_speed": grid[1].ravel(), "frequency": frequency.ravel()}
    messages.note(f"{file} is a matrix of {len(bins)} speeds, each at the middle of its bin.")
    if height:
        columns["height"] = np.array(height)
    return roses.climate_of(inline_table(str(file), columns, {"wind_speed": unit}), options, messages)


_FORM = Form(roses.FORM.example, ())
READER = replace(reader_of_tables("wind", _FORM, lambda file: bool(_matrix(file)), _read), last_resort=False)
