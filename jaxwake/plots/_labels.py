"""Names on a map. Each goes to the side of its point on which it covers least.

What it would cover depends on the map's scale, so the sides are chosen as the figure is drawn.
"""

from typing import Any, NamedTuple

import numpy as np
import shapely
from matplotlib import patheffects
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.text import Annotation

from jaxwake.plots._style import as_text

HALO: list[patheffects.AbstractPathEffect] = [patheffects.withStroke(linewidth=2, foreground="white")]
LABEL_LEVEL, HAZARD_LEVEL = 4.5, 4.8  # where there is no room, a house or a wreck is still drawn on top

_SIDES = np.array([(1, 1), (-1, 1), (1, -1), (-1, -1), (1, 0), (-1, 0), (0, 1), (0, -1)])
# What it costs to cover each, to leave the frame, to be next to another marker, and to take a later side.
_FOR_HAZARD, _FOR_MARKER, _FOR_AREA, _FOR_LINE = 1000, 100, 8, 1
_FOR_EDGE, _FOR_CONFUSION, _FOR_SIDE = 300, 4, 0.01


class _Label(NamedTuple):
    text: Annotation
    places: np.ndarray  # [K, 2], any of which it may stand beside
    gap: float
    optional: bool


class Labels(Artist):
    """It draws nothing itself, but moves the labels before they are drawn."""

    def __init__(self) -> None:
        super().__init__()
        self.set(zorder=-1, in_layout=False)
        self._labels: list[_Label] = []
        self._areas: list[shapely.Geometry] = []
        self._placed_for: object = None

    @staticmethod
    def of(ax: Axes) -> "Labels":
        if not (found := [one for one in ax.artists if isinstance(one, Labels)]):
            ax.add_artist(labels := Labels())
            return labels
        return found[0]

    def add(
        self,
        name: str,
        point: np.ndarray,
        gap: float,
        *,
        optional: bool = False,
        most: int = 14,
        **style: Any,
    ) -> None:
        """`gap` is in points. An optional label is left out if it would cover a marker or another label.

        For an area, `point` may be several [K, 2] to choose from.
        """
        assert isinstance(self.axes, Axes)
        text, places = as_text(name, most), np.reshape(point, (-1, 2))
        for other in self._labels:  # a house may be in several rules
            if other.text.get_text() == text and np.allclose(other.places[0], places[0], 0, 1):
                return
        label = self.axes.annotate(text, tuple(places[0]), (gap, gap), textcoords="offset points", **style)
        label.set(ha="center", va="center", zorder=LABEL_LEVEL, in_layout=False, path_effects=HALO)
        self._labels.append(_Label(label, places, gap, optional))

    def avoid(self, area: shapely.Geometry) -> None:
        """Ground that labels keep off if they can, such as a marsh."""
        self._areas.append(area)

    def draw(self, renderer: RendererBase) -> None:
        ax = self.axes
        assert isinstance(ax, Axes)
        if self._placed_for == (scale := (ax.bbox.bounds, ax.viewLim.bounds)) or not self._labels:
            return
        self._placed_for, pixels = scale, ax.figure.dpi / 72
        shapes, costs = _obstacles(ax, renderer, {label.text for label in self._labels})
        areas = shapely.transform(shapely.get_parts(np.array(self._areas, object)), ax.transData.transform)
        shapes, costs = np.append(shapes, areas), np.append(costs, np.full(len(areas), _FOR_AREA))
        tree, frame, taken = shapely.STRtree(shapes), shapely.box(*ax.bbox.extents), list[shapely.Geometry]()
        for text, places, gap, optional in sorted(self._labels, key=lambda label: label.optional):
            text.set_visible(True)
            half, sides = (
                np.divide(text.get_window_extent(renderer).size, 2),
                _SIDES if gap else np.zeros((1, 2)),
            )
            offsets = sides * (half + gap * pixels / np.hypot(*sides.T).clip(min=1)[:, None])
            middles = (ax.transData.transform(places)[:, None] + offsets).reshape(-1, 2)
            boxes = shapely.box(*(middles - half).T, *(middles + half).T)
            box, covered = tree.query(boxes, "intersects")
            cost = np.bincount(box, costs[covered], len(boxes)) + _FOR_SIDE * np.arange(len(boxes))
            box, near = tree.query(boxes, "dwithin", 5 * pixels)
            cost += _FOR_CONFUSION * np.bincount(box, costs[near] >= _FOR_MARKER, len(boxes))
            cost += _FOR_MARKER * shapely.intersects(boxes[:, None], np.array(taken, object)).sum(axis=1)
            cost += _FOR_EDGE * ~shapely.contains(frame, boxes)
            place, side = divmod(best := int(cost.argmin()), len(sides))
            text.xy, text.xyann = tuple(places[place]), tuple(offsets[side] / pixels)
            text.set_visible(not optional or cost[best] < _FOR_MARKER)
            taken += [boxes[best]] if text.get_visible() else []


def _obstacles(ax: Axes, renderer: RendererBase, labels: set[Annotation]) -> tuple[np.ndarray, np.ndarray]:
    """The markers, lines and other texts of the axes as shapes in pixels, and the cost of covering each."""
    found: list[tuple[np.ndarray, float]] = [(np.zeros(0, object), 0)]
    for collection in ax.collections:
        if isinstance(collection, PathCollection) and len(collection.get_sizes()):
            xy = ax.transData.transform(np.asarray(collection.get_offsets()))
            half = 0.4 * collection.get_sizes().max() ** 0.5 * ax.figure.dpi / 72
            cost = _FOR_HAZARD if collection.get_zorder() == HAZARD_LEVEL else _FOR_MARKER
            found.append((shapely.box(*(xy - half).T, *(xy + half).T), cost))
        elif isinstance(collection, LineCollection):
            paths = [ax.transData.transform(path) for path in collection.get_segments() if len(path) > 1]
            found.append((np.array([*map(shapely.LineString, paths)], object), _FOR_LINE))
    texts = [text.get_window_extent(renderer).extents for text in ax.texts if text not in labels]
    found.append((shapely.box(*np.reshape(texts, (-1, 4)).T), _FOR_MARKER))
    return np.concatenate([one for one, _ in found]), np.concatenate(
        [np.full(len(one), c) for one, c in found]
    )
