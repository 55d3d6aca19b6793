"""Shapes as files hold them, before they are projected and checked."""

from dataclasses import dataclass, field

import numpy as np

DEGREES = "EPSG:4326"


@dataclass(eq=False)
class Feature:
    """Every array is [n, 2], with east before north."""

    file: str
    names: tuple[str, ...] = ()
    crs: str | None = None
    folders: tuple[str, ...] = ()
    polygons: list[list[np.ndarray]] = field(default_factory=list)
    """Each is an outline and then its holes."""
    lines: list[np.ndarray] = field(default_factory=list)
    points: list[np.ndarray] = field(default_factory=list)
    circle_m: float | None = None
    """The radius of the circle that its one polygon stands for."""
    typed: bool = False
    """Its corners are from a table or a list, where a crossing is likely a slip in their order."""
    metres: np.ndarray | None = None
    """Its points in some projection, where a table gives those beside degrees."""
    types: list[str] | None = None
    """Of the turbines at its points."""
    hub_heights_m: np.ndarray | None = None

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
