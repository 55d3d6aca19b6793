"""Other tools' YAML, JSON and netCDF files, as trees whose values know their place in the file."""

import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from jaxwake.core import limits
from jaxwake.core.errors import InputError, some_of
from jaxwake.readers.parsing import netcdf
from jaxwake.readers.parsing.input_file import InputFile
from jaxwake.readers.parsing.keys import Location
from jaxwake.readers.parsing.yaml_file import Include, parse_yaml


@dataclass(frozen=True, eq=False)
class Node:
    """A value of a document. An `!include` is followed only when its value is asked for."""

    value: Any
    location: Location
    opened: dict[Path, "Node"] = field(default_factory=dict)
    """The files that the whole document has included so far."""
    depth: int = 0

    def __contains__(self, key: str) -> bool:
        return isinstance(self.value, Mapping) and self.value.get(key) is not None

    def __getitem__(self, key: str) -> "Node":
        if key not in self:
            found = some_of(self.value) if isinstance(self.value, Mapping) else "no keys"
            raise InputError(f"{self.location}: the key '{key}' is missing (found: {found}). Add it.")
        return self._child(self.value[key], self.location.at(key))

    def find(self, *keys: str) -> "Node | None":
        """The value at the end of a path of keys, if there is one."""
        if not keys:
            return self
        return self[keys[0]].find(*keys[1:]) if keys[0] in self else None

    def inside(self, *keys: str) -> "Node":
        """Follows the keys that exist and skips the others, since a file may hold any part of a system."""
        node = self
        for key in keys:
            node = node.find(key) or node
        return node

    def each(self) -> Iterator["Node"]:
        """The items of a list, or the value alone."""
        for item in self.value if isinstance(self.value, list) else [self.value]:
            yield self._child(item, self.location)

    def items(self) -> list[tuple[str, "Node"]]:
        if not isinstance(self.value, Mapping):
            raise InputError(f"{self.location}: expected names with values.")
        return [(key, self[key]) for key in self.value]

    def numbers(self, dimensions: int | None = 1, gaps: bool = False) -> np.ndarray:
        try:
            array = np.array(self.value, float, ndmin=dimensions or 0)
        except (TypeError, ValueError, OverflowError):
            array = np.zeros(0)
        usable = (abs(array) <= limits.MAGNITUDE) | (gaps & ~np.isfinite(array))
        if not array.size or dimensions not in (None, array.ndim) or not usable.all():
            expected = "a number" if dimensions == 0 else "a list of numbers"
            raise InputError(f"{self.location}: expected {expected}, not {self.value!r:.40}. Correct it.")
        return array

    def number(self) -> float:
        return float(self.numbers(0))

    def optional(self, *keys: str) -> float | None:
        node = self.find(*keys)
        return None if node is None else node.number()

    def others(self, *known: str) -> list[str]:
        """The keys that have a value and are not among these."""
        keys = self.value if isinstance(self.value, Mapping) else ()
        return [key for key in keys if key not in known and key in self]

    def _child(self, value: object, location: Location) -> "Node":
        if not isinstance(value, Include):
            return Node(value, location, self.opened, self.depth)
        path = location.resolve(value)
        if path.suffix.lower() not in (".yaml", ".yml", ".nc") or "://" in value:
            raise InputError(f"{location}: '{value}' cannot be included. Name a local .yaml or .nc file.")
        if not os.path.exists(path):
            raise InputError(f"{location}: it includes {value[:200]}, but there is no such file. Check it.")
        cure = "Check that no file includes itself."
        limits.check(self.depth + 1, limits.INCLUDE_DEPTH, f"{location}: includes within includes", cure)
        if path not in self.opened:
            limits.check(len(self.opened) + 1, limits.INCLUDES, f"{location}: included files", "Join some.")
            self.opened[path] = _parsed(InputFile(path))
        file = self.opened[path]
        return Node(None, location, self.opened, self.depth + 1)._child(file.value, file.location)


_READ: "WeakKeyDictionary[InputFile, Node]" = WeakKeyDictionary()


def read_document(file: InputFile) -> Node:
    if file not in _READ:  # cached, since several readers look at it before one matches
        root = _parsed(file)
        _READ[file] = root._child(root.value, root.location)
    return _READ[file]


def has_key(file: InputFile, *keys: str) -> bool:
    """Whether the document, or one in its list, has any of these at its top."""
    return any(key in part for part in read_document(file).each() for key in keys)


def with_key(key: str) -> Callable[[InputFile], bool]:
    return lambda file: has_key(file, key)


def _parsed(file: InputFile) -> Node:
    if file.syntax == "netcdf":
        return Node(_netcdf(file), Location(file.path))
    data, lines = parse_yaml(file.text(limits.YAML_BYTES), str(file))
    return Node(data, Location(file.path, lines))


def _netcdf(file: InputFile) -> dict[str, dict[str, object]]:
    """The variables, in the shape that windIO gives them in YAML."""
    with netcdf.dataset(file) as data:
        held = {name: v for name, v in data.variables.items() if netcdf.is_numeric(v) or v.dtype is str}
        size = sum(np.prod(variable.shape, dtype=float) for variable in held.values())
        limits.check(size, limits.RESOURCE_VALUES, f"{file}: values")
        found = {name: {"dims": [*v.dimensions], **vars(v)} for name, v in held.items()}
        for name, v in held.items():
            found[name]["data"] = np.ravel(v[...]).tolist() if v.dtype is str else netcdf.numbers_of(v)
        return found
