"""The section of a page that puts alternatives side by side, as `comparison.html` takes it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely
from matplotlib import colormaps
from matplotlib.colors import to_hex

from jaxwake.assessment.variants import as_reported
from jaxwake.core.rule import Table
from jaxwake.plots._ground import extent
from jaxwake.plots._svg_map import SvgMap
from jaxwake.storage import comparison, cost_summaries, differences, summaries
from jaxwake.storage.comparison import Alternative

_COLOURS, _UNKNOWN = colormaps["viridis"], "#888888"
_FIGURES = "Wake losses are parts of the gross energy, and curtailment of the energy after wakes."
_MARGINS = (
    "What is left before each limit is passed; below 0 it is broken. The tightest rule is the one with the "
    "smallest part of its limit left."
)


class Dot(NamedTuple):
    x: float
    y: float
    radius: float
    colour: str
    words: str
    breaks_a_rule: bool


class Map(NamedTuple):
    name: str
    caption: str
    site: str | None  # a picture, as a data URL
    size: tuple[int, int]
    turbines: list[Dot]
    cables: str  # an SVG path
    substations: list[list[float]]
    bar: tuple[float, str]  # a scale bar's length, and its label


class ComparisonSection(NamedTuple):
    figures: Table
    remark: str
    maps: list[Map]
    losses: tuple[float, float] | None  # the wake losses at the ends of the colours
    colours: list[str]
    tables: list[tuple[str, str, Table]]  # a heading, a caption and the cells


def section(alternatives: Sequence[Alternative]) -> ComparisonSection:
    known = [summaries.loss_percent(one.report) for one in alternatives if one.is_whole]
    losses = (min(map(np.min, known)), max(map(np.max, known))) if known else None
    widest_m = max(_diameters_m(one).max() for one in alternatives)
    maps = [
        _map(one, view, losses, widest_m)
        for one, view in zip(alternatives, _views(alternatives), strict=True)
    ]
    tables = [("Margins", _MARGINS, comparison.margin_table(alternatives))]
    if len(alternatives) > 1:
        differing = differences.table(alternatives)
        said = (
            "Inputs that all of them share are left out."
            if differing[1]
            else "Nothing that a result records."
        )
        tables.insert(0, ("What differs in the inputs", said, differing))
    return ComparisonSection(
        comparison.figure_table(alternatives),
        " ".join([_FIGURES, *_lacking(alternatives)]),
        maps,
        losses,
        [to_hex(colour) for colour in _COLOURS(np.linspace(0, 1, 7))],
        [one for one in tables if one[2][1] or one[0] != "Margins"],
    )


def _lacking(alternatives: Sequence[Alternative]) -> list[str]:
    reports = [one.report for one in alternatives]
    needs = {
        "Where no other losses were given, the net energy is that after wakes.": all(
            map(cost_summaries.has_losses, reports)
        ),
        "P90 needs --uncertainty.": any(one.exceedance_gwh for one in reports),
        "The cost of energy needs --costs.": any(one.cost_breakdown for one in reports),
        "NPV needs --costs and --price.": any(one.npv is not None for one in reports),
    }
    return [words for words, is_met in needs.items() if not is_met]


def _diameters_m(one: Alternative) -> np.ndarray:
    model = one.report.model
    return np.array(
        [model["turbines"][index]["diameter_m"] for index in model["types"] or [0] * one.report.count]
    )


def _views(alternatives: Sequence[Alternative]) -> list[np.ndarray]:
    """The corners [2, 2] of each map. Those of one site are the same."""
    own = [_view(one) for one in alternatives]
    boxes = shapely.box(*np.reshape(own, (-1, 4)).T)
    systems = np.array([one.report.crs or "" for one in alternatives])
    together = shapely.contains(boxes[:, None], shapely.centroid(boxes)) & (systems[:, None] == systems)
    return [shapely.total_bounds(boxes[near]).reshape(2, 2) for near in together & together.T]


def _view(one: Alternative) -> np.ndarray:
    layout = one.report.layout
    if one.problem is not None:
        return extent(one.problem, layout, closely=one.report.count > 40)
    half = 0.6 * max(np.ptp(layout, axis=0).max(), 4 * _diameters_m(one).max())
    return (layout.min(axis=0) + layout.max(axis=0)) / 2 + np.array([[-half], [half]])


def _map(one: Alternative, view: np.ndarray, losses: tuple[float, float] | None, widest_m: float) -> Map:
    report, svg = one.report, SvgMap(view)
    colours, words = [_UNKNOWN] * report.count, list(report.turbine_names)
    if losses is not None and one.is_whole:
        loss = summaries.loss_percent(report)
        colours = [*map(to_hex, _COLOURS((loss - losses[0]) / max(losses[1] - losses[0], 1e-9)))]
        figures = zip(words, report.turbine_aep_gwh, loss, strict=True)
        words = [f"{name}: {gwh:,.2f} GWh a year, {part:.1f}% wake loss" for name, gwh, part in figures]
    radii = np.clip(90 / report.count**0.5, 4, 19) * (_diameters_m(one) / widest_m) ** 0.5
    broken = {breach["turbine"] for breach in report.violations}
    dots = [
        Dot(x, y, round(float(radii[at]), 1), colours[at], words[at], at in broken)
        for at, (x, y) in enumerate(svg.placed(report.layout))
    ]
    return Map(
        one.name,
        summaries.fleet(report) if one.is_whole else f"{report.count} turbines",
        svg.site(as_reported(one.problem, report), inches=4.5) if one.problem else None,
        svg.size,
        dots,
        svg.path(cable["path"] for cable in report.cables or ()),
        svg.placed(report.substations or []),
        svg.scale_bar,
    )
