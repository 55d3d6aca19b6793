"""Other tools' YAML, JSON and netCDF files as trees whose values can say where they stand."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from jaxwake.io.schema import Origin
from jaxwake.io.source import Source
from jaxwake.io.yaml_file import Include, parse_yaml
from jaxwake.model import limits
from jaxwake.model.errors import InputError, missing_extra, some_of


@dataclass(frozen=True, eq=False)
class Node:
    """A value of a document. An `!include` is followed only when its value is asked for."""

    value: Any
    origin: Origin
    opened: dict[Path, "Node"] = field(default_factory=dict)
    """The files that the whole document has included so far."""
    depth: int = 0

    def __contains__(self, key: str) -> bool:
        return isinstance(self.value, Mapping) and self.value.get(key) is not None

    def __getitem__(self, key: str) -> "Node":
        if key not in self:
            found = some_of(self.value) if isinstance(self.value, Mapping) else "no keys"
            raise InputError(f"{self.origin}: the key '{key}' is missing (found: {found}). Add it.")
        return self._child(self.value[key], self.origin.at(key))

    def find(self, *keys: str) -> "Node | None":
        """The value at the end of a path of keys, if there is one."""
        if not keys:
            return self
        return self[keys[0]].find(*keys[1:]) if keys[0] in self else None

    def inside(self, *keys: str) -> "Node":
        """The value after following those of the keys that are there: a file may be any part of a system."""
        node = self
        for key in keys:
            node = node.find(key) or node
        return node

    def each(self) -> Iterator["Node"]:
        """The items of a list, or the value alone."""
        for item in self.value if isinstance(self.value, list) else [self.value]:
            yield self._child(item, self.origin)

    def items(self) -> list[tuple[str, "Node"]]:
        if not isinstance(self.value, Mapping):
            raise InputError(f"{self.origin}: expected names with values.")
        return [(key, self[key]) for key in self.value]

    def numbers(self, dimensions: int | None = 1, gaps: bool = False) -> np.ndarray:
        try:
            array = np.array(self.value, float, ndmin=dimensions or 0)
        except (TypeError, ValueError, OverflowError):
            array = np.zeros(0)
        usable = (abs(array) <= limits.MAGNITUDE) | (gaps & ~np.isfinite(array))
        if not array.size or dimensions not in (None, array.ndim) or not usable.all():
            expected = "a number" if dimensions == 0 else "a list of numbers"
            raise InputError(f"{self.origin}: expected {expected}, not {self.value!r:.40}. Correct it.")
        return array

    def number(self) -> float:
        return float(self.numbers(0))

    def optional(self, *keys: str) -> float | None:
        node = self.find(*keys)
        return None if node is None else node.number()

    def _child(self, value: Any, origin: Origin) -> "Node":
        if not isinstance(value, Include):
            return Node(value, origin, self.opened, self.depth)
        path = origin.resolve(value)
        if path.suffix.lower() not in (".yaml", ".yml", ".nc") or "://" in value:
            raise InputError(f"{origin}: '{value}' cannot be included. Name a local .yaml, .yml or .nc file.")
        cure = "Check that no file includes itself."
        limits.check(self.depth + 1, limits.INCLUDE_DEPTH, f"{origin}: includes within includes", cure)
        if path not in self.opened:
            limits.check(len(self.opened) + 1, limits.INCLUDES, f"{origin}: included files", "Join some.")
            self.opened[path] = _parsed(Source(path))
        file = self.opened[path]
        return Node(None, origin, self.opened, self.depth + 1)._child(file.value, file.origin)


def read_document(source: Source) -> Node:
    root = _parsed(source)
    return root._child(root.value, root.origin)


def _parsed(source: Source) -> Node:
    if source.format == "netcdf":
        return Node(_netcdf(source), Origin(source.path))
    data, lines = parse_yaml(source.text(limits.YAML_BYTES), str(source))
    return Node(data, Origin(source.path, lines))


def _netcdf(source: Source) -> dict[str, Any]:
    """The numeric variables, in the shape that windIO gives them in YAML."""
    try:
        import netCDF4
    except ImportError:
        raise missing_extra(f"{source} is netCDF, which", "windio") from None
    try:
        # Given bytes and not a name, the library can take nothing for a network address.
        with netCDF4.Dataset("memory", memory=source.data(limits.RESOURCE_BYTES)) as file:
            numeric = {name: v for name, v in file.variables.items() if np.dtype(v.dtype).kind in "fiu"}
            size = sum(np.prod(variable.shape, dtype=float) for variable in numeric.values())
            limits.check(size, limits.RESOURCE_VALUES, f"{source}: values", "Cut it down to the site.")
            return {
                name: {"data": np.ma.filled(v[...].astype(float), np.nan), "dims": list(v.dimensions)}
                for name, v in numeric.items()
            }
    except (OSError, RuntimeError):
        raise InputError(f"{source}: the netCDF file is damaged. Export it again.") from None
