"""The terrain under a map: shaded relief and contours, pale enough to leave the rules readable."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import LightSource
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from jaxwake.core.map_layers import nodes
from jaxwake.core.terrain import Terrain

_PIXELS, _CONTOURS = 300, 18
_COLOUR = "#8a8a80"
_SHADE, _LIGHT = np.array([0.80, 0.78, 0.72]), np.array([0.99, 0.98, 0.95])


def relief(ax: Axes, terrain: Terrain, view: np.ndarray) -> list[Artist]:
    """Draws where the heights are known, and returns what the legend should list."""
    x, y = nodes(view, _PIXELS)
    metres = np.ma.masked_invalid(terrain.heights.at(x, y))
    if not metres.count() or np.ptp(metres.compressed()) < 1:
        return []
    dx, dy = np.ptp(view, axis=0) / _PIXELS
    # The light takes the first row to be the northernmost.
    lit = LightSource(315, 45).hillshade(terrain.relief.at(x, y)[::-1], dx=dx, dy=dy)[::-1, :, None]
    pixels = np.dstack([_SHADE + lit * (_LIGHT - _SHADE), ~np.ma.getmaskarray(metres)])
    ax.imshow(pixels, origin="lower", extent=tuple(view.T.ravel()), interpolation="bilinear", zorder=0.4)
    levels = [*MaxNLocator(_CONTOURS, steps=[1, 2, 2.5, 5, 10]).tick_values(metres.min(), metres.max())]
    contours = ax.contour(x, y, metres, levels, colors=_COLOUR, linewidths=0.35, zorder=0.6)
    for text in ax.clabel(contours, levels[1::2], fmt="%g", fontsize=6):
        text.set_clip_on(True)
    return [Line2D([], [], color=_COLOUR, lw=0.6, label=f"Ground, every {levels[1] - levels[0]:g} m")]
