"""Pictures of the wind and the turbine."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.lines import Line2D
from matplotlib.projections.polar import PolarAxes
from matplotlib.ticker import MaxNLocator, StrMethodFormatter
from matplotlib.typing import ColorType

from jaxwake.assessment.power import energy_by_sector
from jaxwake.assessment.variants import as_reported
from jaxwake.core.problem import Problem, require_problem
from jaxwake.core.turbine import read
from jaxwake.core.wind import WeibullRose, sector_probabilities, sector_width_deg
from jaxwake.plots import _style
from jaxwake.plots._style import BLUE, COLOURS, FAINT, INK, ORANGE, as_text, axes, chart, legend_below

_MOST_PETALS = 36
_CLASSES = np.array([0, 4, 8, 12, 16, np.inf])  # m/s


def _petals(problem: Problem) -> tuple[np.ndarray, float, np.ndarray]:
    """The petals' compass directions and width, and the petal [K] of each sector."""
    wind = problem.wind
    directions, width = wind.directions_deg, sector_width_deg(wind.directions_deg)
    if isinstance(wind, WeibullRose) and wind.integration == "scaled-edges":
        directions = directions + width / 2
    if len(directions) <= _MOST_PETALS:
        return directions, min(width or 10, 45), np.arange(len(directions))
    width = 360 / _MOST_PETALS
    used, petal = np.unique(np.floor(directions / width + 0.5) % _MOST_PETALS, return_inverse=True)
    return used * width, width, petal


def usual_wind(problem: Problem) -> tuple[float, float]:
    """The commonest direction, and its median speed in whole m/s among those at which the turbine runs."""
    directions, _, petal = _petals(problem)
    speeds = np.arange(1.0, 41)
    running = read(problem.turbines[0].power_kw, speeds) > 0
    probability = sector_probabilities(problem.wind, np.arange(0.5, 41)) * running
    top = np.bincount(petal, probability.sum(axis=1)).argmax()
    below = probability[petal == top].sum(axis=0).cumsum()
    return float(directions[top]), float(speeds[np.searchsorted(below, below[-1] / 2)])


def _rose(
    ax: Axes | None, problem: Problem, parts: np.ndarray, fills: dict[str, ColorType], unit: str
) -> Axes:
    """Petals that are stacked from parts [parts, petals]. `fills` has each part's label and colour."""
    rose, (directions, width, _) = axes(ax, (5.2, 5.4), polar=True), _petals(problem)
    assert isinstance(rose, PolarAxes)
    rose.set(theta_zero_location="N", theta_direction=-1, axisbelow=True)
    arcs = np.radians(directions[:, None] + 0.46 * width * np.linspace(-1, 1, 7))
    outer, handles = parts.cumsum(axis=0), []
    for low, high, (label, colour) in zip(outer - parts, outer, fills.items(), strict=True):
        radii = np.repeat(np.transpose([low, high]), arcs.shape[1], axis=1)
        petals = np.stack([np.hstack([arcs, arcs[:, ::-1]]), radii], axis=-1)
        shapes = PolyCollection(list(petals), linewidths=0, facecolors=[colour], label=label)
        handles.append(rose.add_collection(shapes, autolim=False))
    rose.set_ylim(0, 1.05 * outer.max() or 1)
    rose.set_thetagrids(np.arange(0, 360, 45), ["N", "NE", "E", "SE", "S", "SW", "W", "NW"])
    rose.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10], prune="lower"))
    rose.yaxis.set_major_formatter(StrMethodFormatter("{x:g}" + unit))
    rose.tick_params(axis="y", labelsize=8)
    rose.set_rlabel_position(directions[outer[-1].argmin()] if len(directions) > 2 else directions[0] + 110)
    rose.grid(color=FAINT)
    legend_below(rose, handles, 3, gap=1.6)
    return rose


def wind_rose(problem: Problem, ax: Axes | None = None) -> Axes:
    """How much of the time the wind comes from each direction, by speed. `ax` must be polar."""
    require_problem(problem)
    petal = _petals(problem)[2]
    by_class = sector_probabilities(problem.wind, _CLASSES).T
    parts = np.array([100 * np.bincount(petal, own) for own in by_class])
    names = [f"{low:g}–{low + 4:g} m/s" for low in _CLASSES[:-2]] + [f"{_CLASSES[-2]:g} m/s and more"]
    colours = colormaps["viridis"](np.linspace(0, 0.95, len(names)))
    rose = _rose(ax, problem, parts, dict(zip(names, colours, strict=True)), "%")
    rose.set_title("Wind rose (part of the time)")
    return rose


def energy_rose(problem: Problem, report: object = None, ax: Axes | None = None) -> Axes:
    """The energy from each direction, and what wakes take of it. `ax` must be polar."""
    found = _style.report_of(problem, report)
    net, gross = energy_by_sector(as_reported(problem, found), found.layout, _petals(problem)[2])
    parts = np.array([net, np.maximum(gross - net, 0)])
    rose = _rose(ax, problem, parts, {"Energy": BLUE, "Lost to wakes": ORANGE}, "")
    rose.set_title("Energy rose (GWh a year)")
    return rose


def curves(problem: Problem, ax: Axes | None = None) -> Axes:
    """Each turbine type's power, and on a second scale its thrust coefficient."""
    require_problem(problem)
    power = axes(ax)
    thrust = power.twinx()
    types = list({(one.name, one.diameter_m, one.power_kw.peak): one for one in problem.turbines}.values())[
        : len(COLOURS)
    ]
    speeds = np.linspace(0, min(max(one.power_kw.span[1] for one in types), 30) + 2, 641)
    handles = [Line2D([], [], color=INK, label="Power"), Line2D([], [], color=INK, ls="--", label="Ct")]
    for turbine, colour in zip(types, COLOURS, strict=False):
        handles += power.plot(
            speeds, read(turbine.power_kw, speeds), color=colour, label=as_text(turbine.name)
        )
        thrust.plot(speeds, read(turbine.ct, speeds), color=colour, linestyle="--", linewidth=1.1)
    chart(power, xlabel="Wind speed (m/s)", ylabel="Power (kW)", title="Power and thrust")
    power.set(xlim=(0, speeds[-1]), ylim=(0, None))
    thrust.set(ylabel="Thrust coefficient Ct", ylim=(0, max(thrust.get_ylim()[1], 1)))
    thrust.spines["top"].set_visible(False)
    legend_below(power, handles)
    return power
