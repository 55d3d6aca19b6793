"""Cells that are not plain numbers: compass points, sectors as ranges, and degrees with minutes."""

import math
import re
import unicodedata
from collections.abc import Sequence

import numpy as np

from jaxwake.readers.tables.units import squeeze

_SIXTEEN = "n nne ne ene e ese se sse s ssw sw wsw w wnw nw nnw".split()  # noqa: SIM905
_TWELVE = [point for point in _SIXTEEN if len(point) != 2]  # WAsP's names for sectors of 30°
_POINT = re.compile(
    r"^\d+|^ветердующиис|(?P<n>north|北|север[оа]?)|(?P<s>south|南|юг[оа]?)|(?P<e>east|東|восток[оа]?)|"
    r"(?P<w>west|西|запад[оа]?)"
)
_RANGE = re.compile(r"(-?\d+(?:[.,]\d+)?)°?\s*(?:-|–|to)\s*(\d+(?:[.,]\d+)?)°?")
_PART = r"(\d+(?:[.,]\d+)?)"
_SEXAGESIMAL = re.compile(
    rf"([nsew+-]?)\s*{_PART}(?:[°od:\s]+(?:{_PART}(?:['m:\s]+(?:{_PART}[\"'\s]*)?)?)?)?([nsew]?)"
)
_SIGNS = str.maketrans({"′": "'", "’": "'", "‘": "'", "´": "'", "”": '"', "“": '"', "−": "-", "˚": "°"})


def directions(cells: Sequence[str]) -> np.ndarray:
    """Degrees for names such as NNE or North-west, and for ranges such as 345-15; else NaN."""
    short = [_POINT.sub(lambda word: word.lastgroup or "", squeeze(cell)) for cell in cells]
    if "o" in short and ("e" in short) != ("w" in short):  # O is east in German, and west in French
        short = [name.replace("o", "w" if "e" in short else "e") for name in short]
    points = _TWELVE if set(short) & set(_SIXTEEN) == set(_TWELVE) else _SIXTEEN
    known = {name: place * 360 / len(points) for place, name in enumerate(points)}
    return np.array([known.get(name, _middle(cell)) for name, cell in zip(short, cells, strict=True)], float)


def _middle(cell: str) -> float:
    if not (match := _RANGE.fullmatch(cell.strip())):
        return math.nan
    start, end = (float(part.replace(",", ".")) for part in match.groups())
    return (start + (end - start) % 360 / 2) % 360


def degrees(cell: str, hemispheres: str) -> float:
    """From 55°30'15"N, N 55 30.25 or 8.5W; else NaN. `hemispheres` is `ns` or `ew`."""
    text = unicodedata.normalize("NFKC", cell[:60].translate(_SIGNS)).translate(_SIGNS).strip().lower()
    if not (match := _SEXAGESIMAL.fullmatch(text)):
        return math.nan
    before, *parts, after = match.groups()
    whole, minutes, seconds = (float((part or "0").replace(",", ".")) for part in parts)
    if after == "s" and "m" in text and (before or hemispheres == "ew"):  # this s means seconds
        after = ""
    side = before + after
    fractions_last = not (parts[1] and whole % 1) and not (parts[2] and minutes % 1)
    if side not in ("", "+", "-", *hemispheres) or minutes >= 60 or seconds > 60 or not fractions_last:
        return math.nan
    if after == "s" and "m" in text:  # ambiguous: south, or seconds
        return math.nan
    return (whole + minutes / 60 + seconds / 3600) * (-1 if side in ("-", "s", "w") else 1)
