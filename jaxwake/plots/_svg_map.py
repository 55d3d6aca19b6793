"""A small map in a page: the site as a picture, over which the page draws turbines and cables in SVG."""

import base64
import io
import warnings
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from jaxwake.core.problem import Problem
from jaxwake.plots import _fonts
from jaxwake.plots._ground import base_map
from jaxwake.plots._rules import ground_rules

_SIDE = 1000  # the longer side, in the units of the SVG
_DPI = 150


class SvgMap(NamedTuple):
    view: np.ndarray
    """The south-west and north-east corners [2, 2], in metres."""

    @property
    def per_metre(self) -> float:
        return float(_SIDE / np.ptp(self.view, axis=0).max())

    @property
    def size(self) -> tuple[int, int]:
        width, height = np.ptp(self.view, axis=0) * self.per_metre
        return round(width), round(height)

    @property
    def scale_bar(self) -> tuple[float, str]:
        """Its length, and its label."""
        ticks = MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(0, np.ptp(self.view[:, 0]))
        metres = float(ticks[1] - ticks[0])
        label = f"{metres / 1000:g} km" if metres >= 1000 else f"{metres:g} m"
        return round(metres * self.per_metre, 1), label

    def placed(self, points: ArrayLike) -> list[list[float]]:
        offsets = np.reshape(points, (-1, 2)) - np.array([self.view[0, 0], self.view[1, 1]])
        return (offsets * [self.per_metre, -self.per_metre]).round(1).tolist()

    def path(self, lines: Iterable[ArrayLike]) -> str:
        """A line of one point is a dot."""
        return "".join("M" + " ".join(f"{x},{y}" for x, y in self.placed(line)) + "h0" for line in lines)

    def site(self, problem: Problem, inches: float) -> str:
        """The ground as a data URL, without axes, legend or colour bar."""
        sides = np.ptp(self.view, axis=0)
        figure, file = Figure(figsize=inches * sides / sides.max()), io.BytesIO()
        ax, _ = base_map(problem, figure.add_subplot(), self.view)
        ground_rules(ax, problem, self.view)
        for colour_bar in figure.axes[1:]:
            colour_bar.set_visible(False)
        ax.set_axis_off()
        ax.set_position((0, 0, 1, 1))
        _fonts.fall_back(ax)
        with warnings.catch_warnings():  # the main map has the same names, and a note on them
            warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
            figure.savefig(file, format="png", dpi=_DPI, facecolor="white")
        return f"data:image/png;base64,{base64.b64encode(file.getvalue()).decode()}"
