"""Numbers as people and spreadsheets write them."""

import contextlib
import math
import re
import unicodedata
from collections.abc import Iterable, Sequence

import numpy as np

from jaxwake.core import limits

_CLEAN = str.maketrans({"−": "-", "–": "-", "’": "'"})
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234 or 1.234
_HUNDREDS = re.compile(r"[+-]?[1-9]\d\d")
_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}((\{other}\d{{2,3}})*\{other}\d{{3}}|([ ']\d{{3}})+)(\{mark}\d*)?")
    for mark, other in (".,", ",.")
}


def _tidy(cell: str) -> str:
    return unicodedata.normalize("NFKC", cell).translate(_CLEAN).strip().lstrip("'").rstrip("%° ")


def parse(cell: str, decimal_mark: str) -> float:
    """The number in a cell, or NaN. A number beyond the limit becomes infinite, so that it is refused."""
    text = _tidy(cell)
    if _GROUPED[decimal_mark].fullmatch(text):
        text = re.sub(rf"[^\d+\-{decimal_mark}]", "", text)
    if decimal_mark == ",":
        text = text.replace(".", "?").replace(",", ".")
    number = float(text) if _PLAIN.fullmatch(text) else math.nan
    return math.copysign(math.inf, number) if abs(number) > limits.MAGNITUDE else number


def either(cell: str) -> float:
    """The number in a cell that has no thousands separator, whichever its decimal mark."""
    return parse(cell.replace(",", "."), ".")


def is_number(cell: str) -> bool:
    return not (math.isnan(parse(cell, ".")) and math.isnan(parse(cell, ",")))


def parse_all(cells: Sequence[str], decimal_mark: str) -> np.ndarray:
    if decimal_mark == "." and not re.search("[^-+.0-9eE]", "".join(cells)):
        with contextlib.suppress(ValueError):
            values = np.array(cells, float)
            return np.where(np.abs(values) > limits.MAGNITUDE, np.inf, values)
    return np.array([parse(cell, decimal_mark) for cell in cells], float)


def decimal_mark(columns: Iterable[Sequence[str]], delimiter: str) -> tuple[str, str | None]:
    """A file's decimal mark; and an ambiguous cell such as `1,234`, if no other cell settles the mark."""
    doubtful = None
    for cells in columns:
        with_marks = [cell for cell in cells if "." in cell or "," in cell]
        # A point is taken at face value, except where semicolons suggest a continental file, or where
        # 1.300 stands beside 870.
        suspect = delimiter == ";" or (delimiter != "," and any(map(_HUNDREDS.fullmatch, cells)))
        for cell in with_marks:
            if _EITHER.fullmatch(_tidy(cell)):
                doubtful = doubtful or (cell if "," in cell or suspect else None)
            elif is_number(cell):
                return ("," if math.isnan(parse(cell, ".")) else "."), None
    return ".", doubtful
