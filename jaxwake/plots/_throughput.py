"""The picture of `jaxwake benchmark`."""

from itertools import groupby
from operator import itemgetter
from typing import Any

from matplotlib.axes import Axes

from jaxwake.plots._style import as_text, axes, chart, legend_below, line_style


def throughput(found: dict[str, Any]) -> Axes:
    ax, handles = axes(None, (6.8, 5.4)), []
    wakes, most = [one["wake"] for one in found["checks"]], max(one["turbines"] for one in found["speeds"])
    for (wake, turbines), own in groupby(found["speeds"], itemgetter("wake", "turbines")):
        x, y = zip(*map(itemgetter("population", "layouts_per_second"), own), strict=True)
        (colour, marker), dashes = line_style(wakes.index(wake)), "-" if turbines == most else ":"
        handles += ax.loglog(
            x, y, color=colour, marker=marker, ls=dashes, label=f"{wake}, {turbines} turbines"
        )
    title = as_text(f"Scoring on {found['device']}")
    chart(ax, xlabel="Layouts in one call", ylabel="Layouts a second", title=title)
    legend_below(ax, handles)
    return ax
