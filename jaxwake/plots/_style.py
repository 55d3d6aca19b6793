"""What all pictures share."""

import sys
from typing import Any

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
        return _figure(figsize=size, layout="compressed").add_subplot(polar=polar)
    if polar and ax.name != "polar":
        raise InputError("a rose needs polar axes. Make them with add_subplot(polar=True).")
    return ax


def _figure(**style: Any) -> Figure:
    """A notebook shows the figures of pyplot. Elsewhere that would only keep them from being freed."""
    if "IPython" not in sys.modules or sys.modules["IPython"].get_ipython() is None:
        return Figure(**style)
    from matplotlib import pyplot

    return pyplot.figure(**style)


def objective_label(name: str, unit: str) -> str:
    own = OBJECTIVES.load(name) if name in OBJECTIVES else None
    return own.label if own and own.label and own.unit == unit else as_text(name + f" ({unit})" * bool(unit))


def chart(ax: Axes, **labels: str) -> None:
    ax.set(**labels)
    ax.grid(color=FAINT, linewidth=0.6)
    ax.set_axisbelow(True)
    ax.spines[["top", "right"]].set_visible(False)


def legend_below(ax: Axes, handles: list[Any], columns: int = 3, gap: float = 3.2) -> None:
    """`gap` is in lines of text, so that it clears the axis whatever its height."""
    if handles:
        place: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "borderaxespad": gap + 1}
        ax.legend(handles=handles, ncols=columns, frameon=False, fontsize=9, **place)


def as_text(text: object, most: int = 40) -> str:
    """A user's words as a label: matplotlib would read $…$ as mathematics, and hide what starts with _."""
    plain = "".join(character if character.isprintable() else " " for character in str(text))
    plain = plain if len(plain) <= most else plain[: most - 1] + "…"
    return (" " * plain.startswith("_") + plain).replace("$", r"\$")


def report_of(problem: Problem, given: Any) -> Report:
    require_problem(problem)
    if isinstance(given, Report):
        return given
    return evaluate.report(*with_layout(problem, given), fine=False)
