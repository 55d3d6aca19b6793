"""A file that a user names: its bytes, unpacked if need be, and what `#` picks from it."""

import io
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from pathlib import Path, PurePosixPath
from typing import BinaryIO, Literal

from jaxwake.core import limits
from jaxwake.core.errors import InputError, Messages, some_of
from jaxwake.readers.parsing import numbers, packed, text
from jaxwake.readers.parsing.keys import Location
from jaxwake.readers.parsing.picks import Roles, is_named, same_values, split_roles

Syntax = Literal["zip", "xls", "shapefile", "netcdf", "sqlite", "tiff", "xml", "yaml", "text"]
"""A file's syntax, whatever its content means. JSON counts as YAML."""

_HEAD_BYTES = 2**18
_BINARY: dict[Syntax, tuple[bytes, ...]] = {
    "zip": (b"PK\x03\x04",),
    "xls": (b"\xd0\xcf\x11\xe0",),
    "shapefile": (b"\0\0\x27\x0a",),
    "netcdf": (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF"),
    "sqlite": (b"SQLite format 3\0",),
    "tiff": (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"),
}
_YAML_KEY = re.compile(r"""(- +)?["']?\w[\w .-]*["']? *:(\s|$)|-(?![\d.])|[%\]}]""")
_DATA_ROW = re.compile(r"[^\[\]{}]*\d[^\[\]{}]*[^\[\]{},]")
_OPENED: ContextVar[list[Path] | None] = ContextVar("opened", default=None)


@contextmanager
def opened_files() -> Iterator[list[Path]]:
    """Lists every file that is read within the `with` block."""
    token = _OPENED.set(paths := list[Path]())
    try:
        yield paths
    finally:
        _OPENED.reset(token)
        if (outer := _OPENED.get()) is not None:
            outer += paths


class InMemory(str):
    """Stands wherever a file's name may. Its text is what messages call it."""

    OPENING = "the table of "
    content: bytes

    def __new__(cls, label: str, content: bytes = b"") -> "InMemory":
        own = super().__new__(cls, label)
        own.content = content
        return own


@dataclass(frozen=True, eq=False)
class InputFile:
    path: Path
    pattern: str | None = None
    """What follows `#`, without the roles: names, and then any number of `FIELD=VALUE`."""
    roles: Roles = ()
    part: str | None = None
    """If this is a sheet or a member of an archive, its name."""
    content: bytes | None = None
    archive: Mapping[str, bytes] | None = None
    """All the members of the archive that it is in."""

    @classmethod
    def named(cls, given: str | Path, location: Location) -> "InputFile":
        if isinstance(given, InMemory):
            return cls(Path(given), content=given.content)
        whole = location.resolve(given)
        with text.reading(whole):
            for mark in re.finditer("#", "" if whole.exists() else str(given)):
                if (path := location.resolve(str(given)[: mark.start()])).is_file():
                    return cls(_main_file(path), *split_roles(str(given)[mark.end() :]))
        return cls(_main_file(whole))

    def __str__(self) -> str:
        return f"{self.path}#{self.part}" if self.part else str(self.path)

    @cached_property
    def names(self) -> str | None:
        """The pattern up to its first `FIELD=VALUE`."""
        return re.split(r"(?:^|,)[^,=]+=", self.pattern or "")[0].strip() or None

    @cached_property
    def fields(self) -> dict[str, list[str]]:
        """The wanted values of each `FIELD`. A row matches if it has any of them.

        A key that ends in `!` is from `FIELD!=VALUE`, and has the values that are left out.
        """
        found: dict[str, list[str]] = {}
        for term in re.split(r",(?=[^,=]+=)", self.pattern or ""):
            if (pair := term.partition("="))[1] and pair[0].strip():
                found.setdefault(pair[0].strip().casefold(), []).append(pair[2].strip())
        return found

    def said(self, role: str) -> str | None:
        """What the user wrote after `ROLE:`."""
        return dict(self.roles).get(role)

    def matches(self, names: Iterable[str]) -> bool:
        return is_named(self.pattern or "*", names)

    def column_patterns(self, headers: Sequence[str]) -> list[str]:
        if self.names is None or is_named(self.names, headers):  # a name may have a comma of its own
            return [self.names] if self.names else []
        return [name.strip() for name in self.names.split(",")]

    def pick_part(self, parts: Mapping[str, Iterable[str]]) -> tuple[list[str], "InputFile"]:
        """The sheets, members or layers that the pattern's start names, and the file with the remainder."""
        first, _, rest = (self.pattern or "").partition(",")
        for pattern, remainder in ((self.pattern or "", ""), (first, rest)):
            if named := [part for part, names in parts.items() if is_named(pattern, names)]:
                return named, replace(self, pattern=remainder.strip() or None)
        return [], self

    def beside(self, ending: str) -> bytes | None:
        """A sidecar file in the same folder or archive, with this ending added or replacing the suffix."""
        own = PurePosixPath(self.part or self.path.name.removesuffix(".gz"))
        for name in map("".join, product((str(own), str(own.with_suffix(""))), (ending, ending.upper()))):
            if self.archive is not None and name in self.archive:
                return self.archive[name]
            if self.archive is None and (path := self.path.with_name(name)).is_file():
                return InputFile(path).data(limits.RESOURCE_BYTES)
        return None

    def projection(self) -> str | None:
        """The coordinate system in the .prj beside it."""
        data = self.beside(".prj") or b""
        return text.decode(data, f"the .prj of {self}") if data.strip() else None

    def field_index(self, field: str, names: Sequence[str]) -> int:
        if field not in (plain := [name.strip().casefold() for name in names]):
            raise InputError(f"{self} has no field '{field}'. Pick by one of: {some_of(names, 20)}.")
        return plain.index(field)

    def picked(self, properties: Sequence[Mapping[str, str]], messages: Messages) -> list[int]:
        """Which of these rows or features have exactly the values of `fields`."""
        kept = list(range(len(properties)))
        keys = list(dict.fromkeys(key for one in properties for key in one))
        for field, wanted in self.fields.items():
            key = keys[self.field_index(field.rstrip("! "), keys)]
            if field.endswith("!"):
                kept = self._without(kept, [one.get(key, "").strip() for one in properties], key, wanted)
                continue
            values = {index: properties[index].get(key, "").strip() for index in kept}
            same = same_values(wanted, set(values.values()))
            kept = [index for index in kept if values[index] in same]
            if not kept:
                listed = some_of(values.values())
                raise InputError(f"{self}: nothing has {key}={','.join(wanted)}. Its values: {listed}.")
        if self.fields:
            messages.note(f"{self}: '#{self.pattern}' picks {len(kept):,} of {len(properties):,}.")
        return kept

    def _without(self, kept: list[int], values: list[str], key: str, unwanted: list[str]) -> list[int]:
        """A value that nothing has is refused, as a slip of the pen would leave everything in."""
        for one in unwanted:
            if not same_values([one], set(values)):
                raise InputError(
                    f"{self}: nothing has {key}={one}, so nothing is left out. "
                    f"Its values: {some_of(values)}. Write {key}!=VALUE once for each value."
                )
        same = same_values(unwanted, set(values))
        if not (left := [index for index in kept if values[index] not in same]):
            raise InputError(f"{self}: '#{self.pattern}' leaves everything out. Check the values of {key}.")
        return left

    def settings(self, *allowed: str, named: bool = False) -> dict[str, float]:
        """The `#KEY=NUMBER` settings. Other keys are refused, and so are bare names unless `named`."""
        found = {key: numbers.parse(values[-1], ".") for key, values in self.fields.items()}
        if (self.names and not named) or not all(k in allowed and abs(v) < 1e6 for k, v in found.items()):
            example = ",".join(f"{key}=NUMBER" for key in allowed)
            raise InputError(f"{self}: '#{self.pattern}' means nothing here. Write '#{example}'.")
        return found

    def refuse_pattern(self) -> None:
        if self.pattern is not None:
            raise InputError(f"{self} has no named parts to pick from. Leave out '#{self.pattern}'.")

    @cached_property
    def _held(self) -> bytes | None:
        """The content in memory, for an archive's member, a sheet or a pipe. None for a regular file."""
        if self.content is not None:
            return self.content
        with text.reading(self.path):
            if (opened := _OPENED.get()) is not None:
                opened.append(self.path.resolve())
            return None if self.path.is_file() else text.read_bytes(self.path)

    def open(self, limit: int) -> BinaryIO:
        with text.reading(self.path):
            text.check_size(self, self.path.stat().st_size if self._held is None else len(self._held), limit)
            stream = self.path.open("rb") if self._held is None else io.BytesIO(self._held)
            return packed.gunzipped(stream, self, min(limit, limits.PACKED_BYTES))

    @cached_property
    def plain_path(self) -> Path | None:
        """A path from which a library can read the file directly; None if it is packed or in memory."""
        if self._held is not None:
            return None
        with text.reading(path := self.path.resolve()), path.open("rb") as stream:
            is_plain = stream.read(8) == self.head[:8] and not re.search("[#?!]|^/vsi", str(path))
            return path if is_plain else None

    def data(self, limit: int = limits.FILE_BYTES) -> bytes:
        with self.open(limit) as stream, text.reading(self.path):
            return stream.read()

    def text(self, limit: int = limits.FILE_BYTES) -> str:
        return text.decode(self.data(limit), self)

    @cached_property
    def head(self) -> bytes:
        with self.open(limits.RASTER_BYTES) as stream, text.reading(self.path):
            return stream.read(_HEAD_BYTES)

    @cached_property
    def first_lines(self) -> list[str]:
        lines = text.decode(self.head, self).split("\n")
        return lines[:-1] if len(self.head) == _HEAD_BYTES and len(lines) > 1 else lines

    @cached_property
    def opening(self) -> list[str]:
        """The first lines that are not blank."""
        return [line[:3000] for line in self.first_lines[:300] if line.strip(" \t,;")]

    @cached_property
    def syntax(self) -> Syntax:
        for syntax, signatures in _BINARY.items():
            if self.head.startswith(signatures):
                return syntax
        start = "\n".join(self.first_lines).lstrip()
        if start[:1] in ("<", "{"):
            return "xml" if start[0] == "<" else "yaml"
        outer = [line[:3000] for line in self.first_lines if line.strip(" \t,;") and line[0] not in " \t#"]
        keys = sum(bool(_YAML_KEY.match(line)) for line in outer)
        # A logger file begins with settings that look like YAML, but ends in rows of data.
        ends_in_rows = all(_DATA_ROW.fullmatch(end[:200]) and not _YAML_KEY.match(end) for end in outer[-1:])
        if keys > 0.7 * len(outer) and not ends_in_rows and (keys > 1 or ":" in "".join(self.opening[1:])):
            return "yaml"
        return "text"


def _main_file(path: Path) -> Path:
    """The .shp for any other part of a shapefile; else the path itself."""
    is_part = path.suffix.lower() in (".dbf", ".shx", ".prj") and path.with_suffix(".shp").exists()
    return path.with_suffix(".shp") if is_part else path
