"""Which turbine is which: in an order to follow on the map, or as in an earlier layout."""

import re
from collections.abc import Sequence

import numpy as np

from jaxwake.core.report import RowFamily
from jaxwake.geometry.lines import Lines

_MOST_PASSES = 30
SAME_PLACE_M = 0.01
_FOR_STAYING_M = (
    1e7  # outweighs any distance, so that a turbine that has not moved is never taken for another
)


def order_on_map(xy: np.ndarray, rows: Sequence[RowFamily] | None) -> np.ndarray:
    """Row by row in alternate directions; or without rows, along a short path. Starts in the north-west."""
    start = int((xy[:, 1] - xy[:, 0]).argmax())
    if not rows:
        return _short_path(xy @ [1, 1j], start)
    lines = Lines(rows[0]["bearing_deg"], rows[0]["gap_m"], 0.0)
    number = lines.numbers(xy - rows[0]["point"]) * (1 if lines.normal @ [1, -1] > 0 else -1)
    along = xy @ [-lines.normal[1], lines.normal[0]]
    order = [start]
    for row in np.unique(number):
        own = np.flatnonzero(number == row)
        own = own[np.argsort(along[own])]
        first, last = np.linalg.norm(xy[own[[0, -1]]] - xy[order[-1]], axis=1)
        order += own[:: 1 if first <= last else -1].tolist()
    return np.array(order[1:])


def matched(old: np.ndarray, new: np.ndarray, unlike: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Pairs the turbines of two layouts so that they move least in all. Returns their indices, by `old`.

    Two that are `unlike` [old, new], such as of other types, are paired only where nothing else is left.
    """
    from scipy.optimize import linear_sum_assignment

    metres = np.linalg.norm(old[:, None] - new, axis=-1)
    return linear_sum_assignment(metres + _FOR_STAYING_M * ((metres > SAME_PLACE_M) + 2 * unlike))


def further_names(taken: Sequence[str], count: int) -> list[str]:
    """Names for new turbines, which go on from the highest number: after WT07 comes WT08."""
    numbered = [match for name in taken if (match := re.fullmatch(r"(.*?)(\d{1,9})", name))]
    last = max(numbered, key=lambda match: int(match[2]), default=None)
    stem, digits = (last[1], last[2]) if last else ("T", str(len(taken)))
    return [f"{stem}{int(digits) + step:0{len(digits)}}" for step in range(1, count + 1)]


def _short_path(points: np.ndarray, start: int) -> np.ndarray:
    """A nearest-neighbour path, improved by reversing every stretch that shortens it (2-opt)."""
    order, left = [start], np.arange(len(points)) != start
    while left.any():
        order.append(int(np.where(left, np.abs(points - points[order[-1]]), np.inf).argmin()))
        left[order[-1]] = False
    path = np.array(order)
    for _ in range(_MOST_PASSES):
        before = path.copy()
        for first in range(1, len(path) - 1):
            behind, ahead = points[path[first - 1]], points[path[first:]]
            gain = abs(behind - ahead[0]) - np.abs(behind - ahead)
            gain[:-1] += np.abs(np.diff(ahead)) - np.abs(ahead[0] - ahead[1:])
            if gain.max() > 1e-6:
                stretch = slice(first, first + gain.argmax() + 1)
                path[stretch] = path[stretch][::-1].copy()
        if (path == before).all():
            break
    return path
