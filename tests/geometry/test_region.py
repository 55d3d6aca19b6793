"""Sampling and projection on the device, against shapely."""

import jax
import numpy as np
import pytest
import shapely

from jaxwake.core.site import Circle, Site
from jaxwake.geometry.region import make_region
from jaxwake.runtime.numerics import astype
from jaxwake_optimizers.operators import keys

NOTCHED = [(0, 0), (2000, 0), (2000, 1000), (1000, 1000), (1000, 2000), (0, 2000)]
SITES = {
    "circle": Site(Circle(900.0)),
    "circle-with-hole": Site(Circle(900.0), shapely.box(-200, -200, 300, 100)),
    "circle-with-small-hole": Site(Circle(900.0), shapely.box(-100, 0, 80, 130)),
    "circle-with-small-bay": Site(Circle(900.0), shapely.box(820, 0, 950, 130)),
    "notched": Site(shapely.Polygon(NOTCHED)),
    "notched-clockwise": Site(shapely.Polygon(NOTCHED[::-1])),
    "parts-and-hole": Site(
        shapely.box(-900, -900, 0, 0) | shapely.box(200, 0, 500, 900), shapely.box(-600, -600, -300, -300)
    ),
}
pytestmark = pytest.mark.parametrize("site", SITES.values(), ids=SITES)


def on_device(site):
    return jax.device_put(astype(make_region(site), "float32"))


def test_samples_are_inside_and_uniform(site):
    points = np.array(jax.jit(lambda r: r.sample(keys.key(0), (20_000,)))(on_device(site)), float).T
    assert site.breach_m(points).max() == 0
    for window in (shapely.box(-450, -450, 450, 450), shapely.box(300, -1000, 3000, 700)):
        expected = (site.area & window).area / site.area.area
        assert shapely.contains_xy(window, *points.T).mean() == pytest.approx(expected, abs=0.012)


@pytest.mark.parametrize("size", [50, 5000], ids=["all-edges-at-once", "edge-by-edge"])
def test_projection_gives_the_nearest_point(site, size):
    points = np.random.default_rng(0).uniform(-1500, 2500, (size, 2)).astype(np.float32)
    moved = np.array(jax.jit(lambda r, x, y: r.project(x, y))(on_device(site), *points.T), float).T
    assert site.breach_m(moved).max() == 0
    nearest = shapely.distance(site.area, shapely.points(points))
    assert np.hypot(*(moved - points).T) == pytest.approx(nearest, abs=0.1)


def test_the_outline_is_on_the_boundary(site):
    points = np.array(jax.jit(lambda r: r.outline(np.linspace(0, 1, 200)))(on_device(site)), float).T
    assert site.breach_m(points).max() == 0
    assert shapely.distance(site.area.boundary, shapely.points(points)).max() < 0.1
