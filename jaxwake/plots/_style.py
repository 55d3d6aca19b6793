"""What all pictures share."""

import sys
from collections.abc import Sequence
from functools import partial
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from jaxwake.assessment import evaluate
from jaxwake.case.given_layouts import with_layout
from jaxwake.core.errors import InputError
from jaxwake.core.problem import Problem, require_problem
from jaxwake.core.registry import OBJECTIVES
from jaxwake.core.report import Report

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9", "#000000")
MARKERS = "osD^vP"
BLUE, ORANGE = COLOURS[:2]
INK, FAINT = "#333333", "#dddddd"


def axes(ax: Axes | None, size: tuple[float, float] = (6.4, 4.2), polar: bool = False) -> Any:
    if ax is None:
        return _figure(size).add_subplot(polar=polar)
    if polar and ax.name != "polar":
        raise InputError("a rose needs polar axes. Make them with add_subplot(polar=True).")
    return ax


def _figure(size: tuple[float, float]) -> Figure:
    """A pyplot figure in a notebook, which shows it. Elsewhere pyplot would only keep it in memory."""
    if "IPython" not in sys.modules or sys.modules["IPython"].get_ipython() is None:
        return Figure(figsize=size, layout="compressed")
    from matplotlib import pyplot

    return pyplot.figure(figsize=size, layout="compressed")


def objective_label(name: str, unit: str) -> str:
    own = OBJECTIVES.load(name) if name in OBJECTIVES else None
    if own and own.label and own.unit == unit:
        return own.label
    return as_text(f"{name} ({unit})" if unit else name)


def line_style(index: int) -> tuple[str, str]:
    """The colour and the marker of a chart's line."""
    return COLOURS[index % len(COLOURS)], MARKERS[index % len(MARKERS)]


def chart(ax: Axes, **labels: str) -> None:
    ax.set(**labels)
    ax.grid(color=FAINT, linewidth=0.6)
    ax.set_axisbelow(True)
    ax.spines[["top", "right"]].set_visible(False)


def legend_below(ax: Axes, handles: Sequence[Artist], columns: int = 3, gap: float = 3.2) -> None:
    """`gap` is in lines of text, so that it clears the axis whatever its height."""
    if handles:
        legend = partial(ax.legend, handles=handles, ncols=columns, frameon=False, fontsize=9)
        legend(loc="upper center", bbox_to_anchor=(0.5, 0), borderaxespad=gap + 1)


def as_text(text: object, most: int = 40) -> str:
    """A user's words as a label: matplotlib would read $…$ as mathematics, and hide what starts with _."""
    plain = "".join(character if character.isprintable() else " " for character in str(text))
    plain = plain if len(plain) <= most else plain[: most - 1] + "…"
    return (f" {plain}" if plain.startswith("_") else plain).replace("$", r"\$")


def report_of(problem: Problem, given: object) -> Report:
    require_problem(problem)
    if isinstance(given, Report):
        return given
    return evaluate.report(*with_layout(problem, given), fine=False)
