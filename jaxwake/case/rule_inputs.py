"""What a rule in `constraints/` is given to read its own keys."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple, Protocol, runtime_checkable

import numpy as np
import shapely

from jaxwake.case.overrides import Given
from jaxwake.case.projector import Projector
from jaxwake.case.schema import KEYS
from jaxwake.case.shapes import read_features
from jaxwake.core import limits
from jaxwake.core.errors import Messages
from jaxwake.core.problem import Problem
from jaxwake.core.turbine import Turbine
from jaxwake.readers.features import Feature
from jaxwake.readers.parsing.keys import Location

_NUMBER = r"\s*[-+]?[\d.,]+\s*[A-Za-z()]{0,6}\s*"
_FAR_M, _ELSEWHERE_M = 20_000, 200_000


class Entry(NamedTuple):
    """One NUMBER:FILE of a key such as `keep_from`."""

    number: object
    """As it was written; None if the file stood alone."""
    features: list[Feature]
    """Empty if the number stood alone."""
    label: str
    location: Location


@dataclass(frozen=True)
class RuleInputs:
    given: Given
    entries: Mapping[str, list[Entry]]
    """Of each key that is written as NUMBER:FILE: the case's and then the flags'."""
    listed: Sequence[Turbine]
    """The turbines as the key `turbine` lists them."""
    projector: Projector
    ground: shapely.Geometry | None
    """The site, or without one the layout."""

    @property
    def messages(self) -> Messages:
        return self.given.messages

    def value(self, key: str) -> Any:
        """Checked against the key's range if it has one, and else as it was written."""
        return getattr(self.given.keys, key)

    def location(self, key: str) -> Location:
        return self.given.location(key)

    def warn_if_far(self, entry: Entry, shapes: np.ndarray | shapely.Geometry) -> None:
        if self.ground is None:
            return
        if (off := np.min(shapely.distance(self.ground.convex_hull, shapes))) > _FAR_M:
            (self.messages.slip if off > _ELSEWHERE_M else self.messages.warn)(
                f"{entry.features[0].file} lies {off / 1000:,.0f} km from the site, and so limits nothing. "
                "Check its coordinates."
            )


@runtime_checkable
class ReadsKeys(Protocol):
    """The class of a rule that has keys of its own."""

    def read(self, problem: Problem, inputs: RuleInputs) -> Problem:
        """The problem with the rule's data, in `rule_data` under its name; unchanged if it is not given."""


def read_entries(given: Given, key: str) -> list[Entry]:
    """`NUMBER:FILE`, `{NUMBER: FILE}`, from Python `(NUMBER, shapes)`, or a list of those."""
    found: list[Entry] = []
    declared = KEYS[key]
    for value, location in given.sources(key):
        is_points = declared.metavar == "FILE" and _is_rows(value)  # of a key that takes no number
        for number, source in [(None, value)] if is_points else _pairs(value):
            if declared.number_alone and number is None and _is_number(source):
                found.append(Entry(source, [], "the whole site", location))
                continue
            role = declared.shapes or "places"
            features = read_features(source, role, given.keys.crs, location, given.messages)
            vertices = sum(len(feature.positions) for feature in features)
            cure = "Cut it down to the site."
            limits.check(vertices, limits.PLACE_VERTICES, f"{features[0].file}: vertices", cure)
            is_file = isinstance(source, str | Path)
            label = re.sub(r"^[^#]*[/\\]", "", str(source)) if is_file else "the given shapes"
            if taken := sum(one.label.startswith(label) for one in found):
                label += f" ({taken + 1})"
            found.append(Entry(number, features, label, location))
    return found


def _is_number(given: object) -> bool:
    """With or without a unit. `5.csv` is a file."""
    return isinstance(given, Real) or bool(re.fullmatch(rf"(?!.*\.[A-Za-z]){_NUMBER}", f"{given!s:.40}"))


def _is_rows(given: object) -> bool:
    """Whether it is a list of (x, y)."""
    rows = given if isinstance(given, list | tuple) else [None]
    return all(
        isinstance(row, list | tuple | np.ndarray) and all(isinstance(one, Real) for one in row)
        for row in rows
    )


def _pairs(given: object) -> list[tuple[object, object]]:
    if given is None:
        return []
    if isinstance(given, str):
        match = re.fullmatch(f"(?s)({_NUMBER}):(.+)", given)
        return [(match[1].strip(), match[2].strip()) if match else (None, given)]
    if isinstance(given, Mapping):
        return list(given.items())
    if not isinstance(given, list | tuple):
        return [(None, given)]
    if len(given) == 2 and _is_number(given[0]) and not _is_entry(given[1]):
        return [(given[0], given[1])]
    return [pair for one in given for pair in _pairs(one)]


def _is_entry(given: object) -> bool:
    """Whether it has a number of its own, and so is not the shapes that belong to a number before it."""
    if isinstance(given, list | tuple):
        return len(given) == 2 and _is_number(given[0]) and not _is_number(given[1])
    return _is_number(given) or any(_is_number(number) for number, _ in _pairs(given))
