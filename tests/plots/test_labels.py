"""Labels cover no house or wreck, and neighbours leave the site most of the map."""

from itertools import combinations

import numpy as np
import pandas as pd
import shapely
from matplotlib.backends.backend_agg import FigureCanvasAgg

import jaxwake
from jaxwake import plots
from jaxwake.plots._ground import extent

LAYOUT = np.array([(east, north) for east in (0.0, 1000, 2000) for north in (0, 1000)])


def load(**flags):
    site = shapely.box(-200, -200, 2200, 1200)
    return jaxwake.load(turbine="v80", wind=[(0, 9, 1)], directions=1, boundary=site, layout=LAYOUT, **flags)


def test_no_label_covers_a_house_or_another_label_and_each_house_is_named_once():
    xy = LAYOUT + 60  # where a turbine's label would go first
    houses = pd.DataFrame({"name": [f"$Farm_{n}$" for n in range(6)], "x": xy[:, 0], "y": xy[:, 1]})
    ax = plots.layout(load(keep_from=(50, houses), noise_limit=(70, houses), sound_power=100))
    FigureCanvasAgg(ax.figure).draw()
    names = [*"123456", *(rf"\$Farm_{n}\$" for n in range(6))]
    labels = [text for text in ax.texts if text.get_text() in names and text.get_visible()]
    assert sorted(text.get_text() for text in labels) == sorted(names)
    boxes = [text.get_window_extent() for text in labels]
    assert not any(box.contains(*house) for box in boxes for house in ax.transData.transform(xy))
    assert not any(first.overlaps(second) for first, second in combinations(boxes, 2))


def test_the_site_keeps_most_of_the_view_among_neighbours():
    others = [(east, north) for east in range(-6000, -500, 600) for north in range(-6000, 1000, 600)]
    (west, _), (east, _) = extent(load(fixed=others), LAYOUT)
    assert west < -600 and 2400 / (east - west) > 0.65
