"""The best estimate of each input that a case leaves out, and the record of what was estimated."""

from typing import TypeVar

import numpy as np
import shapely

from jaxwake.case.schema import Case
from jaxwake.case.surface import Surface, plain_surface, surface_at
from jaxwake.core.errors import Messages
from jaxwake.core.registry import WAKES
from jaxwake.core.site import points_inside
from jaxwake.core.wake import Wake
from jaxwake.core.wind import TYPICAL_SHEAR

T = TypeVar("T", str, float)

_TURBULENCE = {"sea": 0.06, "land": 0.12}
_AMONG_NEIGHBOURS_AT_SEA = "turbopark"  # the others' wakes fade long before they reach the next farm
_SEA_LEVEL_DENSITY, _SEA_LEVEL_KELVIN, _LAPSE_K_PER_M, _DENSITY_EXPONENT = 1.225, 288.15, 0.0065, 4.25588
_LOWEST_LAND_M = 2.0  # resource files give 0 for the sea, and where the elevation is not known


class Estimates:
    """Each method gives an estimate, and enters it in `assumed` under the key that would state it."""

    def __init__(
        self, keys: Case, elevation_m: float | None, place: np.ndarray | None, messages: Messages
    ) -> None:
        self.assumed: dict[str, str | float] = {}
        self._place, self._messages = place, messages
        self._surface: Surface | None = plain_surface(keys, elevation_m, place)

    @property
    def known_surface(self) -> str | None:
        """`land` or `sea`; None if only the land mask could tell, and no estimate has needed it."""
        return self._surface and self._surface.name

    def surface(self) -> str:
        if self._surface is None:
            assert self._place is not None
            self._surface = surface_at(self._place)
        name, evidence = self._surface
        if evidence is not None:
            self.assumed["surface"] = name
            where = "at sea" if name == "sea" else "on land"
            self._messages.note(f"the site is taken to be {where}, {evidence}; --surface sets that.")
        return name

    def wake(self, keys: Case, has_neighbours: bool) -> str:
        """The default wake. A given decay or rotor rule implies Jensen's, the only one that has both."""
        is_open = keys.wake_decay is None and keys.rotor is None
        among_neighbours = has_neighbours and is_open and self.surface() == "sea"
        return self._assume("wake", _AMONG_NEIGHBOURS_AT_SEA if among_neighbours else WAKES.default)

    def with_decay(self, wake: Wake, is_compared: bool = False) -> Wake:
        """The wake with its usual decay on this surface, if it has one."""
        if wake.traits.usual_decay is None:
            return wake
        decay = wake.traits.usual_decay[self.surface()]
        return wake.changed(decay=decay if is_compared else self._assume("wake_decay", decay))

    def turbulence(self) -> float:
        return self._assume("turbulence", _TURBULENCE[self.surface()])

    def shear(self) -> float:
        return self._assume("shear", TYPICAL_SHEAR[self.surface()])

    def air_density(self, above_sea_m: float) -> float:
        """That of the International Standard Atmosphere."""
        cooled = 1 - _LAPSE_K_PER_M * above_sea_m / _SEA_LEVEL_KELVIN
        self._messages.note(
            f"the air is that of the standard atmosphere at the hubs, {above_sea_m:,.0f} m above the sea; "
            "--air-density sets the site's own."
        )
        return self._assume("air_density", round(_SEA_LEVEL_DENSITY * cooled**_DENSITY_EXPONENT, 3))

    def _assume(self, key: str, value: T) -> T:
        self.assumed[key] = value
        return value


def elevation_under(elevations: np.ndarray, ground: shapely.Geometry | None) -> float | None:
    """The mean over a site or some turbines, from rows of x, y and elevation. None at sea level."""
    elevations = elevations[(elevations[:, 2] > -500) & (elevations[:, 2] < 6000)]  # others mark gaps
    if not len(elevations):
        return None
    if ground is not None:
        under = points_inside(ground, *elevations[:, :2].T)
        if not under.any():
            from scipy.spatial import KDTree

            under = KDTree(elevations[:, :2]).query(shapely.get_coordinates(ground))[1]
        elevations = elevations[under]
    mean = float(elevations[:, 2].mean())
    return mean if abs(mean) > _LOWEST_LAND_M else None
