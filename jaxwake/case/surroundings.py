"""The keys that pair a number with things on the map: `keep_from` and `noise_limit`."""

import re
from collections.abc import Mapping, Sequence
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely

from jaxwake.case.distances import has_no_unit, read_distance
from jaxwake.case.projector import Projector
from jaxwake.case.shapes import read_features
from jaxwake.core import limits
from jaxwake.core.errors import InputError, Messages, number_of
from jaxwake.core.siting import KeepFrom
from jaxwake.core.turbine import Turbine
from jaxwake.readers.features import Feature
from jaxwake.readers.parsing.keys import Location

_NUMBER = r"\s*[-+]?[\d.,]+\s*[A-Za-z()]{0,6}\s*"
_FAR_M, _ELSEWHERE_M = 20_000, 200_000


class Things(NamedTuple):
    number: Any
    """As it was written; None if the file stood alone."""
    features: list[Feature]
    label: str
    location: Location


def read_things(sources: Sequence[tuple[Any, Location]], crs: str | None, messages: Messages) -> list[Things]:
    """`NUMBER:FILE`, `{NUMBER: FILE}`, from Python `(NUMBER, shapes)`, or a list of those."""
    found: list[Things] = []
    for number, source, location in ((*pair, at) for given, at in sources for pair in _pairs(given)):
        features = read_features(source, "places", crs, location, messages)
        vertices = sum(len(feature.positions) for feature in features)
        limits.check(
            vertices, limits.PLACE_VERTICES, f"{features[0].file}: vertices", "Cut it down to the site."
        )
        label = (
            re.sub(r"^[^#]*[/\\]", "", str(source)) if isinstance(source, str | Path) else "the given shapes"
        )
        taken = sum(one.label.startswith(label) for one in found)
        found.append(Things(number, features, label + f" ({taken + 1})" * bool(taken), location))
    return found


def _pairs(given: Any) -> list[tuple[Any, Any]]:
    if given is None:
        return []
    if isinstance(given, str):
        match = re.fullmatch(f"(?s)({_NUMBER}):(.+)", given)
        return [(match[1].strip(), match[2].strip()) if match else (None, given)]
    if isinstance(given, Mapping):
        return list(given.items())
    if not isinstance(given, list | tuple):
        return [(None, given)]
    is_pair = len(given) == 2 and (isinstance(given[0], Real) or re.fullmatch(_NUMBER, f"{given[0]!s:.40}"))
    return [(given[0], given[1])] if is_pair else [pair for one in given for pair in _pairs(one)]


def warn_if_far(
    things: Things, shapes: np.ndarray, ground: shapely.Geometry | None, messages: Messages
) -> None:
    if ground is not None and (off := shapely.distance(ground.convex_hull, shapes).min()) > _FAR_M:
        (messages.slip if off > _ELSEWHERE_M else messages.warn)(
            f"{things.features[0].file} lies {off / 1000:,.0f} km from the site, and so limits nothing. "
            "Check its coordinates."
        )


def read_keep_from(
    sets: Sequence[Things], turbines: Sequence[Turbine], projector: Projector, ground: shapely.Geometry | None
) -> tuple[KeepFrom, ...]:
    found, messages = [], projector.messages
    for things in sets:
        if things.number is None:
            raise InputError(
                f"{things.location}: put the distance before the file, as in 500:{things.label}."
            )
        distance_m = np.array(
            [read_distance(things.number, turbine, things.location) for turbine in turbines]
        )
        shapes, owners = projector.shapes(things.features)
        kinds = np.bincount(shapely.get_dimensions(shapes), minlength=3)
        if has_no_unit(things.number) and (0 < distance_m[0] < 10 or (not distance_m[0] and kinds[:2].any())):
            messages.slip(
                f"{things.location}: {things.number} is in metres. Did you mean D, tip or km after it?"
            )
        counted = (
            number_of(n, kind)
            for n, kind in zip(kinds.tolist(), ("point", "line", "polygon"), strict=True)
            if n
        )
        messages.note(f"turbines keep {distance_m.max():g} m from {things.label}: {', '.join(counted)}.")
        warn_if_far(things, shapes, ground, messages)
        names = tuple("".join(things.features[owner].names[:1])[:60] for owner in owners)
        found.append(KeepFrom(shapes, distance_m, things.label, names))
    return tuple(found)
