"""A front as a picture."""

from matplotlib.axes import Axes

from jaxwake.core.errors import InputError
from jaxwake.core.report import Result
from jaxwake.plots._style import BLUE, INK, ORANGE, as_text, axes, chart, legend_below
from jaxwake.storage.front_summaries import axes_of, has_front


def front(result: Result, ax: Axes | None = None) -> Axes:
    """The first objective against the second, for each point of a search's front."""
    if not has_front(result):
        raise InputError("this result has no front. Search with two objectives, as --objective A,B.")
    (up, across), ax = axes_of(result), axes(ax)
    handles = ax.plot(across.values, up.values, "o-", color=BLUE, lw=0.8, ms=4.5, label="Not beaten on both")
    handles += ax.plot(across.values[0], up.values[0], "o", color=ORANGE, ms=7, label="Point 1")
    if up.baseline is not None and across.baseline is not None:
        handles += ax.plot(across.baseline, up.baseline, "x", color=INK, mew=1.5, label="Earlier layout")
    chart(ax, title="Trade-off", xlabel=as_text(across.heading, 60), ylabel=as_text(up.heading, 45))
    ax.ticklabel_format(useOffset=False)
    legend_below(ax, handles)
    return ax
