"""What a rule shows on a map, as plain data in the problem's coordinates. `plots/_rules.py` draws it."""

from typing import NamedTuple

import numpy as np
import shapely


class Barred(NamedTuple):
    """Ground that is closed to turbines, drawn hatched."""

    label: str
    polygons: shapely.Geometry
    colour: str
    hatch: str  # as in Matplotlib


class Surroundings(NamedTuple):
    """Points, lines and polygons [K], each with a shaded margin."""

    name: str
    shapes: np.ndarray
    margin_m: float
    names: tuple[str, ...] = ()  # [K]; those of points are written on the map


class Points(NamedTuple):
    label: str
    xy: np.ndarray
    colour: str
    names: tuple[str, ...] = ()


class Guides(NamedTuple):
    """Thin dashed lines, each an array of points."""

    label: str
    lines: list[np.ndarray]


class Contours(NamedTuple):
    """Labelled lines of equal value, from values on the `nodes` of the view."""

    label: str
    values: np.ndarray
    limits: np.ndarray  # the levels that are drawn bold
    others: np.ndarray
    colour: str


Layer = Barred | Surroundings | Points | Guides | Contours


def nodes(view: np.ndarray, count: int) -> list[np.ndarray]:
    """The x and y [count, count] of the centres of cells between the corners [2, 2]."""
    return [*np.meshgrid(*(low + (np.arange(count) + 0.5) * (high - low) / count for low, high in view.T))]
