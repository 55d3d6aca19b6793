"""A file that a user names, with its format as told by its content."""

import fnmatch
import io
import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import BinaryIO, Literal

from jaxwake.core import limits
from jaxwake.core.errors import InputError
from jaxwake.readers.parsing import text
from jaxwake.readers.parsing.keys import Location

Format = Literal["wtg", "kml", "zip", "shapefile", "geojson", "netcdf", "yaml", "tab", "wrg", "table"]

_HEAD_BYTES = 2**17
_BINARY: dict[bytes, Format] = {
    b"PK\x03\x04": "zip",
    b"\0\0\x27\x0a": "shapefile",
    b"CDF\x01": "netcdf",
    b"CDF\x02": "netcdf",
    b"\x89HDF": "netcdf",
}
_NUMBER = r"[-+]?\d+([.,]\d*)?([eE][-+]?\d+)?"
_GAP = r'[ \t;,"]'
# A .tab has a position and height, the count of sectors with two or three more numbers, and frequencies.
_TAB = re.compile(
    rf"^{_GAP}*({_NUMBER}{_GAP}+){{2}}{_NUMBER}{_GAP}*\n{_GAP}*\d+(\.0*)?({_GAP}+{_NUMBER}){{2,3}}{_GAP}*\n",
    re.M,
)
_YAML_KEY = re.compile(r"""(- +)?["']?\w[\w .-]*["']? *:(\s|$)|[-%\]}]""")


@dataclass(frozen=True, eq=False)
class InputFile:
    path: Path
    pattern: str | None = None
    """What follows `#` in the name: it picks a part of the file."""

    @classmethod
    def named(cls, given: str | Path, location: Location) -> "InputFile":
        whole = location.resolve(given)
        with text.reading(whole):
            for mark in re.finditer("#", "" if whole.exists() else str(given)):
                if (path := location.resolve(str(given)[: mark.start()])).is_file():
                    return cls(path, str(given)[mark.end() :].strip() or None)
        if whole.suffix.lower() in (".dbf", ".shx", ".prj") and whole.with_suffix(".shp").exists():
            return cls(whole.with_suffix(".shp"))
        return cls(whole)

    def __str__(self) -> str:
        return str(self.path)

    def matches(self, names: Iterable[str]) -> bool:
        """Whether the pattern, with `*` and `?` and in any letter case, fits one of the names."""
        pattern = (self.pattern or "*").casefold()
        return any(
            n == pattern or fnmatch.fnmatchcase(n, pattern) for n in (n.strip().casefold() for n in names)
        )

    def refuse_pattern(self) -> None:
        if self.pattern is not None:
            raise InputError(f"{self} has no named parts to pick from. Leave out '#{self.pattern}'.")

    @cached_property
    def _piped(self) -> bytes | None:
        """The content of what can be read only once."""
        with text.reading(self.path):
            return None if self.path.is_file() else text.read_bytes(self.path)

    def open(self, limit: int) -> BinaryIO:
        if self._piped is not None:
            return io.BytesIO(self._piped)
        with text.reading(self.path):
            text.check_size(self, self.path.stat().st_size, limit)
            return self.path.open("rb")

    def data(self, limit: int = limits.FILE_BYTES) -> bytes:
        with self.open(limit) as stream, text.reading(self.path):
            return stream.read()

    def text(self, limit: int = limits.FILE_BYTES) -> str:
        return text.decode(self.data(limit), self)

    @cached_property
    def head(self) -> bytes:
        with self.open(limits.SERIES_BYTES) as stream, text.reading(self.path):
            return stream.read(_HEAD_BYTES)

    @cached_property
    def first_lines(self) -> list[str]:
        lines = text.decode(self.head, self).split("\n")
        return lines[:-1] if len(self.head) == _HEAD_BYTES and len(lines) > 1 else lines

    @cached_property
    def format(self) -> Format:
        if self.head[:4] in _BINARY:
            return _BINARY[self.head[:4]]
        start = "\n".join(self.first_lines).lstrip()
        lines = [line[:3000] for line in self.first_lines[:300] if line.strip(" \t,;")]
        if tab_start(lines) is not None:  # first, as its title may look like anything
            return "tab"
        if start.startswith("<"):
            return "wtg" if "WindTurbineGenerator" in start else "kml"
        if start.startswith("{"):
            return (
                "geojson" if re.search(r'"(Feature\w*|Multi\w+|Polygon|Point|LineString)"', start) else "yaml"
            )
        outer = [line for line in lines if line[0] not in " \t#"]
        keys = sum(bool(_YAML_KEY.match(line)) and not re.match(r"-[\d.]", line) for line in outer)
        if keys > 0.7 * len(outer) and (keys > 1 or ":" in "".join(lines[1:])):
            return "yaml"
        return "wrg" if any(_is_resource_record(line) for line in lines[:4]) else "table"


def _is_resource_record(line: str) -> bool:
    """Whether a line ends in a count of sectors and three whole numbers for each."""
    fields = line.split()
    return len(line) > 80 and any(
        fields[-3 * sectors - 1] == str(sectors) and "".join(fields[-3 * sectors :]).isdigit()
        for sectors in range(1, (len(fields) - 3) // 3 + 1)
    )


def tab_fields(line: str) -> list[str]:
    """The numbers on a line of a .tab, as text with decimal points."""
    line = line.replace('"', " ").strip(" \t;,")
    by_commas = not re.search(r"[\s;]", line) or re.search(r",\s|\.\d*,", line)
    return re.split(r"[\s,]+", line) if by_commas else re.split(r"[\s;]+", line.replace(",", "."))


def tab_start(lines: list[str]) -> int | None:
    """Which of these lines, none of them blank, is the position line of a .tab."""
    for index in range(min(len(lines) - 3, 5)):
        if _TAB.match("\n".join(line[:200] for line in lines[index : index + 2]) + "\n"):
            sectors = tab_fields(lines[index + 1])[0].split(".")[0]
            widths = [len(tab_fields(line)) for line in lines[index + 2 : index + 4]]
            if widths[1] == widths[0] + 1 and (str(widths[0]) == sectors or widths[0] > 4):
                return index
    return None
