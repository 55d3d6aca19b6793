"""A short name for a problem's content, by which a checkpoint or a sweep knows its own."""

import hashlib
from collections.abc import Iterator
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np
import shapely

from jaxwake.core.problem import Problem
from jaxwake.core.series import Turbulence

_LABELS = {"name", "warnings", "notes", "recipe", "frame", "constraints", "turbine_names", "files"}
_LABELS |= {"compared", "blockage"}  # `compared` steers no search; `blockage` is in `wake_settings`
_BITS = 32  # of a number; machines may differ in the last ones of a fit or a projection


def fingerprint(value: object) -> str:
    digest = hashlib.sha256()
    for part in _parts(value):
        digest.update(part + b"|")
    return digest.hexdigest()[:24]


def _fields(value: Any) -> dict[str, Any]:
    """The fields that count. One at its default is left out, so a new field changes no stored checksum."""
    own = {
        field.name: (getattr(value, field.name), field.default) for field in fields(value) if field.compare
    }
    found = {
        name: item
        for name, (item, default) in own.items()
        if name not in _LABELS and (isinstance(item, np.ndarray | Turbulence) or item != default)
    }
    if isinstance(value, Problem):  # arranged as stored checksums have it
        del found["superposition"], found["local_thrust"]
        found |= found.pop("rule_data")
        found["wake"] = value.wake_settings
        if value.wake.is_built_in and (
            others := {k: v for k, v in value.wake.numbers.items() if k != "decay"}
        ):
            found["wake_parameters"] = others
        if not value.wake.reads_turbulence:
            found.pop("turbulence", None)
        # What is only reported may change while a search is stopped.
        read = {"depth": value.reads_depth, "collection": value.reads_cables, "uncertainty": False}
        found = {key: item for key, item in found.items() if read.get(key, True)}
        found["objective"] = {key: found.pop(key) for key in ("costs", "min_capacity_factor") if key in found}
    return found


def _parts(value: object) -> Iterator[bytes]:
    if isinstance(value, dict):
        for name in sorted(value):
            yield name.encode()
            yield from _parts(value[name])
    elif is_dataclass(value):
        yield from _parts(_fields(value))
        if frame := getattr(value, "frame", None):  # it turns the wind
            yield from _parts(frame.north_deg)
    elif isinstance(value, Turbulence):  # without its standard deviation, which only the IEC class needs
        yield from _parts(value[:4])
    elif isinstance(value, shapely.Geometry):
        yield from _parts(shapely.get_coordinates(shapely.normalize(value)))
    elif isinstance(value, tuple | list) or (isinstance(value, np.ndarray) and value.dtype == object):
        for item in value:
            yield from _parts(item)
    elif isinstance(value, np.ndarray | np.number | int | float):
        fraction, exponent = np.frexp(np.where(np.isnan(value), np.nan, np.asarray(value, float)))
        yield (np.ldexp(np.round(fraction * 2.0**_BITS), exponent - _BITS) + 0.0).astype("<f8").tobytes()
    else:
        yield str(value).encode()
