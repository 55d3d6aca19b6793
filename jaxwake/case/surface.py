"""Whether a site is on land or at sea, from the best evidence that there is."""

import re
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from jaxwake.case.schema import Case


class Surface(NamedTuple):
    name: str  # land or sea
    evidence: str | None
    """How it is known, as a clause. None if it was stated."""


def plain_surface(keys: Case, elevation_m: float | None, place: np.ndarray | None) -> Surface | None:
    """Land or sea, or None if only the slow land mask can tell. `place` is a longitude and latitude."""
    if keys.surface is not None:
        return Surface(keys.surface, None)
    if keys.depth is not None:
        return Surface("sea", "as it has water depths")
    if elevation_m is not None:
        return Surface("land", "by the ground's elevation")
    words = {
        *re.findall(r"\b(on|off)[- ]?shore\b", f"{keys.name} {keys.description}".lower().replace("_", " "))
    }
    if len(words) == 1:
        word = words.pop()
        return Surface("sea" if word == "off" else "land", f"as the case calls itself {word}shore")
    return Surface("land", "as nothing says where it lies") if place is None else None


def surface_at(place: np.ndarray) -> Surface:
    longitude, latitude = np.ravel(place).tolist()
    is_land = _is_land(round((longitude + 180) % 360 - 180, 3), round(latitude, 3))
    return Surface("land" if is_land else "sea", "by where it lies on earth")


@cache
def _is_land(longitude: float, latitude: float) -> bool:
    return bool(land_mask().contains(longitude, latitude))


def land_mask() -> Any:
    """GSHHG's shores, in cells of 15 arc seconds. It takes 0.4 GB, so it is not kept."""
    from roaring_landmask import LandmaskProvider, RoaringMask

    return RoaringMask.new(LandmaskProvider.Gshhg)
