"""The parcels of a boundary that has several features."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely

from jaxwake.case.projector import Projector
from jaxwake.core.errors import Messages
from jaxwake.core.parcels import Parcels
from jaxwake.readers.features import Feature

_LONGEST_NAME = 60


def read_parcels(boundary: Sequence[Feature], projector: Projector) -> Parcels | None:
    """None if the site is one feature. A parcel without a name is called by its number."""
    if len(boundary) < 2:
        return None
    quiet = replace(projector, messages=Messages())  # the site's outline has already given them
    shapes = [shapely.union_all(quiet.polygons(feature)) for feature in boundary]
    names = ("".join(one.names[:1])[:_LONGEST_NAME] or str(number) for number, one in enumerate(boundary, 1))
    return Parcels(tuple(names), np.array(shapes, object))
