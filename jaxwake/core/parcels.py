"""The named pieces of land that a site is joined from."""

from dataclasses import dataclass, replace

import numpy as np
import shapely

_ON_THE_EDGE_M = 1.0  # more than the gaps that are closed between neighbouring parcels


@dataclass(frozen=True, eq=False)
class Parcels:
    names: tuple[str, ...]
    shapes: np.ndarray
    """[K] shapely polygons."""

    def shifted(self, offset: np.ndarray) -> "Parcels":
        return replace(self, shapes=shapely.transform(self.shapes, lambda points: points + offset))

    def names_at(self, layout: np.ndarray) -> tuple[str | None, ...]:
        """The parcel under each turbine, or None. Where parcels overlap, it is the smallest."""
        found: list[str | None] = [None] * len(layout)
        pairs = shapely.STRtree(self.shapes).query_nearest(shapely.points(layout), _ON_THE_EDGE_M).T
        for turbine, parcel in pairs[np.argsort(-shapely.area(self.shapes[pairs[:, 1]]), kind="stable")]:
            found[turbine] = self.names[parcel]
        return tuple(found)
