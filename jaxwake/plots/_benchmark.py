"""The picture of `jaxwake benchmark`."""

from collections.abc import Sequence
from typing import NamedTuple

from matplotlib.axes import Axes

from jaxwake.plots._style import INK, as_text, axes, chart, legend_below, line_style


class Bar(NamedTuple):
    label: str
    machine: str
    lowest: float
    median: float
    highest: float


def speeds(title: str, bars: Sequence[Bar]) -> Axes:
    ax, handles = axes(None, (7.6, 2.2 + 0.26 * len(bars))), {}
    machines = list(dict.fromkeys(bar.machine for bar in bars))
    for row, bar in enumerate(bars):
        colour = line_style(machines.index(bar.machine))[0]
        handles[bar.machine] = ax.barh(row, bar.median, 0.7, color=colour, label=as_text(bar.machine, 64))
        ax.plot([bar.lowest, bar.highest], [row, row], color=INK, linewidth=1.2)
        at = bar.highest, row
        ax.annotate(
            f"{bar.median:,.{int(bar.median < 100)}f}",
            at,
            (4, 0),
            textcoords="offset points",
            va="center",
            size=8,
        )
    ax.set_yticks(range(len(bars)), [as_text(bar.label) for bar in bars], fontsize=9)
    chart(ax, xscale="log", xlabel="Layouts a second, or moves for annealing", title=as_text(title, 60))
    span = min(bar.lowest for bar in bars) / 3, 8 * max(bar.highest for bar in bars)
    ax.set(xlim=span, ylim=(len(bars) - 0.4, -0.6))
    legend_below(ax, list(handles.values()), 1)
    return ax
