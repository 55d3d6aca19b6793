"""The sun's position, from pvlib."""

from typing import NamedTuple

import numpy as np


class Sun(NamedTuple):
    """In degrees; each field has one value for each time."""

    azimuth: np.ndarray  # clockwise from true north
    elevation: np.ndarray  # of its centre, without refraction
    apparent_elevation: np.ndarray  # with the refraction of standard air


def position(seconds: np.ndarray, longitude: float, latitude: float) -> Sun:
    """At times in seconds since 1970, UTC. The method is good to about 0.01°."""
    import pandas as pd
    from pvlib.solarposition import ephemeris  # which takes a second to import

    found = ephemeris(pd.to_datetime(np.round(seconds).astype("M8[s]"), utc=True), latitude, longitude)
    return Sun(*(found[name].to_numpy() for name in Sun._fields))
