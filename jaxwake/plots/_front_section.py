"""The report's section on a front, as `front.html` takes it: a chart, and a map for each of its points."""

from typing import NamedTuple

import numpy as np
from matplotlib.ticker import MaxNLocator

from jaxwake.core.problem import Problem
from jaxwake.core.report import FrontPoint, Result
from jaxwake.plots._ground import extent
from jaxwake.plots._svg_map import SvgMap
from jaxwake.storage.front_summaries import Axis, axes_of, introduction, point_words

_OF_TYPES = "#222222", "#009E73", "#CC79A7", "#0072B2", "#E69F00"
_PRINTED = 6  # maps
_MARGIN, _LABEL_GAP = 0.09, 0.045  # of the chart's side


class Scale(NamedTuple):
    """An axis of the chart. Places are in per cent of its length."""

    heading: str
    ticks: list[tuple[float, str]]
    places: np.ndarray
    baseline: float | None


class Point(NamedTuple):
    words: str
    file: str
    warnings: list[str]
    label_offset: tuple[float, float] | None  # right and up, of length 1; None where labels would touch
    is_printed: bool
    turbines: list[tuple[str, str]]  # for each type, its colour and an SVG path of dots
    cables: str
    substations: str


class FrontSection(NamedTuple):
    introduction: str
    across: Scale
    up: Scale
    points: list[Point]
    site: str  # a picture, as a data URL
    size: tuple[int, int]
    dot: float  # a turbine's width
    bar: tuple[float, str]  # a scale bar's length, and its label
    types: list[tuple[str, str]]  # the colour and the name of each, if there are several


def of_front(problem: Problem, result: Result) -> FrontSection:
    assert result.front
    svg = SvgMap(extent(problem, *(np.array(one["layout"]) for one in result.front)))
    up, across = map(_scale, axes_of(result))

    def dots(point: FrontPoint) -> list[tuple[str, str]]:
        types, xy = _types(point), np.array(point["layout"])
        return [(colours[own], svg.path(xy[types == own])) for own in np.unique(types).tolist()]

    used = np.unique(np.concatenate([_types(one) for one in result.front])).tolist()
    colours = {own: _OF_TYPES[turn % len(_OF_TYPES)] for turn, own in enumerate(used)}
    printed = np.linspace(0, len(result.front) - 1, _PRINTED).round()
    offsets = _label_offsets(np.column_stack([across.places, up.places]) / 100)
    points = [
        Point(
            words,
            point["file"],
            [text.replace(", which the map marks", "") for text in point["warnings"]],
            offsets[number],
            number in printed,
            dots(point),
            svg.path(point.get("cable_paths", [])),
            svg.path(point.get("substations", [])),
        )
        for number, (point, words) in enumerate(zip(result.front, point_words(result), strict=True))
    ]
    return FrontSection(
        introduction(result),
        across,
        up,
        points,
        svg.site(problem, inches=6),
        svg.size,
        float(np.clip(0.7 * problem.spacing_m * svg.per_metre, 6, 20)),
        svg.scale_bar,
        [(colours[own], _type_name(result, own)) for own in used] if len(used) > 1 else [],
    )


def _types(point: FrontPoint) -> np.ndarray:
    return np.array(point.get("types") or [0] * len(point["layout"]))


def _type_name(result: Result, index: int) -> str:
    turbine = result.model["turbines"][index]
    return turbine["name"] + (f", hub {turbine['hub_height_m']:g} m" if turbine["hub_height_m"] else "")


def _scale(axis: Axis) -> Scale:
    shown = np.append(axis.values, [] if axis.baseline is None else axis.baseline)
    margin = _MARGIN * (np.ptp(shown) or abs(shown[0]) or 1)
    low, high = shown.min() - margin, shown.max() + margin
    ticks = np.asarray(MaxNLocator(7, steps=[1, 2, 5, 10]).tick_values(low, high))
    decimals = max(-int(np.floor(np.log10(ticks[1] - ticks[0]) + 1e-9)), 0)

    def place(value: float) -> float:
        return round(100 * float((value - low) / (high - low)), 2)

    return Scale(
        axis.heading,
        [(place(tick), f"{tick:z,.{decimals}f}") for tick in ticks if low <= tick <= high],
        np.array([place(value) for value in axis.values]),
        None if axis.baseline is None else place(axis.baseline),
    )


def _label_offsets(places: np.ndarray) -> list[tuple[float, float] | None]:
    """Each number stands at right angles to the front, above it."""
    if len(places) == 1:
        return [(0.0, 1.0)]
    along = np.gradient(places, axis=0)
    normals = along[:, ::-1] * [1, -1] / np.maximum(np.hypot(*along.T), 1e-9)[:, None]
    normals *= np.sign(normals[:, 1].sum())
    offsets, last = list[tuple[float, float] | None](), np.full(2, np.inf)
    for place, (right, up) in zip(places, normals.tolist(), strict=True):
        has_room = np.hypot(*(place - last)) >= _LABEL_GAP
        offsets.append((right, up) if has_room else None)
        last = place if has_room else last
    return offsets
