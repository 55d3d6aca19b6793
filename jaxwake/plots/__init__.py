"""Pictures. Each function draws on the matplotlib axes `ax`, or on a new figure, and returns the axes.

No display is needed: `plots.layout(problem, result).figure.savefig("layout.svg")`. A `report` is a `Report`,
a `Result`, or whatever `jaxwake.evaluate` takes as a layout.
"""

from jaxwake.plots._climate import curves, energy_rose, wind_rose
from jaxwake.plots._maps import before_after, layout, resource_map, wake_field
from jaxwake.plots._searches import against_count, compare_methods, convergence

__all__ = [
    "against_count",
    "before_after",
    "compare_methods",
    "convergence",
    "curves",
    "energy_rose",
    "layout",
    "resource_map",
    "wake_field",
    "wind_rose",
]
