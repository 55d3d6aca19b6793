"""A short name for a problem's content, by which a checkpoint or a sweep knows its own."""

import hashlib
from collections.abc import Iterator
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np
import shapely

_LABELS = {"name", "warnings", "notes", "recipe", "frame"}
_BITS = 32  # of a number; machines may differ in the last ones of a fit or a projection


def fingerprint(value: Any) -> str:
    digest = hashlib.sha256()
    for part in _parts(value):
        digest.update(part + b"|")
    return digest.hexdigest()[:24]


def _parts(value: Any) -> Iterator[bytes]:
    if is_dataclass(value):
        for field in sorted(fields(value), key=lambda field: field.name):
            item = getattr(value, field.name)
            # A field at its default is left out, so that adding a field keeps stored fingerprints.
            at_default = not isinstance(item, np.ndarray) and item == field.default
            if field.name not in _LABELS and not at_default:
                yield field.name.encode()
                yield from _parts(item)
        if frame := getattr(value, "frame", None):  # it turns the wind
            yield from _parts(frame.north_deg)
    elif isinstance(value, shapely.Geometry):
        yield from _parts(shapely.get_coordinates(shapely.normalize(value)))
    elif isinstance(value, tuple | list):
        for item in value:
            yield from _parts(item)
    elif isinstance(value, np.ndarray | np.number | int | float):
        fraction, exponent = np.frexp(np.asarray(value, float))
        yield (np.ldexp(np.round(fraction * 2.0**_BITS), exponent - _BITS) + 0.0).astype("<f8").tobytes()
    else:
        yield str(value).encode()
