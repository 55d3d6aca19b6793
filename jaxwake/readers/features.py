"""Shapes as files hold them, before they are projected and checked."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from jaxwake.readers.parsing.picks import Roles, is_named

DEGREES = "EPSG:4326"
_LABELS = ("label", "title", "ref", "part")
_NEARLY_CLOSED = 0.02  # of a line's length


@dataclass(eq=False)
class Feature:
    """One shape with its properties. Arrays of points are [n, 2], with east before north."""

    file: str
    properties: dict[str, str] = field(default_factory=dict)
    crs: str | None = None
    folders: tuple[str, ...] = ()
    polygons: list[list[np.ndarray]] = field(default_factory=list)
    """Each polygon is a list of rings: its outline, and then its holes."""
    lines: list[np.ndarray] = field(default_factory=list)
    points: list[np.ndarray] = field(default_factory=list)
    circle_m: float | None = None
    """If its one polygon approximates a circle, that circle's radius."""
    typed: bool = False
    """Whether its corners were typed into a table or list. Crossing edges then suggest a wrong order."""
    metres: np.ndarray | None = None
    """Its points in some projection, if a table gives projected coordinates as well as degrees."""
    types: list[str] | None = None
    """The turbine type at each of its points."""
    hub_heights_m: np.ndarray | None = None
    """Hub heights, diameters and names are NaN or empty for a turbine whose value the file lacks."""
    diameters_m: np.ndarray | None = None
    turbine_names: list[str] | None = None
    farm_names: list[str] | None = None
    """The wind farm of each of its points, if the file tells farms apart."""
    roles: Roles = ()
    """The roles that the user gave to its properties, with `#ROLE:COLUMN`."""

    @property
    def names(self) -> list[str]:
        """The values of the properties that name it, or else its first value."""
        pairs = [(key.lower(), value) for key, value in self.properties.items() if value]
        picked = [value for key, value in pairs if is_named(dict(self.roles).get("name", ""), [key])]
        named = picked or [value for key, value in pairs if "name" in key]
        return named + [value for key, value in pairs if key in _LABELS] or [value for _, value in pairs[:1]]

    @property
    def label(self) -> str:
        return f"{self.file}, '{self.names[0][:40]}'" if self.names else self.file

    @property
    def positions(self) -> np.ndarray:
        rings = [ring for polygon in self.polygons for ring in polygon]
        return np.concatenate([np.zeros((0, 2)), *rings, *self.lines, *self.points])

    @property
    def could_be_degrees(self) -> bool:
        return bool((np.abs(self.positions) <= (360, 90)).all())

    def add(self, geometry: Mapping[str, Any] | None) -> "Feature":
        """Add a geometry in GeoJSON's form."""
        if not geometry:
            return self
        if (kind := geometry["type"]) == "GeometryCollection":
            for part in geometry["geometries"]:
                self.add(part)
            return self
        for part in geometry["coordinates"] if kind.startswith("Multi") else [geometry["coordinates"]]:
            if kind.endswith("Point") and len(part):
                self.points.append(positions_of([part]))
            elif kind.endswith("LineString"):
                self.lines.append(positions_of(part))
            elif part:
                self.polygons.append([positions_of(ring) for ring in part])
        return self


def positions_of(listed: Iterable[Sequence[float | str]]) -> np.ndarray:
    return np.array([(position[0], position[1]) for position in listed], float).reshape(-1, 2)


def is_nearly_closed(line: np.ndarray) -> bool:
    """Whether the line ends near its start, like an outline that was traced by hand."""
    length = np.hypot(*np.diff(line, axis=0).T).sum()
    return bool(np.hypot(*(line[0] - line[-1])) <= _NEARLY_CLOSED * length)


def as_text(properties: Mapping[str, object] | None) -> dict[str, str]:
    """Properties as text: `1.0` becomes `1`, a missing value is empty, and nested tags are flattened."""
    found: dict[str, str] = {}
    for key, value in (properties or {}).items():
        if isinstance(value, Mapping):
            found |= as_text({name: one for name, one in value.items() if not isinstance(one, Mapping)})
        elif key == "other_tags" and isinstance(value, str):
            found |= dict(re.findall(r'"([^"]*)"=>"([^"]*)"', value))
        elif isinstance(value, float):
            found[key] = "" if value != value else f"{value:.15g}"
        else:
            found[key] = "" if value is None else str(value).strip()
    return found
