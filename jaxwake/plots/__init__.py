"""Pictures. Each function draws on the matplotlib axes `ax`, or on a new figure, and returns the axes.

A notebook shows the figure. Elsewhere no display is needed:
`plots.layout(problem, result).figure.savefig("layout.svg")`. A `report` is a `Report`,
a `Result`, or whatever `jaxwake.evaluate` takes as a layout.
"""

from jaxwake.plots import _climate, _front_chart, _hours, _maps, _searches
from jaxwake.plots._fonts import public_picture as _public

curves = _public(_climate.curves)
energy_rose = _public(_climate.energy_rose)
wind_rose = _public(_climate.wind_rose)
month_and_hour = _public(_hours.month_and_hour)
before_after = _public(_maps.before_after)
layout = _public(_maps.layout)
resource_map = _public(_maps.resource_map)
wake_field = _public(_maps.wake_field)
against_count = _public(_searches.against_count)
compare_methods = _public(_searches.compare_methods)
energy_against_cost = _public(_searches.energy_against_cost)
front = _public(_front_chart.front)
progress = _public(_searches.progress)
convergence = _public(_searches.convergence)

__all__ = [
    "against_count",
    "before_after",
    "compare_methods",
    "convergence",
    "curves",
    "energy_against_cost",
    "energy_rose",
    "front",
    "layout",
    "month_and_hour",
    "progress",
    "resource_map",
    "wake_field",
    "wind_rose",
]
