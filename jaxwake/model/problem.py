"""Everything that defines a layout problem."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from jaxwake.model.candidates import Candidates
from jaxwake.model.errors import InputError
from jaxwake.model.objective import Objective
from jaxwake.model.site import Site, distances
from jaxwake.model.turbine import Turbine
from jaxwake.model.wake import Wake
from jaxwake.model.wind import ResourceGrid, Wind, slices_per_sector


@dataclass(frozen=True, eq=False, repr=False)
class Problem:
    """A turbine, a wind climate, a site and a wake model. Build one with `jaxwake.load`.

    Public: `name`, `layout`, `origin` and `centred`. The other attributes may change.
    """

    name: str
    turbines: tuple[Turbine, ...]
    wind: Wind
    wake: Wake
    spacing_m: float
    directions: int | None = None
    """How many directions to cut the rose into; None keeps its own."""
    hours: float = 8760.0
    site: Site | None = None
    count: tuple[int, int] | None = None
    layout: np.ndarray | None = None
    """The case's own layout [N, 2], if it has one."""
    types: tuple[int, ...] | None = None
    """Each turbine's index into `turbines`; None if there is one type."""
    candidates: Candidates | None = None
    objective: Objective = field(default_factory=Objective)
    warnings: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return f"<jaxwake.Problem {self.name!r}>"

    @cached_property
    def origin(self) -> np.ndarray:
        """The point [2], in whole metres, that is subtracted before coordinates become float32."""
        if self.site is not None:
            corners = np.reshape(self.site.area.bounds, (2, 2))
        elif isinstance(self.wind, ResourceGrid):
            corners = np.stack([self.wind.x[[0, -1]], self.wind.y[[0, -1]]], axis=1)
        elif self.layout is not None:
            corners = self.layout
        else:
            return np.zeros(2)
        return np.round((corners.min(axis=0) + corners.max(axis=0)) / 2)

    def centred(self) -> "Problem":
        """The same problem with `origin` subtracted from every coordinate."""
        wind = self.wind
        if isinstance(wind, ResourceGrid):
            wind = replace(wind, x=wind.x - self.origin[0], y=wind.y - self.origin[1])
        return replace(
            self,
            wind=wind,
            candidates=self.candidates
            and replace(self.candidates, points=self.candidates.points - self.origin),
            site=self.site and self.site.shifted(-self.origin),
            layout=None if self.layout is None else self.layout - self.origin,
        )

    @property
    def slices(self) -> int:
        return slices_per_sector(self.wind.directions_deg, self.directions)

    @property
    def direction_count(self) -> int:
        return len(self.wind.directions_deg) * self.slices

    def type_indices(self, count: int) -> np.ndarray:
        """The type [N] of each turbine in a layout of this many."""
        if self.types is None:
            return np.zeros(count, int)
        if len(self.types) != count:
            raise InputError(
                f"the problem gives a type to each of {len(self.types)} turbines, but the layout has "
                f"{count}. Give one position for each."
            )
        return np.array(self.types)

    def violation_m(self, layout: np.ndarray) -> float:
        """The worst breach of boundary, exclusion or spacing by a layout [N, 2]."""
        crowding = self.spacing_m - distances(layout).min()
        outside = 0.0 if self.site is None else self.site.breach_m(layout).max()
        return float(max(crowding, outside, 0.0))


def require_problem(value: object) -> None:
    if not isinstance(value, Problem):
        raise InputError(f"the first argument must be a problem from jaxwake.load, not {value!r:.40}.")
