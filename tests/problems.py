"""The standard problems of the tests. One that differs only in its numbers compiles nothing new."""

import numpy as np
import shapely

import jaxwake
from tests.support import UTM

SITE = shapely.Polygon(UTM + np.array([[0, 0], [3000, 0], [3400, 2200], [1500, 1700], [0, 2400]]))
HOUSES = UTM + np.array([[600, 500], [2400, 1200], [1500, -300], [-200, 2000]])
ROAD = shapely.LineString(UTM + np.array([[1200, -500], [1500, 900], [1100, 2500]]))
SLOPE = [[*UTM + np.array([x, y]), 20 + x / 100] for x in (-900, 4300) for y in (-900, 3300)]
RULES = {
    "keep_from": [(300, HOUSES), ("1tip", ROAD)],
    "spacing": "5Dx3D@60",
    "noise_limit": (41, HOUSES),
    "sound_power": 104,
    "depth": SLOPE,
    "max_depth": 51,
}


def plain(**flags):
    """Eight turbines in a circle under a top-hat wake: for the driver, folders, sweeps and commands."""
    return jaxwake.load("kusiak-b", **flags)


def smooth(**flags):
    """Six turbines in a circle under a Gaussian wake: for gradients and a user's functions."""
    return jaxwake.load("iea37-16", **{"count": 6} | flags)


def every_rule(**flags):
    """Ten turbines on a concave site in UTM, with distances, an elliptic spacing, noise and depth."""
    keys = {"boundary": SITE, "layout": None, "count": 10, "directions": 12}
    return jaxwake.load("hornsrev1", **keys | RULES | flags)
